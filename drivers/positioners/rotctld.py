"""Hamlib's rotctld. Tested against Hamlib's own dummy rotator; it has not met hardware."""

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

    def identify(self) -> str:
        return "Hamlib rotctld, " + self._link.confirmed(self._ask, "+_").get("Info", "no model")

    def read_limits(self) -> Mapping[str, tuple[float, float]]:
        state = self._link.confirmed(self._read_state, r"\dump_state")
        if "min_az" not in state:  # an older Hamlib, which sends bare numbers
            return dict.fromkeys(_CHANNELS, (-math.inf, math.inf))
        return {
            channel: (self._number(state, f"min_{end}"), self._number(state, f"max_{end}"))
            for channel, end in _CHANNELS.items()
        }

    def read_position(self) -> Mapping[str, float]:
        reply = self._ask("+p")
        return {channel: self._number(reply, channel.title()) for channel in _CHANNELS}

    def start_move(self, targets: Mapping[str, float]) -> None:
        require_targets("rotctld", targets, _CHANNELS)
        both = dict(targets)
        # rotctld always needs both angles, and one garbled reading must not move the other axis.
        for channel in _CHANNELS.keys() - targets.keys():
            both[channel] = statistics.median(self.read_position()[channel] for _ in range(3))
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
        return dict(line.partition("=")[::2] for line in self._ask("+_"))

    def _ask(self, command: str) -> dict[str, str]:
        """A command in the extended form, whose reply always ends in a result code."""
        self._link.write(command)
        reply: dict[str, str] = {}
        for _ in range(_LONGEST_REPLY_LINES):
            line = self._link.read()
            if line.startswith("RPRT "):
                if (code := line[5:].strip()) != "0":
                    raise self._link.fault(f"refused {command!r}: {_CODES.get(code, line)}")
                if _ECHOES[command[1]] not in reply:
                    raise self._link.fault(f"answered {command!r} with {reply}")
                return reply
            key, _colon, value = line.partition(":")
            reply[key] = value.strip()
        raise self._link.fault(f"sent no result code for {command!r}")

    def _number(self, reply: Mapping[str, str], key: str) -> float:
        if re.fullmatch(r"-?\d+\.\d+", reply.get(key, "")):
            return float(reply[key])
        raise self._link.fault(f"sent no readable {key}: {dict(reply)}")
