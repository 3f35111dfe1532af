"""Nulls and masks as cone programs, on the few directions that matter.

With the phase and polarisation of the beam held, the limits are convex and the optimum is global.
Each round finds the masks' true peaks and adds those that fail.
"""

import numpy as np

from hil.arrays import Complexes, Floats
from hil.coupling.cones import Cones, maximize, real_rows
from hil.coupling.problem import EXACT_NULL, SLACK, Cost, ImpossibleError, NotFoundError, Problem
from hil.progress import report_progress
from hil.units import amplitude_db

_MOST_ROUNDS = 40
# A beam this far below the free one, 100 dB, is none.
_NO_BEAM = 1e-5


def solve_convex(problem: Problem, start: Complexes) -> Complexes:
    """The best weights under the nulls and masks, from the beam's phases and polarisation."""
    try:
        return _descend(problem, start)
    except NotFoundError:
        if problem.looks.shape[:2] != (1, 2):
            raise
    # The other polarisation may get through where the stronger one cannot.
    first, second = problem.looks[0] @ start
    return _descend(problem, np.linalg.pinv(problem.looks[0]) @ np.conj([-second, first]))


def _descend(problem: Problem, weights: Complexes) -> Complexes:
    costs, best, least, previous = problem.costs, None, np.inf, np.inf
    mean = costs[0] if len(costs) == 1 else Cost(np.mean([c.matrix for c in costs], axis=0))
    sizes = np.linalg.svd(problem.looks[0], compute_uv=False)
    one_way = len(problem.looks) == 1 and sizes[1:].sum() < 1e-7 * sizes[0]
    problem.refresh(weights, near=0.5)
    if problem.load(weights) <= 1 and len(problem.looks) == 1:
        return weights
    for done in range(_MOST_ROUNDS):
        report_progress("nulls and masks", done, _MOST_ROUNDS)
        found, proven = _program(problem, mean, weights, weigh=done > 0 and len(costs) > 1)
        if found is None and done and len(costs) > 1:
            found, proven = _program(problem, mean, weights, weigh=False)
        if found is None:
            if proven and one_way:
                raise ImpossibleError("no excitation keeps the pattern that low")
            break
        weights, loss = found, problem.losses(found).max()
        if len(problem.rows) > 2 * problem.ports and done < _MOST_ROUNDS // 2:
            problem.keep(problem.row_loads(weights) > (0.97 if done > 1 else 0.8))
        problem.refresh(weights, near=0.8 if done < 2 else 1.0)
        if problem.load(weights) <= SLACK:
            if loss < least:
                best, least = weights, loss
            if one_way or previous - loss < (1e-3 if problem.masks else 1e-5):
                break
            previous = loss
        elif not problem.masks:
            break
    if best is not None:
        return best
    raise NotFoundError(
        "none keeps the pattern that low with the beam's phase and polarisation as they were tried"
        if found is None
        else f"the nearest passes a limit by {amplitude_db(problem.load(weights)):.2f} dB"
    )


def _program(
    problem: Problem, mean: Cost, previous: Complexes, weigh: bool
) -> tuple[Complexes | None, bool]:
    """The strongest beam at its weakest frequency for aᴴMa ≤ 1, with M the `mean` cost.

    To `weigh` each frequency's own cost is one step of Dinkelbach's method. Gives None if there
    is no beam, and whether the program was solved.
    """
    fields = problem.looks @ previous
    beams = np.einsum("fc,fcn->fn", fields.conj() / problem.beams(previous)[:, None], problem.looks)
    scale = np.linalg.norm(beams @ mean.whitener, axis=1).max()
    if not scale > 1e-30 * np.abs(problem.looks).max():
        return None, False
    exact = problem.bounds < EXACT_NULL
    basis, beams = mean.whitener, beams / scale
    if exact.any():
        _, sizes, right = np.linalg.svd(problem.rows[exact].reshape(-1, problem.ports) @ basis)
        basis = basis @ right[np.count_nonzero(sizes > 1e-10 * scale) :].conj().T
        if np.linalg.norm(problem.looks @ basis, axis=(1, 2)).min() < 1e-7 * scale:
            raise ImpossibleError("the nulls leave no field for the beam")
    rows = _principal(problem.rows[~exact]) / (scale * problem.bounds[~exact, None, None])

    # Only what some row sees is worth any cost, and deep nulls are scaled to the size of the rest.
    seen = np.vstack([beams, rows.reshape(-1, problem.ports)]) @ basis
    if len(seen) > seen.shape[1]:
        seen = np.linalg.qr(seen, mode="r")
    _, sizes, right = np.linalg.svd(seen, full_matrices=weigh)
    shrink = 1 / np.hypot(1, np.pad(sizes, (0, len(right) - len(sizes))))
    basis = basis @ right.conj().T * shrink
    spare = 1 + weigh * len(problem.costs)  # the objective, and each cost's root

    def cones(heads: Floats, tails: Floats, offset: float = 0.0) -> Cones:
        matrix = np.zeros((len(heads), 1 + tails.shape[1], 2 * len(shrink) + spare))
        matrix[:, 0, : heads.shape[1]], matrix[:, 1:, :-spare] = heads, tails
        return Cones(matrix, np.zeros(matrix.shape[:2]) + offset * np.eye(1, matrix.shape[1]))

    along = real_rows((beams @ basis)[:, None])[:, 0]
    floors = np.pad(along, ((0, 0), (0, spare)))
    floors[:, -1] = -1
    mapped = (rows.reshape(-1, problem.ports) @ basis).reshape(*rows.shape[:2], len(shrink))
    blocks = [
        cones(along[problem.owners[~exact]], real_rows(mapped)),
        cones(np.zeros((1, 1)), np.diag(np.tile(shrink, 2))[None], 1.0),
    ]
    if weigh:
        ratio = 0.95 * np.exp(-problem.losses(previous).max() / 2) / scale
        floors[np.arange(len(floors)), problem.cost_of - spare] = -ratio
        roots = np.array([np.linalg.cholesky(cost.matrix).conj().T for cost in problem.costs])
        blocks.append(cones(np.eye(floors.shape[1])[-spare:-1], real_rows(roots @ basis)))
    blocks.append(cones(floors, np.zeros((len(floors), 0, 1))))
    z, solved = maximize(np.eye(1, floors.shape[1], floors.shape[1] - 1)[0], blocks)
    real, imaginary = np.split(z[:-spare], 2)
    return (basis @ (real + 1j * imaginary) if z[-1] > _NO_BEAM else None), solved


def _principal(rows: Complexes) -> Complexes:
    """One component in place of two, if in each direction all ports have one polarisation."""
    if rows.shape[1] == 1 or not len(rows):
        return rows
    turned = np.linalg.eigh(rows @ rows.conj().swapaxes(1, 2))[1].conj().swapaxes(1, 2) @ rows
    return turned[:, 1:] if np.abs(turned[:, 0]).max() < 1e-8 * np.abs(rows).max() else rows
