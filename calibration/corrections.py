"""All that a run's calibration readings say, over its whole band."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from calibration.beamformer.planes import Plane, beam_paths, find_plane
from calibration.connections import latest
from calibration.description import RunDescription
from calibration.drift import Drift, Visit, estimate_drift
from calibration.leakage import Repeatability, probe_leakage, repeatability, switch_leakage
from calibration.options import CalibrationOptions
from calibration.paths import Factors, Paths, read_paths
from calibration.run_access import Link, link_of
from hil.arrays import Complexes, Floats
from hil.runfile import Reading

if TYPE_CHECKING:
    from calibration.mismatch import Mismatch

PURPOSES = ("path", "reference", "drift", "noise", "isolation", "cross", "throw", "beam-path")
_POOLED_FREQUENCIES = 11
# A ratio of two visits is this many times its own noise before it counts as drift.
_SIGNIFICANT = 3.0


@dataclass(frozen=True, eq=False)
class Noise:
    """The rms noise (frequencies,) on a raw reading, and that estimate's degrees of freedom."""

    rms: Floats
    freedom: Floats


@dataclass(frozen=True, eq=False)
class Corrections:
    """What readings are divided by, and how well that is known.

    Attributes:
        references: the reference antenna's reading by probe polarisation.
        antenna: (frequencies,), its field as if it stood at the centre of rotation.
        drift: as seen. It is divided out if `corrects_drift`.
        readings: the calibration readings themselves, by purpose.
        throws: how well each leg of the switch repeats, where that was measured.
        mismatch: None unless it is corrected.
        doubts: a sentence for each connection that was not made.
        plane: where the gain holds, if a beamformer feeds the array.
    """

    frequencies_hz: Floats
    paths: Paths
    references: dict[str, Reading]
    antenna: Complexes | None
    noise: Noise | None
    drift: Drift | None
    corrects_drift: bool
    readings: Mapping[str, Sequence[Reading]]
    throws: Mapping[str, Repeatability] = field(default_factory=dict)
    mismatch: "Mismatch | None" = None
    doubts: Sequence[str] = ()
    plane: Plane | None = None
    _divisors: dict[Link, Complexes] = field(default_factory=dict, init=False, repr=False)

    def has_paths(self, ports: Sequence[int]) -> bool:
        """Whether these ports' levels and phases can be compared."""
        if self.plane is not None:
            return not self.plane.doubt
        return len(ports) == 1 or all(map(self.paths.covers, ports))

    def factors(self, link: Link) -> Factors:
        """The calibration readings that make up this link's `divisor`."""
        (port, receiver), paths = link, self.paths
        if (reference := self.references.get(receiver)) is not None:
            if not paths.covers(port):
                return [(reference, 1)]
            fed = reference.step.labels["port"]
            return [(reference, 1), (paths.port_thru(port), 1), (paths.port_thru(fed), -1)]
        if paths.covers(port, receiver):
            return paths.whole_path(port, receiver)
        return [(paths.port_thru(port), 1)] if paths.covers(port) else []

    def divisor(self, link: Link) -> Complexes:
        """What a thru, or a co-polar antenna of 0 dBi, would read, as far as the run tells."""
        if link not in self._divisors:
            self._divisors[link] = self._divisor(link)
        return self._divisors[link]

    def _divisor(self, link: Link) -> Complexes:
        band = range(len(self.frequencies_hz))
        divisor = np.ones(len(band), complex)
        for reading, power in self.factors(link):
            drift = self.drift_at(np.array(reading.chamber_seconds), band)
            divisor *= (reading.trace / drift) ** power
        if self.antenna is not None and (reference := self.references.get(link[1])):
            divisor /= self.antenna * reference.step.labels["projection"]
        return divisor

    def leakage(self, leg: Sequence[int | str], band: Sequence[int]) -> Complexes | None:
        """How the switch mixes these ports, or these receivers; None where it is not known."""
        return switch_leakage(self.readings["isolation"], self.paths, leg, band)

    def cross_polar(self, band: Sequence[int]) -> Complexes | None:
        """How the probe mixes the two polarisations; None where it is not known."""
        return probe_leakage(self.readings["cross"], self.references, band)

    def unmixed(self, values: Complexes, ports: Sequence[int], band: Sequence[int]) -> Complexes:
        """Readings (ports, band, directions, slots) of each port and polarisation alone."""
        mixing = self.leakage(ports, band)
        if self.mismatch is not None:
            waves = self.mismatch.waves[list(band)]
            mixing = waves if mixing is None else waves @ mixing
        if mixing is not None:
            values = mix_ports(values, np.linalg.inv(mixing))
        if values.shape[-1] == 2 and (probe := self.cross_polar(band)) is not None:
            values = values @ np.linalg.inv(probe)
        return values

    def notes(self) -> list[str]:
        """What is corrected beyond the cables and the gain."""
        corrected = {"Drift": self.corrects_drift, "Mismatch": self.mismatch is not None}
        notes = [f"{what} is corrected." for what, done in corrected.items() if done]
        return [*notes, *self.plane.notes] if self.plane else notes

    def drift_at(self, times_s: Floats, band: Sequence[int]) -> Complexes | float:
        """The drift (..., band) to divide out at these times."""
        return self.drift.factor(times_s, band) if self.drift and self.corrects_drift else 1.0


