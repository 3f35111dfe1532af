"""A superdirective or masked pattern, designed on measured embedded patterns."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from calibration.beamformer.model import ArrayModel
from experiments.bench.file import OneOrMany
from experiments.tuning.goals.base import Context, Figures, GoalSettings, Theta, level_db
from experiments.tuning.goals.excitation import ExcitationGoal
from experiments.tuning.goals.files import goal_patterns
from experiments.tuning.places import Place, Polarization, direction_places
from hil.arrays import Complexes, Floats, Integers
from hil.coupling import BeamConstraints, SidelobeMask, design_beam, power_matrix
from hil.coupling.responses import mask_responses, responses
from hil.errors import InputError
from hil.settings import FileNames, Settings
from hil.sphere.interpolation import field_where_known

_FAINTEST_PORT_DB = -30.0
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
        self._patterns = patterns = goal_patterns(context, settings.patterns, settings.read)
        self._beam = responses(patterns, *self._direction, "best")[0]
        self.reference = self._probed_responses(self.places)
        heard_db = level_db(self.reference[0]) - level_db(np.abs(self._beam).max())
        if not np.all(heard_db > _FAINTEST_PORT_DB):
            raise InputError(
                f"port {np.argmin(heard_db) + 1} of {patterns.origin} is too faint at "
                f"{self.places[0].name} to be calibrated; change the polarization or the direction"
            )
        self._power = power_matrix(patterns)[0] if patterns.covers_sphere else None
        by_gain = self._power is None or settings.objective in ("max-gain", "steer")
        self.headline = "gain_db" if by_gain else "directivity_dbi"
        self._cost = np.eye(patterns.ports) if by_gain or self._power is None else self._power
        self._masked = [
            mask_responses(patterns, SidelobeMask(**mask.model_dump()), self._direction, "best")
            for mask in settings.masks
        ]
        self.design(self.reference)  # refuses what cannot be designed before anything moves

    def _probed_responses(self, places: Sequence[Place]) -> Complexes:
        """(places, ports), along the probe; NaN where the patterns do not reach."""
        field, known = field_where_known(
            self._patterns, *np.array([place.direction for place in places]).T
        )
        slant = np.radians([place.slant_deg for place in places])
        along = field[:, 0, :, 0] * np.cos(slant) + field[:, 0, :, 1] * np.sin(slant)
        return np.asarray(np.where(known, along, np.nan).T)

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
            beam = design_beam(patterns, *self._direction, settings.objective, constraints=limits)
        except InputError as error:
            if self.live.all():
                hint = f" (the design keeps mask_margin_db = {settings.mask_margin_db:g} spare)"
                raise InputError(f"{error}{hint * bool(masks)}") from error
            # The live channels have no such beam, so the goal will be reported as missed.
            beam = design_beam(patterns, *self._direction, settings.objective)
        self.target = np.zeros(len(self.live), complex)
        self.target[ports] = beam.weights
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
        }

    def shortfall(self, figures: Figures) -> float:
        lost_db = self._ideal[self.headline] - figures[self.headline] - self.settings.tolerance_db
        levels = zip(figures["sidelobe_db"], self.settings.masks, strict=True)
        return float(max([lost_db, *(level - mask.level_db for level, mask in levels)]))

    def cut_prediction(self, model: ArrayModel, codes: Integers, cut: Sequence[Place]) -> Any:
        assert self.reference is not None
        ports = self.excitation(model, codes)[0]
        field = self._probed_responses(cut) @ ports / (self.reference[0] @ ports or 1)
        return field, "embedded patterns"
