"""Charts drawn with matplotlib, as PNG, SVG and PDF. No browser and no display is needed."""

import io
import re
import textwrap
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps, style
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from hil.errors import InputError, argument
from hil.output import require_free, write_files
from hil.plots.charts import Chart, LineChart, MapChart, SurfaceChart
from hil.plots.style import COLORS

# Without dates, the same figure is the same file.
_METADATA = {".png": {}, ".svg": {"Date": None}, ".pdf": {"CreationDate": None}}
_MM_PER_INCH = 25.4
_MOST_PIXELS = 100_000_000
_MOST_NAMED_LINES = 8
_DASHES = ((), (4, 2), (1, 1.5), (5, 1.5, 1, 1.5), (8, 2), (1, 4), (4, 1, 1, 1, 1, 1), (2, 5))
_ANGLE_STEPS = [1, 1.5, 3, 4.5, 6, 9, 10]
_SETTINGS = {
    "text.parse_math": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "antenna-hil",
    "pdf.fonttype": 42,  # publishers refuse the default, Type 3
    "axes.formatter.useoffset": False,
    "axes.titlesize": "medium",
    "figure.titlesize": "large",
    "grid.color": "#d5d9de",
    "grid.linewidth": 0.5,
    "legend.frameon": False,
}


@dataclass(frozen=True)
class Paper:
    """A figure's width and height, its letters' size, and the resolution of what is not vectors."""

    size_mm: tuple[float, float] = (140.0, 105.0)
    font_pt: float = 9.0
    dpi: float = 300.0

    def __post_init__(self) -> None:
        if len(self.size_mm) != 2 or not all(40 <= side <= 2000 for side in self.size_mm):
            raise InputError(f"{argument('size_mm')} is a width and a height, from 40 to 2000 mm")
        if not 4 <= self.font_pt <= 72:
            raise InputError(f"{argument('font_pt')} must be from 4 to 72")
        most = (_MOST_PIXELS / np.prod(self.size_mm)) ** 0.5 * _MM_PER_INCH
        if not 30 <= self.dpi <= most:
            raise InputError(f"at this size, {argument('dpi')} must be from 30 to {int(most)}")


USUAL_PAPER = Paper()


def require_figure_files(paths: Sequence[Path], overwrite: bool) -> None:
    """Refuse names that are taken or name no format, before any work is done."""
    for path in paths:
        if path.suffix.lower() not in _METADATA:
            raise InputError(f"{path}: the extension names the format; use .png, .svg or .pdf")
        require_free(path, "", overwrite)


def save_chart(
    chart: Chart, *paths: str | Path, paper: Paper = USUAL_PAPER, overwrite: bool = False
) -> list[Path]:
    """Write the chart to each path, as the .png, .svg or .pdf that it names.

    Example: ``save_chart(cut_chart(patterns), "cut.pdf", paper=Paper((88, 66)))``.
    """
    files = dict.fromkeys(map(Path, paths), b"")
    require_figure_files(list(files), overwrite)
    for path in files:
        figure, buffer, suffix = to_matplotlib(chart, paper), io.BytesIO(), path.suffix.lower()
        with _settings(paper):
            figure.savefig(buffer, format=suffix[1:], dpi=paper.dpi, metadata=_METADATA[suffix])
        files[path] = buffer.getvalue()
    return write_files(files, overwrite)


def to_matplotlib(chart: Chart, paper: Paper = USUAL_PAPER) -> Figure:
    """The chart as a matplotlib figure, to change further: ``to_matplotlib(chart).axes[0]``."""
    width, height = (side / _MM_PER_INCH for side in paper.size_mm)
    letters = int(width * 72 / (0.62 * paper.font_pt))  # that fit on a line
    with _settings(paper):
        figure = Figure((width, height), layout="constrained")
        if isinstance(chart, LineChart):
            _lines(figure, chart, letters)
        elif isinstance(chart, MapChart):
            _map(figure, chart)
        else:
            _surface(figure, chart)
        if chart.title:
            figure.suptitle(_text(chart.title, int(letters / 1.2)))
    return figure


