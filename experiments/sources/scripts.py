"""A run that a user's own loop has recorded. Only the user knows what its readings mean."""

from collections import Counter
from typing import TYPE_CHECKING

from calibration.health import Health
from calibration.run_access import provenance
from experiments.health import Assessment, Question
from experiments.sources.base import Direction, Hertz, Source, SourceInfo
from hil.units import describe_frequencies

if TYPE_CHECKING:
    from experiments.reports.page import Section


class ScriptRun(Source):
    """Made by `Bench.record`."""

    _cure = "hil.runfile.Run reads its points"

    def _describe(self, frequency_hz: Hertz) -> list[SourceInfo]:
        counts = Counter(reading.step.parameter for reading in self._run.readings(leave_out=True))
        traces = ", ".join(f"{count} of {name}" for name, count in counts.items()) or "none"
        text = f"Traces at {describe_frequencies(self._run.frequencies_hz)}: {traces}"
        return [SourceInfo({"parameters": dict(counts)}, f"{text}\n{self._cure}.")]

    def _judge(self, question: Question) -> Assessment:
        return Assessment(Health(()), notes=tuple(provenance(self._run)))

    def _sections(self, frequency_hz: Hertz, direction_deg: Direction) -> list["Section"]:
        return []
