"""The gain that several beams give a sector together, and the fewest beams that will do."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from hil.arrays import Booleans, Floats, Integers
from hil.coupling.beam import Beam
from hil.coupling.matrices import source_name
from hil.errors import InputError
from hil.patterns import EmbeddedPatterns
from hil.polarization import as_responses
from hil.results import Rows, attributes
from hil.sphere.directions import grid_directions
from hil.sphere.extent import extent_of
from hil.sphere.interpolation import array_sampler
from hil.units import power_db

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

PERCENTILES = (0, 5, 10, 50, 90, 100)

Span = tuple[float, float]

_BLOCK_VALUES = 2_000_000
# Of cells along each angle. They are prime, so that the cells do not keep step with the beams.
_CELLS = (101, 151, 211, 307)
_CELLS_ON_A_CUT = 4001
_ZOOMED = 24


@dataclass(frozen=True, eq=False, repr=False)
class Coverage:
    """The gain of the best beam in each direction of a sector; over a band, at its worst there.

    Attributes:
        theta_deg, phi_deg: (rows,) and (columns,), the middles of the map's cells.
        gain_dbi, best_beam: (rows, columns). Beams count from 0.
        percentiles_dbi: the gain that is missed in 0, 5, 10, 50, 90 and 100 % of the solid angle.
        absolute: whether these are realized gains; if not, they are on the data's own scale.
    """

    theta_deg: Floats
    phi_deg: Floats
    gain_dbi: Floats
    best_beam: Integers
    percentiles_dbi: dict[int, float]
    absolute: bool

    @property
    def unit(self) -> str:
        """What the gains are, with their unit."""
        return "realized gain, dBi" if self.absolute else "level, dB"

    def share_above(self, gain_dbi: float) -> float:
        """The share of the sector's solid angle that has at least this gain."""
        return float(_shares(self.theta_deg, self.phi_deg) @ (self.gain_dbi.ravel() >= gain_dbi))

    def plot(self) -> "Figure":
        """The map; a curve if the sector is a cut."""
        from hil.coupling.plots import plot_coverage

        return plot_coverage(self)

    def table(self) -> Rows:
        """A row for each percentile."""
        return Rows(("percentile of the sector", self.unit), list(self.percentiles_dbi.items()))

    def to_dict(self) -> dict[str, Any]:
        """The figures under the keys of ``coverage`` in ``hil codebook --json``."""
        return attributes(self, "theta_deg phi_deg absolute") | {
            "gain_dbi": self.gain_dbi.round(3),
            "best_beam": self.best_beam + 1,
            "percentiles_dbi": {str(key): gain for key, gain in self.percentiles_dbi.items()},
        }

    def __repr__(self) -> str:
        return str(self.table())


