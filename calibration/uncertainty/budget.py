"""The terms of a run's intervals, and the names of what they leave out."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from calibration.uncertainty.monte_carlo import Term
from hil.arrays import Complexes

NEPERS_A_DB = math.log(10) / 20
# A level this far out, like a size of zero, says that there is no such flaw.
_OFF = 200
# A flaw of which nothing is known is drawn from none to so many times its typical amplitude.
_WORST_ASSUMED = 2.0


def amplitude(level_db: float) -> float:
    """A level as a ratio of fields."""
    return float(10 ** (level_db / 20))


@dataclass
class Budget:
    """`terms` by the name of their source, and sentences on the sources that have none.

    `unknown` has the typical sizes of the keys that the bench does not state, and `assumed` those
    of them on which a term rests.
    """

    unknown: Mapping[str, float] = field(default_factory=dict)
    assumed: dict[str, float] = field(default_factory=dict)
    terms: dict[str, Term] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    _unstated: list[str] = field(default_factory=list)
    _guessed: set[str] = field(default_factory=set)

    def add(self, name: str, term: Term) -> None:
        """Add a term, to that of the same source if there is one."""
        if (other := self.terms.get(name)) is None:
            self.terms[name] = term
        else:
            self.terms[name] = lambda random, count: other(random, count) + term(random, count)

    def count(self, name: str, key: str, size: float | None, term: Callable[[float], Term]) -> None:
        """Add the `term` of a flaw whose `size` the bench's `key` states, or else name it."""
        if size is None:
            self._unstated.append(f"{name} ({key})")
        elif abs(size) < _OFF and (size or key.endswith("_dbm")):
            self.terms[name] = term(size)
            if self.rests_on(key):
                self._guessed.add(name)

    def rests_on(self, key: str) -> bool:
        """Note that a term uses this key, and say whether its size is only assumed."""
        if key in self.unknown:
            self.assumed[key] = self.unknown[key]
        return key in self.unknown

    def doubted_terms(self) -> dict[str, Term]:
        """The `terms`, with the size of each assumed one drawn too."""
        return {n: _of_any_size(t) if n in self._guessed else t for n, t in self.terms.items()}

    @property
    def left_out(self) -> list[str]:
        """What the intervals take for granted, and what they do not hold."""
        sizes = ", ".join(f"{key} = {size:g}" for key, size in self.assumed.items())
        assumed = (
            f"The intervals assume flaws of up to twice these typical sizes: {sizes}. Your chamber "
            "may be better or worse: before a run, state its own in the bench's [uncertainty]."
        )
        unstated = (
            "Left out, since the bench's [uncertainty] table does not state them: "
            f"{', '.join(self._unstated)}."
        )
        return [assumed] * bool(self.assumed) + [unstated] * bool(self._unstated) + self.notes


def _of_any_size(term: Term) -> Term:
    def draw(random: np.random.Generator, count: int) -> Complexes:
        shares = (random.permutation(count) + random.random(count)) / count
        return np.asarray((term(random, count).T * (_WORST_ASSUMED * shares)).T)

    return draw
