"""The verdict on a source, and for a run its headline figures with their intervals."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from calibration import CalibrationOptions, PhaseCenters
from calibration.health import Health
from calibration.uncertainty import Uncertainty, estimate_uncertainty
from hil.coupling import Beam, Null, WeightErrors, design_beam
from hil.errors import InputError, argument, warn
from hil.patterns import EmbeddedPatterns
from hil.results import Rows
from hil.runfile import is_run

NO_READINGS = ("Noise, drift, the probe's distance and intervals need a run's own readings.",)


class Question(NamedTuple):
    """The arguments of `Source.judge`."""

    frequency_hz: float | str | None
    design: Callable[[EmbeddedPatterns], Beam] | None
    nulls: Sequence[Null]
    with_ends: bool
    draws: int
    seed: int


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

    def table(self) -> Rows:
        """The checks."""
        return self.health.table()

    def to_dict(self) -> dict[str, Any]:
        """The keys of ``hil health --json``."""
        uncertainty, centers = self.uncertainty, self.phase_centers
        at = uncertainty or centers
        return {
            **self.health.to_dict(),
            "frequency_hz": at and at.frequency_hz,
            **(
                uncertainty.to_dict()
                if uncertainty
                else {"intervals": [], "left_out": [], "assumed": {}}
            ),
            "phase_centers_m": centers and centers.centers_m,
        }

    def __repr__(self) -> str:
        parts = (self.health, self.beam_caption, self.uncertainty, self.phase_centers)
        return "\n\n".join(str(part) for part in (*parts, "\n".join(self.notes)) if part)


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
            f"{run}: {argument('measured_errors')} needs a run; for data files give "
            f"{argument('error_db')} and {argument('error_deg')}"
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
