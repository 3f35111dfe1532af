"""What interpolation needs to know of patterns at one frequency. It is worked out once."""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from hil.arrays import Complexes, Floats
from hil.errors import InputError
from hil.patterns import EmbeddedPatterns
from hil.sphere.directions import unit_vectors
from hil.sphere.quadrature import sphere_weights
from hil.sphere.spectrum import edge_share, grid_rings, order_shares, suits_series
from hil.units import wavenumber

_WITNESSES = 8


@dataclass(frozen=True, eq=False)
class Plan:
    """How to interpolate.

    Attributes:
        field: (ports, directions, 2), without the position phase if there are `centers`.
        centers: k·r (ports, 3), if taking out the position phase leaves much smoother patterns.
        whole: whether the directions are a grid over the sphere.
        shares: for such a grid, each order's share of the power of `field`, along θ and along φ.
        series: whether a Fourier series suits each of those angles better than a spline.
    """

    field: Complexes
    centers: Floats | None
    whole: bool
    shares: tuple[Floats, Floats] | None
    series: tuple[bool, bool]


PLANS: WeakKeyDictionary[EmbeddedPatterns, dict[int, Plan]] = WeakKeyDictionary()


def plan_of(patterns: EmbeddedPatterns, index: int = 0) -> Plan:
    """The plan at the frequency with this index. That of the last one asked for is kept."""
    if (plan := PLANS.get(patterns, {}).get(index)) is None:
        plan = _make_plan(patterns, index)
        PLANS[patterns] = {index: plan}
    return plan


def position_phase(centers: Floats, theta_deg: Floats, phi_deg: Floats) -> Complexes:
    """exp(+j r̂·k r) (ports, directions, 1)."""
    angles = centers @ unit_vectors(theta_deg, phi_deg)[0].T
    phase = np.empty(angles.shape, complex)
    np.cos(angles, out=phase.real)
    np.sin(angles, out=phase.imag)
    return phase[..., None]


def _make_plan(patterns: EmbeddedPatterns, index: int) -> Plan:
    field, whole = patterns.field[:, index], _spans_sphere(patterns)
    centers = _phase_centers(patterns, index, whole)
    if centers is not None:
        # Directions first in memory, which is how the stencils read them.
        centered = np.empty((field.shape[1], len(field), 2), complex).swapaxes(0, 1)
        for start in range(0, len(field), 2 * _WITNESSES):
            some = slice(start, start + 2 * _WITNESSES)
            turn = position_phase(-centers[some], patterns.theta_deg, patterns.phi_deg)
            centered[some] = field[some] * turn
        field = centered
    if not whole or patterns.phase != "absolute":
        return Plan(field, centers, whole, None, (False, False))
    mixed = field
    if len(field) > _WITNESSES:  # a few random sums have the spectrum of all ports together
        turns = np.random.default_rng(0).random((_WITNESSES // 2, len(field)))
        mixing = np.exp(2j * np.pi * turns)
        if centers is None:
            mixed = (mixing @ field.reshape(len(field), -1)).reshape(len(mixing), -1, 2)
        else:
            mixed = (mixing @ field.swapaxes(0, 1)).swapaxes(0, 1)
    shares = order_shares(grid_rings(patterns, mixed))
    return Plan(field, centers, whole, shares, (suits_series(shares[0]), suits_series(shares[1])))


def _spans_sphere(patterns: EmbeddedPatterns) -> bool:
    if patterns.components in ("both", "total"):
        return patterns.covers_sphere
    try:
        sphere_weights(patterns.theta_deg, patterns.phi_deg, ground_plane=patterns.ground_plane)
    except InputError:
        return False
    return True


def _phase_centers(patterns: EmbeddedPatterns, index: int, whole: bool) -> Floats | None:
    frequency_hz = patterns.frequencies_hz[index]
    if patterns.positions_m is None or patterns.phase != "absolute" or np.isnan(frequency_hz):
        return None
    centers = wavenumber(frequency_hz) * patterns.positions_m * [1, 1, not patterns.ground_plane]

    def roughness(field: Complexes) -> float:
        if whole:
            return edge_share(order_shares(grid_rings(patterns, field)))
        order = np.lexsort((patterns.phi_deg, patterns.theta_deg))
        by_phi = np.lexsort((patterns.theta_deg, patterns.phi_deg))
        return sum(float(np.sum(np.abs(np.diff(field[:, o], 2, 1)) ** 2)) for o in (order, by_phi))

    outwards = np.argsort(np.linalg.norm(centers, axis=1), kind="stable")
    ports = outwards[np.unique(np.linspace(0, len(centers) - 1, _WITNESSES).round().astype(int))]
    field = patterns.field[ports, index]
    if (before := roughness(field)) < 1e-14:
        return None
    centered = field * position_phase(-centers[ports], patterns.theta_deg, patterns.phi_deg)
    return centers if roughness(centered) < before / 4 else None
