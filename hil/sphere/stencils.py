"""Which samples, with which weights, give a pattern between its directions."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from hil.arrays import Booleans, Complexes, Floats, Integers
from hil.sphere.directions import ANGLE_DECIMALS
from hil.sphere.kernels import (
    arc_weights,
    circle_series,
    meridian_series,
    short_series,
    spline_weights,
)
from hil.sphere.spectrum import RingGrid

_WIDEST_STEP_DEG = 30.0
_CHUNK_VALUES = 1_000_000


@dataclass(frozen=True, eq=False)
class GridStencil:
    """Weights for the distinct θ and φ that `row` and `column` pick for each direction.

    Each of `sides` is (θ weights, φ weights): one for the direction's own meridian, and one for
    its continuation beyond the poles.
    """

    sides: list[tuple[Floats, Floats]]
    row: Integers
    column: Integers
    inside: Booleans

    def apply(self, grid: RingGrid, field: Complexes) -> Complexes:
        """Values (directions, ports, 2) from `field` (ports, directions, 2)."""
        values = np.zeros((len(self.row), len(field), 2), complex)
        order = np.argsort(self.row, kind="stable")
        members = np.split(order, np.flatnonzero(np.diff(self.row[order])) + 1)
        for along_theta, along_phi in self.sides:
            rows, columns = (np.flatnonzero(side.any(axis=0)) for side in (along_theta, along_phi))
            if not (len(rows) and len(columns)):
                continue
            side = along_theta[:, rows], along_phi[:, columns]
            size = max(1, _CHUNK_VALUES // (len(rows) * len(columns)))
            for start in range(0, len(field), size):
                ports = slice(start, start + size)
                samples = grid.samples(field[ports], rows, columns)
                self._add(values[:, ports], samples, side, members)
        return values

    def _add(
        self,
        values: Complexes,
        samples: Complexes,
        side: tuple[Floats, Floats],
        members: Sequence[Integers],
    ) -> None:
        # Real weights on a real view of the samples take a quarter of the arithmetic.
        flat, (along_theta, along_phi) = samples.view(float).reshape(len(samples), -1), side
        size = max(1, _CHUNK_VALUES // flat.shape[1])
        for start in range(0, len(along_theta), size):
            weights = along_theta[start : start + size]
            if not len(used := np.flatnonzero(weights.any(axis=0))):
                continue
            span = slice(used[0], used[-1] + 1)
            rings = (weights[:, span] @ flat[span]).reshape(len(weights), samples.shape[1], -1)
            some = members[start : start + size]
            if sum(map(len, some)) == len(some):  # scattered directions, one a ring
                here = np.concatenate(some)
                added = along_phi[self.column[here], None] @ rings
                values[here] += added.view(complex).reshape(len(here), -1, 2)
                continue
            for here, ring in zip(some, rings, strict=True):
                added = along_phi[self.column[here]] @ ring
                values[here] += added.view(complex).reshape(len(here), -1, 2)

    def weights(self, direction: int) -> Floats:
        """One direction's weights (θ, φ)."""
        row, column = self.row[direction], self.column[direction]
        return np.asarray(sum(np.outer(theta[row], phi[column]) for theta, phi in self.sides))


def sphere_stencil(
    rings: RingGrid,
    theta_deg: Floats,
    phi_deg: Floats,
    orders: tuple[int | None, int | None],
    smooth: bool,
) -> GridStencil:
    """For a grid over the whole sphere.

    Along θ and along φ, a Fourier series of data up to these `orders`, or for None a spline.
    """
    thetas, row = np.unique(theta_deg, return_inverse=True)
    phis, column = np.unique(phi_deg, return_inverse=True)

    def along_phi(wanted: Floats) -> Floats:
        weights = None
        if orders[1] is not None:
            weights = short_series(rings.phi_deg, wanted, orders[1])
            weights = circle_series(rings.phi_deg, wanted) if weights is None else weights
        if weights is None:
            return spline_weights(rings.phi_deg, wanted, closed=True, smooth=smooth)
        return weights

    halves = None if orders[0] is None else _meridian_series(rings.theta_deg, thetas, orders[0])
    near, far = halves or _meridian_spline(rings.theta_deg, thetas, 180.0, smooth)[:2]
    sides = [(near, along_phi(phis))]
    if far.any():
        sides.append((rings.sign * far, along_phi(phis + 180)))
    return GridStencil(sides, row, column, np.ones(len(row), bool))


