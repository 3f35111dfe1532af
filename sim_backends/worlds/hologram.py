"""A holographic antenna, built imperfectly from its design file, as the antenna under test."""

from pathlib import Path

import numpy as np
from pydantic import Field

from hil.arrays import Complexes, Floats
from hil.errors import gathered_warnings, warn
from hil.holography import SheetSolution, design_hologram, solve_as_built
from hil.settings import Settings
from sim_backends.worlds.base import AntennaWorld


class HologramWorld(AntennaWorld):
    """The board in the sheet solver, with what the design does not know: etching errors, another
    permittivity, other frequencies and a finite range.

    The port is matched, and passes on `efficiency` of the incident power. Nothing is radiated by
    the board's edge, or below its plane.
    """

    ports = 1

    class Options(Settings):
        design: Path
        efficiency: float = Field(default=1.0, gt=0, le=1)
        etch_error_m: float = 0.0
        gap_scatter_m: float = Field(default=0.0, ge=0)
        permittivity_error: float = 0.0
        rim_power: float | None = Field(default=None, gt=0, le=1)
        seed: int = Field(default=0, ge=0)

    def __init__(self, options: Options, folder: Path) -> None:
        if options.rim_power is not None:
            warn("rim_power has no effect, since the sheet solver finds the leakage; remove it")
        # Whoever designed the board has already been told.
        with gathered_warnings():
            hologram = self._hologram = design_hologram(folder / options.design)
        scatter = np.random.default_rng(options.seed).normal(size=len(hologram.gap_m))
        self._options = options
        self._gap_errors = options.etch_error_m + options.gap_scatter_m * scatter
        self._solutions: dict[float, SheetSolution] = {}
        # A board that cannot be built is refused before the bench opens.
        self._solution(hologram.design.frequency_hz)

    def _solution(self, frequency_hz: float) -> SheetSolution:
        if frequency_hz not in self._solutions:
            solution = self._solutions[frequency_hz] = solve_as_built(
                self._hologram,
                frequency_hz,
                gap_error_m=self._gap_errors,
                permittivity_error=self._options.permittivity_error,
            )
            solution.sheet.free_tables()
        return self._solutions[frequency_hz]

    def field(
        self, frequencies_hz: Floats, theta_deg: Floats, phi_deg: Floats, distance_m: float
    ) -> Complexes:
        fields = [
            self._solution(frequency).field(theta_deg, phi_deg, distance_m)
            for frequency in frequencies_hz.tolist()
        ]
        return np.asarray(np.sqrt(self._options.efficiency) * np.array([fields]))
