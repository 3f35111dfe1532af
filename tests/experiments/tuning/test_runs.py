"""What a tuning does with the hardware and the run file, whatever its goal."""

import re
import sqlite3
from contextlib import closing

import numpy as np
import pytest

from experiments.campaigns.replay import replay_run
from experiments.campaigns.running import survey_campaign
from experiments.reports.page import Plot, write_page
from experiments.reports.tuning import tuning_sections
from hil.errors import HilWarning
from hil.runfile import Run
from tests.benches import make_lab
from tests.tuning_truth import GAIN, Tuned, run_lab, tune

HOLD = {"hold": {"duration_s": 1800, "interval_s": 600}, "cut": None, "limits": None}
DRIFTING = {"simulation.beamformer.drift_deg_per_hour": 6}


def interrupted(lab, after):
    """Stop a tuning as Ctrl-C would; the board as it was left."""
    boards = []

    def stop(done, planned):
        if done == after:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        lab.run(progress=stop, on_open=lambda b: boards.append(b.simulation.servers["beamformer"]))
    return Tuned(lab, {}, boards[0].instrument)


def test_the_command_tunes_and_a_replay_needs_no_other_file(tmp_path, hil):
    assert hil("init", tmp_path, "--example", "tune-superdirective").code == 0
    files = [tmp_path / name for name in ("campaign.toml", "bench.toml", "patterns.csv")]
    run = tmp_path / "run.hil"
    result = hil("tune", files[0], "--bench", files[1], "--out", run, "--json").json
    assert (result["converged"], result["stopped"], result["null_db"]) == (True, "goal", [])
    for file in files:
        file.unlink()
    assert hil("replay", run, "--json").json["identical"]
    with Run(run) as recording:
        assert result["readings"] == recording.points_done


def test_a_goal_out_of_reach_is_a_result_and_not_a_failure(tmp_path, hil):
    lab = make_lab(tmp_path, campaign={"limits.max_readings": 26}, example="tune-null")
    done = hil("tune", *lab.arguments)
    assert done.code == 0
    assert done.out.startswith("Not converged after 26 readings: the budget of readings ran out.")


def test_an_interrupt_leaves_the_best_state_and_a_resume_finishes(tmp_path):
    lab = make_lab(tmp_path, example="tune-null")
    stopped = interrupted(lab, 27)
    tried_db = [stopped.null_db(counts=step.states) for step in stopped.steps("trial")]
    assert min(tried_db[:-1]) < tried_db[-1]  # so the board had to be set back
    assert stopped.null_db() == pytest.approx(min(tried_db[:-1]), abs=1)
    assert "Unfinished after 27" in tuning_sections(lab.out)[0].blocks[0].text
    resumed = run_lab(lab, resume=True)
    assert resumed.result["converged"]
    assert resumed.board.latched.tolist() == resumed.result["states"]
    assert resumed.null_db() < -55
    assert replay_run(lab.out).identical


def test_a_resume_with_nothing_left_to_read_still_applies_the_state(tmp_path):
    first = tune(tmp_path, campaign=GAIN, direct=False)
    with closing(sqlite3.connect(first.lab.out)) as database, database:
        database.execute("DELETE FROM events WHERE kind = 'finished'")
    resumed = run_lab(first.lab, resume=True)
    assert resumed.result == first.result
    assert resumed.board.latched.tolist() == first.result["states"]


def test_no_state_passes_either_files_amplitude_limit(tmp_path):
    bench = {"beamformer.options.max_gain_db": -2}
    campaign = {"limits.max_gain_db": [0, -6, 0, -2.2, 0, 0, 0, 0], "limits.max_readings": 90}
    tuned = tune(tmp_path, bench=bench, campaign=campaign)
    attenuations_db = 0.5 * np.array([step.states for step in tuned.steps()])[..., 1]
    assert attenuations_db.min(axis=0).tolist() == [2, 6, 2, 2.5, 2, 2, 2, 2]
    assert tuned.null_db() < -50


@pytest.mark.slow
def test_a_hold_keeps_a_null_that_drift_would_fill(tmp_path):
    lab = make_lab(tmp_path, DRIFTING, HOLD, "tune-null")
    with Run(interrupted(lab, 1).lab.out) as run:
        assert run.header.points_planned == survey_campaign(lab.campaign, lab.bench).points
    tuned = run_lab(lab, resume=True)
    assert tuned.result["converged"]
    assert tuned.result["hold"]["checks"] == 3
    assert tuned.null_db() < -55 < -48 < tuned.null_db(counts=tuned.steps("check")[0].states)
    assert tuned.board.latched.tolist() == tuned.result["states"]
    assert replay_run(lab.out).identical
    assert len(tuning_sections(lab.out)[1].blocks) == 2


