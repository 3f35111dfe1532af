"""Directions that a file holds twice: what their difference shows, and one value for each."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from hil.arrays import Complexes, Floats, Integers
from hil.errors import InputError, warn
from hil.formats.pole import signs_through_the_pole, warn_of_handedness
from hil.patterns import EmbeddedPatterns
from hil.sphere.directions import direction_keys, fold_directions
from hil.units import amplitude_db

# Differences are relative to the peak: printing explains the first, and a sound range the second.
_ROUNDING, _REPEATABLE = 2e-3, 0.05
# Further apart than this, two phasors would lose over 0.3 dB in their mean.
_LARGEST_TURN_DEG = 30.0


@dataclass(frozen=True)
class _Repeats:
    """The `later` samples that repeat `earlier` ones, and the `signs` that make them comparable."""

    earlier: Integers
    later: Integers
    signs: Floats

    def of(self, field: Complexes) -> tuple[Complexes, Complexes]:
        return field[:, :, self.earlier], field[:, :, self.later] * self.signs[:, None]


def _find_repeats(theta_deg: Floats, phi_deg: Floats, is_signed: bool) -> _Repeats:
    theta, phi, sign = fold_directions(theta_deg, phi_deg)
    keys = direction_keys(theta, phi)
    order = np.argsort(keys, kind="stable")
    is_new = np.r_[True, np.diff(keys[order]) != 0]
    earlier, later = order[is_new][np.cumsum(is_new)[~is_new] - 1], order[~is_new]
    return _Repeats(
        earlier, later, sign[earlier] * sign[later] if is_signed else np.ones(len(later))
    )


def patterns_from_readings(
    field: Complexes, frequencies_hz: Any, theta_deg: Floats, phi_deg: Floats, **details: Any
) -> EmbeddedPatterns:
    """As `EmbeddedPatterns.from_samples`, once repeated directions have been compared.

    `field` is changed in place.
    """
    origin, notes = details["origin"], list(details.get("notes", ()))
    is_phased = details["phase"] == "absolute"
    # `from_samples` turns the sign of named components behind the pole, and of no others.
    is_named = details["components"] in ("both", "theta", "phi")
    repeats = _find_repeats(theta_deg, phi_deg, is_phased and is_named)
    if is_phased and not 0 <= theta_deg.min() <= theta_deg.max() <= 180:
        pairs = repeats.earlier, repeats.later
        if (
            (signs := signs_through_the_pole(field, theta_deg, phi_deg, pairs, is_named)) < 0
        ).any():
            field *= signs
            notes.append(
                "The two sides of the pole were read with opposite signs; those behind it "
                "(θ < 0°) are turned to match."
            )
    if is_phased and details["components"] == "both":
        warn_of_handedness(origin, field, theta_deg, phi_deg)
    if details["phase"] != "per-direction" and len(repeats.later):
        if is_phased:
            notes += _remove_drift(origin, field, (theta_deg, phi_deg), repeats)
        notes += _reconcile(origin, field, (theta_deg, phi_deg), repeats)
    try:
        return EmbeddedPatterns.from_samples(
            field, frequencies_hz, theta_deg, phi_deg, **details | {"notes": tuple(notes)}
        )
    except InputError as error:
        raise InputError(f"{origin}: {error}") from None


def _peaks(field: Complexes, repeats: _Repeats) -> Floats:
    """(ports, frequencies). Of a very fine grid, some thousand samples and the repeats suffice."""
    some = field[:, :, :: field.shape[2] // 4000 | 1], field[:, :, repeats.earlier]
    return np.asarray(np.max([np.linalg.norm(part, axis=-1).max(axis=2) for part in some], axis=0))


def _remove_drift(
    origin: str, field: Complexes, angles: tuple[Floats, Floats], repeats: _Repeats
) -> list[str]:
    """Spread over a whole turn the phase by which a strong signal fails to close."""
    earlier, later = repeats.earlier, repeats.later
    for swept, held in (angles, angles[::-1]):
        closing = (np.abs(swept[later] - swept[earlier]) == 360) & (held[later] == held[earlier])
        if not closing.any() or np.ptp(swept) != 360:
            continue
        start, end = field[:, :, earlier[closing]], field[:, :, later[closing]]
        overlap = np.sum(end * start.conj(), axis=(2, 3))
        power = np.sum(np.abs(start) ** 2 + np.abs(end) ** 2, axis=(2, 3)) / 2
        drift = np.angle(overlap) * (np.abs(overlap) > 0.95 * power)
        if drift.any():
            drift *= np.abs(start).max(axis=(2, 3)) > 0.3 * _peaks(field, repeats)
        if (largest := np.degrees(np.abs(drift).max())) < 10:
            continue
        origin_deg, end_deg = swept[earlier[closing][0]], swept[later[closing][0]]
        share = (swept - origin_deg) / (end_deg - origin_deg)
        field *= np.exp(-1j * drift[:, :, None] * share)[..., None]
        text = (
            f"the repeats at {origin_deg:g}° and {end_deg:g}° disagree by up to {largest:.0f}° in "
            "phase; this is taken as a steady drift over the turn, and removed"
        )
        warn(f"{origin}: {text}")
        return [f"T{text[1:]}."]
    return []


def _reconcile(
    origin: str, field: Complexes, angles: tuple[Floats, Floats], repeats: _Repeats
) -> list[str]:
    """Turn the repeats so that their mean keeps its level, and say how they differ."""
    first, again = repeats.of(field)
    peaks = _peaks(field, repeats).clip(1e-300)[..., None]
    apart = (np.linalg.norm(first - again, axis=-1) / peaks).max(axis=(0, 1))
    if apart.max() < _ROUNDING:
        return []
    if len(repeats.later) > field.shape[2] / 5 and are_unlike(first, again):
        raise InputError(
            f"{origin}: its angles reach {len(repeats.later)} directions twice, with unlike "
            "levels; they are not the θ and φ that they are taken for"
        )
    field[:, :, repeats.later] = turned_towards(first, again) * repeats.signs[:, None]
    worst = repeats.earlier[np.argmax(apart)]
    text = (
        f"the repeats of a direction disagree by up to {amplitude_db(apart.max()):z.0f} dB of the "
        f"peak, at θ = {angles[0][worst]:g}°, φ = {angles[1][worst]:g}°; they are averaged"
    )
    if apart.max() > _REPEATABLE:
        warn(f"{origin}: {text}")
    return [f"T{text[1:]}."]


def are_unlike(first: Complexes, repeats: Complexes) -> bool:
    """Whether the levels (..., components) differ too much to be readings of one thing."""
    apart = np.linalg.norm(np.abs(first) - np.abs(repeats))
    return bool(apart > 0.4 * max(np.linalg.norm(first), np.linalg.norm(repeats)))


def turned_towards(first: Complexes, repeats: Complexes) -> Complexes:
    """The repeats (..., components), with the first's phase where theirs would cancel it."""
    turn = np.angle(first * repeats.conj())
    return np.asarray(repeats * np.exp(1j * turn * (np.abs(turn) > np.radians(_LARGEST_TURN_DEG))))
