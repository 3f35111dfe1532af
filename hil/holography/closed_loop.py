"""The object waves for which the sheet solver gives the asked beams.

Each step solves the board, and corrects the amplitudes by Newton's method with an estimate of the
derivative. Anderson's mixing of the last steps makes up for what that estimate leaves out.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from hil.arrays import Complexes, Floats
from hil.holography.cell import UnitCell
from hil.holography.design import CancellingWave, HologramDesign
from hil.holography.modulation import ObjectWave, Writer, taper
from hil.holography.sheet import sheet_for
from hil.holography.solution import SheetSolution
from hil.units import wavenumber

# The last correction to any beam's field, as a part of it: 0.002 is 0.03 dB of axial ratio.
SETTLED, NEARLY = 0.002, 0.02
# A beam weaker than this part of the strongest is held only as closely as one of this level.
_FAINT = 0.03
_MOST_STEPS, _MEMORY = 30, 6
# The longest step, as a part of the amplitudes.
_LONGEST_STEP = 0.5


@dataclass(frozen=True, eq=False)
class Surface:
    """A modulation M (ρ/R)^`exponent` m on its way to the asked beams, and its solution.

    Attributes:
        amplitudes: of the `writer`'s patterns.
        miss: the correction that the loop would make next, as `SETTLED` counts it.
    """

    design: HologramDesign
    cell: UnitCell
    depth: float
    exponent: float
    writer: Writer
    amplitudes: Floats
    solution: SheetSolution
    miss: float = np.inf

    @classmethod
    def first(cls, design: HologramDesign, cell: UnitCell) -> "Surface":
        """The beams to first order in the modulation of a uniform sheet, which is solved."""
        sheet = sheet_for(design, cell.mean_reactance_ohm)
        uniform = SheetSolution.of(sheet, cell.held_reactance_ohm(0 * sheet.aperture.radii_m))
        writer = _writer(design, cell, uniform, 0.0)
        system = writer.readings(uniform.sensitivity) @ writer.patterns.T
        amplitudes = writer.amplitudes_for(system, writer.wanted)
        depth = design.modulation_depth or cell.greatest_depth
        return cls(design, cell, depth, 0.0, writer, amplitudes, uniform)._solved(amplitudes, None)

    @property
    def level(self) -> float:
        """The field of the strongest beam, with the others as asked."""
        wanted = self.writer.wanted
        return float(wanted @ self._readings / (wanted @ wanted))

    def reshaped(self, depth: float, exponent: float, tolerance: float) -> "Surface":
        """The settled surface of another depth and taper, starting from this one."""
        surface = self
        if (depth, exponent) != (self.depth, self.exponent):
            surface = replace(self, depth=depth, exponent=exponent)._rewritten()
        return surface._rewritten()._settled(tolerance, None, None)

    def with_cancellation(
        self, waves: Sequence[CancellingWave]
    ) -> tuple[Floats, tuple[ObjectWave, ...], bool]:
        """m (cells,), its object waves, and whether it settled, once `waves` are added and the
        beams are brought back to their gain."""
        writer, surface = self.writer, self
        values, records = np.zeros_like(writer.patterns[0]), writer.waves("beam", self.amplitudes)
        if waves:
            values, more = writer.cancelling(waves)
            surface = self._solved(self.amplitudes, values)._settled(SETTLED, values, self.level)
            records += more + writer.waves("compensation", surface.amplitudes - self.amplitudes)
        return surface.amplitudes @ writer.patterns + values, records, surface.miss < NEARLY

    @property
    def _readings(self) -> Floats:
        return self.writer.readings(self.solution.field)[:, 0]

    def _rewritten(self) -> "Surface":
        """With the wave that the solver found as the hologram's reference wave."""
        writer = _writer(self.design, self.cell, self.solution, self.exponent)
        return replace(self, writer=writer)._solved(self.amplitudes, None)

    def _solved(self, amplitudes: Floats, added: Floats | None) -> "Surface":
        """Without `added` cancelling waves, m is scaled to a peak of 1."""
        if added is None:
            amplitudes = amplitudes / np.abs(amplitudes @ self.writer.patterns).max()
        values = amplitudes @ self.writer.patterns + (0 if added is None else added)
        solution = self.solution.changed(self.cell.held_reactance_ohm(self.depth * values))
        return replace(self, amplitudes=amplitudes, solution=solution, miss=np.inf)

    def _correction(self, level: float) -> tuple[Floats, float]:
        """Newton's step, and its size as `SETTLED` counts it."""
        writer, cell = self.writer, self.cell
        swing = self.solution.reactance_ohm / cell.mean_reactance_ohm - 1
        free = np.abs(swing) < cell.greatest_depth * (1 - 1e-9)
        slopes = writer.readings(self.solution.sensitivity) * free
        system = slopes @ writer.patterns.T * self.depth * cell.mean_reactance_ohm
        aim = system @ self.amplitudes + level * writer.wanted - self._readings
        step = writer.amplitudes_for(system, aim) - self.amplitudes
        misses = [
            np.linalg.norm(change) / max(float(np.linalg.norm(wanted)), _FAINT) / level
            for change, wanted in zip(
                *map(writer.parts, (system @ step, writer.wanted)), strict=True
            )
        ]
        return step, float(max(misses))

    def _settled(self, tolerance: float, added: Floats | None, level: float | None) -> "Surface":
        """The first step within `tolerance`, or else the best. The beams are held at `level`, or
        at whatever level the depth gives them."""
        surface, best, points, steps = self, self, [], []
        for _ in range(_MOST_STEPS):
            step, miss = surface._correction(level or abs(surface.level))
            best = min(best, replace(surface, miss=miss), key=lambda s: s.miss)
            if miss < tolerance:
                break
            points.append(surface.amplitudes)
            steps.append(step)
            moves, changes = (np.diff(past[-_MEMORY:], axis=0).T for past in (points, steps))
            step = step - (moves + changes) @ np.linalg.lstsq(changes, step, rcond=1e-3)[0]
            length = float(np.linalg.norm(step) / np.linalg.norm(surface.amplitudes))
            surface = surface._solved(points[-1] + step / max(1, length / _LONGEST_STEP), added)
        return best


def _writer(
    design: HologramDesign, cell: UnitCell, solution: SheetSolution, exponent: float
) -> Writer:
    aperture = solution.sheet.aperture
    envelope = taper(design, aperture) * (aperture.radii_m / design.radius_m) ** exponent
    reference = envelope / _drift(solution, cell.mean_index)
    return Writer(design, aperture, cell.mean_index, reference, solution.sensitivity)


def _drift(solution: SheetSolution, index: float) -> Complexes:
    """The phase (cells,) of the solved surface wave against exp(−jknρ), as a parabola in ρ.
    Modulation changes the wave's speed, and more so where it is deep."""
    aperture = solution.sheet.aperture
    radii, (x, y) = aperture.radii_m, solution.cell_field
    wave = aperture.surface_wave(wavenumber(solution.sheet.frequency_hz) * index)
    ratios = (x * aperture.x_m + y * aperture.y_m) / radii * wave.conj()
    rings = (radii / aperture.period_m).astype(int)
    sums = np.bincount(rings, ratios.real) + 1j * np.bincount(rings, ratios.imag)
    held = np.flatnonzero(sums)
    phases = np.unwrap(np.angle(sums[held]))
    fit = np.polynomial.Polynomial.fit(held + 0.5, phases, 2, w=np.abs(sums[held]) * np.sqrt(held))
    return np.asarray(np.exp(1j * fit(radii / aperture.period_m)))
