"""The probe, as small dipoles that each sample the field where they stand.

In its own frame it looks along +z and is polarised along x. The vertical channel is the same
aperture turned by 90°, with a leakage of its own.
"""

import numpy as np
from numpy.typing import ArrayLike

from hil.arrays import Complexes, Floats
from hil.patterns import EmbeddedPatterns
from hil.sphere.directions import pair_directions, unit_vectors
from hil.units import SPEED_OF_LIGHT_M_S
from sim_backends.cabling import ripple
from sim_backends.settings import SimulationSettings

PROBE_CHANNELS = ("horizontal", "vertical")
# A second layer this part of the aperture behind the first cancels the back lobe.
_DEPTH = 0.01


class Probe:
    """Without ``[simulation.probe]`` it is one dipole, which sees only the field at its place.

    Attributes:
        places_m: (dipoles, 3).
        polarizations: (frequencies, channels, 3), the response on boresight with its leakage.
        moments: (frequencies, channels, dipoles, 3); each dipole adds its moment · E.
    """

    def __init__(self, settings: SimulationSettings, frequencies_hz: Floats) -> None:
        self.frequencies_hz = frequencies_hz
        self._wavenumbers = k = 2 * np.pi * frequencies_hz[:, None] / SPEED_OF_LIGHT_M_S
        random = settings.random("probe leakage")
        leaks = ripple(random, frequencies_hz, settings.probe_cross_polar_db, 2)[..., None]
        gain = 10 ** (settings.probe_gain_dbi / 20) / np.sqrt(1 + np.abs(leaks) ** 2)
        self.polarizations: Complexes = gain * (np.eye(3)[0] + leaks * np.eye(3)[1])
        self.places_m: Floats = np.zeros((1, 3))
        self.moments: Complexes = self.polarizations[:, :, None]
        if (aperture := settings.probe) is None:
            return
        cells = [(np.arange(count) + 0.5) / count - 0.5 for count in aperture.dipoles]
        u, v = (grid.ravel() for grid in np.meshgrid(*cells))
        front = np.stack([u, v, 0 * u], axis=1) * (*aperture.size_m, 0)
        depth_m = _DEPTH * min(aperture.size_m)
        self.places_m = np.concatenate([front, front - (0, 0, depth_m)])
        slope = front[:, :2] @ np.sin(np.radians(aperture.squint_deg))
        weights = np.cos(np.pi * v) * np.exp(-1j * k * slope)
        weights = np.concatenate([weights, -weights * np.exp(-1j * k * depth_m)], axis=1)
        ahead = np.sum(weights * np.exp(1j * k * self.places_m[:, 2]), axis=1, keepdims=True)
        # Odd across the aperture, so that this cross-polar part is lopsided, and nil on boresight.
        twist = np.tan(2 * np.radians(aperture.twist_deg) * np.tile(v, 2))
        weights = weights / ahead
        crossed = weights * twist
        on_axis = np.sum(crossed * np.exp(1j * k * self.places_m[:, 2]), axis=1, keepdims=True)
        crossed = (crossed - on_axis * weights)[:, None, :, None] * gain[:, :, None] * np.eye(3)[1]
        self.moments = weights[:, None, :, None] * self.moments + crossed

    def patterns(
        self, theta_deg: ArrayLike, phi_deg: ArrayLike, channel: str = "horizontal"
    ) -> EmbeddedPatterns:
        """One channel's transmitting far field p, in the probe's own frame.

        Far from an antenna with the pattern e, S21 = −j exp(−jkR) / (2kR) · e · p.
        """
        theta, phi = pair_directions(theta_deg, phi_deg)
        outward, *across = unit_vectors(theta, phi)
        phases = np.exp(1j * self._wavenumbers[:, :, None] * (outward @ self.places_m.T))
        vectors = 1j * phases @ self.moments[:, PROBE_CHANNELS.index(channel)]
        field = np.einsum("fdx,cdx->fdc", vectors, np.array(across))
        return EmbeddedPatterns.from_samples(
            field[None], self.frequencies_hz, theta, phi, origin="simulated probe"
        )
