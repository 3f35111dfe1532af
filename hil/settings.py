"""TOML settings files (bench, campaign, scene, design), checked against a model."""

import difflib
import re
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from hil.errors import InputError
from hil.text_files import read_text
from hil.units import parse_frequency


def _frequency(value: object) -> float:
    return parse_frequency(value if isinstance(value, str | int | float) else repr(value))


Frequency = Annotated[float, BeforeValidator(_frequency)]
# One name, or a list of them.
FileNames = Annotated[
    list[str], BeforeValidator(lambda s: [s] if isinstance(s, str) else s), Field(min_length=1)
]


class Settings(BaseModel):
    """A table of a settings file: frozen, with keys in any letter case and no unknown ones."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, table: Any) -> Any:
        if not isinstance(table, Mapping):
            return table
        lowered = {str(key).strip().lower(): value for key, value in table.items()}
        if len(lowered) < len(table):
            raise ValueError("a key is given twice, in different letter case; remove one")
        for key in lowered:
            if key not in cls.model_fields and cls.model_config.get("extra") == "forbid":
                close = difflib.get_close_matches(key, cls.model_fields, n=1)
                known = f"the keys are {', '.join(cls.model_fields)}"
                cure = f"did you mean {close[0]!r}?" if close else known
                raise ValueError(f"unknown key {key!r}; {cure}")
        return lowered


_CURES = (
    (r"[“”‘’„]", "use straight quotes"),
    (r'"[^"]*\\', "write a Windows path in single quotes, or with /"),
    (r"=\s*-?\d+,\d+\s*(#|$)", "write decimals with a point"),
    (r"=\s*(?i:true|false)\s*(#|$)", "write true and false in lower case, without quotes"),
    (r"=\s*[\d.]*\s*[a-zA-Z]", 'put text, and a number with its unit, in quotes: "2.4GHz"'),
)
_DEEPEST = 16
SettingsT = TypeVar("SettingsT", bound=BaseModel)


def _parse_toml(text: str, path: Path) -> dict[str, Any]:
    with suppress(tomllib.TOMLDecodeError):
        return tomllib.loads(text)
    # Text that was copied from a page brings no-break spaces and code fences with it.
    text = re.sub(r"(?m)^```\w*$", "", text.replace("\u00a0", " "))
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        number = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(number[1]) - 1] if number else ""
        cure = next((f"; {cure}" for sign, cure in _CURES if re.search(sign, line)), "")
        raise InputError(f"{path}: not valid TOML: {error}{cure}") from error


def _nests_deeper(value: object, levels: int) -> bool:
    if not isinstance(value, dict | list):
        return False
    items = value.values() if isinstance(value, dict) else value
    return levels == 0 or any(_nests_deeper(item, levels - 1) for item in items)


def read_toml(path: Path) -> dict[str, Any]:
    """The file's tables, with top-level keys in lower case."""
    try:
        tables = _parse_toml(read_text(path), path)
    except RecursionError:
        tables = None
    if tables is None or _nests_deeper(tables, _DEEPEST):
        raise InputError(f"{path}: tables or lists are nested more than {_DEEPEST} deep")
    lowered = {key.lower(): value for key, value in tables.items()}
    if len(lowered) < len(tables):
        raise InputError(f"{path}: a key is given twice, in different letter case; remove one")
    return lowered


def check_settings(
    model: type[SettingsT], table: Any, origin: str | Path, prefix: str = ""
) -> SettingsT:
    """`table` as a `model`, or one line that names the file, the key and the cure."""
    try:
        return model.model_validate(table)
    except ValidationError as errors:
        error = errors.errors()[0]
        key = prefix + "".join(
            f"[{part + 1}]" if isinstance(part, int) else f".{part}"
            for part in error["loc"]
            if "[" not in str(part)
        )
        if error["type"] == "missing":
            problem = "is missing; add it"
        elif error["type"] == "value_error":
            problem = error["msg"].removeprefix("Value error, ")
        else:
            problem = f"{error['msg'].replace('Input ', '')}; got {repr(error['input'])[:60]}"
        parts = (str(origin), key.lstrip("."), problem)
        raise InputError(": ".join(part for part in parts if part)) from None


def read_settings(model: type[SettingsT], path: str | Path) -> SettingsT:
    """Read a TOML file as a `model`."""
    return check_settings(model, read_toml(Path(path)), path)
