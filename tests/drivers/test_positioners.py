"""The contract that every positioner driver keeps, and what each controller adds to it."""

import itertools
import math
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass

import pytest

from drivers import Connection, UnsafeToRetryError
from drivers.registry import DRIVERS, find_driver
from hil.clock import RealClock
from hil.errors import InputError, InstrumentError
from tests.drivers.hamlib import hamlib
from tests.drivers.rigs import POSITIONERS, Spoiler, change_a_digit, open_rig

WIDE = "--set-conf=min_az=-180,max_az=180,min_el=-180,max_el=180"
WIRED = [name for name in POSITIONERS if name != "manual"]


@dataclass
class Subject:
    driver: object
    channel: str
    clock: object

    def position(self):
        return self.driver.read_position()[self.channel]

    def go(self, target):
        self.driver.start_move({self.channel: target})
        for _ in range(200):
            if abs(self.position() - target) < 0.006 and not self.driver.is_busy():
                return
            self.clock.sleep(0.05)
        raise AssertionError(f"at {self.position()} instead of {target}")


@pytest.fixture(params=[*POSITIONERS, "hamlib"])
def subject(request, tmp_path):
    with ExitStack() as stack:
        if request.param == "hamlib":
            driver = find_driver("positioner", "rotctld")
            connection = Connection("positioner", stack.enter_context(hamlib("-m1", WIDE)))
            opened = stack.enter_context(closing(driver(connection, driver.Options())))
            yield Subject(opened, "azimuth", RealClock())
        else:
            bench = stack.enter_context(
                open_rig(tmp_path, positioner=POSITIONERS[request.param])
            ).bench
            channel = bench.file.axes["azimuth"].channel
            yield Subject(bench.instruments["positioner"], channel, bench.clock)


@pytest.fixture(params=POSITIONERS)
def name(request):
    return request.param


@pytest.fixture
def rig(name, tmp_path):
    with open_rig(tmp_path, positioner=POSITIONERS[name]) as rig:
        yield rig


def pose(rig):
    return {name: motor.true_position() for name, motor in rig.chamber.motors.items()}


def test_the_contract_covers_every_driver():
    assert {*POSITIONERS} == {*DRIVERS["positioner"]}


def test_it_identifies_itself_and_reports_its_travel(subject):
    assert subject.driver.identify()
    end = math.inf if subject.channel in ("X", "table") else 180  # GRBL and a person do not tell
    assert subject.driver.read_limits()[subject.channel] == (-end, end)
    assert subject.position() == 0


def test_it_goes_both_ways_and_leaves_other_channels_alone(subject):
    for target in (0.7, -0.3):
        subject.go(target)
    others = {**subject.driver.read_position(), subject.channel: 0}
    assert not any(others.values())


def test_it_stops_on_the_way_and_can_go_on(subject):
    subject.driver.start_move({subject.channel: 90})
    subject.clock.sleep(0.1)
    subject.driver.stop()
    stopped_at = subject.position()
    subject.clock.sleep(0.1)
    assert subject.position() == stopped_at < 45
    assert not subject.driver.is_busy()
    subject.go(0.5)


def test_it_refuses_nan_and_unknown_channels(subject):
    for targets in ({subject.channel: math.nan}, {"Q\nP 90 0": 1.0}):
        with pytest.raises(InputError):
            subject.driver.start_move(targets)
    assert subject.position() == 0


@pytest.mark.parametrize("subject", ["rotctld", "emcenter", "ets2090", "hamlib"], indirect=True)
def test_a_move_that_the_controller_refuses_is_a_fault(subject):
    with pytest.raises(InstrumentError, match="refused"):
        subject.driver.start_move({subject.channel: 500})
    subject.go(0.2)


def test_a_scan_in_tenths_of_a_degree_reaches_every_angle(rig):
    for tenths in range(-5, 16):
        targets = {"azimuth": tenths / 10, "roll": 30.0}
        assert rig.bench.stage.move(targets) == pytest.approx(targets, abs=1e-6)
        assert pose(rig) == pytest.approx(targets, abs=1e-6)


