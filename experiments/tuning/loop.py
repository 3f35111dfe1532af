"""The closed loop: estimate, solve, apply, measure, correct, and confirm."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from calibration.beamformer.model import ArrayModel
from calibration.beamformer.table import ArrayTable
from experiments.tuning.calibrating import calibrate, readings_a_place
from experiments.tuning.goals.base import Figures, Goal, Probe
from experiments.tuning.meter import Meter
from experiments.tuning.places import Place, nearest_first
from experiments.tuning.settings import TuningSettings
from hil.arrays import Complexes, Integers
from hil.errors import warn

_LEADERS = 8


def plain(value: Any) -> Any:
    """JSON data with its numbers rounded, so that another machine's replay gives the same."""
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [plain(item) for item in value]
    if isinstance(value, float):
        return round(float(value), 4) + 0.0 if np.isfinite(value) else None
    return value


def confirmation(goal: Goal, codes: Integers) -> list[Probe]:
    """The fresh readings of a state. The last ones are the state itself, at each place."""
    parts = [probe for probe in goal.trial(codes, fresh=True) if probe[1] is not codes]
    return [*parts, *((place, codes) for place in range(len(goal.looks.places)))]


def confirming_places(goal: Goal) -> list[Place]:
    """Where the readings that confirm a state are taken."""
    probes = confirmation(goal, goal.context.states.at_phases(0))
    return [*(goal.looks.places[index] for index, _ in probes), *goal.survey()]


@dataclass(frozen=True, eq=False)
class Confirmed:
    """A state, what fresh readings gave at each of the model's rows, and its figures by those."""

    codes: Integers
    fields: Complexes
    predicted: Complexes
    figures: Figures
    shortfall: float


