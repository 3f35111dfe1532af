"""Choose how a scan is transformed, and refuse one that cannot be."""

import math
from dataclasses import dataclass, replace
from typing import Literal, get_args

import numpy as np

from hil.arrays import Booleans, Complexes, Floats, Integers
from hil.errors import InputError, argument
from hil.near_field.fit import MOST_ENTRIES, MOST_RANK, ModelFit, within_limits
from hil.near_field.models import Box, BoxModel, Model, SphereModel
from hil.near_field.plane import Plane, find_plane
from hil.near_field.plane_fit import PlaneFit
from hil.near_field.probe import Probe, electrical_radius
from hil.near_field.rings import find_rings
from hil.near_field.scan import NearFieldScan, Poses
from hil.units import SPEED_OF_LIGHT_M_S, format_frequency, wavenumber

Method = Literal["auto", "box", "sphere", "plane"]
Fit = ModelFit | PlaneFit

# Beyond this many entries, rings are so much quicker that a box only gives its radius.
_BOX_ON_RINGS = 6_000_000
_NEIGHBOURS = 8


@dataclass(frozen=True, eq=False)
class Approach:
    """What all frequencies of one scan share. `doubts` are sentences."""

    probe: Probe
    method: Method
    box: Box | None = None
    radius_m: float | None = None
    rings: Integers | None = None
    plane: Plane | None = None
    doubts: tuple[str, ...] = ()

    def model(self, poses: Poses, frequency_hz: float) -> Model:
        """The unknowns of the box's or the sphere's method."""
        if self.method == "box":
            assert self.box is not None
            return BoxModel(self.box, frequency_hz)
        assert self.radius_m is not None
        return SphereModel.seen_from(self.radius_m, frequency_hz, _nearest_m(poses))

    def fit(self, poses: Poses, frequency_hz: float, readings: Complexes) -> Fit:
        """Transform readings (ports, poses)."""
        probe = self.probe.waves(float(frequency_hz))
        if self.method == "plane":
            assert self.plane is not None
            return PlaneFit(self.plane, probe, frequency_hz, readings)
        return ModelFit(self.model(poses, frequency_hz), probe, poses, readings, self.rings)

    def supported(self, fit: Fit) -> Booleans:
        """Which of `support.TRIED` the readings determine."""
        if isinstance(fit, ModelFit):
            return fit.supported
        if self.box is not None:
            return fit.supported(self.box.corners_m)
        if self.radius_m is None:
            return fit.supported(fit.aperture_m())
        if self.radius_m < fit.plane.first_m[2]:
            return fit.supported(np.zeros((1, 3)), self.radius_m)
        rim = np.concatenate([fit.plane.frame.T[:2], -fit.plane.frame.T[:2]])
        return fit.supported(self.radius_m * rim)


def choose_approach(
    scan: NearFieldScan, probe: Probe, radius_m: float | None, box: Box | None, method: Method
) -> Approach:
    """The most accurate method within the limits, unless `method` names one."""
    if method not in get_args(Method):
        raise InputError(f"the method is one of {', '.join(get_args(Method))}")
    poses, hertz = scan.poses, float(scan.frequencies_hz.max())
    for frequency_hz in scan.frequencies_hz:
        probe.waves(float(frequency_hz))  # its refusal should not wait for the fits before it
    _require_outside(poses, box)
    plane = find_plane(poses)
    if plane is None or method not in ("auto", "plane") or len(plane.turns) == 2:
        # One position of a plane shows its turns.
        _require_two_polarizations(poses.take(plane.index[:, :3, :3].ravel()) if plane else poses)
    base = Approach(probe, "plane", box, radius_m, plane=plane)
    if plane and (method == "plane" or len(plane.turns) == 1 or not (box or radius_m)):
        if method in ("auto", "plane"):
            return _on_plane(base, hertz)
    elif method == "plane":
        raise InputError("the plane's method needs equal steps, and a probe that looks straight on")
    if method == "box" and box is None:
        raise InputError(f"the box's method needs {argument('box_m')}")
    rings = None if plane else find_rings(poses, wavenumber(hertz))
    sphere_m = radius_m or (box.radius_m if box else None)
    sphere = replace(base, method="sphere", radius_m=sphere_m, rings=rings)
    if sphere_m is None:
        return _clear(_likeliest_radius(sphere, scan), poses, hertz)
    apart = sphere_m < _nearest_m(poses)
    options = [sphere] * (apart and method != "box")
    if box and method != "sphere":
        costly = rings is not None and len(poses) * BoxModel(box, hertz).unknowns > _BOX_ON_RINGS
        options.insert(int(costly), replace(base, method="box"))
    for option in options:
        if _affordable(option, poses, hertz):
            return _clear(option, poses, hertz)
    if plane and method == "auto":
        return _on_plane(base, hertz)
    if not options:
        raise InputError(
            f"the probe comes within {_nearest_m(poses):.4g} m of the origin, which is inside the "
            f"antenna's sphere of {sphere_m:.4g} m; check the units, or give a box that it stays "
            f"out of with {argument('box_m')}"
        )
    raise InputError(
        f"{len(poses):,} readings and {options[0].model(poses, hertz).unknowns:,} unknowns are "
        f"beyond the limits ({MOST_ENTRIES:,} for their product, {MOST_RANK:,} for the smaller); "
        "check the antenna's size, or scan on rings about z or on a regular plane"
    )


def _nearest_m(poses: Poses) -> float:
    return math.sqrt(np.vecdot(poses.positions_m, poses.positions_m).min())


