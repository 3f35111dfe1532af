"""The acquisition loop: measure a step, store it, and only then count it as done."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import Any

import numpy as np

from calibration.moving import ARRIVED, MOVING
from calibration.reuse import COPIED, unpack
from experiments.bench.live import Bench
from experiments.campaigns.recheck import Recheck
from experiments.campaigns.stored_session import Playback
from experiments.campaigns.survey import is_of_the_array
from hil.arrays import Complexes
from hil.runfile import Reading, RunWriter, Setup, Step


class Recorder(Playback):
    """A `Session` that plays back what the run already holds, and then goes on at the bench.

    A damaged point is measured again on the way.
    """

    def __init__(
        self,
        run: RunWriter,
        bench: Bench,
        progress: Callable[[int], None],
        on_connection: Callable[[str], None] | None = None,
        trust_position: bool = False,
    ) -> None:
        super().__init__(run)
        self._on_connection = on_connection
        self._run, self._bench, self._progress = run, bench, progress
        self._recheck, self._trust_position = Recheck.of(run), trust_position
        self._noted = Counter((event.points_done, event.kind) for event in run.events())
        bench.record_events_in(run)

    def _recorded(self, step: Step) -> Reading:
        if (number := self.points) not in self._run.damaged:
            return super()._recorded(step)
        if COPIED in step.labels:
            self._readings = self._run.readings(start=number + 1)
            seconds = self._run.reading(number - 1).chamber_seconds if number else 0.0
            return self._run.replace_damaged(number, step, self._copy(step), {}, seconds)
        if step.purpose == MOVING:
            trace, position = self._blank(step)
        else:
            self._check_the_bench(to_replace=True)
            trace, position = self._bench.read(step)
        self._readings = self._run.readings(start=number + 1)
        return self._run.replace_damaged(
            number, step, trace, position, self._bench.clock.run_seconds()
        )

    def _blank(self, step: Step) -> tuple[Complexes, Mapping[str, float]]:
        """A moment of a leg cannot be had again. Its stand-in only says how the leg went on."""
        later = (n for n in range(self.points + 1, self.recorded) if n not in self._run.damaged)
        then = next((self._run.reading(number).step for number in later), step)
        ended = then.labels.get("leg") != step.labels["leg"]
        back = {f"from {name}": at for name, at in then.labels.get("from", {}).items()}
        return np.zeros(len(self.frequencies_hz), complex), {ARRIVED: float(ended), **back}

    def _copy(self, step: Step) -> Complexes:
        return unpack(self._run.header.inputs["calibration"][COPIED][step.labels[COPIED]]["trace"])

    def measure_each(self, steps: Iterable[Step]) -> Iterator[Reading]:
        steps = iter(steps)
        yield from map(self.measure, islice(steps, max(self.recorded - self.points, 0)))
        for group, then in self._bench.triggers(steps):
            yield from [self._counted(reading) for reading in self._beyond(group, then)]

    def _beyond(self, steps: Sequence[Step], then: Step | None) -> Sequence[Reading]:
        if COPIED in steps[0].labels:
            copies = [self._copy(step) for step in steps]
            return self._run.append_together(steps, copies, {}, self._bench.clock.run_seconds())
        self._bench.heed_pause()
        if is_of_the_array(steps[0]):
            self._check_the_bench()
        traces, position = self._bench.read_together(steps)
        seconds = self._bench.clock.run_seconds()
        try:
            if then is not None and COPIED not in then.labels:
                self._bench.head_for(then)
        finally:
            readings = self._run.append_together(steps, traces, position, seconds)
        for count in range(1, len(steps) + 1):
            self._progress(self.points + count)
        return readings

    def _check_the_bench(self, to_replace: bool = False) -> None:
        if self._recheck is not None:
            self._recheck.carry_out(self._run, self._bench, self._trust_position, to_replace)
            self._recheck = None

    def note(self, kind: str, message: str, details: Mapping[str, Any] | None = None) -> None:
        if self._noted[self.points, kind]:
            self._noted[self.points, kind] -= 1
        elif self.points >= self.recorded:
            self._write_event(kind, message, details)
            if kind == "connection" and self._on_connection is not None:
                self._on_connection(message)

    def ask_again(self, setup: Setup, problem: str) -> None:
        if self.points >= self.recorded:
            self._bench.connect(setup, problem)

    def _write_event(self, kind: str, message: str, details: Mapping[str, Any] | None) -> None:
        self._run.note(kind, message, self._bench.clock.run_seconds(), details)

    def wait(self, seconds: float) -> None:
        if self.points >= self.recorded:
            self._bench.heed_pause()
            self._bench.retrying(self._bench.rest)
            self._bench.clock.sleep(seconds)

    def rest_on(self, states: tuple[tuple[int, ...], ...]) -> None:
        self._bench.resting_states = states
