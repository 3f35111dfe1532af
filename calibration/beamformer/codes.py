"""Over-the-air array calibration: the states to apply, and each channel's gain from the readings.

A reading is y = Σ hₙ wₙ + leakage, with w the weights and h the gains from the beamformer's
channels to one receiver.
"""

from typing import Literal

import numpy as np

from hil.arrays import Complexes, Floats, Integers
from hil.errors import InputError
from hil.states import PHASE, BeamformerStates

CodeFamily = Literal["dft", "hadamard"]


def orthogonal_codes(states: BeamformerStates, family: CodeFamily = "dft") -> Integers:
    """States (readings, channels, 3) with every channel on, whose phase codes are orthogonal.

    ``dft`` takes N + 1 readings. ``hadamard`` takes the next power of two, but uses only 0° and
    180°, so that no channel's state errors reach another's gain. Under 3 bits it is always used.
    """
    channels = np.arange(1, states.channels + 1)
    if family == "hadamard" or states.phases <= 4:
        from scipy.linalg import hadamard

        signs = hadamard(1 << states.channels.bit_length())[:, channels]
        return states.at_phases((signs < 0) * states.phases // 2)
    turns = np.outer(np.arange(states.channels + 1), channels) / (states.channels + 1)
    return states.at_phases(np.floor(turns * states.phases + 0.499))


def solve_gains(weights: Complexes, readings: Complexes) -> Complexes:
    """h (channels,) by least squares from weights (readings, channels) and complex readings.

    The readings (readings,) are taken as weights @ h, plus one leakage that they all share::

        solve_gains(np.array([[1, 1], [1, -1]]), np.array([3, 1]))  # 2 and 1
    """
    with_leakage = np.column_stack([weights, np.ones(len(weights))])
    gains, _, rank, _ = np.linalg.lstsq(with_leakage, readings)
    if rank < with_leakage.shape[1]:
        raise InputError("these states cannot tell the channels apart; use orthogonal codes")
    return np.asarray(gains[:-1])


def rotations(states: BeamformerStates, base: Integers) -> Integers:
    """States (2 · channels, channels, 3): `base` with each channel in turn at about ±120°.

    The three codes of a channel are its phase, its gain, and 1 for on::

        for codes in rotations(states, base): bench.apply_states(codes)
    """
    if states.phases < 4:
        raise InputError("power readings alone need at least 2 phase bits")
    turned = np.tile(base, (states.channels, 2, 1, 1))
    third = round(states.phases / 3)
    for channel in range(states.channels):
        turned[channel, :, channel, PHASE] += [third, -third]
    turned[..., PHASE] %= states.phases
    return turned.reshape(-1, states.channels, 3)


def solve_rev(weights: Complexes, magnitudes: Floats) -> Complexes:
    """h (channels,) from magnitudes alone, by the rotating-element electric-field vector method.

    The last 2N + 1 of `weights` (readings, channels) are a base state and its `rotations`. The
    phases are relative to the base state's field. Turning one channel traces a sinusoid in power
    that two gains fit equally well, the channel's and the rest's; all the readings decide which.
    """
    channels = weights.shape[1]
    base, total = weights[-2 * channels - 1], magnitudes[-2 * channels - 1]
    if total == 0:
        return np.zeros(channels, complex)
    turned = weights[-2 * channels :].reshape(channels, 2, channels)
    turns = np.einsum("nkn->nk", turned) / base[:, None] - 1
    changes = magnitudes[-2 * channels :].reshape(channels, 2) ** 2 - total**2
    # With z the channel's field, the power changes by 2 Re(c · turn), where c = z (total − z)*.
    system = 2 * np.stack([turns.real, -turns.imag], axis=-1)
    real, imaginary = np.linalg.solve(system, changes[..., None])[..., 0].T
    across = imaginary / total
    root = np.sqrt(np.maximum(total**2 / 4 - real - across**2, 0))
    weaker, stronger = ((total / 2 + sign * root + 1j * across) / base for sign in (-1, 1))
    choices = np.vstack([weaker, np.where(np.eye(channels, dtype=bool), stronger, weaker)])
    if channels <= 8:  # in a small array, two channels can each outweigh the rest
        picks = np.arange(2**channels)[:, None] >> np.arange(channels) & 1
        choices = np.where(picks, stronger, weaker)
    misfits = np.linalg.norm(np.abs(choices @ weights.T) - magnitudes, axis=1)
    return np.asarray(choices[np.argmin(np.round(misfits / total, 9))])
