"""Load the variables of .mat, .npz and .npy files. Nothing is unpickled."""

import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from hil.errors import InputError, argument, library_warnings
from hil.formats.packed import open_unpacked, read_unpacked
from hil.formats.tables.workbook import zip_names
from hil.size_limits import MAX_FILE_BYTES, check_bytes, check_values

Variables = dict[str, NDArray[Any]]
# The header ends with its version, 0x0200 for HDF5, and its byte order.
_HDF5_VERSIONS = (b"\x00\x02IM", b"\x02\x00MI")
HDF5_START = b"\x89HDF"
_STEP = re.compile(r"\.(\w+)|[{(](\d+|end)[})]")


@contextmanager
def _damage_named(path: Path) -> Iterator[None]:
    try:
        with library_warnings("error"):
            yield
    except InputError:
        raise
    except Exception as error:  # these parsers raise almost anything on a damaged file
        reason = " ".join(str(error).split())[:100] or type(error).__name__
        raise InputError(f"{path}: the file is cut short or damaged ({reason})") from error


def load_variables(path: Path) -> Variables:
    """Every array of numbers or text in the file, and MATLAB's cells and structs."""
    start = read_unpacked(path, 128)
    with _damage_named(path), open_unpacked(path) as file:
        if start.startswith(HDF5_START):
            from hil.formats.variables.plain_hdf5 import read_plain_hdf5

            return read_plain_hdf5(path, file)
        if start.startswith(b"MATLAB") and start[124:] in _HDF5_VERSIONS:
            from hil.formats.variables.matlab_hdf5 import read_matlab_hdf5

            return read_matlab_hdf5(path, file)
        if start.startswith(b"MATLAB"):
            return _read_matlab(path, file)
        if not start.startswith(b"PK"):
            return _read_npy(path, "array", file)
        variables: Variables = {}
        names = [name for name in zip_names(path) if name.endswith(".npy")]
        with zipfile.ZipFile(file) as archive:
            for name in names:
                with archive.open(name) as member:
                    variables |= _read_npy(path, name.removesuffix(".npy"), member)
        return variables


def _read_matlab(path: Path, file: IO[bytes]) -> Variables:
    """One variable at a time, so that an object of a class does not spoil the others."""
    from scipy.io.matlab import MatlabOpaque, loadmat, varmats_from_mat, whosmat

    variables: Variables = {}
    for name, part in varmats_from_mat(file):
        with suppress(TypeError):  # an object has no shape
            for _, shape, _ in whosmat(part):
                check_values(path, *shape)
        part.seek(0)
        for key, value in loadmat(part).items():
            if isinstance(value, MatlabOpaque):
                own = value[0][0] if name in ("None", "") else name
                variables[own.decode() if isinstance(own, bytes) else str(own)] = np.array(None)
            elif isinstance(value, np.ndarray) and key[0] != "_":
                variables[key] = value
    return variables


def _read_npy(path: Path, name: str, file: IO[bytes]) -> Variables:
    npy = np.lib.format
    is_first_version = npy.read_magic(file) == (1, 0)
    shape, _, dtype = (
        npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
    )(file)
    check_values(path, *shape)
    check_bytes(path, int(np.prod(shape)) * dtype.itemsize, MAX_FILE_BYTES)
    if dtype.hasobject:
        return {name: np.array(None)}
    file.seek(0)
    return {name: npy.read_array(file, allow_pickle=False)}


def flatten_structs(variables: Variables) -> Variables:
    """The variables, and the fields of single structs as ``scan.theta``."""
    flat = dict(variables)
    for name, value in variables.items():
        if value.dtype.names and value.size == 1:
            fields = {
                f"{name}.{key}": np.asarray(
                    value[key].item(0) if value[key].dtype == object else value[key]
                )
                for key in value.dtype.names
            }
            flat |= flatten_structs(fields)
    return flat


def look_up(
    path: Path, variables: Variables, expression: str, any_kind: bool = False
) -> NDArray[Any]:
    """The numbers at ``H``, ``scan.field``, ``csi{3}`` or ``runs(end).h``, counting from 1."""
    if expression in variables:
        name, steps = expression, ""
    else:
        name, steps = re.split(r"(?=[.{(]|$)", expression, maxsplit=1)
    if name not in variables or _STEP.sub("", steps):
        raise InputError(f"{path}: has no variable {expression!r}; it has {describe(variables)}")
    value = variables[name]
    for key, index in _STEP.findall(steps):
        if key and value.size == 1 and key in (value.dtype.names or ()):
            value = value[key]
        elif index and (index == "end" or 1 <= int(index) <= value.size) and value.size:
            number = value.size if index == "end" else int(index)
            value = value.ravel(order="F")[number - 1 : number]
        else:
            inside = ", ".join(value.dtype.names or ()) or f"{value.size} entries"
            raise InputError(f"{path}: {expression!r} has no {key or index!r}; it has {inside}")
        if value.dtype == object and value.size == 1:
            value = np.asarray(value.item(0))
    if any_kind or value.dtype.kind in "fiuc":
        return value
    if value.dtype.names:
        cure = f"is a struct; name a field, as in {expression}.{value.dtype.names[0]}"
    elif value.dtype == object and value.ndim:
        cure = f"holds {value.size} cells; take one, as {argument('variable', expression + '{1}')}"
    else:
        cure = (
            "is not an array of numbers, and objects are never unpickled; save its numbers as "
            "plain arrays or as a struct"
        )
    raise InputError(f"{path}: {expression} {cure}")


def describe(variables: Variables) -> str:
    """``H (4×2), f (11)``."""
    items = [f"{n} ({'×'.join(map(str, v.shape)) or 1})" for n, v in list(variables.items())[:12]]
    return ", ".join(items) or "none"
