"""The tables of a tuning file, apart from the goal's own."""

from typing import Any, Literal, Self

from pydantic import Field, model_validator

from calibration.beamformer.codes import CodeFamily
from drivers.beamformers.options import Ceilings
from experiments.campaigns.base import CampaignSettings
from experiments.campaigns.spans import Values
from hil.settings import Frequency, Settings

_MOST_CHECKS = 20_000


class Limits(Settings):
    """`max_readings` covers everything but a hold. `patience` counts trials without progress."""

    max_readings: int | None = Field(default=None, ge=1, le=20_000)
    patience: int = Field(default=20, ge=1)
    max_gain_db: Ceilings = Field(default=[0.0])


class ArrayCalibration(Settings):
    """How the channels' gains are found. `table` is a saved table or an earlier tuning run."""

    detector: Literal["complex", "power"] = "complex"
    codes: CodeFamily | None = None
    table: str | None = None
    dead_below_db: float = Field(default=-30.0, le=-20)


class CutSettings(Settings):
    """Directions in which the tuned pattern is measured: one θ and several φ, or the reverse."""

    theta_deg: Values
    phi_deg: Values

    @model_validator(mode="after")
    def _is_one_cut(self) -> Self:
        counts = sorted([len(self.theta_deg), len(self.phi_deg)])
        if counts[0] > 1 or not 2 <= counts[1] <= 1000:
            raise ValueError("give one theta_deg and 2 to 1000 of phi_deg, or the reverse")
        if max(map(abs, self.theta_deg)) > 180:
            raise ValueError("theta_deg goes beyond 180°; keep it within ±180°")
        return self


class Hold(Settings):
    """Check the goal every `interval_s`, and tune again when it has been lost."""

    duration_s: float = Field(gt=0)
    interval_s: float = Field(default=60.0, gt=0)
    max_corrections: int = Field(default=50, ge=0, le=1000)

    @model_validator(mode="after")
    def _has_checks(self) -> Self:
        if not 1 <= self.duration_s / self.interval_s <= _MOST_CHECKS:
            raise ValueError(f"duration_s must be 1 to {_MOST_CHECKS} times interval_s")
        return self

    @property
    def checks(self) -> int:
        """The most checks that it makes."""
        return int(self.duration_s / self.interval_s + 1e-9)


class TuningSettings(CampaignSettings):
    """`frequency_hz` is one of the sweep's, by default the middle one."""

    frequency_hz: Frequency | None = None
    goal: dict[str, Any]
    limits: Limits = Limits()
    calibration: ArrayCalibration = ArrayCalibration()
    cut: CutSettings | None = None
    hold: Hold | None = None
