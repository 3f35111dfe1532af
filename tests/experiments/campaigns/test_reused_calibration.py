"""``calibration = "earlier.hil"``."""

import sqlite3
from contextlib import closing

import numpy as np
import pytest

from calibration import calibrate_patterns
from calibration.health.runs import check_run
from experiments.bench.live import open_bench
from experiments.campaigns.queue import QueuedRun, run_queue
from experiments.campaigns.replay import replay_run
from experiments.campaigns.running import survey_campaign
from hil import HilWarning
from hil.errors import InputError
from hil.runfile import Run, Setup
from sim_backends.settings import SimulationSettings
from tests.benches import SHORT_CUT, make_lab

OTHER_CUT = {"scan": [{"theta_deg": 60, "phi_deg": [0, 40]}], "sweep.points": 3}
STEADY = {"simulation.drift_db_per_hour": 0, "simulation.drift_deg_per_hour": 0}


@pytest.fixture(scope="module")
def earlier(tmp_path_factory):
    plan = SHORT_CUT | {"calibration.empty": True}
    return make_lab(tmp_path_factory.mktemp("earlier"), campaign=plan).run().path


def reusing(folder, earlier, bench=None, plan=None, example="patterns", **keys):
    calibration = {"run": str(earlier), **keys} if keys else str(earlier)
    plan = OTHER_CUT | {"calibration": calibration} | (plan or {})
    return make_lab(folder, bench, plan, example)


def worst_db(first, second):
    one, other = (np.linalg.norm(calibrate_patterns(r).field, axis=-1) for r in (first, second))
    return np.abs(20 * np.log10(one / other)).max()


@pytest.mark.parametrize("ports", [[1, 2, 3, 4], [2, 4]])
def test_it_gives_the_gain_of_a_fresh_one(tmp_path, earlier, ports):
    lab = reusing(tmp_path / "a", earlier, plan={"ports": ports})
    fresh = make_lab(
        tmp_path / "b", campaign=OTHER_CUT | {"ports": ports, "calibration.empty": True}
    )
    assert survey_campaign(lab.campaign, lab.bench).swaps == 1
    assert worst_db(lab.run().path, fresh.run().path) < 0.05
    notes = " ".join(calibrate_patterns(lab.out).notes)
    assert "0.0 h old" in notes
    assert "from what it read then" in notes
    assert "0.0 h old" in check_run(lab.out).checks[0].finding


@pytest.mark.slow
def test_mismatch_is_corrected_without_the_standards(tmp_path):
    cut = {"sampling": None} | OTHER_CUT
    first = make_lab(tmp_path / "a", campaign=cut, example="mismatch").run().path
    lab = reusing(tmp_path / "b", first, plan={"sampling": None}, example="mismatch")
    assert survey_campaign(lab.campaign, lab.bench).swaps == 1
    assert worst_db(lab.run().path, first) < 0.05
    then, now = (calibrate_patterns(run).s_parameters for run in (first, lab.out))
    assert np.abs(then - now).max() < 0.005


def test_the_run_resumes_mends_and_replays_without_the_earlier_file(tmp_path, earlier):
    copy = tmp_path / "gone.hil"
    copy.write_bytes(earlier.read_bytes())
    lab = reusing(tmp_path, copy)

    def interrupt(done, planned):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        lab.run(progress=interrupt)
    copy.unlink()
    done = lab.run(resume=True)
    with Run(lab.out) as run:
        thru = next(run.readings("path"))
        assert done.points == run.header.points_planned
    with closing(sqlite3.connect(lab.out)) as database, database:
        database.execute("UPDATE readings SET checksum = 1 WHERE number = ?", [thru.number])
    lab.run(resume=True)
    with Run(lab.out) as run:
        assert np.array_equal(run.reading(thru.number).trace, thru.trace)
    assert replay_run(lab.out).identical


@pytest.mark.parametrize(
    ("bench", "plan", "words"),
    [
        ({}, {"sweep.points": 5}, "sweep.points was 3"),
        ({}, {"sweep.power_dbm": -5}, "power_dbm"),
        ({"switch.ports": [102, 101, 103, 104]}, {}, "switch"),
        ({"range.distance_m": 2.5}, {}, "distance_m"),
        ({"reference_antenna.gain_dbi": 9}, {}, "gain_dbi"),
    ],
)
def test_another_sweep_or_wiring_is_refused(tmp_path, earlier, bench, plan, words):
    with pytest.raises(InputError, match=words):
        reusing(tmp_path, earlier, bench, plan).run()


def test_a_change_since_is_stated_and_corrected_on_request(tmp_path, earlier):
    lossier = {
        "simulation.cable_loss_db": 0.2 + SimulationSettings.model_fields["cable_loss_db"].default
    }
    fresh = make_lab(tmp_path / "f", lossier, OTHER_CUT).run().path
    with pytest.warns(HilWarning, match=r"reads -0\.[34]\d dB"):
        assert worst_db(reusing(tmp_path / "a", earlier, lossier).run().path, fresh) > 0.3
    told = reusing(tmp_path / "b", earlier, lossier, same_antenna=True).run().path
    assert worst_db(told, fresh) < 0.05


def test_the_earlier_runs_own_drift_is_carried_over(tmp_path):
    """A night's drift lies between the reference and the next campaign of the queue."""
    bench = {"simulation.drift_db_per_hour": 1, "positioner.axes.roll.settle_s": 400}
    first = make_lab(tmp_path, bench, SHORT_CUT | {"calibration.drift_every_positions": 1})
    quick = {"scan": [{"theta_deg": 90, "phi_deg": 0}], "park": False}
    second = reusing(tmp_path / "b", tmp_path / "runs/campaign.hil", plan=quick)
    runs = [
        QueuedRun(first.campaign, tmp_path / "runs/campaign.hil"),
        QueuedRun(second.campaign, tmp_path / "runs/second.hil"),
    ]
    asked = []
    with open_bench(first.bench) as live:
        connect = live.simulation.connect
        live.simulation.connect = lambda setup: (asked.append(setup), connect(setup))
        assert run_queue(runs, live).exit_code == 0
    assert asked.count(Setup()) == 1
    assert asked[-1] == Setup()
    with Run(runs[0].out) as run:
        assert run.chamber_seconds > 1800
    steady = make_lab(tmp_path / "c", STEADY, OTHER_CUT | quick).run().path
    assert worst_db(runs[1].out, steady) < 0.15


def test_an_old_calibration_is_doubted(tmp_path, earlier):
    lab = reusing(tmp_path, earlier, max_age_hours=1e-7, same_antenna=False)
    with pytest.warns(HilWarning, match="calibrate again"):
        assert "not checked" in " ".join(calibrate_patterns(lab.run().path).notes)
