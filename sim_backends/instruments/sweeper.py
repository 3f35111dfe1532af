"""The measuring core of every simulated analyser: sweeps in time, error boxes and noise."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hil.arrays import Complexes, Floats
from hil.errors import InputError
from sim_backends.air import Pose
from sim_backends.chamber import Chamber
from sim_backends.instruments.analyzer_ports import between_ports, port_count
from sim_backends.instruments.band import solvable_band
from sim_backends.instruments.error_boxes import ErrorBoxes
from sim_backends.network import Snapshot
from sim_backends.server import logger

# With more, the worlds would take many minutes over one sweep.
MOST_POINTS = 10_001
PARAMETERS = {"S11": (0, 0), "S21": (1, 0), "S12": (0, 1), "S22": (1, 1)}


@dataclass
class _Sweep:
    state: Snapshot
    end_s: float
    rf_on: bool
    raw: Complexes | None = None
    # While an axis moves: the poses at even steps from the first point to the last.
    poses: Sequence[Pose] = ()


class Sweeper:
    """A sweep sees the chamber as it was when the sweep began, and its data exists once it ends.

    Only an axis that is moving is seen where it is at each point. A quarter of the overhead passes
    before the first point, and a quarter after the last.

    Until it ends `trace` gives the sweep before. The average runs over the last `averages` sweeps
    since `clear_average`, wherever the positioner was for each. Points that the world cannot solve
    are NaN, and `on_gap` is told why. `triggers` counts the triggers that it has acted on.
    It ignores the next `triggers_to_lose` without a word.
    """

    def __init__(self, chamber: Chamber, min_hz: float, max_hz: float) -> None:
        self.chamber = chamber
        self.min_hz = min_hz
        self.max_hz = chamber.settings.analyzer_max_frequency_hz or max_hz
        self.start_hz, self.stop_hz, self.points = self.min_hz, self.max_hz, 201
        self.if_bandwidth_hz, self.power_dbm, self.averages, self.rf_on = 1e5, 0.0, 1, True
        self.corrected, self.sweep_type = False, "LIN"
        self.segments: list[tuple[float, float, int]] = []
        self.ports, self.triggers, self.triggers_to_lose = port_count(chamber), 0, 0
        numbers = range(self.ports)
        self.parameters = {f"S{i + 1}{j + 1}": (i, j) for j in numbers for i in numbers}
        self.on_gap: Callable[[str], None] = logger.info
        self._band: slice | None = None
        self._beyond = ""
        self._random = chamber.settings.random(f"noise {chamber.clock.now()}")
        self._boxes: ErrorBoxes | None = None
        self._sweeps: list[_Sweep] = []
        self._cleared = 0

    @property
    def frequencies_hz(self) -> Floats:
        """The frequency axis."""
        if self.sweep_type == "SEGM":
            return np.concatenate([np.linspace(*segment) for segment in self.segments])
        if self.sweep_type == "CW":
            return np.full(self.points, (self.start_hz + self.stop_hz) / 2)
        if self.sweep_type == "LOG":
            return np.geomspace(self.start_hz, self.stop_hz, self.points)
        return np.linspace(self.start_hz, self.stop_hz, self.points)

    @property
    def points_swept(self) -> int:
        """`points`, or those of all segments."""
        segmented = self.sweep_type == "SEGM"
        return sum(segment[2] for segment in self.segments) if segmented else self.points

    @property
    def sweep_time_s(self) -> float:
        """The length of one sweep."""
        return self.points_swept / self.if_bandwidth_hz + self.chamber.wiring.sweep_overhead_s

    @property
    def is_sweeping(self) -> bool:
        """Whether a triggered sweep has yet to end."""
        return bool(self._sweeps) and self.chamber.clock.now() < self._sweeps[-1].end_s

    @property
    def idle_s(self) -> float:
        """How long ago the last sweep ended; negative while it runs."""
        return self.chamber.clock.now() - self._sweeps[-1].end_s if self._sweeps else np.inf

    def trigger(self, count: int = 1) -> None:
        """Begin `count` sweeps, one after another."""
        if self.triggers_to_lose:
            self.triggers_to_lose -= 1
            return
        state, now = self.chamber.snapshot(), self.chamber.clock.now()
        self.triggers += 1
        ended = [sweep for sweep in self._sweeps if sweep.end_s <= now][-self.averages :]
        self._cleared = max(0, min(self._cleared - (len(self._sweeps) - len(ended)), len(ended)))
        ends_s = now + self.sweep_time_s * np.arange(max(1, count - self.averages + 1), count + 1)
        self._sweeps = ended + [
            _Sweep(state, end_s - 1e-9, self.rf_on, poses=self._poses(end_s - now))
            for end_s in ends_s
        ]

    def _poses(self, ends_in_s: float) -> list[Pose]:
        motors = self.chamber.motors
        if not any(motor.is_moving for motor in motors.values()):
            return []
        idle_s = self.chamber.wiring.sweep_overhead_s / 4 + 0.5 / self.if_bandwidth_hz
        degrees = self.sweep_time_s * max(motor.wiring.speed for motor in motors.values())
        count = min(3 + int(degrees / 2), 12, self.points_swept)
        ahead_s = np.linspace(ends_in_s - self.sweep_time_s + idle_s, ends_in_s - idle_s, count)
        return [{name: m.true_position(-s) for name, m in motors.items()} for s in ahead_s]

    def abort(self) -> None:
        """Drop the sweeps that have not ended."""
        self._sweeps = [sweep for sweep in self._sweeps if sweep.end_s <= self.chamber.clock.now()]

    def sample(self, state: Snapshot) -> Complexes:
        """Ratios (frequencies, ports, ports) of `state`, for one that keeps its own time."""
        return self._raw(_Sweep(state, 0.0, self.rf_on))

    def set_up_as_owner(self) -> None:
        """Calibrated, on the sweep that the simulation's settings give as the owner's."""
        if sweep := self.chamber.settings.owners_sweep:
            for key in (
                "start_hz",
                "stop_hz",
                "points",
                "if_bandwidth_hz",
                "power_dbm",
                "averages",
            ):
                setattr(self, key, getattr(sweep, key))
            self.segments = [(band.start_hz, band.stop_hz, band.points) for band in sweep.bands]
        self.sweep_type = "LIN" if sweep is None or sweep.is_linear else "SEGM"
        self.corrected = True
        self.discard()

    def run_freely(self) -> None:
        """Catch up with sweeps that nobody triggers. The last to end began a while ago."""
        if not self._sweeps:
            self.chamber.clock.sleep(self.sweep_time_s)
        now, age_s = self.chamber.clock.now(), 2 * self.sweep_time_s
        since_s = now - self._sweeps[-1].end_s if self._sweeps else age_s * self.averages
        if since_s >= age_s:
            motors = self.chamber.motors.items()
            pose = {name: motor.true_position(ago_s=age_s) for name, motor in motors}
            state = replace(self.chamber.snapshot(), pose=pose)
            count = int(min(since_s / self.sweep_time_s, self.averages))
            new = [_Sweep(state, now - 1e-9, self.rf_on) for _ in range(count)]
            self._sweeps, self._cleared = (self._sweeps[self._cleared :] + new)[-self.averages :], 0

    def wait(self) -> None:
        """Let the triggered sweeps end."""
        while self.is_sweeping:
            self.chamber.clock.sleep(self._sweeps[-1].end_s - self.chamber.clock.now() + 1e-9)

    def clear_average(self) -> None:
        """Restart the average with the next sweep."""
        self._cleared = len(self._sweeps)

    def discard(self) -> None:
        """Drop all data, as a change of the frequency axis does."""
        self._sweeps, self._cleared = [], 0

    def trace(self, parameter: str) -> Complexes | None:
        """The uncorrected trace, or None before any sweep has ended."""
        ended = [sweep for sweep in self._sweeps if sweep.end_s <= self.chamber.clock.now()]
        if not ended:
            return None
        row, column = self.parameters[parameter]
        used = (ended[self._cleared :] or ended)[-self.averages :]
        return np.asarray(sum(self._raw(sweep)[:, row, column] for sweep in used) / len(used))

    def error_boxes(self) -> ErrorBoxes:
        """The error terms on the present frequency axis."""
        frequencies_hz = self.frequencies_hz
        if self._boxes is None or not np.array_equal(self._boxes.frequencies_hz, frequencies_hz):
            self._boxes, self._band = ErrorBoxes(self.chamber, frequencies_hz), None
        return self._boxes

    def _raw(self, sweep: _Sweep) -> Complexes:
        if sweep.raw is None:
            boxes = self.error_boxes()
            s = self._along(sweep, boxes.frequencies_hz)
            with np.errstate(invalid="ignore"):
                raw = s if self.corrected else boxes.raw(s)
                raw = self.chamber.compressed(raw, self.power_dbm)
            noise_mw = 10 ** (self.chamber.settings.noise_dbm_hz / 10) * self.if_bandwidth_hz
            rms = np.sqrt(noise_mw / 10 ** (self.power_dbm / 10) / 2)
            noise = self._random.normal(0, rms, (len(s), self.ports, 2 * self.ports)).view(complex)
            sweep.raw = raw * sweep.rf_on + noise
        return sweep.raw

    def _along(self, sweep: _Sweep, frequencies_hz: Floats) -> Complexes:
        """Each point at its own pose, by the polynomial through the sweep's `poses`."""
        if not sweep.poses:
            return self._device(sweep.state, frequencies_hz)
        seen = [self._device(replace(sweep.state, pose=p), frequencies_hz) for p in sweep.poses]
        known, wanted = (
            np.vander(np.linspace(-1, 1, count), len(seen))
            for count in (len(seen), len(frequencies_hz))
        )
        return np.asarray(np.einsum("fn,nfij->fij", wanted @ np.linalg.inv(known), seen))

    def _device(self, state: Snapshot, frequencies_hz: Floats) -> Complexes:
        """The device's S-parameters, with NaN wherever the world cannot say."""
        if self._band is None:
            self._band, self._beyond = solvable_band(self.chamber.world, frequencies_hz)
        shape = (len(frequencies_hz), self.ports, self.ports)
        s, problem = np.full(shape, complex(np.nan, np.nan)), self._beyond
        try:
            if len(known_hz := frequencies_hz[self._band]):
                s[self._band] = between_ports(self.chamber, state, known_hz)
        except InputError as error:
            problem = str(error)
        if problem:
            missing = int(np.isnan(s[:, 0, 0]).sum())
            self.on_gap(f"{missing} of {len(s)} points are not simulated: {problem}")
        return s
