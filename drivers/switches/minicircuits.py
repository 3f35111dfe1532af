"""Mini-Circuits switches over Telnet. Written from published examples; it has not met hardware."""

import re
from collections.abc import Sequence

from pydantic import Field

from drivers.link import Connection, Link
from hil.errors import InputError
from hil.settings import Settings

_SPDT_LETTERS = "ABCDEFGH"
_THROW = re.compile(
    r"([A-H](?=:[12]$)|SP(?:D|[0-9]{1,2})T(?:[A-H]|:[0-9]{1,2}[A-D]?)?):([0-9]{1,2})"
)


class MiniCircuitsSwitch:
    """A channel is a switch and its port: ``A:2``, ``SP4TA:3``, or in a modular rack
    ``SP6T:1:4`` and ``SPDT:1A:2``.

    A path through several switches joins them with dots: ``A:1.SP4TB:3``.
    """

    class Options(Settings):
        dwell_s: float = Field(default=0.05, ge=0)

    def __init__(self, connection: Connection, options: Options) -> None:
        self._link = Link(connection, default_port=23, write_termination="\r\n")
        self._options = options
        for channel in connection.channels:
            self._path(channel)

    def identify(self) -> str:
        model, serial = (self._link.confirmed(self._ask, query) for query in ("MN?", "SN?"))
        return f"Mini-Circuits {model.removeprefix('MN=')}, {serial.removeprefix('SN=')}"

    def check(self) -> str:
        """Ask about every switch of the bench, and throw none."""
        channels = self._link.connection.channels
        switches = dict.fromkeys(name for channel in channels for name, _ in self._path(channel))
        return "at " + ", ".join(f"{name}:{self._read_port(name)}" for name in switches)

    def select(self, channel: str, others: Sequence[str]) -> None:
        for switch, port in self._path(channel):
            spdt = switch in _SPDT_LETTERS
            command = f"SET{switch}={port - 1}" if spdt else f"{_state(switch)}:{port}"
            if (reply := self._ask(command)).split()[0] != "1":
                raise self._link.fault(f"refused {command!r} with {reply[:60]!r}")
            if (actual := self._read_port(switch)) != port:
                raise self._link.fault(f"switch {switch} is at port {actual} instead of {port}")
        self._link.connection.clock.sleep(self._options.dwell_s)

    def close(self) -> None:
        self._link.close()

    def _path(self, channel: str) -> list[tuple[str, int]]:
        throws = [_THROW.fullmatch(throw) for throw in channel.split(".")]
        if not all(throws):
            raise InputError(
                f"{self._link.connection.name}: {channel!r} is not a Mini-Circuits channel; "
                'name the switch and its port, like "A:2" or "SP4TA:3"'
            )
        return [(throw[1], int(throw[2])) for throw in throws if throw]

    def _read_port(self, switch: str) -> int:
        spdt = switch in _SPDT_LETTERS
        query = "SWPORT?" if spdt else f"{_state(switch)}?"
        if not re.fullmatch("[0-9]+", reply := self._ask(query)):
            raise self._link.fault(f"answered {reply[:60]!r} to {query!r}")
        return 1 + (int(reply) >> _SPDT_LETTERS.index(switch) & 1) if spdt else int(reply)

    def _ask(self, command: str) -> str:
        # The greeting is an empty line.
        reply = self._link.query(command).strip() or self._link.read().strip()
        if not reply or reply.startswith("-99"):
            raise self._link.fault(f"does not know {command!r}: {reply[:80]!r}")
        return reply


def _state(switch: str) -> str:
    """Lettered switches belong to the RC series, whose commands have no leading colon."""
    return f"{'' if switch[-1] in _SPDT_LETTERS and ':' not in switch else ':'}{switch}:STATE"
