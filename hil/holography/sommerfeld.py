"""The slab's Green's functions in space, band-limited to a grid. Units are those of `slab`."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hil.arrays import Complexes, Floats
from hil.holography.slab import Slab, normal_wavenumber

# The window is 1 up to this part of the grid's greatest wavenumber.
FLAT_BAND = 0.7
# How far beyond √ε, and so beyond every pole, the path returns to the real axis.
ARC_MARGIN = 0.3
_TABLE_STEPS, _LINE_STEPS = 4, 8


@dataclass(frozen=True)
class GreenFunctions:
    """Functions of distance: G_xx = `even` + `skew` cos 2φ, and the probe's radial field."""

    even: Callable[[Floats], Complexes]
    skew: Callable[[Floats], Complexes]
    probe: Callable[[Floats], Complexes]
    probe_resistance: float


def window(kappa: Floats, step: float) -> Floats:
    """1, then cos² down to 0 at π/`step`. The kernel is then finite at no distance."""
    fall = np.clip((kappa * step / np.pi - FLAT_BAND) / (1 - FLAT_BAND), 0, 1)
    return np.asarray(np.cos(np.pi / 2 * fall) ** 2)


def green_functions(slab: Slab, step: float, reach: float, te_term: bool) -> GreenFunctions:
    """Tabulate the Sommerfeld integrals up to the distance `reach`.

    A Bessel function is a mean of plane waves. So each integral is first taken along one line, as
    a Fourier integral, and then averaged over angle: no Bessel function of a complex argument is
    needed, which would take fifty times as long.
    """
    from scipy.interpolate import CubicSpline

    kappa, weights, on_arc = _path(slab, step, reach)
    kz = normal_wavenumber(kappa)
    weights = weights * kappa * window(kappa.real, step) / (2 * np.pi)
    tm, te = slab.impedances(kz)
    te = te * slab.te_screening(kz) if te_term else te
    radii = np.arange(0, reach + step, step / _TABLE_STEPS)
    line = np.arange(-4, radii[-1] / step * _LINE_STEPS + 4) * step / _LINE_STEPS
    count = int(np.pi / step * reach / 4) + 16
    angles = (np.arange(count) + 0.5) * np.pi / 2 / count

    def table(spectrum: Complexes, order: int) -> Callable[[Floats], Complexes]:
        ahead, back = (_fourier(spectrum * weights, sign * kappa, line) for sign in (1, -1))
        along = CubicSpline(line, (ahead + (-1) ** order * back) / (2 * 1j**order))
        values = along(np.outer(radii, np.cos(angles))) @ np.cos(order * angles) / count
        spline: Callable[[Floats], Complexes] = CubicSpline(radii, values)
        return spline

    return GreenFunctions(
        table((tm + te) / 2, 0),
        table((te - tm) / 2, 2),
        table(-1j * kappa * slab.probe_voltage(kz), 1),
        float((slab.probe_impedance(kz[on_arc]) @ weights[on_arc]).real),
    )


def _path(slab: Slab, step: float, reach: float) -> tuple[Complexes, Complexes, slice]:
    """Nodes and weights: an arc over the branch point and the poles, then the real axis. The
    arc's height keeps a wave's growth over `reach` under e²."""
    end, height = np.sqrt(slab.permittivity) + ARC_MARGIN, min(2 / reach, 0.2)
    arc, arc_weights = _panels(0, end, 0.75 * height)
    tail, tail_weights = _panels(end, np.pi / step, 2 * height)
    turn = np.pi * arc / end
    slope = 1 + 1j * height * np.pi / end * np.cos(turn)
    return (
        np.concatenate([arc + 1j * height * np.sin(turn), tail]),
        np.concatenate([arc_weights * slope, tail_weights]),
        slice(len(arc)),
    )


def _panels(start: float, stop: float, width: float) -> tuple[Floats, Floats]:
    nodes, weights = np.polynomial.legendre.leggauss(8)
    count = int((stop - start) / width) + 1
    half = (stop - start) / count / 2
    centers = start + half * (2 * np.arange(count) + 1)
    return (centers[:, None] + half * nodes).ravel(), np.tile(half * weights, count)


def _fourier(amplitudes: Complexes, kappa: Complexes, line: Floats) -> Complexes:
    """Σ amplitudes exp(jκx) along an evenly spaced `line`, as coarse steps times fine ones."""
    fine = int(np.sqrt(len(line))) + 1
    coarse = np.exp(1j * np.outer(line[::fine], kappa)) * amplitudes
    sums = coarse @ np.exp(1j * np.outer(kappa, line[:fine] - line[0]))
    return np.asarray(sums.ravel()[: len(line)])