def _meridian_series(nodes: Floats, wanted: Floats, order: int) -> tuple[Floats, Floats] | None:
    inner = np.flatnonzero((nodes > 0) & (nodes < 180))[::-1]
    weights = short_series(np.append(nodes, 360 - nodes[inner]), wanted, order)
    if weights is None:
        return meridian_series(nodes, wanted)
    far = np.zeros((len(wanted), len(nodes)))
    far[:, inner] = weights[:, len(nodes) :]
    return weights[:, : len(nodes)], far


def patch_stencil(rings: RingGrid, theta_deg: Floats, phi_deg: Floats, smooth: bool) -> GridStencil:
    """Splines on a grid over a part of the sphere."""
    thetas, row = np.unique(theta_deg, return_inverse=True)
    phis, column = np.unique(phi_deg, return_inverse=True)
    near, far, on_theta = _meridian_spline(rings.theta_deg, thetas, _WIDEST_STEP_DEG, smooth)
    own, on_phi = arc_weights(rings.phi_deg, phis, _WIDEST_STEP_DEG, smooth=smooth)
    opposite, on_opposite = arc_weights(rings.phi_deg, phis + 180, _WIDEST_STEP_DEG, smooth=smooth)
    inside = on_theta[row] & on_phi[column] & (on_opposite[column] | ~np.any(far, axis=1)[row])
    sides = [(near, own), (rings.sign * far, opposite)] if far.any() else [(near, own)]
    return GridStencil(sides, row, column, inside)


def _meridian_spline(
    nodes: Floats, wanted: Floats, widest_gap_deg: float, smooth: bool
) -> tuple[Floats, Floats, Booleans]:
    """Stay on one side of the poles, where ideal patterns jump, except to bridge a polar cap."""
    near, inside = arc_weights(nodes, wanted, widest_gap_deg, smooth=smooth)
    far, cap = np.zeros_like(near), (wanted < nodes[0]) | (wanted > nodes[-1])
    if cap.any():
        inner = np.flatnonzero((nodes > 0) & (nodes < 180))[::-1]
        circle = np.append(nodes, 360 - nodes[inner])
        weights, inside[cap] = arc_weights(circle, wanted[cap], widest_gap_deg, smooth=smooth)
        near[cap], far[np.ix_(cap, inner)] = weights[:, : len(nodes)], weights[:, len(nodes) :]
    return near, far, inside


def cut_stencils(
    known: tuple[Floats, Floats], theta_deg: Floats, phi_deg: Floats, sign: float, smooth: bool
) -> Iterator[tuple[Integers, Integers, Floats]]:
    """For each cut of the `known` θ and φ: the directions on it, its samples, and the weights."""
    known_theta, known_phi = known
    pending = np.ones(len(theta_deg), bool)
    known_plane, plane = (np.round(phi % 180, ANGLE_DECIMALS) for phi in (known_phi, phi_deg))
    for polar, fixed, wanted_fixed in ((True, known_plane, plane), (False, known_theta, theta_deg)):
        for value in np.intersect1d(fixed, wanted_fixed):
            wanted = np.flatnonzero(pending & (wanted_fixed == value))
            samples = np.flatnonzero(fixed == value)
            if len(samples) < 3 or len(wanted) == 0:
                continue
            side = np.where(polar & (known_phi[samples] >= 180), -1, 1)
            wanted_side = np.where(polar & (phi_deg[wanted] >= 180), -1, 1)
            along = side * (known_theta if polar else known_phi)[samples] % 360
            angles = wanted_side * (theta_deg if polar else phi_deg)[wanted] % 360
            nodes, kept = np.unique(along, return_index=True)
            weights, inside = arc_weights(nodes, angles, _WIDEST_STEP_DEG, smooth=smooth)
            if sign < 0:
                weights = weights * np.outer(wanted_side, side[kept])
            pending[wanted[inside]] = False
            yield wanted[inside], samples[kept], weights[inside]
