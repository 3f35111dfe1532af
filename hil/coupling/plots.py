"""The patterns of beams, side by side."""

from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go

from hil.coupling.beam import Beam
from hil.coupling.coverage import Coverage
from hil.coupling.matrices import power_matrix, radiated_power
from hil.plots.cuts import LEVEL_TITLES, RANGE_DB, plot_cut
from hil.plots.style import GRAY, LEGEND_ABOVE, new_figure
from hil.polarization import as_responses
from hil.sphere.cuts import Cut
from hil.sphere.directions import fold_directions
from hil.units import amplitude_db


def beam_cuts(beam: Beam) -> list[Cut]:
    """The cuts through a beam that the data covers, the more telling one first."""
    theta, phi, _ = map(float, fold_directions(beam.theta_deg, beam.phi_deg))
    cuts = [Cut(True, phi % 180)] + [Cut(False, theta)] * (0 < theta < 180)
    if theta in (0, 180):
        cuts.append(Cut(True, (phi + 90) % 180))
    port = beam.patterns.take_ports([0])
    covered = [c for c in cuts if np.isfinite(c.field(port)[1][0, 0, :, 0]).sum() > 8]
    return (covered[::-1] if theta == 90 else covered) or cuts[:1]


def plot_beams(
    beams: Sequence[Beam], cut: Cut | None = None, *, directivity: bool = True, polar: bool = False
) -> go.Figure:
    """Beams of one array and direction along a cut, as directivity where it can be had.

    Without `directivity`, the level is that for the same available power.
    """
    first, patterns = beams[0], beams[0].patterns
    cut = cut or beam_cuts(first)[0]
    angles, field = cut.field(patterns)
    directivity = directivity and patterns.covers_sphere
    levels = []
    for beam in beams:
        weights = beam.weights_at(beam.frequency_hz) / np.linalg.norm(beam.weights)
        if directivity:
            power = power_matrix(patterns)[0]
            weights = weights / np.sqrt(radiated_power(patterns, power, weights))
        along = as_responses(field[:, 0], beam.polarization, cut.directions(angles)[1])
        levels.append(amplitude_db(np.linalg.norm(along @ weights, axis=1)))
    scale = "realized-gain" if patterns.scale == "realized-gain" else "relative"
    figure = plot_cut(
        cut,
        angles,
        np.array(levels),
        [beam.objective for beam in beams],
        LEVEL_TITLES["directivity" if directivity else scale],
        polar=polar,
        range_db=RANGE_DB + 30 * any(beam.null_db for beam in beams),
    )
    for trace in figure.data:
        if trace.name == "robust" and len(beams) > 1:  # it often lies on max-directivity
            trace.line.dash = "dash"
    if not polar:
        theta, phi, _ = map(float, fold_directions(first.theta_deg, first.phi_deg))
        side = 1 if abs(phi - cut.fixed_deg) < 1e-6 else -1
        look = side * theta if cut.polar else 180 - (180 - phi) % 360
        figure.add_vline(look, line={"color": GRAY, "width": 1, "dash": "dot"})
    return figure.update_layout(legend=LEGEND_ABOVE)


def plot_coverage(coverage: Coverage) -> go.Figure:
    """The best beam's gain over a sector, or along a cut."""
    theta, phi, gains = coverage.theta_deg, coverage.phi_deg, coverage.gain_dbi
    if 1 in gains.shape:
        cut = Cut(len(theta) > 1, float(phi[0] if len(theta) > 1 else theta[0]))
        return new_figure(cut.axis_title, coverage.unit).add_scatter(
            x=theta if cut.polar else phi,
            y=gains.ravel(),
            customdata=coverage.best_beam.ravel() + 1,
            hovertemplate="%{x:.1f}°: %{y:.2f}, beam %{customdata}<extra></extra>",
        )
    figure = new_figure("φ, °", "θ, °").add_heatmap(
        x=phi,
        y=theta,
        z=gains.round(2),
        zmin=max(gains.min(), gains.max() - RANGE_DB),
        zmax=gains.max(),
        colorscale="Viridis",
        colorbar_title={"text": coverage.unit, "side": "right"},
        hovertemplate="θ %{y:.1f}°, φ %{x:.1f}°: %{z:.2f}, beam %{customdata}<extra></extra>",
        customdata=coverage.best_beam + 1,
    )
    return figure.update_yaxes(autorange="reversed")
