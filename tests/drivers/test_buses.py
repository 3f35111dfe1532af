"""The link over VXI-11 and HiSLIP, through pyvisa-py's own clients, and over stand-ins for what
cannot run here: USB-TMC, a vendor's VISA library, and a serial port on Windows."""

import signal
import threading
from contextlib import closing, contextmanager, nullcontext
from types import SimpleNamespace

import numpy as np
import pytest
import pyvisa
from pyvisa.constants import StatusCode

from drivers import Connection, Link
from drivers.registry import find_driver
from hil.errors import InstrumentError
from tests.drivers.buses import Hislip, Vxi11, over
from tests.drivers.rigs import SWEEP, assert_same_trace, open_rig, true_trace

on_both = pytest.mark.parametrize("kind", [Vxi11, Hislip])


@contextmanager
def analyzer_on(kind, folder, name="pna", **options):
    with open_rig(folder, vna__driver=name) as rig, over(kind, rig.simulator("vna")) as bus:
        rig.chamber.select_receiver("horizontal")
        rig.turn(40)
        driver = find_driver("vna", name)
        connection = Connection("vna", bus.address, timeout_s=2, clock=rig.bench.clock)
        with closing(driver(connection, driver.Options(**options))) as analyzer:
            yield analyzer, rig, bus


def interrupt_when(event):
    def press():
        if event.wait(20):
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

    threading.Thread(target=press, daemon=True).start()


@pytest.mark.parametrize(
    ("kind", "name"),
    [
        *((Vxi11, name) for name in ("pna", "cmt", "anritsu", "hp8753")),
        *((Hislip, name) for name in ("pna", "znb", "fieldfox")),
    ],
)
def test_a_sweep_arrives_whole_and_nothing_is_printed(tmp_path, capsys, kind, name):
    with analyzer_on(kind, tmp_path, name) as (analyzer, rig, _):
        analyzer.configure(SWEEP)
        assert_same_trace(analyzer.measure("S21"), true_trace(rig.chamber, SWEEP.frequencies_hz))
    assert capsys.readouterr().out == ""


@on_both
@pytest.mark.parametrize("size", [0, 5, (1 << 20) - 1, 1 << 20, 1_600_016])
@pytest.mark.parametrize("ending", [b"\n", b"\r\n"])
def test_a_block_of_any_size_arrives_bit_for_bit(kind, size, ending):
    payload = np.random.default_rng(size).bytes(size)
    replies = {b"block": b"#7%07d%s%s" % (size, payload, ending), b"text": b"text\n"}
    with over(kind, SimpleNamespace(answer=replies.get)) as bus:  # noqa: SIM117
        with closing(Link(Connection("vna", bus.address))) as link:
            assert link.query_block("block") == payload
            assert link.query("text") == "text"


@on_both
def test_after_ctrl_c_in_a_long_sweep_the_source_goes_off(tmp_path, kind):
    with analyzer_on(kind, tmp_path, sweep_timeout_s=30) as (analyzer, rig, bus):
        analyzer.configure(SWEEP)
        bus.sticks = lambda message: b"SING" in message
        interrupt_when(bus.stuck)
        with pytest.raises(KeyboardInterrupt):
            analyzer.measure("S21")
        analyzer.rf_off()
        assert not rig.simulator("vna").sweeper.rf_on
        assert not rig.simulator("vna").sweeper.is_sweeping


@on_both
def test_after_a_sweep_that_timed_out_the_retry_works(tmp_path, kind):
    with analyzer_on(kind, tmp_path, sweep_timeout_s=0.3) as (analyzer, rig, bus):
        analyzer.configure(SWEEP)
        bus.sticks = lambda message: b"SING" in message
        with pytest.raises(InstrumentError, match="no reply"):
            analyzer.measure("S21")
        bus.sticks = lambda message: False
        analyzer.configure(SWEEP)
        assert_same_trace(analyzer.measure("S21"), true_trace(rig.chamber, SWEEP.frequencies_hz))


def linked_through(monkeypatch, address, read):
    """A link whose VISA library does nothing but `read(resource, count)`."""
    ignored = dict.fromkeys(("write", "set_attribute", "clear"), lambda *_: None)
    library = SimpleNamespace(read=lambda _, count: read(resource, count), **ignored)
    resource = SimpleNamespace(
        visalib=library, session=1, close=list, ignore_warning=lambda *_: nullcontext()
    )
    manager = SimpleNamespace(open_resource=lambda *_, **__: resource)
    monkeypatch.setattr(pyvisa, "ResourceManager", lambda _: manager)
    return closing(Link(Connection("vna", address, timeout_s=20)))


@pytest.mark.parametrize("as_block", [True, False])
def test_usb_tmc_does_not_cut_a_reply_at_a_mebibyte(monkeypatch, as_block):
    payload = b"1.5," * 400_000
    waiting = bytearray(b"#71600000" * as_block + payload + b"\n")

    def read(_, count):
        """pyvisa-py says of every USB read that the message has ended."""
        data = bytes(waiting[:count])
        del waiting[:count]
        return data, StatusCode.success

    with linked_through(monkeypatch, "USB0::1::2::3::INSTR", read) as link:
        assert (link.query_block("data") if as_block else link.query("data").encode()) == payload


@pytest.mark.parametrize("address", ["GPIB0::16::INSTR", "COM3"])
def test_ctrl_c_does_not_wait_out_a_read_that_ignores_it(monkeypatch, address):
    reading, over_, waited_out = threading.Event(), threading.Event(), []

    def read(resource, _):
        """As a call into a C library, it holds the signal back until its own timeout."""
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            reading.set()
            if not over_.wait(min(resource.timeout / 1000, 3)):
                waited_out.append(resource.timeout > 3000)
            raise pyvisa.VisaIOError(StatusCode.error_timeout)
        finally:
            signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGINT})

    with linked_through(monkeypatch, address, read) as link:
        interrupt_when(reading)
        with pytest.raises(KeyboardInterrupt):
            link.query("*OPC?")
        over_.set()
    assert not any(waited_out)
