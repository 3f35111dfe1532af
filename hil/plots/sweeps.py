"""Curves over frequency."""

from collections.abc import Iterable

import plotly.graph_objects as go
from numpy.typing import ArrayLike

from hil.arrays import Floats
from hil.plots.charts import sweep_chart
from hil.plots.for_pages import to_plotly


def plot_sweep(
    frequencies_hz: Floats, curves: Iterable[tuple[str, ArrayLike]], y_title: str
) -> go.Figure:
    """One line for each name and its values (frequencies,). Unknown frequencies are counted."""
    return to_plotly(sweep_chart([(name, frequencies_hz, y) for name, y in curves], y_title))
