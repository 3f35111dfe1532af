"""Patterns, channels and networks in decibels and degrees."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from hil.arrays import Complexes, Floats
from hil.channel import Channel
from hil.errors import InputError, argument
from hil.formats.port_numbers import network_ports, port_numbers
from hil.formats.writers.plain import Columns, require_distinct_frequencies, unusual_columns
from hil.patterns import EmbeddedPatterns
from hil.polarization import available_polarizations, component, require_polarization
from hil.units import amplitude_db

# Stands for a perfect null, since spreadsheets read "-inf" as a formula.
_NULL_DB = -300.0
_HEADINGS = {
    "realized-gain": "realized_gain{}_dbi",
    "gain": "gain{}_dbi",
    "directivity": "directivity{}_dbi",
    "relative": "relative_level{}_db",
}


def _db(values: Complexes | Floats) -> Floats:
    return np.maximum(amplitude_db(values), _NULL_DB)


def level_columns(data: Any, polarizations: Sequence[str] = ()) -> Columns:
    """Patterns, a channel or a `skrf.Network` as columns (rows,) in dB or dBi, and degrees.

    Patterns give the total level, and the level and phase in each of `polarizations`: by default
    ``theta`` and ``phi``. What the data does not hold has no column.

    Example: ``level_columns(patterns, ["rhcp", "lhcp"])["realized_gain_rhcp_dbi"]``.
    """
    if isinstance(data, EmbeddedPatterns):
        return _pattern_columns(data, polarizations)
    if polarizations:
        raise InputError(f"only patterns have a use for {argument('polarization')}")
    if isinstance(data, Channel):
        require_distinct_frequencies(data)
        hertz, matrix = data.frequencies_hz, data.matrix
        ends = [np.arange(count) + 1 for count in matrix.shape[1:]]
    else:
        hertz, matrix, ends = data.f, data.s, [np.array(port_numbers(network_ports(data)))] * 2
    frequency, rx, tx = np.indices(matrix.shape).reshape(3, -1)
    return {
        "frequency_hz": hertz[frequency],
        "rx": ends[0][rx],
        "tx": ends[1][tx],
        "level_db": _db(matrix.ravel()),
        "phase_deg": np.angle(matrix.ravel(), deg=True),
    }


def pattern_levels(
    patterns: EmbeddedPatterns, polarizations: Sequence[str] = ()
) -> dict[str, Floats]:
    """Levels and phases (ports, frequencies, directions), by their headings."""
    heading, levels = _HEADINGS[patterns.scale], {}
    if patterns.components not in ("theta", "phi"):
        part = "" if patterns.components == "unknown" else "_total"
        levels[heading.format(part)] = _db(np.linalg.norm(patterns.field, axis=-1))
    if patterns.components == "unknown" and patterns.phase != "none":
        levels["phase_deg"] = np.angle(patterns.field[..., 0], deg=True)
    for name in polarizations or available_polarizations(patterns)[:2]:
        if name == "best":
            continue
        require_polarization(patterns, name)
        values, part = component(patterns.field, name, patterns.phi_deg), name.replace("-", "_")
        levels[heading.format(f"_{part}")] = _db(values)
        if patterns.phase != "none":
            levels[f"phase_{part}_deg"] = np.angle(values, deg=True)
    return levels


def _pattern_columns(patterns: EmbeddedPatterns, polarizations: Sequence[str]) -> Columns:
    require_distinct_frequencies(patterns)
    numbers, names = port_numbers(patterns.port_names), patterns.port_names
    port, frequency, direction = np.indices(patterns.field.shape[:3]).reshape(3, -1)
    levels = pattern_levels(patterns, polarizations)
    return {
        "port": np.array(numbers)[port],
        **({} if names == tuple(map(str, numbers)) else {"name": np.array(names)[port]}),
        "frequency_hz": patterns.frequencies_hz[frequency],
        "theta_deg": patterns.theta_deg[direction],
        "phi_deg": patterns.phi_deg[direction],
        **{heading: values.ravel() for heading, values in levels.items()},
        **unusual_columns(patterns),
    }


def match_columns(names: Sequence[str], frequencies_hz: Floats, s: Complexes) -> Columns:
    """Each port's return loss and VSWR (ports · frequencies,); an active port has no VSWR."""
    reflection = np.abs(np.diagonal(s, axis1=1, axis2=2).T).ravel()
    return {
        "port": np.repeat(names, len(frequencies_hz)),
        "frequency_hz": np.tile(frequencies_hz, len(names)),
        "return_loss_db": -_db(reflection),
        "vswr": (1 + reflection) / np.where(reflection < 1, 1 - reflection, np.nan),
    }
