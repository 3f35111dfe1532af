"""Sources as tables in decibels and degrees."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from calibration import CalibrationOptions
from experiments.sources import Source, open_source
from experiments.sources.band import pattern_blocks, scattering
from experiments.sources.base import Hertz
from experiments.sources.opening import Sources
from hil.errors import InputError, argument
from hil.figures import pattern_figures
from hil.figures.over_band import figure_columns, join_figures
from hil.formats import ReadOptions
from hil.formats.port_numbers import port_numbers
from hil.formats.writers.levels import level_columns, match_columns
from hil.formats.writers.sheets import require_table_name, write_table
from hil.output import inputs_kept, require_free


def source_table(
    sources: Sources,
    table: str = "levels",
    read: ReadOptions | None = None,
    calibration: CalibrationOptions | None = None,
    *,
    frequency_hz: Hertz = None,
    polarizations: Sequence[str] = (),
) -> dict[str, Any]:
    """Columns (rows,) with the unit in each heading, which `pandas.DataFrame` takes.

    ``levels`` has every sample in dB or dBi and degrees, with the `polarizations` of patterns.
    ``figures`` has a row for each port and frequency: gain, efficiency, beamwidth, return loss, ….

    Example: ``pandas.DataFrame(source_table("run.hil", "figures"))``.
    """
    if table not in ("levels", "figures"):
        raise InputError(f"unknown table {table!r}; use levels or figures")
    if polarizations and table == "figures":
        raise InputError(f"a table of figures has no use for {argument('polarization')}")
    with open_source(sources, read, calibration) as source:
        if table == "figures":
            return _figures(source, frequency_hz)
        data = {"patterns": source.patterns, "channel": source.channel}
        return level_columns(data.get(source.kind, source.network)(frequency_hz), polarizations)


def export_table(
    sources: Sources,
    out: str | Path,
    table: str = "levels",
    read: ReadOptions | None = None,
    calibration: CalibrationOptions | None = None,
    *,
    frequency_hz: Hertz = None,
    polarizations: Sequence[str] = (),
    overwrite: bool = False,
) -> list[Path]:
    """Write `source_table` as .csv or .xlsx, and return the file.

    Example: ``export_table("run.hil", "figures.xlsx", "figures")``.
    """
    require_table_name(Path(out))
    with inputs_kept():
        require_free(Path(out), "", overwrite)
        columns = source_table(
            sources,
            table,
            read,
            calibration,
            frequency_hz=frequency_hz,
            polarizations=polarizations,
        )
        return write_table(columns, out, overwrite=overwrite)


def _figures(source: Source, frequency_hz: Hertz) -> dict[str, Any]:
    if source.kind != "patterns":
        columns = match_columns(*scattering(source, frequency_hz))
    else:
        parts, matrices = [], []
        for block in pattern_blocks(source, frequency_hz):
            parts.append(pattern_figures(block))
            matrices += [] if block.s_parameters is None else [block.s_parameters]
        found = join_figures(parts)
        columns = figure_columns(found)
        if matrices:
            columns |= match_columns(found.port_names, found.frequencies_hz, np.vstack(matrices))
    names = list(dict.fromkeys(columns["port"].tolist()))
    if names == [str(number) for number in port_numbers(names)]:  # so that they sort as numbers
        columns["port"] = columns["port"].astype(int)
    return columns
