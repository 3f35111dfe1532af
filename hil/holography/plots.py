"""Figures of a hologram, its unit cell and its far field."""

from collections.abc import Mapping, Sequence
from itertools import cycle

import numpy as np
import plotly.graph_objects as go

from hil.arrays import Floats
from hil.holography.against_measurement import HologramComparison
from hil.holography.cancellation import CancelledSidelobe
from hil.holography.cell import UnitCell, refractive_index
from hil.holography.design import HologramBeam, HologramDesign
from hil.holography.hologram import Hologram
from hil.holography.lobes import Sidelobe
from hil.holography.measured_beams import co_and_cross
from hil.holography.prediction import HologramPrediction, sky_power
from hil.holography.variations import HologramVariations
from hil.plots.style import COLORS, GRAY, LEGEND_ABOVE, LEVEL_SCALE, SIGNED_SCALE, new_figure
from hil.sphere.directions import unit_vectors
from hil.units import amplitude_db, power_db

_RANGE_DB = 40
_CUT_DEG = np.linspace(-90, 90, 721)
_MARKED_SIDELOBES = 3
_MOST_MARKERS = 40_000


def plot_unit_cell(cell: UnitCell) -> go.Figure:
    """Reactance against gap, with the index on the right-hand axis."""
    figure, gaps = new_figure("gap, mm", "surface reactance, Ω"), cell.gaps_m * 1e3
    figure.add_scatter(x=gaps, y=cell.reactances_ohm, name="reactance")
    index = refractive_index(cell.reactances_ohm)
    figure.add_scatter(x=gaps, y=index, name="index", yaxis="y2", line_dash="dash")
    return _with_right_axis(figure, "refractive index")


def plot_reactance(hologram: Hologram) -> go.Figure:
    """The reactance of every cell, seen from the patches' side."""
    image = hologram.aperture.as_image(hologram.reactance_ohm, np.nan)
    period = hologram.aperture.period_m * 1e3
    figure = new_figure("x, mm", "y, mm").add_heatmap(
        z=image.astype(np.float32),
        x0=hologram.x_m.min() * 1e3,
        y0=hologram.y_m.min() * 1e3,
        dx=period,
        dy=period,
        zmin=hologram.cell.reactances_ohm.min(),
        zmax=hologram.cell.reactances_ohm.max(),
        colorscale=SIGNED_SCALE,
        colorbar_title="Ω",
    )
    return _square(figure)


def plot_sky(prediction: HologramPrediction) -> go.Figure:
    """The model's total field against direction cosines."""
    axis, power = sky_power(prediction.field, prediction.hologram.design.resolution)
    gain = prediction.peak_gain_dbi
    peak = prediction.peak_directivity_dbi if gain is None else gain
    levels = np.maximum(power_db(power) - peak, -_RANGE_DB)
    figure = new_figure().add_heatmap(
        z=np.where(power > 0, levels, np.nan).astype(np.float32),
        x=axis,
        y=axis,
        zmin=-_RANGE_DB,
        zmax=0,
        colorscale=LEVEL_SCALE,
        colorbar_title="dB",
    )
    return _marked_sky(figure, prediction.hologram.design, prediction.sidelobes)


