"""The hologram's sheet solver and its designs, and the first-order far field beside a peer's."""

import time
import tracemalloc
from collections.abc import Callable
from importlib.metadata import version

import numpy as np

from benchmarks.figures import Figure, best_seconds, print_figures
from experiments.studies.hologram import PAPER_DESIGNS, PaperDesign
from hil.errors import gathered_warnings
from hil.holography import (
    Hologram,
    SheetSolution,
    cancel_sidelobe,
    design_hologram,
    predict_pattern,
    solve_sheet,
    vary_frequency,
    vary_tolerances,
)
from hil.holography.aperture import CellAperture
from hil.holography.lobes import surroundings
from hil.holography.prediction import axial_ratio_db, beam_peak, power_at
from hil.sphere.directions import grid_directions, unit_vectors
from hil.units import power_db, wavenumber


def _peak_megabytes(job: Callable[[], object]) -> float:
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def first_order_speed() -> list[Figure]:
    """50 × 50 cells in 91 × 360 directions. The peer needs over 3 GB of memory for this."""
    from phased_array import array_factor_vectorized

    rows, columns = np.mgrid[0:50, -25:25].reshape(2, -1)
    aperture, k = CellAperture(columns, rows, 2e-3), wavenumber(28e9)
    theta, phi = grid_directions(np.arange(91), np.arange(360))
    radial = np.random.default_rng(0).normal(size=(2500, 2)) @ [1, 1j]
    along_x = radial * aperture.x_m / aperture.radii_m
    fields = {}

    def ours() -> None:
        fields["ours"] = aperture.far_field(radial, k, theta, phi)

    def peer() -> None:
        angles = np.radians(theta), np.radians(phi)
        fields["peer"] = array_factor_vectorized(*angles, aperture.x_m, aperture.y_m, along_x, k)

    our_seconds, peer_seconds = best_seconds(ours, peer, repeats=3)
    # The peer's one sum is the x component of our two, which the horizon row does not hold.
    e_theta, e_phi = fields["ours"].T
    turn, tilt = np.radians(phi), np.cos(np.radians(theta))
    difference = np.abs(e_theta * np.cos(turn) - e_phi / tilt * np.sin(turn) - fields["peer"])
    error = difference[theta < 90].max() / np.abs(fields["peer"]).max()
    speed, memory = peer_seconds / our_seconds, _peak_megabytes(ours)
    name = f"phased-array-modeling {version('phased-array-modeling')}"
    return [
        Figure("2,500 cells in 32,760 directions, two components", f"{our_seconds * 1e3:.0f} ms"),
        Figure(f"{name}, one component", f"{peer_seconds:.2f} s"),
        Figure("speed-up", f"{speed:.0f}×", "≥ 30×", speed >= 30),
        Figure("largest difference, of the peak", f"{error:.0e}", "< 1e-10", bool(error < 1e-10)),
        Figure("peak memory allocated", f"{memory:.0f} MB", "< 500 MB", memory < 500),
        Figure("the peer's peak memory allocated", f"{_peak_megabytes(peer):.0f} MB"),
    ]


def _cpu_seconds(job: Callable[[], object], repeats: int = 1) -> float:
    """The shortest processor time, which other work on the machine hardly changes."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        job()
        times.append(time.process_time() - start)
    return min(times)


def _paper_board(*beams: tuple, **changes: object) -> Hologram:
    """The paper's half disc, with the default cell."""
    design = PaperDesign("", beams).design("solved", **({"cell": {}} | changes))
    return design_hologram(design)


def _finer(hologram: Hologram) -> SheetSolution:
    cells = hologram.x_m, hologram.y_m, hologram.reactance_ohm
    return solve_sheet(*cells, hologram.design.frequency_hz, refinement=1)


