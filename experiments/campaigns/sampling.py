"""Sparse sampling: only the directions that an antenna of a known radius needs."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic import Field

from calibration.cleaning import Cleaner, read_empty
from calibration.corrections import find_corrections
from calibration.description import RunDescription
from calibration.far_field import WaveFit
from calibration.measurement import Measurement, Setting
from calibration.moving.plan import ScatteredPlan
from calibration.moving.resampling import Resampling
from calibration.near_field import PROBE_INPUT, NearField, near_field_of
from calibration.options import CalibrationOptions
from calibration.scan import index_readings
from experiments.bench.file import BenchFile
from experiments.campaigns.probe import range_of
from hil.arrays import Floats
from hil.errors import InputError
from hil.near_field.models import Box
from hil.runfile import Reading
from hil.settings import Settings
from hil.sphere.waves import degree_for_radius, sampling_directions
from hil.sphere.waves.sampling import ACCURACY_DB

_GROWTH = 1.3
_CHECK_POINTS = 8
_GOLDEN_TURN_DEG = 180 * (3 - math.sqrt(5))


class Sampling(Settings):
    """The ``[sampling]`` table. `radius_m` defaults to the bench's ``array.radius_m``.

    With `refine`, the sphere is measured again at a higher degree until `check_points` fresh
    directions agree with the fit, or the degree is that of `max_radius_m`. With `box_m`, which is
    [x0, x1, y0, y1, z0, z1], only the directions are measured that sources in that box need.
    """

    radius_m: float | None = Field(default=None, gt=0)
    accuracy_db: float = Field(default=ACCURACY_DB, ge=-100, le=-10)
    max_theta_deg: float = Field(default=180.0, ge=45, le=180)
    refine: bool = False
    max_radius_m: float | None = Field(default=None, gt=0)
    check_points: int | None = Field(default=None, ge=0, le=1000)
    box_m: tuple[float, float, float, float, float, float] | None = None

    def radius(self, bench: BenchFile) -> float:
        """The antenna's radius, by this table, the bench or the box."""
        array, box = bench.settings.array, self.box_m and Box.of(self.box_m)
        if box and any(box.gap_m(np.array([place])) > 1e-6 for place in array.positions_m):
            raise InputError("box_m does not even hold array.positions_m; give a larger one")
        radius_m = self.radius_m or (box.radius_m if box else array.radius_m)
        if radius_m is None:
            raise InputError(
                "radius_m is missing; give the radius, about the centre of rotation, that holds "
                "all of the antenna"
            )
        return radius_m

    def degrees(self, bench: BenchFile, highest_hz: float) -> list[int]:
        """The degree of each round that may be needed."""
        array, distance_m = bench.settings.array, range_of(bench).distance_m
        radius_m = self.radius(bench)
        reach_m = max(map(math.hypot, *zip(*array.positions_m, (0, 0, 0), strict=True)))
        degrees = [degree_for_radius(radius_m, highest_hz, self.accuracy_db, distance_m)]
        if not self.refine:
            if self.max_radius_m is not None:
                raise InputError("max_radius_m limits the refinement; add refine = true")
            if radius_m < reach_m:
                raise InputError(
                    f"radius_m = {radius_m:g} is too small: array.positions_m alone reach "
                    f"{reach_m:.3g} m; give a radius that holds the whole of every element"
                )
            return degrees
        if self.check_points == 0:
            raise InputError("refine needs check_points; give 1 or more")
        most_m = self.max_radius_m or max(radius_m, min(3 * max(radius_m, reach_m), distance_m / 2))
        if most_m < radius_m:
            raise InputError("max_radius_m is below radius_m; raise it")
        most = degree_for_radius(most_m, highest_hz, self.accuracy_db, distance_m)
        while degrees[-1] < most:
            degrees.append(min(most, max(degrees[-1] + 2, round(_GROWTH * degrees[-1]))))
        return degrees

    def directions(self, degree: int, ground_plane: bool) -> tuple[Floats, Floats]:
        """θ and φ of one round."""
        return sampling_directions(
            degree, max_theta_deg=self.max_theta_deg, ground_plane=ground_plane
        )

    def check_directions(self, degree: int, ground_plane: bool) -> tuple[Floats, Floats]:
        """θ and φ of that round's check points: a spiral over equal areas, new in each round."""
        usual = _CHECK_POINTS * bool(self.refine or self.box_m)
        count = usual if self.check_points is None else self.check_points
        lowest = 0.0 if ground_plane else math.cos(math.radians(self.max_theta_deg))
        shares = (np.arange(count) + 0.4) / max(count, 1)
        theta = np.degrees(np.arccos(1 - (1 - lowest) * shares))
        phi = (np.arange(count) + degree) * _GOLDEN_TURN_DEG % 360
        return theta.round(2), phi.round(2)


