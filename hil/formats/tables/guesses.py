"""Likely roles for a table's unknown columns, by their units and numbers. Only for advice."""

import re
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hil.errors import InputError
from hil.formats.tables.coordinates import unit_columns
from hil.formats.tables.headings import ANGLES, FREE, POLAR_ANGLES, parse_heading, unit_in_brackets
from hil.formats.tables.table import Table
from hil.units import HERTZ_PER_UNIT

_LEVEL_WORDS = re.compile("amp|mag|lev|gain|pow|s21", re.IGNORECASE)


def guess_columns(table: Table) -> dict[str, str]:
    """A mapping for the coordinates and the value that are missing; else for what is left over."""
    known = [role for role in table.roles if role]
    names = {role.coordinate for role in known} | {name for role in known for name, _ in role.at}
    unknown = [
        column
        for column, role in enumerate(table.roles)
        if role is None and table.texts(column)[0] and not parse_heading(table.headings[column])
    ]
    units = {n: unit_in_brackets(table.headings[n]) for n in unknown}
    units |= dict(unit_columns(table).values())
    numbers = {n: values for n in unknown if (values := _numbers(table, n)) is not None}
    guess: dict[str, int] = {}
    for column, values in numbers.items():
        is_frequency = units[column] in HERTZ_PER_UNIT or values.real.min() > 360
        if is_frequency and "frequency" not in names:
            guess.setdefault("frequency", column)
    angles = [n for n, v in numbers.items() if n not in guess.values() and _is_angle(v, units[n])]
    sides = {name in POLAR_ANGLES for name in names if name in ANGLES}
    missing = [name for name, side in (("phi", False), ("theta", True)) if side not in sides]
    guess |= dict(zip(missing, sorted(angles, key=lambda n: -np.ptp(numbers[n])), strict=False))
    rest = [n for n, v in numbers.items() if n not in guess.values() and not _counts(v)]
    rest.sort(
        key=lambda n: (
            not (units[n][:2] == "db" or _LEVEL_WORDS.search(table.headings[n])),
            not np.ptp(numbers[n].real),
        )
    )
    has_angle = bool(sides or guess.keys() & {"phi", "theta"})
    is_sweep = "frequency" in {*names, *guess} and not has_angle
    if rest and all(role.coordinate for role in known):
        name = _value_role(numbers[rest[0]], units[rest[0]])
        guess[f"s21_{name}" if is_sweep else name] = rest[0]
    if not has_angle and (FREE in names or len(table.columns) == 1):
        swept = {"phi": "*" if FREE in names else "0:360"}
        return swept | {role: str(column + 1) for role, column in guess.items()}
    if not guess:
        rows = len(table.columns[0])
        labels = [n for n in unknown if 1 < len(np.unique(table.texts(n))) <= rows / 2]
        ignored = {"ignore": ",".join(str(n + 1) for n in unknown)} if unknown else {}
        return {"port": str(labels[0] + 1)} if labels else ignored
    return {role: str(column + 1) for role, column in guess.items()}


def _numbers(table: Table, column: int) -> NDArray[Any] | None:
    with suppress(InputError):
        values = table.numbers(column)
        return values if np.isfinite(values).all() else None
    return None


def _is_angle(values: NDArray[Any], unit: str) -> bool:
    """Equal steps within a turn, or values that keep rising."""
    if np.iscomplexobj(values) or unit not in ("", "deg", "rad") or np.abs(values).max() > 361:
        return False
    steps = np.diff(np.unique(values))
    if not len(steps) or (not unit and (_counts(values) or values.max() < 0)):
        return False
    is_stepped = np.mean(np.isclose(steps, np.median(steps), rtol=0.05)) > 0.8
    is_turning = np.ptp(values) > 20 and np.mean(np.diff(values) >= 0) > 0.85
    return bool(is_stepped or is_turning)


def _counts(values: NDArray[Any]) -> bool:
    """Whether a column only numbers a few rows or ports."""
    distinct = np.unique(values)
    return 1 < len(distinct) < 90 and distinct[0] in (0, 1) and bool((np.diff(distinct) == 1).all())


def _value_role(values: NDArray[Any], unit: str) -> str:
    if np.iscomplexobj(values):
        return "complex"
    return "level_db" if not unit and values.min() < 0 else "level"
