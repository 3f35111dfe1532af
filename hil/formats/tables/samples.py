"""Readings in long form: one row for each value, with its coordinates."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hil.arrays import Complexes, Floats, Integers
from hil.errors import InputError, argument, warn
from hil.formats.tables.headings import ANGLES, DETAILS, NUMERIC_DETAILS, UNIT_FACTORS, Heading
from hil.formats.tables.table import Table
from hil.formats.tables.values import read_values
from hil.patterns import Scale
from hil.size_limits import check_values
from hil.units import HERTZ_PER_UNIT

_PLAIN_FIELD = {"ethetare", "ethetaim", "ephire", "ephiim"}
_LENGTHS = ("m", "cm", "mm", "um")


@dataclass(frozen=True)
class Samples:
    """Values (rows, components), NaN in gaps, with coordinates (rows,) in degrees and SI units.

    `place` names a row's file and line. `is_plain` marks our own pattern CSV, which has no gaps.
    `unused` lists the columns that were not understood.
    """

    origin: str
    coordinates: dict[str, NDArray[Any]]
    values: Complexes
    place: Callable[[int], str]
    components: tuple[str, ...] = ("",)
    has_phase: bool = True
    scale: Scale = "relative"
    is_plain: bool = False
    in_file_order: bool = False
    unused: tuple[str, ...] = ()
    details: dict[str, Any] = field(default_factory=dict)


def index_values(values: NDArray[Any]) -> tuple[Integers, NDArray[Any]]:
    """Each value's index among the distinct ones, which stand in order of first appearance."""
    if len(values) > 100_000:
        import pandas as pd

        changes = values[1:] != values[:-1]
        if np.count_nonzero(changes) < len(values) / 20:  # long runs need only their first values
            starts = np.append(0, np.flatnonzero(changes) + 1)
            codes, distinct = index_values(values[starts])
            return np.repeat(codes, np.diff(starts, append=len(values))), distinct
        codes, distinct = pd.factorize(values)
        return codes, np.asarray(distinct)
    distinct, first, codes = np.unique(values, return_index=True, return_inverse=True)
    order = np.argsort(first)
    return np.argsort(order).astype(np.int32)[codes], distinct[order]


def read_coordinates(table: Table) -> dict[str, NDArray[Any]]:
    """The coordinate columns by name, in degrees and SI units."""
    coordinates: dict[str, NDArray[Any]] = {}
    seen: dict[str, str] = {}
    for column, role in enumerate(table.roles):
        if role is None or role.coordinate in ("", "ignore", *DETAILS):
            continue
        name, heading = role.coordinate, table.headings[column]
        if name in seen:
            raise InputError(
                f"{table.origin}: {seen[name]!r} and {heading!r} could both be the {name}; "
                f"choose with {argument('columns', {name: 'HEADING'})}"
            )
        seen[name] = heading
        if (values := _coordinate(table, column, role)) is not None:
            coordinates[name] = values
    return coordinates


def _coordinate(table: Table, column: int, role: Heading) -> NDArray[Any] | None:
    name, heading = role.coordinate, table.headings[column]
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
    unit = role.unit or table.unit_in_cells(column)
    return to_base_unit(values.real, name, unit, f"{table.origin}: {heading!r}")


def to_base_unit(values: Floats, name: str, unit: str, what: str) -> Floats:
    """Degrees, hertz or metres. A missing unit is assumed only where no other is plausible."""
    units: tuple[str, ...] = ()
    if name == "frequency":
        units = tuple(HERTZ_PER_UNIT)
        unit = unit or ("hz" if values.max() >= 1e6 else "")
    elif name in ANGLES:
        units, turns = ("deg", "rad"), max(values.max(), -values.min()) / (np.pi / 2)
        may_be_radians = 0.9 < turns < 4.01 and np.any(
            np.abs(values * 20 - np.round(values * 20)) > 1e-6
        )
        unit = unit or ("" if may_be_radians else "deg")
    elif name in ("x", "y", "z"):
        units, unit = _LENGTHS, unit or ("" if values.any() else "m")
    if units and unit not in units:
        raise InputError(
            f"{what} needs its unit ({', '.join(units)}); add it to the name, or map it, "
            f"as in {argument('columns', {name + '_' + units[-2]: 'NAME'})}"
        )
    factor = UNIT_FACTORS[unit] if units else 1.0
    if name == "frequency" and factor != 1:
        return np.round(values * factor, 3)
    return values if factor == 1 else values * factor


