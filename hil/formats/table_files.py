"""The tables of a file, whatever holds them."""

from dataclasses import replace
from pathlib import Path

from hil.errors import InputError, argument
from hil.formats import registry
from hil.formats.options import TOUCHSTONE_PORTS, ReadOptions, require_only
from hil.formats.tables.delimited import glance, read_delimited
from hil.formats.tables.layout import Layout
from hil.formats.tables.network import tables_to_network
from hil.formats.tables.samples import Samples, stack, table_samples
from hil.formats.tables.side_files import find_margins, with_margins
from hil.formats.tables.table import Kind, Table, table_kind
from hil.formats.tables.workbook import glance_at_workbook, read_workbook
from hil.formats.touchstone import Touchstone, read_touchstone


def glance_at(path: Path, format_name: str | None, options: ReadOptions) -> Layout | None:
    """The layout of the start of a workbook or a text file."""
    if format_name == registry.WORKBOOK:
        return glance_at_workbook(path, options)
    return (
        glance(path, registry.read_head(path), options) if format_name == registry.TABLE else None
    )


def _has_margins(path: Path, layout: Layout) -> bool:
    block = layout.parts[0].block
    is_complex = block.rows[0].cells[0].strip().endswith(("i", "j"))
    return is_complex and not block.header.lines and bool(find_margins(path, block.width))


def kind_of_table(path: Path, format_name: str, options: ReadOptions) -> Kind | None:
    """What a file's tables hold, as far as their headings and captions say."""
    if format_name in registry.TABLE_FORMATS:
        return table_kind(read_tables(path, options, format_name)[0].roles)
    plain = glance_at(path, format_name, replace(options, columns={})) if options.columns else None
    if plain and table_kind(plain.parts[0].roles) == "elements":
        return "elements"  # the mapping is for the data, not for the positions beside it
    if not (layout := glance_at(path, format_name, options)):
        return None
    return "network" if _has_margins(path, layout) else table_kind(layout.roles(options))


def read_tables(path: Path, options: ReadOptions, format_name: str | None = None) -> list[Table]:
    """One table for each of the file's blocks."""
    format_name = format_name or registry.identify(path)
    if format_name == registry.WORKBOOK:
        return read_workbook(path, options)
    if format_name in registry.TABLE_FORMATS:
        tables = registry.TABLE_FORMATS[format_name].read(path, options)
        if (options.block or 1) > len(tables):
            raise InputError(f"{path}: has {len(tables)} blocks; check {argument('block')}")
        return [tables[options.block - 1]] if options.block else tables
    tables = read_delimited(path, options)
    is_bare = tables[0].headings[0] == "column 1" and not any(tables[0].roles)
    margins = find_margins(path, len(tables[0].headings)) if is_bare else {}
    return [with_margins(tables[0], margins)] if margins else tables


def read_table(path: Path, options: ReadOptions | None = None) -> Table:
    """The one table of a workbook or a text file. Blocks under equal headings are joined."""
    first, *others = tables = read_tables(path, options or ReadOptions())
    if not others:
        return first
    for other in others:
        if other.headings != first.headings:
            raise InputError(f"{other.place(0)}: a second table, with other headings")
    rows = [(table, row) for table in tables for row in range(len(table.columns[0]))]
    columns = [[table.columns[n][row] for table, row in rows] for n in range(len(first.columns))]
    return replace(first, columns=columns, place=lambda n: rows[n][0].place(rows[n][1]))


def read_samples(path: Path, format_name: str | None, options: ReadOptions) -> Samples:
    """All of the file's readings in long form."""
    tables = read_tables(path, options, format_name)
    return stack([table_samples(table, options) for table in tables], str(path))


def read_s_parameters(path: Path, options: ReadOptions) -> Touchstone:
    """A Touchstone file, or a table of S-parameters."""
    name = registry.identify(path)
    if name in registry.ALL_TABLES and kind_of_table(path, name, options) == "network":
        return tables_to_network(read_tables(path, options, name), path, options)
    require_only(options, TOUCHSTONE_PORTS, f"{path} holds only S-parameters")
    return read_touchstone(path)
