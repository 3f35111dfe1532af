"""Any sweep as the equally spaced stretches that an analyser can make."""

import math
from typing import NamedTuple

import numpy as np

from hil.arrays import Floats, Integers
from hil.sweep import Sweep


class Stretch(NamedTuple):
    """Equally spaced frequencies."""

    start_hz: float
    stop_hz: float
    points: int

    @property
    def frequencies_hz(self) -> Floats:
        """Every one of them."""
        return np.linspace(self.start_hz, self.stop_hz, self.points)


def stretches(
    sweep: Sweep, fewest: int = 1, most: float = math.inf, least_span_hz: float = 0.0
) -> list[Stretch]:
    """Few stretches, of `fewest` to `most` points, that hold all of `sweep`'s frequencies.

    One that is too short gets points in between, so that nothing is sent outside the sweep.
    """
    whole = sweep.frequencies_hz
    runs = [whole] if sweep.is_linear else _even_runs(whole)
    pieces = [part for run in runs for part in np.array_split(run, math.ceil(len(run) / most) or 1)]
    return [_padded(piece, fewest, least_span_hz) for piece in pieces]


def nearest(axis_hz: Floats, wanted_hz: Floats) -> Integers:
    """For each of `wanted_hz`, the index of the nearest frequency on an axis in any order."""
    order = np.argsort(axis_hz, kind="stable")
    rising = axis_hz[order]
    return np.asarray(order[np.searchsorted((rising[1:] + rising[:-1]) / 2, wanted_hz)])


def _even_runs(hertz: Floats) -> list[Floats]:
    runs, first = [], 0
    for index in range(2, len(hertz)):
        if index - first >= 2:
            expected = hertz[first] + (index - first) * (hertz[first + 1] - hertz[first])
            if abs(hertz[index] - expected) > 0.1:
                runs.append(hertz[first:index])
                first = index
    return [*runs, hertz[first:]]


def _padded(hertz: Floats, fewest: int, least_span_hz: float) -> Stretch:
    start, stop, steps = float(hertz[0]), float(hertz[-1]), len(hertz) - 1
    if not steps:
        return Stretch(start, start + least_span_hz, fewest)
    return Stretch(start, stop, steps * max(math.ceil((fewest - 1) / steps), 1) + 1)
