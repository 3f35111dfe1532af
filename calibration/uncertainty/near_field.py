"""What a near-field transform adds to the intervals: the probe's pattern, and its positions."""

from functools import cached_property

import numpy as np

from calibration.flaws import Flaws
from calibration.uncertainty.budget import NEPERS_A_DB, Budget, amplitude
from calibration.uncertainty.monte_carlo import Term, complex_normal, even_normal
from hil.arrays import Complexes, Floats
from hil.near_field.fit import ModelFit
from hil.near_field.probe import electrical_radius
from hil.near_field.scan import NearFieldScan
from hil.near_field.transform import ScanTransform
from hil.sphere.waves.transforms import far_field_of
from hil.units import wavenumber

_PROBE_SHAPES = 8
_NUDGE_RAD = 1e-3
_AHEAD = np.zeros(1), np.zeros(1)


class ScanErrors:
    """For a scan at one frequency. Its readings are `factor` times the `values` (ports, ...) that
    the terms change."""

    def __init__(
        self, scan: NearFieldScan, found: ScanTransform, values: Complexes, factor: complex = 1
    ) -> None:
        self._scan, self._values, self._factor = scan, values, factor
        self._fit = found.approach.fit(scan.poses, scan.frequencies_hz[0], scan.readings[:, 0])

    def far_field(
        self, rows: Complexes, tops: Floats, aims: Floats
    ) -> tuple[Floats, Floats, Complexes]:
        """Of rows like the values: the radiated power, the power towards `tops` (count, 2), and
        the field towards `aims`."""
        readings, directions = rows.reshape(len(rows), -1) * self._factor, np.vstack([tops, aims]).T
        if isinstance(self._fit, ModelFit):
            waves = self._fit.waves_from(readings)
            field, radiated = far_field_of(waves, *directions), np.sum(np.abs(waves) ** 2, (1, 2))
        else:
            field, radiated = self._fit.field_from(readings, *directions), np.ones(len(rows))
        return radiated, np.sum(np.abs(field[:, : len(tops)]) ** 2, axis=-1), field[:, len(tops) :]

    def add_terms(self, budget: Budget, flaws: Flaws, *, by_probe_gain: bool) -> None:
        """`by_probe_gain`: the level rests on the probe's gain, and not on a reference antenna."""
        budget.count("positions", "position_error_m", flaws.position_error_m, self._positions)
        budget.count("probe pattern", "probe_error_db", flaws.probe_error_db, self._probe_pattern)
        if by_probe_gain:
            budget.count("probe gain", "probe_gain_db", flaws.probe_gain_db, self._probe_gain)
        edge = (
            ""
            if isinstance(self._fit, ModelFit)
            else ", and so is the field beyond the plane's edge"
        )
        budget.notes.append(f"Reflections between the probe and the antenna are left out{edge}.")

    def add_misfit(self, budget: Budget) -> None:
        """For readings whose noise was not measured: all that the fit leaves unexplained."""
        if isinstance(self._fit, ModelFit):
            rms = self._fit.levels.noise / abs(self._factor)
            budget.terms["noise"] = lambda random, n: (
                rms * complex_normal(random, n, *self._values.shape)
            )
        else:
            budget.notes.append("Noise is left out: the plane's method does not tell it.")

    def _as_values(self, probe: Complexes, shift_m: Floats) -> Complexes:
        return self._fit.readings_of(probe, shift_m).reshape(self._values.shape) / self._factor

    @cached_property
    def _in_place(self) -> Complexes:
        return self._as_values(self._fit.probe, np.zeros(3))

    def _positions(self, rms_m: float) -> Term:
        """Each position has its own error along each axis, which all its readings share."""
        nudge_m = _NUDGE_RAD / wavenumber(self._scan.frequencies_hz[0])
        moved = [self._as_values(self._fit.probe, nudge_m * axis) for axis in np.eye(3)]
        slopes = ((moved - self._in_place) * rms_m / nudge_m).reshape(3, len(self._values), -1)
        place = np.unique(self._scan.poses.positions_m.round(7), axis=0, return_inverse=True)[
            1
        ].ravel()

        def draw(random: np.random.Generator, count: int) -> Complexes:
            errors = random.normal(size=(count, 3, place.max() + 1))[..., place]
            return np.asarray(
                np.einsum("nxr,xpr->npr", errors, slopes).reshape(count, *self._values.shape)
            )

        return draw

    def _probe_pattern(self, level_db: float) -> Term:
        """Patterns as smooth as the probe's own, with this rms under its level on boresight."""
        probe, degree = self._fit.probe, electrical_radius(self._fit.probe) + 1
        ahead = far_field_of(probe[None], *_AHEAD)[0, 0]
        shapes = complex_normal(np.random.default_rng(0), _PROBE_SHAPES, *probe.shape)
        shapes[:, degree * (degree + 2) :] = 0
        shapes *= amplitude(level_db) * np.linalg.norm(ahead) / np.linalg.norm(shapes)
        # The level on boresight is the gain's business.
        along = far_field_of(shapes, *_AHEAD)[:, 0] @ ahead.conj() / np.vdot(ahead, ahead)
        shapes -= along[:, None, None] * probe
        changes = np.array([self._as_values(shape, np.zeros(3)) for shape in shapes])
        return lambda random, count: np.tensordot(
            complex_normal(random, count, len(shapes)), changes, 1
        )

    def _probe_gain(self, bound_db: float) -> Term:
        return lambda random, count: np.multiply.outer(
            np.expm1(bound_db * NEPERS_A_DB / 1.96 * even_normal(random, count)), self._values
        )
