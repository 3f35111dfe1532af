"""Cuts that each have their own angles, as from a turntable that never stops, on common ones."""

from dataclasses import replace
from typing import Any

import numpy as np

from hil.arrays import Complexes, Floats, Integers
from hil.errors import warn
from hil.formats.tables.headings import ANGLES
from hil.formats.tables.samples import Samples, index_values

_STEPS_DEG = np.array([0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 2.5, 5, 10, 15, 30])
_FEWEST_READINGS = 8
# In typical steps. Nothing is made up across a wider gap.
_WIDEST_GAP = 3.5


def on_common_angles(samples: Samples) -> Samples:
    """The samples as they are, unless their cuts are read at unequal, irregular angles."""
    names = [name for name in ANGLES if name in samples.coordinates]
    if samples.is_plain or all(_starts_evenly(samples.coordinates[name]) for name in names):
        return samples
    gathered = {name: _gathered(samples.coordinates[name]) for name in names}
    if moved := max(np.abs(gathered[n] - samples.coordinates[n]).max() for n in names):
        note = f"Angles that were read back are moved to their steps, by up to {moved:.2g}°."
        coordinates = samples.coordinates | gathered
        samples = replace(samples, coordinates=coordinates, notes=(*samples.notes, note))
    swept = max(names, key=lambda name: len(index_values(samples.coordinates[name])[1]))
    angles, cuts = samples.coordinates[swept], _cut_numbers(samples, swept)
    counts = np.bincount(cuts)
    if counts.min() < _FEWEST_READINGS or len(index_values(angles)[1]) < 1.5 * counts.max():
        return samples
    rows: list[Any] = np.split(np.argsort(cuts, kind="stable"), np.cumsum(counts)[:-1])
    steps = [np.diff(np.unique(angles[own])) for own in rows]
    if any(len(step) < 2 for step in steps):
        return samples
    is_rings = len(names) > 1 and all(np.ptp(step) < 0.02 * step.max() for step in steps)
    if is_rings:  # fewer readings towards the poles, which need no common angles
        return samples
    return _interpolated(samples, swept, rows, float(np.median(np.concatenate(steps))))


def _starts_evenly(angles: Floats) -> bool:
    """Whether the first rows lie on equal steps, which spares a large grid all other work."""
    steps = np.diff(np.unique(angles[:50_000]))
    return len(steps) == 0 or (len(angles) > 50_000 and bool(np.ptp(steps) < 1e-6))


def _gathered(angles: Floats) -> Floats:
    """Angles that scatter closely about a few steps, at those steps."""
    codes, distinct = index_values(angles)
    ordered = np.sort(distinct)
    gaps = np.diff(ordered)
    if len(gaps) < 4:
        return angles
    starts = np.append(0, np.flatnonzero(gaps > gaps.max() / 4) + 1)
    ends = np.append(starts[1:], len(ordered)) - 1
    centers, width = (ordered[starts] + ordered[ends]) / 2, (ordered[ends] - ordered[starts]).max()
    spacing = np.diff(centers)
    is_even = len(starts) > 2 and np.ptp(spacing) < 0.2 * spacing.min()
    if not is_even or np.mean(ends > starts) < 0.5 or not 1e-5 < width < 0.1 * spacing.min():
        return angles
    neat = np.round(centers * 2) / 2
    centers = neat if np.abs(neat - centers).max() <= width else centers
    return np.asarray(centers[np.searchsorted(ordered[starts], distinct, "right") - 1][codes])


def _cut_numbers(samples: Samples, swept: str) -> Integers:
    cuts = np.zeros(len(samples.values), np.int64)
    for name, values in samples.coordinates.items():
        if name != swept:
            codes, distinct = index_values(values)
            cuts = index_values(cuts * len(distinct) + codes)[0].astype(np.int64)
    return cuts


def _interpolated(samples: Samples, swept: str, rows: list[Integers], typical: float) -> Samples:
    angles = samples.coordinates[swept]
    step = float(_STEPS_DEG[1.05 * typical > _STEPS_DEG].max(initial=_STEPS_DEG[0]))
    is_turn = all(np.ptp(angles[own]) > 360 - _WIDEST_GAP * typical for own in rows)
    first = np.ceil(max(angles[own].min() for own in rows) / step - 1e-9)
    last = np.floor(min(angles[own].max() for own in rows) / step + 1e-9)
    if is_turn:
        first = np.round(angles.min() / step)
        last = first + round(360 / step) - 1
    if last - first < 2:
        return samples
    grid = step * np.arange(first, last + 1)
    values = [
        _along_cut(angles[own], samples.values[own], grid, is_turn, _WIDEST_GAP * typical)
        for own in rows
    ]
    sources = np.repeat([own[0] for own in rows], len(grid))
    coordinates = {name: column[sources] for name, column in samples.coordinates.items()}
    text = (
        f"each cut has its own angles, about {typical:.2g}° apart; all are interpolated to steps "
        f"of {step:g}° in {swept}"
    )
    warn(f"{samples.origin}: {text}")
    return replace(
        samples,
        coordinates=coordinates | {swept: np.tile(grid, len(rows))},
        values=np.concatenate(values),
        place=lambda row: samples.place(int(sources[row])),
        in_file_order=False,
        notes=(*samples.notes, f"E{text[1:]}."),
    )


def _along_cut(
    angles: Floats, values: Complexes, grid: Floats, is_turn: bool, widest: float
) -> Complexes:
    """By a curve that never overshoots. Where the phase turns fast, the level has its own."""
    from scipy.interpolate import PchipInterpolator

    usable = np.isfinite(values).all(axis=1)
    angles, values = angles[usable] % 360 if is_turn else angles[usable], values[usable]
    known, codes, counts = np.unique(angles, return_inverse=True, return_counts=True)
    if len(known) < 2:
        return np.full((len(grid), values.shape[1]), np.nan + 0j)
    means = np.zeros((len(known), 3, values.shape[1]))
    parts = np.stack([np.abs(values), values.real, values.imag], axis=1)
    np.add.at(means, codes, parts / counts[codes, None, None])
    if is_turn:
        known, grid = np.r_[known - 360, known, known + 360], grid % 360
        means = np.tile(means, (3, 1, 1))
    level, real, imaginary = np.moveaxis(
        PchipInterpolator(known, means, extrapolate=False)(grid), 1, 0
    )
    if np.median(np.abs(np.angle(values[1:] * values[:-1].conj()))) < np.radians(15):
        level = np.hypot(real, imaginary)
    above = np.searchsorted(known, grid).clip(1, len(known) - 1)
    level[(known[above] - known[above - 1] > widest) & ~np.isin(grid, known)] = np.nan
    return np.asarray(level * np.exp(1j * np.arctan2(imaginary, real)))
