"""The two kinds of world. One is made as ``World(options, folder)`` from its `Options` table.

A world raises `InputError` for a frequency or a place that it knows nothing about.
"""

from abc import ABC, abstractmethod

import numpy as np

from hil.arrays import Complexes, Floats


class World(ABC):
    """Something with ports that the analyser can drive."""

    ports: int

    def s_parameters(self, frequencies_hz: Floats) -> Complexes:
        """(frequencies, ports, ports); matched and uncoupled unless the world knows better."""
        return np.zeros((len(frequencies_hz), self.ports, self.ports), complex)


class AntennaWorld(World):
    """An antenna on the positioner, seen by a probe.

    One that is not `known_everywhere` has every planned direction tried before anything moves.
    """

    known_everywhere = True

    @abstractmethod
    def field(
        self, frequencies_hz: Floats, theta_deg: Floats, phi_deg: Floats, distance_m: float
    ) -> Complexes:
        """(ports, frequencies, directions, 2), scaled as embedded patterns are."""

    def field_vectors(self, frequencies_hz: Floats, points_m: Floats) -> Complexes:
        """r·exp(+jkr)·E at points (points, 3): (ports, frequencies, points, 3).

        It has no radial part, unless the world knows better.
        """
        x, y, z = points_m.T
        theta, phi = np.arctan2(np.hypot(x, y), z), np.arctan2(y, x)
        phi_hat = np.stack([-np.sin(phi), np.cos(phi), 0 * phi], axis=-1)
        theta_hat = np.stack(
            [np.cos(theta) * np.cos(phi), np.cos(theta) * np.sin(phi), -np.sin(theta)], axis=-1
        )
        field = np.empty((self.ports, len(frequencies_hz), len(points_m), 2), complex)
        distances_m = np.linalg.norm(points_m, axis=1).round(9)
        for distance_m in np.unique(distances_m):
            at = distances_m == distance_m
            angles_deg = np.degrees(theta[at]), np.degrees(phi[at])
            field[:, :, at] = self.field(frequencies_hz, *angles_deg, float(distance_m))
        return np.asarray(field[..., :1] * theta_hat + field[..., 1:] * phi_hat)


class ChannelWorld(World):
    """Transmitting and receiving antennas, which sliders may carry."""

    receivers: int

    @abstractmethod
    def channel(self, frequencies_hz: Floats, tx_shift_m: Floats, rx_shift_m: Floats) -> Complexes:
        """(frequencies, receivers, ports), with each side's antennas moved by a vector (3,)."""
