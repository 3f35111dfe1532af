"""From a `Problem` to weights: cone programs, a gradient search, the hardware's states."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from hil.arrays import Complexes
from hil.coupling.constraints import BeamConstraints
from hil.coupling.convex import solve_convex
from hil.coupling.discrete import solve_discrete
from hil.coupling.problem import SLACK, ImpossibleError, NotFoundError, Problem
from hil.coupling.smooth import TOLERANCE, climb, solve_smooth
from hil.errors import InputError, warn
from hil.states import Steps
from hil.units import amplitude_db

# The phase, in radians, that a start's beam has at the band's edges over that at its middle.
_CHIRPS = (0, 1, 2, 3, 5, 8, 12, 20, 30, 50)
# A port this far below the strongest hardly counts, so its state is simply rounded.
_WIDE_RANGE_DB = 20.0


def synthesize(problem: Problem, free: Complexes, steps: Steps | None = None) -> Complexes:
    """The weights (ports,), given the `free` optimum at the one or the middle frequency.

    Raises `InputError` rather than return continuous weights that break a limit. If no states
    are found that meet the limits, the nearest are returned with a warning.
    """
    limits = problem.limits
    try:
        weights = _continuous(problem, free, steps)
    except ImpossibleError as error:
        raise InputError(
            f"the constraints cannot be met ({limits.describe()}): {error}; relax or drop one"
        ) from None
    except NotFoundError as error:
        raise InputError(
            f"the search found no excitation that meets the constraints ({limits.describe()}), "
            f"though one may exist: {error}; relax or drop one"
        ) from None
    if steps is None:
        return weights
    weights = solve_discrete(problem, weights, steps)
    if (load := max(problem.load(weights), problem.port_load(weights))) > SLACK:
        warn(
            f"the search found no states of the hardware that meet the constraints "
            f"({limits.describe()}); these, the nearest, pass one by {amplitude_db(load):.1f} dB"
        )
    return weights


def _continuous(problem: Problem, weights: Complexes, steps: Steps | None) -> Complexes:
    range_db = _range_db(problem, steps)
    if len(problem.looks) > 1:
        weights = _band_start(problem, weights)
    if len(problem.looks) > 1 or len(problem.rows) or problem.masks:
        weights = solve_convex(problem, weights)
    sizes = np.abs(weights)
    in_range = range_db is None or sizes.min() >= sizes.max() * 10 ** (-range_db / 20)
    if in_range and problem.port_load(weights) <= 1:
        return weights
    limits = problem.limits
    if range_db == 0:  # equal amplitudes are the lowest ceiling there is
        problem = replace(problem, limits=replace(limits, max_amplitude=None))
    if steps is None:
        return solve_smooth(problem, weights, range_db)
    with suppress(NotFoundError):
        return solve_smooth(problem, weights, range_db)
    return weights


def _range_db(problem: Problem, steps: Steps | None) -> float | None:
    """The range of gains to keep to. Refuses limits on the ports that nothing can meet."""
    limits, least = problem.limits, problem.ports**-0.5
    for power in problem.powers:
        if (limits.min_efficiency or 0) > (most := np.linalg.eigvalsh(power)[-1]):
            raise ImpossibleError(f"no excitation of this array has an efficiency above {most:.3f}")
    if limits.max_amplitude is not None and limits.max_amplitude < least * (1 + 2 * TOLERANCE):
        if limits.max_amplitude < least - 1e-9:
            raise ImpossibleError(f"equal amplitudes are {least:.4g}")
        return 0.0
    if steps is None:
        return limits.gain_range_db
    return steps.range_db if steps.range_db < _WIDE_RANGE_DB else None


def _band_start(problem: Problem, middle: Complexes) -> Complexes:
    """Weights that serve the whole band, without limits.

    A beam that squints by more than its width must be spread, which a phase that is quadratic in
    frequency does. No local step leads there from the middle frequency's beam.
    """
    beams = [problem.costs[c].best(e) for c, e in zip(problem.cost_of, problem.looks, strict=True)]
    for index in range(1, len(beams)):
        overlap = np.vdot(
            problem.looks[index] @ beams[index], problem.looks[index] @ beams[index - 1]
        )
        beams[index] = beams[index] * np.exp(1j * np.angle(overlap))
    across = np.linspace(-1, 1, len(beams)) ** 2
    starts = [middle, *(np.exp(1j * np.outer(_CHIRPS, across)) @ np.array(beams))]
    starts.sort(key=lambda start: problem.losses(start).max())
    free = replace(
        problem,
        limits=BeamConstraints(),
        powers=[],
        rows=problem.rows[:0],
        bounds=problem.bounds[:0],
        owners=problem.owners[:0],
        masks=[],
    )
    ends = [climb(free, start, None, rounds=4) for start in starts[:3]]
    return min(ends, key=lambda end: problem.losses(end).max())
