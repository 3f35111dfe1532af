"""Write a run file so that no stored point is ever lost."""

import sqlite3
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any, Self

from hil.arrays import Complexes
from hil.errors import InputError, InstrumentError, argument, warn
from hil.runfile.log import beside, clear_stray_log, free_name, log_of
from hil.runfile.reader import Run
from hil.runfile.records import Event, Header, Reading, Step
from hil.runfile.rows import event_row, insert, reading_row, write_header
from hil.runfile.salvage import salvage
from hil.runfile.schema import SCHEMA, TRACE_TYPE

# The run's own file is never further behind its log than either of these.
_FOLD_EVERY_S = 1.0
_FOLD_EVERY_POINTS = 50


class RunWriter(Run):
    """A run file opened for appending. Each call returns once its data is on the disk.

    A file that SQLite finds damaged is rebuilt, and the original is kept beside it.

    Attributes:
        damaged: the numbers of the points that are still to be replaced.
    """

    def __init__(self, path: str | Path) -> None:
        super().__init__(path)
        try:
            if self._rows("PRAGMA quick_check") != [(b"ok",)]:
                self._salvage("it is damaged")
            self.damaged = set(self.damaged_points())
            self._next = self._folded = self.points_done
            # A run that an earlier release began has no seals.
            self._columns = {
                table: len(self._rows(f"PRAGMA table_info({table})"))
                for table in ("readings", "events")
            }
            self._begin_log()
            self._write("PRAGMA synchronous = FULL")
            self._write("PRAGMA fullfsync = ON")
        except BaseException:
            self._database.close()
            raise
        self._is_salvaged, self._folded_s = True, -_FOLD_EVERY_S  # it is too late to rebuild

    @classmethod
    def create(cls, path: str | Path, header: Header) -> Self:
        """Start a new file. It appears whole or not at all, and replaces nothing."""
        path = Path(path)
        require_new(path)
        with _writing(path):
            clear_stray_log(path)
            with closing(sqlite3.connect(draft := _draft(path))) as database:
                database.executescript(SCHEMA)
                with database:
                    write_header(database, vars(header))
            draft.rename(path)
        return cls(path)

    def _begin_log(self) -> None:
        with _writing(self.path):
            if not log_of(self.path).exists():  # or a reader could find the log missing
                log_of(self.path).touch()
        for _ in range(2):  # a reader that leaves can undo the mode, until the first read holds it
            self._write("PRAGMA journal_mode = WAL")
            self._write("SELECT 1 FROM header")

    def _connect(self) -> sqlite3.Connection:
        return sqlite3.connect(self.path, isolation_level=None, timeout=30)

    def _read_a_copy(self, problem: str) -> None:
        raise InstrumentError(f"{self.path}: cannot be written: {problem}")

    def _salvage(self, problem: str) -> None:
        if self._is_salvaged:
            raise InputError(f"{self.path}: the run file cannot be read: {problem}")
        self._is_salvaged, path = True, self.path.resolve()
        with _writing(path):
            outcome = salvage(path, draft := _draft(path))
            self._database.close()
            kept = path.rename(free_name(path, "damaged"))
            if log_of(path).exists():
                log_of(path).rename(log_of(kept))
            clear_stray_log(path)
            draft.rename(path)
        self._database = self._open()
        warn(f"{outcome}; it is rebuilt from them, and the original is kept as {kept.name}")

    def _write(self, statement: str) -> None:
        with _writing(self.path):
            self._database.execute(statement).fetchall()

    def _insert(self, table: str, row: Sequence[Any], replace: bool = False) -> None:
        with _writing(self.path):
            insert(self._database, table, row[: self._columns[table]], replace)

    def append(
        self,
        step: Step,
        trace: Complexes,
        axes_read_back: Mapping[str, float],
        chamber_seconds: float,
    ) -> Reading:
        """Store the next point, and return it as a reader will see it."""
        reading = self._reading(self._next, step, trace, axes_read_back, chamber_seconds)
        self._insert("readings", reading_row(reading))
        self._next += 1
        self._fold_if_due()
        return reading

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
        with self._transaction():
            pairs = zip(steps, traces, strict=True)
            readings = [self.append(*pair, axes_read_back, chamber_seconds) for pair in pairs]
        self._fold_if_due()
        return readings

    def replace_damaged(
        self,
        number: int,
        step: Step,
        trace: Complexes,
        axes_read_back: Mapping[str, float],
        chamber_seconds: float,
    ) -> Reading:
        """Store a point that was measured again, in the place of a damaged one."""
        if number not in self.damaged:
            raise InputError(f"{self.path}: point {number} is not damaged, so it stays")
        reading = self._reading(number, step, trace, axes_read_back, chamber_seconds)
        with self._transaction():
            self._insert("readings", reading_row(reading), replace=True)
            message = f"point {number} was damaged, and has been measured again"
            self.note("replaced", message, chamber_seconds, {"point": number})
        self.damaged.remove(number)
        return self.reading(number)

    def _reading(
        self, number: int, step: Step, trace: Complexes, axes: Mapping[str, float], seconds: float
    ) -> Reading:
        if trace.shape != self.frequencies_hz.shape:
            raise InstrumentError(
                f"a trace has {trace.size} points, but the sweep has {self.frequencies_hz.size}"
            )
        stored = trace.astype(TRACE_TYPE).astype(complex)
        return Reading(number, step, stored, axes, seconds, time.time())

    def note(
        self,
        kind: str,
        message: str,
        chamber_seconds: float,
        details: Mapping[str, Any] | None = None,
    ) -> None:
        """Store an event."""
        event = Event(kind, message, details or {}, self._next, chamber_seconds, time.time())
        self._insert("events", event_row(event))
        self.fold_log()

    @contextmanager
    def _transaction(self) -> Iterator[None]:
        self._write("BEGIN IMMEDIATE")
        try:
            yield
            self._write("COMMIT")
        except BaseException:
            with suppress(sqlite3.Error, InputError):
                self._database.rollback()
                self._next = self.points_done
            raise

    def _fold_if_due(self) -> None:
        late = time.monotonic() - self._folded_s > _FOLD_EVERY_S
        if late or self._next - self._folded >= _FOLD_EVERY_POINTS:
            self.fold_log()

    def fold_log(self) -> None:
        """Bring the run's own file up to date, as before a long wait. It waits for no reader."""
        if not self._database.in_transaction:
            with suppress(sqlite3.Error):  # on a full disk the log still holds everything
                self._database.execute("PRAGMA wal_checkpoint(PASSIVE)").fetchall()
            self._folded, self._folded_s = self._next, time.monotonic()

    def close(self) -> None:
        """Fold the log back in, so that the run is one file that opens on read-only media."""
        with suppress(sqlite3.Error):  # a reader is attached, and will fold it in on leaving
            self._database.execute("PRAGMA busy_timeout = 500")
            self._database.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchall()
            self._database.execute("PRAGMA journal_mode = DELETE").fetchall()
        super().close()


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, sqlite3.Error) as error:
        raise InstrumentError(f"{path}: cannot be written: {error}") from error


def _draft(path: Path) -> Path:
    """A free name beside `path`, from which a finished file is moved there."""
    for suffix in (".new", ".new-journal"):
        beside(path, suffix).unlink(missing_ok=True)
    return beside(path, ".new")


def require_new(path: Path) -> None:
    """Refuse a path that is taken: no command overwrites a run file."""
    if path.exists():
        raise InputError(
            f"{path} already exists; continue it with {argument('resume', True)}, "
            f"or choose a new {argument('out')}"
        )
