"""What an ideal probe may read of an antenna in a sphere or a box, with the axes at any angles."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from calibration.poses import probe_vectors
from calibration.range import Range
from hil.arrays import Booleans, Complexes, Floats, Integers
from hil.near_field.models import Box, BoxModel, SphereModel
from hil.sphere.directions import angles_of, unit_vectors
from hil.sphere.waves.harmonics import basis_matrix
from hil.units import wavenumber

_MIRROR = np.array([1, 1, -1])


@dataclass(frozen=True, eq=False)
class Antenna:
    """The rows that it gives are scaled so that every unknown is as likely as any other.

    `degree` is the highest that a sphere's waves, or the harmonics along a line, may have.
    """

    chamber: Range
    radius_m: float
    degree: int
    box_m: Sequence[float] | None = None
    ground_plane: bool = False
    max_theta_deg: float = 180.0

    def unknowns(self, hertz: float) -> int:
        """The width of `rows`."""
        if self.box_m:
            return BoxModel(Box.of(self.box_m), hertz).unknowns
        return 2 * self.degree * (self.degree + 2)

    def sees(self, angles: Floats) -> Booleans:
        """Which of the poses (readings, axes) are clear of the mast and above the ground plane."""
        outward = self._vectors(angles)[0]
        return np.asarray(outward[:, 2] >= np.cos(np.radians(self.max_theta_deg)) - 1e-9)

    def _vectors(self, angles: Floats) -> tuple[Floats, dict[str, Floats]]:
        return probe_vectors(
            self.chamber, dict(zip(self.chamber.axis_names, angles.T, strict=True))
        )

    def rows(
        self, hertz: float, angles: Floats, probes: Integers, mixing: Complexes | None = None
    ) -> Complexes:
        """(readings, unknowns) with the axes at `angles` (readings, axes) and the probe horizontal
        (0) or vertical (1). `mixing` (2, 2) is what each channel, a column, hears of the two."""
        outward, channels = self._vectors(angles)
        shares = (np.eye(2, dtype=complex) if mixing is None else mixing)[:, probes, None]
        along = shares[0] * channels["horizontal"] + shares[1] * channels["vertical"]
        rows_of = self._box_rows if self.box_m else self._sphere_rows
        rows = rows_of(hertz, outward, along)
        if self.ground_plane:
            rows -= rows_of(hertz, outward * _MIRROR, along * _MIRROR)
        return rows

    def line_rows(self, hertz: float, angles_deg: Floats) -> Complexes:
        """(readings, unknowns) of one channel while one axis turns: a Fourier series."""
        orders = np.arange(-self.degree, self.degree + 1)
        strengths = self._strengths(hertz)[np.maximum(np.abs(orders), 1) ** 2 - 1]
        return np.asarray(strengths * np.exp(1j * np.outer(np.radians(angles_deg), orders)))

    def _strengths(self, hertz: float) -> Floats:
        return SphereModel(self.radius_m, hertz, self.degree).strengths[:, 0]

    def _sphere_rows(self, hertz: float, outward: Floats, along: Complexes) -> Complexes:
        theta, phi = angles_of(outward)
        first, second = (np.sum(along * v, axis=1)[:, None] for v in unit_vectors(theta, phi)[1:])
        basis = basis_matrix(self.degree, theta, phi) * self._strengths(hertz)
        return np.hstack([(first - 1j * second) * basis, (first + 1j * second) * basis.conj()])

    def _box_rows(self, hertz: float, outward: Floats, along: Complexes) -> Complexes:
        k, distance_m = wavenumber(hertz), self.chamber.distance_m
        assert self.box_m is not None
        points_m = BoxModel(Box.of(self.box_m), hertz).points_m
        rays = distance_m * outward[:, None] - points_m
        reach_m = np.linalg.norm(rays, axis=-1, keepdims=True)
        rays /= reach_m
        near = -1j / (k * reach_m) - (k * reach_m) ** -2
        wave = np.exp(-1j * k * (reach_m - distance_m)) * (distance_m / reach_m)
        radial = wave * (1 + 3 * near) * (rays @ along[..., None])
        return np.reshape(wave * (1 + near) * along[:, None] - radial * rays, (len(outward), -1))
