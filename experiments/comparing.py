"""Two sources of one antenna: their difference, and whether their intervals explain it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from calibration import CalibrationOptions
from calibration.uncertainty import Interval
from experiments.sources import Source, open_sources
from experiments.sources.opening import Sources
from hil.compare import PatternComparison, compare_patterns
from hil.errors import argument, gathered_warnings, warn
from hil.formats import ReadOptions
from hil.results import Rows
from hil.units import format_frequency, power_db

_UNLIKE_DB = -10.0
_FIGURES = {
    "realized_gain_dbi": ("gain", "gain_difference_db"),
    "directivity_dbi": ("directivity", "directivity_difference_db"),
    "efficiency": ("efficiency", "efficiency_difference_db"),
}


class Difference(NamedTuple):
    """B − A in one figure, and the range that the runs' errors give it 95 times in 100."""

    port: str
    figure: str
    difference_db: float
    low_db: float
    high_db: float
    within: bool


@dataclass(frozen=True, eq=False, repr=False)
class SourceComparison:
    """What `compare_sources` gives. Only runs have intervals, and so `differences`, which are at
    the middle one of the shared frequencies."""

    patterns: PatternComparison
    differences: tuple[Difference, ...]

    @property
    def within_intervals(self) -> bool | None:
        """Whether every one of `differences` is within its range; None without any."""
        return all(one.within for one in self.differences) if self.differences else None

    @property
    def verdict(self) -> str:
        """Whether the intervals explain the difference, in a sentence."""
        if not self.differences:
            return "Neither source has intervals on these figures, so the difference is not judged."
        hertz = self.patterns.frequencies_hz
        at, count = format_frequency(hertz[len(hertz) // 2]), len(self.differences)
        outside = sum(not one.within for one in self.differences)
        if not outside:
            return f"At {at}, all {count} differences lie within the 95 % intervals."
        return (
            f"At {at}, {outside} of {count} differences lie outside the 95 % intervals; "
            "by chance, one in twenty does."
        )

    def interval_table(self) -> Rows:
        """The `differences`."""
        rows = [(*one[:5], "yes" if one.within else "no") for one in self.differences]
        return Rows(("port", "figure", "B − A, dB", "expected from", "to", "within"), rows)

    def table(self) -> Rows:
        """A row for each port and frequency."""
        return self.patterns.table()

    def to_dict(self) -> dict[str, Any]:
        """The keys of ``hil compare --json``."""
        return self.patterns.to_dict() | {
            "within_intervals": self.within_intervals,
            "differences": [one._asdict() for one in self.differences],
        }

    def __repr__(self) -> str:
        parts = [self.patterns, self.verdict, self.differences and self.interval_table()]
        return "\n\n".join(str(part) for part in parts if part)


def compare_sources(
    a: Sources,
    b: Sources,
    read: ReadOptions | None = None,
    calibration: CalibrationOptions | None = None,
    *,
    frequency_hz: float | str | None = None,
    ports: Sequence[int] | None = None,
    fit_rotation: bool = False,
    fit_shift: bool = False,
    report: str | Path | None = None,
    overwrite: bool = False,
) -> SourceComparison:
    """`hil.compare.compare_patterns` on two runs or data files, judged by the runs' intervals.

    Each option goes to the sources that have a use for it. `report` names a page with overlays::

        print(compare_sources("simulated.ffd", "run.hil", fit_shift=True).patterns.error_db)
    """
    from experiments.reports.comparison import comparison_sections
    from experiments.reports.page import Section, warnings_as_notices, write_page

    with (
        warnings_as_notices() as notices,
        open_sources([a, b], read, calibration, kind="patterns") as sources,
    ):
        wholes = [source.patterns(frequency_hz) for source in sources]
        found = compare_patterns(
            wholes[0], wholes[1], ports=ports, fit_rotation=fit_rotation, fit_shift=fit_shift
        )
        names = [whole.port_names for whole in wholes]
        result = SourceComparison(found, _differences(found, sources, names))
        if result.within_intervals and found.error_db > _UNLIKE_DB:
            warn(
                f"the figures agree, but the patterns differ by up to {found.error_db:.1f} dB "
                f"relative to the peak; if the antenna stood otherwise, {argument('fit_rotation')} "
                f"and {argument('fit_shift')} take that out"
            )
    for notice in notices:
        warn(notice.text)
    if report is not None:
        sections = comparison_sections(found, result.verdict, result.interval_table())
        sections[1:1] = [Section("Warnings", notices)] * bool(notices)
        subtitle = f"A is {sources[0].path.name}, and B is {sources[1].path.name}."
        write_page(Path(report), "Comparison", sections, subtitle=subtitle, overwrite=overwrite)
    return result


def _differences(
    found: PatternComparison, sources: Sequence[Source], names: Sequence[Sequence[str]]
) -> tuple[Difference, ...]:
    middle = len(found.frequencies_hz) // 2
    of_a, of_b = (_port_intervals(one, float(found.frequencies_hz[middle])) for one in sources)
    differences = []
    for row, (port_a, port_b) in enumerate(
        zip(found.a.port_names, found.b.port_names, strict=True)
    ):
        for figure, (label, attribute) in _FIGURES.items():
            value = float(getattr(found, attribute)[row, middle])
            interval_a = of_a.get((names[0].index(port_a) + 1, figure))
            interval_b = of_b.get((names[1].index(port_b) + 1, figure))
            if (interval_a or interval_b) and math.isfinite(value):
                (bias_a, half_a), (bias_b, half_b) = map(_error_db, (interval_a, interval_b))
                low, high = (bias_b - bias_a + way * math.hypot(half_a, half_b) for way in (-1, 1))
                differences.append(
                    Difference(port_a, label, value, low, high, low <= value <= high)
                )
    return tuple(differences)


def _port_intervals(source: Source, hertz: float) -> dict[tuple[int, str], Interval]:
    """By each port's place among the source's, from 1, and by figure."""
    if source.run is None:
        return {}
    with gathered_warnings():  # opening its patterns has said the same
        uncertainty = source.judge(hertz).uncertainty
    intervals = uncertainty.intervals if uncertainty else ()
    return {(int(one.subject.split()[1]), one.figure): one for one in intervals}


def _error_db(interval: Interval | None) -> tuple[float, float]:
    """The middle and the half width of the range in which the value's own error lies."""
    if interval is None:
        return 0.0, 0.0
    value, low, high = interval.value, interval.low, interval.high
    if interval.figure == "efficiency":
        value, low, high = power_db([value, max(low, 1e-9), high]).tolist()
    return value - (low + high) / 2, (high - low) / 2
