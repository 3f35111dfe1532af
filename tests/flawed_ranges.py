"""Small runs in a flawed chamber whose bench states its flaws truthfully, beside their truths."""

import numpy as np

from calibration import CalibrationOptions
from calibration.health.runs import examine
from calibration.uncertainty.patterns import pattern_uncertainty
from hil.coupling import BeamConstraints, Null, design_beam
from hil.runfile import Run
from tests.ranges import (
    ANY_ARRAY,
    FLAWS,
    ONE_FREQUENCY,
    TYPICAL,
    WAVELENGTH_M,
    dipoles,
    quickly,
    true_figures,
)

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
CHAMBERS = (*FLAWS, "mismatch, corrected", "typical")
_TOLERANCE_DB = 0.1


def stated_flaw(name, random):
    """A bench's keys. A flaw that is one number is drawn from the doubt that is stated for it."""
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
    return keys | {f"uncertainty.{key}": size for key, size in stated.items()}


def flawed_trial(folder, seed, array, chamber, draws=100):
    """Whether the run is called sound, and its intervals, each with its truth."""
    random = np.random.default_rng([seed, 11])
    keys, look, null = ARRAYS[array]
    bench = keys | {"simulation.seed": seed, "reference_antenna.tolerance_db": _TOLERANCE_DB}
    bench["simulation.reference_error_db"] = random.normal(0, _TOLERANCE_DB / 1.96)
    plan = ONE_FREQUENCY | ANY_ARRAY | {"calibration.drift_every_positions": 30}
    plan["calibration.mismatch"] = chamber == "mismatch, corrected"
    lab = quickly(folder, "sparse", bench | stated_flaw(chamber, random), plan)
    with Run(lab.out) as run:
        found = examine(run, CalibrationOptions(step_deg=10), None, None)
    patterns, nulls = found.measured.patterns, [Null(*null, -80)]
    beam = design_beam(patterns, *look, constraints=BeamConstraints(nulls), polarization="theta")
    uncertainty = pattern_uncertainty(found.measured, beam, nulls, draws, seed)
    truths = true_figures(lab, patterns, beam, nulls[0])
    return found.health.sound, [(uncertainty.interval(*k), truth) for k, truth in truths.items()]