def test_a_hold_without_corrections_reports_the_lost_goal(tmp_path):
    hold = {"hold": HOLD["hold"] | {"max_corrections": 0}}
    result = tune(tmp_path, bench=DRIFTING, campaign=HOLD | hold).result
    assert not result["converged"]
    assert result["hold"]["lost"] == 3


def test_a_hold_keeps_the_gain(tmp_path):
    bench = {"simulation.beamformer.drift_deg_per_hour": 90}
    tuned = tune(tmp_path, bench=bench, campaign=GAIN | HOLD)
    assert tuned.gain_shortfall_db() < 0.3
    assert tuned.gain_shortfall_db(counts=tuned.steps("check")[0].states) > 1


def test_a_saved_table_spares_the_codes_unless_it_is_stale(tmp_path, hil):
    lab = make_lab(tmp_path, example="tune-null")
    assert hil("tune", *lab.arguments, "--save-table", tmp_path / "table.toml").code == 0
    for name in ("table.toml", "run.hil"):
        again = tune(tmp_path / name[0], campaign={"calibration.table": f"../{name}"})
        assert not again.steps("codes")
        assert again.null_db() < -55
    assert replay_run(again.lab.out).identical
    changes = {"calibration.table": "../table.toml", "limits": None}
    with pytest.warns(HilWarning, match="measured again"):
        other = tune(tmp_path / "other", campaign=changes, seed=2)
    assert other.null_db() < -55


def test_the_report_shows_convergence_and_predicted_against_measured(tmp_path):
    tuned = tune(tmp_path)
    sections = tuning_sections(tuned.lab.out)
    history, cut = (b.figure for s in sections for b in s.blocks if isinstance(b, Plot))
    traces = {trace.name: trace for trace in history.data}
    assert (
        len(traces["measured"].y)
        == len(traces["predicted"].y)
        == len({step.states for step in tuned.steps("trial")})
    )
    assert traces["confirmed"].y[-1] == tuned.result["null_db"][0]
    predicted, far, measured, _ = cut.data
    assert measured.y == pytest.approx(
        [tuned.null_db(phi, at_probe=True) for phi in measured.x], abs=0.2
    )
    assert np.interp(measured.x, predicted.x, predicted.y) == pytest.approx(measured.y, abs=2)
    assert np.interp(25, far.x, far.y) < -40 < np.interp(25, predicted.x, predicted.y)
    write_page(tmp_path / "report.html", "Tuning", sections)


@pytest.mark.parametrize(
    ("bench", "campaign", "problem"),
    [
        ({}, {"goal.kind": "loud"}, "goal.kind: use one of gain"),
        ({}, {"goal.nulls": []}, "goal.nulls"),
        ({}, {"goal.theta_deg": 60}, "goal: θ = 60°, φ = 0° is out of the turntable's plane"),
        ({}, {"goal.polarization": "phi"}, "no probe lies along phi"),
        ({}, {"limits.max_readings": 10}, "limits.max_readings: .* 26"),
        ({}, {"limits.max_gain_db": [0, 0]}, "limits.max_gain_db"),
        ({}, {"calibration.table": "missing.toml"}, "missing.toml"),
        ({}, {"frequency_hz": "2GHz"}, "2 GHz"),
        ({}, {"cut.theta_deg": [80, 90]}, "cut: give one theta_deg"),
        ({}, {"goal": {"kind": "gain"}}, "needs theta_deg and phi_deg"),
        ({}, {"kind": "patterns"}, "hil run"),
        ({"beamformer": None, "array": None}, {}, "beamformer: is missing"),
        ({"beamformer.options.phase_bits": 1}, {"calibration.detector": "power"}, "2 phase bits"),
        ({"simulation.beamformer.typo": 1}, {}, "simulation: beamformer: unknown key"),
    ],
)
def test_bad_input_is_refused_before_a_run_file_is_made(tmp_path, hil, bench, campaign, problem):
    lab = make_lab(tmp_path, bench, campaign, "tune-null")
    assert re.search(problem, hil("tune", *lab.arguments).refusal)
    assert not lab.out.exists()
