"""Whether tunings replay where the linear algebra rounds differently, as on another computer.

OpenBLAS is made to use an older x86 processor's kernels. Elsewhere the setting changes nothing.
"""

import json
import os
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

from benchmarks.figures import Figure, print_figures
from tests.tuning_truth import GAIN, MASK, POWER, RECEIVERS, tune

SEEDS = 1
EHB = {"kind": "ehb", "chains": 2, "snr_db": 40}
TUNINGS = {
    "null": {},
    "gain": {"campaign": GAIN},
    "power": {"campaign": GAIN | POWER},
    "superdirective": {"example": "tune-superdirective"},
    "mask": {"example": "tune-superdirective", "campaign": MASK},
    "mode": {"bench": RECEIVERS, "campaign": GAIN | {"goal": {"kind": "mode"}}},
    "ehb": {"bench": RECEIVERS, "campaign": GAIN | {"goal": EHB}},
}
REPLAY = """
import json, sys
from experiments import replay_run
print(json.dumps([replay_run(path).identical for path in sys.argv[1:]]))
"""


def measure() -> list[Figure]:
    """Every kind of goal replayed with two other sets of kernels."""
    figures = []
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        runs = [
            tune(Path(folder, f"{name}-{seed}"), seed=seed, **changes).lab.out
            for name, changes in TUNINGS.items()
            for seed in range(SEEDS)
        ]
        for kernels in ("Haswell", "Nehalem"):
            printed = subprocess.check_output(
                [sys.executable, "-W", "ignore", "-c", REPLAY, *runs],
                env=os.environ | {"OPENBLAS_CORETYPE": kernels},
            )
            same = sum(json.loads(printed))
            what = f"identical replays with the {kernels} kernels"
            figures.append(Figure(what, f"{same} of {len(runs)}", "all", same == len(runs)))
    return figures


if __name__ == "__main__":
    print_figures(measure())
