"""The acquisition loop: measure a step, store it, and only then count it as done."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import Any

import numpy as np

from experiments.bench.live import Bench
from experiments.campaigns.stored_session import Playback
from experiments.campaigns.survey import is_of_the_array
from hil.errors import warn
from hil.runfile import Reading, RunWriter, Setup, Step
from hil.units import amplitude_db

# A change that moves a pattern by 5 % matters to a superdirective excitation.
_NOTICEABLE_CHANGE = 0.05


class Recorder(Playback):
    """A `Session` that plays back what the run already holds, and then goes on at the bench."""

    def __init__(
        self,
        run: RunWriter,
        bench: Bench,
        progress: Callable[[int], None],
        on_connection: Callable[[str], None] | None = None,
    ) -> None:
        super().__init__(run)
        self._on_connection = on_connection
        self._run, self._bench, self._progress = run, bench, progress
        self._strongest: tuple[float, Reading] | None = None
        self._noted = Counter((event.points_done, event.kind) for event in run.events())
        bench.record_events_in(run)

    def _recorded(self, step: Step) -> Reading:
        reading = super()._recorded(step)
        if is_of_the_array(step):
            power = float(np.vdot(reading.trace, reading.trace).real)
            if self._strongest is None or power > self._strongest[0]:
                self._strongest = (power, reading)
        return reading

    def measure_each(self, steps: Iterable[Step]) -> Iterator[Reading]:
        steps = iter(steps)
        yield from map(self.measure, islice(steps, max(self.recorded - self.points, 0)))
        for group, then in self._bench.triggers(steps):
            yield from [self._counted(reading) for reading in self._beyond(group, then)]

    def _beyond(self, steps: Sequence[Step], then: Step | None) -> Sequence[Reading]:
        self._bench.heed_pause()
        if self._strongest is not None and is_of_the_array(steps[0]):
            self._measure_again(self._strongest[1])
            self._strongest = None
        traces, position = self._bench.read_together(steps)
        seconds = self._bench.clock.now()
        try:
            if then is not None:
                self._bench.head_for(then)
        finally:
            readings = self._run.append_together(steps, traces, position, seconds)
        for count in range(1, len(steps) + 1):
            self._progress(self.points + count)
        return readings

    def _measure_again(self, before: Reading) -> None:
        """Repeat the strongest stored point, to see whether this is still the same bench."""
        trace, _ = self._bench.read(before.step)
        ratio = np.vdot(before.trace, trace) / np.vdot(before.trace, before.trace)
        change = float(np.linalg.norm(trace - before.trace) / np.linalg.norm(before.trace))
        message = (
            f"point {before.number + 1}, measured again, differs by {change:.1%} "
            f"({amplitude_db(ratio):+.2f} dB, {np.angle(ratio, deg=True):+.1f}°)"
        )
        changed = change > _NOTICEABLE_CHANGE
        details = {"point": before.number, "change": change, "changed": changed}
        traces = {"trace_re": trace.real.tolist(), "trace_im": trace.imag.tolist()}
        self._write_event("recheck", message, details | traces)
        if changed:
            warn(f"the bench has changed since this run stopped: {message}; consider a new run")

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
        self._run.note(kind, message, self._bench.clock.now(), details)

    def wait(self, seconds: float) -> None:
        if self.points >= self.recorded:
            self._bench.heed_pause()
            self._bench.retrying(self._bench.rest)
            self._bench.clock.sleep(seconds)

    def rest_on(self, states: tuple[tuple[int, ...], ...]) -> None:
        self._bench.resting_states = states
