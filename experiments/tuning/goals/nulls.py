"""The strongest beam that leaves nulls in other directions."""

from collections.abc import Collection
from typing import Annotated

import numpy as np
from pydantic import Field

from calibration.beamformer.model import ArrayModel
from experiments.bench.file import OneOrMany
from experiments.tuning.errors import Draws, Errors, far_fields
from experiments.tuning.goals.base import (
    BEAM_ERROR_DB,
    Context,
    Figures,
    Goal,
    GoalSettings,
    Probe,
    Theta,
)
from experiments.tuning.places import Polarization, direction_places
from experiments.tuning.search import best_untried, first_lowest, gram, options_near, rounded
from hil.arrays import Booleans, Complexes, Floats, Integers
from hil.errors import library_warnings
from hil.settings import Settings
from hil.units import level_db

# A decibel of beam beyond what may be lost counts as much as this many in a null.
_BEAM_WEIGHT = 20.0
# A state that only just meets the goal would fail half of its confirmations.
_MARGIN_DB = 1.5
_TAIL = 4
_FAR_MARGIN_DB = 10.0
_CLEAR_OF_NOISE_DB = 3.0


class NullSettings(Settings):
    """A direction to hold at or below `level_db`, relative to the beam."""

    theta_deg: Theta
    phi_deg: float
    level_db: float = Field(default=-50.0, ge=-200, lt=0)


