"""A superdirective or masked pattern, designed on measured embedded patterns."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from calibration.beamformer.model import ArrayModel
from experiments.bench.file import OneOrMany
from experiments.tuning.errors import Draws, Errors, together
from experiments.tuning.geometry import all_round, turning_ways
from experiments.tuning.goals import early_design
from experiments.tuning.goals.base import Context, Figures, GoalSettings, Theta
from experiments.tuning.goals.excitation import ExcitationGoal
from experiments.tuning.goals.files import goal_patterns
from experiments.tuning.goals.probe_view import ProbeView, along_probe, at_distance
from experiments.tuning.goals.survey import Survey, telling_places
from experiments.tuning.looks import Looks
from experiments.tuning.places import Place, Polarization, direction_places
from hil.arrays import Complexes, Floats, Integers
from hil.coupling import BeamConstraints, SidelobeMask, design_beam, power_matrix
from hil.coupling.responses import mask_responses, responses
from hil.errors import InputError
from hil.patterns import EmbeddedPatterns
from hil.settings import FileNames, Settings
from hil.units import level_db

_FAINTEST_PORT_DB = -30.0
# No patterns describe an array on a bench better than this.
_LEAST_ERROR = 0.003
_MASK_SAMPLES = 800
_WORST_SURVEY_DB = -22.0
_WORST_REFLECTED_DB = -9.0
# A circular error raises a level by more than this many times its rms in one case of twenty.
_DOUBTS = 1.645 / np.sqrt(2)


class MaskSettings(Settings):
    """A `SidelobeMask`."""

    level_db: float = Field(le=0)
    beyond_deg: float = 0.0
    theta_deg: tuple[float, float] = (0.0, 180.0)
    phi_deg: tuple[float, float] = (0.0, 360.0)


class PatternGoal(ExcitationGoal):
    """Its figures come from the patterns and the excitation that the readings show."""

    class Options(GoalSettings):
        """The design keeps `mask_margin_db` under each mask, to leave room for the hardware."""

        patterns: FileNames
        read: dict[str, Any] = Field(default_factory=dict)
        theta_deg: Theta
        phi_deg: float
        polarization: Polarization | None = None
        objective: Literal["max-directivity", "robust", "max-gain", "steer"] = "max-directivity"
        masks: Annotated[list[MaskSettings], OneOrMany] = Field(default_factory=list)
        mask_margin_db: float = Field(default=2.0, ge=0, le=20)
        min_efficiency: float | None = Field(default=None, gt=0, le=1)
        tolerance_db: float = Field(default=0.1, gt=0)

    def __init__(self, settings: Options, context: Context) -> None:
        super().__init__(context)
        self.settings, self._direction = settings, (settings.theta_deg, settings.phi_deg)
        self.places = direction_places(context.bench, [self._direction], settings.polarization)
        self._patterns = patterns = goal_patterns(
            context, settings.patterns, settings.read, self.at == "far-field"
        )
        self._view, self._errors = self._probe_view(), Errors.of(context.bench)
        self._places: list[Place] = []
        self._survey: Survey | None = None
        self._typical = 0.5
        self._beam = responses(patterns, *self._direction, "best")[0]
        self.reference = self._view(self.places)
        heard_db = level_db(self.reference[0]) - level_db(np.abs(self._beam).max())
        if not np.all(heard_db > _FAINTEST_PORT_DB):
            raise InputError(
                f"port {np.argmin(heard_db) + 1} of {patterns.origin} is too faint at "
                f"{self.places[0].name} to be calibrated; change the polarization or the direction"
            )
        self._power = None
        if patterns.covers_sphere:
            self._power = (
                early_design.power(patterns) if context.is_early else power_matrix(patterns)[0]
            )
        by_gain = self._power is None or settings.objective in ("max-gain", "steer")
        self.headline = "gain_db" if by_gain else "directivity_dbi"
        self._cost = np.eye(patterns.ports) if by_gain or self._power is None else self._power
        masked = (
            early_design.masked
            if context.is_early
            else partial(mask_responses, polarization="best")
        )
        self._masked = [
            masked(patterns, SidelobeMask(**mask.model_dump()), self._direction)
            for mask in settings.masks
        ]
        self.design(self.reference)  # refuses what cannot be designed before anything moves

    def _probe_view(self) -> ProbeView:
        if self.at == "far-field":
            try:
                return at_distance(self._patterns, self.context)
            except InputError as error:
                self.near_because = str(error)
        return partial(along_probe, self._patterns)

    def look_around(self, room: int | None) -> None:
        self.looks = Looks.at_probe(self.places)
        ports = len(self.live)
        # Three surveys, and as many trials that read every channel.
        count = min(3 * ports // 2 + 2, math.inf if room is None else room // 3 - ports - 1)
        if self.at == "far-field" and count > 2:
            offered = [*self.places, *all_round(self.context.bench, self.places[0])]
            responses = self._view(offered)
            known = np.flatnonzero(np.isfinite(responses).all(axis=1))
            self._typical = float(np.sqrt(np.mean(np.abs(responses[known] @ self.target) ** 2)))
            noise = self._reading_errors([offered[n] for n in known], responses[known], self.target)
            spread = self._spread(self.target)
            chosen = known[
                telling_places(responses[known], spread, noise, self.penalties, int(count))
            ]
            self._places, self._responses = [offered[n] for n in chosen], responses[chosen]

    def _spread(self, ports: Complexes) -> Floats:
        """The rms error to expect of each port's wave, before any survey."""
        returned, errors = 0.5, self._errors
        if self._power is not None and self._patterns.scale == "realized-gain":
            radiated = np.vdot(ports, self._power @ ports).real / np.vdot(ports, ports).real
            returned = max(1 - radiated, 0.1)
        own = math.hypot(errors.echo, _LEAST_ERROR) * np.abs(ports)
        return np.asarray(np.hypot(self.reflected_spread(ports, errors.mismatch, returned), own))

    def _reading_errors(
        self, places: Sequence[Place], responses: Complexes, ports: Complexes
    ) -> Floats:
        """The rms by which readings may differ from the patterns, relative to the beam."""
        errors, parts = self._errors, responses * ports
        bends = np.array([errors.bend(place) for place in places])
        shared = np.hypot(bends, _LEAST_ERROR) * np.abs(parts.sum(axis=1))
        own = np.hypot(bends * errors.flex_share, _LEAST_ERROR / 3) * np.linalg.norm(parts, axis=1)
        return np.asarray(np.sqrt(shared**2 + own**2 + (errors.echo * self._typical) ** 2))

    def survey(self) -> list[Place]:
        return self._places

    def surveyed(self, model: ArrayModel, codes: Integers, values: Complexes) -> None:
        drive = self.drive(model, codes)
        spread = np.hypot(self._spread(drive), np.sqrt(self.excitation(model, codes)[1]))
        noise = self._reading_errors(self._places, self._responses, drive)
        noise = np.hypot(noise, model.noise_rms / max(np.abs(values).max(), 1e-300))
        self._survey = Survey.of(codes, self._responses, values, drive, spread, noise)

    def _offset(self, model: ArrayModel) -> Complexes:
        assert self._survey is not None
        drive = self.drive(model, self._survey.codes)
        ports = drive + self._survey.offset(drive)
        return np.asarray(ports / (self.look @ ports or 1) - drive)

    def mixing(self, model: ArrayModel) -> Complexes:
        plain = super().mixing(model)
        return plain if self._survey is None else plain + np.outer(self._offset(model), self.look)

    def _weights(self, patterns: EmbeddedPatterns, limits: BeamConstraints) -> Complexes:
        objective = self.settings.objective
        if self.context.is_early:
            return early_design.weights(patterns, self._direction, objective, limits)
        return design_beam(patterns, *self._direction, objective, constraints=limits).weights

    def design(self, reference: Complexes) -> None:
        settings, ports = self.settings, np.flatnonzero(self.live)
        masks = [
            SidelobeMask(
                **mask.model_dump() | {"level_db": mask.level_db - settings.mask_margin_db}
            )
            for mask in settings.masks
        ]
        patterns = self._patterns.take_ports(ports.tolist())
        limits = BeamConstraints(masks=masks, min_efficiency=settings.min_efficiency)
        try:
            weights = self._weights(patterns, limits)
        except InputError as error:
            if self.live.all():
                hint = f" (the design keeps mask_margin_db = {settings.mask_margin_db:g} spare)"
                raise InputError(f"{error}{hint * bool(masks)}") from error
            # The live channels have no such beam, so the goal will be reported as missed.
            weights = self._weights(patterns, BeamConstraints())
        self.target = np.zeros(len(self.live), complex)
        self.target[ports] = weights
        field = self._beam @ self.target
        self.target /= np.linalg.norm(field)
        self.look = field.conj() @ self._beam / np.linalg.norm(field)
        self._ideal = self._figures(self.target, np.zeros(len(self.live)))
        # Each cost is scaled to reach 1 where it has used up its tolerance.
        allowed = 10 ** (settings.tolerance_db / 10) - 1
        cost = self._cost / (np.vdot(self.target, self._cost @ self.target).real * allowed)
        margin = max(10 ** (settings.mask_margin_db / 20) - 1, 0.05)
        for mask, region in zip(settings.masks, self._masked, strict=True):
            rows = region.reshape(-1, len(self.live)) / (margin * 10 ** (mask.level_db / 20))
            cost = cost + 4 * rows.conj().T @ rows / len(region)
        values, vectors = np.linalg.eigh(cost)
        self.penalties = (vectors * np.sqrt(values.clip(min=0))).conj().T

    def _figures(self, ports: Complexes, variance: Floats) -> Figures:
        beam = float(np.linalg.norm(self._beam @ ports))
        figures: Figures = {"gain_db": float(level_db(beam) - level_db(np.linalg.norm(ports)))}
        if self._power is not None:
            radiated = np.vdot(ports, self._power @ ports) + variance @ self._power.diagonal()
            figures["directivity_dbi"] = float(level_db(beam) - level_db(np.sqrt(abs(radiated))))
        peaks = [
            np.max(
                np.linalg.norm(region @ ports, axis=1)
                + _DOUBTS * np.sqrt(np.sum(np.abs(region) ** 2 @ variance, axis=1))
            )
            for region in self._masked
        ]
        return figures | {"sidelobe_db": (level_db(peaks) - level_db(beam)).tolist()}

    def figures(self, model: ArrayModel, codes: Integers, fields: Complexes) -> Figures:
        ports, variance = self.excitation(model, codes)
        return {
            **self._figures(ports, variance),
            f"ideal_{self.headline}": self._ideal[self.headline],
            **self.excitation_figures(ports, variance),
            **self._survey_figures(model, ports),
        }

    def _survey_figures(self, model: ArrayModel, ports: Complexes) -> Figures:
        if self._survey is None:
            return {}
        reflected = np.linalg.norm(self._offset(model)) / np.linalg.norm(ports)
        levels = level_db([float(reflected), self._survey.error]).tolist()
        return dict(zip(("reflected_db", "pattern_misfit_db"), levels, strict=True))

    def contradiction(self, figures: Figures) -> str:
        if self._survey is None or (
            figures["reflected_db"] <= _WORST_REFLECTED_DB
            and figures["pattern_misfit_db"] <= _WORST_SURVEY_DB
        ):
            return ""
        return (
            "the field all round differs from the patterns by more than reflections explain; "
            "check the ports' order, or measure the patterns again"
        )

    def doubt(self, figures: Figures) -> str:
        if self.at == "probe" or self._places:
            return ""
        return (
            "limits.max_readings leaves no room to read the state all round, so reflections from "
            "the beamformer are not corrected"
        )

    def draws(self, model: ArrayModel, codes: Integers, errors: Errors) -> Draws:
        if self.at == "probe":
            return {}
        ports, variance = self.excitation(model, codes)
        count, error = len(ports), errors.echo * self._typical
        changes = {"readings": errors.circular(count) * np.sqrt(variance)}
        if self._survey is None:
            changes["mismatch"] = errors.circular(count) * self._spread(ports)
        else:
            values, vectors = np.linalg.eigh(self._survey.covariance)
            root = vectors * np.sqrt(values.clip(min=0)) @ vectors.conj().T
            changes["mismatch"] = errors.circular(count) @ root.T
            error = max(error, self._survey.error)
        if geometry := self.context.geometry(self._patterns.positions_m):
            way = turning_ways(self.context.bench, self.places[0])[0]
            slope = 1j * geometry.wavenumber * (geometry.positions_m @ way) * ports
            changes["theta zero"] = np.outer(errors.normal(errors.zero_rad), slope)
        changes["cable flex"] = (
            errors.circular(count) * errors.bend(self.places[0]) * errors.flex_share * ports
        )
        # A last column holds the patterns' own error, as a field relative to the beam.
        changes = {term: np.pad(change, ((0, 0), (0, 1))) for term, change in changes.items()}
        changes["patterns"] = np.pad(error * errors.circular(1), ((0, 0), (count, 0)))
        return together(np.append(ports, 0), changes, self._drawn_figures)

    def _drawn_figures(self, drawn: Complexes) -> Figures:
        ports, error = drawn[:, :-1], drawn[:, -1]
        beams = np.linalg.norm(ports @ self._beam.T, axis=1)
        figures = {"gain_db": level_db(beams * (1 + error) / np.linalg.norm(ports, axis=1))}
        if self._power is not None:
            radiated = np.sum(ports.conj() * (ports @ self._power.T), axis=1).real
            figures["directivity_dbi"] = level_db(beams * (1 + error) / np.sqrt(np.abs(radiated)))
        peaks = []
        for region in self._masked:
            levels = np.linalg.norm(region @ ports.mean(axis=0), axis=1)
            stride = max(len(region) // _MASK_SAMPLES, 1)
            kept = region[
                np.union1d(
                    np.argsort(-levels)[: _MASK_SAMPLES // 4], np.arange(0, len(region), stride)
                )
            ]
            peaks.append(np.linalg.norm(kept @ ports.T, axis=1).max(axis=0) / beams + error)
        return figures | {"sidelobe_db": level_db(np.transpose(peaks))}

    def shortfall(self, figures: Figures) -> float:
        lost_db = self._ideal[self.headline] - figures[self.headline] - self.settings.tolerance_db
        levels = zip(figures["sidelobe_db"], self.settings.masks, strict=True)
        return float(max([lost_db, *(level - mask.level_db for level, mask in levels)]))

    def cut_prediction(
        self, model: ArrayModel, codes: Integers, cut: Sequence[Place], far: bool = False
    ) -> Any:
        view = partial(along_probe, self._patterns) if far else self._view
        fields = view([*self.places, *cut]) @ self.excitation(model, codes)[0]
        return fields[1:] / (fields[0] or 1), "embedded patterns"
