"""The peaks of a pattern in a region: a lattice as fine as the aperture needs, then a climb."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from hil.arrays import Booleans, Floats
from hil.patterns import EmbeddedPatterns
from hil.sphere.cuts import find_cuts
from hil.sphere.directions import angles_of, fold_directions, unit_vectors
from hil.sphere.extent import Extent

# The amplitude towards θ and φ; negative where there is no data.
Level = Callable[[Floats, Floats], Floats]
Place = Callable[[Floats, Floats], tuple[Floats, Floats]]

_EDGE_DEG = 2e-6
# A lobe of a pattern of order L is 180°/L wide. It gets four samples.
_STEP_TIMES_ORDER_DEG = 45.0
_CLIMBS = (0.6, 0.3, 0.1)
# A lobe half as wide as usual can hide this much of its amplitude between the samples.
_HIDDEN = 0.5
_MOST_PEAKS = 3000
_MOST_CUTS = 16


@dataclass(frozen=True)
class Region:
    """What lies within both ranges, and at least `beyond_deg` from the direction `center_deg`.

    The range of φ runs upwards from its first value, through 360° if need be.
    """

    theta_deg: tuple[float, float] = (0.0, 180.0)
    phi_deg: tuple[float, float] = (0.0, 360.0)
    center_deg: tuple[float, float] = (0.0, 0.0)
    beyond_deg: float = 0.0

    @property
    def span_deg(self) -> float:
        """The width of the range of φ."""
        start, stop = self.phi_deg
        return 360.0 if stop - start >= 360 else (stop - start) % 360

    def contains(self, theta_deg: Floats, phi_deg: Floats) -> Booleans:
        """Which directions lie inside; the edge does."""
        theta, phi, _ = fold_directions(theta_deg, phi_deg)
        inside = (self.theta_deg[0] - _EDGE_DEG <= theta) & (theta <= self.theta_deg[1] + _EDGE_DEG)
        inside &= (phi - self.phi_deg[0] + _EDGE_DEG) % 360 <= self.span_deg + 2 * _EDGE_DEG
        if self.beyond_deg:
            cosine = unit_vectors(theta, phi)[0] @ unit_vectors(*self.center_deg)[0]
            inside &= cosine <= math.cos(math.radians(self.beyond_deg - _EDGE_DEG))
        return np.asarray(inside)


@dataclass(frozen=True, eq=False)
class _Chart:
    """A lattice (rows, columns) of two angles, which `place` turns into θ and φ.

    A curve has one column, and single points have no `steps` to climb by.
    """

    place: Place
    angles: Floats
    steps: tuple[float, ...]
    inside: Booleans


class PeakSearch:
    """Finds the peaks within a region and along its edges, for any excitation of one array.

    `patterns`, where the array is data, confine the search to what they cover.

    Attributes:
        theta_deg, phi_deg: the lattice's directions.
    """

    def __init__(self, region: Region, extent: Extent, patterns: EmbeddedPatterns | None) -> None:
        self._region, self._extent = region, extent
        self._step = min(2.0, _STEP_TIMES_ORDER_DEG / max(extent.polar, extent.around))
        self._charts = [chart for chart in self._lay_out(patterns) if chart.inside.any()]
        nodes = [chart.place(*chart.angles[:, chart.inside]) for chart in self._charts]
        self.theta_deg, self.phi_deg = np.hstack([np.zeros((2, 0)), *map(np.array, nodes)])

    def peaks(
        self, level: Level, on_lattice: Floats, above: float = math.inf
    ) -> tuple[Floats, Floats, Floats]:
        """θ, φ and level of the highest peak, and of all that may pass `above`, highest first.

        `on_lattice` is the level in the lattice's own directions.
        """
        least, found = _HIDDEN * min(above, on_lattice.max()), []
        ends = np.cumsum([chart.inside.sum() for chart in self._charts])
        for chart, own in zip(self._charts, np.split(on_lattice, ends[:-1]), strict=True):
            values = np.full(chart.inside.shape, -1.0)
            values[chart.inside] = own
            tops = np.flatnonzero(_local_maxima(values, len(chart.steps)) & (values >= least))
            if len(tops := tops[np.argsort(-values.flat[tops], kind="stable")[:_MOST_PEAKS]]):
                found.append(self._climb(chart, chart.angles.reshape(2, -1)[:, tops], level))
        theta, phi, levels = np.hstack(found)
        order = np.argsort(-levels, kind="stable")
        return theta[order], phi[order], levels[order]

    def _climb(self, chart: _Chart, at: Floats, level: Level) -> Floats:
        """Along each angle in turn, to the top of the parabola through three points."""

        def heights(trials: Floats) -> Floats:
            """The power at (trials, 2, peaks)."""
            theta, phi = chart.place(*trials.swapaxes(0, 1).reshape(2, -1))
            values, inside = np.full(len(theta), -1.0), self._region.contains(theta, phi)
            if inside.any():
                values[inside] = level(theta[inside], phi[inside])
            return np.asarray(values * np.abs(values)).reshape(len(trials), -1)

        height, peaks = heights(at[None])[0], np.arange(at.shape[1])
        for share in _CLIMBS:
            for axis, step in enumerate(chart.steps):
                shift = share * step * np.eye(2)[axis, :, None]
                below, above = heights(np.array([at - shift, at + shift]))
                bend = np.maximum(2 * height - below - above, 1e-300)
                top = at + shift * np.clip((above - below) / 2, -2 * bend, 2 * bend) / bend
                tried = np.array([height, below, above, heights(top[None])[0]])
                best = np.argmax(tried, axis=0)
                at = np.array([at, at - shift, at + shift, top])[best, :, peaks].T
                height = tried[best, peaks]
        return np.array([*chart.place(*at), np.sqrt(np.maximum(height, 0))])

    def _lay_out(self, patterns: EmbeddedPatterns | None) -> Iterator[_Chart]:
        region, area = self._region, True
        (top, bottom), left = region.theta_deg, region.phi_deg[0]
        if patterns is not None:
            if patterns.phase != "absolute" or not patterns.covers_sphere:
                yield self._chart(
                    _same, np.array([patterns.theta_deg, patterns.phi_deg])[..., None]
                )
                cuts = find_cuts(patterns)
                area = len({cut.polar for cut in cuts}) == 2 and patterns.grid is not None
                for cut in [] if area else cuts[:_MOST_CUTS]:
                    place = _meridian(cut.fixed_deg) if cut.polar else _ring(cut.fixed_deg)
                    crossings = [top, bottom, -top, -bottom] if cut.polar else region.phi_deg
                    yield from self._curve(place, -180, 180)
                    yield self._chart(place, np.array([crossings, crossings], float)[..., None])
                area &= patterns.phase == "absolute"
                if patterns.theta_deg.max() < 180 - 2 * self._step:
                    bottom = min(bottom, patterns.theta_deg.max())
            if patterns.ground_plane:
                bottom = min(bottom, max(top, 90))
        if region.beyond_deg:
            yield from self._curve(self._rim, 0, 360)
        if not area or bottom < top:
            return
        for theta in {top, bottom}:
            yield from self._curve(_ring(theta), left, left + region.span_deg)
        for phi in {left, left + region.span_deg} if region.span_deg < 360 else ():
            yield from self._curve(_meridian(phi), top, bottom)
        if bottom > top and region.span_deg:
            yield self._area((top, bottom), (left, left + region.span_deg))

    def _area(self, polar: tuple[float, float], around: tuple[float, float]) -> _Chart:
        extent, widest = self._extent, 2.0
        if extent.frame is not None:
            widest = np.clip(min(np.ptp(polar), np.ptp(around)) / 2, 4, 15)
            polar, around = (0, 180), (0, 360)
        wanted = self._step, min(widest, _STEP_TIMES_ORDER_DEG / extent.around)
        axes, steps = [], []
        for (first, last), step in zip((polar, around), wanted, strict=True):
            count = math.ceil((last - first) / step)
            steps.append((last - first) / count)
            axes.append(first + (np.arange(count) + 0.5) * steps[-1])
        return self._chart(extent.directions, np.array(np.meshgrid(*axes, indexing="ij")), *steps)

    def _curve(self, place: Place, first: float, last: float) -> Iterator[_Chart]:
        """The curve, and the points where it leaves the region."""
        along = np.linspace(first, last, math.ceil(2 * (last - first) / self._step) + 1)
        chart = self._chart(place, np.array([along, along])[..., None], self._step / 2)
        yield chart
        inside = chart.inside[:, 0]
        if len(before := np.flatnonzero(inside[1:] != inside[:-1])):
            within, beyond = along[before + inside[before + 1]], along[before + inside[before]]
            for _ in range(22):
                middle = (within + beyond) / 2
                kept = self._region.contains(*place(middle, middle))
                within, beyond = np.where(kept, middle, within), np.where(kept, beyond, middle)
            yield self._chart(place, np.array([within, within])[..., None])

    def _chart(self, place: Place, angles: Floats, *steps: float) -> _Chart:
        inside = self._region.contains(*place(*angles.reshape(2, -1)))
        return _Chart(place, angles, steps, inside.reshape(angles.shape[1:]))

    def _rim(self, turn_deg: Floats, _: Floats) -> tuple[Floats, Floats]:
        radial, along, across = unit_vectors(*self._region.center_deg)
        outward = unit_vectors(self._region.beyond_deg, turn_deg)[0]
        return angles_of(outward @ np.array([along, across, radial]))


def _same(theta_deg: Floats, phi_deg: Floats) -> tuple[Floats, Floats]:
    return theta_deg, phi_deg


def _ring(theta_deg: float) -> Place:
    return lambda phi_deg, _: (np.full(len(phi_deg), float(theta_deg)), phi_deg)


def _meridian(phi_deg: float) -> Place:
    return lambda theta_deg, _: (theta_deg, np.full(len(theta_deg), float(phi_deg)))


def _local_maxima(values: Floats, dimensions: int) -> Booleans:
    from scipy.ndimage import maximum_filter

    size = [3 if axis < dimensions else 1 for axis in range(2)]
    return np.asarray(values >= maximum_filter(values, size, mode="nearest"))
