"""Which lattice a list of element positions forms, and so which limits apply to it."""

import math
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
from scipy.spatial import KDTree

from hil.arrays import Floats, Integers
from hil.hannan.aperture import Aperture
from hil.hannan.checks import Pair
from hil.hannan.efficiency import finite_efficiency, infinite_efficiency
from hil.hannan.limits import projected_efficiency
from hil.sphere.directions import angles_of, unit_vectors

_TOLERANCE_WAVELENGTHS = 0.005
# A line is a lattice whose rows are infinitely far apart; its visible region is a strip.
_NO_NEIGHBOR_WAVELENGTHS = 1e6


@dataclass(frozen=True, eq=False)
class Layout:
    """An array's shape, in wavelengths.

    Attributes:
        description: the shape in words, and where its limits come from.
        frame: (3, 3), unit vectors along the rows, along the columns and to the front.
        infinite_efficiency, finite_efficiency: the limits; an irregular array has no finite one.
        aperture: the box around the elements' cells, with its sides along `axes`; a line has none.
        lattice: the grid and spacing, if the array is one rectangular layer or a regular line.
        axes: (3, 3), the box's own axes; None if they are x, y and z.
    """

    description: str
    frame: Floats
    infinite_efficiency: float
    finite_efficiency: float | None
    aperture: Aperture | None
    lattice: tuple[tuple[int, int], Pair] | None
    axes: Floats | None = None

    def gain_limit(self, theta_deg: Floats, phi_deg: Floats) -> Floats:
        """The aperture's, towards directions of the data."""
        assert self.aperture is not None
        if self.axes is not None:
            theta_deg, phi_deg = angles_of(unit_vectors(theta_deg, phi_deg)[0] @ self.axes.T)
        return self.aperture.gain_limit(theta_deg, phi_deg)


def find_layout(positions: Floats) -> Layout | None:
    """The layout of positions (ports, 3) in wavelengths; None if they are all one point.

    Ports that share a position, as two polarisations do, count as one element.
    """
    labels = np.column_stack([_levels(axis)[1] for axis in positions.T])
    points = positions[np.unique(labels, axis=0, return_index=True)[1]]
    if len(points) < 2:
        return None
    centered = points - points.mean(axis=0)
    along = np.linalg.svd(centered, full_matrices=False)[2][0]
    if np.abs(centered - np.outer(centered @ along, along)).max() < _TOLERANCE_WAVELENGTHS:
        return _line(centered @ along, along * np.sign(along[np.argmax(np.abs(along))]))
    frame = _own_frame(centered)
    if np.abs(frame).max(axis=1).min() < 1 - 1e-12:
        return replace(_layers(points @ frame.T, np.eye(3)), frame=frame, axes=frame)
    return _layers(points @ frame.T, frame)


