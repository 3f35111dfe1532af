"""Cuts for which a person turns the antenna on a turntable, by a quarter turn about the range."""

from collections.abc import Iterator
from copy import copy
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from calibration.connections import REMOUNT, TURNED
from experiments.bench.file import BenchFile
from experiments.campaigns.base import Session, measure_all
from experiments.campaigns.connecting import make_connections
from experiments.campaigns.directions import DirectionPlan
from experiments.campaigns.probe import probe_step, probes_of, range_of
from hil.arrays import Floats
from hil.runfile import Setup, Step

if TYPE_CHECKING:
    from experiments.campaigns.patterns import PatternCampaign

# Far enough down a beam for two planes to differ.
_ASIDE_DEG = 60.0


class TurnedCuts:
    """The scans with ``remount = true``, numbered from `first`.

    A probe of one polarisation is turned along. It then stays co-polar, and keeps its calibration.
    """

    def __init__(
        self, campaign: "PatternCampaign", theta_deg: Floats, phi_deg: Floats, first: int
    ) -> None:
        bench = campaign.bench
        if range_of(bench).mount != "turntable":
            problem = "is for a turntable, and this mount reaches both planes; leave it out"
            raise campaign.source.error("scan.remount", problem)
        if hasattr(campaign.settings, "drive"):
            raise campaign.source.error("scan.remount", "does not go with [drive]; leave it out")
        self._campaign, self._probes = campaign, probes_of(bench)
        self._setup = Setup(TURNED, 0, "antenna" if len(self._probes) == 2 else "both")
        turned = copy(campaign)
        turned.bench = _turned(bench)
        self._plan = DirectionPlan(turned, theta_deg, phi_deg, first)
        self.probes_used = self._plan.probes_used if len(self._probes) == 2 else self._probes

    def steps(self) -> Iterator[Step]:
        """The readings that check the turn, and then the cuts."""
        yield from self._checks()
        yield from self._cuts()

    def run(self, session: Session) -> None:
        """As `steps`, but a turn that was not made is asked for again."""
        make_connections(self._campaign, session, self._checks())
        measure_all(session, self._cuts())

    def _checks(self) -> Iterator[Step]:
        """Boresight and one angle aside, before and after. The person finds the table at zero."""
        bench, port = self._campaign.bench, self._campaign.ports[0]
        low, high = bench.axes["azimuth"].reach
        aside = min(high, _ASIDE_DEG) if high >= -low else max(low, -_ASIDE_DEG)
        for setup, angles in ((Setup(), (aside, 0.0)), (self._setup, (0.0, aside))):
            for angle in angles:
                for probe in self._probes:
                    yield probe_step(bench, REMOUNT, {"azimuth": angle}, port, probe, {}, setup)

    def _cuts(self) -> Iterator[Step]:
        for step in self._plan.steps():
            labels = dict(step.labels)
            if len(self._probes) == 1:
                # The turn takes up to the left, and so left to down.
                labels["slant_deg"] += 180 * (self._probes[0] == "horizontal")
                labels["probe"] = self._probes[0]
            yield replace(step, setup=self._setup, labels=labels)


def _turned(bench: BenchFile) -> BenchFile:
    """The bench once the antenna's top points to what was its left, as it looks at the probe."""
    range_ = range_of(bench)
    left, _, facing = range_.home
    probe = "horizontal" if range_.probe == "vertical" else "vertical"
    range_ = range_.model_copy(update={"facing": _name(facing), "up": _name(-left), "probe": probe})
    return replace(bench, settings=bench.settings.model_copy(update={"range": range_}))


def _name(vector: Floats) -> str:
    axis = int(np.argmax(np.abs(vector)))
    return "-" * bool(vector[axis] < 0) + "xyz"[axis]
