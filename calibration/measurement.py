"""A pattern run, read once and calibrated a block of frequencies at a time."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from calibration.beamformer.planes import beam_details
from calibration.cleaning import Cleaner, prepare
from calibration.corrections import Corrections, mix_ports
from calibration.description import RunDescription
from calibration.far_field import WaveFit, check_error_db, choose_fit, fit_doubts, require_grid_size
from calibration.mismatch import FEED_NOTE, feed_waves
from calibration.moving import AT_REST, MOVING, PLAN_INPUT
from calibration.moving.plan import ScatteredPlan
from calibration.moving.resampling import Resampling
from calibration.near_field import NearField, near_field_of, spans_surface, wants_near_field
from calibration.options import FAR_FIELD, GATE, NEAR_FIELD, OF_RUNS, CalibrationOptions
from calibration.phase_center import shift_origin
from calibration.run_access import provenance, resume_hint
from calibration.scan import Scan, ScanIndex
from calibration.spool import Spool
from calibration.too_near import Carried, carry_to_far_field
from hil.arrays import Complexes
from hil.errors import InputError
from hil.near_field.scan import NearFieldScan
from hil.near_field.transform import ScanTransform
from hil.patterns import EmbeddedPatterns
from hil.runfile import Run
from hil.sphere.waves import SphericalWaves, sampling_directions

# A fit's grid has about this many times as many directions as sparse samples.
_GRID_OVER_SAMPLES = 30
# The share of sparse samples that may be lost to damage, and a fit still be made.
_MOST_LOST = 0.02


@dataclass(frozen=True, eq=False)
class Setting:
    """What all frequencies of a pattern run share.

    Attributes:
        scan, checks: the directions that make the patterns, and fresh ones that test their fit.
        fit: None where the samples are the result.
        notes, doubts: what was done, and what is missing.
        near: in place of `fit`, for a real probe, a box, or a scanner.
        resampling: where `scan` was not measured, but is read off a fit of scattered readings.
    """

    origin: str
    described: RunDescription
    options: CalibrationOptions
    cleaner: Cleaner
    corrections: Corrections
    scan: Scan
    checks: Scan | None = None
    fit: WaveFit | None = None
    notes: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()
    near: NearField | None = None
    resampling: Resampling | None = None

    def measurement(self, traces: Complexes, band: Sequence[int]) -> "Measurement":
        """Calibrate the cleaned `traces` (rows, band)."""
        found, checks = self.corrections, self.checks
        fresh = self._at_ports(checks.values(traces, found, band), band) if checks else None
        if self.resampling is None:
            values = self._at_ports(self.scan.values(traces, found, band), band)
            return Measurement(self, list(band), values, fresh)
        values, errors_db = self.resampling.values(traces, band)
        return Measurement(self, list(band), self._at_ports(values, band), fresh, errors_db, traces)

    def _at_ports(self, values: Complexes, band: Sequence[int]) -> Complexes:
        found = self.corrections
        values = found.unmixed(values, self.scan.ports, band)
        if self.options.feed is None:
            return values
        hertz = found.frequencies_hz[list(band)]
        return mix_ports(values, feed_waves(hertz, self.options.feed, **self.network(band)))

    def network(self, band: Sequence[int]) -> dict[str, Any]:
        """The array's ``s_parameters`` and ``reference_ohm``, if the run has measured them."""
        if (found := self.corrections.mismatch) is None:
            return {}
        return {"s_parameters": found.s[list(band)], "reference_ohm": found.reference_ohm}


