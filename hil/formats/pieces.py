"""One port's field at one frequency, and how such pieces become embedded patterns."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from hil.arrays import Complexes, Floats
from hil.errors import InputError, argument
from hil.formats.options import ReadOptions
from hil.formats.repeats import patterns_from_readings
from hil.patterns import Components, EmbeddedPatterns, Phase, Scale
from hil.polarization import polarization_vector
from hil.sphere.directions import unit_vectors
from hil.units import FREE_SPACE_IMPEDANCE_OHM, format_frequency, wavenumber


@dataclass(frozen=True, eq=False)
class Piece:
    """What a reader finds in a file.

    Attributes:
        field: (directions, 2), θ̂ and φ̂, continuous through the pole where θ is negative.
        theta_deg, phi_deg: (directions,), in any range and order.
        frequency_hz: NaN where the file does not say; `block` then tells frequencies apart.
        port: tells apart the ports within one file.
        scale: what |factor · field|² is.
        in_volts: `field` is r × E in peak volts, so a drive power gives realized gain.
        array_factor: gives realized gain in place of `factor` if the piece is one port of several.
        distance_m, radius_m: the probe's distance and the antenna's size, as patterns hold them.
    """

    field: Complexes
    theta_deg: Floats
    phi_deg: Floats
    frequency_hz: float = math.nan
    block: int = 0
    port: str = ""
    scale: Scale = "relative"
    factor: float = 1.0
    in_volts: bool = False
    array_factor: float | None = None
    phase: Phase = "absolute"
    components: Components = "both"
    ground_plane: bool = False
    notes: tuple[str, ...] = ()
    distance_m: float | None = None
    radius_m: float | None = None


def gain_per_volt(power_w: float) -> float:
    """What turns r × E in peak volts into the root of a gain: G = 4π |rE|² / (2η P)."""
    return math.sqrt(2 * math.pi / (FREE_SPACE_IMPEDANCE_OHM * power_w))


def factor_from_levels(field: Complexes, levels_db: Floats) -> float:
    """What scales `field` to the levels that the file prints beside it."""
    strong = np.flatnonzero(levels_db >= levels_db.max() - 6)[:1000]
    power = float(np.sum(np.abs(field[strong]) ** 2))
    return math.sqrt(np.sum(from_db(levels_db[strong]) ** 2) / power) if power else 1.0


def from_db(levels_db: Floats) -> Floats:
    """Amplitudes from decibels."""
    return np.asarray(np.exp(levels_db * (math.log(10) / 20)))


def from_polar(magnitudes: Floats, phases_deg: Floats) -> Complexes:
    """Complex values from magnitudes and phases."""
    return np.asarray(magnitudes * np.exp(1j * np.radians(phases_deg)))


def from_pairs(rows: Floats) -> Complexes:
    """Complex columns from alternating real and imaginary ones."""
    return np.ascontiguousarray(rows, dtype=float).view(complex)


def from_basis(values: Complexes, basis: tuple[str, str], phi_deg: Floats) -> Complexes:
    """θ̂ and φ̂ components from those (..., directions, 2) of two orthogonal polarisations."""
    if basis == ("theta", "phi"):
        return values
    first, second = (polarization_vector(name, phi_deg) for name in basis)
    return np.asarray(values[..., :1] * first + values[..., 1:] * second)


def total_only(piece: Piece, reason: str) -> Piece:
    """The whole field's magnitude, for components whose basis is not known."""
    total = np.linalg.norm(piece.field, axis=-1, keepdims=True) * np.array([1 + 0j, 0])
    note = f"Only the total level is used, since {reason}."
    return replace(piece, field=total, phase="none", components="total", notes=(*piece.notes, note))


def position_phase(
    theta_deg: Floats, phi_deg: Floats, frequency_hz: float, position_m: Sequence[float] | Floats
) -> Complexes:
    """exp(+jk r̂·r) as (directions, 1): moves a field's phase origin from r to the global one."""
    path_m = unit_vectors(theta_deg, phi_deg)[0] @ np.asarray(position_m)
    return np.asarray(np.exp(1j * wavenumber(frequency_hz) * path_m)[:, None])


def merge_requests(pieces: Sequence[Piece]) -> Piece:
    """One piece from several tables of the same field: the sphere if one covers it, else all."""
    if len(pieces) == 1:
        return pieces[0]
    for piece in sorted(pieces, key=lambda piece: -len(piece.field)):
        if _tidy([[piece]], "").covers_sphere:
            note = "Of several tables of the same field, the finest over the sphere is used."
            return replace(piece, notes=(*piece.notes, note))
    return replace(
        max(pieces, key=lambda piece: np.abs(piece.field).max()),
        field=np.concatenate([piece.field for piece in pieces]),
        theta_deg=np.concatenate([piece.theta_deg for piece in pieces]),
        phi_deg=np.concatenate([piece.phi_deg for piece in pieces]),
    )


