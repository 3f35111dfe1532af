"""The bench as a script uses it. What is sent is judged by the wire log."""

import re
import threading
import tomllib

import numpy as np
import pytest

from experiments import RunControl, StoppedError, open_bench, replay_run
from hil import InputError
from hil.formats import read_patterns
from hil.runfile import Run
from tests.benches import CLEAN, make_lab

SWEEP = {"start_hz": "1.5GHz", "stop_hz": "1.7GHz", "points": 3, "power_dbm": -10}


class Wire(list):
    """What each instrument was sent, as text."""

    on_send = None

    def __call__(self, name, direction, data):
        if direction == ">":
            self.append((name, data.decode().strip()))
            if self.on_send:
                self.on_send(*self[-1])

    def to(self, name):
        return [message for instrument, message in self if instrument == name]

    @property
    def moves(self):
        return [message for message in self.to("positioner") if re.match(r"\+?P ", message)]

    def ends_safe(self):
        stopped = "S" in self.to("positioner")[-1]
        switches = re.findall(r"OUTP\w* (ON|OFF)", " ".join(self.to("vna")))
        return stopped and switches[-1] == "OFF"


@pytest.fixture
def wire():
    return Wire()


@pytest.fixture
def file(tmp_path):
    return make_lab(tmp_path, CLEAN).bench


def test_a_loop_of_ones_own_sees_the_pattern_of_an_outside_solver(file, reference):
    with open_bench(file) as bench:
        bench.configure(**SWEEP)
        assert bench.move(azimuth=90) == bench.position() == {"azimuth": 90.0, "roll": 0.0}
        traces = []
        for roll in (0, 60, 120, 180):
            bench.move(roll=roll)
            traces.append(bench.measure("S21", port=2, probe="horizontal"))
    assert np.shape(traces) == (4, 3)
    outside = read_patterns(reference / "dipoles4" / "patterns.csv")
    expected = np.abs(outside.field_at([90] * 4, [0, 60, 120, 180])[1, 0, :, 0])
    found = np.abs(traces)[:, 1]
    np.testing.assert_allclose(found / found.max(), expected / expected.max(), atol=0.04)


def test_a_network_has_each_parameter_in_its_place(file):
    with open_bench(tomllib.loads(file.read_text(encoding="utf-8"))) as bench:
        bench.configure(list_hz=["1.5GHz", "1.6GHz", "1.7GHz"])
        bench.move(azimuth=90)
        network = bench.measure_network(port=1, probe="horizontal")
        for name in ("S11", "S21", "S12", "S22"):
            entry = network.s[:, int(name[1]) - 1, int(name[2]) - 1]
            np.testing.assert_allclose(entry, bench.measure(name), atol=1e-7)
    assert network.f.tolist() == [1.5e9, 1.6e9, 1.7e9]


@pytest.mark.parametrize(
    ("request_", "words"),
    [
        (lambda bench: bench.configure(**SWEEP | {"power_dbm": 5}), "ceiling"),
        (lambda bench: bench.configure(**SWEEP | {"power_dbm": np.nan}), "power_dbm"),
        (lambda bench: bench.configure(start_hz=1.5, stop_hz=1.7, points=3), "give the unit"),
        (lambda bench: bench.move(azimuth=10, roll=180.5), "beyond its reach"),
        (lambda bench: bench.move(azimuth=np.nan), "beyond its reach"),
        (lambda bench: bench.move(azimuth="30"), "needs a number"),
        (lambda bench: bench.move(tilt=3), "no axis 'tilt'"),
        (lambda bench: bench.switch(5), "no port 5"),
        (lambda bench: bench.switch(0), "no port 0"),
        (lambda bench: bench.switch(1, probe="slant"), "horizontal and vertical"),
        (lambda bench: bench.measure(), "configure first"),
        (lambda bench: bench.apply_weights([1, 1, 1, 1]), "beamformer"),
    ],
)
def test_a_bad_request_is_refused_before_anything_is_sent(file, wire, request_, words):
    with open_bench(file, wire_log=wire) as bench, pytest.raises(InputError, match=words):
        request_(bench)
    assert wire == []


