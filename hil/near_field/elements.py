"""Each element's excitation, from an array's far field.

The field is taken as g(r̂) Σ aₙ exp(+jk r̂·rₙ), with one smooth and unknown element pattern g. A
cone of directions cannot fix every aₙ, so the few that differ most from the intended are freed
one by one, and the others are read from what is then left. One by one, a dead row or tile passes
for every second element reversed, so a second fit starts from all the elements at once.
"""

import numpy as np

from hil.arrays import Complexes, Floats
from hil.size_limits import check_values
from hil.units import amplitude_db

_ROUNDS = 4
# Of its tolerance. An element that is freed for less would take on its neighbours' differences.
_FREED = 0.85
_EDGE_ALLOWANCE = 1.4
# An element that is meant to be this weak is judged against this share of the strongest.
_WEAKEST = 0.2
# Shares of an element's excitation: what coupling adds to any, and what the model cannot tell.
_COUPLED, _LEAST_NOISE = 0.05, 0.02


def element_ratios(
    field: Complexes,
    outward: Floats,
    frame: Floats,
    places_rad: Floats,
    intended: Complexes,
    tolerances: Floats,
) -> tuple[Complexes, float]:
    """Each element's excitation over the intended one, and the rms left unexplained in dB.

    `field` (directions, components) is seen along `outward` (directions, 3). `frame` has the
    aperture's normal as its last column, and `places_rad` (elements, 3) is k·r.
    """
    check_values("the elements' fit", len(outward), len(intended), 4)
    steering = np.exp(1j * outward @ places_rad.T)
    u, v, w = (outward @ frame).T
    # More shapes would let g move a beam, or stand in for an element.
    shapes = np.stack([u**0, u, v, w, u * v, u**2 - v**2, w**2], axis=1)
    scale = np.maximum(np.abs(intended), _WEAKEST * np.abs(intended).max())
    reference = scale * np.exp(1j * np.angle(intended))

    def fit(start: Complexes) -> tuple[Complexes, float]:
        freed = np.flatnonzero(np.abs(start) >= _FREED * scale * tolerances).tolist()
        excitation = intended.astype(complex)
        excitation[freed] += start[freed]
        while True:
            for _ in range(_ROUNDS):
                design = shapes * (steering @ excitation)[:, None]
                pattern = shapes @ np.linalg.lstsq(design, field, rcond=1e-4)[0]
                power = np.sum(np.abs(pattern) ** 2, axis=1)
                matched = np.sum(pattern.conj() * field, axis=1)
                own = steering[:, freed]
                gram = own.conj().T @ (power[:, None] * own)
                left = matched - power * (steering @ excitation)
                excitation[freed] += np.linalg.lstsq(gram, own.conj().T @ left, rcond=1e-3)[0]
            left = matched - power * (steering @ excitation)
            errors = (left.conj() @ steering).conj() / power.sum()
            open_errors = np.abs(errors) / (scale * tolerances)
            open_errors[freed] = 0
            if open_errors.max() < _FREED or len(freed) >= len(intended) // 3:
                break
            freed.append(int(np.argmax(np.abs(errors) * (open_errors >= _FREED))))
        residual = field - pattern * (steering @ excitation)[:, None]
        ratios = 1 + (excitation + errors - intended) / reference
        return ratios, float(amplitude_db(np.linalg.norm(residual) / np.linalg.norm(field)))

    ratios, left_db = fit(np.zeros(len(intended), complex))
    if np.count_nonzero(np.abs(ratios - 1) > tolerances) < 2:
        return ratios, left_db
    # A pattern that is odd in u or v moves the whole array, and so hides a dead row on its edge.
    centred = np.delete(shapes, (1, 2), axis=1)
    other, other_db = fit(_joint_errors(field, steering, centred, intended, scale))
    # Fitting better is not enough: with coupling, large errors that cancel in the cone do so too.
    smaller = np.linalg.norm(other - 1) < np.linalg.norm(ratios - 1)
    if other_db < left_db and smaller:
        return other, other_db
    return ratios, left_db


def _joint_errors(
    field: Complexes, steering: Complexes, shapes: Floats, intended: Complexes, scale: Floats
) -> Complexes:
    """Every element's difference from the intended, by sparse Bayesian learning: each has a
    variance of its own, which the data shrinks for sound elements."""
    errors, variances = np.zeros(len(intended), complex), scale**2 / 4
    for _ in range(2 * _ROUNDS):
        design = shapes * (steering @ (intended + errors))[:, None]
        inverse = np.linalg.pinv(design, 1e-4)
        pattern = shapes @ (inverse @ field)
        residual = field - design @ (inverse @ field)
        power = np.sum(np.abs(pattern) ** 2, axis=1)
        gram = steering.conj().T @ (power[:, None] * steering)
        # What a change of the element pattern could do as well tells nothing of the elements.
        for one in pattern.T:
            gram -= ((design.conj().T * one) @ steering).conj().T @ ((inverse * one) @ steering)
        seen = steering.conj().T @ np.sum(pattern.conj() * residual, axis=1) + gram @ errors
        unexplained = max(float(np.linalg.norm(residual) / np.linalg.norm(field)), _LEAST_NOISE)
        noise = unexplained**2 * np.mean(scale**2) * power.sum()
        for _ in range(2):
            covariance = np.linalg.inv(gram / noise + np.diag(1 / variances))
            errors = covariance @ seen / noise
            known = np.maximum(1 - covariance.diagonal().real / variances, 1e-3)
            variances = np.clip(np.abs(errors) ** 2 / known, (_COUPLED * scale) ** 2, 4 * scale**2)
    return errors


def element_tolerances(layout_m: Floats, tolerance: float) -> Floats:
    """More for an element on the edge, which couples to fewer neighbours than the others do."""
    from scipy.spatial import KDTree

    tree = KDTree(layout_m)
    reach_m = 1.5 * np.median(tree.query(layout_m, 2)[0][:, 1])
    neighbours = tree.query_ball_point(layout_m, min(reach_m, 1e9), return_length=True)
    return np.where(neighbours < neighbours.max(), _EDGE_ALLOWANCE, 1.0) * tolerance
