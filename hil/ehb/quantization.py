"""The search among the states that phase shifters and attenuators offer."""

from functools import partial

import numpy as np

from hil.arrays import Booleans, Complexes
from hil.coupling.discrete import roundings
from hil.ehb.analog import analog_equations
from hil.precoding.downlink import Downlink
from hil.precoding.mmse import TOLERANCE, Pair, ascend, at_full_power, digital_step
from hil.states import Steps


def peak_normalized(analog: Complexes, digital: Complexes) -> Pair:
    """The same F W, with each chain's strongest weight equal to 1."""
    peaks = analog[np.argmax(np.abs(analog).round(12), axis=0), np.arange(analog.shape[1])]
    peaks[peaks == 0] = 1
    return analog / peaks, digital * peaks[:, None]


def searched(
    link: Downlink,
    states: Steps,
    mask: Booleans,
    analog: Complexes,
    digital: Complexes,
    free: bool = True,
) -> Pair:
    """A `peak_normalized` pair with F on the states; only rounded unless `free` of limits."""
    analog, digital = rounded(states, mask, analog, digital)
    if not free:
        return analog, digital
    start, sweep = (
        (analog, at_full_power(link, analog, digital)),
        partial(discrete_sweep, states, link, mask),
    )
    end = ascend(link, start, sweep, tolerance=10 * TOLERANCE, leaps=False)
    return end.analog, end.digital


def rounded(states: Steps, mask: Booleans, analog: Complexes, digital: Complexes) -> Pair:
    """F on the states. W takes over each chain's common phase, so the best of those is used."""
    trials = mask * np.stack([roundings(chain, states) for chain in analog.T], axis=-1)
    overlaps = np.sum(trials.conj() * analog, axis=1)
    norms = np.sum(np.abs(trials) ** 2, axis=1)
    best, chains = np.argmax(np.abs(overlaps) ** 2 / norms, axis=0), np.arange(mask.shape[1])
    return trials[best, :, chains].T, digital * (overlaps / norms)[best, chains, None]


def discrete_sweep(
    states: Steps, link: Downlink, mask: Booleans, analog: Complexes, digital: Complexes
) -> Pair:
    """Move each weight in turn to a state that lowers the error, then solve for W again."""
    curvature, streams, residual = analog_equations(link, analog, digital)
    analog = analog.copy()
    for element, chain in np.argwhere(mask):
        stiffness = (curvature[element, element] * streams[chain, chain]).real
        if stiffness < 1e-200:
            continue
        weight = analog[element, chain]
        ideal = weight + residual[element, chain] / stiffness
        state = states.nearest(ideal[None], element[None])[0]
        if abs(state - ideal) < abs(weight - ideal):
            residual -= (state - weight) * np.outer(curvature[:, element], streams[chain])
            analog[element, chain] = state
    return analog, digital_step(link, analog, at_full_power(link, analog, digital))
