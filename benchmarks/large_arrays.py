"""The time and memory of beams and precoders on 256 and 1,024 ports, in CPU time.

Set HIL_BASELINE to a checkout of the first release (19ff91c) to time that beside this one.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import cvxpy as cp
import numpy as np

from benchmarks.figures import Figure, print_figures
from hil.coupling import BeamConstraints, SidelobeMask, design_beam
from hil.formats import write_patterns
from hil.sphere.directions import grid_directions, unit_vectors
from hil.units import power_db
from tests.ideal_arrays import hertzian_field
from tests.lattices import Lattice

ROOT = Path(__file__).parents[1]
# It prints the shortest time of `job`, in a process of its own.
TIMED = """
import sys, time, warnings
import numpy as np, scipy.interpolate, scipy.linalg, scipy.ndimage, scipy.special
from hil import coupling, read_patterns
warnings.simplefilter("ignore")
patterns = read_patterns(sys.argv[1])
times = []
for turn in range({turns}):
    start = time.process_time()
    {job}
    times.append(time.process_time() - start)
print(min(times))
"""
COMMAND = """
import resource, sys
from experiments.cli import build_app
try:
    build_app(sys.argv[1:])(sys.argv[1:])
except SystemExit as end:
    assert not end.code
peak = [line.split()[1] for line in open("/proc/self/status") if line.startswith("VmHWM")]
print(sum(resource.getrusage(resource.RUSAGE_SELF)[:2]), *peak)
"""


def _run(tree: Path | str, program: str, *arguments: object) -> list[float]:
    command, environment = (
        [sys.executable, "-c", program, *map(str, arguments)],
        {"PYTHONPATH": str(tree)},
    )
    done = subprocess.run(
        command, cwd=tree, env=os.environ | environment, capture_output=True, text=True, check=True
    )
    return [float(word) for word in done.stdout.splitlines()[-1].split()]


def against_the_release(path: Path) -> list[Figure]:
    write_patterns(Lattice.turned(16, 16).patterns(2), path)

    def seconds(tree: Path | str | None, job: str, turns: int = 1) -> float:
        return _run(tree, TIMED.format(job=job, turns=turns), path)[0] if tree else np.nan

    baseline, direction = os.environ.get("HIL_BASELINE"), "patterns.field_at(22.3 + turn, 33.1)"
    one = seconds(baseline, "coupling.design_beam(patterns, 22.3, 33.1)")
    many = seconds(
        ROOT, "coupling.design_codebook(patterns, np.linspace(1, 60, 25), range(0, 360, 9))"
    )
    before, first, later = (
        seconds(baseline, direction, 3),
        seconds(ROOT, direction),
        seconds(ROOT, direction, 20),
    )
    return [
        Figure(
            "1,000 beams and their coverage, 256 ports, over one beam of the release",
            f"{many / one:.1f} ({many:.1f} s, {one:.1f} s)",
            "at most 10",
            many <= 10 * one if baseline else None,
        ),
        Figure(
            "one direction off the grid, times faster than the release",
            f"{before / later:.0f} ({1e3 * later:.1f} ms, {1e3 * before:.0f} ms)",
            "100",
            before >= 100 * later if baseline else None,
        ),
        Figure(
            "  the first one, which also judges the grid",
            f"{before / first:.0f} ({1e3 * first:.0f} ms)",
        ),
    ]


def against_cvxpy() -> list[Figure]:
    """cvxpy gets the mask only every 3°, which is too few to hold it."""
    lattice, mask = Lattice.turned(16, 16), SidelobeMask(-25, 13, (0, 90))
    patterns, start = lattice.patterns(2), time.process_time()
    ours = design_beam(
        patterns, 20, 30, "max-gain", constraints=BeamConstraints(masks=[mask])
    ).weights
    seconds = time.process_time() - start
    theta, phi = grid_directions(np.arange(3, 91, 3), np.arange(0, 360, 3))
    kept = unit_vectors(theta, phi)[0] @ unit_vectors(20, 30)[0] < np.cos(np.radians(13))
    field = hertzian_field(lattice.positions, lattice.axes[1], [20, *theta[kept]], [30, *phi[kept]])
    # The ports share one polarisation, so one component is enough.
    along = field[0, 0] / np.maximum(np.linalg.norm(field[0, 0], axis=1, keepdims=True), 1e-30)
    rows = np.einsum("ndc,dc->dn", field[:, 0], along.conj())
    weights, start = cp.Variable(256, complex=True), time.process_time()
    rules = [rows[0] @ weights == 1, cp.abs(rows[1:] @ weights) <= 10 ** (-25 / 20)]
    cp.Problem(cp.Minimize(cp.norm(weights)), rules).solve(solver=cp.CLARABEL)
    peer = time.process_time() - start
    levels = [lattice.highest_db(a, mask, (20, 30)) for a in (ours, weights.value)]
    gains = [power_db(lattice.gain(a, [20], [30])[0]) for a in (ours, weights.value)]
    return [
        Figure(
            f"−25 dB mask on 256 ports, times faster than cvxpy {cp.__version__}",
            f"{peer / seconds:.0f} ({seconds:.1f} s, {peer:.0f} s)",
            "5",
            peer >= 5 * seconds,
        ),
        Figure(
            "  true level, and gain: ours; cvxpy's",
            "{:.2f}, {:.2f}; {:.2f}, {:.2f} dB".format(*np.transpose([levels, gains]).ravel()),
        ),
    ]


def thousand_ports(path: Path) -> list[Figure]:
    patterns = Lattice.turned(32, 32).patterns(2)
    write_patterns(patterns, path)
    size_mb, figures = patterns.field.nbytes / 1e6, []
    del patterns
    users = "--snr-db 0 --random-users 16 --multipath clustered"
    for name, flags in {
        "beam": "beam --theta 22.3 --phi 33.1",
        "zero forcing, 16 users": f"precode --method zf {users}",
        "EHB, 16 chains": f"precode --method ehb --chains 16 {users}",
    }.items():
        command, *rest = flags.split()
        seconds, peak_kib = _run(ROOT, COMMAND, command, path, *rest, "--json")
        times = peak_kib * 1.024e-3 / size_mb
        measured = f"{seconds:.0f} s, {times:.1f} times {size_mb:.0f} MB"
        figures.append(
            Figure(f"1,024 ports: {name}", measured, "60 s, 3 times", seconds <= 60 and times <= 3)
        )
    return figures


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        print_figures(against_the_release(Path(folder) / "256.npz"))
        print_figures(thousand_ports(Path(folder) / "1024.npz"))
    print_figures(against_cvxpy())
