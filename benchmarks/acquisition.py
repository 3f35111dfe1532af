"""The cost of storing a point and of a whole point, beside QCoDeS, bluesky and the bare floor."""

import io
import math
import multiprocessing
import os
import socket
import tempfile
import threading
import time
from collections import Counter
from contextlib import closing, redirect_stdout
from dataclasses import replace
from itertools import count
from multiprocessing.connection import Connection
from pathlib import Path

import numpy as np
import psutil

from benchmarks.figures import Figure, print_figures
from experiments.bench.file import read_bench
from experiments.bench.live import open_bench
from experiments.bench.simulated import start_simulation
from experiments.campaigns.base import measure_all
from experiments.campaigns.live_session import Recorder
from hil.runfile import Header, RunWriter, Setup, Step
from hil.sweep import Sweep
from sim_backends.bench import SimulatedBench
from sim_backends.clock import VirtualClock
from tests.benches import make_lab

FREQUENCIES = 201
POINTS = 1000
REPEATS = 3
TRACE = np.random.default_rng(0).normal(size=(FREQUENCIES, 2)).view(complex)[:, 0]
_names = count()


def new_run(folder: Path) -> RunWriter:
    header = Header("patterns", {}, {}, {}, {}, {}, [1e9] * FREQUENCIES, {}, POINTS, True, "", 0)
    return RunWriter.create(folder / f"{next(_names)}.hil", header)


def store_ours(folder: Path) -> float:
    with new_run(folder) as run:
        start = time.perf_counter()
        for point in range(POINTS):
            axes = {"azimuth": float(point), "roll": 0.0}
            run.append(Step("pattern", axes=axes, port=1, labels=axes), TRACE, axes, 0.0)
        return (time.perf_counter() - start) / POINTS


def store_qcodes(folder: Path) -> float:
    from qcodes import dataset

    with closing(dataset.connect(folder / f"{next(_names)}.db")) as database:
        database.execute("PRAGMA journal_mode = WAL")  # as QCoDeS sets up its own databases
        measurement = dataset.Measurement(dataset.new_experiment("a", "b", conn=database))
        measurement.register_custom_parameter("azimuth")
        measurement.register_custom_parameter("roll")
        measurement.register_custom_parameter(
            "s21", paramtype="array", setpoints=("azimuth", "roll")
        )
        with redirect_stdout(io.StringIO()), measurement.run() as saver:
            start = time.perf_counter()
            for point in range(POINTS):
                saver.add_result(("azimuth", float(point)), ("roll", 0.0), ("s21", TRACE))
                saver.flush_data_to_database(block=True)
            return (time.perf_counter() - start) / POINTS


def store_floor(folder: Path) -> float:
    blob = TRACE.astype("<c8").tobytes()
    with (folder / f"{next(_names)}.bin").open("wb", buffering=0) as file:
        start = time.perf_counter()
        for _ in range(POINTS):
            file.write(blob)
            os.fsync(file.fileno())
        return (time.perf_counter() - start) / POINTS


def round_trip_floor() -> float:
    def echo(listener: socket.socket) -> None:
        with listener.accept()[0] as peer:
            while data := peer.recv(100):
                peer.sendall(data)

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=echo, args=(listener,), daemon=True).start()
        with socket.create_connection(listener.getsockname()) as client:
            start = time.perf_counter()
            for _ in range(POINTS):
                client.sendall(b"*OPC?\n")
                client.recv(100)
            return (time.perf_counter() - start) / POINTS


def point_bluesky() -> float:
    from bluesky import RunEngine
    from bluesky.plans import grid_scan
    from ophyd.sim import SynAxis, SynSignal

    azimuth, roll = SynAxis(name="azimuth"), SynAxis(name="roll")
    analyzer = SynSignal(lambda: TRACE, name="s21")
    plan = grid_scan([analyzer], azimuth, 0, 90, 10, roll, 0, 350, 40, snake_axes=True)
    engine = RunEngine({})
    start = time.perf_counter()
    engine(plan)
    return (time.perf_counter() - start) / 400


