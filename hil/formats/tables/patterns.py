"""Embedded patterns from long-form samples."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from hil.arrays import Complexes, Floats
from hil.errors import InputError, argument, warn
from hil.formats.grids import ends_within_a_sweep
from hil.formats.options import ReadOptions
from hil.formats.repeats import patterns_from_readings
from hil.formats.tables.directions import polarization_names, to_directions, to_theta_phi
from hil.formats.tables.pivot import Axis, pivot
from hil.formats.tables.ragged import on_common_angles
from hil.formats.tables.samples import Samples, index_values
from hil.patterns import EmbeddedPatterns
from hil.sphere.directions import ANGLE_DECIMALS
from hil.units import format_frequency


def _direction_axis(theta_deg: Floats, phi_deg: Floats) -> Axis:
    # Most tables repeat one list of directions, and then that list is all the work.
    starts = np.flatnonzero((theta_deg == theta_deg[0]) & (phi_deg == phi_deg[0]))
    if len(starts) > 1 and len(theta_deg) == len(starts) * starts[1]:
        thetas, phis = theta_deg.reshape(len(starts), -1), phi_deg.reshape(len(starts), -1)
        if (thetas == thetas[0]).all() and (phis == phis[0]).all():
            once = _direction_axis(thetas[0], phis[0])
            return Axis(np.tile(once.codes, len(starts)), once.labels)
    (rows, thetas), (columns, phis) = index_values(theta_deg), index_values(phi_deg)
    codes, pairs = index_values(rows.astype(np.int64) * len(phis) + columns)
    angles = np.round(thetas[pairs // len(phis)] + 1j * phis[pairs % len(phis)], ANGLE_DECIMALS)
    merged, labels = index_values(angles)
    return Axis(codes if len(labels) == len(angles) else merged[codes], labels)


def samples_to_patterns(samples: Samples, options: ReadOptions) -> EmbeddedPatterns:
    """Patterns in the directions that every port has at every frequency."""
    samples = on_common_angles(samples)
    theta, phi, notes = to_directions(samples.coordinates, samples.origin, options)
    ports, frequencies = Axis.of(samples, "port", 1.0), Axis.of(samples, "frequency", math.nan)
    directions, polarizations = _direction_axis(theta, phi), Axis.of(samples, "polarization", "")
    names = [f"{label:.0f}" if isinstance(label, float) else str(label) for label in ports.labels]
    phase = options.phase or samples.details.get("phase", "absolute")
    phase = phase if samples.has_phase else "none"

    def describe(index: Sequence[int]) -> str:
        angle, hertz = directions.labels[index[2]], frequencies.labels[index[1]]
        at = "" if math.isnan(hertz) else f" at {format_frequency(hertz)}"
        return f"port {names[index[0]]}{at}, θ = {angle.real:g}°, φ = {angle.imag:g}°"

    values, holes = pivot(
        samples,
        (ports, frequencies, directions, polarizations),
        describe,
        repeats="first" if phase == "per-direction" else "mean",
        allow_holes=not samples.is_plain,
    )
    angles, values = directions.labels, values.reshape(*values.shape[:3], -1)
    if samples.in_file_order and ends_within_a_sweep(angles.real, angles.imag):
        place = samples.place(len(theta) - 1)
        raise InputError(f"{place}: the last cut stops early; the file is cut short")
    if holes.any():
        complete = ~holes.any(axis=(0, 1, 3))
        gap = f"{describe(np.argwhere(holes)[0].tolist())} has no value"
        if complete.sum() <= len(angles) / 2:
            raise InputError(
                f"{samples.origin}: {gap}, and only {complete.sum()} of {len(angles)} directions "
                "are complete; every port and frequency needs the same directions"
            )
        warn(f"{samples.origin}: {gap}; {np.sum(~complete)} directions with gaps are left out")
        angles, values = angles[complete], values[:, :, complete]
    else:
        _warn_of_holes_in_grid(samples.origin, angles)
    labels = (
        polarization_names([str(label) for label in polarizations.labels], options, samples.origin)
        if "polarization" in samples.coordinates
        else [""]
    )
    held = [name or label for label in labels for name in samples.components]
    by_port, by_frequency = ports.order(), frequencies.order()
    if any((np.diff(order) < 0).any() for order in (by_port, by_frequency)):
        values = values[np.ix_(by_port, by_frequency)]
    return components_to_patterns(
        values,
        ["total"] if held == [""] and samples.is_gain and not samples.has_phase else held,
        (frequencies.labels[by_frequency], angles.real, angles.imag),
        samples.has_phase,
        **{"scale": samples.scale, **samples.details, "phase": phase},
        port_names=tuple(names[n] for n in by_port),
        origin=samples.origin,
        notes=(*notes, *samples.all_notes),
    )


def components_to_patterns(
    values: Complexes,
    names: Sequence[str],
    axes: tuple[Floats, Floats, Floats],
    has_phase: bool,
    **details: Any,
) -> EmbeddedPatterns:
    """Patterns from values (ports, frequencies, directions, components) over hertz, θ and φ."""
    if list(names) == [""] and not has_phase and details["scale"] != "relative":
        names = ["total"]
    if set(names) == {"vertical", "horizontal"} and not has_phase:
        _warn_of_two_cuts(details["origin"], values, *axes[1:])
    field, held, notes = to_theta_phi(values, names, axes[2], has_phase, details["origin"])
    if details["phase"] == "per-direction":
        notes.append("The ports share a phase reference only within one direction.")
    details = {"components": held, **details, "notes": (*details["notes"], *notes)}
    field = np.abs(field) + 0j if details["phase"] == "none" else np.require(field, complex, "W")
    return patterns_from_readings(field, *axes, **details)


def _warn_of_two_cuts(origin: str, values: Complexes, theta_deg: Floats, phi_deg: Floats) -> None:
    """Data sheets head the two principal cuts Horizontal and Vertical, and those share a peak."""
    if np.ptp(theta_deg) and np.ptp(phi_deg):
        return
    peaks = np.abs(values).max(axis=2)
    if np.allclose(peaks[..., 0], peaks[..., 1], rtol=0.06, atol=0):
        warn(
            f"{origin}: horizontal and vertical are read as two polarisations, whose powers add. "
            "Their peaks agree within 0.5 dB, as those of two cuts would; if they are cuts, pass "
            f"over one with {argument('columns', {'ignore': 'HEADING'})}"
        )


def _warn_of_holes_in_grid(origin: str, angles: Complexes) -> None:
    angles = angles[angles.real % 180 != 0]
    thetas, phis = index_values(angles.real)[1], index_values(angles.imag)[1]
    if 0.9 * len(thetas) * len(phis) < len(angles) < len(thetas) * len(phis):
        absent = np.setdiff1d((thetas[:, None] + 1j * phis).ravel(), angles)
        warn(
            f"{origin}: its grid lacks {len(absent)} directions, the first at "
            f"θ = {absent[0].real:g}°, φ = {absent[0].imag:g}°"
        )
