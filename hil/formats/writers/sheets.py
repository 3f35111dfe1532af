"""Tables for people, as CSV or xlsx. Text stays text: no cell is read as a formula."""

import io
import math
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from hil.errors import InputError, argument
from hil.output import write_files

SUFFIXES = (".csv", ".xlsx")
_MOST_ROWS = 1_048_575
_ROWS_AT_ONCE = 20_000
_DECIMALS = 6
_CONTROLS = re.compile(r"[\x00-\x1f\ud800-\udfff\ufffe\uffff]")


def require_table_name(path: Path) -> None:
    """Refuse a name that is neither a CSV's nor a workbook's."""
    if path.suffix.lower() not in SUFFIXES:
        raise InputError(f"{path}: a table is written as .csv or .xlsx")


def write_table(
    columns: Mapping[str, Any], path: str | Path, *, overwrite: bool = False
) -> list[Path]:
    """Write columns (rows,) as .csv or .xlsx, to six decimals; one value stands for a whole column.

    NaN is an empty cell. In a CSV, text that could start a formula gets an apostrophe before it.

    Example: ``write_table(level_columns(patterns), "levels.xlsx")``.
    """
    path = Path(path)
    require_table_name(path)
    arrays = np.broadcast_arrays(*map(np.atleast_1d, columns.values()))
    if path.suffix.lower() == ".csv":
        return write_files({path: _csv(list(columns), arrays)}, overwrite)
    if len(arrays[0]) > _MOST_ROWS:
        raise InputError(
            f"{path}: a sheet holds {_MOST_ROWS:,} rows, and this table has {len(arrays[0]):,}; "
            f"write .csv, or choose one frequency with {argument('frequency_hz')}"
        )
    return write_files({path: _workbook(list(columns), arrays)}, overwrite)


def _blocks(arrays: Any) -> Iterator[list[list[Any]]]:
    """Some thousands of rows at a time, column by column."""
    for start in range(0, len(arrays[0]), _ROWS_AT_ONCE):
        parts = [array[start : start + _ROWS_AT_ONCE] for array in arrays]
        # Adding zero turns −0 into 0.
        yield [(p.round(_DECIMALS) + 0 if p.dtype.kind == "f" else p).tolist() for p in parts]


def _csv_cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.15g}" if math.isfinite(value) else ""
    if not isinstance(value, str):
        return str(value)
    text = _CONTROLS.sub(" ", value)
    # Where cells are parted by semicolons, one starts after each of those too.
    text = re.sub(r'(^|;)(?=[\s"]*[-=+@])', r"\1'", text)
    return '"' + text.replace('"', '""') + '"' if set(text) & set(',;"') else text


def _csv(headings: list[str], arrays: Any) -> Iterator[str]:
    texts = [*headings, *(text for a in arrays if a.dtype.kind == "U" for text in np.unique(a))]
    mark = "" if all(map(str.isascii, texts)) else "\ufeff"  # or Excel would not read UTF-8
    yield mark + ",".join(map(_csv_cell, headings)) + "\n"
    for block in _blocks(arrays):
        yield "".join(",".join(map(_csv_cell, row)) + "\n" for row in zip(*block, strict=True))


def _workbook(headings: list[str], arrays: Any) -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.utils import get_column_letter

    book = Workbook(write_only=True)
    sheet = book.create_sheet("table")
    sheet.freeze_panes = "A2"
    for number, heading in enumerate(headings, 1):
        sheet.column_dimensions[get_column_letter(number)].width = max(len(heading) + 2, 13)

    def cell(value: object) -> object:
        if not isinstance(value, str):
            return None if isinstance(value, float) and not math.isfinite(value) else value
        text = WriteOnlyCell(sheet, _CONTROLS.sub(" ", value))
        text.data_type, text.quotePrefix = "s", True
        return text if value else None

    sheet.append(list(map(cell, headings)))
    for block in _blocks(arrays):
        for row in zip(*block, strict=True):
            sheet.append(list(map(cell, row)))
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()
