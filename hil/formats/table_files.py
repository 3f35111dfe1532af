"""The tables of a file, whatever holds them."""

from pathlib import Path

from hil.formats import registry
from hil.formats.options import ReadOptions
from hil.formats.tables.delimited import read_delimited
from hil.formats.tables.table import Table
from hil.formats.tables.workbook import read_workbook


def read_table(path: Path, options: ReadOptions | None = None) -> Table:
    """The one table of a workbook or a text file."""
    options = options or ReadOptions()
    is_workbook = registry.identify(path, options) == registry.WORKBOOK
    return (read_workbook if is_workbook else read_delimited)(path, options)
