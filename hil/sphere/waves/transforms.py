"""Between samples and wave coefficients, for columns of circular components."""

import math
from collections.abc import Callable
from typing import Protocol

import numpy as np

from hil.arrays import Complexes, Floats
from hil.errors import InputError
from hil.sphere.directions import Grid, find_grid
from hil.sphere.waves.harmonics import (
    basis_matrix,
    from_columns,
    ring_values,
    to_columns,
    wave_indices,
)
from hil.sphere.waves.sampling import sampling_directions

_ROUNDING = 1e-3
_MOST_DENSE_ENTRIES = 8_000_000
_DENSE_BLOCK = 1_000_000
# Scattered directions must outnumber the unknowns, or the residual could not show a bad fit.
_DENSE_SURPLUS = 1.5
_WORST_DENSE_CONDITION = 30.0


class Transform(Protocol):
    """Least squares on one set of directions."""

    def analyze(self, samples: Complexes) -> Complexes:
        """Coefficients (waves, columns) from samples (directions, columns)."""

    def synthesize(self, coefficients: Complexes) -> Complexes:
        """Samples (directions, columns) from coefficients (waves, columns)."""


def grid_degree(grid: Grid) -> int:
    """The highest degree that a grid's widest steps resolve."""
    if len(grid.theta_deg) < 2:
        return 0
    rings = 180 / np.diff(grid.theta_deg).max() - 1
    steps = (360 / np.diff(grid.phi_deg, append=grid.phi_deg[0] + 360).max() - 1) / 2
    return int(min(rings, steps) * (1 + _ROUNDING))


def scattered_degree(directions: int) -> int:
    """The highest degree that so many well-spread directions resolve."""
    return int(math.sqrt(directions / _DENSE_SURPLUS + 1)) - 1


class GridTransform:
    """A Fourier series in φ, then one small real solve in θ for each order."""

    def __init__(self, degree: int, grid: Grid, damping: float) -> None:
        self._grid = grid
        self._values = ring_values(degree, grid.theta_deg)
        self._turns = _turns(degree, grid.phi_deg)
        # On equal steps this is the discrete Fourier transform; it also takes unequal ones.
        self._fourier = np.linalg.pinv(self._turns)
        root = np.sqrt(_ring_areas(grid.theta_deg))
        orders = wave_indices(degree)[1]
        self._waves = [np.flatnonzero(orders == m) for m in range(-degree, degree + 1)]
        self._inverses = [
            _damped_inverse(root[:, None] * self._values[:, waves], damping)[0] * root
            for waves in self._waves
        ]

    def analyze(self, samples: Complexes) -> Complexes:
        by_order = self._fourier @ samples[self._grid.index]
        coefficients = np.empty((self._values.shape[1], samples.shape[1]), complex)
        for order, (waves, inverse) in enumerate(zip(self._waves, self._inverses, strict=True)):
            coefficients[waves] = (inverse @ by_order[:, order].view(float)).view(complex)
        return coefficients

    def synthesize(self, coefficients: Complexes) -> Complexes:
        samples = np.empty((self._grid.index.size, coefficients.shape[1]), complex)
        samples[self._grid.index] = _on_grid(coefficients, self._values, self._turns)
        return samples


class DenseTransform:
    """One matrix for all waves, for directions that form no grid."""

    def __init__(self, degree: int, theta_deg: Floats, phi_deg: Floats, damping: float) -> None:
        if len(theta_deg) * degree * (degree + 2) > _MOST_DENSE_ENTRIES:
            raise InputError(
                f"{len(theta_deg)} scattered directions are too many for degree {degree}; "
                "measure on a θ × φ grid"
            )
        self._basis = basis_matrix(degree, theta_deg, phi_deg)
        root = len(theta_deg) ** -0.5
        inverse, singular = _damped_inverse(root * self._basis, damping)
        self._inverse = root * inverse
        # A polar cap alone leaves low orders undetermined, and is dealt with by the damping.
        if not damping and singular[0] > _WORST_DENSE_CONDITION * singular[-1]:
            raise InputError(
                f"the directions leave gaps in which waves of degree {degree} could hide; "
                "spread them over the sphere, or lower the degree"
            )

    def analyze(self, samples: Complexes) -> Complexes:
        return np.asarray(self._inverse @ samples)

    def synthesize(self, coefficients: Complexes) -> Complexes:
        return self._basis @ coefficients


def evaluate(degree: int, coefficients: Complexes, theta_deg: Floats, phi_deg: Floats) -> Complexes:
    """Samples (directions, columns) in any directions, by rings where they share their angles."""
    thetas, rows = np.unique(theta_deg, return_inverse=True)
    phis, steps = np.unique(phi_deg, return_inverse=True)
    if len(thetas) * len(phis) <= 4 * len(theta_deg) and len(phis) > 4:
        return _on_grid(coefficients, ring_values(degree, thetas), _turns(degree, phis))[
            rows, steps
        ]
    size = max(1, _DENSE_BLOCK // len(coefficients))
    blocks = [slice(start, start + size) for start in range(0, len(theta_deg), size)]
    return np.vstack(
        [basis_matrix(degree, theta_deg[b], phi_deg[b]) @ coefficients for b in blocks]
    )


def far_field_of(coefficients: Complexes, theta_deg: Floats, phi_deg: Floats) -> Complexes:
    """The field (columns, directions, 2) of TM and TE coefficients (columns, waves, 2)."""
    degree = math.isqrt(coefficients.shape[1] + 1) - 1
    columns = evaluate(degree, to_columns(coefficients[:, None], waves=True), theta_deg, phi_deg)
    return from_columns(columns, len(coefficients))[:, 0]


def waves_of(degree: int, field_at: Callable[[Floats, Floats], Complexes]) -> Complexes:
    """The coefficients (columns, waves, 2) of a field (columns, directions, 2) of that degree."""
    theta, phi = sampling_directions(degree)
    grid = find_grid(theta, phi)
    assert grid is not None
    field = field_at(theta, phi)
    columns = GridTransform(degree, grid, 0.0).analyze(to_columns(field[:, None]))
    return from_columns(columns, len(field), waves=True)[:, 0]


def _on_grid(coefficients: Complexes, values: Floats, turns: Complexes) -> Complexes:
    degree = turns.shape[1] // 2
    orders = wave_indices(degree)[1] + degree
    by_order = np.empty((len(values), turns.shape[1], coefficients.shape[1]), complex)
    for order in range(turns.shape[1]):
        waves = np.flatnonzero(orders == order)
        by_order[:, order] = (values[:, waves] @ coefficients[waves].view(float)).view(complex)
    return np.asarray(turns @ by_order)


def _turns(degree: int, phi_deg: Floats) -> Complexes:
    return np.asarray(np.exp(1j * np.outer(np.radians(phi_deg), np.arange(-degree, degree + 1))))


def _ring_areas(theta_deg: Floats) -> Floats:
    """The share of the sphere that each ring stands for."""
    padded = np.pad(theta_deg, 1, mode="reflect", reflect_type="odd")
    edges = np.clip((padded[1:] + padded[:-1]) / 2, 0, 180)
    return np.asarray(-np.diff(np.cos(np.radians(edges))) / 2)


def _damped_inverse(matrix: Floats | Complexes, damping: float) -> tuple[Complexes, Floats]:
    """Tikhonov's inverse, and the singular values: near 1 for waves that are seen in full."""
    left, singular, right = np.linalg.svd(matrix, full_matrices=False)
    gains = singular / (singular**2 + max(damping, 1e-10) ** 2)
    return (right.conj().T * gains) @ left.conj().T, singular
