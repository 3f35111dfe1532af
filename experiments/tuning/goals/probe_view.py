"""What the probe reads of each port, given the ports' far-field patterns."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Protocol

import numpy as np

from calibration.phase_center import shift_origin
from calibration.too_near import antenna_radius_m, fitted_sphere
from experiments.campaigns.probe import range_of
from experiments.tuning.geometry import Geometry, probe_vectors
from experiments.tuning.goals.base import Context, why_no_far_field
from experiments.tuning.places import Place
from hil.arrays import Complexes
from hil.errors import InputError
from hil.patterns import EmbeddedPatterns
from hil.sphere.directions import unit_vectors
from hil.sphere.interpolation import field_where_known
from hil.sphere.point_sources import element_fields
from hil.sphere.waves import SphericalWaves

_ACCURACIES_DB = (-60.0, -45.0, -30.0)
_MOST_SAMPLES = 750
_MEASURED = {"both": [0, 1], "theta": [0], "phi": [1]}
_NOISE = 1e-2


class ProbeView(Protocol):
    """Gives (places, ports), with NaN where the patterns do not reach."""

    def __call__(self, places: Sequence[Place], /) -> Complexes: ...


def along_probe(patterns: EmbeddedPatterns, places: Sequence[Place]) -> Complexes:
    """The patterns as they are, in each place's direction and polarisation."""
    field, known = field_where_known(patterns, *np.array([p.direction for p in places]).T)
    return np.asarray(np.where(known, _projected(field, places), np.nan).T)


def _projected(field: Complexes, places: Sequence[Place]) -> Complexes:
    slant = np.radians([place.slant_deg for place in places])
    return np.asarray(field[:, 0, :, 0] * np.cos(slant) + field[:, 0, :, 1] * np.sin(slant))


def at_distance(patterns: EmbeddedPatterns, context: Context) -> ProbeView:
    """The patterns carried in to the probe. An `InputError` says why they cannot be."""
    if patterns.distance_m is not None:
        raise InputError(
            f"{patterns.origin} was read at {patterns.distance_m:g} m, and is not the far field"
        )
    if patterns.phase != "absolute" or patterns.components not in _MEASURED:
        raise InputError(f"{patterns.origin} lacks one phase reference, or a known polarisation")
    geometry, distance_m = (
        context.geometry(patterns.positions_m),
        range_of(context.bench).distance_m,
    )
    if geometry is not None:
        if not geometry.has_room:
            raise InputError(why_no_far_field(geometry))
        assert patterns.positions_m is not None
        # The patterns' origin need not be the centre of rotation.
        if np.any(moved := np.mean(patterns.positions_m - geometry.positions_m, axis=0).round(4)):
            patterns = shift_origin(patterns, moved)
    radius_m = antenna_radius_m(patterns, context.bench.settings.array.radius_m)
    for radius in [radius_m] if radius_m else [distance_m / 2, None]:
        if waves := fitted_sphere(patterns, math.inf, radius, context.frequency_hz, _ACCURACIES_DB):
            return partial(_from_waves, waves, distance_m)
    if geometry is None:
        raise InputError(f"{why_no_far_field(None)}, and the patterns no finely sampled sphere")
    return _from_currents(patterns, geometry)


def _from_waves(waves: SphericalWaves, distance_m: float, places: Sequence[Place]) -> Complexes:
    theta_deg, phi_deg = np.array([place.direction for place in places]).T
    return _projected(waves.field_at(theta_deg, phi_deg, distance_m, quiet=True), places).T


def _from_currents(patterns: EmbeddedPatterns, geometry: Geometry) -> ProbeView:
    """Through currents on the elements that give the patterns."""
    kept = np.random.default_rng(0).permutation(len(patterns.theta_deg))[:_MOST_SAMPLES]
    parts = _MEASURED[patterns.components]
    outward, *across = unit_vectors(patterns.theta_deg[kept], patterns.phi_deg[kept])
    vectors = np.tile(outward, (len(parts), 1)), np.concatenate([across[part] for part in parts])
    far = element_fields(geometry.centres_m, *vectors, math.inf, geometry.wavenumber)
    samples = patterns.field[:, 0, kept][..., parts].T.reshape(len(far), -1)
    # What a cut cannot place across its plane is put on the port's own element.
    currents = np.zeros((*far.shape[1:], patterns.ports), complex)
    for port in range(patterns.ports):
        currents[port, :, port] = _ridge(far[:, port], samples[:, port], 0.1 * math.sqrt(len(far)))
    far, currents = far.reshape(len(far), -1), currents.reshape(-1, patterns.ports)
    currents += _ridge(far, samples - far @ currents, _NOISE * math.sqrt(patterns.ports))

    def view(places: Sequence[Place]) -> Complexes:
        outward, along = probe_vectors(places)
        fitted, near = (
            element_fields(geometry.centres_m, outward, along, at, geometry.wavenumber).reshape(
                len(places), -1
            )
            @ currents
            for at in (math.inf, geometry.distance_m)
        )
        paths = geometry.delays(outward, near=True) / geometry.delays(outward, near=False)
        return np.asarray(near + paths * (along_probe(patterns, places) - fitted))

    return view


def _ridge(matrix: Complexes, wanted: Complexes, damping: float) -> Complexes:
    left, values, right = np.linalg.svd(matrix, full_matrices=False)
    return np.asarray(
        right.conj().T * (values / (values**2 + damping**2)) @ (left.conj().T @ wanted)
    )
