"""Readings through a beamformer, turned into those that a switch would have given.

In Hadamard codes channel n has two states only, mₙ ± dₙ, so a reading is Σ hₙ (mₙ ± dₙ) and
decoding gives hₙ dₙ exactly. The thru on its cable is decoded alike and holds the same dₙ, so
the states' errors cancel with the cable.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from calibration.beamformer.codes import solve_gains
from hil.arrays import Complexes
from hil.runfile import Reading
from hil.states import PHASE

# The purposes whose other channels prove that the right cable is connected.
_PROVED = ("path", "reference")


def decoded(readings: Iterable[Reading], ports: Sequence[int]) -> Iterator[Reading]:
    """`readings`, with each whole set of codes replaced by a reading of each of `ports`.

    A set that names a port gives that one alone. A beam takes a port's place under its own
    number. Readings that passed no beamformer stay as they are.
    """
    group: list[Reading] = []
    for reading in readings:
        labels = reading.step.labels
        if "code" not in labels:
            if "beam" in labels and "port" not in labels:
                step = replace(reading.step, labels={**labels, "port": labels["beam"]})
                reading = replace(reading, step=step)
            yield reading
            continue
        if labels["code"] == 0:
            group = [reading]
        elif group and reading.number - group[0].number == len(group) == labels["code"]:
            group.append(reading)
            if len(group) == labels["codes"]:
                yield from _channels(group, ports)


def _channels(group: Sequence[Reading], ports: Sequence[int]) -> Iterator[Reading]:
    traces = _decoder(tuple(r.step.states for r in group)) @ np.array([r.trace for r in group])
    step = group[0].step
    labels = {key: value for key, value in step.labels.items() if key not in ("code", "codes")}
    purposes = dict.fromkeys([labels["port"]] if "port" in labels else ports, step.purpose)
    if step.purpose in _PROVED and step.setup.port > 0:
        purposes = dict.fromkeys(range(1, len(traces) + 1), "isolation") | purposes
    seconds = float(np.median([reading.chamber_seconds for reading in group]))
    for port, purpose in purposes.items():
        own = replace(step, purpose=purpose, port=port, states=(), labels={**labels, "port": port})
        yield replace(
            group[port],
            step=own,
            trace=traces[port - 1],
            chamber_seconds=seconds,
            replacement=any(reading.replacement for reading in group),
        )


@lru_cache(maxsize=4)
def _decoder(states: tuple[tuple[tuple[int, ...], ...], ...]) -> Complexes:
    """(channels, codes)."""
    signs = np.where(np.array(states)[..., PHASE], -1 + 0j, 1)
    return solve_gains(signs, np.eye(len(signs), dtype=complex))
