"""An open bench that a page works: one job at a time, on a thread that outlives the page."""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

from experiments.bench.control import RunControl, StoppedError
from experiments.bench.file import BenchFile
from experiments.bench.live import Bench, open_bench
from experiments.bench.moving import move_axes
from experiments.campaigns.probe import probes_of
from experiments.campaigns.queue import QueuedRun, run_queue
from hil.errors import HilError, InputError, gathered_warnings
from hil.units import level_db

# A page that has not been heard for this long is gone, and what it began by hand ends.
SILENCE_S = 2.0
_TICK_S = 0.1
_KEPT_MESSAGES = 12


class Desk:
    """Every method returns at once, and may be called from any thread."""

    def __init__(self) -> None:
        self.bench: Bench
        self.control = RunControl()
        self.queue: list[QueuedRun] = []
        self.current: QueuedRun | None = None
        self._changing = threading.RLock()
        self._threads: dict[str, threading.Thread] = {}
        self._hand_job, self._hand_page, self._heard_s = "", "", 0.0
        self._ending_hand = threading.Event()
        self._nudges: deque[dict[str, Any]] = deque(maxlen=1)
        self._identities: dict[str, str] = {}
        self._position: dict[str, float] = {}
        self._trace: dict[str, Any] | None = None
        self._messages: deque[dict[str, str]] = deque(maxlen=_KEPT_MESSAGES)

    def state(self) -> dict[str, Any]:
        """All that the page shows of the bench. It asks no instrument."""
        bench, file = self.bench, self.bench.file
        self._position |= bench.stage.last_position
        range_ = file.settings.range
        return {
            "name": file.path.name + " (simulated)" * (bench.simulation is not None),
            "run_state": self.control.state if self._is_at("queue") else "idle",
            "job": self._hand_job if self._is_at("hand") else "",
            "prompt": self.control.prompt,
            "rf": bench.rf_sentence,
            "instruments": {name: self._identities.get(name) for name in file.parts},
            "axes": [
                {
                    "name": name,
                    "unit": axis.unit,
                    "reach": axis.reach,
                    "at": self._position.get(name),
                }
                for name, axis in file.axes.items()
            ],
            "mount": range_ and range_.mount,
            "ports": len(file.port_leg.channels),
            "probes": probes_of(file) if range_ else (),
            "trace": self._trace,
            "queue": [vars(run) for run in self.queue],
            "messages": list(self._messages),
        }

    def say(self, text: str, level: str = "note") -> None:
        """Add a line to the page's messages."""
        self._messages.append({"time": time.strftime("%H:%M:%S"), "text": text, "level": level})

    def _is_at(self, work: str) -> bool:
        return work in self._threads and self._threads[work].is_alive()

    def _begin(self, work: str, job: Callable[[], object]) -> None:
        def guarded() -> None:
            with gathered_warnings(lambda text: self.say(text, "warning")):
                try:
                    job()
                except StoppedError:
                    self.say("Stopped.")
                except Exception as error:  # the page is the only one who can be told
                    self.say(str(error) if isinstance(error, HilError) else repr(error), "warning")
                self._look_where_it_stands()

        self._threads[work] = threading.Thread(target=guarded, daemon=True)
        self._threads[work].start()

    def _look_where_it_stands(self) -> None:
        if self._identities and not any(part.is_manual for part in self.bench.file.parts.values()):
            with suppress(HilError):
                self._position = self.bench.position()

    def by_hand(self, name: str, job: Callable[[], object], page: str = "") -> None:
        """Begin a job beside the queue. One that a `page` began ends when that page goes silent."""
        with self._changing:
            if self._is_at("hand"):
                raise InputError(f"the bench is {self._hand_job}; wait for that, or stop it")
            if self._is_at("queue") and (name, self.control.state) != ("moving", "paused"):
                raise InputError("a run has the bench; only a pause lets the axes be moved")
            if not self._is_at("queue"):
                self.control = RunControl()
            self._hand_job, self._hand_page, self._heard_s = name, page, time.monotonic()
            self._ending_hand.clear()
            self._begin("hand", job)
            if page:
                threading.Thread(
                    target=self._end_in_silence, args=(self._threads["hand"],), daemon=True
                ).start()

    def hear(self, page: str) -> None:
        """A page says that it is still there."""
        if page == self._hand_page:
            self._heard_s = time.monotonic()

    def _end_in_silence(self, job: threading.Thread) -> None:
        while job.is_alive():
            if time.monotonic() - self._heard_s > SILENCE_S:
                self.say("The page went silent, so what it had begun by hand was ended.", "warning")
                self._halt(job)
            job.join(_TICK_S)

    def _halt(self, job: threading.Thread) -> None:
        """A job may be between two moves, where one stop would miss it."""
        self._ending_hand.set()
        while job.is_alive():
            if not self._is_at("queue"):
                self.control.stop()  # it may be waiting for a person
            with suppress(HilError):
                self.bench.stop()
            job.join(_TICK_S)

    def connect(self) -> None:
        """Ask each instrument who it is."""

        def identify() -> None:
            self._identities = {}
            self._identities = self.bench.identify()

        self.by_hand("connecting", identify)

    def move(self, page: str, **request: Any) -> None:
        """As `move_axes`."""
        name = "setting the zero" if request.get("zero") else "moving"
        self.by_hand(name, lambda: move_axes(self.bench, **request), page)

    def look(self, page: str, sweep: Mapping[str, Any], **route: Any) -> None:
        """Sweep again and again, until `end_look`. Moves are made between the sweeps."""

        def sweep_on() -> None:
            try:
                self.bench.configure(**sweep)
                while not self._ending_hand.wait(_TICK_S):
                    while self._nudges:
                        with self._reported():
                            move_axes(self.bench, **self._nudges.popleft())
                    levels = level_db(self.bench.measure(**route))
                    self._trace = {"ghz": self.bench.frequencies_hz / 1e9, "db": levels}
            finally:
                self._trace = None
                if self.bench.rf == "on":
                    self.bench.rf_off()

        with self._changing:
            self._nudges.clear()
            self.by_hand("sweeping", sweep_on, page)

    @contextmanager
    def _reported(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.say(str(error), "warning")

    def jog(self, page: str, **request: Any) -> None:
        """`move`, which during the same page's `look` waits for the sweep under way."""
        with self._changing:
            if self._is_at("hand") and (self._hand_job, self._hand_page) == ("sweeping", page):
                self._nudges.append(request)
            else:
                self.move(page, **request)

    def end_look(self) -> None:
        """End the sweeping, and turn RF off."""
        self._ending_hand.set()

    def add(self, run: QueuedRun) -> None:
        """Put a run at the end of the queue, in place of an earlier entry for the same file."""
        with self._changing:
            if any(old.out == run.out and old.state == "running" for old in self.queue):
                raise InputError(f"{run.out.name} is being measured")
            self.queue = [old for old in self.queue if old.out != run.out] + [run]

    def remove(self, out: object) -> None:
        """Take a run off the queue, unless it is being measured. Its file stays."""
        with self._changing:
            self.queue = [run for run in self.queue if run.out != out or run.state == "running"]

    def start(self) -> None:
        """Work through the queue, going on with what has stopped or failed; or end a pause."""
        with self._changing:
            if self._is_at("hand"):
                raise InputError(f"the bench is {self._hand_job}; wait for that, or stop it")
            if self._is_at("queue"):
                self.control.resume()
                return
            for run in self.queue:
                if run.state in ("stopped", "failed"):
                    run.state = "waiting"
            self.control = RunControl()
            self._begin("queue", self._work_through_queue)

    def _work_through_queue(self) -> None:
        def waiting() -> Iterator[QueuedRun]:
            seen: list[QueuedRun] = []
            while run := next(
                (r for r in self.queue if r.state == "waiting" and not any(r is s for s in seen)),
                None,
            ):
                seen.append(run)
                yield run

        def on_start(run: QueuedRun) -> None:
            self.current = run

        done = run_queue(
            waiting(), self.bench, control=self.control, on_start=on_start, on_connection=self.say
        )
        for run in (run for run in done.runs if run.state != "waiting"):
            level = "warning" if run.state == "failed" else "note"
            self.say(f"{run.out.name} has {run.state}. {run.message}", level)

    def stop(self) -> None:
        """Halt the axes, turn RF off, and end every job. A run can be resumed."""
        self.control.stop()
        if self._is_at("hand"):
            self._halt(self._threads["hand"])
        elif not self._is_at("queue"):
            self.bench.make_safe()

    def close(self) -> None:
        """End every job, and wait until the bench is safe."""
        if self._is_at("hand") or self._is_at("queue"):
            self.stop()
        for thread in self._threads.values():
            thread.join()


@contextmanager
def open_desk(file: BenchFile, **options: Any) -> Iterator[Desk]:
    """A desk that holds the bench until the block ends. `options` are those of `open_bench`."""
    desk = Desk()
    with open_bench(file, ask=lambda text: desk.control.ask(text), **options) as desk.bench:
        desk.bench.on_retry = lambda text: desk.say(text, "warning")
        desk.connect()
        try:
            yield desk
        finally:
            desk.close()
