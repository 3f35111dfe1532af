"""What a probe at a finite distance, and the far field, receive from an array's elements."""

import math
from itertools import product

import numpy as np

from hil.arrays import Complexes, Floats

# An element's currents are its centre's, and this share of them a quarter wavelength around it.
_SHARES = np.array([1, *[0.2] * 14])
_CORNERS = np.array(list(product([-1, 1], repeat=3))) / np.sqrt(3)
_AROUND_RAD = np.pi / 2 * np.concatenate([np.zeros((1, 3)), np.eye(3), -np.eye(3), _CORNERS])


def element_fields(
    centres_m: Floats, outward: Floats, along: Floats, distance_m: float, wavenumber: float
) -> Complexes:
    """The field (readings, elements, 45) of currents that can make any small element's pattern.

    An ideal probe stands at `distance_m` times `outward` (readings, 3), polarised `along`
    (readings, 3). The field is multiplied by r·exp(+jkr), so `math.inf` gives the far field, in
    which each element's 45 entries have a norm of 1.
    """
    sources_m = (centres_m[:, None] + _AROUND_RAD / wavenumber).reshape(-1, 3)
    fields = _received(sources_m, outward, along, distance_m, wavenumber)
    fields = fields.reshape(len(outward), len(centres_m), -1, 3)
    shares = _SHARES[:, None] / np.linalg.norm(_SHARES)
    return np.asarray(fields * shares).reshape(*fields.shape[:2], -1)


def own_curvature(outward: Floats, distance_m: float, wavenumber: float) -> Complexes:
    """(45,), the phases that an element's own extent adds at a probe towards `outward` (3,)."""
    across = np.sum(np.cross(_AROUND_RAD, outward) ** 2, axis=1)
    return np.asarray(np.exp(-0.5j * across / (wavenumber * distance_m)).repeat(3))


def _received(
    sources_m: Floats, outward: Floats, along: Floats, distance_m: float, wavenumber: float
) -> Complexes:
    """(readings, sources, 3), of unit currents along x, y and z."""
    if math.isinf(distance_m):
        return np.asarray(
            np.exp(1j * wavenumber * outward @ sources_m.T)[..., None] * along[:, None]
        )
    rays = distance_m * outward[:, None] - sources_m
    lengths = np.linalg.norm(rays, axis=-1, keepdims=True)
    rays, near = rays / lengths, 1 / (1j * wavenumber * lengths)
    radial = rays * np.sum(rays * along[:, None], axis=-1, keepdims=True)
    field = (1 + near + near**2) * along[:, None] - (1 + 3 * near + 3 * near**2) * radial
    return np.asarray(
        field * distance_m / lengths * np.exp(-1j * wavenumber * (lengths - distance_m))
    )
