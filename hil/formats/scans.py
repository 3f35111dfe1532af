"""One scan from many tables: a file for each angle, cut or polarisation."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hil.errors import InputError, argument
from hil.formats.tables.headings import ANGLES
from hil.formats.tables.samples import Samples, stack

Named = Mapping[str, NDArray[Any]]


def are_one_scan(tables: Sequence[Samples], named: Named) -> bool:
    """Whether the files differ in an angle or a polarisation, and so are not one port each."""
    if len(tables) == 1 or set(named) - {"port", "frequency"}:
        return True
    for name in ANGLES:
        columns = [table.coordinates.get(name) for table in tables]
        fixed = {float(c[0]) for c in columns if c is not None and not np.ptp(c)}
        if len(fixed) == len(tables):
            return True
    return False


def join_scan(tables: Sequence[Samples], named: Named, origin: str) -> Samples:
    """All files' samples, with the coordinates that their names give, one value a file."""
    parts = []
    for index, table in enumerate(tables):
        coordinates = dict(table.coordinates)
        for name, values in named.items():
            own = coordinates.get(name)
            is_same = own is None or (own == (own[0] if name == "port" else values[index])).all()
            if not is_same:
                raise InputError(
                    f"{table.origin}: gives another {name} than its name does; leave that out of "
                    f"{argument('name_pattern')}"
                )
            coordinates[name] = np.full(len(table.values), values[index])
        parts.append(replace(table, coordinates=coordinates))
    return stack(parts, origin)
