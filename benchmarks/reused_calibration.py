"""A reused range calibration beside a fresh one: ``python -m benchmarks.reused_calibration``."""

import warnings
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from calibration import calibrate_patterns
from hil import HilWarning
from tests.benches import SHORT_CUT, make_lab

CUT = {"scan": [{"theta_deg": 90, "phi_deg": [0, 60, 120, 180]}], "sweep.points": 3}
TYPICAL: dict[str, object] = {"simulation.typical": True}
BENCHES = {
    "default": {},
    "typical flaws": TYPICAL,
    "those, with a switch that repeats": TYPICAL | {"simulation.switch_repeatability_db": -300},
}


def peak_gains_db(folder: Path, bench: dict[str, object], plan: dict[str, object]) -> np.ndarray:
    field = calibrate_patterns(make_lab(folder, bench, plan).run().path).field
    return np.asarray(20 * np.log10(np.linalg.norm(field, axis=-1).max(axis=-1)))


def main() -> None:
    warnings.simplefilter("ignore", HilWarning)
    for name, flaws in BENCHES.items():
        differences = []
        for seed in range(1, 5):
            with TemporaryDirectory() as scratch:
                folder, bench = Path(scratch), {**flaws, "simulation.seed": seed}
                earlier = make_lab(folder / "earlier", bench, SHORT_CUT).run().path
                fresh = peak_gains_db(folder / "fresh", bench, CUT)
                plan = CUT | {"calibration": str(earlier)}
                differences.append(peak_gains_db(folder / "reused", bench, plan) - fresh)
        worst, rms = np.abs(differences).max(), np.sqrt(np.mean(np.square(differences)))
        print(f"{name}: {worst:.3f} dB at worst, {rms:.3f} dB rms")


if __name__ == "__main__":
    main()
