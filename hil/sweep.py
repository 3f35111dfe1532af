"""An analyser's sweep: as asked for, and as the instrument reports it."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Annotated, Any, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from hil.arrays import Floats
from hil.settings import Frequency, Settings
from hil.units import parse_frequency

_LOWEST_RADIO_HZ = 9e3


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
    """Frequencies, and how the analyser is to measure them.

    They are one band, several `segments`, or a `list_hz`. With either of the last two, `start_hz`,
    `stop_hz` and `points` are worked out, and describe the whole.
    """

    if_bandwidth_hz: Frequency = 1000.0
    power_dbm: float = -10.0
    averages: int = Field(default=1, ge=1, le=999)
    segments: tuple[Band, ...] | None = Field(default=None, min_length=1)
    list_hz: tuple[Frequency, ...] | None = Field(default=None, min_length=1)

    @model_validator(mode="before")
    @classmethod
    def _spans_its_pieces(cls, table: Any) -> Any:
        if not isinstance(table, Mapping):
            return table
        given = {str(key).strip().lower(): value for key, value in table.items()}
        segments, listed = given.get("segments"), given.get("list_hz")
        if segments is None and listed is None:
            return table
        pieces: Any = listed if segments is None else segments
        if segments is not None and listed is not None:
            raise ValueError("give segments or list_hz, not both")
        listlike = np.iterable(pieces) and not isinstance(pieces, str | Mapping)
        if not listlike or not len(pieces):
            raise ValueError("segments and list_hz are lists, of one entry or more")
        if segments is None:
            bands = [_single(parse_frequency(hertz)) for hertz in pieces]
        else:
            bands = [Band.model_validate(segment) for segment in pieces]
        if any(low.stop_hz >= high.start_hz for low, high in pairwise(bands)):
            raise ValueError("frequencies must rise, with none twice; put them in order")
        points = sum(band.points for band in bands)
        whole = {"start_hz": bands[0].start_hz, "stop_hz": bands[-1].stop_hz, "points": points}
        for key, value in whole.items():
            if given.get(key, value) != value:
                raise ValueError(f"{key} follows from segments or list_hz; leave it out")
        return given | whole

    @property
    def is_linear(self) -> bool:
        """Whether the sweep is one band."""
        return len(self.segments or self.list_hz or ()) < 2

    @property
    def bands(self) -> tuple[Band, ...]:
        """The equally spaced stretches that make up the sweep."""
        if self.list_hz:
            return tuple(map(_single, self.list_hz))
        whole = Band(start_hz=self.start_hz, stop_hz=self.stop_hz, points=self.points)
        return self.segments or (whole,)

    @property
    def frequencies_hz(self) -> Floats:
        """The frequencies asked for."""
        return np.concatenate([band.frequencies_hz for band in self.bands])


def _start_has_unit(table: Any) -> Any:
    """Some analysers start at 5 Hz, so a low start is refused only beside a stop with its unit."""
    given = {str(k).lower(): v for k, v in table.items()} if isinstance(table, Mapping) else {}
    start, has_unit = given.get("start_hz"), isinstance(given.get("stop_hz"), str)
    if isinstance(start, int | float) and 0 < start < (_LOWEST_RADIO_HZ if has_unit else 5):
        raise ValueError(
            f"it starts at {start:g} Hz, since a bare number is in hertz; "
            'give the unit, as in "2.4GHz" or "868MHz"'
        )
    return table


def _radio_frequencies(sweep: Sweep) -> Sweep:
    if sweep.stop_hz < _LOWEST_RADIO_HZ:
        raise ValueError(
            f"it ends at {sweep.stop_hz:g} Hz, since a bare number is in hertz; "
            'give the unit, as in "2.4GHz" or "868MHz"'
        )
    return sweep


RadioSweep = Annotated[Sweep, AfterValidator(_radio_frequencies), BeforeValidator(_start_has_unit)]


def _single(hertz: float) -> Band:
    return Band(start_hz=hertz, stop_hz=hertz, points=1)


@dataclass(frozen=True, eq=False)
class SweepReadBack:
    """What the analyser says it will do. None marks a setting that it cannot report.

    `corrected` says that the instrument's own calibration is applied to its traces.
    """

    frequencies_hz: Floats
    if_bandwidth_hz: float | None
    power_dbm: float | None
    averages: int
    sweep_time_s: float | None
    corrected: bool = False
