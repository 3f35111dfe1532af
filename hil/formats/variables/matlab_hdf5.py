"""MAT-files of version 7.3, which are HDF5, in the shapes that scipy gives the earlier ones."""

from pathlib import Path
from typing import IO, Any

import h5py
import numpy as np
from numpy.typing import NDArray

from hil.errors import InputError
from hil.size_limits import check_bytes, check_values

_NUMBERS = {"double", "single", "logical"} | {
    f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)
}
_MOST_PARTS = 200_000


def read_matlab_hdf5(path: Path, file: IO[bytes]) -> dict[str, NDArray[Any]]:
    """Numbers, text, cells and structs. Anything else stands as an object that holds None."""
    with h5py.File(file, "r") as root:
        reader = _Reader(path, root)
        return {name: reader.value(reader.member(root, name)) for name in root if name[0] != "#"}


def _matlab_class(node: Any) -> str:
    name = node.attrs.get("MATLAB_class", "")
    return name.decode() if isinstance(name, bytes) else str(name)


class _Reader:
    """Counts what it has read, since cells can refer to one array, or to each other, endlessly."""

    def __init__(self, path: Path, root: Any) -> None:
        self._path, self._root = path, root
        self._parts = self._bytes = 0

    def member(self, group: Any, name: str) -> Any:
        if not isinstance(group.get(name, getlink=True), h5py.HardLink):
            raise InputError(f"{self._path}: {name} is a link, which MATLAB never writes")
        return group[name]

    def value(self, node: Any) -> NDArray[Any]:
        self._parts += 1
        if self._parts > _MOST_PARTS:
            raise InputError(f"{self._path}: has over {_MOST_PARTS:,} cells; save plain arrays")
        kind = _matlab_class(node)
        if node.attrs.get("MATLAB_empty"):
            return np.zeros((0, 0))
        if isinstance(node, h5py.Group):
            return self._struct(node) if kind == "struct" and len(node) else np.array(None)
        if kind == "cell":
            return self._cells(node)
        if kind == "char":
            rows = self._data(node).astype("<u2")
            return np.array([row.tobytes().decode("utf-16-le", "replace") for row in rows])
        if kind not in _NUMBERS:
            return np.array(None)
        data = self._data(node)
        return data["real"] + 1j * data["imag"] if data.dtype.names else data

    def _data(self, dataset: Any) -> NDArray[Any]:
        if dataset.external or dataset.is_virtual:
            raise InputError(f"{self._path}: refers to other files, which MATLAB never does")
        check_values(self._path, *dataset.shape)
        self._bytes += dataset.nbytes
        check_bytes(self._path, self._bytes)
        return np.asarray(dataset[()]).T  # MATLAB's first axis is HDF5's last

    def _cells(self, dataset: Any) -> NDArray[Any]:
        references = self._data(dataset)
        cells = np.empty(references.shape, object)
        for index, reference in np.ndenumerate(references):
            cells[index] = self.value(self._root[reference])
        return cells

    def _struct(self, group: Any) -> NDArray[Any]:
        members = {name: self.member(group, name) for name in group}
        # In an array of structs each field is a list of references, and has no class.
        is_array = not any(map(_matlab_class, members.values()))
        fields = {n: (self._cells if is_array else self.value)(m) for n, m in members.items()}
        shape = next(iter(fields.values())).shape if is_array else (1, 1)
        struct = np.empty(shape, [(name, object) for name in fields])
        for name, values in fields.items():
            struct[name][... if is_array else (0, 0)] = values
        return struct
