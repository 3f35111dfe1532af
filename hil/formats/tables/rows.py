"""The rows of a text file or a sheet, and what kind of row each is."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from hil.formats.tables.headings import parse_heading, split_corner, unit_named

GAPS = {"", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "–", "<na>"}
_NUMBER = re.compile(r"[-+−(']?(?:[.,]?\d[^a-df-hk-z]*(?:deg|[kmgt]?hz|db[im]?)?|inf)", re.I)
_SPREADSHEET_ERROR = re.compile(r"#(N/A|DIV/0!|VALUE!|REF!|NUM!|NAME\?|NULL!|####)(?=[-\d#]|$)")
_BRACKETS = re.compile(r"(BEGIN|END)( ?\w*DATA)?")
# These may name a row's polarisation as well as a coordinate.
_POLARIZATION_LABELS = ("theta", "phi", "th", "x", "y", "z")


class Row(NamedTuple):
    """A line's number, its cells, its whole text, and in a sheet the cells' own values."""

    number: int
    cells: list[str]
    text: str
    values: Sequence[Any] = ()


def trimmed(cells: Sequence[str]) -> list[str]:
    """The cells without padding, and without the empty ones at the end."""
    kept = [cell.strip() for cell in cells]
    while kept and not kept[-1]:
        kept.pop()
    return kept


def is_number(cell: str) -> bool:
    """Whether a cell looks like a real or complex number, with or without a unit."""
    return bool(_NUMBER.fullmatch(cell.strip()))


def starts_with_number(cells: Sequence[str]) -> bool:
    """Whether the first cell that is not empty is a number."""
    return is_number(next((cell for cell in cells if cell.strip()), ""))


def is_filler(cells: Sequence[str]) -> bool:
    """Whether a row is blank, a rule, a comment, or the mark of the data's start or end."""
    text = "".join(cells).strip()
    is_comment = text.startswith(("#", "%", "!", "//")) and not _SPREADSHEET_ERROR.match(text)
    is_mark = text.startswith("```") or bool(_BRACKETS.fullmatch(text))
    return is_comment or is_mark or not text.strip("-=_+:*| ")


def is_data(cells: Sequence[str]) -> bool:
    """Whether a row holds mostly numbers."""
    filled = [cell for cell in cells if cell.strip().lower() not in GAPS]
    numbers = sum(map(is_number, filled))
    return numbers >= max(len(filled) / 3, 2) or (numbers == len(filled) == 1 < len(cells))


def is_units(cells: Sequence[str]) -> bool:
    """Whether a row gives the units of the headings above it."""
    words = re.findall(r"[^\W_]+|°", " ".join(cells).replace("/m", ""))
    return bool(words) and all(map(unit_named, words))


def coordinate_label(cells: Sequence[str]) -> int | None:
    """Where the row's first text stands, if that names a coordinate or is a matrix's corner."""
    for index, cell in enumerate(cells):
        if cell.strip() and not is_number(cell):
            role = parse_heading(cell)
            return index if split_corner(cell) or (role and role.coordinate) else None
    return None


def is_margin(row: Row, neighbors: Sequence[Row]) -> bool:
    """Whether a row of numbers heads the columns, as ``Theta, 0, 15, 30`` does."""
    if (at := coordinate_label(row.cells)) is None or len(trimmed(row.cells)) < at + 2:
        return False
    if any(
        other.cells[at : at + 1] == [row.cells[at]] and is_data(other.cells) for other in neighbors
    ):
        return False
    if row.cells[at].strip().lower() not in _POLARIZATION_LABELS:
        return True
    shape = [not is_number(cell) for cell in trimmed(row.cells)]
    return all(shape != [not is_number(c) for c in trimmed(other.cells)] for other in neighbors)


def upright(rows: list[Row]) -> list[Row]:
    """The rows as they are; or turned, if the table has one long labelled row for each column."""
    data = [row for row in rows[:40] if is_data(row.cells) and not is_filler(row.cells)]
    lines = [trimmed(row.cells) for row in data]
    labels = {line[0] for line in lines if not is_number(line[0])}
    is_turned = len(rows) < 40 and 1 < len(data) == len(labels) < min(map(len, lines)) - 1
    if not is_turned or len({len(line) for line in lines}) > 1:
        return rows
    if not all(is_number(cell) for line in lines for cell in line[1:]):
        return rows
    turned = [
        Row(data[0].number, list(cells), "\t".join(cells)) for cells in zip(*lines, strict=True)
    ]
    return [row for row in rows if row.number < data[0].number] + turned
