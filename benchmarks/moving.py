"""Chamber time and accuracy on the move and from a box. Name parts to run only those."""

import resource
import sys
import time
import warnings
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.figures import Figure, print_figures
from calibration import CalibrationOptions, calibrate_band, calibrate_patterns
from calibration.health.runs import check_run
from experiments.campaigns.running import survey_campaign
from hil.coupling import design_beam
from hil.errors import HilWarning
from tests import moving
from tests.benches import make_lab
from tests.direct import direct_bench
from tests.moving import FEW_POINTS, NO_FALLBACK, SAME_SWEEP_TIME, scored
from tests.ranges import errors_db, far_truth, quickly

_DENSE_S, _SEEDS, _FEW_SEEDS = 8398.0, 20, 3


def path(folder: Path) -> list[Figure]:
    """The example as it is."""
    worst_db, off_db, longest_s, doubted = -np.inf, 0.0, 0.0, 0
    for seed in range(1, _SEEDS + 1):
        lab = quickly(folder / str(seed), "on-the-move", seed=seed)
        error_db, patterns, doubts = scored(lab)
        worst_db, longest_s = max(worst_db, error_db), max(longest_s, lab.result.chamber_seconds)
        doubted += bool(doubts)
        pair = [p.take_frequencies([0, 10, 20]) for p in (patterns, far_truth(lab, patterns))]
        for hertz in pair[0].frequencies_hz:
            found, true = (design_beam(p, 90, 0, frequency_hz=hertz).directivity_dbi for p in pair)
            off_db = max(off_db, abs(found - true))
        print(seed, f"{error_db:.1f} dB, {off_db:.3f} dB, {longest_s:.0f} s, {doubted}", flush=True)
    ratio = _DENSE_S / longest_s
    return [
        Figure("chamber time", f"{longest_s:.0f} s = 1/{ratio:.1f}", "≤ 1/25", ratio >= 25),
        Figure("largest error", f"{worst_db:.1f} dB", "< -45 dB", worst_db < -45),
        Figure("maximum directivity", f"{off_db:.3f} dB", "≤ 0.05 dB", off_db <= 0.05),
        Figure("runs with a warning", f"{doubted} of {_SEEDS}"),
    ]


def others(folder: Path) -> list[Figure]:
    """The same dipoles by other plans, one seed each."""
    figures = []
    plans = {
        "a path without the box": {"sampling.box_m": None},
        "a path of 200 s": {"moving.seconds": 200, **NO_FALLBACK},
        "rings": {"moving.shape": "rings"},
        "sparse": {"moving": None, "sampling.box_m": None},
    }
    for step in (30, 22.5):
        spans = {"theta_deg": 180, "phi_deg": 360 - step}
        grid = {key: {"start": 0, "stop": stop, "step": step} for key, stop in spans.items()}
        plans[f"a grid of {step}°"] = {"moving": None, "sampling": None, "scan": [grid]}
    for number, (name, plan) in enumerate(plans.items()):
        # Without a radius, a grid is fitted up to the highest degree that it resolves.
        bench = SAME_SWEEP_TIME | ({"array.radius_m": None} if "scan" in plan else {})
        lab = quickly(folder / str(number), "on-the-move", bench, FEW_POINTS | plan)
        error_db = errors_db(lab, calibrate_patterns(lab.out, CalibrationOptions(waves=True))).max()
        figures.append(Figure(name, f"{lab.result.chamber_seconds:.0f} s, {error_db:.1f} dB"))
    return figures


def cut(folder: Path) -> list[Figure]:
    """A turntable that takes 60 s a turn."""
    figures = []
    one = {"ports": [1], "calibration.noise_repeats": 5}
    for name, bench, plan in (("one antenna", moving.OFF_CENTRE, one), ("four ports", {}, {})):
        bench, plan = moving.TURNTABLE | moving.FIXED_PROBE | bench, moving.CUT | plan
        worst_db, longest_s = -np.inf, 0.0
        for seed in range(1, _FEW_SEEDS + 1):
            labs = [
                quickly(folder / f"{name} {seed} {n}", "on-the-move", bench, plan | more, seed=seed)
                for n, more in enumerate(({}, {"moving": None}))
            ]
            moved, stepped = (calibrate_patterns(lab.out).field for lab in labs)
            worst_db = max(
                worst_db, 20 * np.log10(np.abs(moved - stepped).max() / np.abs(stepped).max())
            )
            longest_s = max(longest_s, labs[0].result.chamber_seconds)
        turns = f"{longest_s / 60:.2f} turns; stepped {labs[1].result.chamber_seconds / 60:.2f}"
        figures += [
            Figure(f"cut, {name}", turns, "≤ 1.1", longest_s <= 66),
            Figure("against the stepped cut", f"{worst_db:.1f} dB", "< -45 dB", worst_db < -45),
        ]
    return figures


