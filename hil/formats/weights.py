"""The weights CSV: ``port,amplitude_db,phase_deg``, with ports from 1."""

import math
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from hil.errors import InputError
from hil.excitation import Excitation
from hil.formats.port_numbers import port_numbers
from hil.output import write_files
from hil.text_files import read_text

_COLUMNS = ("port", "amplitude_db", "phase_deg")
# Stands for a port that is off, since spreadsheets read "-inf" as a formula.
_OFF_DB = -300.0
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


def read_weights(path: str | Path, port_names: Sequence[str] = ()) -> Excitation:
    """The excitation in a weights CSV, whose rows and columns may be in any order.

    With `port_names`, the file must list just those ports, and the weights come in their order.
    """
    lines = read_text(Path(path)).split("\n")
    start = next((n for n, line in enumerate(lines) if _COLUMNS[1] in line.lower()), 0)
    separator = max(",;\t|", key=lines[start].count)

    def cells(line: str) -> list[str]:
        return [cell.strip().strip("\"'").strip() for cell in line.split(separator)]

    header = [cell.lower() for cell in cells(lines[start])]
    if any(header.count(name) != 1 for name in _COLUMNS):
        raise InputError(f"{path}: the header must name the columns {','.join(_COLUMNS)}")
    weights: dict[float, complex] = {}
    for number, line in enumerate(lines[start + 1 :], start + 2):
        row = cells(line)
        if not any(row) or row[0].startswith("#"):
            continue
        try:
            texts = [row[header.index(name)] for name in _COLUMNS]
            port, level, phase = (float(t.replace(",", ".").replace("−", "-")) for t in texts)
        except (ValueError, IndexError):
            port = level = phase = math.nan
        if any(row[len(header) :]) or not (level < -_OFF_DB and math.isfinite(port + phase)):
            raise InputError(f"{path}, line {number}: write three numbers, like 1,-3.5,90")
        if port in weights:
            raise InputError(f"{path}, line {number}: port {port:g} is given twice")
        weights[port] = (level > _OFF_DB) * 10 ** (level / 20) * np.exp(1j * np.radians(phase))
    ports = port_numbers(port_names) if port_names else list(range(1, len(weights) + 1))
    if port_names and set(weights) != set(ports):
        given, wanted = (", ".join(f"{port:g}" for port in some) for some in (weights, ports))
        raise InputError(f"{path}: lists the ports {given}; give weights for {wanted}")
    if set(weights) != set(ports) or not any(weights.values()):
        raise InputError(f"{path}: list every port once, numbered from 1, and drive at least one")
    return Excitation(np.array([weights[port] for port in ports]), tuple(port_names))
