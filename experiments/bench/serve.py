"""A simulated bench in real time, for clients that are not ours."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from experiments.bench.file import read_bench
from experiments.bench.simulated import start_simulation
from experiments.bench.typed_connections import read_connection
from hil.clock import RealClock
from hil.errors import InstrumentError
from sim_backends.bench import SimulatedBench


@dataclass(frozen=True)
class ServedBench:
    """`addresses` are VISA names by role: ``vna``, ``positioner``, ``positioner2``, …"""

    addresses: dict[str, str]
    simulation: SimulatedBench

    def connect(self, text: str) -> None:
        """Do what a run's prompt asks, or a short form of it such as ``thru 1 horizontal``."""
        for person in self.simulation.people.values():
            with suppress(InstrumentError):
                person.ask(text.partition(" Then press Enter")[0].strip())
                return
        chamber = self.simulation.chamber
        self.simulation.connect(read_connection(text, chamber.world.ports, chamber.air.receivers))


@contextmanager
def serve_bench(bench: str | Path, *, seed: int | None = None) -> Iterator[ServedBench]:
    """Serve a simulated bench's instruments on 127.0.0.1 until the block ends.

    They are as after a reset, not in the awkward states that our own drivers are tried on. Rejected
    commands, and points that the world cannot solve, go to the ``sim_backends`` logger as INFO.
    """
    file = read_bench(bench).reseeded(seed)
    with start_simulation(file, RealClock()) as simulation:
        addresses, seen = {}, Counter[str]()
        for name, part in file.parts.items():
            seen[part.role] += 1
            if server := simulation.servers.get(name):
                server.instrument.power_on()
                addresses[part.role + str(seen[part.role]) * (seen[part.role] > 1)] = server.address
        yield ServedBench(addresses, simulation)
