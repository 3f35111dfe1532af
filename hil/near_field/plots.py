"""Pictures of the aperture, and of modes against distance."""

from typing import TYPE_CHECKING

import numpy as np
import plotly.graph_objects as go

from hil.errors import InputError
from hil.plots.style import LEVEL_SCALE, PHASE_SCALE, new_figure
from hil.units import amplitude_db

if TYPE_CHECKING:
    from hil.near_field.aperture import ApertureField
    from hil.near_field.link import DistanceModes

_RANGE_DB, _MODES_SHOWN = 30, 8


def plot_aperture(aperture: "ApertureField", part: str) -> go.Figure:
    """The ``amplitude`` or the ``phase``, which is left blank where the field is weak."""
    levels = amplitude_db(aperture.field).clip(min=-2 * _RANGE_DB)
    phases = np.where(levels > -20, np.angle(aperture.field, deg=True), np.nan)
    parts = {
        "amplitude": (levels, (-_RANGE_DB, 0), LEVEL_SCALE, "amplitude, dB"),
        "phase": (phases, (-180, 180), PHASE_SCALE, "phase, °"),
    }
    if part not in parts:
        raise InputError(f"the aperture has an amplitude and a phase, not {part!r}")
    values, (low, high), colors, title = parts[part]
    figure = new_figure(*(f"{name}, m" for name in aperture.axis_names)).add_heatmap(
        x=aperture.lines_m[0],
        y=aperture.lines_m[1],
        z=values.T.astype(np.float32),
        zmin=low,
        zmax=high,
        colorscale=colors,
        colorbar_title={"text": title, "side": "right"},
        name=title,
    )
    if (places := aperture.elements_m) is not None:
        numbers = [f"element {n + 1}" for n in range(len(places))]
        dot = {"size": 4, "color": "white", "line": {"width": 1, "color": "black"}}
        figure.add_scatter(
            x=places[:, 0], y=places[:, 1], mode="markers", marker=dot, text=numbers, name=""
        )
        for fault in aperture.faults:
            x, y = places[fault.element - 1]
            label = f"{fault.element} {fault.kind}"
            figure.add_annotation(x=x, y=y, text=label, bgcolor="white", arrowcolor="#D55E00")
    figure.update_xaxes(constrain="domain", showgrid=False, range=aperture.lines_m[0][[0, -1]])
    figure.update_yaxes(constrain="domain", showgrid=False, range=aperture.lines_m[1][[0, -1]])
    return figure.update_yaxes(scaleanchor="x").update_layout(showlegend=False)


def plot_distance_modes(found: "DistanceModes") -> go.Figure:
    """Each of the strongest singular values."""
    figure = new_figure("distance, m", "singular value, dB")
    levels = amplitude_db([modes.singular_values[:_MODES_SHOWN] for modes in found.modes])
    for number, level in enumerate(levels.T, 1):
        figure.add_scatter(x=found.distances_m, y=level, name=f"mode {number}")
    return figure
