"""Take the range calibration of an earlier pattern run, in place of the changes by hand."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from calibration.cleaning import prepare
from calibration.connections import latest
from calibration.error_terms.runs import require_finished
from calibration.options import CalibrationOptions
from calibration.reuse import BRIDGE, COPIED, pack
from calibration.run_access import opened
from experiments.bench.file import BenchFile, BenchSettings
from experiments.campaigns.base import CampaignSource
from experiments.campaigns.stored_session import first_difference
from experiments.campaigns.stored_settings import essential, recorded_bench_settings
from hil.errors import InputError
from hil.runfile import Reading, Run, Setup, Step
from hil.settings import check_settings
from hil.sweep import Sweep

if TYPE_CHECKING:
    from experiments.campaigns.patterns import PatternSettings

_KEPT = (
    *("path", "isolation", "reference", "cross", "throw", "empty"),
    *("standard", "cable", "reflection"),
)
_OF_MISMATCH = _KEPT[-3:]
_OF_THE_ANTENNA = ("array", "pair")
# Keys of [calibration] that say what was connected, and keys that are only defaults.
_SETTLED = ("path", "empty", "reference", "mismatch", "method", "kit")
_HANDED_ON = (*_SETTLED, "noise_repeats", "drift_every_positions")


class EarlierCalibration:
    """The readings of ``calibration.run``. A run keeps them among its inputs, and stands alone.

    Attributes:
        settings: the campaign's, with the calibration steps that the earlier run has taken.
    """

    def __init__(self, settings: "PatternSettings", bench: BenchFile, source: CampaignSource):
        self.settings, self._bench, self._source = settings, bench, source
        self._kept = kept = source.input("calibration", self._read)
        wanted = settings.calibration
        given = wanted.model_dump(include=wanted.model_fields_set)
        then = {key: kept["steps"][key] for key in _HANDED_ON if key in kept["steps"]}
        if given.get("mismatch") is False:
            then |= {"mismatch": False, "method": "solt", "kit": ""}
        for key in _SETTLED:
            if key in given and given[key] != then.get(key, given[key]):
                raise self._error(f"was measured with {key} = {then[key]!r}; leave that key out")
        wanted = wanted.model_copy(update=then | given)
        if isinstance(wanted.mismatch, str) and not wanted.same_antenna:
            raise self._error(
                f"has its antenna's S-parameters from {wanted.mismatch}; set same_antenna = true "
                "if they still hold, or mismatch = false"
            )
        if wanted.mismatch:
            source.inputs.update(kept["inputs"])
        self.settings = settings.model_copy(update={"calibration": wanted})

    def _error(self, problem: str) -> InputError:
        return self._source.error("calibration", f"{self.settings.calibration.run} {problem}")

    def _read(self, folder: Path) -> Any:
        name = self.settings.calibration.run
        try:
            with opened(folder / name, "patterns") as run:
                require_finished(run)
                if "drive" in run.header.campaign or hasattr(self.settings, "drive"):
                    raise InputError("a campaign with [drive] calibrates for itself alone")
                sweep = check_settings(Sweep, run.header.campaign["sweep"], run.path)
                then = _binding(sweep, recorded_bench_settings(run))
                kept = run.header.inputs.get("calibration") or _excerpt(run)
        except InputError as error:
            raise self._source.error("calibration", str(error)) from error
        now = _binding(self.settings.sweep, self._bench.settings)
        if difference := first_difference(then, now):
            cure = "undo the change, or leave this key out to calibrate again"
            raise self._error(f"does not hold here: {difference}; {cure}")
        if not kept[COPIED]:
            raise self._error("holds no thru and no reference; name a run that does")
        return kept

    def require_covered(self, ports: Sequence[int], probes: Sequence[str]) -> None:
        """Refuse ports, or channels of the probe, that the earlier run has not calibrated."""
        had, wanted = self._kept["ports"], self.settings.calibration
        if not set(ports) <= set(had) or (wanted.mismatch and list(ports) != had):
            raise self._error(f"has calibrated the ports {had}, not {list(ports)}; measure those")
        if missing := set(probes) - set(self._kept["probes"]):
            raise self._error(f"has not calibrated the {min(missing)} probe; calibrate again")

    def steps(self) -> Iterator[Step]:
        """The antenna where it was strongest, and then the copies, which date from that moment."""
        wanted = self.settings.calibration
        for name in (BRIDGE, COPIED) if wanted.same_antenna is not False else (COPIED,):
            for number, row in enumerate(self._kept[name]):
                step = Step.from_json(row["step"])
                if wanted.mismatch or step.purpose not in _OF_MISMATCH:
                    purpose = BRIDGE if name == BRIDGE else step.purpose
                    yield replace(step, purpose=purpose, labels={**step.labels, name: number})

    def still_needed(self, steps: Iterable[Step]) -> list[Step]:
        """Those of a fresh calibration's `steps` that measure the antenna itself."""
        return [s for s in steps if s.setup.kind in _OF_THE_ANTENNA and s.purpose != "witness"]


