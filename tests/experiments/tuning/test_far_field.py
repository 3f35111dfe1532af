"""Where a goal holds, and its intervals, judged on the simulator's true far field."""

import numpy as np
import pytest

from experiments import assess_health, replay_run
from hil.coupling import evaluate_beam
from hil.errors import HilWarning
from tests.ranges import ONE_FREQUENCY, TYPICAL, dipoles, quickly
from tests.tuning_truth import (
    ALIGNED,
    GAIN,
    PANEL,
    REFLECTING,
    TWO_AXES,
    line,
    masked_line,
    on_channels,
    tune,
)

SUPERDIRECTIVE = "tune-superdirective"
NO_CUT = {"cut": None}


def holds(tuned, figure, truth):
    _, low, high = tuned.interval(figure)
    return low <= truth <= high


@pytest.mark.parametrize(
    "bench",
    [
        on_channels(1.1 * line(8))
        | {"simulation.world.axis": [0, 1, 0], "range.probe": "horizontal"},
        on_channels(PANEL) | TWO_AXES,
        {"simulation.swapped_ports": [1, 4]},
    ],
    ids=["collinear", "a panel on two axes", "ports out of order"],
)
def test_a_null_holds_in_the_far_field_of_other_arrays(tmp_path, bench):
    tuned = tune(tmp_path, bench=bench | ALIGNED, campaign=NO_CUT)
    assert (tuned.result["converged"], tuned.result["at"]) == (True, "far-field")
    assert tuned.null_db() < -54
    assert tuned.null_db() < tuned.interval("null_db")[2] < -50


def test_a_panel_on_a_turntable_says_how_little_it_can_show(tmp_path):
    with pytest.warns(HilWarning, match="give the far field only to -4"):
        tuned = tune(
            tmp_path, bench=on_channels(PANEL) | ALIGNED, campaign={"limits.max_readings": 60}
        )
    assert not tuned.result["converged"]
    assert holds(tuned, "null_db", tuned.null_db())


def test_a_null_at_the_probe_is_still_to_be_had(tmp_path):
    tuned = tune(tmp_path, campaign={"goal.at": "probe"})
    assert (tuned.result["at"], tuned.result["intervals"]) == ("probe", [])
    assert tuned.null_db(at_probe=True) < -55 < -35 < tuned.null_db()
    azimuths = [step.axes["azimuth"] for step in tuned.steps() if step.purpose != "cut"]
    assert np.abs(np.diff(azimuths)).sum() == 50  # out to the null, and back
    assert assess_health(tuned.lab.out).health.sound


def test_without_positions_the_result_says_that_it_holds_at_the_probe(tmp_path, hil):
    with pytest.warns(HilWarning, match="at the probe only, since .* no array.positions_m"):
        tuned = tune(tmp_path, bench={"array": None})
    assert tuned.result["at"] == "probe"
    assert assess_health(tuned.lab.out).health.check("far-field").status == "warning"
    assert "at the probe only" in hil("info", tuned.lab.out).out


@pytest.mark.parametrize("name", ["tune.hil", "tune-pattern.hil"])
def test_a_recording_of_format_1_replays_and_is_said_to_hold_at_the_probe(reference, hil, name):
    path = reference / "format1" / name
    assert replay_run(path).identical
    assert "at the probe only" in hil("info", path).out
    assert assess_health(path).health.check("far-field").status == "warning"


def test_a_gain_goal_does_not_focus_on_the_probe(tmp_path):
    bench, goal = on_channels(line(16)), {"kind": "gain", "theta_deg": 90, "phi_deg": 0}
    far = tune(tmp_path / "far", bench=bench, campaign=GAIN | {"goal": goal})
    assert far.result["converged"]
    assert far.aligned_shortfall_db(90, 0) < 0.15
    focused = tune(tmp_path / "near", bench=bench, campaign=GAIN | {"goal": goal | {"at": "probe"}})
    assert focused.aligned_shortfall_db(90, 0) > 2.5


@pytest.mark.slow
@pytest.mark.parametrize("directions", [None, (90, np.arange(0, 360, 2))], ids=["sphere", "cut"])
def test_sixteen_dipoles_keep_their_mask_in_the_far_field(tmp_path, directions):
    tuned = tune(tmp_path, **masked_line(tmp_path / "far.npz", directions=directions))
    result, true_db = tuned.result, tuned.horizon_db(np.arange(12, 90.1, 0.25))
    assert result["converged"]
    assert result["sidelobe_db"][0] == pytest.approx(true_db, abs=1)
    assert true_db < -24.5
    truth = evaluate_beam(tuned.patterns(), tuned.excitation(), 90, 0)
    assert result["gain_db"] == pytest.approx(truth.realized_gain_dbi, abs=0.1)


def test_a_beamformers_reflections_are_corrected(tmp_path):
    tuned = tune(tmp_path / "far", SUPERDIRECTIVE, REFLECTING)
    assert tuned.result["converged"]
    assert tuned.directivity_dbi() > 12.17
    assert holds(tuned, "directivity_dbi", tuned.directivity_dbi())
    assert replay_run(tuned.lab.out).identical
    blind = tune(tmp_path / "near", SUPERDIRECTIVE, REFLECTING, {"goal.at": "probe"} | NO_CUT)
    assert blind.directivity_dbi() < 12.1


def test_without_room_for_a_survey_the_interval_counts_the_reflections(tmp_path):
    bench = REFLECTING | {"uncertainty.mismatch_db": -15}
    with pytest.warns(HilWarning, match="reflections from the beamformer are not corrected"):
        tuned = tune(tmp_path, SUPERDIRECTIVE, bench, {"limits.max_readings": 28} | NO_CUT)
    assert tuned.result["directivity_dbi"] - tuned.directivity_dbi() > 0.15
    assert holds(tuned, "directivity_dbi", tuned.directivity_dbi())


def test_a_typical_chamber_fills_the_null_and_the_result_says_so(tmp_path, hil):
    tuned = tune(
        tmp_path, bench=TYPICAL, campaign={"goal.nulls": [{"theta_deg": 90, "phi_deg": 25}]}
    )
    assert tuned.null_db() > tuned.result["null_db"][0] + 5
    assert holds(tuned, "null_db", tuned.null_db())
    assert "mostly from theta zero" in hil("info", tuned.lab.out).out
    assert hil("health", tuned.lab.out, "--json").json["intervals"] == tuned.result["intervals"]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*holds only the theta polarisation")
def test_patterns_that_were_measured_too_near_serve_a_far_field_goal(tmp_path):
    scan = [{"theta_deg": 90, "phi_deg": {"start": 0, "stop": 355, "step": 5}}]
    plan = ONE_FREQUENCY | {"scan": scan, "ports": None, "polarizations": ["theta"]}
    near = {"range.distance_m": 2}
    run = quickly(tmp_path / "cut", "patterns", dipoles(line(8).tolist()) | near, plan).out
    changes = masked_line(run, 8, 25)
    tuned = tune(tmp_path, bench=changes["bench"] | near, campaign=changes["campaign"])
    true_db = tuned.horizon_db(np.arange(25, 90.1, 0.25))
    assert tuned.result["converged"]
    assert tuned.result["sidelobe_db"][0] == pytest.approx(true_db, abs=1)
    assert holds(tuned, "sidelobe_db", true_db)
