"""Seeded faults on the simulated bench, for the tests and for the long campaign of them."""

import random
import socket
import time
import warnings
from contextlib import nullcontext, suppress
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple
from unittest.mock import patch

import numpy as np
import pytest

from drivers import PositionLostError
from experiments.bench.file import read_bench
from experiments.bench.occupancy import BenchInUseError
from experiments.bench.simulated import start_simulation
from hil.errors import HilWarning, InputError, InstrumentError
from hil.runfile import Run, RunWriter
from sim_backends.clock import VirtualClock
from tests.benches import make_lab

TIMEOUT_S = 0.08
# With each, the state that it is to recall, or its ports for a probe without a switch.
ANALYZERS = [
    *((name, "") for name in ("pna", "ena", "cmt", "znb", "librevna", "nanovna")),
    *((name, "") for name in ("fieldfox", "anritsu", "hp8753", "nanovna2")),
    ("pna", "owner.csa"),
    ("ena", "owner.sta"),
    ("znb", (3, 4)),
]
POSITIONERS = [
    ("rotctld", ("azimuth", "elevation")),
    ("grbl", ("X", "Y")),
    ("emcenter", ("1A", "1B")),
    ("ets2090", ("turntable", "turntable")),
]
SWITCHES = [("scpi", (101, 102, 201, 202)), ("minicircuits", ("A:1", "A:2", "B:1", "B:2"))]


class Rig(NamedTuple):
    vna: str
    use: str | tuple
    positioner: str
    axes: tuple
    switch: str
    channels: tuple


