"""MDIF, as PyChamber and scikit-rf write it: one sweep for each setting of some variables."""

import re
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from hil.formats.document import Document, Line, to_number
from hil.formats.options import ReadOptions
from hil.formats.ranges.grid_table import grid_table
from hil.formats.tables.table import Table, table_kind

_PARTS = {"ri": ("re", "im"), "ma": ("magnitude linear", "phase deg"), "db": ("dB", "phase deg")}
_VARIABLE = re.compile(r'VAR\s+(\w+)(?:\(\w+\))?\s*=\s*"?(.*?)"?', re.IGNORECASE)


@dataclass
class _Sweep:
    start: Line
    variables: dict[str, str]
    names: list[str] = field(default_factory=list)
    option: str = ""
    numbers: list[float] = field(default_factory=list)


def recognize(head: str) -> bool:
    """A block whose columns are named after a per cent sign."""
    return bool(re.search(r"^BEGIN \w+.*\n(?:[!#].*\n)*\s*%", head[:20_000], re.MULTILINE))


def read(path: Path, options: ReadOptions) -> list[Table]:
    """One table a sweep; of PyChamber's raw and calibrated ones, the calibrated."""
    document = Document.open(path)
    sweeps = _sweeps(document)
    calibrated = [s for s in sweeps if s.variables.pop("calibrated", "").lower() in ("true", "1")]
    note = "Of its raw and calibrated sweeps, the calibrated ones are used."
    notes = (note,) if 0 < len(calibrated) < len(sweeps) else ()
    return [
        replace(_table(document, sweep, options), notes=notes) for sweep in calibrated or sweeps
    ]


def _sweeps(document: Document) -> list[_Sweep]:
    sweeps, variables, sweep = [], {}, None
    for line in document.lines():
        text = line.text.partition("!")[0].strip()
        if sweep is None and (match := _VARIABLE.fullmatch(text)):
            variables[match[1]] = match[2]
        elif sweep is None:
            sweep = _Sweep(line, dict(variables)) if text.upper().startswith("BEGIN") else None
        elif text.upper().startswith("END"):
            sweeps += [sweep] * ("NDATA" not in sweep.start.text.upper())  # noise parameters
            sweep = None
        elif text.startswith("#"):
            sweep.option = text.lower()
        elif text.startswith("%") or (text[:1].isalpha() and not sweep.numbers):
            sweep.names += re.sub(r"\((real|1)\)", "", text.lstrip("%")).split()
        else:
            sweep.numbers += document.numbers(line, None, text)
    if sweep or not sweeps:
        raise document.cut_short("END is missing")
    return sweeps


def _headings(sweep: _Sweep) -> list[str]:
    words = re.findall(r"[a-z]+", sweep.option)
    parts = next((_PARTS[word] for word in words if word in _PARTS), _PARTS["ri"])
    headings = []
    for name in sweep.names:
        if entry := re.fullmatch(r"n(\d+)_(\d+)([xy])|n(\d)(\d)([xy])", name):
            to, start, part = filter(None, entry.groups())
            headings.append(f"S({to},{start}) {parts[part == 'y']}")
        elif name.lower() in ("f", "freq"):
            headings.append(f"Frequency ({next((w for w in words if w.endswith('hz')), 'hz')})")
        elif (bare := re.sub(r"\((complex|3)\)", "", name)) != name:
            headings += [f"{bare.replace('[', '(').replace(']', ')')} {p}" for p in _PARTS["ri"]]
        else:
            headings.append(name)
    return headings


def _table(document: Document, sweep: _Sweep, options: ReadOptions) -> Table:
    headings = _headings(sweep)
    if re.search(r"\b[yzgh]\b", sweep.option):
        raise document.error(sweep.start.start, "only S-parameters are read from MDIF")
    if not headings or not sweep.numbers or len(sweep.numbers) % len(headings):
        raise document.error(
            sweep.start.start,
            f"its {len(sweep.numbers)} numbers do not fill {len(headings)} columns; the file is "
            "cut short or damaged",
        )
    first, *others = np.reshape(sweep.numbers, (-1, len(headings))).T
    axes = {
        name: np.array([text if np.isnan(to_number(text)) else to_number(text)])
        for name, text in sweep.variables.items()
    } | {headings[0]: first}

    def table(names: list[str]) -> Table:
        values = dict(zip(names, others, strict=True))
        return grid_table(
            str(document.path), axes, values, lambda _: document.place(sweep.start.start), options
        )

    found = table(headings[1:])
    if table_kind(found.roles) == "network" and (
        ohm := re.search(r"\br\s+([\d.e+]+)", sweep.option)
    ):
        axes["reference_ohm"] = np.array([to_number(ohm[1])])
        return table(headings[1:])
    if table_kind(found.roles) == "patterns" and len(others) == 2:
        # PyChamber keeps a transmission as a one-port.
        return table([heading.replace("S(1,1)", "value") for heading in headings[1:]])
    return found
