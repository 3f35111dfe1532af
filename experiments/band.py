"""Patterns over a band that may be too large for memory. Data files are read whole."""

from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from calibration import CalibrationOptions, calibrate_band, calibrate_patterns
from calibration.measurement import values_per_frequency
from calibration.run_access import opened
from experiments.sources import Sources, labelled, load_patterns, source_paths
from hil.figures import PatternFigures, pattern_figures
from hil.formats import ReadOptions, attach_details
from hil.patterns import EmbeddedPatterns
from hil.runfile import Run, is_run
from hil.units import frequency_index

# 64 MB of field.
_OVERVIEW_VALUES = 4_000_000


def _run_path(sources: Sources) -> Path | None:
    first = source_paths(sources)[0]
    return first if is_run(first) else None


def load_one_frequency(
    sources: Sources,
    read: ReadOptions | None = None,
    calibration: CalibrationOptions | None = None,
    *,
    frequency_hz: float | str | None = None,
) -> EmbeddedPatterns:
    """The patterns at one frequency; None takes the only or, with a warning, the middle one."""
    if path := _run_path(sources):
        with opened(path, "patterns") as run:
            index = frequency_index(run.frequencies_hz, frequency_hz, str(path))
            frequency_hz = float(run.frequencies_hz[index])
    return load_patterns(sources, read, calibration, frequency_hz=frequency_hz).select_frequency()


def load_overview(
    sources: Sources,
    read: ReadOptions | None = None,
    calibration: CalibrationOptions | None = None,
    *,
    frequency_hz: float | str | None = None,
) -> EmbeddedPatterns:
    """All frequencies; of a large run, an even choice with its middle and `frequency_hz`."""
    if (path := _run_path(sources)) is None:
        return load_patterns(sources, labelled(read, frequency_hz), calibration)
    with Run(path) as run:
        hertz = run.frequencies_hz
        room = _OVERVIEW_VALUES // values_per_frequency(run, calibration or CalibrationOptions())
        kept = np.arange(len(hertz))
        if room < len(hertz):
            kept = np.linspace(0, len(hertz) - 1, max(room | 1, 3)).round().astype(int)
            kept[len(kept) // 2] = len(hertz) // 2
        if frequency_hz is not None:
            kept = np.append(kept, frequency_index(hertz, frequency_hz, str(path)))
        patterns = attach_details(calibrate_patterns(run, calibration, hertz[kept].tolist()), read)
    if (shown := len(patterns.frequencies_hz)) == len(hertz):
        return patterns
    note = f"Of the run's {len(hertz)} frequencies, {shown} are used here."
    return replace(patterns, notes=(*patterns.notes, note))


def band_figures(
    sources: Sources,
    read: ReadOptions | None = None,
    calibration: CalibrationOptions | None = None,
    *,
    frequency_hz: float | str | None = None,
) -> tuple[EmbeddedPatterns, PatternFigures]:
    """The patterns at some frequencies, which say what the source holds; the figures at all."""
    if (path := _run_path(sources)) is None or frequency_hz is not None:
        patterns = load_patterns(sources, read, calibration, frequency_hz=frequency_hz)
        return patterns, pattern_figures(patterns)
    parts = []
    for block in calibrate_band(path, calibration):
        patterns = attach_details(block, read)
        parts.append(pattern_figures(patterns))
    joined: dict[str, Any] = {
        field.name: np.hstack([getattr(part, field.name) for part in parts])
        for field in fields(PatternFigures)
        if field.name not in ("port_names", "scale")
    }
    return patterns, replace(parts[0], **joined | {"polarization": joined["polarization"].tolist()})
