"""Patterns that were read too near the antenna: their far field, or else why it cannot be had."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from hil.errors import InputError
from hil.patterns import EmbeddedPatterns
from hil.sphere.cuts import find_cuts
from hil.sphere.far_cut import WORST_ERROR_DB, far_field_cut
from hil.sphere.waves import SphericalWaves, degree_for_radius, fit_waves
from hil.sphere.waves.sampling import ACCURACY_DB
from hil.units import SPEED_OF_LIGHT_M_S, wavenumber

_NEAREST_WAVELENGTHS = 3
# A grid that resolves only this much is still far better transformed than left alone.
_COARSE_DB = -30.0


def antenna_radius_m(patterns: EmbeddedPatterns, stated_m: float | None) -> float | None:
    """The stated radius, but no less than the positions with half-wave elements there."""
    quarter_m = SPEED_OF_LIGHT_M_S / patterns.frequencies_hz[0] / 4
    if patterns.positions_m is None or math.isnan(quarter_m):
        return stated_m
    reach_m = float(np.linalg.norm(patterns.positions_m, axis=1).max())
    return stated_m if stated_m and stated_m >= reach_m else math.hypot(reach_m, quarter_m)


def far_field_begins_m(radius_m: float, frequency_hz: float) -> float:
    """2D²/λ, or a few wavelengths for a small antenna."""
    wavelength_m = SPEED_OF_LIGHT_M_S / frequency_hz
    return max(2 * (2 * radius_m) ** 2 / wavelength_m, _NEAREST_WAVELENGTHS * wavelength_m)


@dataclass(frozen=True, eq=False)
class Carried:
    """What became of patterns that were read too near.

    Attributes:
        patterns: the far field in the same directions, or else the samples as they were.
        doubt: what is not the far field, and why; empty if all of it is.
        again: the same transform, for other rows of such samples; None if there was none.
    """

    patterns: EmbeddedPatterns
    doubt: str
    again: Callable[[EmbeddedPatterns], EmbeddedPatterns] | None = None


def carry_to_far_field(
    samples: EmbeddedPatterns,
    band_hz: ArrayLike,
    positions_m: ArrayLike | None = None,
    *,
    transform: bool = True,
    always: bool = False,
) -> Carried | None:
    """None unless the probe is known to be too near somewhere in `band_hz`, or `always`.

    `positions_m` are those of all elements, where some were not measured.
    """
    distance_m, ends_hz = samples.distance_m, (float(np.min(band_hz)), float(np.max(band_hz)))
    if distance_m is None or math.isnan(ends_hz[1]):
        return None
    radius_m = antenna_radius_m(samples, samples.radius_m)
    needed_m = max(far_field_begins_m(radius_m or _shown_m(samples), hertz) for hertz in ends_hz)
    if distance_m >= needed_m and not always:
        return None
    near = f"The probe was at {distance_m:g} m, and the far field begins at "
    near += f"{needed_m:.3g} m." if radius_m else "a greater distance."
    wrong = f"{near} Gains, directivities, sidelobes and nulls hold at the probe only, because"
    if not transform:
        return _noted(Carried(samples, f"{wrong} they are not transformed."))
    if (waves := fitted_sphere(samples, distance_m, radius_m, ends_hz[1])) is not None:
        refit = partial(fit_waves, degree=waves.degree, distance_m=distance_m, quiet=True)
        done = f"{near} Spherical waves carry the patterns there."
        return Carried(_far(waves, done), "", lambda other: _far(refit(other), done))
    centres = samples.positions_m if positions_m is None else positions_m
    try:
        cut = far_field_cut(samples, distance_m, centres)
    except InputError as error:
        return _noted(Carried(samples, f"{wrong} {error}."))
    doubt = ""
    if missed := int(np.sum(~cut.holds)):
        cure = "move the probe out, or measure the whole sphere"
        if cut.holds.mean() > 0.5:
            cure = "it is largest at the scan's edges, so scan beyond the angles that you need"
        doubt = (
            f"{near} The patterns are carried there, but {missed} of {len(cut.holds)} directions "
            f"keep an error of {WORST_ERROR_DB:.0f} to {cut.error_db.max():.0f} dB; {cure}."
        )
    notes = (*samples.notes, doubt or f"{near} Weighted sums of the samples carry them there.")
    return Carried(
        replace(cut.patterns, notes=notes),
        doubt,
        lambda other: far_field_cut(other, distance_m, centres).patterns,
    )


def _noted(carried: Carried) -> Carried:
    notes = (*carried.patterns.notes, carried.doubt)
    return replace(carried, patterns=replace(carried.patterns, notes=tuple(dict.fromkeys(notes))))


def fitted_sphere(
    samples: EmbeddedPatterns,
    distance_m: float,
    radius_m: float | None,
    highest_hz: float,
    accuracies_db: Sequence[float] = (ACCURACY_DB, _COARSE_DB),
) -> SphericalWaves | None:
    """The waves of a whole sphere at the first of these accuracies that its steps allow."""
    for accuracy_db in accuracies_db if samples.covers_sphere else ():
        with suppress(InputError):
            degree = None
            if radius_m:
                degree = degree_for_radius(radius_m, highest_hz, accuracy_db, distance_m)
            waves = fit_waves(
                samples, degree=degree, accuracy_db=accuracy_db, distance_m=distance_m, quiet=True
            )
            if waves.quality.spectrum_ends and waves.quality.residual_db.max() < _COARSE_DB / 1.5:
                return waves
    return None


def _far(waves: SphericalWaves, note: str) -> EmbeddedPatterns:
    samples = waves.samples
    field = waves.field_at(samples.theta_deg, samples.phi_deg, quiet=True)
    return replace(samples, field=field, notes=(*samples.notes, note), distance_m=None)


def _shown_m(samples: EmbeddedPatterns) -> float:
    """The least radius that would make some port's field change as fast as it does along cuts."""
    top = int(np.argmax(samples.frequencies_hz))
    change, power = np.zeros((2, samples.ports))
    for cut in find_cuts(samples):
        angles_deg, index = cut.samples(samples)
        # The unit vectors turn over at the pole, where the angle changes its sign.
        signs = np.where(cut.polar & (angles_deg < 0), -1, 1)[:, None]
        field = samples.field[:, top, index] * signs
        slopes = np.diff(field, axis=1) / np.radians(np.diff(angles_deg))[:, None]
        change += np.sum(np.abs(slopes) ** 2, axis=(1, 2))
        power += np.sum(np.abs(field) ** 2, axis=(1, 2))
    live = power > power.max() / 100
    slope = np.sqrt(np.max(change[live] / power[live], initial=0))
    return float(np.sqrt(2) * slope / wavenumber(samples.frequencies_hz[top]))
