"""The weights CSV: ``port,amplitude_db,phase_deg``, with ports from 1."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from hil.errors import InputError
from hil.excitation import Excitation
from hil.formats.options import ReadOptions
from hil.formats.port_numbers import port_numbers
from hil.formats.table_files import read_table
from hil.formats.tables.coordinates import read_coordinates
from hil.formats.tables.headings import list_headings
from hil.formats.tables.table import Table
from hil.formats.tables.values import read_values
from hil.formats.unclear import UnclearError
from hil.output import write_files

_COLUMNS = ("port", "amplitude_db", "phase_deg")
_REMARKS = ("name", "comment", "note", "notes", "remark")
_ROW = "write three numbers, like 1,-3.5,90"
# Stands for a port that is off, since spreadsheets read "-inf" as a formula.
_OFF_DB = -300.0
_ON = 10 ** (-_OFF_DB / 20)
# What could end a cell or start a formula.
_NOT_PLAIN = re.compile(r"^\W|[^\w .:()+-]")


def write_weights(excitation: Excitation, path: str | Path, *, overwrite: bool = False) -> None:
    """Save an excitation, with the digits that a superdirective one needs.

    Ports keep their numbers. Names that are not those numbers get a column of their own.
    """
    path = Path(path)
    if path.suffix.lower() != ".csv":
        raise InputError(f"{path}: weights are saved as CSV; end the name with .csv")
    names, levels = excitation.port_names, np.maximum(excitation.amplitude_db, _OFF_DB)
    ports = [str(number) for number in port_numbers(names)]
    rows = zip(ports, levels, excitation.phase_deg, strict=True)
    lines = [",".join(_COLUMNS), *(f"{n},{level:z.6f},{phase:z.6f}" for n, level, phase in rows)]
    if ports != list(names):
        cells = ["name", *(_NOT_PLAIN.sub("_", name) for name in names)]
        lines = [f"{line},{cell}" for line, cell in zip(lines, cells, strict=True)]
    write_files({path: "\n".join(lines) + "\n"}, overwrite)


def _require_one_beam(table: Table) -> None:
    names = [heading.strip().lower() for heading in table.headings]
    if "delay_ps" in names and np.nan_to_num(table.numbers(names.index("delay_ps"))).any():
        raise InputError(
            f"{table.origin}: these weights need their delays; score them with hil beam --band"
        )
    if "beam" in names and len(set(table.texts(names.index("beam")))) > 1:
        raise InputError(f"{table.origin}: is a codebook of several beams; give the weights of one")


def _require_no_split_numbers(table: Table, used: Sequence[int]) -> None:
    """Bare decimal commas push the end of each row into the column for names or remarks."""
    remarks = [n for n, h in enumerate(table.headings) if h.lower() in _REMARKS and n > max(used)]
    for column in remarks:
        cells = [table.texts(n) for n in (*used, column)]
        for row, texts in enumerate(zip(*cells, strict=True)):
            if all(re.fullmatch(r"[-+]?\d+", text) for text in texts):
                raise InputError(
                    f"{table.place(row)}: {table.headings[column]!r} holds a number, as if a "
                    "decimal comma had parted a cell; write decimals with a point"
                )


def _weights_by_port(table: Table) -> dict[float, complex]:
    """Of the value columns only a level with its phase, or a complex value, is taken."""
    _require_one_beam(table)
    roles = [r if r and r.coordinate in ("", "port") and not r.at else None for r in table.roles]
    values = [role for role in roles if role and not role.coordinate]
    if any(role.part == "magnitude" for role in values):  # and not the gain that the beam reaches
        roles = [role if role and (role.part or role.coordinate) else None for role in roles]
    table = replace(table, roles=roles)
    ports = read_coordinates(table).get("port")
    if ports is None or ports.dtype.kind != "f" or not values:
        raise InputError(
            f"{table.origin}: the header must name the columns {','.join(_COLUMNS)}; it has "
            f"{list_headings(table.headings)}"
        )
    try:
        (found, *_) = read_values(table, ReadOptions())[()].values()
    except UnclearError as error:  # its cure is a mapping, which weights do not take
        raise InputError(
            f"{str(error).partition('; ')[0]}; head the columns {','.join(_COLUMNS)}"
        ) from None
    first = roles[found.columns[0]]
    if len(found.columns) < 2 and not found.has_phase:
        raise InputError(f"{table.origin}: has no phase; head the columns {','.join(_COLUMNS)}")
    if (
        first
        and first.part == "magnitude"
        and not (first.unit or table.unit_in_cells(found.columns[0]))
    ):
        raise InputError(
            f"{table.origin}: {table.headings[found.columns[0]]!r} could be in dB or linear; "
            "head it amplitude_db or amplitude_linear"
        )
    _require_no_split_numbers(table, found.columns)
    weights: dict[float, complex] = {}
    for row, (port, weight) in enumerate(zip(ports, found.amplitudes, strict=True)):
        if not abs(weight) < _ON:
            raise InputError(f"{table.place(row)}: {_ROW}")
        if port in weights:
            raise InputError(f"{table.place(row)}: port {port:g} is given twice")
        weights[port] = weight if abs(weight) > 1.001 / _ON else 0
    return weights


def read_weights(path: str | Path, port_names: Sequence[str] = ()) -> Excitation:
    """The excitation in a table of weights, whose rows and columns may be in any order.

    With `port_names`, the file must list just those ports, and the weights come in their order.
    """
    try:
        table = read_table(Path(path))
    except InputError as error:
        raise InputError(
            re.sub(r"(?=\b\d+ cells under)", f"{_ROW}; there are ", str(error))
        ) from None
    weights = _weights_by_port(table)
    ports = port_numbers(port_names) if port_names else list(range(1, len(weights) + 1))
    if port_names and set(weights) != set(ports):
        given, wanted = (", ".join(f"{port:g}" for port in some) for some in (weights, ports))
        raise InputError(f"{path}: lists the ports {given}; give weights for {wanted}")
    if set(weights) != set(ports) or not any(weights.values()):
        raise InputError(f"{path}: list every port once, numbered from 1, and drive at least one")
    return Excitation(np.array([weights[port] for port in ports]), tuple(port_names))
