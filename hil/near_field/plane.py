"""Scans on a regular plane, and their plane-wave spectrum."""

from dataclasses import dataclass, replace

import numpy as np
from numpy import fft

from hil.arrays import Booleans, Complexes, Floats, Integers
from hil.errors import InputError
from hil.near_field.scan import NearFieldScan, Poses
from hil.units import wavenumber

# A position may miss its place by this share of a step, and an axis by this many radians.
_OFF_GRID, _OFF_AXIS = 0.02, 2e-3


@dataclass(frozen=True, eq=False)
class Plane:
    """Equal steps along two axes, with the probe looking straight at the antenna's side.

    Attributes:
        frame: (3, 3), whose columns are those axes and the normal, away from the antenna.
        first_m: (3,), the lowest corner, in that frame.
        steps_m: (2,).
        index: (turns, along, across), where each of the one or two turns stands among the poses.
        turns: (turns, 3, 3), the probe's axes.
    """

    frame: Floats
    first_m: Floats
    steps_m: Floats
    index: Integers
    turns: Floats

    @property
    def last_m(self) -> Floats:
        """The highest corner, in the plane's frame."""
        sizes_m = self.steps_m * np.subtract(self.index.shape[1:], 1)
        return np.asarray(self.first_m + np.append(sizes_m, 0))

    def spectrum(self, readings: Complexes) -> tuple[Complexes, Floats, Floats]:
        """Σ s·exp(+j(kₓx + k_y y)) from the lowest corner, as (columns, turns, kₓ, k_y); kₓ; k_y.

        Zeros are added so that the plane's repeats stay out of the way.
        """
        sizes = [max(2 * count, 128) for count in self.index.shape[1:]]
        kx, ky = (2 * np.pi * fft.fftfreq(*pair) for pair in zip(sizes, self.steps_m, strict=True))
        return fft.ifft2(readings[:, self.index], sizes, norm="forward"), kx[:, None], ky[None]

    def readings(self, spectrum: Complexes) -> Complexes:
        """The inverse of `spectrum`: (columns, poses)."""
        _, along, across = self.index.shape
        readings = np.empty((len(spectrum), self.index.size), complex)
        readings[:, self.index] = fft.fft2(spectrum, norm="forward")[..., :along, :across]
        return readings

    def moved(self, readings: Complexes, frequency_hz: float, distance_m: float) -> Complexes:
        """What the probe reads on the plane that is `distance_m` further out."""
        spectrum, kx, ky = self.spectrum(readings)
        square = wavenumber(frequency_hz) ** 2 - kx**2 - ky**2
        root = np.sqrt(np.abs(square))
        # Inwards too the evanescent waves fade: what is read of them is mostly noise.
        exponent = np.where(square > 0, -1j * root * distance_m, -root * abs(distance_m))
        return self.readings(spectrum * np.exp(exponent))


def find_plane(poses: Poses) -> Plane | None:
    """The regular plane that the poses form, in any order, if they form one."""
    first, normal = poses.axes[0], -poses.axes[0, :, 2]
    flat = poses.axes.reshape(-1, 9)
    turned = _differ(flat, flat[0])
    turns = poses.axes[[0, int(np.argmax(turned))] if turned.any() else [0]]
    if (turned & _differ(flat, turns[-1].ravel())).any() or turns[-1, :, 2] @ normal > -0.99999:
        return None
    nearest = np.eye(3)[(np.argmax(np.abs(normal)) + 1) % 3]
    for along in (nearest - normal * (nearest @ normal), first[:, 0]):
        along = along / np.linalg.norm(along)
        frame = np.stack([along, np.cross(normal, along), normal], axis=1)
        x, y, z = frame.T @ poses.positions_m.T
        rows, columns = _steps(x), _steps(y)
        if rows is None or columns is None:
            continue
        shape = (len(turns), rows[2].max() + 1, columns[2].max() + 1)
        if np.prod(shape) != len(poses) or np.ptp(z) > 2 * _OFF_GRID * min(rows[1], columns[1]):
            continue
        index = np.full(shape, -1)
        index[turned.astype(int), rows[2], columns[2]] = np.arange(len(poses))
        if index.min() >= 0:
            corner = np.array([rows[0], columns[0], z.mean()])
            return Plane(frame, corner, np.array([rows[1], columns[1]]), index, turns)
    return None


def _differ(rows: Floats, one: Floats) -> Booleans:
    """Which rotations (count, 9) are not `one`: their product's trace is 3 − angle²."""
    return np.asarray(np.abs(rows @ one - one @ one) > _OFF_AXIS**2 + 1e-9)


def _steps(places: Floats) -> tuple[float, float, Integers] | None:
    """The first of equal steps, their size, and the number of each place."""
    ordered = np.sort(places)
    gaps = np.diff(ordered)
    if (count := np.count_nonzero(gaps > gaps.max(initial=0) / 2)) < 2:
        return None
    each = max(len(ordered) // (int(count) + 1), 1)
    low, high = ordered[:each].mean(), ordered[-each:].mean()
    step = (high - low) / count
    numbers = np.rint(exact := (places - low) / step)
    if np.abs(exact - numbers).max() > _OFF_GRID:
        return None
    return float(low), float(step), numbers.astype(np.intp)


def propagate_plane(scan: NearFieldScan, distance_m: float) -> NearFieldScan:
    """The scan that the same probe would give `distance_m` further from the antenna.

    It needs no probe pattern, and one polarisation will do. A negative distance goes inwards.
    """
    if (plane := find_plane(scan.poses)) is None:
        raise InputError(f"{scan.origin or 'the scan'} is not a regular plane")
    moved = [
        plane.moved(scan.readings[:, index], hertz, distance_m)
        for index, hertz in enumerate(scan.frequencies_hz)
    ]
    poses = replace(scan.poses, positions_m=scan.poses.positions_m + distance_m * plane.frame[:, 2])
    return replace(scan, readings=np.stack(moved, axis=1), poses=poses)
