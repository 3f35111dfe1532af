"""Excel workbooks (.xlsx). Formulas are never evaluated: their saved values are read."""

import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

from hil.errors import InputError, argument, library_warnings
from hil.formats.options import ReadOptions
from hil.formats.tables.header import SEARCHED_ROWS, Header, find_header, is_filler
from hil.formats.tables.table import Table, find_decimal_mark, table_kind
from hil.output import note_input
from hil.size_limits import (
    MAX_COLUMNS,
    MAX_FILE_BYTES,
    MAX_WORKBOOK_BYTES,
    check_bytes,
    check_values,
)

_LAST_ROW = 1_048_576


def zip_names(path: Path, limit: int = MAX_FILE_BYTES) -> list[str]:
    """The members of a zip archive, if they unpack to a size within the limit."""
    try:
        with zipfile.ZipFile(path) as archive:
            members = archive.infolist()
    except (zipfile.BadZipFile, NotImplementedError, ValueError, OSError):
        raise InputError(f"{path}: its index is unreadable; it is cut short or damaged") from None
    check_bytes(f"{path}, unpacked", sum(member.file_size for member in members), limit)
    return [member.filename for member in members]


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    import openpyxl

    zip_names(path, MAX_WORKBOOK_BYTES)
    note_input(path)
    with path.open("rb") as file, library_warnings("ignore"):  # about styles that it cannot keep
        try:
            yield openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        except InputError:
            raise
        except Exception as error:  # openpyxl lets the errors of zip and XML parsers through
            raise InputError(f"{path}: the workbook is damaged: {error}") from error


def _rows(sheet: Any) -> Iterator[list[Any]]:
    sheet.reset_dimensions()  # the size that a sheet claims is often wrong
    for row in islice(sheet.iter_rows(values_only=True), _LAST_ROW):
        yield ["" if cell is None else cell for cell in row[:MAX_COLUMNS]]


def _choose_sheet(path: Path, workbook: Any, options: ReadOptions) -> tuple[Any, Header]:
    sheets = workbook.worksheets
    if options.sheet is not None:
        sheets = [sheet for sheet in sheets if sheet.title.lower() == options.sheet.lower()]
        if not sheets:
            names = ", ".join(workbook.sheetnames)
            raise InputError(f"{path}: has no sheet {options.sheet!r}; it has {names}")
    found = []
    for sheet in sheets:
        head = [[str(cell) for cell in row] for row in islice(_rows(sheet), SEARCHED_ROWS)]
        if header := find_header(head, options):
            found.append((sheet, header))
    if len(found) > 1:
        found = [item for item in found if _holds_data(item[1], options)] or found
    if len(found) > 1:
        names = ", ".join(sheet.title for sheet, _ in found)
        raise InputError(
            f"{path}: has tables on the sheets {names}; choose one with {argument('sheet')}"
        )
    if not found:
        raise InputError(f"{path}: no sheet has a row of headings with numbers below it")
    return found[0]


def _holds_data(header: Header, options: ReadOptions) -> bool:
    try:
        return table_kind(header.roles(options, "")) is not None
    except InputError:
        return False


def find_workbook_header(path: Path, options: ReadOptions) -> Header:
    """The headings of the workbook's table, without reading the rest."""
    with _opened(path) as workbook:
        return _choose_sheet(path, workbook, options)[1]


def read_workbook(path: Path, options: ReadOptions) -> Table:
    """The table on the one sheet that has one, or on the chosen sheet."""
    with _opened(path) as workbook:
        sheet, header = _choose_sheet(path, workbook, options)
        width, rows, numbers = len(header.headings), [], []
        for number, row in enumerate(_rows(sheet), 1):
            cells = row[:width] + [""] * (width - len(row))
            if number > header.first_row and not (
                isinstance(cells[0], str) and is_filler([str(cell) for cell in cells])
            ):
                rows.append(cells)
                numbers.append(number)
                check_values(path, len(rows), width)
    texts = [[cell for cell in row if isinstance(cell, str)] for row in rows[:2000]]
    return Table(
        str(path),
        header.headings,
        header.roles(options, str(path)),
        list(zip(*rows, strict=True)),
        lambda row: f"{path}, sheet {sheet.title}, row {numbers[row]}",
        find_decimal_mark(texts, ""),
    )