def plot_measured_sky(comparison: HologramComparison) -> go.Figure:
    """Every measured sample's total field against direction cosines."""
    shown = slice(None, None, len(comparison.field) // _MOST_MARKERS + 1)
    levels = amplitude_db(np.linalg.norm(comparison.field[shown], axis=1)) - comparison.peak_db
    u, v = comparison.cosines[shown].T
    marker = {
        "color": np.maximum(levels, -_RANGE_DB),
        "cmin": -_RANGE_DB,
        "cmax": 0,
        "colorscale": LEVEL_SCALE,
        "colorbar_title": "dB",
        "size": 6,
    }
    figure = new_figure().add_scatter(x=u, y=v, mode="markers", marker=marker, showlegend=False)
    return _marked_sky(figure, comparison.hologram.design, comparison.sidelobes)


def plot_cuts(holograms: Mapping[str, Hologram], beam: HologramBeam) -> go.Figure:
    """Each named hologram's co- and cross-polar pattern in the plane of `beam`."""
    figure, top = _cut_figure(beam.phi_deg, _scale(next(iter(holograms.values())))), -np.inf
    for color, (name, hologram) in zip(COLORS, holograms.items(), strict=False):
        field = hologram.predicted_field(_CUT_DEG, beam.phi_deg)
        levels = amplitude_db(beam.split(field, beam.phi_deg))
        _add_pair(figure, _CUT_DEG, levels, name, color, "lines")
        top = max(top, levels.max())
    return figure.update_yaxes(range=[top - _RANGE_DB - 5, top + 2])


def plot_measured_cut(comparison: HologramComparison, beam: HologramBeam) -> go.Figure:
    """The measured cut nearest to `beam` over the model's, each against its own peak there."""
    off_axis = np.flatnonzero(comparison.theta_deg > 0)
    azimuths = comparison.phi_deg[off_axis] if off_axis.size else comparison.phi_deg
    phi = float(azimuths[np.argmax(np.cos(np.radians(azimuths - beam.phi_deg)))])
    side = np.cos(np.radians(comparison.phi_deg - phi))
    cut = np.abs(side) > 1 - 1e-9
    figure = _cut_figure(phi, "level, dB")
    model = amplitude_db(beam.split(comparison.hologram.predicted_field(_CUT_DEG, phi), phi))
    _add_pair(figure, _CUT_DEG, model - model.max(), "model", COLORS[0], "lines")
    powers = co_and_cross(beam, comparison.measured, comparison.field[cut], comparison.phi_deg[cut])
    levels = power_db(powers / (powers.max() or 1))
    _add_pair(figure, (comparison.theta_deg * side)[cut], levels, "measured", COLORS[1], "markers")
    return figure.update_yaxes(range=[-_RANGE_DB - 5, 2])


def plot_cancellation(cancelled: CancelledSidelobe) -> go.Figure:
    """The model's total field in the plane of the sidelobe, before and after."""
    lobe, top = cancelled.sidelobe, -np.inf
    figure = _cut_figure(lobe.phi_deg, _scale(cancelled.before))
    for name, hologram in (("before", cancelled.before), ("after", cancelled.hologram)):
        field = hologram.predicted_field(_CUT_DEG, lobe.phi_deg)
        levels = amplitude_db(np.linalg.norm(field, axis=1))
        figure.add_scatter(x=_CUT_DEG, y=np.maximum(levels, -100), name=name)
        top = max(top, levels.max())
    figure.add_vline(lobe.theta_deg, line={"dash": "dot", "width": 1})
    return figure.update_yaxes(range=[top - _RANGE_DB - 5, top + 2])


def plot_variations(variations: HologramVariations) -> go.Figure:
    """Each beam's gain where it was asked, with its peak's θ on the right-hand axis."""
    figure = new_figure("", "gain where asked, dBi")
    for number, color in zip(sorted({b.beam for b in variations.beams}), cycle(COLORS)):
        beams = [beam for beam in variations.beams if beam.beam == number]
        cases, line = [beam.case for beam in beams], {"color": color}
        gains, angles = [b.asked_gain_dbi for b in beams], [b.theta_deg for b in beams]
        figure.add_scatter(x=cases, y=gains, name=f"beam {number} gain", line=line)
        dashed = line | {"dash": "dash"}
        figure.add_scatter(x=cases, y=angles, name=f"beam {number} θ", yaxis="y2", line=dashed)
    return _with_right_axis(figure, "θ of the peak, °")


def _with_right_axis(figure: go.Figure, title: str) -> go.Figure:
    right = {"title": title, "overlaying": "y", "side": "right", "showgrid": False}
    return figure.update_layout(yaxis2=right | {"tickmode": "auto"}, legend=LEGEND_ABOVE)


def _scale(hologram: Hologram) -> str:
    return "gain, dBi" if hologram.model == "sheet" else "model's directivity, dBi"


def _cut_figure(phi_deg: float, y_title: str) -> go.Figure:
    figure = new_figure(f"θ, ° (at φ = {phi_deg:.4g}°)", y_title)
    return figure.update_xaxes(range=[-90, 90], dtick=30).update_layout(legend=LEGEND_ABOVE)


def _add_pair(
    figure: go.Figure, theta_deg: Floats, levels: Floats, name: str, color: str, mode: str
) -> None:
    kinds = ("co-polar", "cross-polar") if levels.shape[1] == 2 else ("as held",)
    styles = (("solid", "circle"), ("dot", "circle-open"))
    for column, kind, (dash, symbol) in zip(levels.T, kinds, styles, strict=False):
        figure.add_scatter(
            x=theta_deg,
            y=np.maximum(column, -100).astype(np.float32),
            name=f"{name} {kind}".strip(),
            mode=mode,
            line={"color": color, "dash": dash, "width": 1.6},
            marker={"color": color, "symbol": symbol, "size": 5},
        )


def _marked_sky(
    figure: go.Figure, design: HologramDesign, sidelobes: Sequence[Sidelobe]
) -> go.Figure:
    for radius in np.sin(np.radians([30, 60, 90])):
        ring = {"x0": -radius, "y0": -radius, "x1": radius, "y1": radius}
        figure.add_shape(type="circle", line={"color": GRAY, "width": 1}, **ring)
    marks = (
        ("asked", "cross-thin-open", COLORS[6], design.beams),
        ("highest sidelobes", "circle-open", COLORS[1], sidelobes[:_MARKED_SIDELOBES]),
    )
    for name, symbol, color, places in marks:
        angles = [place.theta_deg for place in places], [place.phi_deg for place in places]
        u, v, _ = unit_vectors(*angles)[0].T
        marker = {"symbol": symbol, "color": color, "size": 10, "line_width": 1.5}
        figure.add_scatter(x=u, y=v, mode="markers", marker=marker, name=name)
    figure.update_xaxes(title="sin θ cos φ", range=[-1.02, 1.02])
    figure.update_yaxes(title="sin θ sin φ", range=[-1.02, 1.02])
    return _square(figure).update_layout(legend=LEGEND_ABOVE)


def _square(figure: go.Figure) -> go.Figure:
    figure.update_xaxes(showgrid=False, constrain="domain")
    return figure.update_yaxes(showgrid=False, scaleanchor="x", constrain="domain")
