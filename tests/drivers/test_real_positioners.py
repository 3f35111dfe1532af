"""What real controllers do that a tidy simulator would not: wrap, round, restart and run away."""

from contextlib import closing, contextmanager

import numpy as np
import pytest

from drivers import Connection, UnsafeToRetryError
from drivers.positioners.grbl import Grbl
from drivers.positioners.rotctld import Rotctld
from drivers.stage import Axis, Stage
from hil.errors import HilWarning, InstrumentError
from sim_backends.clock import VirtualClock
from tests.drivers.hamlib import Gs232, behind_hamlib
from tests.drivers.rigs import POSITIONERS, Spoiler, open_rig

WIRED = [name for name in POSITIONERS if name != "manual"]


@contextmanager
def yaesu(start_deg, offset_deg=0.0):
    """A stage whose azimuth is a GS-232B behind Hamlib, and that rotator."""
    rotator = Gs232(clock := VirtualClock(), start_deg)
    axis = Axis("positioner", "azimuth", "deg", (-90, 90), 6, 0.5, offset_deg)
    with behind_hamlib(rotator) as address:
        connection = Connection("positioner", address, clock=clock, channels=("azimuth",))
        with closing(Rotctld(connection, Rotctld.Options())) as driver:
            yield Stage({"azimuth": axis}, {"positioner": driver}, clock), rotator, clock


@pytest.mark.parametrize("start_deg", [0, 20])
def test_a_gs232_sent_below_zero_is_stopped_within_five_degrees(start_deg):
    with yaesu(start_deg) as (stage, rotator, clock):
        assert stage.controller_limits()["azimuth"][0] == -180  # so nothing warns of it beforehand
        with pytest.raises(UnsafeToRetryError, match=r"GS-232.*azimuth\.offset_deg = 90"):
            stage.move({"azimuth": -10.0})
        clock.sleep(100)
        assert 0 < rotator.azimuth - start_deg < 5


def test_the_offset_that_the_message_gives_cures_it():
    with yaesu(90, offset_deg=90) as (stage, rotator, _):
        assert stage.move({"azimuth": -10.0}) == {"azimuth": -10}
        assert rotator.azimuth == pytest.approx(80, abs=0.5)


def rotator_rig(folder, **axis):
    azimuth = {"channel": "azimuth", "limits_deg": [-180, 180], **axis}
    roll = {"channel": "elevation", "limits_deg": [-180, 180]}
    return open_rig(folder, positioner__axes={"azimuth": azimuth, "roll": roll})


def count(rig):
    return rig.chamber.motors["azimuth"].count


@pytest.mark.parametrize("name", WIRED)
def test_an_axis_that_runs_away_is_stopped_even_if_nobody_waits_for_it(tmp_path, name):
    with open_rig(tmp_path, positioner=POSITIONERS[name]) as rig:
        rig.chamber.motors["azimuth"].miswired = True
        with pytest.raises(UnsafeToRetryError, match=r"going away from 40.*motor and its encoder"):
            rig.bench.stage.start_move({"azimuth": 40.0})
        rig.chamber.clock.sleep(100)
        assert -5 < count(rig) < 0


def test_an_axis_that_overruns_its_limit_is_stopped(tmp_path):
    with rotator_rig(tmp_path, limits_deg=[-30, 30], speed_deg_s=3) as rig:
        rig.bench.stage.start_move({"azimuth": 30.0})
        rig.chamber.motors["azimuth"].move_to(1000)
        with pytest.raises(UnsafeToRetryError, match="beyond its limits of -30 to 30"):
            rig.bench.stage.move({"azimuth": 30.0})
        rig.chamber.clock.sleep(100)
        assert count(rig) < 32


def test_an_axis_that_starts_outside_its_limits_may_come_back(tmp_path):
    with rotator_rig(tmp_path, limits_deg=[-30, 30]) as rig:
        rig.turn(50)
        assert rig.bench.stage.move({"azimuth": 10.0})["azimuth"] == 10


