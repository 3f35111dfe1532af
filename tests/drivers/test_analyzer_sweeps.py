"""Fresh traces, several from one trigger, on any ports and any frequencies."""

import re

import numpy as np
import pytest

from drivers import measure_together
from hil.errors import InputError, InstrumentError
from hil.sweep import Sweep
from sim_backends.instruments import SIMULATORS
from tests.benches import make_lab
from tests.drivers.rigs import ANALYZERS, SCPI, SWEEP, assert_same_trace, open_rig, true_trace

TRIGGERED = [*SCPI, "hp8753"]
FOUR_PORTS = ["pna", "ena", "cmt", "znb", "anritsu"]
LISTED = Sweep(list_hz=[1.5e9, 1.51e9, 1.52e9, 1.575e9, 1.6e9, 1.68e9])
SEGMENTED = Sweep(
    segments=[
        {"start_hz": "1.5GHz", "stop_hz": "1.52GHz", "points": 3},
        {"start_hz": "1.6GHz", "stop_hz": "1.7GHz", "points": 6},
    ],
    averages=2,
)


@pytest.fixture
def rig(name, tmp_path):
    with open_rig(tmp_path, vna__driver=name) as rig:
        rig.chamber.select_receiver("horizontal")
        rig.turn(40)
        yield rig


def test_a_librevna_at_30_hz_never_gives_the_port_before(tmp_path):
    sweep = SWEEP.model_copy(update={"if_bandwidth_hz": 30.0})
    with open_rig(tmp_path, vna__driver="librevna") as rig:
        rig.chamber.select_receiver("horizontal")
        rig.turn(40)
        rig.bench.analyzer.configure(sweep)
        for port in (1, 2, 3, 4):
            rig.chamber.select_port(port)
            rig.chamber.clock.sleep(0.02)
            rig.assert_measures()


@pytest.mark.parametrize("name", TRIGGERED)
@pytest.mark.parametrize("lost", [1, 99])
@pytest.mark.parametrize("latency_s", [0, 1])
def test_a_trigger_lost_in_silence_never_gives_the_trace_before(rig, lost, latency_s):
    """A slow link hides that the reply came too soon, so the trace itself must tell."""

    def dawdle(client, message, answer):
        rig.chamber.clock.sleep(latency_s)
        client.sendall(answer(message))

    sweep = SWEEP.model_copy(update={"if_bandwidth_hz": 30.0})
    rig.bench.analyzer.configure(sweep)
    rig.assert_measures()
    rig.turn(70)
    rig.server("vna").tamper, rig.simulator("vna").sweeper.triggers_to_lose = dawdle, lost
    if lost == 1 and latency_s:
        rig.assert_measures()
    else:
        with pytest.raises(InstrumentError, match=r"ignore[sd] its trigger"):
            rig.bench.analyzer.measure("S21")


@pytest.mark.parametrize("name", ANALYZERS)
def test_a_chamber_without_noise_may_give_one_trace_twice(rig):
    rig.bench.analyzer.configure(SWEEP)
    for _ in range(3):
        rig.assert_measures()


@pytest.mark.parametrize("name", ANALYZERS)
def test_the_reflection_comes_with_the_transmission(rig, name):
    analyzer, sweeper = rig.bench.analyzer, rig.simulator("vna").sweeper
    analyzer.configure(SWEEP)
    for azimuth_deg, parameters in ((20, ["S21", "S11"]), (50, ["S11"]), (70, ["S11", "S21"])):
        rig.chamber.select_port(azimuth_deg % 3 + 1 + (azimuth_deg == 50))
        rig.turn(azimuth_deg)
        before = sweeper.triggers
        for parameter, trace in zip(parameters, analyzer.measure_many(parameters), strict=True):
            assert_same_trace(trace, true_trace(rig.chamber, SWEEP.frequencies_hz, parameter))
        assert sweeper.triggers - before == (len(parameters) if name == "hp8753" else 1)


@pytest.mark.parametrize("name", FOUR_PORTS)
def test_a_four_port_reads_both_polarisations_from_one_trigger(tmp_path, name):
    vna = {"driver": name, "probe": {"horizontal": 4, "vertical": 3}}
    changes = {"vna": vna, "switch__probe": None, "simulation__analyzer_error_db": -300}
    with open_rig(tmp_path, **changes, simulation__probe_cross_polar_db=-10) as rig:
        rig.turn(40)
        rig.bench.analyzer.configure(SWEEP)
        traces = rig.bench.analyzer.measure_many(["S41", "S31"])
        assert rig.simulator("vna").sweeper.triggers == 1
        for receiver, trace in zip(("horizontal", "vertical"), traces, strict=True):
            rig.chamber.select_receiver(receiver)
            rig.chamber.clock.sleep(1)
            truth = rig.chamber.two_port(rig.chamber.snapshot(), SWEEP.frequencies_hz)[:, 1, 0]
            assert_same_trace(np.abs(trace), np.abs(truth))


@pytest.mark.parametrize("name", ANALYZERS)
def test_a_port_that_it_lacks_is_refused(rig):
    rig.bench.analyzer.configure(SWEEP)
    for parameter in ("S31", "S21';*RST"):
        with pytest.raises(InputError, match=r"has 2 ports|cannot measure"):
            rig.bench.analyzer.measure(parameter)


