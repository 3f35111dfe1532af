"""A beamformer's real states, from a table of them or from an over-the-air calibration."""

import re
from pathlib import Path

import numpy as np

from calibration.beamformer import ArrayTable, read_array_table
from hil.arrays import Complexes
from hil.errors import InputError, warn
from hil.formats.codebooks import read_state_table
from hil.patterns import EmbeddedPatterns
from hil.runfile import is_run
from hil.sphere.interpolation import field_where_known
from hil.states import Quantization, StateTable
from hil.units import format_frequency

_PLACE = re.compile(r"theta ([-+.\de]+), phi ([-+.\de]+)")
_FAINTEST = 0.05


def load_beamformer_states(
    path: str | Path,
    nominal: Quantization | None = None,
    patterns: EmbeddedPatterns | None = None,
) -> StateTable:
    """The states in a table of measured ones, or in a tuning's saved table or run.

    A tuning knows only each channel's gain to a place. The `nominal` states and the array's
    `patterns` at one frequency, which hold the part from the port to that place, give the rest.

    Example: ``load_beamformer_states("table.toml", Quantization(6, 0.5, 31.5), patterns)``.
    """
    path, nominal = Path(path), nominal or Quantization()
    if path.suffix.lower() != ".toml" and not is_run(path):
        if nominal != Quantization():
            raise InputError(f"{path} lists every state, so give no bits, steps or range beside it")
        return read_state_table(path, patterns.port_names if patterns else ())
    if patterns is None:
        raise InputError(f"{path}: a tuning's table needs the array's patterns beside it")
    return StateTable.of_channels(_channel_gains(read_array_table(path), patterns, path), nominal)


def _channel_gains(table: ArrayTable, patterns: EmbeddedPatterns, path: Path) -> Complexes:
    """What lies between each channel and its port, from the place that hears all ports best."""
    if table.channels != patterns.ports:
        raise InputError(f"{path} has {table.channels} channels, the array {patterns.ports} ports")
    if abs(patterns.frequencies_hz[0] / table.frequency_hz - 1) > 1e-6:
        raise InputError(
            f"{path} is for {format_frequency(table.frequency_hz)}, and the beam for "
            f"{format_frequency(patterns.frequencies_hz[0])}"
        )
    heard = []
    for place in table.places:
        if match := _PLACE.match(place.name):
            field = field_where_known(patterns, float(match[1]), float(match[2]))[0][:, 0, 0]
            left, sizes, _ = np.linalg.svd(field, full_matrices=False)
            # The table does not say how the probe lay, which matters unless the ports agree.
            if sizes[0] and sizes[1:].sum() < 0.2 * sizes[0]:
                heard.append((np.abs(left[:, 0]).min() / np.abs(left).max(), place, left[:, 0]))
    if not heard or max(entry[0] for entry in heard) < _FAINTEST:
        raise InputError(
            f"{path}: no place in it is a direction in which the patterns have every port, in one "
            "polarisation; tune towards one"
        )
    _, place, fields = max(heard, key=lambda entry: entry[0])
    warn(
        f"{path}: the channels' gains are taken from {place.name!r} as if the probe stood in the "
        "far field; at a shorter distance, the beams focus at that distance"
    )
    if table.dead_channels:
        warn(f"{path}: channels {', '.join(map(str, table.dead_channels))} are dead, and stay off")
    live = ~np.isin(np.arange(1, table.channels + 1), table.dead_channels)
    return np.asarray(live * place.gains / fields)
