"""Whether the directions are close enough, and the probe far enough, for the antenna's size."""

import math

import numpy as np

from calibration.health.result import Check, judged, skipped
from hil.errors import argument
from hil.patterns import EmbeddedPatterns
from hil.sphere.cuts import find_cuts
from hil.sphere.spectrum import edge_share, grid_rings
from hil.units import SPEED_OF_LIGHT_M_S

_ALIASED_SHARE = 0.01
_NEAREST_WAVELENGTHS = 3


def antenna_radius_m(patterns: EmbeddedPatterns, stated_m: float | None) -> float | None:
    """The stated radius, but no less than the positions with half-wave elements there."""
    quarter_m = SPEED_OF_LIGHT_M_S / patterns.frequencies_hz[0] / 4
    if patterns.positions_m is None or math.isnan(quarter_m):
        return stated_m
    reach_m = float(np.linalg.norm(patterns.positions_m, axis=1).max())
    return stated_m if stated_m and stated_m >= reach_m else math.hypot(reach_m, quarter_m)


def undersampling(patterns: EmbeddedPatterns, radius_m: float | None) -> Check:
    """The steps against the antenna's size, and the spectrum at the edge of what they hold."""
    name, findings, tripped = "undersampling", [], False
    steps = [np.diff(cut.samples(patterns)[0]) for cut in find_cuts(patterns)]
    steps = [gaps for gaps in steps if len(gaps)]
    if radius_m is not None and steps and not math.isnan(hertz := patterns.frequencies_hz[0]):
        step_deg = max(float(np.median(gaps)) for gaps in steps)
        most_deg = 180 / (2 * math.pi * hertz / SPEED_OF_LIGHT_M_S * radius_m + 2)
        findings.append(
            f"The steps are {step_deg:.3g}°; a radius of {radius_m:.3g} m allows {most_deg:.3g}°."
        )
        tripped |= step_deg > most_deg
    if patterns.covers_sphere and patterns.phase == "absolute":
        share = edge_share(grid_rings(patterns, patterns.field[:, 0]))
        findings.append(
            f"The finest detail that the grid holds has {100 * share:.2f} % of the power."
        )
        tripped |= share > _ALIASED_SHARE
    if not findings:
        return skipped(name, "It needs the sphere with phase, or cuts and the antenna's size.")
    return judged(name, tripped, " ".join(findings), "Use finer steps, unless it is noise.")


def far_field(distance_m: float, radius_m: float | None, frequency_hz: float) -> Check:
    """The probe's distance against 2D²/λ, and against a few wavelengths for a small antenna."""
    if radius_m is None:
        return skipped("far-field", "It needs array.radius_m or array.positions_m.")
    wavelength_m = SPEED_OF_LIGHT_M_S / frequency_hz
    needed_m = max(2 * (2 * radius_m) ** 2 / wavelength_m, _NEAREST_WAVELENGTHS * wavelength_m)
    return judged(
        "far-field",
        distance_m < needed_m,
        f"The probe is at {distance_m:g} m; the far field begins at {needed_m:.3g} m.",
        f"Move it out, or measure the sphere and give {argument('waves', True)}.",
    )
