"""The page of a comparison."""

import numpy as np

from experiments.reports.page import Block, Notice, Plot, Section, Table
from hil.compare import PatternComparison
from hil.compare.plots import plot_over_band, plot_overlay
from hil.results import Rows
from hil.units import format_frequency

_MOST_OVERLAYS = 8


def comparison_sections(found: PatternComparison, verdict: str, intervals: Rows) -> list[Section]:
    """The outcome first, then the ports that differ most, at the frequency where they do."""
    worst = int(np.argmax(found.port_error_db.max(axis=0)))
    hertz = float(found.frequencies_hz[worst])
    ports = np.sort(np.argsort(-found.port_error_db[:, worst])[:_MOST_OVERLAYS])
    plots: list[Block] = [
        Plot(
            plot_overlay(found, None if np.isnan(hertz) else hertz, int(port)),
            f"Port {found.a.port_names[port]} at {format_frequency(hertz)}.",
        )
        for port in ports
    ]
    if len(found.frequencies_hz) > 1:
        plots.append(Plot(plot_over_band(found, "port_error_db", "largest difference, dB")))
        if np.isfinite(found.gain_difference_db).any():
            plots.append(Plot(plot_over_band(found, "gain_difference_db", "gain of B − A, dB")))
    tables = [Table(*rows) for rows in (found.short_table(), intervals) if rows.rows]
    return [
        Section("Outcome", [Notice(" ".join([*found.summary(), verdict])), *plots]),
        Section("Figures", tables),
    ]
