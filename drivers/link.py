"""The one transport: framing, deadlines and reconnection over PyVISA."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import TypeVar

from drivers.address import visa_resource
from drivers.prompt import ask_on_terminal
from drivers.visa import VisaPort, is_timeout
from hil.clock import Clock, RealClock
from hil.errors import HilError, InputError, InstrumentError

ReplyT = TypeVar("ReplyT")

_LARGEST_BLOCK_BYTES = 1 << 26
_QUIET_S = 0.05
_MOST_STALE_LINES = 1000


class UnsafeToRetryError(InstrumentError):
    """A person must look first: an axis has hit a limit or lost its position."""


class PositionLostError(UnsafeToRetryError):
    """A controller no longer knows where its axes are, whatever it reports."""


@dataclass(frozen=True)
class Connection:
    """How to reach one instrument.

    `log` receives the name, ``>``, ``<`` or ``!``, and the bytes. `ask` has a person do something.
    `channels` are those that the bench uses, for instruments that cannot list their own.
    """

    name: str
    address: str
    timeout_s: float = 5.0
    visa_library: str = "@py"
    clock: Clock = field(default_factory=RealClock)
    log: Callable[[str, str, bytes], None] | None = None
    ask: Callable[[str], None] = ask_on_terminal
    channels: tuple[str, ...] = ()


class Link:
    """Messages to and from one instrument.

    The link opens on first use and closes on any failure, so that a late reply can never answer
    the next query. `on_open` runs each time that it has opened.

    Some instruments restart when their port is opened. With `resynchronize` the port stays open
    through any failure but its own, and that function restores the framing before the next message.
    """

    def __init__(
        self,
        connection: Connection,
        *,
        default_port: int | None = None,
        write_termination: str = "\n",
        read_termination: str = "\n",
        baud_rate: int | None = None,
        on_open: Callable[[], None] | None = None,
        resynchronize: Callable[[], None] | None = None,
    ) -> None:
        self.connection = connection
        self._name = visa_resource(connection.address, default_port)
        self._write_termination = write_termination
        self._read_termination = read_termination
        self._baud_rate = baud_rate
        self._on_open, self._resynchronize = on_open, resynchronize
        self._in_doubt = False
        self._port: VisaPort | None = None
        self._last_sent = ""
        self._terminator_pending = False

    def write(self, message: str) -> None:
        """Send one message."""
        if not (message.isascii() and message.isprintable()):
            raise InputError(f"{self.connection.name}: {message!r} is not one line of ASCII")
        self.write_raw((message + self._write_termination).encode())

    def write_raw(self, data: bytes) -> None:
        """Send bytes as they are."""
        self._use(None, self._send, data)

    def read(self, timeout_s: float | None = None) -> str:
        """One line, without its ending."""
        return self._use(timeout_s, self._receive_line).decode("latin-1").strip("\r\n")

    def read_bytes(self, count: int, timeout_s: float | None = None) -> bytes:
        """Exactly `count` bytes of a binary protocol."""
        return self._use(timeout_s, self._receive_bytes, count)

    def drain(self) -> list[str]:
        """The lines that come before the instrument falls silent."""
        return self._use(_QUIET_S, self._receive_waiting)

    def query(self, message: str, timeout_s: float | None = None) -> str:
        """Send one message and read one line."""
        self.write(message)
        return self.read(timeout_s)

    def query_number(self, message: str) -> float:
        """Send one message and read one finite number."""
        reply = self.query(message)
        with suppress(ValueError):
            if math.isfinite(number := float(reply)):
                return number
        raise self.fault(f"answered {reply[:60]!r} to {message!r}, not a number")

    def confirmed(self, query: Callable[[str], ReplyT], message: str) -> ReplyT:
        """The reply of ``query(message)``, asked twice: a garbled one may still parse."""
        reply = query(message)
        if query(message) != reply:
            raise self.fault(f"gave two different replies to {message!r}")
        return reply

    def query_block(self, message: str, timeout_s: float | None = None) -> bytes:
        """Send one message and read a definite-length block, with or without its terminator."""
        self.write(message)
        return self._use(timeout_s, self._receive_block)

    def fault(self, problem: str) -> InstrumentError:
        """Drop the link, whose framing is now in doubt, and return the error to raise."""
        self._doubt()
        self._log("!", problem.encode())
        return InstrumentError(f"{self.connection.name} ({self.connection.address}): {problem}")

    def release(self) -> None:
        """Hand the instrument back to its front panel, and drop the link."""
        if self._port is not None:
            self._port.go_to_local()
        self.close()

    def close(self) -> None:
        """Drop the link. The next message opens it again."""
        port, self._port, self._in_doubt = self._port, None, False
        if port is not None:
            port.close()

    @property
    def is_serial(self) -> bool:
        """Whether the address is a serial port."""
        return self._name.upper().startswith("ASRL")

    def _doubt(self) -> None:
        if self._resynchronize is None:
            self.close()
        self._in_doubt = self._port is not None

    def _log(self, direction: str, data: bytes) -> None:
        if self.connection.log is not None:
            self.connection.log(self.connection.name, direction, data)

    def _send(self, port: VisaPort, data: bytes) -> None:
        self._last_sent = data.decode("latin-1").strip()
        self._log(">", data)
        port.write(data)

    def _receive_line(self, port: VisaPort) -> bytes:
        line = port.read_line()
        if self._terminator_pending and not line.strip():
            line = port.read_line()
        self._terminator_pending = False
        self._log("<", line)
        return line

    def _receive_waiting(self, port: VisaPort) -> list[str]:
        lines: list[str] = []
        try:
            while len(lines) < _MOST_STALE_LINES:
                lines.append(self._receive_line(port).decode("latin-1").strip("\r\n"))
        except Exception as error:
            if not is_timeout(error):
                raise
        return lines

    def _receive_bytes(self, port: VisaPort, count: int) -> bytes:
        port.stop_at_terminator(False)
        data = port.read_bytes(count)
        port.stop_at_terminator(True)
        self._log("<", data)
        return data

    def _receive_block(self, port: VisaPort) -> bytes:
        port.stop_at_terminator(False)
        header = port.read_bytes(2)
        while self._terminator_pending and header[:1] in b"\r\n":
            header = header[1:] + port.read_bytes(1)
        if header[:1] != b"#" or header[1:] not in b"123456789A":
            raise self.fault(f"answered {header!r}… to {self._last_sent!r}, not a binary block")
        if header == b"#A":  # HP's form from before IEEE 488.2
            size = int.from_bytes(digits := port.read_bytes(2), "big")
        else:
            digits = port.read_bytes(int(header[1:]))
            if not digits.isdigit() or (size := int(digits)) > _LARGEST_BLOCK_BYTES:
                raise self.fault(f"sent a block of impossible length {digits!r}")
        # A stream does not say whether a terminator follows; other buses mark the end.
        payload = port.read_bytes(size) if port.is_stream else port.read_rest(size)
        self._terminator_pending = port.is_stream
        port.stop_at_terminator(True)
        self._log("<", header + digits + payload)
        if len(payload) < size:
            raise self.fault(f"ended a block of {size} bytes after {len(payload)}")
        return payload[:size]

    def _use(self, timeout_s: float | None, action: Callable[..., ReplyT], *data: object) -> ReplyT:
        """``action(port, *data)`` on the open port, with any failure as an `InstrumentError`."""
        deadline_s = timeout_s or self.connection.timeout_s
        try:
            if self._in_doubt:
                self._restore_framing()
            port = self._port or self._connect()
            port.set_timeout(deadline_s)
            return action(port, *data)
        except (HilError, KeyboardInterrupt):
            self._doubt()
            raise
        except Exception as error:  # the VISA back ends raise everything from OSError to Exception
            if is_timeout(error):
                raise self.fault(
                    f"no reply to {self._last_sent!r} within {deadline_s:g} s; "
                    "check the cable, or raise timeout_s"
                ) from error
            self.close()
            raise self.fault(f"the link failed: {error}; check the address and cable") from error

    def _restore_framing(self) -> None:
        self._in_doubt = False
        try:
            if self._port is not None and self._resynchronize is not None:
                self._port.stop_at_terminator(True)
                self._resynchronize()
        except InstrumentError:
            if not self.is_serial:  # a socket can be dead and yet look open
                self.close()
            raise

    def _connect(self) -> VisaPort:
        connection = self.connection
        port = self._port = VisaPort(self._name, connection.visa_library, connection.timeout_s)
        self._terminator_pending = False
        port.resource.read_termination = self._read_termination
        if self._baud_rate and self.is_serial:
            port.resource.baud_rate = self._baud_rate
        port.set_timeout(connection.timeout_s)
        port.clear()
        if self._on_open is not None:
            self._on_open()
        return port
