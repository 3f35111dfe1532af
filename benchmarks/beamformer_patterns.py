"""Embedded patterns by orthogonal codes, against a switch and against the simulator's truth.

Eight dipoles, one cut at 1.6 GHz. Run as ``python -m benchmarks.beamformer_patterns``.
"""

import tempfile
import warnings
from pathlib import Path

import numpy as np

from calibration import calibrate_patterns
from hil import HilWarning
from hil.text_table import text_table
from sim_backends.truth import true_patterns
from tests.benches import CLEAN, make_lab
from tests.direct import direct_bench

SEEDS = range(1, 6)
BENCH = {"reference_antenna": {"gain_dbi": 8.0, "offset_m": 0}}
SWITCH = {"beamformer": None, "switch": {"driver": "scpi", "ports": list(range(101, 109))}}
PLAN = {
    **dict.fromkeys(("kind", "goal", "limits", "cut")),
    "polarizations": ["theta"],
    "scan": [{"theta_deg": 90, "phi_deg": {"start": -180, "stop": 174, "step": 6}}],
    "calibration": {"drift_every_positions": 20},
}
CHAMBERS = {
    "only the beamformer's flaws": CLEAN,
    "default flaws": {},
    "outputs that reflect -15 dB": {"simulation.beamformer_mismatch_db": -15},
}


def measure(folder, bench, plan):
    """The measured and the true field, (ports, directions)."""
    lab = make_lab(folder, bench, plan, example="tune-null")
    lab.run()
    found = calibrate_patterns(lab.out)
    truth = true_patterns(lab.chamber, found.frequencies_hz, found.theta_deg, found.phi_deg)
    return found.field[:, 0, :, 0], truth.field[:, 0, :, 0]


def errors(field, truth):
    """The largest difference below the peak, and the worst port's gain and phase."""
    field = field * np.exp(1j * np.angle(np.vdot(field, truth)))
    ratios = np.sum(truth.conj() * field, axis=1) / np.sum(np.abs(truth) ** 2, axis=1)
    return (
        20 * np.log10(np.abs(field - truth).max() / np.abs(truth).max()),
        np.abs(20 * np.log10(np.abs(ratios))).max(),
        np.abs(np.angle(ratios, deg=True)).max(),
    )


def main():
    warnings.simplefilter("ignore", HilWarning)
    rows = []
    for name, flaws in CHAMBERS.items():
        found = []
        for seed in SEEDS:
            bench = {**BENCH, **flaws, "simulation.seed": seed}
            with tempfile.TemporaryDirectory() as folder, direct_bench():
                coded, truth = measure(Path(folder, "a"), bench, {**PLAN, "drive.embedded": True})
                switched, _ = measure(Path(folder, "b"), {**bench, **SWITCH}, PLAN)
            found.append([errors(coded, switched), errors(coded, truth), errors(switched, truth)])
        pairs = ("codes against switch", "codes against truth", "switch against truth")
        rows += [(name, pair, *worst) for pair, worst in zip(pairs, np.max(found, 0), strict=True)]
    print(text_table(("chamber", "what", "largest, dB", "gain, dB", "phase, °"), rows))


if __name__ == "__main__":
    main()
