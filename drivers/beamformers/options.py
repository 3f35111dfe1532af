"""What the bench file says of any beamformer."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from hil.arrays import Floats
from hil.errors import InputError
from hil.settings import Settings
from hil.states import BeamformerStates

_MOST_GAIN_CODES = 4096

# One level for all channels, or one for each.
Ceilings = Annotated[
    list[Annotated[float, Field(le=0)]],
    BeforeValidator(lambda given: given if isinstance(given, list | tuple) else [given]),
]


def ceilings_db(levels: list[float], channels: int) -> Floats:
    """One ceiling for each channel."""
    if len(levels) not in (1, channels):
        raise InputError(f"give one max_gain_db, or one for each of {channels} channels")
    return np.broadcast_to(np.array(levels, float), channels)


class BeamformerOptions(Settings):
    """Gains are relative to a channel's highest. `phase_direction` is −1 where a rising phase
    setting delays the signal. The state errors are the data sheet's rms figures."""

    channels: int = Field(ge=1, le=1024)
    phase_bits: int = Field(default=6, ge=1, le=12)
    phase_direction: Literal[1, -1] = 1
    gain_step_db: float = Field(default=0.5, gt=0)
    gain_range_db: float = Field(default=31.5, ge=0, le=200)
    max_gain_db: Ceilings = Field(default=[0.0])
    state_error_db: float = Field(default=0.2, gt=0, le=6)
    state_error_deg: float = Field(default=2.0, gt=0, le=45)
    settle_s: float = Field(default=0.001, ge=0)

    @model_validator(mode="after")
    def _has_states(self) -> Self:
        if self.gain_range_db / self.gain_step_db >= _MOST_GAIN_CODES:
            raise ValueError(f"over {_MOST_GAIN_CODES} gain steps; use a larger gain_step_db")
        self.states()
        return self

    def gains_db(self) -> Floats:
        """The nominal gain of each code."""
        steps = int(self.gain_range_db / self.gain_step_db + 1e-9)
        return np.asarray(-self.gain_step_db * np.arange(steps + 1))

    def can_switch_off(self) -> bool:
        """Whether a channel can be off."""
        return False

    def states(self) -> BeamformerStates:
        """The states that the hardware has."""
        return BeamformerStates(
            2**self.phase_bits,
            self.gains_db(),
            ceilings_db(self.max_gain_db, self.channels),
            self.can_switch_off(),
            self.state_error_db,
            self.state_error_deg,
        )

    def phase_setting(self, code: int) -> int:
        """The hardware's own count for a phase code."""
        return int(self.phase_direction * code % 2**self.phase_bits)
