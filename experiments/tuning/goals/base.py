"""What the loop asks of a goal."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from calibration.beamformer.codes import CodeFamily
from calibration.beamformer.model import ArrayModel
from experiments.bench.file import BenchFile
from experiments.campaigns.base import CampaignSource
from experiments.tuning.places import Place
from hil.arrays import Booleans, Complexes, Floats, Integers
from hil.settings import Settings
from hil.sphere.directions import unit_vectors
from hil.states import BeamformerStates
from hil.units import wavenumber

Figures = dict[str, Any]
# A reading to take: a place's index, and the state (channels, 3).
Probe = tuple[int, Integers]
Theta = Annotated[float, Field(ge=-180, le=180)]


def level_db(amplitude: ArrayLike) -> Floats:
    """20 log₁₀|amplitude|, with −300 dB for zero so that it can be stored as JSON."""
    return np.asarray(20 * np.log10(np.maximum(np.abs(amplitude), 1e-15)))


@dataclass(frozen=True)
class Context:
    """What a goal is set in."""

    bench: BenchFile
    source: CampaignSource
    states: BeamformerStates
    frequency_hz: float
    power_only: bool


class GoalSettings(Settings):
    """The keys of every ``[goal]`` table."""

    kind: str


class Goal(ABC):
    """Made as ``Goal(settings, context)``. Nothing in it may depend on chance or on the clock.

    Attributes:
        places: where it listens; the first is the beam's.
        headline: the figure that the report follows from trial to trial.
        codes: the orthogonal codes that suit it.
        recalibrates: whether, once lost, it needs all channels measured again.
        live: (channels,), False for a dead channel.
    """

    Options: type[GoalSettings]
    settings: Any
    context: Context
    places: list[Place]
    headline: str
    codes: CodeFamily = "dft"
    recalibrates = False
    live: Booleans

    def default_readings(self) -> int:
        """The readings to allow after the calibration, where the file gives no budget."""
        return 40 * len(self.trial(self.context.states.at_phases(0), fresh=True)) + len(self.places)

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
        """A state's figures, given what it brings to each place."""

    @abstractmethod
    def shortfall(self, figures: Figures) -> float:
        """How far the figures are from the goal, in dB; 0 or less is met."""

    def is_worth_confirming(self, shortfall: float) -> bool:
        """Whether the search may stop at a state that the model gives this `shortfall`."""
        return shortfall <= 0

    def tried(self, codes: Integers) -> None:  # noqa: B027
        """Told once the readings of a `trial` have been taken."""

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

    def cut_prediction(self, model: ArrayModel, codes: Integers, cut: Sequence[Place]) -> Any:
        """The field in other directions over the beam's, and its basis; None if there is none.

        This is the array factor, with each channel's gain taken from the nearest places.
        """
        positions_m = self.context.bench.settings.array.positions_m
        if not positions_m:
            return None
        known, wanted = (
            unit_vectors(*np.array([place.direction for place in places]).T)[0]
            for places in (self.places, cut)
        )
        delays = 1j * wavenumber(self.context.frequency_hz) * np.transpose(positions_m)
        own = model.gains * np.exp(-known @ delays)
        turns = np.exp(-1j * np.angle(own @ own[0].conj()))  # places may share no phase reference
        shares = 1 / (np.linalg.norm(wanted[:, None] - known, axis=-1) ** 2 + 1e-12)
        shares = shares / shares.sum(axis=1, keepdims=True) * turns
        fields = (shares @ own * np.exp(wanted @ delays)) @ model.weights(codes)
        return (fields + shares @ model.leakage) / model.predict(codes)[0], "array factor"
