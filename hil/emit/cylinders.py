"""Infinite cylinders along z, and the checks on where they and the antennas stand."""

from collections.abc import Sequence
from typing import Annotated, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator
from scipy.spatial import KDTree

from hil.arrays import Complexes, Floats, frozen_array
from hil.errors import InputError
from hil.settings import Settings

# Strict, so that `true` is not read as 1.
Number = Annotated[float, Field(strict=True)]
Length = Annotated[Number, Field(ge=-1e9, le=1e9)]

# Rounding must not turn touching into overlapping, nor a point on a surface into one inside.
SURFACE = 1 - 1e-9
COINCIDENT_M = 1e-9


class Cylinder(Settings):
    """A ``[[cylinders]]`` table: metal, unless it has a permittivity or a T-matrix.

    Attributes:
        center_m: (x, y).
        radius_m: with a T-matrix, that of a circle that encloses the object.
        permittivity, loss_tangent: ε_r = permittivity · (1 − j loss_tangent).
        t_matrix_re, t_matrix_im: (2N + 1, 2N + 1), for orders −N…N and exp(+jωt). The wave
            J_m(kρ) exp(jmφ) scatters into Σ_n T(n, m) H_n⁽²⁾(kρ) exp(jnφ).
    """

    center_m: tuple[Length, Length]
    radius_m: Annotated[Length, Field(gt=0)]
    permittivity: Annotated[Number, Field(gt=0, le=1e6)] | None = None
    loss_tangent: Annotated[Number, Field(ge=0, le=1e9)] = 0.0
    t_matrix_re: tuple[tuple[Number, ...], ...] | None = None
    t_matrix_im: tuple[tuple[Number, ...], ...] | None = None

    @model_validator(mode="after")
    def _one_material(self) -> Self:
        if self.loss_tangent and self.permittivity is None:
            raise ValueError("loss_tangent needs a permittivity; leave both out for metal")
        if self.t_matrix_re is None and self.t_matrix_im is None:
            return self
        if self.t_matrix_re is None or self.t_matrix_im is None:
            raise ValueError("give both t_matrix_re and t_matrix_im")
        if self.permittivity is not None:
            raise ValueError("give a permittivity or a T-matrix, not both")
        size = len(self.t_matrix_re)
        lengths = {len(self.t_matrix_im), *map(len, self.t_matrix_re + self.t_matrix_im)}
        if size % 2 == 0 or lengths != {size}:
            raise ValueError(
                "t_matrix_re and t_matrix_im must both be square, of size 2N + 1 for orders −N…N"
            )
        return self

    @classmethod
    def from_t_matrix(
        cls, center_m: tuple[float, float], radius_m: float, t_matrix: ArrayLike
    ) -> Self:
        """An object of any shape within `radius_m`, from its complex T-matrix."""
        matrix = frozen_array("t_matrix", t_matrix, complex, ("orders", "orders"))
        return cls(
            center_m=center_m,
            radius_m=radius_m,
            t_matrix_re=matrix.real.tolist(),
            t_matrix_im=matrix.imag.tolist(),
        )

    @property
    def t_matrix(self) -> Complexes | None:
        """The T-matrix that the user supplied, if any."""
        if self.t_matrix_re is None:
            return None
        return np.asarray(np.array(self.t_matrix_re) + 1j * np.array(self.t_matrix_im))


def circles(cylinders: Sequence[Cylinder]) -> tuple[Floats, Floats]:
    """Centres (cylinders, 2) and radii (cylinders,) in metres."""
    centers = np.array([cylinder.center_m for cylinder in cylinders]).reshape(-1, 2)
    return centers, np.array([cylinder.radius_m for cylinder in cylinders])


def check_apart(centers_m: Floats, radii_m: Floats) -> None:
    """Refuse cylinders that overlap. They may touch."""
    if len(radii_m) < 2:
        return
    # Of two that overlap, the larger has the other's centre within its own diameter.
    tree = KDTree(centers_m)
    crowded = tree.query(centers_m, k=2)[0][:, 1] < 2 * radii_m
    for index in np.flatnonzero(crowded):
        for other in sorted(tree.query_ball_point(centers_m[index], 2 * radii_m[index])):
            apart = np.linalg.norm(centers_m[index] - centers_m[other])
            needed = radii_m[index] + radii_m[other]
            if other != index and apart < needed * SURFACE:
                raise InputError(
                    f"cylinders {min(index, other) + 1} and {max(index, other) + 1} overlap: their "
                    f"centres are {apart:.6g} m apart and their radii add up to {needed:.6g} m; "
                    "move or shrink one"
                )


def check_outside(role: str, points_m: Floats, centers_m: Floats, radii_m: Floats) -> None:
    """Refuse an antenna inside a cylinder. `role` is "transmitter" or "receiver"."""
    if not len(radii_m):
        return
    inside = KDTree(points_m).query(centers_m)
    for cylinder in np.flatnonzero(inside[0] < radii_m * SURFACE):
        point = inside[1][cylinder]
        raise InputError(
            f"{role} {point + 1} at {_place(points_m[point])} is inside cylinder {cylinder + 1} "
            f"(centre {_place(centers_m[cylinder])}, radius {radii_m[cylinder]:.6g} m); move it out"
        )


def check_separate(transmitters_m: Floats, receivers_m: Floats) -> None:
    """Refuse a receiver on top of a transmitter, where the field is infinite."""
    distances, nearest = KDTree(transmitters_m).query(receivers_m)
    for receiver in np.flatnonzero(distances < COINCIDENT_M):
        raise InputError(
            f"transmitter {nearest[receiver] + 1} and receiver {receiver + 1} coincide at "
            f"{_place(receivers_m[receiver])}, where the field is infinite; move one"
        )


def check_distinct(role: str, points_m: Floats) -> None:
    """Refuse two antennas of one array in the same place."""
    distances, nearest = KDTree(points_m).query(points_m, k=2)
    for index in np.flatnonzero(distances[:, 1] < COINCIDENT_M):
        other = next(other for other in nearest[index] if other != index)
        raise InputError(
            f"{role}s {index + 1} and {other + 1} coincide at {_place(points_m[index])}; "
            "move or remove one"
        )


def _place(point_m: Floats) -> str:
    return f"({', '.join(f'{value:.6g}' for value in point_m)}) m"
