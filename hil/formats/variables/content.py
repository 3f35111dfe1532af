"""Which of a file's variables are the values, and which their coordinates."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hil.arrays import Complexes
from hil.errors import InputError, argument
from hil.formats.options import ReadOptions
from hil.formats.tables.headings import ANGLES, Heading
from hil.formats.tables.roles import assign_roles, spread_roles
from hil.formats.tables.table import Table
from hil.formats.tables.values import read_values
from hil.formats.unclear import UnclearError
from hil.formats.variables.files import Variables, describe, flatten_structs, look_up
from hil.patterns import Scale

Roles = dict[str, Heading | None]


@dataclass(frozen=True)
class Content:
    """Values (..., components), and for each coordinate its variable's name, array and unit."""

    values: Complexes
    components: tuple[str, ...]
    has_phase: bool
    scale: Scale
    coordinates: dict[str, tuple[str, NDArray[Any], str]]


def _struct_of(name: str) -> str:
    return name.rpartition(".")[0]


def _chosen(options: ReadOptions) -> list[str]:
    return [name.strip() for name in options.variable.split(",")] if options.variable else []


def _arrays(path: Path, variables: Variables, options: ReadOptions) -> Variables:
    """Every array of numbers, with the fields of structs, and of the chosen entry of an array."""
    scopes = {scope for name in _chosen(options) for scope in (name, _struct_of(name))}
    entries = {
        s: look_up(path, variables, s, any_kind=True) for s in scopes if s.endswith((")", "}"))
    }
    return {n: v for n, v in flatten_structs(variables | entries).items() if v.dtype.kind in "fiuc"}


def find_roles(path: Path, variables: Variables, options: ReadOptions) -> Roles:
    """The role of each array of numbers. Of structs with like fields, the chosen one counts."""
    names = list(_arrays(path, variables, options))
    scopes = {scope for name in _chosen(options) for scope in (name, _struct_of(name))}
    near = {name.rpartition(".")[2] for name in names if _struct_of(name) in scopes - {""}}
    short = [
        field if _struct_of(name) in scopes or field not in near else f"{name} elsewhere"
        for name in names
        for field in [name.rpartition(".")[2]]
    ]
    mapping = {
        role: str(names.index(target) + 1) if target in names else target
        for role, target in options.columns.items()
        if target != "*"
    }
    return dict(zip(names, assign_roles(short, mapping, str(path)), strict=True))


def _value_roles(
    path: Path, arrays: Variables, roles: Roles, options: ReadOptions
) -> dict[str, Heading]:
    """The variables that hold the values: the chosen, those named so, or else the only other."""
    chosen = _chosen(options)
    if len(chosen) > 2:
        raise InputError(f"{argument('variable')} takes one array, or two: the θ and φ components")
    if len(chosen) == 1 and (
        inside := {n: r for n, r in roles.items() if _struct_of(n) == chosen[0]}
    ):
        roles, chosen = inside, []
    found = {
        name: role for name, role in roles.items() if role and not (role.coordinate or role.at)
    }
    names = (
        chosen
        or list(found)
        or [n for n, r in roles.items() if arrays[n].size > 1 and not (r and r.coordinate)]
    )
    is_clear = chosen or (len(set(map(_struct_of, names))) == 1 and (found or len(names) == 1))
    if not is_clear:
        largest = max(names, key=lambda name: arrays[name].size, default="")
        raise UnclearError(
            f"{path}: has {describe(arrays)}; choose one with {argument('variable')}",
            variable=largest or None,
        )
    picked = {name: found.get(name, Heading()) for name in names}
    if len(picked) == 2 and all(role.is_bare for role in picked.values()):
        picked = {n: Heading(component=c) for n, c in zip(names, ("theta", "phi"), strict=True)}
    return picked


def find_content(
    path: Path, variables: Variables, options: ReadOptions, is_channel: bool
) -> Content:
    """The values as complex amplitudes, with the coordinates that the file names."""
    roles = find_roles(path, variables, options)
    chosen = _value_roles(path, _arrays(path, variables, options), roles, options)
    arrays = [look_up(path, variables, name) for name in chosen]
    named = dict(zip(chosen, arrays, strict=True))
    if len({array.shape for array in arrays}) > 1:
        raise UnclearError(
            f"{path}: has {describe(named)}; choose with {argument('variable')}",
            variable=max(named, key=lambda name: named[name].size),
        )
    for name, array in named.items():
        if array.size == 0 or np.isnan(array).any():
            raise InputError(f"{path}: {name} is empty or holds NaN")
    told = spread_roles(list(chosen.values()), options.columns)
    columns = [
        array.ravel() + 0j
        if is_channel and role and not (role.part or role.unit)
        else array.ravel()
        for array, role in zip(arrays, told, strict=True)
    ]
    table = Table(str(path), list(chosen), told, columns, lambda n: f"{path}, entry {n + 1}")
    found = read_values(table, replace(options, rx=(), tx=()))[()]
    values = np.stack([v.amplitudes.reshape(arrays[0].shape) for v in found.values()], axis=-1)
    coordinates = {
        role.coordinate: (name, look_up(path, variables, name), role.unit)
        for name, role in roles.items()
        if role and role.coordinate in ("frequency", *ANGLES)
    }
    first = next(iter(found.values()))
    return Content(values, tuple(found), first.has_phase, first.scale, coordinates)
