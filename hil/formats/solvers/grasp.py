"""GRASP spherical cuts (.cut), in which |E|² is gain."""

import math
import re
from dataclasses import dataclass, replace
from itertools import islice, pairwise
from pathlib import Path

import numpy as np

from hil.arrays import Floats
from hil.errors import warn
from hil.formats.document import Block, Document, Line, split_numbers, to_number
from hil.formats.options import ReadOptions
from hil.formats.pieces import Piece, from_basis, from_pairs, total_only
from hil.units import parse_frequency

_THETA_PHI, _CIRCULAR, _LUDWIG3, _AXES, _POWER = 1, 2, 3, 4, 9
_POLAR, _CONICAL = 1, 2
_FREQUENCY = re.compile(r"(?<![\w.])[1-9]\d*(?:\.\d*)?(?:e[-+]?\d+)?\s*[kmg]hz", re.IGNORECASE)


@dataclass(frozen=True)
class _Cut:
    title: str
    line: Line
    start_deg: float
    step_deg: float
    constant_deg: float
    basis: int
    kind: int
    width: int
    is_short: bool
    block: Block


def _is_header(text: str) -> bool:
    words = split_numbers(text)
    if len(words) == 5:  # some converters leave out ICUT and NCOMP
        return words[2].isdecimal() and int(words[2]) > 1 and words[4] in ("1", "2", "3")
    return len(words) == 7 and to_number(words[6]) in (2, 3) and to_number(words[2]) > 0


def recognize(head: str) -> bool:
    """A line of text, then seven numbers, then rows of two or three complex values."""
    lines = [line for line in head[:3000].splitlines() if line.strip()]
    return any(
        _is_header(line) and len(split_numbers(row)) in (4, 6)
        for line, row in pairwise(lines[:4])
        if not math.isnan(sum(map(to_number, split_numbers(row))))
    )


def read(path: Path, options: ReadOptions) -> list[Piece]:
    """One piece for each set of cuts; a new set begins where a cut's angle repeats."""
    document = Document.open(path)
    cuts = _cuts(document)
    tables = document.blocks([cut.block for cut in cuts], cuts[0].width)
    sets: list[dict[tuple[int, float], tuple[_Cut, Floats]]] = [{}]
    for cut, rows in zip(cuts, tables, strict=True):
        if (cut.kind, cut.constant_deg) in sets[-1]:
            sets.append({})
        sets[-1][cut.kind, cut.constant_deg] = (cut, rows)
    if any(found.keys() != sets[0].keys() for found in sets):
        raise document.cut_short("the sets of cuts, one a frequency, do not hold the same cuts")
    pieces = [_piece(document, list(found.values()), n) for n, found in enumerate(sets)]
    if cuts[0].width == 6 or cuts[0].is_short:
        why = "its cuts lack ICUT and NCOMP, and are taken as polar"
        why = why if cuts[0].is_short else "has a third component, and so holds a near field"
        warn(f"{path}: {why}; its level is relative, and no gain")
        pieces = [replace(piece, scale="relative") for piece in pieces]
    labels = [piece.frequency_hz for piece in pieces]
    if np.isnan(labels).any() or len(set(labels)) < len(labels):
        return [replace(piece, frequency_hz=math.nan) for piece in pieces]
    return pieces


def _cuts(document: Document) -> list[_Cut]:
    line_ends = np.flatnonzero(np.frombuffer(document.data, np.uint8) == ord("\n")) + 1
    cuts: list[_Cut] = []
    offset = 0
    while lines := list(islice(document.lines(offset), 2 if cuts else 3)):
        line = next((line for line in lines if _is_header(line.text)), None)
        if line is None:
            raise document.error(
                lines[-1].start,
                "expected a cut's seven numbers (start, step, count, angle, ICOMP, ICUT, NCOMP); "
                "the file is cut short or damaged",
            )
        numbers = document.numbers(line)
        start, step, count, constant, basis, kind, components = [*numbers, _POLAR, 2][:7]
        title = " ".join(above.text for above in lines[: lines.index(line)])
        if abs(basis) not in (_THETA_PHI, _CIRCULAR, _LUDWIG3, _AXES, _POWER):
            raise document.error(line.start, f"ICOMP {basis:g} holds no field; export 1, 2 or 3")
        if kind not in (_POLAR, _CONICAL) or abs(step * (count - 1)) > 721:
            raise document.error(line.start, "this is not a polar or conical cut of a sphere")
        rows = document.count(line, count)
        last = int(np.searchsorted(line_ends, line.end)) + rows
        offset = int(line_ends[last]) if last < len(line_ends) else len(document.data)
        block, width = Block(line.end, offset, rows), 2 * int(components)
        cuts.append(
            _Cut(
                title,
                line,
                start,
                step,
                constant,
                int(basis),
                int(kind),
                width,
                len(numbers) < 7,
                block,
            )
        )
    return cuts


def _piece(document: Document, cuts: list[tuple[_Cut, Floats]], block: int) -> Piece:
    first = cuts[0][0]
    thetas, phis = [], []
    values = from_pairs(np.concatenate([rows[:, :4] for _, rows in cuts]))
    done = 0
    for cut, rows in cuts:
        if cut.basis != first.basis:
            raise document.error(cut.line.start, "ICOMP differs from that of the cuts before")
        swept = cut.start_deg + cut.step_deg * np.arange(len(rows))
        held = np.full(len(rows), cut.constant_deg)
        thetas.append(swept if cut.kind == _POLAR else held)
        phis.append(held if cut.kind == _POLAR else swept)
        own, done = values[done : done + len(rows)], done + len(rows)
        on_axis = (cut.kind, cut.constant_deg, cut.basis) == (_CONICAL, 0, _THETA_PHI)
        if on_axis and np.allclose(own, own[0], rtol=0, atol=1e-6 * np.abs(own).max()):
            # On the axis GRASP repeats the components for φ = 0, and does not turn them.
            own[:] = from_basis(own, ("ludwig3-x", "ludwig3-y"), swept)
    theta, phi = np.concatenate(thetas), np.concatenate(phis)
    stated = _FREQUENCY.findall(first.title)
    hertz = parse_frequency(stated[0]) if len(stated) == 1 else math.nan
    piece = Piece(values, theta, phi, hertz, block, scale="gain")
    if abs(first.basis) == _POWER:
        return total_only(replace(piece, field=values * [1, 0]), "the file holds no components")
    if first.basis < 0 or first.basis == _AXES:
        return total_only(piece, f"ICOMP {first.basis} does not fix the components' directions")
    if first.basis == _CIRCULAR:
        # GRASP builds its circular vectors on the Ludwig-3 pair, not on θ̂ and φ̂.
        values = from_basis(values, ("rhcp", "lhcp"), phi)
    if first.basis != _THETA_PHI:
        values = from_basis(values, ("ludwig3-x", "ludwig3-y"), phi)
    return replace(piece, field=values)
