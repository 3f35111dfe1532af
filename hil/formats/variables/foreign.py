"""Patterns and channels from other people's variables, by their names and axis order."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from hil.arrays import Complexes, Floats
from hil.channel import Channel
from hil.errors import InputError, argument, warn
from hil.formats.options import ReadOptions
from hil.formats.tables.directions import to_directions
from hil.formats.tables.headings import ANGLES, parse_heading
from hil.formats.tables.patterns import components_to_patterns
from hil.formats.tables.units import to_base_unit
from hil.formats.unclear import UnclearError
from hil.formats.variables.content import Content, find_content, find_roles
from hil.formats.variables.files import Variables
from hil.patterns import EmbeddedPatterns

_PATTERN_AXES = ("port", "frequency", "direction", *ANGLES, "polarization")
_CHANNEL_AXES = ("frequency", "rx", "tx")


def _axis_names(options: ReadOptions) -> list[str]:
    names = []
    for axis in options.axes:
        heading = parse_heading(axis.lower().removesuffix("s"))
        word = axis.lower().removesuffix("s")
        known = {"direction": "direction", "component": "polarization", "subcarrier": "frequency"}
        heading = heading or parse_heading(axis)
        names.append(known.get(word) or (heading.coordinate if heading else "") or axis)
    return names


def foreign_kind(path: Path, variables: Variables, options: ReadOptions) -> str:
    """``patterns`` if there are angles, else ``channel``."""
    roles = find_roles(path, variables, options).values()
    names = _axis_names(options) or [role.coordinate for role in roles if role]
    return "patterns" if {"direction", *ANGLES} & set(names) else "channel"


def _guess_axes(path: Path, content: Content, known: Sequence[str]) -> list[str]:
    """An order that the lengths leave in no doubt."""
    shape = [n for n in content.values.shape[:-1] if n > 1]
    if known == _CHANNEL_AXES and content.values.ndim == 3:
        warn(
            f"{path}: rows are taken as receivers; give {argument('axes', ('rx', 'tx'))} or "
            f"{argument('axes', ('tx', 'rx'))}"
        )
        return ["rx", "tx"]
    sizes = {name: array.size for name, (_, array, _) in content.coordinates.items()}
    names = [[name for name, size in sizes.items() if size == n] or ["port"] for n in shape]
    if len(shape) == 1 and set(names[0]) <= set(ANGLES):
        return ["direction"]
    flat = [name for group in names for name in group]
    is_clear = known == _PATTERN_AXES and len(set(flat)) == len(flat) == len(shape)
    if is_clear and ("port" not in flat or shape[flat.index("port")] != 2):  # or polarisations
        return flat
    spare = [name for name in known if name in ("port", "rx", "tx", "frequency")]
    likely = [next((n for n in group if n in known), "") for group in names]
    likely = [n if n and n not in likely[:i] else "" for i, n in enumerate(likely)]
    spare = [name for name in spare if name not in likely][:: -1 if known == _PATTERN_AXES else 1]
    raise UnclearError(
        f"{path}: the array is {'×'.join(map(str, content.values.shape[:-1]))}; "
        f"give the order of its axes with {argument('axes')}, from {', '.join(known)}",
        axes=tuple(name or (spare.pop() if spare else "entry=1") for name in likely),
    )


def _arranged(
    path: Path, content: Content, options: ReadOptions, known: Sequence[str]
) -> tuple[Complexes, list[str]]:
    """The values (*known, components), and the axes that the file has."""
    axes, values = _axis_names(options) or _guess_axes(path, content, known), content.values
    shape = values.shape[:-1]
    if len(shape) > len(axes):
        shape = tuple(n for n in shape if n > 1)
    if len(shape) > len(axes):
        raise InputError(
            f"{path}: the array is {'×'.join(map(str, shape))}, but {argument('axes')} names "
            f"{len(axes)} axes"
        )
    values = values.reshape(*shape, *[1] * (len(axes) - len(shape)), -1)
    for position, axis in reversed(list(enumerate(axes))):
        name, _, index = axis.partition("=")
        if index.isdecimal() and 1 <= int(index) <= values.shape[position]:
            values = np.moveaxis(values, position, 0)[int(index) - 1]
        elif name not in known or index or axes.count(name) > 1:
            raise InputError(
                f"{path}: {argument('axes')} {axis!r} does not fit; use each of "
                f"{', '.join(known)} once, "
                f"or take one of this axis's {values.shape[position]} entries, as in {name}=1"
            )
    axes = [axis for axis in axes if "=" not in axis]
    order = [*axes, *(name for name in known if name not in axes)]
    values = values.reshape(*values.shape[:-1], *[1] * (len(known) - len(axes)), -1)
    return values.transpose(*(order.index(name) for name in known), -1), axes


def _coordinate(path: Path, content: Content, name: str) -> Floats:
    variable, array, unit = content.coordinates[name]
    if array.size == 0 or np.iscomplexobj(array) or not np.isfinite(array).all():
        raise InputError(f"{path}: {variable} must hold finite real numbers")
    return to_base_unit(array.astype(float), name, unit, str(path), variable)


def _along_axis(path: Path, content: Content, name: str, length: int) -> Floats:
    """A coordinate's values along its axis, from a vector or from a mesh grid."""
    if name not in content.coordinates:
        if name == "frequency":
            return np.full(length, np.nan)
        raise InputError(
            f"{path}: no variable is known as {name}; give "
            f"{argument('columns', {name: 'VARIABLE'})}"
        )
    values = _coordinate(path, content, name)
    for axis in range(values.ndim):
        first = values.take([0], axis=axis)
        if values.size != length and (values == first).all():
            values = first
    if values.size != length:
        raise InputError(
            f"{path}: {content.coordinates[name][0]} has {values.size} values, but the {name} "
            f"axis has {length}; check {argument('axes')}"
        )
    return values.ravel()


