"""Plan a scan on the move, or the few stops that a box needs."""

import math
from itertools import pairwise
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from pydantic import Field

from calibration.moving.models import Antenna
from calibration.moving.plan import ScatteredPlan
from calibration.scan import PROBES
from experiments.bench.file import BenchFile
from experiments.bench.mount import point_at
from experiments.campaigns.directions import DirectionPlan
from experiments.campaigns.paths import Course, Forecast, choose_path, choose_stops, short_tour
from experiments.campaigns.probe import range_of
from experiments.campaigns.sampling import Sampling
from hil.arrays import Floats
from hil.errors import InputError, warn
from hil.settings import Settings
from hil.sphere.waves import degree_for_radius
from hil.sweep import Sweep

if TYPE_CHECKING:
    from experiments.campaigns.patterns import PatternCampaign

# Off a grid, the waves that are left out do not cancel, so more of them are fitted.
_FINER_DB = -10.0
HIGHEST_PATH_DEGREE = 14
_MOST_BOX_UNKNOWNS = 4000
# Readings along a line must outnumber its harmonics, or nothing would show a bad fit.
_SURPLUS = 1.3
# A controller that may go either way round takes the shorter one.
_LONGEST_FREE_LEG_DEG = 170.0
_REST_AT = 0.38
_CLOSED_DEG = 330.0


class Moving(Settings):
    """The ``[moving]`` table. `shape` and `seconds`, a path's length, go with ``[sampling]``.

    With `fall_back`, a scan that misses its accuracy is measured again with stops.
    """

    shape: Literal["auto", "path", "rings"] = "auto"
    seconds: float | None = Field(default=None, ge=10, le=1e6)
    fall_back: bool = True


def sweep_seconds(bench: BenchFile, sweep: Sweep, switched: bool) -> float:
    """From one trigger to the next, which may be `switched` to another channel."""
    dwells_s = (getattr(part.options, "dwell_s", 0.0) for part in bench.parts.values())
    sweeping_s = sweep.points / sweep.if_bandwidth_hz + bench.settings.vna.sweep_overhead_s
    return sweep.averages * sweeping_s + max(dwells_s) * switched


