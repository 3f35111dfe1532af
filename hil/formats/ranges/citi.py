"""CITIfile: variables, then one array over their grid for each DATA line."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hil.formats.document import Document, Line, to_number
from hil.formats.options import ReadOptions
from hil.formats.ranges.grid_table import grid_table
from hil.formats.tables.headings import unit_named
from hil.formats.tables.table import Table

_PARTS = {
    "RI": ("re", "im"),
    "MAGANGLE": ("magnitude linear", "phase deg"),
    "DBANGLE": ("dB", "phase deg"),
    "MAG": ("magnitude linear",),
    "DB": ("dB",),
}
_ENDS = {"BEGIN": "END", "VAR_LIST_BEGIN": "VAR_LIST_END", "SEG_LIST_BEGIN": "SEG_LIST_END"}


@dataclass
class _Package:
    start: Line
    variables: dict[str, int] = field(default_factory=dict)
    constants: dict[str, NDArray[Any]] = field(default_factory=dict)
    data: list[tuple[str, tuple[str, ...]]] = field(default_factory=list)
    lists: list[list[float]] = field(default_factory=list)
    arrays: list[list[Line]] = field(default_factory=list)


def recognize(head: str) -> bool:
    """The keyword that starts a package."""
    return bool(re.search(r"^CITIFILE\s+A\.\d", head[:2000], re.MULTILINE))


def read(path: Path, options: ReadOptions) -> list[Table]:
    """One table a package."""
    document = Document.open(path)
    packages: list[_Package] = []
    lines = document.lines()
    for line in lines:
        keyword, *words = line.text.split()
        if keyword == "CITIFILE":
            packages.append(_Package(line))
        elif packages and keyword in _ENDS:
            _add_list(
                document, packages[-1], keyword, list(_until(document, lines, _ENDS[keyword]))
            )
        elif packages:
            _declare(document, packages[-1], line, keyword, words)
    return [_table(document, package, options) for package in packages]


def _until(document: Document, lines: Iterator[Line], end: str) -> Iterator[Line]:
    for line in lines:
        if line.text == end:
            return
        yield line
    raise document.cut_short(f"{end} is missing")


def _declare(
    document: Document, package: _Package, line: Line, keyword: str, words: list[str]
) -> None:
    if keyword == "VAR" and len(words) == 3:
        name = "Frequency (Hz)" if words[0].lower().startswith("freq") else words[0]
        package.variables[name] = document.count(line, *document.numbers(line, 1, words[2]))
    elif keyword == "DATA" and len(words) == 2 and words[1].upper() in _PARTS:
        name = "S(1,1)" if words[0] == "S" else words[0].replace("[", "(").replace("]", ")")
        package.data.append((name, _PARTS[words[1].upper()]))
    elif keyword in ("VAR", "DATA"):
        raise document.error(line.start, f"expected a name and one of {', '.join(_PARTS)}")
    elif keyword == "CONSTANT" and len(words) > 1 and not np.isnan(to_number(words[1])):
        name, number, *rest = words
        if not rest or unit_named(" ".join(rest)):
            package.constants[" ".join([name, *rest])] = np.array([to_number(number)])


def _add_list(document: Document, package: _Package, keyword: str, lines: list[Line]) -> None:
    if keyword == "BEGIN":
        package.arrays.append(lines)
    elif keyword == "VAR_LIST_BEGIN":
        package.lists.append([document.numbers(line, 1)[0] for line in lines])
    else:
        package.lists.append([])
        for line in lines:
            start, stop, count = document.numbers(line, 3, line.text.removeprefix("SEG"))
            package.lists[-1] += np.linspace(start, stop, document.count(line, count)).tolist()


def _table(document: Document, package: _Package, options: ReadOptions) -> Table:
    if not package.data or len(package.arrays) != len(package.data):
        raise document.cut_short(f"{len(package.arrays)} of {len(package.data)} arrays are there")
    if [len(values) for values in package.lists] != list(package.variables.values()):
        raise document.error(package.start.start, "does not list the values of each VAR")
    count = document.count(package.start, *package.variables.values())
    values: dict[str, NDArray[Any]] = {}
    for (name, parts), lines in zip(package.data, package.arrays, strict=True):
        if len(lines) != count:
            raise document.cut_short(f"{name} has {len(lines)} of {count} values")
        rows = np.array([document.numbers(n, len(parts), n.text.replace(",", " ")) for n in lines])
        if not name.upper().startswith("PORTZ"):
            values |= {f"{name} {part}": column for part, column in zip(parts, rows.T, strict=True)}
        elif (
            rows[:, 1:].any()
            or (values.setdefault("reference_ohm", rows[:, 0]) != rows[:, 0]).any()
        ):
            raise document.error(
                lines[0].start, "the ports need one real reference impedance; save it as Touchstone"
            )
    axes = package.constants | dict(
        zip(package.variables, map(np.array, package.lists), strict=True)
    )
    first = package.arrays[0]
    return grid_table(
        str(document.path), axes, values, lambda row: document.place(first[row].start), options
    )
