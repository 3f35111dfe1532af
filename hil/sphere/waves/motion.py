"""Spherical waves turned, and coupled across a distance."""

import math
from functools import lru_cache

import numpy as np

from hil.arrays import Complexes, Floats
from hil.sphere.directions import angles_of
from hil.sphere.waves.harmonics import distance_factors, ring_values, wave_indices

_BLOCK = 2_000_000


def degree_of(coefficients: Complexes) -> int:
    """L, of coefficients (..., L(L+2), 2)."""
    return math.isqrt(coefficients.shape[-2] + 1) - 1


def axes_of(theta_deg: Floats, phi_deg: Floats, roll_deg: Floats | float = 0.0) -> Floats:
    """Rz(φ) Ry(θ) Rz(roll) as (poses, 3, 3): its columns are the turned x, y and z."""
    theta, phi, roll = np.radians(np.broadcast_arrays(theta_deg, phi_deg, roll_deg))
    down = np.stack([np.cos(theta) * np.cos(phi), np.cos(theta) * np.sin(phi), -np.sin(theta)], -1)
    round_z = np.stack([-np.sin(phi), np.cos(phi), 0 * phi], -1)
    cos, sin = np.cos(roll)[..., None], np.sin(roll)[..., None]
    x, y = cos * down + sin * round_z, cos * round_z - sin * down
    return np.stack([x, y, np.cross(x, y)], -1)


def angles_of_axes(axes: Floats) -> tuple[Floats, Floats, Floats]:
    """θ, φ and the roll in degrees: the inverse of `axes_of`."""
    theta, phi = angles_of(axes[..., 2])
    # Near a pole φ is only rounding, so the roll is measured from whatever φ came out.
    x = np.einsum("...ij,...i->...j", axes_of(theta, phi), axes[..., 0])
    return theta, phi, np.degrees(np.arctan2(x[..., 1], x[..., 0]))


def turn_waves(coefficients: Complexes, axes: Floats) -> Complexes:
    """The coefficients (poses or 1, waves, 2) of patterns turned onto `axes` (poses, 3, 3)."""
    degree = degree_of(coefficients)
    orders = np.arange(-degree, degree + 1)
    tilt, turn, roll = (
        np.exp(-1j * np.radians(angle)[:, None, None] * orders) for angle in angles_of_axes(axes)
    )
    turned = np.empty((max(len(axes), len(coefficients)), *coefficients.shape[1:]), complex)
    for n in range(1, degree + 1):
        waves, own = slice(n * n - 1, n * (n + 2)), slice(degree - n, degree + n + 1)
        vectors = _tilt_vectors(n)
        part = coefficients[:, waves].swapaxes(1, 2) * roll[..., own]
        part = (part.reshape(-1, 2 * n + 1) @ vectors.conj()).reshape(part.shape) * tilt[..., own]
        part = (part.reshape(-1, 2 * n + 1) @ vectors.T).reshape(part.shape) * turn[..., own]
        turned[:, waves] = part.swapaxes(1, 2)
    return turned


@lru_cache(maxsize=128)
def _tilt_vectors(degree: int) -> Complexes:
    """The eigenvectors of the generator of turns about y, whose eigenvalues are −l…l."""
    m = np.arange(-degree, degree)
    # Without the Condon-Shortley sign, raising a positive order changes sign.
    raising = np.diag(np.sqrt((degree - m) * (degree + m + 1.0)) * np.where(m < 0, 1, -1), -1)
    return np.asarray(np.linalg.eigh((raising - raising.T) / 2j)[1])


def reversed_waves(coefficients: Complexes) -> Complexes:
    """The coefficients (..., waves, 2) of the vector p(−r̂), from those of p(r̂)."""
    signs = (-1.0) ** wave_indices(degree_of(coefficients))[0]
    return np.asarray(coefficients * signs[:, None] * [-1, 1])


def radial_terms(degree: int, distance_rad: Floats) -> Complexes:
    """(−j)^(l+1) h_l(x) for l = 0…`degree`, as (..., degree + 1). Each tends to exp(−jx)/x."""
    ratios = distance_factors(degree, distance_rad)[..., 1]
    ratios = np.concatenate([np.ones_like(ratios[..., :1]), ratios], axis=-1)
    return np.asarray(ratios * (np.exp(-1j * distance_rad) / distance_rad)[..., None])