@contextmanager
def _settings(paper: Paper) -> Iterator[None]:
    with style.context(["default", _SETTINGS | {"font.size": paper.font_pt}]):
        yield


def _text(text: str, letters: int) -> str:
    """Wrapped, and without the control characters that would spoil an SVG."""
    return textwrap.fill(re.sub(r"[\x00-\x1f\ud800-\udfff]", " ", text), letters)


def _lines(figure: Figure, chart: LineChart, letters: int) -> None:
    axes: Any = figure.add_subplot(projection="polar" if chart.polar else None)
    count = 1 + max(line.color for line in chart.lines)
    many = count > len(COLORS)
    colors = list(colormaps["viridis"](np.linspace(0, 0.92, count)) if many else COLORS)
    bottom = chart.y_range[0] if chart.y_range else -np.inf
    for line in chart.lines:
        # A null runs to the centre, or off the axes, and leaves no gap.
        y = np.maximum(line.y, bottom - 200 * (not chart.polar))
        known = np.pad(~np.isnan(y), 1)
        alone = known[1:-1] & ~known[:-2] & ~known[2:]
        axes.plot(
            np.radians(line.x) if chart.polar else line.x,
            y,
            color=colors[line.color],
            dashes=_DASHES[line.dash % len(_DASHES)],
            linewidth=0.6 if many else 1.2,
            marker="os^vD<>p"[line.dash % 8] if alone.any() else "",
            markevery=alone.tolist(),
            markersize=4,
        )
    if chart.polar:
        _polar_axes(axes, chart, letters)
    else:
        _rectangular_axes(axes, chart)
    if many:
        _color_scale(figure, axes, chart, colors)
    _legend(figure, axes, chart, many, letters)


def _rectangular_axes(axes: Any, chart: LineChart) -> None:
    axes.set(xlabel=chart.x_title, ylabel=chart.y_title.replace(" or ", " or\n"))
    axes.grid()
    if span := chart.x_range:
        axes.set_xlim(span)
    else:
        axes.set_xticks(chart.lines[0].x[:1])
    if chart.x_axis == "angle":
        axes.xaxis.set_major_locator(MaxNLocator("auto", steps=_ANGLE_STEPS))
    low, high = axes.get_ylim()
    if high - low < 0.1:  # or rounding errors would look like a curve
        low, high = (low + high) / 2 - 0.5, (low + high) / 2 + 0.5
    axes.set_ylim(chart.y_range or (low, high))


def _polar_axes(axes: Any, chart: LineChart, letters: int) -> None:
    if chart.x_axis == "clockwise":
        axes.set(theta_zero_location="N", theta_direction=-1)
    ticks = np.arange(0, 360, 30)
    axes.set_thetagrids(ticks, [f"{180 - (180 - t) % 360}°".replace("-", "−") for t in ticks])
    axes.tick_params(axis="x", pad=4)
    axes.set(ylim=chart.y_range, rlabel_position=105)
    axes.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10], prune="lower"))
    axes.tick_params(axis="y", labelsize="small")
    for label in axes.get_yticklabels():
        label.set(ha="center", va="center")
    axes.set_xlabel(_text(f"{chart.y_title}, against {chart.x_title}", letters))


def _color_scale(figure: Figure, axes: Any, chart: LineChart, colors: list[Any]) -> None:
    """In place of a legend, where there are more ports or beams than colours can tell apart."""
    names = {line.color: line.color_name or line.name for line in chart.lines}
    scale = ScalarMappable(Normalize(-0.5, len(colors) - 0.5), ListedColormap(colors))
    bar = figure.colorbar(scale, ax=axes, label=chart.legend_title, shrink=0.85, aspect=30)
    ticks = np.unique(np.linspace(0, len(colors) - 1, 8).round().astype(int)).tolist()
    bar.set_ticks(ticks, labels=[_text(names.get(tick, ""), 16) for tick in ticks])


