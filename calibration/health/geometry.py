"""Whether the directions are close enough, and the probe far enough, for the antenna's size."""

import math

import numpy as np

from calibration.health.result import Check, Status, judged, skipped
from calibration.too_near import Carried, antenna_radius_m, far_field_begins_m
from hil.patterns import EmbeddedPatterns
from hil.sphere.cuts import find_cuts
from hil.sphere.spectrum import edge_share, grid_rings
from hil.units import SPEED_OF_LIGHT_M_S

_ALIASED_SHARE = 0.01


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


def far_field(samples: EmbeddedPatterns, carried: Carried | None) -> Check:
    """Whether patterns that were read at a known distance are the far field."""
    if carried is not None:
        status: Status = "warning" if carried.doubt else "good"
        return Check("far-field", status, carried.doubt or carried.patterns.notes[-1])
    if (radius_m := antenna_radius_m(samples, samples.radius_m)) is None:
        return skipped("far-field", "It needs array.radius_m or array.positions_m.")
    needed_m = far_field_begins_m(radius_m, samples.frequencies_hz[0])
    finding = f"The probe is at {samples.distance_m:g} m; the far field begins at {needed_m:.3g} m."
    return Check("far-field", "good", finding)
