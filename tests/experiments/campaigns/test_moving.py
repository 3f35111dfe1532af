"""Scans on the move, and from a box, scored on the simulator's truth."""

import sqlite3
import warnings
from contextlib import closing

import numpy as np
import pytest

from calibration import calibrate_patterns
from calibration.health.runs import check_run
from calibration.moving import MOVING, PLAN_INPUT, SET_OFF
from calibration.moving.tracks import follow_axes
from calibration.uncertainty import estimate_uncertainty
from experiments.campaigns.plans import compare_plans
from experiments.campaigns.replay import replay_run
from experiments.campaigns.running import run_campaign, survey_campaign
from hil.errors import HilWarning, InputError, InstrumentError
from hil.runfile import Run
from tests.benches import make_lab
from tests.direct import direct_bench
from tests.drivers.hamlib import hamlib
from tests.moving import (
    CUT,
    FEW_POINTS,
    FIXED_PROBE,
    NO_FALLBACK,
    OFF_CENTRE,
    SAME_SWEEP_TIME,
    TURNTABLE,
    interrupt,
    planned_once,
    scored,
    stall,
)
from tests.ranges import errors_db, quickly

ONE_CUT = CUT | FEW_POINTS | {"ports": [1], "calibration.noise_repeats": 5}
ONE_ANTENNA = TURNTABLE | OFF_CENTRE | FIXED_PROBE | SAME_SWEEP_TIME


@pytest.fixture(autouse=True)
def _one_search():
    with planned_once():
        yield


def cut_lab(folder, bench=None, campaign=None):
    return make_lab(folder, ONE_ANTENNA | (bench or {}), ONE_CUT | (campaign or {}), "on-the-move")


def cut_error_db(lab):
    return errors_db(lab, calibrate_patterns(lab.out), distance_m=3.0).max()


@pytest.mark.slow
def test_the_example_takes_a_25th_of_the_dense_grid_and_survives_an_interruption(tmp_path):
    lab = make_lab(tmp_path, SAME_SWEEP_TIME, FEW_POINTS, "on-the-move")
    with direct_bench():
        with pytest.raises(KeyboardInterrupt):
            lab.run(progress=interrupt(500))
        result = lab.run(resume=True)
    error_db, _, doubts = scored(lab)
    assert error_db < -45
    assert not doubts
    assert not result.result["fell_back"]
    assert survey_campaign(lab.campaign, lab.bench).chamber_seconds < 8398 / 25
    assert replay_run(lab.out).identical


@pytest.mark.slow
@pytest.mark.parametrize(
    ("driver", "channel"),
    [("rotctld", "azimuth"), ("grbl", "X"), ("ets2090", "turntable"), ("emcenter", "1A")],
)
def test_every_controller_gives_a_cut_in_about_one_turn(tmp_path, driver, channel):
    lab = cut_lab(
        tmp_path, {"positioner.driver": driver, "positioner.axes.azimuth.channel": channel}
    )
    result = lab.run()
    assert cut_error_db(lab) < -45
    assert result.chamber_seconds < 1.1 * 60


def test_each_frequency_gets_its_own_angle_however_late_the_reports(tmp_path):
    # The axis turns 3.6° in a sweep and 1.8° while a report is on its way: -20 dB if ignored.
    bench = {"vna.sweep_overhead_s": 0.6, "simulation.report_late_s": 0.3}
    lab = cut_lab(tmp_path, bench, NO_FALLBACK | {"sweep.points": 7})
    with direct_bench():
        lab.run()
    assert cut_error_db(lab) < -45
    finding = check_run(lab.out).check("scattered-fit").finding
    assert float(finding.split("(azimuth ")[1].split()[0]) == pytest.approx(300, abs=30)
    assert "timing and fit" in str(
        estimate_uncertainty(lab.out, frequency_hz=1.6e9, draws=50).to_dict()
    )


def test_readings_that_late_reports_still_show_as_running_are_left_out(tmp_path):
    # For the last 0.8 s of each leg the axis already stands, while its reports run on.
    lab = cut_lab(tmp_path, {"simulation.report_late_s": 0.8}, NO_FALLBACK)
    with direct_bench():
        lab.run()
    assert cut_error_db(lab) < -48


BACKLASH = {"simulation.backlash_deg": 2} | {
    f"positioner.axes.{name}.{key}": value
    for name in ("azimuth", "roll")
    for key, value in (("backlash_deg", 3), ("limits_deg", [-190, 190]))
}


