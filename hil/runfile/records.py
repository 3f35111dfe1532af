"""What a run file holds."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

from hil.arrays import Complexes


class Setup(NamedTuple):
    """What a person has connected: the array, or something else on the cable of `port`."""

    kind: str = "array"
    port: int = 0
    detail: str = ""


ARRAY = Setup()
# As a setup's port: the cable that otherwise feeds the beamformer.
BEAMFORMER_INPUT = -1


@dataclass(frozen=True)
class Step:
    """Everything that the bench is told for one reading.

    Attributes:
        purpose: what the reading is for, such as ``pattern``, ``path`` or ``reference``.
        setup: what must be connected.
        axes: the commanded position of each axis, in degrees or metres. Others stay put.
        port: the array port on the analyser's port 1, from 1; 0 where no switch chooses.
        receiver: what is on the analyser's port 2: ``horizontal`` or ``vertical`` (the probe),
            ``rx 3`` (a receiving antenna), ``port 2`` (an array port), or nothing to choose.
        parameter: the S-parameter that the analyser reads.
        states: the beamformer's state codes, one tuple a channel.
        labels: what the reading means to the analysis, such as ``theta_deg``.
    """

    purpose: str
    setup: Setup = ARRAY
    axes: Mapping[str, float] = field(default_factory=dict)
    port: int = 0
    receiver: str = ""
    parameter: str = "S21"
    states: tuple[tuple[int, ...], ...] = ()
    labels: Mapping[str, Any] = field(default_factory=dict)

    def to_json(self) -> str:
        """The step as the run file stores it."""
        return json.dumps(vars(self), separators=(",", ":"), allow_nan=False)

    @classmethod
    def from_json(cls, text: str) -> Self:
        """The inverse of `to_json`."""
        values = json.loads(text)
        values["setup"] = Setup(*values["setup"])
        values["states"] = tuple(map(tuple, values["states"]))
        return cls(**values)


@dataclass(frozen=True, eq=False)
class Reading:
    """One point of a run: a raw trace (frequencies,) and where the axes said they were.

    `number` counts from 0. `chamber_seconds` is the bench's own time since the run began,
    without the pauses before a resume; `unix_time` is the computer's. A `replacement` was
    measured out of turn, in place of a damaged point.
    """

    number: int
    step: Step
    trace: Complexes
    axes_read_back: Mapping[str, float]
    chamber_seconds: float
    unix_time: float
    replacement: bool = False


@dataclass(frozen=True)
class Event:
    """Something that happened when `points_done` points were stored: a start, a retry, a stop."""

    kind: str
    message: str
    details: Mapping[str, Any]
    points_done: int
    chamber_seconds: float
    unix_time: float


@dataclass(frozen=True)
class Header:
    """What is known before the first reading.

    Attributes:
        kind: the kind of campaign.
        campaign, bench: their settings with every default filled in.
        files: the text of the campaign and bench files as written.
        inputs: what the campaign read from other files, so that a replay needs none of them.
        instruments: each instrument's identity by its name in the bench.
        frequencies_hz, sweep: the analyser's frequency axis and other settings, as read back.
        points_planned: exact, or the most that an adaptive campaign may take.
        simulated: whether the readings come from the simulated bench.
    """

    kind: str
    campaign: Mapping[str, Any]
    bench: Mapping[str, Any]
    files: Mapping[str, str]
    inputs: Mapping[str, Any]
    instruments: Mapping[str, str]
    frequencies_hz: list[float]
    sweep: Mapping[str, Any]
    points_planned: int
    simulated: bool
    software_version: str
    unix_time: float
