"""Add to patterns what their files do not say: frequencies, scale, positions, S-parameters."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from hil.arrays import Complexes, Floats
from hil.errors import InputError, argument, warn
from hil.formats.options import ReadOptions
from hil.formats.pieces import gain_per_volt, position_phase
from hil.formats.port_numbers import port_numbers
from hil.formats.touchstone import Touchstone
from hil.patterns import EmbeddedPatterns
from hil.units import describe_frequencies, format_frequency

# A straight line between two points this close strays from an arc by less than about 0.005.
_LARGEST_STEP_IN_S = 0.1


def label_frequencies(frequencies_hz: Floats, options: ReadOptions, origin: str) -> Floats:
    """The frequencies, with the user's labels where the file states none."""
    labels = np.array(options.file_frequencies_hz, float)
    if not np.isnan(frequencies_hz).any():
        if len(labels):
            raise InputError(
                f"{origin}: states its frequencies; leave out {argument('file_frequencies_hz')}"
            )
        return frequencies_hz
    if len(labels) == 0:
        if options.frequency_hz is None or len(frequencies_hz) > 1:
            return frequencies_hz
        labels = np.array([options.frequency_hz], float)
    if len(labels) != len(frequencies_hz):
        raise InputError(
            f"{origin}: holds {len(frequencies_hz)} frequencies, "
            f"but {argument('file_frequencies_hz')} lists {len(labels)}"
        )
    return labels


def apply_statements(patterns: EmbeddedPatterns, options: ReadOptions) -> EmbeddedPatterns:
    """The patterns with the frequencies, scale and phase that the user states."""
    changes: dict[str, Any] = {}
    labels = label_frequencies(patterns.frequencies_hz, options, patterns.origin)
    if labels is not patterns.frequencies_hz:
        changes["frequencies_hz"] = labels
    if options.drive_power_w:
        if patterns.scale != "relative":
            raise InputError(
                f"{patterns.origin}: holds {patterns.scale}, not volts; leave out "
                f"{argument('drive_power_w')}"
            )
        changes["field"] = patterns.field * gain_per_volt(options.drive_power_w)
        changes["scale"] = "realized-gain"
    if options.phase not in (None, patterns.phase):
        if patterns.phase == "none":
            raise InputError(f"{patterns.origin}: holds no phase; leave out {argument('phase')}")
        changes["phase"] = options.phase
        if options.phase == "none":
            changes["field"] = np.abs(changes.get("field", patterns.field))
    if options.scale:
        changes["scale"] = options.scale
    if not patterns.ground_plane and _is_zero_below_the_horizon(patterns):
        changes["ground_plane"] = True
    return replace(patterns, **changes) if changes else patterns


def _is_zero_below_the_horizon(patterns: EmbeddedPatterns) -> bool:
    below, field = patterns.theta_deg > 90, patterns.field[0, 0]
    if not below.any() or field[below].any():
        return False
    at_horizon = np.abs(field[patterns.theta_deg == 90]).max(initial=0)
    return bool(at_horizon > 1e-3 * np.abs(field).max() and not patterns.field[:, :, below].any())


def rows_for_ports(names: Sequence[str], origin: str, count: int, path: Path) -> list[int]:
    """Which of the `count` ports in a companion file are those that `origin` has."""
    numbers = port_numbers(names)
    if numbers != list(range(1, len(names) + 1)) and max(numbers) <= count:
        return [number - 1 for number in numbers]
    if count == len(names):
        return list(range(count))
    raise InputError(f"{path}: has {count} ports, but {origin} has {len(names)}")


def _rows_by_name(patterns: EmbeddedPatterns, touchstone: Touchstone) -> list[int]:
    """Ports that are named alike belong together, whatever their order."""
    names = touchstone.port_names
    if set(patterns.port_names) <= set(names):
        return [names.index(name) for name in patterns.port_names]
    if names and all(name.isdecimal() for name in (*names, *patterns.port_names)):
        raise InputError(
            f"{touchstone.path}: holds ports {', '.join(names)}, but {patterns.origin} has "
            f"{', '.join(patterns.port_names)}; give the S-parameters of those"
        )
    return rows_for_ports(
        patterns.port_names, patterns.origin, touchstone.s.shape[1], touchstone.path
    )


def with_positions(patterns: EmbeddedPatterns, positions_m: Floats, path: Path) -> EmbeddedPatterns:
    """The patterns with their ports' positions, which `path` gave."""
    rows = rows_for_ports(patterns.port_names, patterns.origin, len(positions_m), path)
    return replace(patterns, positions_m=positions_m[rows])


def from_element_origins(patterns: EmbeddedPatterns) -> EmbeddedPatterns:
    """Move each port's phase origin from its own position to the global one."""
    if patterns.positions_m is None or np.isnan(patterns.frequencies_hz).any():
        raise InputError(
            f"{patterns.origin}: {argument('phase_origin', 'element')} needs the positions "
            f"({argument('elements')}) "
            "and the frequency"
        )
    shifts = [
        [
            position_phase(patterns.theta_deg, patterns.phi_deg, f, r)
            for f in patterns.frequencies_hz
        ]
        for r in patterns.positions_m
    ]
    return replace(patterns, field=patterns.field * np.array(shifts))


def with_s_parameters(
    patterns: EmbeddedPatterns, touchstone: Touchstone, *, same_terminations: bool = False
) -> EmbeddedPatterns:
    """The patterns with S at their frequencies, and against their reference impedance.

    With `same_terminations` the patterns were computed with the file's own references.
    """
    rows = _rows_by_name(patterns, touchstone)
    s, reference, notes = touchstone.s, touchstone.reference_ohm, patterns.notes
    ohms = patterns.reference_ohm
    if same_terminations:
        ohms = float(np.abs(reference).mean())
    elif not np.allclose(reference, ohms):
        network = touchstone.network()
        network.renormalize(ohms)
        s = network.s
        warn(
            f"{touchstone.path}: is renormalised from {abs(reference[0, 0]):g} Ω to the {ohms:g} Ω "
            "of the patterns; if other loads terminated the ports, give "
            f"{argument('reference_ohm')}"
        )
    if np.isnan(patterns.frequencies_hz).any():
        raise InputError(
            f"{patterns.origin}: states no frequency at which to take {touchstone.path.name}; "
            f"give {argument('frequency_hz')}"
        )
    found = [_s_at(touchstone, s, float(hertz)) for hertz in patterns.frequencies_hz]
    if not all(is_exact for _, is_exact in found):
        notes = (*notes, f"S is interpolated between the points of {touchstone.path.name}.")
    matrices = np.array([matrix for matrix, _ in found])[:, rows][:, :, rows]
    return replace(patterns, s_parameters=matrices, reference_ohm=ohms, notes=notes)


def _s_at(touchstone: Touchstone, s: Complexes, hertz: float) -> tuple[Complexes, bool]:
    known = touchstone.frequencies_hz
    nearest = int(np.argmin(np.abs(known - hertz)))
    if abs(known[nearest] - hertz) <= 1e-6 * hertz:
        return s[nearest], True
    above = int(np.searchsorted(known, hertz))
    if not 0 < above < len(known) or np.abs(s[above] - s[above - 1]).max() > _LARGEST_STEP_IN_S:
        raise InputError(
            f"{touchstone.path}: has no point at or close around {format_frequency(hertz)}, where "
            f"the patterns are; it holds {describe_frequencies(known)}"
        )
    share = (hertz - known[above - 1]) / (known[above] - known[above - 1])
    return (1 - share) * s[above - 1] + share * s[above], False