def solver_speed() -> list[Figure]:
    """On the paper's half disc. An FFT pair is one complex64 array there and back."""
    from scipy.fft import fft2, ifft2

    beams = PAPER_DESIGNS["four_mixed"].beams
    board = _paper_board(*beams)
    sheet, cells = board.solution.sheet, (board.x_m, board.y_m, board.reactance_ohm)
    grid = np.ones(sheet.padded, np.complex64)
    pair = _cpu_seconds(lambda: [ifft2(fft2(grid)) for _ in range(20)], 5) / 20
    warm = _cpu_seconds(lambda: SheetSolution.of(sheet, board.reactance_ohm), 5)
    cold = _cpu_seconds(lambda: solve_sheet(*cells, 28e9), 5)
    jobs = {
        "design and predict four beams": lambda: predict_pattern(_paper_board(*beams)),
        "the same for the most gain": lambda: predict_pattern(
            _paper_board(*beams, taper="most-gain")
        ),
        "cancel a sidelobe of four beams": lambda: cancel_sidelobe(_paper_board(*beams)),
        "their band and tolerances": lambda: (vary_frequency(board), vary_tolerances(board)),
    }
    times = {name: _cpu_seconds(job) for name, job in jobs.items()}
    largest = _cpu_seconds(lambda: _paper_board(beams[0], radius_m=0.355))
    return [
        *(
            Figure(name, f"{t * 1e3:.0f} ms, {t / pair:.0f} FFT pairs", "≤ 200", t <= 200 * pair)
            for name, t in (("a solve", warm), ("a solve, with its Green's functions", cold))
        ),
        *(Figure(name, f"{t:.1f} s", "about 10 s", t < 12) for name, t in times.items()),
        Figure("design one beam on 49,500 cells", f"{largest:.0f} s"),
    ]


def designs() -> list[Figure]:
    """Boards on the paper's half disc, each solved again on a finer grid than its design saw."""
    rng, ratios, levels, promises = np.random.default_rng(0), [], [], []
    for theta in (0, 15, 30, 45, 55):
        for phi, hand in ((10, "rhcp"), (60, "lhcp"), (90, "rhcp"), (200, "lhcp"), (270, "rhcp")):
            field = _finer(_paper_board((theta, phi, hand, 1))).field(theta, phi)[0]
            ratios.append(axial_ratio_db(field))
    for count in (2, 3, 4) * 4:
        phis = rng.uniform(0, 360) + np.arange(count) * 360 / count
        kinds = rng.choice(["tm", "te", "lhcp", "rhcp"], count).tolist()
        asked = rng.uniform(20, 55, count), phis, kinds, rng.uniform(0.3, 1, count)
        board = _paper_board(*zip(*asked, strict=True))
        field, design = _finer(board).field, board.design
        peaks = [power_at(field, b, beam_peak(field, design, b)[None])[0] for b in design.beams]
        levels.append(np.ptp(power_db(np.array(peaks)) - [b.level_db for b in design.beams]))
    falls = []
    for beam in ((30, 45, "tm", 1), (45, 90, "rhcp", 1), (20, 135, "te", 1)):
        done = cancel_sidelobe(_paper_board(beam))
        center = unit_vectors(done.sidelobe.theta_deg, done.sidelobe.phi_deg)[0][:2]
        lobe = surroundings(center, done.before.design.resolution / 3)
        old, new = (
            power_at(_finer(h).field, None, lobe).max() for h in (done.before, done.hologram)
        )
        promises.append(abs(float(power_db(old / new)) - done.reduction_db))
        falls.append(f"{done.reduction_db:.1f}")
    figures = [
        Figure(name, f"{max(errors):.2f} dB", f"< {limit} dB", max(errors) < limit)
        for name, errors, limit in (
            ("worst axial ratio of 25 circular beams to 55°", ratios, 0.5),
            ("worst level of 12 boards of 2 to 4 beams", levels, 0.3),
            (f"worst miss of cancellations of {', '.join(falls)} dB", promises, 1),
        )
    ]
    for beam in ((30, 45, "tm", 1), (20, 45, "lhcp", 1)):
        variants = {
            "the paper's recipe": {"recipe": "plain"},
            "solved, uniform depth": {},
            "most gain, no cell held": {"taper": "most-gain", "modulation_depth": 0.128},
            "most gain": {"taper": "most-gain"},
        }
        for name, changes in variants.items():
            paper = PaperDesign("", (beam,)).design(**({"recipe": "solved", "cell": {}} | changes))
            found = predict_pattern(design_hologram(paper))
            text = (
                f"{found.peak_gain_dbi:.2f} dBi, {found.power.radiated:.0%} radiated, "
                f"{found.outside_beams_db:.1f} dB outside the beam"
            )
            figures.append(Figure(f"{beam[2].upper()} at {beam[:2]}: {name}", text))
    return figures


if __name__ == "__main__":
    with gathered_warnings():
        print_figures([*solver_speed(), *designs(), *first_order_speed()])
