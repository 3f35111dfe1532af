"""A measured, simulated or imported array beside its limits."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from hil.arrays import Complexes, Floats, frozen_array
from hil.coupling.matrices import accepted_power_matrix, embedded_efficiency, require_phase
from hil.errors import InputError, argument
from hil.formats.port_numbers import network_ports
from hil.hannan.efficiency import finite_reflection
from hil.hannan.layout import Layout, find_layout
from hil.hannan.limits import ESTIMATE_NOTE
from hil.hannan.result import LimitComparison, ScanCut
from hil.hannan.scan import highest_gain, sector_nodes, steered_gain, steering_weights
from hil.patterns import EmbeddedPatterns
from hil.sphere.directions import angles_of, unit_vectors
from hil.sphere.interpolation import field_where_known
from hil.sphere.sector import UPPER_HALF, Sector
from hil.units import SPEED_OF_LIGHT_M_S, frequency_index, power_db

if TYPE_CHECKING:
    from skrf import Network

Nodes = tuple[Floats, Floats, Floats]

_SCAN_DEG = np.arange(-90.0, 91.0, 2.5)
# Broadside is judged by the power within 60° of it.
_CAP_COSINE = 0.501


def compare_with_limits(
    source: "EmbeddedPatterns | Network",
    frequency_hz: float | str | None = None,
    *,
    sector: Sector | None = None,
    positions_m: ArrayLike | None = None,
) -> LimitComparison:
    """Efficiency, active reflection over scan and sector-average gain, each with its limit.

    `source` is patterns, or a scikit-rf network, which gives no gains. The lattice is found from
    `positions_m` (ports, 3), by default the patterns' own, and its front from the field. The
    sector defaults to the half-space in front, or for a line to all that it radiates into. What
    the data cannot give is None, with the reason in `notes`.
    """
    patterns = None
    if isinstance(source, EmbeddedPatterns):
        patterns = source.select_frequency(frequency_hz)
        frequency, names = float(patterns.frequencies_hz[0]), patterns.port_names
        s = None if patterns.s_parameters is None else patterns.s_parameters[0]
        positions_m = patterns.positions_m if positions_m is None else positions_m
    else:
        index = frequency_index(source.f, frequency_hz, source.name or "")
        frequency, names, s = float(source.f[index]), network_ports(source), source.s[index]
    notes = []
    positions = layout = None
    if positions_m is None or not frequency > 0:
        notes.append(f"The limits need the frequency and the positions ({argument('elements')}).")
    else:
        positions = frozen_array("positions_m", positions_m, float, (len(names), 3))
        positions = positions * frequency / SPEED_OF_LIGHT_M_S
        if (layout := find_layout(positions)) and patterns:
            layout = _facing(layout, patterns)
        notes.append(ESTIMATE_NOTE if layout else "The limits need elements at several positions.")
    tilted = sector is None and layout is not None and _is_tilted(layout)
    sector = sector or _front_sector(layout, bool(patterns and patterns.ground_plane))
    nodes = sector_nodes(sector)
    if tilted and layout is not None and not (patterns and patterns.ground_plane):
        sector, nodes = UPPER_HALF, sector_nodes(UPPER_HALF)
        nodes = *angles_of(unit_vectors(*nodes[:2])[0] @ layout.frame), nodes[2]
        notes.append("The sector is the half-space in front, with θ taken from the broadside.")
    result = LimitComparison(frequency, names, sector)

    if s is None:
        notes.append("Efficiency from S and active reflection need the S-parameters.")
    else:
        result = replace(result, efficiency_from_s=accepted_power_matrix(s).diagonal().real)
    if patterns is None:
        notes.append("The array's own gains need its patterns.")
    else:
        try:
            result = replace(result, efficiency_from_patterns=embedded_efficiency(patterns)[0])
        except InputError as error:
            notes.append(f"No efficiency from the patterns: {error}.")
        try:
            result = _with_average_gains(result, patterns, positions if layout else None, nodes)
        except InputError as error:
            notes.append(f"No average gain: {error}.")
    if layout is not None and positions is not None:
        planes = (0,) if layout.aperture is None else (0, 1)
        result = replace(
            result,
            layout=layout.description,
            infinite_efficiency=layout.infinite_efficiency,
            finite_efficiency=layout.finite_efficiency,
            average_gain_limit_dbi=_average_limit_dbi(layout, len(names), sector, nodes),
            scans=tuple(_scan(patterns, s, positions, layout, plane) for plane in planes),
        )
        notes.extend(_layout_notes(layout))
    return replace(result, notes=tuple(notes))


def _facing(layout: Layout, patterns: EmbeddedPatterns) -> Layout:
    """Positions leave broadside open: a plane has two sides, and a line any. The field decides."""
    along, across, front = layout.frame
    frames = [(along, across, front), (along, across, -front)]
    if layout.aperture is None:
        frames[1:1] = [(along, front, across), (along, front, -across)]
    outward = unit_vectors(patterns.theta_deg, patterns.phi_deg)[0]
    power = np.sum(np.abs(patterns.field) ** 2, axis=(0, 1, 3))
    caps = [power[outward @ frame[2] > _CAP_COSINE] for frame in frames]
    levels = np.array([cap.mean() if cap.size else 0.0 for cap in caps])
    frame = np.array(frames[np.argmax(levels >= levels.max() / 2)])
    words = f"{layout.description}, with broadside at {_axis_name(frame[2])}"
    return replace(layout, frame=frame, description=words)


def _axis_name(vector: Floats) -> str:
    axis = int(np.argmax(np.abs(vector)))
    if abs(vector[axis]) > 0.999:
        return "+−"[int(vector[axis] < 0)] + "xyz"[axis]
    return "θ = {:.0f}°, φ = {:.0f}°".format(*angles_of(vector))


def _is_tilted(layout: Layout) -> bool:
    """Whether the half-space in front is no range of θ and φ."""
    return layout.aperture is not None and 1e-4 < abs(layout.frame[2, 2]) < 1 - 1e-8


def _front_sector(layout: Layout | None, ground_plane: bool) -> Sector:
    everywhere = UPPER_HALF if ground_plane else Sector()
    if layout is None or layout.aperture is None:
        return everywhere
    theta, phi = map(float, angles_of(layout.frame[2] + 0.0))
    if _is_tilted(layout):
        return everywhere
    if abs(theta - 90) < 45:
        return replace(everywhere, phi_deg=(phi - 90, phi + 90))
    return UPPER_HALF if theta < 90 else Sector(theta_deg=(90.0, 180.0))


def _realized_field(patterns: EmbeddedPatterns, theta: Floats, phi: Floats) -> Complexes:
    """The field (ports, directions, 2), NaN outside the data."""
    require_phase(patterns)
    if patterns.scale != "realized-gain":
        raise InputError(f"the patterns' scale is {patterns.scale}, not realized gain")
    if patterns.components not in ("both", "total"):
        raise InputError("the data holds only one polarisation")
    field, known = field_where_known(patterns, theta, phi)
    return np.where(known[:, None], field[:, 0], np.nan)


def _with_average_gains(
    result: LimitComparison, patterns: EmbeddedPatterns, positions: Floats | None, nodes: Nodes
) -> LimitComparison:
    theta, phi, weights = nodes
    field = _realized_field(patterns, theta, phi)
    if np.isnan(field).any():
        raise InputError("the patterns do not cover the sector; choose one within them")
    result = replace(result, average_gain_dbi=float(power_db(weights @ highest_gain(field))))
    if positions is None:
        return result
    steered = steered_gain(field, steering_weights(positions, theta, phi))
    return replace(result, average_steered_gain_dbi=float(power_db(weights @ steered)))


def _average_limit_dbi(layout: Layout, ports: int, sector: Sector, nodes: Nodes) -> float | None:
    if layout.axes is not None:
        theta, phi, weights = nodes
        return float(power_db(weights @ layout.gain_limit(theta, phi)))
    if layout.aperture is not None:
        return float(power_db(layout.aperture.average_gain_limit(sector)))
    # Over the sphere the highest gain averages to at most the sum of the ports' efficiencies.
    share = np.ptp(np.cos(np.radians(sector.theta_deg))) / 2 * np.ptp(sector.phi_deg) / 360
    efficiency = layout.finite_efficiency or layout.infinite_efficiency
    return float(power_db(ports * efficiency / share)) if share else None


def _scan(
    patterns: EmbeddedPatterns | None,
    s: Complexes | None,
    positions: Floats,
    layout: Layout,
    plane: int,
) -> ScanCut:
    sine, cosine = np.sin(np.radians(_SCAN_DEG)), np.cos(np.radians(_SCAN_DEG))
    theta, phi = angles_of(np.outer(sine, layout.frame[plane]) + np.outer(cosine, layout.frame[2]))
    weights = steering_weights(positions, theta, phi)
    towards = layout.frame[plane]
    slanted = "the line" if layout.aperture is None else ("the rows", "the columns")[plane]
    cut = ScanCut("xyz"[np.argmax(towards)] if towards.max() > 0.999 else slanted, _SCAN_DEG)
    if s is not None:
        reflected = np.abs(s @ weights) ** 2
        cut = replace(
            cut,
            reflected_power=reflected.sum(axis=0),
            worst_reflected_power=reflected.max(axis=0) * len(s),
        )
    if layout.lattice is not None:
        grid, spacing = layout.lattice
        steps_deg = np.outer(360 * np.eye(2)[plane] * spacing, sine)
        cut = replace(cut, ideal_reflected_power=finite_reflection(grid, spacing, *steps_deg))
    if layout.aperture is not None:
        cut = replace(cut, gain_limit_dbi=power_db(layout.gain_limit(theta, phi)))
    if patterns is None:
        return cut
    try:
        field = _realized_field(patterns, theta, phi)
    except InputError:
        return cut  # the note on the average gain gives the reason
    return replace(cut, steered_gain_dbi=power_db(steered_gain(field, weights)))


def _layout_notes(layout: Layout) -> list[str]:
    notes = []
    if layout.aperture is None:
        notes.append(
            "A line has no aperture area. Its efficiency limit is 2d/λ, and its gain limit is "
            "that of elements at the efficiency limit that radiate only into the sector."
        )
    if layout.lattice is None:
        notes.append(
            "The finite-array estimate of reflection is for one regular layer; an ideal infinite "
            "array reflects nothing at any scan angle."
        )
    return notes
