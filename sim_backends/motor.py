"""One motorised axis, with ramps, ripple, ringing, backlash, pointing error and late reports."""

import math
from typing import NamedTuple

from hil.clock import Clock
from sim_backends.settings import SimulationSettings
from sim_backends.wiring import AxisWiring

_RINGING_HZ = 7.0
# One turn of the worm.
_RIPPLE_DEG = 12.0
# A slider's flaws are those of a rotary axis, seen at the end of this arm.
_METRES_A_DEGREE = 1e-3


class _Move(NamedTuple):
    start_s: float
    origin: float
    target: float
    speed: float
    slack_before: float = 0.0
    error: float = 0.0


class Motor:
    """`count`, `limits`, `speed` and `move_to` are in the controller's units.

    A `stalled` motor accepts moves and stays where it is, and so does any motor for a move within
    its `dead_band`. A `miswired` one sets off the other way, and goes on until it is stopped.
    """

    def __init__(
        self, name: str, wiring: AxisWiring, settings: SimulationSettings, clock: Clock
    ) -> None:
        self.wiring = wiring
        ends = sorted(wiring.scale * (end + wiring.offset) for end in wiring.limits)
        self.limits = (ends[0], ends[1])
        self.speed = abs(wiring.scale) * wiring.speed
        self.stalled = self.miswired = False
        self.dead_band = 0.0
        self._settings, self._clock = settings, clock
        self._degree = abs(wiring.scale) * (_METRES_A_DEGREE if wiring.carries else 1.0)
        self._random = settings.random(f"axis {name} {clock.now()}")
        self._jitter = settings.random(f"reports {name} {clock.now()}")
        home = min(max(0.0, ends[0]), ends[1])
        self._move = _Move(-math.inf, home, home, self.speed)

    @property
    def count(self) -> float:
        """What the encoder reads."""
        return self._count_at(self._clock.now())

    def report(self) -> float:
        """What the controller says when it is asked: a count of a moment ago, in its own steps."""
        settings = self._settings
        age_s = settings.report_late_s + settings.report_jitter_s * self._jitter.normal()
        count, step = self._count_at(self._clock.now() - age_s), settings.report_step_deg
        return step * self._degree * round(count / step / self._degree) if step else count

    @property
    def _ramp_s(self) -> float:
        """How long the move under way gathers speed, and at its end loses it."""
        move, whole_s = self._move, self._settings.acceleration_s
        return min(whole_s, math.sqrt(whole_s * abs(move.target - move.origin) / move.speed))

    @property
    def arrival_s(self) -> float:
        """When the move under way ends."""
        move = self._move
        ramp_s, steady_s = self._ramp_s, abs(move.target - move.origin) / move.speed
        return move.start_s + ramp_s + max(ramp_s, steady_s) - 1e-9

    @property
    def is_moving(self) -> bool:
        """Whether a move is under way."""
        return self._clock.now() < self.arrival_s

    @property
    def has_overrun(self) -> bool:
        """Whether the axis is past either end of its travel."""
        return not self.limits[0] - 1e-3 <= self.count <= self.limits[1] + 1e-3

    def move_to(self, target: float, speed: float | None = None) -> None:
        """Set off from wherever the axis is, at full speed unless told otherwise."""
        if abs(target - self.count) < self.dead_band:
            return
        if self.miswired and target != self.count:
            target = self.count + math.copysign(1e6, self.count - target)
        if not self.stalled and target != self._move.target:
            error = self._settings.angle_error_deg * self._degree * self._random.normal()
            speed = speed or self.speed
            self._move = _Move(self._clock.now(), self.count, target, speed, self._slack(), error)

    def stop(self) -> None:
        """Halt at once."""
        if self.is_moving:
            here, error = self.count, self._move.error
            self._move = _Move(self._clock.now(), here, here, self.speed, self._slack(), error)

    def true_position(self, ago_s: float = 0.0) -> float:
        """Where the load really is, in degrees or metres. The encoder sees none of the flaws."""
        time_s = self._clock.now() - ago_s
        count = self._count_at(time_s) + self._slack(ago_s) + self._move.error
        since_s = time_s - self.arrival_s
        if 0 <= since_s < self._settings.ringing_s:
            decay = (1 - since_s / self._settings.ringing_s) ** 2
            swing = math.cos(2 * math.pi * _RINGING_HZ * since_s)
            count += self._settings.ringing_deg * self._degree * decay * swing
        return count / self.wiring.scale - self.wiring.offset

    def _count_at(self, time_s: float) -> float:
        move = self._move
        if time_s >= self.arrival_s:
            return move.target
        distance, ramp_s = abs(move.target - move.origin), self._ramp_s
        since_s, left_s = max(time_s - move.start_s, 0), self.arrival_s - time_s
        travelled = move.speed * (since_s - ramp_s / 2)
        if min(since_s, left_s) < ramp_s:
            ramp = move.speed / self._settings.acceleration_s * min(since_s, left_s) ** 2 / 2
            travelled = ramp if since_s < left_s else distance - ramp
        if turns := round(distance / (_RIPPLE_DEG * self._degree)):
            pitch = distance / (2 * math.pi * turns)
            travelled += self._settings.speed_ripple * pitch * math.sin(travelled / pitch)
        return move.origin + math.copysign(travelled, move.target - move.origin)

    def _slack(self, ago_s: float = 0.0) -> float:
        half = self._settings.backlash_deg * self._degree / 2
        moved = self._count_at(self._clock.now() - ago_s) - self._move.origin
        return min(max(self._move.slack_before - moved, -half), half)
