"""How a simulated bench is put together."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from hil.arrays import Floats

Vector = tuple[float, float, float]


@dataclass(frozen=True)
class AxisWiring:
    """An axis on a controller's `channel`, which counts ``scale · (position + offset)``.

    Positions, `limits` and `speed` are in degrees, or in metres along the `direction` in which
    a linear axis `carries` the ``tx`` or ``rx`` antenna.
    """

    channel: str
    limits: tuple[float, float]
    speed: float
    offset: float = 0.0
    scale: float = 1.0
    carries: str = ""
    direction: Vector = (0.0, 0.0, 0.0)


@dataclass(frozen=True)
class InstrumentWiring:
    """One instrument: its driver's name, the options that the bench gives it, and its cables.

    `ports` and `receivers` say what each of a switch's channels leads to.
    """

    role: str
    driver: str
    options: Mapping[str, Any] = field(default_factory=dict)
    axes: Mapping[str, AxisWiring] = field(default_factory=dict)
    ports: Mapping[str, int] = field(default_factory=dict)
    receivers: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Wiring:
    """The instruments by name, and the range that they stand in.

    With every axis at zero the array's `facing` axis points at the probe and its `up` axis at
    the ceiling. `probe` is the polarisation that the receiver sees when nothing switches it.
    `reference_offset_m` is where the bench says that the reference antenna's phase centre stands.
    `analyzer_ports` says where each of the analyser's ports leads: to a port of the array, by its
    number, or to a receiver, by its name. 0 and an empty name leave the choice to the switch.
    """

    instruments: Mapping[str, InstrumentWiring]
    distance_m: float = 3.0
    facing: Vector = (0.0, 0.0, 1.0)
    up: Vector = (0.0, 1.0, 0.0)
    probe: str = "horizontal"
    sweep_overhead_s: float = 0.01
    reference_gain_dbi: Callable[[Floats], Floats] | None = None
    kit: Mapping[str, Any] = field(default_factory=dict)
    reference_offset_m: float = 0.0
    analyzer_ports: Mapping[int, int | str] = field(default_factory=lambda: {1: 0, 2: ""})

    @property
    def axes(self) -> dict[str, AxisWiring]:
        """Every instrument's axes by name."""
        return {n: axis for part in self.instruments.values() for n, axis in part.axes.items()}
