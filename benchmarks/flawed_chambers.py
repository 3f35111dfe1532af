"""How often intervals and verdicts hold with each flaw alone, and in the typical chamber.

python -m benchmarks.flawed_chambers [SEEDS [CHAMBER ...]]
"""

import sys
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest import mock

import numpy as np

from benchmarks.figures import Figure, print_figures
from calibration.uncertainty import Interval
from hil.errors import HilWarning
from tests.flawed_ranges import ARRAYS, CHAMBERS, flawed_trials


def intervals_off(interval: Interval, truth: float) -> float:
    """The error over the interval's reach to that side. A null can only be too shallow."""
    if interval.figure == "null_db":
        return float(10 ** ((truth - interval.high) / 20))
    middle = (interval.low + interval.high) / 2
    return abs(truth - middle) / (interval.high - middle)


def coverage(array: str, chamber: str, seeds: int) -> Iterator[Figure]:
    held, worst = [], []
    with (
        TemporaryDirectory() as folder,
        warnings.catch_warnings(action="ignore", category=HilWarning),
        # No source's own contribution is scored here, so a few draws of each do.
        mock.patch("calibration.uncertainty.monte_carlo._DRAWS_FOR_ONE_TERM", 1),
    ):
        for sound, pairs in flawed_trials(Path(folder), range(seeds), array, chamber):
            held.append([found.low <= truth <= found.high for found, truth in pairs])
            worst += [max(intervals_off(*pair) for pair in pairs)] * sound
    shares = 100 * np.mean(held, axis=0)
    yield Figure(
        f"{array}, {chamber}: truth inside, of {seeds} seeds",
        f"{shares.mean():.1f} % ({' '.join(f'{share:g}' for share in shares.round(1))})",
        "90 to 99 %",
        bool(shares.min() >= 90 and shares.max() <= 99),
    )
    beyond = sum(off > 2 for off in worst)
    yield Figure(
        f"{array}, {chamber}: sound runs off by over twice an interval",
        f"{beyond} of {len(worst)} (at most {max(worst, default=0):.2f} times)",
        "none",
        not beyond,
    )


def measure(seeds: int = 200, chambers: Sequence[str] = CHAMBERS) -> list[Figure]:
    """In brackets: the beam's directivity, gain, efficiency and null, and then port 1's three."""
    return [figure for c in chambers for array in ARRAYS for figure in coverage(array, c, seeds)]


if __name__ == "__main__":
    for name in sys.argv[2:] or CHAMBERS:
        print_figures(measure(int(sys.argv[1]) if sys.argv[1:] else 200, [name]))
