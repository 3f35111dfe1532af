"""A pattern run, read once and calibrated a block of frequencies at a time."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from calibration.cleaning import Cleaner, prepare
from calibration.corrections import Corrections
from calibration.far_field import WaveFit, check_error_db, choose_fit, stated_radius_m
from calibration.options import CalibrationOptions
from calibration.phase_center import shift_origin
from calibration.run_access import provenance
from calibration.scan import Scan, ScanIndex
from calibration.spool import Spool
from hil.arrays import Complexes
from hil.errors import InputError
from hil.patterns import EmbeddedPatterns
from hil.runfile import Run
from hil.sphere.waves import SphericalWaves, sampling_directions
from hil.units import SPEED_OF_LIGHT_M_S

# A fit's grid has about this many times as many directions as sparse samples.
_GRID_OVER_SAMPLES = 30


@dataclass(frozen=True, eq=False)
class Setting:
    """What all frequencies of a pattern run share.

    Attributes:
        campaign, bench: the run's settings.
        scan, checks: the directions that make the patterns, and fresh ones that test their fit.
        fit: None where the samples are the result.
        notes, doubts: what was done, and what is missing.
    """

    origin: str
    campaign: Mapping[str, Any]
    bench: Mapping[str, Any]
    options: CalibrationOptions
    cleaner: Cleaner
    corrections: Corrections
    scan: Scan
    checks: Scan | None = None
    fit: WaveFit | None = None
    notes: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()

    def measurement(self, traces: Complexes, band: Sequence[int]) -> "Measurement":
        """Calibrate the cleaned `traces` (rows, band)."""
        values = self.scan.values(traces, self.corrections, band)
        fresh = self.checks.values(traces, self.corrections, band) if self.checks else None
        return Measurement(self, list(band), values, fresh)


@dataclass(frozen=True, eq=False)
class Measurement:
    """Calibrated readings (ports, band, directions, slots) at the frequency indices `band`."""

    setting: Setting
    band: list[int]
    values: Complexes
    check_values: Complexes | None

    def each_frequency(self) -> list["Measurement"]:
        """One measurement for each frequency."""
        fresh = self.check_values
        return [
            Measurement(
                self.setting, [index], self.values[:, [n]], None if fresh is None else fresh[:, [n]]
            )
            for n, index in enumerate(self.band)
        ]

    def as_patterns(self, values: Complexes, **details: Any) -> EmbeddedPatterns:
        """Any number of rows of readings like `values`, as patterns at the probe's distance."""
        setting, scan = self.setting, self.setting.scan
        polarizations = setting.campaign["polarizations"]
        absolute = setting.corrections.references and setting.corrections.has_paths(scan.ports)
        return EmbeddedPatterns.from_samples(
            scan.field(values),
            setting.corrections.frequencies_hz[self.band],
            scan.theta_deg,
            scan.phi_deg,
            scale="realized-gain" if absolute else "relative",
            components="both" if len(polarizations) == 2 else polarizations[0],
            ground_plane=setting.bench["array"]["ground_plane"],
            origin=setting.origin,
            **details,
        )

    @cached_property
    def samples(self) -> EmbeddedPatterns:
        """The ports' patterns as the probe saw them."""
        array, ports = self.setting.bench["array"], self.setting.scan.ports
        names, places = array["port_names"], array["positions_m"]
        return self.as_patterns(
            self.values,
            port_names=tuple(names[n - 1] if names else str(n) for n in ports),
            positions_m=[places[n - 1] for n in ports] if places else None,
            notes=(*self.setting.notes, *self.setting.doubts),
        )

    @cached_property
    def waves(self) -> SphericalWaves | None:
        """The fit, if there is to be one."""
        return self.setting.fit.waves(self.samples) if self.setting.fit else None

    @cached_property
    def check_error_db(self) -> float | None:
        """The largest difference between the fit and fresh directions, relative to the peak."""
        checks = self.setting.checks
        if self.waves is None or checks is None or self.check_values is None:
            return None
        field = checks.field(self.check_values)
        return check_error_db(self.waves, field, checks.theta_deg, checks.phi_deg)

    @cached_property
    def patterns(self) -> EmbeddedPatterns:
        """The result."""
        patterns, fit, origin_m = self.samples, self.setting.fit, self.setting.options.origin_m
        if fit is not None and self.waves is not None:
            patterns = self.waves.patterns(*fit.directions(self.waves), quiet=True)
        return patterns if origin_m is None else shift_origin(patterns, origin_m)

    def fit_doubts(self) -> dict[str, str]:
        """What is wrong with the fit at these frequencies, by kind."""
        waves, doubts = self.waves, {}
        if waves is None:
            return {}
        if not waves.quality.sound:
            kind = "residual" if waves.quality.spectrum_ends else "spectrum"
            doubts[kind] = f"In the fit up to degree {waves.degree}, {waves.quality}."
        elif (error_db := self.check_error_db or -np.inf) > waves.quality.accuracy_db:
            doubts["checks"] = (
                f"Fresh directions differ from the fit by {error_db:.1f} dB, not the "
                f"{waves.quality.accuracy_db:g} dB asked for."
            )
        if waves.blocked is not None:
            doubts["blocked"] = f"A sector is missing: {waves.blocked}."
        return doubts


