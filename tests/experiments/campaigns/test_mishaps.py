"""Damaged points, a lost position and a lost terminal: no run is lost, and none is spoilt."""

import os
import shutil
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from drivers import PositionLostError
from experiments import load_channel, load_network, load_patterns, replay_run
from hil.errors import HilWarning, InputError, gathered_warnings
from hil.runfile import DamagedPointError, Run
from tests.benches import CLEAN, COARSE_SPHERE, SHORT_CUT, make_lab
from tests.direct import direct_bench
from tests.experiments.campaigns.test_resume import await_points, interrupted, posix_only, recording

TWO_PORTS = COARSE_SPHERE | {"ports": [1, 2]}
SWITCH = {"sweep.points": 3}


@pytest.fixture(autouse=True)
def _direct():
    with direct_bench():
        yield


def damage(path, purpose, index=-1):
    """Zero the trace of one point of this purpose, and return its number."""
    with Run(path) as run:
        number = list(run.readings(purpose))[index].number
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("UPDATE readings SET trace = zeroblob(24) WHERE number = ?", [number])
    return number


@pytest.mark.slow
def test_one_damaged_point_blocks_no_command_and_leaves_the_rest_as_it_was(hil, demo_run, tmp_path):
    path = shutil.copy(demo_run, tmp_path)
    number = damage(path, "pattern", 300)
    for words in ("info", "health --draws 40", "report --out {}/a.html", "export --out {}/a.csv"):
        command, *flags = (word.format(tmp_path) for word in words.split())
        done = hil(command, path, *flags)
        assert done.code == 0 and f"point {number} is damaged and left out" in done.err
    assert "Damaged points are left out" in hil("health", path, "--draws", 40).out
    assert f"point {number} is damaged" in hil("replay", path).refusal
    with gathered_warnings():
        whole, rest = load_patterns(demo_run), load_patterns(path)
    assert len(rest.theta_deg) == len(whole.theta_deg) - 1
    np.testing.assert_allclose(rest.field, whole.field_at(rest.theta_deg, rest.phi_deg), atol=1e-9)
    assert hil("info", path, "--json").json["peak_directivity_dbi"][0][0] is None


def test_a_sparse_run_still_gives_its_far_field_without_one_point(tmp_path):
    lab = make_lab(tmp_path, CLEAN, {"sweep.points": 3, "ports": [1]}, "sparse")
    whole = load_patterns(lab.run().path)
    damage(lab.out, "pattern", 40)
    with gathered_warnings():
        rest = load_patterns(lab.out)
    assert np.abs(rest.field - whole.field).max() < 0.01 * np.abs(whole.field).max()


@pytest.mark.parametrize(
    ("example", "plan", "purpose", "load"),
    [
        ("patterns", SHORT_CUT, "reference", lambda path: load_patterns(path).field),
        ("patterns", SHORT_CUT, "path", lambda path: load_patterns(path).field),
        ("channel", SWITCH, "channel", lambda path: load_channel(path).matrix),
        ("s-parameters", SWITCH, "standard", lambda path: load_network(path).s),
        ("s-parameters", SWITCH, "network", lambda path: load_network(path).s),
    ],
)
def test_a_point_that_cannot_be_spared_is_measured_again(
    hil, tmp_path, example, plan, purpose, load
):
    lab = make_lab(tmp_path, CLEAN, plan, example)
    before = load(lab.run().path)
    number = damage(lab.out, purpose)
    with pytest.raises(DamagedPointError, match=f"point {number} is damaged; resume=True"):
        load(lab.out)
    assert "--resume measures it again" in hil("info", lab.out).err
    assert hil("info", lab.out).code == 0
    lab.run(resume=True)
    np.testing.assert_allclose(load(lab.out), before, atol=1e-6)
    assert replay_run(lab.out).identical


def test_a_damaged_point_is_not_replaced_on_a_bench_that_has_changed(tmp_path):
    number = damage(make_lab(tmp_path, CLEAN, SHORT_CUT).run().path, "pattern")
    lab = make_lab(tmp_path, CLEAN | {"simulation.cable_length_m": 2.005}, SHORT_CUT)
    with pytest.raises(InputError, match="no longer as it was"):
        lab.run(resume=True)
    with Run(lab.out) as run:
        assert run.damaged_points() == [number]


