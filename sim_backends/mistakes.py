"""A person who forgets or swaps a connection, and gets it right when asked again."""

from collections.abc import Sequence
from typing import NamedTuple

from hil.runfile import Setup
from sim_backends.settings import SimulationSettings

_LOOK_ALIKES = {
    "short": "open",
    "open": "short",
    "load": "open",
    "horizontal": "vertical",
    "vertical": "horizontal",
}


class Mistake(NamedTuple):
    """Connection `number` should have been `asked`, and was `made`."""

    number: int
    asked: Setup
    made: Setup


class Mistakes:
    """Decides what each request leads to, and keeps a list of the mistakes `made`."""

    def __init__(self, settings: SimulationSettings, ports: int, receivers: Sequence[str]) -> None:
        self._settings, self._ports, self._receivers = settings, ports, receivers
        self.made: list[Mistake] = []
        self._asked: set[Setup] = set()

    def outcome(self, asked: Setup, before: Setup) -> Setup:
        """What is connected once the person says that it is done."""
        if asked in self._asked:
            return asked
        self._asked.add(asked)
        number, person = len(self._asked), self._settings.person
        random = self._settings.random(f"person {number}")
        forgets, swaps = random.random(2) < (person.forget_chance, person.swap_chance)
        made = asked
        if forgets or number in person.forgets:
            made = before
        elif (swaps or number in person.swaps) and (wrong := self._confusions(asked)):
            made = wrong[random.integers(len(wrong))]
        if made != asked:
            self.made.append(Mistake(number, asked, made))
        return made

    def _confusions(self, asked: Setup) -> list[Setup]:
        """What could be connected by mistake: another cable, standard or polarisation."""
        kind, port, detail = asked
        others = [n for n in range(1, self._ports + 1) if n != max(port, 1)]
        if kind == "array":
            return [Setup(kind, 0, f"{n} {n + 1}") for n in range(1, self._ports)]
        if kind == "thru":
            wrong_cable = [Setup(kind, n, detail) for n in others]
            return wrong_cable or [Setup(kind, port, to) for to in self._receivers if to != detail]
        if kind == "pair":
            return [Setup(kind, n, detail) for n in others if str(n) != detail]
        wrong = [Setup(kind, n, detail) for n in others] if kind == "reference" else []
        return wrong + ([Setup(kind, port, _LOOK_ALIKES[detail])] if detail in _LOOK_ALIKES else [])
