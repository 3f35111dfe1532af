"""One driver on a small simulated bench, and ways to spoil what passes between them."""

from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from experiments.bench.file import read_bench
from experiments.bench.live import open_bench
from hil.sweep import Sweep
from sim_backends.instruments.error_boxes import ErrorBoxes
from tests.benches import CLEAN, make_lab

SWEEP = Sweep(start_hz=1.5e9, stop_hz=1.7e9, points=5, power_dbm=-10)
SCPI = ["pna", "ena", "cmt", "znb", "fieldfox", "anritsu"]
# These measure only S11 and S21, and have no say over their source.
POCKET = ["nanovna", "nanovna2"]
ANALYZERS = [*SCPI, "hp8753", "librevna", *POCKET]
# The analyser's error boxes stay, so that corrected data differs from raw.
QUIET = {key: value for key, value in CLEAN.items() if key != "simulation.analyzer_error_db"}


def _axis(channel):
    return {"channel": channel, "limits_deg": [-180, 180]}


def _controller(driver, azimuth, roll):
    return {"driver": driver, "axes": {"azimuth": _axis(azimuth), "roll": _axis(roll)}}


def _switch(driver, ports, probe):
    horizontal, vertical = probe
    probe = {"horizontal": horizontal, "vertical": vertical}
    return {"driver": driver, "ports": ports, "probe": probe}


POSITIONERS = {
    "rotctld": _controller("rotctld", "azimuth", "elevation"),
    "grbl": _controller("grbl", "X", "Y"),
    "emcenter": _controller("emcenter", "1A", "2B"),
    "manual": _controller("manual", "table", "head"),
    "ets2090": [
        {"driver": "ets2090", "axes": {"azimuth": _axis("turntable")}},
        {"driver": "ets2090", "axes": {"roll": _axis("turntable")}},
    ],
}
SWITCHES = {
    "scpi": _switch("scpi", [101, 102, 103, 104], [201, 202]),
    "minicircuits": _switch(
        "minicircuits",
        ["A:1.SP4TA:1", "A:1.SP4TA:2", "A:2.B:1", "A:2.B:2"],
        ["SPDT:3:1", "SPDT:3:2"],
    ),
    "manual": _switch("manual", ["J1", "J2", "J3", "J4"], ["H", "V"]),
}


def true_trace(chamber, frequencies_hz, parameter="S21"):
    """What a perfect driver would read now, straight from the chamber."""
    s = chamber.two_port(chamber.snapshot(), frequencies_hz)
    raw = ErrorBoxes(chamber, frequencies_hz).raw(s)
    return raw[:, int(parameter[1]) - 1, int(parameter[2]) - 1]


def assert_same_trace(trace, truth):
    """Equal to the six digits of the coarsest protocol."""
    assert np.abs(truth).max() > 1e-4
    np.testing.assert_allclose(trace, truth, rtol=0, atol=2e-5 * np.abs(truth).max())


@dataclass
class Rig:
    """An open bench. `sent` collects each instrument's name and what it was sent."""

    bench: object
    sent: list

    @property
    def chamber(self):
        return self.bench.simulation.chamber

    def server(self, name):
        return self.bench.simulation.servers[name]

    def simulator(self, name):
        return self.server(name).instrument

    def turn(self, azimuth_deg):
        """Turn the array behind the drivers' backs, and let it settle."""
        self.chamber.motors["azimuth"].move_to(azimuth_deg)
        self.chamber.clock.sleep(100)

    def assert_measures(self, sweep=SWEEP, parameter="S21"):
        trace = self.bench.analyzer.measure(parameter)
        assert_same_trace(trace, true_trace(self.chamber, sweep.frequencies_hz, parameter))


@contextmanager
def open_rig(folder, **tables):
    """The example bench without noise or drift, and with `tables` (``vna__driver``) changed."""
    changes = {key.replace("__", "."): value for key, value in tables.items()}
    sent = []

    def log(name, direction, data):
        if direction == ">":
            sent.append((name, data))

    def nobody(instruction):
        raise AssertionError(f"prompted on a simulated bench: {instruction}")

    file = read_bench(make_lab(folder, {**QUIET, **changes}).bench)
    with open_bench(file, wire_log=log, ask=nobody) as bench:
        bench.clock.sleep(1)
        yield Rig(bench, sent)


class Spoiler:
    """A `Server.tamper` that passes reply number `index`, from 0, through `spoil`."""

    def __init__(self, index, spoil):
        self._left, self._spoil = index, spoil

    @property
    def has_struck(self):
        return self._left < 0

    def __call__(self, client, message, answer):
        if reply := answer(message):
            self._left -= 1
            client.sendall(self._spoil(reply) if self._left == -1 else reply)


def change_a_digit(reply):
    """A reply that still parses: one bit of a block, or one leading digit, is different."""
    if reply[:1] == b"#" and b"E" not in reply[-6:]:
        at = len(reply) - 4
    else:
        places = [n + 1 for n, byte in enumerate(reply[:-1]) if byte == ord(".")]
        digits = [n for n in places or range(len(reply)) if reply[n : n + 1].isdigit()]
        if not digits:
            return reply
        at = digits[-1]
    return reply[:at] + bytes([reply[at] ^ 1]) + reply[at + 1 :]
