"""What an antenna may radiate, given the sphere or the box that holds it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import spherical_jn

from hil.arrays import Complexes, Floats, Integers
from hil.errors import InputError, argument
from hil.near_field.point_sources import dipole_far_field, dipole_rows
from hil.near_field.scan import Poses
from hil.sphere.waves.harmonics import wave_indices
from hil.sphere.waves.motion import coupling_rows
from hil.sphere.waves.sampling import degree_for_radius
from hil.sphere.waves.transforms import waves_of
from hil.units import wavenumber

_TRUNCATION_DB = -55.0
# In wavelengths. One layer of dipoles would radiate backwards just what it does forwards.
_THINNEST = 0.1


@dataclass(frozen=True, eq=False)
class Box:
    """Its lowest and highest corner (3,), in metres."""

    low_m: Floats
    high_m: Floats

    @classmethod
    def of(cls, box_m: ArrayLike) -> Self:
        """From x₀, x₁, y₀, y₁, z₀, z₁, or from two corners (2, 3)."""
        try:
            given = np.asarray(box_m, float)
            low, high = given if given.shape == (2, 3) else given.reshape(3, 2).T
        except (TypeError, ValueError):
            low = high = np.full(3, np.nan)
        if not (np.isfinite([low, high]).all() and (low <= high).all()):
            example = argument("box_m", (-0.1, 0.1, -0.1, 0.1, -0.02, 0))
            raise InputError(f"give the box as X0,X1,Y0,Y1,Z0,Z1, each pair rising: {example}")
        return cls(low, high)

    @property
    def corners_m(self) -> Floats:
        """(8, 3)."""
        return _lattice(list(np.stack([self.low_m, self.high_m], axis=1)))

    @property
    def radius_m(self) -> float:
        """Of the sphere about the origin that holds it."""
        return float(np.linalg.norm(self.corners_m, axis=1).max())

    def gap_m(self, points_m: Floats) -> float:
        """How far the nearest of the points stays outside."""
        inside = np.clip(points_m, self.low_m, self.high_m)
        return float(np.linalg.norm(points_m - inside, axis=1).min())


def _lattice(lines: Sequence[Floats]) -> Floats:
    return np.stack(np.meshgrid(*lines, indexing="ij"), axis=-1).reshape(-1, 3)


@dataclass(frozen=True, eq=False)
class SphereModel:
    """Spherical waves, each as strong as random currents that fill the sphere would make it."""

    radius_m: float
    frequency_hz: float
    degree: int

    @classmethod
    def seen_from(cls, radius_m: float, frequency_hz: float, distance_m: float) -> Self:
        """With the degrees that matter to a probe at this distance."""
        clear_m = max(distance_m, 1.4 * radius_m)
        degree = degree_for_radius(radius_m, frequency_hz, _TRUNCATION_DB, clear_m)
        return cls(radius_m, frequency_hz, degree)

    @property
    def unknowns(self) -> int:
        """TM and TE for each wave."""
        return 2 * self.degree * (self.degree + 2)

    @property
    def sphere_m(self) -> tuple[Floats, float]:
        """The centre and the radius."""
        return np.zeros(3), self.radius_m

    @property
    def orders(self) -> Integers:
        """The m of each unknown."""
        return np.repeat(wave_indices(self.degree)[1], 2)

    @cached_property
    def strengths(self) -> Floats:
        """(waves, 1), the rms of each."""
        n = np.maximum(wave_indices(self.degree)[0] - 1, 1)
        x = wavenumber(self.frequency_hz) * self.radius_m
        # ∫ jₙ²(kr) r² dr over the sphere. A TM wave of degree l draws on j of l − 1.
        below, own, above = (spherical_jn(n + shift, x) for shift in (-1, 0, 1))
        return np.asarray(np.sqrt(np.maximum(own**2 - below * above, 0))[:, None])

    def gap_m(self, poses: Poses) -> float:
        """How far the probe's origin stays outside."""
        return float(np.linalg.norm(poses.positions_m, axis=1).min()) - self.radius_m

    def rows(self, probe: Complexes, poses: Poses) -> Complexes:
        """What the probe reads (poses, unknowns) of each unknown."""
        places = wavenumber(self.frequency_hz) * poses.positions_m
        rows = coupling_rows(self.degree, probe[None], places, poses.axes)
        rows *= self.strengths
        return rows.reshape(len(poses), -1)

    def waves(self, unknowns: Complexes) -> Complexes:
        """The coefficients (columns, waves, 2) of unknowns (unknowns, columns)."""
        return np.asarray(unknowns.T.reshape(unknowns.shape[1], -1, 2) * self.strengths)


@dataclass(frozen=True, eq=False)
class BoxModel:
    """Short x, y and z dipoles that fill the box, all equally likely."""

    box: Box
    frequency_hz: float

    @cached_property
    def _lines_m(self) -> list[Floats]:
        wavelength_m = 2 * math.pi / wavenumber(self.frequency_hz)
        sizes = np.maximum((self.box.high_m - self.box.low_m) / wavelength_m, _THINNEST)
        # Half a wavelength would do for an endless row; the ends take a few more.
        counts = 1 + np.ceil(2.5 * sizes + np.minimum(2.5, 5 * sizes)).astype(int)
        if np.median(sizes) < 1:  # only a wide sheet can make up for a missing middle layer
            counts = counts.clip(min=3)
        middles = (self.box.low_m + self.box.high_m) / 2
        return [
            middle + np.linspace(-0.5, 0.5, min(count, 10**6)) * size * wavelength_m
            for middle, size, count in zip(middles, sizes, counts, strict=True)
        ]

    @cached_property
    def points_m(self) -> Floats:
        """(points, 3)."""
        return _lattice(self._lines_m)

    @property
    def unknowns(self) -> int:
        """Three for each point."""
        return 3 * math.prod(map(len, self._lines_m))

    @property
    def sphere_m(self) -> tuple[Floats, float]:
        """The centre and the radius of the smallest sphere around it."""
        low, high = self.box.low_m, self.box.high_m
        return (low + high) / 2, float(np.linalg.norm(high - low)) / 2

    @cached_property
    def degree(self) -> int:
        """Of the far field."""
        radius_m = float(np.linalg.norm(self.points_m, axis=1).max())
        return degree_for_radius(radius_m, self.frequency_hz, -80)

    def gap_m(self, poses: Poses) -> float:
        """How far the probe's origin stays outside."""
        return self.box.gap_m(poses.positions_m)

    def rows(self, probe: Complexes, poses: Poses) -> Complexes:
        """What the probe reads (poses, unknowns) of each unknown."""
        rows = dipole_rows(probe, poses, self.points_m, wavenumber(self.frequency_hz))
        return rows.reshape(len(poses), -1)

    def waves(self, unknowns: Complexes) -> Complexes:
        """The coefficients (columns, waves, 2) of unknowns (unknowns, columns)."""
        moments = unknowns.reshape(len(self.points_m), 3, -1)
        places = wavenumber(self.frequency_hz) * self.points_m
        return waves_of(self.degree, lambda *angles: dipole_far_field(moments, places, *angles))


Model = SphereModel | BoxModel
