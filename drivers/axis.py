"""One axis as the bench file gives it, and what follows without asking its controller."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from hil.errors import InputError

# What coasting and a noisy read-back can explain, by unit.
_PLAY = {"deg": 2.0, "m": 0.002}


@dataclass(frozen=True)
class Axis:
    """One axis, in degrees or metres. Its controller counts ``scale · (position + offset)``.

    With a `backlash`, every position is approached upwards from at least that far below.
    A `continuous` axis has no cable to wind up, so its controller may take either way round.
    """

    controller: str
    channel: str
    unit: str
    limits: tuple[float, float]
    speed: float
    tolerance: float
    offset: float = 0.0
    scale: float = 1.0
    backlash: float = 0.0
    settle_s: float = 0.0
    continuous: bool = False

    @property
    def play(self) -> float:
        """How far it may go the wrong way before it is stopped."""
        return max(_PLAY[self.unit], 1.5 * self.tolerance)

    def is_near(self, position: float, target: float) -> bool:
        """Whether `position` is within the tolerance; 20.1 − 20 exceeds 0.1 by rounding alone."""
        return abs(position - target) <= self.tolerance + 1e-9

    @property
    def reach(self) -> tuple[float, float]:
        """The positions that can be visited, leaving room to take up the backlash."""
        return self.limits[0] + self.backlash, self.limits[1]

    def zeroed_at(self, position: float) -> "Axis":
        """The same axis, counted from `position`. Its limits stay where they are in the room."""
        low, high = (round(limit - position, 9) for limit in self.limits)
        return replace(self, offset=self.offset + position, limits=(low, high))

    def to_controller(self, position: float) -> float:
        """What the controller calls `position`."""
        return self.scale * (position + self.offset)

    def from_controller(self, count: float) -> float:
        """The inverse of `to_controller`."""
        return count / self.scale - self.offset


def require_reach(axes: Mapping[str, Axis], targets: Mapping[str, float]) -> None:
    """Refuse targets beyond the soft limits."""
    for name, target in targets.items():
        if name not in axes:
            raise InputError(f"the bench has no axis {name!r}; add it under positioner.axes")
        axis = axes[name]
        low, high = axis.reach
        if not low - 1e-9 <= target <= high + 1e-9:
            raise InputError(
                f"axis {name} would go to {target:g} {axis.unit}, beyond its reach of {low:g} to "
                f"{high:g}; narrow the plan, or widen positioner.axes.{name}.limits_{axis.unit}"
            )


def travel_seconds(
    axes: Mapping[str, Axis], start: Mapping[str, float], targets: Mapping[str, float]
) -> float:
    """How long a move should take, with settling. An axis missing from `start` begins at 0."""
    travel_s = settle_s = 0.0
    for name, target in targets.items():
        axis, distance = axes[name], target - start.get(name, 0.0)
        if distance:
            path = abs(distance) + 2 * axis.backlash * (distance < 0)
            travel_s, settle_s = max(travel_s, path / axis.speed), max(settle_s, axis.settle_s)
    return travel_s + settle_s
