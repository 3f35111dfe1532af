"""Simulated ETS-Lindgren controllers: one device of a 2090, and an EMCenter with its cards."""

import re

from sim_backends.chamber import Chamber
from sim_backends.motor import Motor
from sim_backends.server import SimulatedInstrument
from sim_backends.wiring import InstrumentWiring

_NOT_MOVING, _HARD_LIMIT = 1 << 2, 1 << 5
_INVALID_COMMAND, _TOO_HIGH, _TOO_LOW, _HARDWARE = 3, 6, 7, 8


class _RefusedError(Exception):
    """Holds the EMCenter's code for it."""


class _Device:
    """A turntable or tower. It starts with an old error, and will not move until that is read."""

    def __init__(self, motor: Motor) -> None:
        self.motor, self.errors, self.decimals = motor, _NOT_MOVING, 1
        self.is_tower = bool(motor.wiring.carries)

    def run(self, command: str) -> str | None:
        """The reply to a query, or None for a command that was carried out."""
        motor = self.motor
        low, high = motor.limits
        limits = {"LL?": low, "UL?": high} if self.is_tower else {"CL?": low, "WL?": high}
        if (value := {"CP?": motor.report(), **limits}.get(command)) is not None:
            return f"{value:.{self.decimals}f}"
        if command == "*OPC?":
            return str(int(not motor.is_moving))
        if command == "ERR?":
            errors, self.errors = self.errors, 0
            return str(errors)
        if command == "ST":
            motor.stop()
        elif seek := re.fullmatch(r"SK ?([-+]?\d+)(\.\d)?", command):
            self._seek(float(seek[1] + (seek[2] or "") * self.decimals))
        else:
            raise _RefusedError(_INVALID_COMMAND)
        return None

    def _seek(self, target: float) -> None:
        low, high = self.motor.limits
        if self.errors:
            raise _RefusedError(_HARDWARE)
        if not low - 0.05 <= target <= high + 0.05:
            raise _RefusedError(_TOO_LOW if target < low else _TOO_HIGH)
        self.motor.move_to(target)
        self.errors |= _NOT_MOVING * (self.motor.stalled and target != self.motor.count)


class _Controller(SimulatedInstrument):
    def __init__(self, chamber: Chamber, wiring: InstrumentWiring) -> None:
        self.devices = {a.channel: _Device(chamber.motors[name]) for name, a in wiring.axes.items()}

    def reset(self) -> None:
        """Cut the power for a moment. Positions survive."""
        for device in self.devices.values():
            device.motor.stop()
            device.errors = 0

    def power_on(self) -> None:
        self.reset()

    def alarm(self) -> None:
        """Trip a hard limit."""
        for device in self.devices.values():
            device.motor.stop()
            device.errors |= _HARD_LIMIT


class SimulatedEts2090(_Controller):
    """It starts in mode ``N1``, which drops decimals. A refusal shows only in ``*ESR?``."""

    def __init__(self, chamber: Chamber, wiring: InstrumentWiring) -> None:
        super().__init__(chamber, wiring)
        self._device = next(iter(self.devices.values()))
        self._device.decimals, self._event_status = 0, 128 | 32

    def reset(self) -> None:
        super().reset()
        self._device.decimals, self._event_status = 0, 128

    def answer(self, message: bytes) -> bytes:
        command, reply = message.decode("latin-1").strip().upper(), None
        if command == "*IDN?":
            reply = f"EMCO,2090-{'TWR' if self._device.is_tower else 'TT'},SIMULATED,REV 0.00"
        elif command == "*ESR?":
            reply, self._event_status = str(self._event_status), 0
        elif command in ("N1", "N2"):
            self._device.decimals = int(command == "N2")
        elif command:
            try:
                reply = self._device.run(command)
            except _RefusedError as error:
                self._event_status |= 32 if error.args[0] == _INVALID_COMMAND else 16
        return b"" if reply is None else f"{reply}\n".encode()


class SimulatedEmCenter(_Controller):
    """Every message is answered: with a value, ``OK`` or ``ERROR``. Positions carry their unit."""

    def split(self, received: bytes) -> tuple[list[bytes], bytes]:
        *messages, rest = re.split(rb"[\r\n]", received)
        return [message for message in messages if message], rest

    def answer(self, message: bytes) -> bytes:
        channel, _, command = message.decode("latin-1").strip().upper().partition(":")
        try:
            if channel not in self.devices:
                raise _RefusedError(_INVALID_COMMAND)
            if command == "*IDN?":
                return b"ETS-Lindgren, EMControl 7006-001, SIMULATED\n"
            reply = self.devices[channel].run(command) or "OK"
        except _RefusedError as error:
            return f"ERROR {error}\n".encode()
        if command == "CP?":
            reply += " CM" if self.devices[channel].is_tower else " DEGREES"
        return f"{reply}\n".encode()
