"""How every result becomes a table and a dict."""

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import PurePath
from typing import Any, NamedTuple, Protocol, runtime_checkable

from hil.arrays import Complexes
from hil.text_table import text_table


class Rows(NamedTuple):
    """Headings and rows. It prints as a table, and ``pandas.DataFrame(rows, columns=header)``
    takes it."""

    header: Sequence[str]
    rows: Sequence[Sequence[object]]

    @classmethod
    def of(cls, columns: Mapping[str, Iterable[object]]) -> "Rows":
        """From columns of one length, each under its heading."""
        return cls(tuple(columns), list(zip(*columns.values(), strict=True)))

    def __str__(self) -> str:
        return text_table(*self)


@runtime_checkable
class Result(Protocol):
    """What a method gives."""

    def table(self) -> Rows:
        """Its main table."""
        ...

    def to_dict(self) -> dict[str, Any]:
        """Its figures, under the keys that its command prints as JSON."""
        ...


def attributes(result: object, names: str) -> dict[str, Any]:
    """The attributes that `names` lists, separated by spaces."""
    return {name: getattr(result, name) for name in names.split()}


def complex_parts(**arrays: Complexes | None) -> dict[str, Any]:
    """Each array as ``name_re`` and ``name_im``."""
    return {
        f"{name}_{suffix}": getattr(values, part, None)
        for name, values in arrays.items()
        for suffix, part in (("re", "real"), ("im", "imag"))
    }


def to_json(data: Mapping[str, Any]) -> str:
    """Strict JSON: arrays become lists, and NaN and infinities become null."""
    return json.dumps(_plain(data), allow_nan=False)


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return str(value) if isinstance(value, PurePath) else value