class Planner:
    """`round_s` is the time in which every channel is read once, and `start` where the axes are."""

    def __init__(
        self, campaign: "PatternCampaign", round_s: float, both: bool, start: Floats
    ) -> None:
        self._campaign, self._round_s, self._both, self._start = campaign, round_s, both, start
        settings, bench = campaign.settings, campaign.bench
        self._range, self._sampling = range_of(bench), settings.sampling or Sampling()
        self._axes = [bench.axes[name] for name in self._range.axis_names]
        self._speeds = np.array([axis.speed for axis in self._axes])
        self._hertz = float(settings.sweep.frequencies_hz.max())
        self._ground_plane = bench.settings.array.ground_plane
        self._radius_m = self._sampling.radius(bench)

    def plan(self) -> dict[str, Any] | None:
        """A `ScatteredPlan` as JSON data; None if the axes are too fast for the sweeps."""
        settings, sampling = self._campaign.settings, self._sampling
        moving, whole = settings.moving, settings.sampling is not None
        degree = self._degree(_FINER_DB)
        shape = "stops" if moving is None else moving.shape
        if moving and not whole and (shape != "auto" or moving.seconds):
            raise InputError("shape and seconds need [sampling]; a [[scan]] moves along its cuts")
        # A path never rests, so nothing in its readings would tell the play from a turned antenna.
        play = any(axis.backlash for axis in self._axes)
        if shape == "path" and play:
            raise InputError('a path cannot allow for the backlash of an axis; use "rings"')
        if shape == "auto":
            small = degree <= HIGHEST_PATH_DEGREE and self._range.mount != "turntable"
            shape = "path" if whole and small and not play else "rings"
        if shape == "path" and degree > HIGHEST_PATH_DEGREE:
            raise InputError(
                f'a path serves up to degree {HIGHEST_PATH_DEGREE}, not {degree}; use "rings"'
            )
        if shape == "rings":
            if moving and moving.seconds:
                raise InputError('seconds is the length of a path; add shape = "path"')
            grid = self._campaign.scan
            assert isinstance(grid, DirectionPlan)
            return self._lines(grid, self._degree(0.0), whole)
        grid = DirectionPlan(self._campaign, *sampling.directions(degree, self._ground_plane))
        plan = self._described(grid, shape, degree, whole)
        antenna = ScatteredPlan(**plan, runs=[]).antenna(self._range, self._ground_plane)
        if antenna.unknowns(self._hertz) > _MOST_BOX_UNKNOWNS:
            raise InputError("box_m is too large to be fitted at once; leave it out")
        if shape == "stops":
            return plan | self._stops(antenna)
        assert moving is not None
        return plan | self._path(antenna, grid, moving.seconds)

    def _degree(self, finer_db: float) -> int:
        accuracy_db = self._sampling.accuracy_db + finer_db
        return degree_for_radius(self._radius_m, self._hertz, accuracy_db, self._range.distance_m)

    def _described(
        self, grid: DirectionPlan, shape: str, degree: int, whole: bool
    ) -> dict[str, Any]:
        keys = ("speed", "settle_s", "tolerance", "backlash")
        named = zip(self._range.axis_names, self._axes, strict=True)
        return {
            "shape": shape,
            "radius_m": self._radius_m,
            "box_m": self._sampling.box_m and list(self._sampling.box_m),
            "degree": degree,
            "whole": whole,
            "accuracy_db": self._sampling.accuracy_db,
            "max_theta_deg": 90.0 if self._ground_plane else self._sampling.max_theta_deg,
            "axes": {name: {key: getattr(axis, key) for key in keys} for name, axis in named},
            "theta_deg": grid.theta_deg.tolist(),
            "phi_deg": grid.phi_deg.tolist(),
            "slant_deg": grid.pointing.slant_deg.tolist(),
            "angles_deg": self._angles(grid.pointing.axes).tolist(),
            "probes": [
                [PROBES.index(p) for p in grid.probes_at(n)] for n in range(len(grid.phi_deg))
            ],
            "dwell_s": 1 / self._campaign.settings.sweep.if_bandwidth_hz,
        }

    def _angles(self, axes: dict[str, Floats]) -> Floats:
        return np.column_stack([axes[name] for name in self._range.axis_names])

    def _lines(self, grid: DirectionPlan, degree: int, whole: bool) -> dict[str, Any] | None:
        angles = self._angles(grid.pointing.axes)
        standing = [np.delete(angles, n, axis=1).sum(axis=1) for n in range(len(self._axes))]
        along = int(np.argmin([len(np.unique(each)) for each in standing]))
        lines = [angles[standing[along] == at] for at in np.unique(standing[along])]
        if 3 * len(lines) > len(angles):
            raise InputError("these directions do not lie along cuts of one axis; leave it out")
        step_deg, most_deg = self._round_s * self._speeds[along], 360 / (2 * degree + 1) / _SURPLUS
        if step_deg > most_deg:
            warn(
                f"{self._campaign.source.path}: the axis turns {step_deg:.3g}° while every channel "
                f"is read once, and this antenna allows {most_deg:.3g}°, so the scan stops in each "
                "direction; to keep moving, shorten the sweep or slow the axis at its controller"
            )
            return None
        distances = [np.abs(line - self._start).max(axis=1).min() for line in lines]
        runs, here = [], self._start
        for line in lines if distances[0] <= distances[-1] else lines[::-1]:
            line = line[np.argsort(line[:, along])]
            if abs(line[-1, along] - here[along]) < abs(line[0, along] - here[along]):
                line = line[::-1]
            # Readings at rest tell how late the reports are, and both ends may be one direction.
            # At the ends of an arc they tell little, since the fit is free beyond them.
            span_deg = np.ptp(line[:, along])
            open_ended = len(lines) < 3 or (not whole and span_deg < _CLOSED_DEG)
            shares = [0, _REST_AT, 1] if open_ended and span_deg else [0, 1]
            if self._axes[along].continuous and span_deg > _LONGEST_FREE_LEG_DEG:
                shares = [0, _REST_AT, 0.7, 1]
            corners = np.tile(line[0], (len(shares), 1))
            inner = np.interp(shares[1:-1], [0, 1], line[[0, -1], along]).round()
            corners[1:, along] = [*inner, line[-1, along]]
            runs.append(corners.tolist())
            here = line[-1]
        return self._described(grid, "lines", degree, whole) | {"runs": runs, "along": along}

    def _forecast(self, antenna: Antenna, count: int) -> tuple[Forecast, Floats]:
        """Over `count` evenly spread directions, whose θ and φ (directions, 2) come with it."""
        spread = self._sampling.model_copy(update={"check_points": count})
        theta, phi = spread.check_directions(0, self._ground_plane)
        pointing = point_at(self._range, self._campaign.bench.axes, theta, phi)
        angles = self._angles(pointing.axes)
        return Forecast(antenna, self._hertz, angles, self._sampling.accuracy_db), np.c_[theta, phi]

    def _stops(self, antenna: Antenna) -> dict[str, Any]:
        count = min(3 * (antenna.degree + 1) ** 2 // (1 + self._ground_plane) + 100, 3000)
        forecast, directions = self._forecast(antenna, count)
        chosen = np.array(choose_stops(forecast))
        order = chosen[short_tour(forecast.angles[chosen], self._speeds, self._start)]
        return {"runs": [directions[order].tolist()], "unknowns": forecast.unknowns}

    def _path(self, antenna: Antenna, grid: DirectionPlan, seconds: float | None) -> dict[str, Any]:
        forecast, _ = self._forecast(antenna, 2 * (antenna.degree + 1) ** 2)
        angles, spacing = self._angles(grid.pointing.axes), 180 / (antenna.degree + 1)
        reach = np.array([axis.reach for axis in self._axes]).T
        bounds = np.array([angles.min(axis=0) - spacing / 2, angles.max(axis=0) + spacing / 2])
        bounds = bounds.round().clip(*reach)
        if (wanted_deg := self._campaign.settings.calibration.drift_point_deg) is not None:
            anchor = grid.nearest(*wanted_deg)
        else:  # half-way along the shorter travel, and such that neither axis waits on the way
            short = np.argmin(np.ptp(bounds, axis=0))
            waiting_s = np.ptp(np.abs(angles - self._start) / self._speeds, axis=1)
            off_s = np.abs(angles[:, short] - bounds[:, short].mean()) / self._speeds[short]
            anchor = int(np.argmin((off_s + waiting_s / 4).round(6)))
        closed = self._campaign.settings.calibration.drift_every_positions is not None
        every_s = self._round_s / (1 if self._both else 2)
        course = Course(
            bounds, self._speeds, self._start, angles[anchor], closed, every_s, self._both
        )
        corners = choose_path(course, forecast, seconds)
        runs = [self._short_legs(part).tolist() for part in (corners[:2], corners[1:])]
        return {"runs": runs, "anchor": anchor, "unknowns": forecast.unknowns}

    def _short_legs(self, corners: Floats) -> Floats:
        free = np.array([axis.continuous for axis in self._axes])
        parts = [corners[:1]]
        for origin, target in pairwise(corners):
            count = math.ceil(np.max(np.abs(target - origin) * free) / _LONGEST_FREE_LEG_DEG)
            parts += [np.linspace(origin, target, count + 1)[1:-1].round(), target[None]]
        return np.vstack(parts)