def mix_ports(values: Complexes, columns: Complexes) -> Complexes:
    """`values` (ports, band, ...) summed with the weights in `columns` (band, ports, sums)."""
    rows = values.reshape(*values.shape[:2], -1).swapaxes(0, 1)
    return np.asarray((columns.mT @ rows).swapaxes(0, 1).reshape(values.shape))


def find_corrections(
    readings: Iterable[Reading],
    frequencies_hz: Floats,
    described: RunDescription,
    options: CalibrationOptions,
    origin: str,
) -> Corrections:
    """The corrections that `options` want and the calibration `readings` allow."""
    held: dict[str, list[Reading]] = {purpose: [] for purpose in PURPOSES}
    for reading in latest(readings):
        if reading.step.purpose in held and options.uses(reading.step.purpose):
            held[reading.step.purpose].append(reading)
    references = {r.step.labels["probe"]: r for r in held["reference"]}
    antenna = None
    if references and (stated := described.reference_antenna):
        antenna = stated.field_at_center(frequencies_hz, described.chamber.distance_m)
    # A gate makes neighbouring frequencies share their noise.
    noise = _noise(held["noise"], pooled=not options.gates)
    drift = estimate_drift(_visits(held["drift"]))
    throws = repeatability(held["throw"], 0.0 if noise is None else noise.rms)
    scatter = visit_scatter(held["drift"], {leg: found.rms for leg, found in throws.items()})
    corrects = options.drift and drift is not None and _stands_out(drift, noise, scatter)
    paths = read_paths(held["path"], origin)
    if described.drive is not None:
        # What a thru shows of the other channels comes from their open cables, and is no leakage.
        held["isolation"] = []
    if described.has_beams:
        paths, references = beam_paths(paths, references, held["beam-path"])
    plane = find_plane(described, options, paths, bool(references))
    return Corrections(
        frequencies_hz,
        paths,
        references,
        antenna,
        noise,
        drift,
        corrects,
        held,
        throws,
        plane=plane,
    )


def _noise(repeats: Sequence[Reading], pooled: bool) -> Noise | None:
    from scipy.ndimage import convolve1d

    if len(repeats) < 2:
        return None
    variance = np.var([reading.trace for reading in repeats], axis=0, ddof=1)
    window = np.ones(_POOLED_FREQUENCIES if pooled else 1)
    total, count = convolve1d([variance, np.ones(len(variance))], window, mode="constant")
    return Noise(np.sqrt(total / count), 2 * (len(repeats) - 1) * count)


def _visits(readings: Sequence[Reading]) -> list[Visit]:
    groups = defaultdict(list)
    for reading in readings:
        groups[reading.step.labels["visit"]].append(reading)
    return [
        Visit(
            float(np.mean([reading.chamber_seconds for reading in group])),
            {(repr(r.step.axes), link_of(r.step)): r.trace for r in group},
        )
        for group in groups.values()
    ]


def visit_scatter(visits: Sequence[Reading], throws: Mapping[str, Floats]) -> Floats | float:
    """The rms relative error that throwing each leg of the switch gives to a visit's mean."""
    last = [r for r in visits if r.step.labels["visit"] == visits[-1].step.labels["visit"]]
    powers = np.abs([reading.trace for reading in last]) ** 2
    variance: Floats | float = 0.0
    for leg, rms in throws.items() if last else ():
        channels = np.array([getattr(reading.step, leg) for reading in last])
        thrown = np.flatnonzero(np.append(True, channels[1:] != channels[:-1]))
        shares = np.add.reduceat(powers, thrown) / np.maximum(powers.sum(axis=0), 1e-300)
        variance = variance + rms**2 * np.sum(shares**2, axis=0)
    return variance**0.5


def _stands_out(drift: Drift, noise: Noise | None, scatter: Floats | float) -> bool:
    """Dividing by a drift that is lost in noise would only add that noise to every reading."""
    blur = drift.misfit if noise is None else np.hypot(noise.rms / drift.level, scatter)
    return bool(np.median(np.abs(drift.logarithm).max(axis=0) - _SIGNIFICANT * blur) > 0)


def at_frequencies(reading: Reading, band: Sequence[int]) -> Reading:
    """The same reading with only some of its frequencies."""
    return replace(reading, trace=reading.trace[list(band)])
