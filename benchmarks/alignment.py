"""How well `align_bench` finds seeded offsets of up to 10°, on three unlike antennas."""

import tempfile
from pathlib import Path

import numpy as np

from experiments import align_bench, open_bench
from tests.benches import make_lab
from tests.experiments.alignment.test_aligning import BENCHES

SEEDS = 8


def main() -> None:
    print("antenna | chamber | worst error, ° | within its ± | most readings an axis")
    for typical in (False, True):
        for name, changes in BENCHES.items():
            errors, doubts, readings = [], [], []
            for seed in range(SEEDS):
                offsets = np.random.default_rng(seed).uniform(-10, 10, 2).round(3).tolist()
                zero = dict(zip(("azimuth", "roll"), offsets, strict=True))
                chamber = {"simulation.seed": seed, "simulation.typical": typical}
                # The chamber's own offset of θ would be found too, and counted as an error.
                chamber |= {"zero": zero, "simulation.theta_offset_deg": 0}
                with tempfile.TemporaryDirectory() as folder:
                    lab = make_lab(Path(folder), changes | chamber)
                    with open_bench(lab.bench) as bench:
                        found = align_bench(bench, "1.6GHz")
                for axis in found.axes:
                    missed = axis.offset_deg is None
                    errors.append(np.inf if missed else abs(axis.offset_deg + zero[axis.name]))
                    doubts.append(axis.doubt_deg or 0)
                readings.append(found.readings / len(found.axes))
            held = f"{np.sum(np.less_equal(errors, doubts))} of {len(errors)}"
            kind = "typical" if typical else "default"
            print(f"{name} | {kind} | {max(errors):.3f} | {held} | {max(readings):g}", flush=True)


if __name__ == "__main__":
    main()
