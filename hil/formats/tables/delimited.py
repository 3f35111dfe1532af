"""CSV, TSV and columns parted by spaces."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from hil.errors import InputError
from hil.formats.document import LARGE_BYTES, Block, Document, in_threads
from hil.formats.options import ReadOptions
from hil.formats.tables.header import SEARCHED_ROWS, Header, find_header, is_filler, trimmed
from hil.formats.tables.table import DecimalMark, Table, find_decimal_mark, is_data
from hil.size_limits import MAX_COLUMNS

_DELIMITERS = (",", ";", "\t", "|", " ")
# Between spaces, a unit in brackets stays with its name.
_SPACED_CELL = re.compile(r'"[^"]*"|\S+(?:\s+[(\[][a-zA-Z°/ .]*[)\]](?!\S))?')


def _split(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    """One row a line, so that a stray quote cannot swallow the rows below it."""
    for line in lines:
        if delimiter == " ":
            cells = [cell.strip('"') for cell in _SPACED_CELL.findall(line)]
            is_mark = cells[:1] in (["#"], ["%"]) and len(cells) > 1
            yield [cells[0] + cells[1], *cells[2:]] if is_mark else cells
        elif '"' in line and len(line) < csv.field_size_limit():
            yield next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        else:
            yield line.split(delimiter)


def find_layout(head: str, options: ReadOptions) -> tuple[str, Header] | None:
    """The delimiter under which the most headings are understood, and those headings."""
    lines = head.split("\n")[:SEARCHED_ROWS]
    layouts = [
        (delimiter, header)
        for delimiter in _DELIMITERS
        if delimiter in head and (header := find_header(list(_split(lines, delimiter)), options))
    ]
    # Spaces also part the words of a heading, so they count only where nothing else serves.
    marked = [layout for layout in layouts if layout[0] != " " and layout[1].score > 1]
    return max(marked or layouts, key=lambda layout: layout[1].score, default=None)


def read_delimited(path: Path, options: ReadOptions) -> Table:
    """The table of a text file."""
    document = Document.open(path)
    head = document.data[:LARGE_BYTES].decode(errors="ignore")
    if not (layout := find_layout(head, options)):
        raise document.cut_short("there is no row of headings with numbers below it")
    delimiter, header = layout
    if len(header.headings) > MAX_COLUMNS:
        raise InputError(f"{path}: has more columns than the limit of {MAX_COLUMNS:,}")
    lines = head.split("\n")
    start = sum(len(line.encode()) + 1 for line in lines[: header.first_row])
    sample = list(_split(lines[header.first_row :][:400], delimiter))
    mark = find_decimal_mark(sample, delimiter)
    columns = None
    if len(document.data) > LARGE_BYTES:
        columns = _parse_quickly(document, start, delimiter, mark, sample[0], header)
    if columns is None:
        rows = [cells for _, cells in _rows(document, start, delimiter, header)]
        columns = list(zip(*rows, strict=True))

    def place(row: int) -> str:
        numbers = (number for number, _ in _rows(document, start, delimiter, header))
        return f"{path}, line {next(islice(numbers, row, None))}"

    return Table(str(path), header.headings, header.roles(options, str(path)), columns, place, mark)


def _rows(
    document: Document, start: int, delimiter: str, header: Header
) -> Iterator[tuple[int, list[str]]]:
    width = len(header.headings)
    lines = document.data[start:].decode().split("\n")
    for number, cells in enumerate(_split(lines, delimiter), header.first_row + 1):
        if not cells or (not cells[0][-1:].isdigit() and trimmed(cells) == header.headings):
            continue
        if not (cells[0].isdigit() or cells[0][1:2].isdigit()) and is_filler(cells):
            continue
        if len(cells) < width or any(cell.strip() for cell in cells[width:]):
            cause = "a decimal comma needs semicolons between the cells"
            if len(cells) < width or delimiter != ",":
                cause = "the file is cut short or damaged" if is_data(cells) else "remove this line"
            raise InputError(
                f"{document.path}, line {number}: "
                f"{len(cells)} cells under {width} headings; {cause}"
            )
        yield number, cells[:width]


def _parse_quickly(
    document: Document,
    start: int,
    delimiter: str,
    mark: DecimalMark,
    first: list[str],
    header: Header,
) -> list[Any] | None:
    """The columns by a C parser; None where only the slow way can read them, or tell why not."""
    import pandas as pd

    is_real = [bool(re.fullmatch(r"\s*[-+]?[\d.,]+([eE][-+]?\d+)?\s*", cell)) for cell in first]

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
    if len(columns) != len(header.headings) or (not is_real[-1] and (columns[-1] == "").any()):
        return None
    return columns
