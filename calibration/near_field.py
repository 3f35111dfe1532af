"""Readings with a real probe, or from a scanner, on their way to the far field."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from calibration.corrections import Corrections
from calibration.description import RunDescription
from calibration.options import CalibrationOptions
from calibration.scan import Scan
from hil.arrays import Complexes, Floats
from hil.errors import InputError, argument
from hil.near_field.method import Method
from hil.near_field.probe import Probe
from hil.near_field.probe_models import names_a_model, open_probe
from hil.near_field.samples import boresight_link, facing_poses
from hil.near_field.scan import NearFieldScan, Poses
from hil.near_field.transform import ScanTransform, transform_scan
from hil.sphere.directions import unit_vectors
from hil.sphere.waves.motion import axes_of, turn_waves

PROBE_INPUT = "probe_pattern"


def probe_record(pattern: str, folder: Path, frequencies_hz: Floats) -> dict[str, Any]:
    """A bench's probe as JSON data, so that its runs need no other file."""
    probe = open_probe(pattern if names_a_model(pattern) else folder / pattern)
    waves = [probe.waves(hertz).ravel().view(float) for hertz in frequencies_hz.tolist()]
    return {
        "name": probe.name if names_a_model(pattern) else pattern,
        "has_gain": probe.has_gain,
        "doubts": list(probe.doubts),
        "frequencies_hz": frequencies_hz.tolist(),
        "waves": [[float(f"{part:.7g}") for part in each] for each in waves],
    }


def recorded_probe(record: Mapping[str, Any]) -> Probe:
    """The inverse of `probe_record`."""

    def waves(frequency_hz: float) -> Complexes:
        # An analyser may round the frequencies that it was asked for.
        nearest = int(np.argmin(np.abs(np.subtract(record["frequencies_hz"], frequency_hz))))
        return np.array(record["waves"][nearest], float).view(complex).reshape(-1, 2)

    return Probe(record["name"], waves, record["has_gain"], tuple(record["doubts"]))


def _without_leakage(probe: Probe) -> Probe:
    """What is left of a probe whose other channel has been subtracted to null the boresight."""
    quarter_turn = axes_of(np.zeros(1), np.zeros(1), -90)

    @cache
    def waves(frequency_hz: float) -> Complexes:
        own = probe.waves(frequency_hz)
        along_x, along_y = probe.field_at(frequency_hz, np.zeros(1), np.zeros(1))[0]
        return np.asarray(own + along_y / along_x * turn_waves(own[None], quarter_turn)[0])

    return replace(probe, waves=waves)


@dataclass(frozen=True, eq=False)
class NearField:
    """How a run's calibrated readings become a scan, and that a far field.

    Attributes:
        reference_m: the distance at which a reference antenna scaled the readings, if one did.
        absolute: whether they then are S21, with no unknown factor.
    """

    probe: Probe
    poses: Poses
    reference_m: float | None
    absolute: bool
    radius_m: float | None
    box_m: tuple[float, ...] | None
    step_deg: float | None
    method: Method

    def factors(self, frequencies_hz: Floats) -> Complexes:
        """What takes calibrated readings to S21: (frequencies,)."""
        if self.reference_m is None:
            return np.ones(len(frequencies_hz), complex)
        return boresight_link(self.probe, frequencies_hz, self.reference_m)

    def scan(self, values: Complexes, frequencies_hz: Floats, **details: Any) -> NearFieldScan:
        """From calibrated readings (ports, frequencies, positions, slots)."""
        return NearFieldScan(
            values.reshape(*values.shape[:2], -1) * self.factors(frequencies_hz)[:, None],
            frequencies_hz,
            self.poses,
            scale="realized-gain" if self.absolute else "relative",
            radius_m=self.radius_m,
            box_m=self.box_m,
            **details,
        )

    def transform(self, scan: NearFieldScan) -> ScanTransform:
        """Without warnings: the result has its `doubts`."""
        step_deg, method = self.step_deg, self.method
        return transform_scan(scan, self.probe, step_deg=step_deg, method=method, quiet=True)


def wants_near_field(described: RunDescription, options: CalibrationOptions) -> bool:
    """Whether a run's far field comes from the general transform, and not the ideal probe's."""
    chamber = described.chamber
    if options.waves is False and (chamber.scans_near_field or options.probes):
        raise InputError(f"these readings need the transform; leave out {argument('waves', False)}")
    stated = chamber.probe_pattern and options.waves is not False
    return bool(chamber.scans_near_field or options.probes or stated)


def spans_surface(scan: Scan) -> bool:
    """Whether the readings are more than a few cuts, in both polarisations."""
    counts = (len(np.unique(angles)) for angles in (scan.theta_deg, scan.phi_deg % 180))
    return scan.slant_deg.shape[1] == 2 and min(counts) > 2


def near_field_of(
    described: RunDescription,
    inputs: Mapping[str, Any],
    options: CalibrationOptions,
    scan: Scan,
    corrections: Corrections,
) -> NearField:
    """`inputs` are the run's."""
    referenced, paths = bool(corrections.references), corrections.paths
    absolute = corrections.has_paths(scan.ports) and (
        referenced or all(map(paths.covers, scan.ports))
    )
    chamber, array = described.chamber, described.array
    if options.probe is None and PROBE_INPUT in inputs:
        probe = recorded_probe(inputs[PROBE_INPUT])
    else:
        probe = open_probe(options.probe)
    if scan.slant_deg.shape[1] == 2 and corrections.cross_polar([0]) is not None:
        probe = _without_leakage(probe)
    if referenced:  # the probe's own gain then cancels
        probe = replace(probe, has_gain=True)
    slots = scan.slant_deg.shape[1]
    theta, phi = np.repeat(scan.theta_deg, slots), np.repeat(scan.phi_deg, slots)
    places_m = chamber.distance_m * unit_vectors(theta, phi)[0]
    if chamber.scans_near_field:
        places_m = np.repeat(scan.places_m, slots, axis=0)
    sized = options.radius_m or options.box_m
    return NearField(
        probe,
        facing_poses(places_m, theta, phi, scan.slant_deg.ravel()),
        chamber.distance_m if referenced else None,
        absolute,
        options.radius_m if sized else described.radius_m,
        options.box_m if sized else array.radiating_box_m,
        options.step_deg,
        options.transform or "auto",
    )