def foreign_channel(path: Path, variables: Variables, options: ReadOptions) -> Channel:
    """A channel from an array with the axes rx, tx and frequency."""
    content = find_content(path, variables, options, is_channel=True)
    values, _ = _arranged(path, content, options, _CHANNEL_AXES)
    if values.shape[-1] > 1 or not content.has_phase:
        raise InputError(
            f"{path}: a channel is one complex array; choose it with {argument('variable')}"
        )
    frequencies = _along_axis(path, content, "frequency", len(values))
    return Channel(values[..., 0], frequencies, origin=str(path))


def foreign_patterns(path: Path, variables: Variables, options: ReadOptions) -> EmbeddedPatterns:
    """Patterns from arrays over a θ × φ grid, a cut or a list of directions."""
    content = find_content(path, variables, options, is_channel=False)
    values, axes = _arranged(path, content, options, _PATTERN_AXES)
    lengths = dict(zip(_PATTERN_AXES, values.shape, strict=False))
    swept = [name for name in ANGLES if name in axes]
    mesh = np.meshgrid(*(_along_axis(path, content, n, lengths[n]) for n in swept), indexing="ij")
    angles = {name: grid.ravel() for name, grid in zip(swept, mesh, strict=True)}
    if swept and lengths["direction"] > 1:
        raise InputError(f"{path}: {argument('axes')} takes direction or the angles, not both")
    count = int(np.prod([lengths[name] for name in ("direction", *ANGLES)]))
    for name in (name for name in ANGLES if name in content.coordinates and name not in swept):
        length = 1 if swept or content.coordinates[name][1].size == 1 else count
        angles[name] = np.broadcast_to(_along_axis(path, content, name, length), count)
    theta, phi, notes = to_directions(angles, str(path), options)
    names = content.components
    if lengths["polarization"] > 1:
        if values.shape[-2:] != (2, 1):
            raise InputError(
                f"{path}: the polarization axis must hold θ and φ; check {argument('axes')}"
            )
        names = ("theta", "phi")
    return components_to_patterns(
        values.reshape(*values.shape[:2], count, len(names)),
        names,
        (_along_axis(path, content, "frequency", lengths["frequency"]), theta, phi),
        content.has_phase,
        scale=content.scale,
        phase=(options.phase or "absolute") if content.has_phase else "none",
        origin=str(path),
        notes=tuple(notes),
    )
