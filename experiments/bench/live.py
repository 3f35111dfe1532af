"""The bench as scripts and notebooks use it."""

import atexit
import math
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from drivers import BeamformerOptions, Connection
from drivers.prompt import ask_on_terminal
from drivers.stage import Stage
from experiments.bench.control import RunControl, WatchedClock
from experiments.bench.file import BenchSource, read_bench
from experiments.bench.header import SCRIPT, run_header
from experiments.bench.occupancy import sole_user
from experiments.bench.requests import changed_sweep, checked_labels, checked_targets, routed
from experiments.bench.simulated import start_simulation
from experiments.bench.stepping import SteppingBench
from experiments.bench.swaps import prompt
from experiments.bench.wire_log import WireLog, open_wire_log
from experiments.bench.zero import with_zero_at
from hil.arrays import Complexes, Floats, frozen_array
from hil.clock import Clock, RealClock
from hil.errors import HilError, InputError
from hil.excitation import Excitation
from hil.runfile import RunWriter, Setup, Step
from hil.runfile.lock import sole_writer
from hil.states import BeamformerStates
from hil.sweep import Sweep, SweepReadBack
from sim_backends.clock import VirtualClock

if TYPE_CHECKING:
    import skrf

Ask = Callable[[str], None]
_NOTICE_STOP_S = 0.02


