"""A simulated Mini-Circuits switch box, as it answers over Telnet."""

import re

from sim_backends.chamber import Chamber
from sim_backends.server import SimulatedInstrument
from sim_backends.wiring import InstrumentWiring

_MODEL = "RC-SIMULATED"


def _throws(channel: str) -> dict[str, str]:
    """The port of each switch along a channel's path."""
    return dict(throw.rpartition(":")[::2] for throw in channel.split("."))


class SimulatedMiniCircuitsSwitch(SimulatedInstrument):
    """It holds the switches that its cables name, and starts on each leg's last channel.

    It answers before its relays have settled. While `stuck` it refuses to throw them.
    """

    def __init__(self, chamber: Chamber, wiring: InstrumentWiring) -> None:
        self._chamber, self._wiring = chamber, wiring
        self.stuck = False
        self.ports: dict[str, str] = {}
        for channel in (*wiring.ports, *wiring.receivers):
            self.ports |= _throws(channel)
        self._route()

    def greeting(self) -> bytes:
        return b"\n"

    def answer(self, message: bytes) -> bytes:
        return f"{self._run(message.decode('latin-1').strip().upper())}\r\n".encode()

    def _run(self, command: str) -> str:
        fixed = {"MN?": f"MN={_MODEL}", "SN?": "SN=0", "FIRMWARE?": "A0"}
        if command in fixed:
            return fixed[command]
        if command == "SWPORT?":
            return str(
                sum(1 << n for n, name in enumerate("ABCDEFGH") if self.ports.get(name) == "2")
            )
        if spdt := re.fullmatch(r"SET([A-H])=([01])", command):
            return self._throw(spdt[1], int(spdt[2]) + 1)
        state = re.fullmatch(r":?(SP(D|\d+)T\S*):STATE(?:\?|:(\d+))", command)
        if state is None or state[1] not in self.ports or (":" in state[1] and command[0] != ":"):
            return f"-99 Unrecognized Command. Model={_MODEL} SN=0"
        if state[3] is None:
            return self.ports[state[1]]
        fits = int(state[3]) <= (2 if state[2] == "D" else int(state[2]))
        return self._throw(state[1], int(state[3])) if fits else "0"

    def _throw(self, switch: str, port: int) -> str:
        if self.stuck or switch not in self.ports:
            return "0"
        self.ports[switch] = str(port)
        self._route()
        return "1"

    def _route(self) -> None:
        def is_made(channel: str) -> bool:
            return _throws(channel).items() <= self.ports.items()

        ports, receivers = self._wiring.ports, self._wiring.receivers
        if ports:
            self._chamber.select_port(ports.get(next(filter(is_made, ports), ""), 0))
        if receivers:
            self._chamber.select_receiver(receivers.get(next(filter(is_made, receivers), ""), ""))
