"""Read a run file: finished, still being written, or damaged."""

import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Self

import numpy as np

from hil.arrays import Floats
from hil.errors import InputError, argument, warn
from hil.runfile.log import expects_log, log_of
from hil.runfile.records import Event, Header, Reading
from hil.runfile.rows import purposes_of_damaged, sound_event, sound_header, sound_reading
from hil.runfile.salvage import checked_header, salvage
from hil.runfile.schema import APPLICATION_ID, FORMAT_VERSION, PAGE_BYTES

_BATCH = 256
_WARNINGS_OF_POINTS = 5
_NO_DAMAGE = ("SQLITE_BUSY", "SQLITE_LOCKED", "SQLITE_NOMEM", "SQLITE_PROTOCOL", "SQLITE_MISUSE")
_NEEDS_WRITING = ("SQLITE_CANTOPEN", "SQLITE_READONLY", "SQLITE_IOERR", "SQLITE_FULL")
# The step's JSON begins with its purpose. Where the two differ, either may be the damaged one.
_PURPOSE_IN_DOUBT = """(instr(step, '{"purpose":"' || purpose || '"') IS NOT 1)"""


class DamagedPointError(InputError):
    """A point that is needed fails its checksum."""


def _damage(number: int, outcome: str = "") -> str:
    return f"point {number} is damaged{outcome}; {argument('resume', True)} measures it again"


def _start_of(path: str | Path) -> bytes:
    try:
        with Path(path).open("rb") as file:
            return file.read(PAGE_BYTES)
    except OSError:
        return b""


def is_run(path: str | Path) -> bool:
    """Whether `path` is a run file, judged by its content. Any two signs of three will do.

    A file that is missing or cannot be read is none::

        is_run("run.hil")
    """
    start = _start_of(path)
    is_sqlite, is_ours = (
        start[:16] == b"SQLite format 3\0",
        start[68:72] == APPLICATION_ID.to_bytes(4),
    )
    return is_sqlite + is_ours + (b"axes_read_back TEXT NOT NULL" in start) >= 2