@dataclass(frozen=True, eq=False)
class Measurement:
    """Calibrated readings (ports, band, directions, slots) at the frequency indices `band`.

    If they are resampled, `errors_db` (band,) is their likely largest error under the peak, and
    `traces` (rows, band) is what was read.
    """

    setting: Setting
    band: list[int]
    values: Complexes
    check_values: Complexes | None
    errors_db: Sequence[float] = ()
    traces: Complexes | None = None

    def each_frequency(self) -> list["Measurement"]:
        """One measurement for each frequency."""
        fresh = self.check_values
        return [
            Measurement(
                self.setting,
                [index],
                self.values[:, [n]],
                None if fresh is None else fresh[:, [n]],
                self.errors_db[n : n + 1],
                None if self.traces is None else self.traces[:, [n]],
            )
            for n, index in enumerate(self.band)
        ]

    def as_patterns(self, values: Complexes, **details: Any) -> EmbeddedPatterns:
        """Any number of rows of readings like `values`, as patterns at the probe's distance."""
        setting, scan = self.setting, self.setting.scan
        polarizations = setting.described.polarizations
        absolute = setting.corrections.references and setting.corrections.has_paths(scan.ports)
        return EmbeddedPatterns.from_samples(
            scan.field(values),
            setting.corrections.frequencies_hz[self.band],
            scan.theta_deg,
            scan.phi_deg,
            scale="realized-gain" if absolute else "relative",
            components="both" if len(polarizations) == 2 else polarizations[0],
            ground_plane=setting.described.array.ground_plane,
            distance_m=setting.described.chamber.distance_m,
            radius_m=setting.options.radius_m or setting.described.radius_m,
            origin=setting.origin,
            **details,
        )

    @cached_property
    def samples(self) -> EmbeddedPatterns:
        """The ports' patterns as the probe saw them."""
        array, ports = self.setting.described.array, self.setting.scan.ports
        is_whole = self.setting.described.measures_whole_array
        names, places = ((), ()) if is_whole else (array.port_names, array.positions_m)
        samples = self.as_patterns(
            self.values,
            port_names=tuple(names[n - 1] if names else str(n) for n in ports),
            positions_m=[places[n - 1] for n in ports] if places else None,
            notes=(*self.setting.notes, *self.setting.doubts),
            **({} if self.setting.options.feed else self.setting.network(self.band)),
        )
        return beam_details(samples, self.setting.described) if is_whole else samples

    @cached_property
    def waves(self) -> SphericalWaves | None:
        """The fit, if there is to be one."""
        return self.setting.fit.waves(self.samples) if self.setting.fit else None

    @cached_property
    def near_scan(self) -> NearFieldScan:
        """The readings as S21 in the probe's poses."""
        samples, near = self.samples, self.setting.near
        assert near is not None
        names = ("port_names", "positions_m", "origin", "notes")
        details = {name: getattr(samples, name) for name in names}
        return near.scan(self.values, samples.frequencies_hz, **details)

    @cached_property
    def transformed(self) -> ScanTransform | None:
        """The near-field transform, if there is to be one."""
        return self.setting.near.transform(self.near_scan) if self.setting.near else None

    @cached_property
    def check_error_db(self) -> float | None:
        """The largest difference between the fit and fresh directions, relative to the peak."""
        checks = self.setting.checks
        if self.waves is None or checks is None or self.check_values is None:
            return None
        field = checks.field(self.check_values)
        return check_error_db(self.waves, field, checks.theta_deg, checks.phi_deg)

    @cached_property
    def carried(self) -> Carried | None:
        """What becomes of samples that were read too near, where no fit was asked for."""
        setting = self.setting
        if setting.fit is not None or setting.near is not None:
            return None
        return carry_to_far_field(
            self.samples,
            setting.corrections.frequencies_hz,
            setting.described.array.positions_m or None,
            transform=setting.options.waves is None,
        )

    @cached_property
    def patterns(self) -> EmbeddedPatterns:
        """The result."""
        patterns, fit, origin_m = self.samples, self.setting.fit, self.setting.options.origin_m
        if self.transformed is not None:
            network: dict[str, Any] = {
                "s_parameters": patterns.s_parameters,
                "reference_ohm": patterns.reference_ohm,
            }
            whole = (
                patterns.ground_plane and self.transformed.sector.contains(90, [0, 120, 240]).all()
            )
            patterns = replace(self.transformed.patterns, ground_plane=bool(whole), **network)
        elif fit is not None and self.waves is not None:
            patterns = fit.far_field(self.waves)
        elif self.carried is not None:
            patterns = self.carried.patterns
        return patterns if origin_m is None else shift_origin(patterns, origin_m)

    @property
    def scattered_doubt(self) -> str:
        """A sentence if resampled readings miss their accuracy."""
        resampling = self.setting.resampling
        return resampling.doubt(max(self.errors_db)) if resampling else ""

    def fit_doubts(self) -> dict[str, str]:
        """What is wrong with the fit, or for want of one, at these frequencies, by kind."""
        doubt = self.scattered_doubt
        return ({"scattered": doubt} if doubt else {}) | self._far_field_doubts()

    def _far_field_doubts(self) -> dict[str, str]:
        if self.transformed is not None:
            return {doubt[:20]: doubt for doubt in self.transformed.doubts}
        if self.carried is not None and self.carried.doubt:
            return {"near" if self.carried.again is None else "edges": self.carried.doubt}
        return {} if self.waves is None else fit_doubts(self.waves, self.check_error_db)


def measurements(
    run: Run,
    options: CalibrationOptions,
    band: Sequence[int],
    prepared: tuple[Cleaner, Corrections] | None = None,
) -> Iterator[Measurement]:
    """The run at the frequencies with indices `band`, in blocks of bounded size."""
    options.require_only(
        (*OF_RUNS, *GATE, *FAR_FIELD, *NEAR_FIELD), f"{run.path} has its own calibration"
    )
    cleaner, corrections = prepared or prepare(run, options)
    # A run that is being written grows meanwhile.
    finished, points = run.finished, run.points_done
    described = RunDescription.of_run(run)
    require_grid_size(options.step_deg, len(described.ports or [1]), len(band))
    index = ScanIndex(described)
    with closing(Spool(points, band, values_per_frequency(run, options))) as spool:
        purposes = (
            "pattern",
            "check",
            "drift",
            *[MOVING, AT_REST] * (PLAN_INPUT in run.header.inputs),
        )
        for reading in cleaner.clean(run.readings(*purposes, leave_out=True)):
            if reading.number < points and index.add(reading):
                spool.add(reading.trace)
        setting = _setting(run, described, options, cleaner, corrections, index, finished)
        setting = replace(setting, doubts=(*setting.doubts, *cleaner.doubts(band)))
        del index
        for number, block in enumerate(spool.blocks):
            yield setting.measurement(spool.read(number), block)


