"""A beam's design as matrices: what to maximise, and the directions that are held down."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from hil.arrays import Booleans, Complexes, Floats, Integers
from hil.coupling.constraints import BeamConstraints
from hil.coupling.responses import RegionLevels, unlike
from hil.errors import InputError

# A level may pass its limit by this factor, 0.015 dB.
SLACK = 1.0017
# Below this level, −120 dB, a null is an equality.
EXACT_NULL = 1e-6
# Masks are aimed 0.01 dB low, which spares the last rounds of adding peaks.
_MASK_AIM = 0.99885


class ImpossibleError(InputError):
    """It is proven that no excitation meets the limits; the message says why."""


class NotFoundError(InputError):
    """A search has failed, which proves nothing; the message says how near it came."""


@dataclass(frozen=True, eq=False)
class Cost:
    """M (ports, ports), positive definite, in the objective ‖Ea‖² / aᴴMa."""

    matrix: Complexes

    @cached_property
    def whitener(self) -> Complexes:
        """T with TᴴMT = I."""
        from scipy.linalg import cholesky, solve_triangular

        return np.asarray(solve_triangular(cholesky(self.matrix), np.eye(len(self.matrix))))

    def best(self, look: Complexes) -> Complexes:
        """The free optimum M⁻¹Eᴴp for E (components, ports), in the best polarisation p."""
        seen = look @ self.whitener
        values, vectors = np.linalg.eigh(seen @ seen.conj().T)
        return np.asarray(self.whitener @ (seen.conj().T @ vectors[:, -1]) / values[-1])

    def of(self, weights: Complexes) -> float:
        """aᴴMa."""
        return float(np.vdot(weights, self.matrix @ weights).real)


@dataclass(frozen=True, eq=False)
class WatchedMask:
    """Mask `number` at the frequency of look `owner`, where delays turn the weights by `turns`."""

    number: int
    levels: RegionLevels
    limit: float
    owner: int
    turns: Complexes


@dataclass(eq=False)
class Problem:
    """Maximise the least of ‖Ea‖² / aᴴMa over the frequencies, with ‖Ra‖ ≤ bound · ‖Ea‖.

    Attributes:
        looks: (frequencies, components, ports), E.
        costs, cost_of: the distinct M, and (frequencies,) which one each frequency has.
        powers: B at some frequencies, if there is a floor on the efficiency.
        rows, bounds, owners: R (rows, components, ports), and each row's bound and frequency.
            The nulls come first, null by null. `refresh` adds the masks' peaks.
    """

    looks: Complexes
    costs: list[Cost]
    cost_of: Integers
    powers: list[Complexes]
    limits: BeamConstraints
    rows: Complexes
    bounds: Floats
    owners: Integers
    masks: list[WatchedMask]
    _searched: tuple[bytes, Floats] | None = field(default=None, init=False)

    @property
    def ports(self) -> int:
        """The number of ports."""
        return int(self.looks.shape[2])

    @property
    def null_rows(self) -> int:
        """How many of the rows are nulls."""
        return len(self.limits.nulls) * len(self.looks)

    def beams(self, weights: Complexes) -> Floats:
        """‖Ea‖ (frequencies,)."""
        return np.asarray(np.linalg.norm(self.looks @ weights, axis=1) + 1e-300)

    def losses(self, weights: Complexes) -> Floats:
        """ln(aᴴMa / ‖Ea‖²) (frequencies,)."""
        costs = np.array([cost.of(weights) for cost in self.costs]) + 1e-300
        return np.asarray(np.log(costs[self.cost_of]) - 2 * np.log(self.beams(weights)))

    def levels(self, weights: Complexes) -> Floats:
        """‖Ra‖ / ‖Ea‖ (rows,)."""
        fields = (self.rows.reshape(-1, self.ports) @ weights).reshape(self.rows.shape[:2])
        return np.asarray(np.linalg.norm(fields, axis=1) / self.beams(weights)[self.owners])

    def row_loads(self, weights: Complexes) -> Floats:
        """Each row's level over its bound."""
        return np.asarray(self.levels(weights) / np.maximum(self.bounds, EXACT_NULL))

    def port_loads(self, weights: Complexes) -> tuple[Floats, Floats]:
        """Each amplitude over its ceiling, and √(floor / efficiency) for each of `powers`."""
        unit, limits = weights / np.linalg.norm(weights), self.limits
        radiated = np.array([np.vdot(unit, power @ unit).real for power in self.powers])
        amplitudes = np.abs(unit) / (limits.max_amplitude or np.inf)
        return amplitudes, np.sqrt((limits.min_efficiency or 0) / np.maximum(radiated, 1e-300))

    def port_load(self, weights: Complexes) -> float:
        """The highest of `port_loads`."""
        return float(np.concatenate(self.port_loads(weights)).max())

    def null_levels(self, weights: Complexes) -> Floats:
        """The highest level (nulls,) at each null."""
        levels = self.levels(weights)[: self.null_rows]
        return np.asarray(levels.reshape(-1, len(self.looks)).max(axis=1))

    def mask_levels(self, weights: Complexes) -> Floats:
        """The highest level (masks,) under each mask, by a search between the samples."""
        if self._searched is None or self._searched[0] != weights.tobytes():
            self.refresh(weights)
        assert self._searched is not None
        return self._searched[1]

    def load(self, weights: Complexes) -> float:
        """The highest level over its limit, at the nulls and anywhere under the masks."""
        limits = 10 ** (np.array([mask.level_db for mask in self.limits.masks]) / 20)
        masks = self.mask_levels(weights) / limits
        return float(np.append(self.row_loads(weights)[: self.null_rows], masks).max(initial=0))

    def refresh(self, weights: Complexes, near: float = 1.0) -> None:
        """Search the masks. If one fails, add its peaks that pass `near` times the limit."""
        beams, highest = self.beams(weights), np.zeros(len(self.limits.masks))
        most = 16 + 4 * self.ports // max(1, round(len(self.masks) ** 0.5))
        for mask in self.masks:
            limit = mask.limit * beams[mask.owner]
            theta, phi, peaks = mask.levels.peaks((weights * mask.turns)[None], near * limit)
            highest[mask.number] = max(highest[mask.number], peaks[0] / beams[mask.owner])
            if peaks[0] > SLACK * limit:
                high = peaks > near * limit
                rows = mask.levels.responses(theta[high], phi[high]) * mask.turns
                rows = rows[unlike(rows, most)]
                self.rows = np.concatenate([self.rows, rows])
                self.bounds = np.append(self.bounds, np.full(len(rows), _MASK_AIM * mask.limit))
                self.owners = np.append(self.owners, np.full(len(rows), mask.owner))
        self._searched = weights.tobytes(), highest

    def keep(self, kept: Booleans) -> None:
        """Forget the masks' other rows."""
        kept = kept | (np.arange(len(kept)) < self.null_rows)
        self.rows, self.bounds, self.owners = self.rows[kept], self.bounds[kept], self.owners[kept]
