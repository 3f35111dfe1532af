"""The angular spectrum of a pattern on the whole sphere, which says how well it is sampled."""

from dataclasses import dataclass

import numpy as np

from hil.arrays import Complexes, Floats, Integers
from hil.patterns import EmbeddedPatterns
from hil.sphere.directions import ANGLE_DECIMALS


@dataclass(frozen=True, eq=False)
class RingGrid:
    """A grid of θ and φ, with the image of a ground plane.

    `index` (θ, φ) is each node's sample, and `mirror` (θ, 2) the signs of its components.
    `sign` continues a component through a pole.
    """

    index: Integers
    mirror: Floats
    theta_deg: Floats
    phi_deg: Floats
    sign: float

    def samples(
        self, field: Complexes, rows: Integers | slice, columns: Integers | slice
    ) -> Complexes:
        """(rows, columns, ports, 2) from `field` (ports, directions, 2)."""
        samples = np.ascontiguousarray(field.swapaxes(0, 1)[self.index[rows][:, columns]])
        if (self.mirror[rows] < 0).any():
            samples *= self.mirror[rows][:, None, None]
        return samples

    def upper_half(self) -> "RingGrid":
        """The rings down to the horizon."""
        kept = self.theta_deg <= 90
        return RingGrid(
            self.index[kept], self.mirror[kept], self.theta_deg[kept], self.phi_deg, self.sign
        )


@dataclass(frozen=True, eq=False)
class Rings:
    """Samples (θ, φ, ports, 2) on a grid."""

    samples: Complexes
    grid: RingGrid


def pole_sign(patterns: EmbeddedPatterns) -> float:
    """−1 where the data are θ̂ and φ̂ components, which turn round at a pole; else +1."""
    vector = patterns.phase != "none" and patterns.components in ("both", "theta", "phi")
    return -1.0 if vector else 1.0


def ring_grid(patterns: EmbeddedPatterns) -> RingGrid:
    """The grid of `patterns`; a ground plane adds the image."""
    grid, sign = patterns.grid, pole_sign(patterns)
    assert grid is not None
    index, theta = grid.index, grid.theta_deg
    if patterns.ground_plane:
        above, upper = theta < 90, theta <= 90
        index = np.concatenate([index[upper], index[above][::-1]])
        theta = np.append(theta[upper], np.round(180 - theta[above][::-1], ANGLE_DECIMALS))
    mirror = np.where(patterns.ground_plane & (theta > 90)[:, None], [1, sign], 1.0)
    return RingGrid(index, mirror, theta, grid.phi_deg, sign)


def grid_rings(patterns: EmbeddedPatterns, field: Complexes) -> Rings:
    """`field` (ports, directions, 2) on that grid."""
    grid = ring_grid(patterns)
    return Rings(grid.samples(field, slice(None), slice(None)), grid)


def order_shares(rings: Rings) -> tuple[Floats, Floats]:
    """Each Fourier order's share of the power, from order 0 up, along θ and along φ.

    The steps are taken as equal, which Gauss-Legendre rings nearly are.
    """
    grid, along_phi = rings.grid, np.fft.fft(rings.samples, axis=1)
    orders = np.fft.fftfreq(len(grid.phi_deg), 1 / len(grid.phi_deg)).round()
    inner = (grid.theta_deg > 0) & (grid.theta_deg < 180)
    far_side = along_phi[inner][::-1] * (grid.sign * (-1.0) ** orders)[:, None, None]
    along_theta = np.fft.fft(np.concatenate([along_phi, far_side]), axis=0)
    power = np.sum(np.abs(along_theta) ** 2, axis=(2, 3))
    power /= power.sum() or 1.0
    return _fold(power.sum(axis=1)), _fold(power.sum(axis=0))


def _fold(power: Floats) -> Floats:
    index = np.arange(len(power))
    return np.asarray(np.bincount(np.minimum(index, len(power) - index), power), float)


def edge_share(spectrum: Rings | tuple[Floats, Floats]) -> float:
    """The share of the power in the top tenth of the orders that the grid can hold."""
    shares = order_shares(spectrum) if isinstance(spectrum, Rings) else spectrum
    return max(float(s[-max(1, len(s) // 10) :].sum()) for s in shares)


def cut_off_share(shares: tuple[Floats, Floats]) -> float:
    """The share of the power beyond the orders that the grid holds, going by their last fall.

    A floor of noise does not count.
    """
    ends = [(s[-4:-2].sum(), s[-2:].sum()) for s in shares if not _has_slow_tail(s)]
    return max((float(last**2 / max(before, last, 1e-300)) for before, last in ends), default=0.0)


def _has_slow_tail(shares: Floats) -> bool:
    """Whether a well-sampled pattern has a step, a kink or noise: a weak tail that hardly falls."""
    quarter = len(shares) // 4
    if quarter < 3:
        return False
    last, before = shares[-quarter:].sum(), shares[-2 * quarter : -quarter].sum()
    return bool(1e-20 < last + before < 0.05 and last > 0.1 * before)


def suits_series(shares: Floats) -> bool:
    """A series spreads a slow tail everywhere, but a spline errs on the orders below it."""
    if not _has_slow_tail(shares):
        return True
    half = len(shares) // 2
    cycles = np.arange(half) / (2 * len(shares) - 2)  # a step
    return bool(2 * shares[:half] @ (cycles / (1 - cycles)) ** 12 > shares[half:].sum())


def highest_order(shares: Floats, left_out: float) -> int:
    """The order up to which all but `left_out` of the power lies, a floor of noise aside."""
    floor = 3 * shares[-(len(shares) // 4) :].mean() if _has_slow_tail(shares) else 0.0
    beyond = np.cumsum(np.where(shares > floor, shares, 0)[::-1])[::-1]
    return max(1, int(np.count_nonzero(beyond > left_out)) - 1)
