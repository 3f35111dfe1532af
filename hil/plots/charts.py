"""What a figure shows, as plain data, which `for_pages` and `for_print` draw.

Every text here is plain text: the renderers see to it that none is read as markup.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from hil.arrays import Floats

Span = tuple[float, float]
Axis = Literal["number", "angle", "clockwise", "anticlockwise"]

RANGE_DB = 40.0
LEVEL_TITLES = {
    "realized-gain": "realized gain, dBi",
    "gain": "gain, dBi",
    "directivity": "directivity, dBi",
    "relative": "relative level, dB",
}


@dataclass(frozen=True, eq=False)
class Line:
    """`y` against `x`, both (points,); NaN leaves a gap.

    `color` and `dash` count from 0, and their names say what they stand for.
    """

    name: str
    x: Floats
    y: Floats
    color: int = 0
    dash: int = 0
    color_name: str = ""
    dash_name: str = ""


@dataclass(frozen=True, eq=False)
class LineChart:
    """Lines on one pair of axes.

    `x_axis` says what x is: a ``number``, an ``angle`` in degrees, or the angle of a polar plot
    that runs ``clockwise`` from the top or ``anticlockwise`` from the right.
    """

    lines: Sequence[Line]
    x_title: str
    y_title: str
    y_range: Span | None = None
    x_axis: Axis = "number"
    title: str = ""
    legend_title: str = ""

    @property
    def polar(self) -> bool:
        """Whether the axes are polar."""
        return self.x_axis.endswith("clockwise")

    @property
    def x_range(self) -> Span | None:
        """From the first to the last x at which a line has a value; None if they are one."""
        shown = np.concatenate([[], *(line.x[~np.isnan(line.y)] for line in self.lines)])
        return (float(shown.min()), float(shown.max())) if len(set(shown)) > 1 else None


@dataclass(frozen=True, eq=False)
class MapChart:
    """Levels as colours over φ and θ; NaN is outside the data.

    `levels_db` is (θ, φ) on a grid, or (directions,) for separate points.
    """

    theta_deg: Floats
    phi_deg: Floats
    levels_db: Floats
    level_title: str
    level_range: Span
    title: str = ""


@dataclass(frozen=True, eq=False)
class SurfaceChart:
    """A pattern in 3D: `points` (3, θ, φ) lie as far out as `levels_db` is above the bottom."""

    points: Floats
    levels_db: Floats
    level_title: str
    level_range: Span
    title: str = ""


Chart = LineChart | MapChart | SurfaceChart


def angle_axis(polar: bool, zero_at_top: bool) -> Axis:
    """The axis of a cut: θ is counted from the zenith, and φ from the x axis."""
    return ("clockwise" if zero_at_top else "anticlockwise") if polar else "angle"


def level_range(levels_db: Floats, range_db: float = RANGE_DB) -> Span:
    """The bottom and top of an axis that shows `range_db` below the peak."""
    finite = levels_db[np.isfinite(levels_db)]
    top = 5 * float(np.ceil(finite.max() / 5 + 0.05)) if finite.size else 0.0
    return top - range_db, top


def sweep_chart(curves: Iterable[tuple[str, Floats, ArrayLike]], y_title: str) -> LineChart:
    """A line for each name, frequencies in hertz and values. Unknown frequencies are counted."""
    curves = list(curves)
    every_hz = np.concatenate([[0], *(hertz for _, hertz, _ in curves)])
    unit, per_unit = ("GHz", 1e9) if every_hz.max() >= 1e9 else ("MHz", 1e6)
    counted, lines = np.isnan(every_hz).any(), []
    for index, (name, hertz, values) in enumerate(curves):
        x = np.arange(1.0, len(hertz) + 1) if counted else hertz / per_unit
        order = np.argsort(x, kind="stable")
        lines.append(Line(name, x[order], np.asarray(values, float)[order], index))
    return LineChart(lines, "frequency number" if counted else f"frequency, {unit}", y_title)