class Loop:
    """What it asks for depends on nothing but the settings and the readings so far.

    Attributes:
        open_loop: the figures of the first state, which the calibration alone chose.
    """

    def __init__(self, meter: Meter, goal: Goal, settings: TuningSettings) -> None:
        self.meter, self.goal, self._settings = meter, goal, settings
        self._family = settings.calibration.codes or goal.codes
        self._confirming = len(confirming_places(goal))
        self.open_loop: Figures = {}
        self._tried: set[bytes] = set()
        self._leaders: list[Integers] = []
        self._shortfall, self._stale = np.inf, 0

    def calibrate(self, last_reading: int, table: ArrayTable | None = None) -> None:
        """Find the channels' gains afresh, leaving room for one trial and its confirmation."""
        meter, context = self.meter, self.goal.context
        each = readings_a_place(context.states, self._family, context.power_only) + bool(table)
        count = len(self.goal.places)
        spare = last_reading - meter.count - each * count - 2 * self._confirming
        dead_below_db = self._settings.calibration.dead_below_db
        first = calibrate(meter, count, self._family, table, dead_below_db, spare)
        self.live, self._prior = first.live, self.goal.looks.prior(first.gains, first.spread)
        self._fit(None)
        meter.session.note("calibrated", f"the channels are known after {meter.count} readings")
        for channel in np.flatnonzero(~self.live) + 1:
            message = f"channel {channel} is dead: nothing of it arrives, so it is left out"
            meter.session.note("dead-channel", message, {"channel": int(channel)})
            warn(message)

    def _fit(self, start: ArrayModel | None) -> None:
        (gains, spread, groups), states = self._prior, self.goal.context.states
        self.model: ArrayModel = ArrayModel(
            states, self.meter.readings(), gains, spread, start, groups
        )

    def _survey(self, codes: Integers) -> None:
        if places := self.goal.survey():
            values = np.zeros(len(places), complex)
            for index in nearest_first(
                places, range(len(places)), self.goal.context.bench.axes, self.meter.at
            ):
                values[index] = self.meter.read_at("survey", places[index], codes)
            self.goal.surveyed(self.model, codes, values)

    def _judge(self, codes: Integers) -> float:
        return self.goal.shortfall(self.goal.figures(self.model, codes, self.model.predict(codes)))

    def search(self, last_reading: int, start: Integers | None = None) -> tuple[Confirmed, str]:
        """Tune until reading `last_reading` at the latest; the best state, and why it stopped."""
        goal = self.goal
        goal.aim(self.model, self.live)
        self._tried = set() if start is None else {start.tobytes()}
        self._leaders = [] if start is None else [start]
        self._shortfall, self._stale = np.inf, 0
        refuted, confirmed = set(self._tried), None
        while True:
            stop = self._advance(last_reading, refuted)
            if not stop:
                confirmed = None
                continue
            best = self._leaders[0]
            # Reading a refuted state until it passes would bring the bias back.
            confirmed = confirmed or self.confirm(best, "confirm")
            if confirmed.shortfall <= 0 or stop != "goal":
                return confirmed, "goal" if confirmed.shortfall <= 0 else stop
            refuted.add(best.tobytes())

    def _advance(self, last_reading: int, refuted: set[bytes]) -> str:
        """Try one more state, or say why not."""
        goal, best = self.goal, self._leaders[0] if self._leaders else None
        if best is not None:
            if best.tobytes() not in refuted and goal.is_worth_confirming(self._shortfall):
                return "goal"
            if self._stale >= self._settings.limits.patience:
                return "no-progress"
        codes = goal.propose(self.model, best, self._tried)
        if codes is None:
            return "no-progress"
        needed = len(goal.trial(codes)) + self._confirming
        if best is not None and self.meter.count + needed > last_reading:
            return "budget"
        self._try(codes)
        self._tried.add(codes.tobytes())
        # Later readings revise what is known of earlier states.
        states = [*self._leaders, codes]
        ranked = sorted((self._judge(state), index) for index, state in enumerate(states))
        self._leaders = [states[index] for _, index in ranked[:_LEADERS]]
        progressed = self._leaders[0] is codes and ranked[0][0] < self._shortfall
        self._shortfall, self._stale = ranked[0][0], 0 if progressed else self._stale + 1
        self.meter.session.rest_on(tuple(map(tuple, self._leaders[0].tolist())))
        return ""

    def _try(self, codes: Integers) -> None:
        goal, probes = self.goal, self.goal.trial(codes)
        fields = self.model.predict(codes)
        predicted = goal.figures(self.model, codes, fields)
        values = self.meter.read("trial", probes)
        goal.tried(codes)
        self._fit(self.model)
        if not self.open_loop:
            self._survey(codes)
        fields = self.model.predict(codes)
        for (place, state), value in zip(probes, values, strict=True):
            if state is codes:
                fields[place] = value
        measured = goal.figures(self.model, codes, fields)
        self.open_loop = self.open_loop or measured
        self._note("trial", measured, predicted)

    def confirm(self, codes: Integers, purpose: str) -> Confirmed:
        """Judge a state by fresh readings: the best of many noisy ones is biased."""
        predicted = self.model.predict(codes)
        expected = self.goal.figures(self.model, codes, predicted)
        count = len(self.meter.places)
        values = self.meter.read(purpose, confirmation(self.goal, codes))[-count:]
        self._fit(self.model)
        self._survey(codes)
        fields = np.concatenate([values, self.model.predict(codes)[count:]])
        figures = self.goal.figures(self.model, codes, fields)
        self._note(purpose, figures, expected)
        return Confirmed(codes, fields, predicted, figures, self.goal.shortfall(figures))

    def _note(self, kind: str, measured: Figures, predicted: Figures) -> None:
        name = self.goal.headline
        worst = [float(np.max(figures[name])) for figures in (measured, predicted)]
        details = {"figure": name, "measured": worst[0], "predicted": worst[1]}
        self.meter.session.note(kind, f"{name} {worst[0]:.2f}", plain(details))
