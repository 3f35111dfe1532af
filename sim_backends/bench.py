"""A simulated bench: one chamber, and a server for each instrument."""

from collections.abc import Iterable
from typing import Self

import numpy as np

from hil.arrays import Floats
from hil.clock import Clock
from hil.errors import InputError
from hil.lazy import load
from hil.runfile import Setup, Step
from sim_backends.chamber import Chamber
from sim_backends.instruments import SIMULATORS
from sim_backends.instruments.person import SimulatedPerson
from sim_backends.instruments.sweeper import MOST_POINTS
from sim_backends.mistakes import Mistakes
from sim_backends.server import Server
from sim_backends.settings import SimulationSettings
from sim_backends.wiring import Wiring
from sim_backends.worlds import AntennaWorld, ChannelWorld

# What these steps hear of the array is never used, so the world need not know it.
_NOT_THROUGH_THE_AIR = ("witness", "coupling", "reflection")


class SimulatedBench:
    """Serves every instrument of `wiring` on 127.0.0.1 until closed.

    Manual instruments have no server, but one of the `people`. `mistakes` knows which connections
    were not made as asked.
    """

    def __init__(
        self,
        world: AntennaWorld | ChannelWorld,
        wiring: Wiring,
        settings: SimulationSettings,
        clock: Clock,
    ) -> None:
        self.chamber = Chamber(world, wiring, settings, clock)
        self.mistakes = Mistakes(settings, world.ports, self.chamber.air.receivers)
        instruments = {}
        for name, part in wiring.instruments.items():
            if part.driver not in SIMULATORS[part.role]:
                raise InputError(
                    f"there is no simulator for the {name} driver {part.driver!r}; "
                    f"use {', '.join(SIMULATORS[part.role])}"
                )
            instruments[name] = load(SIMULATORS[part.role][part.driver])(self.chamber, part)
            if part.role == "vna" and settings.owners_sweep and not part.options.get("recall"):
                instruments[name].set_up_as_owner()
        self.people = {n: it for n, it in instruments.items() if isinstance(it, SimulatedPerson)}
        self.servers = {n: Server(it) for n, it in instruments.items() if n not in self.people}

    @property
    def addresses(self) -> dict[str, str]:
        """Each instrument's VISA resource name."""
        return {name: server.address for name, server in self.servers.items()}

    def connect(self, setup: Setup) -> None:
        """Do what a person would be asked to, with that person's mistakes."""
        if setup.kind != "clear":
            self.chamber.setup = self.mistakes.outcome(setup, self.chamber.setup)
        self.chamber.clock.sleep(self.chamber.settings.swap_s)

    def require_known(self, frequencies_hz: Floats, steps: Iterable[Step]) -> None:
        """Refuse a plan that asks the world for what it does not hold."""
        world, tried = self.chamber.world, None
        if len(frequencies_hz) > MOST_POINTS:
            raise InputError(
                f"the simulated bench solves at most {MOST_POINTS:,} frequencies, not "
                f"{len(frequencies_hz):,}; ask for fewer"
            )
        world.s_parameters(frequencies_hz)
        for step in steps:
            kind, first, second = step.setup
            if kind == "pair" and max(first, int(second or 0)) > world.ports:
                raise InputError(f"the array has only {world.ports} ports; list no others")
            if step.purpose in _NOT_THROUGH_THE_AIR:
                self.chamber.air.idle_poses.append(step.axes)
            elif step.setup == Setup() and step.axes != tried:
                tried = step.axes
                self.chamber.air.from_array(frequencies_hz, tried)
                if isinstance(world, AntennaWorld) and world.known_everywhere:
                    wiring, pole = self.chamber.wiring, np.zeros(1)
                    if not any(axis.carries for axis in wiring.axes.values()):
                        # This refuses a probe anywhere within the array's sphere.
                        world.field(frequencies_hz, pole, pole, wiring.distance_m)
                    return

    def close(self) -> None:
        """Stop the servers."""
        for server in self.servers.values():
            server.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
