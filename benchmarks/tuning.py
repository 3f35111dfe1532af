"""Closed-loop tuning over 50 seeds of the simulated bench, judged on the true far field."""

import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.figures import Figure, print_figures
from hil.errors import HilWarning
from tests.tuning_truth import (
    ALIGNED,
    GAIN,
    POWER,
    REFLECTING,
    line,
    masked_line,
    on_channels,
    tune,
)

SEEDS = range(1, 51)
FEW_SEEDS = range(1, 21)


def over_seeds(judge: Callable[[Any], list[float]], seeds: range = SEEDS, **changes: Any) -> Any:
    """Rows of readings, converged, and then each of `judge`'s figures."""
    rows = []
    for seed in seeds:
        with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
            warnings.simplefilter("ignore", HilWarning)
            tuned = tune(Path(folder), seed=seed, **changes)
            rows.append([tuned.result["readings"], tuned.result["converged"], *judge(tuned)])
    return np.array(rows, float).T


def spread(values: Any, form: str = ".3f") -> str:
    return f"median {np.median(values):{form}}, worst {values.max():{form}}"


def gain_rows(what: str, target_db: float, most: int | None, **changes: Any) -> list[Figure]:
    goal = changes["campaign"]["goal"]
    direction = goal["theta_deg"], goal["phi_deg"]
    readings, converged, aligned, short, first = over_seeds(
        lambda t: [
            t.aligned_shortfall_db(*direction),
            *(t.gain_shortfall_db(*direction, counts) for counts in (None, t.open_loop)),
        ],
        **changes,
    )
    within = short <= target_db
    return [
        Figure(
            f"{what}: below the best state, dB",
            f"{spread(short)}; {within.sum()} within; open loop {spread(first)}",
            f"≤ {target_db}",
            bool(within.all()),
        ),
        Figure(f"{what}: below exactly aligned channels, dB", spread(aligned)),
        Figure(
            f"{what}: readings",
            f"{spread(readings, '.0f')}; {converged.sum():.0f} converged",
            f"≤ {most}" if most else "",
            bool(converged.all() and readings.max() <= (most or np.inf)),
        ),
    ]


def gain_figures() -> list[Figure]:
    figures = gain_rows("gain, 8 dipoles", 0.1, 20, campaign=GAIN)
    level = {"simulation.beamformer.state_error_db": 0}
    figures += gain_rows("gain, states that err in phase only", 0.1, 20, campaign=GAIN, bench=level)
    long = {
        "campaign": GAIN | {"goal": GAIN["goal"] | {"phi_deg": 0}},
        "bench": on_channels(line(16)),
    }
    readings, _, short = over_seeds(lambda t: [t.aligned_shortfall_db(90, 0)], FEW_SEEDS, **long)
    found = f"{spread(short)}; readings {spread(readings, '.0f')}"
    figures.append(Figure("gain, 16 dipoles: below exactly aligned channels, dB", found))
    return figures + gain_rows("gain by power alone", 0.3, None, campaign=GAIN | POWER)


def held(tuned: Any, figure: str, truth: float) -> bool:
    _, low, high = tuned.interval(figure)
    return bool(low <= truth <= high)


def null_figures() -> list[Figure]:
    def judge(t: Any) -> list[float]:
        return [
            *(t.null_db(counts=counts) for counts in (None, t.open_loop)),
            t.nulled_beam_shortfall_db(),
            held(t, "null_db", t.null_db()),
            *t.interval("null_db")[::2],
        ]

    figures = []
    echo = {"uncertainty": ALIGNED["uncertainty"] | {"reflectivity_db": -55}}
    for name, bench in (("no echo", ALIGNED), ("default echo", echo)):
        readings, converged, null, first, beam, holds, value, high = over_seeds(judge, bench=bench)
        median, ninth, what = np.median(null), np.quantile(null, 0.9), f"tune-null, {name}"
        reported = f"median {np.median(value):.1f}, up to {np.median(high):.1f}"
        figures += [
            Figure(f"{what}: median null, dB", f"{median:.1f}", "≤ −55", bool(median <= -55)),
            Figure(
                f"{what}: nine seeds of ten, dB",
                f"{ninth:.1f}; worst {null.max():.1f}",
                "≤ −50",
                bool(ninth <= -50),
            ),
            Figure(f"{what}: open loop, dB", spread(first, ".1f")),
            Figure(
                f"{what}: readings",
                f"{spread(readings, '.0f')}; {converged.sum():.0f} converged",
                "≤ 120",
                bool(readings.max() <= 120),
            ),
            Figure(f"{what}: below the ideal beam, dB", spread(beam), "≤ 1", bool(beam.max() <= 1)),
            Figure(
                f"{what}: intervals that hold the truth",
                f"{holds.sum():.0f} of {len(holds)}; reported {reported}",
                "≥ 90 %",
                bool(holds.mean() >= 0.9),
            ),
        ]
    return figures


def long_line_figures() -> list[Figure]:
    def judge(t: Any) -> list[float]:
        sides = np.arange(12, 90.1, 0.1)
        levels = [t.horizon_db(sides), t.horizon_db(-sides)]
        errors = np.abs(np.subtract(t.result["sidelobe_db"], levels))
        return [abs(t.result["directivity_dbi"] - t.directivity_dbi()), errors.max(), max(levels)]

    with tempfile.TemporaryDirectory() as folder:
        changes = masked_line(Path(folder, "patterns.npz"))
        readings, converged, directivity, mask, level = over_seeds(judge, FEW_SEEDS, **changes)
    what = "16 dipoles under a −25 dB mask"
    return [
        Figure(
            f"{what}: error of the directivity, dB",
            spread(directivity),
            "≤ 0.2",
            bool(directivity.max() <= 0.2),
        ),
        Figure(f"{what}: error of the level, dB", spread(mask), "≤ 1", bool(mask.max() <= 1)),
        Figure(
            f"{what}: true level, dB",
            f"{spread(level, '.1f')}; readings {spread(readings, '.0f')}; "
            f"{converged.sum():.0f} converged",
            "≤ −24",
            bool(level.max() <= -24),
        ),
    ]


def superdirective_figures() -> list[Figure]:
    figures = []
    for name, bench in (("", {}), (", with reflections", REFLECTING)):
        readings, converged, short, first = over_seeds(
            lambda t: [12.27 - t.directivity_dbi(counts) for counts in (None, t.open_loop)],
            example="tune-superdirective",
            bench=bench,
        )
        measured = (
            f"{spread(short)}; open loop {spread(first)}; readings {spread(readings, '.0f')}; "
            f"{converged.sum():.0f} converged"
        )
        what, met = f"tune-superdirective{name}: below 12.27 dBi, dB", np.abs(short).max() <= 0.3
        figures.append(Figure(what, measured, "≤ 0.3", bool(met)))
    return figures


def measure() -> list[Figure]:
    parts = null_figures, long_line_figures, superdirective_figures, gain_figures
    return [figure for part in parts for figure in part()]


if __name__ == "__main__":
    print_figures(measure())
