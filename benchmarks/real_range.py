"""The corrections of a real range: mismatch, merged echoes, and a person's mistakes."""

import warnings
from collections import Counter
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.figures import Figure, print_figures
from calibration import CalibrationOptions, calibrate_patterns
from hil.coupling import BeamConstraints, Null, design_beam
from hil.errors import HilWarning, InputError, gathered_warnings
from tests.mistaken import LABS, mistaken_run
from tests.ranges import (
    ONE_FREQUENCY,
    WIDE_SWEEP,
    dipoles,
    errors_db,
    quickly,
    true_figures,
)

_BEST_DBI = 12.27  # of the four dipoles, by nec2c


def mismatch_figures(folder: Path, seeds: int = 20) -> Iterator[Figure]:
    found: dict[bool, list[list[float]]] = {True: [], False: []}
    nulls = [Null(90, phi_deg, -60) for phi_deg in (60, 100, 140, 180)]
    for seed in range(seeds):
        lab = quickly(folder / f"m{seed}", "mismatch", campaign=ONE_FREQUENCY, seed=seed)
        for corrected, rows in found.items():
            patterns = calibrate_patterns(lab.out, CalibrationOptions(mismatch=corrected))
            best = design_beam(patterns, 90, 0, "max-directivity", polarization="theta")
            rows.append([true_figures(lab, patterns, best, best)["beam", "directivity_dbi"]])
            for null in nulls:
                beam = design_beam(patterns, 90, 0, constraints=BeamConstraints([null]))
                rows[-1].append(true_figures(lab, patterns, beam, null)["null 1", "null_db"])
    for corrected, rows in found.items():
        dbi, depths = np.array(rows)[:, 0], np.array(rows)[:, 1:]
        name = f"mismatch example, {'' if corrected else 'not '}corrected, {seeds} seeds"
        yield Figure(
            f"{name}: true directivity",
            f"{dbi.min():.3f} to {dbi.max():.3f} dBi",
            f"{_BEST_DBI} ± 0.05" * corrected,
            bool(np.abs(dbi - _BEST_DBI).max() <= 0.05) if corrected else None,
        )
        yield Figure(
            f"{name}: four nulls of −60 dB",
            f"median {np.median(depths):.1f}, worst {depths.max():.1f} dB",
            "−45 dB" * corrected,
            bool(depths.max() <= -45) if corrected else None,
        )


def gate_figures(folder: Path, seeds: int = 10) -> Iterator[Figure]:
    plan = WIDE_SWEEP | {"ports": None, "calibration.noise_repeats": 0}
    plan["scan"] = [{"theta_deg": [40, 90, 140], "phi_deg": [0, 120, 270]}]
    for name, array in (("one dipole", dipoles([[0, 0, 0]])), ("four coupled dipoles", {})):
        gains, silent = [], 0
        for seed in range(100, 100 + seeds):
            bench = array | {"simulation.wall_echo_db": -25}
            lab = quickly(folder / f"{name}{seed}", "dense", bench, plan, seed=seed)
            errors = []
            with gathered_warnings() as said:
                for gate in (False, True):
                    try:
                        options = CalibrationOptions(gate=gate)
                        patterns = calibrate_patterns(lab.out, options, [1.5e9, 1.6e9, 1.7e9])
                    except InputError as refusal:
                        said.append(str(refusal))
                    errors.append(errors_db(lab, patterns, 3.0).mean())
            gains.append(errors[0] - errors[1])
            silent += gains[-1] < 7 and not said
        yield Figure(
            f"automatic gate, five walls 3 to 9 ns late, {name}, {seeds} seeds",
            f"median {np.median(gains):.1f}, least {min(gains):.1f} dB less error; "
            f"{silent} under 7 dB without a warning",
        )


def prompt_figures(folder: Path) -> Iterator[Figure]:
    """One mistake a run, at each connection in turn."""
    counts = Counter[str]()
    for name, kind in product(LABS, ("forgets", "swaps")):
        _, _, careful = mistaken_run(folder / f"{name}{kind}", name, {})
        for number in range(1, len(careful) + 1):
            place = folder / f"{name}{kind}{number}"
            _, mistakes, findings = mistaken_run(place, name, {kind: [number]}, seed=number)
            for mistake in mistakes:
                problems = findings[mistake.asked]
                later = "at a later prompt" if len(problems) > 1 else "missed"
                short = " (a short)" * (mistake.asked.detail == "short")
                counts["at its prompt" if problems[0] else later + short] += 1
    yield Figure(
        f"forgotten or swapped connections in {len(LABS)} typical labs, caught",
        ", ".join(f"{count} {when}" for when, count in counts.items()),
        "all at their prompts",
        counts.keys() == {"at its prompt"},
    )


def measure() -> list[Figure]:
    with (
        TemporaryDirectory() as name,
        warnings.catch_warnings(action="ignore", category=HilWarning),
    ):
        parts = (mismatch_figures, gate_figures, prompt_figures)
        return [figure for part in parts for figure in part(Path(name))]


if __name__ == "__main__":
    print_figures(measure())