def test_one_wild_reading_costs_a_retry_and_no_more(tmp_path):
    def wild(reply):
        return b"get_pos:\nAzimuth: -77.00\nElevation: 0.00\nRPRT 0\n"

    with rotator_rig(tmp_path) as rig:
        rig.bench.stage.start_move({"azimuth": 30.0})
        rig.server("positioner").tamper = Spoiler(3, wild)
        with pytest.warns(HilWarning, match="one reading"):
            rig.bench.retrying(lambda: rig.bench.stage.move({"azimuth": 30.0}))
        assert count(rig) == 30


@pytest.mark.parametrize("limits_deg", [[-180, 180], [0, 360], [-200, 400]])
@pytest.mark.parametrize("wraps", [False, True])
def test_readings_are_put_on_the_turn_that_the_axis_is_on(tmp_path, limits_deg, wraps):
    low, high = limits_deg
    with rotator_rig(tmp_path, limits_deg=limits_deg, speed_deg_s=30) as rig:
        rig.simulator("positioner").wraps_readings = wraps
        for target in (high, low, low + 10, high - 0.1, 5, low, high):
            rig.bench.stage.start_move({"azimuth": target})
            rig.chamber.clock.sleep(100 * (target == low))  # nobody looks on the way down
            assert rig.bench.stage.move({"azimuth": target})["azimuth"] == pytest.approx(target)
            assert count(rig) == pytest.approx(target)


def test_a_table_that_stays_at_359_9_has_reached_zero(tmp_path):
    with rotator_rig(tmp_path, limits_deg=[0, 360]) as rig:
        rig.turn(-0.1)
        rig.chamber.motors["azimuth"].dead_band = 0.2
        rig.simulator("positioner").wraps_readings = True
        assert rig.bench.stage.move({"azimuth": 0.0})["azimuth"] == pytest.approx(-0.1)
        assert rig.bench.stage.move({"azimuth": 5.0})["azimuth"] == 5


def test_a_continuous_table_may_take_the_short_way(tmp_path):
    with rotator_rig(tmp_path, limits_deg=[0, 360], continuous=True) as rig:
        stage = rig.bench.stage
        rig.simulator("positioner").wraps_readings = True
        stage.move({"azimuth": 340.0})
        motor = rig.chamber.motors["azimuth"]
        motor.move_to = lambda target: type(motor).move_to(motor, target + 360)
        assert stage.move({"azimuth": 10.0})["azimuth"] == 10
        assert count(rig) == 370


def test_an_axis_exactly_at_its_tolerance_has_arrived(tmp_path):
    with rotator_rig(tmp_path) as rig:
        rig.turn(20.1)
        rig.chamber.motors["azimuth"].dead_band = 0.2
        assert rig.bench.stage.move({"azimuth": 20.0})["azimuth"] == 20.1


@pytest.mark.parametrize("flaw", ["whole degrees", "dead band"])
def test_a_target_finer_than_the_controller_names_the_tolerance_that_it_needs(tmp_path, flaw):
    def move(tolerance_deg):
        with rotator_rig(tmp_path, tolerance_deg=tolerance_deg) as rig:
            rig.turn(2)
            rig.simulator("positioner").resolution_deg = float(flaw == "whole degrees")
            rig.chamber.motors["azimuth"].dead_band = 0.6 * (flaw == "dead band")
            return rig.bench.stage.move({"azimuth": 2.5})["azimuth"]

    with pytest.raises(InstrumentError, match=r"azimuth\.tolerance_deg from 0\.1 to at least 0\.5"):
        move(0.1)
    assert move(0.5) == 2


@pytest.mark.parametrize("bogus", [-3.5, 4.2e9, float("nan")])
def test_the_elevation_of_a_rotator_that_has_none_blocks_no_move(tmp_path, bogus):
    axes = {"azimuth": {"channel": "azimuth", "limits_deg": [-180, 180]}}
    with open_rig(tmp_path, positioner__axes=axes, range__mount="turntable") as rig:
        rig.simulator("positioner").absent_reading = bogus
        assert rig.bench.stage.move({"azimuth": 12.0})["azimuth"] == 12


