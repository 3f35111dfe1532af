"""Walk a whole plan before anything moves: check it, count it and time it."""

from dataclasses import dataclass
from datetime import timedelta
from typing import Any

from calibration.connections import REMOUNT, TURNED
from calibration.moving import MOVING
from calibration.reuse import BRIDGE, COPIED
from drivers.stage import require_reach, travel_seconds
from experiments.bench.triggers import triggers
from experiments.campaigns.base import Campaign
from hil.errors import InputError
from hil.results import Rows, attributes
from hil.runfile import Setup, Step
from hil.runfile.schema import estimate_bytes


@dataclass(frozen=True)
class Survey:
    """What a plan will take. `chamber_seconds` leaves out the time that a person needs.

    `swaps` counts the changes of connection by hand, of which `setups` are not a manual switch's.
    `connections` has each of those once, in order.
    """

    positions: int
    points: int
    chamber_seconds: float
    file_bytes: int
    swaps: int
    setups: int
    extents: dict[str, tuple[float, float]]
    connections: tuple[Setup, ...] = ()

    @property
    def sentence(self) -> str:
        """The figures, for a person."""
        return (
            f"{self.positions} positions, {self.points} points: about "
            f"{timedelta(seconds=round(self.chamber_seconds))} in the chamber and "
            f"{self.file_bytes / 1e6:.1f} MB, plus {self.swaps} changes of connection by hand."
        )

    def to_dict(self) -> dict[str, Any]:
        """The keys of a dry run's JSON."""
        return attributes(self, "positions points chamber_seconds file_bytes swaps")

    def table(self) -> Rows:
        """The same figures, as one row."""
        figures = self.to_dict()
        return Rows(list(figures), [list(figures.values())])


def is_of_the_array(step: Step) -> bool:
    """Whether a step measures the array, and does not only serve its calibration."""
    serving = step.purpose in ("witness", "coupling", "reflection", BRIDGE, REMOUNT)
    return (step.setup == Setup() or step.setup.kind == TURNED) and not serving


class PositionCount:
    """Counts the distinct positions at which the array is measured."""

    def __init__(self) -> None:
        self._seen: set[int] = set()

    def add(self, step: Step) -> None:
        """Count one step."""
        if is_of_the_array(step):
            place = [(name, at) for name, at in step.axes.items() if name != "polarization"]
            self._seen.add(hash(repr((step.setup, sorted(place)))))

    def __len__(self) -> int:
        return len(self._seen)


def survey_plan(campaign: Campaign) -> Survey:
    """Refuses a plan that is empty or leaves the soft limits."""
    bench, sweep = campaign.bench, campaign.settings.sweep
    one_sweep_s = sweep.points / sweep.if_bandwidth_hz + bench.settings.vna.sweep_overhead_s
    points = setups = cable_changes = 0
    seconds = 0.0
    positions = PositionCount()
    extents: dict[str, tuple[float, float]] = {}
    at: dict[str, float] = {}
    # With a calibration from another day, nobody knows what is on the cables.
    last = Step(
        "", Setup("" if COPIED in campaign.source.inputs.get("calibration", ()) else "array")
    )
    connections: dict[Setup, None] = {}
    cabled: dict[str, int | str] = {}
    for group, _ in triggers(bench, bench.analyzer.driver, campaign.steps()):
        step = group[0]
        if COPIED in step.labels:
            points += len(group)
            continue
        connections[step.setup] = None
        travel_s = dwell_s = 0.0
        if (
            not points
            or step.axes != last.axes
            or step.setup != last.setup
            or step.purpose != last.purpose
        ):
            try:
                require_reach(bench.axes, step.axes)
            except InputError as error:
                raise InputError(f"{campaign.source.path}: {error} in {bench.path}") from error
            if step.purpose != MOVING:  # whose sweeps fill the time of their travel
                travel_s = travel_seconds(bench.axes, at, step.axes)
            at.update(step.axes)
            positions.add(step)
            for name, value in step.axes.items():
                low, high = extents.get(name, (value, value))
                extents[name] = (min(low, value), max(high, value))
        setups += step.setup != last.setup
        for side, leg in (("port", bench.port_leg), ("receiver", bench.receiver_leg)):
            if leg.switch and (to := getattr(step, side)) and cabled.get(side) != to:
                cable_changes, cabled[side] = cable_changes + leg.is_manual, to
                dwell_s += getattr(bench.parts[leg.switch].options, "dwell_s", 0.0)
        # The switches are thrown while the axes move.
        seconds += max(travel_s, dwell_s) + sweep.averages * one_sweep_s
        points, last = points + len(group), step
    if not points:
        raise InputError(f"{campaign.source.path}: the plan is empty; give something to measure")
    size = estimate_bytes(points, sweep.points)
    swaps = setups + cable_changes
    return Survey(len(positions), points, seconds, size, swaps, setups, extents, tuple(connections))
