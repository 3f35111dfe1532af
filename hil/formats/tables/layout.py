"""Which of a file's blocks hold its data, and the tables that they make."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from hil.errors import InputError, argument, warn
from hil.formats.options import ReadOptions
from hil.formats.tables.blocks import Block, cut_blocks
from hil.formats.tables.captions import PLANE, Context, Statement
from hil.formats.tables.header import Header, count_known
from hil.formats.tables.headings import ANGLES, POLAR_ANGLES
from hil.formats.tables.roles import Roles, assign_roles, without_unit
from hil.formats.tables.rows import Row, is_filler, is_number, trimmed, upright
from hil.formats.tables.stated import SPAN, side_by_side, with_constants, with_context
from hil.formats.tables.table import Table, find_decimal_mark
from hil.size_limits import MAX_COLUMNS, check_values

# Fewer rows than this are a caption that happens to hold numbers.
_FEWEST_ROWS = 3


@dataclass(frozen=True)
class Part:
    """A block, what the captions down to it state, and a guess at its columns' roles."""

    block: Block
    context: Context
    roles: Roles

    @property
    def coordinates(self) -> frozenset[str]:
        known = [role for role in self.roles if role and role.coordinate != "ignore"]
        names = {role.coordinate for role in known} | {n for role in known for n, _ in role.at}
        return frozenset(names - {""})

    @property
    def family(self) -> tuple[bool, bool, frozenset[str], int]:
        """Blocks of one family hold the same kind of thing."""
        has_values = any(role and not role.coordinate for role in self.roles)
        is_known = bool(self.block.header.lines) and bool(self.coordinates)
        width = 0 if is_known and has_values else self.block.width
        has_angles = bool(self.coordinates & set(ANGLES))
        return has_values and has_angles, has_values and is_known, self.coordinates, width


