"""Turn a table's value columns into complex amplitudes."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hil.errors import InputError, argument, warn
from hil.formats.pieces import from_db, from_polar
from hil.formats.tables.headings import UNIT_FACTORS, Heading, list_headings
from hil.formats.tables.table import Table
from hil.patterns import Scale
from hil.units import DIPOLE_DBI

At = tuple[tuple[str, float], ...]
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
    """One component's amplitudes down the table, NaN in the gaps."""

    amplitudes: NDArray[Any]
    has_phase: bool
    scale: Scale


def read_values(table: Table) -> dict[At, dict[str, Values]]:
    """For each set of coordinates that headings fix, the components that describe it best."""
    slots: dict[At, dict[str, dict[int, Heading]]] = {}
    for column, role in enumerate(table.roles):
        if role and not role.coordinate:
            slots.setdefault(role.at, {}).setdefault(role.component, {})[column] = role
    slots = _without_other_s_parameters(slots)
    if not slots:
        raise InputError(
            f"{table.origin}: none of {list_headings(table.headings)} is known as a value; "
            f"name one, as in {argument('columns', {'gain_db': 'HEADING'})}, or re=HEADING and "
            "im=HEADING"
        )
    if () in slots and len(slots) > 1:
        loose = [role for columns in slots[()].values() for role in columns.values()]
        fixed = [at for at in slots if at]
        if any(role.mapped for role in loose):
            slots = {(): slots[()]}
        elif len(fixed) == 1:  # as in "S21 (dB), Phase (deg)"
            for component, columns in slots.pop(()).items():
                slots[fixed[0]].setdefault(component, {}).update(columns)
        else:
            del slots[()]
    return {
        at: {name: _combine(table, components[name]) for name in _best_components(components)}
        for at, components in slots.items()
    }


def _without_other_s_parameters(
    slots: dict[At, dict[str, dict[int, Heading]]],
) -> dict[At, dict[str, dict[int, Heading]]]:
    """Reflections are no pattern, and S12 repeats S21. Other transmissions are ports."""
    paths = {(dict(at)["to"], dict(at)["from"]) for at in slots if "to" in dict(at)}
    kept = sorted((a, b) for a, b in paths if a > b or (a < b and (b, a) not in paths))
    result = {}
    for at, components in slots.items():
        fixed = dict(at)
        if "to" in fixed:
            if (path := (fixed.pop("to"), fixed.pop("from"))) not in kept:
                continue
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


def _combine(table: Table, columns: dict[int, Heading]) -> Values:
    def pick(*parts: str) -> int | None:
        def rank(column: int) -> tuple[bool, int, bool]:
            role = columns[column]
            order = _POWERS.index(role.quantity) if role.quantity in _POWERS[:3] else 3
            return not role.mapped, order, not role.unit.startswith("db")

        found = sorted((c for c, role in columns.items() if role.part in parts), key=rank)
        if len(found) > 1 and rank(found[0]) == rank(found[1]):
            raise InputError(
                f"{table.origin}: {table.headings[found[0]]!r} and {table.headings[found[1]]!r} "
                "could both be the value; pass over one with "
                f"{argument('columns', {'ignore': 'HEADING'})}"
            )
        return found[0] if found else None

    real, imaginary, level, phase = pick("re"), pick("im"), pick("magnitude", ""), pick("phase")
    level_named = level is not None and columns[level].mapped
    if real is not None and imaginary is not None and not level_named:
        amplitudes = np.empty(len(table.columns[real]), complex)
        amplitudes.real, amplitudes.imag = _real(table, real), _real(table, imaginary)
        if (factor := UNIT_FACTORS.get(columns[real].unit, 1.0)) != 1:
            amplitudes *= factor
        return Values(amplitudes, True, _scale(columns[real]))
    if level is None:
        raise InputError(
            f"{table.origin}: {table.headings[next(iter(columns))]!r} lacks its other half: "
            "give both real and imaginary parts, or a level with the phase"
        )
    numbers = table.numbers(level)
    if np.iscomplexobj(numbers):
        factor = UNIT_FACTORS.get(columns[level].unit, 1.0)
        return Values(numbers * factor, True, _scale(columns[level]))
    amplitudes = _magnitudes(table, level, columns[level], numbers)
    if phase is not None:
        angles = _real(table, phase) * UNIT_FACTORS.get(columns[phase].unit, 1.0)
        span = np.nanmax(np.abs(angles), initial=0)
        if not columns[phase].unit and 0 < span <= 2 * np.pi + 0.01:
            raise InputError(
                f"{table.origin}: {table.headings[phase]!r} could be degrees or radians; "
                "add the unit to the heading, or give "
                f"{argument('columns', {'phase_rad': 'HEADING'})}"
            )
        if span > 0:  # a column of zeros stands for a phase that was not measured
            return Values(from_polar(amplitudes, angles), True, _scale(columns[level]))
    return Values(amplitudes + 0j, False, _scale(columns[level]))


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
        target = "*" if role.is_bare else "HEADING"
        raise InputError(
            f"{table.origin}: {heading!r} could be in dB or linear; add the unit to the heading, "
            f"or give {argument('columns', {'gain_db': target})} or magnitude={target}"
        )
    in_db = unit.startswith("db")
    if (wrong := numbers > 600 if in_db else (numbers < 0) | np.isinf(numbers)).any():
        place = table.place(int(np.argmax(wrong)))
        raise InputError(f"{place}: {heading!r} is out of range for a level in {unit or 'volts'}")
    if in_db:
        return from_db(numbers + (DIPOLE_DBI if unit == "dbd" else 0))
    is_power = role.quantity in _POWERS
    return np.asarray(np.sqrt(numbers) if is_power else numbers * UNIT_FACTORS.get(unit, 1.0))


def _scale(role: Heading) -> Scale:
    scales: tuple[Scale, ...] = ("realized-gain", "gain", "directivity")
    by_unit: Scale = "gain" if role.unit in ("dbi", "dbd") else "relative"
    return next((scale for scale in scales if scale == role.quantity), by_unit)
