"""Embedded patterns from long-form samples."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hil.arrays import Complexes, Floats
from hil.errors import InputError, argument, warn
from hil.formats.grids import ends_within_a_sweep
from hil.formats.options import ReadOptions
from hil.formats.pieces import from_basis
from hil.formats.tables.headings import ANGLES, parse_heading
from hil.formats.tables.pivot import Axis, pivot
from hil.formats.tables.samples import Samples, index_values
from hil.formats.tables.values import BASES
from hil.patterns import EmbeddedPatterns
from hil.sphere.directions import ANGLE_DECIMALS
from hil.units import format_frequency

_SHORT_NAMES = {"v": "vertical", "h": "horizontal", "t": "theta", "p": "phi", "x": "cross"}
_ASSUMED = {
    ("vertical", "horizontal"): (("theta", "phi"), "Vertical is taken as θ̂ and horizontal as φ̂."),
    ("co", "cross"): (("ludwig3-x", "ludwig3-y"), "Co-polar is taken as Ludwig-3 x."),
}


def to_directions(
    coordinates: Mapping[str, NDArray[Any]], origin: str
) -> tuple[Floats, Floats, list[str]]:
    """θ and φ from whichever angles there are, with notes on what was assumed."""
    given = [name for name in ANGLES if name in coordinates]
    polar = [name for name in given if name in ("theta", "elevation")]
    around = [name for name in given if name not in polar]
    if not given or len(polar) > 1 or len(around) > 1 or ("angle" in given and polar):
        raise InputError(
            f"{origin}: its angles ({', '.join(given) or 'none'}) do not fix a direction; "
            f"name them with {argument('columns', {'theta': 'HEADING'})} and "
            f"{argument('columns', {'phi': 'HEADING'})}"
        )
    notes = []
    if not polar:
        phi = coordinates[around[0]]
        return np.full(len(phi), 90.0), phi, [f"The {around[0]} is taken as φ on the cut θ = 90°."]
    theta = coordinates[polar[0]]
    if polar == ["elevation"]:
        theta = 90 - theta
        notes.append("θ is taken as 90° − elevation.")
    if not around:
        return theta, np.zeros(len(theta)), [*notes, "The cut is taken at φ = 0°."]
    return theta, coordinates[around[0]], notes


def to_theta_phi(
    values: Complexes, names: Sequence[str], phi_deg: Floats, has_phase: bool, origin: str
) -> tuple[Complexes, str, list[str]]:
    """A field (..., directions, 2) from named components, what it holds, and notes."""
    if len(names) == 1:
        field = np.zeros((*values.shape[:-1], 2), complex)
        field[..., int(names[0] == "phi")] = values[..., 0]
        if names[0] == "total" and has_phase:
            return field, "unknown", []
        return field, names[0] if names[0] in ("theta", "phi", "total") else "unknown", []
    basis = next((pair for pair in BASES if sorted(pair) == sorted(names)), None)
    if basis is None:
        raise InputError(
            f"{origin}: the polarisations {', '.join(map(repr, names))} are not a known pair; "
            f"use {', '.join('/'.join(pair) for pair in BASES)}"
        )
    values = values if tuple(names) == basis else values[..., ::-1]
    basis, note = _ASSUMED.get(basis, (basis, ""))
    if not has_phase and basis != ("theta", "phi"):
        total = np.linalg.norm(values, axis=-1, keepdims=True) * np.array([1 + 0j, 0])
        return total, "total", ["Without phase, only the two components' total is used."]
    return from_basis(values, basis, phi_deg), "both", [note] if note else []


def _polarization_name(label: str) -> str:
    heading = parse_heading(f"value {label}")
    return _SHORT_NAMES.get(label.lower()) or (heading.component if heading else "") or label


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
    theta, phi, notes = to_directions(samples.coordinates, samples.origin)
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
    components = [
        name or _polarization_name(str(p))
        for p in polarizations.labels
        for name in samples.components
    ]
    if components == [""] and not samples.has_phase and samples.scale != "relative":
        components = ["total"]
    field, held, more = to_theta_phi(
        values, components, angles.imag, samples.has_phase, samples.origin
    )
    if phase == "per-direction":
        more.append("The ports share a phase reference only within one direction.")
    details = {"scale": samples.scale, "components": held, **samples.details, "phase": phase}
    by_port, by_frequency = ports.order(), frequencies.order()
    if any((np.diff(order) < 0).any() for order in (by_port, by_frequency)):
        field = field[np.ix_(by_port, by_frequency)]
    try:
        return EmbeddedPatterns.from_samples(
            np.abs(field) if phase == "none" else field,
            frequencies.labels[by_frequency],
            angles.real,
            angles.imag,
            port_names=tuple(names[n] for n in by_port),
            origin=samples.origin,
            notes=(*notes, *more),
            **details,
        )
    except InputError as error:
        raise InputError(f"{samples.origin}: {error}") from None


def _warn_of_holes_in_grid(origin: str, angles: Complexes) -> None:
    angles = angles[angles.real % 180 != 0]
    thetas, phis = index_values(angles.real)[1], index_values(angles.imag)[1]
    if 0.9 * len(thetas) * len(phis) < len(angles) < len(thetas) * len(phis):
        absent = np.setdiff1d((thetas[:, None] + 1j * phis).ravel(), angles)
        warn(
            f"{origin}: its grid lacks {len(absent)} directions, the first at "
            f"θ = {absent[0].real:g}°, φ = {absent[0].imag:g}°"
        )
