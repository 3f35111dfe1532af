"""The order in which to visit positions, ports and receivers."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import permutations, product
from typing import TypeVar

import numpy as np

from drivers.stage import Axis
from experiments.bench.file import BenchFile
from hil.arrays import Floats, Integers

ReceiverT = TypeVar("ReceiverT")


def short_route(positions: Mapping[str, Floats], axes: Mapping[str, Axis]) -> Integers:
    """Indices into `positions`: the quickest serpentine over the axes, or the order as given."""
    count = len(next(iter(positions.values())))
    routes: list[Integers] = [np.arange(count)]
    for names in permutations(positions) if len(positions) <= 4 else [tuple(positions)]:
        route = _serpentine([positions[name] for name in names])
        routes += [route, route[::-1]]
    return min(routes, key=lambda route: round(_seconds(positions, axes, route), 6))


def _serpentine(columns: Sequence[Floats]) -> Integers:
    """Sort by the first column; within each of its values by the next, up and down in turn."""
    row = np.zeros(len(columns[0]), int)
    for column in columns:
        rank = np.unique(column, return_inverse=True)[1]
        rank = np.where(row % 2, rank.max() - rank, rank)
        row = np.unique(row * (rank.max() + 1) + rank, return_inverse=True)[1]
    return np.argsort(row, kind="stable")


def _seconds(positions: Mapping[str, Floats], axes: Mapping[str, Axis], route: Integers) -> float:
    travel, settling = [], []
    for name, values in positions.items():
        axis, moves = axes[name], np.diff(values[route], prepend=0.0)
        travel.append((np.abs(moves) + 2 * axis.backlash * (moves < 0)) / axis.speed)
        settling.append(axis.settle_s * (moves != 0))
    return float(np.sum(np.max(travel, axis=0) + np.max(settling, axis=0)))


def visits(
    bench: BenchFile, route: Sequence[int], ports: Sequence[int], receivers: Sequence[ReceiverT]
) -> Iterator[tuple[int, int, ReceiverT]]:
    """Every position, port and receiver once. Each position is finished before the next, except
    that what a person must switch stays connected for a whole pass over the route."""
    port_groups = [[port] for port in ports] if bench.port_leg.is_manual else [list(ports)]
    slow = bench.receiver_leg.is_manual
    receiver_groups = [[receiver] for receiver in receivers] if slow else [list(receivers)]
    vna = bench.settings.vna
    listen_together = len(vna.receiver_ports) > 1 and vna.transmits == "array"
    forward = True
    for ports_now in port_groups:
        for receivers_now in receiver_groups:
            for position in route if forward else reversed(route):
                pairs = [(port, to) for to, port in product(receivers_now, ports_now)]
                if listen_together:
                    pairs = list(product(ports_now, receivers))
                for port, receiver in pairs:
                    yield position, port, receiver
                receivers_now.reverse()  # a probe that is turned then moves once a position
            forward = not forward
        receiver_groups.reverse()
