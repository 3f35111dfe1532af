"""Lines and panels of short dipoles in any orientation, and their patterns by a padded FFT.

The FFT and a dense scatter of directions share nothing with the library's search for peaks.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import map_coordinates
from scipy.spatial.transform import Rotation

from hil.patterns import EmbeddedPatterns
from hil.sphere.directions import angles_of, sphere_directions, unit_vectors
from hil.units import SPEED_OF_LIGHT_M_S
from tests.ideal_arrays import hertzian_field

HERTZ = SPEED_OF_LIGHT_M_S


@dataclass(frozen=True, eq=False)
class Lattice:
    """Rows along the first of `axes`, dipoles along the second; the third is its front."""

    shape: tuple[int, int]
    axes: np.ndarray
    spacing: float = 0.5

    @classmethod
    def turned(cls, rows, columns=1, seed=None, spacing=0.5):
        """Facing +z, or with a seed any way."""
        turn = np.eye(3) if seed is None else Rotation.random(random_state=seed).as_matrix()
        return cls((rows, columns), turn, spacing)

    @property
    def positions(self):
        indices = np.indices(self.shape).reshape(2, -1).T
        return (indices - indices.mean(axis=0)) * self.spacing @ self.axes[:2]

    def towards(self, off_front_deg, around_deg=0.0):
        """θ and φ of a direction in the lattice's own frame."""
        angles = angles_of(unit_vectors(off_front_deg, around_deg)[0] @ self.axes)
        return tuple(map(float, angles))

    def patterns(self, step_deg=10.0, ratios=(1.0,), **details):
        """At these multiples of `HERTZ`, at an efficiency of 0.3 so that they are passive."""
        theta, phi = sphere_directions(step_deg)
        field = np.empty((len(self.positions), len(ratios), len(theta), 2), complex)
        for port, position in enumerate(self.positions):
            at = np.outer(ratios, position)
            field[port] = 0.3**0.5 * hertzian_field(at, self.axes[1], theta, phi)[:, 0]
        details = {"positions_m": self.positions, "scale": "relative"} | details
        return EmbeddedPatterns(field, HERTZ * np.array(ratios), theta, phi, **details)

    def gain(self, weights, theta_deg, phi_deg, ratio=1.0):
        """Exactly, in a few directions."""
        field = hertzian_field(ratio * self.positions, self.axes[1], theta_deg, phi_deg)[:, 0]
        power = np.sum(np.abs(np.tensordot(weights, field, 1)) ** 2, axis=-1)
        return 0.3 * power / np.vdot(weights, weights).real

    def radiated(self, weights):
        """From the closed form of two parallel short dipoles' mutual resistance."""
        apart = 2 * np.pi * (self.positions[:, None] - self.positions) + 1e-3 * self.axes[2]
        x = np.linalg.norm(apart, axis=2)
        along = (apart @ self.axes[1] / x) ** 2
        near = (np.cos(x) - np.sin(x) / x) / x**2
        overlap = 1.5 * ((1 - along) * np.sin(x) / x + (1 - 3 * along) * near)
        return 0.3 * np.vdot(weights, overlap @ weights).real / np.vdot(weights, weights).real

    def dense_gain(self, weights, outward, ratio=1.0):
        """Towards many unit vectors (directions, 3)."""
        sizes = [(64 if self.shape[1] > 1 else 512) * n if n > 1 else 1 for n in self.shape]
        factor = np.abs(np.fft.ifft2(weights.reshape(self.shape), sizes, norm="forward")) ** 2
        places = outward @ self.axes[:2].T * self.spacing * ratio * sizes
        power = map_coordinates(factor, places.T, order=1, mode="grid-wrap")
        return 0.45 * (1 - (outward @ self.axes[1]) ** 2) * power / np.vdot(weights, weights).real

    def highest_db(self, weights, mask, beam, ratio=1.0, count=400_000):
        """The highest level under a `SidelobeMask`, relative to the beam."""
        outward = scattered(mask.theta_deg, mask.phi_deg, beam, mask.beyond_deg, count)
        peak = self.dense_gain(weights, outward, ratio).max()
        return float(10 * np.log10(peak / self.gain(weights, [beam[0]], [beam[1]], ratio)[0]))


def scattered(theta_deg, phi_deg, beam=(0, 0), beyond_deg=0.0, count=400_000):
    """Unit vectors all over a region, and close together along its edges."""
    (top, bottom), left = theta_deg, phi_deg[0]
    span = min(phi_deg[1] - left, 360) if phi_deg[1] >= left else (phi_deg[1] - left) % 360
    shares = np.random.default_rng(0).uniform(-0.1, 1.1, (2, count)).clip(0, 1)
    outward = unit_vectors(top + (bottom - top) * shares[0], left + span * shares[1])[0]
    axis, *across = unit_vectors(*beam)
    rim = unit_vectors(beyond_deg, np.linspace(0, 360, count // 10))[0] @ [*across, axis]
    theta, phi = angles_of(rim)
    rim = rim[(top <= theta) & (theta <= bottom) & ((phi - left) % 360 <= span)]
    return np.vstack([outward[outward @ axis <= np.cos(np.radians(beyond_deg))], rim])
