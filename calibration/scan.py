"""Which reading belongs to which port, direction and polarisation."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from calibration.corrections import Corrections, at_frequencies
from calibration.description import RunDescription
from calibration.moving import AT_REST, MOVING
from hil.arrays import Complexes, Floats, Integers
from hil.runfile import Reading

PROBES = ("horizontal", "vertical")
AXES = ("azimuth", "elevation", "roll", "polarization")
LEGS = ("port", "receiver")


@dataclass(frozen=True, eq=False)
class Scan:
    """The directions that are complete for every port. A slot is one measured polarisation.

    Attributes:
        theta_deg, phi_deg: (directions,), as commanded.
        slant_deg: (directions, slots), the probe's angle from θ̂ towards φ̂.
        probes: (directions, slots), indices into `PROBES`.
        rows, times_s: (ports, directions, slots): where each reading stands, and its time.
        moves: (ports, directions, slots, axes), how often each of `AXES` had moved by then.
        angles_deg: likewise, where each was sent.
        read_back_deg: likewise, where each said that it stood.
        throws: (ports, directions, slots, legs), how often each of the switch's `LEGS` had changed.
        places_m: (directions, 3), the probe's origin on a scanner; else zero.
    """

    ports: Sequence[int]
    theta_deg: Floats
    phi_deg: Floats
    slant_deg: Floats
    probes: Integers
    rows: Integers
    times_s: Floats
    moves: Integers
    angles_deg: Floats
    throws: Integers
    read_back_deg: Floats
    places_m: Floats

    def divisors(self, corrections: Corrections, band: Sequence[int]) -> Complexes:
        """(ports, probes, band)."""
        links = [[(port, probe) for probe in PROBES] for port in self.ports]
        return np.array([[corrections.divisor(link)[list(band)] for link in row] for row in links])

    def values(self, traces: Complexes, corrections: Corrections, band: Sequence[int]) -> Complexes:
        """Calibrated readings (ports, band, directions, slots) from `traces` (rows, band)."""
        values = (1 / self.divisors(corrections, band))[:, self.probes]
        values *= traces[self.rows]
        if corrections.corrects_drift:
            for port, times_s in enumerate(self.times_s):
                values[port] /= corrections.drift_at(times_s, band)
        return np.moveaxis(values, -1, 1)

    def field(self, values: Complexes) -> Complexes:
        """The θ̂ and φ̂ components (..., directions, 2) of readings (..., directions, slots)."""
        slant = np.radians(self.slant_deg)
        along = np.round([np.cos(slant), np.sin(slant)], 12)
        field = np.zeros((*values.shape[:-1], 2), complex)
        for slot in range(values.shape[-1]):
            for component in range(2):
                field[..., component] += values[..., slot] * along[component, :, slot]
        return field


def ends_and_middle(count: int) -> list[int]:
    """Of so many frequencies, the indices of those that stand for the band."""
    return sorted({0, count // 2, count - 1})


class ScanIndex:
    """Takes a campaign's readings in order, and numbers those that tell of the patterns.

    `scattered` holds, by their rows, those that lie on no grid, at the band's `ends_and_middle`.
    """

    def __init__(self, described: RunDescription) -> None:
        self._ports = {port: index for index, port in enumerate(described.ports or ())}
        self._slots = len(described.polarizations)
        self._rows: dict[tuple[str, int], list[tuple[float, ...]]] = {}
        self._count = 0
        self.scattered: dict[int, Reading] = {}
        self._at: Mapping[str, float] = {}
        self._moves = (0,) * len(AXES)
        self._angles = (0.0,) * len(AXES)
        self._legs: tuple[object, ...] = (0, "")
        self._throws = (0, 0)

    def add(self, reading: Reading) -> bool:
        """Note one reading, and say whether it takes the next row."""
        step, labels = reading.step, reading.step.labels
        if step.axes != self._at:
            moved = (step.axes.get(axis) != self._at.get(axis) for axis in AXES)
            self._moves = tuple(map(sum, zip(self._moves, moved, strict=True)))
            self._at = step.axes
            self._angles = tuple(step.axes.get(axis, 0.0) for axis in AXES)
        legs = step.port, step.receiver
        ports, receivers = self._throws
        self._throws = ports + (legs[0] != self._legs[0]), receivers + (legs[1] != self._legs[1])
        self._legs = legs
        if step.purpose in (MOVING, AT_REST):
            kept = ends_and_middle(len(reading.trace))
            self.scattered[self._count] = at_frequencies(reading, kept)
            self._count += 1
            return True
        if step.purpose not in ("pattern", "check"):
            return False
        place = (labels["direction"], self._ports[labels["port"]], PROBES.index(labels["probe"]))
        angles = (labels["theta_deg"], labels["phi_deg"], labels["slant_deg"])
        row = (*place, *angles, self._count, reading.chamber_seconds, *self._moves)
        row += (*self._angles, *self._throws)
        row += tuple(map(reading.axes_read_back.get, AXES, self._angles))
        row += tuple(labels.get("place_m", (0, 0, 0)))
        self._rows.setdefault((step.purpose, labels.get("degree", 0)), []).append(row)
        self._count += 1
        return True

    @property
    def degrees(self) -> list[int]:
        """The degree of each round of sparse sampling so far; 0 stands for a plain scan."""
        return [degree for purpose, degree in self._rows if purpose == "pattern"]

    def scan(self, purpose: str, degree: int) -> Scan | None:
        """The complete directions of one round; None if there are none."""
        if (purpose, degree) not in self._rows:
            return None
        table = np.array(self._rows[purpose, degree])
        table = table[np.lexsort((table[:, 2], table[:, 0], table[:, 1]))]
        _, direction, counts = np.unique(table[:, 0], return_inverse=True, return_counts=True)
        table = table[counts[direction] == len(self._ports) * self._slots]
        if not len(table):
            return None
        table = table.reshape(len(self._ports), -1, self._slots, table.shape[1])
        whole = table.astype(int)
        return Scan(
            list(self._ports),
            table[0, :, 0, 3],
            table[0, :, 0, 4],
            table[0, ..., 5],
            whole[0, ..., 2],
            whole[..., 6],
            table[..., 7],
            whole[..., 8:12],
            table[..., 12:16],
            whole[..., 16:18],
            table[..., 18:22],
            table[0, :, 0, 22:],
        )


def index_readings(
    readings: Iterable[Reading], described: RunDescription
) -> tuple[ScanIndex, Complexes]:
    """The index of readings that fit in memory, and their traces (rows, frequencies)."""
    index = ScanIndex(described)
    return index, np.array([reading.trace for reading in readings if index.add(reading)])
