"""Sweep while the axes run a leg, and stamp each sweep and each position."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence

from calibration.moving import ARRIVED, BEGAN, ENDED, POLLED, SET_OFF
from drivers import UnsafeToRetryError
from drivers.stage import Stage
from experiments.bench.control import WatchedClock
from hil.arrays import Complexes
from hil.errors import InstrumentError
from hil.runfile import Step


class LegRunner:
    """A moving step's `axes` are its leg's end. Its label ``from`` is where to take the leg up if
    the axes are not running it: at its start, and after a pause, a fault or a resume."""

    def __init__(self, stage: Stage, clock: WatchedClock, retries: int) -> None:
        self._stage, self._clock, self._retries = stage, clock, retries
        self._leg, self._set_off_s = -1, 0.0
        self._stalls = Counter[int]()

    def read(
        self, step: Step, sweep: Callable[[], Sequence[Complexes]]
    ) -> tuple[Sequence[Complexes], Mapping[str, float]]:
        """The traces of `sweep`, and the axes' position just after it, with the stamps."""
        stage, now = self._stage, self._clock.run_seconds
        if step.labels["leg"] != self._leg or not stage.is_under_way:
            self._set_off(step)
        began_s, traces, ended_s = now(), sweep(), now()
        position = stage.read_position()
        stamps = {SET_OFF: self._set_off_s, BEGAN: began_s, ENDED: ended_s, POLLED: now()}
        if stall := stage.stall():
            self._stalls[self._leg] += 1  # a retry starts afresh, and so would never give up
            again = self._stalls[self._leg] <= self._retries
            raise InstrumentError(stall) if again else UnsafeToRetryError(stall)
        return traces, {**position, **stamps, ARRIVED: float(stage.is_there)}

    def _set_off(self, step: Step) -> None:
        stage, leg = self._stage, step.labels["leg"]
        if leg == self._leg + 1 and stage.is_under_way and stage.is_there:
            stage.pass_on()
        else:
            stage.move({**step.axes, **step.labels["from"]})
        if leg != self._leg:
            self._stalls.clear()
        self._leg, self._set_off_s = leg, self._clock.run_seconds()
        stage.start_move(step.axes)
