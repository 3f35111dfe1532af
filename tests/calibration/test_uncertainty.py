"""Intervals against closed forms and the simulator's truth. benchmarks/ has the 200 seeds."""

import numpy as np
import pytest

from calibration import CalibrationOptions, calibrate_patterns
from calibration.health import check_run
from calibration.uncertainty import estimate_uncertainty
from experiments.bench.file import read_bench
from hil.coupling import design_beam
from hil.errors import gathered_warnings
from tests.benches import COARSE_SPHERE
from tests.direct import direct_bench
from tests.flawed_ranges import UNSTATED, flawed_lab, flawed_trials
from tests.ranges import (
    ONE_FREQUENCY,
    PAIR,
    QUIET,
    channel_lab,
    channel_trial,
    dipoles,
    measured,
    pattern_trial,
    quickly,
    true_figures,
)
from tests.rehearsed import Recording

ONE = dipoles([[0, 0, 0]]) | {"uncertainty.typical": False}


def one_direction(folder, bench, theta_deg=90):
    plan = ONE_FREQUENCY | {"ports": None, "scan": [{"theta_deg": theta_deg, "phi_deg": 0}]}
    lab = measured(folder, "dense", ONE | bench, plan | {"calibration.noise_repeats": 200})
    return estimate_uncertainty(lab.out, draws=8000).interval("port 1", "realized_gain_dbi")


def test_the_references_tolerance_is_the_gains_interval(tmp_path):
    gain = one_direction(tmp_path, QUIET | {"reference_antenna.tolerance_db": 0.5})
    assert (gain.value - gain.low, gain.high - gain.value) == pytest.approx((0.5, 0.5), rel=0.06)
    assert gain.largest == "reference antenna"


def test_noise_moves_a_gain_as_the_link_budget_says(tmp_path):
    gain = one_direction(tmp_path, {"reference_antenna.tolerance_db": 0})
    legs = 10 ** (-7.5 / 10)  # two cables of 3 to 4.5 dB each
    isotropic = legs * 10 * (0.18737 / (4 * np.pi * 3)) ** 2  # Friis, with a probe of 10 dBi
    variance = 1e-10 / isotropic * (10 ** (-gain.value / 10) + 10**-0.8) / 2
    assert gain.contributions["noise"] == pytest.approx(1.96 * 8.686 * variance**0.5, rel=0.2)


def test_an_angle_error_moves_a_gain_by_the_patterns_slope(tmp_path):
    bench = QUIET | {"range.angle_error_deg": 0.5, "simulation.world.length_m": 0.01}
    gain = one_direction(tmp_path, bench | {"simulation.world.radius_m": 1e-5}, [30, 35, 40, 45])
    slope_db = 8.686 / np.tan(np.radians(45))  # of sin θ, a radian
    assert gain.contributions["angle error"] == pytest.approx(
        1.96 * slope_db * np.radians(0.5), rel=0.1
    )


@pytest.mark.parametrize(("trial", "seeds"), [(pattern_trial, 4), (channel_trial, 8)])
@pytest.mark.slow
def test_the_errors_are_of_the_size_that_the_intervals_say(tmp_path, trial, seeds):
    found = [pair for seed in range(seeds) for pair in trial(tmp_path / str(seed), seed)]
    sizes = [(2 * truth - i.low - i.high) / (i.high - i.low) * 1.96 for i, truth in found]
    assert 0.5 < np.sqrt(np.mean(np.square(sizes))) < 1.6


def test_the_draws_are_seeded(demo_run):
    first, again, other = (
        estimate_uncertainty(demo_run, frequency_hz=1.6e9, draws=40, seed=seed)
        for seed in (1, 1, 2)
    )
    assert first == again
    assert first != other


def test_the_robust_beam_takes_its_errors_from_the_run(hil, demo_run, reference):
    aim = ("--theta", 90, "--frequency", "1.6GHz", "--objective", "robust", "--measured-errors")
    alone = hil("beam", demo_run, *aim, "--json").json
    # Unseen at 3 m, an outer element's 56 mm changes its level by 0.16 dB.
    assert 0.05 < alone["error_db"] < 0.3
    both = hil("beam", demo_run, *aim, "--error-deg", 10, "--json").json
    assert (both["error_db"], both["error_deg"]) == (alone["error_db"], 10)
    assert both["realized_gain_dbi"] > alone["realized_gain_dbi"] + 0.5
    assert "needs a run" in hil("beam", reference / "dipoles4" / "patterns.csv", *aim).refusal


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--null", "90,60"], "give --theta"),
        (["--draws", 3], "--draws"),
        (["--frequency", "9GHz"], "no data"),
    ],
)
def test_bad_flags_are_refused(hil, demo_run, flags, words):
    assert words in hil("health", demo_run, *flags).refusal


