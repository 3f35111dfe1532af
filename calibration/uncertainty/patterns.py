"""The intervals of a pattern run's figures, and of a beam's."""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from calibration.flaws import Flaws
from calibration.measurement import Measurement
from calibration.options import SCAN_ERRORS, CalibrationOptions
from calibration.uncertainty.budget import Budget
from calibration.uncertainty.monte_carlo import DRAWS, intervals, propagate
from calibration.uncertainty.near_field import ScanErrors
from calibration.uncertainty.range_terms import pattern_budget
from calibration.uncertainty.result import Uncertainty
from hil.arrays import Complexes, Floats
from hil.coupling import Beam, Null, WeightErrors
from hil.coupling.checks import port_label
from hil.errors import InputError, argument
from hil.near_field.scan import NearFieldScan
from hil.near_field.transform import ScanTransform
from hil.patterns import EmbeddedPatterns
from hil.polarization import as_responses
from hil.settings import check_settings
from hil.units import power_db

# The peak of a fitted pattern is sought again only among so many of its highest directions.
_PEAK_DIRECTIONS = 24

# Of rows of readings: the radiated power, the power towards likely peaks, and the aimed fields.
FarField = Callable[[Complexes, Floats, Floats], tuple[Floats, Floats, Complexes]]


def pattern_uncertainty(
    measured: Measurement,
    beam: Beam | None = None,
    nulls: Sequence[Null] = (),
    draws: int = DRAWS,
    seed: int = 0,
) -> Uncertainty:
    """For a measurement at one frequency. The beam's weights are held as they are."""
    budget, far_field = pattern_budget(measured), partial(_far_field, measured)
    values, setting = measured.values[:, 0], measured.setting
    if setting.near is not None and measured.transformed is not None:
        scan = measured.near_scan
        factor = complex(setting.near.factors(scan.frequencies_hz)[0])
        errors = ScanErrors(scan, measured.transformed, values, factor)
        errors.add_terms(
            budget, setting.described.flaws, by_probe_gain=setting.near.reference_m is None
        )
        return _uncertainty(
            measured.patterns, values, budget, errors.far_field, beam, nulls, draws, seed
        )
    if (blocked := measured.waves and measured.waves.blocked) and blocked.can_be_filled:
        budget.notes.append(
            f"The missing sector is left out: it may move directivity and efficiency by about "
            f"{blocked.power_doubt_db:.2f} dB more."
        )
    return _uncertainty(measured.patterns, values, budget, far_field, beam, nulls, draws, seed)


def scan_uncertainty(
    scan: NearFieldScan,
    found: ScanTransform,
    options: CalibrationOptions,
    beam: Beam | None = None,
    nulls: Sequence[Null] = (),
    draws: int = DRAWS,
    seed: int = 0,
) -> Uncertainty:
    """As `pattern_uncertainty`, for a scan from files at one frequency, and its transform."""
    given = {name: getattr(options, name) for name in SCAN_ERRORS}
    flaws = check_settings(Flaws, {"typical": True, **given}, "the scan's errors").completed()
    budget, errors = Budget(), ScanErrors(scan, found, values := scan.readings[:, 0])
    if assumed := [argument(name, getattr(flaws, name)) for name in given if given[name] is None]:
        budget.notes.append(f"These typical sizes are assumed: {', '.join(assumed)}.")
    errors.add_misfit(budget)
    errors.add_terms(budget, flaws, by_probe_gain=True)
    budget.notes.append("The cables, drift and the analyser's calibration are left out.")
    return _uncertainty(found.patterns, values, budget, errors.far_field, beam, nulls, draws, seed)


def _uncertainty(
    patterns: EmbeddedPatterns,
    values: Complexes,
    budget: Budget,
    far_field: FarField,
    beam: Beam | None,
    nulls: Sequence[Null],
    draws: int,
    seed: int,
) -> Uncertainty:
    if beam is None and nulls:
        raise InputError("a null's depth is relative to a beam; give the beam too")
    if beam is not None and len(beam.weights) != patterns.ports:
        raise InputError(
            f"{patterns.origin} has {patterns.ports} ports, but the beam {len(beam.weights)}"
        )
    figures = _Figures(patterns, values, far_field, beam, nulls)
    terms, left_out = budget.doubted_terms(), budget.left_out
    drawn = propagate(values, terms, figures, draws, seed, rows_mix=True)
    port_errors = None
    if beam is not None:
        nepers, radians = np.sqrt(drawn.added[:, -2:].mean(axis=0))
        decibels = min(20 * nepers / math.log(10), 6)
        port_errors = WeightErrors(float(decibels), min(math.degrees(radians), 60))
    found = intervals(figures.names, drawn, may_be_exact=bool(budget.assumed)) if terms else ()
    hertz = float(patterns.frequencies_hz[0])
    return Uncertainty(hertz, found, tuple(left_out), draws, port_errors, budget.assumed)


