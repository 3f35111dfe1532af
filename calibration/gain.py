"""Gain without a gain standard: the two- and three-antenna methods (IEEE Std 149)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from calibration.connections import TELLING, connection_problems
from calibration.description import RunDescription
from calibration.error_terms.raw import Measured, Raw, as_raw, require_sweep
from calibration.error_terms.readings import Readings, keyed
from calibration.error_terms.runs import require_finished, standards_of
from calibration.error_terms.solt import KitSource
from calibration.error_terms.terms import correct_two_port
from calibration.health.gains import check_gains
from calibration.health.record import connections, retries
from calibration.health.result import Health
from calibration.run_access import band_of, opened, provenance
from hil.arrays import Floats
from hil.errors import InputError, require_positive, warn
from hil.results import Rows
from hil.runfile import Run
from hil.units import SPEED_OF_LIGHT_M_S, amplitude_db, format_frequency

__all__ = ["AntennaGains", "antenna_gains", "calibrate_gain"]

if TYPE_CHECKING:
    import plotly.graph_objects as go

_SHOWN_ROWS = 11
_LEFT_OUT = (
    "Echoes, the receiver's compression and the places of the phase centres are not corrected; "
    "1 % of the distance is 0.04 dB in each gain."
)


@dataclass(frozen=True, eq=False, repr=False)
class AntennaGains:
    """Realized gain on boresight (antennas, frequencies), and the frequencies in hertz."""

    antennas: tuple[str, ...]
    frequencies_hz: Floats
    realized_gain_dbi: Floats
    distance_m: float
    health: Health
    notes: tuple[str, ...] = ()

    @property
    def method(self) -> str:
        """``two-antenna`` or ``three-antenna``."""
        return "two-antenna" if len(self.antennas) == 2 else "three-antenna"

    def gain_table(self, antenna: str) -> list[tuple[float, float]]:
        """One antenna's rows of hertz and dBi, as ``reference_antenna.gain_table`` takes them."""
        if antenna not in self.antennas:
            raise InputError(f"no antenna is called {antenna!r}; use {', '.join(self.antennas)}")
        gains = self.realized_gain_dbi[self.antennas.index(antenna)].round(3)
        return list(zip(self.frequencies_hz.tolist(), gains.tolist(), strict=True))

    def to_toml(self, antenna: str) -> str:
        """The ``[reference_antenna]`` table of a bench file for one antenna."""
        rows = [f"    [{hertz:.12g}, {gain:.3f}],\n" for hertz, gain in self.gain_table(antenna)]
        return f"[reference_antenna]\ngain_table = [\n{''.join(rows)}]"

    def to_dict(self) -> dict[str, object]:
        """The result as JSON data."""
        tables = {name: self.gain_table(name) for name in self.antennas}
        own = {key: value for key, value in vars(self).items() if key != "health"}
        return {"method": self.method, **own, "gain_table": tables}

    def rows(self) -> list[tuple[object, ...]]:
        """A few frequencies across the sweep, each with every antenna's gain."""
        shown = np.unique(np.linspace(0, len(self.frequencies_hz) - 1, _SHOWN_ROWS).round())
        return [
            (format_frequency(self.frequencies_hz[n]), *self.realized_gain_dbi[:, n])
            for n in map(int, shown)
        ]

    def table(self) -> Rows:
        """Those `rows`, under their headings."""
        return Rows(("frequency", *self.antennas), self.rows())

    def plot(self) -> "go.Figure":
        """Each antenna's gain against frequency."""
        from hil.plots.style import new_figure, plain_text

        figure = new_figure("Frequency, GHz", "Realized gain, dBi")
        for name, gain in zip(self.antennas, self.realized_gain_dbi, strict=True):
            figure.add_scatter(x=self.frequencies_hz / 1e9, y=gain, name=plain_text(name))
        return figure

    def __repr__(self) -> str:
        title = f"Realized gain in dBi by the {self.method} method, at {self.distance_m:g} m"
        return "\n".join([title, str(self.table()), *self.notes])


