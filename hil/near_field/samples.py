"""Patterns that were sampled on a sphere, taken as a scan."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from hil.arrays import Complexes, Floats
from hil.errors import InputError
from hil.near_field.point_sources import dipole_rows
from hil.near_field.probe import Probe, trimmed
from hil.near_field.probe_models import ProbeLike, open_probe
from hil.near_field.scan import NearFieldScan, Poses
from hil.near_field.transform import ScanTransform, transform_scan
from hil.patterns import EmbeddedPatterns
from hil.sphere.directions import unit_vectors
from hil.sphere.waves.expansion import wavenumbers
from hil.units import wavenumber

# As k·r, where the far field is taken to have been read.
_FAR_RAD = 1e8


def boresight_link(probe: Probe, frequencies_hz: Floats, distance_m: float) -> Complexes:
    """What the probe reads (frequencies,) of a small co-polar antenna of 0 dBi straight ahead."""
    ahead, links = Poses.from_angles([0, 0, -distance_m]), []
    for hertz in frequencies_hz.tolist():
        k, waves = wavenumber(hertz), probe.waves(hertz)
        x = k * distance_m
        # A dipole's own near field is taken out, as it is no part of a reference antenna's gain.
        link = dipole_rows(trimmed(waves, x), ahead, np.zeros((1, 3)), k)[0, 0, 0]
        links.append(link / (1 - 1j / x - 1 / x**2))
        if 2 * x * abs(links[-1]) < 0.1 * np.linalg.norm(waves):
            raise InputError(f"{probe.name}: the probe must be polarised along x on its +z axis")
    return np.array(links)


def facing_poses(places_m: Floats, theta_deg: Floats, phi_deg: Floats, slant_deg: Floats) -> Poses:
    """A probe that looks against the direction (θ, φ), its x axis turned from θ̂ towards φ̂."""
    return Poses.from_angles(places_m, 180 - theta_deg, phi_deg + 180, -slant_deg)


def scan_of(patterns: EmbeddedPatterns, probe: Probe) -> NearFieldScan:
    """The readings behind patterns that are scaled as a reference antenna would scale them.

    The probe's x axis lay along θ̂ for the one component, and along φ̂ for the other.
    """
    origin = patterns.origin or "patterns"
    if patterns.phase != "absolute" or patterns.components != "both":
        raise InputError(f"{origin}: a fit needs both polarisations, and one phase reference")
    if patterns.ground_plane:
        raise InputError(f"{origin}: over a ground plane, only spherical waves can be fitted")
    distance_m = patterns.distance_m or _FAR_RAD / wavenumbers(patterns).min()
    theta, phi = np.repeat(patterns.theta_deg, 2), np.repeat(patterns.phi_deg, 2)
    places_m = distance_m * unit_vectors(theta, phi)[0]
    poses = facing_poses(places_m, theta, phi, np.resize([0.0, 90.0], len(theta)))
    link = boresight_link(probe, patterns.frequencies_hz, distance_m)[:, None]
    readings = patterns.field.reshape(*patterns.field.shape[:2], -1) * link
    return NearFieldScan(
        readings,
        patterns.frequencies_hz,
        poses,
        patterns.port_names,
        positions_m=patterns.positions_m,
        radius_m=patterns.radius_m,
        origin=patterns.origin,
        notes=patterns.notes,
    )


def transform_samples(
    patterns: EmbeddedPatterns,
    probe: ProbeLike = "ideal",
    *,
    radius_m: float | None = None,
    box_m: ArrayLike | None = None,
    step_deg: float | None = None,
    quiet: bool = False,
) -> ScanTransform:
    """As `transform_scan`, for patterns in any directions: at their `distance_m`, or far away.

    With a box, fewer directions do than `fit_waves` needs, and they need form no grid:
    ``transform_samples(samples, box_m=(-0.3, 0.3, -0.02, 0.02, 0, 0.03)).patterns``.
    """
    opened = open_probe(probe)
    found = transform_scan(
        scan_of(patterns, opened),
        replace(opened, has_gain=True),  # its gain has cancelled
        radius_m=radius_m,
        box_m=box_m,
        step_deg=step_deg,
        quiet=quiet,
    )
    kept = {name: getattr(patterns, name) for name in ("scale", "s_parameters", "reference_ohm")}
    return replace(found, patterns=replace(found.patterns, **kept))
