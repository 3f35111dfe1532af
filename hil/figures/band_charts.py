"""An antenna's figures as charts against frequency."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from hil.arrays import Complexes, Floats
from hil.errors import InputError
from hil.figures.summary import PatternFigures
from hil.plots.charts import LEVEL_TITLES, Line, LineChart, sweep_chart
from hil.units import amplitude_db

# Each quantity's axis, and what the data must hold to give it.
QUANTITIES = {
    "gain": ("peak {level}", "a field"),
    "directivity": ("peak directivity, dBi", "the whole sphere in both polarisations"),
    "efficiency": ("{kind} efficiency, %", "gain in dBi over the whole sphere"),
    "beamwidth": ("half-power beamwidth, °", "a cut that falls by 3 dB on both sides of the peak"),
    "axial-ratio": ("axial ratio at the peak, dB", "both polarisations, with their phases"),
    "sidelobe": ("sidelobe level, dB", "a cut with a sidelobe"),
    "cross-polar": ("cross-polar level at the peak, dB", "both polarisations"),
    "front-to-back": ("front-to-back ratio, dB", "the direction opposite the peak"),
}

# Port names, frequencies (frequencies,) and S-parameters (frequencies, ports, ports).
Scattering = tuple[Sequence[str], Floats, Complexes]
# Port names, frequencies, and values (ports, frequencies) by what tells them apart.
_Curves = tuple[Sequence[str], Floats, Mapping[str, Floats]]


def band_chart(
    figures: PatternFigures | Mapping[str, PatternFigures], quantity: str = "gain"
) -> LineChart:
    """One of `QUANTITIES` against frequency, for each port of one source or of several by label.

    Raises `InputError` if a source cannot give it.

    Example: ``band_chart(pattern_figures(patterns), "efficiency")``.
    """
    if quantity not in QUANTITIES:
        raise InputError(f"unknown quantity {quantity!r}; use {', '.join(QUANTITIES)}")
    sources = {"": figures} if isinstance(figures, PatternFigures) else figures
    title, needs = QUANTITIES[quantity]
    curves, titles = {}, []
    for label, found in sources.items():
        known = {n: v for n, v in _values(found, quantity).items() if np.isfinite(v).any()}
        if not known:
            raise InputError(f"{label or 'the data'} gives no {quantity}, which needs {needs}")
        curves[label] = (found.port_names, found.frequencies_hz, known)
        kind = "total" if found.scale == "realized-gain" else "radiation"
        titles.append(title.format(level=LEVEL_TITLES[found.scale], kind=kind))
    if len(set(titles)) > 1:  # each line then says which it is
        named = zip(curves.items(), titles, strict=True)
        curves = {f"{label} ({its.rpartition(',')[0]})": one for (label, one), its in named}
    return _chart(curves, " or ".join(dict.fromkeys(titles)))


def return_loss_chart(sources: Mapping[str, Scattering]) -> LineChart:
    """Each port's return loss, −20 log₁₀|Sₙₙ|, which is positive for a passive antenna.

    Example: ``return_loss_chart({"": (["1", "2"], network.f, network.s)})``.
    """
    curves: dict[str, _Curves] = {}
    for label, (names, hertz, s) in sources.items():
        loss_db = -amplitude_db(np.diagonal(s, axis1=1, axis2=2).T)
        curves[label] = (names, hertz, {"": np.where(np.isinf(loss_db), np.nan, loss_db)})
    return _chart(curves, "return loss, dB")


def _values(found: PatternFigures, quantity: str) -> dict[str, Floats]:
    if quantity == "beamwidth":
        return {"plane through z": found.beamwidth_deg, "across it": found.cross_beamwidth_deg}
    values = {
        "gain": found.peak_level_db,
        "directivity": found.peak_directivity_dbi,
        "efficiency": 100 * found.efficiency,
        "axial-ratio": found.axial_ratio_db,
        "sidelobe": found.sidelobe_level_db,
        "cross-polar": found.cross_polar_db,
        "front-to-back": found.front_to_back_db,
    }
    return {"": values[quantity]}


def _chart(sources: Mapping[str, _Curves], y_title: str) -> LineChart:
    several = any(len(names) > 1 for names, _, _ in sources.values())
    kinds = list(dict.fromkeys(kind for *_, values in sources.values() for kind in values))
    curves, styles = [], []
    for number, (label, (names, hertz, values)) in enumerate(sources.items()):
        for port, name in enumerate(names):
            for kind, rows in values.items():
                text = ", ".join(filter(None, [name * several, label, kind]))
                curves.append((text, hertz, rows[port]))
                dash = kinds.index(kind) + several * number * len(kinds)
                dash_name = ", ".join(filter(None, [label * several, kind]))
                color, color_name = (port, name) if several else (number, label)
                styles.append((color, dash, color_name, dash_name))
    chart = sweep_chart(curves, y_title)
    styled = zip(chart.lines, styles, strict=True)
    lines = [Line(line.name, line.x, line.y, *style) for line, style in styled]
    return replace(chart, lines=lines, legend_title="port" * several)
