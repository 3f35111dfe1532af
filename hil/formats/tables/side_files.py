"""A matrix of readings whose frequencies and pairs of ports stand in files beside it."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from hil.arrays import Floats
from hil.errors import InputError, warn
from hil.formats.document import Document
from hil.formats.tables.headings import parse_heading
from hil.formats.tables.roles import assign_roles
from hil.formats.tables.table import Table

_LARGEST_BYTES = 1_000_000


def _numbers(path: Path) -> Floats | None:
    try:
        document = Document.open(path)
        rows = [document.numbers(line) for line in document.lines()]
    except InputError:
        return None
    return np.array(rows) if len({len(row) for row in rows}) == 1 else None


def find_margins(path: Path, columns: int) -> dict[Path, Floats]:
    """A list of frequencies, by its name, and then a pair of ports for each column; or neither."""
    beside = [
        other
        for other in sorted(path.parent.iterdir())
        if other != path and other.suffix.lower() in (".csv", ".txt") and other.is_file()
        if other.stat().st_size < _LARGEST_BYTES
    ]
    named = [
        p for p in beside if (role := parse_heading(p.stem)) and role.coordinate == "frequency"
    ]
    if len(named) != 1 or (hertz := _numbers(named[0])) is None:
        return {}
    pairs = {
        other: found
        for other in beside
        if other != named[0] and (found := _numbers(other)) is not None
        if found.shape == (columns, 2) and found.min() >= 1 and not (found % 1).any()
    }
    return {named[0]: hertz.ravel(), **pairs} if len(pairs) == 1 else {}


def with_margins(table: Table, margins: dict[Path, Floats]) -> Table:
    """The table under the headings that its side files give."""
    (frequency_file, hertz), (pair_file, pairs) = margins.items()
    if len(hertz) != len(table.columns[0]):
        raise InputError(
            f"{table.place(len(table.columns[0]) - 1)}: ends after {len(table.columns[0])} rows, "
            f"but {frequency_file.name} lists {len(hertz)} frequencies"
        )
    given = [(int(to), int(start)) for start, to in pairs]
    columns = dict(zip(given, table.columns, strict=True))
    if len(columns) < len(given):
        raise InputError(f"{pair_file}: lists a pair twice")
    columns = {pair[::-1]: column for pair, column in columns.items()} | columns
    warn(
        f"{table.origin}: its rows are taken as the frequencies in {frequency_file.name}, and its "
        f"columns as the pairs of ports in {pair_file.name}; a pair given once holds both ways"
    )
    headings = [frequency_file.stem, *(f"S({to},{start})" for to, start in columns)]
    roles = assign_roles(headings, {}, table.origin)
    return replace(table, headings=headings, roles=roles, columns=[hertz, *columns.values()])