def test_a_switch_that_nobody_has_set_is_not_trusted(file):
    with open_bench(file) as bench:
        bench.configure(**SWEEP)
        with pytest.raises(InputError, match="give probe"):
            bench.measure(port=1)


def test_weights_stay_below_each_channels_ceiling(tmp_path):
    lab = make_lab(
        tmp_path, {"beamformer.options.max_gain_db": [0, -6, 0, 0] * 2}, example="tune-null"
    )
    with open_bench(lab.bench) as bench:
        applied = bench.apply_weights([5, 5j, -5, 2.5] * 2)
        np.testing.assert_allclose(applied, np.array([1, 1j, -1, 0.5] * 2) / 2, atol=0.03)
        with pytest.raises(InputError, match="above its max_gain_db"):
            bench.apply_states([(0, 0, 1)] * 8)


def test_an_exception_in_the_block_stops_the_axes_and_turns_rf_off(file, wire):
    def script():
        with open_bench(file, wire_log=wire) as bench:
            bench.configure(**SWEEP)
            bench.stage.start_move({"azimuth": 170})
            raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        script()
    assert wire.moves and wire.ends_safe()


def test_an_interrupt_in_mid_move_makes_safe_without_a_with_block(file, wire):
    def interrupt(name, message):
        if wire.moves and len(wire) > polls + 8:
            wire.on_send = None
            raise KeyboardInterrupt

    bench = open_bench(file, wire_log=wire)
    bench.configure(**SWEEP)
    bench.move(azimuth=0)
    wire.clear()
    polls, wire.on_send = 0, interrupt
    with pytest.raises(KeyboardInterrupt):
        bench.move(azimuth=170)
    assert wire.ends_safe()
    bench.clock.sleep(60)
    assert 0 < bench.position()["azimuth"] < 60
    assert np.abs(bench.measure(port=1, probe="horizontal")).min() > 1e-6  # RF is back on
    bench.close()
    assert bench.rf == "off"
    with pytest.raises(InputError, match="closed"):
        bench.position()


def test_another_thread_stops_a_move(file, wire):
    def stop(name, message):
        if wire.moves:
            wire.on_send = None
            stopper.start()
            assert bench._halting.wait(10)

    with open_bench(file, wire_log=wire) as bench:
        stopper, wire.on_send = threading.Thread(target=bench.stop), stop
        with pytest.raises(StoppedError):
            bench.move(azimuth=170)
        stopper.join()
        bench.clock.sleep(60)
        assert bench.position()["azimuth"] < 10
        assert bench.move(azimuth=20)["azimuth"] == 20


def test_nothing_moves_once_the_control_has_stopped(file, wire):
    control = RunControl()
    with open_bench(file, wire_log=wire, control=control) as bench:
        control.stop()
        with pytest.raises(StoppedError):
            bench.move(azimuth=10)
    assert not wire.moves


def test_a_recorded_loop_is_a_run(hil, file, tmp_path):
    path, traces = tmp_path / "own.hil", []
    with open_bench(file) as bench:
        bench.configure(**SWEEP)
        with bench.record(path, notes="<b>a cut</b>"):
            for angle in np.array([60, 90]):
                bench.move(azimuth=angle)
                labels = {"angle": angle}
                traces += list(
                    bench.measure(["S11", "S21"], port=3, probe="vertical", labels=labels)
                )
            with pytest.raises(InputError, match="holds one sweep"):
                bench.configure(points=5)
        with pytest.raises(InputError, match="already exists"), bench.record(path):
            pass
    with Run(path) as run:
        readings = list(run.readings())
    np.testing.assert_allclose([reading.trace for reading in readings], traces, rtol=1e-6)
    assert readings[-1].step.labels == {"port": 3, "probe": "vertical", "angle": 90}
    assert readings[-1].axes_read_back == {"azimuth": 90, "roll": 0}
    facts = hil("info", path, "--json").json
    assert (facts["finished"], facts["parameters"]) == (True, {"S11": 2, "S21": 2})
    assert "No verdict" in hil("health", path).out
    assert hil("report", path, "--out", tmp_path / "own.html").code == 0
    assert "Run reads its points" in hil("beam", path, "--theta", 0).refusal
    with pytest.raises(InputError, match="recorded by a script"):
        replay_run(path)
