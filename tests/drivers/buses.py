"""VXI-11 and HiSLIP servers on 127.0.0.1, in front of a simulator, for pyvisa-py's own clients.

As on GPIB there is one parser for all clients. While it is `stuck` behind a query, nothing is heard
until a device clear, which also drops what has piled up.
"""

import socket
import struct
import threading
from contextlib import closing, contextmanager, suppress


class Bus:
    """`answer` gives the reply to a message. `sticks` says which message the parser sticks on."""

    def __init__(self, answer):
        self._answer, self.sticks = answer, lambda message: False
        self.stuck, self._clients = threading.Event(), []
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        threading.Thread(target=self._accept, daemon=True).start()

    def hear(self, message):
        if self.stuck.is_set():
            return b""
        if self.sticks(message):
            self._answer(message.partition(b";*OPC?")[0])
            self.stuck.set()
            return b""
        return self._answer(message.rstrip(b"\r\n"))

    def close(self):
        for end in (self._listener, *self._clients):
            with closing(end), suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)

    def _accept(self):
        with suppress(OSError):
            while True:
                self._clients.append(client := self._listener.accept()[0])
                client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                threading.Thread(target=self._guard, args=(client,), daemon=True).start()

    def _guard(self, client):
        with suppress(OSError, struct.error):
            self._serve(client)


def _receive(client, count):
    return client.recv(count, socket.MSG_WAITALL) if count else b""


class Vxi11(Bus):
    """The core channel alone. The port is in the address, so no port mapper is asked."""

    _output = b""

    @property
    def address(self):
        return f"TCPIP::127.0.0.1,{self.port}::inst0::INSTR"

    def _serve(self, client):
        while True:
            (size,) = struct.unpack(">I", _receive(client, 4))
            call = _receive(client, size & 0x7FFFFFFF)
            identifier, procedure = struct.unpack_from(">I16xI", call)
            reply = struct.pack(">6I", identifier, 1, 0, 0, 0, 0)
            reply += self._call(procedure, call[40:])
            client.sendall(struct.pack(">I", len(reply) | 1 << 31) + reply)

    def _call(self, procedure, arguments):
        if procedure == 10:  # create_link
            return struct.pack(">4I", 0, 1, 0, 1 << 16)
        if procedure == 11:  # device_write, which drops a reply that nobody has read
            (size,) = struct.unpack_from(">I", arguments, 16)
            self._output = self.hear(arguments[20 : 20 + size])
            return struct.pack(">2I", 0, size)
        if procedure == 12:
            return self._read(*struct.unpack_from(">4xII4xII", arguments))
        if procedure == 15:  # device_clear
            self._output = b""
            self.stuck.clear()
        return struct.pack(">I", 0)

    def _read(self, count, timeout_ms, flags, terminator):
        if not self._output:
            threading.Event().wait(timeout_ms / 1000)
            return struct.pack(">3I", 15, 0, 0)
        data, reason = self._output[:count], 0
        if flags & 128 and terminator in data:
            data, reason = data[: data.index(terminator) + 1], 2
        self._output = self._output[len(data) :]
        reason |= (len(data) == count) | 4 * (not self._output)
        return struct.pack(">3I", 0, reason, len(data)) + data + bytes(-len(data) % 4)


class Hislip(Bus):
    """It prefers the overlapped mode, in which replies have numbers of their own."""

    _overlapped, _number = True, 0xFFFFFF00

    @property
    def address(self):
        return f"TCPIP::127.0.0.1::hislip0,{self.port}::INSTR"

    def _serve(self, client):
        def send(kind, control=0, parameter=0, payload=b""):
            client.sendall(
                struct.pack(">2sBBIQ", b"HS", kind, control, parameter, len(payload)) + payload
            )

        while True:
            kind, control, parameter, size = struct.unpack(">2xBBIQ", _receive(client, 16))
            payload = _receive(client, size)
            if kind == 0:  # Initialize
                self._overlapped, self._number = True, 0xFFFFFF00
                send(1, 1, 0x01000001)
            elif kind == 7 and (reply := self.hear(payload)):  # DataEnd
                send(7, 0, self._number if self._overlapped else parameter, reply)
                self._number = (self._number + 2) % 2**32
            elif kind == 8:  # DeviceClearComplete
                self._overlapped, self._number = bool(control & 1), 0xFFFFFF00
                self.stuck.clear()
                send(9, control)
            elif kind == 15:  # AsyncMaxMsgSize
                send(16, payload=payload)
            elif kind in (10, 17, 19):  # remote or local, AsyncInitialize, AsyncDeviceClear
                send({10: 11, 17: 18, 19: 23}[kind], kind == 19)


@contextmanager
def over(kind, simulator):
    """A bus of this `kind` in front of a simulated instrument."""
    with closing(kind(simulator.answer)) as bus:
        yield bus