class Run:
    """A run file opened for reading: ``with Run("run.hil") as run: ...``.

    Of a damaged or truncated file it gives what is sound, and warns.

    Attributes:
        left_out: the numbers of the damaged points that have been left out so far.
    """

    def __init__(self, path: str | Path) -> None:
        self.path = Path(path)
        if not self.path.exists():
            raise InputError(f"{path}: no such file")
        if not is_run(path):
            raise InputError(f"{path}: not a run file")
        self.left_out: set[int] = set()
        self._warned: set[str] = set()
        self._in_order = self._is_salvaged = False
        self._scratch = ExitStack()
        self._file = self.path
        unclosed, self._has_log = expects_log(_start_of(path)), log_of(self.path).exists()
        self._database = self._open()
        try:
            self.header = self._read_header()
            self.frequencies_hz: Floats = np.array(self.header.frequencies_hz)
            if unclosed and not self._has_log:
                self._say_log_is_missing()
        except BaseException:
            Run.close(self)
            raise

    def _open(self) -> sqlite3.Connection:
        try:
            database = self._connect()
        except sqlite3.Error as error:
            raise InputError(f"{self.path}: the run file cannot be read: {error}") from error
        database.text_factory = bytes
        return database

    def _connect(self) -> sqlite3.Connection:
        return sqlite3.connect(self._file, isolation_level=None)

    def _read_header(self) -> Header:
        ((version,),) = self._rows("PRAGMA user_version")
        if version > FORMAT_VERSION:
            raise InputError(
                f"{self.path}: run format {version} is newer than this release reads "
                f"({FORMAT_VERSION}); upgrade antenna-hil"
            )
        has_copy = self._rows("SELECT 1 FROM sqlite_master WHERE name = 'header_copy'")
        copies = self._rows("SELECT * FROM header_copy") if has_copy else []
        values, mended = sound_header(self._rows("SELECT * FROM header"), copies)
        if (header := checked_header(values)) is None:
            self._salvage("its header is damaged")
            return self._read_header()
        if mended:
            self._warn(f"the header has changed in {', '.join(mended)}; its sound copy is used")
        return header

    def _say_log_is_missing(self) -> None:
        if [event.kind for event in self.events()[-1:]] not in (["finished"], ["stopped"]):
            self._warn(
                f"it was never closed, and {log_of(self.path).name} is not beside it, so its "
                "newest points may be missing; if the run was moved or copied, fetch that file "
                "too, before any resume"
            )

    def _warn(self, message: str) -> None:
        if message not in self._warned:
            self._warned.add(message)
            warn(f"{self.path}: {message}")

    def _rows(self, query: str, *values: object) -> list[Any]:
        # Fetching at once leaves no read open, which would keep the writer's log from shrinking.
        try:
            return self._database.execute(query, values).fetchall()
        except (sqlite3.Error, UnicodeError, MemoryError) as error:
            name = getattr(error, "sqlite_errorname", "")
            if name.startswith(_NO_DAMAGE) or isinstance(error, sqlite3.ProgrammingError):
                raise InputError(f"{self.path}: the run file cannot be read: {error}") from error
            if name.startswith(_NEEDS_WRITING) and self._file == self.path:
                self._read_a_copy(str(error))
            else:
                self._salvage(str(error))
        return self._rows(query, *values)

    def _read_a_copy(self, problem: str) -> None:
        """SQLite must write beside a run that has a log, which read-only media do not allow."""
        copy = self._scratch_file()
        try:
            shutil.copyfile(self.path, copy)
            if log_of(self.path).exists():
                shutil.copyfile(log_of(self.path), log_of(copy))
        except OSError as error:
            raise InputError(f"{self.path}: cannot be read: {problem}; {error}") from error
        self._switch_to(copy)

    def _salvage(self, problem: str) -> None:
        """Go on with a sound temporary file, made of what this one still holds."""
        if self._is_salvaged:
            raise InputError(f"{self.path}: the run file cannot be read: {problem}")
        self._is_salvaged, copy = True, self._scratch_file()
        try:
            outcome = salvage(self.path, copy)
        except (OSError, sqlite3.Error) as error:
            raise InputError(f"{self.path}: cannot be read: {problem}; {error}") from error
        self._switch_to(copy)
        warn(outcome)

    def _scratch_file(self) -> Path:
        return Path(self._scratch.enter_context(TemporaryDirectory())) / "run.hil"

    def _switch_to(self, file: Path) -> None:
        self._database.close()
        self._file = file
        self._database = self._open()

    @property
    def points_done(self) -> int:
        """The number of stored readings, damaged ones included."""
        finish = self.events("finished")
        last = [n for (n,) in self._rows("SELECT number FROM readings ORDER BY 1 DESC LIMIT 2")]
        newest, before, *_ = [*last, -1, -2]
        if (
            newest is None
            or before != newest - 1
            or (finish and finish[-1].points_done != newest + 1)
        ):
            self._salvage("points are missing")
            return self.points_done
        return int(newest + 1)

    @property
    def finished(self) -> bool:
        """Whether the campaign ran to its end."""
        _ = self.points_done  # which notices if the last points are lost
        return bool(self.events("finished"))

    @property
    def chamber_seconds(self) -> float:
        """The bench's time at the last reading or event."""
        rows = self._rows("SELECT * FROM readings ORDER BY number DESC LIMIT 8")
        seconds = [reading.chamber_seconds for reading in map(self._decode, rows) if reading]
        return max([0.0, *seconds, *(event.chamber_seconds for event in self.events()[-1:])])

    def reading(self, number: int) -> Reading:
        """One reading, counting from 0."""
        for reading in self._between(number, number + 1):
            if isinstance(reading, int):
                raise DamagedPointError(f"{self.path}: {_damage(number)}")
            return reading
        raise InputError(f"{self.path}: point {number} is not in the file")

    def readings(
        self, *purposes: str, start: int = 0, leave_out: bool = False
    ) -> Iterator[Reading]:
        """The readings from number `start` on, in order, of the given purposes or of all.

        A damaged one raises `DamagedPointError`, or with `leave_out` gives a warning.
        """
        for reading in self._between(start, None, *purposes):
            if not isinstance(reading, int):
                yield reading
            elif not leave_out:
                raise DamagedPointError(f"{self.path}: {_damage(reading)}")
            elif reading not in self.left_out:
                self.left_out.add(reading)
                many = len(self.left_out) > _WARNINGS_OF_POINTS
                self._warn(
                    "more points are left out" if many else _damage(reading, " and left out")
                )

    def damaged_points(self) -> list[int]:
        """The numbers of all damaged points, for which the whole file is read."""
        return [number for number in self._between(0, None) if isinstance(number, int)]

    def _between(self, start: int, end: int | None, *purposes: str) -> Iterator[Reading | int]:
        """Each reading, or if it is damaged its number."""
        self._require_order(start if end is None else 0)
        replaced = {event.details["point"] for event in self.events("replaced")}
        marks = ", ".join("?" * len(purposes))
        chosen = (
            f"AND (CAST(purpose AS TEXT) IN ({marks}) OR {_PURPOSE_IN_DOUBT})" if purposes else ""
        )
        count = _BATCH if end is None else end - start
        query = f"SELECT * FROM readings WHERE number >= ? {chosen} ORDER BY number LIMIT {count}"
        while (end is None or start < end) and (rows := self._rows(query, start, *purposes)):
            for row in rows:
                reading = self._decode(row)
                claimed = {reading.step.purpose} if reading else purposes_of_damaged(row)
                if row[0] < start or not claimed:
                    self._salvage(f"point {row[0]} cannot be placed")
                    break
                start = row[0] + 1
                if not purposes or claimed.intersection(purposes):
                    if reading and row[0] in replaced:
                        reading = replace(reading, replacement=True)
                    yield reading or row[0]

    def _require_order(self, start: int) -> None:
        """Rows can vanish, or change their numbers, without SQLite noticing."""
        if self._in_order or self._is_salvaged:
            return
        numbers = range(max(start, 0), self.points_done)
        query = "SELECT count(*), total(number) FROM readings WHERE number >= ? AND +number < ?"
        found = self._rows(query, numbers.start, numbers.stop)
        expected = len(numbers), len(numbers) * (numbers.start + numbers.stop - 1) / 2
        if found != [expected] and not self._is_salvaged:
            self._salvage("points are missing")
        self._in_order = not numbers.start

    def _decode(self, row: Any) -> Reading | None:
        return sound_reading(row, len(self.frequencies_hz))

    def events(self, kind: str | None = None) -> list[Event]:
        """The sound events in order, of one kind or of all."""
        query = "SELECT * FROM events WHERE kind = coalesce(?, kind) ORDER BY number"
        events = [sound_event(row) for row in self._rows(query, kind)]
        if None in events:
            self._warn("an event is damaged, and is left out")
        return [event for event in events if event is not None]

    def close(self) -> None:
        """Release the file. The last to leave folds a log in, so that the run is one file."""
        with self._scratch:
            if self._has_log and self._file == self.path:
                with suppress(sqlite3.Error, UnicodeError):
                    self._database.execute("PRAGMA busy_timeout = 0")
                    self._database.execute("PRAGMA journal_mode = DELETE").fetchall()
            self._database.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<Run {self.path}: {self.header.kind}, {self.header.points_planned} points planned>"
