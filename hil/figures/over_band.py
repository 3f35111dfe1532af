"""Figures over a band: joined from its parts, and as the columns of a table."""

from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np

from hil.figures.summary import PatternFigures


def join_figures(parts: Sequence[PatternFigures]) -> PatternFigures:
    """The figures of the same ports at several sets of frequencies, as one."""
    joined: dict[str, Any] = {
        field.name: np.hstack([getattr(part, field.name) for part in parts])
        for field in fields(PatternFigures)
        if field.name not in ("port_names", "scale")
    }
    joined["polarization"] = joined["polarization"].tolist()
    return replace(parts[0], **joined)


def figure_columns(figures: PatternFigures) -> dict[str, Any]:
    """Columns (ports · frequencies,) with the unit in each heading; NaN cannot be had.

    The headings say which gain and which efficiency the data gives.

    Example: ``pandas.DataFrame(figure_columns(pattern_figures(patterns)))``.
    """
    level, efficiency = {
        "realized-gain": ("peak_realized_gain_dbi", "total_efficiency_percent"),
        "gain": ("peak_gain_dbi", "radiation_efficiency_percent"),
        "directivity": ("stated_directivity_dbi", "efficiency_percent"),
        "relative": ("peak_level_db", "efficiency_percent"),
    }[figures.scale]
    others = (
        "peak_directivity_dbi peak_theta_deg peak_phi_deg cut_phi_deg beamwidth_deg "
        "cross_beamwidth_deg sidelobe_level_db front_to_back_db cross_polar_db axial_ratio_db"
    )
    ports, frequencies = figures.peak_level_db.shape
    return {
        "port": np.repeat(figures.port_names, frequencies),
        "frequency_hz": np.tile(figures.frequencies_hz, ports),
        level: figures.peak_level_db.ravel(),
        efficiency: 100 * figures.efficiency.ravel(),
        **{name: getattr(figures, name).ravel() for name in others.split()},
        "polarization": np.array([name or "" for row in figures.polarization for name in row]),
    }
