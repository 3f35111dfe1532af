"""Patterns and channels that a goal takes from other files, as the run file keeps them."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from calibration.too_near import carry_to_far_field
from experiments.tuning.goals.base import Context
from hil.arrays import Complexes
from hil.errors import InputError
from hil.formats.options import options_from_table
from hil.patterns import EmbeddedPatterns

_PATTERN_DETAILS = ("port_names", "scale", "phase", "components", "ground_plane", "distance_m")


def _load(
    loader: Callable[..., Any], folder: Path, names: list[str], read: dict[str, Any], hertz: float
) -> Any:
    options = options_from_table(read, folder)
    return loader([folder / name for name in names], options, frequency_hz=hertz)


def _packed(values: Complexes) -> list[Any]:
    return [values.real.tolist(), values.imag.tolist()]


def _unpacked(parts: list[Any]) -> Complexes:
    return np.asarray(np.array(parts[0]) + 1j * np.array(parts[1]))


def goal_patterns(
    context: Context, names: list[str], read: dict[str, Any], far: bool
) -> EmbeddedPatterns:
    """The patterns at the tuning's frequency; with `far`, the far field if it can be had."""

    def load(folder: Path) -> dict[str, Any]:
        from experiments.sources import load_patterns

        patterns = _load(load_patterns, folder, names, read, context.frequency_hz)
        positions_m = context.bench.settings.array.positions_m or None
        carried = far and carry_to_far_field(
            patterns, context.frequency_hz, positions_m, always=True
        )
        patterns = carried.patterns if carried else patterns
        arrays = {key: getattr(patterns, key) for key in ("theta_deg", "phi_deg", "positions_m")}
        return {
            "field": _packed(patterns.field),
            **{key: None if array is None else array.tolist() for key, array in arrays.items()},
            **{key: getattr(patterns, key) for key in _PATTERN_DETAILS},
        }

    kept = dict(context.source.input("patterns", load))
    kept["positions_m"] = kept["positions_m"] or context.bench.settings.array.positions_m or None
    field = _unpacked(kept.pop("field"))
    if len(field) != context.states.channels:
        raise InputError(
            f"{names[0]} has {len(field)} ports and the beamformer {context.states.channels} "
            "channels; give the patterns of this array"
        )
    return EmbeddedPatterns(field, np.array([context.frequency_hz]), origin=names[0], **kept)


def goal_channel(
    context: Context, names: list[str], read: dict[str, Any], receivers: int
) -> Complexes:
    """The channel (receivers, channels) at the tuning's frequency."""

    def load(folder: Path) -> list[Any]:
        from experiments.sources import load_channel

        return _packed(_load(load_channel, folder, names, read, context.frequency_hz).matrix[0])

    matrix = _unpacked(context.source.input("channel", load))
    if matrix.shape != (receivers, context.states.channels):
        raise InputError(
            f"{names[0]} has {matrix.shape[0]} receivers and {matrix.shape[1]} transmitters, the "
            f"bench {receivers} and {context.states.channels}; give the channel of these antennas"
        )
    return matrix
