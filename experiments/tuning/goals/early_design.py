"""The design of a pattern goal exactly as early recordings made it.

A tuning's steps follow from the last digits of its target, so those runs replay and resume only
with the same sum for the power matrix, the same samples of a mask and the same cone programs.
Nothing else uses this, and it must not be improved.
"""

from contextlib import suppress

import numpy as np

from hil.arrays import Complexes, Floats
from hil.coupling import BeamConstraints, SidelobeMask, WeightErrors
from hil.coupling.isolated import electrical_positions
from hil.coupling.matrices import gram_matrix
from hil.coupling.responses import responses
from hil.errors import InputError, library_warnings
from hil.patterns import EmbeddedPatterns
from hil.polarization import as_responses
from hil.sphere.cuts import find_cuts
from hil.sphere.directions import angles_of, fold_directions, grid_directions, unit_vectors
from hil.sphere.interpolation import field_where_known

Direction = tuple[float, float]
_UNMET = "the constraints cannot be met"


def power(patterns: EmbeddedPatterns) -> Complexes:
    """B (ports, ports), summed over the patterns' own directions."""
    return gram_matrix(patterns.field[:, 0], patterns.sphere_weights())


def masked(patterns: EmbeddedPatterns, mask: SidelobeMask, beam: Direction) -> Complexes:
    """The responses (directions, components, ports) under a mask."""
    theta, phi = _candidates(patterns, mask, beam)
    start, stop = mask.phi_deg
    span = 360 if stop - start >= 360 else (stop - start) % 360
    cosine = unit_vectors(theta, phi)[0] @ unit_vectors(*beam)[0]
    inside = cosine <= np.cos(np.radians(mask.beyond_deg)) + 1e-9
    inside &= (mask.theta_deg[0] <= theta) & (theta <= mask.theta_deg[1])
    inside &= (phi - start + 1e-6) % 360 <= span + 2e-6
    field, known = field_where_known(patterns, theta[inside], phi[inside])
    return as_responses(field[:, 0, known], "best", phi[inside][known])


def _candidates(patterns: EmbeddedPatterns, mask: SidelobeMask, beam: Direction) -> Floats:
    parts = [(patterns.theta_deg, patterns.phi_deg)]
    cuts, steps = find_cuts(patterns), np.arange(0, 360, 0.125)
    if len({cut.polar for cut in cuts}) < 2 or patterns.grid is None:
        angles = np.concatenate([steps - 180, mask.theta_deg, mask.phi_deg])
        parts += [fold_directions(*cut.directions(angles))[:2] for cut in cuts[:16]]
    elif patterns.phase == "absolute":
        step = max(1.0, np.sqrt(180 * 360 * patterns.ports / 1_500_000))
        thetas = np.append(np.arange(0, 180, step), mask.theta_deg)
        parts.append(grid_directions(thetas, np.append(np.arange(0, 360, step), mask.phi_deg)))
    radial, along, across = unit_vectors(*beam)
    turn, edge = np.radians(steps[::8])[:, None], np.radians(mask.beyond_deg)
    around = np.cos(turn) * along + np.sin(turn) * across
    return np.hstack(
        [*parts, np.round(angles_of(np.cos(edge) * radial + np.sin(edge) * around), 9)]
    )


def weights(
    patterns: EmbeddedPatterns, beam: Direction, objective: str, limits: BeamConstraints
) -> Complexes:
    """(ports,), with the strongest equal to 1."""
    look, cost = responses(patterns, *beam, "best")[0], np.eye(patterns.ports, dtype=complex)
    if objective == "steer":
        found = np.exp(-1j * electrical_positions(patterns, "steer") @ unit_vectors(*beam)[0])
        cost = 1.0001 * cost - np.outer(found, found.conj()) / patterns.ports
    else:
        if objective != "max-gain":
            cost = power(patterns)
            cost += (objective == "robust") * WeightErrors().variance * np.diag(cost.diagonal())
        values, vectors = np.linalg.eigh(cost)
        if values[0] < values[-1] / 1e6:
            cost = (vectors * np.maximum(values, values[-1] / 1e6)) @ vectors.conj().T
        found = _best_ratio(look, cost)
    if limits != BeamConstraints():
        rows = [masked(patterns, mask, beam) / 10 ** (mask.level_db / 20) for mask in limits.masks]
        solver = _Solver(look, cost, np.concatenate([*rows, look[None][:0]]))
        found = solver.solve(solver.cost)
        if limits.min_efficiency is not None:
            found = solver.efficient(found, power(patterns), limits.min_efficiency)
    return np.asarray(found / found[np.argmax(np.abs(found).round(12))])


