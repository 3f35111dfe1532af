"""Figures with their intervals, and what those are made of."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

from hil.coupling import WeightErrors
from hil.errors import InputError, argument
from hil.results import Rows
from hil.units import format_frequency

# Each figure's heading, and the factor with which it is shown.
_SHOWN = {
    "directivity_dbi": ("directivity, dBi", 1),
    "realized_gain_dbi": ("realized gain, dBi", 1),
    "efficiency": ("efficiency, %", 100),
    "null_db": ("depth, dB", 1),
    "effective_capacity": ("effective capacity", 1),
}
_CURES = {
    "noise": "narrow the IF bandwidth, raise the power, or average",
    "drift": "revisit more often, and let the bench warm up",
    "angle error": "point more exactly, and state it as uncertainty.angle_error_deg",
    "reference antenna": "use one with a smaller tolerance",
    "echoes": "sweep wide and give {gate}",
    "mismatch": "set calibration.mismatch, or put an attenuator at the end of each cable",
    "kit": "define the kit more exactly",
    "zero of θ": "align the mount, and state what doubt remains as uncertainty.theta_zero_deg",
    "phase centre": "find the reference's, and state it as reference_antenna.offset_m",
    "cross-polar": "measure again with the reference antenna in both polarisations",
    "reference's cross-polar": "use a purer reference antenna, and level it",
    "leakage": "measure again with the thrus, which show it",
    "cable flex": "use phase-stable cables or rotary joints, and turn less far",
    "switch": "use one that repeats better",
    "stray signal": "set calibration.empty",
    "compression": "lower sweep.power_dbm",
    "mast": "mount the antenna so that it radiates less towards the mast",
    "probe distance": "give {waves}",
    "positions": "align the scanner, and state its error as position_error_m",
    "probe pattern": "measure the probe's pattern, or use a smaller probe further away",
    "probe gain": "calibrate the probe's gain",
    "truncation": "ask for a lower sampling.accuracy_db",
}


@dataclass(frozen=True)
class Interval:
    """One figure of one `subject` (``port 1``, ``beam``, ``null 1`` or ``channel``).

    `low` to `high` holds the truth 95 times in 100. `contributions` says how far each source of
    error alone moves the figure, 95 times in 100.
    """

    subject: str
    figure: str
    value: float
    low: float
    high: float
    contributions: Mapping[str, float]

    @property
    def largest(self) -> str:
        """The source of error that matters most; empty if none does."""
        name = max(self.contributions, key=self.contributions.__getitem__, default="")
        return name if self.contributions.get(name, 0) > 1e-9 else ""

    @property
    def label(self) -> str:
        """``port 1 peak directivity, dBi``."""
        peak = "peak " * (self.subject.startswith("port") and self.figure != "efficiency")
        return f"{self.subject} {peak}{_SHOWN[self.figure][0]}"

    @property
    def short_label(self) -> str:
        """``port 1 gain``, for a column's heading."""
        return f"{self.subject} {_SHOWN[self.figure][0].partition(',')[0].split()[-1]}"

    def shown(self, number: float) -> str:
        """A number in the unit of `label`, with as many digits as the interval deserves."""
        scale = _SHOWN[self.figure][1]
        width = scale * (self.high - self.low)
        return f"{scale * number:z.{1 if width > 2 else 2 if width > 0.1 else 3}f}"


@dataclass(frozen=True, repr=False)
class Uncertainty:
    """What `estimate_uncertainty` returns.

    Attributes:
        left_out: what the intervals assume, and the sources that they do not hold, in sentences.
        port_errors: with a beam, the rms error of one port's field towards it, without the part
            that all ports share. The ``robust`` objective takes it as its `errors`.
        assumed: the keys that the bench does not state, with the typical sizes taken for them.
    """

    frequency_hz: float
    intervals: tuple[Interval, ...]
    left_out: tuple[str, ...]
    draws: int
    port_errors: WeightErrors | None = None
    assumed: Mapping[str, float] = field(default_factory=dict)

    def interval(self, subject: str, figure: str) -> Interval:
        """One of `intervals`, such as ``("beam", "directivity_dbi")``."""
        for interval in self.intervals:
            if (interval.subject, interval.figure) == (subject, figure):
                return interval
        raise InputError(f"this run gives no {figure!r} of {subject!r}")

    def to_dict(self) -> dict[str, Any]:
        """The intervals, and what they leave out."""
        intervals = list(map(asdict, self.intervals))
        return {
            "frequency_hz": self.frequency_hz,
            "intervals": intervals,
            "left_out": self.left_out,
            "assumed": dict(self.assumed),
        }

    def table(self) -> Rows:
        """The heading and rows of the table of intervals."""
        rows: list[tuple[str, ...]] = [
            (i.label, i.shown(i.value), f"{i.shown(i.low)} to {i.shown(i.high)}", i.largest or "-")
            for i in self.intervals
        ]
        return Rows(("figure", "value", "95 % interval", "mostly from"), rows)

    figure_rows = table

    def budget_rows(self) -> Rows:
        """Those of the table of contributions. The widest port stands for all ports."""
        widest: dict[tuple[str, str], Interval] = {}
        for interval in sorted(self.intervals, key=lambda i: i.high - i.low):
            kind = "port" if interval.subject.startswith("port") else interval.subject
            widest[kind, interval.figure] = interval
        shown = [interval for interval in self.intervals if interval in widest.values()]
        terms = tuple(shown[0].contributions) if shown else ()
        if len(terms) > len(shown):  # the longer side runs down the page
            rows = [(term, *(i.shown(i.contributions[term]) for i in shown)) for term in terms]
            return Rows(("source", *(i.short_label for i in shown)), rows)
        return Rows(
            ("figure", *terms), [(i.label, *map(i.shown, i.contributions.values())) for i in shown]
        )

    def advice(self) -> list[str]:
        """How to shrink each source of error that is some figure's largest."""
        largest = dict.fromkeys(interval.largest for interval in self.intervals)
        named = {key: argument(key, True) for key in ("gate", "waves")}
        return [
            f"{name[0].upper()}{name[1:]}: {_CURES[name].format(**named)}."
            for name in largest
            if name
        ]

    def __repr__(self) -> str:
        parts = []
        if self.intervals:
            parts += [f"Figures at {format_frequency(self.frequency_hz)}"]
            parts += [str(self.table())]
            parts += ["What each source of error does alone (±, 95 %)"]
            parts += [str(self.budget_rows())]
            parts += ["\n  ".join(["To narrow the intervals", *self.advice()])]
        return "\n\n".join([*parts, "\n".join(self.left_out)]).strip()
