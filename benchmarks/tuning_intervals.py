"""How often a tuning's 95 % intervals hold the true far-field figure, in flawed chambers."""

import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.figures import Figure, print_figures
from experiments import assess_health
from tests.ranges import FLAWS, TYPICAL
from tests.tuning_truth import ALIGNED, tune

TYPICAL_SEEDS, SINGLE_SEEDS = 32, 10
# The flaws that reach a tuning, each with what a bench file would say of it.
STATED = {
    "mismatch": {"mismatch_db": -20},
    "echoes": {"reflectivity_db": -45},
    "flex": {"flex_deg": 1, "flex_db": 0.03},
    "theta zero": {"theta_zero_deg": 0.4},
    "pointing": {"angle_error_deg": 0.03},
}
TUNINGS = {
    "tune-null": ("null_db", lambda tuned: tuned.null_db()),
    "tune-superdirective": ("directivity_dbi", lambda tuned: tuned.directivity_dbi()),
}


def trial(example: str, bench: dict[str, Any], seed: int) -> list[float]:
    """The truth, the reported value, low and high, and whether the run is called sound."""
    if bench.get("simulation.typical") or bench.get("simulation.theta_offset_deg"):
        offset_deg = np.random.default_rng([seed, 7]).normal(0, 0.2)
        bench = bench | {"simulation.theta_offset_deg": offset_deg}
    figure, truth = TUNINGS[example]
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        tuned = tune(Path(folder), example, bench, {"cut": None}, seed)
        return [truth(tuned), *tuned.interval(figure), assess_health(tuned.lab.out).health.sound]


def coverage(example: str, chamber: str, rows: list[list[float]]) -> list[Figure]:
    truth, value, low, high, sound = np.array(rows, float).T
    held = (low <= truth) & (truth <= high)
    # A null is wrong if it is shallower than it is said to be.
    wrong = truth > value + 2 * (high - value)
    if TUNINGS[example][0] != "null_db":
        wrong |= truth < value - 2 * (value - low)
    medians = ", ".join(f"{np.median(column):.2f}" for column in (truth, value, low, high))
    what, count = f"{example}, {chamber}", int(np.sum(wrong & (sound > 0)))
    return [
        Figure(
            f"{what}: intervals that hold",
            f"{held.sum()} of {len(held)}; median truth, value, low, high: {medians}",
            "90 to 99 %",
            bool(0.9 <= held.mean() <= 0.99),
        ),
        Figure(
            f"{what}: sound, and twice as wrong", f"{count} of {sound.sum():.0f}", "0", not count
        ),
    ]


def measure() -> list[Figure]:
    figures = []
    for example in TUNINGS:
        rows = [trial(example, TYPICAL, seed) for seed in range(TYPICAL_SEEDS)]
        figures += coverage(example, "typical chamber", rows)
        rows = []
        for number, (flaw, stated) in enumerate(STATED.items(), 1):
            told = {"uncertainty": ALIGNED["uncertainty"] | {"mismatch_db": -40} | stated}
            seeds = range(1000 * number, 1000 * number + SINGLE_SEEDS)
            rows += [trial(example, ALIGNED | FLAWS[flaw] | told, seed) for seed in seeds]
        figures += coverage(example, "one flaw at a time", rows)
    return figures


if __name__ == "__main__":
    print_figures(measure())