class Bench(SteppingBench):
    """Made by `open_bench`. A request beyond a limit or a ceiling is refused before it is sent.

    A failure while it works, or within its ``with`` block, stops the axes and turns RF off.
    Closing it turns off the RF that it has turned on, unless `leave_rf_on` is set.
    """

    leave_rf_on = False
    # The connections that the run under way will ask for, in order; and the last one made.
    planned: Sequence[Setup] = ()
    _made: Setup | None = None
    _resources: ExitStack
    _owner: int
    _recording: RunWriter | None = None
    # Where the script has sent things, which a retry restores and a recording stores.
    _standing = Step(SCRIPT)
    _zeroed: frozenset[str] = frozenset()

    def configure(self, sweep: Sweep | None = None, **settings: Any) -> SweepReadBack:
        """Set a sweep, by the keys of a campaign's ``[sweep]``. What is not given stays."""
        return super().configure(changed_sweep(sweep or self.sweep, settings))

    @property
    def frequencies_hz(self) -> Floats:
        """The sweep's frequencies, as the analyser reports them."""
        if self.read_back is None:
            raise InputError("there is no sweep yet; call configure first")
        return self.read_back.frequencies_hz

    def move(self, **targets: float) -> dict[str, float]:
        """Move axes, named as in the bench file, and return `position` once they have settled."""
        targets = checked_targets(self.file, targets)
        self.require_reach(targets)
        self._heed_own_pause()
        with self._working():
            position = dict(self.retrying(lambda: self.stage.move(targets)))
            self._standing = replace(self._standing, axes={**self._standing.axes, **targets})
        return position

    def home(self) -> dict[str, float]:
        """Send the axes to zero, after the homing cycle of each controller that has one."""
        with self._alone():
            self.stage.forget_home()
        return self.move(**self._zero_within_reach())

    def park(self) -> None:
        """Send the axes that have a motor to zero."""
        parts, axes = self.file.parts, self.file.axes
        driven = [
            name for name in self._zero_within_reach() if not parts[axes[name].controller].is_manual
        ]
        if driven:
            self.move(**dict.fromkeys(driven, 0.0))

    def _zero_within_reach(self) -> dict[str, float]:
        axes = self.file.axes
        return {name: 0.0 for name, axis in axes.items() if axis.reach[0] <= 0 <= axis.reach[1]}

    def set_zero(self, **positions: float) -> None:
        """Make these positions the axes' zero, and keep that in the bench file. The limits stay
        where they are in the room."""
        positions = checked_targets(self.file, positions)
        with self._alone():
            if self._run is not None:
                raise InputError(f"{self._run.path} is being measured; set the zero afterwards")
            self.file = with_zero_at(self.file, positions)
            self.stage = Stage(self.file.axes, self._of_role("positioner"), self.clock)
            self._limits, self._standing = None, replace(self._standing, axes={})
            self._zeroed |= positions.keys()

    def require_zero_holds(self) -> None:
        """Refuse a kept zero on a controller that has restarted since."""
        for name in set(self.stage.unreferenced_axes()) - self._zeroed:
            if self.file.settings.zero.get(name):
                raise self.file.error(
                    f"zero.{name}",
                    "does not hold, since the controller has restarted; bring the axis to its "
                    f"zero, and say so with hil move {self.file.path} --zero",
                )

    @contextmanager
    def lent(self, control: RunControl | None, start_s: float) -> Iterator[Self]:
        """The bench as one run on this thread needs it: as if it had just been opened."""
        own, self._owner = (self.control, self._owner), threading.get_ident()
        self.control, self.connected, self.resting_states = control or self.control, None, ()
        self.leave_rf_on, self._made = False, None
        self.record_events_in(None)
        self.clock.start_run_at(start_s)
        try:
            yield self
        finally:
            self.record_events_in(None)
            (self.control, self._owner), self._standing = own, Step(SCRIPT)

    def _heed_own_pause(self) -> None:
        """A pause holds the thread that opened the bench. Others may then jog and look."""
        if threading.get_ident() == self._owner:
            self.heed_pause()

    def switch(
        self, port: int | None = None, *, probe: str | None = None, receiver: int | None = None
    ) -> None:
        """Choose the array's `port`, from 1, and either the `probe`'s polarisation, which is
        switched or turned, or a receiving antenna, from 1. What is not given stays."""
        step, turn = routed(self.file, self._standing, port, probe, receiver)
        if turn:
            self.move(**turn)
        self._stand(replace(step, axes=self._standing.axes))

    def apply_weights(self, weights: Excitation | ArrayLike) -> Complexes:
        """Set the beamformer to the states nearest to `weights`, scaled to be as strong as every
        channel's ceiling allows. Returns the nominal weights of those states."""
        states = self._beamformer_states()
        given = weights.weights if isinstance(weights, Excitation) else weights
        wanted = frozen_array("weights", given, complex, (states.channels,))
        if not 0 < (largest := np.max(np.abs(wanted) / states.largest_amplitudes)) < math.inf:
            raise InputError("weights must be finite, and not all zero")
        codes = states.nearest(wanted / largest)
        self.apply_states(codes)
        return states.weights(codes)

    def apply_states(self, codes: ArrayLike) -> None:
        """Set the beamformer by its codes: phase, gain, and 1 for on, in one row a channel."""
        self._beamformer_states().require_allowed(codes)
        states = tuple(map(tuple, np.asarray(codes, int).tolist()))
        self._stand(replace(self._standing, states=states))

    def _beamformer_states(self) -> BeamformerStates:
        for part in self.file.parts.values():
            if isinstance(part.options, BeamformerOptions):
                return part.options.states()
        raise self.file.error("beamformer", "is missing, so no weights can be applied; add it")

    def _stand(self, step: Step) -> None:
        with self._working():
            self.retrying(lambda: self._route(step))
            self._standing = step

    def measure(
        self,
        parameter: str | Sequence[str] | None = None,
        *,
        port: int | None = None,
        probe: str | None = None,
        receiver: int | None = None,
        labels: Mapping[str, Any] | None = None,
    ) -> Complexes:
        """A fresh trace (frequencies,), or for a list of parameters (parameters, frequencies).

        In a parameter's name 1 is the array's side and 2 the receiver's; by default it is
        the one through the air. `port`, `probe` and `receiver` go to `switch` first, and `labels`
        into a recording.
        """
        parameter = self.file.through if parameter is None else parameter
        names = [parameter] if isinstance(parameter, str) else list(parameter)
        if not names or not {str(name).upper() for name in names} <= {"S11", "S21", "S12", "S22"}:
            raise InputError(f"cannot measure {parameter!r}; use S11, S21, S12 or S22")
        traces = np.empty((len(names), len(self.frequencies_hz)), complex)
        labels = checked_labels(labels)
        self._heed_own_pause()
        with self._alone():
            self.switch(port, probe=probe, receiver=receiver)
            self._require_routes(through=any(name[1:] != "11" for name in names))
            self.connected = Setup()
            # No axes: a reading is taken where they stand, and never sends them back after a stop.
            step = replace(self._standing, axes={}, labels={**self._standing.labels, **labels})
            rows = iter(traces)
            for group, _ in self.triggers(replace(step, parameter=name.upper()) for name in names):
                found, position = self.read_together(group)
                for trace in found:
                    next(rows)[:] = trace
                if self._recording is not None:
                    stored = [replace(each, axes=self._standing.axes) for each in group]
                    self._recording.append_together(
                        stored, found, position, self.clock.run_seconds()
                    )
        return traces[0] if isinstance(parameter, str) else traces

    def _require_routes(self, through: bool) -> None:
        """A switch that nobody has set may stand anywhere."""
        if self.file.port_leg.channels and not self._standing.port and not self._standing.states:
            raise InputError("no port has been chosen yet; give port")
        if through and self.file.receiver_leg.channels and not self._standing.receiver:
            raise InputError("no receiver has been chosen yet; give probe or receiver")

    def measure_network(self, ports: int = 2, **routes: Any) -> "skrf.Network":
        """All of a two-port, or with `ports` = 1 the array's reflection, as `measure` reads it."""
        import skrf

        from hil.formats.touchstone import CORRECTED

        if ports not in (1, 2):
            raise InputError(f"a network has 1 or 2 ports here, not {ports!r}")
        traces = self.measure(["S11", "S21", "S12", "S22"][: ports**2], **routes)
        assert self.read_back is not None
        return skrf.Network(
            frequency=skrf.Frequency.from_f(self.frequencies_hz, unit="Hz"),
            s=traces.reshape(ports, ports, -1).T,
            comments=f"{CORRECTED} the analyser" if self.read_back.corrected else "Raw readings",
        )

    @contextmanager
    def record(self, path: str | Path, notes: str = "") -> Iterator[None]:
        """Store every reading that is taken within the block in the new run file `path`."""
        if self._run is not None:
            raise InputError(f"{self._run.path} is being recorded; end that recording first")
        if self.sweep is None:
            raise InputError("there is no sweep yet; call configure first")
        settings = {"kind": SCRIPT, "notes": notes, "sweep": self.sweep.model_dump(mode="json")}
        header = run_header(self, self.identify(), settings)
        with sole_writer(Path(path)), RunWriter.create(path, header) as run:
            self._recording = run
            self.record_events_in(run)
            try:
                yield
            except BaseException as error:
                self.make_safe_after(error)
                with suppress(HilError):
                    run.note("stopped", str(error) or "interrupted", self.clock.run_seconds())
                raise
            else:
                run.note(
                    "finished", "the script is complete", self.clock.run_seconds(), {"result": {}}
                )
            finally:
                self._recording = None
                self.record_events_in(None)

    def close(self) -> None:
        """Leave the bench safe, and hand the instruments back. Python's exit does so too."""
        atexit.unregister(self.close)
        if not self._closed:
            self._halting.set()
            with self._busy, self._resources:
                try:
                    self.finish(self.leave_rf_on)
                finally:
                    self._closed = True

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        try:
            if error is not None:
                self._halting.set()  # another thread may be in the middle of a move
                self.make_safe_after(error)
        finally:
            self.close()