class SectorGains:
    """Each beam's gain in the cells of a sector, at the worst of the frequencies of `band`."""

    def __init__(
        self, band: Sequence[EmbeddedPatterns], beams: Sequence[Beam], theta: Span, phi: Span
    ) -> None:
        self._band, self._beams, self._spans = band, beams, np.array([theta, phi], float)
        widths, order = np.ptp(self._spans, axis=1), extent_of(band[-1]).polar
        counts = [next((n for n in _CELLS if n > w * order / 30), _CELLS[-1]) for w in widths]
        counts = counts if widths.all() else [_CELLS_ON_A_CUT if w else 1 for w in widths]
        self._cell = widths / counts
        self._theta, self._phi = (
            first + (np.arange(count) + 0.5) * step
            for first, count, step in zip(self._spans[:, 0], counts, self._cell, strict=True)
        )
        self._directions = np.array(grid_directions(self._theta, self._phi))
        self._gains = self._evaluate(np.arange(len(beams)), self._directions)

    def coverage(self, chosen: Integers) -> Coverage:
        """Of the beams with these indices."""
        gains = self._gains if len(chosen) == len(self._gains) else self._gains[chosen]
        best, shape = gains.max(axis=0).astype(float), (len(self._theta), len(self._phi))
        order, shares = np.argsort(best), _shares(self._theta, self._phi)
        below = np.cumsum(shares[order]) - shares[order] / 2
        levels = np.interp(np.array(PERCENTILES) / 100, below, best[order])
        levels[0], levels[-1] = (
            self._extreme(chosen, best, sign)[1].min() * sign for sign in (1, -1)
        )
        return Coverage(
            self._theta,
            self._phi,
            power_db(best).reshape(shape),
            gains.argmax(axis=0).reshape(shape),
            dict(zip(PERCENTILES, power_db(levels).tolist(), strict=True)),
            self._band[0].scale == "realized-gain",
        )

    def fewest(self, gain_dbi: float, share: float) -> Integers:
        """The fewest beams found that give `share` of the sector this gain."""
        floor, everyone = 10 ** (gain_dbi / 10), np.arange(len(self._beams))
        covers, shares = self._gains >= floor, _shares(self._theta, self._phi)
        if (most := shares @ covers.any(axis=0)) < share - 1e-9:
            raise InputError(
                f"all {len(covers)} beams together give {gain_dbi:g} dBi to only "
                f"{math.floor(1e4 * most) / 100:g} % of the sector; ask for less, or add beams"
            )
        chosen = _cover(covers, shares, share)
        while share == 1:  # all of it means between the cells and on the edges too
            places, gains = self._extreme(chosen, self._gains[chosen].max(axis=0), 1)
            if gains.min() >= floor * (1 - 1e-5):
                break
            added = self._evaluate(everyone, places[:, gains < floor]) >= floor * (1 - 1e-5)
            if not added.any(axis=0).all():
                lowest = self.coverage(everyone).percentiles_dbi[0]
                raise InputError(
                    f"all {len(covers)} beams together leave {lowest:.2f} dBi somewhere in the "
                    "sector; ask for less, or add beams"
                )
            covers = np.hstack([covers, added])
            chosen = _cover(covers, np.full(covers.shape[1], 1 / covers.shape[1]), 1.0)
        return chosen

    def _extreme(self, chosen: Integers, best: Floats, sign: int) -> tuple[Floats, Floats]:
        """The lowest places of `sign` times the best gain, and its values, by zooming in."""
        from scipy.ndimage import minimum_filter

        cells = sign * best.reshape(len(self._theta), -1)
        dips = np.flatnonzero(cells <= minimum_filter(cells, 3, mode="nearest"))
        # The gain falls steeply into a dip, so a cell is judged by its slope as well.
        hidden = (cells + minimum_filter(-cells, 3, mode="nearest")).ravel()
        dips = dips[np.argsort(cells.flat[dips] + hidden[dips])[: _ZOOMED * (3 if sign > 0 else 1)]]
        at, around = (
            self._directions[:, dips],
            np.array(grid_directions(*[np.linspace(-1, 1, 5)] * 2)),
        )
        for zoom in 2.0 ** -np.arange(7):
            trials = at[..., None] + zoom * (self._cell[:, None] * around)[:, None]
            trials = trials.clip(*self._spans.T[..., None, None])
            values = sign * self._evaluate(chosen, trials.reshape(2, -1)).max(axis=0)
            values = values.reshape(len(dips), -1)
            at = trials[:, np.arange(len(dips)), values.argmin(axis=1)]
        return at, values.min(axis=1)

    def _evaluate(self, chosen: Integers, directions: Floats) -> Floats:
        """Gains (beams, directions) as ratios."""
        beams = [self._beams[index] for index in chosen]
        gains = np.full((len(beams), directions.shape[1]), np.inf, np.float32)
        size = max(1, _BLOCK_VALUES // len(beams))
        for patterns in self._band:
            waves = np.array([beam.weights_at(patterns.frequencies_hz[0]) for beam in beams])
            sample = array_sampler(patterns, waves / np.linalg.norm(waves, axis=1, keepdims=True))
            for part in (slice(n, n + size) for n in range(0, gains.shape[1], size)):
                theta, phi = directions[:, part]
                field, known = sample(theta, phi)
                if not known.all():
                    raise InputError(
                        f"{source_name(patterns)}: the data does not reach θ = "
                        f"{theta[~known][0]:.4g}°, φ = {phi[~known][0]:.4g}° in the sector"
                    )
                parts = as_responses(field, beams[0].polarization, phi)
                power = np.sum(parts.real**2 + parts.imag**2, axis=1).T
                gains[:, part] = np.minimum(gains[:, part], power)
        return gains


def _shares(theta_deg: Floats, phi_deg: Floats) -> Floats:
    """Each cell's share of the solid angle; on a cut, of its length."""
    rings = np.abs(np.sin(np.radians(theta_deg))) if min(len(theta_deg), len(phi_deg)) > 1 else 1
    shares = np.repeat(rings * np.ones(len(theta_deg)), len(phi_deg))
    return np.asarray(shares / shares.sum())


def _cover(covers: Booleans, shares: Floats, wanted: float) -> Integers:
    """Few rows of `covers` (beams, cells) whose cells add up to the share `wanted`.

    A greedy choice is thinned: drop a beam, and swap others until the share is back. Cells that
    stay uncovered gain weight, which leads the swaps out of a dead end.
    """
    from scipy.sparse import csr_array

    _, first, group = np.unique(
        np.packbits(covers, axis=0), axis=1, return_index=True, return_inverse=True
    )
    covers, wanted = covers[:, first], wanted - 1e-9
    shares = np.bincount(group.ravel(), shares).astype(float)
    matrix, counts, chosen = csr_array(covers).astype(float), np.zeros(len(first), int), list[int]()

    def add(worth: Floats, barred: int | None = None) -> None:
        offers = matrix @ (worth * (counts == 0))
        offers[[*chosen, barred] if barred is not None else chosen] = -1
        chosen.append(int(np.argmax(offers)))
        counts[covers[chosen[-1]]] += 1

    def drop(worth: Floats, spared: int) -> int:
        losses = (matrix @ (worth * (counts == 1)))[chosen[: len(chosen) - spared]]
        dropped = chosen.pop(int(np.argmin(losses)))
        counts[covers[dropped]] -= 1
        return dropped

    while shares @ (counts > 0) < wanted or not chosen:
        add(shares)
    best, worth, idle = list(chosen), shares.copy(), 0
    while idle < 2000 and len(best) > 1:
        if shares @ (counts > 0) >= wanted:
            best, idle = list(chosen), 0
            drop(shares, 0)
            continue
        add(worth, drop(worth, len(chosen) > 1))
        worth, idle = (
            worth + 0.3 * (counts == 0) * (shares if wanted < 0.999 else shares.mean()),
            idle + 1,
        )
        if wanted < 0.999 and idle % 100 == 0:  # a part may stay uncovered, so it must not rule
            worth = shares.copy()
    return np.sort(best)
