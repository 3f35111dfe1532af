"""The health of any SOURCE, and for a run its headline figures with their intervals."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from calibration import CalibrationOptions, PhaseCenters, find_phase_centers
from calibration.error_terms import calibrate_network
from calibration.gain import calibrate_gain
from calibration.health import Health, check_channel, check_network, check_patterns
from calibration.health.networks import check_measured_network
from calibration.health.runs import examine
from calibration.measurement import Measurement
from calibration.run_access import opened, provenance
from calibration.uncertainty import Uncertainty, estimate_uncertainty
from calibration.uncertainty.channel import channel_uncertainty
from calibration.uncertainty.monte_carlo import DRAWS
from calibration.uncertainty.patterns import pattern_uncertainty
from experiments.sources import (
    Sources,
    load_channel,
    load_network,
    load_patterns,
    network_at,
    source_kind,
    source_paths,
)
from experiments.tuning.health import check_tuning
from experiments.tuning.outcome import require_tuned_at
from hil.coupling import Beam, Null, WeightErrors, design_beam
from hil.errors import InputError, warn
from hil.formats import ReadOptions, attach_details
from hil.patterns import EmbeddedPatterns
from hil.runfile import Run, is_run


@dataclass(frozen=True, repr=False)
class Assessment:
    """Only a run has an `uncertainty`, and only patterns with phase have `phase_centers`."""

    health: Health
    uncertainty: Uncertainty | None = None
    phase_centers: PhaseCenters | None = None
    beam: Beam | None = None
    notes: tuple[str, ...] = ()

    @property
    def beam_caption(self) -> str:
        """Which beam the figures are of; empty without one."""
        if (beam := self.beam) is None:
            return ""
        return (
            f"The beam is {beam.objective} at θ = {beam.theta_deg:g}°, φ = {beam.phi_deg:g}°, with "
            "its weights set exactly."
        )

    def __repr__(self) -> str:
        parts = (self.health, self.beam_caption, self.uncertainty, self.phase_centers)
        return "\n\n".join(str(part) for part in (*parts, "\n".join(self.notes)) if part)


def assess_health(
    sources: Sources,
    read: ReadOptions | None = None,
    calibration: CalibrationOptions | None = None,
    *,
    frequency_hz: float | str | None = None,
    design: Callable[[EmbeddedPatterns], Beam] | None = None,
    nulls: Sequence[Null] = (),
    with_ends: bool = False,
    draws: int = DRAWS,
    seed: int = 0,
) -> Assessment:
    """Check a run or files at one frequency, or with None at the band's middle and ends.

    `design` makes the beam whose figures and `nulls` get intervals too. `with_ends` checks a
    run's band ends beside a given frequency.
    """
    kind = source_kind(sources, read, calibration)
    path = source_paths(sources)[0]
    if design is not None and not (kind == "patterns" and is_run(path)):
        raise InputError(f"{path}: a beam's intervals need a pattern run; leave out --theta")
    if not is_run(path):
        return _assess_files(sources, path, kind, read, calibration, frequency_hz)
    if kind == "gain":
        gains = calibrate_gain(path, frequency_hz=frequency_hz)
        return Assessment(gains.health, notes=gains.notes)
    if kind == "tune":
        with Run(path) as run:
            require_tuned_at(run, frequency_hz)
            return Assessment(check_tuning(run), notes=tuple(provenance(run)))
    if kind == "s-parameters":
        corrected = calibrate_network(path)
        health = check_measured_network(
            corrected, network_at(corrected.network, frequency_hz, path)
        )
        return Assessment(health, notes=corrected.notes)
    with opened(path, "patterns", "channel") as run:
        options = calibration or CalibrationOptions()
        examined = examine(run, options, frequency_hz, read, with_ends=with_ends)
        notes = tuple(provenance(run))
    if not isinstance(measured := examined.measured, Measurement):
        uncertainty = channel_uncertainty(measured, 0, draws, seed)
        return Assessment(examined.health, uncertainty, notes=notes)
    patterns = attach_details(measured.patterns, read)
    beam = None if design is None else design(patterns)
    uncertainty = pattern_uncertainty(measured, beam, nulls, draws, seed)
    return Assessment(examined.health, uncertainty, _centers(patterns), beam, notes)


def with_measured_errors(
    errors: WeightErrors,
    run: Path,
    calibration: CalibrationOptions | None,
    patterns: EmbeddedPatterns,
    theta_deg: float,
    phi_deg: float,
) -> WeightErrors:
    """`errors`, and in quadrature those with which `run` knows its `patterns` in one direction."""
    if not is_run(run):
        raise InputError(
            f"{run}: --measured-errors needs a run; for data files give --error-db and --error-deg"
        )
    beam = design_beam(patterns, theta_deg, phi_deg, "max-gain")
    found = estimate_uncertainty(run, calibration, beam=beam)
    if not found.intervals or "noise" not in found.intervals[0].contributions:
        warn(f"{run}: the measured errors are incomplete. {' '.join(found.left_out)}")
    assert found.port_errors is not None
    return WeightErrors(
        float(f"{math.hypot(errors.amplitude_db, found.port_errors.amplitude_db):.2g}"),
        float(f"{math.hypot(errors.phase_deg, found.port_errors.phase_deg):.2g}"),
    )


def _assess_files(
    sources: Sources,
    path: Path,
    kind: str,
    read: ReadOptions | None,
    calibration: CalibrationOptions | None,
    hertz: float | str | None,
) -> Assessment:
    notes = ("Noise, drift, the probe's distance and intervals need a run's own readings.",)
    if kind == "network":
        return Assessment(check_network(load_network(path, frequency_hz=hertz)), notes=notes)
    if kind == "channel":
        return Assessment(
            check_channel(load_channel(sources, read, calibration, frequency_hz=hertz)), notes=notes
        )
    patterns = load_patterns(sources, read, calibration, frequency_hz=hertz)
    middle = patterns.take_frequencies([len(patterns.frequencies_hz) // 2])
    return Assessment(check_patterns(patterns), phase_centers=_centers(middle), notes=notes)


def _centers(patterns: EmbeddedPatterns) -> PhaseCenters | None:
    with suppress(InputError):
        return find_phase_centers(patterns)
    return None
