"""EHB under amplitude limits and masks, which must hold between the masks' directions too."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from numpy.typing import ArrayLike

from hil.arrays import Booleans, Complexes
from hil.ehb.cone import ConeSteps
from hil.ehb.limits import PatternMask, limit_rows
from hil.ehb.quantization import discrete_sweep
from hil.precoding.downlink import Downlink
from hil.precoding.mmse import Ascent, Pair, ascend, digital_step
from hil.states import Steps

# A cone program costs a hundred linear steps, so that iteration stops sooner.
_CONE_TOLERANCE = 1e-4
# Beyond this many entries in a cone program's matrix, the linear steps alone are taken.
_LARGEST_PROGRAM = 100_000
_MOST_ROUNDS = 10
# Once no peak is this far over a mask, 0.1 dB, turning the power down costs less than a round.
_NEAR = 1.012


class Limits:
    """The limits of one design. A mask's directions grow by the peaks that fail."""

    def __init__(
        self,
        link: Downlink,
        wired: Booleans,
        max_amplitude: ArrayLike | None,
        mask: PatternMask | None,
    ) -> None:
        self._link, self._wired, self._max_amplitude, self._mask = link, wired, max_amplitude, mask

    def best_within(self, free: list[Ascent], max_iterations: int, tolerance: float) -> Ascent:
        """The best pair found from the ends of `free` ascents, which come best first."""
        best = free[0].analog, free[0].digital
        if self._load(best) <= 1 + 1e-12:
            return free[0]
        distinct = {f"{end.history[-1]:.4g}": (end.analog, end.digital) for end in free}
        starts = [best] if self._is_large() else distinct.values()
        start, warm = max(
            ((start, self._cone().warm_start(*start)) for start in starts),
            key=lambda both: self._rate(both[1]),
        )
        pair = self._rounds(warm, lambda _: self._cone().warm_start(*start))
        ends = [Ascent(*pair, [self._rate(pair)], True)]

        def polish(pair: Pair) -> Pair:
            cone, least = self._cone(), max(tolerance, _CONE_TOLERANCE)
            ends.append(
                ascend(
                    self._link,
                    cone.fitted(*pair),
                    cone.sweep,
                    max_iterations,
                    least,
                    fit=cone.fitted,
                )
            )
            return ends[-1].analog, ends[-1].digital

        if not self._is_large():
            pair = max(pair, self._rounds(polish(pair), polish, 3), key=self._rate)
        return replace(ends[-1], analog=pair[0], digital=pair[1])

    def best_states(self, states: Steps, analog: Complexes, digital: Complexes) -> Pair:
        """The best pair found within the limits, from one whose F is on the `states`."""

        def search(_: Pair) -> Pair:
            return self._cone().warm_start(analog, digital, partial(discrete_sweep, states))

        return self._best_digital(*self._rounds(search((analog, digital)), search, 4))

    def _best_digital(self, analog: Complexes, digital: Complexes) -> Pair:

        def improve(pair: Pair) -> Pair:
            cone = self._cone()
            if self._is_large(analog.shape[1] * self._link.users):
                return cone.warm_start(analog, digital, _digital_only)
            end = ascend(
                self._link,
                cone.fitted(*pair),
                cone.digital_sweep,
                tolerance=_CONE_TOLERANCE,
                leaps=False,
            )
            return end.analog, end.digital

        return max(
            (analog, digital), self._rounds(improve((analog, digital)), improve, 3), key=self._rate
        )

    def _rounds(self, pair: Pair, again: Callable[[Pair], Pair], most: int = _MOST_ROUNDS) -> Pair:
        """The best pair of several rounds, each turned down until every limit truly holds."""
        held = []
        for left in reversed(range(most)):
            load = self._load(pair)
            held.append((pair[0], pair[1] / load))
            if load <= _NEAR or not left:
                break
            pair = again(pair)
        return max(held, key=self._rate)

    def _load(self, pair: Pair) -> float:
        """The highest amplitude over its limit. The peaks that fail join the mask."""
        precoder, load = pair[0] @ pair[1], 0.0
        if self._mask is not None:
            self._mask, load = self._mask.with_peaks(precoder)
        return max(load, float(self._cone().loads(precoder).max()))

    def _cone(self) -> ConeSteps:
        stacks = limit_rows(self._link.elements, self._max_amplitude, self._mask)
        return ConeSteps(self._link, self._wired, stacks)

    def _is_large(self, unknowns: int | None = None) -> bool:
        link, masked = self._link, 0 if self._mask is None else self._mask.field.shape[1]
        unknowns = unknowns or max(int(self._wired.sum()), self._wired.shape[1] * link.users)
        return unknowns * link.users * (link.elements + 4 * masked) > _LARGEST_PROGRAM

    def _rate(self, pair: Pair) -> float:
        return self._link.weighted_rate(pair[0] @ pair[1])


def _digital_only(link: Downlink, _: Booleans, analog: Complexes, digital: Complexes) -> Pair:
    return analog, digital_step(link, analog, digital)
