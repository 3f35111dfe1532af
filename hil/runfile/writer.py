"""Write a run file so that no stored point is ever lost."""

import json
import sqlite3
import time
import zlib
from collections.abc import Mapping, Sequence
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, Self

from hil.arrays import Complexes
from hil.errors import InputError, InstrumentError, argument
from hil.runfile.reader import Run
from hil.runfile.records import Header, Reading, Step
from hil.runfile.schema import SCHEMA, TRACE_TYPE


class RunWriter(Run):
    """A run file opened for appending. Each call returns once its data is on the disk."""

    def __init__(self, path: str | Path) -> None:
        super().__init__(path)
        self._next = self.points_done
        try:
            self._write("PRAGMA journal_mode = WAL")
            self._write("PRAGMA synchronous = FULL")
            self._write("PRAGMA fullfsync = ON")
        except BaseException:
            self._database.close()
            raise

    @classmethod
    def create(cls, path: str | Path, header: Header) -> Self:
        """Start a new file. It appears whole or not at all, and replaces nothing."""
        path = Path(path)
        require_new(path)
        draft = path.with_name(path.name + ".new")
        try:
            # A deleted run's log would otherwise be replayed into this one.
            for suffix in (".new", ".new-journal", "-wal", "-shm"):
                path.with_name(path.name + suffix).unlink(missing_ok=True)
            with closing(sqlite3.connect(draft)) as database:
                database.executescript(SCHEMA)
                rows = [(key, json.dumps(value)) for key, value in vars(header).items()]
                with database:
                    database.executemany("INSERT INTO header VALUES (?, ?)", rows)
            draft.rename(path)
        except (OSError, sqlite3.Error) as error:
            raise InstrumentError(f"{path}: cannot be written: {error}") from error
        return cls(path)

    def _connect(self) -> sqlite3.Connection:
        return sqlite3.connect(self.path, isolation_level=None, timeout=30)

    def _write(self, statement: str, *values: object) -> None:
        try:
            self._database.execute(statement, values).fetchall()
        except sqlite3.Error as error:
            raise InstrumentError(f"{self.path}: cannot be written: {error}") from error

    def append(
        self,
        step: Step,
        trace: Complexes,
        axes_read_back: Mapping[str, float],
        chamber_seconds: float,
    ) -> Reading:
        """Store the next point, and return it as a reader will see it."""
        if trace.shape != self.frequencies_hz.shape:
            raise InstrumentError(
                f"a trace has {trace.size} points, but the sweep has {self.frequencies_hz.size}"
            )
        stored, text, now = trace.astype(TRACE_TYPE), step.to_json(), time.time()
        blob = stored.tobytes()
        self._write(
            "INSERT INTO readings VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
            self._next,
            step.purpose,
            text,
            json.dumps(dict(axes_read_back)),
            chamber_seconds,
            now,
            zlib.crc32(blob, zlib.crc32(text.encode())),
            blob,
        )
        self._next += 1
        return Reading(
            self._next - 1, step, stored.astype(complex), axes_read_back, chamber_seconds, now
        )

    def append_together(
        self,
        steps: Sequence[Step],
        traces: Sequence[Complexes],
        axes_read_back: Mapping[str, float],
        chamber_seconds: float,
    ) -> list[Reading]:
        """Store the points of one trigger, all or none, with one wait for the disk."""
        if len(steps) == len(traces) == 1:
            return [self.append(steps[0], traces[0], axes_read_back, chamber_seconds)]
        first = self._next
        self._write("BEGIN IMMEDIATE")
        try:
            pairs = zip(steps, traces, strict=True)
            readings = [self.append(*pair, axes_read_back, chamber_seconds) for pair in pairs]
            self._write("COMMIT")
        except BaseException:
            self._next = first
            with suppress(sqlite3.Error):
                self._database.rollback()
            raise
        return readings

    def note(
        self,
        kind: str,
        message: str,
        chamber_seconds: float,
        details: Mapping[str, Any] | None = None,
    ) -> None:
        """Store an event."""
        values = (kind, message, json.dumps(details or {}), self.points_done, chamber_seconds)
        self._write("INSERT INTO events VALUES (NULL, ?, ?, ?, ?, ?, ?)", *values, time.time())

    def close(self) -> None:
        """Fold the log back in, so that the run is one file that opens on read-only media."""
        with suppress(sqlite3.Error):  # a reader is attached, and will fold it in on leaving
            self._database.execute("PRAGMA busy_timeout = 500")
            self._database.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchall()
            self._database.execute("PRAGMA journal_mode = DELETE").fetchall()
        super().close()


def require_new(path: Path) -> None:
    """Refuse a path that is taken: no command overwrites a run file."""
    if path.exists():
        raise InputError(
            f"{path} already exists; continue it with {argument('resume', True)}, "
            f"or choose a new {argument('out')}"
        )
