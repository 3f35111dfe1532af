"""Take stray signals out of raw traces: subtract the empty chamber, and gate."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import chain, islice

import numpy as np

from calibration.beamformer.decoding import decoded
from calibration.connections import TELLING, connection_problems, latest
from calibration.corrections import PURPOSES, Corrections, find_corrections
from calibration.description import RunDescription
from calibration.gating import TimeGate, choose_gate, delay_profile, strongest_delay
from calibration.mismatch import find_mismatch
from calibration.moving import AT_REST, MOVING
from calibration.options import CalibrationOptions
from calibration.reuse import Reuse
from calibration.run_access import Link, link_of, resume_hint
from hil.arrays import Complexes, Floats
from hil.errors import InputError
from hil.runfile import DamagedPointError, Reading, Run

_BATCH = 256
_REPEATED = ("drift", "noise", "throw")
_PROFILED_READINGS = 400
# Only so many of a set's codes stand for it, which keeps the sample's size about the same.
_PROFILED_SETS = 2


@dataclass(frozen=True, eq=False)
class Cleaner:
    """The empty chamber's mean traces, and a gate with the direct path's delay on each link.

    With `reuse`, readings that are copied from an earlier run are brought up to date.
    """

    empty: Mapping[Link, Complexes] = field(default_factory=dict)
    empty_repeats: int = 0
    gate: TimeGate | None = None
    delays_s: Mapping[Link, float] = field(default_factory=dict)
    ports: Sequence[int] = ()
    reuse: Reuse | None = None

    def clean(self, readings: Iterator[Reading]) -> Iterator[Reading]:
        """The same readings without stray signals, and with a beamformer's codes decoded."""
        readings = decoded(readings, self.ports)
        if self.reuse is not None:
            readings = map(self.reuse.carried, readings)
        if not (self.empty or self.gate):
            yield from readings
        while batch := list(islice(readings, _BATCH)):
            traces = np.array([self._subtracted(reading) for reading in batch])
            if self.gate is not None:
                centers = [self._center(*pair) for pair in zip(batch, traces, strict=True)]
                traces = self.gate.apply(traces, np.array(centers))
            for reading, trace in zip(batch, traces, strict=True):
                yield replace(reading, trace=trace)

    def _subtracted(self, reading: Reading) -> Complexes:
        if reading.step.setup.kind == "thru":
            return reading.trace
        return reading.trace - self.empty.get(link_of(reading.step), 0)

    def _center(self, reading: Reading, trace: Complexes) -> float:
        assert self.gate is not None
        own = reading.step.setup.kind == "thru" or reading.step.purpose == "reference"
        if own or link_of(reading.step) not in self.delays_s:
            return _delay(trace, self.gate.frequencies_hz)
        return self.delays_s[link_of(reading.step)]

    def notes(self) -> list[str]:
        """What was done."""
        notes = ["The empty chamber is subtracted."] * bool(self.empty)
        notes += self.reuse.notes if self.reuse else ()
        return [*notes, self.gate.note] if self.gate else notes

    def doubts(self, band: Sequence[int]) -> list[str]:
        """Sentences on a stale calibration, and on frequencies too near the edge for the gate."""
        stale = list(self.reuse.doubts) if self.reuse else []
        return stale + (self.gate.doubts(band) if self.gate else [])


def read_empty(readings: Sequence[Reading]) -> Cleaner:
    """A `Cleaner` that subtracts the mean of the empty chamber's readings."""
    traces = defaultdict(list)
    for reading in latest(readings):
        traces[link_of(reading.step)].append(reading.trace)
    means = {link: np.mean(repeats, axis=0) for link, repeats in traces.items()}
    return Cleaner(means, min(map(len, traces.values()), default=0))


