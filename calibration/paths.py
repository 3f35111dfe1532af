"""Each port's and each receiver's cable and switch path, from thru connections."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from hil.errors import InputError, argument
from hil.runfile import Reading

# Cables of one bench differ by a few dB. An open thru leaves only leakage and noise.
_WEAKEST_THRU_DB = -25.0


# Readings, each to the power of 1 or −1, whose product is a trace that was not itself measured.
Factors = list[tuple[Reading, int]]


@dataclass(frozen=True)
class Paths:
    """Thrus by port and receiver: every port to one receiver, and one port to the others."""

    thrus: dict[tuple[int, str], Reading]

    def covers(self, port: int, receiver: str | None = None) -> bool:
        """Whether this port's path, and this receiver's, were measured."""
        ports, receivers = zip(*self.thrus, strict=True) if self.thrus else ((), ())
        return port in ports and (receiver is None or receiver in receivers)

    def port_thru(self, port: int) -> Reading:
        """The thru from `port` to the first receiver."""
        _, first_receiver = next(iter(self.thrus))
        return self.thrus[port, first_receiver]

    def whole_path(self, port: int, receiver: str) -> Factors:
        """What a thru from `port` to `receiver` would give."""
        first, _ = next(iter(self.thrus))
        return [
            (self.port_thru(port), 1),
            (self.thrus[first, receiver], 1),
            (self.port_thru(first), -1),
        ]


def read_paths(readings: Iterable[Reading], origin: str) -> Paths:
    """The paths from thru readings. One that was plainly not connected is refused."""
    thrus = {(r.step.labels["port"], r.step.setup.detail): r for r in readings}
    levels = {key: float(np.mean(np.abs(thru.trace))) for key, thru in thrus.items()}
    for (port, receiver), level in levels.items():
        if not level > max(levels.values()) * 10 ** (_WEAKEST_THRU_DB / 20):
            raise InputError(
                f"{origin}: the thru from port {port} to the {receiver} cable is over "
                f"{-_WEAKEST_THRU_DB:g} dB weaker than the others, so it was not connected; "
                f"measure again, or go without it by {argument('path', False)}"
            )
    return Paths(thrus)
