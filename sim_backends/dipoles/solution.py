"""A solved dipole array: its S-parameters, currents and fields."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from hil.arrays import Complexes, Floats
from hil.errors import InputError
from hil.patterns import EmbeddedPatterns
from hil.sphere.directions import pair_directions, unit_vectors
from hil.units import SPEED_OF_LIGHT_M_S, describe_frequencies
from sim_backends.dipoles.fields import far_field, near_field
from sim_backends.dipoles.moments import second_difference

if TYPE_CHECKING:
    from sim_backends.dipoles.array import DipoleArray

# Directions are taken in blocks of about this many phase factors, which bounds the memory.
_BLOCK = 500_000


@dataclass(frozen=True, eq=False, repr=False)
class DipoleSolution:
    """What `DipoleArray.solve` returns.

    Attributes:
        array: the dipoles.
        frequencies_hz: (frequencies,).
        s_parameters: (frequencies, ports, ports).
        currents_a: (frequencies, ports, dipoles, segments − 1), the rms current at each inner
            node with 1 W incident on one port and the others terminated.
    """

    array: "DipoleArray"
    frequencies_hz: Floats
    s_parameters: Complexes
    currents_a: Complexes

    def patterns(self, theta_deg: ArrayLike, phi_deg: ArrayLike) -> EmbeddedPatterns:
        """The embedded far-field patterns in the directions (θ_i, φ_i), about the origin."""
        theta, phi = pair_directions(theta_deg, phi_deg)
        return EmbeddedPatterns.from_samples(
            self.field_at_distance(theta, phi, math.inf),
            self.frequencies_hz,
            theta,
            phi,
            positions_m=self.array.positions_m,
            s_parameters=self.s_parameters,
            reference_ohm=self.array.reference_ohm,
            ground_plane=self.array.ground_plane,
            origin="simulated dipoles",
        )

    def field_at_distance(
        self, theta_deg: ArrayLike, phi_deg: ArrayLike, distance_m: float
    ) -> Complexes:
        """What an ideal probe `distance_m` from the origin sees: (ports, F, directions, 2).

        These are the θ̂ and φ̂ components of the whole field, near-field terms included, times
        r·exp(+jkr), so that they tend to the embedded pattern; `math.inf` gives that pattern.
        With a negative θ the unit vectors follow the signed angle.
        """
        wires = self.array.wires
        if not distance_m > wires.reach_m:
            raise InputError(
                f"a probe {distance_m:g} m from the origin is among the dipoles, which reach "
                f"{wires.reach_m:.4g} m; move it further out"
            )
        outward, theta_hat, phi_hat = unit_vectors(*pair_directions(theta_deg, phi_deg))
        across = np.stack([theta_hat, phi_hat], axis=1)
        k = self._wavenumbers
        field = np.empty((self.s_parameters.shape[1], len(k), len(outward), 2), complex)
        size = max(1, _BLOCK // self._kinks[:, 0].size)
        for start in range(0, len(outward), size):
            block = slice(start, start + size)
            if math.isinf(distance_m):
                part = far_field(wires, self._currents, k, outward[block], across[block])
            else:
                part = near_field(wires, self._kinks, k, outward[block], across[block], distance_m)
            field[:, :, block] = part.swapaxes(0, 1)
        if wires.ground_plane:
            field[:, :, outward[:, 2] < -1e-12] = 0
        return field

    def field_vectors(self, points_m: Floats) -> Complexes:
        """The whole field times r·exp(+jkr) at points (points, 3): (ports, F, points, 3).

        The points may lie inside the array's sphere, but not among its wires.
        """
        wires = self.array.wires
        from_center = points_m[:, None] - wires.dipole_centers_m
        along = np.clip(from_center @ wires.axis, -wires.length_m / 2, wires.length_m / 2)
        gaps_m = np.linalg.norm(from_center - along[..., None] * wires.axis, axis=-1)
        distances_m = np.linalg.norm(points_m, axis=1)
        if gaps_m.min() < wires.length_m / 2 or not distances_m.all():
            raise InputError(
                f"a probe {distances_m.min():g} m from the origin is among the dipoles, which "
                f"reach {wires.reach_m:.4g} m; move it further out"
            )
        outward = points_m / distances_m[:, None]
        axes = np.broadcast_to(np.eye(3), (len(points_m), 3, 3))
        field = near_field(wires, self._kinks, self._wavenumbers, outward, axes, distances_m)
        if wires.ground_plane:
            field[:, :, outward[:, 2] < -1e-12] = 0
        return field.swapaxes(0, 1)

    @cached_property
    def _wavenumbers(self) -> Floats:
        return 2 * np.pi * self.frequencies_hz / SPEED_OF_LIGHT_M_S

    @cached_property
    def _currents(self) -> Complexes:
        """The currents of the dipoles and of their images."""
        wires, currents = self.array.wires, self.currents_a
        if wires.ground_plane:
            return np.concatenate([currents, wires.mirror(currents)], axis=2)
        return currents

    @cached_property
    def _kinks(self) -> Complexes:
        padded = np.pad(self._currents, [(0, 0), (0, 0), (0, 0), (2, 2)])
        steps = self._wavenumbers[:, None, None, None] * self.array.wires.step_m
        return second_difference(padded, steps)

    def __repr__(self) -> str:
        return (
            f"<DipoleSolution: {self.s_parameters.shape[1]} ports, "
            f"{describe_frequencies(self.frequencies_hz)}>"
        )
