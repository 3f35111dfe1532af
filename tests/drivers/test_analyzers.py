"""The contract that every analyser driver keeps."""

import itertools
import time
from contextlib import closing

import numpy as np
import pytest

from drivers import Connection, Link
from drivers.analyzers.identity import driver_for
from drivers.registry import DRIVERS, find_driver
from hil.errors import InputError, InstrumentError
from tests.drivers.rigs import (
    ANALYZERS,
    POCKET,
    SCPI,
    SWEEP,
    Spoiler,
    assert_same_trace,
    change_a_digit,
    open_rig,
    true_trace,
)

POWERED = [name for name in ANALYZERS if name not in POCKET]


def changed(**settings):
    return SWEEP.model_copy(update=settings)


@pytest.fixture(params=ANALYZERS)
def name(request):
    return request.param


@pytest.fixture
def rig(name, tmp_path):
    with open_rig(tmp_path, vna__driver=name) as rig:
        rig.chamber.select_receiver("horizontal")
        rig.turn(40)
        yield rig


def test_the_contract_covers_every_driver():
    assert {*ANALYZERS, "auto", "zna", "hp8720", "litevna"} == {*DRIVERS["vna"]}


def test_it_reads_raw_data_whatever_state_the_analyser_was_left_in(rig, name):
    assert rig.simulator("vna").sweeper.corrected or name == "nanovna2"
    read_back = rig.bench.analyzer.configure(SWEEP)
    assert np.array_equal(read_back.frequencies_hz, SWEEP.frequencies_hz)
    assert read_back.if_bandwidth_hz == (None if name == "nanovna2" else 1000)
    assert read_back.power_dbm == (None if name in POCKET else -10)
    for parameter in ("S21", "S11", "S21") + ("S22", "S12") * (name not in POCKET):
        rig.assert_measures(parameter=parameter)


@pytest.mark.parametrize("averages", [1, 4])
def test_every_sweep_begins_after_the_bench_has_settled(rig, averages):
    rig.bench.analyzer.configure(changed(averages=averages))
    for azimuth_deg in (40, 70, 20):
        rig.turn(azimuth_deg)
        rig.assert_measures()


def test_sixteen_averages_quarter_the_noise(name, tmp_path):
    with open_rig(tmp_path, vna__driver=name, simulation__noise_dbm_hz=-100) as rig:
        rig.chamber.select_receiver("horizontal")
        sweep = changed(points=101, averages=16)
        rig.bench.analyzer.configure(sweep)
        error = rig.bench.analyzer.measure("S21") - true_trace(rig.chamber, sweep.frequencies_hz)
    one_sweep = 10 ** ((-100 + 30 + 10) / 20)  # 1 kHz wide, against a source of -10 dBm
    assert np.sqrt(np.mean(np.abs(error) ** 2)) == pytest.approx(one_sweep / 4, rel=0.2)


@pytest.mark.parametrize("sweep", [changed(points=1, stop_hz=1.5e9), changed(points=104)])
def test_it_measures_one_frequency_and_more_than_one_scan_holds(rig, name, sweep):
    slack_hz = sweep.points / 2 if name == "nanovna2" else 1  # its step is in whole hertz
    read_back = rig.bench.analyzer.configure(sweep)
    np.testing.assert_allclose(
        read_back.frequencies_hz, sweep.frequencies_hz, rtol=0, atol=slack_hz
    )
    rig.assert_measures(read_back)


def test_a_sweep_beyond_its_range_is_the_users_to_change(rig):
    with pytest.raises(InputError, match=r"covers|frequency range is invalid|set stop_hz to"):
        rig.bench.analyzer.configure(changed(stop_hz=90e9))


@pytest.mark.parametrize("name", POWERED)
def test_a_power_that_it_refuses_or_clamps_is_named(rig, name):
    with pytest.raises(InputError, match="power_dbm"):
        rig.bench.analyzer.configure(changed(power_dbm=-90))
    assert name in ("librevna", "fieldfox", "anritsu") or not rig.simulator("vna").sweeper.rf_on


@pytest.mark.parametrize("name", ["ena"])
def test_more_points_than_it_has_are_refused(rig):
    with pytest.raises(InputError, match="points to 10001 instead of 30001"):
        rig.bench.analyzer.configure(changed(points=30_001))


def test_the_front_panel_sweeps_again_afterwards(rig, name):
    rig.bench.analyzer.configure(SWEEP)
    assert not rig.simulator("vna").is_free_running
    rig.bench.analyzer.close()
    for _ in range(1000):  # a NanoVNA V2 does not answer the last command
        if not rig.simulator("vna").is_free_running:
            time.sleep(0.01)
    assert rig.simulator("vna").is_free_running
    assert name != "nanovna" or rig.simulator("vna").calibrated


