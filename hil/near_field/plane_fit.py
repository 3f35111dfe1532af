"""The classical transform of a regular plane, at one frequency."""

from functools import cached_property

import numpy as np

from hil.arrays import Booleans, Complexes, Floats
from hil.near_field.plane import Plane
from hil.near_field.support import TRIED
from hil.polarization import polarization_vector
from hil.sphere.directions import angles_of, unit_vectors
from hil.sphere.waves.motion import reversed_waves, turn_waves
from hil.sphere.waves.transforms import far_field_of
from hil.units import amplitude_db, wavenumber

# Where the probe is this much weaker than at its best, its errors would be all that is left.
_PROBE_NULL = 10 ** (-25 / 20)
_WIDEST_DEG = 80.0
# Of the power that reaches the plane through the origin, this share may lie beyond each side.
_BEYOND_APERTURE = 0.01


class PlaneFit:
    """e(r̂)·p(−r̂) = −(k²/π) cos θ Δx Δy Σ S21 exp(+jk r̂·R), for each turn of the probe.

    Two turns give θ̂ and φ̂. One gives the Ludwig-3 component along the probe, in the θ̂ slot, as
    if the antenna had no other.
    """

    def __init__(
        self, plane: Plane, probe: Complexes, frequency_hz: float, readings: Complexes
    ) -> None:
        self.plane, self.probe, self.frequency_hz = plane, probe, frequency_hz
        self._readings, self._k = readings, wavenumber(frequency_hz)

    def field_from(self, readings: Complexes, theta_deg: Floats, phi_deg: Floats) -> Complexes:
        """The far field (columns, directions, 2) that readings (columns, poses) would give."""
        import finufft

        plane, (turns, *shape) = self.plane, self.plane.index.shape
        u, v, w = local = plane.frame.T @ _outward(theta_deg, phi_deg)
        grids = np.take(readings, plane.index, axis=1).reshape(-1, *shape)
        phases = self._k * plane.steps_m[0] * u, self._k * plane.steps_m[1] * v
        sums = finufft.nufft2d2(*phases, grids, eps=1e-5, isign=1, nthreads=1, upsampfac=1.25)
        middle_m = plane.first_m + np.append(plane.steps_m * (np.array(shape) // 2), 0)
        factor = -(self._k**2) / np.pi * plane.steps_m.prod() * w
        factor = factor * np.exp(1j * (self._k * middle_m @ local))
        seen = self._seen(self.probe, theta_deg, phi_deg)
        return _unmixed(sums.reshape(-1, turns, len(w)), seen, factor)

    def _seen(self, probe: Complexes, theta_deg: Floats, phi_deg: Floats) -> Complexes:
        """p(−r̂) for each turn (turns, directions, 2); for a single turn, its co-polar part."""
        turns = self.plane.turns
        seen = far_field_of(reversed_waves(turn_waves(probe[None], turns)), theta_deg, phi_deg)
        if len(turns) == 2:
            return seen
        outward, *across = unit_vectors(theta_deg, phi_deg)
        frame = turns[0] * [1, -1, -1]
        theta, phi = angles_of(outward @ frame)
        own = np.array(unit_vectors(theta, phi)[1:]) @ frame.T
        co_polar = np.einsum("dc,cdx->dx", polarization_vector("ludwig3-x", phi), own)
        return np.asarray(np.einsum("tdc,cdx,dx->td", seen, across, co_polar)[..., None] * [1, 0])

    def readings_of(self, probe: Complexes, shift_m: Floats) -> Complexes:
        """What another probe, moved by `shift_m` (3,), reads (ports, poses) of the antenna."""
        spectrum, kx, ky = self.plane.spectrum(self._readings)
        u, v = np.broadcast_arrays(kx / self._k, ky / self._k)
        visible = np.hypot(u, v) < np.sin(np.radians(_WIDEST_DEG))
        u, v = u[visible], v[visible]
        outward = np.stack([u, v, np.sqrt(1 - u**2 - v**2)], axis=1) @ self.plane.frame.T
        ours, theirs = (self._seen(waves, *angles_of(outward)) for waves in (self.probe, probe))
        delay = np.exp(-1j * self._k * outward @ shift_m) * _strong(ours)
        field = _unmixed(spectrum[..., visible], ours, delay)
        spectrum[:] = 0
        spectrum[..., visible] = np.einsum("pdc,tdc->ptd", field, theirs)
        return self.plane.readings(spectrum)

    @cached_property
    def edge_db(self) -> float:
        """The strongest reading on the plane's edge, under the strongest of all."""
        levels = np.abs(self._readings).max(axis=0)[self.plane.index]
        edge = max(levels[:, [0, -1]].max(), levels[..., [0, -1]].max())
        return float(amplitude_db(max(edge / levels.max(), 1e-15)))

    def aperture_m(self) -> Floats:
        """The corners (4, 3) of the part of the parallel plane through the origin that radiates."""
        plane = self.plane
        back = plane.moved(self._readings, self.frequency_hz, -plane.first_m[2])
        power = np.sum(np.abs(back) ** 2, axis=0)[plane.index].sum(axis=0)
        ends = []
        for axis in (0, 1):
            shares = np.cumsum(power.sum(axis=1 - axis)) / power.sum()
            steps = np.searchsorted(shares, [_BEYOND_APERTURE, 1 - _BEYOND_APERTURE])
            ends.append(plane.first_m[axis] + plane.steps_m[axis] * steps)
        return np.asarray([(x, y, 0) for x in ends[0] for y in ends[1]] @ plane.frame.T)

    def supported(self, points_m: Floats, radius_m: float = 0.0) -> Booleans:
        """Which of `TRIED` pass through the plane from all within `radius_m` of the points,
        alias with no other direction, and are seen by the probe."""
        plane = self.plane
        *sines, cosine = plane.frame.T @ _outward(*TRIED)
        kept = cosine > np.cos(np.radians(_WIDEST_DEG + 0.1))
        points = points_m @ plane.frame
        for axis, sine in enumerate(sines):
            slope = sine / cosine.clip(min=0.01)
            hits = points[:, axis, None] + (plane.first_m[2] - points[:, 2, None]) * slope
            margin = radius_m * np.hypot(1, slope) - plane.steps_m[axis] / 2
            kept &= hits.min(axis=0) - margin >= plane.first_m[axis]
            kept &= hits.max(axis=0) + margin <= plane.last_m[axis]
            kept &= np.abs(sine) <= 2 * np.pi / (self._k * plane.steps_m[axis]) - 1
        if kept.any():
            kept[kept] = _strong(self._seen(self.probe, TRIED[0][kept], TRIED[1][kept]))
        return np.asarray(kept)


def _outward(theta_deg: Floats, phi_deg: Floats) -> Floats:
    theta, phi = np.radians(theta_deg), np.radians(phi_deg)
    sine = np.sin(theta)
    return np.array([sine * np.cos(phi), sine * np.sin(phi), np.cos(theta)])


def _strong(seen: Complexes) -> Booleans:
    singular = np.linalg.svd(seen.swapaxes(0, 1), compute_uv=False)
    return np.asarray(singular[:, -1] > _PROBE_NULL * singular.max())


def _unmixed(products: Complexes, seen: Complexes, factor: Complexes) -> Complexes:
    """`factor` times e (columns, directions, 2), from e·p (columns, turns, directions)."""
    field = np.zeros((len(products), products.shape[2], 2), complex)
    if len(seen) == 1:
        field[..., 0] = products[:, 0] * (factor / (seen[0, :, 0] + 1e-300))
        return field
    (a, b), (c, d) = seen.swapaxes(1, 2)
    scale = factor / (a * d - b * c + 1e-300)
    field[..., 0] = (d * products[:, 0] - b * products[:, 1]) * scale
    field[..., 1] = (a * products[:, 1] - c * products[:, 0]) * scale
    return field
