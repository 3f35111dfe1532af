"""A pattern between its samples: band-limited on the whole sphere, by splines elsewhere."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from hil.arrays import Booleans, Complexes, Floats
from hil.errors import InputError
from hil.patterns import EmbeddedPatterns
from hil.sphere.directions import fold_directions, pair_directions, unit_vectors
from hil.sphere.plan import PLANS, Plan, plan_of, position_phase
from hil.sphere.spectrum import highest_order, pole_sign, ring_grid
from hil.sphere.stencils import cut_stencils, patch_stencil, sphere_stencil

# From θ and φ to fields (any, directions, 2), and which directions are inside the data.
Sampler = Callable[[Floats, Floats], tuple[Complexes, Booleans]]

_BLOCK_VALUES = 1_000_000
_LEFT_OUT = 1e-16


def interpolate_field(
    patterns: EmbeddedPatterns, theta_deg: ArrayLike, phi_deg: ArrayLike
) -> Complexes:
    """The field (ports, frequencies, directions, 2); the angles are broadcast and flattened.

    Samples come back exactly. With a negative θ the components are continuous through the pole.
    Raises `InputError` for a direction outside what was measured.
    """
    field, known = field_where_known(patterns, theta_deg, phi_deg)
    if not known.all():
        theta, phi = (angles[~known][0] for angles in pair_directions(theta_deg, phi_deg))
        closeness = unit_vectors(patterns.theta_deg, patterns.phi_deg)[0]
        nearest = np.argmax(closeness @ unit_vectors(theta, phi)[0])
        raise InputError(
            f"{patterns.origin or 'patterns'}: θ = {theta:g}°, φ = {phi:g}° is outside the "
            f"directions that the data covers; the nearest is "
            f"θ = {patterns.theta_deg[nearest]:g}°, φ = {patterns.phi_deg[nearest]:g}°"
        )
    return field


def field_where_known(
    patterns: EmbeddedPatterns, theta_deg: ArrayLike, phi_deg: ArrayLike
) -> tuple[Complexes, Booleans]:
    """As `interpolate_field`, with zero outside the data; and which directions are inside."""
    theta, phi, sign = fold_directions(*pair_directions(theta_deg, phi_deg))
    keys, wanted = patterns.theta_deg + 1j * patterns.phi_deg, theta + 1j * phi
    order = np.argsort(keys, kind="stable")
    sample = order[np.searchsorted(keys[order], wanted).clip(max=len(keys) - 1)]
    below = patterns.ground_plane & (theta > 90)
    known = (keys[sample] == wanted) & ~below
    field = np.zeros((*patterns.field.shape[:2], len(theta), 2), complex)
    field[:, :, known] = patterns.field[:, :, sample[known]]
    known |= below
    if len(rest := np.flatnonzero(~known)):
        for index in range(len(patterns.frequencies_hz)):
            values, known[rest] = between_samples(patterns, index, theta[rest], phi[rest])
            field[:, index, rest] = values
    _turn_poles(patterns, field, known, theta, phi)
    if pole_sign(patterns) < 0:
        field *= sign[:, None]
    return field, known


def array_sampler(patterns: EmbeddedPatterns, weights: Complexes) -> Sampler:
    """The fields of excitations `weights` (beams, ports), at the one frequency of `patterns`."""
    plan = plan_of(patterns)
    if plan.centers is None and patterns.phase == "absolute" and len(weights) < patterns.ports:
        # The grid holds the sums as well as it holds the ports, and there are fewer of them.
        field = np.tensordot(weights, patterns.field, 1)
        sums = replace(patterns, field=field, port_names=(), positions_m=None, s_parameters=None)
        PLANS[sums] = {0: replace(plan, field=field[:, 0])}
        return port_sampler(sums)
    return weighted(port_sampler(patterns), weights)


def port_sampler(patterns: EmbeddedPatterns) -> Sampler:
    """The ports' fields, at the one frequency of `patterns`."""

    def sample(theta_deg: Floats, phi_deg: Floats) -> tuple[Complexes, Booleans]:
        field, known = field_where_known(patterns, theta_deg, phi_deg)
        return field[:, 0], known

    return sample


