"""A table from axes and the values over their grid."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hil.formats.options import ReadOptions
from hil.formats.tables.roles import assign_roles
from hil.formats.tables.table import Table


def grid_table(
    origin: str,
    axes: Mapping[str, NDArray[Any]],
    values: Mapping[str, NDArray[Any]],
    place: Callable[[int], str],
    options: ReadOptions,
) -> Table:
    """One row for each point of the grid, the last axis running fastest. Keys are headings."""
    indices = np.indices([len(axis) for axis in axes.values()]).reshape(len(axes), -1)
    columns = [axis[index] for axis, index in zip(axes.values(), indices, strict=True)]
    headings = [*axes, *values]
    roles = assign_roles(headings, options.columns, origin)
    return Table(origin, headings, roles, [*columns, *values.values()], place)
