"""Where to read: planes and cylinders for an antenna's size, and the best few of many poses."""

import math

import numpy as np
from numpy.typing import ArrayLike

from hil.arrays import Floats, Integers
from hil.errors import InputError
from hil.near_field.fit import within_limits
from hil.near_field.models import Box, BoxModel
from hil.near_field.probe import trimmed
from hil.near_field.probe_models import ProbeLike, open_probe
from hil.near_field.scan import Poses
from hil.units import parse_frequency, wavenumber

# In wavelengths: a little under a half, and what is added to the shadow's edge on each side.
_STEP, _MARGIN = 0.48, 0.5
_MOST_STEPS = 2000


def line_through(
    low_m: float,
    high_m: float,
    gap_m: float,
    angle_deg: float,
    frequency_hz: float,
    step_m: float | None = None,
) -> Floats:
    """Equal steps along one side of a plane or a cylinder, for an antenna from `low_m` to `high_m`
    whose far side is `gap_m` away: every ray within `angle_deg` of the normal meets them."""
    wavelength_m = 2 * math.pi / wavenumber(frequency_hz)
    reach_m = gap_m * math.tan(math.radians(angle_deg)) + _MARGIN * wavelength_m
    steps = math.ceil((high_m - low_m + 2 * reach_m) / (step_m or _STEP * wavelength_m))
    if steps > _MOST_STEPS:
        raise InputError(f"the scan would take {steps:,} steps along one side; check the units")
    return np.linspace(low_m - reach_m, high_m + reach_m, steps + 1)


def choose_readings(
    poses: Poses, count: int, probe: ProbeLike, frequency_hz: float | str, box_m: ArrayLike
) -> Integers:
    """The indices of the `count` poses that tell most about any antenna in the box, best first.

    It needs no readings, so it can plan a scan: each pose adds most to those before it, by a
    pivoted QR of what the probe reads of the box's sources.
    """
    from scipy.linalg import qr

    hertz = parse_frequency(frequency_hz)
    model = BoxModel(Box.of(box_m), hertz)
    if not 1 <= count <= min(len(poses), model.unknowns):
        raise InputError(f"choose from 1 to {min(len(poses), model.unknowns)} poses, not {count}")
    if not within_limits(len(poses), model.unknowns):
        raise InputError(f"{len(poses):,} poses are too many to rank for a box of this size")
    if (gap_m := model.gap_m(poses)) <= 0:
        raise InputError("a pose lies inside the antenna's box")
    rows = model.rows(trimmed(open_probe(probe).waves(hertz), wavenumber(hertz) * gap_m), poses)
    return np.asarray(qr(rows.T, overwrite_a=True, mode="r", pivoting=True)[1][:count])
