"""Satimo (MVG) .trx: named axes, named layers, and one row of the layers for each point."""

from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np

from hil.arrays import Floats
from hil.errors import warn
from hil.formats.document import Block, Document, Line, to_number
from hil.formats.options import ReadOptions
from hil.formats.ranges.grid_table import grid_table
from hil.formats.tables.table import Table

# By the code of an axis. An arch's "elevation" counts from the zenith, to both sides.
_UNITS = {1: "m", 5: "Hz", 7: "rad"}
_NAMES = {"azimuth": "Phi", "elevation": "Theta"}


def recognize(head: str) -> bool:
    """The signature of version 5."""
    return head.lstrip().startswith("TRXV5")


def read(path: Path, options: ReadOptions) -> list[Table]:
    """The stored layers. Those that the header only derives from them hold no numbers."""
    document = Document.open(path)
    lines = document.lines()

    def take(count: int) -> list[Line]:
        if len(found := list(islice(lines, count))) < count:
            raise document.cut_short("the header ends early")
        return found

    counts = [int(document.numbers(line, 1)[0]) for line in take(5)[1:]]
    if min(counts) < 0 or min(counts[:2]) < 1:
        raise document.error(0, "expected the counts of axes, layers, derived layers and settings")
    settings = " ".join(line.text for line in take(counts[3]))
    described = take(2 * sum(counts[:3]))
    names, specifications = described[::2], described[1::2]
    axes = dict(
        _axis(document, *pair) for pair in zip(names[: counts[0]], specifications, strict=False)
    )
    layers = [line.text for line in names[counts[0] :][: counts[1]]]
    count = document.count(described[-1], *(len(axis) for axis in axes.values()))
    start = described[-1].end
    (rows,) = document.blocks([Block(start, len(document.data), count)], len(layers))

    def place(row: int) -> str:
        return document.place(next(islice(document.lines(start), row, None)).start)

    table = grid_table(str(path), axes, dict(zip(layers, rows.T, strict=True)), place, options)
    if "IsArchMeasurement=1" in settings or "R (m)" in axes:
        warn(f"{path}: holds the field at the probes, not the far field; its level is relative")
    return [
        replace(
            table,
            notes=("Its elevation is taken as θ.",) * ("Elevation" in [n.text for n in names]),
        )
    ]


def _axis(document: Document, name: Line, line: Line) -> tuple[str, Floats]:
    words = line.text.replace(",", ".").split()
    if len(words) < 5 or words[4].upper() not in ("LIN", "LIST"):
        raise document.error(line.start, "expected an axis: unit, count, start, stop, LIN or LIST")
    _, count, start, stop = document.numbers(line, 4, " ".join(words[:4]))
    length = document.count(line, count)
    values = np.linspace(start, stop, length)
    if words[4].upper() == "LIST":
        values = np.array(document.numbers(line, length, " ".join(words[5:])))
    unit = _UNITS.get(int(to_number(words[0])))
    return _NAMES.get(name.text.lower(), name.text) + f" ({unit})" * bool(unit), values