@pytest.fixture
def grbl(tmp_path):
    with open_rig(tmp_path, positioner={**POSITIONERS["grbl"], "timeout_s": 0.5}) as rig:
        rig.simulator("positioner").restarts_on_connection = True
        yield rig


@pytest.mark.parametrize(
    "spoil",
    [lambda reply: b"<Jo\xff|MP\r\n", lambda reply: reply[:9], lambda reply: b"ok\r\n" + reply],
)
def test_a_garbled_status_line_does_not_restart_an_arduino(grbl, spoil):
    grbl.bench.stage.move({"azimuth": 30.0})
    grbl.server("positioner").tamper = Spoiler(2, spoil)
    with pytest.warns(HilWarning, match="trying again"):
        grbl.bench.retrying(lambda: grbl.bench.stage.move({"azimuth": 40.0}))
    assert count(grbl) == 40


def test_an_interrupt_stops_grbl_without_restarting_it(grbl):
    def interrupt(name, direction, data):
        if direction == "<" and data.startswith(b"<Jog") and not struck:
            struck.append(data)
            raise KeyboardInterrupt

    struck, address = [], grbl.server("positioner").address
    connection = Connection("p", address, clock=grbl.bench.clock, log=interrupt)
    with closing(Grbl(connection, Grbl.Options())) as driver:
        driver.read_position()
        driver.start_move({"X": 90})
        grbl.bench.clock.sleep(5)
        with pytest.raises(KeyboardInterrupt):
            driver.read_position()
        driver.stop()
        assert driver.read_position()["X"] == pytest.approx(count(grbl), abs=1e-3)
        assert 30 <= count(grbl) < 32


def test_grbl_is_asked_for_at_most_five_reports_a_second(grbl):
    times_s = []

    def note(client, message, answer):
        times_s.extend([grbl.bench.clock.now()] * (message == b"?"))
        client.sendall(answer(message))

    grbl.server("positioner").tamper = note
    for target in (1.0, 1.2, 20.0):
        grbl.bench.stage.move({"azimuth": target})
    assert np.diff(times_s).min() > 0.199


def test_the_first_moves_deadline_counts_from_where_homing_ends(tmp_path):
    with open_rig(tmp_path, positioner={**POSITIONERS["grbl"], "options": {"home": True}}) as rig:
        rig.turn(170)
        assert rig.bench.stage.move({"azimuth": 170.0})["azimuth"] == 170


@pytest.mark.parametrize("home", [False, True])
def test_a_restart_on_opening_leaves_axes_unreferenced_unless_they_will_home(grbl, home, recwarn):
    address = f"ASRLsocket://127.0.0.1:{grbl.server('positioner').port}::INSTR"
    connection = Connection("positioner", address, clock=grbl.bench.clock)
    with closing(Grbl(connection, Grbl.Options(home=home))) as driver:
        stage = Stage(grbl.bench.file.axes, {"positioner": driver}, grbl.bench.clock)
        stage.read_position()
        assert stage.unreferenced_axes() == ([] if home else ["azimuth", "roll"])


def test_grbls_travel_is_positive_where_its_build_and_homing_direction_say_so(grbl):
    simulator, driver = grbl.simulator("positioner"), grbl.bench.instruments["positioner"]
    simulator.settings |= {20: 1, 23: 0b001}
    assert driver.read_limits()["X"] == (-200, 0)
    simulator.build_options = "VZ"
    assert driver.read_limits() == {"X": (0, 200), "Y": (-200, 0), "Z": (-200, 0)}
    assert grbl.bench.stage.move({"azimuth": 15.0, "roll": -5.0}) == {"azimuth": 15, "roll": -5}
