"""Checks that patterns are physical and sampled finely enough to be integrated."""

from dataclasses import replace

import numpy as np

from hil.arrays import Complexes, Floats
from hil.coupling.matrices import (
    accepted_power_matrix,
    embedded_efficiency,
    power_matrix,
    source_name,
)
from hil.errors import argument, warn
from hil.patterns import EmbeddedPatterns
from hil.sphere.directions import unit_vectors
from hil.sphere.interpolation import field_where_known
from hil.sphere.plan import plan_of
from hil.sphere.spectrum import cut_off_share, edge_share, grid_rings
from hil.units import amplitude_db, format_frequency

# Sound solver exports are a few percent over, and a good gain calibration errs by 0.4 dB.
POWER_TOLERANCE = 0.1
WORST_GAIN = 1.02
_ALIASED_SHARE = 0.01
_UNRESOLVED = 0.3
# On coupled dipoles, interpolation errs by up to this many times the field in the top orders.
_MISSED = 3.0
# 0.1 dB.
_LEVEL_DOUBT = 0.012


def port_label(patterns: EmbeddedPatterns, index: int) -> str:
    """``port 1``, with the port's name if that is not its number."""
    name = patterns.port_names[index]
    return f"port {index + 1}" + ("" if name == str(index + 1) else f" ({name})")


def power_balance(power: Complexes, s_parameters: Complexes) -> Floats:
    """The eigenvalues of I − SᴴS − B, ascending: the least and most that an excitation loses.

    They are shares of the available power: zero for a lossless array and never negative.
    """
    return np.linalg.eigvalsh(accepted_power_matrix(s_parameters) - power)


def warn_of_faults(patterns: EmbeddedPatterns, power: Complexes | None) -> None:
    """Warn of what would make figures from these patterns (one frequency) and their B wrong."""
    name = source_name(patterns)
    if patterns.ports > 1 and patterns.scale in ("gain", "directivity"):
        warn(
            f"{name}: each port's pattern is scaled to its own {patterns.scale}, so the ports' "
            "relative levels are unknown, and weights hold only if all ports are equally "
            "efficient and well matched; export realized gain"
        )
    if not patterns.covers_sphere:
        return
    warn_if_aliased(patterns)
    if patterns.scale == "realized-gain" and (excess := _excess_power(patterns, power)):
        warn(
            f"{name}: at {format_frequency(patterns.frequencies_hz[0])} {excess}, which no passive "
            "antenna can; check the scale of the data, and do not trust gain or efficiency"
        )


def _excess_power(patterns: EmbeddedPatterns, power: Complexes | None) -> str:
    efficiency = embedded_efficiency(patterns)[0]
    if len(over := np.flatnonzero(efficiency > 1 + POWER_TOLERANCE)):
        worst = over[np.argmax(efficiency[over])]
        others = f", as do {len(over) - 1} more" if len(over) > 1 else ""
        return (
            f"{port_label(patterns, worst)} radiates more than it is fed "
            f"({100 * efficiency[worst]:.0f} %{others})"
        )
    if power is None:
        return ""
    if (most := np.linalg.eigvalsh(power)[-1]) > 1 + POWER_TOLERANCE:
        return f"some excitations radiate more than they are fed ({100 * most:.0f} %)"
    if patterns.s_parameters is not None:
        least = power_balance(power, patterns.s_parameters[0])[0]
        if least < -2 * POWER_TOLERANCE:
            return (
                "some excitations radiate more than the S-parameters let in "
                f"(by {-100 * least:.0f} % of the available power)"
            )
    return ""


def warn_if_aliased(
    patterns: EmbeddedPatterns, beam: tuple[Complexes, float] | None = None
) -> None:
    """Warn if the ports' patterns, or a beam, vary as fast as the grid can follow.

    `beam` is its weights, and the power that its ports would radiate alone over its own.
    Position phases that are known do not count, as they need no samples.
    """
    plan = plan_of(patterns)
    if plan.shares is None:
        return
    what, share = "the ports' patterns", edge_share(plan.shares)
    if beam is not None:
        # The part of the ports' patterns that the grid cannot hold adds up without order.
        what, weights, share = "this beam", beam[0], share * beam[1]
        if plan.centers is None and share > _ALIASED_SHARE / 100:
            share = edge_share(grid_rings(patterns, np.tensordot(weights, plan.field, 1)[None]))
    if share > _ALIASED_SHARE:
        cure = f", or give {argument('elements')}" * (patterns.positions_m is None)
        warn(
            f"{source_name(patterns)}: the grid is too coarse, or the data too noisy, for {what}, "
            f"so directivity and efficiency may be wrong; use finer steps in θ and φ{cure}"
        )


def warn_if_too_deep(
    patterns: EmbeddedPatterns, weights: Complexes, field: float, level: float
) -> None:
    """Warn if what a coarse grid misses could move a `level`, relative to the beam's `field`."""
    plan = plan_of(patterns)
    if plan.shares is None or not patterns.covers_sphere:
        return
    own = np.abs(weights) ** 2 @ power_matrix(patterns)[0].diagonal().real
    # Position phases that are left in end the spectrum steeply, so its top tenth says too much.
    share = cut_off_share(plan.shares) if plan.centers is None else edge_share(plan.shares)
    doubt = _MISSED * np.sqrt(share * own) / field
    if doubt > max(_LEVEL_DOUBT * level, 1e-6):
        cure = f", or give {argument('elements')}" * (patterns.positions_m is None)
        warn(
            f"{source_name(patterns)}: between the samples of this grid the beam's pattern is "
            f"uncertain at about {amplitude_db(doubt):.0f} dB, so a level of "
            f"{amplitude_db(max(level, 1e-15)):.0f} dB may not hold on the array; "
            f"use finer steps{cure}"
        )


def warn_if_unresolved(patterns: EmbeddedPatterns, theta_deg: float, phi_deg: float) -> None:
    """Between the samples of a partial pattern, warn if the others cannot predict the nearest."""
    closeness = unit_vectors(patterns.theta_deg, patterns.phi_deg)[0]
    closeness = closeness @ unit_vectors(theta_deg, phi_deg)[0]
    nearest = int(np.argmax(closeness))
    if closeness[nearest] > 1 - 1e-12:
        return
    others = np.arange(len(closeness)) != nearest
    theta, phi, field = patterns.theta_deg, patterns.phi_deg, patterns.field
    rest = replace(
        patterns, field=field[:, :, others], theta_deg=theta[others], phi_deg=phi[others]
    )
    guess, known = field_where_known(rest, theta[nearest], phi[nearest])
    guess, truth = guess[:, :, 0], field[:, :, nearest]
    if patterns.phase == "per-direction":
        guess = guess * np.exp(1j * np.angle(np.vdot(guess, truth)))
    size = max(np.linalg.norm(truth), np.linalg.norm(field) / np.sqrt(len(theta)))
    if known[0] and np.linalg.norm(guess - truth) > _UNRESOLVED * size:
        warn(
            f"{source_name(patterns)}: the steps are too coarse, or the data too noisy, to "
            f"interpolate here; the nearest sample is θ = {theta[nearest]:g}°, "
            f"φ = {phi[nearest]:g}°"
        )
