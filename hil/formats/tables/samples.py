"""Readings in long form: one row for each value, with its coordinates."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hil.arrays import Complexes, Floats, Integers
from hil.errors import InputError, argument, warn
from hil.formats.options import ReadOptions
from hil.formats.tables.coordinates import read_coordinates, with_unit_columns
from hil.formats.tables.headings import (
    ANGLES,
    DETAILS,
    FREE,
    NUMERIC_DETAILS,
    POLAR_ANGLES,
    list_headings,
)
from hil.formats.tables.table import Table
from hil.formats.tables.values import At, Values, read_total_gain, read_values
from hil.formats.unclear import UnclearError
from hil.patterns import Scale
from hil.size_limits import check_values

_PLAIN_FIELD = {"ethetare", "ethetaim", "ephire", "ephiim"}


@dataclass(frozen=True)
class Samples:
    """Values (rows, components), NaN in gaps, with coordinates (rows,) in degrees and SI units.

    `place` names a row's file and line. `is_plain` marks our own pattern CSV, which has no gaps.
    `unused` has the headings that gave nothing, each with whether it is unknown. `blocks` counts
    the tables or files that are stacked here. `is_gain` holds for a normalised gain too.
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
    unused: dict[str, bool] = field(default_factory=dict)
    details: dict[str, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    blocks: int = 1
    is_gain: bool = False

    @property
    def all_notes(self) -> tuple[str, ...]:
        """The notes, and one that names the columns which are not used."""
        names = list(dict.fromkeys(heading.partition(" @ ")[0] for heading in self.unused))
        return (*self.notes, *[f"Not used: {list_headings(names)}."] * bool(names))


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


def table_samples(table: Table, options: ReadOptions) -> Samples:
    """A long or wide table in long form."""
    table, notes = with_unit_columns(table), list(table.notes)
    coordinates, groups = read_coordinates(table, notes), read_values(table, options)
    rows = len(table.columns[0])
    check_values(table.origin, rows, len(groups))
    used = {column for group in groups.values() for v in group.values() for column in v.columns}
    blocks = {at: np.stack([v.amplitudes for v in g.values()], axis=-1) for at, g in groups.items()}
    if len(blocks) > 1:
        for at in [at for at, block in blocks.items() if np.isnan(block).all()]:
            label = ", ".join(f"{name} {value:g}" for name, value in at)
            warn(f"{table.origin}: the columns of {label} are empty, and left out")
            del blocks[at]
    found = [values for at in blocks for values in groups[at].values()]
    components, fixed = _common_layout(table, {at: groups[at] for at in blocks}, coordinates)
    values = (
        np.concatenate(list(blocks.values())) if len(blocks) > 1 else next(iter(blocks.values()))
    )
    is_plain = {re.sub(r"[\W_]", "", heading.lower()) for heading in table.headings} >= _PLAIN_FIELD
    details, scale = _details(table, is_plain), found[0].scale
    if len(blocks) > 1:
        coordinates = {name: np.tile(column, len(blocks)) for name, column in coordinates.items()}
    for index, name in enumerate(fixed):
        coordinates[name] = np.repeat([at[index][1] for at in blocks], rows)
    if fixed == ("port",) and len(blocks) > 1:
        by_port = values.reshape(len(blocks), rows, -1)
        by_port[:, np.isnan(by_port).any(axis=(0, 2))] = np.nan  # a row is one reading of all ports
        if _reference_moves(by_port[..., 0]):
            details.setdefault("phase", "per-direction")
    is_free = scale == "relative" and not (fixed or options.scale or options.drive_power_w)
    if is_free and len(components) == 2 and (gain := read_total_gain(table, used)):
        if _scale_to_gain(values, gain, coordinates.get("frequency")):
            scale, used = gain.scale, {*used, *gain.columns}
            notes.append(f"The field is scaled to {table.headings[gain.columns[0]]!r}.")
    elif scale == "gain" and _peaks_at_zero(table, found, values):
        scale = "relative"
        notes.append(
            "Its largest level is exactly 0 dB, so it is taken as normalised; "
            f"{argument('scale', 'gain')} says otherwise."
        )
    is_own = is_plain and not any(role and role.relative for role in table.roles)
    return Samples(
        table.origin,
        coordinates,
        values,
        lambda row: table.place(row % rows),
        components,
        any(values.has_phase for values in found),
        "realized-gain" if is_own and scale == "relative" else scale,
        is_plain,
        in_file_order=len(blocks) == 1,
        unused=_unused(table, used, details),
        details=details,
        notes=tuple(notes),
        is_gain=any(
            r and r.quantity.endswith(("gain", "directivity"))
            for r in map(table.roles.__getitem__, used)
        ),
    )


def _common_layout(
    table: Table, groups: dict[At, dict[str, Values]], coordinates: Collection[str]
) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The components that all value columns share, and the coordinates in their headings."""
    kinds: dict[object, list[int]] = {}
    for at, group in groups.items():
        kind = (
            tuple(group),
            tuple(name for name, _ in at),
            {v.scale for v in group.values()}.pop(),
        )
        kinds.setdefault(kind, []).extend(n + 1 for v in group.values() for n in v.columns)
    scales = {values.scale for group in groups.values() for values in group.values()}
    if len(kinds) != 1 or len(scales) != 1:
        odd = ",".join(str(n) for some in sorted(kinds.values(), key=len)[:-1] for n in some)
        raise UnclearError(
            f"{table.origin}: its value columns differ in kind or polarisation; "
            f"pass over some with {argument('columns', {'ignore': 'HEADING,HEADING'})}",
            **({"columns": {"ignore": odd}} if odd else {}),
        )
    at, group = next(iter(groups.items()))
    fixed = tuple(name for name, _ in at)
    if clash := set(fixed) & set(coordinates):
        raise InputError(f"{table.origin}: gives the {min(clash)} both in headings and in a column")
    if FREE in fixed and len(groups) > 1:
        numbers = np.array([dict(at)[FREE] for at in groups])
        name = "frequency_mhz" if numbers.max() > 360 else "frequency_ghz"
        if (
            np.ptp(numbers) >= 30
            and numbers.max() <= 360
            and len(set(coordinates) & set(ANGLES)) < 2
        ):
            name = (
                "phi"
                if set(coordinates) & set(POLAR_ANGLES) or not set(coordinates) & set(ANGLES)
                else "theta"
            )
        raise UnclearError(
            f"{table.origin}: nothing says what the numbers {numbers[0]:g} to {numbers[-1]:g} in "
            f"its headings are; name them, as in {argument('columns', {name: '*'})}",
            columns={name: "*"},
        )
    return tuple(group), fixed


def _scale_to_gain(values: Complexes, gain: Values, hertz: Floats | None) -> bool:
    """Scale the components, in place, if one factor a frequency makes their total the `gain`."""
    codes = np.zeros(len(values), int) if hertz is None else index_values(hertz)[0]
    total, stated = np.linalg.norm(values, axis=1), np.abs(gain.amplitudes)
    if not np.isfinite(total + stated).all() or not (power := np.bincount(codes, total**2)).all():
        return False
    factors = np.sqrt(np.bincount(codes, stated**2) / power)[codes]
    if np.abs(total * factors - stated).max() > 0.02 * stated.max():
        return False
    values *= factors[:, None]
    return True


def _peaks_at_zero(table: Table, found: list[Values], values: Complexes) -> bool:
    """Whether a gain in plain dB is normalised, as hardly any true gain peaks at 0.000 dBi."""
    role = table.roles[found[0].columns[0]]
    if role is None or role.unit != "db" or role.mapped or len(values) < 12:
        return False
    peaks = np.nanmax(np.abs(values)), np.nanmax(np.linalg.norm(values, axis=1))
    return any(abs(peak - 1) < 1e-4 for peak in peaks)


def _unused(table: Table, used: Collection[int], details: Collection[str]) -> dict[str, bool]:
    """Each heading that gave nothing, and whether it is unknown."""
    return {
        heading or f"column {column + 1}": role is None
        for column, (heading, role) in enumerate(zip(table.headings, table.roles, strict=True))
        if column not in used and (heading or str(table.columns[column][0]).strip())
        if not (role and role.coordinate)
        or (role.coordinate[-2:] == "_m" and role.coordinate not in details)
    }


def stack(parts: Sequence[Samples], origin: str) -> Samples:
    """The samples of several blocks or files as one."""
    if len(parts) == 1:
        return replace(parts[0], origin=origin)
    if len({part.components for part in parts}) > 1:
        parts = [_with_polarization_as_coordinate(part) for part in parts]
    first = parts[0]
    for part in parts:
        if lacking := first.coordinates.keys() ^ part.coordinates.keys():
            raise UnclearError(
                f"{part.place(0)}: only one of this table and that at {first.place(0)} gives the "
                f"{min(lacking)}",
                block=1,
            )
        if (part.scale, part.components) != (first.scale, first.components):
            raise UnclearError(
                f"{part.place(0)}: holds another scale or polarisation than {first.place(0)}",
                block=1,
            )
    starts = np.cumsum([0, *(len(part.values) for part in parts)])
    check_values(origin, int(starts[-1]))

    def place(row: int) -> str:
        index = int(np.searchsorted(starts, row, "right")) - 1
        return parts[index].place(row - int(starts[index]))

    return replace(
        first,
        origin=origin,
        coordinates={
            n: np.concatenate([p.coordinates[n] for p in parts]) for n in first.coordinates
        },
        values=np.concatenate([part.values for part in parts]),
        place=place,
        has_phase=any(part.has_phase for part in parts),
        in_file_order=False,
        unused={heading: unknown for part in parts for heading, unknown in part.unused.items()},
        notes=tuple(dict.fromkeys(note for part in parts for note in part.notes)),
        blocks=len(parts),
    )


def _with_polarization_as_coordinate(samples: Samples) -> Samples:
    if len(samples.components) > 1 or "polarization" in samples.coordinates:
        return samples
    labels = np.full(len(samples.values), samples.components[0] or "unnamed")
    coordinates = samples.coordinates | {"polarization": labels}
    return replace(samples, coordinates=coordinates, components=("",))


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
