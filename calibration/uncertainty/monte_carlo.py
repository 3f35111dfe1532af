"""Draw errors, add them to the readings, and see where the figures go."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from calibration.uncertainty.result import Interval
from hil.arrays import Complexes, Floats
from hil.errors import InputError, argument

DRAWS = 400
_DRAWS_FOR_ONE_TERM = 50
_CHUNK_VALUES = 400_000

# Gives so many draws (count, *readings' shape) of one source of error.
Term = Callable[[np.random.Generator, int], Complexes]
# Gives the figures (count, figures) of so many sets of readings.
Figures = Callable[[Complexes], Floats]


def complex_normal(random: np.random.Generator, *shape: int) -> Complexes:
    """Circular Gaussian draws with a mean square of 1."""
    return random.normal(0, np.sqrt(0.5), (*shape, 2)).view(complex)[..., 0]


def even_normal(random: np.random.Generator, count: int) -> Floats:
    """Normal draws, one from each of `count` equally likely ranges, which steadies an interval."""
    from scipy.special import ndtri

    return np.asarray(ndtri((random.permutation(count) + random.uniform(1e-9, 1, count)) / count))


def propagate(
    values: Complexes,
    terms: Mapping[str, Term],
    figures: Figures,
    draws: int,
    seed: int,
) -> tuple[Floats, Floats, dict[str, Floats]]:
    """The figures as measured, their draws with all terms, and their draws with each alone."""
    if not 40 <= draws <= 100_000:
        raise InputError(f"{argument('draws')} must be from 40 to 100000, not {draws}")
    if seed < 0:
        raise InputError(f"the seed must be 0 or more, not {seed}")
    random, size = np.random.default_rng(seed), max(1, _CHUNK_VALUES // values.size)

    def drawn(chosen: Sequence[Term], total: int) -> Floats:
        parts = []
        for start in range(0, total, size):
            changed = np.repeat(values[None], min(size, total - start), axis=0)
            for term in chosen:
                changed += term(random, len(changed))
            parts.append(figures(changed))
        return np.vstack(parts)

    each = max(_DRAWS_FOR_ONE_TERM, draws // 8)
    together = drawn(list(terms.values()), draws)
    return figures(values[None])[0], together, {n: drawn([t], each) for n, t in terms.items()}


def intervals(
    names: Sequence[tuple[str, str]], value: Floats, together: Floats, alone: Mapping[str, Floats]
) -> tuple[Interval, ...]:
    """An interval for each (subject, figure), which are the first columns of the draws."""
    found = []
    for column, (subject, figure) in enumerate(names):
        measured = float(value[column])
        if not np.isfinite(together[:, column] + measured).all():
            continue
        low, high = np.quantile(together[:, column], [0.025, 0.975], method="weibull")
        shifts = {name: draws[:, column] - measured for name, draws in alone.items()}
        if figure == "null_db":
            # The weights were fitted to the errors too, so the truth lies where the draws do.
            shifts = {name: shift.clip(min=0) for name, shift in shifts.items()}
        else:
            # What errors add to the measurement, they had added to the truth.
            low, high = min(2 * measured - high, measured), max(2 * measured - low, measured)
        if figure == "efficiency":
            low = max(low, 0.0)
        parts = {name: 1.96 * float(np.sqrt(np.mean(shift**2))) for name, shift in shifts.items()}
        found.append(Interval(subject, figure, measured, float(low), float(high), parts))
    return tuple(found)
