"""A switch that is a person with a cable."""

from collections.abc import Sequence

from drivers.link import Connection
from hil.settings import Settings


class ManualSwitch:
    """Channels are whatever labels the cables bear."""

    is_manual = True

    class Options(Settings):
        pass

    def __init__(self, connection: Connection, options: Options) -> None:
        self._ask = connection.ask
        self._connected: set[str] = set()

    def identify(self) -> str:
        return "cables changed by hand"

    def select(self, channel: str, others: Sequence[str]) -> None:
        if channel not in self._connected:
            self._connected -= {*others}
            loads = f", and put matched loads on {', '.join(others)}" if others else ""
            self._ask(f"Connect the analyser to {channel}{loads}.")
            self._connected.add(channel)

    def close(self) -> None:
        pass
