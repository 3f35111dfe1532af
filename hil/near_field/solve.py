"""Damped least squares, with the damping that makes the readings most likely.

The unknowns are scaled so that each is as likely as any other, and the noise is taken as white.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from hil.arrays import Complexes, Floats

# Relative to the largest eigenvalue. Below the first, rounding in AᴴA would show.
_DAMPINGS = np.logspace(-12, 0, 97)
# A fit that can pass through this share of the readings cannot tell their noise, and assumes this.
_MOST_FREEDOM, _USUAL_NOISE = 0.8, 10 ** (-70 / 20)


class System(Protocol):
    """readings = A · unknowns, for any number of columns."""

    shape: tuple[int, int]
    eigenvalues: Floats

    def apply(self, unknowns: Complexes) -> Complexes:
        """Readings (readings, columns) from unknowns (unknowns, columns)."""

    def energies(self, readings: Complexes) -> Floats:
        """|vᴴ Aᴴ y|², summed over the columns, for the eigenvector v of each eigenvalue of AᴴA."""

    def solve(self, readings: Complexes, damping: float) -> Complexes:
        """(AᴴA + damping)⁻¹ Aᴴ y."""


class DenseSystem:
    """One matrix, through the eigenvectors of the smaller of AᴴA and AAᴴ."""

    def __init__(self, matrix: Complexes) -> None:
        from scipy.linalg import eigh
        from scipy.linalg.blas import zherk

        self.matrix, self.shape = matrix, (len(matrix), matrix.shape[1])
        self._tall = self.shape[0] >= self.shape[1]
        # The transpose is in BLAS's own order, so nothing is copied; it gives the conjugate.
        gram = zherk(1.0, matrix.T, trans=0 if self._tall else 2)
        values, vectors = eigh(gram, lower=False, overwrite_a=True, check_finite=False)
        self.eigenvalues: Floats = np.maximum(values, 0)
        self._adjoint = vectors.T

    def apply(self, unknowns: Complexes) -> Complexes:
        return self.matrix @ unknowns

    def _back(self, readings: Complexes) -> Complexes:
        return np.asarray((readings.T.conj() @ self.matrix).T.conj())

    def _along(self, readings: Complexes) -> Complexes:
        return np.asarray(self._adjoint @ (self._back(readings) if self._tall else readings))

    def energies(self, readings: Complexes) -> Floats:
        squares = np.sum(np.abs(self._along(readings)) ** 2, axis=1)
        return np.asarray(squares if self._tall else squares * self.eigenvalues)

    def solve(self, readings: Complexes, damping: float) -> Complexes:
        scaled = self._along(readings) / (self.eigenvalues + damping)[:, None]
        solved = (scaled.T.conj() @ self._adjoint).T.conj()
        return np.asarray(solved if self._tall else self._back(solved))


@dataclass(frozen=True)
class Levels:
    """The rms of one unknown and of one reading's noise, for the mean port.

    `surprise` is minus the log of the readings' likelihood, but for a constant. `strain` is the
    power that the levels predict over the power that was read: far above 1, the unknowns had to
    cancel one another to fit.
    """

    prior: float
    noise: float
    surprise: float
    strain: float

    @property
    def damping(self) -> float:
        """Their ratio, squared."""
        return (self.noise / self.prior) ** 2


def likeliest_levels(system: System, readings: Complexes) -> Levels:
    """The levels under which `readings` (readings, ports) have the highest marginal likelihood."""
    count, values = len(readings), system.eigenvalues
    dampings = _DAMPINGS * values.max()
    shifted = values + dampings[:, None]
    total = np.vdot(readings, readings).real
    left = np.maximum(total - (1 / shifted) @ system.energies(readings), 1e-14 * total) / dampings
    volume = np.log(shifted).sum(axis=1) + (count - len(values)) * np.log(dampings)
    surprises = readings.shape[1] * (count * np.log(left) + volume)
    best = int(np.argmin(surprises))
    prior = float(np.sqrt(left[best] / readings.size))
    noise = prior * float(np.sqrt(dampings[best]))
    if np.sum(values / shifted[best]) > _MOST_FREEDOM * count:
        noise = max(noise, _USUAL_NOISE * float(np.abs(readings).max()))
    strain = prior**2 * values.sum() * readings.shape[1] / total
    return Levels(prior, noise, float(surprises[best]), float(strain))


def white(random: np.random.Generator, shape: Sequence[int]) -> Complexes:
    """Complex Gaussian numbers of unit mean square."""
    return np.asarray(random.normal(0, 0.5**0.5, (*shape, 2)).view(complex)[..., 0])


def likely_errors(system: System, levels: Levels, draws: int) -> tuple[Complexes, Complexes]:
    """Unknowns (unknowns, draws) drawn at these levels, and the errors of their solutions."""
    random = np.random.default_rng(0)
    unknowns = levels.prior * white(random, (system.shape[1], draws))
    readings = system.apply(unknowns) + levels.noise * white(random, (system.shape[0], draws))
    return unknowns, system.solve(readings, levels.damping) - unknowns
