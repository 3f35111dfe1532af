"""Other projects' drivers, unchanged, against our simulators in real time."""

import logging
import os
import select
import socket
import threading
from contextlib import closing, contextmanager, nullcontext

import numpy as np
import pytest
import pyvisa
import skrf

from experiments.bench.serve import serve_bench
from sim_backends.instruments.hp import SimulatedHp8753
from tests.benches import make_lab
from tests.drivers.buses import Vxi11, over
from tests.drivers.rigs import QUIET, assert_same_trace, true_trace

FREQUENCY = skrf.Frequency(1.5, 1.7, 11, "GHz")


@contextmanager
def served(folder, driver, bus=None):
    """The analyser's address and the chamber, which holds the probe in a dipole's beam."""
    changes = {**QUIET, "vna.driver": driver, "simulation.switch_settle_s": 0}
    with serve_bench(make_lab(folder, changes).bench) as bench:
        chamber = bench.simulation.chamber
        chamber.select_receiver("horizontal")
        chamber.motors["azimuth"].move_to(60, speed=1e9)
        chamber.clock.sleep(chamber.settings.ringing_s + 0.1)
        simulator = bench.simulation.servers["vna"].instrument
        with over(bus, simulator) if bus else nullcontext() as lan:
            yield lan.address if lan else bench.addresses["vna"], chamber
        assert not getattr(simulator, "errors", None)


@pytest.mark.parametrize("driver", ["pna", "zna", "cmt"])
def test_scikit_rf_sweeps_correctly(tmp_path, driver):
    from skrf.vi.vna.cmt.cobalt import Cobalt
    from skrf.vi.vna.keysight import PNA
    from skrf.vi.vna.rohde_schwarz import ZNA

    with served(tmp_path, driver) as (address, chamber):
        vna = {"pna": PNA, "zna": ZNA, "cmt": Cobalt}[driver](address)
        with closing(vna._resource):
            vna.timeout = 10_000
            vna.ch1.frequency = FREQUENCY
            for row, column in ((2, 1), (1, 1)):
                network = vna.ch1.get_sdata(row, column)
                np.testing.assert_allclose(network.f, FREQUENCY.f)
                truth = true_trace(chamber, FREQUENCY.f, f"S{row}{column}")
                assert_same_trace(network.s[:, 0, 0], truth)


@contextmanager
def as_serial_port(address):
    """A pseudo-terminal that leads to a simulator, for clients that need a serial port."""
    tty = pytest.importorskip("tty", reason="needs pseudo-terminals")
    ours, theirs = os.openpty()
    tty.setraw(theirs)
    done = threading.Event()

    def relay():
        while not done.is_set():
            for ready in select.select([ours, link], [], [], 0.02)[0]:
                if ready is link:
                    os.write(ours, link.recv(1024))
                else:
                    link.sendall(os.read(ours, 1024))

    with socket.create_connection(("127.0.0.1", int(address.split("::")[2]))) as link:
        thread = threading.Thread(target=relay, daemon=True)
        thread.start()
        try:
            yield f"ASRL{os.ttyname(theirs)}::INSTR"
        finally:
            done.set()
            thread.join(5)
            os.close(ours)
            os.close(theirs)


def test_the_fieldfox_of_scikit_rf_sweeps_correctly(tmp_path):
    from skrf.vi.vna.keysight import FieldFox

    with served(tmp_path, "fieldfox", Vxi11) as (address, chamber):
        vna = FieldFox(address)
        with closing(vna._resource):
            vna.timeout = 10_000
            vna.frequency = FREQUENCY
            network = vna.get_snp_network([1, 2])
        for row, column in ((2, 1), (1, 1), (2, 2)):
            truth = true_trace(chamber, network.f, f"S{row}{column}")
            assert_same_trace(network.s[:, row - 1, column - 1], truth)


@pytest.mark.parametrize("points", [11, 7])
def test_the_8720b_of_scikit_rf_sweeps_correctly(tmp_path, monkeypatch, points):
    from skrf.vi.vna.hp.hp8720b import HP8720B

    monkeypatch.setattr(SimulatedHp8753, "model", "8720B")
    with served(tmp_path, "hp8720", Vxi11) as (address, chamber):
        vna = HP8720B(address)
        with closing(vna._resource):
            vna.timeout = 10_000
            vna.set_frequency_sweep(1.5e9, 1.7e9, points)
            network = vna.get_snp_network((1,))
        assert len(network.f) == points
        assert_same_trace(network.s[:, 0, 0], true_trace(chamber, network.f, "S11"))


@pytest.mark.parametrize("driver", ["nanovna2", "litevna"])
def test_the_nanovna_v2_of_scikit_rf_sweeps_correctly(tmp_path, driver):
    from skrf.vi.vna.nanovna import NanoVNAv2

    with served(tmp_path, driver) as (address, chamber), as_serial_port(address) as port:
        vna = NanoVNAv2(port)
        with closing(vna._resource):
            vna.timeout = 10_000
            vna.frequency = FREQUENCY
            assert vna.id == "2"
            networks = vna.get_s11_s21()
        for parameter, network in zip(("S11", "S21"), networks, strict=True):
            assert_same_trace(network.s[:, 0, 0], true_trace(chamber, FREQUENCY.f, parameter))


