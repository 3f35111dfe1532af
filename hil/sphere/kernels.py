"""Interpolation along one angle, as matrices (wanted, nodes) of weights. Angles are degrees."""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from hil.arrays import Booleans, Floats

# Fourier series on nodes this uneven would amplify noise.
_WORST_CONDITION = 20.0
_ALWAYS_BRIDGED_DEG = 10.0
_HOLE = 3.05
# A short kernel errs by about e to the minus this.
_KERNEL_DECAY = 23.0


def spline_weights(nodes: Floats, wanted: Floats, *, closed: bool, smooth: bool = True) -> Floats:
    """A spline through ascending `nodes`, which go round the circle if `closed`.

    It is quintic for `smooth` data on many near-equal steps, and cubic otherwise.
    """
    if closed:
        wanted = nodes[0] + (wanted - nodes[0]) % 360
    weights = np.asarray(_splines(tuple(nodes.tolist()), closed, smooth)(wanted))
    weights[np.abs(weights) < 1e-13] = 0  # so that far samples need not be read
    return weights


@lru_cache(maxsize=8)
def _splines(angles: tuple[float, ...], closed: bool, smooth: bool) -> Any:
    """One for each node, which is 1 there and 0 at the others."""
    from scipy.interpolate import make_interp_spline

    nodes, values = np.array(angles), np.eye(len(angles))
    if closed:
        nodes, values = np.append(nodes, nodes[0] + 360), np.vstack([values, values[0]])
    gaps = np.diff(nodes)
    even = len(nodes) >= 10 and gaps.max() < 1.5 * gaps.min()
    degree = 5 if smooth and even else min(3, len(nodes) - 1)
    if gaps.max() > 4 * gaps.min():
        # Two noisy samples side by side would set a slope that swings across the next wide gap.
        steepest = np.abs(np.log(gaps[1:] / gaps[:-1])).max()
        degree = 1 if steepest > np.log(12) else degree
    return make_interp_spline(nodes, values, degree, bc_type="periodic" if closed else None)


def find_holes(nodes: Floats, widest_gap_deg: float) -> Booleans:
    """Whether the gap after each node is too wide, or much wider than those beside it."""
    gaps = np.diff(nodes, append=nodes[0] + 360)
    beside = np.maximum(np.roll(gaps, 1), np.roll(gaps, -1))
    return np.asarray(gaps > np.clip(_HOLE * beside, _ALWAYS_BRIDGED_DEG, widest_gap_deg) + 1e-2)


def arc_weights(
    nodes: Floats, wanted: Floats, widest_gap_deg: float, *, smooth: bool
) -> tuple[Floats, Booleans]:
    """Splines along the measured arcs of a circle, and which `wanted` angles lie on one."""
    holes = find_holes(nodes, widest_gap_deg)
    if not holes.any():
        return spline_weights(nodes, wanted, closed=True, smooth=smooth), np.ones(len(wanted), bool)
    weights, inside = np.zeros((len(wanted), len(nodes))), np.zeros(len(wanted), bool)
    order = np.roll(np.arange(len(nodes)), -1 - np.flatnonzero(holes)[-1])
    for arc in np.split(order, np.flatnonzero(holes[order])[:-1] + 1):
        along, offsets = (nodes[arc] - nodes[arc[0]]) % 360, (wanted - nodes[arc[0]]) % 360
        within = offsets <= along[-1] + 1e-9
        if len(arc) >= 3 and within.any():
            part = spline_weights(along, offsets[within], closed=False, smooth=smooth)
            weights[np.ix_(within, arc)] = part
            inside |= within
    return weights, inside


def short_series(nodes: Floats, wanted: Floats, order: int) -> Floats | None:
    """The Fourier series of data up to `order`, from the few nearest of equal steps on a circle.

    It is a sinc under a sinh window. None if the steps are unequal, or too coarse for that.
    """
    count = len(nodes)
    guard = math.pi * (1 - 2 * order / count)
    equal = np.ptp(np.diff(nodes, append=nodes[0] + 360)) < 1e-9
    if not equal or guard * count < 2.5 * _KERNEL_DECAY:
        return None
    reach, steps = math.ceil(_KERNEL_DECAY / guard), (wanted - nodes[0]) * count / 360
    near = np.floor(steps).astype(int)[:, None] + np.arange(1 - reach, reach + 1)
    offsets = steps[:, None] - near
    window = np.sinh(guard * np.sqrt(reach**2 - offsets**2)) / math.sinh(guard * reach)
    weights = np.zeros((len(wanted), count))
    np.put_along_axis(weights, near % count, np.sinc(offsets) * window, axis=1)
    return weights


def circle_series(nodes: Floats, wanted: Floats) -> Floats | None:
    """The shortest Fourier series through `nodes`; None if they are too uneven for one."""
    cosines, sines = np.arange(len(nodes) // 2 + 1), np.arange(1, (len(nodes) + 1) // 2)
    return _series(nodes - nodes[0], wanted - nodes[0], cosines, sines)


def meridian_series(nodes: Floats, wanted: Floats) -> tuple[Floats, Floats] | None:
    """The Fourier series round a great circle through the poles, sampled at ±`nodes`.

    Returns the weights of the samples at +θ and of those at −θ; None if they are too uneven.
    """
    inner, none = (nodes > 0) & (nodes < 180), np.arange(0)
    even = _series(nodes, wanted, np.arange(len(nodes)), none)
    sines = _series(nodes[inner], wanted, none, np.arange(inner.sum()) + 1)
    if even is None or sines is None:
        return None
    odd = np.zeros_like(even)
    odd[:, inner] = sines
    return (even + odd) / 2, (even - odd) / 2


def _series(nodes: Floats, wanted: Floats, cosines: np.ndarray, sines: np.ndarray) -> Floats | None:
    orders = tuple(cosines.tolist()), tuple(sines.tolist())
    inverse = _series_inverse(tuple(nodes.tolist()), orders)
    return None if inverse is None else np.asarray(_basis(wanted, orders) @ inverse)


@lru_cache(maxsize=12)
def _series_inverse(nodes: tuple[float, ...], orders: tuple[tuple[int, ...], ...]) -> Floats | None:
    at_nodes = _basis(np.array(nodes), orders)
    return None if np.linalg.cond(at_nodes) > _WORST_CONDITION else np.linalg.pinv(at_nodes)


def _basis(angles_deg: Floats, orders: tuple[tuple[int, ...], ...]) -> Floats:
    angles = np.radians(angles_deg)[:, None]
    return np.hstack([np.cos(angles * orders[0]), np.sin(angles * orders[1])])
