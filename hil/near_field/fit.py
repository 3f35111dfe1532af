"""A model of the antenna, fitted to readings in any poses at one frequency."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from hil.arrays import Booleans, Complexes, Floats, Integers
from hil.near_field.models import Model, SphereModel
from hil.near_field.probe import trimmed
from hil.near_field.rings import RingSystem
from hil.near_field.scan import Poses
from hil.near_field.solve import DenseSystem, System, likeliest_levels, likely_errors
from hil.near_field.support import TRIED, covered
from hil.sphere.waves.transforms import far_field_of
from hil.units import amplitude_db, wavenumber

MOST_ENTRIES = 40_000_000
MOST_RANK = 5000
# The rms error that is expected in a direction, under the peak. Up to the first it is supported,
# and beyond the second never. Between them it is, if it is within the third of the median.
SUPPORTED_DB, _HOPELESS_DB, _SPREAD_DB = -40.0, -22.0, 10.0
# A direction whose error is over this share of the antenna's rms field was not seen at all.
_UNSEEN = 0.3
_DRAWS = 24
_MOST_STRAIN = 10.0


def within_limits(readings: int, unknowns: int) -> bool:
    """Whether one dense problem of this size fits in about 2 GB."""
    return readings * unknowns <= MOST_ENTRIES and min(readings, unknowns) <= MOST_RANK


class ModelFit:
    """The likeliest antenna for `readings` (ports, poses) of a probe with the waves `probe`.

    With `rings` from `find_rings`, a sphere's model falls into one small problem for each order.

    Attributes:
        waves: (ports, waves, 2), the far field's coefficients.
        residual_db: the rms noise that the fit leaves unexplained, under the largest reading.
    """

    def __init__(
        self,
        model: Model,
        probe: Complexes,
        poses: Poses,
        readings: Complexes,
        rings: Integers | None = None,
    ) -> None:
        self.model, self.poses = model, poses
        self.probe = trimmed(probe, wavenumber(model.frequency_hz) * model.gap_m(poses))
        self._system: System
        if rings is not None and isinstance(model, SphereModel):
            first_rows = model.rows(self.probe, poses.take(rings[:, 0]))
            self._system = RingSystem(first_rows, model.orders, rings)
        else:
            self._system = DenseSystem(model.rows(self.probe, poses))
        columns = np.ascontiguousarray(readings.T)
        self.levels = likeliest_levels(self._system, columns)
        self.unknowns = self._system.solve(columns, self.levels.damping)
        self.waves = model.waves(self.unknowns)
        self.residual_db = float(amplitude_db(self.levels.noise / np.abs(readings).max()))

    @property
    def strained(self) -> bool:
        """Whether it takes currents that cancel one another, as when the model is too small."""
        return self.levels.strain > _MOST_STRAIN

    def waves_from(self, readings: Complexes) -> Complexes:
        """The coefficients (columns, waves, 2) that other readings (columns, poses) would give."""
        return self.model.waves(self._system.solve(readings.T, self.levels.damping))

    def field_from(self, readings: Complexes, theta_deg: Floats, phi_deg: Floats) -> Complexes:
        """The far field (columns, directions, 2) that readings (columns, poses) would give."""
        return far_field_of(self.waves_from(readings), theta_deg, phi_deg)

    def readings_of(self, probe: Complexes, shift_m: Floats) -> Complexes:
        """What another probe, moved by `shift_m` (3,), reads (ports, poses) of the antenna."""
        poses = replace(self.poses, positions_m=self.poses.positions_m + shift_m)
        size = max(1, 4_000_000 // self.model.unknowns)
        blocks = (poses.take(slice(start, start + size)) for start in range(0, len(poses), size))
        return np.vstack([self.model.rows(probe, block) @ self.unknowns for block in blocks]).T

    @cached_property
    def covered(self) -> Booleans:
        """Which of `TRIED` lie among the readings."""
        center_m, radius_m = self.model.sphere_m
        size_rad = wavenumber(self.model.frequency_hz) * radius_m
        return covered(self.poses.positions_m - center_m, size_rad)

    @cached_property
    def expected_error_db(self) -> Floats:
        """In each of `TRIED`, the rms error under the peak that noise and unseen waves leave.

        It comes from random antennas of the model, read in the scan's poses and fitted alike.
        """
        antennas, errors = likely_errors(self._system, self.levels, _DRAWS)
        drawn = far_field_of(self.model.waves(errors), *TRIED)
        rms = np.sqrt(np.mean(_power(drawn), axis=0))
        typical = np.linalg.norm(self.model.waves(antennas[:, :4])) / 2
        seen = self.covered & (rms < _UNSEEN * typical)
        strongest = np.argsort(-_power(self.waves).sum(axis=1))[:8]
        peak = _power(far_field_of(self.waves[strongest], *TRIED)[:, seen]).max(initial=1e-300)
        return np.where(seen, amplitude_db(rms / np.sqrt(peak)), 0.0)

    @property
    def supported(self) -> Booleans:
        """Which of `TRIED` the readings determine."""
        errors = self.expected_error_db
        usual = np.median(errors[errors < 0]) + _SPREAD_DB if errors.min() < 0 else 0
        return np.asarray(errors <= np.clip(usual, SUPPORTED_DB, _HOPELESS_DB))


def _power(pairs: Complexes) -> Floats:
    return np.asarray(np.sum(pairs.real**2 + pairs.imag**2, axis=-1))
