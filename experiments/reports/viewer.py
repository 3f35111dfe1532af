"""Pack patterns for the report's viewer, thinned so that the page stays small."""

import base64
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from experiments.reports.page import PatternViewer
from hil.arrays import Floats, Integers
from hil.patterns import EmbeddedPatterns
from hil.plots.cuts import LEVEL_TITLES, RANGE_DB, level_range
from hil.plots.style import LEVEL_SCALE, TEMPLATE, plain_text
from hil.polarization import available_polarizations
from hil.sphere.cuts import Cut, find_cuts, main_cut
from hil.sphere.directions import sphere_directions
from hil.sphere.kernels import find_holes
from hil.sphere.spectrum import pole_sign
from hil.text_table import format_cell
from hil.units import amplitude_db, format_frequency

# A sample takes four 16-bit numbers, so this is 9.6 MB of text.
_MOST_SAMPLES = 900_000
_FEWEST_FREQUENCIES = 5
_SMOOTH_STEP_DEG = 5.0
# From fine to coarse: the most rings of the surface, cuts of each kind, and points on a cut.
_DETAILS = ((46, 37, 1441), (37, 13, 721), (19, 5, 361), (13, 3, 91))
_LABELS = {
    "theta": "θ",
    "phi": "φ",
    "ludwig3-x": "Ludwig-3 x",
    "ludwig3-y": "Ludwig-3 y",
    "rhcp": "RHCP",
    "lhcp": "LHCP",
}


def pattern_viewer(
    patterns: EmbeddedPatterns, first: int, figures: Mapping[str, Floats] | None = None
) -> PatternViewer:
    """The viewer, opening at the frequency with index `first`; its caption says what is thinned.

    `figures`, each (ports, frequencies) under its heading, follow its selectors.
    """
    shown = patterns.take_frequencies([first])
    remarks = []
    if resampled := _is_coarse(shown):
        shown = _resampled(shown)
        remarks.append(
            f"Drawn in {_SMOOTH_STEP_DEG:g}° steps, interpolated from the data's "
            f"{len(patterns.theta_deg)} directions."
        )
    all_cuts, count = find_cuts(shown), len(patterns.frequencies_hz)
    main = main_cut(shown, all_cuts) if all_cuts else None
    for rings, most_cuts, points in _DETAILS:
        cuts = _some_cuts(all_cuts, main, most_cuts)
        paths = [_path(shown, cut, points) for cut in cuts]
        surface = _surface(shown, rings) if len({cut.polar for cut in all_cuts}) == 2 else None
        loose = _spread(len(shown.theta_deg), 2 * rings**2)
        # Directions that form neither a surface nor a few cuts are drawn as points.
        scattered = surface is None and 2 * sum(len(s) for _, s in paths) < len(loose)
        drawn = [samples for _, samples in paths] + [loose] * scattered
        used = np.unique(np.concatenate(drawn + ([] if surface is None else [surface.ravel()])))
        used = used[used >= 0]
        room = _MOST_SAMPLES // (patterns.ports * len(used))
        if room >= min(count, _FEWEST_FREQUENCIES):
            break
    kept = _spread(count, max(room, 1))
    kept[np.argmin(np.abs(kept - first))] = first
    selected = patterns.take_frequencies(kept.tolist())
    field = (_resampled(selected) if resampled else selected).field[:, :, used]
    if len(kept) < count:
        remarks.append(f"To keep the page small, {len(kept)} of {count} frequencies are shown.")
    if np.delete(shown.theta_deg % 180, used).any():  # a pole stands in the data many times
        remarks.append(
            f"The directions are thinned to {len(used)} of {len(shown.theta_deg)}, "
            "so a narrow peak or null may be missed."
        )

    def renumbered(samples: Integers) -> Any:
        return np.where(samples < 0, -1, np.searchsorted(used, samples)).tolist()

    parts = np.ascontiguousarray(field).view(float)
    steps = np.abs(parts).max(axis=(2, 3), initial=1e-300) / 32767
    peaks_db = amplitude_db(np.linalg.norm(field, axis=3).max(axis=2).T + 1e-30)
    names = available_polarizations(patterns)
    whole = "as given" if patterns.components == "unknown" else "total"
    polarizations = [{"name": "total", "label": whole}] * (len(names) != 1)
    views = ["polar", "cartesian"] * bool(cuts) + ["surface"] * (surface is not None or scattered)
    data = {
        "field": _packed(np.round(parts / steps[..., None, None]), "<i2"),
        "steps": steps.ravel().tolist(),
        "theta_deg": _packed(shown.theta_deg[used], "<f4"),
        "phi_deg": _packed(shown.phi_deg[used], "<f4"),
        "ports": patterns.port_names,
        "legend": [plain_text(_shortened(name)) for name in patterns.port_names],
        "frequencies": [format_frequency(f) for f in selected.frequencies_hz],
        "figure_names": list(figures or ()),
        "figures": [
            [
                "|".join(format_cell(one[port, n]) for one in (figures or {}).values())
                for port in range(patterns.ports)
            ]
            for n in kept
        ],
        "first_frequency": kept.tolist().index(first),
        "polarizations": polarizations + [{"name": n, "label": _LABELS[n]} for n in names],
        "cuts": [
            vars(cut)
            | {"label": cut.label, "axis_title": cut.axis_title}
            | {"angles": angles.round(3).tolist(), "samples": renumbered(samples)}
            for cut, (angles, samples) in zip(cuts, paths, strict=True)
        ],
        "first_cut": cuts.index(main) if main else -1,
        "surface": [] if surface is None else renumbered(surface),
        "views": views + ["phase"] * (bool(cuts) and patterns.phase == "absolute"),
        "turns_at_pole": pole_sign(patterns) < 0,
        "tops_db": [[level_range(peak[None])[1] for peak in ports] for ports in peaks_db],
        "range_db": RANGE_DB,
        "level_title": LEVEL_TITLES[patterns.scale],
        "colorscale": LEVEL_SCALE,
        "template": TEMPLATE.to_plotly_json(),
    }
    if surface is not None:
        remarks.insert(0, f"In 3D the radius spans {RANGE_DB:g} dB; drag to turn it.")
    return PatternViewer(data, " ".join(remarks))


