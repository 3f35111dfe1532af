"""Follows one axis's read-backs: undoes wrapped angles, and tells when it goes the wrong way."""

import math

from drivers.axis import Axis

# A bench file's speed is only an estimate.
SPEED_MARGIN = 3
_SHORTEST_REST_S = 0.04


class AxisWatch:
    """Give it every reading with `see`, and every command with `head_for`.

    Attributes:
        position: the last reading, on the turn that the axis must be on; NaN before the first.
        target: of the move under way, or None.
        still_s: how long the reading has stayed the same.
    """

    def __init__(self, name: str, axis: Axis) -> None:
        self.name, self.axis = name, axis
        self._proven = (math.inf, -math.inf)
        self.forget()

    def forget(self) -> None:
        """Assume nothing about where the axis is."""
        self.position = self._before = self._origin = self._rest = math.nan
        self.target: float | None = None
        self._seen_s = self._rest_s = self.still_s = 0.0
        self._nearest = math.inf

    def head_for(self, target: float | None, now_s: float) -> None:
        """A move begins. None says that this axis has no part in it."""
        self.target, self._origin, self._nearest = target, self.position, math.inf
        self._rest_s, self.still_s = now_s, 0.0
        self._note_distance()

    def arrive(self) -> None:
        """The move has ended as it should."""
        if self.target is not None:
            self._proven = (min(self._proven[0], self.target), max(self._proven[1], self.target))
        self.target = None

    def see(self, count: float, now_s: float) -> float:
        """Take in what the controller reports, and return it as a position."""
        position = round(self._unwrapped(self.axis.from_controller(count), now_s), 9)
        if not abs(position - self._rest) < self.axis.tolerance / 2:
            self._rest, self._rest_s = position, now_s
        self._before, self.position = self.position, position
        self._seen_s, self.still_s = now_s, now_s - self._rest_s
        self._note_distance()
        return position

    def _note_distance(self) -> None:
        """Of two readings in a row, so that one garbled reading sets no record."""
        if self.target is not None and not math.isnan(self._before):
            distance = max(abs(self._before - self.target), abs(self.position - self.target))
            self._nearest = min(self._nearest, distance)

    @property
    def is_resting(self) -> bool:
        """Inside the tolerance is not yet at rest, least of all when steps are that small."""
        exact = abs(self.position - self._goal) < self.axis.tolerance / 100
        steady = abs(self.position - self._before) < self.axis.tolerance / 2
        return exact or (steady and self.still_s > _SHORTEST_REST_S)

    @property
    def is_on_its_way(self) -> bool:
        """Whether it is known to go the right way: it has been beyond its target, or is nearing."""
        if self.target is None or self._proven[0] <= self.target <= self._proven[1]:
            return True
        gained = abs(self._origin - self.target) - abs(self.position - self.target)
        return gained > self.axis.tolerance or self.axis.is_near(self.position, self.target)

    def take_whole_turns_as_arrived(self) -> None:
        """An axis that stays at 359.9° when sent to 0° was there already."""
        if self.axis.unit == "deg":
            turned = self._goal + math.remainder(self.position - self._goal, 360)
            if self.axis.is_near(turned, self._goal):
                self.position = self._before = self._origin = self._rest = round(turned, 9)

    @property
    def danger(self) -> str:
        """What the axis is doing that it must not, if anything."""
        axis, unit = self.axis, self.axis.unit
        if axis.continuous:
            return ""
        where = f"axis {self.name} is at {self.position:zg} {unit}"
        if self.target is not None and abs(self.position - self.target) > self._nearest + axis.play:
            return f"{where}, and going away from {self.target:zg}"
        slack = max(axis.play / 2, axis.tolerance)
        if _beyond(self._origin, *axis.limits) <= slack < _beyond(self.position, *axis.limits):
            return f"{where}, beyond its limits of {axis.limits[0]:g} to {axis.limits[1]:g}"
        return ""

    @property
    def cure(self) -> str:
        """What to do about a `danger`."""
        axis, key = self.axis, f"{self.axis.controller}.axes.{self.name}"
        wiring = "check that its motor and its encoder count the same way"
        if axis.unit != "deg":
            return wiring
        if min(axis.to_controller(self._goal), axis.to_controller(self._origin)) < 0:
            offset = -axis.limits[0 if axis.scale > 0 else 1]
            return (
                "a controller that knows no negative angles, such as a Yaesu GS-232, takes -10° "
                f"for 350°: set {key}.offset_deg = {offset:zg}, and align the antenna with it "
                f"again. Otherwise {wiring}"
            )
        return (
            "set a turntable to non-continuous, or with a rotary joint set "
            f"{key}.continuous = true. Otherwise {wiring}"
        )

    @property
    def _goal(self) -> float:
        return self.position if self.target is None else self.target

    def _unwrapped(self, reading: float, now_s: float) -> float:
        """Many controllers report 350° for −10°. The turn is the one that fits the move."""
        axis = self.axis
        if axis.unit != "deg":
            return reading
        if math.isnan(self.position):
            low, high, before = *axis.limits, reading
        else:
            start = self.position if self.target is None else self._origin
            low, high, before = min(start, self._goal), max(start, self._goal), self.position
        if axis.continuous and self.target is not None:
            return self.target + math.remainder(reading - self.target, 360)

        def misfit(angle: float) -> tuple[float, float]:
            return _beyond(angle, low - axis.play, high + axis.play), abs(angle - before)

        possible = max(180, SPEED_MARGIN * axis.speed * (now_s - self._seen_s))
        outside, jump = misfit(reading)
        if not outside and jump <= possible:
            return reading
        return min((reading, reading - 360, reading + 360), key=misfit)


def _beyond(value: float, low: float, high: float) -> float:
    return max(low - value, value - high, 0.0)
