"""Gain by substitution with a reference antenna."""

from typing import Self

import numpy as np
from pydantic import Field, model_validator

from hil.arrays import Complexes, Floats
from hil.errors import InputError
from hil.settings import Frequency, Settings
from hil.units import SPEED_OF_LIGHT_M_S, format_frequency


class ReferenceAntenna(Settings):
    """Its realized gain on boresight: one value, or a table of [frequency, dBi] rows.

    Its phase centre stands `offset_m` from the centre of rotation, towards the probe.
    """

    gain_dbi: float | None = None
    gain_table: list[tuple[Frequency, float]] = Field(default_factory=list)
    tolerance_db: float = Field(default=0.3, ge=0)
    offset_m: float = 0.0

    @model_validator(mode="after")
    def _one_gain(self) -> Self:
        if (self.gain_dbi is None) == (not self.gain_table):
            raise ValueError("give either gain_dbi or gain_table")
        return self

    def field_at_center(self, frequencies_hz: Floats, distance_m: float) -> Complexes:
        """The field of an antenna at the centre of rotation that the probe would read alike."""
        nearer = np.exp(2j * np.pi * frequencies_hz * self.offset_m / SPEED_OF_LIGHT_M_S)
        nearer *= distance_m / (distance_m - self.offset_m)
        return np.asarray(10 ** (self.gain_at(frequencies_hz) / 20) * nearer)

    def gain_at(self, frequencies_hz: Floats) -> Floats:
        """The gain in dBi, interpolated within the table and never beyond it."""
        if self.gain_dbi is not None:
            return np.full(len(frequencies_hz), self.gain_dbi)
        hertz, gains = np.array(sorted(self.gain_table)).T
        if frequencies_hz.min() < hertz[0] * (1 - 1e-6) or frequencies_hz.max() > hertz[-1] * (
            1 + 1e-6
        ):
            raise InputError(
                f"reference_antenna.gain_table covers only {format_frequency(hertz[0])} to "
                f"{format_frequency(hertz[-1])}; extend it over the sweep"
            )
        return np.asarray(np.interp(frequencies_hz, hertz, gains))
