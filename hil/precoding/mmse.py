"""The weighted-MMSE iteration (Shi, Razaviyayn, Luo and He, 2011) on a precoder F W.

With each user's receiver and weight held, the weighted mean-square error is a quadratic in the
precoder. Whatever lowers it raises the weighted sum rate.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hil.arrays import Complexes, Floats
from hil.precoding.downlink import Downlink
from hil.progress import report_progress

Pair = tuple[Complexes, Complexes]
Update = Callable[[Complexes, Complexes], Pair]

MAX_ITERATIONS = 200
TOLERANCE = 1e-6
_REACH_FACTOR = 4.0


@dataclass(frozen=True, eq=False)
class ErrorModel:
    """The error Σₖ ‖rowsₖ X − targetsₖ‖² + power_price · tr(Xᴴ M X), up to a constant.

    `rows` is (users, elements); `targets` (users,) is the diagonal of the wanted rows · X. The
    ports' errors add Σₙ scatterₙ ‖Xₙ‖².
    """

    rows: Complexes
    targets: Complexes
    power_price: float
    scatter: Floats

    def normal_equations(self, power_matrix: Complexes) -> Pair:
        """A and T of the same error written as tr(Xᴴ A X) − 2 Re tr(Tᴴ X)."""
        adjoint = self.rows.conj().T
        curvature = adjoint @ self.rows + self.power_price * power_matrix
        curvature[np.diag_indices_from(curvature)] += self.scatter
        return curvature, adjoint * self.targets

    def pull(self, link: Downlink, precoder: Complexes) -> Complexes:
        """T − A X, without forming A."""
        missed = np.diag(self.targets) - self.rows @ precoder
        return self.rows.conj().T @ missed - self._priced(link, precoder)

    def gram(self, link: Downlink, analog: Complexes) -> Complexes:
        """Fᴴ A F, without forming A."""
        seen = self.rows @ analog
        return seen.conj().T @ seen + analog.conj().T @ self._priced(link, analog)

    def _priced(self, link: Downlink, columns: Complexes) -> Complexes:
        limited = columns if link.limits_available_power else link.power_matrix @ columns
        return np.asarray(self.power_price * limited + self.scatter[:, None] * columns)


@dataclass(frozen=True, eq=False)
class Ascent:
    """Where an iteration ended, and the weighted sum rate on the way."""

    analog: Complexes
    digital: Complexes
    history: list[float]
    converged: bool


def error_model(link: Downlink, precoder: Complexes) -> ErrorModel:
    """The quadratic that touches the weighted sum rate at `precoder`.

    The power price stands for the noise, written as σ² tr(XᴴMX)/P. That form holds for a
    precoder which uses the whole power limit, and makes the limit itself unnecessary.
    """
    received = link.gains @ precoder
    wanted = received.diagonal()
    powers = np.abs(received) ** 2
    np.fill_diagonal(powers, 0)
    disturbance = powers.sum(axis=1) + link.floor(precoder)
    total = disturbance + np.abs(wanted) ** 2
    roots = np.sqrt(link.user_weights * total / disturbance)
    receivers = roots * wanted.conj() / total
    price = float(np.vdot(receivers, receivers).real)
    rows = receivers[:, None] * link.gains
    scatter = link.error_variance * np.sum(np.abs(rows) ** 2, axis=0)
    return ErrorModel(rows, roots.astype(complex), price, scatter)


def solve_damped(gram: Complexes, residual: Complexes) -> Complexes:
    """The change that minimises a quadratic. An unknown that it ignores stays where it is."""
    diagonal = gram.diagonal().real
    damped = gram + np.diag(1e-14 * diagonal + 1e-28 * diagonal.max())
    return np.asarray(np.linalg.solve(damped, residual))


def digital_step(link: Downlink, analog: Complexes, digital: Complexes) -> Complexes:
    """The W that minimises the error for this F: one linear solve."""
    precoder = analog @ digital
    model = error_model(link, precoder)
    change = solve_damped(model.gram(link, analog), analog.conj().T @ model.pull(link, precoder))
    return at_full_power(link, analog, digital + change)


def at_full_power(link: Downlink, analog: Complexes, digital: Complexes) -> Complexes:
    """W scaled so that F W uses the whole power limit."""
    return np.asarray(digital / np.sqrt(link.beam_powers(analog @ digital).sum()))


def ascend(
    link: Downlink,
    start: Pair,
    sweep: Update,
    max_iterations: int = MAX_ITERATIONS,
    tolerance: float = TOLERANCE,
    *,
    fit: Update | None = None,
    leaps: bool = True,
) -> Ascent:
    """Repeat `sweep` until an iteration gains less than `tolerance` of the rate.

    Plain sweeps shrink as the SINR grows. So an iteration is two sweeps and then a leap along
    their path (SQUAREM: Varadhan and Roland, 2008), which `fit` scales back to the limits and a
    third sweep settles. A leap is kept only if it raises the rate further.
    """

    def rate(pair: Pair) -> float:
        return link.weighted_rate(pair[0] @ pair[1])

    point, history, reach = start, [rate(start)], _REACH_FACTOR
    for done in range(max_iterations):
        report_progress("iterations", done, max_iterations)
        first = sweep(*point)
        best = sweep(*first)
        reached, shortened = rate(best), False
        if leaps:
            (analog, digital), length = _leap(point, first, best, reach)
            fitted = fit(analog, digital) if fit else (analog, at_full_power(link, analog, digital))
            landed = sweep(*fitted)
            if (further := rate(landed)) > reached:
                best, reached, shortened = landed, further, length == reach
                reach *= _REACH_FACTOR if shortened else 1
            else:
                reach, shortened = max(length / _REACH_FACTOR, 1), length > _REACH_FACTOR
        if not reached >= history[-1]:  # only rounding is left
            return Ascent(*point, history, True)
        point = best
        history.append(reached)
        if reached - history[-2] <= tolerance * reached and not shortened:
            return Ascent(*point, history, True)
    return Ascent(*point, history, False)


def _leap(start: Pair, first: Pair, second: Pair, reach: float) -> tuple[Pair, float]:
    """The point `length` sweeps ahead on the parabola through three; at most `reach`."""
    steps = [b - a for a, b in zip(start, first, strict=True)]
    bends = [c - b - step for b, c, step in zip(first, second, steps, strict=True)]
    moved, bent = (sum(np.vdot(part, part).real for part in parts) for parts in (steps, bends))
    length = reach if moved >= reach**2 * bent > 0 else max(np.sqrt(moved / (bent or np.inf)), 1)
    analog, digital = (
        origin + 2 * length * step + length**2 * bend
        for origin, step, bend in zip(start, steps, bends, strict=True)
    )
    return (analog, digital), float(length)
