"""The user's table of a unit cell's reactance against its gap."""

import csv
import math
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from hil.errors import InputError
from hil.text_files import read_text

_METERS_PER_UNIT = {"gap_m": 1.0, "gap_mm": 1e-3}
_REACTANCE = "reactance_ohm"


def check_curve(gaps_m: Sequence[float], reactances_ohm: Sequence[float]) -> None:
    """Require a curve, in any order, that gives exactly one gap for each reactance."""
    if len(gaps_m) != len(reactances_ohm) or len(gaps_m) < 2:
        raise InputError("the table needs at least two gaps, each with one reactance")
    order = np.argsort(gaps_m)
    gaps, reactances = np.array(gaps_m)[order], np.array(reactances_ohm)[order]
    if (repeats := np.flatnonzero(np.diff(gaps) == 0)).size:
        raise InputError(f"the table gives the gap {gaps[repeats[0]]:g} m twice; remove one")
    turns = np.flatnonzero(np.diff(reactances) * (reactances[-1] - reactances[0]) <= 0)
    if turns.size:
        at = turns[0]
        raise InputError(
            f"the table is not monotonic: the reactance goes from {reactances[at]:g} Ω at a gap "
            f"of {gaps[at]:g} m to {reactances[at + 1]:g} Ω at {gaps[at + 1]:g} m; keep a range "
            "over which it only falls or only rises"
        )


def read_cell_table(path: Path) -> tuple[list[float], list[float]]:
    """Gaps in metres and reactances in ohms, from a CSV file with the columns ``gap_m`` (or
    ``gap_mm``) and ``reactance_ohm``."""
    lines = read_text(path).split("\n")
    for start, line in enumerate(lines):
        delimiter = next((mark for mark in "\t;,|" if mark in line), " ")
        names = [re.sub(r"\W+", "_", name.lower()).strip("_") for name in _fields(line, delimiter)]
        gap_columns = [name for name in names if name in _METERS_PER_UNIT]
        if len(gap_columns) == 1 and names.count(_REACTANCE) == 1:
            body = enumerate(lines[start + 1 :], start + 2)
            break
    else:
        raise InputError(f"{path}: needs a header with one gap_m (or gap_mm) and one {_REACTANCE}")
    gaps, reactances = [], []
    for number, line in body:
        fields = _fields(line, delimiter)
        # A spreadsheet's #REF! or #N/A is a bad value, not a comment.
        if not any(fields) or re.match(r"\s*#(\s|$)", line):
            continue
        if any(fields[len(names) :]):
            raise InputError(f"{path}: line {number} has more fields than the header")
        row, place = dict(zip(names, fields, strict=False)), f"{path}: line {number}"
        gaps.append(_positive(row, gap_columns[0], place) * _METERS_PER_UNIT[gap_columns[0]])
        reactances.append(_positive(row, _REACTANCE, place))
    try:
        check_curve(gaps, reactances)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return gaps, reactances


def _fields(line: str, delimiter: str) -> list[str]:
    text = line.strip() if delimiter == " " else line
    fields = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])
    return [field.strip() for field in fields]


def _positive(row: dict[str, str], column: str, place: str) -> float:
    text = row.get(column, "")
    try:
        # No gap or reactance runs to thousands, so a comma can only be a decimal mark.
        value = float(text.replace(",", "."))
    except ValueError:
        value = math.nan
    if not 0 < value < math.inf:
        raise InputError(f"{place}: {column} must be a positive number, not {text[:30]!r}")
    return value
