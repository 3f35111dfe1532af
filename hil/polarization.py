"""Polarisation components of a (θ̂, φ̂) field."""

from typing import TYPE_CHECKING, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from hil.arrays import Complexes
from hil.errors import InputError, argument

if TYPE_CHECKING:
    from hil.patterns import EmbeddedPatterns

Polarization = Literal["theta", "phi", "ludwig3-x", "ludwig3-y", "rhcp", "lhcp"]
POLARIZATIONS: tuple[Polarization, ...] = get_args(Polarization)
# With z pointing up, as antenna ranges name them.
UPRIGHT = {"vertical": "theta", "horizontal": "phi"}


def polarization_vector(polarization: str, phi_deg: ArrayLike) -> Complexes:
    """The unit vector (..., 2) of a polarisation in the (θ̂, φ̂) basis.

    RHCP is (θ̂ − jφ̂)/√2 (IEEE). The Ludwig-3 vectors are x̂ and ŷ on the +z axis.
    ``vertical`` is θ̂ and ``horizontal`` φ̂.
    """
    polarization = UPRIGHT.get(polarization, polarization)
    phi = np.radians(phi_deg)
    one, half = np.ones_like(phi), np.sqrt(0.5)
    vectors = {
        "theta": (one, 0 * one),
        "phi": (0 * one, one),
        "ludwig3-x": (np.cos(phi), -np.sin(phi)),
        "ludwig3-y": (np.sin(phi), np.cos(phi)),
        "rhcp": (half * one, -1j * half * one),
        "lhcp": (half * one, 1j * half * one),
    }
    if polarization not in vectors:
        names = ", ".join([*POLARIZATIONS, *UPRIGHT])
        raise InputError(f"unknown polarization {polarization!r}; use {names}")
    return np.stack(vectors[polarization], axis=-1).astype(complex)


def component(field: Complexes, polarization: str, phi_deg: ArrayLike) -> Complexes:
    """The part (..., directions) of `field` (..., directions, 2) in one polarisation."""
    return np.asarray(np.sum(field * polarization_vector(polarization, phi_deg).conj(), axis=-1))


def available_polarizations(patterns: "EmbeddedPatterns") -> tuple[str, ...]:
    """The named polarisations that can be formed from the data."""
    if patterns.components == "both":
        return ("theta", "phi") if patterns.phase == "none" else POLARIZATIONS
    return (patterns.components,) if patterns.components in ("theta", "phi") else ()


def require_polarization(patterns: "EmbeddedPatterns", polarization: str) -> None:
    """Refuse a polarisation that is unknown, or that the data does not hold."""
    usable = ("best", *available_polarizations(patterns))
    if polarization not in ("best", *POLARIZATIONS, *UPRIGHT):
        raise InputError(f"unknown polarization {polarization!r}; use {', '.join(usable)}")
    if UPRIGHT.get(polarization, polarization) not in usable:
        raise InputError(
            f"{patterns.origin or 'patterns'}: {polarization} cannot be formed from what the data "
            f"holds; set {argument('polarization')} to {' or '.join(usable)}"
        )


def as_responses(field: Complexes, polarization: str, phi_deg: ArrayLike) -> Complexes:
    """(directions, components, ports) from (ports, directions, 2); ``best`` keeps both."""
    if polarization != "best":
        field = component(field, polarization, phi_deg)[..., None]
    return np.moveaxis(field, 0, -1)
