"""Tell a delay profile's echoes from the antenna's own ringing, even where they merge with it.

Delays are counted in cells of 1/bandwidth from the direct path, and levels are powers.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from hil.arrays import Floats

_WEAKEST_ECHO_DB = -50.0
# Up to here the flank is the window's and the antenna's, whatever follows.
_FLANK_CELLS = 2.3
# The window smears every path, so a gate acts as if its edge stood this much to either side.
_ECHO_SMEAR_CELLS = 0.4
_RING_SMEAR_CELLS = 0.9
# Ringing is not quite exponential: only what stands this many times above it is an echo.
_RING_MARGIN = 1.6


@dataclass(frozen=True, eq=False)
class Echoes:
    """The later half of a profile, split into `ringing` and `echoes` at the delays `cells`.

    Attributes:
        floor: under this level nothing counts as an echo.
        nearest_peak: the delay of the nearest echo that has a peak of its own, if any has.
    """

    cells: Floats
    ringing: Floats
    echoes: Floats
    floor: float
    nearest_peak: float | None

    @classmethod
    def of(cls, profile: Floats, frequencies: int) -> Self:
        """From the power against delay over one period, for a sweep of so many points."""
        from scipy.signal import find_peaks

        levels_db = 10 * np.log10(np.roll(profile, -np.argmax(profile)) / profile.max() + 1e-30)
        floor_db = max(_WEAKEST_ECHO_DB, np.percentile(levels_db, 10) + 10)
        cell = (frequencies - 1) / len(profile)
        peaks = find_peaks(levels_db, height=floor_db, prominence=1)[0]
        # An echo later than half the period shows as an early one.
        nearest = (
            float(cell * np.minimum(peaks, len(profile) - peaks).min()) if len(peaks) else None
        )
        late_db = levels_db[: len(profile) // 2]
        cells, start = cell * np.arange(len(late_db)), round(_FLANK_CELLS / cell)
        # Ringing falls along a line in decibels, and echoes only add: take the steepest chord.
        run = cells[start + 1 :] - cells[start]
        slope = min(np.min((late_db[start + 1 :] - late_db[start]) / run), 0.0)
        line_db = late_db[start] + slope * (cells - cells[start]).clip(min=0)
        ringing = 10 ** (np.where(cells > cells[start], line_db, late_db) / 10)
        echoes = (10 ** (late_db / 10) - _RING_MARGIN * ringing).clip(min=0)
        return cls(cells, ringing, echoes, float(10 ** (floor_db / 10)), nearest)

    @property
    def strongest(self) -> float:
        """The level of the strongest echo."""
        return float(self.echoes.max())

    def left(self, edge: float) -> float:
        """The error that a gate may leave: echoes within it, and all that lies at its edge."""
        return float(self._kept(edge) + np.interp(edge, self.cells, self.ringing))

    def _kept(self, edges: Floats | float) -> Floats:
        """About how much echo a gate leaves that ends at these delays."""
        worst = np.maximum.accumulate(self.echoes)
        return np.asarray(np.interp(edges - _ECHO_SMEAR_CELLS, self.cells, worst))

    def _cut(self, edges: Floats) -> Floats:
        """About how much of the antenna's ringing it takes away."""
        return np.asarray(np.interp(edges + _RING_SMEAR_CELLS, self.cells, self.ringing))

    def best_edge(self, narrowest: float, widest: float) -> float | None:
        """The latest edge that leaves nearly the least error; None if no gate is of any use."""
        edges = np.linspace(narrowest, max(widest, narrowest), 400)
        errors = np.maximum(self._kept(edges) + self._cut(edges), self.floor / 3)
        edge = float(edges[errors <= 1.1 * errors.min()][-1])
        is_shed = self.cells[np.argmax(self.echoes)] > edge
        helps = is_shed and self.strongest > max(self.floor, 1.5 * errors.min())
        return edge if helps or self.nearest_peak is not None else None
