"""Where the probe is, as the array sees it, with the axes at given angles."""

from collections.abc import Mapping

import numpy as np

from calibration.range import Range
from hil.arrays import Floats


def probe_vectors(range_: Range, angles: Mapping[str, Floats]) -> tuple[Floats, dict[str, Floats]]:
    """With the axes at these `angles`, the direction of the probe and of each of its polarisations,
    as vectors (poses, 3) in the array's coordinates."""
    azimuth, elevation, roll = np.broadcast_arrays(
        *(np.radians(angles.get(name, 0.0)) for name in ("azimuth", "elevation", "roll"))
    )
    aside = np.cos(elevation) * np.sin(azimuth)
    x, y = aside * np.cos(roll), aside * np.sin(roll) + np.sin(elevation)
    outward = np.stack([x, y, np.cos(elevation) * np.cos(azimuth)], axis=-1)
    horizontal = probe_horizontal(angles)
    along = {"horizontal": horizontal, "vertical": np.cross(outward, horizontal)}
    return outward @ range_.home, {name: vector @ range_.home for name, vector in along.items()}


def probe_horizontal(angles: Mapping[str, Floats]) -> Floats:
    """The probe's horizontal polarisation (directions, 3) in the mount's frame."""
    azimuth, roll = np.radians(angles["azimuth"]), np.radians(angles.get("roll", 0.0))
    x, y = np.cos(azimuth) * np.cos(roll), np.cos(azimuth) * np.sin(roll)
    return np.stack([x, y, -np.sin(azimuth)], axis=-1)
