"""Joint optimisation of the analog excitation and the digital precoder."""

from functools import partial
from itertools import islice

import numpy as np
from numpy.typing import ArrayLike

from hil.arrays import Booleans, Complexes, frozen_array
from hil.ehb.analog import balanced, linear_sweep
from hil.ehb.cone import ConeSteps
from hil.ehb.limits import PatternMask, limit_rows
from hil.ehb.quantization import discrete_sweep, rounded
from hil.ehb.starts import analog_starts
from hil.errors import InputError, argument
from hil.precoding.digital import digital_starts
from hil.precoding.downlink import Downlink
from hil.precoding.mmse import MAX_ITERATIONS, TOLERANCE, Ascent, Pair, ascend, at_full_power
from hil.precoding.result import Precoding
from hil.precoding.wiring import Wiring, wiring_mask
from hil.states import Steps

# A cone program costs a hundred linear steps, so that iteration stops sooner.
_CONE_TOLERANCE = 1e-4

_MOST_STARTS = 256


def hybrid_beamforming(
    link: Downlink,
    chains: int | None = None,
    *,
    wiring: Wiring | ArrayLike = "subarrays",
    max_amplitude: ArrayLike | None = None,
    mask: PatternMask | None = None,
    quantization: Steps | None = None,
    starts: int = 4,
    initial_analog: ArrayLike | None = None,
    seed: int = 0,
    max_iterations: int = MAX_ITERATIONS,
    tolerance: float = TOLERANCE,
) -> Precoding:
    """The F and W with the highest weighted sum rate that `starts` local searches find.

    Args:
        link: the channel, SNR, power limit and user weights.
        chains: the number of RF chains; None gives every element its own.
        wiring: ``subarrays`` (consecutive equal groups), ``full``, ``per-element``, or a mask
            (elements, chains).
        max_amplitude: the largest rms incident wave at an element over √P, one or one each.
        mask: a ceiling on the radiated pattern.
        quantization: the hardware's states, which F then holds exactly.
        starts: how many analog starting points to try; the first two need no luck.
        initial_analog: (elements, chains), one more starting point, such as the present setting.
        seed: for the random starts.
        max_iterations, tolerance: a search ends when a step gains less than this share of the rate.

    Returns:
        F with each chain's strongest weight at 0 dB (before quantisation), W, the users' rates,
        and the history of the best search. Limits may leave part of the power unused.
    """
    wired = wiring_mask(link.elements, chains, wiring)
    stacks = limit_rows(link.elements, max_amplitude, mask)
    if starts < 1 or max_iterations < 1 or not tolerance >= 0:
        raise InputError("starts and max_iterations must be at least 1, and tolerance at least 0")
    if starts > _MOST_STARTS:
        raise InputError(f"{argument('starts')} may be {_MOST_STARTS} at the most, not {starts}")
    networks = list(islice(analog_starts(link, wired, seed), starts))
    if initial_analog is not None:
        networks.append(
            wired * frozen_array("initial_analog", initial_analog, complex, wired.shape)
        )
    sweep = partial(linear_sweep, link, wired)
    ascents = [
        ascend(link, balanced(analog, digital), sweep, max_iterations, tolerance)
        for analog in networks
        for digital in digital_starts(link, analog)
    ]
    if not ascents:
        raise InputError("no user receives anything from the elements that the wiring feeds")
    # Rounded, so that of equal starts every machine takes the first.
    ascents.sort(key=lambda ascent: -float(f"{ascent.history[-1]:.10g}"))

    cone = ConeSteps(link, wired, stacks) if stacks else None
    if cone is not None:
        ascents = _within_limits(link, cone, ascents, max_iterations, tolerance)
    finished = [
        _finish(link, wired, ascent, quantization, cone)
        for ascent in (ascents if quantization else ascents[:1])
    ]
    return max(finished, key=lambda result: result.weighted_sum_rate_bps_hz)


def _within_limits(
    link: Downlink, cone: ConeSteps, free: list[Ascent], max_iterations: int, tolerance: float
) -> list[Ascent]:
    if cone.loads(free[0].analog @ free[0].digital).max() <= 1 + 1e-12:
        return free[:1]
    distinct = {f"{ascent.history[-1]:.4g}": ascent for ascent in free}
    start = max(
        (cone.warm_start(ascent.analog, ascent.digital) for ascent in distinct.values()),
        key=lambda pair: link.weighted_rate(pair[0] @ pair[1]),
    )
    tolerance = max(tolerance, _CONE_TOLERANCE)
    return [ascend(link, start, cone.sweep, max_iterations, tolerance, fit=cone.fitted)]


def _finish(
    link: Downlink,
    wired: Booleans,
    ascent: Ascent,
    states: Steps | None,
    cone: ConeSteps | None,
) -> Precoding:
    analog, digital = _peak_normalized(ascent.analog, ascent.digital)
    if states is not None:
        analog, digital = rounded(states, wired, analog, digital)
        if cone is None:
            start = analog, at_full_power(link, analog, digital)
            sweep = partial(discrete_sweep, link, states, wired)
            end = ascend(link, start, sweep, tolerance=10 * TOLERANCE, leaps=False)
        else:
            start = cone.fitted(analog, digital)
            end = ascend(link, start, cone.digital_sweep, tolerance=_CONE_TOLERANCE, leaps=False)
        analog, digital = end.analog, end.digital
    # The rates leave each user's phase open, so it is set to arrive at 0°.
    digital = digital * np.exp(-1j * np.angle(np.diagonal(link.matrix @ analog @ digital)))
    return link.result("EHB", analog, digital, ascent.history, ascent.converged)


def _peak_normalized(analog: Complexes, digital: Complexes) -> Pair:
    peaks = analog[np.argmax(np.abs(analog).round(12), axis=0), np.arange(analog.shape[1])]
    peaks[peaks == 0] = 1
    return analog / peaks, digital * peaks[:, None]