def _is_coarse(patterns: EmbeddedPatterns) -> bool:
    if not patterns.covers_sphere or patterns.phase != "absolute" or patterns.grid is None:
        return False
    gaps = np.append(np.diff(patterns.grid.theta_deg), np.diff(patterns.grid.phi_deg))
    return bool(gaps.min() > _SMOOTH_STEP_DEG + 0.01)


def _resampled(patterns: EmbeddedPatterns) -> EmbeddedPatterns:
    theta, phi = sphere_directions(_SMOOTH_STEP_DEG)
    if patterns.ground_plane:
        theta, phi = theta[theta <= 90], phi[theta <= 90]
    return replace(patterns, field=patterns.field_at(theta, phi), theta_deg=theta, phi_deg=phi)


def _spread(count: int, most: int) -> Integers:
    """At most `most` indices below `count`, evenly spread, with both ends."""
    return np.unique(np.linspace(0, count - 1, min(count, most)).round().astype(int))


def _some_cuts(cuts: list[Cut], main: Cut | None, most: int) -> list[Cut]:
    kept = {main}
    for polar in (True, False):
        kind = [cut for cut in cuts if cut.polar == polar]
        if len(kind) > most:
            fixed = np.array([cut.fixed_deg for cut in kind])
            kind = [kind[np.argmin(abs(fixed - angle))] for angle in np.linspace(0, 180, most)[:-1]]
        kept.update(kind)
    return [cut for cut in cuts if cut in kept]


def _path(patterns: EmbeddedPatterns, cut: Cut, most: int) -> tuple[Floats, Integers]:
    return _joined(*cut.samples(patterns), most)


def _joined(angles: Floats, samples: Integers, most: int) -> tuple[Floats, Integers]:
    """Thinned angles and samples round a circle: closed if it is whole, with −1 in each hole."""
    if angles[-1] - angles[0] == 360:
        angles, samples = angles[1:], samples[1:]
    holes = find_holes(angles, 61.0)
    kept = np.union1d(_spread(len(angles), most), np.flatnonzero(holes | np.roll(holes, 1)))
    angles, samples, holes = angles[kept], samples[kept], holes[kept]
    breaks = np.flatnonzero(holes[:-1]) + 1
    angles, samples = np.insert(angles, breaks, angles[breaks]), np.insert(samples, breaks, -1)
    if holes[-1]:
        return angles, samples
    return np.append(angles[-1] - 360, angles), np.append(samples[-1], samples)


def _surface(patterns: EmbeddedPatterns, rings: int) -> Integers | None:
    if (grid := patterns.grid) is None:
        return None
    columns = _joined(grid.phi_deg, np.arange(len(grid.phi_deg)), 2 * rings)[1]
    rows = grid.index[_spread(len(grid.theta_deg), rings)]
    return np.where(columns < 0, -1, rows[:, columns])


def _shortened(name: str) -> str:
    return name if len(name) <= 16 else f"{name[:9]}…{name[-6:]}"


def _packed(values: NDArray[Any], dtype: str) -> str:
    return base64.b64encode(values.astype(dtype).tobytes()).decode("ascii")