def test_a_truncated_copy_resumes_to_the_whole_run(tmp_path):
    lab = make_lab(tmp_path, CLEAN, TWO_PORTS)
    steps, traces = recording(lab.run().path)
    lab.out.write_bytes(lab.out.read_bytes()[:-30_000])
    with pytest.warns(HilWarning, match="could be saved"):
        lab.run(resume=True)
    assert recording(lab.out)[0] == steps
    np.testing.assert_allclose(recording(lab.out)[1], traces, atol=1e-8)


def slip(degrees):
    """An `on_open` after which the azimuth really stands that far from where it says."""

    def on_open(bench):
        motor = bench.simulation.chamber.motors["azimuth"]
        true_position = motor.true_position
        motor.true_position = lambda *given, **named: true_position(*given, **named) + degrees

    return on_open


def test_a_slip_that_no_controller_reports_is_found_before_any_point_is_added(tmp_path):
    lab = make_lab(tmp_path, None, TWO_PORTS)
    interrupted(lab, 250)
    with pytest.raises(PositionLostError, match="has lost its position"):
        lab.run(slip(5), resume=True)
    assert len(recording(lab.out)[0]) == 250
    with pytest.raises(PositionLostError, match="trust_position=True"):
        lab.run(resume=True)
    assert lab.run(resume=True, trust_position=True).points > 250


def test_a_controller_that_has_restarted_is_not_believed(hil, tmp_path):
    def restarted(bench):
        bench.instruments["positioner"].is_unreferenced = True

    lab = make_lab(tmp_path, None, SHORT_CUT)
    interrupted(lab, 25)
    with pytest.raises(PositionLostError, match="azimuth, roll has restarted"):
        lab.run(restarted, resume=True)
    done = hil("run", *lab.arguments, "--resume")
    assert done.code == 3 and "--trust-position" in done.err
    assert len(recording(lab.out)[0]) == 25
    assert hil("run", *lab.arguments, "--resume", "--trust-position").code == 0


def correcting(bench):
    configure = bench.analyzer.configure

    def keep_correction(sweep):
        read_back = configure(sweep)
        bench.analyzer.sweeper.corrected = True
        return replace(read_back, corrected=True)

    bench.analyzer.configure = keep_correction


def test_corrected_readings_are_not_corrected_twice_nor_mixed_with_raw_ones(tmp_path):
    bench = {key: value for key, value in CLEAN.items() if "analyzer" not in key}
    raw, corrected = (make_lab(tmp_path / n, bench, SWITCH, "s-parameters") for n in "ab")
    expected = load_network(raw.run().path).s
    interrupted(corrected, on_open=correcting)
    with pytest.raises(InputError, match="own correction on, and it is now off"):
        corrected.run(resume=True)
    network = load_network(corrected.run(correcting, resume=True).path)
    np.testing.assert_allclose(network.s, expected, atol=1e-5)
    reusing = make_lab(
        tmp_path / "c", bench, SWITCH | {"calibration": str(raw.out)}, "s-parameters"
    )
    with pytest.raises(InputError, match="own correction off, and it is now on"):
        reusing.run(correcting)


@pytest.mark.slow
@posix_only
def test_a_run_outlives_its_terminal(tmp_path):
    import pty

    lab = make_lab(tmp_path, None, TWO_PORTS | {"ports": [1]})
    ours, theirs = pty.openpty()
    command = [sys.executable, "-m", "experiments.cli", "run", *map(str, lab.arguments)]
    terminal = {"stdin": theirs, "stdout": subprocess.DEVNULL, "stderr": theirs}
    with subprocess.Popen(command, env=os.environ | {"TERM": "xterm"}, **terminal) as process:
        os.close(theirs)
        await_points(process, lab.out, 10)
        os.close(ours)
        process.send_signal(signal.SIGHUP)
    with Run(lab.out) as run:
        assert (process.returncode, run.finished) == (0, True)