def _own_frame(points: Floats) -> Floats:
    """Along the rows, along the columns, and across the fewest layers that hold the points.

    Rows run between near neighbours. Where the coordinate axes do as well, they are kept.
    """
    _, near = KDTree(points).query(points, k=min(len(points), 13))
    some = np.unique(np.linspace(0, len(points) - 1, 4).astype(int))
    steps = (points[near[some, 1:]] - points[some, None]).reshape(-1, 3)
    principal = np.linalg.eigh(points.T @ points)[1].T
    crossed = [
        np.cross(a, b) for own in np.split(steps, len(some)) for a, b in combinations(own, 2)
    ]
    normals = [v / size for v in crossed if (size := np.linalg.norm(v)) > _TOLERANCE_WAVELENGTHS]

    def count(axis: Floats) -> int:
        heights, layer = _levels(points @ axis)
        thick = np.abs(points @ axis - heights[layer]).max() > 2 * _TOLERANCE_WAVELENGTHS
        return len(points) if thick else len(heights)

    front = min([*np.eye(3)[::-1], *principal, *normals], key=count)
    if count(front) > max(len(points) // 3, 1):  # no layers at all, as on a curved surface
        front = principal[0] if np.abs(principal[0]).max() < 1 - 1e-9 else principal[0].round()
    front = front * np.sign(front[np.argmax(np.abs(front))])
    rows = [axis - (axis @ front) * front for axis in (*np.eye(3), *principal, *steps)]
    rows = [v / size for v in rows if (size := np.linalg.norm(v)) > 0.01]

    def bulk(along: Floats) -> tuple[int, float]:
        """A lattice has the fewest rows and columns; anything else, the smallest box."""
        axes = along, np.cross(front, along)
        cells = math.prod(map(count, axes))
        return min(cells, 4 * len(points)), round(
            math.prod(float(np.ptp(points @ a)) for a in axes), 2
        )

    along = min(rows, key=bulk)
    both = [v * np.sign(v[np.argmax(np.abs(v))]) for v in (along, np.cross(front, along))]
    both.sort(key=lambda v: int(np.argmax(np.abs(v))))
    return np.array([*both, front])


def _line(offsets: Floats, along: Floats) -> Layout:
    count, step = len(offsets), float(np.ptp(offsets)) / (len(offsets) - 1)
    front = np.eye(3)[2 if abs(along[2]) < 0.9 else 0]
    front = front - (front @ along) * along
    front /= np.linalg.norm(front)
    frame = np.array([along, np.cross(front, along), front])
    lattice = (count, 1), (step, _NO_NEIGHBOR_WAVELENGTHS)
    infinite = min(1.0, 2 * step)
    if not _even(np.sort(offsets)):
        words = f"a line of {count} at uneven steps, {step:.3g} λ on average"
        return Layout(words, frame, infinite, None, None, None)
    words = f"a line of {count} at {step:.3g} λ"
    return Layout(words, frame, infinite, finite_efficiency(*lattice), None, lattice)


def _layers(points: Floats, frame: Floats) -> Layout:
    heights, layer = _levels(points[:, 2])
    fullest = points[layer == np.argmax(np.bincount(layer))]
    rows = [_levels(axis)[0] for axis in fullest.T[:2]]
    grid = len(rows[0]), len(rows[1])
    regular = min(grid) > 1 and math.prod(grid) == len(fullest) and all(map(_even, rows))
    if regular:
        spacing = float(np.diff(rows[0]).mean()), float(np.diff(rows[1]).mean())
    else:
        nearest = float(np.median(KDTree(points).query(points, k=2)[0][:, 1]))
        spacing = nearest, nearest
    sides = [*(np.ptp(points[:, :2], axis=0) + spacing), np.ptp(heights)]
    box, aperture = Aperture(*map(float, sides)), Aperture(*map(float, sides @ frame))
    if not regular:
        # Hannan's π dx dy is π times the area that each element has to itself.
        share = math.pi * sides[0] * sides[1] * box.average_gain_ratio() / len(points)
        words = f"{len(points)} elements on no rectangular lattice, judged by their box"
        return Layout(words, frame, min(1.0, float(share)), None, aperture, None)
    words = f"{grid[0]} × {grid[1]} at {spacing[0]:.3g} λ × {spacing[1]:.3g} λ"
    infinite, finite = infinite_efficiency(spacing), finite_efficiency(grid, spacing)
    if len(heights) == 1:
        return Layout(words, frame, infinite, finite, aperture, (grid, spacing))
    words = f"{len(heights)} layers over {sides[2]:.3g} λ, the fullest {words}"
    # The other layers may reach beyond the fullest one.
    widening = sides[0] * sides[1] / (len(fullest) * math.prod(spacing))
    share = widening * len(fullest) / len(points)
    finite = projected_efficiency(finite, float(share), box)
    return Layout(words, frame, infinite / len(heights), finite, aperture, None)


def _levels(values: Floats) -> tuple[Floats, Integers]:
    """The distinct values, ascending, and which of them each value is."""
    order = np.argsort(values)
    labels = np.empty(len(values), np.intp)
    labels[order] = np.cumsum(np.diff(values[order], prepend=values.min()) > _TOLERANCE_WAVELENGTHS)
    return np.bincount(labels, values) / np.bincount(labels), labels


def _even(ascending: Floats) -> bool:
    return bool(np.ptp(np.diff(ascending)) <= 2 * _TOLERANCE_WAVELENGTHS)
