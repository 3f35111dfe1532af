"""The interval of any figure that can be read off one port's pattern."""

from collections.abc import Callable

import numpy as np

from calibration.measurement import Measurement
from calibration.uncertainty.monte_carlo import propagate
from calibration.uncertainty.range_terms import pattern_budget
from hil.arrays import Complexes, Floats
from hil.patterns import EmbeddedPatterns

_DRAWS = 80


def figure_range(
    measured: Measurement, port_index: int, figure: Callable[[EmbeddedPatterns], Floats]
) -> tuple[float, float] | None:
    """Where `figure`, which gives one number a port, truly lies 95 times in 100 or more; None if
    the run tells nothing of its errors, or goes through a near-field transform."""
    terms = pattern_budget(measured).terms.values()
    if not terms or measured.setting.near is not None:
        return None

    def errors(random: np.random.Generator, count: int) -> Complexes:
        shape = (count, *measured.values[:, 0].shape)
        return np.asarray(
            sum(np.broadcast_to(term(random, count), shape)[:, port_index] for term in terms)
        )[:, None]

    def of_draws(values: Complexes) -> Floats:
        samples = measured.as_patterns(values)
        if (fit := measured.setting.fit) is not None:
            samples = fit.far_field(fit.waves(samples))
        elif (carried := measured.carried) and carried.again:
            samples = carried.again(samples)
        return figure(samples)[:, None]

    drawn = propagate(measured.values[[port_index], 0], {"all": errors}, of_draws, _DRAWS, 0)
    # Near a null an error adds where elsewhere it would cancel, so the wider of the two holds.
    ends = np.nanquantile(
        [drawn.truths[:, 0], drawn.added[:, 0]], [0.025, 0.975], axis=1, method="weibull"
    )
    return float(ends[0].min()), float(ends[1].max())
