"""Figures of sources, for print."""

from experiments.plotting.choice import KINDS, PlotOptions
from experiments.plotting.sources import chart_sources, plot_sources

__all__ = ["KINDS", "PlotOptions", "chart_sources", "plot_sources"]
