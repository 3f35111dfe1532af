"""A pattern campaign's plan beside the others that would serve, and the bench's own limit."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from experiments.bench.file import BenchSource, read_bench
from experiments.bench.given_settings import SettingsSource
from experiments.bench.triggers import triggers
from experiments.campaigns.base import CampaignSource, make_campaign, read_campaign
from experiments.campaigns.directions import DirectionPlan
from experiments.campaigns.moving_plan import sweep_seconds
from experiments.campaigns.patterns import PatternCampaign
from experiments.campaigns.sampling import Sampling
from experiments.campaigns.survey import Survey, survey_plan
from hil.errors import InputError, gathered_warnings
from hil.results import Rows

_GRID_STEPS_DEG = (30, 22.5, 18, 15, 10, 9, 7.5, 6, 5, 3, 2.5, 2, 1.5, 1)
_SPHERE_DEG2 = 4 * math.pi * math.degrees(1) ** 2
# A plan that is not the campaign's own is left out if walking it would take long.
_MOST_POINTS = 200_000


@dataclass(frozen=True)
class PlanTime:
    """`bound_by` is ``sweeps`` or ``travel``; `over_limit` is the time over the bench's limit."""

    plan: str
    chosen: bool
    chamber_seconds: float
    bound_by: str
    over_limit: float


@dataclass(frozen=True)
class Plans:
    """The campaign's `survey`, and for patterns each plan's time.

    No plan is quicker than the sweeps that the unknowns need, or than the least travel.
    """

    survey: Survey
    plans: tuple[PlanTime, ...] = ()
    least_sweeps_s: float | None = None
    least_travel_s: float | None = None

    def to_dict(self) -> dict[str, Any]:
        """The keys of ``hil run --dry-run --json``."""
        limits = {"least_sweeps_s": self.least_sweeps_s, "least_travel_s": self.least_travel_s}
        beside = {"plans": list(map(asdict, self.plans)), **limits} if self.plans else {}
        return self.survey.to_dict() | beside

    def table(self) -> Rows:
        """One row a plan."""
        rows = [
            [
                one.plan + " (this one)" * one.chosen,
                round(one.chamber_seconds),
                one.bound_by,
                round(one.over_limit, 1),
            ]
            for one in self.plans
        ]
        return Rows(("plan", "chamber time, s", "bound by", "times the limit"), rows)

    def __str__(self) -> str:
        if not self.plans:
            return self.survey.sentence
        return (
            f"{self.survey.sentence}\n\n{self.table()}\n\nThe bench's limit is the longer of "
            f"{self.least_sweeps_s:.0f} s, for the sweeps that the unknowns need, and "
            f"{self.least_travel_s:.0f} s, for the least travel."
        )


def compare_plans(campaign: SettingsSource, bench: BenchSource) -> Plans:
    """Check and time a campaign without any instrument. A pattern campaign whose antenna has a
    known radius is set beside the grid, the sparse plan and the moving one.

    ``print(compare_plans("campaign.toml", "bench.toml"))`` gives what ``--dry-run`` prints.
    """
    own = read_campaign(campaign, read_bench(bench))
    survey = survey_plan(own)
    if type(own) is not PatternCampaign or not isinstance(own.scan, DirectionPlan):
        return Plans(survey)
    try:
        hertz = float(own.settings.sweep.frequencies_hz.max())
        degree = (own.settings.sampling or Sampling()).degrees(own.bench, hertz)[0]
    except InputError:
        return Plans(survey)
    one_stop = list(own.scan.steps([0]))
    sweeps = sum(1 for _ in triggers(own.bench, own.bench.analyzer.driver, one_stop))
    stop_s = sweeps * sweep_seconds(own.bench, own.settings.sweep, sweeps > 1)
    least_sweeps_s, least_travel_s = _limits(own, own.scan, degree, stop_s)
    limit_s, plans = max(least_sweeps_s, least_travel_s), []
    for name, other in _campaigns(own, own.scan, degree, len(one_stop)):
        found = survey if other is own else survey_plan(other)
        is_sweeping = found.points * stop_s / len(one_stop) > found.chamber_seconds / 2
        if name == "moving":  # which does both all the time
            is_sweeping = least_sweeps_s > least_travel_s
        bound_by, seconds = "sweeps" if is_sweeping else "travel", found.chamber_seconds
        plans.append(PlanTime(name, other is own, seconds, bound_by, seconds / limit_s))
    return Plans(survey, tuple(plans), least_sweeps_s, least_travel_s)


