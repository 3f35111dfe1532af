"""Patterns as charts: cuts, maps and surfaces."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import NamedTuple

import numpy as np

from hil.arrays import Floats
from hil.errors import InputError, argument, require_positive, warn
from hil.figures.planes import principal_planes
from hil.figures.radiators import Drawn, Radiators, as_radiators
from hil.plots.charts import (
    LEVEL_TITLES,
    RANGE_DB,
    Line,
    LineChart,
    MapChart,
    Span,
    SurfaceChart,
    angle_axis,
    level_range,
)
from hil.sphere.cuts import Cut, find_cuts, main_cut
from hil.sphere.directions import grid_directions, unit_vectors

_NORMALIZED = {"peak": "level relative to the peak, dB", "each": "level relative to each peak, dB"}
_FINEST_STEP_DEG = 0.5
_BLOCK_VALUES = 1_000_000


@dataclass(frozen=True)
class Levels:
    """The level axis: `range_db` long, and ending at `top_db` or else just above the peak.

    `normalize` is ``none``; ``peak``, which puts the highest level drawn at 0 dB; or ``each``,
    which does so for each port or beam, and keeps its cuts and polarisations in proportion.
    The ``cross`` polarisation is relative to the peak of ``co``, drawn or not.
    """

    range_db: float = RANGE_DB
    top_db: float | None = None
    normalize: str = "none"

    def __post_init__(self) -> None:
        require_positive(range_db=self.range_db)
        if self.top_db is not None and not np.isfinite(self.top_db):
            raise InputError(f"{argument('top_db')} must be a level in dB")
        if self.normalize not in ("none", *_NORMALIZED):
            raise InputError(f"{argument('normalize')} is none, peak or each")

    def span(self, levels_db: Floats) -> Span:
        """The bottom and top of the axis for these levels, which are already normalised."""
        if self.top_db is None and self.normalize == "none":
            return level_range(levels_db, self.range_db)
        return (self.top_db or 0.0) - self.range_db, self.top_db or 0.0

    def title(self, sources: Sequence[Radiators]) -> str:
        """The axis's title. It warns of levels that cannot be compared."""
        titles = list(dict.fromkeys(LEVEL_TITLES[one.patterns.scale] for one in sources))
        if len(titles) > 1 and self.normalize != "each":
            warn(
                f"the sources' levels are of different kinds ({'; '.join(titles)}); "
                f"{argument('normalize', 'each')} compares their shapes"
            )
        return _NORMALIZED.get(self.normalize) or " or ".join(titles)


ABSOLUTE = Levels()


class _Curve(NamedTuple):
    source: int
    radiator: int
    cut: str
    polarization: str
    angles_deg: Floats
    levels_db: Floats


def default_cut(source: Radiators) -> Cut | None:
    """A cut through the peak; None if the data's directions form no cut."""
    cuts = find_cuts(source.samples)
    return main_cut(source.samples, cuts) if cuts else None


def cut_chart(
    drawn: Drawn,
    cuts: Sequence[Cut | str] = (),
    polarizations: Sequence[str] = ("best",),
    *,
    polar: bool = False,
    levels: Levels = ABSOLUTE,
) -> LineChart:
    """A line for each port or beam of each source, in each cut and each polarisation.

    A cut is a `Cut`, or ``E`` or ``H`` for each radiator's own plane, with angles counted from
    its boresight; by default it goes through the first source's peak. A polarisation is ``best``
    (the whole field), ``co``, ``cross``, or a name such as ``rhcp``.

    Example: ``cut_chart(patterns, ["E", "H"], ["co", "cross"], polar=True)``.
    """
    sources = as_radiators(drawn)
    if not cuts:
        if (cut := default_cut(sources[0])) is None:
            raise InputError(
                f"{sources[0].patterns.origin or 'patterns'}: its directions form no cut; choose "
                f"one with {argument('phi_deg')} or {argument('theta_deg')}, or draw a map"
            )
        cuts = [cut]
    x_title = _angle_title(cuts)
    if {"co", "cross"} & set(polarizations):
        _warn_of_unlike_co(sources)
    unseen = ["co"] * ("cross" in polarizations and "co" not in polarizations)
    curves = [
        curve._replace(source=index)
        for index, source in enumerate(sources)
        for cut in cuts
        for curve in _curves(source, cut, [*polarizations, *unseen])
    ]
    curves = _normalized(curves, levels.normalize)
    curves = [one for one in curves if one.polarization.partition(" ")[0] not in unseen]
    lines = _lines(sources, curves, len(cuts) > 1)
    axis = angle_axis(polar, any(isinstance(cut, str) or cut.polar for cut in cuts))
    span = levels.span(np.concatenate([line.y for line in lines]))
    ports = any(one.weights is None and len(one.names) > 1 for one in sources)
    return LineChart(lines, x_title, levels.title(sources), span, axis, "", "port" * ports)