def _far_field(
    measured: Measurement, rows: Complexes, tops: Floats, aims: Floats
) -> tuple[Floats, Floats, Complexes]:
    samples = measured.as_patterns(rows[:, None])
    if (fit := measured.setting.fit) is not None:
        waves = fit.waves(samples)
        field = waves.field_at(*np.vstack([tops, aims]).T, quiet=True)[:, 0]
        return (
            waves.spectrum().sum(axis=(1, 2)),
            _power(field[:, : len(tops)]),
            field[:, len(tops) :],
        )
    if (carried := measured.carried) and carried.again:
        samples = carried.again(samples)
    power = _power(samples.field[:, 0])
    radiated = power @ samples.sphere_weights() if samples.covers_sphere else power[:, 0]
    return (
        radiated,
        power,
        (samples.field_at(*aims.T) if len(aims) else samples.field[:, :, :0])[:, 0],
    )


class _Figures:
    """The figures that `names` lists, and then for a beam the two variances of a port's error."""

    def __init__(
        self,
        patterns: EmbeddedPatterns,
        values: Complexes,
        far_field: FarField,
        beam: Beam | None,
        nulls: Sequence[Null],
    ) -> None:
        self._far_field, self._beam, self._ports = far_field, beam, patterns.ports
        self._kinds = ["directivity_dbi"] * patterns.covers_sphere
        if patterns.scale == "realized-gain":
            self._kinds += ["realized_gain_dbi"] + ["efficiency"] * patterns.covers_sphere
        subjects = [port_label(patterns, port) for port in range(patterns.ports)]
        self.names = [(subject, kind) for subject in subjects for kind in self._kinds]
        if beam is not None:
            named = [(f"null {number}", "null_db") for number in range(1, len(nulls) + 1)]
            self.names[:0] = [("beam", kind) for kind in self._kinds] + named
        self._aims = np.array([(a.theta_deg, a.phi_deg) for a in (beam, *nulls) if a]).reshape(
            -1, 2
        )
        highest = np.argsort(-_power(patterns.field[:, 0]), axis=1)[:, :_PEAK_DIRECTIONS]
        self._tops = np.array([patterns.theta_deg, patterns.phi_deg]).T[np.unique(highest)]
        self._look = self._evaluate(values[None])[2][0, : self._ports, :1]

    def _evaluate(self, values: Complexes) -> tuple[Floats, Floats, Complexes]:
        """Of each draw's ports and then its beam: radiated power, peak, and the aimed fields."""
        if self._beam is not None:
            weights = self._beam.weights / np.linalg.norm(self._beam.weights)
            values = np.hstack([values, np.tensordot(weights, values, (0, 1))[:, None]])
        count, rows = values.shape[:2]
        flat = values.reshape(count * rows, *values.shape[2:])
        radiated, power, aimed = self._far_field(flat, self._tops, self._aims)
        return (
            radiated.reshape(count, rows),
            power.max(axis=1).reshape(count, rows),
            aimed.reshape(count, rows, len(self._aims), 2),
        )

    def __call__(self, values: Complexes) -> Floats:
        radiated, peak, aimed = self._evaluate(values)
        ports = self._of(radiated[:, : self._ports], peak[:, : self._ports])
        if self._beam is None:
            return ports
        levels = _power(
            as_responses(aimed[:, -1], self._beam.polarization, self._aims[:, 1]).transpose(2, 0, 1)
        )
        depths = power_db(np.maximum(levels[:, 1:] / levels[:, :1], 1e-30))
        beam = self._of(radiated[:, -1:], levels[:, :1])
        return np.hstack([beam, depths, ports, self._port_variances(aimed[:, : self._ports, :1])])

    def _of(self, radiated: Floats, gain: Floats) -> Floats:
        with np.errstate(invalid="ignore", divide="ignore"):
            known = {
                "directivity_dbi": power_db(gain / radiated),
                "realized_gain_dbi": power_db(gain),
                "efficiency": radiated,
            }
        columns = [known[kind][:, n] for n in range(gain.shape[1]) for kind in self._kinds]
        return np.array(columns).reshape(len(columns), len(gain)).T

    def _port_variances(self, looks: Complexes) -> Floats:
        """(draws, 2): of the ports' relative errors in amplitude and phase, weighted by power."""
        power = np.maximum(_power(self._look)[:, 0], 1e-300)
        ratios = np.sum(self._look.conj() * looks, axis=(2, 3)) / power
        weights = power / power.sum()
        errors = ratios / (ratios @ weights)[:, None] - 1
        unbiased = self._ports / max(self._ports - 1, 1)
        return np.asarray(np.stack([errors.real**2, errors.imag**2], axis=1) @ weights * unbiased)


def _power(field: Complexes) -> Floats:
    return np.asarray(np.einsum("...c,...c->...", field, field.conj()).real)
