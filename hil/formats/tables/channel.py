"""Channels and element positions from tables."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hil.arrays import Floats
from hil.channel import Channel
from hil.errors import InputError, warn
from hil.formats.tables.coordinates import read_coordinates
from hil.formats.tables.headings import list_headings
from hil.formats.tables.pivot import Axis, pivot
from hil.formats.tables.samples import Samples
from hil.formats.tables.table import Table
from hil.units import format_frequency


def _positions(coordinates: Mapping[str, NDArray[Any]]) -> Floats | None:
    given = [coordinates[name] for name in "xyz" if name in coordinates]
    if not given:
        return None
    return np.stack([coordinates.get(name, np.zeros(len(given[0]))) for name in "xyz"], axis=-1)


def _check_numbering(origin: str, name: str, labels: NDArray[Any]) -> None:
    if labels.dtype.kind != "f":
        return
    first = 0 if labels.min() == 0 else 1
    absent = np.setdiff1d(first + np.arange(len(labels)), labels)
    if len(absent):
        raise InputError(
            f"{origin}: has {name} {labels.max():.0f} but no {name} {absent[0]:.0f}; "
            "number them 1, 2, 3, …"
        )
    if first == 0:
        warn(f"{origin}: counts {name} from 0; its {name} 0 is {name} 1 here")


def samples_to_channel(samples: Samples) -> Channel:
    """A channel with every entry there. Without an rx column, each position is a receiver."""
    if not samples.has_phase or len(samples.components) > 1:
        raise InputError(
            f"{samples.origin}: a channel needs one complex value for each entry: "
            "re and im, a level and a phase, or a+bi"
        )
    frequencies = Axis.of(samples, "frequency", math.nan)
    receivers, transmitters = Axis.of(samples, "rx", 1.0), Axis.of(samples, "tx", 1.0)
    if "tx" not in samples.coordinates:
        transmitters = Axis.of(samples, "port", 1.0)
    positions = None if "rx" in samples.coordinates else _positions(samples.coordinates)
    if positions is not None:
        positions, codes = np.unique(positions.round(9), axis=0, return_inverse=True)
        receivers = Axis(codes.ravel(), 1.0 + np.arange(len(positions)))
    _check_numbering(samples.origin, "rx", receivers.labels)
    _check_numbering(samples.origin, "tx", transmitters.labels)
    axes = (frequencies, receivers, transmitters)

    def describe(index: Sequence[int]) -> str:
        hertz, rx, tx = (axis.labels[n] for axis, n in zip(axes, index, strict=True))
        rx, tx = (str(label).removesuffix(".0") for label in (rx, tx))
        return f"rx {rx}, tx {tx} at {format_frequency(hertz)}"

    values, _ = pivot(samples, axes, describe, repeats="refuse", allow_holes=False)
    return Channel(
        values[..., 0][np.ix_(*(axis.order() for axis in axes))],
        frequencies.labels[frequencies.order()],
        receivers_m=positions,
        origin=samples.origin,
        notes=samples.all_notes,
    )


def table_to_elements(table: Table) -> Floats:
    """Positions (ports, 3) in metres, in the order of the ports' numbers."""
    coordinates = read_coordinates(table)
    if (positions := _positions(coordinates)) is None:
        raise InputError(
            f"{table.origin}: needs the headings port,x_m,y_m,z_m; "
            f"it has {list_headings(table.headings)}"
        )
    absent = [name for name in "xyz" if name not in coordinates]
    unknown = [h for h, role in zip(table.headings, table.roles, strict=True) if h and not role]
    if absent and unknown:
        raise InputError(
            f"{table.origin}: has no {absent[0]}_m, and {unknown[0]!r} is not a known heading"
        )
    ports = coordinates.get("port", 1.0 + np.arange(len(positions)))
    distinct, first = np.unique(ports, return_index=True)
    if len(distinct) < len(ports):
        row = int(np.setdiff1d(np.arange(len(ports)), first)[0])
        raise InputError(f"{table.place(row)}: this port is given twice")
    _check_numbering(table.origin, "port", ports)
    return positions[first] if ports.dtype.kind == "f" else positions
