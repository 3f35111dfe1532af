"""How many waves an antenna radiates, and where to sample them."""

import math
from functools import lru_cache
from numbers import Integral

import numpy as np
from scipy.special import spherical_jn

from hil.arrays import Floats
from hil.errors import InputError
from hil.sphere.directions import ANGLE_DECIMALS, grid_directions
from hil.sphere.waves.harmonics import distance_factors
from hil.units import parse_frequency, wavenumber

ACCURACY_DB = -45.0
HIGHEST_DEGREE = 360
_STEPS_DEG = ((8, 5.0), (13, 3.0), (24, 2.0), (59, 1.5))


def degree_for_radius(
    radius_m: float,
    frequency_hz: float | str,
    accuracy_db: float = ACCURACY_DB,
    distance_m: float = math.inf,
) -> int:
    """The lowest degree that holds the pattern of any simple source within `radius_m`.

    `radius_m` is measured from the centre of rotation and takes in all that carries current.
    `accuracy_db` is the largest error, relative to the peak, for the worst such source: a short
    dipole on the rim. A probe at a finite `distance_m` sees higher degrees than the far field has.
    """
    require_accuracy(accuracy_db)
    if not 0 < radius_m < math.inf:
        raise InputError(f"radius_m must be positive and finite, not {radius_m:g}")
    if not distance_m > radius_m:
        raise InputError(
            f"the probe's distance_m ({distance_m:g}) must exceed the antenna's radius_m "
            f"({radius_m:g})"
        )
    k = wavenumber(parse_frequency(frequency_hz))
    # Once the far field's spectrum has ended, the probe's falls only as (radius/distance)^l.
    last = int(min(k * radius_m + 12 * (k * radius_m) ** (1 / 3) + 60, 2 * HIGHEST_DEGREE))
    terms = _rim_terms(last, k * radius_m, k * distance_m)
    left_out = np.sqrt(np.cumsum(terms[::-1] ** 2)[::-1])[1:-20]
    enough = np.flatnonzero(left_out <= 10 ** (accuracy_db / 20))
    if k * radius_m > HIGHEST_DEGREE or len(enough) == 0 or enough[0] >= HIGHEST_DEGREE:
        raise InputError(
            f"radius_m = {radius_m:g} ({k * radius_m / (2 * math.pi):.3g} wavelengths) needs too "
            f"many spherical waves for {accuracy_db:g} dB; check its unit, or move the probe out"
        )
    return int(enough[0]) + 1


@lru_cache
def tail_limit_db(degree: int, accuracy_db: float, distance_rad: float) -> float:
    """The most that `degree` itself holds, as an rms field, if the next is within the accuracy."""

    def excess(radius_rad: float) -> float:
        following = _rim_terms(degree + 1, radius_rad, distance_rad)[-1]
        return float(following - 10 ** (accuracy_db / 20))

    from scipy.optimize import brentq

    radius = brentq(excess, 1e-12, degree, rtol=1e-3) if excess(degree) > 0 else degree
    peak = _rim_terms(degree, radius, distance_rad)[-1]
    return 20 * math.log10(peak / math.sqrt(degree + 0.5))


def _rim_terms(degree: int, radius_rad: float, distance_rad: float) -> Floats:
    """The peak field of each degree of a tangential short dipole at kr = `radius_rad`."""
    n = np.arange(1, degree + 1)
    te = spherical_jn(n, radius_rad)
    tm = spherical_jn(n - 1, radius_rad) - n * te / radius_rad
    factors = np.abs(distance_factors(degree, np.asarray(distance_rad)))
    return np.asarray((n + 0.5) * np.hypot(tm * factors[:, 0], te * factors[:, 1]))


def sampling_directions(
    degree: int, *, max_theta_deg: float = 180.0, ground_plane: bool = False
) -> tuple[Floats, Floats]:
    """The fewest directions on a θ × φ grid that determine waves up to `degree`: (θ, φ), flat.

    They are L + 1 Gauss-Legendre rings of 2L + 1 equal steps, φ running fastest. With a mast in
    the way, the rings close up to stay within `max_theta_deg`. Over a `ground_plane` only the
    upper half is needed.
    """
    require_degree(degree)
    if not 0 < max_theta_deg <= 180:
        raise InputError(f"max_theta_deg must be above 0 and at most 180, not {max_theta_deg:g}")
    if ground_plane and max_theta_deg < 90:
        raise InputError("over a ground plane, max_theta_deg must reach the horizon at 90")
    # Fewer than 3 rings or 6 steps are not taken for a sphere.
    nodes = np.polynomial.legendre.leggauss(max(degree + 1, 3))[0][::-1]
    steps = max(2 * degree + 1, 6)
    lowest = -1 if ground_plane else math.cos(math.radians(max_theta_deg))
    theta = np.degrees(np.arccos(lowest + (1 - lowest) * (nodes + 1) / 2)).round(ANGLE_DECIMALS)
    phi = (np.arange(steps) * 360 / steps).round(ANGLE_DECIMALS)
    return grid_directions(theta[theta <= 90] if ground_plane else theta, phi)


def grid_step_deg(degree: int) -> float:
    """A step on which no peak of such a pattern is missed by much more than 0.1 dB."""
    return next((step for most, step in _STEPS_DEG if degree <= most), 90 / (degree + 1))


def require_degree(degree: int) -> None:
    """Refuse what is not a usable degree."""
    if not isinstance(degree, Integral) or not 1 <= degree <= HIGHEST_DEGREE:
        raise InputError(f"degree must be a whole number from 1 to {HIGHEST_DEGREE}, not {degree}")


def require_accuracy(accuracy_db: float) -> None:
    """Refuse what is not a usable accuracy."""
    if not -200 <= accuracy_db <= -10:
        raise InputError(
            f"accuracy_db is the error relative to the peak, from -200 to -10; not {accuracy_db:g}"
        )
