"""Hannan's limits, and an array beside them."""

from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go

from hil.arrays import Floats
from hil.hannan.aperture import Aperture
from hil.hannan.efficiency import layer_sum
from hil.hannan.feasible import LayerCodebook
from hil.hannan.result import LimitComparison, ScanCut
from hil.plots.style import COLORS, new_figure, plain_text
from hil.units import amplitude_db, power_db

# Nulls at the horizon would take over the axis.
_RANGE_DB = 35


def plot_gain_limit(aperture: Aperture) -> go.Figure:
    """The gain of the projected area over scan, in the xz and the yz plane."""
    figure, theta = _scan_figure("gain limit, dBi"), np.linspace(-90, 90, 361)
    for name, phi, color, dash in (("x", 0, COLORS[0], "solid"), ("y", 90, COLORS[1], "dash")):
        level = power_db(aperture.gain_limit(theta, phi))
        _add_scan(figure, theta, level, f"towards {name}", color, dash)
    return figure


def plot_codebook(codebook: LayerCodebook) -> go.Figure:
    """Each codeword's level against θ, and the threshold."""
    theta, layers = np.linspace(0, 90, 361), codebook.layers
    path = 2 * np.pi * codebook.layer_spacing_wavelengths * np.cos(np.radians(theta))
    floor_db = float(amplitude_db(codebook.threshold / layers))
    figure = new_figure("θ, °", "level relative to layers in phase, dB")
    for phase in codebook.layer_phase_deg:
        level = amplitude_db(layer_sum(np.radians(phase) - path, layers) / layers)
        figure.add_scatter(x=theta, y=level, name=f"γ = {phase:.1f}°")
    figure.add_hline(floor_db, line_dash="dash")
    return figure.update_yaxes(range=[3 * floor_db, -0.1 * floor_db])


def plot_efficiency(comparison: LimitComparison) -> go.Figure:
    """Each port's efficiency, and the limits of their mean."""
    figure = new_figure("port", "embedded efficiency, %")
    names = [plain_text(name) for name in comparison.port_names]
    for label, shares in (
        ("from S", comparison.efficiency_from_s),
        ("from patterns", comparison.efficiency_from_patterns),
    ):
        if shares is not None:
            figure.add_bar(x=names, y=100 * shares, name=label)
    for label, limit, dash in (
        ("finite limit", comparison.finite_efficiency, "dash"),
        ("infinite limit", comparison.infinite_efficiency, "dot"),
    ):
        if limit is not None:
            line = {"color": "black", "dash": dash}
            figure.add_hline(100 * limit, line=line, name=label, showlegend=True)
    return figure.update_xaxes(type="category")


def plot_scan_reflection(scans: Sequence[ScanCut]) -> go.Figure:
    """Active reflection over scan, beside an ideal array's."""
    figure = _scan_figure("active reflection, dB")
    for cut, color in zip(scans, COLORS, strict=False):
        for label, power, dash in (
            ("all ports", cut.reflected_power, "solid"),
            ("worst port", cut.worst_reflected_power, "dot"),
            ("ideal", cut.ideal_reflected_power, "dash"),
        ):
            if power is not None:
                name = f"{label}, towards {cut.towards}"
                _add_scan(figure, cut.angle_deg, power_db(power), name, color, dash)
    return figure


def plot_scan_gain(scans: Sequence[ScanCut]) -> go.Figure:
    """The steered beam's realized gain over scan, beside the projected area's."""
    figure = _scan_figure("realized gain, dBi")
    for cut, color in zip(scans, COLORS, strict=False):
        for label, level, dash in (
            ("steered", cut.steered_gain_dbi, "solid"),
            ("limit", cut.gain_limit_dbi, "dash"),
        ):
            if level is not None:
                name = f"{label}, towards {cut.towards}"
                _add_scan(figure, cut.angle_deg, level, name, color, dash)
    return figure


def _scan_figure(y_title: str) -> go.Figure:
    figure = new_figure("scan angle from broadside, °", y_title)
    return figure.update_layout(showlegend=True).update_xaxes(dtick=30)


def _add_scan(
    figure: go.Figure, angle_deg: Floats, level_db: Floats, name: str, color: str, dash: str
) -> None:
    shown = np.where(level_db > np.fmax.reduce(level_db) - _RANGE_DB, level_db, np.nan)
    line = {"color": color, "dash": dash}
    figure.add_scatter(x=angle_deg, y=shown, name=name, line=line, mode="lines")
