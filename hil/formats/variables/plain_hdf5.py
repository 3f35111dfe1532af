"""The arrays of any HDF5 file, named by their paths: ``scan.theta``."""

from pathlib import Path
from typing import IO, Any

import h5py
import numpy as np
from numpy.typing import NDArray

from hil.errors import InputError
from hil.size_limits import check_bytes, check_values


def read_plain_hdf5(path: Path, file: IO[bytes]) -> dict[str, NDArray[Any]]:
    """Datasets and attributes that hold numbers. Links, and so other files, are not followed."""
    variables: dict[str, NDArray[Any]] = {}
    total = 0

    def visit(name: str, node: Any) -> None:
        nonlocal total
        name = name.replace("/", ".")
        for key, value in node.attrs.items():
            if np.asarray(value).dtype.kind in "fiuc":
                variables[f"{name}.{key}".lstrip(".")] = np.asarray(value)
        if isinstance(node, h5py.Dataset) and node.dtype.kind in "fiuc" and node.shape is not None:
            if node.external or node.is_virtual:
                raise InputError(f"{path}: {name} refers to other files, which are not opened")
            check_values(path, *node.shape)
            check_bytes(path, total := total + node.nbytes)
            variables[name] = np.asarray(node[()])

    with h5py.File(file, "r") as root:
        visit("", root)
        root.visititems(visit)
    return variables