def _warn_of_unlike_co(sources: Sequence[Radiators]) -> None:
    named = dict.fromkeys("/".join(sorted(set(one.polarizations("co")))) for one in sources)
    if len(named) > 1:
        warn(
            f"co is another polarisation in each source ({' and '.join(named)}), so their lines "
            f"may differ for that alone; name one for all with {argument('polarization')}"
        )


def _angle_title(cuts: Sequence[Cut | str]) -> str:
    if unknown := [cut for cut in cuts if isinstance(cut, str) and cut not in ("E", "H")]:
        raise InputError(f"{unknown[0]!r} is no plane; use E or H")
    fixed = [cut for cut in cuts if isinstance(cut, Cut)]
    if not fixed:
        return "angle from boresight, °" + f" ({cuts[0]} plane)" * (len(cuts) == 1)
    if len(fixed) < len(cuts):
        raise InputError(
            f"{argument('plane')} counts angles from boresight, and cannot share a figure with "
            f"{argument('phi_deg')} or {argument('theta_deg')}"
        )
    if len(fixed) == 1:
        return fixed[0].axis_title
    return " or ".join(sorted({"θ" if cut.polar else "φ" for cut in fixed})) + ", °"


def _curves(source: Radiators, cut: Cut | str, polarizations: Sequence[str]) -> Iterator[_Curve]:
    label = f"{cut} plane" if isinstance(cut, str) else cut.label
    if isinstance(cut, str):
        finest = np.diff(np.unique(source.patterns.theta_deg)).min(initial=_FINEST_STEP_DEG)
        angles: Floats = np.linspace(-180, 180, 2 * round(180 / max(finest, 0.05)) + 1)
        ports = [source.samples.take_ports([n]) for n in range(len(source.names))]
        paths = [principal_planes(port)[cut].directions(angles) for port in ports]
        fields = [source.take([n]).field(*path)[0] for n, path in enumerate(paths)]
        field, phi = np.array(fields), np.array([path[1] for path in paths])
    else:
        angles = cut.angles(source.patterns, 1.0 if source.weights is None else _FINEST_STEP_DEG)
        theta, phi = cut.directions(angles)
        field = source.field(theta, phi)
    if (np.count_nonzero(~np.isnan(field[..., 0]), axis=1) < 1 + 4 * isinstance(cut, str)).any():
        where = f"in the {label}" if isinstance(cut, str) else f"at {label}"
        raise InputError(f"{source.patterns.origin or 'patterns'}: the data has no cut {where}")
    for wanted in polarizations:
        rows = zip(source.polarizations(wanted), source.levels_db(field, phi, wanted), strict=True)
        for index, (name, row) in enumerate(rows):
            named = name if name == wanted else f"{wanted} ({name})"
            total = "total" * (len(polarizations) > 1)
            yield _Curve(0, index, label, total if wanted == "best" else named, angles, row)


def _peak(levels_db: Floats) -> float:
    finite = levels_db[np.isfinite(levels_db)]
    return float(finite.max()) if finite.size else -np.inf


def _normalized(curves: list[_Curve], normalize: str) -> list[_Curve]:
    if normalize == "none":
        return curves
    keys = [curve[:2] if normalize == "each" else () for curve in curves]
    peaks: dict[object, float] = {}
    for key, curve in zip(keys, curves, strict=True):
        peaks[key] = max(peaks.get(key, -np.inf), _peak(curve.levels_db))
    return [
        curve._replace(levels_db=curve.levels_db - np.nan_to_num(peaks[key], neginf=0))
        for key, curve in zip(keys, curves, strict=True)
    ]


