"""What each of a table's columns is, from all its headings and the user's mapping."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from hil.errors import InputError, argument, warn
from hil.formats.tables.headings import (
    ANGLES,
    FREE,
    NUMBER,
    POLAR_ANGLES,
    Heading,
    is_rescaled,
    list_headings,
    parse_heading,
    split_corner,
    unit_in_brackets,
)
from hil.formats.tables.units import to_base_unit

Roles = list[Heading | None]
IGNORED = Heading(coordinate="ignore")
# Beside Eth it is the other component, and beside Emag the phase.
_SHORT_PHI = re.compile(r"(?<![a-z])([eg]_?)ph(?![a-z])", re.IGNORECASE)
_BARE_NUMBER = re.compile(rf"\s*({NUMBER})\s*(°|deg)?\s*")


def assign_roles(
    headings: Sequence[str], mapping: Mapping[str, str], origin: str, across: str = ""
) -> Roles:
    """Each column's meaning, with the user's `mapping` of role → heading laid over the guesses.

    `across` names the coordinate whose values stand in the headings, as ``Theta (deg)``.
    """
    guessed, corner = _guess(headings)
    roles, free = list(guessed), parse_heading(across or corner)
    for name, target in mapping.items():
        role = parse_heading(name)
        if name == "ignore":
            for item in target.split(","):
                roles[find_column(headings, item, origin)] = IGNORED
        elif role is None:
            raise InputError(
                f"{argument('columns', {name: target})}: {name!r} is not a role; use one like "
                "theta, phi, frequency_ghz, port, rx, tx, gain_db, e_theta_re, phase_deg or ignore"
            )
        elif target != "*":
            roles = _mapped(roles, role, headings, find_column(headings, target, origin))
        elif role.coordinate:
            free = role
    return _name_free_coordinate(
        spread_roles(_keep_coordinates(roles, guessed), mapping), free, origin
    )


def spread_roles(roles: Sequence[Heading | None], mapping: Mapping[str, str]) -> Roles:
    """The roles with what `mapping` says of the values that it names by ``*``."""
    spread = list(roles)
    for name, target in mapping.items():
        if target == "*" and (role := parse_heading(name)) and not role.coordinate:
            spread = _spread(spread, role)
    return spread


def _guess(headings: Sequence[str]) -> tuple[Roles, str]:
    """The roles that the headings alone suggest, and what a matrix's corner calls its columns."""
    if any((role := parse_heading(text)) and role.component == "theta" for text in headings):
        headings = [_SHORT_PHI.sub(r"\1phi", text) for text in headings]
    roles, across = _with_numbers_as_angles(headings), ""
    numbers = [_BARE_NUMBER.fullmatch(text.lower().replace("−", "-")) for text in headings]
    first_label = next((n for n, number in enumerate(numbers) if not number), len(numbers))
    for index, (text, number) in enumerate(zip(headings, numbers, strict=True)):
        if corner := split_corner(text):
            roles[index], across = parse_heading(corner[0]), corner[1]
        elif number and index > first_label:  # one to the left of all labels counts rows
            name = "angle" if number[2] else FREE
            roles[index] = Heading(at=((name, float(number[1].replace(",", "."))),))
    return roles, across


def _with_numbers_as_angles(headings: Sequence[str]) -> Roles:
    """In ``gain_phi90`` the number is an angle, and in ``E_phi2`` a port: all columns decide."""
    roles = [parse_heading(heading) for heading in headings]
    others = {
        index: other
        for index, heading in enumerate(headings)
        if (other := parse_heading(heading, numbers_are_ports=False)) and other != roles[index]
    }
    found = [(n, v) for other in others.values() for n, v in other.at if n in (FREE, *ANGLES)]
    names, values = {name for name, _ in found}, {value for _, value in found}
    sides = {r.coordinate in POLAR_ANGLES for r in roles if r and r.coordinate in ANGLES}
    if len(names) != 1 or (names - {FREE, "angle"} and bool(names & set(POLAR_ANGLES)) in sides):
        return roles
    is_round = all(value % 5 == 0 for value in values) and (len(values) > 1 or FREE not in names)
    is_wide = len(values) > 1 and max(values) >= max(30, 2 * len(values)) and FREE not in names
    if is_round or is_wide or any(value < 0 or value % 1 for value in values):
        return [others.get(index, role) for index, role in enumerate(roles)]
    return roles


