"""The index beside a set of .ffd files: each port's file, position and incident power."""

import json
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np

from hil.errors import InputError, argument
from hil.formats.document import to_number
from hil.formats.options import ReadOptions
from hil.formats.pieces import Piece, gain_per_volt, position_phase
from hil.text_files import read_bytes, read_text, to_utf8
from hil.units import format_frequency, parse_frequency

# Our own key in the metadata, for what the .ffd format cannot say.
DETAILS_KEY = "antenna_hil"
DETAILS = ("scale", "phase", "components", "ground_plane")


@dataclass(frozen=True)
class Element:
    """One port. The phase in its file refers to `position_m`."""

    name: str
    path: Path
    position_m: tuple[float, ...]
    incident_power_w: dict[float, float] | float | None = None


@dataclass(frozen=True)
class ElementSet:
    """The content of an index."""

    path: Path
    elements: tuple[Element, ...]
    touchstone: Path | None = None
    details: dict[str, Any] = field(default_factory=dict)
    is_ours: bool = False


def recognize(head: str) -> bool:
    """PyAEDT's antenna metadata."""
    return head.lstrip().startswith("{") and '"element_pattern"' in head


def read_set(path: Path) -> ElementSet:
    """Read a metadata JSON."""
    try:
        content = json.loads(read_text(path))
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not valid JSON: {error.msg}") from None
    try:
        elements = tuple(_element(path, *item) for item in content["element_pattern"].items())
        touchstone = content.get("touchstone_file")
        details = {key: content.get(DETAILS_KEY, {}).get(key) for key in DETAILS}
        if not elements:
            raise ValueError("it is empty")
        return ElementSet(
            path,
            elements,
            _beside(path, touchstone) if touchstone else None,
            {
                key: value
                for key, value in details.items()
                if value and isinstance(value, str | bool)
            },
            DETAILS_KEY in content,
        )
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise InputError(
            f"{path}: element_pattern must give each port's file_name and location: {error}"
        ) from None


def _beside(index: Path, name: str) -> Path:
    """Only the name counts: the index may hold paths of the machine that wrote it."""
    return index.parent / PureWindowsPath(name).name


def _element(index: Path, name: str, entry: dict[str, Any]) -> Element:
    position = tuple(float(value) for value in entry["location"])
    if len(position) != 3 or not np.isfinite(position).all():
        raise ValueError(f"the location of {name} is not three numbers")
    power = entry.get("incident_power") or None
    if isinstance(power, dict):
        power = {parse_frequency(key): float(value) for key, value in power.items()}
    elif power is not None:
        power = float(power)
    return Element(name, _beside(index, entry["file_name"]), position, power)


def _read_element_list(path: Path) -> ElementSet:
    """HFSS's own index: a heading, then a source, a file without its extension, and x y z."""
    rows = [line.split() for line in _head(path).splitlines()]
    elements = tuple(
        Element(row[0], _beside(path, f"{row[1]}.ffd"), position)
        for row in rows
        if len(row) == 5 and np.isfinite(position := tuple(map(to_number, row[2:]))).all()
    )
    return ElementSet(path, elements)


def _head(path: Path) -> str:
    return to_utf8(read_bytes(path, 500_000)).decode()


def find_set(paths: Sequence[Path]) -> ElementSet | None:
    """The index that lists these files, if one stands beside them."""
    folder, wanted = paths[0].parent, {path.resolve() for path in paths}
    beside = sorted(path for path in folder.iterdir() if path.is_file())
    indexes = [
        read_set(path)
        for path in beside
        if path.suffix.lower() == ".json"
        and (re.search("metadata", path.name, re.IGNORECASE) or recognize(_head(path)))
        and (paths[0].name in read_text(path) or path.name.startswith("pyaedt"))
    ] or [_read_element_list(path) for path in beside if path.suffix.lower() == ".txt"]
    for index in indexes:
        listed = {element.path.resolve() for element in index.elements}
        if wanted <= listed:
            return index
        if wanted & listed:
            raise InputError(
                f"{index.path}: does not list {min(wanted - listed).name}, so that file's phase "
                "origin is unknown; name only the files of the set"
            )
    return None


def refer_to_set(piece: Piece, element: Element, index: ElementSet, options: ReadOptions) -> Piece:
    """The piece with its phase at the global origin, and as realized gain if the power is known."""
    piece = replace(piece, **index.details)
    if options.phase_origin != "global" and any(element.position_m):
        if math.isnan(piece.frequency_hz):
            raise InputError(
                f"{element.path}: states no frequency, which moving its phase origin needs; "
                f"give {argument('frequency_hz')}"
            )
        shift = position_phase(
            piece.theta_deg, piece.phi_deg, piece.frequency_hz, element.position_m
        )
        note = f"Phases are moved from the positions in {index.path.name} to the global origin."
        piece = replace(piece, field=piece.field * shift, notes=(*piece.notes, note))
    power = element.incident_power_w
    if isinstance(power, dict):
        near = [w for hz, w in power.items() if math.isclose(hz, piece.frequency_hz, rel_tol=1e-6)]
        stated = set(near or power.values())
        power = stated.pop() if len(stated) == 1 else math.nan
    if power is None:
        return piece
    if not 0 < power < math.inf:
        raise InputError(
            f"{index.path}: {element.name} has no positive incident_power at "
            f"{format_frequency(piece.frequency_hz)}"
        )
    scale = index.details.get("scale", "realized-gain")
    return replace(
        piece, scale=scale, factor=gain_per_volt(power), in_volts=scale == "realized-gain"
    )
