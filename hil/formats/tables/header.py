"""Find a block's headings among the rows above it, and join those that take several rows."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from hil.errors import InputError, gathered_warnings
from hil.formats.tables.headings import NUMBER, parse_heading
from hil.formats.tables.roles import Roles, assign_roles
from hil.formats.tables.rows import Row, coordinate_label, is_filler, is_number, is_units, trimmed

_SEARCHED_ROWS = 40
_GROUP_START = re.compile(rf"(.*\S)\s*=\s*({NUMBER})", re.IGNORECASE)


@dataclass(frozen=True)
class Header:
    """Headings, the `lines` that they come from, and how many of them are understood.

    `across` names the coordinate whose values stand in the headings. Without `lines`, the block
    has no headings of its own, and these only number its columns.
    """

    headings: list[str]
    lines: tuple[int, ...] = ()
    across: str = ""
    score: int = 0

    @classmethod
    def numbered(cls, width: int) -> "Header":
        """For columns without headings."""
        return cls([f"column {n + 1}" for n in range(width)])

    def guessed_roles(self, mapping: Mapping[str, str]) -> Roles:
        """The columns' meanings, by as much of the mapping as fits this block."""
        fitting = {k: v for k, v in mapping.items() if self._roles({k: v}) is not None}
        return self._roles(fitting) or [parse_heading(heading) for heading in self.headings]

    def _roles(self, mapping: Mapping[str, str]) -> Roles | None:
        try:
            with gathered_warnings():
                return assign_roles(self.headings, mapping, "", self.across)
        except InputError:
            return None


def count_known(roles: Roles) -> int:
    """How many columns are understood. Those headed by a mere number count as one."""
    known = [role for role in roles if role]
    return sum(not role.is_bare for role in known) + any(role.is_bare for role in known)


def find_header(above: Sequence[Row], first: Row, mapping: Mapping[str, str]) -> Header | None:
    """The headings among the rows `above` that best fit the block's `first` row."""
    width, best = len(trimmed(first.cells)), None
    rows = [row for row in above[-_SEARCHED_ROWS:] if "".join(row.cells).strip("-=_+:*| ")]
    for index, row in enumerate(rows):
        upper = rows[index - 1] if index and not is_filler(rows[index - 1].cells) else None
        for header in _readings(row, upper, rows[index + 1 : index + 2], width):
            score = count_known(header.guessed_roles(mapping))
            fits = width <= len(header.headings) <= len(first.cells)
            is_last = all(is_filler(r.cells) or r.number in header.lines for r in rows[index + 1 :])
            # Of equals, the last row above the data is the header.
            rank = (2 * score + fits, fits)
            if not fits and any(map(is_number, row.cells)):
                continue  # a caption, such as "Frequency 2.4"
            if (score > 1 or (fits and (score or is_last))) and (best is None or rank >= best[0]):
                best = rank, replace(header, score=score)
    return best[1] if best else None


def _readings(row: Row, upper: Row | None, below: Sequence[Row], width: int) -> Iterator[Header]:
    """The ways in which a row may head `width` columns, the likeliest last."""
    cells = trimmed(row.cells)
    if len(cells) < 2 or is_units(cells):
        return
    # Where spaces part the cells, they also stand within headings.
    loose = re.split(r"\s*\t\s*|\s{2,}", row.text.strip())
    header = _ungrouped(Header(cells, (row.number,)), width)
    is_grouped = len(header.headings) == width and any(re.search(r"[a-z] \d", c) for c in loose)
    if len(cells) > len(loose) == width and not is_grouped:
        header = _ungrouped(Header(loose, (row.number,)), width)
    if below and is_units(units := trimmed(below[0].cells)):
        header = _joined(header, [f"({u})" * bool(u.strip("-")) for u in units], below[0])
    yield header
    if upper:
        yield from _under(header, upper)


def _joined(header: Header, more: Sequence[str], row: Row) -> Header:
    padded = [*more, *[""] * len(header.headings)]
    headings = [f"{a} {b}".strip() for a, b in zip(header.headings, padded, strict=False)]
    return replace(header, headings=headings, lines=(*header.lines, row.number))


def _ungrouped(header: Header, width: int) -> Header:
    """Headings that are given once for a group: ``Re=0, 10, Im=0, 10`` or ``Amp 2 3 Phase 2 3``."""
    cells = header.headings
    starts = [
        n for n in range(len(cells) - 1) if not is_number(cells[n]) and is_number(cells[n + 1])
    ]
    if starts and all(_GROUP_START.fullmatch(cells[n]) for n in starts):
        parts = (_GROUP_START.fullmatch(c) if n in starts else None for n, c in enumerate(cells))
        split = [p.groups() if p else (c,) for p, c in zip(parts, cells, strict=True)]
        flat = [cell for group in split for cell in group]
        return _ungrouped(replace(header, headings=flat, across="angle"), len(cells))
    if not starts or len(cells) - len(starts) != width:
        return header
    headings, label = [], ""
    for index, cell in enumerate(cells):
        if index in starts:
            label = cell
        else:
            headings.append(f"{label} @ {cell}" if label and is_number(cell) else cell)
    return replace(header, headings=headings)


def _under(header: Header, upper: Row) -> Iterator[Header]:
    """The headings with what the row above adds: each column's angle, or each group's label."""
    cells = trimmed(upper.cells)
    label = coordinate_label(cells)
    if label is not None and cells[label + 2 :] and all(map(is_number, cells[label + 1 :])):
        if len(cells) == len(header.headings):
            numbers = [f"@ {cell}" * (n > label) for n, cell in enumerate(cells)]
            yield replace(_joined(header, numbers, upper), across=cells[label])
        return
    named = [heading for heading in header.headings if heading]
    if len(set(named)) == len(named) or len(cells) > len(header.headings):
        return
    groups, group = [], ""
    for cell, heading in zip([*cells, *[""] * len(header.headings)], header.headings, strict=False):
        group, own = cell or group, parse_heading(heading)
        group = f"@ {group}" if is_number(group) and group[-1].isdigit() else group
        groups.append("" if own and own.coordinate else group if heading else cell)
    joined = _joined(header, groups, upper)
    if len(set(header.headings)) < len(set(joined.headings)):
        yield joined
