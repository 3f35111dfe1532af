"""Scans that look the same after a turn about z, and the small problems that they fall into."""

import numpy as np
from numpy import fft

from hil.arrays import Complexes, Floats, Integers
from hil.near_field.scan import Poses
from hil.near_field.solve import DenseSystem
from hil.sphere.waves.motion import axes_of

# In radians of phase and of turn: taking such a pose for its ring's own costs under −60 dB.
_TOLERANCE = 1e-3
_FEWEST_STEPS = 4


def find_rings(poses: Poses, wavenumber: float) -> Integers | None:
    """Indices (rings, steps): along a row, each pose is the first turned by one more step."""
    places = wavenumber * poses.positions_m
    on_axis = np.hypot(places[:, 0], places[:, 1]) < _TOLERANCE
    pointers = np.where(on_axis[:, None], poses.axes[..., 0], places)
    phi = np.degrees(np.arctan2(pointers[:, 1], pointers[:, 0]))
    back = axes_of(0 * phi, phi).mT
    shapes = np.concatenate([back @ places[..., None], back @ poses.axes[..., :2]], axis=2)
    group: Integers = np.zeros(len(poses), np.intp)
    for column in shapes.reshape(len(poses), -1).T:
        group = _split(group, column, _TOLERANCE)
    steps = int(np.gcd.reduce(np.bincount(group)))
    if steps < _FEWEST_STEPS:
        return None
    turns = (phi - phi[np.unique(group, return_index=True)[1]][group]) * steps / 360 + 0.01
    group, step = _split(group, turns % 1, 0.005), np.floor(turns).astype(int) % steps
    if (np.bincount(group) % steps).any():
        return None
    # Sorted by step, a ring that was measured twice has its repeats side by side.
    ordered = np.split(np.lexsort((step, group)), np.cumsum(np.bincount(group))[:-1])
    rings = np.concatenate([members.reshape(steps, -1).T for members in ordered])
    turned = axes_of(np.zeros(steps), np.arange(steps) * 360 / steps)
    frames = np.concatenate([places[..., None], poses.axes], axis=2)
    misses = frames[rings] - turned @ frames[rings[:, :1]]
    return rings if np.abs(misses).max() < 2 * _TOLERANCE else None


def _split(group: Integers, values: Floats, gap: float) -> Integers:
    """Divide each group wherever its sorted values jump by more than `gap`."""
    order = np.lexsort((values, group))
    starts = (np.diff(group[order]) > 0) | (np.diff(values[order]) > gap)
    divided = np.empty_like(group)
    divided[order] = np.concatenate([[0], np.cumsum(starts)])
    return divided


class RingSystem:
    """A wave of order m reads exp(+jmφ) times as much after a turn by φ. So an FFT along the rings
    leaves one problem for each order, or for the orders that too few steps cannot tell apart."""

    def __init__(self, first_rows: Complexes, orders: Integers, rings: Integers) -> None:
        steps = rings.shape[1]
        self.shape, self._rings = (rings.size, len(orders)), rings.T
        members = {int(m): np.flatnonzero(orders % steps == m) for m in np.unique(orders % steps)}
        self._blocks = [
            (m, own, DenseSystem(np.sqrt(steps) * first_rows[:, own])) for m, own in members.items()
        ]
        self.eigenvalues: Floats = np.concatenate([block.eigenvalues for *_, block in self._blocks])

    def _by_order(self, readings: Complexes) -> Complexes:
        return np.asarray(fft.fft(readings[self._rings], axis=0, norm="ortho"))

    def apply(self, unknowns: Complexes) -> Complexes:
        by_order = np.zeros((*self._rings.shape, unknowns.shape[1]), complex)
        for m, own, block in self._blocks:
            by_order[m] = block.apply(unknowns[own])
        readings = np.empty((self.shape[0], unknowns.shape[1]), complex)
        readings[self._rings] = fft.ifft(by_order, axis=0, norm="ortho")
        return readings

    def energies(self, readings: Complexes) -> Floats:
        by_order = self._by_order(readings)
        return np.concatenate([block.energies(by_order[m]) for m, _, block in self._blocks])

    def solve(self, readings: Complexes, damping: float) -> Complexes:
        by_order = self._by_order(readings)
        unknowns = np.empty((self.shape[1], readings.shape[1]), complex)
        for m, own, block in self._blocks:
            unknowns[own] = block.solve(by_order[m], damping)
        return unknowns
