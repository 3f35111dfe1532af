"""The isolated element, and its pattern moved to each position of an array."""

import math
from dataclasses import dataclass

import numpy as np

from hil.arrays import Complexes, Floats
from hil.coupling.matrices import gram_matrix, source_name
from hil.errors import InputError, argument
from hil.patterns import EmbeddedPatterns
from hil.sphere.directions import sphere_directions, unit_vectors
from hil.sphere.quadrature import sphere_weights
from hil.units import wavenumber


@dataclass(frozen=True)
class IsolatedDipole:
    """A thin, matched, lossless dipole with a sinusoidal current."""

    axis: tuple[float, float, float] = (0.0, 0.0, 1.0)
    length_wavelengths: float = 0.5

    def __post_init__(self) -> None:
        if np.shape(self.axis) != (3,) or not 0 < np.linalg.norm(self.axis) < math.inf:
            raise InputError("a dipole's axis must be three numbers, not all zero")
        if not 1e-3 <= self.length_wavelengths <= 1.5:
            raise InputError("a dipole's length must be from 0.001 to 1.5 wavelengths")


IsolatedElement = IsolatedDipole | EmbeddedPatterns
DIPOLES = {
    "dipole-x": IsolatedDipole((1.0, 0.0, 0.0)),
    "dipole-y": IsolatedDipole((0.0, 1.0, 0.0)),
    "dipole-z": IsolatedDipole((0.0, 0.0, 1.0)),
}


def electrical_positions(patterns: EmbeddedPatterns, purpose: str) -> Floats:
    """k·r (ports, 3) at the one frequency of `patterns`; `purpose` is for the refusal."""
    name = source_name(patterns)
    if patterns.positions_m is None:
        raise InputError(
            f"{name}: {purpose} needs the elements' positions; give {argument('elements')}, "
            "a CSV of port,x_m,y_m,z_m"
        )
    if np.isnan(patterns.frequencies_hz[0]):
        raise InputError(f"{name}: {purpose} needs the frequency; give {argument('frequency_hz')}")
    return wavenumber(patterns.frequencies_hz[0]) * patterns.positions_m


def uncoupled_field(
    patterns: EmbeddedPatterns, element: IsolatedElement, theta_deg: Floats, phi_deg: Floats
) -> Complexes:
    """A (ports, directions, 2): what the array of `patterns` would radiate without coupling."""
    positions = electrical_positions(patterns, "the field coupling matrix")
    radial = unit_vectors(theta_deg, phi_deg)[0]

    def moved(field: Complexes, offsets: Floats) -> Complexes:
        return np.asarray(np.exp(1j * offsets @ radial.T)[..., None] * field)

    if isinstance(element, IsolatedDipole):
        axis = np.divide(element.axis, np.linalg.norm(element.axis))
        length = element.length_wavelengths
        field = moved(_dipole_field(axis, length, theta_deg, phi_deg), positions)
        if patterns.ground_plane:
            image = _dipole_field(axis * [-1, -1, 1], length, theta_deg, phi_deg)
            field = (field + moved(image, positions * [1, 1, -1])) * (theta_deg <= 90)[:, None]
        return field
    own = _at_frequency(element, patterns)
    if own.positions_m is not None:
        positions = positions - wavenumber(patterns.frequencies_hz[0]) * own.positions_m
    if own.ground_plane:  # the height above the plane is part of the element's pattern
        positions = positions * [1, 1, 0]
    return moved(own.field_at(theta_deg, phi_deg)[0, 0], positions)


def impedance_coupling(patterns: EmbeddedPatterns, element: IsolatedElement) -> Complexes:
    """Z (ports, ports), the power matrix of the uncoupled array, at the one frequency."""
    positions = electrical_positions(patterns, "the impedance coupling matrix")
    reach = 2 * np.linalg.norm(positions - positions.mean(axis=0), axis=1).max()
    if isinstance(element, IsolatedDipole):
        grounded = patterns.ground_plane
        reach += 2 * np.pi * element.length_wavelengths + 2 * grounded * abs(positions[:, 2]).max()
    else:
        grounded = element.ground_plane
        reach += len(np.unique(element.theta_deg)) * (2 if grounded else 1)
    theta, phi = sphere_directions(90 / math.ceil(0.55 * reach + 8))
    weights = sphere_weights(theta, phi, ground_plane=grounded)
    return gram_matrix(uncoupled_field(patterns, element, theta, phi), weights)


def _at_frequency(element: EmbeddedPatterns, patterns: EmbeddedPatterns) -> EmbeddedPatterns:
    name = source_name(element)
    if element.ports != 1 or element.phase != "absolute":
        raise InputError(f"{name}: the isolated element must be one port's pattern, with phase")
    element.sphere_weights()
    if element.ground_plane != patterns.ground_plane:
        raise InputError(f"{name}: give the element and the array a ground plane, or neither")
    if len(element.frequencies_hz) == 1 and np.isnan(element.frequencies_hz[0]):
        return element
    return element.select_frequency(patterns.frequencies_hz[0])


def _dipole_field(axis: Floats, length: float, theta_deg: Floats, phi_deg: Floats) -> Complexes:
    def shape(cosine: Floats) -> Floats:
        # [cos(πL cos ψ) − cos πL] / sin²ψ as a product, which stays finite along the wire.
        return np.asarray(np.sinc(length * (1 + cosine) / 2) * np.sinc(length * (1 - cosine) / 2))

    nodes, weights = np.polynomial.legendre.leggauss(32)
    power = weights @ (shape(nodes) ** 2 * (1 - nodes**2)) / 2
    radial, *transverse = (vector @ axis for vector in unit_vectors(theta_deg, phi_deg))
    return np.asarray(-np.stack(transverse, -1) * shape(radial)[:, None] / np.sqrt(power), complex)
