"""The iteration under amplitude limits and masks, where both steps are cone programs."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.sparse.csgraph import connected_components

from hil.arrays import Booleans, Complexes, Floats
from hil.ehb.analog import balanced, linear_sweep
from hil.errors import library_warnings, warn
from hil.precoding.downlink import Downlink
from hil.precoding.mmse import Pair, ascend, at_full_power, error_model
from hil.progress import report_progress, watched

Sweep = Callable[[Downlink, Booleans, Complexes, Complexes], Pair]

_REWEIGHTINGS = 60


class ConeSteps:
    """The two steps with the power limit and `limit_rows` as constraints."""

    def __init__(self, link: Downlink, mask: Booleans, stacks: list[Complexes]) -> None:
        self._link, self._mask, self._stacks = link, mask, stacks
        self._power_root = np.linalg.cholesky(link.power_matrix).conj().T

    def loads(self, precoder: Complexes) -> Floats:
        """Each limited amplitude over its limit, the power limit first."""
        ratios = [np.linalg.norm(stack @ precoder, axis=(1, 2)) for stack in self._stacks]
        return np.concatenate([[np.linalg.norm(self._power_root @ precoder)], *ratios])

    def blended(self, shares: Floats) -> Complexes:
        """The M of one power limit that is the mean of all limits, weighted by `shares`."""
        total, first = shares[0] * self._link.power_matrix, 1
        for stack in self._stacks:
            roots = np.sqrt(shares[first : first + len(stack), None, None])
            rows = (roots * stack).reshape(-1, stack.shape[-1])
            total, first = total + rows.conj().T @ rows, first + len(stack)
        return np.asarray(total + 1e-12 * np.trace(total) * np.eye(len(total)))

    def fitted(self, analog: Complexes, digital: Complexes) -> Pair:
        """The pair scaled to touch its tightest limit. Every SINR grows with the scale."""
        return analog, digital / self.loads(analog @ digital).max()

    def warm_start(self, analog: Complexes, digital: Complexes, step: Sweep | None = None) -> Pair:
        """A good pair within the limits, from linear steps alone.

        Cone steps on F and W in turn jam where a limit ties the two together. So the limits are
        first blended into one, and the share of each grows while it is exceeded. `step`
        takes the place of the linear sweep where F is not free.
        """
        loads = self.loads(analog @ digital)
        shares = np.minimum(1 / loads.max(), 1 / len(loads)) * np.ones(len(loads))
        shares[0] = 1
        passed = [self.fitted(analog, digital)]
        for done in range(_REWEIGHTINGS):
            report_progress("limits", done, _REWEIGHTINGS)
            link = self._link.with_power_matrix(self.blended(shares / shares.sum()))
            start = analog, at_full_power(link, analog, digital)
            sweep = partial(step or linear_sweep, link, self._mask)
            with watched(None):
                end = ascend(link, start, sweep, max_iterations=3, leaps=step is None)
            analog, digital = end.analog, end.digital
            shares = np.maximum(shares / shares.sum() * self.loads(analog @ digital), 1e-12)
            passed.append(self.fitted(analog, digital))
        return max(passed, key=lambda pair: self._link.weighted_rate(pair[0] @ pair[1]))

    def sweep(self, analog: Complexes, digital: Complexes) -> Pair:
        """The analog step, then the digital step."""
        # X = F W is linear in F's entries: entry (n, c) adds W's row c to X's row n.
        elements, chains = np.nonzero(self._mask)
        effects = np.eye(len(analog))[elements, :, None] * digital[chains, None, :]
        stepped = analog.copy()
        stepped[self._mask] = self._minimize(effects, analog[self._mask])
        return self.digital_sweep(*self.fitted(*balanced(stepped, digital)))

    def digital_sweep(self, analog: Complexes, digital: Complexes) -> Pair:
        """The digital step alone."""
        effects = np.einsum("nc,jk->cjnk", analog, np.eye(self._link.users))
        entries = self._minimize(effects.reshape(-1, *effects.shape[2:]), digital.ravel())
        return self.fitted(analog, entries.reshape(digital.shape))

    def _minimize(self, effects: Complexes, current: Complexes) -> Complexes:
        """The z for which X = Σ z effects has the least error within the limits."""
        import cvxpy as cp

        precoder = np.tensordot(current, effects, 1)
        basis = _independent_combinations(effects.reshape(len(effects), -1))
        effects = np.tensordot(basis, effects, 1)
        unknowns = cp.Variable(2 * len(effects))

        def image(rows: Complexes) -> Floats:
            """The real matrix from (Re z, Im z) to the parts of rows · X, row after row."""
            linear = (rows @ effects).reshape(len(effects), -1).T
            parts = [np.hstack([linear.real, -linear.imag]), np.hstack([linear.imag, linear.real])]
            return np.stack(parts, axis=1).reshape(-1, 2 * len(effects))

        constraints: list[Any] = [cp.norm(image(self._power_root) @ unknowns) <= 1]
        for stack in self._stacks:
            flat = image(stack.reshape(-1, stack.shape[-1])) @ unknowns
            constraints.append(
                cp.SOC(np.ones(len(stack)), cp.reshape(flat, (len(stack), -1), order="C"), axis=1)
            )
        # With the limits explicit the noise is a constant, so the power has no price.
        model = error_model(self._link, precoder)
        seen, wanted = image(model.rows), np.diag(model.targets).ravel().view(float)
        scale = np.linalg.norm(seen.T @ wanted)
        error = (
            cp.sum_squares(seen / np.sqrt(scale) @ unknowns) - 2 * wanted @ seen / scale @ unknowns
        )
        if model.scatter.any():
            error += cp.sum_squares(image(np.diag(np.sqrt(model.scatter / scale) + 0j)) @ unknowns)
        with library_warnings("ignore"):
            # An inexact answer is still scaled to the limits, and kept only if it gains.
            try:
                cp.Problem(cp.Minimize(error), constraints).solve(solver=cp.CLARABEL)
            except cp.SolverError:
                unknowns.value = None
        if unknowns.value is None:
            warn("a cone program failed; the result keeps to the limits, but may not be the best")
            return current
        real, imaginary = np.split(unknowns.value, 2)
        change = real + 1j * imaginary - np.tensordot(effects.conj(), precoder, 2)
        return np.asarray(current + change @ basis)


def _independent_combinations(effects: Complexes) -> Complexes:
    """Rows that combine the unknowns into orthonormal effects, without the idle ones.

    Each group of overlapping effects is taken alone, which keeps the cone program sparse.
    """
    gram = effects @ effects.conj().T
    count, labels = connected_components(gram != 0)
    floor, rows = 1e-14 * gram.diagonal().real.max(), []
    for group in (np.flatnonzero(labels == label) for label in range(count)):
        levels, vectors = np.linalg.eigh(gram[np.ix_(group, group)])
        kept = levels > floor
        block = np.zeros((kept.sum(), len(effects)), complex)
        block[:, group] = (vectors[:, kept] / np.sqrt(levels[kept])).conj().T
        rows.append(block)
    return np.concatenate(rows)
