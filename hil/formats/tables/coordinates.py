"""A table's coordinate columns, in degrees and SI units."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hil.errors import InputError, argument
from hil.formats.tables.headings import ANGLES, DETAILS, Heading, unit_named
from hil.formats.tables.roles import IGNORED
from hil.formats.tables.table import Table
from hil.formats.tables.units import angle_unit, could_be_radians, find_unit, to_base_unit
from hil.formats.unclear import UnclearError


def unit_columns(table: Table) -> dict[int, tuple[int, str]]:
    """For each column of units, the column that it names or that is to its left, and the unit."""
    found, names = {}, [heading.lower() for heading in table.headings]
    for column in (n for n, role in enumerate(table.roles) if role is None and n):
        if unit := unit_named(str(table.columns[column][0])):
            named = [n for n, name in enumerate(names) if n != column and name in names[column]]
            found[column] = (named[0] if len(named) == 1 else column - 1, unit)
    return found


def with_unit_columns(table: Table) -> Table:
    """The table with the units that its columns of units give."""
    roles = list(table.roles)
    for column, (owner, unit) in unit_columns(table).items():
        if (role := roles[owner]) is None or role == IGNORED:
            continue
        texts = table.texts(column)
        if (others := (texts != texts[0]) & (texts != "")).any():
            raise InputError(
                f"{table.place(int(np.argmax(others)))}: the unit changes from {texts[0]} to "
                f"{texts[others][0]}; a column needs one unit"
            )
        if role.unit and role.unit[:2] != unit[:2]:
            raise InputError(
                f"{table.origin}: {table.headings[column]!r} says {texts[0]}, so "
                f"{table.headings[owner]!r} is not in {role.unit}"
            )
        roles[owner], roles[column] = replace(role, unit=unit), IGNORED
    return replace(table, roles=roles)


def read_coordinates(table: Table, notes: list[str] | None = None) -> dict[str, NDArray[Any]]:
    """The coordinate columns by name. What had to be assumed is added to `notes`."""
    coordinates: dict[str, NDArray[Any]] = {}
    seen: dict[str, int] = {}
    for column, role in enumerate(table.roles):
        if role is None or role.coordinate in ("", "ignore", *DETAILS):
            continue
        name = role.coordinate
        if name in seen and np.array_equal(table.texts(column), table.texts(seen[name])):
            continue
        if name in seen:
            raise UnclearError(
                f"{table.origin}: {table.headings[seen[name]]!r} and {table.headings[column]!r} "
                f"could both be the {name}; choose with {argument('columns', {name: 'HEADING'})}",
                columns={name: str(seen[name] + 1)},
            )
        seen[name] = column
        if (values := _coordinate(table, column, role, [] if notes is None else notes)) is not None:
            coordinates[name] = values
    return coordinates


def _held_downwards(table: Table, column: int, notes: list[str]) -> Table:
    """Where most of a column is empty, each of its cells holds for the rows below it."""
    cells = table.columns[column]
    if isinstance(cells, np.ndarray) and cells.dtype.kind != "O":
        return table
    is_given = np.array([cell != "" and not str(cell).isspace() for cell in cells])
    if not is_given[0] or is_given.mean() > 0.5:
        return table
    notes.append(f"Each {table.headings[column]!r} holds for the empty cells below it.")
    above = np.maximum.accumulate(np.where(is_given, np.arange(len(cells)), 0))
    columns = list(table.columns)
    columns[column] = [cells[row] for row in above]
    return replace(table, columns=columns)


def _has_radians(table: Table) -> bool:
    angles = {n: role for n, role in enumerate(table.roles) if role and role.coordinate in ANGLES}
    return any((r.unit or angle_unit(table.numbers(n).real)) == "rad" for n, r in angles.items())


def _coordinate(table: Table, column: int, role: Heading, notes: list[str]) -> NDArray[Any] | None:
    name, heading = role.coordinate, table.headings[column]
    table = _held_downwards(table, column, notes)
    is_text = bool(re.search("[a-zA-Z]{2}|^[a-zA-Z]", str(table.columns[column][0]).strip()))
    if name == "polarization" or (name in ("port", "rx", "tx") and is_text):
        texts = table.texts(column)
        if (texts == "").any():
            raise InputError(f"{table.place(int(np.argmax(texts == '')))}: {heading!r} is empty")
        return texts
    values = table.numbers(column)
    wrong = ~np.isfinite(values)
    if np.iscomplexobj(values):
        wrong |= values.imag != 0
    if name == "frequency":
        if wrong.all():
            return None
        wrong |= values.real < 0
    elif name in ("port", "rx", "tx"):
        wrong |= (values.real < 0) | (values.real != np.round(values.real))
    elif name in ANGLES:
        wrong |= (values.real < -1080) | (values.real > 1080)
    if wrong.any():
        row = int(np.argmax(wrong))
        raise InputError(
            f"{table.place(row)}: {str(table.columns[column][row])[:30]!r} under {heading!r} "
            f"is no valid {name}"
        )
    stated = role.unit or table.unit_in_cells(column)
    is_like_others = (
        name in ANGLES and not stated and could_be_radians(values.real) and _has_radians(table)
    )
    unit = "rad" if is_like_others else find_unit(values.real, name, stated, table.origin, heading)
    if unit == "rad" and not stated:
        notes.append(f"{heading!r} is read in radians, which make its steps round in degrees.")
    return to_base_unit(values.real, name, unit, table.origin, heading)
