"""A run from Python: settings as objects, and pause, stop and prompts from another thread."""

import json
import shutil
import sqlite3
import time
import tomllib
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import numpy as np
import pytest

from experiments import RunControl, StoppedError, open_bench, replay_run, run_campaign
from experiments.campaigns.live_session import Recorder
from experiments.console.follower import Follower
from hil import InputError
from hil.runfile import Run, RunWriter, Step
from hil.sweep import Sweep
from tests.benches import CLEAN, SHORT_CUT, make_lab
from tests.experiments.bench.test_real_bench import real_lab
from tests.experiments.campaigns.test_resume import recording


def until(condition, work):
    while not condition():
        assert not work.done(), work.result()
        time.sleep(0.005)


def rf_is_on(bench):
    return bench.simulation.servers["vna"].instrument.sweeper.rf_on


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    lab = make_lab(tmp_path_factory.mktemp("whole"), CLEAN, SHORT_CUT)
    lab.run()
    return lab


def assert_same_run(path, whole):
    (steps, traces), (expected_steps, expected) = recording(path), recording(whole.out)
    assert steps == expected_steps
    np.testing.assert_allclose(traces, expected, atol=1e-8)


def test_settings_as_objects_give_the_run_of_the_files(whole, tmp_path):
    bench, plan = (tomllib.loads(p.read_text("utf-8")) for p in (whole.bench, whole.campaign))
    plan["sweep"] = Sweep(**plan["sweep"])
    plan["scan"] = [{"theta_deg": np.float64(90), "phi_deg": np.arange(0, 61, 30)}]
    plan["ports"] = range(1, 5)
    path = run_campaign(plan, bench, tmp_path / "run.hil").path
    assert_same_run(path, whole)
    assert replay_run(path, campaign=plan, bench=bench).identical
    with pytest.raises(InputError, match="<campaign>: unknown key 'port'"):
        run_campaign(plan | {"port": 1}, bench, tmp_path / "other.hil")


def test_a_paused_run_is_safe_may_be_jogged_and_ends_the_same(whole, tmp_path):
    lab, control, benches = make_lab(tmp_path, CLEAN, SHORT_CUT), RunControl(), []

    def progress(done, planned):
        if done == planned - 12:
            control.pause()

    with ThreadPoolExecutor() as pool:
        work = pool.submit(lab.run, benches.append, control=control, progress=progress)
        until(lambda: control.state == "paused", work)
        try:
            assert not rf_is_on(benches[0])
            benches[0].move(azimuth=-20)
            benches[0].switch(4, probe="vertical")
        finally:
            control.resume()
        assert work.result().rf == "off"
    assert_same_run(lab.out, whole)
    with Run(lab.out) as run:
        kinds = [event.kind for event in run.events() if event.kind != "connection"]
    assert kinds == ["paused", "continued", "finished"]


def test_a_stopped_run_is_safe_and_resumes(whole, tmp_path):
    lab, control, benches = make_lab(tmp_path, CLEAN, SHORT_CUT), RunControl(), []
    with pytest.raises(StoppedError):
        lab.run(benches.append, control=control, progress=lambda n, _: n == 30 and control.stop())
    assert not rf_is_on(benches[0])
    assert len(recording(lab.out)[0]) == 30
    assert_same_run(lab.run(resume=True).path, whole)


def test_prompts_are_answered_once_and_a_stop_ends_the_wait(tmp_path):
    control = RunControl()
    with real_lab(tmp_path) as lab, ThreadPoolExecutor() as pool:
        benches = []
        work = pool.submit(lab.run, benches.append, control=control, ask=control.ask)
        try:
            until(lambda: control.state == "asking", work)
            first = control.prompt
            assert "port 1's cable" in first
            assert benches[0].position() == {"azimuth": 0, "roll": 0}
            assert control.answer(first)
            until(lambda: control.prompt, work)
            assert not control.answer(first)
        finally:
            control.stop()
        assert isinstance(work.exception(), StoppedError)
    assert {step.setup.port for step in recording(lab.out)[0]} == {1}


@pytest.mark.parametrize("stored_before", [False, True])
def test_an_event_at_the_very_point_of_a_resume_is_stored_once(whole, tmp_path, stored_before):
    with Run(whole.out) as run:
        header, first = run.header, run.reading(0)
    with RunWriter.create(tmp_path / "run.hil", header) as run, open_bench(whole.bench) as bench:
        run.append(Step("one"), first.trace, {}, 0.0)
        if stored_before:
            run.note("calibrated", "at the boundary", 0.0)
        session = Recorder(run, bench, lambda done: None)
        session.note("early", "the first attempt would have stored this")
        session.measure(Step("one"))
        session.note("calibrated", "at the boundary")
        assert [(e.kind, e.points_done) for e in run.events()] == [("calibrated", 1)]


def test_a_kind_from_a_later_release_is_named_by_replay_resume_and_watch(hil, reference, tmp_path):
    lab = make_lab(tmp_path)
    shutil.copy(reference / "format1" / "patterns.hil", lab.out)
    with closing(sqlite3.connect(lab.out)) as database, database:
        database.execute("UPDATE header SET value = ? WHERE key = 'kind'", [json.dumps("radar")])
        database.execute("INSERT INTO header VALUES ('pulses', '7')")
    words = "'radar' from a later release"
    for command in (["replay", lab.out], ["run", *lab.arguments, "--resume"], ["info", lab.out]):
        assert words in hil(*command).refusal
    with pytest.raises(InputError, match=words):
        Follower(lab.out).look("")


def test_rf_goes_off_after_a_measurement_and_stays_on_after_a_tuning(hil, tmp_path):
    for example, plan, on in (
        ("patterns", SHORT_CUT, False),
        ("tune-null", {}, True),
        ("tune-null", {"leave_rf_on": False}, False),
    ):
        lab, benches = make_lab(tmp_path / f"{example}{on}", None, plan, example), []
        assert lab.run(benches.append).rf_sentence == ["RF is off.", "RF is still on."][on]
        assert rf_is_on(benches[0]) == on
    assert "RF is off." in hil("run", *make_lab(tmp_path, None, SHORT_CUT).arguments).out
