"""The places at which a tuning listens: directions on the range, or receivers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Literal, cast

import numpy as np

from drivers.stage import Axis, travel_seconds
from experiments.bench.file import BenchFile
from experiments.bench.mount import PROBE_SLANT_DEG, point_at
from experiments.campaigns.channel import Side
from experiments.campaigns.probe import probe_step, probes_of, range_of
from hil.arrays import Integers
from hil.errors import InputError
from hil.runfile import Step

Polarization = Literal["theta", "phi", "horizontal", "vertical"]


@dataclass(frozen=True)
class Place:
    """Where the axes stand and what the analyser listens to.

    On a range, `direction` is (θ, φ), and the probe lies along cos(slant) θ̂ + sin(slant) φ̂.
    """

    name: str
    axes: Mapping[str, float] = field(default_factory=dict)
    receiver: str = ""
    direction: tuple[float, float] | None = None
    slant_deg: float = 0.0
    probe: Polarization | None = None

    def step(self, purpose: str, codes: Integers) -> Step:
        """A reading here with the beamformer in a state (channels, 3)."""
        states = tuple(map(tuple, codes.tolist()))
        step = Step(purpose, axes=self.axes, receiver=self.receiver, states=states)
        return replace(step, labels={"place": self.name})


def direction_places(
    bench: BenchFile, directions: Sequence[tuple[float, float]], polarization: Polarization | None
) -> list[Place]:
    """A place for each (θ, φ). Without a polarisation, the only probe there is, or else θ."""
    theta, phi = np.array(directions, float).T
    pointing, probes = point_at(range_of(bench), bench.axes, theta, phi), probes_of(bench)
    wanted = polarization or (probes[0] if len(probes) == 1 else "theta")
    places = []
    for index, direction in enumerate(directions):
        name = f"theta {direction[0]:g}, phi {direction[1]:g}"  # ASCII, as saved tables match by it
        slants = {probe: pointing.slant_deg[index] + PROBE_SLANT_DEG[probe] for probe in probes}
        fitting = [probe for probe in probes if _lies_along(wanted, probe, slants[probe])]
        if not fitting:
            raise InputError(
                f"at {name} no probe lies along {wanted}; set polarization to {' or '.join(probes)}"
            )
        axes = {axis: float(angles[index]) for axis, angles in pointing.axes.items()}
        step = probe_step(bench, "", axes, 0, fitting[0], {})
        slant_deg = float(slants[fitting[0]])
        name, probe = f"{name}, {fitting[0]}", cast(Polarization, fitting[0])
        places.append(Place(name, step.axes, step.receiver, direction, slant_deg, probe))
    return places


def _lies_along(wanted: str, probe: str, slant_deg: float) -> bool:
    if wanted in PROBE_SLANT_DEG:
        return wanted == probe
    return bool(abs(np.sin(np.radians(slant_deg - 90 * (wanted == "phi")))) < 1e-4)


def receiver_places(bench: BenchFile, side: Side) -> list[Place]:
    """The receivers, numbered as in a channel campaign: by slider position, then by port."""
    switched = [name for name in bench.receiver_leg.channels if name.startswith("rx ")]
    if bench.receiver_leg.channels and not switched:
        raise InputError(f"the switch in {bench.path} leads to no receivers; add switch.receivers")
    count = len(switched) or 1
    ports = list(range(1, count + 1)) if side.ports is None else side.ports
    if not ports or len({*ports}) < len(ports) or not all(1 <= n <= count for n in ports):
        raise InputError(f"list each wanted receiver once, from 1 to {count}; got {ports}")
    along = {f"rx_{key[0]}": values for key, values in side if key != "ports" and values}
    for axis, values in along.items():
        if axis not in bench.axes:
            raise InputError(f"rx.{axis[-1]}_m needs positioner.axes.{axis} in {bench.path}")
        if len({*values}) < len(values) or len(values) > 100:
            raise InputError(f"rx.{axis[-1]}_m: list at most 100 positions, each once")
    resting = {axis: 0.0 for axis in bench.axes if axis.startswith(("rx_", "tx_"))}
    places = []
    for *stop, port in product(*along.values(), ports):
        moved = dict(zip(along, stop, strict=True))
        name = ", ".join([f"rx {port}", *(f"{a[-1]} = {at:g} m" for a, at in moved.items())])
        places.append(Place(name, resting | moved, f"rx {port}" if switched else ""))
    return places


def nearest_first(
    places: Sequence[Place], wanted: Sequence[int], axes: Mapping[str, Axis], start: Place | None
) -> list[int]:
    """The `wanted` places in the order of always going to the nearest one that is left."""
    left, order, at = list(wanted), [], start.axes if start else {}
    while left:
        seconds = [round(travel_seconds(axes, at, places[index].axes), 6) for index in left]
        order.append(left.pop(int(np.argmin(seconds))))
        at = places[order[-1]].axes
    return order
