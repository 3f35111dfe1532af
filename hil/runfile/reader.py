"""Read a run file, finished or still being written."""

import json
import sqlite3
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Self

import numpy as np

from hil.arrays import Floats
from hil.errors import InputError
from hil.runfile.records import Event, Header, Reading, Step
from hil.runfile.schema import APPLICATION_ID, FORMAT_VERSION, TRACE_TYPE

_BATCH = 256
_READING = (
    "SELECT number, step, trace, axes_read_back, chamber_seconds, unix_time, checksum FROM readings"
)


def is_run(path: str | Path) -> bool:
    """Whether `path` is a run file, judged by its content."""
    try:
        with Path(path).open("rb") as file:
            start = file.read(72)
    except OSError:
        return False
    return start.startswith(b"SQLite format 3\0") and start[68:] == APPLICATION_ID.to_bytes(4)


class Run:
    """A run file opened for reading: ``with Run("run.hil") as run: ...``."""

    def __init__(self, path: str | Path) -> None:
        self.path = Path(path)
        if not self.path.exists():
            raise InputError(f"{path}: no such file")
        if not is_run(path):
            raise InputError(f"{path}: not a run file")
        self._database = self._connect()
        try:
            self.header = self._read_header()
        except BaseException:
            self._database.close()
            raise
        self.frequencies_hz: Floats = np.array(self.header.frequencies_hz)

    def _connect(self) -> sqlite3.Connection:
        database = sqlite3.connect(self.path, isolation_level=None)
        database.execute("PRAGMA query_only = ON")
        return database

    def _read_header(self) -> Header:
        ((version,),) = self._rows("PRAGMA user_version")
        if version > FORMAT_VERSION:
            raise InputError(
                f"{self.path}: run format {version} is newer than this release reads "
                f"({FORMAT_VERSION}); upgrade antenna-hil"
            )
        try:
            rows = self._rows("SELECT key, value FROM header")
            known = Header.__dataclass_fields__  # a later release may add keys
            return Header(**{key: json.loads(value) for key, value in rows if key in known})
        except (TypeError, json.JSONDecodeError) as error:
            raise InputError(f"{self.path}: the run file's header is damaged") from error

    def _rows(self, query: str, *values: object) -> list[Any]:
        # Fetching at once leaves no read open, which would keep the writer's log from shrinking.
        try:
            return self._database.execute(query, values).fetchall()
        except sqlite3.Error as error:
            raise InputError(f"{self.path}: the run file cannot be read: {error}") from error

    @property
    def points_done(self) -> int:
        """The number of stored readings."""
        return int(self._rows("SELECT coalesce(max(number) + 1, 0) FROM readings")[0][0])

    @property
    def finished(self) -> bool:
        """Whether the campaign ran to its end."""
        return bool(self._rows("SELECT 1 FROM events WHERE kind = 'finished'"))

    @property
    def chamber_seconds(self) -> float:
        """The bench's time at the last reading or event."""
        last = "SELECT chamber_seconds FROM {} ORDER BY number DESC LIMIT 1"
        rows = self._rows(last.format("readings")) + self._rows(last.format("events"))
        return max((float(seconds) for (seconds,) in rows), default=0.0)

    def reading(self, number: int) -> Reading:
        """One reading, counting from 0."""
        rows = self._rows(f"{_READING} WHERE number = ?", number)
        if not rows:
            raise InputError(f"{self.path}: point {number} is not in the file")
        return self._decode(rows[0])

    def readings(self, *purposes: str, start: int = 0) -> Iterator[Reading]:
        """The readings from number `start` on, in order, of the given purposes or of all."""
        chosen = f"AND purpose IN ({', '.join('?' * len(purposes))})" if purposes else ""
        query = f"{_READING} WHERE number >= ? {chosen} ORDER BY number LIMIT {_BATCH}"
        while rows := self._rows(query, start, *purposes):
            yield from map(self._decode, rows)
            start = rows[-1][0] + 1

    def _decode(self, row: Any) -> Reading:
        number, step, trace, axes, chamber_seconds, unix_time, checksum = row
        if zlib.crc32(trace, zlib.crc32(step.encode())) != checksum:
            raise InputError(f"{self.path}: point {number} is damaged: its checksum does not match")
        values = np.frombuffer(trace, TRACE_TYPE).astype(complex)
        return Reading(
            number, Step.from_json(step), values, json.loads(axes), chamber_seconds, unix_time
        )

    def events(self, kind: str | None = None) -> list[Event]:
        """The events in order, of one kind or of all."""
        rows = self._rows(
            "SELECT kind, message, details, points_done, chamber_seconds, unix_time FROM events "
            "WHERE kind = coalesce(?, kind) ORDER BY number",
            kind,
        )
        return [Event(row[0], row[1], json.loads(row[2]), *row[3:]) for row in rows]

    def close(self) -> None:
        """Release the file."""
        self._database.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<Run {self.path}: {self.header.kind}, {self.header.points_planned} points planned>"
