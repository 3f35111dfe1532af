"""Maximise ‖Ea‖² / aᴴMa under constraints, by second-order cone programs.

With the beam's field fixed at 1, nulls and masks are convex and the optimum is global for that
polarisation. An efficiency floor is met through its Lagrange multiplier, which keeps that so.
Amplitude limits are not convex: the penalty convex-concave procedure finds a local optimum.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from hil.arrays import Complexes
from hil.coupling.constraints import BeamConstraints
from hil.errors import InputError, library_warnings

_TOLERANCE = 1e-4
# Below this level, about −120 dB, a null is an equality.
_EXACT_NULL = 1e-6
_MOST_ROUNDS = 80
_NOT_FOUND = "the search found no excitation that meets them all"


@dataclass(frozen=True, eq=False)
class Problem:
    """E (components, ports), M, B, and the responses at each null and then under each mask."""

    look: Complexes
    cost: Complexes
    power: Complexes | None
    regions: list[Complexes]
    limits: BeamConstraints


class _InfeasibleError(Exception):
    """Its message says what is known of the reason."""


def best_ratio(look: Complexes, cost: Complexes) -> Complexes:
    """The unconstrained optimum M⁻¹Eᴴp, for the best polarisation p, scaled to ‖Ea‖ = 1."""
    candidates = np.linalg.solve(cost, look.conj().T)
    values, vectors = np.linalg.eigh(look @ candidates)
    return np.asarray(candidates @ vectors[:, -1] / values[-1])


def synthesize(problem: Problem) -> Complexes:
    """The weights (ports,). Raises `InputError` rather than return any that break a limit."""
    limits = problem.limits
    try:
        solver = _Solver(problem)
        if limits.max_amplitude is not None:
            least = len(problem.cost) ** -0.5
            if limits.max_amplitude < least - 1e-9:
                raise _InfeasibleError(f"equal amplitudes are {least:.4g}")
        weights = solver.solve(solver.cost)
        if _efficiency_shortfall(problem, weights) > 0:
            weights = _raise_efficiency(problem, solver)
        if _amplitude_excess(limits, weights) > _TOLERANCE:
            weights = solver.limit_amplitudes(weights)
    except _InfeasibleError as error:
        raise InputError(
            f"the constraints cannot be met ({limits.describe()}): {error}; relax or drop one"
        ) from None
    return weights


def _efficiency(power: Complexes, weights: Complexes) -> float:
    return float(np.vdot(weights, power @ weights).real / np.vdot(weights, weights).real)


def _efficiency_shortfall(problem: Problem, weights: Complexes) -> float:
    if problem.limits.min_efficiency is None or problem.power is None:
        return 0.0
    return 1 - _efficiency(problem.power, weights) / problem.limits.min_efficiency


def _amplitude_excess(limits: BeamConstraints, weights: Complexes) -> float:
    sizes, excess = np.abs(weights) / np.linalg.norm(weights), 0.0
    if limits.max_amplitude is not None:
        excess = sizes.max() / limits.max_amplitude - 1
    if limits.gain_range_db is not None:
        excess = max(excess, 1 - sizes.min() / sizes.max() * 10 ** (limits.gain_range_db / 20))
    return float(excess)


def _raise_efficiency(problem: Problem, solver: "_Solver") -> Complexes:
    """Minimise aᴴ(M + ν(ηI − B))a, with the least ν that reaches the efficiency η."""
    from scipy.linalg import eigvalsh
    from scipy.optimize import brentq

    power, floor = problem.power, problem.limits.min_efficiency
    assert power is not None and floor is not None
    if floor >= (most := eigvalsh(power)[-1]):
        raise _InfeasibleError(f"no excitation of this array has an efficiency above {most:.3f}")
    penalty = floor * np.eye(len(power)) - power
    largest = 1 / eigvalsh(-penalty, solver.cost)[-1]  # beyond it the cost is not convex

    def solve(logit: float) -> Complexes:
        return solver.solve(solver.cost + largest / (1 + np.exp(-logit)) * penalty)

    def shortfall(logit: float) -> float:
        return _efficiency_shortfall(problem, solve(logit)) + _TOLERANCE / 10

    if shortfall(12) > 0:
        reached = _efficiency(power, solve(12))
        raise _InfeasibleError(f"the highest efficiency found for this beam is {reached:.3f}")
    return solve(brentq(shortfall, -30, 12, xtol=1e-6) if shortfall(-30) > 0 else -30)


class _Solver:
    """Cone programs on the few masked directions that matter, found by adding those that fail."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        scale = np.linalg.norm(problem.look)
        self.look = problem.look / scale
        start = best_ratio(self.look, problem.cost)
        self.cost = problem.cost / np.vdot(start, problem.cost @ start).real
        levels = [n.level_db for n in problem.limits.nulls]
        levels += [mask.level_db for mask in problem.limits.masks]
        counts = [len(region) for region in problem.regions]
        rows = np.concatenate([*problem.regions, problem.look[None][:0]]) / scale
        bounds = np.repeat(10 ** (np.array(levels) / 20), np.array(counts, int))
        exact = bounds < _EXACT_NULL
        self.basis = _null_space(rows[exact].reshape(-1, len(start)))
        self.rows = rows[~exact] / bounds[~exact, None, None]
        flat = self.rows.reshape(len(self.rows), self.look.size)
        self.shapes = flat / (np.linalg.norm(flat, axis=1, keepdims=True) + 1e-300)
        self.active = np.zeros(len(self.rows), bool)
        if np.linalg.norm(self.look @ self.basis) < 1e-7:
            raise _InfeasibleError("the nulls leave no field for the beam")

    def solve(self, cost: Complexes) -> Complexes:
        """The least aᴴ·cost·a under the nulls and masks."""
        basis = self.basis
        weights = basis @ best_ratio(self.look @ basis, basis.conj().T @ cost @ basis)
        if not self._add_failures(weights):
            return np.asarray(weights)
        try:
            return self._descend(cost, weights)
        except _InfeasibleError:
            if len(self.look) == 1:
                raise
        # The other polarisation may get through where the stronger one cannot.
        first, second = self.look @ weights
        return self._descend(cost, np.linalg.pinv(self.look) @ np.conj([-second, first]))

    def _descend(self, cost: Complexes, weights: Complexes) -> Complexes:
        for _ in range(_MOST_ROUNDS):
            before, weights = self.look @ weights, self._step(cost, weights, None)
            after = self.look @ weights
            turned = 1 - abs(np.vdot(before, after)) / (_norm(before) * _norm(after) or 1)
            if not self._add_failures(weights) and turned < 1e-6:
                return weights
        if self._add_failures(weights):
            raise _InfeasibleError(_NOT_FOUND)
        return weights

    def limit_amplitudes(self, weights: Complexes) -> Complexes:
        """Move `weights` inside the amplitude limits, keeping the other limits."""
        # A symmetric start is a saddle point that the iteration would never leave.
        nudge = np.exp(1j * np.arange(len(weights)) ** 2)
        weights = weights + 1e-2 * np.abs(weights).max() * nudge
        penalty, value = 0.3, np.inf
        for _ in range(_MOST_ROUNDS):
            weights = self._step(self.cost, weights, penalty)
            before, value = value, float(np.vdot(weights, self.cost @ weights).real)
            failed = self._add_failures(weights)
            if self._excess(weights) > _TOLERANCE / 10:
                penalty = min(1.3 * penalty, 1e5)
            elif not failed and abs(before - value) < 1e-5 * value:
                break
        if self._add_failures(weights) or self._excess(weights) > _TOLERANCE:
            raise _InfeasibleError(_NOT_FOUND)
        return weights

    def _excess(self, weights: Complexes) -> float:
        amplitude = _amplitude_excess(self.problem.limits, weights)
        return max(amplitude, _efficiency_shortfall(self.problem, weights))

    def _add_failures(self, weights: Complexes) -> bool:
        levels = np.linalg.norm(self.rows @ weights, axis=1) / _norm(self.look @ weights)
        failed = np.flatnonzero(levels > 1 + 10 * _TOLERANCE)
        if len(failed):
            self.active &= levels > 0.9
        # The peak of each offending lobe: the worst direction, then the worst unlike it, and so on.
        left = failed[np.argsort(-levels[failed])]
        for _ in range(10 + 2 * len(weights)):
            if len(left):
                self.active[left[0]] = True
                left = left[1:][np.abs(self.shapes[left[1:]] @ self.shapes[left[0]].conj()) < 0.97]
        return len(failed) > 0

    def _step(self, cost: Complexes, previous: Complexes, penalty: float | None) -> Complexes:
        """One cone program, in the polarisation of `previous` and linearised about it."""
        import cvxpy as cp

        # Variables in which the cost is a plain norm keep a superdirective problem well scaled.
        values, vectors = np.linalg.eigh(self.basis.conj().T @ cost @ self.basis)
        to_weights = self.basis @ vectors / np.sqrt(values.clip(min=1e-15 * values[-1]))
        real_to_weights = np.hstack([to_weights, 1j * to_weights])
        x = cp.Variable(real_to_weights.shape[1])

        def sizes(rows: Complexes) -> Any:
            mapped = rows @ real_to_weights
            parts = np.concatenate([mapped.real, mapped.imag], axis=1)
            return cp.norm(cp.vstack([part @ x for part in parts.swapaxes(0, 1)]), axis=0)

        def real(rows: Complexes) -> Any:
            return (rows @ real_to_weights).real @ x

        field = self.look @ previous
        beam = field.conj() @ self.look / (_norm(field) or 1)
        rules, total = [real(beam) == 1, real(1j * beam) == 0], cp.norm(x)
        if self.active.any():
            rules.append(sizes(self.rows[self.active]) <= 1)
        if penalty is not None:
            excesses = _linearized_limits(self.problem, previous, sizes, real)
            size = np.sqrt(np.vdot(previous, cost @ previous).real) / _norm(previous)
            total += penalty * size * sum(cp.sum(cp.pos(excess)) for excess in excesses)
        program = cp.Problem(cp.Minimize(total), rules)
        with library_warnings("ignore"):  # every result is checked afterwards
            try:
                program.solve(solver=cp.CLARABEL)
            except cp.SolverError:
                raise _InfeasibleError("the solver found no excitation") from None
        if x.value is None:
            raise _InfeasibleError("no excitation keeps the pattern that low")
        return np.asarray(real_to_weights @ x.value)


def _linearized_limits(problem: Problem, previous: Complexes, sizes: Any, real: Any) -> list[Any]:
    """Convex expressions that, where not positive, ensure the limits that are not convex."""
    import cvxpy as cp

    limits, ports = problem.limits, np.eye(len(previous))
    amplitudes, excesses = sizes(ports[:, None]), []
    if limits.max_amplitude is not None:
        excesses.append(amplitudes - limits.max_amplitude * real(previous.conj() / _norm(previous)))
    if limits.gain_range_db is not None:
        along = real(ports * np.exp(-1j * np.angle(previous)))
        excesses.append(10 ** (-limits.gain_range_db / 20) * cp.max(amplitudes) - along)
    if limits.min_efficiency is not None and problem.power is not None:
        radiated = previous.conj() @ problem.power
        along = real(radiated / np.sqrt(limits.min_efficiency * (radiated @ previous).real))
        excesses.append(cp.norm(amplitudes) - along)
    return excesses


def _norm(vector: Complexes) -> float:
    return float(np.linalg.norm(vector))


def _null_space(rows: Complexes) -> Complexes:
    _, singular, right = np.linalg.svd(rows)
    return np.asarray(right[np.count_nonzero(singular > 1e-10) :].conj().T)
