"""The power matrix B, and the figures that follow from it or from the S-parameters."""

import re
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike

from hil.arrays import Complexes, Floats
from hil.errors import InputError
from hil.patterns import EmbeddedPatterns
from hil.sphere.integration import weighted_fields

_POWER_MATRICES: WeakKeyDictionary[EmbeddedPatterns, Complexes] = WeakKeyDictionary()


def source_name(patterns: EmbeddedPatterns) -> str:
    """What a message calls the data."""
    return patterns.origin or "patterns"


def holds_beams(patterns: EmbeddedPatterns) -> bool:
    """Whether the rows are several beams of one array, named ``beam 1`` and so on.

    Their powers do not add, so they cannot be combined as ports can.
    """
    return patterns.ports > 1 and all(re.fullmatch(r"beam \d+", n) for n in patterns.port_names)


def require_phase(patterns: EmbeddedPatterns, *, even_alone: bool = False) -> None:
    """Refuse data in which the ports' fields cannot be added; one port only if `even_alone`."""
    if holds_beams(patterns):
        raise InputError(
            f"{source_name(patterns)}: holds beams of the whole array, which cannot be combined "
            "as ports can; measure the ports with drive.embedded = true"
        )
    magnitudes = patterns.phase == "none" or patterns.components == "total"
    if magnitudes and (even_alone or patterns.ports > 1):
        raise InputError(
            f"{source_name(patterns)}: the data holds only magnitudes, no phase, so fields "
            "cannot be added; measure or export complex patterns"
        )


def gram_matrix(field: Complexes, weights: Floats) -> Complexes:
    """Σ w eₘ* · eₙ (ports, ports) of a field (ports, directions, 2)."""
    rows = (field * np.sqrt(weights)[:, None]).reshape(len(field), -1)
    return np.asarray(rows.conj() @ rows.T)


def power_matrix(patterns: EmbeddedPatterns) -> Complexes:
    """B (frequencies, ports, ports), Bₘₙ = (1/4π) ∮ eₘ* · eₙ dΩ; an excitation radiates aᴴBa.

    Raises `InputError` unless the data has phase, both polarisations and the whole sphere.
    """
    require_phase(patterns)
    if patterns not in _POWER_MATRICES:
        indices = range(len(patterns.frequencies_hz))
        _POWER_MATRICES[patterns] = np.array([_integrate(patterns, index) for index in indices])
    return _POWER_MATRICES[patterns].copy()


def _integrate(patterns: EmbeddedPatterns, index: int) -> Complexes:
    from scipy.linalg.blas import zherk

    upper = sum(zherk(1.0, rows.T, trans=2) for rows in weighted_fields(patterns, index))
    return np.asarray(upper + np.triu(upper, 1).conj().T)


def radiated_power(patterns: EmbeddedPatterns, power: Complexes, weights: Complexes) -> float:
    """aᴴBa at the one frequency; from the field itself where B has too few digits for it."""
    radiated = float(np.vdot(weights, power @ weights).real)
    if radiated > 1e-9 * np.abs(weights) ** 2 @ power.diagonal().real:
        return radiated
    return sum(float(np.sum(np.abs(weights @ rows) ** 2)) for rows in weighted_fields(patterns))


def embedded_efficiency(patterns: EmbeddedPatterns) -> Floats:
    """Bₙₙ (frequencies, ports): the share of its available power that each port radiates.

    It runs from 0 to 1, and needs realized gain over the whole sphere::

        100 * embedded_efficiency(patterns)[0]  # per cent, at the first frequency
    """
    if patterns.scale != "realized-gain":
        raise InputError(
            f"{source_name(patterns)}: the patterns' scale is {patterns.scale}, and only "
            "realized gain gives an efficiency"
        )
    weights = patterns.sphere_weights()
    return np.array([np.sum(np.abs(f) ** 2, axis=2) @ weights for f in patterns.field]).T


def envelope_correlation(patterns: EmbeddedPatterns) -> Floats:
    """|Bₘₙ|² / (Bₘₘ Bₙₙ) (frequencies, ports, ports), for waves that arrive from all sides alike.

    It is NaN for a port that radiates nothing.
    """
    return correlation_of(power_matrix(patterns))


def correlation_of(power: Complexes) -> Floats:
    """The envelope correlation of power matrices (..., ports, ports)."""
    own = np.diagonal(power, axis1=-2, axis2=-1).real
    with np.errstate(invalid="ignore"):
        return np.asarray(np.abs(power) ** 2 / (own[..., :, None] * own[..., None, :]))


def active_reflection(s_parameters: ArrayLike, weights: ArrayLike) -> Complexes:
    """(Sa)ₙ / aₙ (..., ports) from S (..., ports, ports); NaN at a port that is not driven.

    `weights` are the incident waves a, (ports,)::

        active_reflection(patterns.s_parameters[0], beam.weights)
    """
    from skrf.network import s2s_active

    s, a = _network_and_weights(s_parameters, weights)
    driven = np.abs(a) > 1e-9
    active = s2s_active(s.reshape(-1, len(a), len(a)), np.where(driven, a, 1e-12))
    return np.where(driven, active.reshape(s.shape[:-1]), np.nan)


def total_active_reflection(s_parameters: ArrayLike, weights: ArrayLike) -> Floats:
    """TARC, ‖Sa‖ / ‖a‖ (...), from S (..., ports, ports).

    It is a ratio of waves, from 0 to 1 for a passive array::

        total_active_reflection(patterns.s_parameters[0], beam.weights)
    """
    s, a = _network_and_weights(s_parameters, weights)
    return np.asarray(np.linalg.norm(s @ a, axis=-1) / np.linalg.norm(a))


def accepted_power_matrix(s_parameters: Complexes) -> Complexes:
    """I − SᴴS (..., ports, ports), which is B for a lossless array."""
    reflected = s_parameters.conj().swapaxes(-1, -2) @ s_parameters
    return np.asarray(np.eye(s_parameters.shape[-1]) - reflected)


def _network_and_weights(s: ArrayLike, weights: ArrayLike) -> tuple[Complexes, Complexes]:
    matrix, a = np.asarray(s, complex), np.asarray(weights, complex)
    if a.ndim != 1 or matrix.shape[-2:] != (len(a), len(a)):
        raise InputError(f"{a.size} weights were given for S-parameters of shape {matrix.shape}")
    if not (a.any() and np.isfinite(a).all()):
        raise InputError("the weights must be finite, and not all zero")
    return matrix, a / np.abs(a).max()
