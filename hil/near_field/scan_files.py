"""Read and write near-field scans."""

import os
import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from hil.errors import InputError, argument
from hil.formats import ReadOptions, read_elements, registry
from hil.formats.file_names import matching_files, natural_key
from hil.formats.file_sets import Paths, expand_wildcards
from hil.formats.options import FILE_LAYOUT, TOUCHSTONE_PORTS, require_only
from hil.formats.port_numbers import port_numbers
from hil.formats.table_files import read_table
from hil.formats.tables.headings import ANGLES
from hil.formats.tables.samples import Samples
from hil.formats.touchstone_set import touchstone_samples
from hil.formats.writers.plain import Columns, csv_text
from hil.near_field import robot_planes
from hil.near_field.scan import NearFieldScan
from hil.near_field.scan_arrays import arrays_as_table, has_places
from hil.near_field.scan_tables import POSE_HEADING, samples_to_scan, scan_samples
from hil.output import write_files
from hil.sphere.waves.motion import angles_of_axes

_USABLE = (*FILE_LAYOUT, "elements", "scale")
_PLACE_HEADING = re.compile(r"(?<![a-z])([xy])(?:_?(?:pos\w*|[cmu]?m))?(?![a-z])", re.IGNORECASE)


def _listed(paths: Paths) -> list[Path]:
    given = [paths] if isinstance(paths, str | os.PathLike) else paths
    return [path for one in given for path in expand_wildcards(Path(one))]


def holds_scan(paths: Paths, options: ReadOptions | None = None, *, surely: bool = True) -> bool:
    """Whether files hold a near-field scan.

    Readings at x and y may as well be a channel. With `surely`, only a text file counts that gives
    the probe's aim or roll, or that comes from a scanner's logger.
    """
    options, first = options or ReadOptions(), _listed(paths)[0]
    if options.name_pattern:
        return not surely and len(set(re.findall(r"\{([xy])[^a-z]", options.name_pattern))) > 1
    if first.is_dir():
        return False
    kind = registry.identify(first)
    if kind in (None, registry.TABLE):
        head = registry.read_head(first)[:20_000]
        if robot_planes.recognize(head) or re.search("aim.theta", head, re.IGNORECASE):
            return True
        named = " ".join([head, *options.columns])
        places = {name.lower() for name in _PLACE_HEADING.findall(named)}
        if len(places) < 2 or (surely and "roll" not in named.lower()):
            return False
    elif surely or kind not in (registry.WORKBOOK, registry.VARIABLES):
        return False
    with suppress(InputError):
        if kind == registry.VARIABLES:
            return has_places(first, options)
        table = read_table(first, replace(options, columns=_without_poses(options)))
        names = {role.coordinate for role in table.roles if role}
        posed = any(map(POSE_HEADING.fullmatch, [*table.headings, *options.columns]))
        placed = {"x", "y"} <= names and not names & {*ANGLES[:-1], "rx", "tx"}
        return placed and ((posed and "" in names) or not surely)
    return False


def _without_poses(options: ReadOptions) -> dict[str, str]:
    return {
        role: name for role, name in options.columns.items() if not POSE_HEADING.fullmatch(role)
    }


def read_scan(
    paths: Paths, options: ReadOptions | None = None, *, distance_m: float | None = None
) -> NearFieldScan:
    """A scan from tables, from .mat or .npz files, or from one Touchstone file a position.

    Without an aim the probe looks down the z axis; its roll or polarisation says whether it reads
    x̂ or ŷ. `distance_m` is the z of a plane whose files give none. Only a table with the aim is
    taken for calibrated S21; for others the `scale` of `options` can say so.
    """
    options, files = options or ReadOptions(), _listed(paths)
    origin = str(files[0]) if len(files) == 1 else f"{files[0]} and {len(files) - 1} more"
    if options.name_pattern:
        require_only(options, (*_USABLE, *TOUCHSTONE_PORTS), f"{origin} holds a near-field scan")
        found = [one for path in files for one in (path.iterdir() if path.is_dir() else [path])]
        if not (found := sorted(matching_files(found, options.name_pattern), key=natural_key)):
            raise InputError(
                f"{origin}: no name fits {argument('name_pattern', options.name_pattern)}"
            )
        parts = [touchstone_samples(found, options.name_pattern, origin, options)]
    else:
        require_only(options, _USABLE, f"{origin} holds a near-field scan")
        parts = [_samples(path, options) for path in files]
    scan = samples_to_scan(parts, origin, options, distance_m)
    if options.elements:
        positions_m = read_elements(options.elements)
        if len(positions_m) != scan.ports:
            raise InputError(f"{options.elements}: lists {len(positions_m)} of {scan.ports} ports")
        scan = replace(scan, positions_m=positions_m)
    return scan


def _samples(path: Path, options: ReadOptions) -> Samples:
    kind = None if path.is_dir() else registry.identify(path)
    if path.is_dir() or kind == registry.TOUCHSTONE:
        example = argument("name_pattern", "x{x_mm}_y{y_mm}_{polarization}")
        raise InputError(f"{path}: say where the names give the position, as in {example}")
    if kind in (None, registry.TABLE) and robot_planes.recognize(registry.read_head(path)):
        return robot_planes.read(path)
    plain = replace(options, columns=_without_poses(options))
    table = (
        arrays_as_table(path, options) if kind == registry.VARIABLES else read_table(path, plain)
    )
    return scan_samples(table, {} if kind == registry.VARIABLES else options.columns, plain)


def write_scan(scan: NearFieldScan, path: str | Path, *, overwrite: bool = False) -> list[Path]:
    """Write the plain scan CSV: a row for each port, frequency and pose.

    Positions are in metres and angles in degrees::

        write_scan(calibrate_scan("planar.hil"), "scan.csv")
    """
    if Path(path).suffix.lower() != ".csv":
        raise InputError(f"{path}: a scan is written as .csv")
    port, frequency, pose = np.indices(scan.readings.shape).reshape(3, -1)
    angles = np.array(angles_of_axes(scan.poses.axes)).round(9)
    columns: Columns = {
        "port": np.array(port_numbers(scan.port_names))[port],
        "frequency_hz": scan.frequencies_hz[frequency],
        **dict(zip(("x_m", "y_m", "z_m"), scan.poses.positions_m[pose].T, strict=True)),
        **dict(zip(("aim_theta_deg", "aim_phi_deg", "roll_deg"), angles[:, pose], strict=True)),
        "s21_re": scan.readings.real.ravel(),
        "s21_im": scan.readings.imag.ravel(),
    }
    if scan.scale == "relative":
        columns["scale"] = scan.scale
    return write_files({Path(path): csv_text(columns)}, overwrite)