@dataclass(frozen=True)
class Round:
    """How one round's fit came out. `doubt` is empty if it is sound and the checks agree."""

    degree: int
    check_error_db: float | None
    spectrum_ends: bool
    doubt: str
    likely_error_db: float | None = None

    def is_stuck_after(self, before: "Round") -> bool:
        """Whether more waves did not help, so that noise or echoes set the error."""
        errors_db = (before.check_error_db or 0.0, self.check_error_db or 0.0)
        return before.spectrum_ends and self.spectrum_ends and errors_db[1] > errors_db[0] - 3


def judge_round(
    readings: Sequence[Reading],
    frequencies_hz: Floats,
    campaign: Settings,
    bench: BenchFile,
    degree: int,
    inputs: Mapping[str, Any] | None = None,
    scattered: ScatteredPlan | None = None,
) -> Round:
    """Calibrate the readings so far, fit one round, and compare it with its check points.

    `inputs` are the campaign's, and may hold the probe's pattern. With a `scattered` plan its
    readings are the round.
    """
    plan, tables = campaign.model_dump(mode="json"), bench.settings.model_dump(mode="json")
    described = RunDescription.of(plan, tables, bench.path)
    options, origin = CalibrationOptions(), str(bench.path)
    cleaner: Cleaner = read_empty([r for r in readings if r.step.purpose == "empty"])
    cleaned = list(cleaner.clean(iter(readings)))
    corrections = find_corrections(cleaned, frequencies_hz, described, options, origin)
    index, traces = index_readings(cleaned, described)
    scan, checks, resampling = index.scan("pattern", degree), index.scan("check", degree), None
    if scattered is not None:
        resampling = Resampling(scattered, described, corrections, index)
        if not resampling.fit.is_possible:
            return Round(degree, None, False, "Too few readings were taken at a steady speed.")
        scan, checks = resampling.scan(), index.scan("check", scattered.check_round)
    assert scan is not None
    fit = WaveFit(degree, described.accuracy_db, described.chamber.distance_m) if degree else None
    shared = (origin, described, options, cleaner, corrections, scan, checks, fit)
    setting = Setting(*shared, resampling=resampling)
    measured = setting.measurement(traces, range(len(frequencies_hz)))
    worst_db = max(measured.errors_db, default=None)
    doubt = measured.scattered_doubt
    if doubt or not degree:  # cuts have no further fit
        return Round(degree, measured.check_error_db, True, doubt, worst_db)
    if inputs and PROBE_INPUT in inputs:
        near = near_field_of(described, inputs, options, scan, corrections)
        fresh = near_field_of(described, inputs, options, checks, corrections) if checks else None
        return _probed_round(measured, near, fresh, degree)
    assert measured.waves is not None
    doubt = " ".join(text for kind, text in measured.fit_doubts().items() if kind != "blocked")
    return Round(
        degree, measured.check_error_db, measured.waves.quality.spectrum_ends, doubt, worst_db
    )


def _probed_round(
    measured: Measurement, near: NearField, fresh: NearField | None, degree: int
) -> Round:
    """A real probe's readings are no spherical waves, so they are judged with its pattern."""
    hertz, wanted_db = measured.samples.frequencies_hz, measured.setting.described.accuracy_db
    scan = near.scan(measured.values, hertz)
    try:
        found = near.transform(scan)
    except InputError as error:
        return Round(degree, None, False, str(error))
    doubts = [d for d in found.doubts if d not in (*near.probe.doubts, found.left_out)]
    if fresh is None or measured.check_values is None:
        return Round(degree, None, not doubts, " ".join(doubts))
    error_db = found.check_error_db(scan, fresh.scan(measured.check_values, hertz))
    missed = f"Fresh directions differ from the fit by {error_db:.1f} dB, not {wanted_db:g} dB."
    return Round(degree, error_db, not doubts, " ".join(doubts + [missed] * (error_db > wanted_db)))
