"""The bench's axes, on one or several controllers, moved as one."""

import itertools
import math
from collections.abc import Iterable, Mapping
from contextlib import suppress

from drivers.axis import Axis, require_reach, travel_seconds
from drivers.axis_watch import SPEED_MARGIN, AxisWatch
from drivers.link import UnsafeToRetryError
from drivers.roles import Positioner
from hil.clock import Clock
from hil.errors import InputError, InstrumentError

__all__ = ["Axis", "Stage", "require_reach", "travel_seconds"]

_POLL_S = 0.05
_LONGEST_POLL_S = 0.5
_SPARE_S = 10.0
# An axis that has not stirred for this long is not about to.
_SLOWEST_START_S = 5.0


class Stage:
    """Moves named axes within their limits, and waits, with a deadline, until they are at rest.

    Every reading during a move is watched. An axis that leaves its limits, or runs away from its
    target, stops the whole stage with an `UnsafeToRetryError`.
    """

    def __init__(
        self, axes: Mapping[str, Axis], controllers: Mapping[str, Positioner], clock: Clock
    ) -> None:
        self._axes, self._controllers, self._clock = axes, controllers, clock
        self._watches = {name: AxisWatch(name, axis) for name, axis in axes.items()}
        self._reached: dict[str, float] = {}
        self._position: dict[str, float] = {}
        self._heading: dict[str, float] = {}
        self._goal: dict[str, float] = {}

    def read_position(self) -> dict[str, float]:
        """Where every axis says it is."""
        self._read(self._controllers, watched=bool(self._heading))
        return self._position

    @property
    def last_position(self) -> dict[str, float]:
        """Where the axes were last read, if that still holds. It asks no controller."""
        return dict(self._position)

    def forget_home(self) -> None:
        """Have the controllers that can home do so before their next move."""
        self.forget()
        for controller in self._controllers.values():
            getattr(controller, "forget_home", bool)()

    def unreferenced_axes(self) -> list[str]:
        """The axes whose controller has restarted, and takes wherever they stood as zero."""
        return [
            name
            for name, axis in self._axes.items()
            if getattr(self._controllers[axis.controller], "is_unreferenced", False)
        ]

    def controller_limits(self) -> dict[str, tuple[float, float]]:
        """Each axis's travel as its controller reports it, in the axis's own terms."""
        reported = {name: device.read_limits() for name, device in self._controllers.items()}
        limits = {}
        for name, axis in self._axes.items():
            channels = reported[axis.controller]
            if axis.channel not in channels:
                raise InputError(
                    f"{axis.controller}.axes.{name}.channel: the controller has no channel "
                    f"{axis.channel!r}; use {' or '.join(channels)}"
                )
            ends = [axis.from_controller(end) for end in channels[axis.channel]]
            limits[name] = (min(ends), max(ends))
        return limits

    def start_move(self, targets: Mapping[str, float]) -> None:
        """Set off towards `targets`, and return once they are neared; `move` finishes the job."""
        changed = self._changed(targets)
        if changed and not self._heading:
            require_reach(self._axes, changed)
            self._goal = changed
            self._command({name: self._first_stop(name, at) for name, at in changed.items()})

    def move(self, targets: Mapping[str, float]) -> Mapping[str, float]:
        """Go to `targets`, let the axes settle, and return where they all are."""
        if self._heading and self._goal != self._changed(targets):
            self._await_arrival()
        changed = self._changed(targets)
        if not changed:
            return self._position or self.read_position()
        self.start_move(targets)
        if self._await_arrival() != changed:
            self._command(changed)
            self._await_arrival()
        if settle_s := max(self._axes[name].settle_s for name in changed):
            self._clock.sleep(settle_s)
            self._read(self._controllers, watched=True)
        if name := self._astray(wanted := {**self._reached, **changed}):
            raise self._give_up(self._describe_miss(name, wanted[name], "after settling"))
        self._reached.update(changed)
        return self._position

    @property
    def is_under_way(self) -> bool:
        """Whether a move has been started, and neither finished nor stopped."""
        return bool(self._heading)

    @property
    def is_there(self) -> bool:
        """Whether the last reading had every axis at the end of the move under way."""
        return not self._astray(self._heading)

    def stall(self) -> str:
        """A sentence if, by the readings so far, an axis has stopped short of its target."""
        for name, target in self._heading.items():
            if self._watches[name].still_s > _SLOWEST_START_S and self._astray({name: target}):
                return self._describe_miss(
                    name, target, f"and has stood for {_SLOWEST_START_S:g} s"
                )
        return ""

    def pass_on(self) -> None:
        """Finish the move under way without settling, because another follows at once."""
        self._reached.update(self._await_arrival())

    def stop(self) -> None:
        """Halt every controller, even if one of them fails."""
        self.forget()
        self._halt()

    def forget(self) -> None:
        """Assume nothing about where the axes are."""
        self._reached, self._position, self._heading = {}, {}, {}
        for watch in self._watches.values():
            watch.forget()

    def _halt(self) -> None:
        failure = None
        for controller in self._controllers.values():
            try:
                controller.stop()
            except InstrumentError as error:
                failure = error
        if failure is not None:
            raise failure

    def _read(self, controllers: Iterable[str], watched: bool) -> None:
        for controller in controllers:
            watches = self._see(controller)
            if watched and (wrong := next((w for w in watches if w.danger), None)):
                raise self._emergency_stop(wrong)
        self._position = {name: watch.position for name, watch in self._watches.items()}

    def _see(self, controller: str) -> list[AxisWatch]:
        counts = self._controllers[controller].read_position()
        watches = [watch for watch in self._watches.values() if watch.axis.controller == controller]
        for watch in watches:
            watch.see(counts[watch.axis.channel], self._clock.now())
        return watches

    def _emergency_stop(self, watch: AxisWatch) -> InstrumentError:
        """Stop first, and only then ask whether the reading was merely garbled."""
        danger, cure = watch.danger, watch.cure
        try:
            try:
                self._halt()
            except InstrumentError:
                self._halt()
        except InstrumentError as error:
            self.forget()
            return UnsafeToRetryError(f"{danger}, and may still be moving: cut its power! {error}")
        with suppress(InstrumentError):
            self._see(watch.axis.controller)
        is_real = bool(watch.danger)
        self.forget()
        if is_real:
            return UnsafeToRetryError(f"{danger}, so every axis was stopped; {cure}")
        return InstrumentError(f"{danger}, said one reading, but not the next")

    def _give_up(self, problem: str) -> InstrumentError:
        with suppress(InstrumentError):
            self.stop()
        return InstrumentError(problem)

    def _changed(self, targets: Mapping[str, float]) -> dict[str, float]:
        return {name: at for name, at in targets.items() if self._reached.get(name) != at}

    def _first_stop(self, name: str, target: float) -> float:
        from_below = self._reached.get(name, math.inf) < target
        return target if from_below else target - self._axes[name].backlash

    def _command(self, targets: Mapping[str, float]) -> None:
        moved = dict.fromkeys(self._axes[name].controller for name in targets)
        for controller in moved:
            if getattr(self._controllers[controller], "home_if_due", bool)():
                self._position = {}
                for watch in self._watches.values():
                    if watch.axis.controller == controller:
                        watch.forget()
        for _ in range(0 if self._position else 2):  # twice, for the watch trusts no lone reading
            self.read_position()
        for name in targets:
            self._reached.pop(name, None)
        self._heading = dict(targets)
        for name, watch in self._watches.items():
            watch.head_for(targets.get(name), self._clock.now())
        # Resting axes are commanded too, or a rounded read-back would walk them away.
        wanted = {**self._reached, **targets}
        for controller in moved:
            self._controllers[controller].start_move(
                {
                    axis.channel: axis.to_controller(wanted[name])
                    for name, axis in self._axes.items()
                    if axis.controller == controller and name in wanted
                }
            )
        self._see_off()

    def _see_off(self) -> None:
        """Stay with axes that make for new ground, since the caller may now look away for long."""
        deadline = self._clock.now() + _SLOWEST_START_S
        for poll in itertools.count():
            doubted = dict.fromkeys(
                watch.axis.controller
                for watch in self._watches.values()
                if not watch.is_on_its_way
                and not getattr(self._controllers[watch.axis.controller], "is_manual", False)
            )
            if not doubted or self._clock.now() > deadline:
                return
            self._clock.sleep(_POLL_S * bool(poll))
            self._read(doubted, watched=True)

    def _await_arrival(self) -> dict[str, float]:
        """Wait for the move under way, and return its targets."""
        targets = self._heading
        watches = [self._watches[name] for name in targets]
        long_way_s = max(360 * watch.axis.continuous / watch.axis.speed for watch in watches)
        allowed_s = SPEED_MARGIN * max(self._seconds_to(targets), long_way_s) + _SPARE_S
        deadline = self._clock.now() + allowed_s
        for poll in itertools.count():
            self.read_position()
            for watch in watches:
                if watch.still_s > _SLOWEST_START_S and not self._busy():
                    watch.take_whole_turns_as_arrived()
                    self._position[watch.name] = watch.position
            astray = self._astray(targets)
            if not astray and all(watch.is_resting for watch in watches) and not self._busy():
                break
            # The first reading may have waited for a person.
            if poll and self._clock.now() > deadline:
                when = f"after {allowed_s:.0f} s"
                if astray:
                    raise self._give_up(self._describe_miss(astray, targets[astray], when))
                raise self._give_up(f"an axis is still moving {when}, though it is at its target")
            self._clock.sleep(max(min(self._seconds_to(targets), self._longest_poll_s()), _POLL_S))
        self._heading = {}
        for watch in watches:
            watch.arrive()
        return targets

    def _longest_poll_s(self) -> float:
        """Short enough that no axis gets far between two readings."""
        axes = (self._axes[name] for name in self._heading)
        return min(_LONGEST_POLL_S, *(1.5 * axis.play / axis.speed for axis in axes))

    def _busy(self) -> bool:
        return any(controller.is_busy() for controller in self._controllers.values())

    def _seconds_to(self, targets: Mapping[str, float]) -> float:
        return max(abs(at - self._position[n]) / self._axes[n].speed for n, at in targets.items())

    def _astray(self, targets: Mapping[str, float]) -> str:
        """The name of an axis that is not at its target, if any."""
        position = self._position
        return next(
            (n for n, at in targets.items() if not self._axes[n].is_near(position[n], at)), ""
        )

    def _describe_miss(self, name: str, target: float, when: str) -> str:
        axis, position = self._axes[name], self._position[name]
        miss = f"axis {name} is at {position:zg} {axis.unit} instead of {target:zg} {when}"
        if abs(position - target) > axis.play:
            return f"{miss}; it has stalled or slipped, or is slower than the bench file says"
        return (
            f"{miss}; unless it has stalled, that is as near as its controller gets: raise "
            f"{axis.controller}.axes.{name}.tolerance_{axis.unit} from {axis.tolerance:g} to at "
            f"least {abs(position - target):.3g}, or plan only positions that it can reach"
        )
