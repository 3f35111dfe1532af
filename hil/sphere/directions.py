"""Directions, their unit vectors, and the grid that a list of them may form."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from hil.arrays import Floats, Integers
from hil.errors import InputError

ANGLE_DECIMALS = 6


def unit_vectors(theta_deg: ArrayLike, phi_deg: ArrayLike) -> tuple[Floats, Floats, Floats]:
    """r̂, θ̂ and φ̂, each of shape (..., 3). With a negative θ they follow the signed angle.

    Angles are in degrees::

        outward, theta_hat, phi_hat = unit_vectors(90, 0)  # +x, −z and +y
    """
    theta, phi = np.broadcast_arrays(np.radians(theta_deg), np.radians(phi_deg))
    sin_theta, cos_theta, sin_phi, cos_phi = np.sin(theta), np.cos(theta), np.sin(phi), np.cos(phi)
    return (
        np.stack([sin_theta * cos_phi, sin_theta * sin_phi, cos_theta], axis=-1),
        np.stack([cos_theta * cos_phi, cos_theta * sin_phi, -sin_theta], axis=-1),
        np.stack([-sin_phi, cos_phi, np.zeros_like(phi)], axis=-1),
    )


def angles_of(vectors: Floats) -> tuple[Floats, Floats]:
    """θ and φ in degrees of vectors (..., 3), with φ from −180 to 180."""
    x, y, z = np.moveaxis(vectors, -1, 0)
    return np.degrees(np.arctan2(np.hypot(x, y), z)), np.degrees(np.arctan2(y, x))


def pair_directions(theta_deg: ArrayLike, phi_deg: ArrayLike) -> tuple[Floats, Floats]:
    """θ and φ as checked, flat arrays of one length. One θ may serve every φ, or the reverse."""
    try:
        theta, phi = np.broadcast_arrays(np.asarray(theta_deg, float), np.asarray(phi_deg, float))
    except (TypeError, ValueError):
        raise InputError(
            "theta_deg and phi_deg must be numbers that pair up, one pair a direction; "
            "hil.sphere.grid_directions gives every θ with every φ"
        ) from None
    if not (np.isfinite(theta).all() and np.isfinite(phi).all()):
        raise InputError("θ and φ must be finite numbers of degrees")
    return theta.flatten(), phi.flatten()


def fold_directions(theta_deg: ArrayLike, phi_deg: ArrayLike) -> tuple[Floats, Floats, Floats]:
    """The same directions with 0 ≤ θ ≤ 180 and 0 ≤ φ < 360, and the sign (±1) that takes
    field components from the signed angles' unit vectors to those of the folded angles."""
    theta, phi = np.broadcast_arrays(np.asarray(theta_deg, float), np.asarray(phi_deg, float))
    theta = np.round(theta, ANGLE_DECIMALS)
    theta = np.where(np.abs(theta) > 180, (theta + 180) % 360 - 180, theta)
    behind = theta < 0
    phi = np.round(np.round(phi + 180 * behind, ANGLE_DECIMALS) % 360, ANGLE_DECIMALS)
    return np.round(np.abs(theta), ANGLE_DECIMALS), phi + 0.0, np.where(behind, -1.0, 1.0)


def direction_keys(theta_deg: Floats, phi_deg: Floats) -> Integers:
    """One integer for each folded direction, in the order of θ and then φ. They sort fast."""
    scale = 10**ANGLE_DECIMALS
    theta, phi = (np.rint(angles * scale).astype(np.int64) for angles in (theta_deg, phi_deg))
    return np.asarray(theta * (361 * scale) + phi)


def grid_directions(theta_deg: ArrayLike, phi_deg: ArrayLike) -> tuple[Floats, Floats]:
    """Every θ with every φ as two flat arrays, φ running fastest.

    Angles are in degrees::

        theta_deg, phi_deg = grid_directions([0, 45, 90], range(0, 360, 10))  # 108 of each
    """
    theta, phi = np.meshgrid(
        np.asarray(theta_deg, float), np.asarray(phi_deg, float), indexing="ij"
    )
    return theta.ravel(), phi.ravel()


def sphere_directions(step_deg: float) -> tuple[Floats, Floats]:
    """The whole sphere, poles included, in equal steps of at most `step_deg`.

    Returns θ and φ in degrees, each (directions,)::

        theta_deg, phi_deg = sphere_directions(5)  # 37 × 72 of each
    """
    steps = int(np.ceil(180 / step_deg - 1e-9))
    return grid_directions(np.linspace(0, 180, steps + 1), np.arange(2 * steps) * 180 / steps)


@dataclass(frozen=True, eq=False)
class Grid:
    """Ascending θ and φ values; ``index[i, j]`` is where (θ_i, φ_j) stands in the flat list."""

    theta_deg: Floats
    phi_deg: Floats
    index: Integers


def find_grid(theta_deg: Floats, phi_deg: Floats) -> Grid | None:
    """The grid of distinct, folded directions that hold every θ with every φ; else None."""
    thetas, rows = np.unique(theta_deg, return_inverse=True)
    phis, columns = np.unique(phi_deg, return_inverse=True)
    if len(thetas) * len(phis) != len(theta_deg):
        return None
    index = np.empty((len(thetas), len(phis)), dtype=np.intp)
    index[rows, columns] = np.arange(len(theta_deg))
    return Grid(thetas, phis, index)
