"""Bring a measured field into the model's scale and phase, or say why that cannot be done."""

import numpy as np

from hil.arrays import Complexes, Floats
from hil.errors import InputError, argument, warn
from hil.holography.against_measurement import (
    LEAST_RESEMBLANCE,
    HologramComparison,
    correlation,
    has_phase,
)
from hil.holography.design import Direction
from hil.holography.lobes import BEAM_RADIUS, FLANK_RADIUS, LOBE_RADIUS, near_any
from hil.units import wavenumber

# Phases that agree with the model so much less than the magnitudes do have another origin.
_LEAST_COHERENCE = 0.8
# A cancelling wave this far out of phase lowers its lobe by 6 dB at best.
_DOUBTFUL_TURN_DEG = 30
_MOST_SAMPLES, _MOST_CELLS, _NOISE = 400, 1500, 1e-3


def measured_excess(comparison: HologramComparison, lobe: Direction, cosines: Floats) -> Complexes:
    """The measured field beyond the prediction (points, 2) at `cosines` about `lobe`, in the
    model's scale. Between samples it is the field of the least aperture error that fits them."""
    aperture, design = comparison.hologram.aperture, comparison.hologram.design
    distances = np.linalg.norm(comparison.cosines - lobe.cosines, axis=1) / design.resolution
    if distances.min() > LOBE_RADIUS:
        raise InputError(
            f"nothing was measured near θ = {lobe.theta_deg:g}°, φ = {lobe.phi_deg:g}°; "
            "measure there, or choose a measured direction"
        )
    near = np.flatnonzero(distances <= FLANK_RADIUS)
    near = near[np.argsort(distances[near])][:: len(near) // _MOST_SAMPLES + 1]
    excess = comparison.field[near] / _scale(comparison, lobe.cosines) - comparison.predicted[near]
    stride = len(aperture.rows) // _MOST_CELLS + 1
    cells = wavenumber(design.frequency_hz) * np.stack([aperture.x_m, aperture.y_m])[:, ::stride]
    known, wanted = (np.exp(1j * points @ cells) for points in (comparison.cosines[near], cosines))
    overlaps = known @ known.conj().T + _NOISE * cells.shape[1] * np.eye(len(near))
    return np.asarray(wanted @ (known.conj().T @ np.linalg.solve(overlaps, excess)))


def _scale(comparison: HologramComparison, lobe: Floats) -> complex:
    """The one complex factor from the model to the measurement, fitted on the beams' cores, and
    checked for use at the direction cosines `lobe`."""
    design, origin = comparison.hologram.design, comparison.measured.origin or "the measurement"
    if not has_phase(comparison.measured):
        raise InputError(
            f"{origin} has no phase from direction to direction, so the cancelling wave's phase "
            "cannot be found; measure with phase, or cancel the predicted sidelobe"
        )
    if comparison.magnitude_correlation < LEAST_RESEMBLANCE:
        raise InputError(
            f"{origin} does not resemble this design's pattern (correlation "
            f"{comparison.magnitude_correlation:.2f}); check the design file and the board's axes"
        )
    beams = np.array([beam.cosines for beam in design.beams])
    coherence, offset = correlation(comparison.predicted, comparison.field), _offset(comparison)
    cure = (
        f"if the feed was not at the centre of rotation, give {argument('feed_position_m')} as x, "
        "y and z in metres "
        f"(the data suggests a further x = {offset[0]:z.3f}, y = {offset[1]:z.3f})"
    )
    if coherence < _LEAST_COHERENCE * comparison.magnitude_correlation:
        raise InputError(
            f"{origin}: the phases do not follow the model (correlation {coherence:.2f}); {cure}"
        )
    turn = np.degrees(wavenumber(design.frequency_hz) * np.abs((lobe - beams) @ offset).min())
    if turn > _DOUBTFUL_TURN_DEG:
        warn(f"{origin}: the sidelobe's phase may be {turn:.0f}° out; {cure}")
    core = near_any(comparison.cosines, beams, BEAM_RADIUS * design.resolution)
    predicted, field = comparison.predicted[core], comparison.field[core]
    return complex(np.vdot(predicted, field) / np.vdot(predicted, predicted))


def _offset(comparison: HologramComparison) -> Floats:
    """The shift in the board's plane that best lines up the measured and predicted phases."""
    design = comparison.hologram.design
    shifts = np.linspace(-1.5, 1.5, 151) * design.radius_m
    products = np.sum(comparison.predicted.conj() * comparison.field, axis=1)
    strong = np.argsort(-np.abs(products))[:4000]
    phases = (
        wavenumber(design.frequency_hz) * comparison.cosines[strong].T[:, None] * shifts[:, None]
    )
    along_x, along_y = np.exp(-1j * phases)
    fit = np.abs((along_x * products[strong]) @ along_y.T)
    # One cut leaves the shift across it open; take the smallest.
    fit *= 1 - 1e-6 * np.hypot(shifts, shifts[:, None]) / design.radius_m
    return shifts[list(np.unravel_index(np.argmax(fit), fit.shape))]
