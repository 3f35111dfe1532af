"""A range calibration that a run has taken from an earlier one: its age, and the drift since.

The run holds the earlier thrus, reference and standards as readings of its own, with the label
`COPIED`. Its readings of purpose `BRIDGE` repeat the earlier run's strongest position.
"""

from base64 import b64decode, b64encode
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from calibration.drift import follow
from hil.arrays import Complexes
from hil.runfile import Reading, Run
from hil.runfile.schema import TRACE_TYPE
from hil.units import amplitude_db

COPIED, BRIDGE = "copied", "bridge"
MAX_AGE_HOURS = 24.0
_UNCHANGED_DB = 0.1
# More than this is a loose connector or another antenna, and no drift.
_MOST_DRIFT_DB = 1.0
_WORST_MISFIT = 0.03


def pack(values: Complexes) -> str:
    """Complex numbers as text, to the precision of a run's traces."""
    return b64encode(values.astype(TRACE_TYPE).tobytes()).decode()


def unpack(text: str) -> Complexes:
    """The inverse of `pack`, flattened."""
    return np.frombuffer(b64decode(text), TRACE_TYPE).astype(complex)


@dataclass(frozen=True, eq=False)
class Reuse:
    """What a run keeps of the earlier one, and what it has found of the drift since.

    Attributes:
        since: (frequencies,), the drift from the earlier run's end, where it is corrected.
        notes, doubts: sentences on the age and the drift.
    """

    earlier: Mapping[str, Any]
    since: Complexes | float = 1.0
    notes: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()

    @classmethod
    def of(cls, run: Run, corrects_drift: bool = True) -> Self | None:
        """None for a run with a calibration of its own."""
        earlier = run.header.inputs.get("calibration", {})
        if COPIED not in earlier:
            return None
        plan = run.header.campaign["calibration"]
        reuse = cls(earlier if corrects_drift else {**earlier, "drift": None})
        hours = max(run.header.unix_time - earlier["unix_time"], 0) / 3600
        notes = [f"The calibration is that of {earlier['name']}, and was {hours:.1f} h old."]
        doubts = []
        if hours > (most := plan["max_age_hours"]):
            doubts.append(
                f"The calibration was {hours:.0f} h old, which is over {most:g} h; calibrate "
                "again, or raise calibration.max_age_hours."
            )
        if not (bridge := list(run.readings(BRIDGE, leave_out=True))):
            notes.append("The drift since then is not checked, and no interval includes it.")
            return replace(reuse, notes=tuple(notes), doubts=tuple(doubts))
        now = np.array([reading.trace for reading in bridge])
        then = np.array([reuse._at_the_end(earlier[BRIDGE][r.step.labels[BRIDGE]]) for r in bridge])
        ratio, seen, change_db, misfit = _change(then, now)
        corrects = bool(plan["same_antenna"]) and corrects_drift
        if misfit > _WORST_MISFIT or change_db > (_MOST_DRIFT_DB if corrects else _UNCHANGED_DB):
            cure = (
                "That is more than drift, and is left in: check the connectors, or calibrate again."
                if corrects
                else "If it is the same antenna, the bench has changed by that much: calibrate "
                "again, or have it corrected by calibration.same_antenna = true. If it is "
                "another, set that key to false."
            )
            doubts.append(f"{seen}. {cure}")
        else:
            notes.append(f"{seen}, which is {'corrected' if corrects else 'left in'}.")
            reuse = replace(reuse, since=ratio if corrects else 1.0)
        return replace(reuse, notes=tuple(notes), doubts=tuple(doubts))

    def _drift_to_the_end(self, seconds: float) -> Complexes | float:
        """What the earlier run saw of its own drift, from this time to its last visit."""
        if not (drift := self.earlier["drift"]):
            return 1.0
        times_s = np.array(drift["times_s"])
        logarithm = unpack(drift["logarithm"]).reshape(len(times_s), -1).T
        return np.exp(logarithm[:, -1] - follow(logarithm, times_s, np.array(seconds)))

    def _at_the_end(self, row: Mapping[str, Any]) -> Complexes:
        return unpack(row["trace"]) * self._drift_to_the_end(row["seconds"])

    def carried(self, reading: Reading) -> Reading:
        """A copied reading as the bench would give it today, as far as that is known."""
        if (number := reading.step.labels.get(COPIED)) is None:
            return reading
        drift = self._drift_to_the_end(self.earlier[COPIED][number]["seconds"])
        return replace(reading, trace=reading.trace * drift * self.since)


def _change(then: Complexes, now: Complexes) -> tuple[Complexes, str, float, float]:
    """Of traces (links, frequencies): their ratio at each frequency, that in words, its rms in dB,
    and the share that it leaves unexplained."""
    power = np.maximum(np.sum(np.abs(then) ** 2, axis=0), 1e-300)
    ratio = np.sum(then.conj() * now, axis=0) / power
    ratio = np.where(ratio == 0, 1e-15, ratio)
    levels_db = amplitude_db(ratio)
    misfit = float(np.linalg.norm(now - then * ratio) / (np.linalg.norm(now) + 1e-300))
    seen = (
        f"The antenna reads {np.average(levels_db, weights=power):+z.2f} dB and "
        f"{np.angle(np.sum(ratio * power), deg=True):+z.1f}° from what it read then"
    )
    if misfit > _WORST_MISFIT:
        seen += f", and its ports or polarisations differ by a further {100 * misfit:.0f} %"
    return ratio, seen, float(np.sqrt(np.average(levels_db**2, weights=power))), misfit