def antenna_gains(
    pairs: Sequence[Measured],
    distance_m: float,
    *,
    antennas: Sequence[str] | None = None,
    size_m: float | None = None,
) -> AntennaGains:
    """Gains from corrected two-ports (files or networks) of antennas that face each other.

    By Friis, each pair gives G₁ + G₂ = 20 log₁₀ |S21| + 20 log₁₀ (4π d / λ), in decibels.

    Args:
        pairs: one, of two identical antennas; or three, of antennas 1 and 2, 1 and 3, 2 and 3.
        distance_m: between the antennas' phase centres.
        size_m: the largest antenna's largest dimension, for a check of the far-field distance.
    """
    if len(pairs) not in (1, 3):
        raise InputError(f"give one pair of identical antennas, or three pairs; not {len(pairs)}")
    require_positive(distance_m=distance_m, size_m=size_m)
    count = 2 + (len(pairs) == 3)
    names = tuple("ABC"[:count] if antennas is None else antennas)
    if len(set(names)) != count or len(names) != count:
        raise InputError(f"name {count} antennas, each once; got {list(names)}")
    raws = [as_raw(pair, 2) for pair in pairs]
    hertz = raws[0].frequencies_hz
    for raw in raws:
        require_sweep(raw, hertz, raws[0].name)
        if not (raw.s[:, 1, 0] * hertz).all():
            raise InputError(f"{raw.name}: S21, or the frequency, is zero; measure it again")
    transmissions = np.array([raw.s[:, 1, 0] for raw in raws])
    sums = amplitude_db(transmissions * 4 * np.pi * distance_m * hertz / SPEED_OF_LIGHT_M_S)
    # The pair that leaves out antenna n stands n-th from the end.
    gains = sums.sum(axis=0) / 2 - (sums[::-1] if count == 3 else np.zeros((2, 1)))
    health = check_gains(raws, dict(zip(names, gains, strict=True)), distance_m, size_m)
    doubts = [check.finding for check in health.warnings]
    for doubt in doubts:
        warn(doubt)
    alike = ["The two antennas are taken as identical: each gets their mean in dB."] * (count == 2)
    return AntennaGains(names, hertz, gains, distance_m, health, (*alike, *doubts))


def calibrate_gain(
    run: Run | str | Path,
    *,
    distance_m: float | None = None,
    size_m: float | None = None,
    kit: KitSource = None,
    frequency_hz: float | str | None = None,
) -> AntennaGains:
    """A gain run's gains, at one frequency or all. Other keywords replace its campaign's.

    Gains are in dBi, and `distance_m` and `size_m` in metres::

        print(calibrate_gain("gain.hil"))
    """
    with opened(run, "gain") as source:
        require_finished(source)
        plan, hertz = source.header.campaign, source.frequencies_hz
        standards = standards_of(source, kit)
        readings = Readings(hertz, keyed(source.readings("gain")))
        numbers = combinations(range(1, len(plan["antennas"]) + 1), 2)
        raws = {pair: readings.two_port("antennas", *pair).s for pair in numbers}
        thru = standards.readings.two_port("thru", 1, 2).s[:, 1, 0]
        if any(np.median(np.abs(s[:, 1, 0])) >= np.median(np.abs(thru)) for s in raws.values()):
            raise InputError(
                f"{source.path}: the thru passes less than a pair of antennas, so it was not "
                "connected; measure again"
            )
        notes = provenance(source)
        doubts = connection_problems(
            source.readings(*TELLING), hertz, RunDescription.of_run(source)
        )
        if plan["method"] == "solt":
            try:
                terms = standards.pair(1, 2)
            except InputError as error:
                raise InputError(f"{source.path}: {error}") from error
            corrected = {pair: correct_two_port(*terms, s) for pair, s in raws.items()}
        else:
            tracking = thru / standards.kit.thru_at(hertz)[:, 1, 0]
            corrected = {pair: s / tracking[:, None, None] for pair, s in raws.items()}
            notes.append("Only a thru was measured, so mismatch at the cables' ends stays in.")
        band = band_of(source, frequency_hz)
        gains = antenna_gains(
            [Raw(f"antennas {a} and {b}", hertz[band], s[band]) for (a, b), s in corrected.items()],
            plan["distance_m"] if distance_m is None else distance_m,
            antennas=plan["antennas"],
            size_m=plan["size_m"] if size_m is None else size_m,
        )
        for doubt in doubts:
            warn(f"{source.path}: {doubt}")
        checks = (connections(doubts, source), retries(source), *gains.health.checks)
        notes += [_LEFT_OUT, *gains.notes, *doubts]
        return replace(gains, health=Health(checks), notes=tuple(notes))
