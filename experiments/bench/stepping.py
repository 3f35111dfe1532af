"""A bench whose instruments are open: it carries out steps, recovers, and makes itself safe."""

import threading
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import Any, Literal, TypeVar

import numpy as np

from calibration.moving import MOVING
from drivers import Analyzer, UnsafeToRetryError, measure_together
from drivers.stage import Stage, require_reach
from experiments.bench.control import RunControl, StoppedError, WatchedClock
from experiments.bench.file import BenchFile, Leg
from experiments.bench.legs import LegRunner
from experiments.bench.triggers import Trigger, analyzer_parameter, triggers
from hil.arrays import Complexes
from hil.errors import HilError, InputError, InstrumentError, warn
from hil.runfile import RunWriter, Setup, Step
from hil.sweep import Sweep, SweepReadBack
from hil.units import describe_frequencies
from sim_backends.bench import SimulatedBench

ResultT = TypeVar("ResultT")
# What the bench has done to the analyser's source.
Rf = Literal["as-found", "on", "off", "unknown"]
RF_SENTENCES = {
    "off": "RF is off.",
    "on": "RF is still on.",
    "as-found": "The analyser is as it was found.",
    "unknown": "RF could not be turned off, and may still be on.",
}


class SteppingBench:
    """The part of `Bench` that campaigns use. Whatever it sends has been checked first.

    Attributes:
        instruments: each driver by its name in the bench file. These check no limit.
        simulation: the simulated bench behind them, or None.
        control: pauses and stops the work.
        connected: what a person last connected; None until that is known.
        resting_states: what the beamformer is left in when the work stops; empty for as it is.
        on_retry: told of each failure that is about to be retried.
        sweep, read_back: the sweep as asked for and as the analyser has it; None before one is set.
        rf: ``as-found``, ``on``, ``off``, or ``unknown`` if it could not be turned off.
    """

    def __init__(
        self,
        file: BenchFile,
        instruments: Mapping[str, Any],
        clock: WatchedClock,
        connect: Callable[..., None],
        simulation: SimulatedBench | None,
        control: RunControl,
    ) -> None:
        self.file, self.instruments, self.clock = file, instruments, clock
        self.simulation, self.control = simulation, control
        self.connected: Setup | None = None
        self.resting_states: tuple[tuple[int, ...], ...] = ()
        self.on_retry: Callable[[str], None] = warn
        self.sweep: Sweep | None = None
        self.read_back: SweepReadBack | None = None
        self.rf: Rf = "as-found"
        self.analyzer: Analyzer = next(iter(self._of_role("vna").values()))
        self.stage = Stage(file.axes, self._of_role("positioner"), clock)
        self._legs = LegRunner(self.stage, clock, file.settings.retries)
        self._connect = connect
        self._run: RunWriter | None = None
        self._unrecorded: list[tuple[str, str]] = []
        self._beamformers = self._of_role("beamformer").values()
        self._set: dict[str, object] = {}
        self._limits: dict[str, tuple[float, float]] | None = None
        self._busy, self._halting = threading.RLock(), threading.Event()
        self._securing = self._under_way = self._closed = False
        self._answered: BaseException | None = None
        clock.watch = self._require_not_stopped

    def _of_role(self, role: str) -> dict[str, Any]:
        return {n: self.instruments[n] for n, part in self.file.parts.items() if part.role == role}

    def identify(self) -> dict[str, str]:
        """Each instrument's identity."""
        with self._alone():
            return {name: self.confirmed(it.identify) for name, it in self.instruments.items()}

    def configure(self, sweep: Sweep) -> SweepReadBack:
        """Set the analyser up, and refuse what it has quietly made of the sweep instead."""
        if self._run is not None and sweep != self.sweep:
            raise InputError(f"{self._run.path} holds one sweep; end the recording first")
        self.file.require_sweep(sweep)
        with self._working():
            self.sweep = self.read_back = None
            self.read_back = self.confirmed(lambda: self._configure(sweep))
            self.sweep = self._set["sweep"] = sweep
        return self.read_back

    def _configure(self, sweep: Sweep) -> SweepReadBack:
        self.rf = "on"
        read_back = self.analyzer.configure(sweep)
        actual, wanted = read_back.frequencies_hz, sweep.frequencies_hz
        if actual.shape != wanted.shape or not np.allclose(actual, wanted, rtol=1e-6, atol=1):
            raise InputError(
                f"the analyser would sweep {describe_frequencies(actual)} instead; "
                "ask for a sweep that it can do"
            )
        ceiling_dbm = self.file.settings.vna.max_power_dbm
        if read_back.power_dbm is not None and read_back.power_dbm > ceiling_dbm + 0.01:
            raise InputError(
                f"the analyser set {read_back.power_dbm:g} dBm, above vna.max_power_dbm; "
                "add an attenuator and raise that ceiling"
            )
        return read_back

    def controller_limits(self) -> Mapping[str, tuple[float, float]]:
        """Each axis's travel as its controller reports it, asked once."""
        if self._limits is None:
            with self._alone():
                self._limits = self.confirmed(self.stage.controller_limits)
        return self._limits

    def require_reach(self, targets: Mapping[str, float]) -> None:
        """Refuse targets beyond the bench file's limits, or beyond the controllers' own."""
        require_reach(self.file.axes, targets)
        for name, target in targets.items():
            low, high = self.controller_limits()[name]
            if not low + self.file.axes[name].backlash - 1e-9 <= target <= high + 1e-9:
                raise self.file.error(
                    f"positioner.axes.{name}",
                    f"would go to {target:g}, but the controller allows only {low:g} to "
                    f"{high:g}; go less far, or widen the controller's own limits",
                )

    def triggers(self, steps: Iterable[Step]) -> Iterator[tuple[Trigger, Step | None]]:
        """`steps` in groups that take one sweep each, with the step that follows a group."""
        return triggers(self.file, self.analyzer, steps)

    def read(self, step: Step) -> tuple[Complexes, Mapping[str, float]]:
        """Carry out one step: its raw trace, and where the axes said they were."""
        (trace,), position = self.read_together([step])
        return trace, position

    def read_together(
        self, steps: Sequence[Step]
    ) -> tuple[Sequence[Complexes], Mapping[str, float]]:
        """As `read`, for one of the groups that `triggers` makes."""
        self.require_reach(steps[0].axes)
        if steps[0].setup != self.connected:
            self.connect(steps[0].setup)
        with self._working():
            return self.retrying(lambda: self._read(steps))

    def connect(self, setup: Setup, problem: str = "") -> None:
        """Have a person make a connection, saying first what `problem` the last attempt had.

        While the person works, other threads may use the bench.
        """
        self.connected = None
        with self._guarded():
            if self._run is not None:
                self._run.fold_log()  # the person may be hours away
            if setup.kind == "reference":
                self._go_home()
            self._connect(setup, *[problem] * bool(problem))
        self.connected = setup

    def _go_home(self) -> None:
        """The reference antenna is aligned with every axis at zero. A person is still at hand."""
        range_ = self.file.settings.range
        home = dict.fromkeys(range_.axis_names if range_ else (), 0.0)
        self.require_reach(home)
        position, axes = self.position(), self.file.axes
        if any(abs(position[name]) > axes[name].tolerance or axes[name].backlash for name in home):
            self._connect(Setup("clear"))
        with self._working():
            self.retrying(lambda: self.stage.move(home))

    def position(self) -> dict[str, float]:
        """Where every axis says it is, in degrees or metres."""
        with self._alone():
            return dict(self.retrying(self.stage.read_position))

    def _read(self, steps: Sequence[Step]) -> tuple[Sequence[Complexes], Mapping[str, float]]:
        step = steps[0]
        if self.sweep is not None and self._changes("sweep", self.sweep):
            self._configure_again(self.sweep)
        if step.purpose == MOVING:
            self._route(step)
            self._under_way = True
            return self._legs.read(step, lambda: self._sweep(steps))
        self.stage.start_move(step.axes)
        self._route(step)
        position = self.stage.move(step.axes)
        self._under_way = False
        return self._sweep(steps), position

    def _sweep(self, steps: Sequence[Step]) -> Sequence[Complexes]:
        parameters = [analyzer_parameter(self.file, each) for each in steps]
        if len(parameters) == 1:
            return [self.analyzer.measure(parameters[0])]
        return list(measure_together(self.analyzer, parameters))

    def _configure_again(self, sweep: Sweep) -> None:
        try:
            now = self._configure(sweep)
        except InputError as error:
            raise InstrumentError(f"the analyser no longer takes the sweep: {error}") from error
        if self.read_back is not None and now.corrected != self.read_back.corrected:
            state = "on" if now.corrected else "off"
            raise InstrumentError(f"the analyser's own correction has been turned {state}")

    def _route(self, step: Step) -> None:
        self._select("port", self.file.port_leg, step.port)
        self._select("receiver", self.file.receiver_leg, step.receiver)
        if step.states and self._changes("states", step.states):
            for beamformer in self._beamformers:
                beamformer.apply(step.states)

    def _changes(self, what: str, value: object) -> bool:
        changed = self._set.get(what) != value
        self._set[what] = value
        return changed

    def _select(self, what: str, leg: Leg, destination: int | str) -> None:
        if destination and leg.switch and self._changes(what, destination):
            others = [channel for to, channel in leg.channels.items() if to != destination]
            self.instruments[leg.switch].select(leg.channels[destination], others)

    def head_for(self, step: Step) -> None:
        """Start moving towards the next step while the last one is being stored."""
        if step.setup == self.connected and self.control.state == "running":
            self.require_reach(step.axes)
            with self._working():
                self._under_way = True
                self.retrying(lambda: self.stage.start_move(step.axes))

    def retrying(self, action: Callable[[], ResultT]) -> ResultT:
        """Do `action`; after a failure, stop, assume nothing about any instrument, and repeat."""
        for attempt in range(self.file.settings.retries):
            try:
                return action()
            except UnsafeToRetryError:
                raise
            except InstrumentError as error:
                with suppress(InstrumentError):
                    self.stage.stop()
                self._set.clear()
                self.note("retry", message := f"{error}; trying again")
                self.on_retry(message)
                self.clock.sleep(min(0.25 * 4**attempt, 30))
        return action()

    def confirmed(self, question: Callable[[], ResultT]) -> ResultT:
        """An answer, or a refusal, that came twice alike: a damaged reply can still parse."""

        def answer() -> ResultT | InputError:
            try:
                return question()
            except InputError as refusal:
                return refusal

        def twice() -> ResultT:
            first, second = answer(), answer()
            if repr(first) != repr(second):
                raise InstrumentError(f"an instrument answered {first!r}, and then {second!r}")
            if isinstance(second, InputError):
                raise second
            return second

        return self.retrying(twice)

    def record_events_in(self, run: RunWriter | None) -> None:
        """Store retries and pauses in `run`, from the opening of the bench on; None ends that."""
        self._run, earlier, self._unrecorded = run, self._unrecorded, []
        for event in earlier if run is not None else ():
            self.note(*event)

    def note(self, kind: str, message: str) -> None:
        """Store an event in the run under way, or in the next one."""
        if self._run is None:
            self._unrecorded.append((kind, message))
        else:
            self._run.note(kind, message, self.clock.run_seconds())

    def heed_pause(self) -> None:
        """If `control` asks for a pause, make safe and wait. Other threads may use the bench."""
        if self.control.state == "pausing":
            self.make_safe()
            self.note("paused", "paused on request")
            self.control.sit_out_pause()
            self._require_not_stopped()
            self.note("continued", "the pause is over")

    def rest(self) -> None:
        """Apply the `resting_states`."""
        if self.resting_states:
            self._set.pop("states", None)
            for beamformer in self._beamformers:
                beamformer.apply(self.resting_states)

    def stop(self) -> None:
        """Halt the axes. A move under way in another thread ends there with `StoppedError`."""
        self._halting.set()
        with self._busy:
            self._halting.clear()
            if not self._closed:
                self._under_way = False
                self.stage.stop()

    def rf_off(self) -> None:
        """Turn the source off. The next reading turns it on again."""
        with self._alone():
            self._set.pop("sweep", None)
            self.rf = "unknown"
            self.analyzer.rf_off()
            if getattr(self.analyzer, "can_turn_rf_off", True):
                self.rf = "off"

    @property
    def rf_sentence(self) -> str:
        """`rf`, for a person."""
        return RF_SENTENCES[self.rf]

    def make_safe(self) -> None:
        """Stop all motion and turn the RF off, and say so if either cannot be done."""
        self._secure(
            {"stop the axes": self.stage.stop, "turn RF off": self.rf_off}
            | {"apply the best state": self.rest}
        )
        self._under_way = False
        self._set.clear()

    def make_safe_after(self, error: BaseException) -> None:
        """`make_safe`, once for each failure, however many callers it passes on its way out."""
        if error is not self._answered and not self._closed:
            self.make_safe()
            self._answered = error

    def finish(self, leave_rf_on: bool = False) -> None:
        """End work that went well: undo what this bench has started, and nothing else."""
        actions: dict[str, Callable[[], None]] = {}
        if self._under_way:
            actions["stop the axes"] = self.stop
        if self.rf == "on" and not leave_rf_on:
            if getattr(self.analyzer, "keeps_state", False):
                self.rf = "as-found"
            else:
                actions["turn RF off"] = self.rf_off
        self._secure(actions)

    def _secure(self, actions: Mapping[str, Callable[[], None]]) -> None:
        """Try every action, whatever becomes of the others, and raise nothing."""
        failures = []
        with self._busy:
            self._securing = True
            try:
                for what, action in actions.items():
                    try:
                        try:
                            action()
                        except HilError:  # a reply to an interrupted query may have been in the way
                            action()
                    except Exception as error:  # a user's driver may raise anything
                        failures.append(f"could not {what}: {error}")
            finally:
                self._securing = False
        for failure in failures:  # only now, since a warning can be made an error
            warn(failure)

    def _require_not_stopped(self) -> None:
        if not self._securing and (self._halting.is_set() or self.control.state == "stopped"):
            raise StoppedError("stopped on request")

    @contextmanager
    def _alone(self) -> Iterator[None]:
        """One thread at a time talks to the instruments."""
        with self._busy:
            if self._closed:
                raise InputError("this bench is closed; open it again")
            yield

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        """Begin nothing after a stop, and make safe after any failure."""
        try:
            self._require_not_stopped()
            yield
        except BaseException as error:
            self.make_safe_after(error)
            raise

    @contextmanager
    def _working(self) -> Iterator[None]:
        """Around anything that moves an axis or turns RF on."""
        with self._alone(), self._guarded():
            yield