def coupling_rows(degree: int, other: Complexes, places_rad: Floats, axes: Floats) -> Complexes:
    """S21 (poses, waves, 2) from each wave up to `degree` into another antenna.

    That one transmits the coefficients `other` (poses or 1, waves, 2) in its own frame, and stands
    at k·r = `places_rad` (poses, 3) with `axes` (poses, 3, 3). The two spheres must stay apart.
    """
    waves = degree * (degree + 2)
    rows = np.empty((len(axes), waves, 2), complex)
    size = max(1, _BLOCK // max(waves, other.shape[1], degree * degree_of(other)))
    for start in range(0, len(axes), size):
        block = slice(start, start + size)
        # Turned so that the other antenna stands on the z axis, orders do not mix.
        frames = axes_of(*angles_of(places_rad[block]))
        seen = turn_waves(other[block] if len(other) > 1 else other, frames.mT @ axes[block])
        along = _axial_rows(degree, seen, np.linalg.norm(places_rad[block], axis=1))
        rows[block] = turn_waves(along.conj(), frames).conj()
    return rows


def _axial_rows(degree: int, other: Complexes, distance_rad: Floats) -> Complexes:
    """−(1/8π) ∮ T(k̂) e(k̂)·p(−k̂) dΩ, with T = Σ (−j)ⁿ (2n+1) hₙ(kR) Pₙ(cos θ)."""
    other_degree = degree_of(other)
    distances, place = np.unique(distance_rad.round(9), return_inverse=True)
    terms = -0.125j * radial_terms(degree + other_degree, distances)
    orders, other_orders = wave_indices(degree)[1], wave_indices(other_degree)[1]
    facing = reversed_waves(other)
    rows = np.zeros((len(other), len(orders), 2), complex)
    most = min(degree, other_degree)
    small = (degree + other_degree) * degree * other_degree * most < _BLOCK
    for m in range(-most, most + 1):
        overlaps = (_kept_overlaps if small else _overlaps)(degree, other_degree, m)
        flat = overlaps.reshape(len(overlaps), -1)
        matrices = (terms.real @ flat + 1j * (terms.imag @ flat)).reshape(-1, *overlaps.shape[1:])
        for hand in (1, -1):
            circular = facing[:, other_orders == -hand * m] @ np.array([1, -1j * hand])
            if len(distances) == 1:
                part = circular @ matrices[0].T
            else:
                part = (matrices[place] @ circular[..., None])[..., 0]
            rows[:, orders == hand * m] += part[..., None] * np.array([1, 1j * hand])
    return rows


def _overlaps(degree: int, other_degree: int, order: int) -> Floats:
    """(2n+1) ∫ Pₙ B_l B_ν dx as (n, l, ν), for the ring values B of one order."""
    weighted, values, orders = _quadrature(degree, other_degree)
    first, ours = max(abs(order), 1), values[:, orders == order]
    left, right = ours[:, : degree - first + 1], ours[:, : other_degree - first + 1]
    overlaps = np.tensordot(weighted, left[:, :, None] * right[:, None], 1)
    # These vanish, and their rounding errors would be multiplied by an enormous hₙ.
    reach = np.add.outer(np.arange(first, degree + 1), np.arange(first, other_degree + 1))
    overlaps[np.arange(len(weighted))[:, None, None] > reach] = 0
    return overlaps


_kept_overlaps = lru_cache(maxsize=128)(_overlaps)


@lru_cache(maxsize=1)
def _quadrature(degree: int, other_degree: int) -> tuple[Floats, Floats, Floats]:
    top = degree + other_degree
    nodes, weights = np.polynomial.legendre.leggauss(top + 1)
    legendre = np.polynomial.legendre.legvander(nodes, top) * (2 * np.arange(top + 1) + 1)
    highest = max(degree, other_degree)
    orders = wave_indices(highest)[1]
    shared = np.abs(orders) <= min(degree, other_degree)
    values = ring_values(highest, np.degrees(np.arccos(nodes)))[:, shared]
    return legendre.T * weights, values, orders[shared].astype(float)
