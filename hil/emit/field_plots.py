"""A scene's field, with its cylinders and antennas."""

import numpy as np
import plotly.graph_objects as go

from hil.emit.cylinders import circles
from hil.emit.maps import FieldMaps
from hil.plots.style import COLORS, LEGEND_ABOVE, LEVEL_SCALE, new_figure
from hil.units import amplitude_db

_RANGE_DB = 35
# A browser cannot show more, and the page would grow to hundreds of megabytes.
_MOST_PIXELS = 800


def plot_field_map(maps: FieldMaps, index: int) -> go.Figure:
    """|E| of one map in decibels, relative to its own peak."""
    stride = -(-max(maps.field.shape[1:]) // _MOST_PIXELS)
    x, y = maps.x_m[::stride], maps.y_m[::stride]
    magnitude = np.abs(maps.field[index, ::stride, ::stride])
    # The field of a line source is infinite at the source, so the very peak is no reference.
    peak = np.percentile(np.nan_to_num(magnitude), 99.8) or 1.0
    figure = new_figure("x, m", "y, m")
    figure.add_heatmap(
        x=x,
        y=y,
        z=np.maximum(amplitude_db(magnitude / peak), -3 * _RANGE_DB).astype(np.float32),
        zmin=-_RANGE_DB,
        zmax=0,
        colorscale=LEVEL_SCALE,
        colorbar_title="|E|, dB",
        hovertemplate="x %{x:.3f} m, y %{y:.3f} m: %{z:.1f} dB<extra></extra>",
    )
    centers, radii = circles(maps.scene.cylinders)
    ring = np.append(np.exp(2j * np.pi * np.linspace(0, 1, 25)), complex(np.nan, np.nan))
    outlines = ((centers @ [1, 1j])[:, None] + radii[:, None] * ring).ravel().astype(np.complex64)
    figure.add_scatter(
        x=outlines.real,
        y=outlines.imag,
        mode="lines",
        line={"color": "white", "width": 1},
        hoverinfo="skip",
        showlegend=False,
    )
    for name, points, color, symbol in (
        ("transmitters", maps.scene.transmitters_m, COLORS[1], "triangle-right"),
        ("receivers", maps.scene.receivers_m, "white", "square"),
    ):
        marker = {
            "color": color,
            "symbol": symbol,
            "size": 8,
            "line": {"width": 1, "color": "black"},
        }
        across, up = np.array(points).T
        figure.add_scatter(x=across, y=up, name=name, mode="markers", marker=marker)
    figure.update_xaxes(range=[x[0], x[-1]], constrain="domain", showgrid=False)
    figure.update_yaxes(range=[y[0], y[-1]], constrain="domain", showgrid=False, scaleanchor="x")
    return figure.update_layout(legend=LEGEND_ABOVE)
