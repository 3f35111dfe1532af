"""From a table's rows to a scan."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hil.arrays import Floats, Integers
from hil.errors import InputError, argument, warn
from hil.formats import ReadOptions
from hil.formats.tables.headings import Heading, parse_heading
from hil.formats.tables.samples import Samples, index_values, table_samples
from hil.formats.tables.table import Table
from hil.formats.tables.units import to_base_unit
from hil.near_field.scan import NearFieldScan, Poses
from hil.size_limits import check_values
from hil.units import format_frequency

POSE_HEADING = re.compile(
    r"[\W_]*(?:probe[\W_]*)?(aim[\W_]*theta|aim[\W_]*phi|roll)(?:[\W_]*angle)?[\W_]*"
    r"(deg|°|rad|)[a-z]*[\W_]*",
    re.IGNORECASE,
)
_CARTESIAN = re.compile(r"(?<![a-z])(?:e|s21|field)[_ ]?([xy])(?![a-z])", re.IGNORECASE)
_AS_WORDS = {"x": " horizontal ", "y": " vertical "}
# A probe that looks down the z axis reads x̂ with no roll, and ŷ at −90°.
_LOOKING_DOWN = {"aim_theta": 180.0, "aim_phi": 180.0}
_ROLLS = {
    **dict.fromkeys(
        ("", "x", "h", "hor", "horizontal", "co", "copol", "theta", "ludwig3-x", "0"), 0.0
    ),
    **dict.fromkeys(
        ("y", "v", "ver", "vert", "vertical", "cross", "xpol", "phi", "ludwig3-y", "90"), -90.0
    ),
}
_POSE = ("x", "y", "z", "aim_theta", "aim_phi", "roll")


def scan_samples(table: Table, mapping: Mapping[str, str], options: ReadOptions) -> Samples:
    """The table in long form, with the probe's angles among the coordinates. `mapping` is
    from roles to headings."""
    renamed = {name.strip().lower(): role for role, name in mapping.items()}
    roles, angles = list(table.roles), {}
    for column, heading in enumerate(table.headings):
        if found := POSE_HEADING.fullmatch(renamed.get(heading.strip().lower(), heading)):
            name = re.sub(r"aim[\W_]*", "aim_", found[1].lower())
            values, unit = table.numbers(column), found[2].lower().replace("°", "deg")
            if np.iscomplexobj(values) or not np.isfinite(values).all():
                row = int(np.argmax(~np.isfinite(values) | (values.imag != 0)))
                raise InputError(f"{table.place(row)}: {heading!r} holds no angle")
            angles[name] = to_base_unit(values, "angle", unit, table.origin, heading)
            roles[column] = None
        elif roles[column] is None:
            roles[column] = parse_heading(
                _CARTESIAN.sub(lambda m: _AS_WORDS[m[1].lower()], heading)
            )
    if any(role and role.coordinate == "port" for role in roles):
        roles = _one_transmission(roles)
    samples = table_samples(replace(table, roles=roles), options)
    count = len(samples.values)
    posed = {name: np.resize(values, count) for name, values in angles.items()}
    return replace(samples, coordinates=samples.coordinates | posed)


def _one_transmission(roles: list[Heading | None]) -> list[Heading | None]:
    """Beside a column of ports, S21 or else S12 is the reading, and names no port."""
    paths = [dict(role.at) if role else {} for role in roles]
    pairs = {(at["to"], at["from"]) for at in paths if "to" in at and at["to"] != at["from"]}
    if len({frozenset(pair) for pair in pairs}) != 1:
        return roles
    kept: list[Heading | None] = []
    for role, at in zip(roles, paths, strict=True):
        path = at.pop("to", None), at.pop("from", None)
        wanted = role and path in ((None, None), max(pairs))
        kept.append(replace(role, at=tuple(at.items())) if role and wanted else None)
    return kept


def _long_form(
    samples: Samples, options: ReadOptions, distance_m: float | None
) -> dict[str, NDArray[Any]]:
    """Every coordinate and the reading, with a row for each component."""
    given: dict[str, Any] = dict(samples.coordinates)
    origin, count = samples.origin, len(samples.values)
    if not samples.has_phase:
        raise InputError(f"{origin}: a near-field scan needs the phase, and this holds only levels")
    if missing := {"x", "y"} - given.keys():
        example = argument("columns", {f"{min(missing)}_mm": "NAME"})
        raise InputError(
            f"{origin}: gives no {min(missing)} of the probe; name it, as in {example}"
        )
    if ("aim_theta" in given) != ("aim_phi" in given):
        raise InputError(f"{origin}: the probe's aim needs both aim_theta_deg and aim_phi_deg")
    if distance_m is not None and np.any(given.get("z", 0)):
        raise InputError(f"{origin} gives the probe's z; leave out {argument('distance_m')}")
    if distance_m is None and "z" not in given:
        raise InputError(f"{origin}: gives no z; give the plane's with {argument('distance_m')}")
    if distance_m is not None:
        given["z"] = distance_m
    if "frequency" not in given:
        if options.frequency_hz is None:
            raise InputError(f"{origin} states no frequency; give {argument('frequency_hz')}")
        given["frequency"] = options.frequency_hz
    turns = [given[name] for name in ("roll", "angle") if name in given]
    if "polarization" in given:
        codes, names = index_values(given["polarization"])
        turns.append(np.array([_roll(name, origin) for name in names])[codes])
    if len(samples.components) > 1 or not turns:
        turns.append(np.array([_roll(name, origin) for name in samples.components])[:, None])
    if len(turns) > 1:
        raise InputError(f"{origin}: gives the probe's roll or polarisation twice")
    given = {"port": 1.0, **_LOOKING_DOWN, **given, "roll": turns[0]}
    shape = (len(samples.components), count)
    rows = {
        name: np.broadcast_to(given[name], shape).ravel() for name in (*_POSE, "frequency", "port")
    }
    if rows["port"].dtype.kind == "f":
        rows["port"] = rows["port"].astype(int)
    return rows | {"reading": samples.values.T.ravel()}


def _roll(name: str, origin: str) -> float:
    key = re.sub(r"^e_?(?=[xy]$)|\.0*$|[_ ]", "", str(name).lower())
    if key not in _ROLLS:
        raise InputError(f"{origin}: the polarisation {name!r} is neither x nor y; give a roll_deg")
    return _ROLLS[key]


def _pose_numbers(columns: Sequence[Floats]) -> tuple[Integers, Integers]:
    """Each row's pose, and each pose's first row."""
    number = np.zeros(len(columns[0]), np.int64)
    for column in columns:
        codes, distinct = index_values(column.round(7) + 0.0)
        number = index_values(number * len(distinct) + codes)[0].astype(np.int64)
    return number, np.unique(number, return_index=True)[1]


def samples_to_scan(
    parts: Sequence[Samples], origin: str, options: ReadOptions, distance_m: float | None
) -> NearFieldScan:
    """Rows in any order. A pose that lacks a port or a frequency is left out, with a warning."""
    forms = [_long_form(part, options, distance_m) for part in parts]
    rows = {name: np.concatenate([form[name] for form in forms]) for name in forms[0]}
    pose, first = _pose_numbers([rows[name] for name in _POSE])
    port, names = index_values(rows["port"])
    if names.dtype.kind == "i":
        names, port = np.unique(rows["port"], return_inverse=True)
    hertz, frequency = np.unique(rows["frequency"], return_inverse=True)
    shape = (len(names), len(hertz), len(first))
    check_values(origin, *shape)
    read = np.isfinite(rows["reading"])
    cells = np.ravel_multi_index((port[read], frequency[read], pose[read]), shape)
    counts = np.bincount(cells, minlength=np.prod(shape))
    readings = np.zeros(len(counts), complex)
    np.add.at(readings, cells, rows["reading"][read])
    readings /= counts.clip(min=1)
    if counts.max() > 1:
        spread = np.abs(rows["reading"][read] - readings[cells])
        if spread.max() > 0.03 * np.abs(readings).max():
            place = parts[0].place(
                int(np.flatnonzero(read)[np.argmax(spread)]) % len(parts[0].values)
            )
            raise InputError(
                f"{place if len(parts) == 1 else origin}: a pose is read twice with different "
                "results; a column for the port, the frequency or the roll may be missing"
            )
    whole = counts.reshape(-1, len(first)).min(axis=0) > 0
    if not whole.all():
        n, f, p = np.argwhere(counts.reshape(shape) == 0)[0]
        where = ", ".join(f"{rows[name][first[p]]:g}" for name in "xyz")
        lack = (
            f"{origin}: {np.count_nonzero(~whole)} of {len(whole)} poses lack a reading, as of "
            f"port {names[n]} at {format_frequency(hertz[f])} and ({where}) m"
        )
        if whole.mean() < 0.5:
            raise InputError(f"{lack}; every port and frequency needs the same poses")
        warn(f"{lack}. They are left out; the file may be cut short")
    x, y, z, *angles = (rows[name][first[whole]] for name in _POSE)
    calibrated = all("aim_theta" in part.coordinates for part in parts)
    scale = options.scale or parts[0].details.get("scale") or "realized-gain" * calibrated
    if scale not in ("", "relative", "realized-gain"):
        raise InputError(f"{origin}: a scan's scale is relative or realized-gain, not {scale}")
    return NearFieldScan(
        readings.reshape(shape)[..., whole],
        hertz,
        Poses.from_angles(np.stack([x, y, z], axis=1), *angles),
        tuple(map(str, names)),
        "realized-gain" if scale == "realized-gain" else "relative",
        origin=origin,
        notes=tuple(parts[0].details.get("notes", ())),
    )
