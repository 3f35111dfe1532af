"""The contract that every switch driver keeps."""

from contextlib import closing

import pytest

from drivers import Connection
from drivers.registry import DRIVERS, find_driver
from hil.errors import InputError, InstrumentError
from tests.drivers.rigs import SWITCHES, open_rig

WIRED = ["scpi", "minicircuits"]


@pytest.fixture(params=SWITCHES)
def name(request):
    return request.param


@pytest.fixture
def rig(name, tmp_path):
    with open_rig(tmp_path, switch=SWITCHES[name]) as rig:
        yield rig


def select(rig, leg, destination):
    others = [channel for to, channel in leg.channels.items() if to != destination]
    rig.bench.instruments["switch"].select(leg.channels[destination], others)


def test_the_contract_covers_every_driver():
    assert {*SWITCHES} == {*DRIVERS["switch"]}


def test_each_path_is_made_and_settled_on_return(rig):
    assert rig.bench.instruments["switch"].identify()
    for port, receiver in ((1, "horizontal"), (3, "vertical"), (2, "vertical"), (4, "horizontal")):
        select(rig, rig.bench.file.port_leg, port)
        assert rig.chamber.snapshot().port == port
        select(rig, rig.bench.file.receiver_leg, receiver)
        state = rig.chamber.snapshot()
        assert (state.port, state.receiver) == (port, receiver)


@pytest.mark.parametrize("name", WIRED)
def test_a_stuck_relay_is_a_fault(rig):
    rig.simulator("switch").stuck = True
    with pytest.raises(InstrumentError, match=r"after closing 101|refused"):
        select(rig, rig.bench.file.port_leg, 1)


@pytest.mark.parametrize(("name", "channel"), [("scpi", "999"), ("minicircuits", "SP6TB:1")])
def test_a_channel_that_it_lacks_is_reported_in_its_own_words(rig, channel):
    with pytest.raises(InstrumentError, match=r"out of range|Unrecognized"):
        rig.bench.instruments["switch"].select(channel, [])


def test_commands_can_be_given_as_templates(tmp_path):
    options = {"open_command": "ROUT:OPEN (@{channel})", "closed_query": ""}
    with open_rig(tmp_path, switch__options=options) as rig:
        select(rig, rig.bench.file.port_leg, 2)
        assert rig.chamber.snapshot().port == 2
    assert [data for _, data in rig.sent[1:3]] == [
        b"ROUT:OPEN (@101,103,104)\n",
        b"ROUT:CLOS (@102)\n",
    ]


def test_a_person_is_asked_only_for_changes():
    asked, driver = [], find_driver("switch", "manual")
    manual = driver(Connection("switch", "", ask=asked.append), driver.Options())
    for channel, other in (("J1", "J2"), ("H", "V"), ("J1", "J2"), ("J2", "J1"), ("J1", "J2")):
        manual.select(channel, [other])
    assert [sentence.split()[4] for sentence in asked] == ["J1,", "H,", "J2,", "J1,"]


HOSTILE = ["101);*RST;(@102", "101\n*RST", "A:1\r\nSETB=1", "A:1;SETB=1", "101 ", "1०1", "A:1\n"]


@pytest.mark.parametrize("name", WIRED)
def test_a_channel_cannot_add_a_command(rig):
    for text in HOSTILE:
        with pytest.raises(InputError):
            rig.bench.instruments["switch"].select(text, [])
    assert rig.sent == []


@pytest.mark.parametrize("text", HOSTILE)
@pytest.mark.parametrize("key", ["switch__ports", "positioner__axes__roll__channel"])
def test_a_bench_file_cannot_smuggle_a_command_in_a_channel(tmp_path, key, text):
    value = [text, 102, 103, 104] if key == "switch__ports" else text
    with (
        pytest.raises(InputError, match=key.rpartition("_")[2]),
        open_rig(tmp_path, **{key: value}),
    ):
        pass


def test_a_template_stays_one_message(tmp_path):
    with open_rig(
        tmp_path, switch__options={"close_command": "ROUT:CLOS (@{channel})\n*RST"}
    ) as rig:
        with pytest.raises(InputError, match="one line"):
            select(rig, rig.bench.file.port_leg, 1)
        assert rig.sent == []


def test_no_other_option_of_these_drivers_is_free_text():
    free_text = {
        (name, key)
        for role in ("vna", "positioner", "switch")
        for name in DRIVERS[role]
        for key, field in find_driver(role, name).Options.model_fields.items()
        if "str" in str(field.annotation) and key != "recall"  # which has a pattern
    }
    assert free_text == {("scpi", key) for key in ("close_command", "open_command", "closed_query")}


def test_a_modular_rack_names_its_switches_by_window_and_letter(tmp_path):
    probe = {"horizontal": "SPDT:1A:1", "vertical": "SPDT:1A:2"}
    with open_rig(tmp_path, switch={**SWITCHES["minicircuits"], "probe": probe}) as rig:
        rig.bench.instruments["switch"].select("SPDT:1A:1", ["SPDT:1A:2"])
        assert rig.chamber.snapshot().receiver == "horizontal"


def test_a_scpi_switch_on_a_serial_port_gets_its_baud_rate(tmp_path):
    with open_rig(tmp_path) as rig:
        driver = find_driver("switch", "scpi")
        address = f"ASRLsocket://127.0.0.1:{rig.server('switch').port}::INSTR"
        switch = driver(Connection("switch", address), driver.Options(baud_rate=57_600))
        with closing(switch):
            assert "multiplexer" in switch.identify()
            assert switch._link._port.resource.baud_rate == 57_600
