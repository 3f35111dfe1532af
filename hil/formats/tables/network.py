"""S-parameters from an analyser's table of traces."""

from pathlib import Path

import numpy as np

from hil.errors import InputError, argument, warn
from hil.formats.options import ReadOptions
from hil.formats.tables.coordinates import read_coordinates
from hil.formats.tables.table import Table
from hil.formats.tables.values import Values, read_traces
from hil.formats.touchstone import Touchstone
from hil.formats.unclear import UnclearError
from hil.size_limits import MAX_PORTS, check_values


def tables_to_network(tables: list[Table], path: Path, options: ReadOptions) -> Touchstone:
    """The ports that the headings name. Entries that the file lacks are zero, with a warning."""
    traces: dict[tuple[int, int], Values] = {}
    hertz, comments = None, ""
    for table in tables:
        own = read_coordinates(table).get("frequency")
        found = read_traces(table)
        if own is None or len(np.unique(own)) < len(own):
            raise InputError(f"{path}: a network needs each frequency once")
        if hertz is not None and (not np.array_equal(own, hertz) or found.keys() & traces.keys()):
            raise UnclearError(
                f"{path}: holds several sweeps; choose one with {argument('block')}", block=1
            )
        for values in found.values():
            if (gaps := np.isnan(values.amplitudes)).any():
                raise InputError(f"{table.place(int(np.argmax(gaps)))}: a value is missing")
        traces, hertz, comments = traces | found, own, "\n".join(table.notes)
    assert hertz is not None
    ports = sorted({port for pair in traces for port in pair})
    if len(ports) > MAX_PORTS:
        raise InputError(f"{path}: {len(ports)} ports are beyond the limit of {MAX_PORTS}")
    check_values(path, len(hertz), len(ports), len(ports))
    s = np.zeros((len(hertz), len(ports), len(ports)), complex)
    for (to, start), values in traces.items():
        s[:, ports.index(to), ports.index(start)] = values.amplitudes
    if not all(values.has_phase for values in traces.values()):
        warn(f"{path}: holds levels without their phase, which is given as zero")
    if absent := [f"S({a},{b})" for a in ports for b in ports if (a, b) not in traces]:
        listed = ", ".join(absent[:8]) + f" and {len(absent) - 8} more" * (len(absent) > 8)
        warn(f"{path}: does not hold {listed}; they are given as zero")
    order, names = np.argsort(hertz), tuple(map(str, ports))
    ohms = np.full(s.shape[:2], _reference_ohm(tables, path) + 0j)
    return Touchstone(path, hertz[order], s[order], ohms, names, comments)


def _reference_ohm(tables: list[Table], path: Path) -> float:
    stated = {
        float(ohm.real)
        for table in tables
        for column, role in enumerate(table.roles)
        if role and role.coordinate == "reference_ohm"
        for ohm in np.unique(table.numbers(column))
    }
    if len(stated) > 1 or not all(0 < ohm < np.inf for ohm in stated):
        raise InputError(f"{path}: needs one positive reference impedance; save it as Touchstone")
    return stated.pop() if stated else 50.0