def open_bench(
    file: BenchSource,
    *,
    ask: Ask = ask_on_terminal,
    wire_log: WireLog | str | Path | None = None,
    start_s: float = 0.0,
    control: RunControl | None = None,
) -> Bench:
    """The bench's drivers, with its simulators started if it has any. Nothing is sent yet.

    Its instruments are held against other users until the ``with`` block ends, or until `close`.

    Args:
        file: a bench file's path, or its tables as a dict.
        ask: has a person do something, and returns when it is done.
        wire_log: a file to which all traffic is appended, or a function that receives it.
        start_s: where the bench's clock starts.
        control: stops the work from another thread.
    """
    file = read_bench(file)
    with ExitStack() as stack:
        stack.enter_context(sole_user(file))
        if isinstance(wire_log, str | Path):
            wire_log = stack.enter_context(open_wire_log(Path(wire_log))) if wire_log else None
        addresses = {name: part.settings.address for name, part in file.parts.items()}
        simulation = None
        if file.settings.simulation is None:
            clock = WatchedClock(RealClock(start_s), _NOTICE_STOP_S)
        else:
            virtual: Clock = VirtualClock(start_s)
            clock = WatchedClock(virtual, math.inf)
            simulation = stack.enter_context(start_simulation(file, virtual))
            addresses |= simulation.addresses
        instruments = {}

        def ask_and_note(instruction: str) -> None:
            bench.note("prompt", instruction)
            ask(instruction)
            bench.note("answered", "the person has done it")

        for name, part in file.parts.items():
            timeout_s, library = part.settings.timeout_s, file.settings.visa_library
            hand = simulation.people[name].ask if simulation and part.is_manual else ask_and_note
            connection = Connection(
                name, addresses[name], timeout_s, library, clock, wire_log, hand, part.channels
            )
            instruments[name] = part.driver(connection, part.options)
            stack.callback(instruments[name].close)

        def connect(setup: Setup, problem: str = "") -> None:
            if simulation is None:
                vna = file.settings.vna
                ends = vna.ports[0], next(iter(vna.receiver_ports.values()))
                ask_and_note(
                    f"{problem} {prompt(setup, bench._made, bench.planned, ends)}".lstrip()
                )
                bench._made = bench._made if setup.kind == "clear" else setup
            else:
                simulation.connect(setup)

        bench = Bench(file, instruments, clock, connect, simulation, control or RunControl())
        bench._resources, bench._owner = stack.pop_all(), threading.get_ident()
    atexit.register(bench.close)
    return bench