def weighted(ports: Sampler, weights: Complexes) -> Sampler:
    """The sums of `ports` with `weights` (beams, ports), taken in blocks of directions."""

    def sample(theta_deg: Floats, phi_deg: Floats) -> tuple[Complexes, Booleans]:
        field = np.zeros((len(weights), len(theta_deg), 2), complex)
        known, order = np.zeros(len(theta_deg), bool), np.argsort(theta_deg, kind="stable")
        size = max(1, _BLOCK_VALUES // weights.shape[1])
        for start in range(0, len(order), size):
            part = order[start : start + size]
            own, known[part] = ports(theta_deg[part], phi_deg[part])
            field[:, part] = np.tensordot(weights, own, 1)
        return field, known

    return sample


def between_samples(
    patterns: EmbeddedPatterns, index: int, theta: Floats, phi: Floats
) -> tuple[Complexes, Booleans]:
    """The field (ports, directions, 2) at one frequency in folded directions, and where known."""
    plan = plan_of(patterns, index)
    field, centers = plan.field, plan.centers
    smooth, aligned = patterns.phase == "absolute", patterns.phase == "per-direction"
    values, known = _on_grid(patterns, plan, theta, phi)
    rest, directions = np.flatnonzero(~known), (patterns.theta_deg, patterns.phi_deg)
    cuts = cut_stencils(directions, theta[rest], phi[rest], pole_sign(patterns), smooth)
    for on_cut, samples, weights in cuts if len(rest) else ():
        cut = np.moveaxis(field[:, samples], 1, 0)
        if aligned:
            for direction, row in zip(rest[on_cut], weights, strict=True):
                values[direction] = _aligned_sum(row, cut)
        else:
            values[rest[on_cut]] = np.tensordot(weights, cut, 1)
        known[rest[on_cut]] = True
    values = np.moveaxis(values, 0, 1)
    if centers is not None:
        values *= position_phase(centers, theta, phi)
    return (np.abs(values) + 0j if patterns.phase == "none" else values), known


def _on_grid(
    patterns: EmbeddedPatterns, plan: Plan, theta: Floats, phi: Floats
) -> tuple[Complexes, Booleans]:
    """Values (directions, ports, 2) where the data is a grid over an area."""
    values, smooth = (
        np.zeros((len(theta), patterns.ports, 2), complex),
        patterns.phase == "absolute",
    )
    if patterns.grid is None or min(patterns.grid.index.shape) < 3:
        return values, np.zeros(len(theta), bool)
    rings = ring_grid(patterns)
    if plan.whole:
        if not plan.series[0] and patterns.ground_plane and 90 in rings.theta_deg:
            rings = rings.upper_half()  # a real ground leaves a kink at the horizon
        along_theta, along_phi = (
            highest_order(plan.shares[axis], _LEFT_OUT) if series and plan.shares else None
            for axis, series in enumerate(plan.series)
        )
        stencil = sphere_stencil(rings, theta, phi, (along_theta, along_phi), smooth)
    else:
        stencil = patch_stencil(rings, theta, phi, smooth)
    if patterns.phase == "per-direction":
        flat = rings.samples(plan.field, slice(None), slice(None)).reshape(-1, patterns.ports, 2)
        for direction in np.flatnonzero(stencil.inside).tolist():
            values[direction] = _aligned_sum(stencil.weights(direction).ravel(), flat)
    else:
        values = stencil.apply(rings, plan.field)
        values[~stencil.inside] = 0
    return values, stencil.inside


def _aligned_sum(weights: Floats, samples: Complexes) -> Complexes:
    """Σ w·sample, for samples (…, ports, 2) that each have a phase reference of their own."""
    used = np.abs(weights) > 1e-7
    weights, samples = weights[used], samples[used]
    overlap = weights * np.tensordot(samples.conj(), samples[np.argmax(np.abs(weights))], 2)
    return np.tensordot(weights * np.exp(1j * np.angle(overlap * np.sign(weights))), samples, 1)


def _turn_poles(
    patterns: EmbeddedPatterns, field: Complexes, known: Booleans, theta: Floats, phi: Floats
) -> None:
    """A pole is one direction: a sample there serves for any φ, in that φ's unit vectors."""
    for pole, handedness in ((0, 1), (180, -1)):
        wanted, samples = ~known & (theta == pole), np.flatnonzero(patterns.theta_deg == pole)
        if not wanted.any() or len(samples) == 0:
            continue
        sample = patterns.field[:, :, samples[:1]]
        if patterns.components == "total":
            field[:, :, wanted], known[wanted] = sample, True
        elif patterns.components == "both" and patterns.phase != "none":
            turn = handedness * np.radians(phi[wanted] - patterns.phi_deg[samples[0]])[:, None]
            across = sample[..., ::-1] * [1, -1]
            field[:, :, wanted] = np.cos(turn) * sample + np.sin(turn) * across
            known[wanted] = True
