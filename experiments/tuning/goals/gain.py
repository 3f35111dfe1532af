"""The strongest signal at one place, for the drive that the amplitude limits allow."""

from collections.abc import Collection
from typing import Self

import numpy as np
from pydantic import Field, model_validator
from scipy.special import ndtr

from calibration.beamformer.model import ArrayModel
from experiments.campaigns.channel import Side
from experiments.tuning.errors import Draws, Errors, far_fields
from experiments.tuning.goals.base import (
    Context,
    Figures,
    Goal,
    GoalSettings,
    Probe,
    Theta,
)
from experiments.tuning.places import Polarization, direction_places, receiver_places
from experiments.tuning.search import best_untried, first_lowest, gram, options_near, rounded
from hil.arrays import Booleans, Complexes, Floats, Integers
from hil.units import level_db

# The share of the tolerance that a trial must be expected to gain.
_WORTH_A_READING = 0.01
# A level that falls this far short of the calibration's promise means that the model is wrong.
_BROKEN_PROMISE_DB = 0.5
_LEAST_SIGNAL_TO_NOISE_DB = 30.0


class GainGoal(Goal):
    """Aligns the phases, then tries neighbouring states in case their errors add a little gain."""

    class Options(GoalSettings):
        """A direction, or else a `receiver`, which is the first by default."""

        theta_deg: Theta | None = None
        phi_deg: float | None = None
        polarization: Polarization | None = None
        receiver: int | None = None
        tolerance_db: float = Field(default=0.1, gt=0)

        @model_validator(mode="after")
        def _one_place(self) -> Self:
            if (self.theta_deg is None) != (self.phi_deg is None):
                raise ValueError("give both theta_deg and phi_deg")
            if self.theta_deg is not None and self.receiver is not None:
                raise ValueError("give a direction or a receiver, not both")
            return self

    headline = "level_db"
    recalibrates = True
    _held_db: float | None
    _start: Integers

    def __init__(self, settings: Options, context: Context) -> None:
        self.settings, self.context = settings, context
        if settings.theta_deg is not None and settings.phi_deg is not None:
            direction = (settings.theta_deg, settings.phi_deg)
            self.places = direction_places(context.bench, [direction], settings.polarization)
        elif context.bench.settings.range is not None:
            raise context.bench.error("range", "is given, so the goal needs theta_deg and phi_deg")
        else:
            port = 1 if settings.receiver is None else settings.receiver
            self.places = receiver_places(context.bench, Side(ports=[port]))

    @property
    def _aim(self) -> int:
        return self.looks.aims[0]

    def default_readings(self) -> int:
        return (self.context.states.channels + 3) * len(self.looks.for_trial(0, 1)) + 2 * (
            len(self.looks.places) - 1
        )

    def aim(self, model: ArrayModel, live: Booleans) -> None:
        self.live, self._held_db = live, None
        candidates = rounded(model, np.exp(-1j * np.angle(model.gains[self._aim])), live)
        levels = np.abs(model.predict(candidates)[:, self._aim])
        self._start, self._promised_db = candidates[first_lowest(-levels)], level_db(levels.max())

    def _most_hopeful(
        self, model: ArrayModel, best: Integers, tried: Collection[bytes]
    ) -> tuple[float, Integers | None]:
        """The new state that is expected to improve most on `best`, and that improvement in dB."""
        options = options_near(model.states, best, self.live, gains=False)
        level = abs(model.predict(best)[self._aim])
        aims = self.looks.aims
        fields = options.fields(model, model.gains[aims] / level, model.leakage[aims] / level)
        doubt = model.covariance(self._aim, options.codes, options.channels) / level**2

        def score(power: Floats, variance: Floats) -> Floats:
            spread = np.sqrt(variance / 2) + 1e-9
            gain = np.clip((np.sqrt(power) - 1) / spread, -30, 1e9)
            return np.asarray(-level_db(1 + spread * (gain * ndtr(gain) + _bell(gain))))

        least, codes = best_untried(options, [gram(fields), doubt], score, tried)
        return -least, codes

    def propose(
        self, model: ArrayModel, best: Integers | None, tried: Collection[bytes]
    ) -> Integers | None:
        if best is None or (self._start.tobytes() not in tried):
            return self._start
        hoped_db, codes = self._most_hopeful(model, best, tried)
        return codes if hoped_db > _WORTH_A_READING * self.settings.tolerance_db else None

    def is_worth_confirming(self, shortfall: float) -> bool:
        return False  # the highest gain is known only by there being nothing left to try

    def keep(self, figures: Figures) -> None:
        self._held_db = figures["level_db"]

    def trial(self, codes: Integers, fresh: bool = False) -> list[Probe]:
        return self.probes([0], codes, fresh)

    def figures(self, model: ArrayModel, codes: Integers, fields: Complexes) -> Figures:
        return {
            "level_db": float(level_db(fields[self._aim])),
            "predicted_level_db": float(self._promised_db),
            "noise_db": float(level_db(model.noise_rms) - level_db(fields[self._aim])),
        }

    def draws(self, model: ArrayModel, codes: Integers, errors: Errors) -> Draws:
        drawn = far_fields(self.looks, self.context.geometry(), model, codes, errors)
        return {term: {"level_db": level_db(fields[:, 0])} for term, fields in drawn.items()}

    def doubt(self, figures: Figures) -> str:
        if figures["noise_db"] <= -_LEAST_SIGNAL_TO_NOISE_DB:
            return ""
        return (
            f"the readings scatter by roughly {figures['noise_db']:.0f} dB of the beam; check the "
            "probe's polarisation and the source's power, or lower sweep.if_bandwidth_hz"
        )

    def shortfall(self, figures: Figures) -> float:
        allowed_db = max(self.settings.tolerance_db, _BROKEN_PROMISE_DB)
        missing_db = figures["predicted_level_db"] - allowed_db - figures["level_db"]
        if self._held_db is not None:
            lost_db = self._held_db - self.settings.tolerance_db - figures["level_db"]
            missing_db = max(missing_db, lost_db)
        return float(missing_db + max(figures["noise_db"] + _LEAST_SIGNAL_TO_NOISE_DB, 0))


def _bell(x: Floats) -> Floats:
    return np.asarray(np.exp(-(x**2) / 2) / np.sqrt(2 * np.pi))
