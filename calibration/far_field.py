"""From samples to the far field on a fine grid, through spherical waves."""

from dataclasses import dataclass

import numpy as np

from hil.arrays import Complexes, Floats
from hil.errors import InputError, argument
from hil.patterns import EmbeddedPatterns
from hil.sphere.directions import sphere_directions
from hil.sphere.waves import SphericalWaves, degree_for_radius, fit_waves
from hil.sphere.waves.sampling import ACCURACY_DB, grid_step_deg
from hil.units import amplitude_db

_MOST_GRID_VALUES = 20_000_000


@dataclass(frozen=True)
class WaveFit:
    """How to fit: one `degree` for the whole band, or with None the highest that is resolved."""

    degree: int | None
    accuracy_db: float
    distance_m: float
    step_deg: float | None = None

    def waves(self, samples: EmbeddedPatterns) -> SphericalWaves:
        """The expansion of samples at the probe's distance."""
        return fit_waves(
            samples,
            degree=self.degree,
            accuracy_db=self.accuracy_db,
            distance_m=self.distance_m,
            quiet=True,
        )

    def directions(self, waves: SphericalWaves) -> tuple[Floats, Floats]:
        """A grid that is fine enough for peaks, wherever the waves can be evaluated."""
        theta, phi = sphere_directions(self.step_deg or grid_step_deg(waves.degree))
        low, high = 0.0, 180.0
        if waves.blocked is not None and not waves.blocked.can_be_filled:
            low, high = waves.blocked.seen_theta_deg
        kept = (low <= theta) & (theta <= (90 if waves.samples.ground_plane else high))
        return theta[kept], phi[kept]

    def far_field(self, waves: SphericalWaves) -> EmbeddedPatterns:
        """The far-field patterns in those `directions`."""
        return waves.patterns(*self.directions(waves), quiet=True)


def require_grid_size(step_deg: float | None, ports: int, frequencies: int) -> None:
    """Refuse a step under 1° that would take gigabytes and minutes, before the fit is made."""
    if step_deg is None or step_deg >= 1:
        return
    values = ports * frequencies * 2 * round(180 * 360 / step_deg**2)
    if values > _MOST_GRID_VALUES:
        raise InputError(
            f"{argument('step_deg', step_deg)} makes {values:,} values, and the limit is "
            f"{_MOST_GRID_VALUES:,}; give a larger step, or one {argument('frequency_hz')}"
        )


def choose_fit(
    radius_m: float | None,
    distance_m: float,
    highest_hz: float,
    step_deg: float | None = None,
    accuracy_db: float = ACCURACY_DB,
) -> WaveFit:
    """The fit for an antenna of this radius, or with None for any that the samples resolve."""
    degree = radius_m and degree_for_radius(radius_m, highest_hz, accuracy_db, distance_m)
    return WaveFit(int(degree) if degree else None, accuracy_db, distance_m, step_deg)


def fit_doubts(waves: SphericalWaves, check_error_db: float | None = None) -> dict[str, str]:
    """What is wrong with a fit, by kind."""
    doubts, quality = {}, waves.quality
    if not quality.sound:
        kind = "residual" if quality.spectrum_ends else "spectrum"
        doubts[kind] = f"In the fit up to degree {waves.degree}, {quality}."
    elif check_error_db is not None and check_error_db > quality.accuracy_db:
        doubts["checks"] = (
            f"Fresh directions differ from the fit by {check_error_db:.1f} dB, not the "
            f"{quality.accuracy_db:g} dB asked for."
        )
    if waves.blocked is not None:
        doubts["blocked"] = f"A sector is missing: {waves.blocked}."
    return doubts


def check_error_db(
    waves: SphericalWaves, field: Complexes, theta_deg: Floats, phi_deg: Floats
) -> float:
    """How far fresh samples (ports, frequencies, directions, 2) are from the fit, at the most,
    relative to the strongest port's peak at each frequency."""
    fitted = waves.field_at(theta_deg, phi_deg, waves.distance_m, quiet=True)
    errors, peaks = (
        np.linalg.norm(part, axis=-1).max(axis=(0, 2))
        for part in (field - fitted, waves.samples.field)
    )
    return float(amplitude_db(np.max(errors / np.maximum(peaks, 1e-300), initial=1e-15)))
