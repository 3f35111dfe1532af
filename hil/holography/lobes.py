"""Find lobes, in the model's pattern and among measured samples."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from hil.arrays import Booleans, Floats, Integers
from hil.units import power_db

# In units of λ/R: a peak this near a beam is the beam; how far its flanks reach; the half-power
# radius of a sidelobe; and how far apart samples may lie and still be neighbours.
BEAM_RADIUS = 0.6
FLANK_RADIUS = 1.5
LOBE_RADIUS = 1 / 3
_NEIGHBOR_REACH = 1.5
# The samples to which a paraboloid is fitted: their reach in λ/R, and their least power.
_TOP, _TOP_POWER = 0.8, 0.2
_WAYPOINTS, _VALLEY = np.array([0.4, 0.55, 0.7, 0.85]), 0.8
_CLIMB_STEPS = 40
_CLIMB_END = 1e-5


@dataclass(frozen=True)
class Sidelobe:
    """A peak of the total field that is not a beam, and its level against the strongest beam."""

    theta_deg: float
    phi_deg: float
    level_db: float

    def __str__(self) -> str:
        phi_deg = round(self.phi_deg, 1) % 360
        return f"{self.level_db:.1f} dB at θ = {self.theta_deg:.1f}°, φ = {phi_deg:.1f}°"


def local_peaks(cosines: Floats, power: Floats, resolution: float) -> Integers:
    """The samples that top all their neighbours, strongest first, on a grid, on cuts or scattered.

    `cosines` is (samples, 2) and `resolution` is λ/R.
    """
    from scipy.spatial import Delaunay, KDTree

    # Four far corners let a single cut, whose points lie on one line, be triangulated.
    corners = 9.0 * np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]])
    starts, others = Delaunay(np.concatenate([cosines, corners])).vertex_neighbor_vertices
    owners = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
    real = (owners < len(power)) & (others < len(power))
    owners, others = owners[real], others[real]
    near = np.linalg.norm(cosines[owners] - cosines[others], axis=1) < _NEIGHBOR_REACH * resolution
    owners, others = owners[near], others[near]
    peaks = np.setdiff1d(owners, owners[power[others] > power[owners]])
    # A gentle ridge that runs between the triangles' edges would otherwise pass for a row of peaks.
    around = KDTree(cosines).query_ball_point(cosines[peaks], LOBE_RADIUS * resolution)
    peaks = peaks[power[peaks] >= [power[samples].max() for samples in around]]
    return np.asarray(peaks[np.argsort(-power[peaks], kind="stable")])


def sample_step(cosines: Floats, index: int) -> float:
    """From one sample to the next in θ, or on a conical cut to the next in φ; in cosines."""
    distances = np.linalg.norm(cosines - cosines[index], axis=1)
    radii = np.linalg.norm(cosines, axis=1)
    others = np.abs(radii - radii[index]) > 1e-6
    return float(distances[others if others.any() else distances > 1e-6].min(initial=np.inf))


def near_any(cosines: Floats, centers: ArrayLike, radius: float) -> Booleans:
    """Which of `cosines` (points, 2) lie within `radius` of one of `centers` (centres, 2)."""
    distances = np.linalg.norm(cosines[:, None] - np.reshape(centers, (-1, 2)), axis=-1)
    return np.asarray(np.any(distances <= radius, axis=1))


def surroundings(center: Floats, radius: float) -> Floats:
    """A fine grid (points, 2) of the direction cosines within `radius` of `center`."""
    offsets = np.mgrid[-1:1:31j, -1:1:31j].reshape(2, -1).T
    points = center + radius * offsets[np.linalg.norm(offsets, axis=1) <= 1 + 1e-9]
    return np.asarray(points[np.linalg.norm(points, axis=1) <= 1 + 1e-9])


def climb(power_at: Callable[[Floats], Floats], starts: Floats, step: float) -> Floats:
    """The peaks (peaks, 2) of `power_at` uphill from `starts`, all in direction cosines."""
    stencil = np.array([(u, v) for u in (0, -1, 1) for v in (0, -1, 1)])
    peaks, steps = np.array(starts), np.full(len(starts), step)
    for _ in range(_CLIMB_STEPS):
        trials = peaks[:, None] + steps[:, None, None] * stencil
        trials /= np.maximum(np.linalg.norm(trials, axis=-1, keepdims=True), 1)
        best = power_at(trials.reshape(-1, 2)).reshape(len(peaks), -1).argmax(axis=1)
        peaks, steps = trials[np.arange(len(peaks)), best], np.where(best == 0, steps / 3, steps)
        if steps.max() < _CLIMB_END:
            break
    return peaks


def fitted_peak(cosines: Floats, power: Floats, resolution: float) -> tuple[Floats, float]:
    """A lobe's place and level in dB, from a paraboloid through its top samples; along a cut, a
    parabola. Where they do not enclose a peak, the best sample."""
    from scipy.spatial import KDTree

    best = int(np.argmax(power))
    offsets = (cosines - cosines[best]) / resolution
    top = (np.linalg.norm(offsets, axis=1) <= _TOP) & (power >= _TOP_POWER * power[best])
    # A sample beyond a valley belongs to the next lobe, and would pull the fit towards it.
    on_the_way = KDTree(offsets).query(offsets[top] * _WAYPOINTS[:, None, None])[1]
    top[top] = power[on_the_way].min(axis=0) >= _VALLEY * power[top]
    sample = cosines[best], float(power_db(power[best]))
    _, spread, axes = np.linalg.svd(offsets[top], full_matrices=False)
    axes = axes[spread > 1e-3]
    points, size = offsets[top] @ axes.T, len(axes)
    first, second = np.triu_indices(size)
    terms = np.column_stack([np.ones(len(points)), points, points[:, first] * points[:, second]])
    # A lobe is a paraboloid only near its top, so the lower samples count for little.
    weights = (power[top] / power[best]) ** 4
    fit, _, rank, _ = np.linalg.lstsq(
        terms * weights[:, None], power_db(power[top]) * weights, 1e-7
    )
    curvature = np.zeros((size, size))
    curvature[first, second] = fit[1 + size :]
    curvature += curvature.T.copy()
    if size == 0 or rank < terms.shape[1] or np.linalg.eigvalsh(curvature).max() >= 0:
        return sample
    shift = -np.linalg.solve(curvature, fit[1 : 1 + size])
    if np.any((shift < points.min(axis=0)) | (shift > points.max(axis=0))):
        return sample
    return cosines[best] + shift @ axes * resolution, float(fit[0] + fit[1 : 1 + size] @ shift / 2)
