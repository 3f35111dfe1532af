"""What a person types to make a connection on a served simulated bench."""

import re
from collections.abc import Iterator, Sequence
from itertools import permutations

from experiments.bench.swaps import instruction
from hil.errors import InputError
from hil.runfile import Setup
from hil.runfile.records import BEAMFORMER_INPUT

SHORT_FORMS = "array, empty, thru 1 horizontal, reference 1 vertical, standard 1 short, pair 1 2"
_ANTENNAS = re.compile(r"Mount (.+) on the cable .* and (.+) on that of .* ([\d.]+) m apart")


def read_connection(text: str, ports: int, receivers: Sequence[str]) -> Setup:
    """The setup that a run's own prompt, or a short form such as ``thru 1 horizontal``, names."""
    text = " ".join(text.split())
    if facing := _ANTENNAS.search(text):
        return Setup("antennas", 0, "|".join(facing.groups()))
    numbers = {1, *map(int, re.findall(r"\b\d{1,4}\b", text))} - {0}
    for setup in _setups(sorted(numbers), ports, receivers):
        short_form = " ".join(str(part) for part in setup if part)
        if text.lower() == short_form or instruction(setup) in text:
            return setup
    raise InputError(
        f"{text[:80]!r} is no connection of this bench, which has {ports} ports; paste the run's "
        f"prompt, or type one like these: {SHORT_FORMS}"
    )


def _setups(numbers: Sequence[int], ports: int, receivers: Sequence[str]) -> Iterator[Setup]:
    """Every setup that can be made of these numbers."""
    yield from map(Setup, ("array", "empty", "clear"))
    yield from (Setup("turned", 0, what) for what in ("antenna", "both"))
    yield from (Setup("reference", BEAMFORMER_INPUT, to) for to in ("horizontal", "vertical"))
    on_array = [n for n in numbers if n <= ports]
    for port in on_array:
        yield from (Setup("thru", port, receiver) for receiver in receivers)
        yield from (Setup("reference", port, arrow) for arrow in ("horizontal", "vertical"))
        yield Setup("pair", port)
    yield from (Setup("pair", first, str(second)) for first, second in permutations(on_array, 2))
    for kind, cables in (("standard", on_array), ("standard-by-hand", [1, 2])):
        alone = ["short", "open", "load", *(f"termination {n}" for n in on_array)]
        yield from (Setup(kind, cable, name) for cable in cables for name in alone)
        for first, second in permutations(cables, 2):
            yield from (Setup(kind, first, f"{n} {second}") for n in ("thru", "line", "mismatch"))
