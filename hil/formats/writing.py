"""Write data files in the format that their extension names."""

import io
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hil.arrays import frozen_array
from hil.channel import Channel
from hil.errors import InputError, argument, warn
from hil.formats.touchstone import SUFFIX
from hil.formats.variables.own import to_variables
from hil.formats.writers.far_fields import ffd_files, ffs_files
from hil.formats.writers.levels import level_columns
from hil.formats.writers.plain import channel_columns, csv_text, element_columns, pattern_columns
from hil.formats.writers.sheets import write_table
from hil.formats.writers.touchstone import as_touchstone, touchstone_text
from hil.output import Content, write_files
from hil.patterns import EmbeddedPatterns

Files = Mapping[Path, Content]
Target = str | os.PathLike[str]


def write_patterns(
    patterns: EmbeddedPatterns, path: Target, *, overwrite: bool = False
) -> list[Path]:
    """Write .csv, .xlsx, .ffd, .ffs, .sph, .mat or .npz, or the S-parameters as .sNp or .ts.

    Returns the files written: .ffd, .ffs and .sph take one a port, ``NAME_1``, ``NAME_2``, ….
    """
    path = Path(path)
    if path.suffix.lower() == ".csv":
        return write_files({path: csv_text(pattern_columns(patterns))}, overwrite)
    if path.suffix.lower() == ".xlsx":
        return write_table(level_columns(patterns), path, overwrite=overwrite)
    if path.suffix.lower() == ".sph":
        from hil.formats.writers.sph import sph_files

        return write_files(sph_files(patterns, path), overwrite)
    if far_field_files := {".ffd": ffd_files, ".ffs": ffs_files}.get(path.suffix.lower()):
        written = write_files(far_field_files(patterns, path), overwrite)
        if patterns.distance_m is not None:
            warn(
                f"{path}: cannot say that the patterns were taken at {patterns.distance_m:g} m, "
                "so they will be read as the far field; .csv, .mat and .npz keep the distance"
            )
        return written
    return write_files(
        _arrays_or_network(patterns, path, ".csv, .xlsx, .ffd, .ffs, .sph"), overwrite
    )


def write_channel(channel: Channel, path: Target, *, overwrite: bool = False) -> list[Path]:
    """Write .csv, .xlsx, .mat or .npz, or .sNp or .ts with the transmitters as the first ports.

    Returns the files written::

        write_channel(channel, "channel.csv")
    """
    path = Path(path)
    if path.suffix.lower() == ".csv":
        return write_files({path: csv_text(channel_columns(channel))}, overwrite)
    if path.suffix.lower() == ".xlsx":
        return write_table(level_columns(channel), path, overwrite=overwrite)
    return write_files(_arrays_or_network(channel, path, ".csv, .xlsx"), overwrite)


def write_network(network: Any, path: Target, *, overwrite: bool = False) -> list[Path]:
    """Write a `skrf.Network` as Touchstone 1 (.sNp) or 2 (.ts), or its levels as .xlsx.

    Returns the files written::

        write_network(network, "array.s4p")
    """
    path = Path(path)
    if path.suffix.lower() == ".xlsx":
        return write_table(level_columns(network), path, overwrite=overwrite)
    if not _is_touchstone(path):
        raise InputError(
            f"{path}: a network is written as .s{network.nports}p or .ts; "
            f"for other formats take a channel from it with {argument('rx')} and {argument('tx')}"
        )
    return write_files({path: touchstone_text(as_touchstone(network), path)}, overwrite)


def write_elements(positions_m: ArrayLike, path: Target, *, overwrite: bool = False) -> list[Path]:
    """Write positions (ports, 3) as an elements CSV.

    They are in metres::

        write_elements([(0, 0, 0), (0.06, 0, 0)], "elements.csv")
    """
    if Path(path).suffix.lower() != ".csv":
        raise InputError(f"{path}: positions are written as .csv")
    positions = frozen_array("positions_m", positions_m, float, ("ports", 3))
    return write_files({Path(path): csv_text(element_columns(positions))}, overwrite)


def _is_touchstone(path: Path) -> bool:
    return path.suffix.lower() == ".ts" or bool(SUFFIX.fullmatch(path.suffix))


def _arrays_or_network(data: EmbeddedPatterns | Channel, path: Path, others: str) -> Files:
    if _is_touchstone(path):
        return {path: touchstone_text(as_touchstone(data), path)}
    buffer = io.BytesIO()
    variables: dict[str, Any] = to_variables(data)
    if path.suffix.lower() == ".npz":
        np.savez(buffer, **variables)
    elif path.suffix.lower() == ".mat":
        from scipy.io import savemat

        savemat(buffer, variables, do_compression=True)  # compression brings a checksum
    else:
        raise InputError(f"{path}: the extension names the format; use {others}, .mat, .npz or .ts")
    return {path: buffer.getvalue()}
