import os
import random
import shutil
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing

import numpy as np
import pytest

from experiments.campaigns.replay import replay_run
from experiments.sources import describe_source, load_patterns
from hil.errors import HilWarning, gathered_warnings
from hil.runfile import Run, is_run
from tests.benches import CLEAN, COARSE_SPHERE, SHORT_CUT, make_lab

posix_only = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")


def recording(path):
    with Run(path) as run:
        readings = list(run.readings())
    return [reading.step for reading in readings], np.array([r.trace for r in readings])


def points_in(path):
    if not is_run(path):
        return 0
    with Run(path) as run:
        return run.points_done


def stop_after(points):
    def progress(done, planned):
        if done == points:
            raise KeyboardInterrupt

    return progress


def interrupted(lab, points=15, **options):
    with pytest.raises(KeyboardInterrupt):
        lab.run(progress=stop_after(points), **options)


def start(lab, *flags):
    arguments = map(str, ["run", *lab.arguments, "--resume", *flags])
    return subprocess.Popen(
        [sys.executable, "-m", "experiments.cli", *arguments],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
    )


def await_points(process, path, points):
    while points_in(path) < points and process.poll() is None:
        time.sleep(0.003)


@posix_only
@pytest.mark.slow
def test_killed_at_twenty_moments_a_run_ends_with_every_point_once(tmp_path):
    plan = COARSE_SPHERE | {
        "scan": [{"theta_deg": [30, 60, 90], "phi_deg": list(range(0, 360, 5))}]
    }
    whole, lab = (make_lab(tmp_path / name, CLEAN, plan) for name in ("whole", "killed"))
    steps, traces = recording(whole.run().path)
    moments = random.Random(20)
    for _ in range(20):
        before = points_in(lab.out)
        with start(lab) as process:
            await_points(process, lab.out, before + moments.randint(1, 15))
            time.sleep(moments.uniform(0, 0.002))
            counted = points_in(lab.out)
            process.kill()
        assert process.returncode == -signal.SIGKILL
        assert points_in(lab.out) >= counted > before
    lab.run(resume=True)
    resumed_steps, resumed_traces = recording(lab.out)
    assert resumed_steps == steps
    np.testing.assert_allclose(resumed_traces, traces, atol=1e-9)


@posix_only
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
def test_a_signal_stops_the_axes_and_the_rf_and_leaves_the_run_resumable(tmp_path, name):
    lab = make_lab(tmp_path)
    log = tmp_path / "wire.log"
    with start(lab, "--wire-log", log) as process:
        await_points(process, lab.out, 30)
        process.send_signal(getattr(signal, name))
        message = process.stderr.read()
    assert process.returncode == 130
    assert "--resume" in message and "Traceback" not in message
    last = "".join(log.read_text(encoding="utf-8").splitlines()[-12:])
    assert "'+S" in last and "OUTP OFF" in last
    interrupted(lab, points_in(lab.out) + 5, resume=True)


@pytest.mark.parametrize(
    ("bench", "campaign", "key"),
    [
        ({}, {"sweep.power_dbm": -3}, "sweep.power_dbm was 0.0 and is now -3.0"),
        ({}, {"scan": [{"theta_deg": 90, "phi_deg": [0, 30, 61]}]}, "phi_deg[3]"),
        ({"switch.ports": [102, 101, 103, 104]}, {}, "switch[1].ports[1]"),
        ({"positioner.axes.roll.offset_deg": 1}, {}, "roll.offset_deg"),
    ],
)
def test_a_changed_plan_is_refused_and_the_run_left_alone(hil, tmp_path, bench, campaign, key):
    interrupted(make_lab(tmp_path, campaign=SHORT_CUT))
    lab = make_lab(tmp_path, bench, SHORT_CUT | campaign)
    assert key in hil("run", *lab.arguments, "--resume").refusal
    assert points_in(lab.out) == 15


def test_a_timeout_or_a_settling_time_may_be_mended_before_resuming(tmp_path):
    interrupted(make_lab(tmp_path, campaign=SHORT_CUT), seed=5)
    mended = {"vna.timeout_s": 20, "positioner.axes.roll.settle_s": 1}
    lab = make_lab(tmp_path, mended, SHORT_CUT)
    assert lab.run(resume=True).positions == 3
    assert lab.chamber.settings.seed == 5


def test_a_resume_warns_when_a_cable_has_been_disturbed(tmp_path):
    interrupted(make_lab(tmp_path, campaign=SHORT_CUT), 80)
    lab = make_lab(tmp_path, {"simulation.cable_length_m": 2.005}, SHORT_CUT)
    with pytest.warns(HilWarning, match="the bench has changed"):
        lab.run(resume=True)
    with Run(lab.out) as run:
        (check,) = run.events("recheck")
    # 5 mm more in each of two cables, at 1.6 GHz and 0.7 c, is 27°.
    assert check.details["change"] == pytest.approx(2 * np.sin(np.radians(27.4 / 2)), abs=0.03)


def test_an_unfinished_run_gives_its_complete_directions_and_says_so(tmp_path):
    steps, _ = recording(make_lab(tmp_path / "whole", campaign=SHORT_CUT).run().path)
    # Eight readings complete a direction, so this stops within the second.
    points = [n for n, step in enumerate(steps, 1) if step.purpose == "pattern"][10]
    lab = make_lab(tmp_path, campaign=SHORT_CUT)
    interrupted(lab, points)
    with pytest.warns(HilWarning, match="unfinished"):
        assert len(load_patterns(lab.out).theta_deg) == 1
    with gathered_warnings():
        summary = describe_source(lab.out).facts
    assert (summary["points_done"], summary["points_planned"]) == (points, len(steps))
    with pytest.warns(HilWarning, match="unfinished"):
        assert replay_run(lab.out).identical


def test_a_replay_is_identical_and_changes_nothing(hil, demo_run):
    before = demo_run.read_bytes()
    assert hil("replay", demo_run, "--json").json["identical"] is True
    assert demo_run.read_bytes() == before


def test_a_replay_names_the_first_step_that_other_settings_change(tmp_path):
    run = make_lab(tmp_path / "a", campaign=SHORT_CUT).run().path
    scan = [{"theta_deg": 90, "phi_deg": [0, 35, 60]}]
    other = make_lab(tmp_path / "b", campaign=SHORT_CUT | {"scan": scan})
    replay = replay_run(run, campaign=other.campaign)
    first = next(n for n, s in enumerate(recording(run)[0], 1) if s.axes.get("roll") == 30)
    assert not replay.identical
    assert f"step {first} differs: axes.roll was 30.0 and is now 35.0" in replay.difference


def test_a_replay_imports_no_module_that_the_run_file_names(tmp_path, monkeypatch, demo_run):
    (tmp_path / "their_driver.py").write_text("raise SystemExit('imported')", encoding="utf-8")
    monkeypatch.syspath_prepend(tmp_path)
    copy = shutil.copy(demo_run, tmp_path)
    with closing(sqlite3.connect(copy)) as database, database:
        renamed = """replace(value, '"pna"', '"their_driver:Analyzer"')"""
        database.execute(f"UPDATE header SET value = {renamed} WHERE key = 'bench'")
        database.execute("DROP TABLE header_copy")
    with Run(copy) as run:
        assert run.header.bench["vna"]["driver"] == "their_driver:Analyzer"
    assert replay_run(copy).identical
