"""The checks that need a run's own readings, and the verdict on a whole run."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from calibration.channel import ChannelMeasurement, measure_channel
from calibration.cleaning import prepare
from calibration.corrections import Corrections
from calibration.health.data import channel_checks, middle_and_ends, pattern_checks, signal_to_noise
from calibration.health.geometry import far_field, undersampling
from calibration.health.near_field import transform_checks
from calibration.health.physics import passivity
from calibration.health.plausibility import gain_limit, residual
from calibration.health.ports import is_dead, port_power
from calibration.health.record import connections, retries
from calibration.health.result import Check, Health, judged, skipped, worst_over_band
from calibration.measurement import Measurement, measurements
from calibration.options import CalibrationOptions
from calibration.run_access import band_of, opened
from calibration.too_near import antenna_radius_m
from hil.formats import ReadOptions, attach_details
from hil.runfile import Run
from hil.units import amplitude_db

_LEAST_SNR_DB = 40.0
# Degrees and dB, by whether the drift is corrected.
_MOST_DRIFT = {True: (5.0, 0.5), False: (2.0, 0.2)}
_WORST_VISIT_NOISE = 0.01
_WORST_MISFIT = 0.03
_WORST_SECTOR_DB = 0.1


@dataclass(frozen=True, eq=False)
class Examination:
    """A run's health, and its measurement at the frequency that was examined first."""

    health: Health
    measured: Measurement | ChannelMeasurement


def check_run(
    run: Run | str | Path,
    options: CalibrationOptions | None = None,
    frequency_hz: float | str | None = None,
    read: ReadOptions | None = None,
) -> Health:
    """Every check of a pattern or channel run, at one frequency or at the middle and the ends.

    `read` names the files of the array's S-parameters and positions.
    """
    with opened(run, "patterns", "channel") as source:
        return examine(source, options or CalibrationOptions(), frequency_hz, read).health


def examine(
    run: Run,
    options: CalibrationOptions,
    frequency_hz: float | str | None,
    read: ReadOptions | None,
    *,
    with_ends: bool = False,
) -> Examination:
    """As `check_run`. `with_ends` checks the band's ends beside a given frequency."""
    cleaner, corrections = prepared = prepare(run, options)
    usable = np.arange(len(run.frequencies_hz))
    if cleaner.gate is not None and cleaner.gate.trusted.any():
        usable = usable[cleaner.gate.trusted]
    band: list[int] = usable[middle_and_ends(run.frequencies_hz[usable])].tolist()
    if frequency_hz is not None:
        band = list(dict.fromkeys(band_of(run, frequency_hz) + band[1:] * with_ends))
    first: Measurement | ChannelMeasurement
    if run.header.kind == "patterns":
        each = [
            one
            for block in measurements(run, options, band, prepared)
            for one in block.each_frequency()
        ]
        first, doubts = each[0], each[0].setting.doubts
        found = [_pattern_checks(measured, read) for measured in each]
    else:
        first = measure_channel(run, options, band, prepared)
        doubts, found = tuple(first.doubts), [_channel_checks(first, n) for n in range(len(band))]
    for index, checks in zip(band, found, strict=True):
        checks.insert(1, _drift(corrections, index))
    checks = worst_over_band(zip(run.frequencies_hz[band].tolist(), found, strict=True))
    own = _calibration(run, corrections, doubts, band[0])
    if cleaner.reuse is not None:
        own = replace(own, finding=" ".join([own.finding, *cleaner.reuse.notes]))
    record = own, connections(corrections.doubts, run)
    return Examination(Health((*record, *checks, retries(run))), first)


def _calibration(run: Run, corrections: Corrections, doubts: Sequence[str], index: int) -> Check:
    changes = [
        f"The bench changed while the run was stopped: {event.message}."
        for event in run.events("recheck")
        if event.details.get("changed")
    ]
    if corrections.doubts:
        doubts = [
            "Not every connection was made.",
            *(d for d in doubts if d not in corrections.doubts),
        ]
    if doubts or changes:
        return Check("calibration", "warning", " ".join([*doubts, *changes]))
    finding = "The run is finished, and holds the calibration that it needs."
    if len(corrections.references) == 2:
        port = corrections.references["vertical"].step.labels["port"]
        vertical, horizontal = (
            corrections.divisor((port, p))[index] for p in ("vertical", "horizontal")
        )
        finding += (
            f" The probe's vertical channel is {amplitude_db(vertical / horizontal):+z.2f} dB and "
            f"{np.angle(vertical / horizontal, deg=True):+z.0f}° from its horizontal one, which is "
            "corrected."
        )
    if (probe := corrections.cross_polar([index])) is not None:
        level_db = max(float(amplitude_db(np.abs(probe[0] - np.eye(2)).max() + 1e-9)), -99)
        finding += f" So is its cross-polar leakage of {level_db:.0f} dB."
    if corrections.mismatch is not None:
        waves = corrections.mismatch.waves[index]
        level_db = float(amplitude_db(np.linalg.norm(waves - np.eye(len(waves)), 2) + 1e-9))
        finding += f" Mismatch of up to {level_db:.0f} dB is corrected."
    return Check("calibration", "good", finding)