def _lines(sources: Sequence[Radiators], curves: list[_Curve], name_cuts: bool) -> list[Line]:
    """Colour tells apart the first thing that varies, and dashes the others."""
    curves = sorted(curves, key=lambda curve: curve[:2])
    several = any(len(source.names) > 1 for source in sources)
    colors: dict[object, int] = {}
    dashes: dict[object, int] = {}
    lines = []
    for curve in curves:
        source = sources[curve.source]
        radiator = source.names[curve.radiator] * (several or source.weights is not None)
        texts = (radiator, source.label, curve.cut * name_cuts, curve.polarization)
        part = curve.polarization.partition(" ")[0]  # each port may have its own co-polar name
        varies = (several, len(sources) > 1, name_cuts, True)
        first, *others = compress((curve.radiator, curve.source, curve.cut, part), varies)
        color_name, *dash_names = compress((*texts[:3], part), varies)
        color = colors.setdefault(first, len(colors))
        dash = dashes.setdefault(tuple(others), len(dashes))
        name, dash_name = (", ".join(filter(None, some)) for some in (texts, dash_names))
        lines.append(Line(name, *curve[-2:], color, dash, color_name, dash_name))
    return lines


def map_chart(
    drawn: Drawn, polarization: str = "best", *, levels: Levels = ABSOLUTE, step_deg: float = 1.0
) -> MapChart:
    """The level over θ and φ of one port, or the highest of several ports or beams.

    Data that covers no area, such as a few cuts, is shown as its own points.

    Example: ``map_chart(patterns.take_ports([0]), "rhcp")``.
    """
    sources = as_radiators(drawn)
    if len(sources) > 1:
        raise InputError("a map or a 3D pattern shows one source at one frequency; overlay cuts")
    (source,) = sources
    if levels.normalize == "each" and len(source.names) > 1:
        raise InputError(f"a map of several has one peak; give {argument('normalize', 'peak')}")
    thetas, phis = _map_angles(source, step_deg)
    theta, phi = grid_directions(thetas, phis)
    count = 1 + len(source.names) * len(phi) // _BLOCK_VALUES
    blocks = np.array_split(np.array([theta, phi]), count, axis=1)
    highest = [source.levels_db(source.field(t, p), p, polarization).max(axis=0) for t, p in blocks]
    values = np.concatenate(highest).reshape(len(thetas), len(phis))
    known = ~np.isnan(values)
    if not (known[1:, 1:] & known[:-1, 1:] & known[1:, :-1] & known[:-1, :-1]).any():
        thetas, phis = source.samples.theta_deg, source.samples.phi_deg
        values = source.levels_db(source.samples.field[:, 0], phis, polarization).max(axis=0)
    if levels.normalize != "none":
        co = map_chart(source, "co", step_deg=step_deg) if polarization == "cross" else None
        values = values - np.nan_to_num(_peak(co.levels_db if co else values), neginf=0)
        levels = replace(levels, normalize="peak")
    title = levels.title(sources)
    if polarization != "best":
        title = f"{' or '.join(dict.fromkeys(source.polarizations(polarization)))} {title}"
    if (count := len(source.names)) > 1:
        title = f"the highest of {count} {'ports' if source.weights is None else 'beams'}: {title}"
    return MapChart(thetas, phis, values, title, levels.span(values))


def _map_angles(source: Radiators, step_deg: float) -> list[Floats]:
    """Equal steps in θ and φ, and finer samples near the peak, which the steps could miss."""
    samples, angles = source.samples, list[Floats]()
    power = np.sum(np.abs(samples.field[:, 0]) ** 2, axis=-1).max(axis=0)
    for own, end in ((samples.theta_deg, 180), (samples.phi_deg, 360)):
        steps: Floats = np.linspace(0, end, round(end / step_deg) + 1)
        distinct = np.unique(own)
        if samples.grid and np.diff(distinct).min(initial=step_deg) < 0.99 * step_deg:
            nearest = np.argsort(np.abs(distinct - own[np.argmax(power)]))
            steps = np.union1d(steps, distinct[nearest[: len(steps) // 2]])
        angles.append(steps)
    return angles


def surface_chart(
    drawn: Drawn, polarization: str = "best", *, levels: Levels = ABSOLUTE, step_deg: float = 3.0
) -> SurfaceChart | MapChart:
    """What `map_chart` shows, in 3D. Data that covers no area stays a map of points."""
    flat = map_chart(drawn, polarization, levels=levels, step_deg=step_deg)
    if flat.levels_db.ndim == 1:
        return flat
    radii = np.maximum(flat.levels_db - flat.level_range[0], 0)
    outwards = unit_vectors(flat.theta_deg[:, None], flat.phi_deg)[0]
    points = np.moveaxis(outwards, -1, 0) * radii
    return SurfaceChart(points, flat.levels_db, flat.level_title, flat.level_range)
