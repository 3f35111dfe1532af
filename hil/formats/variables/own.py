"""Our own layout in .mat and .npz files: one variable for each attribute of the type."""

from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from hil.channel import Channel
from hil.errors import InputError
from hil.formats.variables.files import Variables
from hil.patterns import EmbeddedPatterns

MARK = "antenna_hil"
_TYPES: dict[str, type[EmbeddedPatterns] | type[Channel]] = {
    "patterns": EmbeddedPatterns,
    "channel": Channel,
}
# MATLAB has no vectors, and drops axes of length one from the end.
_DIMENSIONS = {"field": 4, "matrix": 3, "s_parameters": 3}
_DIMENSIONS |= dict.fromkeys(("positions_m", "receivers_m", "transmitters_m"), 2)


def own_kind(variables: Variables) -> str | None:
    """``patterns`` or ``channel``, if the file has our layout."""
    mark = variables.get(MARK)
    kind = str(mark.item(0)) if mark is not None and mark.size == 1 else None
    return kind if kind in _TYPES else None


def to_variables(data: EmbeddedPatterns | Channel) -> Variables:
    """The attributes that are known, after a list of them that shows a file cut short."""
    values = {f.name: getattr(data, f.name) for f in fields(data) if f.name != "origin"}
    known = {name: np.asarray(v) for name, v in values.items() if v is not None and np.size(v)}
    kind = "channel" if isinstance(data, Channel) else "patterns"
    return {MARK: np.array(kind), "variables": np.array(list(known)), **known}


def from_variables(path: Path, variables: Variables, kind: str) -> EmbeddedPatterns | Channel:
    """The inverse of `to_variables`."""
    details: dict[str, Any] = {}
    try:
        for name in (str(name).strip() for name in variables["variables"].ravel()):
            value = variables[name]
            if name in ("port_names", "notes"):
                details[name] = tuple(str(item).rstrip() for item in value.ravel())
            elif name in (
                "scale",
                "phase",
                "components",
                "reference_ohm",
                "distance_m",
                "radius_m",
            ):
                details[name] = value.item()
            elif name == "ground_plane":
                details[name] = bool(value.item())
            elif name in _DIMENSIONS:
                details[name] = value.reshape(value.shape + (1,) * (_DIMENSIONS[name] - value.ndim))
            else:
                details[name] = value.ravel()
        return _TYPES[kind](**details, origin=str(path))
    except KeyError as error:
        raise InputError(f"{path}: lacks the variable {error}; it is cut short") from None
    except (TypeError, ValueError) as error:
        raise InputError(f"{path}: {error}") from None
