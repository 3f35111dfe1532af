"""Turn a table's value columns into complex amplitudes."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hil.errors import InputError, argument, warn
from hil.formats.options import ReadOptions
from hil.formats.pieces import from_db, from_polar
from hil.formats.tables.headings import UNIT_FACTORS, Heading, list_headings
from hil.formats.tables.table import Table
from hil.formats.unclear import UnclearError
from hil.patterns import Scale
from hil.units import DIPOLE_DBI

At = tuple[tuple[str, float], ...]
Slots = dict[At, dict[str, dict[int, Heading]]]
BASES = (
    ("theta", "phi"),
    ("ludwig3-x", "ludwig3-y"),
    ("rhcp", "lhcp"),
    ("vertical", "horizontal"),
    ("co", "cross"),
)
_POWERS = ("realized-gain", "gain", "directivity", "power")


@dataclass(frozen=True)
class Values:
    """One component's amplitudes down the table, NaN in the gaps, and the columns that gave it."""

    amplitudes: NDArray[Any]
    has_phase: bool
    scale: Scale
    columns: tuple[int, ...]


def _slots(table: Table) -> Slots:
    slots: Slots = {}
    for column, role in enumerate(table.roles):
        if role and not role.coordinate:
            slots.setdefault(role.at, {}).setdefault(role.component, {})[column] = role
    return slots


def _with_likely_unit(table: Table) -> Table:
    """Where no level has a unit and one is negative, all are in dB."""
    values = {n: r for n, r in enumerate(table.roles) if r and not r.coordinate}
    levels = {n: role for n, role in values.items() if role.part in ("", "magnitude")}
    levels = {n: role for n, role in levels.items() if role.mapped} or levels
    if any(role.unit or table.unit_in_cells(n) for n, role in levels.items()):
        return table
    for column in levels if not any(role.part == "im" for role in values.values()) else ():
        numbers = table.numbers(column)
        if not np.iscomplexobj(numbers) and (numbers < 0).any():
            heading = table.headings[column]
            warn(f"{table.origin}: {heading!r} names no unit; being negative, it is read as dB")
            roles = [
                replace(r, unit="db") if r and n in levels else r for n, r in enumerate(table.roles)
            ]
            return replace(table, roles=roles)
    return table


def _is_mapped(components: dict[str, dict[int, Heading]]) -> bool:
    return any(role.mapped for columns in components.values() for role in columns.values())


def read_values(table: Table, options: ReadOptions) -> dict[At, dict[str, Values]]:
    """For each set of coordinates that headings fix, the components that describe it best."""
    table = _with_likely_unit(table)
    slots = _slots(table)
    if any(map(_is_mapped, slots.values())):
        slots = {at: own for at, own in slots.items() if not at or _is_mapped(own)}
        slots = {(): slots[()]} if _is_mapped(slots.get((), {})) else slots
    slots = _without_other_s_parameters(slots, options)
    if not slots:
        raise UnclearError(
            f"{table.origin}: none of {list_headings(table.headings)} is known as a value; "
            f"name one, as in {argument('columns', {'gain_db': 'HEADING'})}, or re=HEADING and "
            "im=HEADING"
        )
    if () in slots and len(slots) > 1:
        loose, fixed = slots.pop(()), list(slots)
        if len(fixed) == 1:  # as in "S21 (dB), Phase (deg)"
            for component, columns in loose.items():
                slots[fixed[0]].setdefault(component, {}).update(columns)
    return {
        at: {name: _combine(table, components[name]) for name in _best_components(components)}
        for at, components in slots.items()
    }


def read_traces(table: Table) -> dict[tuple[int, int], Values]:
    """Every S-parameter, by the ports to and from which it goes."""
    slots = _slots(table)
    paths = {at: dict(at) for at in slots if "to" in dict(at)}
    if len(paths) == 1:
        slots[next(iter(paths))].setdefault("", {}).update(slots.get((), {}).get("", {}))
    return {
        (int(path["to"]), int(path["from"])): _combine(table, next(iter(slots[at].values())))
        for at, path in paths.items()
    }


