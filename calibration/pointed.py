"""Calibrated readings, each at the angles that its own axes reported."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from calibration.measurement import measurements
from calibration.options import CalibrationOptions
from calibration.range import Range
from calibration.run_access import Frequencies, band_of, opened
from calibration.scan import AXES, Scan
from hil.arrays import Complexes, Floats
from hil.errors import warn
from hil.runfile import Run
from hil.sphere.directions import unit_vectors


@dataclass(frozen=True, eq=False)
class PointedReadings:
    """What the probe saw, with no fit: the field along cos(slant) θ̂ + sin(slant) φ̂.

    Attributes:
        values: (ports, frequencies, readings), scaled as the run's patterns are.
        theta_deg, phi_deg, slant_deg: (ports, readings), by the read-back, with θ from 0 to 180°.
        times_s: (ports, readings), the bench's time.
    """

    frequencies_hz: Floats
    values: Complexes
    theta_deg: Floats
    phi_deg: Floats
    slant_deg: Floats
    times_s: Floats


def calibrate_readings(
    run: Run | str | Path,
    options: CalibrationOptions | None = None,
    frequency_hz: Frequencies = None,
) -> PointedReadings:
    """A pattern run's readings, corrected as by `calibrate_patterns`, but each at its own angles.

    Patterns use the commanded angles, since a stopped axis is often nearer to those than its
    read-back resolves.

    Example:
        ``calibrate_readings("run.hil", frequency_hz="1.6GHz").theta_deg[0]``
    """
    with opened(run, "patterns") as source:
        band = band_of(source, frequency_hz)
        blocks = list(measurements(source, options or CalibrationOptions(), band))
        setting, scan = blocks[0].setting, blocks[0].setting.scan
        for doubt in setting.doubts:
            warn(f"{setting.origin}: {doubt}")
        values = np.concatenate([block.values for block in blocks], axis=1)
        angles = read_back_pointing(scan, setting.described.chamber)
        return PointedReadings(
            source.frequencies_hz[band],
            values.reshape(*values.shape[:2], -1),
            *(part.reshape(len(values), -1) for part in (*angles, scan.times_s)),
        )


def read_back_pointing(scan: Scan, range_: Range) -> tuple[Floats, Floats, Floats]:
    """θ, φ and the probe's slant (ports, directions, slots) of each reading, in degrees."""
    azimuth, elevation, roll, _ = np.moveaxis(np.radians(scan.read_back_deg), -1, 0)
    # In the mount's frame. A mount has a roll or an elevation, and the other is zero.
    across, up = np.cos(elevation) * np.sin(azimuth), np.sin(elevation)
    outward = [
        across * np.cos(roll),
        across * np.sin(roll) + up,
        np.cos(elevation) * np.cos(azimuth),
    ]
    horizontal = [np.cos(azimuth) * np.cos(roll), np.cos(azimuth) * np.sin(roll), -np.sin(azimuth)]
    x, y, z = np.moveaxis(np.stack(outward, axis=-1) @ range_.home, -1, 0)
    theta_deg, phi_deg = np.degrees([np.arctan2(np.hypot(x, y), z), np.arctan2(y, x)])
    probe = np.stack(horizontal, axis=-1) @ range_.home
    along_theta, along_phi = (
        np.sum(probe * v, axis=-1) for v in unit_vectors(theta_deg, phi_deg)[1:]
    )
    astray_deg = (scan.read_back_deg - scan.angles_deg)[..., AXES.index("polarization")]
    slant_deg = np.degrees(np.arctan2(along_phi, along_theta)) + 90 * scan.probes + astray_deg
    return theta_deg, phi_deg % 360, slant_deg
