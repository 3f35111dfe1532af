"""A holographic antenna, built imperfectly from its design file, as the antenna under test."""

from pathlib import Path

import numpy as np
from pydantic import Field

from hil.arrays import Complexes, Floats
from hil.errors import InputError, gathered_warnings
from hil.holography import design_hologram
from hil.holography.cell import patch_reactance, refractive_index
from hil.settings import Settings
from hil.sphere.directions import unit_vectors
from hil.units import wavenumber
from sim_backends.worlds.base import AntennaWorld


class HologramWorld(AntennaWorld):
    """The first-order model again, with what the design does not know: etching errors, a surface
    wave that leaks away, dispersion and a finite range.

    That model has no absolute level. The pattern is scaled at each frequency so that it radiates
    `efficiency` of the incident power, which puts its gain some 8 dB above a real board's. The
    port is matched, and nothing is radiated below the board's plane.
    """

    ports = 1

    class Options(Settings):
        design: Path
        efficiency: float = Field(default=0.9, gt=0, le=1)
        etch_error_m: float = 0.0
        gap_scatter_m: float = Field(default=0.0, ge=0)
        rim_power: float = Field(default=1.0, gt=0, le=1)
        seed: int = Field(default=0, ge=0)

    def __init__(self, options: Options, folder: Path) -> None:
        # Whoever designed the board has already been told.
        with gathered_warnings():
            hologram = self._hologram = design_hologram(folder / options.design)
        self._options, self._aperture = options, hologram.aperture
        scatter = np.random.default_rng(options.seed).normal(size=len(hologram.gap_m))
        errors = options.etch_error_m + options.gap_scatter_m * np.append(scatter, 0)
        # One more cell, of the mean reactance, sets the surface wave's speed.
        self._reactances = np.append(hologram.reactance_ohm, hologram.cell.mean_reactance_ohm)
        drawn, design = hologram.cell.gap_for(self._reactances), hologram.design
        self._gaps = drawn + errors
        if self._gaps.min() <= 0 or self._gaps.max() >= design.cell.period_m:
            raise InputError("etch_error_m and gap_scatter_m close a gap or remove a patch")
        self._reactances /= patch_reactance(drawn, design.frequency_hz, design.cell)
        self._fields: dict[float, Complexes] = {}

    def _aperture_field(self, frequency_hz: float) -> Complexes:
        """The patch model carries the design's reactances to other gaps and frequencies."""
        if frequency_hz not in self._fields:
            design, k = self._hologram.design, wavenumber(frequency_hz)
            built = self._reactances * patch_reactance(self._gaps, frequency_hz, design.cell)
            decay = -np.log(self._options.rim_power) / (2 * design.radius_m)
            wave = self._aperture.surface_wave(k * float(refractive_index(built[-1])) - 1j * decay)
            field = 1j * (built[:-1] / built[-1] - 1) * wave
            scale = np.sqrt(self._options.efficiency / self._aperture.mean_power(field, k))
            self._fields[frequency_hz] = field * scale
        return self._fields[frequency_hz]

    def field(
        self, frequencies_hz: Floats, theta_deg: Floats, phi_deg: Floats, distance_m: float
    ) -> Complexes:
        aperture = self._aperture
        field = np.zeros((1, len(frequencies_hz), len(theta_deg), 2), complex)
        for direction in np.flatnonzero(np.asarray(theta_deg) <= 90):
            theta, phi = theta_deg[direction], phi_deg[direction]
            u, v, _ = unit_vectors(theta, phi)[0]
            along = u * aperture.x_m + v * aperture.y_m
            # Fresnel's term: how much longer each cell's path is than at infinite range.
            path = along - (aperture.radii_m**2 - along**2) / (2 * distance_m)
            projections = aperture.cell_fields(0.0, theta, phi)
            for index, frequency in enumerate(frequencies_hz.tolist()):
                phases = np.exp(1j * wavenumber(frequency) * path)
                field[0, index, direction] = (
                    self._aperture_field(frequency) * phases
                ) @ projections
        return field
