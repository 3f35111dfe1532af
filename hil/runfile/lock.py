"""One writer for a run file."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from hil.errors import InputError, argument


@contextmanager
def sole_writer(path: Path) -> Iterator[None]:
    """Hold the right to write `path`, or refuse at once if another run holds it.

    The lock is SQLite's own on a side file: it works on Windows, and dies with its process.
    """
    target = path.resolve()
    side_file = target.with_name(target.name + ".lock")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        lock = sqlite3.connect(side_file, timeout=0, isolation_level=None)
    except (OSError, sqlite3.Error) as error:
        raise InputError(
            f"{path}: cannot be written: {error}; choose another {argument('out')}"
        ) from error
    with closing(lock):
        try:
            lock.execute("PRAGMA journal_mode = OFF")
            lock.execute("BEGIN EXCLUSIVE")
        except sqlite3.Error as error:
            raise InputError(f"{path}: another run is writing this file; wait for it") from error
        try:
            yield
        finally:
            lock.close()
            with suppress(OSError):
                side_file.unlink()