def values_per_frequency(run: Run, options: CalibrationOptions) -> int:
    """About how many complex numbers the patterns hold at one frequency."""
    described, points = RunDescription.of_run(run), max(run.points_done, 1)
    if not (options.fits(described.sampling is not None) or wants_near_field(described, options)):
        return points
    # The grid depends on the degree, which is not known yet: allow for a fine one.
    on_grid = len(described.ports or ()) * 2 * round(180 * 360 / (options.step_deg or 1.5) ** 2)
    return max(points, on_grid if options.step_deg else min(on_grid, _GRID_OVER_SAMPLES * points))


def _setting(
    run: Run,
    described: RunDescription,
    options: CalibrationOptions,
    cleaner: Cleaner,
    corrections: Corrections,
    index: ScanIndex,
    finished: bool,
) -> Setting:
    rounds = [(d, scan) for d in index.degrees if (scan := index.scan("pattern", d))]
    lost, resampling = len(run.left_out), None
    whole = [(d, scan) for d, scan in rounds if not d or _is_whole(scan, d, described, lost)]
    if index.scattered and not (whole and finished):  # stops that follow take its place
        plan = ScatteredPlan(**run.header.inputs[PLAN_INPUT])
        resampling = Resampling(plan, described, corrections, index)
        rounds = whole = (
            [(plan.degree * plan.whole, resampling.scan())] if resampling.fit.is_possible else []
        )
    if not rounds:
        raise InputError(f"{run.path}: no direction is complete yet; {resume_hint()}")
    degree, scan = (whole or rounds)[-1]
    fit, radius_m = None, options.radius_m or described.radius_m
    near, unused = None, []
    if wants_near_field(described, options):
        if described.chamber.scans_near_field or options.probes or (whole and spans_surface(scan)):
            near = near_field_of(described, run.header.inputs, options, scan, corrections)
        else:
            unused = ["The probe's pattern is not corrected: that needs more than cuts."]
    if near is None and options.fits(described.sampling is not None) and (whole or options.waves):
        distance_m, accuracy_db = described.chamber.distance_m, described.accuracy_db
        # A round of sparse sampling has its own degree.
        fit = WaveFit(degree, accuracy_db, distance_m, options.step_deg)
        if options.radius_m or not degree:
            highest_hz = run.frequencies_hz.max()
            fit = choose_fit(radius_m, distance_m, highest_hz, options.step_deg, accuracy_db)
    notes = provenance(run) + cleaner.notes() + corrections.notes()
    notes += [FEED_NOTE] * bool(options.feed) + unused
    notes += [resampling.note()] if resampling else []
    doubts = _missing(corrections, scan, near)
    if described.chamber.scans_near_field:  # the direct path's length changes along the scan
        radius_m = (radius_m or 0) + float(np.ptp(np.linalg.norm(scan.places_m, axis=1)))
    doubts += cleaner.gate.doubts((), radius_m) if cleaner.gate else []
    if lost:
        each = "" if resampling else ", each with its whole direction"
        doubts.append(f"Damaged points are left out ({lost}){each}.")
    if not finished:
        done = "" if resampling else f": {len(scan.theta_deg)} directions are complete"
        doubts.append(f"The run is unfinished{done}.")
    checks = index.scan("check", resampling.plan.check_round if resampling else degree)
    shared = (str(run.path), described, options, cleaner, corrections)
    return Setting(*shared, scan, checks, fit, tuple(notes), tuple(doubts), near, resampling)


def _is_whole(scan: Scan, degree: int, described: RunDescription, lost: int) -> bool:
    planned = sampling_directions(degree, ground_plane=described.array.ground_plane)[0]
    return len(planned) - len(scan.theta_deg) <= min(lost, _MOST_LOST * len(planned))


def _missing(corrections: Corrections, scan: Scan, near: NearField | None) -> list[str]:
    doubts = list(corrections.doubts)
    if corrections.plane is not None:
        doubts += filter(None, [corrections.plane.doubt])
    elif not corrections.has_paths(scan.ports):
        doubts.append(
            "No path calibration: each pattern includes its cable, so weights are wrong at "
            "the array's own ports and gain is unknown."
        )
    if not corrections.references and not (near and near.absolute):
        balance = " The probe's two polarisations are taken as equal." * (scan.probes.shape[1] == 2)
        doubts.append(f"No reference antenna: levels are relative, not gain.{balance}")
    return doubts