def measurements(
    run: Run,
    options: CalibrationOptions,
    band: Sequence[int],
    prepared: tuple[Cleaner, Corrections] | None = None,
) -> Iterator[Measurement]:
    """The run at the frequencies with indices `band`, in blocks of bounded size."""
    cleaner, corrections = prepared or prepare(run, options)
    # A run that is being written grows meanwhile.
    finished, points = run.finished, run.points_done
    index = ScanIndex(run.header.campaign)
    with closing(Spool(points, band, values_per_frequency(run, options))) as spool:
        for reading in cleaner.clean(run.readings("pattern", "check", "drift")):
            if reading.number < points and index.add(reading):
                spool.add(reading.trace)
        setting = _setting(run, options, cleaner, corrections, index, finished)
        setting = replace(setting, doubts=(*setting.doubts, *cleaner.doubts(band)))
        del index
        for number, block in enumerate(spool.blocks):
            yield setting.measurement(spool.read(number), block)


def values_per_frequency(run: Run, options: CalibrationOptions) -> int:
    """About how many complex numbers the patterns hold at one frequency."""
    campaign, points = run.header.campaign, max(run.points_done, 1)
    if not _wants_fit(campaign, options):
        return points
    # The grid depends on the degree, which is not known yet: allow for a fine one.
    on_grid = len(campaign["ports"]) * 2 * round(180 * 360 / (options.step_deg or 1.5) ** 2)
    return max(points, on_grid if options.step_deg else min(on_grid, _GRID_OVER_SAMPLES * points))


def _wants_fit(campaign: Mapping[str, Any], options: CalibrationOptions) -> bool:
    if options.waves is not None:
        return options.waves
    return bool(campaign.get("sampling") or options.radius_m or options.step_deg)


def _setting(
    run: Run,
    options: CalibrationOptions,
    cleaner: Cleaner,
    corrections: Corrections,
    index: ScanIndex,
    finished: bool,
) -> Setting:
    campaign, bench = run.header.campaign, run.header.bench
    rounds = [(d, scan) for d in index.degrees if (scan := index.scan("pattern", d))]
    if not rounds:
        raise InputError(f"{run.path}: no direction is complete yet; continue with --resume")
    whole = [(d, scan) for d, scan in rounds if not d or _is_whole(scan, d, bench)]
    degree, scan = (whole or rounds)[-1]
    fit = None
    if _wants_fit(campaign, options) and (whole or options.waves):
        fit = choose_fit(campaign, bench, options, degree, run.frequencies_hz.max())
    notes = provenance(run) + cleaner.notes() + ["Drift is corrected."] * corrections.corrects_drift
    doubts = _missing(corrections, scan)
    radius_m = stated_radius_m(campaign, bench, options) or 0.0
    if cleaner.gate and cleaner.gate.span_s < (least_s := 6 * radius_m / SPEED_OF_LIGHT_M_S):
        doubts.append(
            f"The gate cuts into the antenna itself; its radius needs {least_s * 1e9:.3g} ns."
        )
    if not finished:
        doubts.append(f"The run is unfinished: {len(scan.theta_deg)} directions are complete.")
    shared = (str(run.path), campaign, bench, options, cleaner, corrections)
    return Setting(*shared, scan, index.scan("check", degree), fit, tuple(notes), tuple(doubts))


def _is_whole(scan: Scan, degree: int, bench: Mapping[str, Any]) -> bool:
    planned = sampling_directions(degree, ground_plane=bench["array"]["ground_plane"])[0]
    return len(scan.theta_deg) == len(planned)


def _missing(corrections: Corrections, scan: Scan) -> list[str]:
    doubts = []
    if not corrections.has_paths(scan.ports):
        doubts.append(
            "No path calibration: each pattern includes its cable, so weights are wrong at "
            "the array's own ports and gain is unknown."
        )
    if not corrections.references:
        balance = " The probe's two polarisations are taken as equal." * (scan.probes.shape[1] == 2)
        doubts.append(f"No reference antenna: levels are relative, not gain.{balance}")
    return doubts
