"""The terms of a run's intervals, and the names of what they leave out."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

from calibration.uncertainty.monte_carlo import Term

NEPERS_A_DB = math.log(10) / 20
# A level this far out, like a size of zero, says that there is no such flaw.
_OFF = 200


def amplitude(level_db: float) -> float:
    """A level as a ratio of fields."""
    return float(10 ** (level_db / 20))


@dataclass
class Budget:
    """`terms` by the name of their source, and sentences on the sources that have none."""

    terms: dict[str, Term] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    _unstated: list[str] = field(default_factory=list)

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

    @property
    def left_out(self) -> list[str]:
        """What the intervals do not hold."""
        unstated = (
            "Left out, since the bench's [uncertainty] table has neither their sizes nor "
            f"typical = true: {', '.join(self._unstated)}."
        )
        return [unstated] * bool(self._unstated) + self.notes