@pytest.mark.parametrize("name", WIRED)
def test_a_stalled_axis_ends_in_an_error(rig):
    rig.chamber.motors["azimuth"].stalled = True
    with pytest.raises(InstrumentError, match=r"stalled|not moving"):
        rig.bench.stage.move({"azimuth": 10.0})


@pytest.mark.parametrize("name", WIRED)
@pytest.mark.parametrize(
    "spoil", [change_a_digit, lambda reply: reply * 2, lambda reply: reply[1:]]
)
def test_no_spoilt_reply_leaves_an_axis_in_the_wrong_place(tmp_path, name, spoil):
    table = POSITIONERS[name] if name == "ets2090" else {**POSITIONERS[name], "timeout_s": 0.3}
    for index in itertools.count():
        with open_rig(tmp_path, positioner=table) as rig, suppress(UnsafeToRetryError):
            rig.bench.on_retry = lambda problem: None
            rig.server("positioner").tamper = spoiler = Spoiler(index, spoil)
            rig.bench.retrying(lambda: rig.bench.stage.move({"azimuth": 0.6}))
            assert pose(rig) == pytest.approx({"azimuth": 0.6, "roll": 0})
        if not spoiler.has_struck:
            break
    assert index > 4


@pytest.mark.parametrize("name", ["grbl", "ets2090", "emcenter"])
def test_a_limit_alarm_needs_a_person(rig):
    rig.bench.stage.start_move({"azimuth": 90.0})
    rig.simulator("positioner").alarm()
    with pytest.raises(UnsafeToRetryError, match="limit"):
        rig.bench.stage.move({"azimuth": 90.0})
    rig.bench.make_safe()


@pytest.mark.parametrize("name", ["rotctld"])
def test_an_older_hamlib_gives_its_limits_as_bare_numbers(rig):
    bare = b"1\n1\n-180.000000\n450.000000\n0.000000\n90.000000\n0\n"
    rig.server("positioner").tamper = lambda client, message, answer: client.sendall(
        bare if b"dump_state" in message else answer(message)
    )
    assert rig.bench.stage.controller_limits()["roll"] == (0, 90)
    assert rig.bench.stage.move({"roll": 3.0})["roll"] == 3


def test_a_slow_person_is_no_stall_of_the_motor_beside_them(tmp_path):
    motor = {"driver": "rotctld", "axes": {"azimuth": POSITIONERS["rotctld"]["axes"]["azimuth"]}}
    hand = {"driver": "manual", "axes": {"roll": POSITIONERS["manual"]["axes"]["roll"]}}
    with open_rig(tmp_path, positioner=[hand, motor], simulation__swap_s=600) as rig:
        rig.bench.stage.move({"azimuth": 1.004, "roll": 2.0})
        assert pose(rig) == pytest.approx({"azimuth": 1.004, "roll": 2})


@pytest.mark.parametrize("name", ["ets2090"])
def test_a_2090_that_has_restarted_is_given_its_decimals_back(rig):
    rig.bench.stage.move({"azimuth": 1.0})
    rig.simulator("positioner").reset()
    with pytest.warns(UserWarning, match="not a position"):
        rig.bench.retrying(lambda: rig.bench.stage.move({"azimuth": 2.5}))
    assert pose(rig)["azimuth"] == 2.5


