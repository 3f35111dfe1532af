"""Hamlib's rotctld. Tested against Hamlib's own daemon; it has not met hardware."""

import math
import re
import statistics
from collections.abc import Mapping

from drivers.link import Connection, Link
from drivers.targets import require_targets
from hil.settings import Settings

_CHANNELS = {"azimuth": "az", "elevation": "el"}
_ECHOES = {"_": "get_info", "p": "get_pos", "P": "set_pos", "S": "stop"}
_LONGEST_REPLY_LINES = 40
_NUMBER = re.compile(r"-?\d+\.\d+")
_CODES = {
    "-1": "invalid parameter, or beyond its limits",
    "-2": "bad configuration",
    "-4": "not implemented",
    "-5": "the rotator timed out",
    "-6": "I/O error",
    "-8": "protocol error",
    "-9": "rejected",
    "-11": "not available",
    "-21": "beyond its limits",
}


class Rotctld:
    """Two channels, ``azimuth`` and ``elevation``, in degrees."""

    class Options(Settings):
        pass

    def __init__(self, connection: Connection, options: Options) -> None:
        self._link = Link(connection, default_port=4533)
        self._used = connection.channels or tuple(_CHANNELS)
        self._limits: Mapping[str, tuple[float, float]] = {}

    def identify(self) -> str:
        return "Hamlib rotctld, " + self._link.confirmed(self._ask, "+_").get("Info", "no model")

    def read_limits(self) -> Mapping[str, tuple[float, float]]:
        state = self._link.confirmed(self._read_state, r"\dump_state")
        if "min_az" not in state:  # an older Hamlib sends bare numbers
            bare = [text for text in state["lines"].split() if _NUMBER.fullmatch(text)]
            if len(bare) < 4:
                return dict.fromkeys(_CHANNELS, (-math.inf, math.inf))
            state = dict(zip(("min_az", "max_az", "min_el", "max_el"), bare, strict=False))
        return {
            channel: (self._number(state, f"min_{end}"), self._number(state, f"max_{end}"))
            for channel, end in _CHANNELS.items()
        }

    def read_position(self) -> Mapping[str, float]:
        reply = self._ask("+p")
        # A rotator with one axis may report anything for the other.
        for name in _CHANNELS.keys() - self._used:
            if not _NUMBER.fullmatch(reply.get(name.title(), "")):
                reply[name.title()] = "0.0"
        return {channel: self._number(reply, channel.title()) for channel in _CHANNELS}

    def start_move(self, targets: Mapping[str, float]) -> None:
        require_targets("rotctld", targets, _CHANNELS)
        both = dict(targets)
        # rotctld always needs both angles, and one garbled reading must not move the other axis.
        for channel in _CHANNELS.keys() - targets.keys():
            self._limits = self._limits or self.read_limits()
            low, high = self._limits[channel]
            angle = statistics.median(self.read_position()[channel] for _ in range(3))
            both[channel] = min(max(angle, low), high)
        self._ask(f"+P {both['azimuth']:.4f} {both['elevation']:.4f}")

    def is_busy(self) -> bool:
        return False

    def stop(self) -> None:
        self._ask("+S")

    def close(self) -> None:
        self._link.close()

    def _read_state(self, command: str) -> dict[str, str]:
        """Not every version marks the end of its state, so a second command's reply does."""
        self._link.write(command)
        lines = self._lines("+_")
        return dict(line.partition("=")[::2] for line in lines) | {"lines": " ".join(lines)}

    def _ask(self, command: str) -> dict[str, str]:
        fields = (line.partition(":") for line in self._lines(command))
        return {key: value.strip() for key, _colon, value in fields}

    def _lines(self, command: str) -> list[str]:
        """A command in the extended form, whose reply always ends in a result code."""
        self._link.write(command)
        lines: list[str] = []
        for _ in range(_LONGEST_REPLY_LINES):
            line = self._link.read()
            if line.startswith("RPRT "):
                if (code := line[5:].strip()) != "0":
                    raise self._link.fault(f"refused {command!r}: {_CODES.get(code, line)}")
                if not any(text.startswith(f"{_ECHOES[command[1]]}:") for text in lines):
                    raise self._link.fault(f"answered {command!r} with {lines}")
                return lines
            lines.append(line)
        raise self._link.fault(f"sent no result code for {command!r}")

    def _number(self, reply: Mapping[str, str], key: str) -> float:
        if _NUMBER.fullmatch(reply.get(key, "")):
            return float(reply[key])
        raise self._link.fault(f"sent no readable {key}: {dict(reply)}")
