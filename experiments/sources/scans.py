"""A near-field scan in data files, which gives embedded patterns."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, ClassVar

from calibration.health import Health, check_patterns
from calibration.health.near_field import transform_checks
from calibration.imported import gate_scan
from calibration.options import FAR_FIELD, GATE, NEAR_FIELD, SCAN_ERRORS
from calibration.phase_center import shift_origin
from calibration.uncertainty.patterns import scan_uncertainty
from experiments.health import Assessment, Question
from experiments.sources.base import Direction, Hertz, SourceInfo
from experiments.sources.pattern_facts import describe_patterns
from experiments.sources.patterns import PatternFiles, beam_verdict
from hil.errors import InputError, argument, warn
from hil.figures import pattern_figures
from hil.formats import attach_details
from hil.near_field import NearFieldScan, ScanTransform, read_scan, transform_scan
from hil.patterns import EmbeddedPatterns
from hil.units import frequency_index

if TYPE_CHECKING:
    from experiments.reports.page import Section

_OVERVIEW_FREQUENCIES = 5


class ScanFiles(PatternFiles):
    """The files are read once, and only the frequencies that are asked for are transformed."""

    corrections: ClassVar[Sequence[str]] = (
        *GATE,
        *FAR_FIELD,
        *NEAR_FIELD,
        *SCAN_ERRORS,
        "distance_m",
    )
    _whole: NearFieldScan | None = None
    _last: tuple[list[int], ScanTransform] | None = None

    @property
    def what(self) -> str:
        return f"{self.path} is a near-field scan, which gives patterns"

    @property
    def has_intervals(self) -> bool:
        return True

    def scan(self, frequency_hz: Hertz = None) -> NearFieldScan:
        """The readings at all frequencies. `frequency_hz` only labels files that state none."""
        options = self.calibration
        if options.waves is False:
            raise InputError(f"{self.what}; leave out {argument('waves', False)}")
        if self._whole is None:
            read = replace(self._labelled(frequency_hz), s_parameters=None, reference_ohm=None)
            self._whole = read_scan(self.paths, read, distance_m=options.distance_m)
            if options.gates:
                self._whole = gate_scan(self._whole, options.gate_span_ns, frequency_hz)
        return self._whole

    def _band(self, frequency_hz: Hertz, *, one: bool = False) -> list[int]:
        scan = self.scan(frequency_hz)
        if frequency_hz is None and not one:
            return list(range(len(scan.frequencies_hz)))
        return [frequency_index(scan.frequencies_hz, frequency_hz, scan.origin)]

    def _transformed(self, band: list[int]) -> ScanTransform:
        options = self.calibration
        if self._last is None or self._last[0] != band:
            found = transform_scan(
                self.scan().take_frequencies(band),
                options.probe,
                radius_m=options.radius_m,
                box_m=options.box_m,
                step_deg=options.step_deg,
                method=options.transform or "auto",
                quiet=True,
            )
            self._last = band, found
        return self._last[1]

    def _patterns(self, band: list[int], *, quiet: bool = False) -> EmbeddedPatterns:
        found, origin_m = self._transformed(band), self.calibration.origin_m
        for doubt in () if quiet else found.doubts:
            warn(f"{found.patterns.origin}: {doubt}")
        patterns = attach_details(found.patterns, replace(self.read, elements=None))
        return patterns if origin_m is None else shift_origin(patterns, origin_m)

    def patterns(self, frequency_hz: Hertz = None) -> EmbeddedPatterns:
        return self._patterns(self._band(frequency_hz))

    def one_frequency(self, frequency_hz: Hertz = None) -> EmbeddedPatterns:
        return self._patterns(self._band(frequency_hz, one=True))

    def overview(self, frequency_hz: Hertz = None) -> EmbeddedPatterns:
        """A few frequencies with the middle one, or only `frequency_hz`, which a probe may need."""
        band = self._band(frequency_hz)
        steps = _OVERVIEW_FREQUENCIES - 1
        kept = sorted({band[((len(band) - 1) * n + steps // 2) // steps] for n in range(steps + 1)})
        patterns = self._patterns(kept)
        note = f"Of the scan's {len(band)} frequencies, {len(kept)} are used here."
        return replace(patterns, notes=(*patterns.notes, *[note] * (kept != band)))

    def _describe(self, frequency_hz: Hertz) -> list[SourceInfo]:
        patterns, found = self.patterns(frequency_hz), self._transformed(self._band(frequency_hz))
        transform = SourceInfo({"near_field": found.to_dict()}, str(found.table()))
        return [describe_patterns(patterns, pattern_figures(patterns)), transform]

    def _judge(self, question: Question) -> Assessment:
        band = self._band(question.frequency_hz, one=True)
        patterns, found = self._patterns(band, quiet=True), self._transformed(band)
        beam = None if question.design is None else question.design(patterns)
        uncertainty = scan_uncertainty(
            self.scan().take_frequencies(band),
            found,
            self.calibration,
            beam,
            question.nulls,
            question.draws,
            question.seed,
        )
        health = Health((*transform_checks(found), *check_patterns(patterns).checks))
        return Assessment(health, uncertainty, beam=beam)

    def _verdict(
        self, patterns: EmbeddedPatterns, hertz: Hertz, direction: Direction
    ) -> Assessment:
        return beam_verdict(self, hertz, direction)

    def _sections(self, frequency_hz: Hertz, direction_deg: Direction) -> list["Section"]:
        from experiments.reports.near_field import transform_section

        sections = super()._sections(frequency_hz, direction_deg)
        assert self._last is not None
        return [*sections, transform_section(self._last[1])]
