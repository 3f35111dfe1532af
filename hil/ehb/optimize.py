"""Joint optimisation of the analog excitation and the digital precoder."""

from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np
from numpy.typing import ArrayLike

from hil.arrays import Booleans, Complexes, frozen_array
from hil.ehb.analog import balanced, linear_sweep
from hil.ehb.limited import Limits
from hil.ehb.limits import PatternMask, limit_rows
from hil.ehb.quantization import peak_normalized, searched
from hil.ehb.reduction import reduce
from hil.ehb.starts import analog_starts
from hil.errors import InputError, argument
from hil.precoding.digital import FEW_ELEMENTS, best_precoder, digital_starts
from hil.precoding.downlink import Downlink
from hil.precoding.mmse import MAX_ITERATIONS, TOLERANCE, Ascent, ascend
from hil.precoding.result import Precoding
from hil.precoding.wiring import Wiring, wiring_mask
from hil.states import Steps, require_ports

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
    given = [] if initial_analog is None else [initial_analog]
    networks = [wired * frozen_array("initial_analog", one, complex, wired.shape) for one in given]
    require_ports(quantization, link.elements)
    ascents = _free_ascents(link, wired, starts, seed, networks, max_iterations, tolerance)
    if not ascents:
        raise InputError("no user receives anything from the elements that the wiring feeds")
    # Rounded, so that of equal starts every machine takes the first.
    ascents.sort(key=lambda ascent: -float(f"{ascent.history[-1]:.10g}"))

    limits = Limits(link, wired, max_amplitude, mask) if stacks else None
    if limits is not None:
        ascents = [limits.best_within(ascents, max_iterations, tolerance)]
    many = len(ascents) if link.elements <= FEW_ELEMENTS else 2
    finished = [
        _finish(link, wired, ascent, quantization, limits)
        for ascent in ascents[: many if quantization else 1]
    ]
    return max(finished, key=lambda result: link.weighted_rate(result.precoder))


def _free_ascents(
    link: Downlink,
    wired: Booleans,
    starts: int,
    seed: int,
    given: list[Complexes],
    max_iterations: int,
    tolerance: float,
) -> list[Ascent]:
    """Without limits or steps, from `starts` networks and those `given`."""
    sweep, large, ascents = partial(linear_sweep, link, wired), link.elements > FEW_ELEMENTS, []
    if large and np.array_equal(wired, np.eye(link.elements)):
        return [best_precoder(link)]
    if large and (small := reduce(link, wired)):
        ends = _free_ascents(small.link, small.mask, starts, seed, [], max_iterations, tolerance)
        ascents = [replace(end, analog=small.basis @ end.analog) for end in ends]
        if ascents and not small.exact:
            best = max(ascents, key=lambda ascent: ascent.history[-1])
            ascents = [ascend(link, (best.analog, best.digital), sweep, max_iterations, tolerance)]
    else:
        given = [*islice(analog_starts(link, wired, seed), starts), *given]
    return ascents + [
        ascend(link, balanced(analog, digital), sweep, max_iterations, tolerance)
        for analog in given
        for digital in digital_starts(link, analog)
    ]


def _finish(
    link: Downlink, wired: Booleans, ascent: Ascent, states: Steps | None, limits: Limits | None
) -> Precoding:
    analog, digital = peak_normalized(ascent.analog, ascent.digital)
    if states is not None:
        analog, digital = searched(link, states, wired, analog, digital, limits is None)
        if limits is not None:
            analog, digital = limits.best_states(states, analog, digital)
    # The rates leave each user's phase open, so it is set to arrive at 0°.
    digital = digital * np.exp(-1j * np.angle(np.diagonal(link.matrix @ analog @ digital)))
    return link.result("EHB", analog, digital, ascent.history, ascent.converged)
