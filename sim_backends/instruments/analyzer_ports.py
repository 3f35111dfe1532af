"""What an analyser with any number of ports sees of the chamber."""

from dataclasses import replace
from itertools import permutations, product

import numpy as np

from hil.arrays import Complexes, Floats
from sim_backends.chamber import Chamber
from sim_backends.network import Snapshot


def port_count(chamber: Chamber) -> int:
    """Two, or as many pairs as the wiring needs."""
    return 2 * -(-max(chamber.wiring.analyzer_ports) // 2)


def between_ports(chamber: Chamber, state: Snapshot, frequencies_hz: Floats) -> Complexes:
    """S-parameters (frequencies, ports, ports). A port with nothing on it is open.

    Each pair is solved as the chamber's two-port, with the other cables terminated. Receivers do
    not hear each other.
    """
    leads = chamber.wiring.analyzer_ports
    if leads == {1: 0, 2: ""}:
        return chamber.two_port(state, frequencies_hz)
    s = np.tile(np.eye(port_count(chamber), dtype=complex), (len(frequencies_hz), 1, 1))
    to_array = {n - 1: to or state.port for n, to in leads.items() if isinstance(to, int)}
    to_probe = {n - 1: to or state.receiver for n, to in leads.items() if isinstance(to, str)}
    for (near, port), (far, receiver) in product(to_array.items(), to_probe.items()):
        ends = np.array([near, far])
        pair = replace(state, port=port, receiver=receiver)
        s[:, ends[:, None], ends] = chamber.two_port(pair, frequencies_hz)
    network = chamber.network(frequencies_hz)
    for (source, port), (sink, other) in permutations(to_array.items(), 2):
        # The wave comes back by that port's own cable, not by the switch's return leg.
        cable = network.source.transmission / network.return_.transmission
        pair = replace(state, port=port, receiver=f"port {other}")
        s[:, sink, source] = chamber.two_port(pair, frequencies_hz)[:, 1, 0] * cable[:, other - 1]
    return s
