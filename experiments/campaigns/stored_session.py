"""Serve a campaign its readings from a recording, checking that it asks for the same steps."""

import json
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from experiments.campaigns.survey import PositionCount
from hil.errors import InputError
from hil.runfile import Reading, Run, Setup, Step


class DivergedError(InputError):
    """The campaign asks for something other than what was recorded."""


class EndOfRecordingError(InputError):
    """The campaign asks for more than was recorded."""


def first_difference(recorded: Any, wanted: Any, key: str = "") -> str:
    """The first place where two pieces of JSON data differ, in words; empty if they agree."""
    if isinstance(recorded, Mapping) and isinstance(wanted, Mapping):
        pairs = [
            (f"{key}.{name}", recorded.get(name), wanted.get(name))
            for name in {**recorded, **wanted}
        ]
    elif isinstance(recorded, list) and isinstance(wanted, list):
        if len(recorded) != len(wanted):
            return f"{key.lstrip('.')} had {len(recorded)} entries and now has {len(wanted)}"
        items = enumerate(zip(recorded, wanted, strict=True), 1)
        pairs = [(f"{key}[{number}]", old, new) for number, (old, new) in items]
    else:
        # Another machine's linear algebra rounds differently.
        close = (
            isinstance(recorded, float)
            and isinstance(wanted, float)
            and math.isclose(recorded, wanted, rel_tol=1e-9, abs_tol=1e-9)
        )
        return (
            ""
            if close or recorded == wanted
            else f"{key.lstrip('.')} was {recorded!r} and is now {wanted!r}"
        )
    return next(filter(None, (first_difference(old, new, name) for name, old, new in pairs)), "")


class Playback:
    """A `Session` over the points that `run` holds now."""

    def __init__(self, run: Run) -> None:
        self.frequencies_hz = run.frequencies_hz
        self.points = 0
        self.positions = PositionCount()
        self.recorded = run.points_done
        self._readings = run.readings()

    def measure(self, step: Step, then: Step | None = None) -> Reading:
        recorded = self.points < self.recorded
        return self._counted(self._recorded(step) if recorded else self._beyond([step], then)[0])

    def measure_each(self, steps: Iterable[Step]) -> Iterator[Reading]:
        return map(self.measure, steps)

    def _counted(self, reading: Reading) -> Reading:
        self.points += 1
        self.positions.add(reading.step)
        return reading

    def _recorded(self, step: Step) -> Reading:
        reading = next(self._readings, None)
        if reading is None or reading.number != self.points:
            raise DivergedError(f"step {self.points + 1} is missing from the recording")
        old, new = reading.step.to_json(), step.to_json()
        if old != new and (difference := first_difference(json.loads(old), json.loads(new))):
            raise DivergedError(f"step {self.points + 1} differs: {difference}")
        return reading

    def _beyond(self, steps: Sequence[Step], then: Step | None) -> Sequence[Reading]:
        raise EndOfRecordingError(f"step {self.points + 1} was never recorded")

    def note(self, kind: str, message: str, details: Mapping[str, Any] | None = None) -> None:
        pass

    def ask_again(self, setup: Setup, problem: str) -> None:
        pass

    def wait(self, seconds: float) -> None:
        pass

    def rest_on(self, states: tuple[tuple[int, ...], ...]) -> None:
        pass
