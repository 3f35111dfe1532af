"""The state that all simulated instruments share, and the two-port that the analyser sees."""

from typing import Generic, TypeVar

import numpy as np

from hil.arrays import Complexes, Floats
from hil.clock import Clock
from hil.errors import InputError
from hil.runfile import Setup
from sim_backends.air import Air
from sim_backends.motor import Motor
from sim_backends.network import Feed, Network, Snapshot
from sim_backends.settings import SimulationSettings
from sim_backends.wiring import Wiring
from sim_backends.worlds import AntennaWorld, ChannelWorld

StateT = TypeVar("StateT")
_ONE_DB = 10**0.1 - 1


class Chamber:
    """The hidden truth of a simulated bench. Only instruments, tests and studies may read it.

    Attributes:
        motors: by axis name.
        setup: what a person has connected.
        feed: set by a beamformer, which then drives every port whenever no switch selects one.
    """

    def __init__(
        self,
        world: AntennaWorld | ChannelWorld,
        wiring: Wiring,
        settings: SimulationSettings,
        clock: Clock,
    ) -> None:
        self.world, self.wiring, self.settings, self.clock = world, wiring, settings, clock
        self.air = Air(world, wiring, settings)
        parts = wiring.instruments.values()
        self.motors = {n: Motor(n, axis, settings, clock) for n, axis in wiring.axes.items()}
        self.setup = Setup()
        self.feed: Feed | None = None
        self._require_fit()
        fixed = wiring.probe if isinstance(world, AntennaWorld) else self.air.receivers[0]
        self._unswitched_port = 0 if any(part.ports for part in parts) else 1
        self._port = _Relay("port", self._unswitched_port, clock, settings)
        self._receiver = _Relay(
            "receiver", "" if any(part.receivers for part in parts) else fixed, clock, settings
        )
        self._network: Network | None = None

    def _require_fit(self) -> None:
        settings, parts = self.settings, self.wiring.instruments.values()
        named = [*settings.dead_ports, *(settings.swapped_ports or ())]
        named += [port for part in parts for port in part.ports.values()]
        for port in named:
            if not 1 <= port <= self.world.ports:
                raise InputError(f"the bench has a port {port}, the world only {self.world.ports}")
        for receiver in (name for part in parts for name in part.receivers.values()):
            if receiver not in self.air.receivers and not receiver.startswith("port "):
                raise InputError(f"the switch leads to {receiver!r}, which the world lacks")

    def select_port(self, port: int) -> None:
        """Switch the analyser's port 1 to an array port, or with 0 to none."""
        self._port.throw(port)

    def select_receiver(self, receiver: str) -> None:
        """Switch the analyser's port 2 to a receiver, or with an empty name to none."""
        self._receiver.throw(receiver)

    def snapshot(self) -> Snapshot:
        """The state now."""
        pose = {name: motor.true_position() for name, motor in self.motors.items()}
        port = 0 if self.feed and self._unswitched_port else self._port.state
        receiver, contacts = self._receiver.state, (self._port.contact, self._receiver.contact)
        setup = self.setup
        if setup.kind == "turned":  # the person has stood in for a roll axis, and for the probe's
            pose |= {"roll": 90.0} | ({"polarization": -90.0} if setup.detail == "both" else {})
            setup = Setup()
        return Snapshot(self.clock.now(), pose, setup, port, receiver, self.feed, contacts)

    def network(self, frequencies_hz: Floats) -> Network:
        """The cables, and what is on them, at these frequencies."""
        known = self._network
        if known is None or not np.array_equal(known.frequencies_hz, frequencies_hz):
            known = Network(self.world, self.air, self.settings, frequencies_hz, self.wiring)
            self._network = known
        return known

    def two_port(self, state: Snapshot, frequencies_hz: Floats) -> Complexes:
        """S-parameters (frequencies, 2, 2) between the analyser's ports."""
        return self.network(frequencies_hz).two_port(state)

    def compressed(self, ratios: Complexes, power_dbm: float) -> Complexes:
        """What the analyser's receivers make of these ratios, with that power at the source."""
        drive = 10 ** ((power_dbm - self.settings.compression_dbm) / 10)
        return np.asarray(ratios * (1 + _ONE_DB * drive * np.abs(ratios) ** 2) ** -0.5)


class _Relay(Generic[StateT]):
    """A switch leg, which keeps its old state until it has settled, and never closes alike."""

    def __init__(
        self, name: str, state: StateT, clock: Clock, settings: SimulationSettings
    ) -> None:
        self._old = self._new = (state, 1 + 0j)
        self._clock, self._settle_s, self._ready_s = clock, settings.switch_settle_s, 0.0
        self._random = settings.random(f"relay {name} {clock.now()}")
        self._rms = 10 ** (settings.switch_repeatability_db / 20) / np.sqrt(2)

    @property
    def _now(self) -> tuple[StateT, complex]:
        return self._new if self._clock.now() >= self._ready_s else self._old

    @property
    def state(self) -> StateT:
        return self._now[0]

    @property
    def contact(self) -> complex:
        return self._now[1]

    def throw(self, state: StateT) -> None:
        self._old = self._now
        if state != self._new[0]:
            self._new = (state, 1 + complex(*self._random.normal(0, self._rms, 2)))
        self._ready_s = self._clock.now() + self._settle_s - 1e-9
