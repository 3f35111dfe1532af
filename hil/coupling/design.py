"""The excitation that serves an objective best, with coupling counted."""

from hil.coupling.band import Band, Edges
from hil.coupling.beam import TYPICAL_ERRORS, Beam, WeightErrors
from hil.coupling.checks import warn_if_unresolved
from hil.coupling.constraints import BeamConstraints
from hil.coupling.designer import OBJECTIVES, Designer, Objective
from hil.coupling.isolated import IsolatedElement
from hil.patterns import EmbeddedPatterns
from hil.sphere.directions import pair_directions
from hil.states import Steps

__all__ = ["OBJECTIVES", "Objective", "design_beam"]


def design_beam(
    patterns: EmbeddedPatterns,
    theta_deg: float,
    phi_deg: float,
    objective: str = "max-directivity",
    *,
    frequency_hz: float | str | None = None,
    polarization: str = "best",
    constraints: BeamConstraints | None = None,
    errors: WeightErrors = TYPICAL_ERRORS,
    isolated_element: IsolatedElement | None = None,
    max_condition: float = 1e6,
    band_hz: Edges | None = None,
    delays: bool = False,
    quantization: Steps | None = None,
) -> Beam:
    """The best excitation towards one direction, with its strongest weight equal to 1.

    With e the ports' fields in that direction, the objectives are ``steer``, exp(−jk r̂·rₙ);
    ``max-gain``, e*; ``max-directivity``, B⁻¹e*; and ``robust``, (B + σ² diag B)⁻¹e*, with σ²
    from `errors`. ``best`` polarisation maximises the whole field.

    An `isolated_element` takes the route through C, which puts CᴴZC for B and so also works
    from one cut. A matrix whose condition number passes `max_condition` is regularised, with a
    warning. Raises `InputError` when the data cannot serve or the constraints are not met.

    Over `band_hz`, one excitation is best at its worst frequency and keeps the constraints
    throughout; `delays` adds a true time delay to each port. With a `quantization`, which is a
    `Quantization` or a `StateTable`, the weights are states of that hardware.

    Example: ``design_beam(patterns, 30, 0, "max-gain", band_hz=("27GHz", "29GHz"), delays=True)``.
    """
    band = Band(patterns, frequency_hz, band_hz)
    designer = Designer(
        band,
        objective,
        polarization,
        constraints,
        errors,
        isolated_element,
        max_condition,
        delays,
        quantization,
    )
    looks = band.responses(*pair_directions(theta_deg, phi_deg), polarization)[0]
    beam = designer.design((theta_deg, phi_deg), looks)
    if not beam.patterns.covers_sphere:
        warn_if_unresolved(beam.patterns, theta_deg, phi_deg)
    return beam
