"""A lab's way of writing files, saved as the options that read them."""

import json
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from hil.errors import InputError
from hil.formats.options import (
    FIELD_STATEMENTS,
    FILE_LAYOUT,
    TOUCHSTONE_PORTS,
    ReadOptions,
    options_from_table,
)
from hil.output import marked, write_files
from hil.settings import read_toml

_MARK = "# How to read a lab's data files, for antenna-hil."


def save_mapping(options: ReadOptions, path: str | Path, *, overwrite: bool = False) -> Path:
    """Save as TOML what `options` say of the files' layout, scale and phase.

    What belongs to one antenna (its positions, S-parameters and frequency) is left out::

        save_mapping(ReadOptions(columns={"phi": "Winkel", "level_db": "Pegel"}), "lab.toml")
    """
    path = Path(path)
    if path.suffix.lower() != ".toml":
        raise InputError(f"{path}: a mapping is saved as TOML; end the name with .toml")
    lines = [_MARK, "[read]"]
    for name in (*FILE_LAYOUT, *FIELD_STATEMENTS, *TOUCHSTONE_PORTS):
        if (value := getattr(options, name)) and name != "columns":
            lines.append(f"{name} = {_toml(value)}")
    lines += ["", "[read.columns]"] * bool(options.columns)
    lines += [f"{_toml(role)} = {_toml(heading)}" for role, heading in options.columns.items()]
    return write_files({path: "\n".join(lines) + "\n"}, overwrite, marked(_MARK))[0]


def _toml(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)  # for text, numbers and lists, JSON is TOML


def load_mapping(path: str | Path, over: ReadOptions | None = None) -> ReadOptions:
    """The options that `save_mapping` has saved, with those that `over` sets laid over them::

    read_patterns("other.csv", load_mapping("lab.toml"))
    """
    path, over = Path(path), over or ReadOptions()
    tables = read_toml(path)
    if set(tables) != {"read"} or not isinstance(tables["read"], dict):
        raise InputError(f"{path}: a mapping has one table, [read]")
    try:
        saved = options_from_table(tables["read"], path.parent)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    given: dict[str, Any] = {
        one.name: value for one in fields(over) if (value := getattr(over, one.name))
    }
    kept = {r: h for r, h in saved.columns.items() if h == "*" or h not in over.columns.values()}
    given["columns"] = {**kept, **over.columns}
    return replace(saved, **given)
