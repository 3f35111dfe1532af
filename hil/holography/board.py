"""The files from which a hologram's board is made: Gerber X2, Excellon and ``cells.csv``."""

import itertools
import zlib
from pathlib import Path
from typing import Any

from hil.errors import warn
from hil.holography.hologram import Hologram
from hil.output import marked, require_free, write_files
from hil.text_files import to_utf8
from hil.version import __version__

BOARD_FILES = (
    "cells.csv",
    "board/hologram.gtl",
    "board/hologram.gbl",
    "board/hologram.gko",
    "board/hologram.drl",
    "board/fabrication.md",
)

_CELLS_HEADER = "x_m,y_m,reactance_ohm,gap_m"
_DRILL_FUNCTION = "; #@! TF.FileFunction,NonPlated,1,2,NPTH"
_SEAL = "\n\n<!-- checksum "
_MM = 1e3
_OUTLINE_WIDTH_MM = 0.1
# The router must not cut into copper.
_GROUND_SETBACK_MM = 0.3


def write_board(hologram: Hologram, folder: str | Path, *, overwrite: bool = False) -> list[Path]:
    """Write `BOARD_FILES` into `folder`. All are seen from the patches' side, feed at (0, 0).

    Another board that is there may have been ordered, so it is kept under ``earlier/``.
    """
    texts = (
        _cells(hologram),
        *_gerber_layers(hologram),
        _drill(hologram),
        _sealed(_fabrication_notes(hologram)),
    )
    files = {Path(folder, name): f"{text}\n" for name, text in zip(BOARD_FILES, texts, strict=True)}
    require_board_free(Path(folder), overwrite)
    found = {path: path.read_bytes() for path in files if path.exists()}
    if any(_undated(found[path]) != _undated(files[path].encode()) for path in found):
        shelves = (Path(folder, "earlier", str(number)) for number in itertools.count(1))
        shelf = next(shelf for shelf in shelves if not shelf.exists())
        write_files({shelf / path.relative_to(folder): kept for path, kept in found.items()})
        warn(f"{folder} held another board, which is kept in {shelf}")
    return write_files(files, overwrite, _is_own)


def require_board_free(folder: Path, overwrite: bool) -> None:
    """Refuse a folder in which a board's files are taken by others, or have been edited."""
    for name in BOARD_FILES:
        require_free(folder / name, "", overwrite, _is_own)


def _is_own(path: Path) -> bool:
    if path.suffix != ".md":
        marks = {".csv": _CELLS_HEADER, ".drl": _DRILL_FUNCTION}
        return marked(marks.get(path.suffix, "antenna-hil"))(path)
    notes = to_utf8(path.read_bytes()).decode().rstrip()
    text, sealed, _ = notes.partition(_SEAL)
    if sealed:
        return notes == _sealed(text)
    # Notes without a checksum are known by their first and last words, and their length.
    ends = notes.startswith("# Holographic antenna for") and notes.endswith("centre of the line.")
    return ends and notes.count("\n") == 8


def _sealed(notes: str) -> str:
    return f"{notes}{_SEAL}{zlib.crc32(notes.encode()):08x} -->"


def _undated(content: bytes) -> list[bytes]:
    return [line for line in content.splitlines() if b"TF.CreationDate" not in line]


def _cells(hologram: Hologram) -> str:
    rows = zip(hologram.x_m, hologram.y_m, hologram.reactance_ohm, hologram.gap_m, strict=True)
    lines = (f"{x:.9g},{y:.9g},{reactance:.4f},{gap:.9f}" for x, y, reactance, gap in rows)
    return "\n".join([_CELLS_HEADER, *lines])


def _gerber_layers(hologram: Hologram) -> list[str]:
    import gerber_writer as gerber

    design = hologram.design
    gerber.set_generation_software("antenna-hil", "hil hologram", __version__)
    top = gerber.DataLayer("Copper,L1,Top,Signal")
    # Sides to the micrometre, finer than any etching, keep the aperture list short.
    sides = ((design.cell.period_m - hologram.gap_m) * _MM).round(3).tolist()
    centers = zip((hologram.x_m * _MM).tolist(), (hologram.y_m * _MM).tolist(), strict=True)
    for side, center in sorted(zip(sides, centers, strict=True)):
        top.add_pad(gerber.Rectangle(side, side, "EtchedComponent"), center)
    bottom = gerber.DataLayer("Copper,L2,Bot,Plane")
    bottom.add_region(_contour(hologram, _GROUND_SETBACK_MM), "Conductor")
    clearance = round(design.board.clearance_m * _MM, 4)
    bottom.add_pad(gerber.Circle(clearance, "AntiPad", negative=True), (0.0, 0.0))
    outline = gerber.DataLayer("Profile,NP")
    outline.add_traces_path(_contour(hologram, 0.0), _OUTLINE_WIDTH_MM, "Profile")
    return [layer.dumps_gerber() for layer in (top, bottom, outline)]


def _extent_mm(hologram: Hologram) -> tuple[float, float]:
    """The board's radius, and how far a half disc's board reaches behind the feed."""
    design = hologram.design
    # A cell centred on the rim reaches beyond it by up to half its diagonal.
    radius = design.radius_m + max(design.board.margin_m, design.cell.period_m)
    return round(radius * _MM, 3), round(design.board.margin_m * _MM, 3)


def _contour(hologram: Hologram, setback_mm: float) -> Any:
    import gerber_writer as gerber

    radius, behind = (length - setback_mm for length in _extent_mm(hologram))
    path, origin = gerber.Path(), (0.0, 0.0)
    path.moveto((radius, 0.0))
    path.arcto((-radius, 0.0), origin, "+")
    if hologram.design.shape == "disc":
        path.arcto((radius, 0.0), origin, "+")
    else:
        for corner in ((-radius, -behind), (radius, -behind), (radius, 0.0)):
            path.lineto(corner)
    return path


def _drill(hologram: Hologram) -> str:
    """One unplated hole, in the XNC subset of Excellon."""
    tool = f"T01C{hologram.design.board.drill_m * _MM:.3f}"
    return "\n".join(
        ["M48", _DRILL_FUNCTION, "METRIC", tool, "%", "G05", "T01", "X0.000Y0.000", "M30"]
    )


def _fabrication_notes(hologram: Hologram) -> str:
    design, cell, board = hologram.design, hologram.design.cell, hologram.design.board
    radius, behind = _extent_mm(hologram)
    height = radius + (radius if design.shape == "disc" else behind)
    gaps = hologram.gap_m * _MM
    return "\n".join(
        [
            f"# Holographic antenna for {design.frequency_hz / 1e9:g} GHz",
            "",
            f"- Two layers, {2 * radius:.1f} mm x {height:.1f} mm. Files are in millimetres, seen "
            "from the top.",
            f"- Laminate: relative permittivity {cell.permittivity:g}, "
            f"{cell.thickness_m * _MM:g} mm thick. Do not substitute.",
            "- No solder mask and no legend on either side.",
            f"- hologram.gtl, top: {len(gaps)} isolated patches, {gaps.min():.3f} mm to "
            f"{gaps.max():.3f} mm apart. Sizes are as finished; add no thieving or fill.",
            f"- hologram.gbl, bottom: solid ground, cleared to {board.clearance_m * _MM:g} mm "
            "diameter about the feed.",
            f"- hologram.drl: one unplated hole of {board.drill_m * _MM:g} mm at (0, 0), "
            "for the pin of a coaxial probe.",
            "- hologram.gko, outline: rout along the centre of the line.",
        ]
    )
