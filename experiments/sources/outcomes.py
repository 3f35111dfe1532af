"""Runs that hold an outcome instead of data: the gains of antennas, and a tuning."""

from pathlib import Path
from typing import TYPE_CHECKING

from calibration.beamformer.table import tuned_beam
from calibration.gain import calibrate_gain
from calibration.run_access import provenance
from experiments.health import Assessment, Question
from experiments.sources.base import Direction, Hertz, Source, SourceInfo
from experiments.tuning.health import check_tuning, tuning_uncertainty
from experiments.tuning.outcome import describe_outcome, require_tuned_at
from hil.errors import warn
from hil.formats.codebooks import codebook_lines
from hil.output import require_free, write_files

if TYPE_CHECKING:
    from experiments.reports.page import Section


class GainRun(Source):
    """The two- or the three-antenna method."""

    def _describe(self, frequency_hz: Hertz) -> list[SourceInfo]:
        gains = calibrate_gain(self._run, frequency_hz=frequency_hz)
        hint = f"For a bench file: hil calibrate gain {self.path} --table NAME"
        return [SourceInfo(gains.to_dict(), f"{gains!r}\n{hint}")]

    def _judge(self, question: Question) -> Assessment:
        gains = calibrate_gain(self._run, frequency_hz=question.frequency_hz)
        return Assessment(gains.health, notes=gains.notes)

    def _sections(self, frequency_hz: Hertz, direction_deg: Direction) -> list["Section"]:
        from experiments.reports.error_terms import gain_section
        from experiments.reports.health import verdict_section

        gains = calibrate_gain(self._run, frequency_hz=frequency_hz)
        return [verdict_section(gains.health), gain_section(gains, self.path)]


class TuningRun(Source):
    """A closed loop."""

    def _describe(self, frequency_hz: Hertz) -> list[SourceInfo]:
        if not self._run.finished:
            return []
        require_tuned_at(self._run, frequency_hz)
        result = self._run.events("finished")[-1].details["result"]
        lines = [describe_outcome(result), *(f"In doubt: {doubt}." for doubt in result["doubts"])]
        return [SourceInfo({**result, "ports": len(result["states"])}, "\n".join(lines))]

    def _judge(self, question: Question) -> Assessment:
        require_tuned_at(self._run, question.frequency_hz)
        return Assessment(
            check_tuning(self._run),
            tuning_uncertainty(self._run),
            notes=tuple(provenance(self._run)),
        )

    def _export(self, out: Path, frequency_hz: Hertz, overwrite: bool) -> list[Path]:
        require_tuned_at(self._run, frequency_hz)
        require_free(out, ".csv", overwrite)
        write_files({out: codebook_lines(tuned_beam(self._run), numbered=False)}, overwrite)
        warn(
            f"{out} holds this beamformer's settings, which make up for its channels and cables; "
            "they are not the waves at the array's ports, so do not score them on its patterns"
        )
        return [out]

    def _sections(self, frequency_hz: Hertz, direction_deg: Direction) -> list["Section"]:
        from experiments.reports.tuning import tuning_sections

        return tuning_sections(self._run, frequency_hz)
