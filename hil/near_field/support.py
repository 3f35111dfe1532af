"""The directions that a scan supports."""

import numpy as np

from hil.arrays import Booleans, Floats
from hil.sphere.directions import grid_directions, unit_vectors
from hil.sphere.sector import Sector

_THETA_DEG, _PHI_DEG = np.arange(0, 181, 2.5), np.arange(0, 360, 5.0)
# Support is judged in these directions.
TRIED = grid_directions(_THETA_DEG, _PHI_DEG)
# Whole rings are kept unless they hold less than this share of the largest sector.
_RING_SHARE = 0.6
_WIDEST_GAP_DEG = 25.0


def covered(offsets: Floats, size_rad: float) -> Booleans:
    """Which of `TRIED` lie among the readings, at `offsets` (poses, 3) from an antenna of k·r =
    `size_rad`. A fit may bridge a gap of a few lobes, but not reach out into an empty side."""
    from scipy.spatial import KDTree

    def angles_deg(targets: Floats) -> Floats:
        chords = KDTree(targets).query(outward)[0]
        return np.asarray(2 * np.degrees(np.arcsin(np.minimum(chords / 2, 1))))

    outward = unit_vectors(*TRIED)[0]
    gap_deg = max(_WIDEST_GAP_DEG, 180 / (size_rad + 2))
    nearest_deg = angles_deg(offsets / np.linalg.norm(offsets, axis=1, keepdims=True))
    if not (empty := nearest_deg > gap_deg).any():
        return ~empty
    return np.asarray(angles_deg(outward[empty]) >= gap_deg - 1e-6)


def share_of_sphere(chosen: Booleans) -> float:
    """About how much of the sphere these of `TRIED` stand for."""
    areas = np.sin(np.radians(TRIED[0]))
    return float(areas[chosen].sum() / areas.sum())


def largest_sector(supported: Booleans) -> Sector | None:
    """The range of θ and of φ with the most solid angle in which all of `TRIED` is `supported`."""
    mask, steps = supported.reshape(len(_THETA_DEG), -1), len(_PHI_DEG)
    runs = np.zeros((len(mask), 2 * steps + 1), int)
    for column in reversed(range(2 * steps)):
        runs[:, column] = mask[:, column % steps] * (runs[:, column + 1] + 1)
    runs, heights = runs[:, :steps].clip(max=steps), np.cos(np.radians(_THETA_DEG))
    best, found = 0.0, None
    for top in np.flatnonzero(mask.any(axis=1)):
        widths = np.minimum.accumulate(runs[top:], axis=0)
        spans = np.where(widths == steps, steps / _RING_SHARE, widths - 1)
        areas = spans * (heights[top] - heights[top:, None])
        rows, left = np.unravel_index(np.argmax(areas), areas.shape)
        if areas[rows, left] > best:
            best, found = areas[rows, left], (top, top + rows, left, widths[rows, left])
    if found is None:
        return None
    top, bottom, left, width = found
    theta = (float(_THETA_DEG[top]), float(_THETA_DEG[bottom]))
    if width == steps:
        return Sector(theta_deg=theta)
    start, span = float(_PHI_DEG[left]), float(_PHI_DEG[width - 1])
    start -= 360 * (start + span > 360)
    return Sector(theta_deg=theta, phi_deg=(start, start + span))


def sector_directions(sector: Sector, step_deg: float) -> tuple[Floats, Floats]:
    """The part of `sphere_directions` that lies in a sector."""
    steps = int(np.ceil(180 / step_deg - 1e-9))
    theta, phi = np.linspace(0, 180, steps + 1), np.arange(2 * steps) * 180 / steps
    within = sector.contains(theta, sector.phi_deg[0]), sector.contains(sector.theta_deg[1], phi)
    return grid_directions(theta[within[0]].round(6), phi[within[1]].round(6))