def faults(folder: Path) -> list[Figure]:
    """Without the fallback, so that the verdict itself is tried."""
    cases = {
        "whole degrees": moving.WHOLE_DEGREES,
        "50 ms of jitter": {"simulation.report_jitter_s": 0.05},
        "15 ms of jitter": {"simulation.report_jitter_s": 0.015},
        "300 ms late": {"simulation.report_late_s": 0.3},
        "a stall of 2 s": {},
        "three interruptions": {},
    }
    figures = []
    for name, bench in cases.items():
        errors, sound = np.zeros(_FEW_SEEDS), np.zeros(_FEW_SEEDS, bool)
        for seed in range(len(errors)):
            changes = SAME_SWEEP_TIME | bench | {"simulation.seed": seed}
            lab = make_lab(
                folder / f"{name} {seed}", changes, FEW_POINTS | NO_FALLBACK, "on-the-move"
            )
            with direct_bench():
                for points in (200, 500, 900) * ("interr" in name):
                    with suppress(KeyboardInterrupt):
                        lab.run(resume=True, progress=moving.interrupt(points + 37 * seed))
                lab.run(
                    resume=True,
                    progress=moving.stall(lab, 300 + 111 * seed, 2) if "stall" in name else None,
                )
            errors[seed], sound[seed] = scored(lab)[0], check_run(lab.out).sound
        wrong = int(np.sum(sound & (errors > -45)))
        found = f"{errors.min():.1f} to {errors.max():.1f} dB; {sound.sum()} sound, {wrong} wrongly"
        figures.append(Figure(name, found, "none wrongly", not wrong))
    return figures


def panel(folder: Path) -> list[Figure]:
    """At three frequencies, in sweeps as long as the example's."""
    worst_db = -np.inf
    for seed in range(1, _FEW_SEEDS + 1):
        lab = quickly(folder / str(seed), "panel", SAME_SWEEP_TIME, FEW_POINTS, seed=seed)
        worst_db = max(worst_db, scored(lab)[0])
        print(seed, f"{worst_db:.1f} dB", lab.result.result, flush=True)
    figures = [Figure("panel, largest error", f"{worst_db:.1f} dB", "< -45 dB", worst_db < -45)]
    switched = {"vna.probe": None, "switch.probe": {"horizontal": 201, "vertical": 202}}
    for name, bench in (("a switched probe", switched), ("two receivers", {})):
        sphere = make_lab(folder / name, bench, {"sampling": {}}, "panel")
        ours_s = lab.result.chamber_seconds
        sparse_s = survey_campaign(sphere.campaign, sphere.bench).chamber_seconds
        times = f"{ours_s:.0f} s of {sparse_s:.0f} s = {ours_s / sparse_s:.2f}"
        figures.append(
            Figure(f"against sparse with {name}", times, "≤ 0.3", ours_s <= 0.3 * sparse_s)
        )
    return figures


def wide(folder: Path) -> list[Figure]:
    """The panel at 201 frequencies, again in sweeps of 0.2 s. The memory is the whole process's."""
    sweep = {"sweep.points": 201, "sweep.if_bandwidth_hz": 10_000}
    lab = quickly(folder, "panel", {"simulation.noise_dbm_hz": -140}, sweep)
    lab.chamber, start_s = None, time.process_time()
    print("measured", flush=True)
    for _ in calibrate_band(lab.out):
        pass
    fit_s, scan_s = time.process_time() - start_s, lab.result.chamber_seconds
    gigabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    return [
        Figure(
            "fit of 64 ports × 201",
            f"{fit_s:.0f} s of {scan_s:.0f} s",
            "< 0.1",
            fit_s < scan_s / 10,
        ),
        Figure("memory", f"{gigabytes:.2f} GB", "< 2 GB", gigabytes < 2),
    ]


if __name__ == "__main__":
    warnings.simplefilter("ignore", HilWarning)
    for part in (wide, path, others, cut, faults, panel):
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            with TemporaryDirectory() as folder, moving.planned_once():
                print_figures(part(Path(folder)))
