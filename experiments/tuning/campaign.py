"""The campaign of the kind ``tune``."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import chain, cycle, islice
from typing import Any

import numpy as np

from calibration.beamformer.table import ArrayTable, read_array_table
from drivers.beamformers.options import BeamformerOptions, ceilings_db
from experiments.bench.file import BenchFile
from experiments.campaigns.base import Campaign, CampaignSource, Session
from experiments.tuning.calibrating import readings_a_place
from experiments.tuning.cut import cut_places, measure_cut
from experiments.tuning.goals import make_goal
from experiments.tuning.goals.base import Context
from experiments.tuning.holding import hold
from experiments.tuning.loop import Loop, confirming_places
from experiments.tuning.meter import Meter
from experiments.tuning.outcome import outcome
from experiments.tuning.settings import TuningSettings
from hil.errors import InputError
from hil.runfile import Step
from hil.states import BeamformerStates
from hil.units import format_frequency, frequency_index

# The model's cost grows with the cube of its readings.
_MOST_CALIBRATION_READINGS = 1100


class TuningCampaign(Campaign):
    """Calibrates over the air, searches, confirms, measures the cut, and holds."""

    Options = TuningSettings
    settings: TuningSettings

    def __init__(self, settings: TuningSettings, bench: BenchFile, source: CampaignSource) -> None:
        self.settings, self.bench, self.source = settings, bench, source
        swept_hz = settings.sweep.frequencies_hz
        self._frequency = frequency_index(swept_hz, settings.frequency_hz, f"{source.path}: sweep")
        power_only = settings.calibration.detector == "power"
        frequency_hz = float(swept_hz[self._frequency])
        early = not source.has("far-field")
        self._context = Context(bench, source, self._states(), frequency_hz, power_only, early)
        self._goal = goal = make_goal(settings.goal, self._context)
        self.settings = settings.model_copy(update={"goal": goal.settings.model_dump(mode="json")})
        self._table = self._read_table()
        try:
            self._cut = cut_places(goal, settings.cut) if settings.cut else []
        except InputError as error:
            raise source.error("cut", str(error)) from error
        self._budget = self._checked_budget()

    def _states(self) -> BeamformerStates:
        bench = self.bench
        options = [part.options for part in bench.parts.values() if part.role == "beamformer"]
        if not options:
            raise bench.error("beamformer", "is missing, so there is nothing to tune; add it")
        if not isinstance(options[0], BeamformerOptions):
            raise bench.error("beamformer.driver", "its Options must derive from BeamformerOptions")
        if bench.port_leg.channels:
            raise bench.error("switch.ports", "drives one port at a time; remove it for tuning")
        states = options[0].states()
        if states.channels < 2:
            raise bench.error("beamformer.options.channels", "tuning needs at least 2")
        try:
            wanted_db = ceilings_db(self.settings.limits.max_gain_db, states.channels)
            return replace(states, ceilings_db=np.minimum(states.ceilings_db, wanted_db))
        except InputError as error:
            raise self.source.error("limits.max_gain_db", str(error)) from error

    def _read_table(self) -> ArrayTable | None:
        name, context = self.settings.calibration.table, self._context
        if name is None:
            return None
        kept = self.source.input("table", lambda at: read_array_table(at / name).model_dump())
        table, wanted = ArrayTable(**kept), [place.name for place in self._goal.places]
        if table.channels != context.states.channels:
            problem = f"has {table.channels} channels, not {context.states.channels}"
        elif not np.isclose(table.frequency_hz, context.frequency_hz, rtol=1e-6):
            problem = f"was made at {format_frequency(table.frequency_hz)}"
        elif not any(place.name in wanted for place in table.places):
            problem = f"holds none of this goal's places, such as {wanted[0]!r}"
        else:
            return table
        raise self.source.error("calibration.table", f"{name} {problem}; leave it out")

    def _checked_budget(self) -> int:
        goal, states = self._goal, self._context.states
        family = self.settings.calibration.codes or goal.codes
        try:
            self._each = readings_a_place(states, family, self._context.power_only)
        except InputError as error:
            raise self.source.error("calibration.detector", str(error)) from error
        if (count := self._each * len(goal.places)) > _MOST_CALIBRATION_READINGS:
            raise self.source.error(
                "goal",
                f"its calibration takes {count} readings, and the loop can weigh "
                f"{_MOST_CALIBRATION_READINGS}; use fewer places or channels",
            )
        # A table may prove stale, and then its check has been spent as well.
        fixed = count + len(goal.places) * bool(self._table) + len(self._cut)
        most = self.settings.limits.max_readings
        self._room = None if most is None else most - fixed
        goal.look_around(self._room)
        trial = len(goal.trial(states.at_phases(0), fresh=True)) + len(goal.survey())
        least = fixed + trial + len(confirming_places(goal))
        budget = most or max(fixed + goal.default_readings(), least)
        if budget < least:
            raise self.source.error(
                "limits.max_readings",
                f"calibrating, one trial and confirming it can take {least}; allow at least that",
            )
        return budget

    def steps(self) -> Iterator[Step]:
        goal, codes = self._goal, self._context.states.at_phases(0)
        places = goal.looks.places
        calibration = [place for place in goal.places for _ in range(self._each)]
        trials = [places[index] for index, _ in goal.trial(codes, fresh=True)]
        closing = confirming_places(goal)
        searching = self._budget - len(calibration) - len(closing) - len(self._cut)
        tuning = [*calibration, *islice(cycle([*trials, *trials[::-1]]), searching), *closing]
        rounds = [tuning, self._cut]
        if plan := self.settings.hold:
            rounds += [closing] * plan.checks + [tuning] * min(plan.max_corrections, plan.checks)
        steps = {place.name: place.step("trial", codes) for place in [*closing, *self._cut]}
        return (steps[place.name] for place in chain(*rounds))

    def run(self, session: Session) -> Mapping[str, Any]:
        settings, allowed = self.settings, self._budget - len(self._cut)
        goal = make_goal(settings.goal, self._context)  # a goal learns, so each run has its own
        goal.look_around(self._room)
        meter = Meter(session, self._context, goal.looks.places, self._frequency)
        loop = Loop(meter, goal, settings)
        loop.calibrate(allowed, self._table)
        confirmed, stopped = loop.search(allowed)
        more: dict[str, Any] = {}
        if settings.cut:
            more["cut"] = measure_cut(loop, confirmed, settings.cut, self._cut)
        if settings.hold and stopped == "goal":
            confirmed, stopped, more["hold"] = hold(loop, confirmed, settings.hold, allowed)
        return outcome(loop, confirmed, stopped, more)
