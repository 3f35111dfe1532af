"""The far field from cuts that were taken too near an array.

A weighted sum of readings at several angles is a far-field reading, if the probe's spherical waves
add to one plane wave wherever the array has currents. A cut can do that only within its own plane,
so the array must be small across that plane, as a line array is.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from hil.arrays import Booleans, Floats
from hil.errors import InputError
from hil.patterns import EmbeddedPatterns
from hil.sphere.directions import unit_vectors
from hil.sphere.point_sources import element_fields
from hil.units import amplitude_db, wavenumber

WORST_ERROR_DB = -30.0
_USEFUL_DB = -22.0
_MOST_DIRECTIONS = 1500
_MEASURED = {"both": [0, 1], "theta": [0], "phi": [1]}
# The noise that the weights allow for, relative to one element's field.
_NOISE = 1e-2


@dataclass(frozen=True, eq=False)
class FarCut:
    """The far field in the directions that were measured.

    Attributes:
        error_db: (frequencies, directions), the rms error that the geometry leaves in one
            element's field. It is large near the ends of a cut that is not a full circle.
        near_error_db: the same for the samples as they were taken.
    """

    patterns: EmbeddedPatterns
    error_db: Floats
    near_error_db: Floats

    @property
    def holds(self) -> Booleans:
        """(directions,), where the result is the far field at every frequency."""
        return np.asarray((self.error_db <= WORST_ERROR_DB).all(axis=0))


def far_field_cut(
    patterns: EmbeddedPatterns, distance_m: float, positions_m: ArrayLike | None = None
) -> FarCut:
    """Transform one or more cuts, read by an ideal probe `distance_m` from the origin.

    `positions_m` (count, 3) are the centres of elements about half a wavelength in size, by
    default those of the ports. Raises `InputError`, with the cause, unless the error is under
    −22 dB in at least half of the directions.
    """
    centres = _centres(patterns, distance_m, positions_m)
    parts, count = _MEASURED[patterns.components], len(patterns.theta_deg)
    outward, *across = unit_vectors(patterns.theta_deg, patterns.phi_deg)
    outward, along = np.tile(outward, (len(parts), 1)), np.concatenate([across[p] for p in parts])
    field, errors = patterns.field.copy(), []
    for index, hertz in enumerate(patterns.frequencies_hz):
        near, far = (
            element_fields(centres, outward, along, at, wavenumber(hertz)).reshape(len(along), -1)
            / np.sqrt(len(centres))
            for at in (distance_m, np.inf)
        )
        left, values, right = np.linalg.svd(near, full_matrices=False)
        outputs = far @ right.conj().T * (values / (values**2 + _NOISE**2))
        samples = field[:, index][..., parts].transpose(2, 1, 0).reshape(len(along), -1)
        summed = (outputs @ (left.conj().T @ samples)).reshape(len(parts), count, -1)
        field[:, index, :, parts] = summed.swapaxes(1, 2)
        misses = np.linalg.norm([outputs * values @ right - far, near - far], axis=-1)
        errors.append(amplitude_db(misses.reshape(2, len(parts), count).max(axis=1)))
    cut = FarCut(replace(patterns, field=field, distance_m=None), *np.swapaxes(errors, 0, 1))
    if np.median(cut.error_db.max(axis=0)) > _USEFUL_DB:
        raise InputError(
            f"a transform would leave an error of {np.median(cut.error_db.max(axis=0)):.0f} dB: "
            "the scan is too short or too coarse, or the array too large across its plane; "
            "measure a full circle or the whole sphere, in finer steps"
        )
    return cut


def _centres(
    patterns: EmbeddedPatterns, distance_m: float, positions_m: ArrayLike | None
) -> Floats:
    """The elements' centres and their images, once the data is known to allow a transform."""
    given = patterns.positions_m if positions_m is None else positions_m
    if patterns.phase != "absolute" or patterns.components not in _MEASURED:
        raise InputError("a transform needs the phase and a known polarisation")
    if np.isnan(patterns.frequencies_hz).any():
        raise InputError("a transform needs the frequency")
    if len(patterns.theta_deg) > _MOST_DIRECTIONS:
        raise InputError(
            f"a transform of over {_MOST_DIRECTIONS} directions needs the whole sphere, in both "
            "polarisations and fine steps"
        )
    if given is None:
        raise InputError(
            "a transform needs the elements' positions, or the whole sphere in fine steps"
        )
    centres = np.asarray(given, float)
    if centres.ndim != 2 or centres.shape[1] != 3 or not np.isfinite(centres).all():
        raise InputError("a transform needs x, y and z for each element")
    reach_m = np.linalg.norm(centres, axis=1).max()
    if not distance_m > reach_m + np.pi / wavenumber(patterns.frequencies_hz.min()):
        raise InputError(f"a probe {distance_m:g} m from the origin is among the array's elements")
    return np.concatenate([centres, centres * [1, 1, -1]]) if patterns.ground_plane else centres
