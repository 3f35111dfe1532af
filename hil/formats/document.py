"""A text file of numbers, whose errors name the line."""

import csv
import io
import math
import os
import re
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import groupby, pairwise
from pathlib import Path
from typing import NamedTuple, Self, TypeVar

import numpy as np

from hil.arrays import Floats
from hil.errors import InputError, warn
from hil.formats.packed import read_unpacked
from hil.size_limits import check_values
from hil.text_files import to_utf8

# Below this, importing pandas takes longer than parsing in Python.
LARGE_BYTES = 1_000_000
BATCH_BYTES = 4_000_000

_FORTRAN_EXPONENT = re.compile(r"(?<=[\d.])(?:[dD]|(?=[-+]\d{3}$))")
_LAST_NUMBER = re.compile(rb"[-+]?\d+(?:[.,](\d*))?([eE][-+]?\d*)?$")
_BLOCK_MARK = 1e300
PartT = TypeVar("PartT")
ResultT = TypeVar("ResultT")


class Line(NamedTuple):
    """A line's text, and the offsets of its start and of the next line."""

    start: int
    end: int
    text: str


class Block(NamedTuple):
    """The offsets between which rows stand, and how many a header announced."""

    start: int
    end: int
    rows: int | None = None


def in_threads(parse: Callable[[PartT], ResultT], parts: Sequence[PartT]) -> list[ResultT]:
    """Parse the parts of a file side by side: pandas' parser lets go of the interpreter lock."""
    with ThreadPoolExecutor(min(4, os.cpu_count() or 1)) as pool:
        return list(pool.map(parse, parts))


def split_numbers(text: str) -> list[str]:
    """The words of a line of numbers, whether commas separate them or mark decimals."""
    text = text.replace(";", " ").replace("−", "-")
    if "," in text:
        words = text.split()
        decimal = "." not in text and len(words) > 1 and not any(w[-1] == "," for w in words)
        text = text.replace(",", "." if decimal else " ")
    return text.split()


def to_number(word: str) -> float:
    """The number, in Fortran's spellings too; NaN if it is none."""
    try:
        return float(word) if "_" not in word else math.nan
    except ValueError:
        try:
            return float(_FORTRAN_EXPONENT.sub("e", word, count=1))
        except ValueError:
            return math.nan


