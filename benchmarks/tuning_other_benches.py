"""Tuning with a dead channel, a goal out of reach, a mask, and real arrays' data as the world.

The Talon and HFSS arrays need HIL_PUBLIC_DATA.
"""

import os
from pathlib import Path

from benchmarks.figures import Figure, print_figures
from benchmarks.tuning import gain_rows, over_seeds, spread
from tests.tuning_truth import MASK, hfss, talon


def fault_figures() -> list[Figure]:
    _, converged, named, null = over_seeds(
        lambda t: [t.result["dead_channels"] == [3], t.null_db()],
        range(1, 6),
        bench={"simulation.dead_ports": [3]},
    )
    dead = (
        f"named in {named.sum():.0f}; {converged.sum():.0f} converged; null {spread(null, '.1f')}"
    )
    readings, converged, null = over_seeds(
        lambda t: [t.null_db()],
        range(1, 6),
        campaign={"goal.nulls": [{"theta_deg": 90, "phi_deg": 25, "level_db": -120}]},
    )
    beyond = (
        f"{converged.sum():.0f} converged; readings {spread(readings, '.0f')}; "
        f"null {spread(null, '.1f')}"
    )
    honest = bool(not converged.any() and readings.max() <= 120)
    return [
        Figure("tune-null, channel 3 dead", dead, "always named", bool(named.all())),
        Figure("tune-null asking for −120 dB", beyond, "none converged, ≤ 120 readings", honest),
    ]


def mask_figure() -> Figure:
    _, converged, level = over_seeds(
        lambda t: [t.sidelobe_db()], range(1, 11), example="tune-superdirective", campaign=MASK
    )
    claimed = level[converged > 0]
    found = f"{len(claimed)} converged, {(claimed <= -18).sum()} truly; {spread(claimed, '.1f')}"
    return Figure("tune-superdirective under a −18 dB mask", found)


def public_figures() -> list[Figure]:
    if not (folder := os.environ.get("HIL_PUBLIC_DATA")):
        return []
    figures = gain_rows("gain, Talon", 0.1, 68, **talon(Path(folder)))
    return figures + gain_rows("gain, HFSS", 0.1, 12, **hfss(Path(folder)))


def measure() -> list[Figure]:
    return [*fault_figures(), mask_figure(), *public_figures()]


if __name__ == "__main__":
    print_figures(measure())