def _drift(corrections: Corrections, index: int) -> Check:
    drift, noise = corrections.drift, corrections.noise
    if drift is None:
        return skipped(
            "drift", "It needs two visits to one point: calibration.drift_every_positions."
        )
    blur = 0.0 if noise is None else noise.rms[index] / drift.level[index]
    if blur > _WORST_VISIT_NOISE:
        return skipped(
            "drift",
            f"The revisited point is only {-amplitude_db(blur):.0f} dB above the noise; choose a "
            "stronger one with calibration.drift_point_deg.",
        )
    seen, corrected = drift.logarithm[:, index], corrections.corrects_drift
    degrees, decibels = np.degrees(np.ptp(seen.imag)), np.ptp(seen.real) * 20 / np.log(10)
    finding = (
        f"Over {len(seen)} visits the bench drifted by {degrees:.1f}° and {decibels:.2f} dB, "
        f"which is {'corrected' if corrected else 'left in'}."
    )
    if (misfit := drift.misfit[index]) > _WORST_MISFIT + 10 * blur:
        cure = (
            f"A further change of {100 * misfit:.0f} % differs between ports and cannot be "
            "corrected: check the cables, the switch and the positioner's backlash."
        )
        return judged("drift", True, finding, cure)
    most_deg, most_db = _MOST_DRIFT[corrected]
    cure = "So much may not be steady: let the bench warm up, and revisit often."
    return judged("drift", degrees > most_deg or decibels > most_db, finding, cure)


def _channel_checks(measured: ChannelMeasurement, at: int) -> list[Check]:
    checks = channel_checks(measured.channel, at)
    if measured.corrections.paths.thrus:
        return [*checks, passivity(measured.channel.matrix[at], what="the channel")]
    return [*checks, skipped("passivity", "It needs the path calibration.")]


def _pattern_checks(measured: Measurement, read: ReadOptions | None) -> list[Check]:
    setting, waves = measured.setting, measured.waves
    if measured.transformed is not None:
        checks = [_noise(measured), *transform_checks(measured.transformed), gain_limit(measured)]
        checks += _scattered(measured)
        return [*checks, *pattern_checks(attach_details(measured.patterns, read))]
    radius_m = antenna_radius_m(measured.samples, measured.samples.radius_m)
    distance_m = setting.described.chamber.distance_m
    if waves is None:
        checks = [
            far_field(measured.samples, measured.carried),
            undersampling(measured.samples, radius_m),
        ]
    else:
        carried = f"Carried from {distance_m:g} m to the far field, for an ideal probe."
        checks = [Check("far-field", "good", carried), *_fit_checks(measured)]
    checks += [*(_scattered(measured) or [residual(measured)]), gain_limit(measured)]
    return [_noise(measured), *checks, *pattern_checks(attach_details(measured.patterns, read))]


def _scattered(measured: Measurement) -> list[Check]:
    """In place of the residual, of which resampled readings have none left."""
    if (resampling := measured.setting.resampling) is None:
        return []
    (error_db,) = measured.errors_db
    doubt = resampling.doubt(error_db)
    finding = doubt or f"The largest error to expect is {error_db:.1f} dB."
    return [
        Check("scattered-fit", "warning" if doubt else "good", f"{resampling.note()} {finding}")
    ]


def _noise(measured: Measurement) -> Check:
    scan, corrections = measured.setting.scan, measured.setting.corrections
    if corrections.noise is None:
        return skipped("signal-to-noise", "It needs calibration.noise_repeats in the campaign.")
    divisors = scan.divisors(corrections, measured.band)[:, scan.probes, 0]
    peaks = np.abs(measured.values[:, 0] * divisors).max(axis=(1, 2))
    weakest = peaks[~is_dead(port_power(measured.samples))].min(initial=peaks.max())
    snr_db = float(amplitude_db(weakest / max(corrections.noise.rms[measured.band[0]], 1e-30)))
    return signal_to_noise("The weakest port's peak", snr_db, _LEAST_SNR_DB)


def _fit_checks(measured: Measurement) -> list[Check]:
    waves, doubts = measured.waves, measured.fit_doubts()
    assert waves is not None
    sector = doubts.pop("blocked", None)
    # The residual is the range's as much as the sampling's, and has a check of its own.
    doubts.pop("residual", None)
    doubts.pop("scattered", None)
    finding = f"In the fit up to degree {waves.degree}, the spectrum ends."
    if measured.check_error_db is not None:
        finding += f" Fresh directions agree with it to {measured.check_error_db:.1f} dB."
    checks = [
        Check(
            "undersampling", "warning" if doubts else "good", " ".join(doubts.values()) or finding
        )
    ]
    if sector and waves.blocked is not None:
        matters = waves.blocked.can_be_filled and waves.blocked.power_doubt_db > _WORST_SECTOR_DB
        cure = "Mount the antenna so that it radiates less towards the mast."
        checks.append(judged("blocked-sector", matters, sector, cure))
    return checks