class NullGoal(Goal):
    """Tries the state under which the nulls are likeliest to vanish, doubt included. So it leans
    on states that it has learnt, and ventures on to new ones when those cannot do it."""

    class Options(GoalSettings):
        """The beam may be `tolerance_db` below the ideal nulled beam, and that in turn
        `max_beam_loss_db` below the beam without nulls."""

        theta_deg: Theta
        phi_deg: float
        polarization: Polarization | None = None
        nulls: Annotated[list[NullSettings], OneOrMany] = Field(min_length=1, max_length=32)
        tolerance_db: float = Field(default=0.6, gt=0)
        max_beam_loss_db: float = Field(default=6.0, gt=0, le=60)

    headline = "null_db"

    def __init__(self, settings: Options, context: Context) -> None:
        self.settings, self.context = settings, context
        directions = [(settings.theta_deg, settings.phi_deg)]
        directions += [(null.theta_deg, null.phi_deg) for null in settings.nulls]
        self.places = direction_places(context.bench, directions, settings.polarization)
        self._levels_db = np.array([null.level_db for null in settings.nulls])

    def far_errors_db(self) -> list[float]:
        return [BEAM_ERROR_DB, *(self._levels_db - _FAR_MARGIN_DB * (1 + self.context.power_only))]

    def aim(self, model: ArrayModel, live: Booleans) -> None:
        gains = model.gains[self.looks.aims]
        self.live, tops = live, model.states.largest_amplitudes * live
        self._full = float(np.abs(gains[0]) @ tops)
        least = 10 ** (-self.settings.max_beam_loss_db / 20)
        self._ideal = tops * _nulled(gains * tops / self._full, self._levels_db, least)
        self._ideal_db = float(level_db(gains[0] @ self._ideal))
        coarseness_db = float(level_db(np.sinc(1 / model.states.phases)))
        self._floor_db = self._ideal_db + coarseness_db - self.settings.tolerance_db

    def propose(
        self, model: ArrayModel, best: Integers | None, tried: Collection[bytes]
    ) -> Integers | None:
        levels, count = 10 ** (self._levels_db / 20), len(self._levels_db)
        aims = self.looks.aims
        wanted_db = self._floor_db + self.settings.tolerance_db / 2

        def score(beam: Floats, error: Floats, doubt: Floats) -> Floats:
            spread, beam_db = doubt / beam / count + 0.3, 10 * np.log10(beam)
            # Student's t, whose long tail keeps a hopeless null from outweighing the beam.
            unlikely = count * np.log(spread) + (_TAIL + count) * np.log1p(
                error / beam / spread / _TAIL
            )
            return np.asarray(unlikely - beam_db + _BEAM_WEIGHT * (wanted_db - beam_db).clip(min=0))

        if best is None:
            candidates = rounded(model, self._ideal, self.live)
            fields = np.abs(model.predict(candidates)[:, aims])
            best = candidates[first_lowest(np.linalg.norm(fields[:, 1:] / levels, axis=1))]
        options = options_near(model.states, best, self.live)
        fields = options.fields(model, model.gains[aims], model.leakage[aims])
        doubt = sum(
            model.covariance(place, options.codes, options.channels) / level**2
            for place, level in zip(aims[1:], levels, strict=True)
        )
        forms = [gram(fields[:1]), gram(fields[1:] / levels[:, None]), np.asarray(doubt)]
        return best_untried(options, forms, score, tried)[1]

    def is_worth_confirming(self, shortfall: float) -> bool:
        return shortfall <= -_MARGIN_DB

    def trial(self, codes: Integers, fresh: bool = False) -> list[Probe]:
        return self.probes(range(1, len(self.places)), codes, fresh)

    def figures(self, model: ArrayModel, codes: Integers, fields: Complexes) -> Figures:
        beam_db, *nulls_db = level_db(fields[self.looks.aims]).tolist()
        noise_db = float(level_db(model.noise_rms))
        more = {}
        if self.at == "far-field":
            doubts_db = level_db([model.doubt(aim, codes) for aim in self.looks.aims[1:]])
            nulls_db = np.maximum(nulls_db, doubts_db).tolist()
            more["far_field_error_db"] = (doubts_db - beam_db).tolist()
        return {
            # No reading can vouch for a null under the noise, or under the far field's own error.
            "null_db": [max(null_db, noise_db) - beam_db for null_db in nulls_db],
            "level_db": beam_db,
            "ideal_level_db": self._ideal_db,
            "beam_loss_db": float(level_db(self._full)) - beam_db,
            "noise_db": noise_db - beam_db,
            **more,
        }

    def draws(self, model: ArrayModel, codes: Integers, errors: Errors) -> Draws:
        found: Draws = {}
        for term, fields in far_fields(
            self.looks, self.context.geometry(), model, codes, errors
        ).items():
            levels = level_db(fields)
            found[term] = {"null_db": levels[:, 1:] - levels[:, :1], "level_db": levels[:, 0]}
        return found

    def doubt(self, figures: Figures) -> str:
        if self._levels_db.min() <= figures["noise_db"] + _CLEAR_OF_NOISE_DB:
            also = ", and check array.positions_m" * (self.at == "far-field")
            return (
                f"the noise, roughly {figures['noise_db']:.0f} dB, is too high to be sure of a "
                f"null of {self._levels_db.min():g} dB; lower sweep.if_bandwidth_hz, or "
                f"average{also}"
            )
        errors_db = np.array(figures.get("far_field_error_db", -np.inf))
        if np.any(errors_db > self._levels_db):
            return (
                f"the readings give the far field only to {errors_db.max():.0f} dB; allow more "
                "readings, move the probe out, or turn a planar array about two axes"
            )
        return ""

    def shortfall(self, figures: Figures) -> float:
        excess_db = float(np.max(figures["null_db"] - self._levels_db))
        weak_db = self._floor_db - figures["level_db"]
        return excess_db if weak_db <= 0 else max(excess_db, 0) + _BEAM_WEIGHT * float(weak_db)


def _nulled(gains: Complexes, levels_db: Floats, least: float) -> Complexes:
    """Weights within the unit circle for the strongest beam that has the nulls, with 6 dB to spare.

    If that beam is weaker than `least`, the deepest nulls that a beam of `least` allows.
    """
    import cvxpy as cp

    weights, bounds = cp.Variable(gains.shape[1], complex=True), 10 ** (levels_db / 20) / 2
    beam, nulls = cp.real(gains[0] @ weights), cp.abs(gains[1:] @ weights)
    rules = [cp.abs(weights) <= 1, cp.imag(gains[0] @ weights) == 0]
    worst = cp.max(cp.multiply(nulls, bounds.min() / bounds))
    for program in (
        cp.Problem(cp.Maximize(beam), [*rules, nulls <= beam * bounds]),
        cp.Problem(cp.Minimize(worst), [*rules, beam >= least]),
    ):
        with library_warnings("ignore"):  # the bench will judge the result
            try:
                program.solve(solver=cp.CLARABEL)
            except cp.SolverError:
                continue
        if weights.value is not None and beam.value >= 0.999 * least:
            return np.asarray(weights.value)
    return np.asarray(np.exp(-1j * np.angle(gains[0])))