def read_total_gain(table: Table, used: Collection[int]) -> Values | None:
    """The whole field's gain or directivity, if a column that is not `used` states it."""
    components = _slots(table).get((), {})
    columns = {
        column: role
        for name in ("", "total")
        for column, role in components.get(name, {}).items()
        if column not in used and role.unit.startswith("db") and _scale(role) != "relative"
    }
    try:
        return _combine(table, columns) if columns else None
    except InputError:
        return None


def _without_other_s_parameters(slots: Slots, options: ReadOptions) -> Slots:
    """Reflections are no pattern, and S12 repeats S21. Other transmissions are ports."""
    paths = {(dict(at)["to"], dict(at)["from"]): at for at in slots if "to" in dict(at)}
    kept = [path for path, at in paths.items() if _is_mapped(slots[at])]
    if options.rx or options.tx:
        kept = [(a, b) for a, b in paths if a != b]
        kept = [(a, b) for a, b in kept if not options.rx or a in options.rx]
        kept = [(a, b) for a, b in kept if not options.tx or b in options.tx]
    elif not kept:
        kept = [(a, b) for a, b in paths if a > b or (a < b and (b, a) not in paths)]
    kept.sort()
    result = {}
    for at, components in slots.items():
        fixed = dict(at)
        if "to" in fixed:
            if (path := (fixed.pop("to"), fixed.pop("from"))) not in kept:
                continue
            if len(options.rx) == 2:  # the probe's θ and φ ports
                fixed["polarization"] = 90.0 * list(options.rx).index(int(path[0]))
                fixed.setdefault("port", sorted({b for _, b in kept}).index(path[1]) + 1.0)
            elif len(kept) > 1 or not fixed:
                fixed.setdefault("port", kept.index(path) + 1.0)
        result[tuple(sorted(fixed.items()))] = components
    return result


def _best_components(components: dict[str, dict[int, Heading]]) -> tuple[str, ...]:
    def rank(names: tuple[str, ...]) -> tuple[bool, bool, int, bool]:
        roles = [role for name in names for role in components[name].values()]
        phased = any(role.part in ("phase", "im") for role in roles)
        leveled = any(role.part != "phase" for role in roles)
        return any(r.mapped for r in roles), phased and leveled, len(names), names == ("total",)

    pairs: list[tuple[str, ...]] = [pair for pair in BASES if set(pair) <= set(components)]
    return max([*pairs, *((name,) for name in components)], key=rank)


def _pick(table: Table, columns: dict[int, Heading], *parts: str) -> int | None:
    def rank(column: int) -> tuple[bool, bool, int, bool]:
        role = columns[column]
        order = _POWERS.index(role.quantity) if role.quantity in _POWERS[:3] else 3
        return not role.mapped, role.relative, order, not role.unit.startswith("db")

    found = sorted((c for c, role in columns.items() if role.part in parts), key=rank)
    if len(found) > 1 and rank(found[0]) == rank(found[1]):
        raise UnclearError(
            f"{table.origin}: {table.headings[found[0]]!r} and {table.headings[found[1]]!r} "
            "could both be the value; pass over one with "
            f"{argument('columns', {'ignore': str(found[1] + 1)})}",
            columns={"ignore": ",".join(str(column + 1) for column in found[1:])},
        )
    return found[0] if found else None


def _combine(table: Table, columns: dict[int, Heading]) -> Values:
    values = _as_written(table, columns)
    if any(role.conjugated for role in columns.values()):
        return replace(values, amplitudes=values.amplitudes.conj())
    return values


