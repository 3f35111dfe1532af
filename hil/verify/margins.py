"""One limit's figure on patterns at one frequency, and how far inside the limit it lies."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hil.arrays import Complexes, Floats
from hil.errors import InputError
from hil.figures import pattern_figures
from hil.patterns import EmbeddedPatterns
from hil.polarization import POLARIZATIONS, component, require_polarization
from hil.sphere.cuts import Cut
from hil.sphere.directions import sphere_directions
from hil.units import amplitude_db, power_db
from hil.verify.spec import Limit

_FINE_STEP_DEG, _MASK_STEP_DEG = 3.0, 0.25
_NONE_DB = -100.0
_OF_THE_PEAK = {"sidelobe_db": "sidelobe_level_db"}


class Margins(NamedTuple):
    """Each is (ports,). The margin is negative beyond the limit, and NaN if the data lacks it."""

    value: Floats
    margin: Floats
    angle_deg: Floats


def against(limit: Limit, values: Floats) -> Margins:
    """`values` (ports,) against a limit's numbers."""
    low, high = (np.nan if bound is None else np.array(bound) for bound in (limit.min, limit.max))
    return Margins(values, np.fmin(values - low, high - values), np.full(len(values), np.nan))


def pattern_margins(limit: Limit, patterns: EmbeddedPatterns) -> Margins:
    """Raises `InputError` if such data can never give the figure."""
    require_polarization(patterns, limit.polarization or "best")
    needs_gain = limit.figure in ("gain_dbi", "efficiency") or not limit.relative
    if needs_gain and patterns.scale != "realized-gain":
        raise InputError(f"it needs realized gain, and the data's scale is {patterns.scale}")
    if limit.figure == "mask":
        return _mask_margins(limit, patterns)
    if limit.figure == "efficiency":
        return against(limit, _radiated(patterns))
    if limit.figure in ("gain_dbi", "directivity_dbi"):
        aimed = _aimed(limit, patterns)
        values = amplitude_db(_amplitudes(limit, *aimed).max(axis=1))
        return against(limit, values - (0 if needs_gain else power_db(_radiated(patterns))))
    if limit.figure in ("cross_polar_db", "axial_ratio_db"):
        return against(limit, _purity_db(limit, patterns))
    name = _OF_THE_PEAK.get(limit.figure, limit.figure)
    values = getattr(pattern_figures(_finer(patterns)), name)[:, 0]
    if limit.figure == "sidelobe_db" and patterns.covers_sphere:
        values = np.nan_to_num(values, nan=_NONE_DB)
    return against(limit, values)


def _radiated(patterns: EmbeddedPatterns) -> Floats:
    return np.asarray(np.sum(np.abs(patterns.field[:, 0]) ** 2, -1) @ patterns.sphere_weights())


def _finer(patterns: EmbeddedPatterns) -> EmbeddedPatterns:
    """A coarse sphere's lobes peak between its samples, where they must not be missed."""
    grid = patterns.grid
    if not (grid and patterns.covers_sphere and patterns.phase == "absolute"):
        return patterns
    if (step := float(np.diff(grid.theta_deg).max())) <= _FINE_STEP_DEG:
        return patterns
    theta, phi = sphere_directions(step / np.ceil(step / _FINE_STEP_DEG))
    return replace(patterns, field=patterns.field_at(theta, phi), theta_deg=theta, phi_deg=phi)


def _aimed(limit: Limit, patterns: EmbeddedPatterns) -> tuple[Complexes, Floats]:
    """The field (ports, directions, 2) and φ, in the limit's direction or else in all."""
    if limit.theta_deg is None or limit.phi_deg is None:
        fine = _finer(patterns)
        return fine.field[:, 0], fine.phi_deg
    return patterns.field_at(limit.theta_deg, limit.phi_deg)[:, 0], np.array([limit.phi_deg])


def _amplitudes(limit: Limit, field: Complexes, phi_deg: Floats) -> Floats:
    if limit.polarization is None:
        return np.asarray(np.linalg.norm(field, axis=-1))
    return np.abs(component(field, limit.polarization, phi_deg))


def _purity_db(limit: Limit, patterns: EmbeddedPatterns) -> Floats:
    """At the peak, or in the limit's direction."""
    if limit.figure == "axial_ratio_db":
        name = "rhcp"
    elif limit.polarization is None:
        raise InputError("it needs the wanted polarization, such as ludwig3-x, theta or rhcp")
    else:
        name = limit.polarization
    pair = name, POLARIZATIONS[POLARIZATIONS.index(name) ^ 1]
    for one in pair:
        require_polarization(patterns, one)
    field, phi = _aimed(limit, patterns)
    peaks = np.argmax(np.linalg.norm(field, axis=-1), axis=1)
    wanted, other = (
        np.abs(component(field[np.arange(len(field)), peaks], one, phi[peaks])) for one in pair
    )
    if limit.figure == "axial_ratio_db":
        wanted, other = np.abs(wanted - other), wanted + other
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.clip(amplitude_db(other / wanted), _NONE_DB, -_NONE_DB)


def _mask_margins(limit: Limit, patterns: EmbeddedPatterns) -> Margins:
    polar = limit.theta_deg is None
    cut = Cut(polar, (limit.phi_deg if polar else limit.theta_deg) or 0.0)
    peaks = np.linalg.norm(_finer(patterns).field[:, 0], axis=-1).max(axis=1, keepdims=True)
    parts = []
    for sign, rows in ((-1, limit.min), (1, limit.max)):
        if not isinstance(rows, list):
            continue
        corners, allowed = np.array(rows).T
        angles = np.union1d(corners, np.arange(corners[0], corners[-1], _MASK_STEP_DEG))
        theta, phi = cut.directions(angles)
        amplitudes = _amplitudes(limit, patterns.field_at(theta, phi)[:, 0], phi)
        with np.errstate(invalid="ignore", divide="ignore"):
            levels = np.maximum(
                amplitude_db(amplitudes / (peaks if limit.relative else 1)), 2 * _NONE_DB
            )
        # At a step, which is an angle given twice, the stricter side holds.
        sides = [
            sign * (np.interp(angles + hair, corners, allowed) - levels) for hair in (-1e-9, 1e-9)
        ]
        parts.append(np.stack([levels, np.minimum(*sides), np.broadcast_to(angles, levels.shape)]))
    found = np.concatenate(parts, axis=-1)
    return Margins(*found[:, np.arange(patterns.ports), np.argmin(found[1], axis=-1)])
