"""Spherical-wave coefficients (.sph), as TICRA's tools and FEKO write them.

With Q₁ and Q₂ for exp(−iωt), an antenna radiates 4π Σ|Q|² watts. TICRA feeds it with 4π watts, so
that its field is gain; FEKO keeps the model's own drive.
"""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import get_args

import numpy as np

from hil.arrays import Complexes, Integers
from hil.formats.document import Block, Document, Line, split_numbers, to_number
from hil.formats.options import ReadOptions
from hil.formats.pieces import Piece, from_pairs, gain_per_volt
from hil.patterns import Scale
from hil.sphere.directions import grid_directions
from hil.sphere.waves.harmonics import wave_indices
from hil.units import HERTZ_PER_UNIT

OWN_MARK = "antenna-hil, scaled to"
_HIGHEST_DEGREE = 720
_STEPS_DEG = (5.0, 3.0, 2.0, 1.0, 0.5, 0.25, 0.125)
_FREQUENCY = re.compile(
    r"freq\w*\s*(?:\[([kmg]?hz)\])?\s*[:=]\s*([\d.]+(?:e[-+]?\d+)?)\s*([kmg]?hz)?", re.IGNORECASE
)


def file_order(degree: int, order: int) -> Iterator[tuple[Integers, Complexes]]:
    """For each |m| up to `order`: where its rows' waves stand among ours, and the factors (rows, 2)
    that take the conjugates of Q₂ and Q₁ to TM and TE."""
    for m in range(order + 1):
        signs = (-1, 1) if m else (1,)
        degrees = np.repeat(np.arange(max(m, 1), degree + 1), len(signs))
        orders = np.resize(signs, len(degrees)) * m
        factors = np.where(orders > 0, (-1) ** m, 1) * 1j ** (degrees % 4)
        yield degrees * (degrees + 1) - orders - 1, factors[:, None] * np.array([1, -1j])


def _counts(text: str) -> list[int] | None:
    words = split_numbers(text)
    whole = len(words) in (4, 5) and all(word.isdecimal() for word in words)
    return list(map(int, words)) if whole else None


def recognize(head: str) -> bool:
    """Four or five counts on the third line, and after the header an order of 0 with its power."""
    lines = head[:5000].lstrip("\n").split("\n")
    if len(lines) < 4 or _counts(lines[2]) is None:
        return False
    rows = [split_numbers(line) for line in lines[6:12]]
    return any(len(row) == 2 and row[0] == "0" and to_number(row[1]) >= 0 for row in rows)


def read(path: Path, options: ReadOptions) -> list[Piece]:
    """One piece for each set of coefficients, on a grid that holds all of them."""
    document = Document.open(path)
    lines = list(document.lines())
    starts = [n - 2 for n, line in enumerate(lines) if n > 1 and _is_counts(line.text, lines, n)]
    sets = []
    for start, end in zip(starts, [*starts[1:], len(lines)], strict=True):
        counts = _counts(lines[start + 2].text)
        assert counts is not None
        title = " ".join(line.text for line in lines[start : start + 4])
        sets.append((title, _coefficients(document, lines[start + 2 : end], *counts[2:4])))
    return _pieces(sets)


def _is_counts(text: str, lines: list[Line], number: int) -> bool:
    """A row of coefficients may be whole numbers too, but no text stands just above it."""
    return _counts(text) is not None and bool(re.search("[a-df-z]", lines[number - 2].text.lower()))


def _coefficients(document: Document, lines: list[Line], degree: int, order: int) -> Complexes:
    if not 1 <= degree <= _HIGHEST_DEGREE or order > degree:
        problem = f"NMAX must be from 1 to {_HIGHEST_DEGREE}, and MMAX no more than it"
        raise document.error(lines[0].start, problem)
    at = next((n for n, line in enumerate(lines[:8]) if _is_heading(line.text, 0)), len(lines))
    blocks, powers, layout = [], [], list(file_order(degree, order))
    for m, (waves, _) in enumerate(layout):
        if at + len(waves) >= len(lines):
            raise document.error(lines[-1].start, f"order {m} is cut short or missing")
        if not _is_heading(lines[at].text, m):
            raise document.error(lines[at].start, f"expected the order {m} and its power")
        powers.append((lines[at], document.numbers(lines[at], 2)[1]))
        blocks.append(Block(lines[at].end, lines[at + len(waves)].end, len(waves)))
        at += len(waves) + 1
    if at < len(lines):
        raise document.error(lines[at].start, "there are more rows than NMAX and MMAX announce")
    coefficients = np.zeros((degree * (degree + 2), 2), complex)
    total = sum(power for _, power in powers)
    tables = document.blocks(blocks, 4)
    for (waves, factors), rows, (line, power) in zip(layout, tables, powers, strict=True):
        if abs(np.sum(rows**2) / 2 - power) > 1e-3 * total > 0:
            raise document.error(line.start, "the rows below do not add up to this power")
        coefficients[waves] = from_pairs(rows)[:, ::-1].conj() * factors
    return coefficients


def _is_heading(text: str, order: int) -> bool:
    words = split_numbers(text)
    return len(words) == 2 and words[0] == str(order)


def _pieces(sets: list[tuple[str, Complexes]]) -> list[Piece]:
    from hil.sphere.waves.transforms import far_field_of

    reach = np.zeros(2, int)
    for title, coefficients in sets:
        levels = np.abs(coefficients).max(axis=1)
        indices = np.abs(wave_indices(math.isqrt(len(levels))))
        # Our own ports share their NMAX and MMAX, and must come back on one grid.
        held = levels > (0 if OWN_MARK in title else 1e-9 * levels.max())
        reach = np.maximum(reach, indices[:, held].max(axis=1, initial=1))
    steps = [next(step for step in _STEPS_DEG if 180 / step > 1.5 * most) for most in reach]
    theta, phi = grid_directions(np.arange(0, 180.01, steps[0]), np.arange(0, 360, steps[1]))
    pieces = []
    for block, (title, coefficients) in enumerate(sets):
        per_volt = gain_per_volt(4 * math.pi)
        volts = far_field_of(coefficients[None], theta, phi)[0] / per_volt
        stated = [scale for scale in get_args(Scale) if f"{OWN_MARK} {scale}" in title]
        scale: Scale = stated[0] if stated else "gain"
        if "feko" in title.lower():
            scale, per_volt = "directivity", per_volt / (np.linalg.norm(coefficients) or 1)
        found = _FREQUENCY.search(title)
        unit = HERTZ_PER_UNIT[(found[1] or found[3] or "hz").lower()] if found else math.nan
        hertz = float(f"{(to_number(found[2]) if found else 1) * unit:.12g}") or math.nan
        pieces.append(
            Piece(volts, theta, phi, hertz, block, scale=scale, factor=per_volt, in_volts=True)
        )
    return pieces