@pytest.fixture
def pymeasure():
    return pytest.importorskip("pymeasure", reason="PyMeasure is in the test extra")


LINES = {"visa_library": "@py", "read_termination": "\n", "write_termination": "\n"}
# PyMeasure remarks on its own classes as it makes them.
own_remarks = pytest.mark.filterwarnings("ignore::FutureWarning")


@own_remarks
def test_the_8753e_of_pymeasure_sweeps_correctly(tmp_path, pymeasure):
    from pymeasure.instruments.hp import HP8753E

    with served(tmp_path, "hp8753") as (address, chamber), as_serial_port(address) as port:
        vna = HP8753E(port, timeout=10_000, **LINES)
        with closing(vna.adapter):
            vna.start_frequency, vna.stop_frequency, vna.scan_points = 1.5e9, 1.7e9, 11
            vna.measuring_parameter = "S21"
            vna.scan()
            assert_same_trace(vna.data_complex, true_trace(chamber, vna.frequencies))


@own_remarks
def test_the_anritsu_of_pymeasure_sweeps_correctly(tmp_path, pymeasure):
    """It sets the sweep up and triggers it, but has no call for a trace, so we name that query."""
    from pymeasure.instruments.anritsu import AnritsuMS4642B

    with served(tmp_path, "anritsu") as (address, chamber):
        vna = AnritsuMS4642B(address, active_channels=1, installed_ports="auto", **LINES)
        with closing(vna.adapter):
            channel = vna.ch_1
            channel.hold_function = "HOLD"
            channel.frequency_start, channel.frequency_stop = 1.5e9, 1.7e9
            channel.number_of_points, channel.bandwidth, channel.pt_1.power_level = 11, 1000, -10
            channel.tr_2.measurement_parameter = "S21"
            channel.tr_2.activate()
            vna.datablock_numeric_format, vna.binary_data_byte_order = "8byte", "SWAP"
            vna.trigger_single()
            assert vna.complete == "1"
            values = vna.adapter.connection.query_binary_values(":CALC1:DATA:SDAT?", "d")
            assert vna.check_errors() == []
        assert_same_trace(np.array(values).view(complex), true_trace(chamber, FREQUENCY.f))


@pytest.fixture
def qcodes():
    return pytest.importorskip("qcodes", reason="QCoDeS is not installed; it is in the test extra")


def test_the_n5222b_of_qcodes_sweeps_correctly(tmp_path, qcodes):
    from qcodes.instrument_drivers.Keysight import KeysightN5222B

    with (
        served(tmp_path, "pna") as (address, chamber),
        closing(KeysightN5222B("pna", address, visalib="@py")) as vna,
    ):
        vna.start(1.5e9)
        vna.stop(1.7e9)
        vna.points(11)
        vna.trace("S21")
        truth = true_trace(chamber, FREQUENCY.f)
        assert_same_trace(vna.polar(), truth)
        np.testing.assert_allclose(vna.magnitude(), 20 * np.log10(np.abs(truth)), atol=1e-4)


def test_the_m5180_of_qcodes_sweeps_correctly(tmp_path, qcodes):
    from qcodes.instrument_drivers.CopperMountain import CopperMountainM5180

    with (
        served(tmp_path, "cmt") as (address, chamber),
        closing(CopperMountainM5180("cmt", address, visalib="@py")) as vna,
    ):
        vna.start(1.5e9)
        vna.stop(1.7e9)
        vna.number_of_points(11)
        level_db, phase_rad = vna.s21()
        trace = 10 ** (level_db / 20) * np.exp(1j * phase_rad)
        assert_same_trace(trace, true_trace(chamber, FREQUENCY.f))


def test_points_beyond_the_world_are_not_a_number_and_the_error_queue_says_why(tmp_path, caplog):
    caplog.set_level(logging.INFO, "sim_backends")
    with served(tmp_path, "pna") as (address, chamber):
        manager = pyvisa.ResourceManager("@py")
        with manager.open_resource(address, read_termination="\n", timeout=30_000) as vna:
            vna.write("SENS:SWE:POIN 21")
            frequencies_hz = np.array(vna.query_ascii_values("CALC:X?"))
            trace = np.array(vna.query_ascii_values("CALC:DATA? SDATA")).view(complex)
            solved = trace.real < 1e37
            assert frequencies_hz[-1] == 26.5e9
            assert 2 < solved.sum() < 21
            assert_same_trace(trace[solved], true_trace(chamber, frequencies_hz[solved], "S11"))
            assert trace.real[~solved] == pytest.approx(9.91e37)
            reason = f"{21 - solved.sum()} of 21 points are not simulated: at 26.5 GHz"
            assert reason in vna.query("SYST:ERR?")
            assert reason in caplog.text