def test_a_driver_with_only_measure_is_asked_once_for_each():
    class Old:
        def measure(self, parameter):
            return np.full(3, int(parameter[1:]), complex)

    assert measure_together(Old(), ["S21", "S11"]).tolist() == [[21] * 3, [11] * 3]


@pytest.mark.parametrize("name", ANALYZERS)
def test_lists_and_segments_are_measured_where_they_were_asked_for(rig):
    for azimuth_deg, sweep in ((20, LISTED), (50, SEGMENTED), (70, SWEEP)):
        read_back = rig.bench.analyzer.configure(sweep)
        np.testing.assert_allclose(read_back.frequencies_hz, sweep.frequencies_hz, rtol=0, atol=1)
        rig.turn(azimuth_deg)
        rig.assert_measures(sweep)


def other_model(monkeypatch, folder, driver, simulator):
    monkeypatch.setitem(SIMULATORS["vna"], driver, f"sim_backends.instruments.{simulator}")
    return open_rig(folder, vna__driver=driver)


@pytest.mark.parametrize("power_dbm", [-10, -45, 0, -15])
def test_an_e5062a_reaches_low_powers_through_its_attenuator(monkeypatch, tmp_path, power_dbm):
    with other_model(monkeypatch, tmp_path, "ena", "ena:SimulatedE5062A") as rig:
        rig.chamber.select_receiver("horizontal")
        sweep = SWEEP.model_copy(update={"power_dbm": power_dbm, "averages": 3})
        assert rig.bench.analyzer.configure(sweep).power_dbm == power_dbm
        for azimuth_deg in (20, 50):
            rig.turn(azimuth_deg)
            rig.assert_measures()
        assert rig.simulator("vna").sweeper.triggers == 6


def test_an_e5080_is_asked_for_its_measurements_by_number(monkeypatch, tmp_path):
    with other_model(monkeypatch, tmp_path, "pna", "pna:SimulatedE5080") as rig:
        rig.chamber.select_receiver("horizontal")
        rig.turn(40)
        rig.bench.analyzer.configure(SWEEP)
        _, reflection = rig.bench.analyzer.measure_many(["S21", "S11"])
        assert_same_trace(reflection, true_trace(rig.chamber, SWEEP.frequencies_hz, "S11"))


@pytest.mark.parametrize("name", ["znb"])
def test_a_znbs_screen_stays_on(rig):
    rig.bench.analyzer.configure(SWEEP)
    assert rig.simulator("vna").screen_is_on


@pytest.mark.parametrize("name", ["nanovna"])
class TestNanoVna:
    def test_it_starts_though_its_owners_sweep_outlasts_the_timeout(self, rig):
        def time_out(client, message, answer):
            start_s, reply = rig.chamber.clock.now(), answer(message)
            if rig.chamber.clock.now() - start_s > 5 and not message.startswith(b"scan"):
                raise ConnectionError
            client.sendall(reply)

        rig.simulator("vna").answer(b"bandwidth 399")
        rig.server("vna").tamper = time_out
        rig.bench.analyzer.configure(SWEEP)
        rig.assert_measures()

    def test_its_bandwidth_sweep_and_delay_are_put_back(self, rig):
        simulator = rig.simulator("vna")
        simulator.answer(b"edelay 120")
        before = [simulator.answer(query) for query in (b"bandwidth", b"sweep", b"edelay")]
        rig.bench.analyzer.configure(SWEEP.model_copy(update={"if_bandwidth_hz": 30.0}))
        rig.bench.analyzer.close()
        assert [simulator.answer(query) for query in (b"bandwidth", b"sweep", b"edelay")] == before

    def test_a_bandwidth_of_24_hz_is_the_same_each_time(self, rig):
        sweep = SWEEP.model_copy(update={"if_bandwidth_hz": 24.0})
        replies = set()
        for _ in range(4):
            rig.bench.analyzer.configure(sweep)
            replies.add(rig.simulator("vna").answer(b"bandwidth"))
        assert replies == {b"bandwidth\r\nbandwidth 166 (23Hz)\r\nch> "}


@pytest.mark.parametrize("name", ["nanovna2"])
def test_a_nanovna_v2_that_is_not_emptied_gives_old_records(rig):
    rig.bench.analyzer.configure(SWEEP)
    before = rig.bench.analyzer.measure("S21")
    rig.turn(80)
    record = rig.simulator("vna").answer(b"\x18\x30\x01")
    reference, _, through = np.frombuffer(record[:24], "<i4").astype(float).view(complex)
    assert through / reference == pytest.approx(before[record[24]])
    rig.assert_measures()


@pytest.mark.parametrize("name", ["pna", "nanovna2"])
def test_more_frequencies_than_the_simulator_solves_are_refused_at_once(hil, tmp_path, name):
    lab = make_lab(tmp_path, {"vna.driver": name}, {"sweep.points": 100_001})
    done = hil("run", *lab.arguments)
    assert done.code == 2 and re.search("refuses points = 100001|at most 10,001 freq", done.err)