def answer_at_once(simulation: SimulatedBench) -> None:
    """Take out the travel time, and answer a much-repeated message from memory."""
    for motor in simulation.chamber.motors.values():
        motor.speed = math.inf
    for name in ("vna", "switch"):
        instrument, seen, replies = simulation.servers[name].instrument, Counter(), {}

        def answer(message, work=instrument.answer, seen=seen, replies=replies):
            seen[message] += 1
            # A trace is read twice, and must differ from the one before it.
            key = message, seen[message] % 4 * (b"DATA" in message)
            if seen[message] <= 48:
                replies[key] = work(message)
            return replies[key]

        instrument.answer = answer


def serve(bench: Path, pipe: Connection) -> None:
    """In a process of their own, since real instruments do not share the driver's."""
    with start_simulation(read_bench(bench), VirtualClock()) as simulation:
        answer_at_once(simulation)
        pipe.send(simulation.addresses)
        pipe.recv()


def point_ours(folder: Path) -> tuple[float, float]:
    """Seconds and round trips a point. Every point moves an axis and throws the switch."""
    ours, theirs = multiprocessing.Pipe()
    bench = make_lab(folder / "served").bench
    server = multiprocessing.get_context("spawn").Process(target=serve, args=(bench, theirs))
    server.start()
    try:
        changes = {f"{name}.address": address for name, address in ours.recv().items()}
        changes |= {f"positioner.axes.{axis}.settle_s": 0 for axis in ("azimuth", "roll")}
        changes |= {"switch.options.dwell_s": 0, "simulation": None}
        return time_points(make_lab(folder, changes).bench)
    finally:
        ours.send("stop")
        server.join()


def time_points(bench_file: Path) -> tuple[float, float]:
    traffic = []
    steps = [
        Step("pattern", axes={"azimuth": 90.0, "roll": n / 10}, port=1 + n % 2, receiver="vertical")
        for n in range(POINTS)
    ]
    with (
        open_bench(read_bench(bench_file), wire_log=lambda *said: traffic.append(said[1])) as bench,
        new_run(bench_file.parent) as run,
    ):
        bench.connected = Setup()
        # At a narrow bandwidth, the driver would take a trace that comes at once for a stale one.
        bench.configure(
            Sweep(start_hz=1.5e9, stop_hz=1.7e9, points=FREQUENCIES, if_bandwidth_hz=1e5)
        )
        for step in steps[:100]:
            bench.read(step)
        traffic.clear()
        start = time.perf_counter()
        measure_all(Recorder(run, bench, lambda done: None), iter(steps))
        return (time.perf_counter() - start) / POINTS, "".join(traffic).count("><") / POINTS


def compare() -> list[Figure]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        rounds = [
            (
                store_ours(folder),
                store_qcodes(folder),
                store_floor(folder),
                round_trip_floor(),
                point_bluesky(),
                *point_ours(folder),
            )
            for _ in range(REPEATS)
        ]
    ours, qcodes, fsync, trip, bluesky, point, trips = np.min(rounds, axis=0)
    return [
        Figure("store a point durably", f"{ours * 1e3:.3f} ms"),
        Figure("QCoDeS, flushing each point", f"{qcodes * 1e3:.3f} ms"),
        Figure("floor: append and fsync", f"{fsync * 1e3:.3f} ms"),
        Figure("QCoDeS ÷ ours", f"{qcodes / ours:.2f}", "≥ 2", bool(qcodes / ours >= 2)),
        Figure("move, switch, sweep, read and store", f"{point * 1e3:.3f} ms"),
        Figure("a bluesky grid_scan point", f"{bluesky * 1e3:.3f} ms"),
        Figure(
            f"floor: fsync and {trips:.0f} round trips", f"{(fsync + trips * trip) * 1e3:.3f} ms"
        ),
        Figure("bluesky ÷ ours", f"{bluesky / point:.2f}", "≥ 3", bool(bluesky / point >= 3)),
    ]


def measure() -> list[Figure]:
    """As the system schedules it, and on one core: waking an idle core can cost a virtual machine
    more than the message does, and bluesky's devices need no socket."""
    figures, process = compare(), psutil.Process()
    if hasattr(process, "cpu_affinity"):
        cores = process.cpu_affinity()
        process.cpu_affinity(cores[:1])
        figures += [replace(figure, what=f"one core: {figure.what}") for figure in compare()[4:]]
        process.cpu_affinity(cores)
    return figures


if __name__ == "__main__":
    print_figures(measure())
