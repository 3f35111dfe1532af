"""The search among a beamformer's states.

Rounding alone leaves an error that fills every null. Here the limits are weighted into the cost,
and each move is the best change of one or two ports, of some hundred thousand. A limit's weight
grows while it is passed, so the errors of many ports come to cancel where it matters.
"""

import numpy as np

from hil.arrays import Complexes, Floats, Integers
from hil.coupling.problem import EXACT_NULL, SLACK, Problem
from hil.progress import report_progress
from hil.states import Steps

_OPTIONS = 400
_TURNS = 16
_MOVES = 6
_ROUNDS = 400
_RESTART = 40
# Once the limits are met, the search goes on for a stronger beam until this many rounds find none.
_PATIENCE = 8


def solve_discrete(problem: Problem, ideal: Complexes, steps: Steps) -> Complexes:
    """The best states found near the weights `ideal`; if none meets the limits, the nearest."""
    random, ideal = np.random.default_rng(0), ideal / np.abs(ideal).max()
    starts = sorted(roundings(ideal, steps), key=lambda start: _merit(problem, start)[::-1])
    limited = problem.masks or len(problem.rows) or problem.port_load(ideal)
    if not limited and len(problem.looks) == 1:
        forms = _Weighting(problem).forms(starts[0])
        return descend(*forms, starts[0], steps, random, problem.ports)
    weighting, weights, best, idle = _Weighting(problem), starts[0], starts[0], 0
    record = _merit(problem, best, searched=True)
    for done in range(1, _ROUNDS + 1):
        report_progress("hardware states", done, _ROUNDS)
        moved = descend(*weighting.forms(weights), weights, steps, random, _MOVES)
        stuck, weights, idle = np.array_equal(moved, weights), moved, idle + 1
        promising = _merit(problem, weights) < record
        if promising and (merit := _merit(problem, weights, searched=True)) < record:
            best, record, idle = weights, merit, 0
        if idle > (_PATIENCE if record[0] <= SLACK else _ROUNDS // 2):
            break
        weighting.update(weights)
        if done % _RESTART == 0 and not problem.masks:
            weights = starts[done // _RESTART % len(starts)]
        elif stuck:
            ports = random.choice(problem.ports, min(3, problem.ports), replace=False)
            near, weights = steps.neighbors(weights[ports], ports, random), weights.copy()
            weights[ports] = near[
                np.arange(len(ports)), random.integers(near.shape[1], size=len(ports))
            ]
    return best


def roundings(ideal: Complexes, steps: Steps) -> list[Complexes]:
    """The states nearest to weights whose strongest is 1, at several common phases."""
    turns = np.exp(1j * steps.phase_step * np.arange(_TURNS) / _TURNS)
    return [steps.nearest(steps.full_scale * turn * ideal) for turn in turns]


def descend(
    cost: Complexes,
    gain: Complexes,
    weights: Complexes,
    steps: Steps,
    random: np.random.Generator,
    moves: int,
) -> Complexes:
    """Lower aᴴ·cost·a / aᴴ·gain·a by up to `moves` changes of one or two ports' states."""
    weights, everyone = weights.copy(), np.arange(len(weights))
    near = steps.neighbors(weights, everyone, random)
    for _ in range(moves):
        ports, states = everyone.repeat(near.shape[1]), near.ravel()
        changes = states - weights[ports]
        (low, lows), (high, highs) = (
            _singles(form, weights, ports, changes) for form in (cost, gain)
        )
        ratios = (low + lows) / np.maximum(high + highs, 1e-300)
        usable = np.flatnonzero(changes != 0)
        if not len(usable):
            break
        if len(usable) > _OPTIONS:  # the best single changes, and others by chance
            usable = usable[np.argsort(ratios[usable], kind="stable")]
            others = random.choice(usable[_OPTIONS // 4 :], 3 * _OPTIONS // 4, replace=False)
            usable = np.append(usable[: _OPTIONS // 4], others)
        ports, states, changes = ports[usable], states[usable], changes[usable]
        pairs = _pairs(cost, low, lows[usable], ports, changes)
        pairs /= np.maximum(_pairs(gain, high, highs[usable], ports, changes), 1e-9 * high + 1e-200)
        pairs[(ports[:, None] == ports) | (pairs <= 0)] = np.inf
        np.fill_diagonal(pairs, np.where(ratios[usable] > 0, ratios[usable], np.inf))
        chosen = list(np.unravel_index(np.argmin(pairs), pairs.shape))
        if not pairs[tuple(chosen)] * high < (1 - 1e-7) * low:
            break
        weights[ports[chosen]] = states[chosen]
        near[ports[chosen]] = steps.neighbors(states[chosen], ports[chosen], random)
    return weights


def _singles(
    form: Complexes, weights: Complexes, ports: Integers, changes: Complexes
) -> tuple[float, Floats]:
    """The form's value, and what each change adds to it."""
    pull = form @ weights
    added = changes.conj() * (2 * pull[ports] + form.diagonal()[ports] * changes)
    return float(np.vdot(weights, pull).real), added.real


def _pairs(
    form: Complexes, value: float, singles: Floats, ports: Integers, changes: Complexes
) -> Floats:
    between = (2 * changes.conj()[:, None] * form[ports]).take(ports, axis=1)
    between *= changes
    return np.asarray(between.real + (value + singles)[:, None] + singles)


def _merit(problem: Problem, weights: Complexes, searched: bool = False) -> tuple[float, float]:
    """Lower is better: first how far the limits are passed, then the loss."""
    load = problem.load(weights) if searched else problem.row_loads(weights).max(initial=0)
    load = max(load, problem.port_load(weights), SLACK)
    return float(load), float(problem.losses(weights).max())


class _Weighting:
    """The weight of each frequency and each limit in one ratio of quadratic forms."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._shares = np.full(len(problem.looks), 1 / len(problem.looks))
        self._rows: Floats = np.zeros(0)
        self._ports = np.full(problem.ports + len(problem.powers), 0.1 / problem.ports)

    def update(self, weights: Complexes) -> None:
        problem, count = self._problem, len(self._rows)
        losses, loads = problem.losses(weights), problem.row_loads(weights)[:count]
        shares = self._shares * np.exp(np.maximum(10 * (losses - losses.max()), -1)) + 1e-6
        self._shares = shares / shares.sum()
        self._rows = np.clip(self._rows * np.clip(1.1 * loads, 0.7, 2), 1e-3 / (count or 1), 1)
        ports = np.concatenate(problem.port_loads(weights))
        self._ports = np.clip(self._ports * np.clip(ports**4, 0.7, 2), 1e-6, 100)

    def forms(self, a: Complexes) -> tuple[Complexes, Complexes]:
        """The cost and the gain, whose ratio changes about `a` as the weighted sum does."""
        problem, ports = self._problem, len(a)
        new = np.full(len(problem.rows) - len(self._rows), 1 / max(len(problem.rows), 1))
        self._rows = np.append(self._rows, new * (0.1 if problem.masks else 0.003))
        beams, size = problem.beams(a), np.vdot(a, a).real
        by_cost = np.bincount(problem.cost_of, self._shares, len(problem.costs))
        cost = sum(w / c.of(a) * c.matrix for w, c in zip(by_cost, problem.costs, strict=True))
        bounds = np.maximum(problem.bounds, EXACT_NULL) * beams[problem.owners]
        cost = cost + _gram(problem.rows, self._rows / bounds**2)
        held = np.bincount(problem.owners, self._rows * problem.row_loads(a) ** 2, len(beams))
        gain = _gram(problem.looks, (self._shares + held) / beams**2)
        pushes = self._ports * np.concatenate(problem.port_loads(a)) ** 2
        cost += np.diag(pushes[:ports] / (np.abs(a) ** 2 + 1e-30) + pushes[ports:].sum() / size)
        gain += pushes[:ports].sum() / size * np.eye(ports)
        for push, power in zip(pushes[ports:], problem.powers, strict=True):
            gain += push / np.vdot(a, power @ a).real * power
        return cost, gain


def _gram(rows: Complexes, weights: Floats) -> Complexes:
    flat = (rows * np.sqrt(weights)[:, None, None]).reshape(-1, rows.shape[2])
    return np.asarray(flat.conj().T @ flat)
