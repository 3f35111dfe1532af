"""The ports' responses towards a beam, a null or a masked region, in one polarisation."""

import numpy as np
from numpy.typing import ArrayLike

from hil.arrays import Complexes, Floats
from hil.coupling.constraints import SidelobeMask
from hil.coupling.matrices import source_name
from hil.errors import InputError
from hil.patterns import EmbeddedPatterns
from hil.polarization import as_responses
from hil.sphere.cuts import find_cuts
from hil.sphere.directions import angles_of, fold_directions, grid_directions, unit_vectors
from hil.sphere.interpolation import field_where_known

_CUT_STEP_DEG = 0.125
_MOST_CUTS = 16
_MOST_RESPONSES = 1_500_000


def responses(
    patterns: EmbeddedPatterns, theta_deg: ArrayLike, phi_deg: ArrayLike, polarization: str
) -> Complexes:
    """(directions, components, ports), so that ``responses @ a`` is the array's field."""
    return as_responses(patterns.field_at(theta_deg, phi_deg)[:, 0], polarization, phi_deg)


def mask_responses(
    patterns: EmbeddedPatterns, mask: SidelobeMask, beam: tuple[float, float], polarization: str
) -> Complexes:
    """The responses over a mask: at the samples, between them and along its edges."""
    theta, phi = _candidates(patterns, mask, beam)
    start, stop = mask.phi_deg
    span = 360 if stop - start >= 360 else (stop - start) % 360
    cosine = unit_vectors(theta, phi)[0] @ unit_vectors(*beam)[0]
    inside = (
        (cosine <= np.cos(np.radians(mask.beyond_deg)) + 1e-9)
        & (mask.theta_deg[0] <= theta)
        & (theta <= mask.theta_deg[1])
        & ((phi - start + 1e-6) % 360 <= span + 2e-6)
    )
    field, known = field_where_known(patterns, theta[inside], phi[inside])
    if not known.any():
        raise InputError(
            f"{source_name(patterns)}: the data has no direction within the sidelobe mask; "
            "widen the mask"
        )
    return as_responses(field[:, 0, known], polarization, phi[inside][known])


def _candidates(
    patterns: EmbeddedPatterns, mask: SidelobeMask, beam: tuple[float, float]
) -> tuple[Floats, Floats]:
    parts = [(patterns.theta_deg, patterns.phi_deg)]
    cuts, steps = find_cuts(patterns), np.arange(0, 360, _CUT_STEP_DEG)
    if len({cut.polar for cut in cuts}) < 2 or patterns.grid is None:
        angles = np.concatenate([steps - 180, mask.theta_deg, mask.phi_deg])
        parts += [fold_directions(*cut.directions(angles))[:2] for cut in cuts[:_MOST_CUTS]]
    elif patterns.phase == "absolute":
        step = max(1.0, np.sqrt(180 * 360 * patterns.ports / _MOST_RESPONSES))
        thetas = np.append(np.arange(0, 180, step), mask.theta_deg)
        parts.append(grid_directions(thetas, np.append(np.arange(0, 360, step), mask.phi_deg)))
    radial, along, across = unit_vectors(*beam)
    turn, edge = np.radians(steps[::8])[:, None], np.radians(mask.beyond_deg)
    around = np.cos(turn) * along + np.sin(turn) * across
    rim = np.round(angles_of(np.cos(edge) * radial + np.sin(edge) * around), 9)
    theta, phi = np.hstack([*parts, rim])
    return theta, phi
