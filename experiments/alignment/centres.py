"""The centre of a beam or a null along one axis, and the angle at which a polarisation lines up.

A peak is too flat to be found well. Both searches use the steep sides and their symmetry instead.
"""

from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize_scalar

from hil.arrays import Floats
from hil.units import power_db

# Gives the power that is received with the axis at each of these angles.
Read = Callable[[Floats], Floats]
# The centre and its doubt in degrees, or why there is none.
Found = tuple[float, float] | str

SEARCHED_DEG = 12.0
_TURN_READINGS = 18
_WIDEST_DEG, _ABOUT_A_NULL_DEG = 50.0, 30.0
_SIDE_DB, _LEAST_CHANGE_DB = 7.0, 1.0
_MOST_DOUBT_DEG = 2.0
_MIRRORED = 0.02
# Student's t for the ten or so readings that a fit leaves over.
_COVERAGE = 2.3


def symmetry_centre(
    read: Read, reach: tuple[float, float], beamwidth_deg: float, count: int
) -> tuple[Found, bool]:
    """The angle within `SEARCHED_DEG` about which the pattern is symmetric, from `count` readings,
    and whether it is a null. A `beamwidth_deg`, the least that it can be, under 4° takes more."""
    low, high = max(reach[0], -SEARCHED_DEG), min(reach[1], SEARCHED_DEG)
    first = max(3, int(np.ceil((high - low) / beamwidth_deg)) + 1)
    angles = np.linspace(low, high, first)
    powers = read(angles)
    centre, span = _rough_shape(angles, powers)
    pairs = max(count - first, 8) // 2
    taken_about = np.full(first, angles.mean())
    for shares in np.linspace(1, 0.3, pairs)[1::2], np.linspace(1, 0.3, pairs)[::2]:
        span = min(span, centre - reach[0], reach[1] - centre)
        if span < (high - low) / first / 2:
            return "it cannot turn to both sides of the beam; widen its limits", False
        more = centre + span * np.concatenate([-shares, shares[::-1]])
        angles, powers = np.append(angles, more), np.append(powers, read(more))
        taken_about = np.append(taken_about, np.full(len(more), centre))
        near = np.abs(angles - centre) <= span * 1.001
        # What the polynomial lacks of the pattern cancels only between readings that mirror.
        trust = 1 / np.hypot(1, (taken_about[near] - centre) / (_MIRRORED * span))
        levels = powers[near] / powers[near].max()
        centre, doubt = _fitted_centre(angles[near], levels, trust, centre, span)
    if levels.min() > 10 ** (-_LEAST_CHANGE_DB / 10):
        return "the level hardly changes along it, so the antenna shows no boresight", False
    return _judged(centre, doubt), bool(levels[np.argmin(np.abs(angles[near] - centre))] < 0.2)


def _rough_shape(angles: Floats, powers: Floats) -> tuple[float, float]:
    """About where the centre is, and how far to each side it is worth reading."""
    powers = powers / powers.max()
    curve, slope, height = np.polyfit(angles, powers, 2)
    if curve > 0:
        centre = float(np.clip(-slope / (2 * curve), angles[0], angles[-1]))
        left = powers - np.polyval([curve, slope, height], angles)
        if np.abs(left).max() < 0.02 and np.polyval([curve, slope, height], centre) < 0.05:
            return centre, _ABOUT_A_NULL_DEG
    levels = power_db(np.maximum(powers, 1e-6))
    top = np.clip(np.argmax(levels), 1, len(levels) - 2)
    near = (levels > -_SIDE_DB) | (np.abs(np.arange(len(levels)) - top) <= 1)
    curve, slope, _ = np.polyfit(angles[near], levels[near], 2)
    if curve > -_SIDE_DB / _WIDEST_DEG**2:
        return float(angles.mean()), _WIDEST_DEG
    centre = float(np.clip(-slope / (2 * curve), angles[0], angles[-1]))
    return centre, float(np.sqrt(-_SIDE_DB / curve))


def _fitted_centre(
    angles: Floats, powers: Floats, trust: Floats, guess: float, span: float
) -> tuple[float, float]:
    """The centre of the even polynomial that fits best, and its doubt."""
    count = min(4 + (len(angles) > 20), len(angles) // 2)
    weights = trust * _weights(powers)

    def left_over(centre: float) -> float:
        terms = np.vander(((angles - centre) / span) ** 2, count) * weights[:, None]
        fitted = terms @ np.linalg.lstsq(terms, powers * weights)[0]
        return float(np.sum((fitted - powers * weights) ** 2))

    tried = guess + min(span / 2, SEARCHED_DEG + 2) * np.linspace(-1, 1, 57)
    best, step = min(tried, key=left_over), tried[1] - tried[0]
    centre = float(minimize_scalar(left_over, bounds=(best - step, best + step)).x)
    least = left_over(centre)
    curvature = (left_over(centre + step) + left_over(centre - step) - 2 * least) / step**2
    variance = least / max(len(angles) - count - 1, 1)
    return centre, _COVERAGE * float(np.sqrt(2 * variance / max(curvature, 1e-30)))


def _weights(powers: Floats) -> Floats:
    """Noise and echoes add to the field, so weak readings give the power more exactly."""
    return np.asarray(1 / np.sqrt(powers + 0.01 * powers.max()))


def polarization_zero(read: Read, reach: tuple[float, float]) -> Found:
    """The angle within ±45° at which the antenna's polarisation is along or across the probe's."""
    span = min(180 * (1 - 1 / _TURN_READINGS), reach[1] - reach[0])
    if span < 60:
        return "it cannot turn by 60°, which the search needs; widen its limits"
    start = min(max(-span / 2, reach[0]), reach[1] - span)
    angles = np.linspace(start, start + span, _TURN_READINGS)
    powers, twice = read(angles), np.radians(2 * angles)
    terms = np.stack([np.ones_like(twice), np.cos(twice), np.sin(twice)], axis=1)
    weights = _weights(powers)
    terms, powers = terms * weights[:, None], powers * weights
    mean, along, across = fitted = np.linalg.lstsq(terms, powers)[0]
    swing = np.hypot(along, across)
    if swing < 0.3 * mean:
        return "the level hardly changes as it turns, so the antenna shows no plane of polarisation"
    variance = np.sum((terms @ fitted - powers) ** 2) / (len(angles) - 3)
    slopes = np.array([0, -across, along]) / (2 * swing**2)
    doubt = _COVERAGE * np.sqrt(variance * slopes @ np.linalg.inv(terms.T @ terms) @ slopes)
    angle = np.degrees(np.arctan2(across, along)) / 2
    return _judged(float((angle + 45) % 90 - 45), float(np.degrees(doubt)))


def _judged(centre: float, doubt: float) -> Found:
    if doubt > _MOST_DOUBT_DEG:
        return "the pattern is too lopsided or too noisy to show its centre; try a horn or a dipole"
    return round(centre, 3) + 0.0, round(doubt, 3)