def _binding(sweep: Sweep, bench: BenchSettings) -> Any:
    """All that a calibration depends on. The antenna, and how it is mounted, may change."""
    tables = bench.model_dump(mode="json")
    wiring = {key: tables[key] for key in ("vna", "switch", "beamformer", "reference_antenna")}
    range_ = {key: (tables["range"] or {}).get(key) for key in ("mount", "distance_m", "probe")}
    turning = [part["axes"]["polarization"] for part in tables["positioner"]]
    return essential(
        {
            "sweep": sweep.model_dump(mode="json", include=set(Sweep.model_fields)),
            **wiring,
            "range": range_,
            "positioner": {"axes": {"polarization": next(filter(None, turning), None)}},
            "zero": {"polarization": bench.zero.get("polarization", 0.0)},
            "simulation": bench.simulation,
            "seed": bench.simulation and bench.simulation.seed,
        }
    )


def _excerpt(run: Run) -> dict[str, Any]:
    """What later runs need of this one, as JSON data."""
    header, corrections = run.header, prepare(run, CalibrationOptions())[1]
    copied = [r for r in latest(run.readings(*_KEPT)) if r.step.setup.kind not in _OF_THE_ANTENNA]
    strongest, probes = _strongest_position(run)
    drift = corrections.drift if corrections.corrects_drift else None
    return {
        "name": run.path.name,
        "unix_time": min((reading.unix_time for reading in copied), default=header.unix_time),
        "corrected": bool(header.sweep.get("corrected")),
        "analyzer": header.instruments[header.bench["vna"]["name"] or "vna"],
        "steps": header.campaign["calibration"],
        "inputs": {key: header.inputs[key] for key in ("kit", "mismatch") if key in header.inputs},
        "ports": header.campaign["ports"],
        "probes": sorted(corrections.references or probes),
        "drift": drift and {"times_s": drift.times_s.tolist(), "logarithm": pack(drift.logarithm)},
        COPIED: [_row(reading) for reading in copied],
        BRIDGE: [_row(reading) for reading in strongest],
    }


def _strongest_position(run: Run) -> tuple[list[Reading], set[str]]:
    """Its readings, which follow each other without a change by hand; and the probes in use."""
    bench = BenchFile(recorded_bench_settings(run), run.path, recorded=True)
    by_hand = any(part.is_manual for part in bench.parts.values() if part.role == "switch")
    best: list[Reading] = []
    group: list[Reading] = []
    most = power = 0.0
    probes = set()
    for reading in run.readings("pattern", leave_out=True):
        probes.add(reading.step.labels["probe"])
        if reading.step.setup != Setup():
            continue
        if by_hand or not group or group[-1].step.axes != reading.step.axes:
            group, power = [], 0.0
        group.append(reading)
        if (power := power + float(np.vdot(reading.trace, reading.trace).real)) > most:
            best, most = group, power
    return best, probes


def _row(reading: Reading) -> Mapping[str, Any]:
    step, trace = reading.step.to_json(), pack(reading.trace)
    return {"step": step, "trace": trace, "seconds": reading.chamber_seconds}
