"""Fit spherical waves to sampled patterns."""

import math

import numpy as np

from hil.arrays import Complexes, Floats, Integers
from hil.errors import InputError, warn
from hil.patterns import EmbeddedPatterns
from hil.sphere.directions import ANGLE_DECIMALS, Grid, find_grid, grid_directions
from hil.sphere.waves.expansion import SphericalWaves, frequency_blocks, probe_factors, wavenumbers
from hil.sphere.waves.harmonics import from_columns, to_columns
from hil.sphere.waves.quality import BlockedSector, FitQuality
from hil.sphere.waves.sampling import (
    ACCURACY_DB,
    HIGHEST_DEGREE,
    degree_for_radius,
    require_accuracy,
    require_degree,
    tail_limit_db,
)
from hil.sphere.waves.transforms import (
    DenseTransform,
    GridTransform,
    Transform,
    evaluate,
    grid_degree,
    scattered_degree,
)
from hil.units import power_db

# Arrays are not one dipole on the rim: coupling can lift the top degree somewhat.
_TAIL_MARGIN_DB = 3.0
# No degree is added to a fit as good as the first. One under the second may have reached its noise.
_EXACT_DB, _NOISY_DB = -80.0, -35.0


def fit_waves(
    patterns: EmbeddedPatterns,
    *,
    radius_m: float | None = None,
    degree: int | None = None,
    accuracy_db: float = ACCURACY_DB,
    distance_m: float = math.inf,
    quiet: bool = False,
) -> SphericalWaves:
    """The least-squares spherical-wave expansion of every port at every frequency.

    Args:
        patterns: both polarisations with their phase, on a θ × φ grid, which may stop short of
            a pole, or in up to a few thousand scattered directions.
        radius_m: of the sphere about the origin that holds the antenna; it sets the degree.
        degree: instead of the radius. With neither, the highest that the directions resolve.
        accuracy_db: the largest error wanted, relative to the peak. A fit that shows signs of
            missing it gives a warning.
        distance_m: the probe's distance, if `patterns` holds r·exp(+jkr)·E there. The result is
            the far field. The probe is taken as ideal: it reads the field at one point.
        quiet: give no warning; the caller reads `quality` instead.
    """
    require_accuracy(accuracy_db)
    _require_complex_vectors(patterns)
    theta, phi, source, signs = _with_images(patterns)
    grid = find_grid(theta, phi)
    degree = _choose_degree(patterns, grid, len(theta), radius_m, degree, accuracy_db, distance_m)
    factors = probe_factors(degree, patterns, distance_m)
    seen = _seen_range(theta, grid, degree)
    damping = 0.0 if seen == (0, 180) else 10 ** (accuracy_db / 20)
    transform: Transform = (
        DenseTransform(degree, theta, phi, damping)
        if grid is None
        else GridTransform(degree, grid, damping)
    )
    ports, frequencies = patterns.field.shape[:2]
    waves = degree * (degree + 2)
    coefficients = np.empty((ports, frequencies, waves, 2), complex)
    peak, residual, tail, unseen = np.zeros((4, ports, frequencies))
    for block in frequency_blocks(frequencies, ports * len(theta)):
        field = patterns.field[:, block]
        samples = to_columns(field[:, :, source] * signs if patterns.ground_plane else field)
        fitted = transform.analyze(samples)
        coefficients[:, block] = from_columns(fitted, ports, waves=True) / factors[block]
        peak[:, block] = _power(samples, ports).max(axis=0)
        residual[:, block] = _power(samples - transform.synthesize(fitted), ports).max(axis=0)
        tail[:, block] = _power(fitted[degree**2 - 1 :], ports).sum(axis=0)
        if damping:
            unseen[:, block] = _unseen_power(degree, fitted, seen, ports)
    strongest = np.maximum(peak.max(axis=0), np.finfo(float).tiny)
    distance_rad = math.inf if distance_m == math.inf else wavenumbers(patterns).max() * distance_m
    limit_db = tail_limit_db(degree, accuracy_db, distance_rad) + _TAIL_MARGIN_DB
    quality = FitQuality(
        accuracy_db, power_db(residual / strongest), power_db(tail / strongest), limit_db
    )
    if not (quality.sound or quiet):
        warn(f"{patterns.origin or 'patterns'}: in the fit up to degree {degree}, {quality}")
    coefficients.flags.writeable = False
    blocked = BlockedSector(seen, unseen) if damping else None
    return SphericalWaves(coefficients, patterns, distance_m, quality, blocked)


