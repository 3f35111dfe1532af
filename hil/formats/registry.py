"""Which format a file has, by its content."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from hil.formats import touchstone
from hil.formats.options import ReadOptions
from hil.formats.packed import read_unpacked
from hil.formats.pieces import Piece
from hil.formats.ranges import citi, mdif, satimo
from hil.formats.solvers import (
    cst_source,
    cst_text,
    feko,
    grasp,
    hfss,
    hfss_set,
    msi,
    nec,
    nsi,
    openems,
    sph,
)
from hil.formats.tables.table import Table
from hil.formats.tables.workbook import zip_names
from hil.formats.variables.files import HDF5_START, load_variables
from hil.text_files import to_utf8

HEAD_BYTES = 200_000
HFSS, HFSS_SET, TOUCHSTONE = "HFSS far field", "HFSS metadata", "Touchstone"
TABLE, WORKBOOK, VARIABLES = "table", "workbook", "arrays"
OPENEMS = "openEMS far field"


@dataclass(frozen=True)
class PatternFormat:
    """`recognize` sees the start of a file's text; `read` gives one piece a port and frequency."""

    recognize: Callable[[str], bool]
    read: Callable[[Path, ReadOptions], list[Piece]]


# The first that fits wins, so formats with a signature come before those that are only numbers.
PATTERN_FORMATS = {
    "CST far-field source": PatternFormat(cst_source.recognize, cst_source.read),
    "CST ASCII export": PatternFormat(cst_text.recognize, cst_text.read),
    "FEKO far field": PatternFormat(feko.recognize, feko.read),
    "NEC-2 output": PatternFormat(nec.recognize, nec.read),
    "NSI2000 listing": PatternFormat(nsi.recognize, nsi.read),
    "MSI/Planet": PatternFormat(msi.recognize, msi.read),
    "spherical waves": PatternFormat(sph.recognize, sph.read),
    HFSS: PatternFormat(hfss.recognize, hfss.read),
    "GRASP cuts": PatternFormat(grasp.recognize, grasp.read),
    OPENEMS: PatternFormat(lambda head: False, openems.read),  # no text: `identify` knows it
}


@dataclass(frozen=True)
class TableFormat:
    """As `PatternFormat`, for a format whose named columns may hold patterns or a network."""

    recognize: Callable[[str], bool]
    read: Callable[[Path, ReadOptions], list[Table]]


TABLE_FORMATS = {
    "Satimo .trx": TableFormat(satimo.recognize, satimo.read),
    "CITIfile": TableFormat(citi.recognize, citi.read),
    "MDIF": TableFormat(mdif.recognize, mdif.read),
}
ALL_TABLES = (TABLE, WORKBOOK, *TABLE_FORMATS)


def read_head(path: Path) -> str:
    """The start of a text file."""
    return to_utf8(read_unpacked(path, HEAD_BYTES)).decode()


def identify(path: Path) -> str | None:
    """The name of the file's format. Any other text may be a table; None if it is not text."""
    start = read_unpacked(path, 16)
    if start.startswith((b"MATLAB ", b"\x93NUMPY")):
        return VARIABLES
    if start.startswith(HDF5_START):
        return OPENEMS if openems.recognize(load_variables(path)) else VARIABLES
    if start.startswith(b"PK\x03\x04"):
        names = zip_names(path)
        if any(name.startswith("xl/") for name in names):
            return WORKBOOK
        return VARIABLES if any(name.endswith(".npy") for name in names) else None
    head = read_head(path)
    if "\0" in head[:100]:
        return TOUCHSTONE if touchstone.SUFFIX.fullmatch(path.suffix) else None
    for name, table_format in TABLE_FORMATS.items():
        if table_format.recognize(head):
            return name
    if touchstone.recognize(head):
        return TOUCHSTONE
    if hfss_set.recognize(head):
        return HFSS_SET
    for name, pattern_format in PATTERN_FORMATS.items():
        if pattern_format.recognize(head):
            return name
    if touchstone.SUFFIX.fullmatch(path.suffix):
        return TOUCHSTONE
    return TABLE