@pytest.mark.slow
def test_backlash_leaves_rings_where_a_scan_with_stops_has_them(tmp_path):
    bench = OFF_CENTRE | SAME_SWEEP_TIME | BACKLASH | {"simulation.noise_dbm_hz": -150}
    bench |= {"vna.sweep_overhead_s": 0.6}
    plan = FEW_POINTS | {"ports": [1], "sampling": {}}
    rings = quickly(tmp_path / "a", "on-the-move", bench, plan | NO_FALLBACK)
    stops = quickly(tmp_path / "b", "on-the-move", bench, plan | {"moving": None})
    moved, stood = (calibrate_patterns(lab.out).field for lab in (rings, stops))
    assert np.abs(moved - stood).max() < 10 ** (-45 / 20) * np.abs(stood).max()


def test_a_path_is_refused_with_backlash(tmp_path):
    lab = make_lab(tmp_path, BACKLASH, FEW_POINTS | {"moving.shape": "path"}, "on-the-move")
    with pytest.raises(InputError, match="backlash"):
        survey_campaign(lab.campaign, lab.bench)


def test_an_arc_among_other_directions_finds_its_lateness(tmp_path):
    scans = [
        {"theta_deg": {"start": -90, "stop": 90, "step": 5}, "phi_deg": 0},
        {"theta_deg": 60, "phi_deg": [30, 60, 90]},
    ]
    plan = FEW_POINTS | NO_FALLBACK | {"ports": [1], "sampling": None, "scan": scans}
    lab = quickly(tmp_path, "on-the-move", OFF_CENTRE | {"vna.sweep_overhead_s": 0.4}, plan)
    assert cut_error_db(lab) < -45


def test_a_passing_stall_is_followed(tmp_path):
    lab = cut_lab(tmp_path, None, NO_FALLBACK)
    with direct_bench():
        lab.run(progress=stall(lab, 60, 3))
    assert cut_error_db(lab) < -45


def test_coarse_reports_end_in_stops_or_a_warning(tmp_path):
    coarse = {
        "simulation.report_step_deg": 5,
        "vna.sweep_overhead_s": 0.7,
        "positioner.axes.azimuth.tolerance_deg": 2.6,
        "positioner.axes.azimuth.settle_s": 1.5,
    }
    kept, mended = cut_lab(tmp_path / "a", coarse, NO_FALLBACK), cut_lab(tmp_path / "b", coarse)
    with direct_bench():
        with pytest.warns(HilWarning, match="may be wrong by"):
            assert not kept.run().result["converged"]
        with pytest.warns(HilWarning, match="measured again, with stops"):
            assert mended.run().result["fell_back"]
    assert check_run(kept.out).check("scattered-fit").status == "warning"
    assert cut_error_db(mended) < -45
    with pytest.warns(HilWarning):
        assert replay_run(mended.out).identical


def test_an_axis_that_stalls_for_good_ends_the_run(tmp_path):
    lab = cut_lab(tmp_path)
    with direct_bench(), pytest.warns(HilWarning), pytest.raises(InstrumentError, match="stalled"):
        lab.run(progress=stall(lab, 80, 1e9))


def test_a_damaged_moment_of_a_leg_is_left_out_by_a_resume(tmp_path):
    lab = cut_lab(tmp_path)
    with direct_bench():
        lab.run()
        with closing(sqlite3.connect(lab.out)) as database, database:
            database.execute("UPDATE readings SET trace = zeroblob(length(trace)) WHERE rowid = 60")
        lab.run(resume=True)
    assert cut_error_db(lab) < -45
    assert replay_run(lab.out).identical


def test_sweeps_too_slow_for_the_axis_make_it_stop(tmp_path):
    lab = cut_lab(tmp_path, {"vna.sweep_overhead_s": 5})
    with pytest.warns(HilWarning, match="stops in each direction"):
        assert survey_campaign(lab.campaign, lab.bench).positions == 72


@pytest.mark.parametrize(
    ("bench", "campaign", "cause"),
    [
        ({}, {"sweep.averages": 2}, "averages would smear"),
        ({"positioner.driver": "manual"}, {}, "turned by hand"),
        ({"array.radius_m": None}, {}, "radius_m is missing"),
        ({}, {"moving.shape": "path"}, r"need \[sampling\]"),
    ],
)
def test_what_cannot_move_is_refused(tmp_path, bench, campaign, cause):
    lab = cut_lab(tmp_path, bench, campaign)
    with pytest.raises(InputError, match=cause):
        survey_campaign(lab.campaign, lab.bench)


