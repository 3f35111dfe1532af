"""Angles, ports and positions that stand in the names of files."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hil.errors import InputError, argument
from hil.formats.tables.headings import ANGLES, DETAILS, Heading, parse_heading
from hil.formats.tables.units import to_base_unit

# m10 and n10 are −10, and 2p5 is 2.5: file names avoid signs and points.
_NUMBER = r"(?:[-+]|minus|neg|[mnp])?\d+(?:[.,p]\d+)?"
_ANGLE_IN_NAME = r"(?<![a-z])(theta|phi|azimuth|az|elevation|el|angle)[ _=]?"


def natural_key(path: Path) -> list[tuple[int, int, str]]:
    """Sorts names with their numbers by value: 2 before 10."""
    parts = re.split(r"([0-9]+)", path.as_posix().lower())
    return [(0, int(part), "") if n % 2 else (1, 0, part) for n, part in enumerate(parts)]


def _compile(pattern: str) -> tuple[re.Pattern[str], list[Heading]]:
    expression = ""
    roles: list[Heading] = []
    for index, part in enumerate(re.split(r"\{([^{}]*)\}", pattern.replace("\\", "/"))):
        if index % 2 == 0:
            expression += "[^/]*?".join(map(re.escape, re.split(r"\*+", part)))
            continue
        role = parse_heading(part)
        if not role or role.coordinate in ("", *DETAILS, *(r.coordinate for r in roles)):
            raise InputError(
                f"{argument('name_pattern')}: {{{part}}} is unknown or given twice; use "
                f"{{theta}}, {{phi}}, "
                "{azimuth}, {elevation}, {port}, {polarization}, {frequency_ghz}, {x_mm} or {tx}"
            )
        roles.append(role)
        if role.coordinate == "polarization":
            expression += r"([a-z]+|\d+)"
        else:
            expression += r"(\d+)" if role.coordinate in ("port", "rx", "tx") else f"({_NUMBER})"
    if not roles:
        raise InputError(f"{argument('name_pattern')} needs a field in braces, as in az{{phi}}")
    return re.compile(expression, re.IGNORECASE), roles


def folder_depth(pattern: str | None) -> int:
    """How many folders' names a pattern takes in, as ``rx_{phi}/*`` does one."""
    return len(re.findall(r"[/\\]", pattern or ""))


def _match(expression: re.Pattern[str], path: Path, depth: int) -> re.Match[str] | None:
    folders = "".join(f"{part}/" for part in path.absolute().parts[-1 - depth : -1])
    names = (path.stem, path.name, Path(path.stem).stem if path.suffix == ".gz" else path.stem)
    return next(filter(None, (expression.fullmatch(folders + name) for name in names)), None)


def matching_files(paths: Sequence[Path], pattern: str) -> list[Path]:
    """The files whose names, with or without the extension, fit the pattern."""
    expression, _ = _compile(pattern)
    return [p for p in paths if _match(expression, p, folder_depth(pattern))]


def coordinates_in_names(paths: Sequence[Path], pattern: str) -> dict[str, NDArray[Any]]:
    """Each field of the pattern, one value a file, in degrees and SI units."""
    expression, roles = _compile(pattern)
    rows = []
    for path in paths:
        if not (match := _match(expression, path, folder_depth(pattern))):
            raise InputError(f"{path}: its name does not fit {argument('name_pattern', pattern)}")
        rows.append(match.groups())
    coordinates: dict[str, NDArray[Any]] = {}
    for role, words in zip(roles, zip(*rows, strict=True), strict=True):
        name = role.coordinate
        if name == "polarization":
            coordinates[name] = np.array([word.lower() for word in words])
        else:
            unit = role.unit or ("deg" if name in ANGLES else "")
            values = np.array([_to_number(word.lower()) for word in words])
            coordinates[name] = to_base_unit(
                values, name, unit, argument("name_pattern"), f"{{{name}}}"
            )
    return coordinates


def _to_number(word: str) -> float:
    word = re.sub(r"^(minus|neg|m|n)", "-", word).removeprefix("p")
    return float(re.sub("[,p]", ".", word))


def likely_pattern(paths: Sequence[Path]) -> str | None:
    """A pattern to suggest: the one number that differs between the names, taken as φ."""
    for depth in (0, 1):
        names = [
            "/".join([*p.absolute().parts[-1 - depth : -1], "*" if depth else p.stem])
            for p in paths
        ]
        parts = [re.split(r"((?:(?<![a-zA-Z\d])-)?\d+(?:\.\d+)?)", name) for name in names]
        if len({len(part) for part in parts}) == 1:
            varying = [n for n, words in enumerate(zip(*parts, strict=True)) if len(set(words)) > 1]
            if len(varying) == 1 and varying[0] % 2:
                return "".join("{phi}" if n in varying else text for n, text in enumerate(parts[0]))
    return None


def guess_pattern(paths: Sequence[Path]) -> str | None:
    """The pattern of names that label their numbers, as ``horn_theta30_phi-10`` does."""

    def pattern(stem: str) -> str:
        stem = re.sub(rf"({_ANGLE_IN_NAME}){_NUMBER}", r"\1{\2}", stem.lower())
        if "{" not in stem:
            stem = re.sub(r"[-+]?\d+(?:[.,p]\d+)?(?=[ _]?deg)", "{angle}", stem, count=1)
        return re.sub(r"(?<![a-z])((?:port|element)[ _]?)\d+", r"\1{port}", stem)

    patterns = {pattern(path.stem) for path in paths}
    if len(paths) < 2 or len(patterns) != 1:
        return None
    (found,) = patterns
    try:
        coordinates = coordinates_in_names(paths, found)
    except InputError:
        return None
    angles = [values for name, values in coordinates.items() if name in ANGLES]
    # In az-0, az-10, az-20 the hyphen may be a sign or not.
    unclear = any(np.signbit(values).all() for values in angles)
    return found if angles and not unclear else None
