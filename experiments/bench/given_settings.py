"""Settings as a caller gives them: a TOML file, or its tables as Python objects."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path, PurePath
from typing import Any, NamedTuple

from pydantic import BaseModel

from hil.errors import InputError
from hil.settings import read_toml
from hil.text_files import read_text

SettingsSource = str | Path | Mapping[str, Any] | BaseModel


class GivenSettings(NamedTuple):
    """`path` names them in messages, and the files that they name are looked for beside it."""

    tables: dict[str, Any]
    path: Path
    text: str


def given_settings(source: SettingsSource, what: str) -> GivenSettings:
    """Read a file, or take objects as a file in the working folder would give them."""
    if isinstance(source, str | PathLike):
        path = Path(source)
        return GivenSettings(read_toml(path), path, read_text(path))
    if not isinstance(source, Mapping | BaseModel):
        raise InputError(f"{what} must be a file's path or a dict, not {type(source).__name__}")
    tables = {str(key).lower(): table for key, table in _plain(source).items()}
    return GivenSettings(tables, Path(f"<{what}>"), "")


def _plain(value: Any) -> Any:
    if isinstance(value, BaseModel):
        value = value.model_dump(exclude_unset=True)
    elif hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    return str(value) if isinstance(value, PurePath) else value