@dataclass(frozen=True)
class Layout:
    """The `parts` that hold the data, among `every` one. `place` names a line of the file."""

    origin: str
    parts: list[Part]
    every: list[Part]
    footer: list[Row]
    delimiter: str
    place: Callable[[int], str]

    @property
    def score(self) -> int:
        """How many of the columns are understood."""
        return count_known(self.parts[0].roles)

    def roles(self, options: ReadOptions) -> Roles:
        """The first block's roles, with its captions'. A mapping that does not fit is refused."""
        part = self.parts[0]
        stated = self._stated(part, 1, set(), options.columns)
        headings = [*self._fitting_header(part).headings, *(one.heading for one in stated)]
        return assign_roles(headings, options.columns, self.origin, part.block.header.across)

    def tables(self, options: ReadOptions, columns: Sequence[Any] | None = None) -> list[Table]:
        """One for each block, or for blocks that differ only in what their values are.

        `columns` are those of the only block, if a faster parser has read them.
        """
        varying = {
            key
            for key in self.parts[-1].context.statements
            if len({(s := p.context.statements.get(key)) and s.value for p in self.parts}) > 1
        }
        tables = [
            self._table(
                part, self._stated(part, number, varying, options.columns), options, columns
            )
            for number, part in enumerate(self.parts, 1)
        ]
        if len({part.context.section for part in self.parts}) > 1:
            tables = side_by_side(tables)
        notes = self._passed_over(options)
        return [replace(tables[0], notes=(*tables[0].notes, *notes)), *tables[1:]]

    def _stated(
        self, part: Part, number: int, varying: set[str], mapping: Mapping[str, str]
    ) -> list[Statement]:
        """The statements that add a coordinate, and those that the user has given a role."""
        own = {name for h in part.block.header.headings for name in (h.lower(), without_unit(h))}
        named = {name.strip().lower() for target in mapping.values() for name in target.split(",")}
        sides = {name in POLAR_ANGLES for name in part.coordinates if name in ANGLES}
        stated = [Statement(span, span, 0) for span in mapping.values() if SPAN.fullmatch(span)]
        for one in (*part.context.statements.values(), Statement("block", str(number), 0)):
            name = one.role.coordinate if one.role else ""
            if one.heading == PLANE and len(sides) != 1:
                continue  # a scan over x and z is no cut
            if ({one.heading.lower(), without_unit(one.heading)} & named) - own:
                stated.append(one)
            elif not (one.is_plausible or name in varying or name in part.context.units):
                continue
            elif name in ANGLES and "angle" not in (name, *part.coordinates):
                stated += [one] * ((name in POLAR_ANGLES) not in sides)
            elif name and name not in part.coordinates:
                # Over a whole file, "Polarisation: linear" and "Antenna: 3" only describe it.
                is_label = name in ("polarization", "port") or (name == "angle" and bool(sides))
                stated += [one] * (name in varying or not is_label)
        return stated

    def _table(
        self,
        part: Part,
        stated: list[Statement],
        options: ReadOptions,
        columns: Sequence[Any] | None,
    ) -> Table:
        rows = self._rows_with_a_place(part)
        header = self._fitting_header(part)
        width = len(header.headings)
        check_values(self.origin, len(rows), width)
        if width > MAX_COLUMNS:
            raise InputError(f"{self.origin}: has more columns than the limit of {MAX_COLUMNS:,}")
        if columns is None:
            columns = list(zip(*(self._cells(row, width, part) for row in rows), strict=True))
        texts = [[c for c in row.values or row.cells if isinstance(c, str)] for row in rows[:400]]
        headings = [*header.headings, *(statement.heading for statement in stated)]
        table = Table(
            self.origin,
            headings,
            assign_roles(headings, options.columns, self.origin, header.across),
            columns,
            lambda row: self.place(rows[row].number),
            find_decimal_mark([*texts, [s.value for s in stated]], self.delimiter),
        )
        is_one = len({part.context.section for part in self.parts}) == 1
        return with_context(with_constants(table, stated), part.context, is_one, options)

    def _rows_with_a_place(self, part: Part) -> list[Row]:
        """Without the last rows, if one column runs on below the end of the first."""
        rows = part.block.rows
        count = next((n for n, row in enumerate(rows) if not row.cells[0].strip()), 0)
        if count <= len(rows) / 2 or any(row.cells[0].strip() for row in rows[count:]):
            return rows
        warn(f"{self.place(rows[count].number)}: the first column ends here, and so does the table")
        return rows[:count]

    def _fitting_header(self, part: Part) -> Header:
        """The block's headings, unless no row fits them: then its columns are only numbered."""
        header, rows = part.block.header, part.block.rows[:50]
        widths = {len(trimmed(row.cells)) for row in rows}
        if len(widths) > 1 or len(rows) < 2 or any(self._fit(row, part) for row in rows):
            return header
        if self.delimiter == "," and min(widths) > part.block.width:
            return header  # decimal commas, more likely
        return Header.numbered(min(widths))

    def _fit(self, row: Row, part: Part) -> bool:
        """Whether a row has a cell for each heading, but for remarks at its end."""
        count, width = len(row.cells), part.block.width
        if count >= width:
            beyond = "".join(row.cells[width:]).strip()
            return not beyond or (self.delimiter != " " and not re.search(r"\d", beyond))
        if self.delimiter == " " or any(part.roles[count:]):
            return False
        rest = (cell for other in part.block.rows[:50] for cell in other.cells[count:width])
        return not any(map(is_number, rest))

    def _cells(self, row: Row, width: int, part: Part) -> Sequence[Any]:
        cells = row.values or row.cells
        if len(cells) == width:
            return cells
        if row.values or self._fit(row, part) or len(trimmed(row.cells)) == width:
            return [*cells[:width], *[""] * (width - len(cells))]
        cause = "the file is cut short or damaged"
        if len(cells) > width and self.delimiter == ",":
            cause = "a decimal comma needs semicolons between the cells"
        raise InputError(
            f"{self.place(row.number)}: {len(cells)} cells under {width} headings; {cause}"
        )

    def _passed_over(self, options: ReadOptions) -> list[str]:
        """Name the blocks and lines that are not read: loudly, if they may belong to the data."""
        notes, first = [], self.parts[0].block
        chosen = {id(part) for part in self.parts}
        for part in self.every if options.block is None else ():
            rows, is_inside = part.block.rows, part.block.rows[0].number > first.rows[0].number
            if id(part) in chosen:
                continue
            if is_inside and not part.block.caption:
                self._cells(rows[0], first.width, self.parts[0])
            if len(rows) < _FEWEST_ROWS and not is_inside:
                continue
            text = "another kind of table starts here, and is not read"
            if any(part is other for other in _tables_among(self.every)):
                number = 1 + [id(other) for other in _tables_among(self.every)].index(id(part))
                text += f"; {argument('block', number)} reads it alone"
            is_alike = len(trimmed(rows[0].cells)) == first.width and is_number(rows[0].cells[0])
            if (part.family[0] and len(rows) > 1) or is_alike:
                warn(f"{self.place(rows[0].number)}: {text}")
            else:
                notes.append(f"Line {rows[0].number}: {text}.")
        return notes + [
            f"Line {row.number} is not read: {row.text.strip()[:60]!r}."
            for row in [row for row in self.footer if not is_filler(row.cells)][:1]
        ]


def _tables_among(parts: list[Part]) -> list[Part]:
    return [part for part in parts if len(part.block.rows) >= _FEWEST_ROWS or part.family[1]]


def find_layout(
    rows: list[Row], options: ReadOptions, origin: str, delimiter: str, place: Callable[[int], str]
) -> Layout | None:
    """The largest family of blocks among those that are best understood; None without numbers."""
    blocks, footer = cut_blocks(upright(rows), options.columns)
    parts: list[Part] = []
    carried: list[Row] = []
    context = Context()
    for block in blocks:
        is_same = parts and parts[-1].block.header.headings == block.header.headings
        roles = parts[-1].roles if is_same else block.header.guessed_roles(options.columns)
        context = context.after([*carried, *block.caption], block.header.lines)
        parts.append(Part(block, context, roles))
        carried = block.rows if len(block.rows) < _FEWEST_ROWS and not parts[-1].family[0] else []
    if not parts:
        return None
    sizes: dict[Any, int] = {}
    for part in parts:
        sizes[part.family] = sizes.get(part.family, 0) + len(part.block.rows) * part.block.width
    best = max(sizes, key=lambda family: (family[0] and sizes[family] > 4, sizes[family]))
    chosen = [part for part in parts if part.family == best]
    if any((role := part.context.described) and role.component for part in chosen):
        # Beside "Theta" and "Phi", a section such as "Axial ratio" holds no field.
        chosen = [part for part in chosen if part.context.described]
    if options.block is not None:
        if options.block > len(tables := _tables_among(parts)):
            raise InputError(f"{origin}: has {len(tables)} blocks; check {argument('block')}")
        chosen = [tables[options.block - 1]]
    return Layout(origin, chosen, parts, footer, delimiter, place)
