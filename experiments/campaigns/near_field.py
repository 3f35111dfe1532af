"""The positions of a planar or a cylindrical scanner, from the antenna's size and the angle."""

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np
from pydantic import Field

from calibration.near_field import PROBE_INPUT, probe_record
from calibration.range import Range
from experiments.bench.file import BenchFile
from experiments.bench.mount import PROBE_SLANT_DEG, point_at
from experiments.campaigns.base import CampaignSource
from experiments.campaigns.probe import probe_step, probes_of, range_of
from experiments.campaigns.route import short_route, visits
from experiments.campaigns.spans import MOST_POSITIONS
from hil.arrays import Floats
from hil.errors import InputError
from hil.near_field.models import Box, SphereModel
from hil.near_field.planning import line_through
from hil.runfile import Step
from hil.settings import Settings
from hil.sphere.directions import angles_of, unit_vectors

if TYPE_CHECKING:
    from experiments.campaigns.patterns import PatternCampaign, PatternSettings

_DECIMALS = 5


class NearField(Settings):
    """`angle_deg` is how far from the plane's normal, or from the cylinder's horizon, the far field
    is wanted. `step_m` replaces a little under half the shortest wavelength."""

    angle_deg: float = Field(default=60.0, ge=5, le=75)
    step_m: float | None = Field(default=None, gt=0)


def on_scanner(
    settings: "PatternSettings", bench: BenchFile, source: CampaignSource
) -> "PatternSettings":
    """The settings, checked against the mount, and on a scanner with its own defaults."""
    range_, steps = bench.settings.range, settings.calibration
    if range_ is None or not range_.scans_near_field:
        if settings.near_field is not None:
            raise source.error("near_field", 'needs range.mount = "planar" or "cylindrical"')
        return settings
    for key in ("scan", "sampling"):
        if getattr(settings, key):
            raise source.error(key, f"a {range_.mount} scanner takes [near_field] in its place")
    if len(settings.polarizations) < 2 and range_.mount == "cylindrical":
        raise source.error("polarizations", "a cylinder needs both; leave this key out")
    if steps.reference and "reference" in steps.model_fields_set:
        raise source.error(
            "calibration.reference",
            "on a scanner the thrus and the probe's gain give the level; leave this key out",
        )
    if steps.port_order:
        raise source.error("calibration.port_order", "needs a far-field cut; leave this key out")
    unreferenced = steps.model_copy(update={"reference": False})
    wanted = settings.near_field or NearField()
    return settings.model_copy(update={"calibration": unreferenced, "near_field": wanted})


def record_probe(bench: BenchFile, source: CampaignSource, frequencies_hz: Floats) -> None:
    """Have the run keep `range.probe_pattern`, which is refused here if it does not serve."""
    if pattern := range_of(bench).probe_pattern:
        try:
            source.input(
                PROBE_INPUT, lambda _: probe_record(pattern, bench.path.parent, frequencies_hz)
            )
        except InputError as error:
            raise bench.error("range.probe_pattern", str(error)) from error