def table_samples(table: Table) -> Samples:
    """A long or wide table in long form."""
    coordinates, groups = read_coordinates(table), read_values(table)
    rows = len(table.columns[0])
    check_values(table.origin, rows, len(groups))
    blocks = {at: np.stack([v.amplitudes for v in g.values()], axis=-1) for at, g in groups.items()}
    if len(blocks) > 1:
        for at in [at for at, block in blocks.items() if np.isnan(block).all()]:
            label = ", ".join(f"{name} {value:g}" for name, value in at)
            warn(f"{table.origin}: the columns of {label} are empty, and left out")
            del blocks[at]
    found = [values for at in blocks for values in groups[at].values()]
    layouts = {(tuple(groups[at]), tuple(name for name, _ in at)) for at in blocks}
    if len(layouts) != 1 or len({values.scale for values in found}) != 1:
        raise InputError(
            f"{table.origin}: its value columns differ in kind or polarisation; "
            f"pass over some with {argument('columns', {'ignore': 'HEADING,HEADING'})}"
        )
    ((components, fixed),) = layouts
    if clash := set(fixed) & set(coordinates):
        raise InputError(f"{table.origin}: gives the {min(clash)} both in headings and in a column")
    values = (
        np.concatenate(list(blocks.values())) if len(blocks) > 1 else next(iter(blocks.values()))
    )
    is_plain = {re.sub(r"[\W_]", "", heading.lower()) for heading in table.headings} >= _PLAIN_FIELD
    details = _details(table, is_plain)
    if len(blocks) > 1:
        coordinates = {name: np.tile(column, len(blocks)) for name, column in coordinates.items()}
    for index, name in enumerate(fixed):
        coordinates[name] = np.repeat([at[index][1] for at in blocks], rows)
    if fixed == ("port",) and len(blocks) > 1:
        by_port = values.reshape(len(blocks), rows, -1)
        by_port[:, np.isnan(by_port).any(axis=(0, 2))] = np.nan  # a row is one reading of all ports
        if _reference_moves(by_port[..., 0]):
            details.setdefault("phase", "per-direction")
    return Samples(
        table.origin,
        coordinates,
        values,
        lambda row: table.place(row % rows),
        components,
        any(values.has_phase for values in found),
        "realized-gain" if is_plain else found[0].scale,
        is_plain,
        in_file_order=len(blocks) == 1,
        unused=tuple(h for h, role in zip(table.headings, table.roles, strict=True) if not role),
        details=details,
    )


def _reference_moves(values: Complexes) -> bool:
    """Whether many rows have one port at a phase of exactly zero: the others refer to it."""
    zero_phase = (values.imag == 0) & (values.real > 0)
    return len(values) > 2 and bool(np.mean(zero_phase.sum(axis=0) == 1) > 0.3)


def _details(table: Table, is_plain: bool) -> dict[str, Any]:
    """What the optional constant columns of our own CSV say."""
    details: dict[str, Any] = {}
    for column, role in enumerate(table.roles):
        # In another lab's table a distance or a radius may mean anything.
        if role and role.coordinate in DETAILS and (is_plain or role.coordinate[-2:] != "_m"):
            texts = np.char.lower(index_values(table.texts(column))[1])
            text = str(texts[0])
            if len(texts) > 1:
                row = int(np.argmax(table.texts(column) != table.texts(column)[0]))
                raise InputError(f"{table.place(row)}: {role.coordinate} must be one for all rows")
            if role.coordinate == "ground_plane":
                details["ground_plane"] = text in ("true", "1", "1.0", "yes")
            elif role.coordinate in NUMERIC_DETAILS:
                details[role.coordinate] = float(table.numbers(column)[0].real)
            else:
                details[role.coordinate.removesuffix("_reference")] = text
    return details
