"""Where the probe stands as seen from the array's elements, and where else it can be put."""

import math
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from experiments.bench.file import BenchFile
from experiments.campaigns.probe import range_of
from experiments.tuning.places import Place, direction_places
from hil.arrays import Complexes, Floats
from hil.errors import InputError
from hil.sphere.directions import angles_of, unit_vectors
from hil.sphere.point_sources import element_fields, own_curvature
from hil.units import wavenumber

# A driven element induces about this share of its current on one that is a wavelength away.
_COUPLING = 0.12
_MOST_COUPLING = 0.6
# Currents across the probe's polarisation, and around an element's centre, count in so far as
# they differ between elements: what all share changes no null.
_UNLIKE = 0.2
_CROSSED = 0.1
_WIDEST_DEG = 70.0
_SPHERE_POINTS = 400


def probe_vectors(places: Sequence[Place]) -> tuple[Floats, Floats]:
    """Each place's direction, and the probe's polarisation there, both (places, 3)."""
    outward, theta_hat, phi_hat = unit_vectors(*np.array([p.direction for p in places]).T)
    slant = np.radians([place.slant_deg for place in places])[:, None]
    return outward, np.cos(slant) * theta_hat + np.sin(slant) * phi_hat


@dataclass(frozen=True, eq=False)
class Geometry:
    """An array of small elements at `positions_m` (channels, 3), on the range of `bench`."""

    bench: BenchFile
    positions_m: Floats
    frequency_hz: float

    @property
    def distance_m(self) -> float:
        return range_of(self.bench).distance_m

    @property
    def wavenumber(self) -> float:
        return float(wavenumber(self.frequency_hz))

    @property
    def reach_m(self) -> float:
        return float(np.linalg.norm(self.positions_m, axis=1).max())

    @property
    def has_room(self) -> bool:
        """Whether the probe is at least a wavelength beyond every element."""
        return self.distance_m > self.reach_m + 2 * np.pi / self.wavenumber

    @property
    def centres_m(self) -> Floats:
        """The elements, and then their images in a ground plane."""
        images = [self.positions_m * [1, 1, -1]] * self.bench.settings.array.ground_plane
        return np.concatenate([self.positions_m, *images])

    def shares(self) -> Floats:
        """(channels, centres), the rms current that each channel drives on each element."""
        count = len(self.positions_m)
        apart = np.linalg.norm(self.positions_m[:, None] - self.positions_m, axis=-1)
        induced = _COUPLING * 2 * np.pi / np.maximum(self.wavenumber * apart, 1e-9)
        shares = np.where(np.eye(count, dtype=bool), 1, np.minimum(induced, _MOST_COUPLING))
        return np.tile(shares, len(self.centres_m) // count)

    def fields(self, places: Sequence[Place]) -> Complexes:
        """(places + 1, centres, currents): at the probe, and last far away towards `places[0]`.

        An element's own curvature stays in the far field. No cut can remove it, and since like
        elements share it, it changes neither a level nor a null.
        """
        (outward, along), k = probe_vectors(places), self.wavenumber
        near = element_fields(self.centres_m, outward, along, self.distance_m, k)
        far = element_fields(self.centres_m, outward[:1], along[:1], math.inf, k)
        fields = np.concatenate([near, far * own_curvature(outward[0], self.distance_m, k)])
        leaning = _CROSSED * np.eye(3) + (1 - _CROSSED) * np.outer(along[0], along[0])
        fields[..., 3:] *= _UNLIKE
        return np.asarray(fields.reshape(-1, 3) @ leaning).reshape(fields.shape)

    def delays(self, outward: Floats, near: bool) -> Complexes:
        """(directions, channels), the field of a point at each element: at the probe, or far."""
        if not near:
            return np.asarray(np.exp(1j * self.wavenumber * outward @ self.positions_m.T))
        lengths = np.linalg.norm(self.distance_m * outward[:, None] - self.positions_m, axis=-1)
        late = np.exp(-1j * self.wavenumber * (lengths - self.distance_m))
        return np.asarray(late * self.distance_m / lengths)

    def around(self, centre: Place) -> list[Place]:
        """Places over the array's angular size and a few Fresnel zones about `centre`."""
        zone = math.sqrt(2 * np.pi / self.wavenumber / self.distance_m)
        span = min(1.2 * self.reach_m / self.distance_m + 1.5 * zone, math.radians(_WIDEST_DEG))
        outward = probe_vectors([centre])[0][0]
        ways = turning_ways(self.bench, centre)
        steps = np.linspace(-span, span, 41 if len(ways) == 1 else 15)
        offsets = np.reshape(np.meshgrid(*[steps] * len(ways)), (len(ways), -1)).T @ ways
        sizes = np.linalg.norm(offsets, axis=1, keepdims=True)
        directions = np.cos(sizes) * outward + np.sinc(sizes / np.pi) * offsets
        found = reachable(self.bench, directions[sizes[:, 0] > 1e-9], centre)
        # Going the long way round would take time, and bend the cables.
        return [place for place in found if _turn_deg(place, centre) <= 135]


def turning_ways(bench: BenchFile, place: Place) -> Floats:
    """Unit vectors (1 or 2, 3) along which the mount can move a place's direction."""
    range_ = range_of(bench)
    assert place.direction is not None
    outward, *across = unit_vectors(*place.direction)
    if range_.mount == "turntable":
        return np.cross(range_.home[1], outward)[None]
    return np.array(across)


def all_round(bench: BenchFile, like: Place) -> list[Place]:
    """Places in every direction that the mount can reach, but for those behind the mast."""
    range_ = range_of(bench)
    if range_.mount == "turntable":
        turns = np.radians(np.arange(-177, 178, 3))[:, None]
        return reachable(
            bench, np.cos(turns) * range_.home[2] + np.sin(turns) * range_.home[0], like
        )
    index = np.arange(_SPHERE_POINTS) + 0.5
    polar_deg = np.degrees(np.arccos(1 - 2 * index / _SPHERE_POINTS))
    directions = unit_vectors(polar_deg, index * 180 * (3 - math.sqrt(5)))[0]
    away = range_.home[2 if range_.mount == "roll-over-azimuth" else 1]
    return reachable(bench, directions[directions @ away > -0.5], like)


def reachable(bench: BenchFile, directions: Floats, like: Place) -> list[Place]:
    """A place with the probe of `like` for each of `directions` (count, 3) that has one."""
    found = []
    for theta, phi in np.round(angles_of(directions), 2).T.tolist():
        ways = list(_ways_to(bench, [(theta, phi), (-theta, round(phi - 180, 2))], like))
        if ways and (theta < 90 or not bench.settings.array.ground_plane):
            found.append(min(ways, key=lambda place: round(_turn_deg(place, like), 3)))
    return found


def _ways_to(
    bench: BenchFile, directions: Sequence[tuple[float, float]], like: Place
) -> Iterable[Place]:
    two_ways = range_of(bench).mount == "roll-over-azimuth"
    for direction in directions[: 1 + two_ways]:
        with suppress(InputError):
            yield from direction_places(bench, [direction], like.probe)


def _turn_deg(place: Place, start: Place) -> float:
    return max(abs(angle - start.axes[axis]) for axis, angle in place.axes.items())
