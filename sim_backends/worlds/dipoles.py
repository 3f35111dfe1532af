"""An array of parallel wire dipoles as the antenna under test."""

import math
from pathlib import Path

import numpy as np
from pydantic import Field

from hil.arrays import Complexes, Floats
from hil.settings import Settings
from sim_backends.dipoles import DipoleArray, DipoleSolution
from sim_backends.wiring import Vector
from sim_backends.worlds.base import AntennaWorld


class DipoleWorld(AntennaWorld):
    """Solved by the method of moments, so coupling and pattern distortion are real."""

    class Options(Settings):
        positions_m: list[Vector] = Field(min_length=1)
        length_m: float
        radius_m: float
        axis: Vector = (0.0, 0.0, 1.0)
        ground_plane: bool = False
        conductivity_s_m: float | None = None

    def __init__(self, options: Options, folder: Path) -> None:
        conductivity = math.inf if options.conductivity_s_m is None else options.conductivity_s_m
        self.array = DipoleArray(**{**options.model_dump(), "conductivity_s_m": conductivity})
        self.ports = len(options.positions_m)
        self._solution: DipoleSolution | None = None

    def _solve(self, frequencies_hz: Floats) -> DipoleSolution:
        known = self._solution
        if known is None or not np.array_equal(known.frequencies_hz, frequencies_hz):
            known = self._solution = self.array.solve(frequencies_hz)
        return known

    def s_parameters(self, frequencies_hz: Floats) -> Complexes:
        return self._solve(frequencies_hz).s_parameters

    def field(
        self, frequencies_hz: Floats, theta_deg: Floats, phi_deg: Floats, distance_m: float
    ) -> Complexes:
        return self._solve(frequencies_hz).field_at_distance(theta_deg, phi_deg, distance_m)

    def field_vectors(self, frequencies_hz: Floats, points_m: Floats) -> Complexes:
        return self._solve(frequencies_hz).field_vectors(points_m)
