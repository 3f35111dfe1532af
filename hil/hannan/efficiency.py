"""Embedded efficiency of planar and layered lattices. Equation numbers are those of Ji et al.

An ideal infinite array radiates all that it is fed when its phase steps (α, β) point at a real
direction, and reflects it all when they do not. Efficiency is the mean over the phase steps.
"""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import j1, roots_legendre

from hil.arrays import Floats
from hil.hannan.checks import Pair, require_grid, require_layers, require_lengths

_ON_THE_BOUNDARY = 1e-9


def infinite_efficiency(spacing_wavelengths: Pair, layers: int = 1) -> float:
    """π dx dy for one layer, less where grating lobes overlap; layers share it equally.

    The spacings dx and dy are in wavelengths, and the result runs from 0 to 1::

        infinite_efficiency((0.5, 0.5))  # π / 4
    """
    require_lengths("spacing", *spacing_wavelengths)
    require_layers(layers)
    return visible_share(spacing_wavelengths, 1.0) / layers


def visible_share(spacing_wavelengths: Pair, sine: float) -> float:
    """The share of all phase steps that give a beam with sin θ at most `sine`."""
    half_x, half_y = (0.5 / spacing for spacing in spacing_wavelengths)
    if math.hypot(half_x, half_y) <= sine:
        return 1.0
    # A quarter disc between the angles at which it meets the square's edges, and two triangles.
    area, start, stop = 0.0, 0.0, math.pi / 2
    if half_x < sine:
        area += half_x * math.sqrt(sine**2 - half_x**2) / 2
        start = math.acos(half_x / sine)
    if half_y < sine:
        area += half_y * math.sqrt(sine**2 - half_y**2) / 2
        stop = math.asin(half_y / sine)
    return (area + sine**2 * (stop - start) / 2) / (half_x * half_y)


def finite_efficiency(grid: tuple[int, int], spacing_wavelengths: Pair, layers: int = 1) -> float:
    """Theorem 1, (12): the mean over the M × N phase steps of the discrete Fourier transform.

    Steps that point at a real direction, the horizon included, reflect nothing; the others reflect
    (13). With layers it is (22), in which the layers' interference cancels over their phases and
    leaves an equal share each. It is an estimate, not a bound: small arrays can exceed it.
    """
    require_grid(grid)
    require_lengths("spacing", *spacing_wavelengths)
    require_layers(layers)
    turns_x, turns_y = (np.fft.fftfreq(count) for count in grid)
    radiated = _cosines(turns_x, grid[0]) @ _overlaps(grid, spacing_wavelengths)
    radiated = radiated @ _cosines(turns_y, grid[1]).T
    sine = np.hypot(turns_x[:, None] / spacing_wavelengths[0], turns_y / spacing_wavelengths[1])
    return float(np.where(sine <= 1 + _ON_THE_BOUNDARY, 1, radiated).mean()) / layers


def finite_reflection(
    grid: tuple[int, int], spacing_wavelengths: Pair, alpha_deg: ArrayLike, beta_deg: ArrayLike
) -> Floats:
    """(13): the power reflected when M × N elements of an ideal infinite array are driven.

    The phase steps along x and y are broadcast against each other.
    """
    require_grid(grid)
    require_lengths("spacing", *spacing_wavelengths)
    alpha, beta = np.broadcast_arrays(np.divide(alpha_deg, 360), np.divide(beta_deg, 360))
    along_y = _cosines(alpha, grid[0]) @ _overlaps(grid, spacing_wavelengths)
    return np.asarray(np.clip(1 - np.sum(along_y * _cosines(beta, grid[1]), axis=-1), 0, 1))


def layered_reflection(
    spacing_wavelengths: Pair,
    layer_spacing_wavelengths: float,
    alpha_deg: ArrayLike,
    beta_deg: ArrayLike,
    layer_phase_deg: ArrayLike,
    layers: int = 2,
) -> Floats:
    """(25): the power that infinite layers reflect, each lagging the one below by the layer phase.

    Where there are grating lobes, the beam nearest to broadside counts.
    """
    require_lengths("spacing", *spacing_wavelengths)
    require_lengths("layer spacing", layer_spacing_wavelengths)
    require_layers(layers)
    u, v = (
        ((np.divide(phase, 360) + 0.5) % 1 - 0.5) / spacing
        for phase, spacing in zip((alpha_deg, beta_deg), spacing_wavelengths, strict=True)
    )
    cosine_squared = 1 - u**2 - v**2
    path = 2 * np.pi * layer_spacing_wavelengths * np.sqrt(np.maximum(cosine_squared, 0))
    radiated = (layer_sum(np.radians(layer_phase_deg) - path, layers) / layers) ** 2
    return np.asarray(np.where(cosine_squared >= -_ON_THE_BOUNDARY, 1 - radiated, 1.0))


def layer_sum(mismatch_rad: ArrayLike, layers: int) -> Floats:
    """|Σ exp(jlφ)| over the layers."""
    turns = (np.divide(mismatch_rad, 2 * np.pi) + 0.5) % 1 - 0.5
    return np.asarray(layers * np.abs(np.sinc(layers * turns) / np.sinc(turns)))


def _cosines(turns: Floats, count: int) -> Floats:
    """cos(pα) for p = 0…M−1, times how often that offset occurs in a row, either way, over M."""
    offsets = np.arange(count)
    occurrences = np.where(offsets == 0, 1, 2 * (1 - offsets / count))
    return np.asarray(occurrences * np.cos(2 * np.pi * np.multiply.outer(turns, offsets)))


def _overlaps(grid: tuple[int, int], spacing: Pair) -> Floats:
    """The Fourier coefficients (M, N) of the visible region: an ideal array's power matrix."""
    x, y = (np.arange(count) * step for count, step in zip(grid, spacing, strict=True))
    if max(spacing) <= 0.5:
        rho = np.maximum(2 * np.pi * np.hypot(x[:, None], y), 1e-100)
        return np.asarray(math.pi * math.prod(spacing) * 2 * j1(rho) / rho)
    # The phase square clips the disc of direction cosines. Up to `flat` its edge is straight.
    half_x, half_y = (min(0.5 / step, 1.0) for step in spacing)
    flat = min(math.sqrt(1 - half_y**2), half_x)
    nodes, weights = roots_legendre(2 * sum(grid) + 20)
    span = math.asin(half_x) - math.asin(flat)
    angle = math.asin(flat) + span * (nodes + 1) / 2
    u, v = np.sin(angle), np.cos(angle)
    strips = (span / 2 * weights * v**2)[:, None] * np.sinc(2 * np.outer(v, y))
    curved = np.cos(2 * np.pi * np.outer(x, u)) @ strips
    straight = np.outer(flat * np.sinc(2 * flat * x), half_y * np.sinc(2 * half_y * y))
    return np.asarray(4 * math.prod(spacing) * (curved + straight))
