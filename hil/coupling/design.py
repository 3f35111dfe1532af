"""The excitation that serves an objective best, with coupling counted."""

from dataclasses import replace
from typing import Literal, get_args

import numpy as np

from hil.arrays import Complexes
from hil.coupling.beam import TYPICAL_ERRORS, Beam, WeightErrors, prepare_patterns, score
from hil.coupling.constraints import BeamConstraints
from hil.coupling.field_coupling import fit_field_coupling
from hil.coupling.isolated import IsolatedElement, electrical_positions, uncoupled_field
from hil.coupling.matrices import embedded_efficiency, source_name
from hil.coupling.responses import mask_responses, responses
from hil.coupling.synthesis import Problem, best_ratio, synthesize
from hil.errors import InputError, argument, warn
from hil.excitation import Excitation
from hil.patterns import EmbeddedPatterns
from hil.polarization import as_responses
from hil.sphere.directions import unit_vectors
from hil.units import amplitude_db, power_db

Objective = Literal["steer", "max-gain", "max-directivity", "robust"]
OBJECTIVES: tuple[Objective, ...] = get_args(Objective)

# Fields this far below the strongest are rounding errors.
_NO_FIELD = 1e-9


def design_beam(
    patterns: EmbeddedPatterns,
    theta_deg: float,
    phi_deg: float,
    objective: str = "max-directivity",
    *,
    frequency_hz: float | str | None = None,
    polarization: str = "best",
    constraints: BeamConstraints | None = None,
    errors: WeightErrors = TYPICAL_ERRORS,
    isolated_element: IsolatedElement | None = None,
    max_condition: float = 1e6,
) -> Beam:
    """The best excitation towards one direction, with its strongest weight equal to 1.

    With e the ports' fields in that direction, the objectives are ``steer``, exp(−jk r̂·rₙ);
    ``max-gain``, e*; ``max-directivity``, B⁻¹e*; and ``robust``, (B + σ² diag B)⁻¹e*, with σ²
    from `errors`. ``best`` polarisation maximises the whole field.

    An `isolated_element` takes the route through C, which puts CᴴZC for B and so also works
    from one cut. A matrix whose condition number passes `max_condition` is regularised, with a
    warning. Raises `InputError` when the data cannot serve or the constraints cannot be met.
    """
    if objective not in OBJECTIVES:
        raise InputError(f"unknown objective {objective!r}; use {', '.join(OBJECTIVES)}")
    if not 1 <= max_condition <= 1e14:
        raise InputError(f"{argument('max_condition')} must be from 1 to 1e14")
    patterns, power = prepare_patterns(patterns, frequency_hz, polarization)
    direction, limits = (theta_deg, phi_deg), constraints or BeamConstraints()
    look = target = responses(patterns, theta_deg, phi_deg, polarization)[0]
    if np.abs(look).max() <= _NO_FIELD * np.abs(patterns.field).max():
        what = "" if polarization == "best" else f" in {polarization} polarisation"
        raise InputError(
            f"{source_name(patterns)}: no port radiates{what} towards θ = {theta_deg:g}°, "
            f"φ = {phi_deg:g}°; choose another direction or polarisation"
        )
    fit = None if isolated_element is None else fit_field_coupling(patterns, isolated_element)
    if fit is not None and isolated_element is not None:
        theta, phi = np.array([theta_deg], float), np.array([phi_deg], float)
        uncoupled = uncoupled_field(patterns, isolated_element, theta, phi)
        target = as_responses(uncoupled, polarization, phi)[0] @ fit.matrix

    regularized = False
    if objective == "steer":
        positions = electrical_positions(patterns, "steer")
        weights = np.exp(-1j * positions @ unit_vectors(*direction)[0])
        # Under constraints, stay as near to these weights as can be.
        cost = 1.0001 * np.eye(patterns.ports) - np.outer(weights, weights.conj()) / patterns.ports
    else:
        cost = _cost(patterns, objective, power if fit is None else fit.power_matrix, errors)
        cost, regularized = _regularize(cost, max_condition, source_name(patterns))
        weights = best_ratio(target, cost)

    regions = [responses(patterns, n.theta_deg, n.phi_deg, polarization) for n in limits.nulls]
    regions += [mask_responses(patterns, mask, direction, polarization) for mask in limits.masks]
    if limits != BeamConstraints():
        if limits.min_efficiency is not None:
            embedded_efficiency(patterns)  # refuses, with the reason, if it cannot be had
        try:
            weights = synthesize(Problem(look, cost, power, regions, limits))
        except InputError as error:
            raise InputError(f"{source_name(patterns)}: {error}") from None

    excitation = Excitation(weights, patterns.port_names).normalized()
    beam = score(patterns, power, excitation, objective, direction, polarization, errors)
    peaks = [np.linalg.norm(region @ weights, axis=1).max() for region in regions]
    levels = [float(amplitude_db(peak / np.linalg.norm(look @ weights))) for peak in peaks]
    predicted = None
    if fit is not None:
        radiated = np.vdot(weights, fit.power_matrix @ weights).real
        predicted = float(power_db(np.linalg.norm(target @ weights) ** 2 / radiated))
    return replace(
        beam,
        regularized=regularized,
        null_db=tuple(levels[: len(limits.nulls)]),
        sidelobe_db=tuple(levels[len(limits.nulls) :]),
        field_coupling=fit,
        model_directivity_dbi=predicted,
    )


def _cost(
    patterns: EmbeddedPatterns, objective: str, power: Complexes | None, errors: WeightErrors
) -> Complexes:
    """M, such that the objective is |eᵀa|² / aᴴMa."""
    if objective == "max-gain":
        return np.eye(patterns.ports, dtype=complex)
    if power is None:
        try:
            patterns.sphere_weights()
        except InputError as error:
            raise InputError(
                f"{error}; {objective} needs it, so use max-gain, or for the route through C "
                f"give {argument('isolated_element')} and {argument('elements')}"
            ) from None
    assert power is not None
    return power + errors.variance * np.diag(power.diagonal()) if objective == "robust" else power


def _regularize(cost: Complexes, max_condition: float, name: str) -> tuple[Complexes, bool]:
    """Raise the eigenvalues that lie more than `max_condition` below the largest to that floor."""
    values, vectors = np.linalg.eigh(cost)
    floor = values[-1] / max_condition
    if values[0] >= floor:
        return cost, False
    warn(
        f"{name}: the power matrix is ill-conditioned (condition number "
        f"{np.linalg.cond(cost):.2g}) and was regularised to {max_condition:.2g}: some "
        "excitations radiate next to nothing. Look for a dead or repeated port, or use robust"
    )
    return (vectors * np.maximum(values, floor)) @ vectors.conj().T, True
