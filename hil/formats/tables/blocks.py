"""Cut rows into blocks of numbers, each with its headings and the caption above it."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import takewhile

import numpy as np

from hil.formats.document import to_number
from hil.formats.tables.captions import find_statements
from hil.formats.tables.header import Header, find_header
from hil.formats.tables.rows import (
    Row,
    is_data,
    is_filler,
    is_margin,
    is_number,
    starts_with_number,
    trimmed,
)

_ONLY_NUMBERS = re.compile(r"[-+]?[\d.]+[,;\t |]+[-+]?\d[-+\d.,;\t |eE]*")


@dataclass(frozen=True)
class Block:
    """`caption` is all the text since the block before, the rows of the headings included."""

    caption: list[Row]
    header: Header
    rows: list[Row]

    @property
    def width(self) -> int:
        return len(self.header.headings)


def cut_blocks(rows: Sequence[Row], mapping: Mapping[str, str]) -> tuple[list[Block], list[Row]]:
    """The blocks among rows that are not blank, and the text below the last."""
    blocks: list[Block] = []
    gap: list[Row] = []
    for index, row in enumerate(rows):
        if not (row.cells[1:] and _ONLY_NUMBERS.fullmatch(row.text.strip())) and (
            is_filler(row.cells)
            or not is_data(row.cells)
            or is_margin(row, [*rows[max(index - 1, 0) : index], *rows[index + 1 : index + 2]])
            or ((gap or not blocks) and _heads_a_matrix(gap, rows[index : index + 2]))
        ):
            gap.append(row)
            continue
        last = blocks[-1] if blocks else None
        if gap or last is None:
            if block := _next_block(last, gap, row, mapping):
                blocks.append(block)
            gap = []
        elif (not last.header.score or len(last.rows) < 2) and not _fits(last, row):
            blocks.append(Block([], Header.numbered(len(trimmed(row.cells))), []))
        blocks[-1].rows.append(row)
    return blocks, _return_rows(blocks[-1], gap) if blocks else gap


def _fits(block: Block, row: Row) -> bool:
    return len(trimmed(row.cells)) <= block.width <= len(row.cells) or block.header.score > 1


def _heads_a_matrix(above: list[Row], rows: Sequence[Row]) -> bool:
    """Whether the first of two rows starts with a text or an empty corner, over a number."""
    cells = trimmed(rows[0].cells)
    if len(rows) < 2 or len(cells) < 3 or is_number(cells[0]):
        return False
    if not is_number(rows[1].cells[0]):  # the labels of groups, over a row of headings
        return not cells[0] and not is_data(rows[1].cells) and len(cells) <= len(rows[1].cells)
    if above and len(trimmed(above[-1].cells)) == len(cells):
        return False
    steps = np.diff([to_number(cell.replace(",", ".").rstrip("°")) for cell in cells[1:]])
    return bool(cells[0] or (steps > 0).all() or (steps < 0).all())


def _next_block(
    last: Block | None, gap: list[Row], first: Row, mapping: Mapping[str, str]
) -> Block | None:
    """The block that starts below `gap`; None if the last one goes on."""
    width = len(trimmed(first.cells))
    header = find_header(gap, first, mapping)
    if last is None:
        return Block(gap, header or Header.numbered(width), [])
    old, fits = last.header, _fits(last, first) and width <= last.width <= len(first.cells)
    if header and not (fits and _is_no_new_header(header, old, gap)):
        lost = list(takewhile(lambda row: _is_broken_row(last, row, strict=True), gap))
        lost = [row for row in lost if row.number not in header.lines]
        last.rows.extend(lost)
        return Block(gap[len(lost) :], header, [])
    gap = _return_rows(last, gap)
    if not fits and (not old.score or len(last.rows) < 2):
        return Block(gap, Header.numbered(width), [])
    is_caption = any(not is_filler(row.cells) or find_statements(row) for row in gap)
    return Block(gap, old, []) if is_caption else None


def _is_no_new_header(header: Header, old: Header, gap: list[Row]) -> bool:
    """A comment, a caption or a spoilt row may have as many cells as the headings."""
    row = next(row for row in gap if row.number == header.lines[0])
    if header.headings == old.headings:
        return False
    if is_filler(row.cells):
        return header.score < max(old.score, 2)
    has_numbers = any(map(is_number, row.cells))
    if has_numbers and header.score < old.score and find_statements(row, known_only=True):
        return True
    return header.score < 2 and (has_numbers or old.score > header.score)


def _is_broken_row(block: Block, row: Row, strict: bool = False) -> bool:
    if is_filler(row.cells) or find_statements(row, known_only=True):
        return False
    fits = len(trimmed(row.cells)) <= block.width <= len(row.cells)
    if strict:
        return fits and starts_with_number(row.cells) and len(trimmed(row.cells)) > 1
    return starts_with_number(row.cells) or (fits and any(map(is_number, row.cells)))


def _return_rows(block: Block, gap: list[Row]) -> list[Row]:
    """Give the block back its rows that hold few numbers, or are spoilt; the rest is text."""
    text: list[Row] = []
    for row in gap:
        (block.rows if _is_broken_row(block, row) else text).append(row)
    return text