def split_patterns(patterns: EmbeddedPatterns) -> list[Piece]:
    """The pieces of patterns, to be joined with those of other files."""
    return [
        Piece(
            patterns.field[port, block],
            patterns.theta_deg,
            patterns.phi_deg,
            float(frequency_hz),
            block,
            name,
            patterns.scale,
            phase=patterns.phase,
            components=patterns.components,
            ground_plane=patterns.ground_plane,
            notes=patterns.notes,
            distance_m=patterns.distance_m,
            radius_m=patterns.radius_m,
        )
        for port, name in enumerate(patterns.port_names)
        for block, frequency_hz in enumerate(patterns.frequencies_hz)
    ]


def join_pieces(
    ports: dict[str, list[Piece]], origin: str, options: ReadOptions
) -> EmbeddedPatterns:
    """Patterns from each port's pieces. The keys name the ports' files in messages."""
    table = [sorted(pieces, key=_frequency_key) for pieces in ports.values()]
    (first_name, *_), first = ports, table[0]
    for name, pieces in zip(ports, table, strict=True):
        keys = [_frequency_key(piece) for piece in pieces]
        if len(set(keys)) < len(keys):
            twice = next(p for p in pieces if keys.count(_frequency_key(p)) > 1)
            raise InputError(f"{name}: holds {format_frequency(twice.frequency_hz)} twice")
        wanted = [_frequency_key(piece) for piece in first]
        if len(keys) != len(wanted) or not np.allclose(keys, wanted, rtol=1e-6, atol=0):
            raise InputError(
                f"{name}: its frequencies differ from those of {first_name}; "
                "every port needs the same"
            )
        for piece in pieces:
            if (piece.phase, piece.components) != (first[0].phase, first[0].components):
                raise InputError(f"{name}: its phase or polarisations differ from {first_name}")
            if piece.distance_m != first[0].distance_m:
                raise InputError(f"{name}: was taken at another distance than {first_name}")
    table = _on_one_scale(table, origin, options)
    if all(_same_directions(piece, first[0]) for pieces in table for piece in pieces):
        return _tidy(table, origin)
    table = [[split_patterns(_tidy([[p]], origin))[0] for p in pieces] for pieces in table]
    for name, pieces in zip(ports, table, strict=True):
        for piece in pieces:
            if not _same_directions(piece, table[0][0]):
                # Files of one frequency each make up one port, and share its name.
                where, other = (origin, "") if name == first_name else (name, f" in {first_name}")
                raise InputError(
                    f"{where}: its {len(piece.field)} directions at "
                    f"{format_frequency(piece.frequency_hz)} are not the {len(table[0][0].field)} "
                    f"at {format_frequency(table[0][0].frequency_hz)}{other}; every port and "
                    "frequency needs the same, so give different antennas one at a time"
                )
    return _tidy(table, origin)


def _frequency_key(piece: Piece) -> tuple[float, int]:
    return (0.0, piece.block) if math.isnan(piece.frequency_hz) else (piece.frequency_hz, 0)


def _same_directions(one: Piece, other: Piece) -> bool:
    return all(
        a is b or (a.shape == b.shape and np.abs(a - b).max() < 1e-6)
        for a, b in ((one.theta_deg, other.theta_deg), (one.phi_deg, other.phi_deg))
    )


def _on_one_scale(table: list[list[Piece]], origin: str, options: ReadOptions) -> list[list[Piece]]:
    pieces = [piece for row in table for piece in row]
    scales = {piece.scale for piece in pieces}
    volts, several = all(piece.in_volts for piece in pieces), len(table) > 1
    if volts and (options.drive_power_w or options.scale == "relative"):
        return [[replace(p, scale="relative", factor=1.0) for p in row] for row in table]
    if several and all(piece.array_factor for piece in pieces):
        return [
            [replace(p, scale="realized-gain", factor=p.array_factor or 1.0) for p in row]
            for row in table
        ]
    if volts and (len(scales) > 1 or (several and scales & {"gain", "directivity"})):
        # Scaling each port to its own gain would lose the ports' relative levels.
        note = (
            f"The ports are taken as driven alike; {argument('drive_power_w')} gives realized gain."
        )
        return [
            [replace(p, scale="relative", factor=1.0, notes=(*p.notes, note)) for p in row]
            for row in table
        ]
    if len(scales) > 1:
        raise InputError(f"{origin}: mixes {' and '.join(sorted(scales))}; export all on one scale")
    return table


def _tidy(table: list[list[Piece]], origin: str) -> EmbeddedPatterns:
    first = table[0][0]
    field = np.empty((len(table), len(table[0]), *first.field.shape), complex)
    for port, pieces in enumerate(table):
        for block, piece in enumerate(pieces):
            np.multiply(piece.field, piece.factor, out=field[port, block])
    radii = [piece.radius_m or math.inf for row in table for piece in row]
    return patterns_from_readings(
        field,
        [piece.frequency_hz for piece in table[0]],
        first.theta_deg,
        first.phi_deg,
        scale=first.scale,
        phase=first.phase,
        components=first.components,
        ground_plane=first.ground_plane,
        origin=origin,
        notes=tuple(dict.fromkeys(n for row in table for piece in row for n in piece.notes)),
        distance_m=first.distance_m,
        radius_m=max(radii) if max(radii) < math.inf else None,
    )
