"""Free-space channels from Green's functions (Li et al. 2023, eqs. 2-4), for exp(+jωt)."""

import numpy as np
from numpy.typing import ArrayLike

from hil.arrays import Floats, frozen_array
from hil.channel import Channel
from hil.emit.cylinders import check_distinct, check_separate
from hil.errors import InputError
from hil.units import parse_frequency, wavenumber


def scalar_channel(
    transmitters_m: ArrayLike, receivers_m: ArrayLike, frequency_hz: float | str
) -> Channel:
    """exp(−jkr) / 4πr, in 1/m, between isotropic points given as (count, 3) arrays.

    The matrix is (1, receivers, transmitters)::

        scalar_channel([(0, 0, 0)], [(0, 0, 1), (0, 0.1, 1)], 2.4e9).matrix
    """
    transmitters, receivers = _points(transmitters_m, receivers_m)
    distance = np.linalg.norm(receivers[:, None] - transmitters, axis=-1)
    k = wavenumber(parse_frequency(frequency_hz))
    return Channel.from_matrix(
        np.exp(-1j * k * distance) / (4 * np.pi * distance),
        frequency_hz,
        receivers_m=receivers,
        transmitters_m=transmitters,
        noise_rms=np.zeros(1),
        origin="the scalar Green's function",
    )


def dyadic_channel(
    transmitters_m: ArrayLike,
    receivers_m: ArrayLike,
    frequency_hz: float | str,
    polarizations: str = "xyz",
) -> Channel:
    """(I + ∇∇/k²) exp(−jkr) / 4πr, in 1/m, between short dipoles, near field included.

    Each point of the (count, 3) arrays has one port for each axis in `polarizations`, so the
    ports run point 1 x, point 1 y, point 1 z, point 2 x, and so on.
    """
    transmitters, receivers = _points(transmitters_m, receivers_m)
    axes = polarization_axes(polarizations)
    offset = receivers[:, None] - transmitters
    distance = np.linalg.norm(offset, axis=-1)[..., None, None]
    unit = offset[..., axes] / distance[..., 0]
    kr = wavenumber(parse_frequency(frequency_hz)) * distance
    near = 1j / kr + 1 / kr**2
    radial = unit[..., :, None] * unit[..., None, :]
    dyad = (1 - near) * np.eye(len(axes)) - (1 - 3 * near) * radial
    dyad *= np.exp(-1j * kr) / (4 * np.pi * distance)
    return Channel.from_matrix(
        dyad.transpose(0, 2, 1, 3).reshape(len(receivers) * len(axes), -1),
        frequency_hz,
        receivers_m=np.repeat(receivers, len(axes), axis=0),
        transmitters_m=np.repeat(transmitters, len(axes), axis=0),
        noise_rms=np.zeros(1),
        origin="the dyadic Green's function",
    )


def polarization_axes(polarizations: str) -> list[int]:
    """``"xz"`` → [0, 2]."""
    axes = ["xyz".find(letter) for letter in polarizations.lower()]
    if not axes or -1 in axes or len(set(axes)) < len(axes):
        raise InputError(f"polarizations {polarizations!r} must be some of x, y and z, like 'xy'")
    return axes


def _points(transmitters_m: ArrayLike, receivers_m: ArrayLike) -> tuple[Floats, Floats]:
    transmitters = frozen_array("transmitters_m", transmitters_m, float, ("transmitters", 3))
    receivers = frozen_array("receivers_m", receivers_m, float, ("receivers", 3))
    check_distinct("transmitter", transmitters)
    check_distinct("receiver", receivers)
    check_separate(transmitters, receivers)
    return transmitters, receivers
