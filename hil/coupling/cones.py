"""A primal-dual interior-point method for second-order cone programs whose matrices are dense.

Every port bears on every direction, so an array's programs have no zeros for a general solver's
sparse factorisation to use. Here a step is one Gram matrix and its Cholesky factor. The method is
Mehrotra's, with Nesterov-Todd scaling (Vandenberghe, "The CVXOPT linear and quadratic cone
program solvers", 2010).
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hil.arrays import Complexes, Floats

_MOST_STEPS = 60
_GAP = 1e-7
_RESIDUAL = 1e-7


@dataclass(frozen=True, eq=False)
class Cones:
    """For each cone, v = `offset` + `matrix` z must have v₀ ≥ ‖v₁…‖.

    `matrix` is (cones, size, unknowns), and `offset` (cones, size).
    """

    matrix: Floats
    offset: Floats


def real_rows(rows: Complexes) -> Floats:
    """(…, 2k, 2n) that takes (Re x, Im x) to the real and imaginary parts of `rows` (…, k, n) x."""
    return np.block([[rows.real, -rows.imag], [rows.imag, rows.real]])


def maximize(gain: Floats, blocks: Sequence[Cones]) -> tuple[Floats, bool]:
    """The z with the most gain·z within the cones, and whether the duality gap has closed."""
    blocks = [block for block in blocks if len(block.offset)]
    count, z = sum(len(block.offset) for block in blocks), np.zeros(len(gain))
    slacks = [np.eye(1, b.offset.shape[1]).repeat(len(b.offset), axis=0) for b in blocks]
    duals = [slack / count for slack in slacks]
    for _ in range(_MOST_STEPS):
        misses = [b.offset + b.matrix @ z - s for b, s in zip(blocks, slacks, strict=True)]
        pull = gain + sum(np.tensordot(y, b.matrix, 2) for b, y in zip(blocks, duals, strict=True))
        reached = float(gain @ z)
        gap = sum(float(np.vdot(s, y)) for s, y in zip(slacks, duals, strict=True))
        feasible = max(np.abs(miss).max() for miss in misses) < _RESIDUAL * max(reached, 1e-2)
        if feasible and gap < _GAP * max(reached, 0.1):
            return z, bool(np.abs(pull).max() < 1e-5)
        with np.errstate(all="ignore"):  # at the last digits a cone's margin can vanish
            scaled = [_Scaled(*parts) for parts in zip(blocks, slacks, duals, misses, strict=True)]
            step = _step(scaled, pull, gap / count)
        if step is None:
            return z, bool(gap < 1e-6 and np.abs(pull).max() < 1e-5)
        change, length, moves = step
        z = z + length * change
        for block, slack, dual, (primal_move, dual_move) in zip(
            scaled, slacks, duals, moves, strict=True
        ):
            slack += length * block.scale(primal_move, 1)
            dual += length * block.scale(dual_move, -1)
    return z, False


class _Scaled:
    """A block in the coordinates in which its slacks and duals are one `point`."""

    def __init__(self, cones: Cones, slack: Floats, dual: Floats, miss: Floats) -> None:
        slack_size, dual_size = np.sqrt(_margin(slack)), np.sqrt(_margin(dual))
        s, y = slack / slack_size, dual / dual_size
        mirrored = np.hstack([y[:, :1], -y[:, 1:]])
        self._boost = (s + mirrored) / np.sqrt(2 + 2 * np.sum(s * y, axis=1, keepdims=True))
        self._size = np.sqrt(slack_size / dual_size)
        self.point, self.miss = self.scale(dual, 1), self.scale(miss, -1)
        self.matrix = self.scale(cones.matrix, -1).reshape(slack.size, -1)

    def scale(self, values: Floats, power: int) -> Floats:
        """W or W⁻¹ times vectors (cones, size) or matrices (cones, size, unknowns)."""
        matrices = values.reshape(*values.shape[:2], -1)
        head, tail = self._boost[:, :1, None], power * self._boost[:, 1:, None]
        along = tail.swapaxes(1, 2) @ matrices[:, 1:]
        scaled = np.empty(matrices.shape)
        scaled[:, :1] = head * matrices[:, :1] + along
        np.multiply(tail, matrices[:, :1] + along / (1 + head), out=scaled[:, 1:])
        scaled[:, 1:] += matrices[:, 1:]
        scaled *= self._size[..., None] ** power
        return scaled.reshape(values.shape)


Moves = list[tuple[Floats, Floats]]


def _step(blocks: list[_Scaled], pull: Floats, gap: float) -> tuple[Floats, float, Moves] | None:
    """The change of z, how much of it to take, and the scaled changes of slacks and duals."""
    from scipy.linalg import cho_factor, cho_solve

    gram = sum((block.matrix.T @ block.matrix for block in blocks), np.zeros((len(pull),) * 2))
    gram[np.diag_indices_from(gram)] *= 1 + 1e-14
    try:
        factor = cho_factor(gram)
    except (np.linalg.LinAlgError, ValueError):
        return None

    def solve(targets: Sequence[Floats]) -> tuple[Floats, float, Moves]:
        pairs = list(zip(blocks, targets, strict=True))
        right = pull + sum((target - b.miss).ravel() @ b.matrix for b, target in pairs)
        change = cho_solve(factor, right, check_finite=False)
        primal = [b.miss + (b.matrix @ change).reshape(b.miss.shape) for b in blocks]
        moves = [(move, target - move) for move, target in zip(primal, targets, strict=True)]
        speed = max(_speed(b.point, m) for b, two in zip(blocks, moves, strict=True) for m in two)
        return change, 1 / max(speed / 0.98, 1), moves

    _, length, moves = solve([-block.point for block in blocks])
    targets = []
    for block, (s, y) in zip(blocks, moves, strict=True):
        wanted = -(s[:, :1] * y + y[:, :1] * s)
        wanted[:, 0] = (1 - length) ** 3 * gap - np.sum(s * y, axis=1)
        targets.append(_divide(wanted, block.point) - block.point)
    step = solve(targets)
    return step if np.isfinite(step[0]).all() and step[1] > 1e-6 else None


def _margin(v: Floats) -> Floats:
    tail = np.linalg.norm(v[:, 1:], axis=1, keepdims=True)
    return np.asarray((v[:, :1] - tail) * (v[:, :1] + tail))


def _divide(v: Floats, by: Floats) -> Floats:
    """The inverse of the cone's Jordan product."""
    along = np.sum(by[:, 1:] * v[:, 1:], axis=1, keepdims=True)
    head = (by[:, :1] * v[:, :1] - along) / _margin(by)
    return np.hstack([head, (v[:, 1:] - head * by[:, 1:]) / by[:, :1]])


def _speed(point: Floats, move: Floats) -> float:
    """One over the share of `move` at which `point` first leaves a cone."""
    size = np.sqrt(_margin(point))
    unit, step = point / size, move / size
    head = unit[:, :1] * step[:, :1] - np.sum(unit[:, 1:] * step[:, 1:], axis=1, keepdims=True)
    tail = step[:, 1:] - (head + step[:, :1]) / (1 + unit[:, :1]) * unit[:, 1:]
    return float(np.max(np.linalg.norm(tail, axis=1) - head[:, 0]))
