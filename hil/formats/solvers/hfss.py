"""HFSS far-field data (.ffd): r × E in peak volts on a θ × φ grid, φ running fastest."""

import math
import re
from itertools import islice
from pathlib import Path

import numpy as np

from hil.errors import InputError
from hil.formats.document import Block, Document, Line, split_numbers, to_number
from hil.formats.options import ReadOptions
from hil.formats.pieces import Piece, from_pairs
from hil.sphere.directions import grid_directions
from hil.units import parse_frequency

_KEYWORD = re.compile(r"freq(uencies|uency|s|)\.?\s*[:=]?\s*(.*)", re.IGNORECASE)


def recognize(head: str) -> bool:
    """Two lines of start, stop and count, then a frequency or four numbers."""
    rows = [split_numbers(line) for line in head[:2000].splitlines() if line.strip()][:3]
    return (
        len(rows) == 3
        and all(len(row) == 3 and not math.isnan(sum(map(to_number, row))) for row in rows[:2])
        and (len(rows[2]) == 4 or bool(_KEYWORD.match(" ".join(rows[2]))))
    )


def read(path: Path, options: ReadOptions) -> list[Piece]:
    """One piece a frequency."""
    document = Document.open(path)
    theta_line, phi_line = islice(document.lines(), 2)
    theta, phi = document.numbers(theta_line, 3), document.numbers(phi_line, 3)
    count = document.count(phi_line, document.count(theta_line, theta[2]), phi[2])
    for line, (start, stop, steps) in ((theta_line, theta), (phi_line, phi)):
        if abs(stop - start) > 720 or (start == stop and steps > 1):
            raise document.error(line.start, "expected start and stop in degrees, and a count")
    announced, data_start, headings = None, phi_line.end, []
    for line in document.lines_with(b"q", b"Q"):
        if not (match := _KEYWORD.match(line.text)):
            raise document.error(line.start, f"{line.text[:30]!r} is not a row of numbers")
        is_count = match[2].isdecimal() and int(match[2]) < 100_000 and line.start <= data_start + 2
        if match[1].lower().endswith("s") or (not match[1] and is_count and announced is None):
            announced = document.count(line, *document.numbers(line, 1, match[2]))
            data_start = line.end
        else:
            headings.append((line, _frequency(document, line, match[2])))
    if headings and (stray := next(document.lines(data_start, headings[0][0].start), None)):
        raise document.error(stray.start, "expected a line that gives the frequency")
    starts = [line.end for line, _ in headings] or [data_start]
    ends = [line.start for line, _ in headings[1:]] + [len(document.data)]
    blocks = document.blocks([Block(*span, count) for span in zip(starts, ends, strict=True)], 4)
    if announced not in (None, len(blocks)):
        raise document.cut_short(f"{len(blocks)} of {announced} frequencies are there")
    directions = grid_directions(*(np.linspace(a, b, int(n)) for a, b, n in (theta, phi)))
    frequencies = [hertz for _, hertz in headings] or [math.nan]
    return [
        Piece(from_pairs(rows), *directions, hertz, in_volts=True)
        for rows, hertz in zip(blocks, frequencies, strict=True)
    ]


def _frequency(document: Document, line: Line, text: str) -> float:
    try:
        return parse_frequency(text.replace(",", "."))
    except InputError as error:
        raise document.error(line.start, str(error)) from None