@pytest.mark.parametrize("name", POWERED)
def test_rf_stays_off_after_closing(rig, name):
    analyzer, simulator = rig.bench.analyzer, rig.simulator("vna")
    analyzer.configure(SWEEP)
    analyzer.rf_off()
    analyzer.close()
    assert analyzer.can_turn_rf_off == (name != "fieldfox")
    if name in ("fieldfox", "anritsu"):
        assert not simulator.is_free_running and not getattr(simulator, "rf_in_hold", False)
    else:
        assert not simulator.sweeper.rf_on


def flip_a_bit(reply):
    return bytes([*reply[:-16], *(byte ^ 1 for byte in reply[-16:][:1]), *reply[-16:][1:]])


def survives(rig, sweep=SWEEP):
    """Configure and measure once. True if that gave the truth, False if it gave a fault."""
    try:
        read_back = rig.bench.analyzer.configure(sweep)
        trace = rig.bench.analyzer.measure("S21")
    except InstrumentError:
        return False
    assert np.array_equal(read_back.frequencies_hz, sweep.frequencies_hz)
    assert (read_back.if_bandwidth_hz or 1000, read_back.power_dbm or -10) == (1000, -10)
    assert_same_trace(trace, true_trace(rig.chamber, sweep.frequencies_hz))
    return True


def test_no_garbled_reply_that_still_parses_gives_a_wrong_number(rig, name):
    spoil = flip_a_bit if name == "nanovna2" else change_a_digit
    outcomes = []
    for index in itertools.count():
        rig.server("vna").tamper = spoiler = Spoiler(index, spoil)
        outcomes.append(survives(rig))
        if not spoiler.has_struck:
            break
    assert outcomes[-1]
    assert outcomes.count(False) > 3


@pytest.mark.parametrize(
    ("name", "action"), [*((name, "reset") for name in ANALYZERS), ("ena", "preset")]
)
def test_a_reset_before_any_message_gives_no_wrong_point(rig, action):
    simulator, outcomes = rig.simulator("vna"), []

    def tamper(client, message, answer):
        if next(countdown) == 0:
            getattr(simulator, action)()
        if not (reply := answer(message)) and b"?" in message:
            raise ConnectionError  # spares the test the driver's timeout
        client.sendall(reply)

    rig.server("vna").tamper = tamper
    for index in itertools.count():
        countdown = itertools.count(index, -1)
        outcomes.append(survives(rig))
        if next(countdown) >= 0:
            break
    assert outcomes[-1]
    assert outcomes.count(False) > 5


@pytest.mark.parametrize("name", SCPI)
def test_a_preset_to_the_same_number_of_points_is_noticed(rig):
    rig.bench.analyzer.configure(changed(points=201))
    simulator = rig.simulator("vna")

    def preset_after_the_sweep(client, message, answer):
        client.sendall(answer(message))
        if b"*OPC?" in message:
            simulator.preset()

    rig.server("vna").tamper = preset_after_the_sweep
    with pytest.raises(InstrumentError):
        rig.bench.analyzer.measure("S21")


@pytest.mark.parametrize("name", ANALYZERS[:-1])
def test_a_setting_changed_on_the_front_panel_is_noticed(rig):
    rig.bench.analyzer.configure(SWEEP)
    rig.simulator("vna").sweeper.if_bandwidth_hz = 2000
    with pytest.raises(InstrumentError, match="no longer has"):
        rig.bench.analyzer.measure("S21")


@pytest.mark.parametrize("name", [*SCPI[:5], "librevna", "nanovna"])
def test_a_trace_of_another_length_is_refused(rig):
    rig.bench.analyzer.configure(SWEEP)

    def drop_a_point(client, message, answer):
        reply = answer(message)
        if message.startswith(b"scan"):
            reply = reply[: reply.index(b"1700000000 ", len(message))] + b"ch> "
        elif reply.startswith(b"#"):
            reply = b"#264" + reply[-81:-17] + b"\n"
        elif b"DATA" in message:
            reply = reply.rsplit(b",", 2)[0] + b"\n"
        client.sendall(reply)

    rig.server("vna").tamper = drop_a_point
    with pytest.raises(InstrumentError, match=r"64 bytes for 10 values|numbers instead of 1[05]"):
        rig.bench.analyzer.measure("S21")


@pytest.mark.parametrize("name", POWERED)
def test_an_entry_in_the_error_queue_spoils_the_point(rig):
    rig.bench.analyzer.configure(SWEEP)
    rig.simulator("vna").queue_error(-330, "Self-test failed; source unlevelled")
    with pytest.raises(InstrumentError, match=r"(?i)source unlevelled|rejected a command"):
        rig.bench.analyzer.measure("S21")


@pytest.mark.parametrize("name", ["librevna"])
def test_an_overloaded_receiver_spoils_the_point(rig):
    rig.bench.analyzer.configure(SWEEP)
    rig.simulator("vna").overloaded = True
    with pytest.raises(InstrumentError, match="overloaded; lower power_dbm"):
        rig.bench.analyzer.measure("S21")


