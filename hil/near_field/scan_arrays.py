"""A scan in the variables of a .mat or .npz file, as a table."""

import re
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hil.errors import InputError, argument
from hil.formats import ReadOptions
from hil.formats.tables.headings import parse_heading
from hil.formats.tables.table import Table
from hil.formats.variables.files import describe, flatten_structs, load_variables, look_up
from hil.near_field.scan_tables import POSE_HEADING

Named = dict[str, NDArray[Any]]
_COORDINATES = ("x", "y", "z", "frequency", "port", "polarization")


def _role(name: str) -> str:
    """The coordinate that a variable's name stands for, if any."""
    if found := POSE_HEADING.fullmatch(name):
        return found[1].lower()
    heading = parse_heading(name)
    return heading.coordinate if heading and heading.coordinate in _COORDINATES else ""


def _named(path: Path, options: ReadOptions) -> Named:
    """The arrays of numbers, under their last name or the role that `columns` gives them."""
    variables = flatten_structs(load_variables(path))
    named = {
        name.rpartition(".")[2]: values
        for name, values in variables.items()
        if values.dtype.kind in "fiuc" and values.size and name not in options.columns.values()
    }
    mapped = {role: look_up(path, variables, name) for role, name in options.columns.items()}
    taken = set(map(_role, mapped)) - {""}
    named = {name: values for name, values in named.items() if _role(name) not in taken} | mapped
    if options.variable:
        named = {name: values for name, values in named.items() if _role(name)}
        named["s21"] = look_up(path, variables, options.variable)
    return {name: np.squeeze(values) for name, values in named.items()}


def has_places(path: Path, options: ReadOptions) -> bool:
    """Whether the file has an x and a y."""
    return {"x", "y"} <= set(map(_role, _named(path, options)))


def arrays_as_table(path: Path, options: ReadOptions) -> Table:
    """A row for each reading. A coordinate is as large as the readings, or runs along an axis."""
    named = _named(path, options)
    coordinates = {name: values for name, values in named.items() if _role(name)}
    others = {name: values for name, values in named.items() if not _role(name)}
    most = max((values.size for values in others.values()), default=0)
    readings = {name: values for name, values in others.items() if values.size == most > 1}
    if not readings or len({values.shape for values in readings.values()}) > 1:
        raise InputError(
            f"{path}: has {describe(named)}; name the readings with {argument('variable')}"
        )
    if len(readings) == 1 and np.iscomplexobj(only := next(iter(readings.values()))):
        readings = readings if re.search("[xy]$", next(iter(readings)), re.I) else {"s21": only}
    shape = next(iter(readings.values())).shape
    axes = [_role(name) for name in options.axes]
    if axes and (len(axes) != len(shape) or not all(axes)):
        raise InputError(
            f"{path}: {argument('axes')} must name each axis of {shape}: "
            "x, y, frequency, port or polarization"
        )
    columns = {name: values.ravel() for name, values in readings.items()}
    spanned: set[int] = set()
    for name, values in coordinates.items():
        lengths = _lengths(path, name, values.shape, shape, axes)
        spanned |= {axis for axis, length in enumerate(lengths) if length > 1}
        columns[name] = np.broadcast_to(values.reshape(lengths), shape).ravel()
    for axis in sorted(set(range(len(shape))) - spanned):
        if not axes or axes[axis] not in ("port", "polarization"):
            raise InputError(
                f"{path}: no variable runs along axis {axis + 1} of the readings {shape}; name the "
                f"axes, as in {argument('axes', ('y', 'x', 'polarization'))}"
            )
        number = np.indices(shape)[axis].ravel()
        columns[axes[axis]] = number + 1 if axes[axis] == "port" else (90 * number).astype(str)
    headings = list(columns)
    roles = [None if POSE_HEADING.fullmatch(name) else parse_heading(name) for name in headings]

    def place(row: int) -> str:
        return f"{path}, entry {tuple(int(n) + 1 for n in np.unravel_index(row, shape))}"

    return Table(str(path), headings, roles, list(columns.values()), place)


def _lengths(
    path: Path, name: str, own: tuple[int, ...], shape: tuple[int, ...], axes: list[str]
) -> tuple[int, ...]:
    """The shape in which a coordinate of the shape `own` broadcasts against the readings."""
    starts = [n for n in range(len(shape) - len(own) + 1) if shape[n : n + len(own)] == own]
    if len(own) == 1 and len(shape) > 1 and axes:
        role = "polarization" if _role(name) == "roll" and "roll" not in axes else _role(name)
        starts = [n for n in starts if axes[n] == role]
    if not starts:
        raise InputError(f"{path}: {name} {own} fits no axis of the readings {shape}")
    if own and len(starts) > 1:
        raise InputError(
            f"{path}: {name} could run along several axes of the readings {shape}; name them, as "
            f"in {argument('axes', ('y', 'x', 'frequency'))} for MATLAB's meshgrid"
        )
    return (1,) * starts[0] + own + (1,) * (len(shape) - starts[0] - len(own))
