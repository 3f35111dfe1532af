"""Two sources laid over each other, and their difference."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import plotly.graph_objects as go

from hil.figures.plots import plot_patterns
from hil.plots.style import new_figure, plain_text

if TYPE_CHECKING:
    from hil.compare.result import PatternComparison

_RANGE_DB = 60


def plot_overlay(
    comparison: "PatternComparison",
    frequency_hz: float | str | None = None,
    port_index: int = 0,
) -> go.Figure:
    """One port of A and of B, and their complex difference, along a cut through the peak."""
    a, b = (
        one.take_ports([port_index]).select_frequency(frequency_hz)
        for one in (comparison.a, comparison.b)
    )
    field = np.vstack([a.field, b.field, b.field - a.field])
    three = replace(a, field=field, port_names=("A", "B", "B − A"), s_parameters=None)
    figure = plot_patterns(three)
    if shown_db := figure.layout.yaxis.range:
        figure.update_yaxes(range=[shown_db[1] - _RANGE_DB, shown_db[1]])
    return figure.update_traces(line_dash="dash", selector={"name": "B"}).update_layout(
        legend_title=""
    )


def plot_over_band(comparison: "PatternComparison", figure_name: str, title: str) -> go.Figure:
    """One of the comparison's (ports, frequencies) figures against frequency."""
    figure = new_figure("frequency, GHz", title).update_layout(legend_title="port")
    for name, values in zip(comparison.a.port_names, getattr(comparison, figure_name), strict=True):
        figure.add_scatter(x=comparison.frequencies_hz / 1e9, y=values, name=plain_text(name))
    return figure