@pytest.mark.slow
def test_rings_with_a_probe_that_is_turned(tmp_path):
    turned = {
        "driver": "rotctld",
        "name": "probe",
        "axes": {"polarization": {"channel": "azimuth", "limits_deg": [0, 90], "speed_deg_s": 6}},
    }
    axes = {
        name: {"channel": channel, "limits_deg": [-180, 180], "speed_deg_s": 12}
        for name, channel in (("azimuth", "azimuth"), ("roll", "elevation"))
    }
    bench = (
        OFF_CENTRE
        | SAME_SWEEP_TIME
        | {
            "switch.probe": None,
            "positioner": [{"driver": "rotctld", "name": "mast", "axes": axes}, turned],
        }
    )
    plan = FEW_POINTS | {"ports": [1], "sampling": {}, "moving.shape": "rings"} | NO_FALLBACK
    error_db, _, doubts = scored(quickly(tmp_path, "on-the-move", bench, plan))
    assert error_db < -45
    assert not doubts


@pytest.mark.slow
def test_a_box_needs_fewer_stops_and_one_too_small_is_found_out(tmp_path):
    plan = FEW_POINTS | {"moving": None}
    lab = quickly(tmp_path / "a", "on-the-move", SAME_SWEEP_TIME, plan)
    assert lab.result.positions < 70  # the sphere takes 120
    assert scored(lab)[0] < -45
    short = {"sampling.box_m": [-0.057, 0.057, 0, 0, -0.001, 0.001]}
    wide = {"simulation.world.positions_m": [[x, 0.04, 0] for x in (-0.056, -0.019, 0.019, 0.056)]}
    with pytest.warns(HilWarning):
        lab = quickly(tmp_path / "b", "on-the-move", SAME_SWEEP_TIME | wide, plan | short)
    assert not lab.result.result["converged"]
    assert not check_run(lab.out).sound


def test_a_dry_run_sets_the_plans_side_by_side(tmp_path):
    lab = cut_lab(tmp_path)
    found = compare_plans(lab.campaign, lab.bench)
    grid, moving = found.plans
    assert found.least_travel_s == pytest.approx(355 / 6)
    assert (grid.plan, grid.chosen, moving.plan, moving.chosen) == ("grid", False, "moving", True)
    assert moving.bound_by == "travel"
    assert 1 < moving.over_limit < 1.15 < 1.7 < grid.over_limit


@pytest.mark.slow
def test_a_cut_in_real_time_follows_hamlibs_own_rotator(tmp_path):
    # Its dummy turns at 6° a second. Only the analyser is a stand-in.
    with hamlib("-m", "1") as address:
        bench = {
            "vna": {
                "driver": "tests.moving:Stopwatch",
                "address": "unused",
                "sweep_overhead_s": 0.1,
            },
            "positioner": {
                "driver": "rotctld",
                "address": address,
                "axes": {
                    "azimuth": {"channel": "azimuth", "limits_deg": [0, 90], "speed_deg_s": 6}
                },
            },
            "range": {"mount": "turntable", "distance_m": 3},
            "array": {"radius_m": 0.07},
        }
        campaign = {
            "polarizations": ["theta"],
            "sweep": {"start_hz": 1.5e9, "stop_hz": 1.7e9, "points": 3},
            "scan": [{"theta_deg": 90, "phi_deg": {"start": 0, "stop": 40, "step": 5}}],
            "moving": {"fall_back": False},
            "calibration": {"path": False, "reference": False, "noise_repeats": 0},
            "park": False,
        }
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", HilWarning)
            run_campaign(campaign, bench, tmp_path / "run.hil", ask=lambda _: None)
    with Run(tmp_path / "run.hil") as run:
        readings, axes = list(run.readings(MOVING)), run.header.inputs[PLAN_INPUT]["axes"]
    motion = follow_axes(readings, axes)
    left_s, origin = np.array(
        [(r.axes_read_back[SET_OFF], r.step.axes["azimuth"] == 40) for r in readings]
    ).T
    expected = 15 * origin + 6 * ((motion.began_s + motion.ended_s) / 2 - left_s)
    errors = (motion.angles(0.5, np.zeros(1))[:, 0] - expected)[motion.usable]
    assert len(errors) > 8
    assert np.abs(errors).max() < 1
