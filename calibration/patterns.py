"""Embedded patterns from a pattern campaign."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from calibration.measurement import Measurement, measurements
from calibration.options import CalibrationOptions
from calibration.run_access import Frequencies, band_of, opened
from hil.errors import InputError, argument, warn
from hil.near_field.scan import NearFieldScan
from hil.patterns import EmbeddedPatterns
from hil.runfile import Run


def calibrate_patterns(
    run: Run | str | Path,
    options: CalibrationOptions | None = None,
    frequency_hz: Frequencies = None,
) -> EmbeddedPatterns:
    """The patterns at the array's ports, at one frequency, at several, or at all.

    With t the thru traces and r the reference antenna of gain G on port 1, a reading s of port n
    becomes s · (t₁/tₙ) · √G / r, for each of the probe's polarisations. Before that the empty
    chamber is subtracted, the gate applied and the drift divided out; after it, leakage and
    mismatch are removed as far as the run has measured them, a sparse run is
    fitted with spherical waves, and one that was read too near is carried to the far field. Of
    an unfinished run only the directions that are complete for every port are used.
    """
    with opened(run, "patterns") as source:
        band = band_of(source, frequency_hz)
        blocks = measurements(source, options or CalibrationOptions(), band)
        blocks = _warned(_near_field_at_once(blocks))
        return _joined(blocks, source.frequencies_hz[band].tolist())


def calibrate_scan(
    run: Run | str | Path,
    options: CalibrationOptions | None = None,
    frequency_hz: Frequencies = None,
) -> NearFieldScan:
    """The calibrated readings of a scanner's run, or of one with a probe's pattern, as a scan.

    It has a complex reading for each port, frequency and pose::

        calibrate_scan("planar.hil", frequency_hz="10GHz")
    """
    with opened(run, "patterns") as source:
        blocks = measurements(
            source, options or CalibrationOptions(), band_of(source, frequency_hz)
        )
        measured = next(_near_field_at_once(blocks))
        if measured.setting.near is None:
            raise InputError(f"{source.path} is no near-field scan; give {argument('probe')}")
        for doubt in measured.setting.doubts:
            warn(f"{source.path}: {doubt}")
        return measured.near_scan


def _near_field_at_once(blocks: Iterator[Measurement]) -> Iterator[Measurement]:
    """All frequencies of a near-field transform must agree on the directions that are kept."""
    for block in blocks:
        if block.setting.near is not None:
            parts = [block, *blocks]
            band = [index for part in parts for index in part.band]
            values = np.concatenate([part.values for part in parts], axis=1)
            errors_db = [error for part in parts for error in part.errors_db]
            block = Measurement(block.setting, band, values, None, errors_db)
        yield block


def calibrate_band(
    run: Run | str | Path, options: CalibrationOptions | None = None
) -> Iterator[EmbeddedPatterns]:
    """As `calibrate_patterns`, for all frequencies, a few at a time: memory stays bounded.

    A large run is read once, into a temporary file of about its own size.
    """
    with opened(run, "patterns") as source:
        band = band_of(source, None)
        for block in _warned(measurements(source, options or CalibrationOptions(), band)):
            yield block.patterns


def _warned(blocks: Iterable[Measurement]) -> Iterator[Measurement]:
    """Give each kind of warning once, however many blocks there are."""
    given: set[str] = set()
    for block in blocks:
        doubts = {doubt: doubt for doubt in block.setting.doubts} | block.fit_doubts()
        for kind, doubt in doubts.items():
            if kind not in given:
                warn(f"{block.setting.origin}: {doubt}")
        given |= doubts.keys()
        yield block


def _joined(blocks: Iterator[Measurement], frequencies_hz: list[float]) -> EmbeddedPatterns:
    field, start, worst, s = None, 0, None, []
    for block in blocks:
        patterns, quality = block.patterns, block.waves and block.waves.quality
        if field is None:
            shape = (patterns.ports, len(frequencies_hz), *patterns.field.shape[2:])
            field = np.empty(shape, complex)
        field[:, start : start + len(block.band)] = patterns.field
        start += len(block.band)
        s += [] if patterns.s_parameters is None else [patterns.s_parameters]
        # The notes describe the fit, so those of the worst block are kept.
        rank = (not quality.spectrum_ends, quality.residual_db.max()) if quality else (False, 0.0)
        if block.carried and block.carried.doubt:
            rank = (True, float(block.carried.again is None))
        if worst is None or rank > worst[0]:
            worst = (rank, patterns)
    assert field is not None
    assert worst is not None
    joined = np.concatenate(s) if s else None
    hertz = np.array(frequencies_hz)
    return replace(worst[1], field=field, frequencies_hz=hertz, s_parameters=joined)
