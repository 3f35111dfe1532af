"""NanoVNA V2 and LiteVNA. Written from the V2's firmware; it has not met hardware."""

import struct
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from drivers.analyzers import common
from drivers.analyzers.bands import stretches
from drivers.analyzers.base import Parameters, SweptAnalyzer
from drivers.link import Connection, Link
from hil.arrays import Complexes
from hil.errors import InputError
from hil.sweep import Sweep, SweepReadBack

_INDICATE, _PRESENT = b"\x0d", b"2"
_EMPTY_QUEUE = b"\x20\x30\x00"
_READ_QUEUE = b"\x18\x30"
_BACK_TO_SCREEN = b"\x20\x26\x02"
# Start and step, each in two halves, then the points and the records a point.
_READ_SWEEP = b"\x12\x00\x12\x04\x12\x10\x12\x14\x11\x20\x11\x22"
_SWEEP = struct.Struct("<QQHH")
_RECORD = np.dtype(
    [("waves", "<i4", (3, 2)), ("index", "<u2"), ("spare", "u1", 5), ("check", "u1")]
)
_WAVES = {"S11": 1, "S21": 2}
_MOST_POINTS, _MOST_RECORDS = 1024, 255
# These may have been begun before the queue was emptied.
_EARLY_RECORDS = 2
_SLOWEST_RECORD_S = 0.05
_BOOTLOADER = 0xFF


