"""What the loop asks of a goal."""

import sys
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from calibration.beamformer.codes import CodeFamily
from calibration.beamformer.model import ArrayModel
from experiments.bench.file import BenchFile
from experiments.campaigns.base import CampaignSource
from experiments.tuning.errors import Draws, Errors
from experiments.tuning.geometry import Geometry, probe_vectors
from experiments.tuning.looks import Looks
from experiments.tuning.places import Place
from hil.arrays import Booleans, Complexes, Integers
from hil.settings import Settings
from hil.states import BeamformerStates

Figures = dict[str, Any]
# A reading to take: a place's index, and the state (channels, 3).
Probe = tuple[int, Integers]
At = Literal["far-field", "probe"]
Theta = Annotated[float, Field(ge=-180, le=180)]

BEAM_ERROR_DB = -26.0
# The first trial and the confirmation each read every place, and other trials need room too.
_SHARE_OF_ROOM = 0.3


def why_no_far_field(geometry: Geometry | None) -> str:
    """What keeps the readings from being carried to the far field; empty if nothing does."""
    if geometry is None:
        return "the bench file gives no array.positions_m"
    return "" if geometry.has_room else "the probe is within a wavelength of the array's reach"


@dataclass(frozen=True)
class Context:
    """What a goal is set in. A recording `is_early` if it knows only goals at the probe."""

    bench: BenchFile
    source: CampaignSource
    states: BeamformerStates
    frequency_hz: float
    power_only: bool
    is_early: bool = False

    def geometry(self, positions_m: ArrayLike | None = None) -> Geometry | None:
        """The array on its range, by the bench's positions or else by these."""
        given = self.bench.settings.array.positions_m or positions_m
        if given is None or self.bench.settings.range is None:
            return None
        return Geometry(self.bench, np.asarray(given, float), self.frequency_hz)


class GoalSettings(Settings):
    """The keys of every ``[goal]`` table."""

    kind: str
    at: At | None = None


class Goal(ABC):
    """Made as ``Goal(settings, context)``. Nothing in it may depend on chance or on the clock.

    Attributes:
        places: where it listens; the first is the beam's.
        looks: those and the places around them, once it has been told to `look_around`.
        near_because: why a goal that is wanted in the far field holds at the probe only.
        headline: the figure that the report follows from trial to trial.
        codes: the orthogonal codes that suit it.
        recalibrates: whether, once lost, it needs all channels measured again.
        live: (channels,), False for a dead channel.
    """

    Options: type[GoalSettings]
    settings: Any
    context: Context
    places: list[Place]
    looks: Looks
    near_because = ""
    headline: str
    codes: CodeFamily = "dft"
    recalibrates = False
    live: Booleans
    _trials = 0

    @property
    def at(self) -> str:
        """Where the figures hold: ``far-field``, ``probe`` or ``receivers``."""
        if self.places[0].direction is None:
            return "receivers"
        if self.near_because or (self.context.is_early and not self.settings.at):
            return "probe"
        return str(self.settings.at or "far-field")

    def look_around(self, room: int | None) -> None:
        """Choose any further places, where `room` readings may follow the calibration."""
        self.looks = Looks.at_probe(self.places)
        if self.at != "far-field":
            return
        geometry = self.context.geometry()
        self.near_because = why_no_far_field(geometry)
        if geometry and not self.near_because:
            most = sys.maxsize if room is None else int(_SHARE_OF_ROOM * room)
            self.looks = Looks.far(geometry, self.places, self.far_errors_db(), most)

    def far_errors_db(self) -> list[float]:
        """How well the far field must be known in each direction, relative to the full beam."""
        return [BEAM_ERROR_DB]

    def probes(self, indices: Iterable[int], codes: Integers, fresh: bool) -> list[Probe]:
        """The readings that judge a state in the directions of some of `places`."""
        # A magnitude says half as much as a complex reading, so no place is spared.
        number = 0 if fresh or self.context.power_only else self._trials
        return [(at, codes) for index in indices for at in self.looks.for_trial(index, number)]

    def survey(self) -> list[Place]:
        """Where a state is read besides, after the first trial and to confirm it."""
        return []

    def surveyed(self, model: ArrayModel, codes: Integers, values: Complexes) -> None:  # noqa: B027
        """Told what a state read at each place of the `survey`."""

    def default_readings(self) -> int:
        """The readings to allow after the calibration, where the file gives no budget."""
        number = int(not self.context.power_only)
        trial = sum(
            len(self.looks.for_trial(index, number)) for index in range(1, len(self.places))
        )
        return 40 * trial + len(self.places) + 3 * (len(self.looks.places) - len(self.places))

    @abstractmethod
    def aim(self, model: ArrayModel, live: Booleans) -> None:
        """Work out what ideal hardware would do. Called before each search."""

    @abstractmethod
    def propose(
        self, model: ArrayModel, best: Integers | None, tried: Collection[bytes]
    ) -> Integers | None:
        """The state to try next; None if none is worth trying."""

    @abstractmethod
    def trial(self, codes: Integers, fresh: bool = False) -> list[Probe]:
        """The readings that judge a state. With `fresh`, earlier readings count for nothing."""

    @abstractmethod
    def figures(self, model: ArrayModel, codes: Integers, fields: Complexes) -> Figures:
        """A state's figures, given what it brings to each row of the `looks`."""

    @abstractmethod
    def shortfall(self, figures: Figures) -> float:
        """How far the figures are from the goal, in dB; 0 or less is met."""

    def is_worth_confirming(self, shortfall: float) -> bool:
        """Whether the search may stop at a state that the model gives this `shortfall`."""
        return shortfall <= 0

    def tried(self, codes: Integers) -> None:
        """Told once the readings of a `trial` have been taken."""
        self._trials += 1

    def keep(self, figures: Figures) -> None:  # noqa: B027
        """Told the figures that a hold is to keep."""

    def contradiction(self, figures: Figures) -> str:
        """Why the readings show that the figures cannot be trusted; empty if they do not."""
        return ""

    def doubt(self, figures: Figures) -> str:
        """What to keep in mind when reading the figures; empty if nothing."""
        return ""

    def details(self, model: ArrayModel, codes: Integers) -> Figures:
        """What the result holds besides the final state's figures."""
        return {}

    def draws(self, model: ArrayModel, codes: Integers, errors: Errors) -> Draws:
        """What the figures may truly be, under each source of error and under all together."""
        return {}

    def cut_prediction(
        self, model: ArrayModel, codes: Integers, cut: Sequence[Place], far: bool = False
    ) -> Any:
        """The field in other directions over the beam's, and its basis; None if there is none.

        This is the array factor, with each channel's gain taken from the nearest places. It is
        what the probe reads, or with `far` the far field.
        """
        if (geometry := self.context.geometry()) is None:
            return None
        places = self.places if far else self.looks.places
        rows = self.looks.aims if far else list(range(len(places)))
        near = self.at == "far-field" and not far
        known, wanted = probe_vectors(places)[0], probe_vectors(cut)[0]
        own = model.gains[rows] / geometry.delays(known, near)
        turns = np.exp(-1j * np.angle(own @ own[0].conj()))  # places may share no phase reference
        shares = 1 / (np.linalg.norm(wanted[:, None] - known, axis=-1) ** 2 + 1e-12)
        shares = shares / shares.sum(axis=1, keepdims=True) * turns
        fields = (shares @ own * geometry.delays(wanted, near)) @ model.weights(codes)
        fields += shares @ model.leakage[rows]
        return fields / model.predict(codes)[rows[0]], "array factor"