def _affordable(approach: Approach, poses: Poses, frequency_hz: float) -> bool:
    try:
        unknowns = approach.model(poses, frequency_hz).unknowns
    except InputError:
        if approach.plane is None:
            raise
        return False
    if approach.rings is None:
        return within_limits(len(poses), unknowns)
    count, steps = map(int, approach.rings.shape)
    return count * unknowns <= 2 * MOST_ENTRIES and min(count, unknowns / steps) <= MOST_RANK


def _require_outside(poses: Poses, box: Box | None) -> None:
    if box is not None and box.gap_m(poses.positions_m) <= 0:
        raise InputError("the probe enters the antenna's box; check the units and the origin")
    target_m: Floats = np.zeros(3) if box is None else (box.low_m + box.high_m) / 2
    some = poses.take(slice(None, None, 1 + len(poses) // 1000))
    if np.mean(np.vecdot(target_m - some.positions_m, some.axes[..., 2]) < 0) > 0.5:
        raise InputError(
            "the probe looks away from the antenna: it looks along its own z axis, so above an "
            "antenna at the origin it has an aim of θ = 180°"
        )


def _require_two_polarizations(poses: Poses) -> None:
    """Among the neighbours of most poses, one must be rolled well away from it."""
    from scipy.spatial import KDTree

    if len(poses) <= _NEIGHBOURS:
        raise InputError(f"{len(poses)} readings are too few for a far field")
    some = poses.take(slice(None, None, 1 + len(poses) // 200))
    near = KDTree(poses.positions_m).query(some.positions_m, _NEIGHBOURS)[1]
    crossed = np.abs(np.vecdot(poses.axes[near, :, 0], some.axes[:, None, :, 1])).max(axis=1)
    rolls = np.abs(poses.axes[:, 2, :2]).max(axis=0)
    # On rings about z, a probe whose x or y stays level has read only θ̂ or only φ̂.
    if np.median(crossed) < 0.25 or rolls.min() < 0.02 < rolls.max():
        raise InputError(
            "the scan holds one polarisation, and the far field needs two; read each position "
            "again with the probe rolled by 90°"
        )


def _clear(approach: Approach, poses: Poses, frequency_hz: float) -> Approach:
    """With a doubt if the probe's own sphere reaches the antenna."""
    gap_m = approach.model(poses, frequency_hz).gap_m(poses)
    probe_m = electrical_radius(approach.probe.waves(frequency_hz)) / wavenumber(frequency_hz)
    if gap_m > max(probe_m, 1 / wavenumber(frequency_hz)):
        return approach
    doubt = (
        f"The probe, about {probe_m:.3g} m in radius, comes within {gap_m:.3g} m of the "
        f"antenna's {approach.method}. The model does not hold so near; move it out."
    )
    return replace(approach, doubts=(*approach.doubts, doubt))


def _likeliest_radius(approach: Approach, scan: NearFieldScan) -> Approach:
    """Grow the sphere until the readings become less likely again."""
    index = int(np.argmax(scan.frequencies_hz))
    hertz, poses = float(scan.frequencies_hz[index]), scan.poses
    radius_m, tried = 1 / wavenumber(hertz), []
    while radius_m < 0.85 * _nearest_m(poses):
        option = replace(approach, radius_m=radius_m)
        if not _affordable(option, poses, hertz):
            break
        fit = option.fit(poses, hertz, scan.readings[:, index])
        assert isinstance(fit, ModelFit)
        tried.append((fit.levels.surprise, fit.residual_db, radius_m))
        _, residual_db, best_m = min(tried)
        if residual_db < -25 and radius_m > 1.3 * best_m:
            break
        radius_m *= 1.2
    if not tried or min(tried)[1] >= -25:
        raise InputError(
            f"the readings do not tell the antenna's size; give {argument('radius_m')} or "
            f"{argument('box_m')}"
        )
    doubt = (
        f"The antenna's radius is inferred from the readings as {min(tried)[2]:.3g} m; give "
        f"{argument('radius_m')} or {argument('box_m')}."
    )
    return replace(approach, radius_m=min(tried)[2], doubts=(doubt,))


def _on_plane(approach: Approach, frequency_hz: float) -> Approach:
    plane, doubts = approach.plane, []
    assert plane is not None
    step = plane.steps_m.max() * frequency_hz / SPEED_OF_LIGHT_M_S
    coarse = f"steps of {step:.2f} wavelengths at {format_frequency(frequency_hz)}"
    if step > 0.9:
        raise InputError(f"{coarse} are too coarse for a plane; half a wavelength is enough")
    if step > 0.505:
        doubts.append(f"The {coarse} are over a half, so directions that alias are left out.")
    if len(plane.turns) == 1:
        doubts.append(
            "The scan holds one polarisation, so only the component along the probe is given, "
            "as if the antenna had no other. For both, read again with the probe rolled by 90°."
        )
    if approach.box is None and approach.radius_m is None:
        if plane.first_m[2] <= 0:
            raise InputError(
                "the plane passes through the origin, so its distance from the antenna is "
                f"unknown; say where the antenna is with {argument('box_m')}"
            )
        doubts.append(
            "The antenna is taken as flat and level with the origin, and its size from the "
            f"readings; {argument('box_m')} gives a surer range of angles, and often a better fit."
        )
    elif approach.box is None and plane.first_m[2] <= (approach.radius_m or 0):
        doubts.append(
            "The probe passes inside the antenna's sphere, so the antenna is taken as flat and "
            f"level with the origin; {argument('box_m')} says where it is."
        )
    return replace(approach, doubts=tuple(doubts))
