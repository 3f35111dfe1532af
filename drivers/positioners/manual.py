"""A positioner that a person turns."""

import math
from collections.abc import Mapping

from drivers.link import Connection
from drivers.targets import require_targets
from hil.settings import Settings


class ManualPositioner:
    """Channels are any names. A position is what the person last confirmed, and 0 before that."""

    is_manual = True

    class Options(Settings):
        pass

    def __init__(self, connection: Connection, options: Options) -> None:
        self._connection = connection
        self._confirmed: dict[str, float] = {}
        self._wanted: dict[str, float] = {}

    def identify(self) -> str:
        return "moved by hand"

    def read_limits(self) -> Mapping[str, tuple[float, float]]:
        return dict.fromkeys(self._connection.channels, (-math.inf, math.inf))

    def read_position(self) -> Mapping[str, float]:
        # Asked here and not as the move starts, so that the last point is stored before the wait.
        if changes := {n: at for n, at in self._wanted.items() if self._confirmed.get(n) != at}:
            for name in changes:  # an interrupted person may have left it anywhere
                self._confirmed.pop(name, None)
            moves = " and ".join(f"{name} to {at + 0.0:.8g}" for name, at in changes.items())
            self._connection.ask(f"Set {moves}, and step away.")
            self._confirmed |= changes
        return dict.fromkeys(self._connection.channels, 0.0) | self._confirmed

    def start_move(self, targets: Mapping[str, float]) -> None:
        require_targets(self._connection.name, targets, self._connection.channels)
        self._wanted |= targets

    def is_busy(self) -> bool:
        return False

    def stop(self) -> None:
        self._wanted = {}

    def close(self) -> None:
        pass
