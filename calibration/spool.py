"""Traces go in one by one and come out a few frequencies at a time, in bounded memory."""

import io
import tempfile
from collections.abc import Sequence
from typing import IO

import numpy as np

from hil.arrays import Complexes
from hil.errors import InputError, argument
from hil.runfile.schema import TRACE_TYPE

# A block of frequencies holds this many values, or 32 MB in double precision.
_BLOCK_VALUES = 2_000_000
_BYTES = np.dtype(TRACE_TYPE).itemsize


class Spool:
    """Up to `most_rows` traces at the frequencies `band`, in a temporary file if they are many.

    Each frequency will become `values_each` numbers, which sets how many make a block.
    Reading a run once for each block instead would make time grow with the square of the band.
    """

    def __init__(self, most_rows: int, band: Sequence[int], values_each: int) -> None:
        width = max(1, _BLOCK_VALUES // values_each)
        self.blocks = [list(band[start : start + width]) for start in range(0, len(band), width)]
        self._band, self._width, self._most_rows = np.array(band), width, most_rows
        self._waiting = np.empty(
            (max(1, min(most_rows, _BLOCK_VALUES // len(band))), len(band)), TRACE_TYPE
        )
        self._rows = self._written = 0
        small = most_rows * len(band) <= 4 * _BLOCK_VALUES
        self._file: IO[bytes] = io.BytesIO() if small else tempfile.TemporaryFile()  # noqa: SIM115

    def add(self, trace: Complexes) -> None:
        """Append a whole trace."""
        self._waiting[self._rows - self._written] = trace[self._band]
        self._rows += 1
        if self._rows - self._written == len(self._waiting):
            self._flush()

    def read(self, block: int) -> Complexes:
        """Every trace at one block's frequencies: (rows, frequencies)."""
        self._flush()
        self._seek(block, 0)
        width = len(self.blocks[block])
        data = self._file.read(self._rows * width * _BYTES)
        return np.frombuffer(data, TRACE_TYPE).reshape(self._rows, width)

    def _seek(self, block: int, row: int) -> None:
        before = block * self._width * self._most_rows
        self._file.seek((before + row * len(self.blocks[block])) * _BYTES)

    def _flush(self) -> None:
        rows = self._waiting[: self._rows - self._written]
        try:
            for block in range(len(self.blocks) if len(rows) else 0):
                self._seek(block, self._written)
                self._file.write(rows[:, block * self._width :][:, : self._width].tobytes())
        except OSError as error:
            raise InputError(
                f"{tempfile.gettempdir()}: {error.strerror}; going through the whole band needs as "
                "much room as the run, so set TMPDIR to a larger disk, or choose one "
                f"{argument('frequency_hz')}"
            ) from error
        self._written = self._rows

    def close(self) -> None:
        """Drop the traces."""
        self._file.close()