def _covers_sphere(own: PatternCampaign, scan: DirectionPlan) -> bool:
    cuts = min(len(np.unique(angles)) for angles in (scan.theta_deg, scan.phi_deg % 180))
    return own.settings.sampling is not None or (cuts > 2 and len(own.settings.polarizations) == 2)


def _limits(
    own: PatternCampaign, scan: DirectionPlan, degree: int, stop_s: float
) -> tuple[float, float]:
    """The seconds of the fewest sweeps, and of the least travel."""
    axes = own.bench.axes
    if not _covers_sphere(own, scan):
        spans_s = [np.ptp(at) / axes[name].speed for name, at in scan.pointing.axes.items()]
        return min(2 * degree + 1, len(scan.theta_deg)) * stop_s, float(max(spans_s))
    share = 0.5 if own.bench.settings.array.ground_plane else 1.0
    boxed = own.scattered and own.scattered.plan and own.scattered.plan.unknowns
    directions = (boxed or 2 * degree * (degree + 2) * share) / 2
    # A path must pass each direction's patch of the sphere, at best with every axis running.
    speed = math.hypot(*(axes[name].speed for name in scan.pointing.axes))
    return directions * stop_s, math.sqrt(_SPHERE_DEG2 * share * directions) / speed


def _campaigns(
    own: PatternCampaign, scan: DirectionPlan, degree: int, points_a_stop: int
) -> Iterator[tuple[str, PatternCampaign]]:
    settings = own.settings.model_dump(mode="json", exclude_none=True)
    sampling, moving = settings.pop("sampling", None), settings.pop("moving", {})
    scans, changes = settings.pop("scan"), dict[str, Mapping[str, Any]]()
    if sampling is None:
        changes["grid"] = {"scan": scans}
    else:
        step = next((s for s in _GRID_STEPS_DEG if s <= 180 / (degree + 1)), 1)
        top = 90 if own.bench.settings.array.ground_plane else sampling["max_theta_deg"]
        spans = {"theta_deg": top // step * step, "phi_deg": 360 - step}
        grid = {key: {"start": 0, "stop": stop, "step": step} for key, stop in spans.items()}
        if points_a_stop * top * 360 / step**2 < _MOST_POINTS:
            changes[f"grid of {step:g}°"] = {"scan": [grid]}
    if whole := _covers_sphere(own, scan):
        sphere = {key: value for key, value in (sampling or {}).items() if key != "box_m"}
        radius_m = (own.settings.sampling or Sampling()).radius(own.bench)
        changes["sparse"] = {"sampling": {**sphere, "radius_m": radius_m}}
        if sampling and "box_m" in sampling:
            changes["box"] = {"sampling": sampling}
    # A grid's rings can be run as they are, which spares the search for a path.
    changes["moving"] = {"moving": moving} | (
        {"sampling": sampling} if sampling and whole else {"scan": scans}
    )
    own_name = "sparse" if sampling else "grid"
    if own.scattered is not None:
        own_name = "moving" if own.settings.moving else "box"
    for name, change in changes.items():
        if name == own_name:
            yield name, own
            continue
        source = CampaignSource(own.source.path)
        try:
            with gathered_warnings():
                other = make_campaign({**settings, **change}, own.bench, source)
        except InputError:  # the bench cannot do it
            continue
        assert isinstance(other, PatternCampaign)
        if name != "moving" or other.scattered is not None:
            yield name, other
