"""An open VISA resource, with what the VISA libraries leave wrong mended."""

import socket
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import ExitStack, nullcontext, redirect_stdout, suppress
from typing import Any, cast

_CHUNK_BYTES = 1 << 20
# The longest that Ctrl-C has to wait for a call that cannot be interrupted.
_SLICE_S = 0.2


def is_timeout(error: BaseException) -> bool:
    """Whether `error` says only that nothing came in time."""
    return "VI_ERROR_TMO" in str(error)


class _WatchfulSocket(socket.socket):
    """pyvisa-py takes a closed connection for silence, and spins until its timeout."""

    def recv(self, size: int, flags: int = 0, /) -> bytes:
        if data := super().recv(size, flags):
            return data
        raise ConnectionResetError("the instrument closed the connection")


class VisaPort:
    """Bytes in and out. It calls the VISA library itself: a resource's own methods cost more than
    a short message's whole round trip.

    Attributes:
        is_stream: true of sockets and serial ports, which do not mark the end of a message.
    """

    def __init__(self, name: str, library: str, timeout_s: float) -> None:
        import pyvisa
        from pyvisa import constants

        manager = pyvisa.ResourceManager(library)
        # pyvisa-py prints a remark on some HiSLIP servers, which would spoil JSON output.
        with redirect_stdout(sys.stderr) if "hislip" in name.lower() else nullcontext():
            self.resource: Any = manager.open_resource(name, open_timeout=int(1000 * timeout_s))
        self._is_serial = name.upper().startswith("ASRL")
        self.is_stream = self._is_serial or name.upper().endswith("SOCKET")
        self._library = cast(Any, self.resource.visalib)
        self._session = self.resource.session
        self._constants = constants
        self._more = constants.StatusCode.success_max_count_read
        self._timeout_s = 0.0
        self._closing = ExitStack()
        self._closing.callback(self.resource.close)
        absent = constants.StatusCode.success_device_not_present
        self._closing.enter_context(self.resource.ignore_warning(self._more, absent))
        self._python_session: Any = getattr(self._library, "sessions", {}).get(self._session)
        self._read_was_cut = False
        if self._python_session is not None:
            _mend_pyvisa_py(self._python_session)

    def set_timeout(self, seconds: float) -> None:
        """The deadline of each later read or write."""
        if seconds != self._timeout_s:
            self.resource.timeout, self._timeout_s = 1000 * seconds, seconds

    def stop_at_terminator(self, stop: bool) -> None:
        """Off for binary data, in which every newline byte would end a read."""
        attribute = self._constants.ResourceAttribute.termchar_enabled
        self._library.set_attribute(self._session, attribute, stop)

    def clear(self) -> None:
        """Free a parser that still waits for an earlier client, on the buses that can."""
        if not self.is_stream:
            try:
                self._library.clear(self._session)
            except Exception as error:
                if not isinstance(error, NotImplementedError) and "NSUP_OPER" not in str(error):
                    raise

    def write(self, data: bytes) -> None:
        """Send `data`."""
        self._library.write(self._session, data)

    def read_line(self) -> bytes:
        """Up to the terminator, or to the end of the message."""
        line = self._await_serial_byte()
        if line and line == self.resource.read_termination[-1].encode():
            return line
        while True:
            chunk, more = self._read(_CHUNK_BYTES)
            line += chunk
            # Over USB-TMC pyvisa-py calls every read a whole message, even a full one.
            if not more and (len(chunk) < _CHUNK_BYTES or chunk.endswith(b"\n")):
                return line

    def read_bytes(self, count: int) -> bytes:
        """Exactly `count` bytes."""
        data = self._await_serial_byte() if count else b""
        while len(data) < count:
            data += self._read(min(count - len(data), _CHUNK_BYTES))[0]
        return data

    def read_rest(self, count: int) -> bytes:
        """The rest of a message: `count` bytes and any terminator, or fewer if it ends early."""
        data, more = self._read(count + 2)
        while more and len(data) < count:
            chunk, more = self._read(count + 2 - len(data))
            data += chunk
        return data

    def go_to_local(self) -> None:
        """Free the front panel, on the buses that have a message for it."""
        with suppress(Exception):
            operation = self._constants.RENLineOperation.address_gtl
            self._library.gpib_control_ren(self._session, operation)

    def close(self) -> None:
        """Close the resource, whatever state it is in."""
        if self._read_was_cut:  # VXI-11 would wait for that read to end before it says goodbye
            with suppress(AttributeError, OSError):
                self._python_session.interface.sock.close()
        with suppress(Exception):
            self._closing.close()

    def _read(self, count: int) -> tuple[bytes, bool]:
        """Up to `count` bytes, and whether the message goes on."""
        try:
            if self._python_session is None and not self._is_serial:
                data, status = _interruptibly(lambda: self._library.read(self._session, count))
            else:
                data, status = self._library.read(self._session, count)
        except KeyboardInterrupt:
            self._read_was_cut = True
            raise
        return bytes(data), status == self._more

    def _await_serial_byte(self) -> bytes:
        """A serial reply's first byte, in short waits: on Windows Ctrl-C cannot end one."""
        if not self._is_serial or (whole_s := self._timeout_s) <= _SLICE_S:
            return b""
        deadline = time.monotonic() + whole_s
        self.set_timeout(_SLICE_S)
        try:
            while True:
                try:
                    return self._read(1)[0]
                except Exception as error:
                    if not is_timeout(error) or time.monotonic() >= deadline:
                        raise
        finally:
            self.set_timeout(whole_s)


def _mend_pyvisa_py(session: Any) -> None:
    interface = session.interface
    with suppress(AttributeError, OSError):
        if isinstance(interface, socket.socket):
            # Nagle's algorithm would add 40 ms to a write followed by a query.
            interface.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            session.interface = _WatchfulSocket(fileno=interface.detach())
            session.max_recv_size = 1 << 16
        elif isinstance(getattr(interface, "sock", None), socket.socket):  # VXI-11
            interface.sock = _WatchfulSocket(fileno=interface.sock.detach())
        else:
            # It speaks only HiSLIP's synchronised mode, yet agrees to a server's overlapped one.
            complete = interface.device_clear_complete
            interface.device_clear_complete = lambda _features: complete(0)


def _interruptibly(call: Callable[[], Any]) -> Any:
    """``call()``, in a thread of its own: Ctrl-C does not reach a vendor's VISA library."""
    outcome: Future[Any] = Future()

    def work() -> None:
        try:
            outcome.set_result(call())
        except Exception as error:
            outcome.set_exception(error)

    threading.Thread(target=work, daemon=True).start()
    while not wait([outcome], _SLICE_S).done:
        pass
    return outcome.result()