def _best_ratio(look: Complexes, cost: Complexes) -> Complexes:
    candidates = np.linalg.solve(cost, look.conj().T)
    values, vectors = np.linalg.eigh(look @ candidates)
    return np.asarray(candidates @ vectors[:, -1] / values[-1])


class _Solver:
    def __init__(self, look: Complexes, cost: Complexes, rows: Complexes) -> None:
        self.look, self.rows = look / np.linalg.norm(look), rows / np.linalg.norm(look)
        start = _best_ratio(self.look, cost)
        self.cost = cost / np.vdot(start, cost @ start).real
        flat = self.rows.reshape(len(rows), look.size)
        self.shapes = flat / (np.linalg.norm(flat, axis=1, keepdims=True) + 1e-300)
        self.active = np.zeros(len(rows), bool)

    def solve(self, cost: Complexes) -> Complexes:
        found = _best_ratio(self.look, cost)
        if not self._add_failures(found):
            return found
        try:
            return self._descend(cost, found)
        except InputError:
            if len(self.look) == 1:
                raise
        first, second = self.look @ found
        return self._descend(cost, np.linalg.pinv(self.look) @ np.conj([-second, first]))

    def efficient(self, found: Complexes, radiated: Complexes, floor: float) -> Complexes:
        from scipy.linalg import eigvalsh
        from scipy.optimize import brentq

        def missing(a: Complexes) -> float:
            return float(1 - np.vdot(a, radiated @ a).real / np.vdot(a, a).real / floor)

        def solve(logit: float) -> Complexes:
            return self.solve(self.cost + largest / (1 + np.exp(-logit)) * penalty)

        def shortfall(logit: float) -> float:
            return missing(solve(logit)) + 1e-5

        if missing(found) <= 0:
            return found
        penalty = floor * np.eye(len(radiated)) - radiated
        largest = 1 / eigvalsh(-penalty, self.cost)[-1]
        if floor >= eigvalsh(radiated)[-1] or shortfall(12) > 0:
            raise InputError(_UNMET)
        return solve(brentq(shortfall, -30, 12, xtol=1e-6) if shortfall(-30) > 0 else -30)

    def _descend(self, cost: Complexes, found: Complexes) -> Complexes:
        for _ in range(80):
            before, found = self.look @ found, self._step(cost, found)
            after = self.look @ found
            sizes = np.linalg.norm(before) * np.linalg.norm(after) or 1
            if not self._add_failures(found) and 1 - abs(np.vdot(before, after)) / sizes < 1e-6:
                return found
        if self._add_failures(found):
            raise InputError(_UNMET)
        return found

    def _add_failures(self, found: Complexes) -> bool:
        levels = np.linalg.norm(self.rows @ found, axis=1) / np.linalg.norm(self.look @ found)
        failed = np.flatnonzero(levels > 1.001)
        if len(failed):
            self.active &= levels > 0.9
        left = failed[np.argsort(-levels[failed])]
        for _ in range(10 + 2 * len(found)):
            if len(left):
                self.active[left[0]] = True
                left = left[1:][np.abs(self.shapes[left[1:]] @ self.shapes[left[0]].conj()) < 0.97]
        return len(failed) > 0

    def _step(self, cost: Complexes, previous: Complexes) -> Complexes:
        import cvxpy as cp

        values, vectors = np.linalg.eigh(cost)
        scaled = vectors / np.sqrt(values.clip(min=1e-15 * values[-1]))
        to_weights, field = np.hstack([scaled, 1j * scaled]), self.look @ previous
        x = cp.Variable(to_weights.shape[1])
        beam = field.conj() @ self.look / (np.linalg.norm(field) or 1) @ to_weights
        rules = [beam.real @ x == 1, (1j * beam).real @ x == 0]
        if self.active.any():
            mapped = self.rows[self.active] @ to_weights
            parts = np.concatenate([mapped.real, mapped.imag], axis=1).swapaxes(0, 1)
            rules.append(cp.norm(cp.vstack([part @ x for part in parts]), axis=0) <= 1)
        with library_warnings("ignore"), suppress(cp.SolverError):
            cp.Problem(cp.Minimize(cp.norm(x)), rules).solve(solver=cp.CLARABEL)
        if x.value is None:
            raise InputError(_UNMET)
        return np.asarray(to_weights @ x.value)
