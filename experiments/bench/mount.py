"""How a positioner's axes map to the array's θ, φ and polarisation.

In the mount's own frame, with every axis at zero, x is to the array's left, y is up and z points
at the probe. The probe's horizontal and vertical polarisations are then +x and +y.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from calibration.poses import probe_horizontal
from calibration.range import Range
from drivers.stage import Axis
from hil.arrays import Booleans, Floats
from hil.errors import InputError
from hil.sphere.directions import unit_vectors

PROBE_SLANT_DEG = {"horizontal": 0.0, "vertical": 90.0}
_DECIMALS = 4
# At a pole any roll points the same way; just beside it, only the one that aligns the probe.
_BESIDE_POLE_DEG = 1e-5


@dataclass(frozen=True, eq=False)
class Pointing:
    """For each direction, the axes' angles and the probe's slant.

    The probe's horizontal polarisation lies along cos(slant) θ̂ + sin(slant) φ̂, and its vertical
    one 90° further. With a negative θ the unit vectors follow the signed angle.
    """

    axes: dict[str, Floats]
    slant_deg: Floats


def point_at(
    range_: Range, axes: Mapping[str, Axis], theta_deg: Floats, phi_deg: Floats
) -> Pointing:
    """How to turn each direction of the array towards the probe, within the travel limits."""
    if range_.scans_near_field:
        raise InputError(
            f"a {range_.mount} scanner reads the near field, and points in no direction"
        )
    at_pole = np.abs(np.sin(np.radians(theta_deg))) < 1e-9
    inwards = np.where(np.cos(np.radians(theta_deg)) > 0, 1, -np.sign(theta_deg))
    beside = theta_deg + _BESIDE_POLE_DEG * at_pole * inwards
    outward, theta_hat, phi_hat = (v @ range_.home.T for v in unit_vectors(beside, phi_deg))
    first, second = _solutions(range_.mount, outward, theta_hat)
    if range_.mount == "turntable" and (off_plane := np.abs(outward[:, 1]) > 1e-6).any():
        raise InputError(
            f"{_name(theta_deg, phi_deg, off_plane)} is out of the turntable's plane; scan in "
            "that plane, say with range.up which axis of the array points up, or give the "
            "scan remount = true"
        )
    angles = {name: _fit(first[name], axes[name]) for name in range_.axis_names}
    if (beyond := _beyond(angles, axes)).any():
        for name in angles:
            angles[name][beyond] = _fit(second[name][beyond], axes[name])
    if (beyond := _beyond(angles, axes)).any():
        needed = ", ".join(f"{name} {first[name][beyond][0]:g}°" for name in angles)
        reach = ", ".join(f"{n} {axes[n].reach[0]:g}° to {axes[n].reach[1]:g}°" for n in angles)
        raise InputError(
            f"{_name(theta_deg, phi_deg, beyond)} needs {needed}, beyond the limits ({reach}); "
            "narrow the scan, or widen limits_deg in the bench file"
        )
    horizontal = probe_horizontal(angles)
    along_theta, along_phi = (np.sum(horizontal * v, axis=-1) for v in (theta_hat, phi_hat))
    return Pointing(angles, _rounded(np.arctan2(along_phi, along_theta)))


def _solutions(
    mount: str, outward: Floats, theta_hat: Floats
) -> tuple[dict[str, Floats], dict[str, Floats]]:
    """The two ways of reaching each direction, the more natural one first."""
    x, y, z = outward.T
    if mount == "roll-over-azimuth":
        azimuth, roll = _rounded(np.arctan2(np.hypot(x, y), z)), _rounded(np.arctan2(y, x))
        # A cut through the pole should swing the azimuth on, and not turn the roll by 180°.
        flip = (
            np.sum(probe_horizontal({"azimuth": azimuth, "roll": roll}) * theta_hat, axis=-1) < -0.5
        )
        azimuth, roll = np.where(flip, -azimuth, azimuth), roll - 180 * flip * np.sign(roll + 1e-9)
        return {"azimuth": azimuth, "roll": roll}, {"azimuth": -azimuth, "roll": roll + 180}
    azimuth, elevation = _rounded(np.arctan2(x, z)), _rounded(np.arctan2(y, np.hypot(x, z)))
    direct = {"azimuth": azimuth, "elevation": elevation}
    over_the_top = {"azimuth": azimuth + 180, "elevation": 180 - elevation}
    return direct, direct if mount == "turntable" else over_the_top


def _rounded(radians: Floats) -> Floats:
    return np.asarray(np.degrees(radians).round(_DECIMALS) + 0.0)


def _fit(angles: Floats, axis: Axis) -> Floats:
    """The same angles, give or take whole turns, in one stretch within the axis's reach."""
    low, high = axis.reach
    turned = np.unique((angles % 360).round(_DECIMALS))
    gaps = np.diff(turned, prepend=turned[-1] - 360).round(_DECIMALS)
    starts = turned[gaps == gaps.max()]
    starts = (starts[:, None] + 360 * np.arange(-3, 3)).ravel()
    span = 360 - gaps.max()
    starts = starts[(starts >= low) & (starts + span <= high + 1e-9)]
    start = starts[np.argmin(np.abs(starts + span / 2))] if len(starts) else low
    return np.asarray((start + (angles - start).round(_DECIMALS) % 360).round(_DECIMALS) + 0.0)


def _beyond(angles: Mapping[str, Floats], axes: Mapping[str, Axis]) -> Booleans:
    return np.asarray(np.any([at > axes[n].reach[1] + 1e-9 for n, at in angles.items()], axis=0))


def _name(theta_deg: Floats, phi_deg: Floats, chosen: Booleans) -> str:
    return f"θ = {theta_deg[chosen][0]:g}°, φ = {phi_deg[chosen][0]:g}°"
