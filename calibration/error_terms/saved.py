"""A calibration as a JSON file."""

import json
from pathlib import Path
from typing import Literal

import numpy as np
from pydantic import Field

from calibration.error_terms.terms import Drive, ErrorTerms
from hil.errors import InputError
from hil.output import require_free, write_files
from hil.runfile import is_run
from hil.settings import Settings, check_settings
from hil.text_files import read_text

_FORMAT = "antenna-hil error terms 1"
_SIDES = ("forward", "reverse")


class _File(Settings):
    format: Literal["antenna-hil error terms 1"]
    method: str
    reference_ohm: float = Field(gt=0)
    corrections: tuple[str, ...]
    frequencies_hz: list[float] = Field(min_length=1)
    left_out_hz: tuple[float, ...] = ()
    forward: dict[str, list[tuple[float, float]]]
    reverse: dict[str, list[tuple[float, float]]]


def write_error_terms(terms: ErrorTerms, path: str | Path, *, overwrite: bool = False) -> None:
    """Save a calibration with its frequencies. Each term is a list of [real, imaginary].

    `read_error_terms` reads it back::

        write_error_terms(terms, "calibration.json")
    """
    path = Path(path)
    require_free(path, ".json", overwrite)
    content = {
        "format": _FORMAT,
        "method": terms.method,
        "reference_ohm": terms.reference_ohm,
        "corrections": terms.corrections,
        "frequencies_hz": terms.frequencies_hz.tolist(),
    }
    if terms.left_out_hz:
        content["left_out_hz"] = terms.left_out_hz
    for side in _SIDES:
        named = getattr(terms, side)._asdict().items()
        content[side] = {name: np.c_[term.real, term.imag].tolist() for name, term in named}
    write_files({path: json.dumps(content) + "\n"}, overwrite)


def read_error_terms(path: str | Path) -> ErrorTerms:
    """A calibration that `write_error_terms` has saved.

    Each term has one complex value a frequency::

        terms = read_error_terms("calibration.json")
    """
    try:
        content = None if is_run(path) else json.loads(read_text(Path(path)))
    except (json.JSONDecodeError, RecursionError):
        content = None
    if not isinstance(content, dict) or "format" not in content:
        raise InputError(
            f"{path}: is no saved calibration, or is cut short; hil calibrate … --save makes one"
        )
    saved = check_settings(_File, content, path)
    drives = []
    for side in _SIDES:
        pairs = getattr(saved, side)
        for name in Drive._fields:
            if len(pairs.get(name, ())) != len(saved.frequencies_hz):
                raise InputError(f"{path}: {side}.{name} needs one value for each frequency")
        drives.append(Drive(*(np.array(pairs[n]).view(complex).ravel() for n in Drive._fields)))
    hertz = np.array(saved.frequencies_hz)
    try:
        return ErrorTerms(
            saved.method,
            hertz,
            drives[0],
            drives[1],
            saved.reference_ohm,
            saved.corrections,
            saved.left_out_hz,
        )
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
