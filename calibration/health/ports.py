"""Ports that are dead, repeated or swapped."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from calibration.description import RunDescription
from calibration.health.result import Check, judged, skipped
from calibration.phase_center import find_phase_centers
from calibration.scan import index_readings
from hil.arrays import Booleans, Floats
from hil.coupling.checks import port_label
from hil.coupling.matrices import correlation_of, gram_matrix, holds_beams
from hil.errors import InputError, argument
from hil.patterns import EmbeddedPatterns
from hil.runfile import Reading
from hil.units import power_db

_DEAD_DB = -25.0
_SAME_PATTERN = 0.9995
# The phase centres of two swapped ports lie the wrong way round by this share of their distance.
_REVERSED = 0.25


def is_dead(power: Floats) -> Booleans:
    """Which of some antennas are far weaker than the strongest."""
    return np.asarray(power <= power.max() * 10 ** (_DEAD_DB / 10))


def port_power(patterns: EmbeddedPatterns) -> Floats:
    """Each port's mean power over the samples, at the first frequency."""
    return np.asarray(np.mean(np.abs(patterns.field[:, 0]) ** 2, axis=(1, 2)))


def dead_antennas(groups: Sequence[tuple[Sequence[str], Floats]]) -> Check:
    """Of each group's names and powers, those that give next to nothing."""
    if all(len(power) < 2 and power.any() for _, power in groups):
        return skipped("dead-ports", "There is no second port to compare with.")
    dead = [names[int(n)] for names, power in groups for n in np.flatnonzero(is_dead(power))]
    if dead:
        finding = f"Over {-_DEAD_DB:g} dB weaker than the strongest: {', '.join(dead)}."
    else:
        spread_db = max(float(np.ptp(power_db(power))) for _, power in groups)
        finding = f"The ports' mean levels are within {spread_db:.1f} dB."
    return judged("dead-ports", dead, finding, "Check the cable, the connector and the switch.")


def dead_ports(patterns: EmbeddedPatterns) -> Check:
    """Also catches a switch that sticks, which gives one port's pattern twice."""
    if holds_beams(patterns):
        return skipped("dead-ports", "It needs the ports' patterns, not beams.")
    labels = [port_label(patterns, port) for port in range(patterns.ports)]
    check = dead_antennas([(labels, port_power(patterns))])
    if check.status != "good" or patterns.phase != "absolute" or not patterns.covers_sphere:
        return check
    alike = np.triu(correlation_of(gram_matrix(patterns.field[:, 0], patterns.sphere_weights())), 1)
    first, second = np.unravel_index(np.argmax(alike), alike.shape)
    if alike[first, second] < _SAME_PATTERN:
        return check
    finding = f"The patterns of {labels[first]} and {labels[second]} are the same."
    cure = "Check that the switch moves, or that the files differ and share one phase origin."
    return judged("dead-ports", True, finding, cure)


def swapped_ports(patterns: EmbeddedPatterns) -> Check:
    """Whether another assignment of ports to positions suits the phase centres much better."""
    from scipy.optimize import linear_sum_assignment
    from scipy.spatial.distance import cdist

    name = "swapped-ports"
    if patterns.positions_m is None:
        return skipped(name, f"It needs the elements' positions ({argument('elements')}).")
    try:
        centers = find_phase_centers(patterns).centers_m
    except InputError:
        return skipped(name, "It needs the frequency, and the phase in three directions or more.")
    live = np.flatnonzero(~is_dead(port_power(patterns)))
    seen = np.isfinite(centers[live]).all(axis=0)
    if len(live) < 2 or not np.ptp(patterns.positions_m[live][:, seen], axis=0).any():
        return skipped(name, "It needs two live ports that these directions can tell apart.")
    found, stated = (
        part[live][:, seen] - part[live][:, seen].mean(axis=0)
        for part in (centers, patterns.positions_m)
    )
    costs = cdist(found, stated, "sqeuclidean")
    order = linear_sum_assignment(costs)[1]
    gain = np.trace(costs) - costs[np.arange(len(live)), order].sum()
    if gain > _REVERSED * np.sum((stated - stated[order]) ** 2) > 0:
        labels = [port_label(patterns, port) for port in live.tolist()]
        moves = [
            f"{labels[n]} radiates from the place of {labels[at]}"
            for n, at in enumerate(order)
            if np.any(stated[n] != stated[at])
        ]
        finding = f"By its phase centre, {'; '.join(moves[:4])}{'; and more' * (len(moves) > 4)}."
        return judged(name, True, finding, "Check the cables' order, and the positions.")
    if np.sum(found * stated) < _REVERSED * np.sum(stated**2):
        return skipped(name, "The phase centres do not follow the positions.")
    return Check(name, "good", "No other order of the positions suits the phase centres better.")


def misplaced_ports(
    cut: Sequence[Reading], thrus: Mapping[int, Reading], hertz: Floats, described: RunDescription
) -> str:
    """What the raw readings of one cut show of dead and swapped cables; empty if nothing."""
    middle = len(hertz) // 2
    as_patterns = (replace(r, step=replace(r.step, purpose="pattern")) for r in cut)
    index, traces = index_readings(as_patterns, described)
    scan = index.scan("pattern", index.degrees[0])
    assert scan is not None
    cables = np.array([thrus[port].trace[middle] for port in scan.ports])
    patterns = EmbeddedPatterns.from_samples(
        scan.field(traces[scan.rows, middle] / cables[:, None, None])[:, None],
        hertz[middle],
        scan.theta_deg,
        scan.phi_deg,
        port_names=tuple(map(str, scan.ports)),
        positions_m=[described.array.positions_m[port - 1] for port in scan.ports],
    )
    checks = (dead_ports(patterns), swapped_ports(patterns))
    finding = next((check.finding for check in checks if check.status == "warning"), "")
    return finding[:1].lower() + finding[1:].removesuffix(".")
