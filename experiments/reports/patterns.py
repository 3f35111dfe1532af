"""The report's section on embedded patterns."""

import numpy as np

from experiments.reports.page import Block, Plot, Section, Table
from experiments.reports.viewer import pattern_viewer
from hil.arrays import Floats
from hil.figures import pattern_figures
from hil.patterns import EmbeddedPatterns
from hil.plots.cuts import LEVEL_TITLES
from hil.plots.style import COLORS
from hil.plots.sweeps import plot_sweep
from hil.units import amplitude_db, format_frequency, frequency_index


def shown_frequency(patterns: EmbeddedPatterns, frequency_hz: float | str | None) -> int:
    """The index of the frequency that a section shows: the middle one unless one is given."""
    if frequency_hz is None:
        return len(patterns.frequencies_hz) // 2
    return frequency_index(patterns.frequencies_hz, frequency_hz, patterns.origin)


def pattern_section(patterns: EmbeddedPatterns, frequency_hz: float | str | None = None) -> Section:
    """Cuts and a 3D pattern with selectors, each port's figures at the selected frequency, and
    the main ones over the band."""
    index, figures = shown_frequency(patterns, frequency_hz), _figures(patterns)
    at = format_frequency(patterns.frequencies_hz[index])
    caption = f"Each port's highest sample at {at}."
    if {"beamwidth, °", "across, °"} & set(figures):
        caption += " Half-power widths are in the beam's plane through the z axis, and across it."
    if not patterns.covers_sphere:
        caption += " Directivity needs the whole sphere in both polarisations."
    rows = list(zip(patterns.port_names, *(one[:, index] for one in figures.values()), strict=True))
    blocks: list[Block] = [
        pattern_viewer(patterns, index, figures),
        Table(("port", *figures), rows, caption, follows_viewer=True),
    ]
    if len(patterns.frequencies_hz) > 1:
        titles = [title for title in (next(iter(figures), ""), "beamwidth, °") if title in figures]
        blocks += [over_band(patterns, figures[title].T, title) for title in titles]
    return Section("Embedded patterns" if patterns.ports > 1 else "Pattern", blocks)


def _figures(patterns: EmbeddedPatterns) -> dict[str, Floats]:
    """Those that the data gives, each (ports, frequencies), by their headings."""
    found, level = pattern_figures(patterns), LEVEL_TITLES[patterns.scale]
    columns = {
        f"{'stated' if patterns.scale == 'directivity' else 'peak'} {level}": found.peak_level_db,
        "at θ, °": found.peak_theta_deg,
        "at φ, °": found.peak_phi_deg,
        "peak directivity, dBi": found.peak_directivity_dbi,
        "efficiency, %": 100 * found.efficiency,
        "beamwidth, °": found.beamwidth_deg,
        "across, °": found.cross_beamwidth_deg,
        "sidelobe, dB": found.sidelobe_level_db,
        "front to back, dB": found.front_to_back_db,
        "cross-polar, dB": found.cross_polar_db,
        "axial ratio, dB": found.axial_ratio_db,
    }
    if patterns.s_parameters is not None:
        columns["return loss, dB"] = -amplitude_db(np.diagonal(patterns.s_parameters, 0, 1, 2)).T
    return {name: values for name, values in columns.items() if np.isfinite(values).any()}


def over_band(patterns: EmbeddedPatterns, values: Floats, title: str, caption: str = "") -> Plot:
    """A figure (frequencies, ports) against frequency; of many ports, its range."""
    lines = list(zip(patterns.port_names, values.T, strict=True))
    if patterns.ports > len(COLORS):
        spread = (values.max(axis=1), np.median(values, axis=1), values.min(axis=1))
        lines = list(zip(("highest", "median", "lowest"), spread, strict=True))
        caption += f" The range over all {patterns.ports} ports."
    elif max(map(len, patterns.port_names)) > 16:
        lines = [(str(number), line) for number, line in enumerate(values.T, 1)]
    figure = plot_sweep(patterns.frequencies_hz, lines, title)
    return Plot(figure.update_layout(legend_title="port"), caption)
