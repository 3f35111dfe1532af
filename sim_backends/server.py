"""A simulated instrument on a TCP port of this machine."""

import logging
import socket
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress

# Told of rejected commands, and of sweeps that the world cannot solve.
logger = logging.getLogger("sim_backends")

HOST = "127.0.0.1"
_LONGEST_MESSAGE_BYTES = 1 << 20

# Stands between an instrument and its client: given the socket, a message and the instrument's
# way of answering it, it sends whatever it likes.
Tamper = Callable[[socket.socket, bytes, Callable[[bytes], bytes]], None]


class SimulatedInstrument(ABC):
    """One is made as ``Instrument(chamber, wiring)``, and hears one message at a time."""

    def power_on(self) -> None:  # noqa: B027
        """Undo whatever awkward state it was made in."""

    def set_up_as_owner(self) -> None:  # noqa: B027
        """Take the state in which its owner has left it for us, if it has one."""

    def greeting(self) -> bytes:
        """What a new client receives unasked."""
        return b""

    def split(self, received: bytes) -> tuple[list[bytes], bytes]:
        """The whole messages in `received`, and the rest."""
        *messages, rest = received.split(b"\n")
        return messages, rest

    @abstractmethod
    def answer(self, message: bytes) -> bytes:
        """Act on a message, and return the reply with its line ending, if there is one."""


class Server:
    """Serves `instrument` on 127.0.0.1, on a free port, until closed."""

    def __init__(self, instrument: SimulatedInstrument) -> None:
        self.instrument = instrument
        self.tamper: Tamper | None = None
        self._listener = socket.create_server((HOST, 0))
        self.port: int = self._listener.getsockname()[1]
        self._turn = threading.Lock()
        self._clients: set[socket.socket] = set()
        self._closing = False
        self._acceptor = threading.Thread(target=self._accept, daemon=True)
        self._acceptor.start()

    @property
    def address(self) -> str:
        """The VISA resource name."""
        return f"TCPIP::{HOST}::{self.port}::SOCKET"

    def close(self) -> None:
        """Stop listening, and hang up on every client."""
        self._closing = True
        # Closing a socket does not wake a thread that waits in accept.
        with suppress(OSError), socket.create_connection((HOST, self.port), timeout=1):
            self._acceptor.join(timeout=1)
        self._listener.close()
        for client in list(self._clients):
            with suppress(OSError):
                client.shutdown(socket.SHUT_RDWR)

    def _accept(self) -> None:
        with suppress(OSError):
            while True:
                client, _ = self._listener.accept()
                if self._closing:
                    client.close()
                    return
                self._clients.add(client)
                threading.Thread(target=self._serve, args=(client,), daemon=True).start()

    def _answer(self, message: bytes) -> bytes:
        with self._turn:
            return self.instrument.answer(message)

    def _serve(self, client: socket.socket) -> None:
        with client, suppress(OSError):
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            with self._turn:
                client.sendall(self.instrument.greeting())
            rest = b""
            while len(rest) < _LONGEST_MESSAGE_BYTES and (data := client.recv(65536)):
                messages, rest = self.instrument.split(rest + data)
                for message in messages:
                    if self.tamper is not None:
                        self.tamper(client, message, self._answer)
                    elif reply := self._answer(message):
                        client.sendall(reply)
        self._clients.discard(client)