@dataclass(frozen=True, repr=False)
class Document:
    """A file's content as UTF-8 with LF line ends."""

    path: Path
    data: bytes

    @classmethod
    def open(cls, path: Path) -> Self:
        """Read the file, and refuse one that is binary or ends within a number."""
        document = cls(path, to_utf8(read_unpacked(path)))
        if (offset := document.data.find(b"\0")) >= 0:
            raise document.error(offset, "holds binary data; the file is damaged")
        document._check_last_number()
        return document

    def _check_last_number(self) -> None:
        lines = self.data[-20_000:].split(b"\n")[-40:]
        if not (last := _LAST_NUMBER.search(lines[-1][-60:])):
            return
        above = [_LAST_NUMBER.search(line.rstrip()[-60:]) for line in lines[1:-1]]
        shapes = [(len(m[1] or b""), len(m[2] or b"")) for m in above if m]
        shape = (len(last[1] or b""), len(last[2] or b""))
        cure = "if the file is whole, end it with a line break"
        if len(shapes) >= 3 and len(set(shapes[-8:])) == 1 and sum(shape) < sum(shapes[-1]):
            raise self.error(len(self.data), f"the file ends within a number; {cure}")
        if len(shapes) >= 3 and sum(shape) < min(map(sum, shapes)):
            warn(f"{self.place(len(self.data))}: the last number may be cut short; {cure}")

    def place(self, offset: int) -> str:
        """``file, line 12``."""
        line = self.data.count(b"\n", 0, min(offset, len(self.data) - 1)) + 1
        return f"{self.path}, line {line}"

    def error(self, offset: int, problem: str) -> InputError:
        """An error that names the file and the line at `offset`."""
        return InputError(f"{self.place(offset)}: {problem}")

    def cut_short(self, missing: str) -> InputError:
        """An error at the last line."""
        return self.error(len(self.data), f"{missing}; the file is cut short or damaged")

    def line_at(self, offset: int) -> Line:
        """The line that holds `offset`."""
        start = self.data.rfind(b"\n", 0, offset) + 1
        end = self.data.find(b"\n", offset) + 1 or len(self.data)
        return Line(start, end, self.data[start:end].decode().strip())

    def lines(self, start: int = 0, end: int | None = None) -> Iterator[Line]:
        """The lines between two offsets that are not blank."""
        while start < (len(self.data) if end is None else end):
            line = self.line_at(start)
            start = line.end
            if line.text:
                yield line

    def lines_with(self, *marks: bytes) -> list[Line]:
        """The lines that hold any of `marks`, found without visiting the others."""
        found = set()
        for mark in marks:
            offset = 0
            while (offset := self.data.find(mark, offset)) >= 0:
                found.add(line := self.line_at(offset))
                offset = line.end
        return sorted(found)

    def numbers(self, line: Line, count: int | None = None, text: str | None = None) -> list[float]:
        """The finite numbers that make up a line, or `text` from it."""
        words = split_numbers(line.text if text is None else text)
        values = [to_number(word) for word in words]
        for word, value in zip(words, values, strict=True):
            if not math.isfinite(value):
                raise self.error(line.start, f"{word[:30]!r} is not a number")
        if count is not None and len(values) != count:
            raise self.error(line.start, f"expected {count} numbers, found {len(values)}")
        return values

    def count(self, line: Line, *factors: float) -> int:
        """The product of counts that a header claims, if they are whole and within the limit."""
        if any(factor < 1 or factor != int(factor) for factor in factors):
            raise self.error(line.start, "a count must be a whole number from 1")
        try:
            check_values("", *map(int, factors))
        except InputError as error:
            raise self.error(line.start, str(error).removeprefix(": ")) from None
        return math.prod(map(int, factors))

    def blocks(self, blocks: Sequence[Block], width: int) -> list[Floats]:
        """Each block as (rows, width)."""
        owners, spans = zip(
            *((n, span) for n, block in enumerate(blocks) for span in self.spans(*block[:2])),
            strict=True,
        )
        found: list[Floats] = []
        # Small blocks share a call of the parser; batches of a few megabytes stay in the cache.
        batches = [list(batch) for _, batch in groupby(spans, lambda b: b.start // BATCH_BYTES)]
        quick: Sequence[list[Floats] | None] = [None] * len(batches)
        if len(self.data) > LARGE_BYTES:
            quick = in_threads(lambda batch: self._parse_quickly(batch, width), batches)
        for batch, rows_of_batch in zip(batches, quick, strict=True):
            found += rows_of_batch or [self._parse_by_line(block, width) for block in batch]
        parsed = []
        for _, own in groupby(zip(owners, found, strict=True), lambda pair: pair[0]):
            parts = [rows for _, rows in own]
            parsed.append(np.concatenate(parts) if len(parts) > 1 else parts[0])
        for block, rows in zip(blocks, parsed, strict=True):
            if len(rows) == 0 or block.rows not in (None, len(rows)):
                raise self.error(
                    block.end - 1,
                    f"the table ends after {len(rows)} rows, where {block.rows or 'some'} were "
                    "announced; the file is cut short or damaged",
                )
        return parsed

    def spans(self, start: int, end: int) -> list[Block]:
        """The text between two offsets in parts of whole lines, each of a batch's size or two."""
        inner = range(start + BATCH_BYTES, end - BATCH_BYTES, BATCH_BYTES)
        edges = [start, *sorted({self.line_at(offset).start for offset in inner} - {start}), end]
        return [Block(*span) for span in pairwise(edges)]

    def _parse_by_line(self, block: Block, width: int) -> Floats:
        rows = [self.numbers(line, width) for line in self.lines(block.start, block.end)]
        return np.array(rows, dtype=float).reshape(-1, width)

    def _parse_quickly(self, blocks: Sequence[Block], width: int) -> list[Floats] | None:
        """All blocks in one call of a C parser; None where only the slow way can tell why not."""
        import pandas as pd

        view, between = memoryview(self.data), f"\n{f'{_BLOCK_MARK} ' * width}\n".encode()
        stream = io.BytesIO(between.join(view[block.start : block.end] for block in blocks))
        try:
            rows = pd.read_csv(
                stream,
                sep=r"\s+",
                header=None,
                dtype=float,
                na_filter=False,
                quoting=csv.QUOTE_NONE,
            ).to_numpy()
        except ValueError:
            return None
        marks = np.flatnonzero(rows[:, 0] > _BLOCK_MARK / 2)
        if rows.shape[1] != width or len(marks) != len(blocks) - 1 or not np.isfinite(rows).all():
            return None
        edges = [-1, *marks, len(rows)]
        return [rows[edges[n] + 1 : edges[n + 1]] for n in range(len(blocks))]