@pytest.mark.parametrize("name", ["grbl"])
class TestGrbl:
    def test_running_into_a_limit_switch_needs_a_person(self, rig):
        driver = rig.bench.instruments["positioner"]
        driver.start_move({"X": 200})
        rig.chamber.clock.sleep(31)
        with pytest.raises(UnsafeToRetryError, match="hit a limit switch"):
            driver.read_position()

    @pytest.mark.parametrize("banner_lost", [False, True])
    def test_a_restart_is_never_taken_for_a_move_to_zero(self, rig, banner_lost):
        rig.bench.stage.move({"azimuth": 30.0})
        rig.simulator("positioner").reset()
        if banner_lost:
            rig.simulator("positioner").answer(b"?")
            rig.bench.instruments["positioner"].close()
        for _ in range(2):
            with pytest.raises(UnsafeToRetryError, match="lost its position"):
                rig.bench.stage.move({"azimuth": 40.0})
        assert pose(rig)["azimuth"] == 30

    def test_a_dropped_link_in_mid_move_loses_nothing(self, rig):
        rig.bench.stage.start_move({"azimuth": 30.0})
        rig.bench.instruments["positioner"].close()
        rig.chamber.clock.sleep(2)
        assert rig.bench.stage.move({"azimuth": 30.0})["azimuth"] == 30

    @pytest.mark.parametrize("setting", [b"$10=1", b"$13=1"])
    def test_it_reads_machine_positions_and_inches(self, rig, setting):
        assert rig.simulator("positioner").answer(setting).endswith(b"ok\r\n")
        assert rig.bench.stage.move({"azimuth": 12.0})["azimuth"] == pytest.approx(12, abs=0.003)

    def test_a_restart_on_opening_a_serial_port_is_pointed_out(self, rig):
        driver, port = find_driver("positioner", "grbl"), rig.server("positioner").port
        address = f"ASRLsocket://127.0.0.1:{port}::INSTR"
        with closing(
            driver(Connection("p", address, clock=rig.bench.clock), driver.Options())
        ) as grbl:
            with pytest.warns(UserWarning, match="takes where it stands as zero"):
                grbl.identify()
            Subject(grbl, "X", rig.bench.clock).go(1.5)
        assert rig.chamber.motors["azimuth"].count == 1.5

    def test_soft_limits_are_reported(self, rig):
        rig.simulator("positioner").settings[20] = 1
        assert rig.bench.instruments["positioner"].read_limits()["X"] == (-200, 0)

    def test_it_homes_before_its_first_move_when_asked(self, tmp_path, name):
        with open_rig(tmp_path, positioner={**POSITIONERS[name], "options": {"home": True}}) as rig:
            rig.turn(25)
            rig.simulator("positioner").reset()
            rig.bench.stage.read_position()
            assert pose(rig)["azimuth"] == 25
            rig.bench.stage.move({"azimuth": 10.0})
            assert pose(rig)["azimuth"] == 10

    def test_it_drives_a_slider_in_millimetres(self, tmp_path, name):
        slider = {"driver": name, "axes": {"rx_x": {"channel": "Z", "limits_m": [0, 0.2]}}}
        with open_rig(tmp_path, positioner=[POSITIONERS["rotctld"], slider]) as rig:
            rig.bench.stage.move({"rx_x": 0.0125, "azimuth": 5.0})
            assert pose(rig) == pytest.approx({"rx_x": 0.0125, "azimuth": 5, "roll": 0})
            assert any(b" Z12.5000 " in data for _, data in rig.sent)


def test_a_person_is_asked_once_for_each_change():
    asked, driver = [], find_driver("positioner", "manual")
    manual = driver(
        Connection("p", "", ask=asked.append, channels=("table", "head")), driver.Options()
    )
    for targets in (
        {"table": 0, "head": 7.5},
        {"table": 0, "head": 7.5},
        {"table": -5, "head": 7.5},
    ):
        manual.start_move(targets)
        assert manual.read_position() == targets
    assert asked == [
        "Set table to 0 and head to 7.5, and step away.",
        "Set table to -5, and step away.",
    ]


@pytest.mark.parametrize(("name", "cure"), [("ets2090", '"turntable"'), ("emcenter", '"1A"')])
def test_a_channel_that_the_controller_cannot_have_is_named(tmp_path, name, cure):
    with pytest.raises(InputError, match=cure), open_rig(tmp_path, positioner__driver=name):
        pass
