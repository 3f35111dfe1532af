"""Whether patterns are those of an antenna of their size, measured as well as the bench says."""

import numpy as np

from calibration.health.result import Check, judged, skipped
from calibration.measurement import Measurement
from calibration.uncertainty.range_terms import pattern_budget, try_waves
from hil.arrays import Complexes, Floats
from hil.sphere.waves import SphericalWaves, fit_waves
from hil.units import amplitude_db, power_db, wavenumber

# Harrington's limit is no strict bound, and a parasitic array can pass it a little.
_GAIN_MARGIN_DB = 1.0
_DRAWS = 12
_DRAWN_VALUES = 2_000_000
# A residual this far above the largest of the draws is not theirs.
_UNEXPLAINED_DB = 4.0
# The largest error of the sampling is allowed `accuracy_db`; its rms lies about this much lower.
_CREST_DB = 10.0


def gain_limit(measured: Measurement) -> Check:
    """The peak gain against (ka)² + 2ka, and without gain the readings against the thru's."""
    patterns, corrections = measured.samples, measured.setting.corrections
    if measured.transformed is not None:
        patterns = measured.patterns
    peak_db = float(amplitude_db(np.linalg.norm(patterns.field, axis=-1).max() + 1e-30))
    cure = "Unless it holds an amplifier, the thrus or the reference antenna were not connected."
    if not (corrections.references or measured.transformed) and corrections.paths.thrus:
        finding = f"The strongest reading is {peak_db:.1f} dB from the thru's."
        return judged("gain-limit", peak_db > -3, finding, cure)
    if patterns.scale != "realized-gain" or patterns.radius_m is None:
        return skipped("gain-limit", "It needs the gain, and array.radius_m.")
    size = max(wavenumber(float(patterns.frequencies_hz[0])) * patterns.radius_m, 1.0)
    most_db = float(power_db((size**2 + 2 * size) * (1 + patterns.ground_plane)))
    finding = (
        f"The peak gain is {peak_db:.1f} dBi; a radius of {patterns.radius_m:.3g} m allows about "
        f"{most_db:.1f} dBi."
    )
    return judged("gain-limit", peak_db > most_db + _GAIN_MARGIN_DB, finding, cure)


def residual(measured: Measurement) -> Check:
    """What no antenna radiates, against what the intervals' own sources of error would give."""
    if (waves := try_waves(measured)) is None:
        return skipped("residual", "It needs both polarisations over the whole sphere.")
    values = measured.values[:, 0]
    peak = np.linalg.norm(values, axis=-1).max() + 1e-30
    seen_db = float(amplitude_db(_rms_residuals(measured, waves, values[None])[0] / peak))
    finding = f"Spherical waves up to degree {waves.degree} leave {seen_db:.0f} dB rms of the peak"
    if seen_db <= waves.quality.accuracy_db - _CREST_DB - _UNEXPLAINED_DB:
        return Check("residual", "good", f"{finding}.")
    count = int(np.clip(_DRAWN_VALUES // values.size, 3, _DRAWS))
    random, errors = np.random.default_rng(0), np.zeros((count, *values.shape), complex)
    budget = pattern_budget(measured)
    if "mast_shadow_db" in budget.assumed:  # a mast that may not be there would excuse far too much
        del budget.terms["mast"]
    for term in budget.terms.values():
        errors += term(random, count)
    counted_db = float(amplitude_db(_rms_residuals(measured, waves, errors).max() / peak))
    allowed_db = max(counted_db + _UNEXPLAINED_DB, waves.quality.accuracy_db - _CREST_DB)
    return judged(
        "residual",
        seen_db > allowed_db,
        f"{finding}; the errors that are counted give up to {max(counted_db, -200):.0f} dB.",
        "So the intervals may be too narrow. Echoes, cable flex, the mast, a wrong zero of θ or "
        "too small a radius do that: mend them, or state them in the bench's [uncertainty] table.",
    )


def _rms_residuals(measured: Measurement, like: SphericalWaves, draws: Complexes) -> Floats:
    """For each set of readings (draws, ports, directions, slots), what such a fit leaves."""
    samples = measured.as_patterns(draws.reshape(-1, 1, *draws.shape[2:]))
    accuracy_db = like.quality.accuracy_db
    waves = fit_waves(
        samples, degree=like.degree, accuracy_db=accuracy_db, distance_m=like.distance_m, quiet=True
    )
    fitted = waves.field_at(samples.theta_deg, samples.phi_deg, like.distance_m, quiet=True)
    powers = np.sum(np.abs(samples.field - fitted) ** 2, axis=-1).reshape(len(draws), -1)
    return np.asarray(np.sqrt(powers.mean(axis=1)) + 1e-30)
