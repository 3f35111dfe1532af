"""Everything between the analyser's two ports, at one set of frequencies."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hil.arrays import Complexes, Floats, Integers
from hil.errors import InputError
from hil.runfile import Setup
from hil.runfile.records import BEAMFORMER_INPUT
from sim_backends.air import Air, Pose
from sim_backends.cabling import Flex, Leg, ripple
from sim_backends.settings import SimulationSettings
from sim_backends.standards import Standards
from sim_backends.wiring import Wiring
from sim_backends.worlds.base import World

# A beamformer's weights (frequencies, ports) at given frequencies.
Feed = Callable[[Floats], Complexes]
# Setups in which one cable from each of the analyser's ports leads straight to a two-port.
_BY_HAND = ("standard-by-hand", "pair", "antennas")


@dataclass(frozen=True)
class Snapshot:
    """The chamber at one moment. `port` is 0, and `receiver` empty, while none is selected.

    `contacts` are what the last throw of each switch leg made of its transmission.
    """

    time_s: float
    pose: Pose
    setup: Setup
    port: int
    receiver: str
    feed: Feed | None = None
    contacts: tuple[complex, complex] = (1, 1)


class Network:
    """Switch paths, cables with mismatched ends, and whatever is connected to them.

    The analyser's port 1 reaches the array's ports through the `source` leg. Its port 2 reaches
    the receivers through the `receive` leg, and the array's ports through the `return_` leg.
    No wave crosses the range twice.
    """

    def __init__(
        self,
        world: World,
        air: Air,
        settings: SimulationSettings,
        frequencies_hz: Floats,
        wiring: Wiring,
    ) -> None:
        self.frequencies_hz = frequencies_hz
        self._world, self._air, self._settings = world, air, settings
        self.source = Leg("source", world.ports, frequencies_hz, settings)
        self.return_ = Leg("return", world.ports, frequencies_hz, settings)
        self.receive = Leg("receive", len(air.receivers), frequencies_hz, settings)
        self._stray = ripple(settings.random("stray"), frequencies_hz, settings.stray_db, 1)[:, 0]
        self._standards = Standards(wiring.kit, frequencies_hz, settings)
        self._flex = Flex(wiring.axes, world.ports, settings)

        def reflections(part: str, level_db: float, count: int) -> Complexes:
            return ripple(settings.random(f"{part} match"), frequencies_hz, level_db, count)

        self.thru_reflection = reflections("thru", settings.thru_mismatch_db, 1)[:, 0]
        self.horn_reflection = reflections("reference", settings.reference_mismatch_db, 1)[:, 0]
        self.probe_reflection = reflections("probe", settings.probe_mismatch_db, len(air.receivers))
        outputs = reflections("beamformer", settings.beamformer_mismatch_db, world.ports)
        self.feed_reflection = self.source.idle_reflection + self.source.transmission**2 * outputs
        self._cabled = np.arange(world.ports)
        if settings.swapped_ports:
            pair = [port - 1 for port in settings.swapped_ports]
            self._cabled[pair] = pair[::-1]
        self._alive = ~np.isin(np.arange(world.ports) + 1, settings.dead_ports)
        self._loaded: dict[tuple[Setup, int, int | None, bool], tuple[Complexes, Complexes]] = {}
        self._last_air: tuple[tuple[Setup, Pose], Complexes] | None = None

    def two_port(self, state: Snapshot) -> Complexes:
        """S-parameters (frequencies, 2, 2)."""
        port, setup = max(state.port - 1, 0), state.setup
        receivers = self._air.receivers
        receiver = receivers.index(state.receiver) if state.receiver in receivers else None
        returned = int(state.receiver[5:]) - 1 if state.receiver.startswith("port ") else None
        source_flex, receive_flex = self._flex.factors(state.pose)
        sent, contact = self._sent(state) * source_flex, state.contacts[1] * receive_flex
        if setup.kind in _BY_HAND:
            leg, path = (
                (self.receive, receiver or 0) if returned is None else (self.return_, returned)
            )
            cables = np.stack([sent[:, port], leg.transmission[:, path] * contact], axis=1)
            return self._between_cables(setup, cables, port, leg, path)

        to_incident, to_reflected = self._terminated(state, returned)
        incident, reflected = _apply(to_incident, sent), _apply(to_reflected, sent)
        received = _apply(self._transmission(setup, state.pose), incident)
        heard = self.receive.waves(receiver) * contact
        behind, seen = self._at_receivers(state)
        s = np.zeros((len(sent), 2, 2), complex)
        s[:, 0, 0] = _dot(sent, reflected) + self.source.near_reflection[:, port]
        ends = self.receive.far_reflection
        s[:, 0, 1] = s[:, 1, 0] = _dot(heard, received / (1 - ends * behind)) + self._stray
        s[:, 1, 1] = self.receive.near_reflection[:, receiver or 0]
        s[:, 1, 1] += _dot(heard, heard * seen / (1 - ends * seen))
        if returned is not None:
            back = self.return_.waves(returned) * state.contacts[1]
            s[:, 1, 0] += _dot(back, reflected)
            s[:, 1, 1] = self.return_.near_reflection[:, returned]
            from_return = _apply(to_reflected, back)
            s[:, 1, 1] += _dot(back, from_return)
            s[:, 0, 1] += _dot(sent, from_return)
        return s

    def port_waves(self, state: Snapshot) -> Complexes:
        """The waves (frequencies, ports) that enter the array's own ports, in its own order."""
        sent = self._sent(state) * self._flex.factors(state.pose)[0]
        waves = np.zeros_like(sent)
        if state.setup.kind == "array":
            at_cables = _apply(self._terminated(state, None)[0], sent)
            waves[:, self._order(state.setup)] = at_cables * self._alive
        return waves

    def _sent(self, state: Snapshot) -> Complexes:
        """What the straight cables bring (frequencies, ports) of a unit wave from the analyser."""
        port = state.port - 1 if state.port else None
        if state.setup.kind in _BY_HAND:
            sent = self.source.waves(port or 0)
        elif state.setup.port == BEAMFORMER_INPUT:
            sent = np.zeros_like(self.source.transmission)
            sent[:, 0] = 1
        elif state.feed is not None and port is None:
            sent = self.source.transmission * state.feed(self.frequencies_hz)
        else:
            sent = self.source.waves(port)
        hours = state.time_s / 3600
        drift_db = self._settings.drift_db_per_hour * hours
        drift_rad = np.radians(self._settings.drift_deg_per_hour * hours)
        drift = 10 ** (drift_db / 20) * np.exp(1j * drift_rad)
        return np.asarray(sent * (drift * state.contacts[0]))

    def _between_cables(
        self, setup: Setup, cables: Complexes, port: int, leg: Leg, path: int
    ) -> Complexes:
        """What a person has put between the source's path `port` and one `path` of `leg`."""
        device = self._by_hand(setup)
        ends = np.stack([self.source.far_reflection[:, port], leg.far_reflection[:, path]], axis=1)
        s = device @ np.linalg.inv(np.eye(2) - ends[:, :, None] * device)
        s *= cables[:, :, None] * cables[:, None, :]
        s[:, 0, 0] += self.source.near_reflection[:, port]
        s[:, 1, 1] += leg.near_reflection[:, path]
        return np.asarray(s + self._stray[:, None, None] * (1 - np.eye(2)))

    def _by_hand(self, setup: Setup) -> Complexes:
        """The two-port (frequencies, 2, 2) at the ends of the two cables."""
        if setup.kind == "standard-by-hand":
            return self._standard(setup, 2)
        hertz = self.frequencies_hz
        s = np.zeros((len(hertz), 2, 2), complex)
        if setup.kind == "antennas":
            *names, distance_m = setup.detail.split("|")
            s[:, 0, 1] = s[:, 1, 0] = self._air.between(hertz, names, float(distance_m))
            for n, name in enumerate(names):
                random = self._settings.random(f"antenna {name}")
                s[:, n, n] = ripple(random, hertz, self._settings.antenna_mismatch_db, 1)[:, 0]
            return s
        used = [int(port) - 1 for port in (setup.port, setup.detail) if port]
        array = self._reflection(Setup())
        loads = np.stack([self._standards.termination(n + 1) for n in range(self._world.ports)], 1)
        loads[:, used] = 0
        loaded = array @ np.linalg.inv(np.eye(self._world.ports) - loads[:, :, None] * array)
        s[:, : len(used), : len(used)] = loaded[:, used][:, :, used]
        return s

    def _standard(self, setup: Setup, cables: int) -> Complexes:
        """A standard on one or two of the cables, with the other cables' ends open."""
        s = np.tile(np.eye(cables, dtype=complex), (len(self.frequencies_hz), 1, 1))
        (name, _, number), at = setup.detail.partition(" "), setup.port - 1
        if name == "termination":
            s[:, at, at] = self._standards.termination(int(number))
        elif number:
            ends = np.array([at, int(number) - 1])
            s[:, ends[:, None], ends] = self._standards.two_port(name)
        else:
            s[:, at, at] = self._standards.reflection(name)
        return s

    def _source_ends(self, state: Snapshot) -> Complexes:
        """The reflections (frequencies, ports) that are seen looking back into the cables."""
        if state.setup.port == BEAMFORMER_INPUT:
            return self.source.near_reflection.copy()
        if not state.port:
            return (self.feed_reflection if state.feed else self.source.idle_reflection).copy()
        ends = self.source.idle_reflection.copy()
        ends[:, state.port - 1] = self.source.far_reflection[:, state.port - 1]
        return ends

    def _terminated(self, state: Snapshot, returned: int | None) -> tuple[Complexes, Complexes]:
        """Matrices from the waves that the cables bring to the incident and reflected waves."""
        key = (state.setup, state.port, returned, state.feed is None)
        if key not in self._loaded:
            ends = self._source_ends(state)
            if returned is not None:
                ends[:, returned] = self.return_.far_reflection[:, returned]
            if len(self._loaded) > 2 * self._world.ports:  # every pair of ports would fill memory
                self._loaded.clear()
            s = self._reflection(state.setup)
            to_incident = np.linalg.inv(np.eye(s.shape[1]) - ends[:, :, None] * s)
            self._loaded[key] = (to_incident, s @ to_incident)
        return self._loaded[key]

    def _at_receivers(self, state: Snapshot) -> tuple[Complexes, Complexes]:
        """The reflections (frequencies, receivers) of what is on the receivers' cables: its own,
        and with the source's cable behind it. They differ for a thru."""
        if state.setup.kind != "thru":
            return self.probe_reflection, self.probe_reflection
        own, loaded = self.probe_reflection.copy(), self.probe_reflection.copy()
        port, receiver = self._joined(state.setup)
        own[:, receiver] = -self.thru_reflection.conj()
        loaded[:, receiver] = _through_adapter(own[:, receiver], self._source_ends(state)[:, port])
        return own, loaded

    def _joined(self, thru: Setup) -> tuple[int, int]:
        return max(thru.port, 1) - 1, self._air.receivers.index(thru.detail)

    def _order(self, array: Setup) -> Integers:
        """The array's port on each cable. A `detail` names two that a person has swapped."""
        order, pair = self._cabled.copy(), [int(port) - 1 for port in array.detail.split()]
        order[pair] = order[pair[::-1]]
        return order

    def _reflection(self, setup: Setup) -> Complexes:
        """The S-matrix (frequencies, ports, ports) at the cables' ends. Loose ones are open."""
        ports = self._world.ports
        if setup.kind == "standard":
            return self._standard(setup, ports)
        if setup.kind == "array":
            s, order = self._world.s_parameters(self.frequencies_hz), self._order(setup)
            return s[:, order][:, :, order] * np.outer(self._alive, self._alive)
        s = np.tile(np.eye(ports, dtype=complex), (len(self.frequencies_hz), 1, 1))
        if setup.kind == "thru":
            port, receiver = self._joined(setup)
            beyond = self.receive.far_reflection[:, receiver]
            s[:, port, port] = _through_adapter(self.thru_reflection, beyond)
        elif setup.kind == "reference":
            port = max(setup.port, 1) - 1
            s[:, port, port] = self.horn_reflection
        else:
            s[:] = 0
        return s

    def _transmission(self, setup: Setup, pose: Pose) -> Complexes:
        """From the cables' ends to the receivers: (frequencies, receivers, ports)."""
        if self._last_air is not None and self._last_air[0] == (setup, pose):
            return self._last_air[1]
        shape = (len(self.frequencies_hz), len(self._air.receivers), self._world.ports)
        air = np.zeros(shape, complex)
        if setup.kind == "array":
            air = self._air.from_array(self.frequencies_hz, pose)
            air = air[:, :, self._order(setup)] * self._alive
        elif setup.kind == "thru":
            port, receiver = self._joined(setup)
            air[:, receiver, port] = np.sqrt(1 - np.abs(self.thru_reflection) ** 2)
        elif setup.kind == "reference":
            horn = self._air.from_reference(self.frequencies_hz, pose, setup.detail)
            air[:, :, max(setup.port, 1) - 1] = horn[:, :, 0]
        elif setup.kind not in ("empty", "standard"):
            raise InputError(f"the simulated bench has nothing to connect for {setup.kind!r}")
        self._last_air = ((setup, pose), air)
        return air


def _through_adapter(own: Complexes, beyond: Complexes) -> Complexes:
    """A reflection, seen through a lossless adapter of no length that has its `own`."""
    return np.asarray((own + beyond) / (1 + own.conj() * beyond))


def _apply(matrices: Complexes, vectors: Complexes) -> Complexes:
    return np.asarray(np.einsum("fmn,fn->fm", matrices, vectors))


def _dot(first: Complexes, second: Complexes) -> Complexes:
    return np.asarray(np.einsum("fn,fn->f", first, second))
