"""The table of an over-the-air array calibration, which can be saved and used again."""

import json
from pathlib import Path
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from calibration.run_access import opened, resume_hint
from hil.arrays import Complexes
from hil.errors import InputError, warn
from hil.formats.codebooks import BeamTable
from hil.output import write_files
from hil.runfile import Run, is_run
from hil.settings import Frequency, Settings, check_settings, read_settings
from hil.text_table import text_table
from hil.units import level_db


class PlaceGains(Settings):
    """The raw S21 through each channel to one place, at 0 dB and phase code 0."""

    name: str
    gain_db: list[Annotated[float, Field(ge=-300, le=300)]] = Field(min_length=1)
    phase_deg: list[float]

    @classmethod
    def of(cls, name: str, gains: Complexes) -> Self:
        """From complex gains (channels,)."""
        levels_db = level_db(gains)
        phase_deg = np.angle(gains, deg=True)
        return cls(
            name=name, gain_db=levels_db.round(3).tolist(), phase_deg=phase_deg.round(2).tolist()
        )

    @property
    def gains(self) -> Complexes:
        """(channels,)."""
        turns = np.exp(1j * np.radians(self.phase_deg))
        return np.asarray(10 ** (np.array(self.gain_db) / 20) * turns)


class ArrayTable(Settings):
    """Each channel's gain at each place. After power readings only phase differences count."""

    frequency_hz: Frequency
    dead_channels: list[int] = Field(default_factory=list)
    places: list[PlaceGains] = Field(min_length=1)

    @model_validator(mode="after")
    def _is_rectangular(self) -> Self:
        for place in self.places:
            if not len(place.gain_db) == len(place.phase_deg) == self.channels:
                raise ValueError(f"{place.name!r} needs {self.channels} gains and as many phases")
        if len({place.name for place in self.places}) < len(self.places):
            raise ValueError("a place is listed twice; keep one")
        if not {*self.dead_channels} < {*range(1, self.channels + 1)}:
            raise ValueError(f"dead_channels must be some, not all, of 1 to {self.channels}")
        return self

    @property
    def channels(self) -> int:
        """The number of channels."""
        return len(self.places[0].gain_db)

    def save(self, path: str | Path) -> None:
        """Write the table as TOML. An existing file is never replaced."""
        lines = [
            "# Over-the-air array calibration: raw S21 through each channel at 0 dB and phase 0.",
            f"frequency_hz = {self.frequency_hz!r}",
            f"dead_channels = {self.dead_channels}",
        ]
        for place in self.places:
            lines += ["", "[[places]]"]
            lines += [f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in place]
        write_files({Path(path): "\n".join(lines) + "\n"})

    def __repr__(self) -> str:
        rows = [
            (place.name, channel, *values)
            for place in self.places
            for channel, values in enumerate(zip(place.gain_db, place.phase_deg, strict=True), 1)
        ]
        return text_table(("place", "channel", "gain, dB", "phase, °"), rows)


def read_array_table(path: str | Path) -> ArrayTable:
    """The table in a TOML file, or that of a finished tuning run.

    It holds each channel's gain in dB and phase in degrees, at each place that was read::

        print(read_array_table("tune.hil"))
    """
    if not is_run(path):
        return read_settings(ArrayTable, path)
    with opened(path, "tune") as run:
        if not run.finished:
            raise InputError(f"{path}: the tuning is unfinished; continue with hil tune … --resume")
        return check_settings(
            ArrayTable, run.events("finished")[-1].details["result"]["table"], path
        )


def tuned_beam(run: Run | str | Path) -> BeamTable:
    """The state that a tuning left applied: its codes, and their nominal weights.

    These are the beamformer's settings, which make up for its channels' errors. They are not the
    waves at the array's ports. Example: ``tuned_beam("tune.hil").excitation(0)``.
    """
    with opened(run, "tune") as source:
        if not source.finished:
            raise InputError(f"{source.path}: the tuning is unfinished; {resume_hint()}")
        result = source.events("finished")[-1].details["result"]
        if not result["converged"]:
            warn(f"{source.path}: the tuning did not meet its goal; hil info says why")
    gain_db, phase_deg, on = (
        np.array(result["settings"][k]) for k in ("gain_db", "phase_deg", "on")
    )
    weights = on * 10 ** (gain_db / 20) * np.exp(1j * np.radians(phase_deg))
    return BeamTable(weights[None], codes=np.array([result["states"]]))
