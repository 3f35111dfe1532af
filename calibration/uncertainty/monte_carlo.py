"""Draw what the readings may have been without their errors, and see where the figures go."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from calibration.uncertainty.result import Interval
from hil.arrays import Complexes, Floats
from hil.errors import InputError, argument

DRAWS = 400
_DRAWS_FOR_ONE_TERM = 40
_CHUNK_VALUES = 400_000

# Gives so many draws (count, *readings' shape) of the truth less the readings, for one source.
Term = Callable[[np.random.Generator, int], Complexes]
# Gives the figures (count, figures) of so many sets of readings.
Figures = Callable[[Complexes], Floats]


def complex_normal(random: np.random.Generator, *shape: int) -> Complexes:
    """Circular Gaussian draws with a mean square of 1."""
    return random.normal(0, np.sqrt(0.5), (*shape, 2)).view(complex)[..., 0]


def any_phase(random: np.random.Generator, *shape: int) -> Complexes:
    """Draws of magnitude 1, for an error whose size is stated and whose phase is not."""
    return np.asarray(np.exp(2j * np.pi * random.random(shape)))


def even_normal(random: np.random.Generator, count: int) -> Floats:
    """Normal draws, one from each of `count` equally likely ranges, which steadies an interval."""
    from scipy.special import ndtri

    return np.asarray(ndtri((random.permutation(count) + random.uniform(1e-9, 1, count)) / count))


@dataclass(frozen=True, eq=False)
class Draws:
    """The figures as `measured`, and their draws (draws, figures).

    Attributes:
        truths: with all terms, and with the power that stray errors add taken off, not added.
        added: with all terms simply added, which is what fills a null.
        alone: with each term added alone.
    """

    measured: Floats
    truths: Floats
    added: Floats
    alone: Mapping[str, Floats]


def propagate(
    values: Complexes,
    terms: Mapping[str, Term],
    figures: Figures,
    draws: int,
    seed: int,
    *,
    rows_mix: bool = False,
) -> Draws:
    """Where `figures` of the `values` may truly lie.

    An error that has nothing to do with the truth has added its power to the readings, and a draw
    of it would add that power again; so its effect is mirrored. If `rows_mix`, the part of an
    error that only mixes the rows is applied as it is: weights were fitted to that mixture, and
    lose by any other, whichever way it differs.
    """
    if not 40 <= draws <= 100_000:
        raise InputError(f"{argument('draws')} must be from 40 to 100000, not {draws}")
    if seed < 0:
        raise InputError(f"the seed must be 0 or more, not {seed}")
    random, size = np.random.default_rng(seed), max(1, _CHUNK_VALUES // values.size)
    measured, rows = figures(values[None])[0], values.reshape(len(values), -1)
    inverse = np.linalg.pinv(rows, 1e-6)

    def errors(chosen: Sequence[Term], count: int) -> Complexes:
        total = np.zeros((count, *values.shape), complex)
        for term in chosen:
            total += term(random, count)
        return total

    def counts(total: int) -> list[int]:
        return [min(size, total - start) for start in range(0, total, size)]

    truths, added = [], []
    for count in counts(draws):
        error = errors(list(terms.values()), count)
        mixed, middle = np.zeros_like(error), measured
        if rows_mix:
            mixed = (error.reshape(count, *rows.shape) @ inverse @ rows).reshape(error.shape)
            middle = figures(values + mixed)
        added.append(figures(values + error))
        # Mirroring turns the first-order effect round as well, so the stray part is negated first.
        truths.append(2 * middle - figures(values + 2 * mixed - error))
    each = counts(max(_DRAWS_FOR_ONE_TERM, draws // 8))
    alone = {
        name: np.vstack([figures(values + errors([term], count)) for count in each])
        for name, term in terms.items()
    }
    return Draws(measured, np.vstack(truths), np.vstack(added), alone)


def intervals(
    names: Sequence[tuple[str, str]], drawn: Draws, *, may_be_exact: bool = False
) -> tuple[Interval, ...]:
    """An interval for each (subject, figure), which are the first columns of the draws.

    If flaws are only assumed, the chamber may lack them all, and a beam's figure `may_be_exact`.
    """
    found = []
    for column, (subject, figure) in enumerate(names):
        measured = float(drawn.measured[column])
        draws = (drawn.added if figure == "null_db" else drawn.truths)[:, column]
        if not np.isfinite(draws + measured).all():
            continue
        low, high = np.quantile(draws, [0.025, 0.975], method="weibull")
        shifts = {name: alone[:, column] - measured for name, alone in drawn.alone.items()}
        if figure == "null_db":
            shifts = {name: shift.clip(min=0) for name, shift in shifts.items()}
            low = min(low, measured) if may_be_exact else low
        elif may_be_exact or subject != "beam":  # weights may achieve less than was computed
            low, high = min(low, measured), max(high, measured)
        if figure == "efficiency":
            low = max(low, 0.0)
        parts = {name: 1.96 * float(np.sqrt(np.mean(shift**2))) for name, shift in shifts.items()}
        found.append(Interval(subject, figure, measured, float(low), float(high), parts))
    return tuple(found)
