"""Figs. 9 to 14: dipole arrays against size, scan angle, layer spacing and density."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import plotly.graph_objects as go
from numpy.typing import ArrayLike
from scipy.signal import argrelmin

from experiments.reports.page import Plot, Section
from experiments.studies.hannan.arrays import SCAN_DEG, Stack, performance
from hil.arrays import Floats
from hil.hannan import Aperture, finite_efficiency, infinite_efficiency
from hil.hannan.limits import projected_efficiency
from hil.plots.style import COLORS, new_figure
from hil.units import power_db

LAYER_SPACINGS = (0.0, 0.25, 0.5, 0.75)
_HALF = (0.5, 0.5)
_GAIN_AXIS = "half-space average realized gain, dBi"
_STACK_CAPTION = "A layer of 4 × 5 dipoles above one of 5 × 5."
_SIZE_AXIS = "elements a side, lower layer"


@dataclass(frozen=True)
class Part:
    """A section, its numbers, and rows of (trend, what the paper says, what came out)."""

    section: Section
    results: Mapping[str, Any]
    findings: Sequence[tuple[str, str, str]]


def efficiency_by_size(sizes: Sequence[int]) -> Part:
    """Fig. 9."""
    stacks = _square_stacks(sizes)
    solved = _collect(stacks, "efficiency")
    limits = np.array([[_efficiency_limit(stack) for stack in row] for row in stacks])
    figure = _curves(_SIZE_AXIS, "mean embedded efficiency", sizes, solved, limits)
    figure.add_hline(infinite_efficiency(_HALF), line_dash="dot", annotation_text="π/4")
    above = [f"{n} × {n}" for n in np.array(sizes)[np.any(solved > limits, axis=0)]]
    text = (
        "Efficiency falls with size, and a second layer lowers it further, the more the closer it "
        "is. Large planar arrays fall below π/4, because wires matched alone are not matched at "
        "every scan angle. Theorem 1 is not monotonic: it depends on how many of the M × M phase "
        "steps happen to be visible."
    )
    caption = "Solid: solved. Dashed: Theorem 1 for one layer and (31) for two."
    side = f"{sizes[-1]} × {sizes[-1]}"
    return Part(
        Section("Efficiency against size (Fig. 9)", [text, Plot(figure, caption, wide=True)]),
        {
            "layer_spacings_wavelengths": LAYER_SPACINGS,
            "sizes": list(sizes),
            "efficiency": solved,
            "efficiency_limit": limits,
        },
        [
            ("sizes above their efficiency limit", "none if planar", _listed(above, "s")),
            (f"efficiency of {side}, planar", "near π/4 = 0.79", f"{solved[0, -1]:.2f}"),
            (f"efficiency of {side}, layers 0.75 λ apart", "lower", f"{solved[-1, -1]:.2f}"),
        ],
    )


def directivity_over_scan() -> Part:
    """Fig. 10."""
    levels = _collect(_square_stacks([5]), "scan_directivity_dbi")[:, 0]
    figure = _curves("scan angle in the xz plane, °", "directivity, dBi", SCAN_DEG, levels)
    figure.update_traces(mode="lines").update_yaxes(range=[5, 21])
    lifts = [np.interp(80, SCAN_DEG, level - levels[0]) for level in levels[1:]]
    text = (
        "A second layer holds the directivity up at wide angles. The paper follows the beam to "
        "90°, where layers 0.5 λ apart split it in two; over an infinite ground no beam gets there."
    )
    return Part(
        Section("Directivity over scan (Fig. 10)", [text, Plot(figure, _STACK_CAPTION, wide=True)]),
        {"scan_deg": SCAN_DEG, "scan_directivity_dbi": levels},
        [
            (
                "directivity at 80°, layers 0.25, 0.5, 0.75 λ apart",
                "rises",
                _listed(lifts, "+.1f") + " dB",
            )
        ],
    )


def gain_by_layer_spacing(step: float) -> Part:
    """Fig. 11."""
    spacings = np.arange(0.1, 1.21, step).round(2)
    stacks = [[Stack(5, 5, layer_spacing=spacing) for spacing in (0.0, *spacings)]]
    figure = new_figure("layer spacing, λ", "average realized gain, dBi")
    results = {}
    for color, name, attribute in zip(
        COLORS,
        ("steered, half-space", "steered, xz scan", "best, half-space"),
        ("half_space_gain_dbi", "cut_gain_dbi", "half_space_best_gain_dbi"),
        strict=False,
    ):
        planar, *results[attribute] = _collect(stacks, attribute)[0].tolist()
        figure.add_scatter(x=spacings, y=results[attribute], name=name, line_color=color)
        figure.add_hline(planar, line={"color": color, "dash": "dot"})
    dips = spacings[argrelmin(np.append(np.inf, results["cut_gain_dbi"]))[0] - 1]
    text = (
        "The steered gain dips where the layers are very close, and again about every half "
        "wavelength, a little later than in the paper. The later dips show in the scan along one "
        "plane; in the average over the half-space they are only shoulders."
    )
    plot = Plot(figure, f"{_STACK_CAPTION} Dotted: the lower layer alone.", wide=True)
    return Part(
        Section("Gain against layer spacing (Fig. 11)", [text, plot]),
        {"by_layer_spacing": {"layer_spacing_wavelengths": spacings, **results}},
        [("layer spacings at which the gain dips, λ", "0.1, 0.5, 1", _listed(dips))],
    )


def gain_by_size(sizes: Sequence[int]) -> Part:
    """Fig. 12."""
    stacks = _square_stacks(sizes)
    steered, best = _gains(stacks)
    limits = power_db([[_box(stack).average_gain_limit() for stack in row] for row in stacks])
    text = (
        "As in the paper, the second layer gains the most at 0.75 λ, and less in larger arrays, "
        "whose sides count for less. That takes the best phase between the layers: the phase of "
        "the geometry matches each wire's direct wave but not its image's, and ignores coupling. "
        "The best excitation allows for both at every port, and gains more."
    )
    plots = [
        Plot(
            _curves(_SIZE_AXIS, _GAIN_AXIS, sizes, gains, limits),
            f"{name} Dashed: the limit (28).",
            True,
        )
        for name, gains in (("Steered.", steered), ("Best excitation.", best))
    ]
    return Part(
        Section("Gain against size (Fig. 12)", [text, *plots]),
        {"by_size": {"gain_dbi": steered, "best_gain_dbi": best, "gain_limit_dbi": limits}},
        [],
    )


def gain_by_density(columns: Sequence[int]) -> Part:
    """Figs. 13 and 14."""
    plots, results, findings = [], {}, []
    for diagonal, name in ((False, "x"), (True, "x and y")):
        stacks = [[Stack(n, 5, 2 / (n - 1), z, diagonal) for n in columns] for z in LAYER_SPACINGS]
        steered, best = _gains(stacks)
        figure = _curves("columns in 2 λ, lower layer", _GAIN_AXIS, columns, steered, best)
        plots.append(Plot(figure, f"Staggered along {name}. Solid: steered. Dashed: best."))
        key = "by_density_diagonal" if diagonal else "by_density"
        results[key] = {"columns": list(columns), "gain_dbi": steered, "best_gain_dbi": best}
        rigid = _collect(stacks, "half_space_rigid_gain_dbi")
        results[key]["rigid_gain_dbi"] = rigid
        rises = [10 ** ((g[-1].max() - g[0].max()) / 10) - 1 for g in (steered, rigid, best)]
        rise = "{:+.0%} steered, {:+.0%} with γ from the geometry, {:+.0%} best".format(*rises)
        trend = f"gain of a layer 0.75 λ up, staggered in {name}"
        findings.append((trend, "+37.5% (32), +75% (30)", rise))
    text = (
        "Within a fixed aperture the steered gain peaks near half-wave spacing, and more columns "
        "only lose efficiency. Both ways of staggering reach about the same peak, as their "
        "projected areas are the same. The two staggerings are our reading of the paper's Fig. 8."
    )
    section = Section("Gain in a fixed aperture (Figs. 13 and 14)", [text, *plots])
    return Part(section, results, findings)


def _square_stacks(sizes: Sequence[int]) -> list[list[Stack]]:
    return [[Stack(n, n, layer_spacing=spacing) for n in sizes] for spacing in LAYER_SPACINGS]


def _collect(stacks: Sequence[Sequence[Stack]], attribute: str) -> Floats:
    return np.array([[getattr(performance(stack), attribute) for stack in row] for row in stacks])


def _gains(stacks: Sequence[Sequence[Stack]]) -> tuple[Floats, Floats]:
    return _collect(stacks, "half_space_gain_dbi"), _collect(stacks, "half_space_best_gain_dbi")


def _box(stack: Stack) -> Aperture:
    return Aperture(stack.columns / 2, stack.rows / 2, stack.layer_spacing)


def _efficiency_limit(stack: Stack) -> float:
    planar = finite_efficiency((stack.columns, stack.rows), _HALF)
    share = stack.columns * stack.rows / len(stack.positions())
    return projected_efficiency(planar, share, _box(stack))


def _listed(values: ArrayLike, style: str = "g") -> str:
    return ", ".join(format(value, style) for value in np.ravel(values)) or "none"


def _curves(
    x_title: str, y_title: str, x: ArrayLike, solid: Floats, dashed: Floats | None = None
) -> go.Figure:
    """One colour for each of `LAYER_SPACINGS`."""
    figure, x = new_figure(x_title, y_title), np.asarray(x)
    for row, (spacing, color) in enumerate(zip(LAYER_SPACINGS, COLORS, strict=False)):
        name = f"layers {spacing} λ apart" if spacing else "one layer"
        shared = {"x": x, "name": name, "legendgroup": name, "line_color": color}
        figure.add_scatter(y=solid[row], mode="lines+markers", **shared)
        if dashed is not None:
            figure.add_scatter(
                y=dashed[row], mode="lines", line_dash="dash", showlegend=False, **shared
            )
    return figure.update_xaxes(tickvals=x if x.dtype.kind == "i" else None)
