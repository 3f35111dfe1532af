"""The surface reactance of equal square patches, by the periodic method of moments.

A patch's current is a few Chebyshev terms with the right behaviour at its edges, and its field a
sum of Floquet waves in the slab. Nothing in it is fitted. Units are those of `slab`.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from hil.arrays import Floats
from hil.errors import InputError
from hil.holography.design import CellSettings
from hil.holography.slab import Slab, normal_wavenumber
from hil.units import FREE_SPACE_IMPEDANCE_OHM, format_frequency, wavenumber

_KNOTS = 7
_HARMONICS = 24
_MOST_STEPS, _SETTLED = 60, 1e-4
# Each term's axis, and its orders along x and y. The wave runs along x, so J_x is even in y.
_TERMS = np.array(
    [(0, m, n) for m in range(4) for n in (0, 2)] + [(1, m, n) for m in range(4) for n in (1, 3)]
)


def floquet_reactance(gaps_m: ArrayLike, frequency_hz: float, cell: CellSettings) -> Floats:
    """The reactance in ohms that the TM wave meets along a row of thin, perfect patches."""
    k = wavenumber(frequency_hz)
    slab, period = Slab(cell.permittivity, k * cell.thickness_m), k * cell.period_m
    # In these terms the susceptance's logarithm is nearly straight, from dots to hairline gaps.
    sides = 1 - np.asarray(gaps_m, float) / cell.period_m
    places = np.log(sides / (1 - sides))
    curve = _log_susceptance(slab, period, float(places.min()) - 0.01, float(places.max()) + 0.01)
    if curve is None:
        raise InputError(
            f"cell: at {format_frequency(frequency_hz)} the largest patches stop the surface wave "
            "instead of guiding it; use a smaller period_m or thickness_m, or wider gaps"
        )
    return FREE_SPACE_IMPEDANCE_OHM * slab.reactance(np.exp(curve(places)))


@lru_cache(maxsize=32)
def _log_susceptance(
    slab: Slab, period: float, first: float, last: float
) -> Callable[[Floats], Floats] | None:
    """A spline through knots at which the susceptance and the wave's index agree, if they can."""
    from scipy.interpolate import CubicSpline

    knots, reactances = np.linspace(first, last, _KNOTS), slab.reactance(np.zeros(_KNOTS))
    for _ in range(_MOST_STEPS):
        indices = np.hypot(1, reactances)
        if indices.max() * period >= np.pi:
            return None
        susceptances = np.array(
            [
                _susceptance(slab, period, period / (1 + np.exp(-knot)), index)
                for knot, index in zip(knots, indices, strict=True)
            ]
        )
        if susceptances.min() <= 0:
            return None
        before, reactances = reactances, slab.reactance(susceptances)
        if np.abs(reactances - before).max() < _SETTLED:
            spline: Callable[[Floats], Floats] = CubicSpline(knots, np.log(susceptances))
            return spline
    return None


def _susceptance(slab: Slab, period: float, side: float, index: float) -> float:
    """The sheet's b for a wave of `index`: the mean current over the mean field, with every other
    Floquet wave taken as the patches' own business."""
    from scipy.special import jv

    orders = np.arange(-_HARMONICS, _HARMONICS + 1)
    kx, ky = index + 2 * np.pi / period * orders, 2 * np.pi / period * orders + 1e-9
    kappa = np.hypot(kx[:, None], ky)
    # The wave itself is left out, and may stand on the slab's pole.
    others = (orders[:, None] != 0) | (orders != 0)
    tm, te = np.zeros((2, *kappa.shape))
    tm[others], te[others] = np.imag(slab.impedances(normal_wavenumber(kappa[others])))
    # The sum's tail falls as 1/N, so counting its outer half twice stands for all the rest.
    outer = np.maximum(np.abs(orders[:, None]), np.abs(orders)) > _HARMONICS // 2
    tm, te = tm * (1 + outer), te * (1 + outer)

    def transforms(k: Floats, axis: int) -> Floats:
        """A current falls to 0 at the edges that it meets, and is singular along the others."""
        bessel, order = jv(np.arange(5)[:, None], k * side / 2), _TERMS[:, 1 + axis]
        meets = _TERMS[:, :1] == axis
        return np.asarray(np.where(meets, bessel[order + 1] / (k * side / 2), bessel[order]))

    spectra = transforms(kx, 0)[:, :, None] * transforms(ky, 1)[:, None]
    cos, sin, is_x = kx[:, None] / kappa, ky / kappa, _TERMS[:, 0, None, None] == 0
    along = (spectra * np.where(is_x, cos, sin)).reshape(len(_TERMS), -1)
    across = (spectra * np.where(is_x, -sin, cos)).reshape(len(_TERMS), -1)
    reactance = (along * tm.ravel()) @ along.T + (across * te.ravel()) @ across.T
    mean = along[:, kappa.size // 2]
    return float(-mean @ np.linalg.solve(reactance, mean))
