"""The readings of an s-parameters or a gain run, by what was connected."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from calibration.error_terms.raw import Raw
from hil.arrays import Complexes, Floats
from hil.errors import InputError
from hil.runfile import Reading

# What was connected, the cables (or ports) on the analyser's ports 1 and 2, and the parameter.
Key = tuple[str, int, int, str]


@dataclass(frozen=True, eq=False)
class Readings:
    """Raw traces (frequencies,) by `Key`."""

    frequencies_hz: Floats
    traces: Mapping[Key, Complexes]

    def one_port(self, what: str, cable: int, analyzer_port: int = 1) -> Raw:
        """`what` on `cable`, seen from one of the analyser's ports."""
        parameter = f"S{analyzer_port}{analyzer_port}"
        for key, trace in self.traces.items():
            if (key[0], key[analyzer_port], key[3]) == (what, cable, parameter):
                name = f"the {what} on cable {cable}"
                return Raw(name, self.frequencies_hz, trace[:, None, None])
        raise InputError(
            f"the {what} on cable {cable} is not measured yet; continue with hil run … --resume"
        )

    def two_port(self, what: str, first: int, second: int) -> Raw:
        """`what` from `first` to `second`. S12 and S22 are zero where they were not measured."""
        zero = np.zeros(len(self.frequencies_hz), complex)
        s = [
            [self.traces.get((what, first, second, f"S{row}{column}"), zero) for column in (1, 2)]
            for row in (1, 2)
        ]
        name = f"the {what} from cable {first} to {second}"
        return Raw(name, self.frequencies_hz, np.array(s).transpose(2, 0, 1))

    def has(self, what: str) -> bool:
        """Whether `what` was ever connected."""
        return any(key[0] == what for key in self.traces)


def keyed(readings: Iterable[Reading]) -> dict[Key, Complexes]:
    """The traces of readings whose steps are labelled `what`, `from` and `to`."""
    return {
        (r.step.labels["what"], r.step.labels["from"], r.step.labels["to"], r.step.parameter): (
            r.trace
        )
        for r in readings
    }


def to_rows(traces: Mapping[Key, Complexes]) -> list[list[Any]]:
    """Traces as JSON data."""
    return [[*key, trace.real.tolist(), trace.imag.tolist()] for key, trace in traces.items()]


def from_rows(rows: Iterable[list[Any]]) -> dict[Key, Complexes]:
    """The inverse of `to_rows`."""
    return {(a, b, c, d): np.array(re) + 1j * np.array(im) for a, b, c, d, re, im in rows}
