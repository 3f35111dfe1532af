"""Planes from a robot arm's logger: ``Point n, x, y, z`` in mm, then Re and Im a frequency."""

import re
from pathlib import Path

import numpy as np

from hil.formats.document import Document
from hil.formats.pieces import from_pairs
from hil.formats.tables.samples import Samples

_HEADINGS = re.compile(r"^Frequency,\s*X,\s*Y,\s*Z,", re.MULTILINE)
_DISTANCE = re.compile(rb"Distance AUT/Robot \(mm\):\s*([\d.]+)")
_COUNTS = re.compile(rb"Points \(x\):\s*(\d+)\s*Points \(y\):\s*(\d+)")


def recognize(head: str) -> bool:
    """A line of frequencies, and numbered points."""
    return bool(_HEADINGS.search(head)) and "\nPoint 1" in head


def read(path: Path) -> Samples:
    """One polarisation, taken as x̂. The header's distance from the antenna is added to z."""
    document = Document.open(path)
    heading = [line for line in document.lines() if _HEADINGS.match(line.text)][-1]
    hertz = np.array(document.numbers(heading, text=heading.text.split(",", 4)[4]))
    if len(hertz) % 2 or np.any(hertz[::2] != hertz[1::2]):
        raise document.error(heading.start, "each frequency must stand twice, for Re and Im")
    lines = list(document.lines(heading.end))
    rows = np.array(
        [document.numbers(line, 3 + len(hertz), line.text.partition(",")[2]) for line in lines]
    )
    if (counts := _COUNTS.search(document.data)) and int(counts[1]) * int(counts[2]) > len(rows):
        raise document.cut_short(f"{len(rows)} points are fewer than the header announces")
    offset_mm = float(found[1]) if (found := _DISTANCE.search(document.data)) else 0.0
    places_m = np.repeat((rows[:, :3] + np.array([0, 0, offset_mm])) / 1e3, len(hertz) // 2, axis=0)
    note = f"z is the file's, plus the {offset_mm:g} mm from the antenna that its header states."
    return Samples(
        str(path),
        dict(zip("xyz", places_m.T, strict=True)) | {"frequency": np.tile(hertz[::2], len(rows))},
        from_pairs(rows[:, 3:]).reshape(-1, 1),
        lambda row: document.place(lines[2 * row // len(hertz)].start),
        details={"notes": [note]},
    )
