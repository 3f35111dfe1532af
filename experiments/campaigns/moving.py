"""The steps of a scan on the move, or of the few stops that a box needs."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain, cycle, pairwise
from typing import TYPE_CHECKING

import numpy as np

from calibration.moving import ARRIVED, AT_REST, MOVING, PLAN_INPUT
from calibration.moving.plan import ScatteredPlan
from drivers.roles import MultiportAnalyzer
from experiments.bench.triggers import Trigger, triggers
from experiments.campaigns.directions import DirectionPlan
from experiments.campaigns.moving_plan import Planner, sweep_seconds
from experiments.campaigns.probe import probe_step, range_of
from experiments.campaigns.revisits import Revisits
from experiments.campaigns.route import visits
from hil.errors import InputError
from hil.runfile import Reading, Step

if TYPE_CHECKING:
    from experiments.campaigns.patterns import PatternCampaign

# A leg is taken up again this far back, since its first readings are lost to the ramp.
_RUN_UP_S = 1.5


class ScatteredScan:
    """What is slow to change, a cable by hand or a probe that is turned, has a pass of its own.

    `plan` is None if the scan must stop in each direction after all.
    """

    def __init__(self, campaign: "PatternCampaign", start: Mapping[str, float]) -> None:
        self._campaign, self._bench, settings = campaign, campaign.bench, campaign.settings
        self._names = range_of(self._bench).axis_names
        self._passes = self._channels()
        _, then = next(triggers(self._bench, self._bench.analyzer.driver, self._passes[0]))
        self._sweep_s = sweep_seconds(self._bench, settings.sweep, then is not None)
        try:
            if settings.moving is not None:
                self._require_motors()
            stored = campaign.source.input(PLAN_INPUT, lambda _: self._planner(start).plan())
        except InputError as error:
            raise campaign.source.error(
                "moving" if settings.moving else "sampling", str(error)
            ) from error
        self.plan = stored and ScatteredPlan(**stored)

    def _require_motors(self) -> None:
        bench = self._bench
        for name in self._names:
            if bench.parts[bench.axes[name].controller].is_manual:
                raise InputError(f"axis {name} is turned by hand, so nothing knows its motion")
        if self._campaign.settings.sweep.averages > 1:
            raise InputError(
                "averages would smear the pattern; set sweep.averages = 1 and lower if_bandwidth_hz"
            )

    def _channels(self) -> list[list[Step]]:
        bench, passes = self._bench, dict[object, list[Step]]()
        for _, port, probe in visits(
            bench, [0], self._campaign.ports, self._campaign.scan.probes_used
        ):
            step = probe_step(bench, AT_REST, {}, port, probe, {})
            by_hand = port * bench.port_leg.is_manual, probe * bench.receiver_leg.is_manual
            passes.setdefault((*by_hand, *step.axes.values()), []).append(step)
        return list(passes.values())

    def _planner(self, start: Mapping[str, float]) -> Planner:
        steps = self._passes[0]
        groups = [group for group, _ in triggers(self._bench, self._bench.analyzer.driver, steps)]
        # Passes of one polarisation each follow the same path.
        both = len({step.labels["probe"] for step in steps}) in (
            1,
            len({s.labels["probe"] for s in groups[0]}),
        )
        here = np.array([start.get(name, 0.0) for name in self._names])
        return Planner(self._campaign, len(groups) * self._sweep_s, both, here)

    def steps(
        self, revisits: Revisits, latest: Callable[[], Reading] | None = None
    ) -> Iterator[Sequence[Step]]:
        """Batches of steps. `latest` gives the last reading once a batch is taken; without it each
        leg is taken to last as long as the bench file's speeds say."""
        plan, campaign = self.plan, self._campaign
        assert plan is not None
        grid = DirectionPlan(campaign, np.array(plan.theta_deg), np.array(plan.phi_deg))
        if plan.shape == "stops":
            theta, phi = np.array(plan.runs[0]).T
            stops = DirectionPlan(campaign, theta, phi, purpose=AT_REST)
            wanted_deg = campaign.settings.calibration.drift_point_deg
            point = list(
                stops.steps(
                    [stops.nearest(*wanted_deg) if wanted_deg else stops.home_and_middle()[0]]
                )
            )
            yield revisits.visit(point, point[0]) + self._repeats(point[0])
            yield list(revisits.among(chain(stops.steps(), self._checks(plan)), point))
            return
        first = plan.angles_deg.index(plan.runs[0][0]) if plan.shape == "lines" else plan.anchor
        point, legs, runs = list(grid.steps([first])), iter(range(10**9)), plan.runs
        for number, channels in enumerate(self._passes):
            # The steps must not depend on the driver, so it is taken to share its triggers.
            turns = cycle(
                [group for group, _ in triggers(self._bench, MultiportAnalyzer, channels)]
            )
            if plan.shape == "path" and not number:
                for leg in pairwise(runs[0]):
                    yield from self._leg(next(legs), *leg, turns, latest)
                runs = runs[1:]
            yield revisits.visit(point, channels[0])
            if not number:
                yield self._repeats(replace(self._at(channels[0], runs[0][0]), purpose="noise"))
            for corners in runs:
                rests = channels if plan.shape == "lines" else []
                yield [self._at(step, corners[0]) for step in rests]
                for origin, target in pairwise(corners):
                    yield from self._leg(next(legs), origin, target, turns, latest)
                    yield [self._at(step, target) for step in rests]
            yield revisits.visit(point, channels[0])
            runs = [corners[::-1] for corners in runs[::-1]]
        yield list(self._checks(plan))

    def _repeats(self, step: Step) -> list[Step]:
        return [replace(step, purpose="noise")] * self._campaign.settings.calibration.noise_repeats

    def _checks(self, plan: ScatteredPlan) -> Iterator[Step]:
        sampling = self._campaign.settings.sampling
        # On the move, readings far outnumber the unknowns, and check one another.
        if sampling is not None and (plan.shape == "stops" or sampling.check_points):
            fresh = sampling.check_directions(plan.degree, self._bench.settings.array.ground_plane)
            if len(fresh[0]):
                yield from DirectionPlan(
                    self._campaign, *fresh, 0, "check", plan.check_round
                ).steps()

    def _at(self, step: Step, angles: Sequence[float]) -> Step:
        return replace(step, axes={**dict(zip(self._names, angles, strict=True)), **step.axes})

    def _leg(
        self,
        number: int,
        origin: Sequence[float],
        target: Sequence[float],
        turns: Iterator[Trigger],
        latest: Callable[[], Reading] | None,
    ) -> Iterator[Sequence[Step]]:
        assert self.plan is not None
        speeds = np.array([axis["speed"] for axis in self.plan.axes.values()])
        way = np.subtract(target, origin)
        left_s, back = np.max(np.abs(way) / speeds), np.array(origin)
        while left_s > 0:
            labels = {"leg": number, "from": dict(zip(self._names, back.tolist(), strict=True))}
            group = [
                replace(self._at(step, target), purpose=MOVING, labels={**step.labels, **labels})
                for step in next(turns)
            ]
            yield group
            if latest is None:
                sweeps = sum(1 for _ in triggers(self._bench, self._bench.analyzer.driver, group))
                left_s -= sweeps * self._sweep_s
            elif (said := latest().axes_read_back)[ARRIVED]:
                return
            elif self._names[0] not in said:  # the stand-in of a damaged point
                back = np.array([said[f"from {name}"] for name in self._names])
            else:
                gone = np.abs(np.subtract([said[name] for name in self._names], origin))
                gone = np.floor(gone - _RUN_UP_S * speeds).clip(0, np.abs(way))
                back = origin + np.sign(way) * gone