@pytest.mark.slow
def test_with_mismatch_a_directivitys_interval_lies_below_it_where_the_truth_is(tmp_path):
    held = []
    for seed in range(5):
        bench = {"simulation.cable_mismatch_db": -20, "range.mismatch_db": -20}
        lab = quickly(tmp_path / str(seed), "sparse", bench, ONE_FREQUENCY, seed=seed)
        patterns = calibrate_patterns(lab.out, CalibrationOptions(step_deg=10))
        beam = design_beam(patterns, 90, 0, "max-directivity", polarization="theta")
        found = estimate_uncertainty(lab.out, beam=beam, draws=80).interval(
            "beam", "directivity_dbi"
        )
        truth = true_figures(lab, patterns, beam, beam)["beam", "directivity_dbi"]
        assert found.high < 12.3  # the array's maximum is 12.27 dBi by nec2c
        held.append(found.low <= truth <= found.high)
    assert sum(held) >= 4


@pytest.mark.slow
@pytest.mark.parametrize("chamber", UNSTATED)
def test_the_intervals_hold_in_a_chamber_of_which_the_bench_says_nothing(tmp_path, chamber):
    with gathered_warnings():
        trials = list(flawed_trials(tmp_path, range(2), "superdirective line", chamber))
    for found, truth in (pair for _, pairs in trials for pair in pairs):
        reach = (found.high - found.low) / 2
        assert truth < found.high + reach
        assert truth > found.low - reach
        assert found.low <= found.value


def test_only_flaws_that_are_neither_stated_nor_measured_are_assumed(hil, demo_run):
    found = hil("health", demo_run, "--frequency", "1.6GHz", "--draws", 40, "--json").json
    assert found["assumed"]["flex_deg"] == 1
    assert not {"mismatch_db", "reflectivity_db", "leakage_db"} & found["assumed"].keys()
    assert "flex_deg = 1" in found["left_out"][0]


def test_an_assumed_mast_does_not_excuse_strong_echoes(tmp_path):
    with gathered_warnings():
        lab = quickly(tmp_path, "sparse", {"simulation.wall_echo_db": -25}, ONE_FREQUENCY)
        assert [check.name for check in check_run(lab.out).warnings] == ["residual"]


def test_a_beam_from_a_run_says_that_it_takes_the_patterns_as_exact(hil, demo_run, reference):
    aim = ("--theta", 90, "--frequency", "1.6GHz")
    assert "hil health" in hil("beam", demo_run, *aim).out
    assert "hil health" not in hil("beam", reference / "dipoles4" / "patterns.csv", *aim).out


def test_a_rehearsal_gives_the_readings_of_a_run(tmp_path):
    lab = flawed_lab(tmp_path, 3, "slanted pair", "typical")
    with direct_bench(), gathered_warnings():
        recording = Recording.of(lab.run().path)
    again, _ = recording.again(read_bench(lab.bench))
    first, second = ([r.trace for r in run.readings("pattern")] for run in (recording, again))
    assert np.abs(np.subtract(first, second)).max() < 0.02 * np.abs(first).max()


@pytest.mark.parametrize(
    ("flaw", "key", "size"),
    [("theta_offset_deg", "theta_zero_deg", 3), ("flex_deg", "flex_deg", 8)],
)
def test_a_flaw_that_is_not_stated_shows_in_the_residual_of_any_sphere(tmp_path, flaw, key, size):
    bench = ONE | {"simulation.world.axis": [0.6, 0, 0.8], f"simulation.{flaw}": size}
    plan = COARSE_SPHERE | ONE_FREQUENCY | {"ports": None}
    unstated, stated = (
        quickly(tmp_path / str(len(keys)), "dense", bench | keys, plan)
        for keys in ({}, {f"uncertainty.{key}": size})
    )
    assert [check.name for check in check_run(unstated.out).warnings] == ["residual"]
    assert key in estimate_uncertainty(unstated.out, draws=40).left_out[0]
    assert check_run(stated.out).sound
    assert key not in estimate_uncertainty(stated.out, draws=40).left_out[0]


def test_the_switchs_repeatability_is_measured_and_counted(tmp_path):
    bench = QUIET | PAIR | {"simulation.switch_repeatability_db": -40}
    plan = {"ports": None, "scan": [{"theta_deg": 90, "phi_deg": 0}], "calibration.path": True}
    lab = quickly(tmp_path, "dense", bench, plan | ONE_FREQUENCY)
    gain = estimate_uncertainty(lab.out).interval("port 2", "realized_gain_dbi")
    # Six throws count: both legs of the reading and of the reference, and two thrus' ports.
    assert gain.contributions["switch"] == pytest.approx(1.96 * 8.686 * 0.01 * 3**0.5, rel=0.35)


def test_a_channel_counts_the_flaws_that_it_can_have(tmp_path):
    lab = channel_lab(tmp_path, {"uncertainty.typical": True})
    (capacity,) = estimate_uncertainty(lab.out, draws=40).intervals
    assert {"cable flex", "compression", "stray signal"} < capacity.contributions.keys()
