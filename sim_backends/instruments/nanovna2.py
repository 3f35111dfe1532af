"""A simulated NanoVNA V2, with its binary protocol. A LiteVNA differs only in its range."""

import struct
from typing import ClassVar

import numpy as np

from hil.arrays import Complexes
from sim_backends.chamber import Chamber
from sim_backends.instruments.sweeper import Sweeper
from sim_backends.server import SimulatedInstrument
from sim_backends.wiring import InstrumentWiring

# Each command's length in bytes. Any other byte is skipped.
_LENGTHS = {0x10: 2, 0x11: 2, 0x12: 2, 0x18: 3, 0x20: 3, 0x21: 4, 0x22: 6, 0x23: 10}
_QUEUE, _SCREEN = 0x30, 0x26
_QUEUE_LENGTH = 128
_RECORD_S = 2.5e-3
_REFERENCE = 2**30 * np.exp(0.7j)


class SimulatedNanoVna2(SimulatedInstrument):
    """It sweeps without end into a queue, which keeps its oldest records when it is full.

    So a client that does not empty it reads what the chamber was like after its last request. So
    does the first record after emptying it, which had been begun.
    """

    max_hz: ClassVar[float] = 4.4e9

    def __init__(self, chamber: Chamber, wiring: InstrumentWiring) -> None:
        self._chamber = chamber
        self.sweeper = Sweeper(chamber, 10e3, self.max_hz)
        self.sweeper.if_bandwidth_hz, self.sweeper.power_dbm = 1000, -10.0
        self._queue: list[bytes] = []
        self.reset()

    def reset(self) -> None:
        """Restart, showing its own sweep on its screen."""
        self._registers = bytearray(256)
        self._registers[0xF0:0xF5] = (2, 1, 4, 1, 3)
        struct.pack_into("<Q8xQ8xHH", self._registers, 0, 100_000_000, 8_000_000, 101, 1)
        self.is_free_running = True
        self._restart_sweep()

    def split(self, received: bytes) -> tuple[list[bytes], bytes]:
        messages = []
        while received and len(received) >= (length := _LENGTHS.get(received[0], 1)):
            messages.append(received[:length])
            received = received[length:]
        return messages, received

    def answer(self, message: bytes) -> bytes:
        if message == b"\x0d":
            return b"2"
        if len(message) == 1:
            return b""
        code, address, value = message[0], message[1], message[2:]
        if code == 0x18:
            return self._read_queue(value[0]) if address == _QUEUE else b""
        if not value:
            return bytes(self._registers[address : address + (1 << code - 0x10)])
        if address == _QUEUE:
            self._catch_up(room=0)
            self._queue = self._records(1)
            self._state = self._chamber.snapshot()
            self.sweeper.triggers += 1
        elif address + len(value) <= 0xF0:
            self._registers[address : address + len(value)] = value
            self.is_free_running = address == _SCREEN and value[0] == 2
            self._restart_sweep()
        return b""

    def _restart_sweep(self) -> None:
        sweeper = self.sweeper
        start, step, points = struct.unpack_from("<Q8xQ8xH", self._registers)
        sweeper.points = min(max(points, 1), 1024)
        sweeper.start_hz, sweeper.stop_hz = start, start + step * (sweeper.points - 1)
        self._queue = []
        self._index, self._filled_s = 0, self._chamber.clock.now()
        self._state = self._chamber.snapshot()

    def _catch_up(self, room: int) -> None:
        """Let the time pass that nobody was reading in."""
        made = int((self._chamber.clock.now() - self._filled_s) / _RECORD_S + 1e-6)
        self._filled_s += made * _RECORD_S
        kept = min(made, room)
        self._queue += self._records(kept)
        self._index += made - kept

    def _read_queue(self, count: int) -> bytes:
        self._catch_up(_QUEUE_LENGTH - len(self._queue))
        self._state = self._chamber.snapshot()
        missing = max(count - len(self._queue), 0)
        self._queue += self._records(missing)
        self._chamber.clock.sleep(missing * _RECORD_S)
        self._filled_s += missing * _RECORD_S
        sent, self._queue = self._queue[:count], self._queue[count:]
        return b"".join(sent)

    def _records(self, count: int) -> list[bytes]:
        """The next `count`, of the chamber as it was at the last request."""
        records, raw = [], None
        for _ in range(count):
            index = self._index % self.sweeper.points
            if raw is None or not index:
                raw = self.sweeper.sample(self._state)
            records.append(_record(index, raw[index, :2, 0]))
            self._index += 1
        return records


class SimulatedLiteVna(SimulatedNanoVna2):
    """It reaches 6.3 GHz."""

    max_hz = 6.3e9


def _record(index: int, ratios: Complexes) -> bytes:
    """Where the world cannot say, all three waves are zero."""
    waves = (
        _REFERENCE * np.array([1, *ratios]) if np.isfinite(ratios).all() else np.zeros(3, complex)
    )
    counts = np.clip(np.rint(waves.view(float)), -(2**31), 2**31 - 1).astype("<i4")
    record, check = counts.tobytes() + struct.pack("<H5x", index), 0x46
    for byte in record:
        check = (check ^ (2 * check + 1) ^ byte) % 256
    return bytes([*record, check])
