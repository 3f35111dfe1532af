"""The modulation m(x, y) of the reactance X (1 + M m) that a design asks for.

It is a sum of interference patterns Im(E_ρ exp(+jknρ)), one for each object wave: Weng et al.,
(30) and (31). The first-order field is linear in m, so the amplitudes follow from one solve.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Literal

import numpy as np

from hil.arrays import Complexes, Floats
from hil.errors import InputError
from hil.holography.aperture import CellAperture, angles_above
from hil.holography.design import CancellingWave, Direction, HologramBeam, HologramDesign
from hil.units import wavenumber

_SLOPE_STEP = 1e-5
# In radians a radius. Near the horizon a level top needs more, and would cost a sidelobe as
# strong as the beam.
_GREATEST_TILT = 1.5
_NEWTON_STEPS = 40
_SOLVED = 1e-9


@dataclass(frozen=True)
class ObjectWave:
    """A plane wave written into the hologram, with complex amplitudes A_TM and A_TE of (35)."""

    role: Literal["beam", "cancellation", "compensation"]
    theta_deg: float
    phi_deg: float
    tm: complex
    te: complex


def modulation(
    design: HologramDesign, aperture: CellAperture, index: float, limit: float
) -> tuple[Floats, tuple[ObjectWave, ...]]:
    """m (cells,) and its object waves in the first-order model. It allows for cells being held
    to |m| ≤ `limit`."""
    writer = Writer(design, aperture, index, taper(design, aperture))
    readings, patterns, wanted = writer.readings(writer.fields), writer.patterns, writer.wanted
    if design.recipe == "plain":
        # The asked fields themselves, scaled to Σ|A_TM| + Σ|A_TE| = 1 as under (35).
        amplitudes = wanted / sum(np.hypot(w[:2], w[2:4]).sum() for w in writer.parts(wanted))
    else:
        amplitudes = writer.amplitudes_for(readings @ patterns.T, wanted)
        amplitudes /= np.abs(amplitudes @ patterns).max()
    held = readings @ np.clip(amplitudes @ patterns, -limit, limit)
    if design.recipe != "plain":
        unclipped = readings @ (amplitudes @ patterns)
        held = unclipped * (wanted @ held) / (wanted @ unclipped)
        amplitudes += _correction(amplitudes @ patterns, readings, patterns, held, limit)
    values, waves = amplitudes @ patterns, writer.waves("beam", amplitudes)
    if not design.cancelling_waves:
        return values, waves
    cancelling, more = writer.cancelling(design.cancelling_waves)
    values = values + cancelling
    added = _correction(values, readings, patterns, held, limit)
    return values + added @ patterns, waves + more + writer.waves("compensation", added)


def taper(design: HologramDesign, aperture: CellAperture) -> Floats:
    """The window (43), laid from edge to edge along every line through the feed."""
    if design.taper != "hamming":
        return np.ones(len(aperture.rows))
    outward = aperture.radii_m / design.radius_m
    across = (1 + outward) / 2 if design.shape == "disc" else outward
    return 0.54 - 0.46 * np.cos(2 * np.pi * across)


class Writer:
    """The conditions on a design's far field, and as many patterns with which to meet them.

    Each direction has four: the real and the imaginary parts of E_θ and E_φ, met by those of A_TM
    and A_TE. Each beam there adds the two slopes of its co-polar pattern, met by two phase tilts.
    `envelope` (cells,) multiplies the reference wave exp(+jknρ). `response` is like `fields`, and
    gives the phases at which a wave radiates if they are not those of the first-order model.
    """

    def __init__(
        self,
        design: HologramDesign,
        aperture: CellAperture,
        index: float,
        envelope: Floats | Complexes,
        response: Callable[[float, float], Complexes] | None = None,
    ) -> None:
        self.aperture, self.k = aperture, wavenumber(design.frequency_hz)
        wave = aperture.surface_wave(self.k * index)
        self.radial_field = 1j * wave / np.abs(wave).sum()
        self.reference = envelope * np.exp(1j * self.k * index * aperture.radii_m)
        self.resolution = design.resolution
        offsets = np.stack([aperture.x_m, aperture.y_m]) / design.radius_m
        offsets -= np.average(offsets, axis=1, weights=np.abs(wave * self.reference))[:, None]
        self.groups = _by_direction(design.beams)
        loudest_db, patterns, wanted = max(beam.level_db for beam in design.beams), [], []
        for beams in self.groups:
            waves = self.interference(beams[0])
            vectors = np.array(
                [_phase(b) * b.polarization_basis(beams[0].phi_deg)[0] for b in beams]
            )
            field = 10 ** (np.array([beam.level_db - loudest_db for beam in beams]) / 20) @ vectors
            if response:
                # A tilt is in quadrature with its wave, and not with the field that it radiates.
                made = np.sum(response(beams[0].theta_deg, beams[0].phi_deg).T * waves, 1) / 2j
                vectors = vectors / made / np.linalg.norm(vectors / made, axis=1, keepdims=True)
            patterns += [waves.imag, waves.real, *((v @ waves).real * offsets for v in vectors)]
            wanted += [field.real, field.imag, np.zeros(2 * len(beams))]
        self.patterns: Floats = np.concatenate(patterns)
        self.wanted: Floats = np.concatenate(wanted)

    def fields(self, theta_deg: float, phi_deg: float) -> Complexes:
        """The first-order far field (cells, 2) for m = 1 in each cell alone."""
        fields = self.aperture.cell_fields(self.k, theta_deg, phi_deg)
        return np.asarray(fields * self.radial_field[:, None])

    def interference(self, direction: Direction) -> Complexes:
        """E_ρ exp(+jknρ), of shape (2, cells), for a unit TM and a unit TE object wave."""
        cos_theta = np.cos(np.radians(direction.theta_deg))
        outgoing = self.aperture.cell_fields(self.k, direction.theta_deg, direction.phi_deg)
        return np.asarray((outgoing.conj() * [cos_theta, 1 / cos_theta]).T * self.reference)

    def readings(self, fields: Callable[[float, float], Complexes]) -> Floats:
        """What `wanted` is compared with (conditions, n), of n far fields (n, 2) by θ and φ."""
        rows = []
        for beams in self.groups:
            on_axis = fields(beams[0].theta_deg, beams[0].phi_deg).T
            rows += [*on_axis.real, *on_axis.imag]
            for beam, step in product(beams, np.eye(2) * _SLOPE_STEP):
                ahead, behind = (
                    beam.split(fields(float(theta), float(phi)), phi)[:, 0] / _phase(beam)
                    for theta, phi in map(angles_above, (beam.cosines + step, beam.cosines - step))
                )
                rows.append((ahead - behind).real * self.resolution / _SLOPE_STEP / 8)
        return np.array(rows)

    def parts(self, values: Floats) -> list[Floats]:
        """Views of `values` (conditions,), one for each direction."""
        return np.split(values, np.cumsum([4 + 2 * len(g) for g in self.groups[:-1]], dtype=int))

    def amplitudes_for(self, system: Floats, wanted: Floats) -> Floats:
        """The amplitudes that give the `wanted` fields exactly, and the peaks if a tilt can."""
        amplitudes = np.linalg.lstsq(system, wanted, rcond=1e-10)[0]
        for part in self.parts(amplitudes):
            part[4:] /= max(1, np.linalg.norm(part[4:]) / np.linalg.norm(part[:4]) / _GREATEST_TILT)
        waves = np.concatenate([np.arange(len(part)) < 4 for part in self.parts(wanted)])
        missing = (wanted - system @ amplitudes)[waves]
        amplitudes[waves] += np.linalg.lstsq(system[np.ix_(waves, waves)], missing, rcond=1e-10)[0]
        return amplitudes

    def waves(
        self, role: Literal["beam", "compensation"], amplitudes: Floats
    ) -> tuple[ObjectWave, ...]:
        """The object waves that `amplitudes` stand for."""
        return tuple(
            ObjectWave(role, beam.theta_deg, beam.phi_deg, complex(*a[0:3:2]), complex(*a[1:4:2]))
            for (beam, *_), a in zip(self.groups, self.parts(amplitudes), strict=True)
        )

    def cancelling(self, waves: Sequence[CancellingWave]) -> tuple[Floats, tuple[ObjectWave, ...]]:
        """What `waves` add to m, and their records."""
        values = np.sum([(wave.amplitudes @ self.interference(wave)).imag for wave in waves], 0)
        return values, tuple(
            ObjectWave("cancellation", wave.theta_deg, wave.phi_deg, *wave.amplitudes.tolist())
            for wave in waves
        )


def _phase(beam: HologramBeam) -> complex:
    return complex(np.exp(1j * np.radians(beam.phase_deg)))


def _by_direction(beams: tuple[HologramBeam, ...]) -> list[list[HologramBeam]]:
    groups = [[other for other in beams if other.shares_direction(beam)] for beam in beams]
    return [group for beam, group in zip(beams, groups, strict=True) if group[0] is beam]


def _correction(
    start: Floats, readings: Floats, patterns: Floats, wanted: Floats, limit: float
) -> Floats:
    """The amplitudes to add so that the clipped modulation reads as wanted: Newton's method."""
    added, best = np.zeros(len(patterns)), np.inf
    for _ in range(_NEWTON_STEPS):
        values = start + added @ patterns
        residual = wanted - readings @ np.clip(values, -limit, limit)
        miss = float(np.linalg.norm(residual) / np.linalg.norm(wanted))
        if miss < _SOLVED:
            return added
        if miss >= best:
            break
        best, free = miss, np.abs(values) <= limit
        added = added + np.linalg.lstsq((readings * free) @ patterns.T, residual, rcond=1e-10)[0]
    raise InputError(
        "no hologram within the cell's range keeps these beams; move them further apart, enlarge "
        "radius_m, or lower modulation_depth or the cancelling waves' amplitudes"
    )
