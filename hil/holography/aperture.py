"""The lattice of cells, and the far field of a radial aperture field on it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hil.arrays import Complexes, Floats, Integers
from hil.errors import InputError
from hil.holography.design import HologramDesign
from hil.sphere.directions import grid_directions, pair_directions

# Directions a block: its phase tables then stay in the processor's cache.
_BLOCK = 512


@dataclass(frozen=True, eq=False)
class CellAperture:
    """Cells of a square lattice, centred at (index + ½) `period_m`; the feed is at the origin."""

    columns: Integers
    rows: Integers
    period_m: float

    @classmethod
    def from_design(cls, design: HologramDesign) -> "CellAperture":
        """The cells centred within the radius, less those that reach into the feed's clearance."""
        period = design.cell.period_m
        reach = int(np.ceil(design.radius_m / period))
        rows, columns = np.mgrid[-reach * (design.shape == "disc") : reach, -reach:reach]
        x, y = np.abs(columns + 0.5) * period, np.abs(rows + 0.5) * period
        clear = np.hypot(x - period / 2, y - period / 2) >= design.board.clearance_m / 2
        kept = clear & (np.hypot(x, y) <= design.radius_m)
        return cls(columns[kept], rows[kept], period)

    @classmethod
    def from_centers(cls, x_m: Floats, y_m: Floats, period_m: float) -> "CellAperture":
        """The cells with these centres, which must lie on the lattice, each once."""
        places = np.stack([x_m, y_m]) / period_m - 0.5
        indices = np.round(places)
        if not np.all(np.abs(places - indices) < 1e-3):
            raise InputError(
                f"x_m and y_m must be odd multiples of half the cell's period of {period_m:g} m, "
                "with the feed at the origin"
            )
        if np.unique(indices, axis=1).shape != indices.shape:
            raise InputError("x_m and y_m name a cell twice")
        return cls(indices[0].astype(int), indices[1].astype(int), period_m)

    @cached_property
    def x_m(self) -> Floats:
        """(cells,)."""
        return (self.columns + 0.5) * self.period_m

    @cached_property
    def y_m(self) -> Floats:
        """(cells,)."""
        return (self.rows + 0.5) * self.period_m

    @cached_property
    def radii_m(self) -> Floats:
        """(cells,): the distance from the feed."""
        return np.asarray(np.hypot(self.x_m, self.y_m))

    def surface_wave(self, wavenumber_rad_m: complex) -> Complexes:
        """The feed's wave exp(−jβρ)/√ρ at each cell; a complex β makes it decay."""
        return np.asarray(np.exp(-1j * wavenumber_rad_m * self.radii_m) / np.sqrt(self.radii_m))

    def as_image(self, values: Floats | Complexes, fill: float = 0.0) -> Complexes | Floats:
        """`values` (cells,) on the bounding lattice (rows, columns)."""
        rows, columns = self.rows - self.rows.min(), self.columns - self.columns.min()
        image = np.full((rows.max() + 1, columns.max() + 1), fill, dtype=values.dtype)
        image[rows, columns] = values
        return image

    def cell_fields(self, k: float, theta_deg: float, phi_deg: float) -> Complexes:
        """The (θ̂, φ̂) far field (cells, 2) of a unit radial field in each cell alone."""
        theta, phi = np.radians([theta_deg, phi_deg])
        along = self.x_m * np.cos(phi) + self.y_m * np.sin(phi)
        across = self.y_m * np.cos(phi) - self.x_m * np.sin(phi)
        phases = np.exp(1j * k * np.sin(theta) * along) / self.radii_m
        return np.stack([along * phases, np.cos(theta) * across * phases], axis=-1)

    def far_field(
        self, radial_field: Complexes, k: float, theta_deg: ArrayLike, phi_deg: ArrayLike
    ) -> Complexes:
        """The (θ̂, φ̂) field (directions, 2) of `radial_field` (cells,) over a ground plane.

        With f = Σ E exp(+jk r̂·r): E_θ = f·ρ̂ and E_φ = cos θ f·φ̂, and nothing below the horizon.
        """
        theta, phi = np.radians(pair_directions(theta_deg, phi_deg))
        cos_phi, sin_phi, cos_theta = np.cos(phi), np.sin(phi), np.cos(theta)
        step = k * self.period_m * np.sin(theta)
        images = np.stack(
            [self.as_image(radial_field * axis / self.radii_m) for axis in (self.x_m, self.y_m)]
        )
        sums, above = np.zeros((2, len(theta)), complex), cos_theta > -1e-12
        turns = (step * [sin_phi, cos_phi])[:, above]
        sums[:, above] = lattice_sums(images, (self.rows.min(), self.columns.min()), turns)
        x, y = sums
        return np.stack([x * cos_phi + y * sin_phi, cos_theta * (y * cos_phi - x * sin_phi)], -1)

    def mean_power(self, radial_field: Complexes, k: float) -> float:
        """|far field|² averaged over the sphere, by a rule sized to the aperture."""
        theta, phi, weights = hemisphere_rule(k * self.radii_m.max())
        return float(weights @ np.sum(np.abs(self.far_field(radial_field, k, theta, phi)) ** 2, 1))


def hemisphere_rule(size: float) -> tuple[Floats, Floats, Floats]:
    """θ and φ in degrees above the board, and each one's part of the whole sphere, for the power
    of sources within `size`/k₀ of the feed."""
    count = int(size) + 12
    nodes, weights = np.polynomial.legendre.leggauss(count)
    theta, phi = 45 * (nodes + 1), np.arange(2 * count) * 180 / count
    rings = np.pi / 8 * weights * np.sin(np.radians(theta)) / len(phi)
    return *grid_directions(theta, phi), rings.repeat(len(phi))


def lattice_sums(
    images: NDArray[np.inexact], first: tuple[int, int], turns: Floats | Complexes
) -> Complexes:
    """Σ images exp(+j turns · (index + ½)), of shape (2, waves), for `images` (2, rows, columns)
    that begin at the indices `first`. `turns` (2, waves) is the phase a row and a column.

    The phase splits into a row's and a column's, so the sum is one matrix product.
    """
    _, rows, columns = images.shape
    sums = np.zeros(turns.shape, complex)
    for start in range(0, turns.shape[1], _BLOCK):
        block = slice(start, start + _BLOCK)
        by_column = _phases(turns[1, block], first[1], columns)
        row_sums = (images.reshape(2 * rows, columns) @ by_column).reshape(2, rows, -1)
        row_sums *= _phases(turns[0, block], first[0], rows)
        sums[:, block] = row_sums.sum(axis=1)
    return sums


def _phases(step: Floats | Complexes, first: int, count: int) -> Complexes:
    """exp(j step (index + ½)), of shape (count, directions), by doubling instead of exp."""
    table = np.empty((count, len(step)), complex)
    table[0], factor, done = np.exp(1j * step * (first + 0.5)), np.exp(1j * step), 1
    while done < count:
        more = min(done, count - done)
        np.multiply(table[:more], factor, out=table[done : done + more])
        factor, done = factor * factor, done + more
    return table


def angles_above(cosines: Floats) -> tuple[Floats, Floats]:
    """θ and φ in degrees from direction cosines (..., 2); beyond the unit circle, the horizon."""
    u, v = cosines[..., 0], cosines[..., 1]
    return np.degrees(np.arcsin(np.minimum(np.hypot(u, v), 1))), np.degrees(np.arctan2(v, u)) % 360
