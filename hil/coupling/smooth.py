"""Limits that are not convex, by gradient searches on an augmented Lagrangian.

A range of gains is a box on the amplitudes, so every trial keeps it. The optimum is local.
"""

import numpy as np

from hil.arrays import Complexes, Floats
from hil.coupling.problem import SLACK, NotFoundError, Problem
from hil.progress import report_progress
from hil.units import amplitude_db

TOLERANCE = 5e-5

_MOST_ROUNDS = 60
_STARTS = 8
# Up to this many ports every start is tried, and not only until one meets the limits.
_FEW_PORTS = 12
_SHARPNESS = 30.0


def solve_smooth(problem: Problem, start: Complexes, range_db: float | None) -> Complexes:
    """The best weights found near `start` that meet every limit."""
    random, found, nearest = np.random.default_rng(0), [], np.inf
    for attempt in range(_STARTS if problem.ports <= 4 * _FEW_PORTS else _STARTS // 2):
        # A symmetric start is a saddle point that the search would never leave.
        turns = np.exp(1j * random.normal(0, 0.05 + 0.3 * attempt, problem.ports))
        weights = climb(problem, start * turns, range_db)
        loads = problem.load(weights), problem.port_load(weights)
        if loads[0] <= SLACK and loads[1] <= 1:
            found.append(weights)
            if problem.ports > _FEW_PORTS or problem.masks or attempt >= _STARTS // 2:
                break
        nearest = min(nearest, max(loads))
    if not found:
        raise NotFoundError(f"the nearest passes a limit by {amplitude_db(nearest):.2f} dB")
    return min(found, key=lambda weights: problem.losses(weights).max())


def climb(
    problem: Problem, weights: Complexes, range_db: float | None, rounds: int = _MOST_ROUNDS
) -> Complexes:
    """One search. It ends where the limits are met, or where it makes no more headway."""
    search, before, loss = _Lagrangian(problem, range_db), np.inf, np.inf
    for done in range(rounds):
        report_progress("gradient search", done, rounds)
        weights = search.minimize(weights)
        search.update(weights)
        rows, ports = problem.row_loads(weights).max(initial=0), problem.port_load(weights)
        excess, previous, loss = max(rows, ports) - 1, loss, problem.losses(weights).max()
        if excess > max(0.4 * before, 0):
            if search.stiffness > 1e7:
                break
            search.stiffen()
        before = excess
        if rows < 1.05 + 0.5 * (done < 10) and problem.masks:
            count = len(problem.rows)
            problem.refresh(weights, near=0.9 if done < 10 else 1.0)
            if len(problem.rows) > count:
                before = np.inf
                continue
        if (
            rows <= SLACK
            and ports <= 1
            and abs(previous - loss) < (1e-3 if problem.masks else 2e-5)
        ):
            break
    return weights


class _Lagrangian:
    """The loss and the penalties. Multipliers are kept divided by twice the `stiffness`."""

    def __init__(self, problem: Problem, range_db: float | None) -> None:
        self.problem, self.stiffness = problem, 10.0
        self._floor = None if range_db is None else 10 ** (-range_db / 20)
        self._shares: Floats = np.full(len(problem.looks), 1 / len(problem.looks))
        self._rows = np.zeros(problem.rows.shape[:2], complex)
        self._ports: Floats = np.zeros(problem.ports + len(problem.powers))
        self._beams = problem.looks[:, 0]

    def minimize(self, weights: Complexes) -> Complexes:
        from scipy.optimize import Bounds, minimize

        problem, floor, count = self.problem, self._floor, len(weights)
        self._rows = np.pad(self._rows, ((0, len(problem.rows) - len(self._rows)), (0, 0)))
        fields = problem.looks @ weights / problem.beams(weights)[:, None]
        largest = fields[np.arange(len(fields)), np.argmax(np.abs(fields), axis=1)]
        if not self._rows.any():  # the multipliers' phases are relative to this component
            fields = fields * np.exp(-1j * np.angle(largest))[:, None]
        else:
            fields = fields * np.exp(-1j * np.angle(self._beams @ weights))[:, None]
        self._beams = np.einsum("fc,fcn->fn", fields.conj(), problem.looks)
        weights = weights / np.abs(weights).max()

        def unpack(x: Floats) -> Complexes:
            if floor is None:
                return x[:count] + 1j * x[count:]
            return np.asarray(x[:count] * np.exp(1j * x[count:]))

        def value_and_slope(x: Floats) -> tuple[float, Floats]:
            value, slope = self._evaluate(unpack(x))
            if floor is not None:
                slope = slope * np.exp(-1j * x[count:])
                slope.imag *= x[:count]
            return count * value, 2 * count * np.append(slope.real, slope.imag)

        start, box = np.append(weights.real, weights.imag), None
        if floor is not None:
            start = np.append(np.abs(weights).clip(floor, 1), np.angle(weights))
            box = Bounds(np.repeat([floor, -np.inf], count), np.repeat([1, np.inf], count))
        options = {"maxiter": 400, "ftol": 1e-15, "gtol": 1e-7, "maxcor": 20}
        end = minimize(
            value_and_slope, start, jac=True, method="L-BFGS-B", bounds=box, options=options
        )
        return unpack(end.x)

    def update(self, weights: Complexes) -> None:
        self._shares = np.maximum(self._worst(self.problem.losses(weights))[1], 1e-4)
        self._rows, self._ports = self._beyond(weights)[0], self._port_excess(weights)[0]

    def stiffen(self) -> None:
        self.stiffness *= 3
        self._rows /= 3
        self._ports /= 3

    def _worst(self, losses: Floats) -> tuple[float, Floats]:
        """A soft maximum, and each frequency's share in it."""
        shares = self._shares * np.exp(_SHARPNESS * (losses - losses.max()))
        return losses.max() + np.log(shares.sum()) / _SHARPNESS, shares / shares.sum()

    def _beyond(self, weights: Complexes) -> tuple[Complexes, Complexes, Complexes]:
        """How far each row's field, relative to the beam's, lies outside its ball; and both."""
        problem = self.problem
        beams = (self._beams @ weights)[problem.owners, None] + 1e-300
        fields = (problem.rows.reshape(-1, len(weights)) @ weights).reshape(
            self._rows.shape
        ) / beams
        shifted = fields + self._rows
        sizes = np.linalg.norm(shifted, axis=1) + 1e-300
        return shifted * np.maximum(1 - problem.bounds / sizes, 0)[:, None], fields, beams

    def _port_excess(self, weights: Complexes) -> tuple[Floats, Floats]:
        """The shifted excess of each amplitude and efficiency; and their loads, on one scale."""
        scales = np.repeat([len(weights) ** -0.5, 1], [len(weights), len(self.problem.powers)])
        loads = np.concatenate(self.problem.port_loads(weights)) * scales
        return np.maximum(loads - (1 - TOLERANCE / 2) * scales + self._ports, 0), loads

    def _evaluate(self, a: Complexes) -> tuple[float, Complexes]:
        """The value, and its derivative by a*."""
        problem, stiffness = self.problem, self.stiffness
        pulls = np.array([cost.matrix @ a for cost in problem.costs])
        costs, fields = (pulls @ a.conj()).real, problem.looks @ a
        gains = np.sum(np.abs(fields) ** 2, axis=1) + 1e-300
        value, shares = self._worst(np.log(costs[problem.cost_of] / gains))
        slope = np.bincount(problem.cost_of, shares, len(costs)) / costs @ pulls
        slope -= np.tensordot(fields.conj() * (shares / gains)[:, None], problem.looks, 2).conj()
        if len(problem.rows):
            beyond, relative, beams = self._beyond(a)
            value += stiffness * np.vdot(beyond, beyond).real
            push, through_beam = beyond.conj() / beams, np.zeros(len(gains), complex)
            np.add.at(through_beam, problem.owners, np.sum(push * relative, axis=1))
            change = push.ravel() @ problem.rows.reshape(-1, len(a)) - through_beam @ self._beams
            slope += stiffness * change.conj()
        if problem.limits.max_amplitude is not None or problem.powers:
            excess, loads = self._port_excess(a)
            value += stiffness * float(excess @ excess)
            push, size = stiffness * excess * loads, np.vdot(a, a).real
            slope += (
                push[: len(a)] * a / (np.abs(a) ** 2 + 1e-300) - push[: len(a)].sum() * a / size
            )
            for share, power in zip(push[len(a) :], problem.powers, strict=True):
                radiated = power @ a
                slope += share * (a / size - radiated / np.vdot(a, radiated).real)
        return float(value), slope