class ScannerPlan:
    """As `DirectionPlan`, for a probe that slides. A step's direction is the one that the probe
    looks against, and its label `place_m` is the probe's origin in the array's coordinates."""

    def __init__(self, campaign: "PatternCampaign", wanted: NearField) -> None:
        self._campaign, bench = campaign, campaign.bench
        range_, corners = range_of(bench), _corners(campaign)
        try:
            across, up, azimuth = _positions(
                range_, corners, wanted, campaign.settings.sweep.frequencies_hz.max()
            )
        except InputError as error:
            raise campaign.source.error("near_field", str(error)) from error
        sideways = {"x": across, "y": up} if range_.mount == "planar" else {"y": up}
        self._axes: dict[str, Floats] = {
            name: np.zeros(len(up)) for name in bench.axes if name[:3] in ("tx_", "rx_")
        }
        for along, places in sideways.items():
            name = f"rx_{along}" if f"rx_{along}" in bench.axes else f"tx_{along}"
            self._axes[name] = (places if name[0] == "r" else -places) + 0.0
        sin, cos = np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))
        outward = np.stack([sin, 0 * sin, cos], axis=1) @ range_.home
        horizontal = np.stack([cos, 0 * sin, -sin], axis=1) @ range_.home
        places = range_.distance_m * outward + across[:, None] * horizontal
        self._places = (places + up[:, None] * range_.home[1]).round(9) + 0.0
        self._theta, self._phi = np.round(angles_of(outward.round(12) + 0.0), 6)
        along_theta, along_phi = np.vecdot(horizontal, unit_vectors(self._theta, self._phi)[1:])
        self._slant = np.degrees(np.arctan2(along_phi, along_theta)).round(6)
        if range_.mount == "cylindrical":
            table = range_.model_copy(update={"mount": "turntable"})
            try:
                self._axes |= point_at(table, bench.axes, self._theta, self._phi).axes
            except InputError as error:
                raise campaign.source.error("near_field", str(error)) from error
        self._require_reach(wanted)
        self._route = short_route(self._axes, bench.axes)
        self.probes_used = list(probes_of(bench))[: len(campaign.settings.polarizations)]

    def _require_reach(self, wanted: NearField) -> None:
        for name, places in self._axes.items():
            axis = self._campaign.bench.axes[name]
            if places.min() < axis.reach[0] - 1e-9 or places.max() > axis.reach[1] + 1e-9:
                raise self._campaign.source.error(
                    "near_field.angle_deg",
                    f"{wanted.angle_deg:g}° needs {name} from {places.min():.4g} to "
                    f"{places.max():.4g} {axis.unit}, beyond its reach of {axis.reach[0]:g} to "
                    f"{axis.reach[1]:g}; ask for less, move the probe nearer, or set the axis's "
                    "offset so that 0 faces the antenna's origin",
                )

    def nearest(self, theta_deg: float, phi_deg: float) -> int:
        """The index of the position that lies most nearly in this direction."""
        towards = self._places / np.linalg.norm(self._places, axis=1, keepdims=True)
        return int(np.argmax((towards @ unit_vectors(theta_deg, phi_deg)[0]).round(9)))

    def home_and_middle(self) -> list[int]:
        """The position that faces the antenna, and one a quarter along the route."""
        facing = self.nearest(*map(float, angles_of(range_of(self._campaign.bench).home[2])))
        gaps = np.linalg.norm(self._places - self._places[facing], axis=1).round(6)
        return [facing, int(np.argsort(gaps, kind="stable")[min(12, len(gaps) - 1)])]

    def steps(self, indices: Sequence[int] | None = None) -> Iterator[Step]:
        """One step for each port and polarisation at these positions, or at all."""
        bench, route = self._campaign.bench, indices or self._route.tolist()
        for index, port, probe in visits(bench, route, self._campaign.ports, self.probes_used):
            labels = {
                "direction": index,
                "theta_deg": float(self._theta[index]),
                "phi_deg": float(self._phi[index]),
                "slant_deg": float(self._slant[index]) + PROBE_SLANT_DEG[probe],
                "place_m": self._places[index].tolist(),
            }
            axes = {name: float(places[index]) for name, places in self._axes.items()}
            yield probe_step(bench, "pattern", axes, port, probe, labels)


def _corners(campaign: "PatternCampaign") -> Floats:
    """Of what holds the antenna: (corners, 3) in the mount's frame."""
    bench = campaign.bench
    array, range_ = bench.settings.array, range_of(bench)
    if (box_m := array.radiating_box_m) is not None:
        return np.asarray(Box.of(box_m).corners_m @ range_.home.T)
    if array.radius_m is None:
        raise bench.error("array.box_m", "is missing; a near-field scan is planned from it")
    return array.radius_m * np.concatenate([np.eye(3), -np.eye(3)])


def _positions(
    range_: Range, corners: Floats, wanted: NearField, highest_hz: float
) -> tuple[Floats, Floats, Floats]:
    """Each position's horizontal and vertical shift, and its azimuth."""
    low, high, distance_m = corners.min(axis=0), corners.max(axis=0), range_.distance_m
    near_m, far_m = high[2], -low[2]
    if range_.mount == "cylindrical":
        near_m = far_m = float(np.hypot(corners[:, 0], corners[:, 2]).max())
    if distance_m <= near_m:
        raise InputError(
            f"at range.distance_m = {distance_m:g} the probe would meet the antenna, which reaches "
            f"{near_m:.4g} m towards it"
        )
    lines = [
        line_through(
            low[n], high[n], distance_m + far_m, wanted.angle_deg, highest_hz, wanted.step_m
        )
        for n in (0, 1)
    ]
    azimuths = np.zeros(1)
    if range_.mount == "cylindrical":
        steps = 2 * SphereModel.seen_from(near_m, highest_hz, distance_m).degree + 1
        lines[0], azimuths = np.zeros(1), np.arange(steps) * 360 / steps
    if (count := math.prod(map(len, (*lines, azimuths)))) > MOST_POSITIONS:
        raise InputError(f"that takes {count:,} positions, and the limit is {MOST_POSITIONS:,}")
    across, up, azimuth = np.meshgrid(*(line.round(_DECIMALS) for line in lines), azimuths)
    return across.ravel(), up.ravel(), azimuth.ravel()
