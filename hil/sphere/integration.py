"""Power integrals of an array's patterns, on a grid as fine as their products need."""

import math
from collections.abc import Iterator

import numpy as np

from hil.arrays import Complexes, Floats
from hil.patterns import EmbeddedPatterns
from hil.sphere.directions import grid_directions
from hil.sphere.extent import extent_of
from hil.sphere.interpolation import between_samples
from hil.sphere.plan import plan_of

_BLOCK_VALUES = 1_500_000
_LEFT_OUT = 1e-11


def weighted_fields(patterns: EmbeddedPatterns, index: int = 0) -> Iterator[Complexes]:
    """Blocks (ports, values) of √w·e, whose products add up to (1/4π) ∮ eₘ* · eₙ dΩ.

    The product of two ports' patterns varies twice as fast as either, so a grid that holds them
    may be too coarse to integrate it. They are then interpolated to a Gauss-Legendre grid.
    """
    weights, size = patterns.sphere_weights(), max(1, _BLOCK_VALUES // patterns.ports)
    nodes = _finer_nodes(patterns, index)
    for start in range(0, len(weights if nodes is None else nodes[2]), size):
        part = slice(start, start + size)
        if nodes is None:
            field = patterns.field[:, index, part] * np.sqrt(weights[part])[:, None]
        else:
            theta, phi, shares = (values[part] for values in nodes)
            field = between_samples(patterns, index, theta, phi)[0] * np.sqrt(shares)[:, None]
        yield field.reshape(patterns.ports, -1)


def _finer_nodes(patterns: EmbeddedPatterns, index: int) -> tuple[Floats, Floats, Floats] | None:
    """θ, φ and weights; None where the data's own grid does as well."""
    from scipy.special import roots_legendre

    plan, grid = plan_of(patterns, index), patterns.grid
    if grid is None or plan.shares is None or (plan.centers is None and not any(plan.series)):
        return None
    extent = extent_of(patterns, _LEFT_OUT, index)
    # The orders of a position phase die out over a few times the cube root of k·r.
    polar, around = (
        math.ceil(2 * order + (plan.centers is not None) * 5 * (2 * order) ** (1 / 3))
        for order in (extent.polar, extent.around)
    )
    own_polar, own_around = (len(shares) for shares in plan.shares)
    if polar < own_polar and (around if extent.frame is None else polar) < 2 * own_around - 2:
        return None
    cosines, shares = roots_legendre(polar // 2 + 1)
    if patterns.ground_plane and extent.frame is None:
        cosines = (cosines + 1) / 2
    turns = np.arange(around + 1) * 360 / (around + 1)
    theta, phi = extent.directions(*grid_directions(np.degrees(np.arccos(cosines)), turns))
    weights = np.repeat(shares / (2 * len(turns)), len(turns))
    if patterns.ground_plane:  # the image has the same power
        theta, weights = np.minimum(theta, 180 - theta), weights / 2
    order = np.argsort(theta, kind="stable")
    return theta[order], phi[order] % 360, weights[order]