class NanoVna2(SweptAnalyzer):
    """It sweeps without end into a queue, which is emptied before each measurement.

    Only S11 and S21, never corrected. Bandwidth and power cannot be set, and averages are taken
    here.
    """

    can_turn_rf_off = False
    proves_its_sweeps = True
    _name: ClassVar[str] = "NanoVNA V2"
    _range_hz: ClassVar[tuple[float, float]] = (10e3, 4.4e9)

    def __init__(self, connection: Connection, options: common.AnalyzerOptions) -> None:
        super().__init__(Link(connection, baud_rate=115_200, on_open=self._synchronize), options)
        if self.keeps_state:
            raise InputError(
                f"a {self._name} sends only uncorrected data, so it has no set-up to keep; remove "
                f"{connection.name}.options.keep_state and recall"
            )
        self._sweeps: list[tuple[int, int, int, int]] = []
        self._averages, self._has_check_bytes, self._is_ours = 1, False, False

    def identify(self) -> str:
        command = b"".join(b"\x10" + bytes([register]) for register in range(0xF0, 0xF5))
        reply = self._link.confirmed(lambda _: self._ask(command, 5), "its version")
        variant, protocol, board, major, minor = reply
        if major == _BOOTLOADER:
            raise InputError(f"the {self._name} is in its bootloader; switch it off and on")
        if (variant, protocol) != (2, 1):
            raise self._link.fault(f"is of variant {variant} and protocol {protocol}, not 2 and 1")
        return f"{self._name}, board {board}, firmware {major}.{minor}"

    def check(self) -> str:
        """What it can do. `identify` has tried the link."""
        return "measures S11 and S21; its power cannot be set in dBm, nor turned off"

    def rf_off(self) -> None:
        """It has no such command."""

    def _set_up(self, sweep: Sweep) -> SweepReadBack:
        common.require_range(sweep, *self._range_hz)
        self._averages = sweep.averages
        self._sweeps = [
            (round(start_hz), round((stop_hz - start_hz) / (points - 1)), points, 1)
            for start_hz, stop_hz, points in stretches(sweep, 2, _MOST_POINTS)
        ]
        self._send_sweep(self._sweeps[0])
        # Not every firmware fills in the check byte.
        records = self._read_records(8)
        self._has_check_bytes |= np.sum(_check_bytes(records) == records["check"]) >= 4
        axes = [
            start + step * np.arange(points, dtype=float) for start, step, points, _ in self._sweeps
        ]
        return SweepReadBack(np.concatenate(axes), None, None, sweep.averages, None)

    def _adopt(self, sweep: Sweep) -> SweepReadBack:
        return self._set_up(sweep)

    def _sweep(self, parameters: Parameters) -> Complexes:
        ratios = np.concatenate([self._read_sweep(registers) for registers in self._sweeps])
        traces = ratios[:, [_WAVES[name] for name in parameters]].T
        return common.as_trace(self._link, traces.real, traces.imag)

    def _read_sweep(self, registers: tuple[int, int, int, int]) -> Complexes:
        """(points, 3): each wave over the reference, averaged."""
        link, points = self._link, registers[2]
        if len(self._sweeps) > 1:
            self._send_sweep(registers)
        # Writes are not answered, so the reply to what follows shows that this one was heard.
        if self._ask(_EMPTY_QUEUE + _INDICATE, 1) != _PRESENT:
            raise link.fault("did not confirm that it has emptied its queue")
        records = self._read_records(_EARLY_RECORDS + points * self._averages)
        if self._has_check_bytes and (_check_bytes(records) != records["check"]).any():
            raise link.fault("sent a damaged record")
        records = records[_EARLY_RECORDS:]
        indices = records["index"].astype(int)
        if not np.array_equal(indices, (indices[0] + np.arange(len(indices))) % points):
            raise link.fault("sent its points out of order, or lost some")
        self._require_sweep(registers)
        waves = records["waves"] @ np.array([1, 1j])
        with np.errstate(invalid="ignore", divide="ignore"):
            ratios = (waves / waves[:, :1]).reshape(self._averages, points, 3).mean(axis=0)
        return np.asarray(np.roll(ratios, indices[0], axis=0))

    def _read_records(self, count: int) -> NDArray[np.void]:
        data = b""
        for first in range(0, count, _MOST_RECORDS):
            size = min(count - first, _MOST_RECORDS)
            deadline_s = self._options.deadline_s(self._link, size * _SLOWEST_RECORD_S)
            data += self._ask(_READ_QUEUE + bytes([size]), size * _RECORD.itemsize, deadline_s)
        return np.frombuffer(data, _RECORD)

    def _send_sweep(self, registers: tuple[int, int, int, int]) -> None:
        start, step, points, repeats = registers
        writes = (0x23, 0x00, start, 0x23, 0x10, step, 0x21, 0x20, points, 0x21, 0x22, repeats)
        self._link.write_raw(struct.pack("<BBQBBQBBHBBH", *writes))
        self._require_sweep(registers)

    def _require_sweep(self, registers: tuple[int, int, int, int]) -> None:
        if _SWEEP.unpack(self._ask(_READ_SWEEP, _SWEEP.size)) != registers:
            raise self._link.fault("no longer has the sweep that it was given; has it restarted?")

    def _require_parameter(self, parameter: str) -> None:
        common.require_parameter(parameter, _WAVES)

    def _hand_back(self) -> None:
        if self._is_ours:
            self._ask(_INDICATE + _BACK_TO_SCREEN, 1)
            self._is_ours = False

    def _ask(self, command: bytes, count: int, timeout_s: float | None = None) -> bytes:
        self._link.write_raw(command)
        return self._link.read_bytes(count, timeout_s)

    def _synchronize(self) -> None:
        """Eight empty commands end any that is half sent. Then late records must be skipped."""
        self._is_ours = True
        self._link.write_raw(bytes(8))
        self._link.drain()
        if self._ask(_INDICATE, 1) != _PRESENT:
            raise self._link.fault(f"does not answer as a {self._name} does")


class LiteVna(NanoVna2):
    """The same protocol over a wider range."""

    _name = "LiteVNA"
    _range_hz = (10e3, 6.3e9)


def _check_bytes(records: NDArray[np.void]) -> NDArray[np.uint8]:
    check = np.full(len(records), 0x46, np.uint8)
    for column in records.view(np.uint8).reshape(len(records), -1).T[:-1]:
        check = check ^ (check << 1 | 1) ^ column
    return check
