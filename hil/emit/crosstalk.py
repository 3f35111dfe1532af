"""Crosstalk: how much the modes' field profiles overlap along the receive aperture."""

import numpy as np
from numpy.typing import ArrayLike

from hil.arrays import Complexes, Floats, frozen_array
from hil.emit.modes import Modes
from hil.emit.scene import Scene
from hil.emit.solver import MEMORY_GB, TOLERANCE, CylinderSolver
from hil.errors import argument
from hil.units import SPEED_OF_LIGHT_M_S

_SAMPLES_A_WAVELENGTH = 32
_SAMPLES = (64, 20_000)


def mode_crosstalk(modes: Modes, aperture: ArrayLike) -> Floats:
    """|f_mᴴ f_n| / ‖f_m‖ ‖f_n‖, (modes, modes), where f_m is mode m's field on the aperture.

    `aperture` is the (points, transmitters) channel to points spread evenly over it. At the
    modes' own receivers alone the overlap is zero by construction. Li et al. 2023 print such a
    matrix (eq. 22) without defining it; this definition is ours.
    """
    shape = ("points", len(modes.transmit_modes))
    matrix = frozen_array("aperture", aperture, complex, shape)
    profiles = matrix @ modes.transmit_modes
    lengths = np.linalg.norm(profiles, axis=0)
    # A mode with no field has no profile: what is left of it is rounding.
    profiles = profiles / np.where(lengths > 1e-12 * lengths.max(), lengths, np.inf)
    crosstalk: Floats = np.abs(profiles.conj().T @ profiles)
    np.fill_diagonal(crosstalk, 1)
    return crosstalk


def describe_crosstalk(crosstalk: Floats | None, available_modes: int) -> str:
    """The largest crosstalk in a sentence, or why there is no figure."""
    if crosstalk is None:
        return (
            "Crosstalk is zero at the receivers by construction. Along the aperture it needs a "
            f"scene with receivers on a line, or more receivers than {argument('receivers')} uses."
        )
    if len(crosstalk) == 1:
        return "One mode has no crosstalk."

    def largest(count: int) -> str:
        between = np.triu(crosstalk[:count, :count], 1) - np.tri(count)
        first, second = np.unravel_index(between.argmax(), between.shape)
        return f"{between.max():.3f} (modes {first + 1} and {second + 1})"

    text = "Crosstalk, the overlap of two modes' fields along the receive aperture, is at most "
    overall = largest(len(crosstalk))
    if available_modes > 1 and (available := largest(available_modes)) != overall:
        text += f"{available} among the available modes, and among all "
    return f"{text}{overall}."


def aperture_points(scene: Scene, frequency_hz: float) -> Floats | None:
    """Even samples (points, 2) between the outermost receivers, if they stand on one line."""
    receivers = np.array(scene.receivers_m)
    if not scene.is_planar or len(receivers) < 2:
        return None
    _, spread, axes = np.linalg.svd(receivers - receivers.mean(axis=0), full_matrices=False)
    if spread[1] > 1e-3 * spread[0]:
        return None
    along = receivers @ axes[0]
    start, stop = receivers[sorted([along.argmin(), along.argmax()])]
    wavelengths = np.linalg.norm(stop - start) * frequency_hz / SPEED_OF_LIGHT_M_S
    count = int(np.clip(wavelengths * _SAMPLES_A_WAVELENGTH, *_SAMPLES))
    return np.asarray(start + (np.arange(count)[:, None] + 0.5) / count * (stop - start))


def aperture_channel(
    scene: Scene, frequency_hz: float, *, tolerance: float = TOLERANCE, memory_gb: float = MEMORY_GB
) -> Complexes | None:
    """The channel to `aperture_points`; None if there are none, or a source stands among them."""
    points = aperture_points(scene, frequency_hz)
    if points is None:
        return None
    sources = np.array(scene.transmitters_m)
    if np.linalg.norm(points[:, None] - sources, axis=-1).min() < np.hypot(*points[1] - points[0]):
        return None
    solver = CylinderSolver(scene.cylinders, frequency_hz, tolerance=tolerance, memory_gb=memory_gb)
    solver.refine(sources, scene.receivers_m)
    field = solver.field(sources, np.eye(len(sources)), points)
    return field if np.isfinite(field).all() else None