RIGS = [Rig(*vna, *POSITIONERS[n % 4], *SWITCHES[n // 3 % 2]) for n, vna in enumerate(ANALYZERS)]
OWNERS_SWEEP = {"start_hz": 1.5e9, "stop_hz": 1.7e9, "points": 5}
PLAN = {
    "ports": [1, 2],
    "scan": [{"theta_deg": [40, 60], "phi_deg": [-20, 30]}],
    "sweep": OWNERS_SWEEP,
    "calibration": {"path": False, "reference": False},
}


def make_rig(folder, rig, timeout_s, addresses=None):
    vna, use, positioner, (azimuth, roll), switch, channels = rig
    roll, azimuth = ({"channel": name, "limits_deg": [-180, 180]} for name in (roll, azimuth))
    axes = [{"roll": roll, "azimuth": azimuth}]
    if positioner == "ets2090":  # it has one address a device
        axes = [{"roll": roll}, {"azimuth": azimuth}]
    bench = {
        "vna.driver": vna,
        "positioner": [{"driver": positioner, "timeout_s": timeout_s, "axes": a} for a in axes],
        "switch.driver": switch,
        "switch.ports": channels[:2],
        "switch.probe": {"horizontal": channels[2], "vertical": channels[3]},
        "array": None,
        "simulation.drift_deg_per_hour": 0,
        "simulation.drift_db_per_hour": 0,
        "simulation.noise_dbm_hz": -170,
        **{f"{name}.timeout_s": timeout_s for name in ("vna", "switch")},
    }
    bench["vna.options"] = {"sweep_timeout_s": 2 * timeout_s}
    if isinstance(use, tuple):
        bench |= {"vna.probe": {"horizontal": use[0], "vertical": use[1]}, "switch.probe": None}
    elif use:
        bench["vna.options"]["recall"], bench["simulation.owners_sweep"] = use, OWNERS_SWEEP
    if addresses:
        for table, name in zip(
            bench["positioner"], [n for n in addresses if "posi" in n], strict=True
        ):
            table["address"] = addresses[name]
        bench |= {f"{name}.address": addresses[name] for name in ("vna", "switch")}
        bench["simulation"] = None
    return make_lab(folder, bench, PLAN)


def contents(path):
    with Run(path) as run:
        readings = list(run.readings())
        return [r.step for r in readings], np.array([r.trace for r in readings])


class Fault:
    """Strikes one instrument at a seeded message, once or from then on."""

    def __init__(self, seed, messages):
        self.messages = {name: count * 9 // 10 for name, count in messages.items()}
        self.random = random.Random(seed)
        self.lasting = self.random.random() < 0.3
        self.struck = False

    def install(self, bench, name, strike, needs_reply=True):
        server, skip = bench.simulation.servers[name], self.random.randrange(self.messages[name])

        def tamper(client, message, answer):
            nonlocal skip
            skip -= 1
            due = skip < 0 and (self.lasting or not self.struck)
            if due and not needs_reply:
                self.struck = True
                strike(client, server.instrument)
            reply = answer(message)
            if due and needs_reply and reply:
                self.struck = True
                strike(client, reply)
            else:
                client.sendall(reply)

        server.tamper = tamper

    def any_instrument(self):
        return self.random.choice(["vna", "vna", "positioner", "switch"])

    def dropped(self, bench):
        def hang_up(client, _):
            client.shutdown(socket.SHUT_RDWR)

        self.install(bench, self.any_instrument(), hang_up, self.random.random() < 0.5)

    def late(self, bench):
        def dawdle(client, reply):
            time.sleep(2.5 * TIMEOUT_S)
            client.sendall(reply)

        self.lasting = False
        self.install(bench, self.any_instrument(), dawdle)

    def short(self, bench):
        def cut(client, reply):
            kept = self.random.randrange(max(len(reply.rstrip()), 1))
            client.sendall(reply[:kept] + self.random.choice([b"", b"\r\n"]))

        self.install(bench, self.any_instrument(), cut)

    def fragmented(self, bench):
        def dribble(client, reply):
            while reply:
                size = self.random.randint(1, 1 + len(reply) // 2)
                client.sendall(reply[:size])
                reply = reply[size:]
                time.sleep(0.0003)

        self.install(bench, self.any_instrument(), dribble)

    def garbled(self, bench):
        def garble(client, reply):
            start = self.random.randrange(len(reply))
            noise = self.random.randbytes(min(self.random.randint(1, 8), len(reply) - start))
            client.sendall(reply[:start] + noise + reply[start + len(noise) :])

        self.install(bench, self.any_instrument(), garble)

    def error_queue(self, bench):
        servers = bench.simulation.servers
        name = self.random.choice(
            [n for n in servers if hasattr(servers[n].instrument, "queue_error")]
        )
        self.install(bench, name, lambda _, it: it.queue_error(-310, "System error"), False)

    def analyzer_reset(self, bench):
        self.lasting = False
        self.install(bench, "vna", lambda _, analyzer: analyzer.reset(), False)

    def stalled_axis(self, bench):
        motor = bench.simulation.chamber.motors["roll"]

        def stall(*_):
            motor.stop()
            motor.stalled = True

        self.install(bench, "positioner", stall, False)

    def limit_alarm(self, bench):
        self.lasting = False
        self.install(bench, "positioner", lambda _, controller: controller.alarm(), False)

    def switch_refuses(self, bench):
        def jam(_, switch):
            switch.stuck = True

        self.install(bench, "switch", jam, False)

    def lost_trigger(self, bench):
        def deafen(_, analyzer):
            analyzer.sweeper.triggers_to_lose = 1

        self.install(bench, "vna", deafen, False)

    def wrapped_angles(self, bench):
        """From then on readings, or else targets as on a GS-232, are taken from 0° to 360°."""
        flaw = self.random.choice(["wraps_readings", "wraps_targets"])
        self.install(bench, "positioner", lambda _, it: setattr(it, flaw, True), False)

    def runaway_axis(self, bench):
        motor = bench.simulation.chamber.motors["roll"]
        self.install(bench, "positioner", lambda *_: setattr(motor, "miswired", True), False)

    def controller_restart(self, bench):
        self.lasting = False
        self.install(bench, "positioner", lambda _, controller: controller.reset(), False)

    def foreign_client(self, bench):
        """A program that knows nothing of our lock changes the analyser's sweep."""
        message = {
            "librevna": b"VNA:FREQ:STOP 1650000000",
            "nanovna": b"bandwidth 39",
            "nanovna2": b"\x22\x10\x40\x42\x0f\x00",
            "hp8753": b"IFBW 30;",
        }.get(bench.file.settings.vna.driver, b"SENS:FREQ:STOP 1.65e9")
        self.lasting = False
        self.install(bench, "vna", lambda _, analyzer: analyzer.answer(message), False)

    def second_run(self, folder, rig):
        """A second run is started on the same instruments, and must be turned away."""

        def intrude(done, _planned):
            if done == moment:
                self.struck = True
                with pytest.raises(BenchInUseError):
                    make_rig(folder / "second", rig, 10, simulation.addresses).run()

        moment, clock = self.random.randint(1, 15), VirtualClock()
        served = read_bench(make_rig(folder / "served", rig, 10).bench)
        with (
            start_simulation(served, clock) as simulation,
            patch("experiments.bench.live.RealClock", lambda _: clock),
        ):
            lab = make_rig(folder, rig, 10, simulation.addresses)
            lab.run(progress=intrude, ask=lambda _: None)

    def damaged_file(self, lab):
        """A run, finished or not, loses some bits, a sector or its end."""

        def interrupt(done, _planned):
            if done == moment:
                raise KeyboardInterrupt

        moment = self.random.randint(2, 24)
        with suppress(KeyboardInterrupt):
            lab.run(progress=interrupt)
        data = bytearray(lab.out.read_bytes())
        used, harm = np.flatnonzero(data).tolist(), self.random.choice(["bits", "sector", "end"])
        if harm == "bits":
            for at in self.random.sample(used, self.random.randint(1, 3)):
                data[at] ^= 1 << self.random.randrange(8)
        elif harm == "sector":
            at = self.random.choice(used) // 512 * 512
            data[at : at + 512] = bytes(512)
        else:
            del data[self.random.choice(used) :]
        lab.out.write_bytes(data)
        self.struck = True

    def full_disk(self):
        """SQLite's own "disk is full", from a cap on the file's pages."""
        append, room = RunWriter.append, self.random.randrange(6)

        def cramped(run, *arguments):
            if run.points_done >= room:
                self.struck = True
                run._database.execute("PRAGMA max_page_count = 1")
            return append(run, *arguments)

        return patch.object(RunWriter, "append", cramped)


KINDS = [
    "dropped",
    "late",
    "short",
    "fragmented",
    "garbled",
    "error_queue",
    "analyzer_reset",
    "stalled_axis",
    "limit_alarm",
    "switch_refuses",
    "full_disk",
    "lost_trigger",
    "wrapped_angles",
    "runaway_axis",
    "controller_restart",
    "foreign_client",
    "second_run",
    "damaged_file",
]
# The kinds that only some rigs can have.
FITS = {
    "limit_alarm": lambda rig: rig.positioner != "rotctld",
    "controller_restart": lambda rig: rig.positioner != "rotctld",
    "wrapped_angles": lambda rig: rig.positioner == "rotctld",
    "error_queue": lambda rig: "nanovna" not in rig.vna or rig.switch == "scpi",
    "lost_trigger": lambda rig: "nanovna" not in rig.vna,  # they have no trigger
}


@cache
def fault_free(rig):
    """A rig's steps and traces, and how many messages each of its instruments gets."""
    messages = {}

    def count(bench):
        for name, server in bench.simulation.servers.items():

            def counted(client, message, answer, name=name):
                messages[name] = messages.get(name, 0) + 1
                client.sendall(answer(message))

            server.tamper = counted

    with TemporaryDirectory() as folder:
        return *contents(make_rig(Path(folder), rig, 10).run(on_open=count).path), messages


def survive(folder, kind, seed):
    """Strike a run with a fault, resume it if it stops, and assert that its data is fault-free.

    Returns ``recovered``, ``resumed``, ``refused`` for a file that is damaged beyond use and says
    so, or ``missed`` if the run ended before the fault was due.
    """
    rigs = list(filter(FITS.get(kind), RIGS))
    rig = rigs[(3 * KINDS.index(kind) + seed) % len(rigs)]
    steps, traces, messages = fault_free(rig)
    fault, patient = Fault(f"{kind} {seed}", messages), make_rig(folder, rig, 10)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", HilWarning)
        outcome = "recovered"
        if kind == "second_run":
            fault.second_run(folder, rig)
        elif kind == "damaged_file":
            fault.damaged_file(patient)
            outcome = _resume_damaged(patient)
        elif error := _strike(make_rig(folder, rig, TIMEOUT_S), fault, kind):
            outcome, patient = "resumed", make_rig(folder, rig, 10)
            if is_lost := isinstance(error, PositionLostError) and _has_points(patient.out):
                with pytest.raises(PositionLostError):
                    patient.run(resume=True)
            patient.run(resume=True, trust_position=is_lost)
        if outcome != "refused":
            found_steps, found_traces = contents(patient.out)
            assert found_steps == steps
            # The noise is at most 3e-7 rms, on traces of about 3e-3.
            np.testing.assert_allclose(found_traces, traces, rtol=0, atol=3e-6)
    return outcome if fault.struck else "missed"


def _strike(lab, fault, kind):
    """The error that the run ends with, if any."""
    on_disk, ending = kind == "full_disk", None
    with fault.full_disk() if on_disk else nullcontext():
        try:
            lab.run(on_open=None if on_disk else getattr(fault, kind))
        except InstrumentError as error:
            assert error.exit_code == 3
            ending = error
    if not fault.lasting or on_disk:
        assert not any(motor.is_moving for motor in lab.chamber.motors.values())
    # The plan stays within 60°, so no axis has run more than 5° beyond that.
    assert all(abs(motor.count) < 65 for motor in lab.chamber.motors.values())
    return ending


def _has_points(path):
    if not path.exists():
        return False
    with Run(path) as run:
        return run.points_done > 0


def _resume_damaged(lab):
    try:
        lab.run(resume=True)
    except InputError:
        with suppress(InputError):
            contents(lab.out)
            return "recovered"  # it was finished, and the damage fell where nothing is kept
        return "refused"
    return "resumed"