def deadline_s(tmp_path, monkeypatch, name, sweep, **options):
    """The longest that the driver is prepared to wait during one measurement."""
    waits, read = [], Link.read
    with open_rig(tmp_path, vna__driver=name, vna__options=options) as rig:
        rig.bench.analyzer.configure(sweep)
        monkeypatch.setattr(
            Link, "read", lambda link, s=None: waits.append(s or 0) or read(link, s)
        )
        start_s = rig.chamber.clock.now()
        rig.bench.analyzer.measure("S21")
        sweeps = sweep.averages if name in ("nanovna", "fieldfox") else 1
        return max(waits), (rig.chamber.clock.now() - start_s) / sweeps


@pytest.mark.parametrize("name", ANALYZERS[:-1])
def test_the_deadline_follows_the_sweep_time_and_averages(tmp_path, monkeypatch, name):
    slow = changed(points=51, if_bandwidth_hz=10.0, averages=10)
    allowed_s, taken_s = deadline_s(tmp_path, monkeypatch, name, slow)
    assert 5 < taken_s < allowed_s / 1.5 < 10 * taken_s


@pytest.mark.parametrize("name", ANALYZERS[:-1])
def test_the_deadline_can_be_overridden(tmp_path, monkeypatch, name):
    assert deadline_s(tmp_path, monkeypatch, name, SWEEP, sweep_timeout_s=77)[0] == 77


def connect(name, address):
    driver = find_driver("vna", name)
    return closing(driver(Connection("vna", address), driver.Options()))


@pytest.mark.parametrize("name", ANALYZERS[:-1])
def test_auto_finds_the_driver_at_a_bare_socket_address(rig):
    with connect("auto", f"127.0.0.1:{rig.server('vna').port}") as analyzer:
        assert "SIMULATED" in analyzer.identify()
        analyzer.configure(SWEEP)
        assert_same_trace(analyzer.measure("S21"), true_trace(rig.chamber, SWEEP.frequencies_hz))


@pytest.mark.parametrize("name", ["pna"])
def test_auto_names_an_instrument_that_it_does_not_know(rig):
    with connect("auto", rig.server("switch").address) as analyzer:  # noqa: SIM117
        with pytest.raises(InputError, match=r"RF multiplexer.*set driver to one of pna"):
            analyzer.identify()


@pytest.mark.parametrize("name", ["znb"])
def test_the_wrong_driver_names_the_right_one(rig):
    with connect("pna", rig.server("vna").address) as analyzer:  # noqa: SIM117
        with pytest.raises(InputError, match=r'set vna\.driver = "znb"'):
            analyzer.identify()


@pytest.mark.parametrize(
    ("identity", "driver"),
    [
        ("Keysight Technologies,N5242B,MY1,A.13", "pna"),
        ("Agilent Technologies,E8363B,MY1,A.07", "pna"),
        ("Keysight Technologies,E5080B,MY1,A.14", "pna"),
        ("Agilent Technologies,E5071C,MY46629712,B.13.30", "ena"),
        ("CMT, M5180, 23047001, 25.3.1/2", "cmt"),
        ("Rohde-Schwarz,ZNB8-4Port,1311601044100005,2.90.1.125", "znb"),
        ("Rohde&Schwarz,ZNA26-4Port,1,2.0", "znb"),
        ("Keysight Technologies,N9918A,MY1,A.11", "fieldfox"),
        ("ANRITSU,MS46122B,1,V2021.5.2", "anritsu"),
        ("HEWLETT PACKARD,8720B,0,1.01", "hp8753"),
        ("Keysight Technologies,N5182B,MY1,B.01", None),
    ],
)
def test_identities_of_real_analysers_are_recognised(identity, driver):
    assert driver_for(identity) == driver


@pytest.mark.parametrize("name", ["nanovna"])
def test_a_nanovna_works_over_a_serial_port_with_a_late_reply_waiting(rig):
    late = b"scan 1 2 2 5\r\n1 0.5 0.5 \r\n2 0.5 0.5 \r\nch> "
    rig.server("vna").tamper = Spoiler(0, lambda reply: late + reply)
    with connect("nanovna", f"ASRLsocket://127.0.0.1:{rig.server('vna').port}::INSTR") as analyzer:
        analyzer.configure(SWEEP)
        assert_same_trace(analyzer.measure("S21"), true_trace(rig.chamber, SWEEP.frequencies_hz))


@pytest.mark.parametrize("name", ["nanovna"])
def test_the_original_nanovna_firmware_gets_its_bandwidth_in_hertz(rig):
    def original(client, message, answer):
        usage = b"usage: bandwidth {1000|300|100|30|10}\r\n" * (message == b"bandwidth")
        own = message.startswith(b"bandwidth")
        client.sendall(message + b"\r\n" + usage + b"ch> " if own else answer(message))

    rig.server("vna").tamper = original
    assert rig.bench.analyzer.configure(changed(if_bandwidth_hz=250.0)).if_bandwidth_hz == 300
    assert ("vna", b"bandwidth 300\r") in rig.sent
    rig.assert_measures()
