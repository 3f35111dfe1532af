"""The probe, as the spherical waves that it transmits. It looks along +z, polarised along x."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from hil.arrays import Complexes, Floats
from hil.errors import InputError, argument, warn
from hil.patterns import EmbeddedPatterns
from hil.polarization import polarization_vector
from hil.sphere.directions import grid_directions
from hil.sphere.waves.fit import lowest_fit
from hil.sphere.waves.motion import degree_of
from hil.sphere.waves.transforms import far_field_of, waves_of
from hil.units import describe_frequencies, format_frequency, frequency_index

_POOR_DB = -35.0
_LOOKS_AWAY = 0.1


@dataclass(frozen=True, eq=False, repr=False)
class Probe:
    """What `open_probe` gives.

    Attributes:
        waves: gives the coefficients (waves, 2) at a frequency in hertz, as in `SphericalWaves`.
        has_gain: whether they are scaled to realized gain.
        doubts: what limits their accuracy, in sentences.
    """

    name: str
    waves: Callable[[float], Complexes]
    has_gain: bool = True
    doubts: tuple[str, ...] = ()

    def field_at(self, frequency_hz: float, theta_deg: Floats, phi_deg: Floats) -> Complexes:
        """The transmitting pattern (directions, 2) in the probe's own frame."""
        return np.asarray(far_field_of(self.waves(frequency_hz)[None], theta_deg, phi_deg)[0])

    def __repr__(self) -> str:
        return f"<Probe: {self.name}>"


def ideal_probe() -> Probe:
    """A short dipole along x, which reads the field at one point."""

    def dipole(theta: Floats, phi: Floats) -> Complexes:
        across = np.stack([np.cos(np.radians(theta)), np.ones(len(theta))], axis=-1)
        return np.asarray(math.sqrt(1.5) * (across * polarization_vector("ludwig3-x", phi))[None])

    waves = waves_of(1, dipole)[0]
    doubt = (
        "The probe is taken as a short dipole. A real one can leave errors of −15 dB that no "
        f"residual shows; give its pattern with {argument('probe')}."
    )
    return Probe("an ideal probe", lambda _: waves, False, (doubt,))


def probe_from_patterns(patterns: EmbeddedPatterns) -> Probe:
    """A probe from its transmitting pattern, whose phase origin is the point that a scan records.

    The pattern needs one port, both polarisations and their phase. The front half of the sphere
    will do, and so will two cuts for a symmetric probe.
    """
    name = patterns.origin or "the probe's pattern"
    if patterns.ports != 1:
        raise InputError(f"{name}: a probe has one port, not {patterns.ports}")
    if patterns.phase != "absolute":
        raise InputError(f"{name}: a probe's pattern needs its phase, and this has none")
    if patterns.components != "both":
        raise InputError(f"{name}: a probe's pattern needs both polarisations; this holds one")
    doubts = []
    if patterns.grid is not None and len(patterns.grid.phi_deg) <= 8:
        patterns = _from_cuts(patterns, name)
        doubts.append(f"{name} holds only cuts, so the probe is taken as symmetric between them.")
    elif np.isnan(patterns.frequencies_hz).all() and len(patterns.frequencies_hz) > 1:
        raise InputError(f"{name} holds several frequencies and names none; keep only one")
    if not (has_gain := patterns.scale == "realized-gain"):
        doubts.append(f"{name} is not scaled to realized gain, so the result's level is relative.")
    asked: set[float] = set()

    @cache
    def waves(frequency_hz: float) -> Complexes:
        asked.add(frequency_hz)
        index = _index_of(patterns, name, frequency_hz, len(asked))
        return _fitted(patterns.take_frequencies([index]), name)

    return Probe(name, waves, has_gain, tuple(doubts))


def _index_of(patterns: EmbeddedPatterns, name: str, frequency_hz: float, asked: int) -> int:
    held, wanted = patterns.frequencies_hz, format_frequency(frequency_hz)
    if np.isnan(held).all():
        if asked > 1:
            raise InputError(
                f"{name} states no frequency, so it serves for one only; choose that one with "
                f"{argument('frequency_hz')}"
            )
        warn(f"{name} states no frequency; it is taken as the probe's pattern at {wanted}")
        return 0
    try:
        return frequency_index(held, frequency_hz)
    except InputError:
        raise InputError(
            f"{name}: the probe's pattern is at {describe_frequencies(held)}, but a reading is at "
            f"{wanted}. Frequencies are not interpolated; give the pattern there too, or choose "
            f"one that both hold with {argument('frequency_hz')}"
        ) from None


def _fitted(patterns: EmbeddedPatterns, name: str) -> Complexes:
    levels = np.linalg.norm(patterns.field[0, 0], axis=-1)
    front = levels[patterns.theta_deg <= 30].max(initial=0)
    if patterns.theta_deg.min() > 15 or not front > _LOOKS_AWAY * levels.max():
        raise InputError(f"{name}: a probe must look along +z, and this pattern has no field there")
    (waves,), left_db = lowest_fit(patterns)
    if left_db > _POOR_DB:
        warn(
            f"{name}: spherical waves fit the probe's pattern only to {left_db:.0f} dB rms; "
            "it is too coarse or too noisy, and so will the result be"
        )
    ahead = np.abs(far_field_of(waves[None], np.zeros(1), np.zeros(1))[0, 0])
    behind = levels[patterns.theta_deg >= 150].max(initial=0)
    if np.linalg.norm(ahead) < 0.1 * levels.max() or behind > 1.4 * front:
        warn(f"{name}: the probe's pattern is weak along +z, where it should look")
    elif ahead[1] > 2 * ahead[0]:
        warn(f"{name}: the probe is polarised along y, not x; check that the scan's roll is for it")
    return np.asarray(waves)


def _from_cuts(patterns: EmbeddedPatterns, name: str) -> EmbeddedPatterns:
    """A symmetric probe's components go as cos φ and sin φ."""
    grid = patterns.grid
    assert grid is not None

    def turns(phi_deg: Floats) -> Floats:
        return np.stack([np.cos(np.radians(phi_deg)), np.sin(np.radians(phi_deg))], axis=1)

    if np.linalg.matrix_rank(turns(grid.phi_deg), 0.3) < 2:
        raise InputError(f"{name}: one cut does not describe a probe; give its E and H planes")
    steps = np.arange(0, 360, 3.0)
    field = turns(steps) @ np.linalg.pinv(turns(grid.phi_deg)) @ patterns.field[:, :, grid.index]
    theta, phi = grid_directions(grid.theta_deg, steps)
    flat = field.reshape(*field.shape[:2], -1, 2)
    return replace(patterns, field=flat, theta_deg=theta, phi_deg=phi)


def electrical_radius(waves: Complexes) -> int:
    """About k times the radius of whatever radiates the coefficients (..., waves, 2)."""
    power = np.sum(np.abs(waves.reshape(-1, *waves.shape[-2:])) ** 2, axis=(0, 2))
    up_to = np.cumsum(power)[np.arange(2, degree_of(waves) + 2) ** 2 - 2]
    return int(np.argmax(up_to >= 0.99 * up_to[-1]))


def trimmed(waves: Complexes, gap_rad: float) -> Complexes:
    """Without the degrees that only fade across a gap of k·d: there they would be all noise."""
    degree = min(max(electrical_radius(waves) + 2, math.ceil(gap_rad) + 1), degree_of(waves))
    return waves[..., : degree * (degree + 2), :]