def _legend(figure: Figure, axes: Any, chart: LineChart, many: bool, letters: int) -> None:
    """Each line by name; or, of many, each colour and each kind of dash."""
    drawn = list(zip(chart.lines, axes.get_lines(), strict=True))
    prefix = f"{chart.legend_title} ".lstrip()
    if len(drawn) <= _MOST_NAMED_LINES:
        entries = [(prefix + line.name, handle) for line, handle in drawn if line.name]
    else:
        colors = {line.color_name or line.name: handle.get_color() for line, handle in drawn}
        entries = [(prefix + n, Line2D([], [], color=c)) for n, c in colors.items() if not many]
        for name, (dash, marker) in {
            line.dash_name: (_DASHES[line.dash % len(_DASHES)], handle.get_marker())
            for line, handle in drawn
            if line.dash_name
        }.items():
            entries.append((name, Line2D([], [], color="0.3", dashes=dash, marker=marker, ms=4)))
    if not entries:
        return
    names = [_text(name, letters - 8) for name, _ in entries]
    most = max(1, letters // (max(map(len, names)) + 5))
    rows = -(-len(names) // most)
    legend = figure.legend(
        [handle for _, handle in entries],
        ["x"] * len(entries),  # matplotlib would drop a name that begins with an underscore
        loc="outside lower center",
        ncols=-(-len(names) // rows),
        columnspacing=1.0,
        handletextpad=0.5,
    )
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set_text(name)


def _level_scale(figure: Figure, axes: Any, chart: MapChart | SurfaceChart) -> ScalarMappable:
    scale = ScalarMappable(Normalize(*chart.level_range), "viridis")
    figure.colorbar(scale, ax=axes, label=chart.level_title.replace(": ", ":\n"), aspect=30)
    return scale


def _map(figure: Figure, chart: MapChart) -> None:
    axes = figure.add_subplot(xlabel="φ, °", ylabel="θ, °")
    scale = _level_scale(figure, axes, chart)
    colors: dict[str, Any] = {"norm": scale.norm, "cmap": scale.cmap}
    levels = np.maximum(chart.levels_db, chart.level_range[0])
    if levels.ndim == 1:
        axes.scatter(chart.phi_deg, chart.theta_deg, 12, levels, **colors)
        axes.invert_yaxis()
    else:
        axes.pcolormesh(chart.phi_deg, chart.theta_deg, levels, rasterized=True, **colors)
        rows = chart.theta_deg[~np.isnan(levels).all(axis=1)]
        axes.set(xlim=(0, 360), ylim=(rows[-1], rows[0]))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator("auto", steps=_ANGLE_STEPS))


def _surface(figure: Figure, chart: SurfaceChart) -> None:
    axes: Any = figure.add_subplot(projection="3d", proj_type="ortho", computed_zorder=False)
    scale = _level_scale(figure, axes, chart)
    levels = np.maximum(chart.levels_db, chart.level_range[0])
    cells = (levels[1:, 1:] + levels[:-1, 1:] + levels[1:, :-1] + levels[:-1, :-1]) / 4
    faces = scale.to_rgba(np.pad(cells, (0, 1), "edge"))  # clear outside the data
    style = {"rstride": 1, "cstride": 1, "linewidth": 0.1, "shade": False, "rasterized": True}
    axes.plot_surface(*np.nan_to_num(chart.points), facecolors=faces, **style)
    points = np.nan_to_num(chart.points).reshape(3, -1)
    radii = np.linalg.norm(points, axis=0)
    ends = np.maximum(points.max(axis=1), 0) + 0.45 * (radii.max() or 1)
    for name, along, out, end in zip("xyz", np.eye(3), points, ends, strict=True):
        # Each axis starts where it leaves the surface.
        start = out[out >= 0.9995 * radii].max(initial=0)
        axes.plot(*np.outer(along, [start, end]), color="0.2", linewidth=0.8)
        axes.text(*along * 1.07 * end, name, ha="center", va="center")
    starts = np.minimum(points.min(axis=1), 0)
    half = (ends - starts).max() / 2
    axes.set(
        **{f"{n}lim": (c - half, c + half) for n, c in zip("xyz", (starts + ends) / 2, strict=True)}
    )
    axes.set_box_aspect((1, 1, 1), zoom=1.3)
    axes.view_init(25, 40)
    axes.set_axis_off()
