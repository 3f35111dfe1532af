"""An EMIT mode or an EHB analog excitation, set up at the receivers."""

from typing import Any

import numpy as np
from pydantic import Field

from calibration.beamformer.model import ArrayModel
from experiments.campaigns.channel import Side
from experiments.tuning.errors import Draws, Errors, together
from experiments.tuning.goals.base import Context, Figures, GoalSettings
from experiments.tuning.goals.excitation import ExcitationGoal
from experiments.tuning.goals.files import goal_channel
from experiments.tuning.places import receiver_places
from hil.arrays import Complexes, Integers
from hil.errors import InputError
from hil.settings import FileNames
from hil.units import level_db

# A `channel` that explains the readings less well than this is not this bench's.
_WORST_MISFIT_DB = -12.0


class ReceiverSettings(GoalSettings):
    """Without `channel`, the channel is the one measured, the beamformer and cables included."""

    rx: Side = Side()
    channel: FileNames | None = None
    read: dict[str, Any] = Field(default_factory=dict)
    error_db: float = Field(default=-25.0, lt=0)


class _ReceiverGoal(ExcitationGoal):
    headline = "excitation_error_db"

    def __init__(self, settings: ReceiverSettings, context: Context) -> None:
        super().__init__(context)
        self.settings, self.places = settings, receiver_places(context.bench, settings.rx)
        if settings.channel:
            count = len(self.places)
            self.reference = goal_channel(context, settings.channel, settings.read, count)

    def _want(self, weights: Complexes) -> None:
        self.target = np.zeros(len(self.live), complex)
        self.target[self.live] = weights / np.linalg.norm(weights)
        self.look, self.penalties = self.target.conj(), np.eye(len(self.live), dtype=complex)

    def figures(self, model: ArrayModel, codes: Integers, fields: Complexes) -> Figures:
        misfit_db = float(level_db(max(self.channel_gains(model)[1], 1e-5)))
        figures = self.excitation_figures(*self.excitation(model, codes))
        return figures | {"channel_misfit_db": misfit_db}

    def draws(self, model: ArrayModel, codes: Integers, errors: Errors) -> Draws:
        ports, variance = self.excitation(model, codes)
        changes = {"readings": errors.circular(len(ports)) * np.sqrt(variance)}
        if self.settings.channel:  # or else the reflections are a part of the channel
            spread = self.reflected_spread(ports, errors.mismatch)
            changes["mismatch"] = errors.circular(len(ports)) * spread
        return together(ports, changes, self._drawn_figures)

    def _drawn_figures(self, drawn: Complexes) -> Figures:
        along = np.abs(drawn @ self.look) / np.linalg.norm(drawn, axis=1)
        return {"excitation_error_db": level_db(np.sqrt((1 - along**2).clip(min=0)))}

    def shortfall(self, figures: Figures) -> float:
        return float(figures["excitation_error_db"] - self.settings.error_db)

    def contradiction(self, figures: Figures) -> str:
        if figures["channel_misfit_db"] <= _WORST_MISFIT_DB:
            return ""
        return (
            f"the readings differ from the goal's channel by {figures['channel_misfit_db']:.0f} dB;"
            " check the antennas' order, or measure the channel again"
        )


class ModeGoal(_ReceiverGoal):
    """A right singular vector of the channel."""

    class Options(ReceiverSettings):
        mode: int = Field(default=1, ge=1)

    def __init__(self, settings: Options, context: Context) -> None:
        super().__init__(settings, context)
        if settings.mode > (modes := min(len(self.places), context.states.channels)):
            raise InputError(f"this channel has only {modes} modes; lower mode")

    def design(self, reference: Complexes) -> None:
        from hil.emit import channel_modes

        modes = channel_modes(reference[:, self.live]).transmit_modes
        if self.settings.mode > modes.shape[1]:
            raise InputError(f"the live channels have only {modes.shape[1]} modes; lower goal.mode")
        self._want(modes[:, self.settings.mode - 1])


class EhbGoal(_ReceiverGoal):
    """The analog weights of `chains` equal sub-arrays, with each receiver as a user."""

    class Options(ReceiverSettings):
        """`snr_db` is P/σ² on the channel as given, or as measured."""

        chains: int = Field(ge=1)
        snr_db: float = Field(ge=-100, le=200)

    def __init__(self, settings: Options, context: Context) -> None:
        from hil.precoding.wiring import wiring_mask

        super().__init__(settings, context)
        self._wiring = wiring_mask(context.states.channels, settings.chains)

    def design(self, reference: Complexes) -> None:
        from hil.ehb import hybrid_beamforming
        from hil.precoding.downlink import Downlink

        self._link = Downlink(reference[:, self.live], self.settings.snr_db)
        wired = self._wiring[self.live]
        self._wired = wired[:, wired.any(axis=0)]
        self._ideal = hybrid_beamforming(self._link, wiring=self._wired)
        self._want(self._ideal.excitation.weights)

    def _rate(self, ports: Complexes) -> float:
        analog = (
            self._wired * ports[self.live, None] * np.linalg.norm(self._ideal.excitation.weights)
        )
        return self._link.score(analog @ self._ideal.digital).sum_rate_bps_hz

    def _drawn_figures(self, drawn: Complexes) -> Figures:
        rates = np.array([self._rate(ports) for ports in drawn])
        return super()._drawn_figures(drawn) | {"sum_rate_bps_hz": rates}

    def details(self, model: ArrayModel, codes: Integers) -> Figures:
        digital = self._ideal.digital
        return super().details(model, codes) | {
            "sum_rate_bps_hz": self._rate(self.excitation(model, codes)[0]),
            "ideal_sum_rate_bps_hz": self._ideal.sum_rate_bps_hz,
            "digital_re": digital.real.tolist(),
            "digital_im": digital.imag.tolist(),
        }
