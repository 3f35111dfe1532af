"""Embedded patterns, from data files or from a run."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import fields, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from calibration import (
    PhaseCenters,
    calibrate_band,
    calibrate_patterns,
    correct_patterns,
    find_phase_centers,
)
from calibration.health import check_patterns
from calibration.health.runs import examine
from calibration.measurement import Measurement, measurements, values_per_frequency
from calibration.options import FAR_FIELD, GATE, NEAR_FIELD, OF_FILES, OF_RUNS
from calibration.run_access import provenance
from calibration.uncertainty.any_figure import figure_range
from calibration.uncertainty.patterns import pattern_uncertainty
from experiments.health import NO_READINGS, Assessment, Question
from experiments.sources.base import Direction, Hertz, Source, SourceInfo
from experiments.sources.pattern_facts import describe_patterns
from hil.arrays import Floats
from hil.coupling import Beam, design_beam
from hil.coupling.matrices import holds_beams
from hil.errors import InputError, gathered_warnings, warn
from hil.figures import PatternFigures, pattern_figures
from hil.figures.over_band import join_figures
from hil.formats import ReadOptions, attach_details, read_patterns, write_elements, write_patterns
from hil.formats.options import ARRAY_DETAILS
from hil.formats.port_numbers import port_numbers
from hil.patterns import EmbeddedPatterns
from hil.units import (
    frequency_index,
)

if TYPE_CHECKING:
    from experiments.reports.page import Section

# 64 MB of field.
_OVERVIEW_VALUES = 4_000_000


class PatternFiles(Source):
    """Data files, which are read whole."""

    read_options: ClassVar[Sequence[str] | None] = None
    corrections: ClassVar[Sequence[str]] = (*GATE, *FAR_FIELD, *NEAR_FIELD, *OF_FILES)

    def patterns(self, frequency_hz: Hertz = None) -> EmbeddedPatterns:
        return self._corrected(self._labelled(frequency_hz), frequency_hz)

    def _corrected(self, read: ReadOptions, frequency_hz: Hertz) -> EmbeddedPatterns:
        reference = None
        if file := self.calibration.reference_file:
            of_one_antenna = replace(read, elements=None, s_parameters=None, phase_origin=None)
            reference = read_patterns(file, of_one_antenna)
        patterns = read_patterns(self.paths, read)
        return correct_patterns(patterns, self.calibration, frequency_hz, reference)

    def overview(self, frequency_hz: Hertz = None) -> EmbeddedPatterns:
        """All frequencies; of a large run, an even choice with its middle and `frequency_hz`."""
        return self._corrected(self._labelled(frequency_hz), None)

    def _describe(self, frequency_hz: Hertz) -> list[SourceInfo]:
        patterns = self.patterns(frequency_hz)
        return [describe_patterns(patterns, pattern_figures(patterns))]

    def _figure_names(self) -> list[str]:
        return [field.name for field in fields(PatternFigures)[3:]]

    def _judge(self, question: Question) -> Assessment:
        patterns = self.patterns(question.frequency_hz)
        centers = _centers(patterns.take_frequencies([len(patterns.frequencies_hz) // 2]))
        return Assessment(check_patterns(patterns), phase_centers=centers, notes=NO_READINGS)

    def _export(self, out: Path, frequency_hz: Hertz, overwrite: bool) -> list[Path]:
        patterns = self.patterns(frequency_hz)
        if out.suffix.lower() in (".ffd", ".ffs", ".sph"):
            _warn_of_new_numbers(patterns, out)
        if holds_beams(patterns) and out.suffix.lower() not in (".npz", ".mat"):
            warn(
                f"{out}: this format numbers the beams as ports 1, 2, …, but they cannot be "
                "combined as ports can; .npz and .mat keep their names"
            )
        return write_patterns(patterns, out, overwrite=overwrite)

    def _export_positions(self, out: Path, frequency_hz: Hertz, overwrite: bool) -> list[Path]:
        patterns = self.patterns(frequency_hz)
        if patterns.positions_m is None:
            return super()._export_positions(out, frequency_hz, overwrite)
        _warn_of_new_numbers(patterns, out)
        return write_elements(patterns.positions_m, out, overwrite=overwrite)

    def _sections(self, frequency_hz: Hertz, direction_deg: Direction) -> list["Section"]:
        from experiments.reports.health import health_sections
        from experiments.reports.patterns import shown_frequency
        from experiments.reports.report import pattern_sections, strongest_direction

        patterns = self.overview(frequency_hz)
        shown = patterns.take_frequencies([shown_frequency(patterns, frequency_hz)])
        direction = direction_deg or strongest_direction(shown)
        found = self._verdict(patterns if frequency_hz is None else shown, frequency_hz, direction)
        return health_sections(found, patterns.ports) + pattern_sections(
            patterns, frequency_hz, direction
        )

    def _verdict(
        self, patterns: EmbeddedPatterns, hertz: Hertz, direction: Direction
    ) -> Assessment:
        return Assessment(check_patterns(patterns))


class PatternRun(PatternFiles):
    """A run is calibrated from its raw traces, a block of frequencies at a time."""

    read_options = ARRAY_DETAILS
    corrections = (*OF_RUNS, *GATE, *FAR_FIELD, *NEAR_FIELD)

    def patterns(self, frequency_hz: Hertz | list[float] = None) -> EmbeddedPatterns:
        calibrated = calibrate_patterns(self._run, self.calibration, frequency_hz)
        return attach_details(calibrated, self.read)

    def one_frequency(self, frequency_hz: Hertz = None) -> EmbeddedPatterns:
        hertz = self._run.frequencies_hz
        return self.patterns(float(hertz[frequency_index(hertz, frequency_hz, str(self.path))]))

    def overview(self, frequency_hz: Hertz = None) -> EmbeddedPatterns:
        hertz = self._run.frequencies_hz
        room = _OVERVIEW_VALUES // values_per_frequency(self._run, self.calibration)
        kept = np.arange(len(hertz))
        if room < len(hertz):
            kept = np.linspace(0, len(hertz) - 1, max(room | 1, 3)).round().astype(int)
            kept[len(kept) // 2] = len(hertz) // 2
        if frequency_hz is not None:
            kept = np.append(kept, frequency_index(hertz, frequency_hz, str(self.path)))
        patterns = self.patterns(hertz[kept].tolist())
        if (shown := len(patterns.frequencies_hz)) == len(hertz):
            return patterns
        note = f"Of the run's {len(hertz)} frequencies, {shown} are used here."
        return replace(patterns, notes=(*patterns.notes, note))

    def _describe(self, frequency_hz: Hertz) -> list[SourceInfo]:
        if frequency_hz is not None:
            return super()._describe(frequency_hz)
        parts = []
        for block in calibrate_band(self._run, self.calibration):
            patterns = attach_details(block, self.read)
            parts.append(pattern_figures(patterns))
        return [describe_patterns(patterns, join_figures(parts))]

    def _judge(self, question: Question) -> Assessment:
        hertz, design, nulls, with_ends, draws, seed = question
        examined = examine(self._run, self.calibration, hertz, self.read, with_ends=with_ends)
        measured = examined.measured
        assert isinstance(measured, Measurement)
        patterns = attach_details(measured.patterns, self.read)
        beam = None if design is None else design(patterns)
        uncertainty = pattern_uncertainty(measured, beam, nulls, draws, seed)
        notes = tuple(provenance(self._run))
        return Assessment(examined.health, uncertainty, _centers(patterns), beam, notes)

    def figure_range(
        self, frequency_hz: float, port_index: int, figure: Callable[[EmbeddedPatterns], Floats]
    ) -> tuple[float, float] | None:
        band = [frequency_index(self._run.frequencies_hz, frequency_hz)]
        with gathered_warnings():  # opening its patterns has said the same
            (measured,) = measurements(self._run, self.calibration, band)
            return figure_range(measured, port_index, figure)

    def _verdict(
        self, patterns: EmbeddedPatterns, hertz: Hertz, direction: Direction
    ) -> Assessment:
        return beam_verdict(self, hertz, direction)


def beam_verdict(source: Source, hertz: Hertz, direction: Direction) -> Assessment:
    """For a report: the checks, and the intervals of the best beam in a direction."""
    design = partial(_best_beam, direction) if direction else None
    with gathered_warnings():  # the checks say the same, and better
        return source.judge(hertz, design=design, with_ends=True)


def _best_beam(direction_deg: tuple[float, float], patterns: EmbeddedPatterns) -> Beam:
    try:
        return design_beam(patterns, *direction_deg, "max-directivity")
    except InputError:
        return design_beam(patterns, *direction_deg, "max-gain")


def _warn_of_new_numbers(patterns: EmbeddedPatterns, out: Path) -> None:
    if port_numbers(patterns.port_names) != list(range(1, patterns.ports + 1)):
        warn(f"{out}: the ports {', '.join(patterns.port_names)} are numbered afresh from 1")


def _centers(patterns: EmbeddedPatterns) -> PhaseCenters | None:
    with suppress(InputError):
        return None if holds_beams(patterns) else find_phase_centers(patterns)
    return None
