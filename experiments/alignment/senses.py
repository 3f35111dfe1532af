"""Which way each axis turns, from readings of an antenna that is not its own mirror image."""

from collections.abc import Callable, Mapping
from itertools import product

import numpy as np

from calibration.poses import probe_vectors
from calibration.range import Range
from drivers.axis import Axis
from experiments.alignment.result import Sense
from hil.arrays import Complexes, Floats
from hil.patterns import EmbeddedPatterns
from hil.sphere.directions import angles_of, unit_vectors
from hil.sphere.interpolation import field_where_known
from hil.units import wavenumber

# What is expected of the ports (ports, poses), from the probe's direction and its polarisation.
Model = Callable[[Floats, Floats], Complexes]

POSES = 5
_SWING_DEG = {"azimuth": 40.0, "elevation": 40.0, "roll": 70.0}
# Uneven, so that a lattice's repeating phases cannot make a mirror image fit.
_SHARES = ((-1.0, -0.45, 0.25, 0.7, 0.95), (-0.3, 0.9, -0.75, 0.55, -1.0))
# The wrong sense must leave so many times more unexplained, and at least this share.
_PLAINLY_WORSE, _LEAST_MISFIT = 4.0, 0.05
_MOST_MISFIT = 0.25


def sense_poses(range_: Range, axes: Mapping[str, Axis]) -> dict[str, Floats]:
    """The angles of each of the mount's axes at which to read."""
    return {
        name: np.clip(_SWING_DEG[name] * np.array(shares), *axes[name].reach)
        for name, shares in zip(range_.axis_names, _SHARES, strict=False)
    }


def points_model(positions_m: Floats, frequency_hz: float) -> Model:
    """Like elements at known places. Only the phase between two of them says anything."""
    return lambda outward, _: np.exp(1j * wavenumber(frequency_hz) * positions_m @ outward.T)


def patterns_model(patterns: EmbeddedPatterns) -> Model:
    """An antenna whose patterns are known, at one frequency."""

    def expected(outward: Floats, along: Floats) -> Complexes:
        theta, phi = angles_of(outward)
        field = field_where_known(patterns, theta, phi)[0][:, 0]
        if patterns.components in ("total", "unknown"):
            return np.asarray(field[..., 0])
        parts = np.stack([np.sum(along * hat, -1) for hat in unit_vectors(theta, phi)[1:]], -1)
        return np.asarray(np.sum(field * parts, axis=-1))

    return expected


def judge_senses(
    range_: Range,
    poses: Mapping[str, Floats],
    zero: Mapping[str, float],
    probe: str,
    readings: Complexes,
    model: Model,
    *,
    phase_only: bool,
) -> dict[str, Sense]:
    """Each axis's sense, from `readings` (one or two ports, poses) with one polarisation.

    The `poses` count from the `zero` that was found, which a lopsided antenna may have misled.
    """
    misfits: dict[tuple[int, ...], float] = {}
    for signs in product((1, -1), repeat=len(poses)):
        for misled in (0, 1):
            turned = zip(poses, signs, strict=True)
            angles = {name: sign * (poses[name] + misled * zero[name]) for name, sign in turned}
            outward, polarizations = probe_vectors(range_, angles)
            misfit = _misfit(readings, model(outward, polarizations[probe]), phase_only)
            misfits[signs] = min(misfit, misfits.get(signs, 1.0))
    best = min(misfits, key=misfits.__getitem__)
    senses: dict[str, Sense] = dict.fromkeys(poses, "unknown")
    for index, name in enumerate(poses):
        other = min(misfit for signs, misfit in misfits.items() if signs[index] != best[index])
        if misfits[best] < _MOST_MISFIT and other > max(
            _PLAINLY_WORSE * misfits[best], _LEAST_MISFIT
        ):
            senses[name] = "right" if best[index] > 0 else "reversed"
    return senses


def _misfit(readings: Complexes, expected: Complexes, phase_only: bool) -> float:
    """The share of the readings that the model, times one factor, leaves unexplained."""
    if not expected.imag.any() and not phase_only:  # the model holds levels alone
        readings, expected = np.abs(readings[:1]) + 0j, np.abs(expected[:1]) + 0j
    # The product of two ports is rid of the phase that they share, which a mount's errors move.
    ours, theirs = (
        one[0] * one[1].conj() if len(one) > 1 else one[0] for one in (readings, expected)
    )
    if phase_only:
        theirs = theirs * np.abs(ours)
    power = float(np.vdot(ours, ours).real * np.vdot(theirs, theirs).real)
    return 1 - float(abs(np.vdot(ours, theirs))) ** 2 / power if power else 1.0
