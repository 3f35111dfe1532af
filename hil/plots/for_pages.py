"""Charts drawn with plotly, for pages and notebooks."""

from typing import Any

import numpy as np
import plotly.graph_objects as go

from hil.plots.charts import Chart, LineChart, MapChart, SurfaceChart
from hil.plots.style import COLORS, LEVEL_SCALE, new_figure, plain_text

_DASHES = ("solid", "dash", "dot", "dashdot")


def to_plotly(chart: Chart) -> go.Figure:
    """The chart as a plotly figure: ``to_plotly(cut_chart(patterns)).show()``."""
    if isinstance(chart, LineChart):
        figure = _lines(chart)
    else:
        figure = _map(chart) if isinstance(chart, MapChart) else _surface(chart)
    if chart.title:
        heading = [plain_text(chart.title), figure.layout.title.text]
        figure.update_layout(title={"text": ": ".join(filter(None, heading)), "font_size": 13})
    return figure


def _lines(chart: LineChart) -> go.Figure:
    x_title, y_title = plain_text(chart.x_title), plain_text(chart.y_title)
    figure = new_figure() if chart.polar else new_figure(x_title, y_title)
    bottom = chart.y_range[0] if chart.y_range else -np.inf
    for line in chart.lines:
        turn, color = divmod(line.color, len(COLORS))
        style = {
            "name": plain_text(line.name),
            "showlegend": None if line.name else False,
            "mode": "lines" if np.count_nonzero(~np.isnan(line.y)) > 1 else "markers",
            "line": {"color": COLORS[color], "dash": _DASHES[(turn + line.dash) % len(_DASHES)]},
        }
        if chart.polar:
            figure.add_scatterpolar(theta=line.x, r=np.maximum(line.y, bottom), **style)
        elif chart.x_axis == "angle":  # a null runs off the axes, and leaves no gap
            figure.add_scatter(x=line.x, y=np.maximum(line.y, bottom - 200), **style)
        else:  # sweeps are long, and a page holds many
            figure.add_scatter(x=line.x, y=line.y.astype(np.float32), **style)
    if chart.legend_title:
        figure.update_layout(legend_title=plain_text(chart.legend_title))
    if chart.polar:
        upright = {"rotation": 90, "direction": "clockwise"} if chart.x_axis == "clockwise" else {}
        ticks = list(range(-150, 181, 30))
        labels = {"tickvals": [t % 360 for t in ticks], "ticktext": [f"{t}°" for t in ticks]}
        return figure.update_layout(
            polar_radialaxis={"range": chart.y_range, "dtick": 10},
            polar_angularaxis=upright | labels,
            margin_t=60,
            title={"text": f"{y_title}, against {x_title}", "font_size": 13},
        )
    if chart.x_axis == "number":
        figure.update_layout(showlegend=True)
    elif shown := chart.x_range:
        wide = shown[1] - shown[0] > 120
        figure.update_xaxes(range=shown, dtick=45 if wide else None, ticks="outside")
    return figure.update_yaxes(range=chart.y_range)


def _colors(chart: MapChart | SurfaceChart) -> dict[str, Any]:
    title = {"text": plain_text(chart.level_title), "side": "right"}
    return {"colorscale": LEVEL_SCALE, "colorbar_title": title}


def _map(chart: MapChart) -> go.Figure:
    bottom, top = chart.level_range
    levels, place = np.maximum(chart.levels_db, bottom), {"x": chart.phi_deg, "y": chart.theta_deg}
    figure = new_figure("φ, °", "θ, °").update_yaxes(autorange="reversed")
    if levels.ndim == 2:
        z = levels.astype(np.float32)
        return figure.add_heatmap(z=z, zmin=bottom, zmax=top, **place, **_colors(chart))
    marker = {"color": levels, "cmin": bottom, "cmax": top, **_colors(chart)}
    return figure.add_scatter(mode="markers", marker=marker, **place)


def _surface(chart: SurfaceChart) -> go.Figure:
    (bottom, top), (x, y, z) = chart.level_range, chart.points
    colors = {"surfacecolor": np.maximum(chart.levels_db, bottom), "cmin": bottom, "cmax": top}
    figure = new_figure().add_surface(x=x, y=y, z=z, hoverinfo="skip", **colors, **_colors(chart))
    scene = {f"{axis}axis": {"title": axis, "showticklabels": False} for axis in "xyz"}
    return figure.update_layout(scene=scene | {"aspectmode": "data"})
