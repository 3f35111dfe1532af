"""Embedded patterns as cuts or as a surface."""

from typing import Literal

import numpy as np
import plotly.graph_objects as go

from hil.arrays import Complexes, Floats
from hil.errors import InputError
from hil.patterns import EmbeddedPatterns
from hil.plots.cuts import LEVEL_TITLES, level_range, plot_cut
from hil.plots.style import LEVEL_SCALE, new_figure
from hil.polarization import as_responses, require_polarization
from hil.sphere.cuts import Cut, find_cuts, main_cut
from hil.sphere.directions import grid_directions, unit_vectors
from hil.sphere.interpolation import field_where_known
from hil.units import amplitude_db

_SURFACE_STEP_DEG = 3


def plot_patterns(
    patterns: EmbeddedPatterns,
    view: Literal["cartesian", "polar", "3d"] = "cartesian",
    *,
    frequency_hz: float | str | None = None,
    theta_deg: float | None = None,
    phi_deg: float | None = None,
    polarization: str = "best",
    port_index: int = 0,
) -> go.Figure:
    """Every port along a cut, or one port (`port_index`, from 0) in 3D.

    `theta_deg` fixes a conical cut and `phi_deg` one through the poles; without either, the cut
    goes through the peak. ``best`` polarisation is the whole field.
    """
    if view not in ("cartesian", "polar", "3d"):
        raise InputError(f"unknown view {view!r}; use cartesian, polar or 3d")
    if theta_deg is not None and phi_deg is not None:
        raise InputError("a cut holds θ or φ fixed; give theta_deg or phi_deg, not both")
    require_polarization(patterns, polarization)
    patterns = patterns.select_frequency(frequency_hz)
    if view == "3d":
        if not 0 <= port_index < patterns.ports:
            raise InputError(f"port_index must be from 0 to {patterns.ports - 1}")
        return _plot_surface(patterns.take_ports([port_index]), polarization)
    if theta_deg is not None:
        cut = Cut(False, theta_deg)
    elif phi_deg is not None:
        cut = Cut(True, phi_deg)
    elif cuts := find_cuts(patterns):
        cut = main_cut(patterns, cuts)
    else:
        return _plot_points(patterns.take_ports([port_index]), polarization)
    angles, field = cut.field(patterns)
    if np.isnan(field).all():
        raise InputError(f"{patterns.origin or 'patterns'}: the data has no cut at {cut.label}")
    levels = _levels_db(field[:, 0], polarization, cut.directions(angles)[1])
    title = LEVEL_TITLES[patterns.scale]
    figure = plot_cut(cut, angles, levels, patterns.port_names, title, polar=view == "polar")
    return figure.update_layout(legend_title="port")


def _levels_db(field: Complexes, polarization: str, phi_deg: Floats) -> Floats:
    return amplitude_db(np.linalg.norm(as_responses(field, polarization, phi_deg), axis=1)).T


def _plot_surface(patterns: EmbeddedPatterns, polarization: str) -> go.Figure:
    thetas, phis = (np.arange(0.0, end + 1, _SURFACE_STEP_DEG) for end in (180, 360))
    theta, phi = grid_directions(thetas, phis)
    field, known = field_where_known(patterns, theta, phi)
    shape = (len(thetas), len(phis))
    area = known.reshape(shape)
    if not (area[1:, 1:] & area[:-1, 1:] & area[1:, :-1] & area[:-1, :-1]).any():
        return _plot_points(patterns, polarization)
    levels = np.where(known, _levels_db(field[:, 0], polarization, phi)[0], np.nan)
    bottom, top = level_range(levels)
    levels = np.maximum(levels, bottom)
    x, y, z = (unit_vectors(theta, phi)[0].T * (levels - bottom)).reshape(3, *shape)
    figure = new_figure().add_surface(
        x=x,
        y=y,
        z=z,
        surfacecolor=levels.reshape(shape),
        cmin=bottom,
        cmax=top,
        colorscale=LEVEL_SCALE,
        colorbar_title={"text": LEVEL_TITLES[patterns.scale], "side": "right"},
        hoverinfo="skip",
    )
    scene = {f"{axis}axis": {"title": axis, "showticklabels": False} for axis in "xyz"}
    return figure.update_layout(scene=scene | {"aspectmode": "data"})


def _plot_points(patterns: EmbeddedPatterns, polarization: str) -> go.Figure:
    levels = _levels_db(patterns.field[:, 0], polarization, patterns.phi_deg)[0]
    marker = {
        "color": np.maximum(levels, level_range(levels)[0]),
        "colorscale": LEVEL_SCALE,
        "colorbar_title": {"text": LEVEL_TITLES[patterns.scale], "side": "right"},
    }
    figure = new_figure("φ, °", "θ, °").update_yaxes(autorange="reversed")
    return figure.add_scatter(
        x=patterns.phi_deg, y=patterns.theta_deg, mode="markers", marker=marker
    )
