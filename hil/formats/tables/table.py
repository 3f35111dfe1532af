"""A table's cells, and the numbers that they spell."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from hil.errors import InputError
from hil.formats.document import to_number
from hil.formats.tables.headings import ANGLES, Heading
from hil.formats.tables.rows import GAPS

Kind = Literal["patterns", "channel", "network", "trace", "elements"]
# None: the cells do not show whether a comma marks decimals or thousands.
DecimalMark = Literal[".", ","] | None

_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
_WITH_UNIT = re.compile(r"(.*\d)\s*(°|deg|[kmg]?hz|db[im]?)")


@dataclass(frozen=True)
class Table:
    """Columns of text or numbers under their headings. `place` names a row's file and line."""

    origin: str
    headings: list[str]
    roles: list[Heading | None]
    columns: Sequence[Any]
    place: Callable[[int], str]
    decimal_mark: DecimalMark = "."
    notes: tuple[str, ...] = ()

    def texts(self, column: int) -> NDArray[np.str_]:
        """The column's cells as trimmed text."""
        return np.char.strip(np.asarray(self.columns[column], dtype=str))

    def numbers(self, column: int) -> NDArray[Any]:
        """The column as real or complex numbers, NaN in its gaps."""
        cells = self.columns[column]
        if isinstance(cells, np.ndarray) and cells.dtype.kind in "fiuc":
            return cells if cells.dtype.kind in "fc" else cells.astype(float)
        if self.decimal_mark != ",":
            try:
                if "_" not in "".join(cells):
                    return np.array(cells, dtype=float)
            except (ValueError, TypeError):
                pass
        return np.array([self._number(cell, row, column) for row, cell in enumerate(cells)])

    def unit_in_cells(self, column: int) -> str:
        """The unit that the first cell carries, as in ``2.4 GHz``."""
        match = _WITH_UNIT.fullmatch(str(self.columns[column][0]).strip().lower())
        return match[2].replace("°", "deg") if match else ""

    def _number(self, cell: object, row: int, column: int) -> complex:
        if isinstance(cell, int | float | complex) and not isinstance(cell, bool):
            return cell + 0.0
        text = str(cell).strip().lower().removeprefix("'")
        if text in GAPS:
            return math.nan
        if (match := _WITH_UNIT.fullmatch(text)) and (
            match[2].replace("°", "deg") == self.unit_in_cells(column)
        ):
            text = match[1]
        try:
            return spelled_number(text, self.decimal_mark)
        except ValueError as error:
            raise InputError(
                f"{self.place(row)}: {str(cell)[:40]!r} under {self.headings[column]!r} {error}"
            ) from None


def spelled_number(text: str, decimal_mark: DecimalMark) -> complex:
    """A real number, or a complex one like ``1.5-2i``. Raises `ValueError` with the reason."""
    text = text.replace("−", "-").replace("∞", "inf")
    if re.fullmatch(r"[-+]?\d{1,3}([\s'’]\d{3})+([.,]\d*)?", text):
        text = re.sub(r"[\s'’]", "", text)
    grouping = "." if decimal_mark == "," else ","
    if grouping in text:
        whole, _, fraction = text.partition(decimal_mark or ".")
        if not _GROUPED[grouping].fullmatch(whole):
            raise ValueError("is not a number with this file's decimal mark")
        if whole.count(grouping) == 1 and not fraction and decimal_mark != ".":
            raise ValueError("could mark decimals or thousands; save it without grouping")
        text = text.replace(grouping, "")
    text = text.replace(",", ".")
    if not math.isnan(value := to_number(text)):
        return value
    compact = re.sub(r"\s*([-+*()])\s*", r"\1", text).replace("*", "").replace("+-", "-")
    compact = re.sub(r"[ij]([\d.]+(?:e[-+]?\d+)?)", r"\1j", compact).replace("i", "j")
    try:
        # Without its j, (1.5) may be a spreadsheet's way to write −1.5.
        if "_" not in compact and re.search(r"\d\.?j", compact):
            return complex(compact)
    except ValueError:
        pass
    raise ValueError("is not a number")


def find_decimal_mark(rows: Sequence[Sequence[str]], delimiter: str) -> DecimalMark:
    """The mark that the cells use where it cannot be grouping thousands."""
    votes = dict.fromkeys(".,", 0)
    for cell in (cell.strip() for row in rows for cell in row if len(cell) < 80):
        if match := re.fullmatch(r"[-+−(]?[\d.,]*?([.,])\d+(?:[eE+\- ][-+\d.,eEij )]*)?", cell):
            votes[match[1]] += not _GROUPED[match[1]].fullmatch(cell)
            if max(votes.values()) > 200:
                break
    if not any(votes.values()):
        grouped = any(_GROUPED[","].fullmatch(cell.strip()) for row in rows for cell in row)
        return "," if delimiter == ";" and grouped else None
    return "," if votes[","] > votes["."] else "."


def table_kind(roles: Sequence[Heading | None]) -> Kind | None:
    """What a table with these columns holds. A ``trace`` has only frequencies and values."""
    known = [role for role in roles if role]
    names = {role.coordinate for role in known} | {name for role in known for name, _ in role.at}
    has_values = any(not role.coordinate for role in known)
    if names & set(ANGLES):
        return "patterns"
    if names & {"rx", "tx"}:
        return "channel"
    if names & {"x", "y", "z"}:
        return "channel" if has_values and "port" not in names else "elements"
    if has_values and any(role.coordinate == "frequency" for role in known):
        return "network" if "to" in names else "trace"
    return None
