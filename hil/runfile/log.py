"""SQLite's log beside a run, which holds the newest points until they are folded in."""

from itertools import count
from pathlib import Path

from hil.errors import warn

_LOG_HEADER_BYTES = 32


def beside(path: Path, suffix: str) -> Path:
    """`path` with `suffix` after its whole name, where SQLite looks: behind any link."""
    path = path.resolve() if path.is_symlink() else path
    return path.with_name(path.name + suffix)


def log_of(path: Path) -> Path:
    """Where the log of this run is, if it has one."""
    return beside(path, "-wal")


def expects_log(start: bytes) -> bool:
    """Whether a file that begins so is being written, or its writer never closed it."""
    return start[18:20] == b"\2\2"


def free_name(path: Path, word: str) -> Path:
    """``run.hil.word``, with a number if that, or its log's name, is taken."""
    names = (beside(path, f".{word}{number if number > 1 else ''}") for number in count(1))
    return next(name for name in names if not name.exists() and not log_of(name).exists())


def clear_stray_log(path: Path) -> None:
    """Before a new run takes `path`, which would swallow the log of an earlier run of that name."""
    log = log_of(path)
    if log.exists() and log.stat().st_size > _LOG_HEADER_BYTES:
        kept = log.rename(log_of(free_name(path, "earlier")))
        warn(
            f"{log} held the newest points of an earlier run of this name, and is kept as "
            f"{kept.name}; if you still have that run, put it beside the run's file, under that "
            "file's name followed by -wal"
        )
    for leftover in (log, beside(path, "-shm")):
        leftover.unlink(missing_ok=True)
