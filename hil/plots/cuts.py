"""Levels along a cut, on Cartesian or polar axes."""

from collections.abc import Sequence

import plotly.graph_objects as go

from hil.arrays import Floats
from hil.plots.charts import LEVEL_TITLES, RANGE_DB, Line, LineChart, angle_axis, level_range
from hil.plots.for_pages import to_plotly
from hil.sphere.cuts import Cut

__all__ = ["LEVEL_TITLES", "RANGE_DB", "level_range", "plot_cut"]


def plot_cut(
    cut: Cut,
    angles_deg: Floats,
    levels_db: Floats,
    names: Sequence[str],
    level_title: str,
    *,
    polar: bool = False,
    range_db: float = RANGE_DB,
) -> go.Figure:
    """One line for each row of `levels_db` (lines, angles); NaN leaves a gap."""
    rows = enumerate(zip(names, levels_db, strict=True))
    lines = [Line(name, angles_deg, levels, index) for index, (name, levels) in rows]
    shown, axis = level_range(levels_db, range_db), angle_axis(polar, cut.polar)
    return to_plotly(LineChart(lines, cut.axis_title, level_title, shown, axis))
