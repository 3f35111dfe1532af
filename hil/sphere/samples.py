"""Bring field samples in any order and range of angles into one sorted, distinct set."""

import numpy as np

from hil.arrays import Complexes, Floats
from hil.sphere.directions import direction_keys, find_grid, fold_directions


def tidy_samples(
    field: Complexes, theta_deg: Floats, phi_deg: Floats, *, phase: str, components: str
) -> tuple[Complexes, Floats, Floats]:
    """Fold, sort and merge samples (ports, frequencies, directions, 2), and complete the poles."""
    theta, phi, sign = fold_directions(theta_deg, phi_deg)
    if phase != "none" and components in ("both", "theta", "phi") and (sign < 0).any():
        field = field * sign[:, None]
    field, theta, phi = _merge_repeats(field, theta, phi, phase)
    rotatable = phase != "none" and components == "both"
    return _complete_poles(field, theta, phi, rotatable, has_sign=phase != "none")


def _merge_repeats(
    field: Complexes, theta: Floats, phi: Floats, phase: str
) -> tuple[Complexes, Floats, Floats]:
    _, first, group, counts = np.unique(
        direction_keys(theta, phi), return_index=True, return_inverse=True, return_counts=True
    )
    if np.array_equal(first, np.arange(len(theta))):
        return field, theta, phi
    # In the order of memory, or numpy would first copy a transposed field.
    axes = np.argsort(np.negative(field.strides), kind="stable").tolist()
    merged = np.take(field.transpose(axes), first, axes.index(2)).transpose(np.argsort(axes))
    for sample in np.delete(np.arange(len(theta)), first):
        repeat = field[:, :, sample]
        if phase == "per-direction":
            # Repeats share no phase reference, so a plain mean could cancel them.
            overlap = np.sum(merged[:, :, group[sample]] * repeat.conj(), axis=(0, 2))
            repeat = repeat * np.exp(1j * np.angle(overlap))[:, None]
        merged[:, :, group[sample]] += repeat
    repeated = np.flatnonzero(counts > 1)
    merged[:, :, repeated] /= counts[repeated, None]
    return merged, theta[first], phi[first]


def _complete_poles(
    field: Complexes, theta: Floats, phi: Floats, rotatable: bool, has_sign: bool
) -> tuple[Complexes, Floats, Floats]:
    """A pole is one direction, so a sample there gives its components for every φ of the grid."""
    off_pole = (theta > 0) & (theta < 180)
    grid = find_grid(theta[off_pole], phi[off_pole]) if off_pole.any() else None
    if grid is None or len(grid.phi_deg) < 3 or find_grid(theta, phi) is not None:
        return field, theta, phi
    rows = [(field[:, :, off_pole], theta[off_pole], phi[off_pole])]
    for pole, handedness in ((0.0, 1), (180.0, -1)):
        known = np.flatnonzero(theta == pole)
        if len(known) == 0:
            continue
        turns = np.radians(grid.phi_deg[:, None] - phi[known])
        nearest = np.argmax(np.abs(np.cos(turns)) + 1e-9 * np.cos(turns), axis=1)
        turn = handedness * turns[np.arange(len(turns)), nearest]
        cos, sin = np.cos(turn), np.sin(turn)
        filled = field[:, :, known[nearest]]
        if rotatable:
            first, second = filled[..., 0], filled[..., 1]
            filled = np.stack([cos * first + sin * second, cos * second - sin * first], axis=-1)
        elif has_sign:
            if np.abs(sin).max() > 1e-6:  # one component cannot be turned into another basis
                return field, theta, phi
            filled = filled * cos[:, None]
        row = (filled, np.full(len(turn), pole), grid.phi_deg)
        rows.insert(0 if pole == 0 else len(rows), row)
    fields, thetas, phis = zip(*rows, strict=True)
    return np.concatenate(fields, axis=2), np.concatenate(thetas), np.concatenate(phis)
