"""Small runs in a flawed chamber whose flaws are stated truthfully or not at all, with truths."""

import numpy as np

from calibration import CalibrationOptions
from calibration.health.runs import examine
from calibration.uncertainty.patterns import pattern_uncertainty
from experiments.bench.file import read_bench
from hil.coupling import BeamConstraints, Null, design_beam
from tests.benches import make_lab
from tests.direct import direct_bench
from tests.ranges import (
    ANY_ARRAY,
    FLAWS,
    ONE_FREQUENCY,
    TYPICAL,
    WAVELENGTH_M,
    dipoles,
    true_figures,
)
from tests.rehearsed import Recording

# Each array's bench keys, its beam's direction, and its null's.
ARRAYS = {
    "superdirective line": (
        dipoles([[n * 0.2 * WAVELENGTH_M, 0, 0] for n in (-1, 0, 1)]),
        (90, 0),
        (90, 140),
    ),
    "slanted pair": (
        dipoles([[0.03, 0.01, 0], [-0.025, -0.015, 0.005]])
        | {"simulation.world.axis": [0.3, -0.8, 0.5], "simulation.world.conductivity_s_m": 2e5}
        | {"array.radius_m": 0.074, "range.distance_m": 2.0},
        (70, 30),
        (110, 170),
    ),
}
# Chambers of which the bench says nothing.
UNSTATED = {
    "typical, unstated": TYPICAL,
    "clean, unstated": {},
    "poor cables, unstated": {"simulation.cable_mismatch_db": -20},
}
CHAMBERS = (*FLAWS, "mismatch, corrected", "typical", *UNSTATED)
_TOLERANCE_DB = 0.1


def stated_flaw(name, random):
    """A bench's keys. A flaw that is one number is drawn from the doubt that is stated for it."""
    if name in UNSTATED:
        return UNSTATED[name] | {"range.angle_error_deg": None}
    if name == "typical":
        stated = {"uncertainty.typical": True, "range.angle_error_deg": None}
        return TYPICAL | stated
    drawn, stated = {
        "mismatch": ({}, {"mismatch_db": -25}),
        "mismatch, corrected": ({}, {"mismatch_db": -25}),
        "echoes": ({}, {"reflectivity_db": -44.6}),
        "phase centre": (
            {"reference_offset_error_m": random.normal(0, 0.02)},
            {"reference_offset_m": 0.04},
        ),
        "cross-polar": ({}, {}),
        "flex": ({}, {"flex_deg": 1, "flex_db": 0.03}),
        "repeatability": ({}, {}),
        "leakage": ({}, {"stray_db": -100}),
        "compression": ({"compression_dbm": random.uniform(2, 8)}, {"compression_dbm": 5}),
        "mast": ({"mast_shadow_db": random.uniform(1, 5)}, {"mast_shadow_db": 3}),
        "theta zero": ({"theta_offset_deg": random.normal(0, 0.2)}, {"theta_zero_deg": 0.4}),
        "pointing": ({}, {"angle_error_deg": 0.03}),
        "drift": ({}, {}),
    }[name]
    keys = FLAWS[name.partition(",")[0]] | {f"simulation.{k}": v for k, v in drawn.items()}
    stated["typical"] = False
    return keys | {f"uncertainty.{key}": size for key, size in stated.items()}


def flawed_lab(folder, seed, array, chamber):
    """A lab that has not run yet. The reference's gain is off by a draw from its tolerance."""
    random = np.random.default_rng([seed, 11])
    bench = {"simulation.seed": seed, "reference_antenna.tolerance_db": _TOLERANCE_DB}
    bench["simulation.reference_error_db"] = random.normal(0, _TOLERANCE_DB / 1.96)
    plan = ONE_FREQUENCY | ANY_ARRAY | {"calibration.drift_every_positions": 45}
    plan["calibration.mismatch"] = chamber == "mismatch, corrected"
    return make_lab(folder, bench | ARRAYS[array][0] | stated_flaw(chamber, random), plan, "sparse")


def flawed_trials(folder, seeds, array, chamber, draws=80):
    """For each seed, whether the run is called sound, and its intervals, each with its truth."""
    first = flawed_lab(folder / "first", 0, array, chamber)
    with direct_bench():
        recording = Recording.of(first.run().path)
    _, look, null = ARRAYS[array]
    nulls = [Null(*null, -80)]
    for seed in seeds:
        lab = flawed_lab(folder, seed, array, chamber)
        run, lab.chamber = recording.again(read_bench(lab.bench))
        found = examine(run, CalibrationOptions(step_deg=10), None, None)
        patterns, limits = found.measured.patterns, BeamConstraints(nulls)
        beam = design_beam(patterns, *look, constraints=limits, polarization="theta")
        uncertainty = pattern_uncertainty(found.measured, beam, nulls, draws, seed)
        truths = true_figures(lab, patterns, beam, nulls[0]).items()
        yield found.health.sound, [(uncertainty.interval(*name), truth) for name, truth in truths]
