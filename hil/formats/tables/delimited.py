"""CSV, TSV and columns parted by spaces."""

import csv
import io
import re
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from hil.formats.document import LARGE_BYTES, Block, Document, in_threads
from hil.formats.options import ReadOptions
from hil.formats.tables.layout import Layout, find_layout
from hil.formats.tables.rows import Row
from hil.formats.tables.table import Table, find_decimal_mark

_DELIMITERS = (",", ";", "\t", "|", " ")
# A short look settles most files; a long preamble needs the second.
_SEARCHED_LINES = (120, 3000)
# Between spaces, a unit in brackets stays with its name.
_SPACED_CELL = re.compile(r'"[^"]*"|\S+(?:\s+[(\[][a-zA-Z°/ .]*[)\]](?!\S))?')


def _cells(line: str, delimiter: str) -> list[str]:
    """One row a line, so that a stray quote cannot swallow the rows below it."""
    if delimiter == " ":
        if not re.search(r'["(\[#%!]', line):
            return line.split()
        cells = [cell.strip('"') for cell in _SPACED_CELL.findall(line)]
        is_mark = cells[:1] in (["#"], ["%"], ["!"]) and len(cells) > 1
        return [cells[0] + cells[1], *cells[2:]] if is_mark else cells
    if '"' in line and len(line) < csv.field_size_limit():
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return line.split(delimiter)


def _split(lines: list[str], delimiter: str) -> list[Row]:
    """The lines that are not blank."""
    if delimiter == ";" and not any(";" in line for line in lines):  # a single column
        lines = [f"{line};" for line in lines]
    blank = f'{delimiter} \t"'
    return [Row(n, _cells(t, delimiter), t) for n, t in enumerate(lines, 1) if t.strip(blank)]


def _rows(document: Document, delimiter: str) -> list[Row]:
    return _split(document.data.decode().split("\n"), delimiter)


def _layout(path: Path, rows: list[Row], delimiter: str, options: ReadOptions) -> Layout | None:
    return find_layout(rows, options, str(path), delimiter, lambda n: f"{path}, line {n}")


def _rank(layout: Layout) -> tuple[bool, int, bool, int]:
    """Spaces also part the words of a heading, so they count only where nothing else serves."""
    rows = layout.parts[0].block.rows
    cells = [cell.strip() for cell in rows[0].cells]
    is_parted = not any(re.search(r"\d[;\t|]|\d\s+[-+]?\d\S*\s+[-+]?\d", c) for c in cells)
    is_even = is_parted and len({len(row.cells) for row in rows[:-1] or rows}) == 1
    is_marked = layout.score > 1 and layout.delimiter != " " and is_parted
    return is_marked, layout.score, is_even, len(rows)


def glance(path: Path, head: str, options: ReadOptions) -> Layout | None:
    """The layout of a file's first lines, by the delimiter under which most is understood."""
    best = None
    options = replace(options, block=None)
    delimiters = [delimiter for delimiter in _DELIMITERS if delimiter in head] or [";"]
    for count in _SEARCHED_LINES:
        lines = head.split("\n", count)
        found = (_layout(path, _split(lines[:count], d), d, options) for d in delimiters)
        best = max(filter(None, found), key=_rank, default=None)
        if len(lines) <= count or (best and best.parts[0].family[0]):
            break
    return best


def read_delimited(path: Path, options: ReadOptions) -> list[Table]:
    """The tables of a text file."""
    document = Document.open(path)
    head = document.data[:LARGE_BYTES].decode(errors="ignore")
    is_large = len(document.data) > LARGE_BYTES
    if not (seen := glance(path, head.rpartition("\n")[0] if is_large else head, options)):
        raise document.cut_short("there are no rows of numbers")
    if (
        is_large
        and options.block is None
        and (table := _read_quickly(document, head, seen, options))
    ):
        return [table]
    layout = _layout(path, _rows(document, seen.delimiter), seen.delimiter, options)
    return (layout or seen).tables(options)


def _read_quickly(
    document: Document, head: str, seen: Layout, options: ReadOptions
) -> Table | None:
    """A file that is one block to its end, by a C parser."""
    if len(seen.parts) > 1 or seen.parts[0] is not seen.every[-1]:
        return None
    block = seen.parts[0].block
    skipped = block.rows[0].number - 1
    start = sum(len(line.encode()) + 1 for line in head.split("\n", skipped)[:skipped])
    if (columns := _parse(document, start, seen.delimiter, block.rows, block.width)) is None:
        return None

    def place(row: int) -> str:
        lines = islice(document.lines(start), row, None)
        return document.place(next(lines).start)

    return replace(seen.tables(options, columns)[0], place=place)


def _parse(
    document: Document, start: int, delimiter: str, sample: list[Row], width: int
) -> list[Any] | None:
    """The columns; None where only the slow way can read them, or tell why not."""
    import pandas as pd

    first = sample[0].cells
    is_real = [bool(re.fullmatch(r"\s*[-+]?[\d.,]+([eE][-+]?\d+)?\s*", cell)) for cell in first]
    mark = find_decimal_mark([row.cells for row in sample], delimiter)

    def parse(span: Block) -> list[Any]:
        frame = pd.read_csv(
            io.BytesIO(document.data[span.start : span.end]),
            sep=r"\s+" if delimiter == " " else delimiter,
            decimal=mark or ".",
            header=None,
            dtype={n: float if real else object for n, real in enumerate(is_real)},
            na_filter=False,
        )
        return [frame[name].to_numpy() for name in frame]

    try:
        parts = in_threads(parse, document.spans(start, len(document.data)))
        columns = in_threads(np.concatenate, list(zip(*parts, strict=True)))
    except ValueError:
        return None
    while len(columns) > width and not is_real[-1] and (columns[-1] == "").all():
        columns, is_real = columns[:-1], is_real[:-1]
    if len(columns) != width or (not is_real[-1] and (columns[-1] == "").any()):
        return None
    return columns
