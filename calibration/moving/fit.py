"""Fit scattered readings at their own angles, find how late the reports are, and judge the fit."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from calibration.corrections import Corrections
from calibration.description import RunDescription
from calibration.moving.plan import ScatteredPlan
from calibration.moving.tracks import follow_axes
from calibration.scan import PROBES
from hil.arrays import Complexes, Floats, Integers
from hil.near_field.solve import DenseSystem, Levels, likeliest_levels, white
from hil.runfile import Reading

DRAWS = 12
_NUDGE_S = 1e-3
# What is assumed of a report's lateness before the data speaks.
_LIKELY_LATE_S = 0.3
_ROUNDS = 6


@dataclass(frozen=True, eq=False)
class Group:
    """Readings (readings, ports) that one matrix fits, and the plan's `places` that they tell of,
    as indices into (directions × slots)."""

    ports: Integers
    readings: Integers
    places: Integers


@dataclass(frozen=True, eq=False)
class Timing:
    """How late each axis's reports are at a few `shares` of the sweep: (shares, lags).

    It holds the analyser's own timing too, since the data shows only their difference.
    """

    shares: Floats
    late_s: Floats
    doubt_s: Floats

    def at(self, share: float) -> tuple[Floats, Floats]:
        """The lateness (lags,) and its standard error."""
        late, doubt = (
            np.array([np.interp(share, self.shares, column) for column in table.T])
            for table in (self.late_s, self.doubt_s)
        )
        return late, doubt


@dataclass(frozen=True, eq=False)
class Fitted:
    """At one frequency.

    Attributes:
        values: (ports, directions, slots).
        errors: (`DRAWS`, ports or 1, directions, slots), draws of what the fit may be wrong by.
    """

    values: Complexes
    errors: Complexes

    @property
    def largest_error(self) -> float:
        """The largest error that is likely in any port and direction, relative to the peak."""
        sizes = np.linalg.norm(self.errors, axis=-1)
        # Ports that share their draws have as many chances of a large error as there are ports.
        chances = sizes.max(axis=(1, 2))
        shared = len(self.values) > self.errors.shape[1]
        largest = chances.max() if shared else np.quantile(chances, 0.75)
        return float(largest / max(np.linalg.norm(self.values, axis=-1).max(), 1e-300))


class ScatteredFit:
    """`readings` have their traces only at the frequency indices `timed`, which give the timing."""

    def __init__(
        self,
        plan: ScatteredPlan,
        described: RunDescription,
        corrections: Corrections,
        readings: Sequence[Reading],
        timed: Sequence[int],
    ) -> None:
        self.plan, self._corrections, self._timed = plan, corrections, list(timed)
        self._antenna = plan.antenna(described.chamber, described.array.ground_plane)
        self.ports = list(described.ports or ())
        self.motion = follow_axes(readings, plan.axes)
        if plan.shape != "lines":
            self.motion.usable[:] &= self._antenna.sees(
                self.motion.angles(0.5, self.motion.punctual)
            )
        self._traces = np.array([reading.trace for reading in readings])
        labels = [reading.step.labels for reading in readings]
        self._port = np.array([self.ports.index(each["port"]) for each in labels])
        self._probe = np.array([PROBES.index(each["probe"]) for each in labels])
        count = len(corrections.frequencies_hz)
        self._shares = (np.arange(count) + 0.5) / count
        self._wanted = np.array(plan.probes)
        self._places = np.repeat(plan.angles_deg, self._wanted.shape[1], axis=0)
        self.groups = list(self._groups())
        if self.motion.tracks and self.is_possible:
            self._leave_out_outrun()

    def _leave_out_outrun(self) -> None:
        """The lateness tells which readings fell into a leg's end, and they in turn bend it."""
        for _ in range(_ROUNDS):
            beyond = self.motion.outrun(self.timing.at(0.5)[0]) & self.motion.usable
            if not beyond.any():
                return
            self.motion.usable[beyond] = False
            self.groups = list(self._groups())
            if not self.is_possible:
                return
            del self.timing

    def _groups(self) -> Iterator[Group]:
        usable, everywhere = self.motion.usable, np.arange(self._wanted.size)
        own = [np.flatnonzero(usable & (self._port == n)) for n in range(len(self.ports))]
        if self.plan.shape == "lines":
            read, wanted = map(self.plan.line_of, (self.motion.standing, self._places))
            for line, probe in np.unique(np.c_[wanted, self._wanted.ravel()], axis=0):
                places = np.flatnonzero((wanted == line) & (self._wanted.ravel() == probe))
                for port, rows in enumerate(own):
                    chosen = rows[(read[rows] == line) & (self._probe[rows] == probe)]
                    yield Group(np.array([port]), chosen[:, None], places)
            return
        alike: dict[object, list[int]] = {}
        for port, rows in enumerate(own):
            poses = np.c_[self.motion.standing[rows], self._probe[rows]]
            own[port] = rows[order := np.lexsort(poses.T)]
            key = port if self.motion.tracks else poses[order].tobytes()
            alike.setdefault(key, []).append(port)
        for ports in alike.values():
            yield Group(
                np.array(ports), np.stack([own[port] for port in ports], axis=1), everywhere
            )

    def _calibrated(self, traces: Complexes, index: int) -> tuple[Complexes, Floats]:
        """The values (readings,) of one frequency's `traces`, and their rms noise or 0."""
        found = self._corrections
        links = [[found.divisor((port, probe))[index] for probe in PROBES] for port in self.ports]
        divisors = np.array(links)[self._port, self._probe]
        drift = np.ravel(found.drift_at(self.motion.ended_s, [index]))
        noise = 0.0 if found.noise is None else found.noise.rms[index]
        return traces / divisors / drift, noise / np.abs(divisors)

    def _rows(self, index: int, angles: Floats, probes: Integers) -> Complexes:
        hertz = float(self._corrections.frequencies_hz[index])
        if self.plan.shape == "lines":
            return self._antenna.line_rows(hertz, angles[:, self.plan.along])
        mixing = self._corrections.cross_polar([index])
        return self._antenna.rows(hertz, angles, probes, None if mixing is None else mixing[0])

    def _solve(
        self, index: int, angles: Floats, values: Complexes, group: Group
    ) -> tuple[DenseSystem, Levels, Complexes]:
        first, read = group.readings[:, 0], values[group.readings] + 1e-30
        system = DenseSystem(self._rows(index, angles[first], self._probe[first]))
        levels = likeliest_levels(system, read)
        return system, levels, system.solve(read, levels.damping)

    def _slopes(
        self, index: int, angles: Floats, group: Group, system: DenseSystem, unknowns: Complexes
    ) -> Complexes:
        """(readings, axes): how the first port's readings change with a degree of each axis."""
        first, step = group.readings[:, 0], 1e-3
        here = system.apply(unknowns[:, 0])
        moved = [
            self._rows(index, angles[first] + nudge, self._probe[first]) @ unknowns[:, 0]
            for nudge in step * np.eye(angles.shape[1])
        ]
        return np.asarray((np.array(moved) - here).T / step)

    def _speeds(self, share: float, late_s: Floats) -> tuple[Floats, Floats]:
        angles = self.motion.angles(share, late_s)
        return angles, (self.motion.angles(share, late_s + _NUDGE_S) - angles) / _NUDGE_S

    @cached_property
    def timing(self) -> Timing:
        """The lateness with which readings agree best: those on the move with those at rest, and
        those of one way with those of the other."""
        shares = self._shares[self._timed]
        late_s, doubt_s = np.zeros((2, len(shares), len(self.motion.punctual)))
        for column, index in enumerate(self._timed if self.motion.tracks else ()):
            values = self._calibrated(self._traces[:, column], index)[0]
            late = late_s[column - 1].copy()
            for _ in range(_ROUNDS):
                change, doubt_s[column] = self._timing_step(index, values, late)
                late += change
                if np.all(np.abs(change) < doubt_s[column] / 2):
                    break
            late_s[column] = late
        return Timing(shares, late_s, doubt_s)

    def _timing_step(self, index: int, values: Complexes, late_s: Floats) -> tuple[Floats, Floats]:
        """One Gauss-Newton step, in which the antenna is free to take up what it can."""
        angles, speeds = self._speeds(self._shares[index], late_s)
        curvature, pull = np.eye(len(late_s)) / _LIKELY_LATE_S**2, -late_s / _LIKELY_LATE_S**2
        for group in self.groups:
            system, levels, unknowns = self._solve(index, angles, values, group)
            first = group.readings[:, 0]
            slopes = self._slopes(index, angles, group, system, unknowns) * speeds[first]
            slopes = self.motion.by_lag(slopes, first)
            unexplained = slopes - system.apply(system.solve(slopes, levels.damping))
            weight = 2 / levels.noise**2
            curvature += weight * (slopes.conj().T @ unexplained).real
            pull += weight * (unexplained.conj().T @ values[first]).real
        covariance = np.linalg.inv(curvature)
        return covariance @ pull, np.sqrt(np.abs(np.diag(covariance)))

    def angles(self, index: int) -> Floats:
        """(readings, axes): where the axes were while this frequency was read."""
        return self.motion.angles(self._shares[index], self.timing.at(self._shares[index])[0])

    def fit(self, traces: Complexes, index: int) -> Fitted:
        """From the cleaned `traces` (readings,) of one frequency."""
        random, slots = np.random.default_rng(index), self._wanted.shape
        values, noise = self._calibrated(traces, index)
        late_s, doubt_s = self.timing.at(self._shares[index])
        angles, speeds = self._speeds(self._shares[index], late_s)
        astray = self.motion.errors(random, DRAWS)
        mistimed_s = doubt_s[:, None] * random.normal(size=(len(doubt_s), DRAWS))
        astray += speeds[..., None] * mistimed_s[self.motion.lags]
        wanted = self._rows(index, self._places, self._wanted.ravel())
        fitted = np.zeros((len(self.ports), self._wanted.size), complex)
        shared = len(self.groups) == 1
        errors = np.zeros((1 if shared else len(fitted), self._wanted.size, DRAWS), complex)
        for group in self.groups:
            system, levels, unknowns = self._solve(index, angles, values, group)
            first, there = group.readings[:, 0], wanted[group.places]
            fitted[np.ix_(group.ports, group.places)] = (there @ unknowns).T
            # Other antennas that the model allows, read as badly as this one was, and fitted alike.
            others = levels.prior * white(random, (system.shape[1], DRAWS))
            rms = max(levels.noise, float(np.sqrt(np.mean(noise[group.readings] ** 2))))
            read = system.apply(others) + rms * white(random, (len(first), DRAWS))
            if self.motion.tracks:
                slopes = self._slopes(index, angles, group, system, unknowns)
                read += np.einsum("ra,rad->rd", slopes, astray[first])
                swept_rad = np.radians(np.abs(speeds[first]).sum(axis=1)) * self.plan.dwell_s
                read -= (values[first] * (self.plan.degree * swept_rad) ** 2 / 24)[:, None]
            wrong = there @ (system.solve(read, levels.damping) - others)
            errors[np.ix_(np.zeros(1, int) if shared else group.ports, group.places)] = wrong
        return Fitted(
            fitted.reshape(-1, *slots), np.moveaxis(errors, 2, 0).reshape(DRAWS, -1, *slots)
        )

    @property
    def is_possible(self) -> bool:
        """Whether every port has some readings on every line."""
        return all(len(group.readings) > 1 for group in self.groups)
