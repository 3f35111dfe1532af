"""Bring what captions state into a block's table."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hil.errors import InputError, argument
from hil.formats.options import ReadOptions
from hil.formats.tables.captions import Context, Statement, unit_kind
from hil.formats.tables.headings import ANGLES, NUMBER, Heading
from hil.formats.tables.rows import is_number
from hil.formats.tables.table import Table, spelled_number

# In a mapping, stands for a column that the file lacks: equal steps from its first row to its last.
SPAN = re.compile(rf"({NUMBER}):({NUMBER})")


def with_constants(table: Table, stated: Sequence[Statement]) -> Table:
    """The table with a constant column for each statement, whose headings it has already."""
    columns, notes = list(table.columns), list(table.notes)
    for statement, role in zip(stated, table.roles[len(columns) :], strict=True):
        if span := SPAN.fullmatch(statement.value):
            first, last = (float(end.replace(",", ".")) for end in span.groups())
            columns.append(np.linspace(first, last, len(table.columns[0])))
            continue
        value: complex | str = statement.value
        if is_number(statement.value):
            mark = "," if "," in statement.value and table.decimal_mark != "." else "."
            try:
                value = spelled_number(statement.value, "," if mark == "," else None)
            except ValueError as error:
                place = f"{table.origin}, line {statement.line}"
                raise InputError(f"{place}: {statement.value!r} {error}") from None
        columns.append(np.broadcast_to(np.array(value), len(table.columns[0])))
        if role and role.coordinate != "ignore" and not role.mapped:
            notes.append(f"The {role.coordinate} is the one stated above the table.")
    return replace(table, columns=columns, notes=tuple(notes))


def with_context(table: Table, context: Context, is_one: bool, options: ReadOptions) -> Table:
    """The table with the units and the scale that its captions give.

    Where `is_one` section is all that the file has, its title names no part or polarisation.
    """
    sweeps = sum(bool(role and role.coordinate in ANGLES) for role in table.roles)
    sweeps += any(name in ANGLES for role in table.roles if role for name, _ in role.at)
    described = context.described
    if described and described.component and sweeps < 2 and not described.part:
        # Above a single cut, "Horizontal" or "Theta" is more often the plane's name.
        names_polarization = "pol" in context.section.lower() or described.component[0] in "rlc"
        described = described if names_polarization else replace(described, component="")
    roles = []
    for heading, role in zip(table.headings, table.roles, strict=True):
        if role and not role.coordinate:
            role = _described(_described(role, described, is_one), context.quantity, True)
            if context.normalized and not (role.mapped and role.unit in ("dbi", "dbd")):
                role = replace(role, relative=True)
            role = replace(role, conjugated=context.conjugated)
        if role and (unit := context.units.get(unit_kind(role))):
            if role.mapped and role.unit and role.unit[:2] != unit[:2]:
                raise InputError(
                    f"{table.origin}: states above its table that {heading!r} is in {unit}; "
                    f"leave {role.unit} out of {argument('columns')}"
                )
            role = replace(role, unit=_finer(role, unit))
        roles.append(role)
    _require_stated_scale(table.origin, context, options)
    label = f"{context.section}: " * bool(context.described and not is_one)
    headings = [
        label * bool(role and not role.coordinate) + heading
        for heading, role in zip(table.headings, roles, strict=True)
    ]
    notes = ("It is written for exp(−iωt), so its phases are reversed.",) * context.conjugated
    return replace(table, headings=headings, roles=roles, notes=(*table.notes, *notes))


def _finer(role: Heading, unit: str) -> str:
    """A column's own unit holds, unless the caption says what its decibels refer to."""
    is_finer = role.unit == "db" and unit.startswith("db")
    return unit if not role.unit or is_finer else role.unit


def _described(role: Heading, by: Heading | None, is_title: bool) -> Heading:
    if by is None:
        return role
    if role.is_bare or not is_title:
        part = "phase" if by.part == "phase" else role.part or by.part
        role = replace(role, component=role.component or by.component, part=part)
    is_level = role.part in ("", "magnitude") and by.part in ("", "magnitude")
    if by.unit and (is_level or role.part == by.part):
        role = replace(role, unit=_finer(role, by.unit))
    is_exact = by.quantity in ("realized-gain", "directivity") or by.unit in ("dbi", "dbd")
    is_open = role.quantity in ("", "field") or (role.quantity, by.quantity) == (
        "gain",
        "realized-gain",
    )
    if role.part != "phase" and is_open and (is_exact or not role.quantity):
        role = replace(role, quantity=by.quantity)
    return replace(role, relative=role.relative or by.relative)


def _require_stated_scale(origin: str, context: Context, options: ReadOptions) -> None:
    said = [role.quantity for role in (context.quantity, context.described) if role]
    scale = next((name for name in said if name in ("realized-gain", "directivity")), "")
    scale = "normalised" if context.normalized else scale
    if scale and options.scale not in (None, "relative", scale):
        raise InputError(
            f"{origin}: states above its table that it is {scale}; leave out {argument('scale')}"
        )


def side_by_side(tables: list[Table]) -> list[Table]:
    """Join the tables that have the same coordinates, and hold other parts or polarisations."""
    joined: list[Table] = []
    by_place: dict[object, int] = {}
    for table in tables:
        values = [n for n, role in enumerate(table.roles) if not (role and role.coordinate)]
        place = tuple(
            (role.coordinate, *table.texts(n).tolist())
            for n, role in enumerate(table.roles)
            if role and role.coordinate not in ("", "ignore")
        )
        index = by_place.setdefault(place, len(joined))
        known = {role for role in table.roles if role and not role.coordinate}
        if index == len(joined) or known & set(joined[index].roles):
            joined.append(table)
            continue
        first = joined[index]
        joined[index] = replace(
            first,
            headings=[*first.headings, *(table.headings[n] for n in values)],
            roles=[*first.roles, *(table.roles[n] for n in values)],
            columns=[*first.columns, *(table.columns[n] for n in values)],
        )
    return joined
