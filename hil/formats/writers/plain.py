"""The plain CSVs: patterns, channel and elements."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hil.arrays import Floats
from hil.channel import Channel
from hil.errors import InputError, argument
from hil.formats.port_numbers import port_numbers
from hil.formats.writers import NUMBER
from hil.patterns import EmbeddedPatterns

Columns = dict[str, Any]
_ROWS_AT_ONCE = 20_000


def require_distinct_frequencies(data: EmbeddedPatterns | Channel) -> None:
    """Refuse data whose frequencies could not be told apart in a file."""
    if len(data.frequencies_hz) > 1 and np.isnan(data.frequencies_hz).any():
        raise InputError(
            f"{data.origin or 'the data'}: does not state its {len(data.frequencies_hz)} "
            f"frequencies; give them with {argument('file_frequencies_hz')}, or export to .npz or "
            ".mat"
        )


def unusual_columns(patterns: EmbeddedPatterns) -> Columns:
    """A constant for each way in which the data is not the usual."""
    return {
        heading: value
        for heading, value, usual in (
            ("scale", patterns.scale, "realized-gain"),
            ("phase_reference", patterns.phase, "absolute"),
            ("components", patterns.components, "both"),
            ("ground_plane", patterns.ground_plane, False),
            ("reference_ohm", patterns.reference_ohm, 50),
            ("distance_m", patterns.distance_m, None),
            ("radius_m", patterns.radius_m, None),
        )
        if value != usual
    }


def pattern_columns(patterns: EmbeddedPatterns) -> Columns:
    """The eight columns, and `unusual_columns`."""
    require_distinct_frequencies(patterns)
    numbers = port_numbers(patterns.port_names)
    port, frequency, direction = np.indices(patterns.field.shape[:3]).reshape(3, -1)
    e_theta, e_phi = patterns.field.reshape(-1, 2).T
    return {
        "port": np.array(numbers)[port],
        "frequency_hz": patterns.frequencies_hz[frequency],
        "theta_deg": patterns.theta_deg[direction],
        "phi_deg": patterns.phi_deg[direction],
        "e_theta_re": e_theta.real,
        "e_theta_im": e_theta.imag,
        "e_phi_re": e_phi.real,
        "e_phi_im": e_phi.imag,
        **unusual_columns(patterns),
    }


def channel_columns(channel: Channel) -> Columns:
    """``frequency_hz,rx,tx,re,im``."""
    require_distinct_frequencies(channel)
    frequency, rx, tx = np.indices(channel.matrix.shape).reshape(3, -1)
    entries = channel.matrix.ravel()
    return {
        "frequency_hz": channel.frequencies_hz[frequency],
        "rx": rx + 1,
        "tx": tx + 1,
        "re": entries.real,
        "im": entries.imag,
    }


def element_columns(positions_m: Floats) -> Columns:
    """``port,x_m,y_m,z_m``."""
    coordinates = dict(zip(("x_m", "y_m", "z_m"), positions_m.T, strict=True))
    return {"port": np.arange(len(positions_m)) + 1, **coordinates}


def csv_text(columns: Columns) -> Iterator[str]:
    """The table in parts. It holds none of the user's text, so no cell can be a formula."""
    formats, arrays = [], []
    for heading, column in columns.items():
        if not isinstance(column, np.ndarray):
            formats.append(str(column))
        elif heading == "frequency_hz" and math.isnan(column[0]):
            formats.append("")
        else:
            is_label = heading in ("port", "rx", "tx") or heading.endswith(("_hz", "_deg"))
            formats.append(
                "%.17g" if heading == "frequency_hz" else "%.15g" if is_label else NUMBER
            )
            arrays.append(column)
    yield ",".join(columns) + "\n"
    yield from rows_text(",".join(formats), np.stack(arrays, axis=-1))


def rows_text(row_format: str, rows: NDArray[Any]) -> Iterator[str]:
    """Rows of numbers as lines, some thousands at a time."""
    for start in range(0, len(rows), _ROWS_AT_ONCE):
        part = rows[start : start + _ROWS_AT_ONCE]
        yield (f"{row_format}\n" * len(part)) % tuple(part.ravel().tolist())
