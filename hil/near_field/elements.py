"""Each element's excitation, from an array's far field.

The field is taken as g(r̂) Σ aₙ exp(+jk r̂·rₙ), with one smooth and unknown element pattern g. A
cone of directions cannot fix every aₙ, so the few that differ most from the intended are freed
one by one, and the others are read from what is then left.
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
    excitation, freed = intended.astype(complex), list[int]()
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
    reference = scale * np.exp(1j * np.angle(intended))
    ratios = 1 + (excitation + errors - intended) / reference
    return ratios, float(amplitude_db(np.linalg.norm(residual) / np.linalg.norm(field)))


def element_tolerances(layout_m: Floats, tolerance: float) -> Floats:
    """More for an element on the edge, which couples to fewer neighbours than the others do."""
    from scipy.spatial import KDTree

    tree = KDTree(layout_m)
    reach_m = 1.5 * np.median(tree.query(layout_m, 2)[0][:, 1])
    neighbours = tree.query_ball_point(layout_m, min(reach_m, 1e9), return_length=True)
    return np.where(neighbours < neighbours.max(), _EDGE_ALLOWANCE, 1.0) * tolerance