def _as_written(table: Table, columns: dict[int, Heading]) -> Values:
    real, imaginary = _pick(table, columns, "re"), _pick(table, columns, "im")
    is_named = any(r.mapped and r.part in ("magnitude", "") for r in columns.values())
    if real is not None and imaginary is not None and not is_named:
        amplitudes = np.empty(len(table.columns[real]), complex)
        for part, own, other in (("real", real, imaginary), ("imag", imaginary, real)):
            factor = UNIT_FACTORS.get(columns[own].unit or columns[other].unit, 1.0)
            setattr(
                amplitudes, part, _real(table, own) * factor if factor != 1 else _real(table, own)
            )
        return Values(amplitudes, True, _scale(columns[real]), (real, imaginary))
    level, phase = _pick(table, columns, "magnitude", ""), _pick(table, columns, "phase")
    if level is None:
        raise UnclearError(
            f"{table.origin}: {table.headings[next(iter(columns))]!r} lacks its other half: "
            "give both real and imaginary parts, or a level with the phase"
        )
    numbers, scale = table.numbers(level), _scale(columns[level])
    if np.iscomplexobj(numbers):
        return Values(numbers * UNIT_FACTORS.get(columns[level].unit, 1.0), True, scale, (level,))
    amplitudes = _magnitudes(table, level, columns[level], numbers)
    if phase is None:
        return Values(amplitudes + 0j, False, scale, (level,))
    angles = _real(table, phase) * (UNIT_FACTORS["rad"] if columns[phase].unit == "rad" else 1.0)
    span = np.nanmax(np.abs(angles), initial=0)
    if columns[phase].unit not in ("deg", "rad") and 0 < span <= 2 * np.pi + 0.01:
        raise UnclearError(
            f"{table.origin}: {table.headings[phase]!r} could be degrees or radians; add the unit "
            f"to the heading, or give {argument('columns', {'phase_rad': '*'})}",
            columns={"phase_rad": "*"},
        )
    # A column of zeros stands for a phase that was not measured.
    return Values(from_polar(amplitudes, angles), bool(span > 0), scale, (level, phase))


def _real(table: Table, column: int) -> NDArray[Any]:
    numbers = table.numbers(column)
    wrong = numbers.imag != 0 if np.iscomplexobj(numbers) else np.isinf(numbers)
    if wrong.any():
        place = table.place(int(np.argmax(wrong)))
        raise InputError(f"{place}: {table.headings[column]!r} must be a finite real number")
    return np.asarray(numbers.real)


def _magnitudes(table: Table, column: int, role: Heading, numbers: NDArray[Any]) -> NDArray[Any]:
    heading, unit = table.headings[column], role.unit or table.unit_in_cells(column)
    if not unit and (numbers < 0).any():
        warn(f"{table.origin}: {heading!r} names no unit; being negative, it is read as dB")
        unit = "db"
    if not unit and (role.part != "magnitude" or role.quantity in _POWERS):
        name = "gain" if role.quantity in _POWERS[:2] else role.quantity.replace("field", "level")
        in_decibels, linear = ({f"{name or 'level'}_{unit}": "*"} for unit in ("db", "linear"))
        raise UnclearError(
            f"{table.origin}: {heading!r} could be in dB or linear; add the unit to the heading, "
            f"or give {argument('columns', in_decibels)} or {argument('columns', linear)}",
            columns=in_decibels if role.quantity in _POWERS else linear,
        )
    in_db = unit.startswith("db")
    if (wrong := numbers > 600 if in_db else (numbers < 0) | np.isinf(numbers)).any():
        place = table.place(int(np.argmax(wrong)))
        raise InputError(f"{place}: {heading!r} is out of range for a level in {unit or 'volts'}")
    if in_db:
        return from_db(numbers + (DIPOLE_DBI if unit == "dbd" else 0))
    scaled = numbers * UNIT_FACTORS.get(unit, 1.0)
    return np.asarray(np.sqrt(scaled) if role.quantity in _POWERS else scaled)


def _scale(role: Heading) -> Scale:
    if role.relative or role.unit == "dbm":
        return "relative"
    scales: tuple[Scale, ...] = ("realized-gain", "gain", "directivity")
    by_unit: Scale = "gain" if role.unit in ("dbi", "dbd") else "relative"
    return next((scale for scale in scales if scale == role.quantity), by_unit)
