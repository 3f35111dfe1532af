"""Pause or stop work at the bench from another thread."""

import threading
from collections.abc import Callable

from hil.clock import Clock
from hil.errors import HilError


class StoppedError(HilError):
    """The work was stopped on request. The bench is safe, and a run can be resumed."""

    exit_code = 130


class RunControl:
    """Given to `run_campaign` or `open_bench`, and called from any thread.

    A pause begins when the reading under way is stored. A stop also ends a move under way, and
    is final: the next run needs a new control.

    Attributes:
        prompt: what `ask` is waiting for a person to do; empty if nothing.
    """

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._wanted = "go"
        self._waiting = False
        self.prompt = ""

    def pause(self) -> None:
        """Stop the axes and turn RF off before the next reading, until `resume` or `stop`."""
        self._want("pause")

    def resume(self) -> None:
        """Go on after a pause."""
        self._want("go")

    def stop(self) -> None:
        """Have the working thread make the bench safe and raise `StoppedError`."""
        self._want("stop")

    def ask(self, instruction: str) -> None:
        """An ``ask`` for work that has no terminal: show `prompt`, and wait for `answer`."""
        with self._changed:
            self.prompt = instruction
            try:
                self._wait_while(lambda: bool(self.prompt) and self._wanted != "stop")
            finally:
                self.prompt = ""
            if self._wanted == "stop":
                raise StoppedError("stopped on request")

    def answer(self, prompt: str) -> bool:
        """Say that `prompt` is done. False if it is not the one waiting, as on a second click."""
        with self._changed:
            if matches := bool(prompt) and prompt == self.prompt:
                self.prompt = ""
                self._changed.notify_all()
            return matches

    @property
    def state(self) -> str:
        """``running``, ``asking``, ``pausing``, ``paused`` (the bench is safe) or ``stopped``."""
        if self.prompt and self._wanted != "stop":
            return "asking"
        paused = "paused" if self._waiting else "pausing"
        return {"go": "running", "pause": paused, "stop": "stopped"}[self._wanted]

    def sit_out_pause(self) -> None:
        """For the working thread: return when the pause is over."""
        with self._changed:
            self._waiting = True
            try:
                self._wait_while(lambda: self._wanted == "pause")
            finally:
                self._waiting = False

    def _wait_while(self, condition: Callable[[], bool]) -> None:
        while condition():
            self._changed.wait(0.2)  # on Windows an endless wait ignores Ctrl-C

    def _want(self, wanted: str) -> None:
        with self._changed:
            if self._wanted != "stop":
                self._wanted = wanted
            self._changed.notify_all()


class WatchedClock:
    """A clock that calls `watch`, which may raise, before it sleeps and every `every_s` within."""

    def __init__(self, clock: Clock, every_s: float) -> None:
        self._clock, self._every_s = clock, every_s
        self._origin_s = 0.0
        self.watch: Callable[[], None] = lambda: None

    def now(self) -> float:
        return self._clock.now()

    def run_seconds(self) -> float:
        """The chamber time of the run under way."""
        return self.now() - self._origin_s

    def start_run_at(self, seconds: float) -> None:
        """Have `run_seconds` go on from here. The drivers' deadlines need `now` not to jump."""
        self._origin_s = self.now() - seconds

    def sleep(self, seconds: float) -> None:
        self.watch()
        end_s = self._clock.now() + seconds
        while seconds > self._every_s:
            self._clock.sleep(self._every_s)
            self.watch()
            seconds = end_s - self._clock.now()
        self._clock.sleep(seconds)