def lowest_fit(patterns: EmbeddedPatterns) -> tuple[Complexes, float]:
    """At one frequency: the far field's coefficients (ports, waves, 2) up to the lowest degree
    that leaves only noise, and that noise's rms in dB under the peak.

    Near by, whatever noise a higher degree holds would be multiplied.
    """
    theta, phi, *_ = _with_images(patterns)
    grid = find_grid(theta, phi)
    resolved = scattered_degree(len(theta)) if grid is None else grid_degree(grid)
    distance_m, field = patterns.distance_m or math.inf, patterns.field[:, 0]
    peak = np.linalg.norm(field, axis=-1).max()
    if not peak:
        raise InputError(f"{patterns.origin or 'patterns'}: the field is zero everywhere")
    degree, fits = 1, list[tuple[float, Complexes]]()
    while not fits or degree <= min(resolved, HIGHEST_DEGREE):
        waves = fit_waves(
            patterns, degree=degree, accuracy_db=-55, distance_m=distance_m, quiet=True
        )
        left = (
            waves.field_at(patterns.theta_deg, patterns.phi_deg, distance_m, quiet=True)[:, 0]
            - field
        )
        left_db = float(power_db(2 * np.mean(np.abs(left / peak) ** 2)))
        fits.append((left_db, waves.coefficients[:, 0]))
        if left_db < _EXACT_DB or (len(fits) > 3 and fits[-4][0] - 1 < left_db < _NOISY_DB):
            break
        degree += 1 + (
            degree // 4 if left_db > _NOISY_DB + 10 and degree + degree // 4 < resolved else 0
        )
    least_db = min(left_db for left_db, _ in fits)
    return next((waves, left_db) for left_db, waves in fits if left_db <= least_db + 1)


def _require_complex_vectors(patterns: EmbeddedPatterns) -> None:
    origin = patterns.origin or "patterns"
    if patterns.phase != "absolute":
        raise InputError(f"{origin}: spherical waves need one phase reference for all directions")
    if patterns.components != "both":
        raise InputError(f"{origin}: spherical waves need both polarisations; this holds one")


def _with_images(patterns: EmbeddedPatterns) -> tuple[Floats, Floats, Integers, Floats]:
    """The directions to fit, the sample that each takes, and its signs (directions, 2).

    Below a ground plane the field of the currents and their images mirrors that above.
    """
    theta, phi = patterns.theta_deg, patterns.phi_deg
    if not patterns.ground_plane:
        return theta, phi, np.arange(len(theta)), np.ones((len(theta), 2))
    upper, mirrored = np.flatnonzero(theta <= 90), np.flatnonzero(theta < 90)
    source = np.concatenate([upper, mirrored])
    signs = np.ones((len(source), 2))
    signs[len(upper) :, 1] = -1
    below = np.round(180 - theta[mirrored], ANGLE_DECIMALS)
    return np.concatenate([theta[upper], below]), phi[source], source, signs


def _choose_degree(
    patterns: EmbeddedPatterns,
    grid: Grid | None,
    directions: int,
    radius_m: float | None,
    degree: int | None,
    accuracy_db: float,
    distance_m: float,
) -> int:
    resolved = scattered_degree(directions) if grid is None else grid_degree(grid)
    if radius_m is not None:
        if degree is not None:
            raise InputError("give radius_m or degree, not both")
        highest_hz = patterns.frequencies_hz[np.argmax(wavenumbers(patterns))]
        degree = degree_for_radius(radius_m, highest_hz, accuracy_db, distance_m)
    if degree is None:
        degree = min(max(resolved, 1), HIGHEST_DEGREE)
    require_degree(degree)
    if degree > resolved:
        raise InputError(
            f"{patterns.origin or 'patterns'}: the {len(patterns.theta_deg)} directions resolve "
            f"spherical waves up to degree {max(resolved, 0)}, not {degree}; sample the sphere in "
            f"steps under {180 / (degree + 1):.3g}° in θ and {360 / (2 * degree + 1):.3g}° in φ"
        )
    return int(degree)


def _seen_range(theta_deg: Floats, grid: Grid | None, degree: int) -> tuple[float, float]:
    """The range of θ that is sampled. A pole counts if it is within a step."""
    step = 180 / (degree + 1) if grid is None else np.diff(grid.theta_deg).max() + 1e-2
    low, high = float(theta_deg.min()), float(theta_deg.max())
    return (low if low > step else 0.0), (high if 180 - high > step else 180.0)


def _power(columns: Complexes, ports: int) -> Floats:
    """|field|² (rows, ports, frequencies)."""
    squares = columns.real**2 + columns.imag**2
    return np.asarray(squares.reshape(len(columns), 2, ports, -1).sum(axis=1))


def _unseen_power(degree: int, fitted: Complexes, seen: tuple[float, float], ports: int) -> Floats:
    """The share (ports, frequencies) of the power that goes into the caps outside `seen`."""
    nodes, weights = np.polynomial.legendre.leggauss(degree + 1)
    phi = np.arange(2 * degree + 1) * 360 / (2 * degree + 1)
    total = _power(fitted, ports).sum(axis=0)
    inside, estimate = np.zeros((2, *total.shape))
    for rim, pole in zip(np.cos(np.radians(seen)), (1, -1), strict=True):
        theta = np.degrees(np.arccos(np.append(rim + (pole - rim) * (nodes + 1) / 2, rim)))
        power = _power(evaluate(degree, fitted, *grid_directions(theta, phi)), ports)
        rings = power.reshape(len(theta), len(phi), *total.shape).mean(axis=1) * abs(pole - rim) / 2
        cap = np.tensordot(weights / 2, rings[:-1], axes=1)
        inside, estimate = inside + cap, estimate + np.maximum(cap, rings[-1])
    return np.asarray(estimate / np.maximum(total - inside + estimate, np.finfo(float).tiny))