def prepare(run: Run, options: CalibrationOptions) -> tuple[Cleaner, Corrections]:
    """How to clean the run's readings, and the corrections from its cleaned calibration."""

    @cache
    def doubts() -> list[str]:
        telling = run.readings(*filter(options.uses, TELLING), leave_out=True)
        return connection_problems(decoded(telling, ports), hertz, described)

    def corrections(cleaner: Cleaner) -> Corrections:
        needed = [p for p in PURPOSES if p not in _REPEATED and options.uses(p)]
        # One that was measured out of turn would pass for drift, or for noise.
        repeated = (r for r in run.readings(*_REPEATED, leave_out=True) if not r.replacement)
        readings: Iterator[Reading] = chain(run.readings(*needed) if needed else (), repeated)
        bounced = mismatch
        if mismatch is not None:
            readings = map(mismatch.matched, readings)
            bounced = mismatch.behind(cleaner.gate) if cleaner.gate else mismatch
        found = find_corrections(cleaner.clean(readings), hertz, described, options, str(run.path))
        return replace(found, mismatch=bounced, doubts=doubts())

    described, hertz = RunDescription.of_run(run), run.frequencies_hz
    ports = described.ports or ()
    mismatch = find_mismatch(run, described) if options.uses("reflection") else None
    reuse, empty = Reuse.of(run, options.drift), run.readings("empty") if options.empty else ()
    cleaner = read_empty(list(map(reuse.carried, empty) if reuse else empty))
    cleaner = replace(cleaner, ports=ports, reuse=reuse)
    found = corrections(cleaner)
    if not options.gates:
        return cleaner, found
    sample = list(cleaner.clean(_some_readings(run)))
    try:
        cleaner = _with_gate(cleaner, sample, found, options.gate_span_ns)
    except InputError as error:
        raise InputError(f"{run.path}: {error}") from None
    return cleaner, corrections(cleaner)


def _some_readings(run: Run) -> Iterator[Reading]:
    # A fixed stride could meet the same port or polarisation every time.
    def sound(number: int) -> Reading | None:
        with suppress(DamagedPointError):
            return run.reading(number)
        return None

    numbers = np.random.default_rng(0).permutation(run.points_done).tolist()
    purposes = ("pattern", "channel", MOVING, AT_REST)
    wanted = (r for r in map(sound, numbers) if r and r.step.purpose in purposes)
    for reading in islice(wanted, _PROFILED_READINGS):
        labels = reading.step.labels
        if "code" not in labels:
            yield reading
        elif labels["code"] < _PROFILED_SETS:
            first = reading.number - labels["code"]
            last = min(first + labels["codes"], run.points_done)
            yield from filter(None, map(sound, range(first, last)))


def _with_gate(
    cleaner: Cleaner, sample: Sequence[Reading], corrections: Corrections, span_ns: float | None
) -> Cleaner:
    """Centre the gate on each link's own delay, which its cables and the range set."""
    if not sample:
        raise InputError(f"nothing is measured yet; {resume_hint()}")
    hertz = corrections.frequencies_hz
    ports, receivers = map(set, zip(*(link_of(r.step) for r in sample), strict=True))
    known = {(p, r): _delay(corrections.divisor((p, r)), hertz) for p in ports for r in receivers}
    # Without its thru, a port's delay must come from its own readings.
    group = {port: 0 if corrections.paths.covers(port) else port for port in ports}
    profiles: dict[int, Floats] = {}
    for reading in sample:
        link = link_of(reading.step)
        profile = delay_profile(reading.trace, hertz, known[link])
        profiles[group[link[0]]] = profiles.get(group[link[0]], 0) + profile
    delays_s = {
        link: delay_s + strongest_delay(profiles[group[link[0]]], hertz)
        for link, delay_s in known.items()
    }
    return replace(cleaner, gate=choose_gate(profiles.values(), hertz, span_ns), delays_s=delays_s)


def _delay(trace: Complexes, frequencies_hz: Floats) -> float:
    return strongest_delay(delay_profile(trace, frequencies_hz), frequencies_hz)
