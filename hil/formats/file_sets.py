"""Which files a source stands for, and what they hold."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal, cast

from hil.errors import InputError, argument, warn
from hil.formats import registry
from hil.formats.file_names import (
    coordinates_in_names,
    folder_depth,
    guess_pattern,
    likely_pattern,
    matching_files,
    natural_key,
)
from hil.formats.options import ReadOptions
from hil.formats.table_files import glance_at, kind_of_table
from hil.formats.tables.headings import ANGLES, list_headings
from hil.formats.touchstone_set import CHANNEL_COMMENT
from hil.formats.unclear import UnclearError
from hil.formats.variables.files import load_variables
from hil.formats.variables.foreign import foreign_kind
from hil.formats.variables.own import own_kind
from hil.runfile import is_run

Paths = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]
Kind = Literal["patterns", "channel", "network"]
# Hidden files, Excel's locks, backups, and texts that may quote a format.
_NOT_DATA = re.compile(r"^\.|^~\$|\.(bak|toml|md|html|py|m|ipynb|log)$|~$", re.IGNORECASE)


@dataclass(frozen=True)
class DataFile:
    """A file, its format, and what it holds: a `Kind`, ``trace``, ``elements``, or None."""

    path: Path
    format: str | None
    holds: str | None


@dataclass(frozen=True)
class Source:
    """The files with the data, and those beside them that add positions and S-parameters."""

    origin: str
    kind: Kind
    files: tuple[DataFile, ...]
    name_pattern: str | None = None
    elements: Path | None = None
    touchstones: tuple[Path, ...] = ()

    @property
    def paths(self) -> list[Path]:
        return [file.path for file in self.files]


def _examine(path: Path, options: ReadOptions) -> DataFile:
    name = registry.identify(path)
    holds: str | None = name and "patterns"
    if name == registry.TOUCHSTONE:
        holds = "network"
    elif name == registry.VARIABLES:
        variables = load_variables(path)
        holds = own_kind(variables) or foreign_kind(path, variables, options)
    elif name in registry.ALL_TABLES:
        holds = kind_of_table(path, name, options)
    return DataFile(path, name, holds)


def _refusal(file: DataFile, options: ReadOptions) -> InputError:
    if file.holds == "elements":
        return InputError(
            f"{file.path}: only its positions are understood; it suits {argument('elements')}"
        )
    layout = glance_at(file.path, file.format, options)
    block = layout.parts[0].block if layout else None
    if file.format in registry.TABLE_FORMATS or (
        block and (block.header.lines or len(block.rows) > 2)
    ):
        what = "its columns"
        if block:
            what = (
                list_headings(block.header.headings)
                if block.header.lines
                else "its columns, which have no headings,"
            )
        return UnclearError(
            f"{file.path}, line {block.rows[0].number if block else 1}: none of {what} is known as "
            f"an angle, rx or tx; name them, as in {argument('columns', {'phi': 'HEADING'})}, or "
            f"take the angle from the files' names with {argument('name_pattern')}"
        )
    if file.format and len(registry.read_head(file.path).strip().splitlines()) < 2:
        return InputError(f"{file.path}, line 1: holds no rows of data; it is empty or cut short")
    known = ", ".join((*registry.PATTERN_FORMATS, *registry.TABLE_FORMATS))
    return InputError(
        f"{file.path}, line 1: no rows of numbers are found, and it does not start as any known "
        f"format does: {known}, Touchstone, .xlsx, .mat, .npz or HDF5"
    )


def as_paths(paths: Paths) -> list[Path]:
    """One path or several as a list. The shells of Windows leave wildcards to the program."""
    given = [Path(paths)] if isinstance(paths, str | os.PathLike) else [Path(p) for p in paths]
    if not given:
        raise InputError("no file was given")
    return [match for path in given for match in expand_wildcards(path)]


def files_in(folder: Path, options: ReadOptions) -> list[Path]:
    """What may be data in a folder; or in its folders, if the name pattern takes those in."""
    found = folder.glob("*/" * folder_depth(options.name_pattern) + "*")
    return sorted(
        (p for p in found if p.is_file() and not _NOT_DATA.search(p.name)), key=natural_key
    )


def find_source(paths: Paths, options: ReadOptions) -> Source:
    """Sort a file, several files or a folder into the data and its companions."""
    given = as_paths(paths)
    if len(given) == 1 and given[0].is_dir():
        return _sort(str(given[0]), _folder(given[0], options), options, in_folder=True)
    files = []
    for path in given:
        if path.is_dir():
            raise InputError(f"{path}: is a folder; give one folder alone, or name the files")
        if given.count(path) > 1:
            raise InputError(f"{path}: is given twice")
        if is_run(path):
            raise InputError(
                f"{path}: is a run, whose raw readings need calibrating; open it with "
                "experiments.load_patterns, load_channel or open_source"
            )
        file = _examine(path, options)
        if file.holds is None or (file.holds == "elements" and len(given) == 1):
            raise _refusal(file, options)
        files.append(file)
    origin = str(given[0]) + (f" and {len(given) - 1} more" if len(given) > 1 else "")
    return _sort(origin, files, options, in_folder=False)


def expand_wildcards(path: Path) -> list[Path]:
    """The path, or the files that its * and ? match: Windows shells leave that to programs."""
    if path.exists():
        return [path]
    wild = [n for n, part in enumerate(path.parts) if "*" in part or "?" in part]
    matches = []
    if wild and "**" not in str(path):
        found = Path(*path.parts[: wild[0]]).glob("/".join(path.parts[wild[0] :]))
        matches = sorted(found, key=natural_key)
    if not matches:
        raise InputError(f"{path}: no such file or folder")
    return matches


def _folder(folder: Path, options: ReadOptions) -> list[DataFile]:
    paths = files_in(folder, options)
    files, failures = [], {}
    for path in paths:
        try:
            files.append(_examine(path, options))
        except InputError as error:
            failures[path] = error
            files.append(DataFile(path, None, None))
    read = [file.path for file in files if file.holds not in (None, "elements")]
    if runs := [path for path in paths if is_run(path)]:
        if not read:
            raise InputError(f"{folder}: a run is not opened by its folder; name {runs[0]}")
        warn(f"{folder}: its data files are read, not its runs; for one of those name {runs[0]}")
    if not read:
        tables = [f for f in files if f.format and f.path.suffix.lower() in (".csv", ".xlsx")]
        if causes := [*failures.values(), *(_refusal(file, options) for file in tables)]:
            raise causes[0]
        if (
            likely := likely_pattern(inner)
            if len(inner := sorted(folder.glob("*/*.*"))) > 1
            else None
        ):
            raise UnclearError(
                f"{folder}: its files are in folders of their own; say what those names hold, as "
                f"in {argument('name_pattern', likely)}",
                name_pattern=likely,
            )
        raise InputError(f"{folder}: holds no pattern, channel or Touchstone file")
    # A file that is named like the data but cannot be read would be a port that goes missing.
    families = {re.sub(r"\d+", "", path.name.lower()) for path in read}
    for file in (file for file in files if file.holds is None):
        if re.sub(r"\d+", "", file.path.name.lower()) in families:
            raise failures.get(file.path) or _refusal(file, options)
        is_like = file.path.suffix.lower() in {path.suffix.lower() for path in read}
        if is_like and file.path.suffix.lower() not in (".txt", ".csv"):
            warn(f"{file.path}: is not readable as data, and is left out")
    return [file for file in files if file.holds]


def _sort(origin: str, files: list[DataFile], options: ReadOptions, in_folder: bool) -> Source:
    def holding(what: str) -> list[DataFile]:
        return [file for file in files if file.holds == what]

    data = holding("patterns") or holding("channel") or holding("network") or holding("trace")
    if (
        in_folder and data and data[0].holds == "network"
    ):  # a table beside Touchstone files is a copy
        data = [file for file in data if file.format == registry.TOUCHSTONE] or data
    if not in_folder and (odd := holding("trace")) and odd != data:
        raise _refusal(odd[0], options)
    elements = [file.path for file in holding("elements")]
    if not data:
        raise _refusal(files[0], options)
    if not in_folder and holding("patterns") and holding("channel"):
        raise InputError(f"{origin}: mixes patterns and a channel; give one or the other")
    if options.name_pattern and in_folder:
        fitting = matching_files([file.path for file in files], options.name_pattern)
        if not fitting:
            raise InputError(
                f"{origin}: no name fits {argument('name_pattern', options.name_pattern)}; "
                f"one of them is {data[0].path.name}"
            )
        left = [f.path.name for f in data if f.path not in fitting]
        data = [file for file in files if file.path in fitting]
        if left:
            warn(
                f"{origin}: {len(left)} files do not fit {argument('name_pattern')}, such as "
                f"{left[0]}"
            )
    if in_folder and len(formats := {str(f.format) for f in data} - {registry.HFSS_SET}) > 1:
        raise InputError(
            f"{origin}: holds several formats ({', '.join(sorted(formats))}); name the files"
        )
    if any(file.format == registry.HFSS for file in data) and not (
        in_folder and sum(file.format == registry.HFSS_SET for file in data) == 1
    ):
        data = [file for file in data if file.format != registry.HFSS_SET]
    elif indexes := [file for file in data if file.format == registry.HFSS_SET]:
        data = indexes
    source = Source(
        origin if len(data) > 1 or data[0].format == registry.HFSS_SET else str(data[0].path),
        cast(Kind, data[0].holds),
        tuple(data),
        options.name_pattern,
        elements[0] if len(elements) == 1 else None,
        tuple(
            file.path
            for file in holding("network")
            if file not in data and (file.format == registry.TOUCHSTONE or not in_folder)
        ),
    )
    if len(elements) > 1 and not options.elements:
        warn(f"{origin}: several files give positions; choose one with {argument('elements')}")
    return _sweeps_source(source, options) if data[0].holds in ("network", "trace") else source


def _sweeps_source(source: Source, options: ReadOptions) -> Source:
    """Files with a sweep each: one is a network, and several need their names' coordinates."""
    paths, file = source.paths, source.files[0]
    if len(paths) == 1 and not source.name_pattern:
        if file.holds == "trace":
            raise _refusal(file, options)
        is_text = file.format != registry.WORKBOOK
        stated = is_text and CHANNEL_COMMENT.search(registry.read_head(paths[0])[:2000])
        return replace(source, kind="channel" if options.rx or options.tx or stated else "network")
    if not (pattern := source.name_pattern or guess_pattern(paths)):
        likely = likely_pattern(paths)
        what = "Touchstone files" if file.format == registry.TOUCHSTONE else "sweeps"
        raise UnclearError(
            f"{source.origin}: {len(paths)} {what}, such as {paths[0].name}; name one, "
            "or say where their names hold the angle or position, as in "
            f"{argument('name_pattern', likely or 'scan_{phi}')}",
            name_pattern=likely,
        )
    has_angles = set(coordinates_in_names(paths, pattern)) & set(ANGLES)
    return replace(source, kind="patterns" if has_angles else "channel", name_pattern=pattern)
