"""ETS-Lindgren's 2090 and EMCenter. Written from the manuals; neither has met this driver."""

import math
import re
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Literal

from pydantic import Field

from drivers.link import Connection, Link, PositionLostError, UnsafeToRetryError
from drivers.targets import require_targets
from hil.errors import InputError
from hil.settings import Settings

# The bits of ERR?.
_FAULTS = {
    1: "its settings are lost",
    2: "the motor is not moving",
    3: "the motor is not stopping",
    4: "it moves the wrong way",
    5: "it has hit a hard limit",
    7: "the fibre link is lost",
    9: "the encoder has failed",
}
_SETTINGS_LOST, _ENCODER_FAILED = 1 << 1, 1 << 9
# A reply without its decimal is a fragment, or comes from a controller that has restarted.
_POSITION = re.compile(r"([-+]?\d+\.\d+)(?: ?[A-Za-z]+)?")
_TURNTABLE_LIMITS, _TOWER_LIMITS = ("CL?", "WL?"), ("LL?", "UL?")


class _Controller(ABC):
    """The command set that both share. Positions are degrees or centimetres, to one decimal."""

    def __init__(self, link: Link, channels: tuple[str, ...]) -> None:
        self._link, self._channels = link, channels
        self._met: set[str] = set()

    @abstractmethod
    def _ask(self, channel: str, query: str) -> str: ...

    @abstractmethod
    def _tell(self, channel: str, command: str) -> None: ...

    def identify(self) -> str:
        return self._link.confirmed(lambda query: self._ask(self._channels[0], query), "*IDN?")

    def read_position(self) -> Mapping[str, float]:
        for channel in self._channels:
            self._require_health(channel)
        return {channel: self._position(self._ask(channel, "CP?")) for channel in self._channels}

    def start_move(self, targets: Mapping[str, float]) -> None:
        require_targets(self._link.connection.name, targets, self._channels)
        for channel, target in targets.items():
            self._require_health(channel)
            self._tell(channel, f"SK {target:.1f}")

    def is_busy(self) -> bool:
        # Here *OPC? does not wait: it answers 0 while the device moves.
        return not all(self._integer(channel, "*OPC?", "[01]") for channel in self._channels)

    def stop(self) -> None:
        for channel in self._channels:
            self._tell(channel, "ST")

    def close(self) -> None:
        self._link.release()

    def _require_health(self, channel: str) -> None:
        bits = self._integer(channel, "ERR?")
        if channel not in self._met:  # reading clears what an earlier user left
            self._met.add(channel)
            bits &= _SETTINGS_LOST
        if bits:
            problems = [text for bit, text in _FAULTS.items() if bits >> bit & 1] or [
                "see its manual"
            ]
            fault = self._link.fault(f"{channel} reports error {bits}: {', '.join(problems)}")
            kind = (
                PositionLostError
                if bits & (_SETTINGS_LOST | _ENCODER_FAILED)
                else UnsafeToRetryError
            )
            raise kind(f"{fault}; look at the axis and its cables")

    def _integer(self, channel: str, query: str, form: str = r"[0-9]{1,5}") -> int:
        if not re.fullmatch(form, reply := self._ask(channel, query)):
            raise self._link.fault(f"answered {reply[:60]!r} to {query!r}")
        return int(reply)

    def _position(self, reply: str) -> float:
        if (position := _POSITION.fullmatch(reply)) is None:
            raise self._link.fault(f"sent {reply[:60]!r}, not a position")
        return float(position[1])

    def _limits(self, channel: str, queries: tuple[str, str]) -> list[str]:
        return [self._link.confirmed(lambda q: self._ask(channel, q), query) for query in queries]


class Ets2090(_Controller):
    """One device of a 2090, at a GPIB address of its own: a ``turntable`` or ``tower``."""

    class Options(Settings):
        pass

    def __init__(self, connection: Connection, options: Options) -> None:
        channels = connection.channels or ("turntable",)
        if channels not in (("turntable",), ("tower",)):
            raise InputError(
                f'{connection.name}: a 2090 has one channel at each address, "turntable" or '
                f'"tower", not {", ".join(channels)}; give each axis a [[positioner]] of its own'
            )
        super().__init__(Link(connection, on_open=self._show_decimals), channels)

    def read_limits(self) -> Mapping[str, tuple[float, float]]:
        (channel,) = self._channels
        queries = _TOWER_LIMITS if channel == "tower" else _TURNTABLE_LIMITS
        low, high = map(self._position, self._limits(channel, queries))
        return {channel: (low, high)}

    def _show_decimals(self) -> None:
        self._link.write("N2")

    def _ask(self, channel: str, query: str) -> str:
        return self._link.query(query).strip()

    def _tell(self, channel: str, command: str) -> None:
        self._integer(channel, "*ESR?")  # reading clears it
        self._link.write(command)
        if self._integer(channel, "*ESR?") & (16 | 32):  # an execution or a command error
            raise self._link.fault(f"refused {command!r}; is that within its limits?")


class EmCenter(_Controller):
    """EMControl cards in an EMCenter. A channel is a slot and a device, like ``1A``."""

    class Options(Settings):
        baud_rate: int = Field(default=115_200, gt=0)
        line_ending: Literal["CR", "LF"] = "CR"

    def __init__(self, connection: Connection, options: Options) -> None:
        for channel in connection.channels:
            if not re.fullmatch("[1-7][AB]", channel):
                raise InputError(
                    f"{connection.name}: an EMCenter has no channel {channel!r}; "
                    'give the slot and the device, like "1A"'
                )
        ending = "\r" if options.line_ending == "CR" else "\n"
        link = Link(connection, write_termination=ending, baud_rate=options.baud_rate)
        super().__init__(link, connection.channels or ("1A",))

    def read_limits(self) -> Mapping[str, tuple[float, float]]:
        return {channel: self._travel(channel) for channel in self._channels}

    def _travel(self, channel: str) -> tuple[float, float]:
        for queries in (_TURNTABLE_LIMITS, _TOWER_LIMITS):
            low, high = self._limits(channel, queries)
            if not low.startswith("ERROR"):
                return self._position(low), self._position(high)
        return -math.inf, math.inf  # some firmware answers neither pair

    def _ask(self, channel: str, query: str) -> str:
        reply = self._link.query(f"{channel}:{query}").strip()
        if reply.startswith("ERROR") and query not in _TURNTABLE_LIMITS + _TOWER_LIMITS:
            raise self._link.fault(f"{channel} refused {query!r} with {reply[:60]!r}")
        return reply

    def _tell(self, channel: str, command: str) -> None:
        if (reply := self._ask(channel, command)) != "OK":
            raise self._link.fault(f"answered {reply[:60]!r} to {command!r}, not OK")