def _mapped(roles: Roles, role: Heading, headings: Sequence[str], index: int) -> Roles:
    stated = unit_in_brackets(headings[index])
    if stated and role.unit and stated[:2] != role.unit[:2]:
        warn(f"{headings[index]!r} is read in {role.unit}, as it is mapped, and not in {stated}")
    if not role.coordinate and is_rescaled(headings[index]):
        warn(
            f"{headings[index]!r} is read as it stands, though its name suggests a factor or the "
            "opposite sign; a loss that is written as positive turns the pattern inside out"
        )
    if role.coordinate:
        roles = [None if r and r.coordinate == role.coordinate else r for r in roles]
    old = parse_heading(headings[index])
    relative = bool(old and old.relative and role.unit not in ("dbi", "dbd"))
    roles[index] = replace(role, unit=role.unit or stated, mapped=True, relative=relative)
    return roles


def _keep_coordinates(roles: Roles, guessed: Roles) -> Roles:
    """Mapped values stay where their headings put them, if those agree: beside their phase."""
    mapped = [n for n, r in enumerate(roles) if r and r.mapped and not (r.coordinate or r.at)]
    places = {old.at if (old := guessed[n]) else () for n in mapped}
    if len(places) != 1:
        return roles
    (at,) = places
    return [replace(r, at=at) if r and n in mapped else r for n, r in enumerate(roles)]


def _spread(roles: Roles, role: Heading) -> Roles:
    """``*`` stands for the columns of `role`'s kind that lack a unit, or else that are bare."""

    def lacks_unit(old: Heading | None) -> bool:
        if old is None or old.coordinate or old.unit or old.is_bare or old.part in ("re", "im"):
            return False
        return (old.part == "phase") == (role.part == "phase")

    if not any(map(lacks_unit, roles)):
        return [replace(role, at=r.at, mapped=True) if r and r.is_bare else r for r in roles]
    told = {name: value for name, value in vars(role).items() if value and name != "at"}
    return [replace(r, **told, mapped=True) if r and lacks_unit(r) else r for r in roles]


def _name_free_coordinate(roles: Roles, free: Heading | None, origin: str) -> Roles:
    """Say what the numbers in the headings are. A mere angle is the one that no column gives."""
    numbers = [(n, v) for role in roles if role for n, v in role.at if n in (FREE, "angle")]
    if numbers and not free and min(value for _, value in numbers) >= 1e6:
        free = Heading(coordinate="frequency")
    if not numbers or not (free or numbers[0][0] == "angle"):
        return roles
    name, unit = (free.coordinate, free.unit) if free else ("angle", "")
    sides = {r.coordinate in POLAR_ANGLES for r in roles if r and r.coordinate in ANGLES}
    if name == "angle" and sides:
        name = "frequency" if len(sides) > 1 and free else "phi" if True in sides else "theta"
    given = [value for _, value in numbers]
    unit = unit or ("deg" if numbers[0][0] == "angle" and name in ANGLES else "")
    converted = to_base_unit(np.array(given), name, unit, origin, "*")
    known = dict(zip(given, converted.tolist(), strict=True))

    def named(role: Heading) -> Heading:
        at = [(name, known[v]) if n in (FREE, "angle") else (n, v) for n, v in role.at]
        return replace(role, at=tuple(sorted(at)))

    return [role and named(role) for role in roles]


def without_unit(heading: str) -> str:
    """``phi`` for ``Phi (deg)``."""
    return re.split(r"[(\[]", heading)[0].strip().lower()


def find_column(headings: Sequence[str], target: str, origin: str) -> int:
    """The column that `target` names by its number, its heading or its role."""
    wanted = target.strip().lower()
    if wanted.isdecimal() and 1 <= int(wanted) <= len(headings):
        return int(wanted) - 1
    for names in (
        [heading.strip().lower() for heading in headings],
        [without_unit(heading) for heading in headings],
        [role.coordinate if (role := parse_heading(heading)) else "" for heading in headings],
    ):
        if names.count(wanted) == 1:
            return names.index(wanted)
    raise InputError(f"{origin}: has no one column {target!r}; it has {list_headings(headings)}")
