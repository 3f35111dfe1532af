"""Excel workbooks (.xlsx). Formulas are never evaluated: their saved values are read."""

import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

from hil.errors import InputError, argument, library_warnings
from hil.formats.options import ReadOptions
from hil.formats.packed import open_unpacked
from hil.formats.tables.layout import Layout, find_layout
from hil.formats.tables.rows import Row
from hil.formats.tables.table import Table, table_kind
from hil.formats.unclear import UnclearError
from hil.size_limits import (
    MAX_COLUMNS,
    MAX_FILE_BYTES,
    MAX_WORKBOOK_BYTES,
    check_bytes,
    check_values,
)

_LAST_ROW = 1_048_576
_SEARCHED_ROWS = 300


def zip_names(path: Path, limit: int = MAX_FILE_BYTES) -> list[str]:
    """The members of a zip archive, if they unpack to a size within the limit."""
    try:
        with open_unpacked(path) as file, zipfile.ZipFile(file) as archive:
            members = archive.infolist()
    except (zipfile.BadZipFile, NotImplementedError, ValueError, OSError):
        raise InputError(f"{path}: its index is unreadable; it is cut short or damaged") from None
    check_bytes(f"{path}, unpacked", sum(member.file_size for member in members), limit)
    return [member.filename for member in members]


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    import openpyxl

    zip_names(path, MAX_WORKBOOK_BYTES)
    with (
        open_unpacked(path) as file,
        library_warnings("ignore"),
    ):  # about styles that it cannot keep
        try:
            yield openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        except InputError:
            raise
        except Exception as error:  # openpyxl lets the errors of zip and XML parsers through
            raise InputError(f"{path}: the workbook is damaged: {error}") from error


def _rows(sheet: Any, count: int = _LAST_ROW) -> list[Row]:
    """The rows that are not blank. A cell that is merged downwards holds for all its rows."""
    sheet.reset_dimensions()  # the size that a sheet claims is often wrong
    rows: list[Row] = []
    merges, cells_read = _merges(sheet), 0
    held: dict[int, tuple[int, Any]] = {}
    for number, row in enumerate(islice(sheet.iter_rows(values_only=True), count), 1):
        values = ["" if cell is None else cell for cell in row[:MAX_COLUMNS]]
        check_values(sheet.title, cells_read := cells_read + len(values))
        if not any(value != "" for value in values):
            continue
        held |= {n: (last, values[n]) for n, last in merges.get(number, ()) if n < len(values)}
        held = {n: item for n, item in held.items() if item[0] >= number}
        for column, (_, value) in held.items():
            values += [""] * (column + 1 - len(values))
            values[column] = value
        cells = [*map(str, values)]
        rows.append(Row(number, cells, "\t".join(cells), values))
    width = max((len(row.cells) for row in rows), default=0)
    check_values(sheet.title, len(rows), width)
    for short in rows:
        short.cells.extend([""] * (width - len(short.cells)))
    return rows


def _merges(sheet: Any) -> dict[int, list[tuple[int, int]]]:
    """By its first row, each merged range's column (from 0) and last row."""
    from openpyxl.utils import column_index_from_string

    with sheet._get_source() as source:  # openpyxl gives merges only with every cell in memory
        found = re.findall(rb'mergeCell ref="([A-Z]{1,3})(\d+):[A-Z]+(\d+)"', source.read())
    merges: dict[int, list[tuple[int, int]]] = {}
    for letters, first, last in found:
        column = column_index_from_string(letters.decode()) - 1
        merges.setdefault(int(first), []).append((column, int(last)))
    return merges


def _layout(path: Path, sheet: Any, rows: list[Row], options: ReadOptions) -> Layout | None:
    return find_layout(
        rows, options, str(path), "", lambda n: f"{path}, sheet {sheet.title}, row {n}"
    )


def _choose_sheet(path: Path, workbook: Any, options: ReadOptions) -> tuple[Any, Layout]:
    sheets, options = workbook.worksheets, replace(options, block=None)
    if options.sheet is not None:
        sheets = [sheet for sheet in sheets if sheet.title.lower() == options.sheet.lower()]
        if not sheets:
            names = ", ".join(workbook.sheetnames)
            raise InputError(f"{path}: has no sheet {options.sheet!r}; it has {names}")
    seen = [(s, _layout(path, s, _rows(s, _SEARCHED_ROWS), options)) for s in sheets]
    found = [(sheet, layout) for sheet, layout in seen if layout]
    for holds in (("patterns", "channel"), ("elements", "network")):
        if fitting := [item for item in found if table_kind(item[1].parts[0].roles) in holds]:
            found = fitting
            break
    if len(found) > 1:
        names = ", ".join(sheet.title for sheet, _ in found)
        raise UnclearError(
            f"{path}: has tables on the sheets {names}; choose one with {argument('sheet')}",
            sheet=found[0][0].title,
        )
    if not found:
        raise InputError(f"{path}: no sheet has rows of numbers")
    return found[0]


def glance_at_workbook(path: Path, options: ReadOptions) -> Layout:
    """The layout of the first rows of the workbook's table."""
    with _opened(path) as workbook:
        return _choose_sheet(path, workbook, options)[1]


def read_workbook(path: Path, options: ReadOptions) -> list[Table]:
    """The tables on the one sheet that has any, or on the chosen sheet."""
    with _opened(path) as workbook:
        sheet, seen = _choose_sheet(path, workbook, options)
        rows = _rows(sheet)
    return (_layout(path, sheet, rows, options) or seen).tables(options)
