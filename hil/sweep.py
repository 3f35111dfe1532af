"""An analyser's sweep: as asked for, and as the instrument reports it."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from hil.arrays import Floats
from hil.settings import Frequency, Settings


class Band(Settings):
    """Equally spaced frequencies. One point needs `stop_hz` equal to `start_hz`."""

    start_hz: Frequency
    stop_hz: Frequency
    points: int = Field(ge=1, le=100_001)

    @model_validator(mode="after")
    def _ascends(self) -> Self:
        if self.stop_hz < self.start_hz:
            raise ValueError("stop_hz is below start_hz; swap them")
        if (self.points == 1) != (self.stop_hz == self.start_hz):
            raise ValueError("one frequency needs points = 1 and stop_hz equal to start_hz")
        return self

    @property
    def frequencies_hz(self) -> Floats:
        """The frequencies asked for."""
        return np.linspace(self.start_hz, self.stop_hz, self.points)


class Sweep(Band):
    """A band, and how the analyser is to measure it."""

    if_bandwidth_hz: Frequency = 1000.0
    power_dbm: float = -10.0
    averages: int = Field(default=1, ge=1, le=999)


@dataclass(frozen=True, eq=False)
class SweepReadBack:
    """What the analyser says it will do. None marks a setting that it cannot report."""

    frequencies_hz: Floats
    if_bandwidth_hz: float | None
    power_dbm: float | None
    averages: int
    sweep_time_s: float | None
