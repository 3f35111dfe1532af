"""A log of all traffic with the instruments, to attach to a bug report."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path

from hil.errors import InputError
from hil.version import __version__

WireLog = Callable[[str, str, bytes], None]
_TITLE = "# antenna-hil wire log"


@contextmanager
def open_wire_log(path: Path) -> Iterator[WireLog]:
    """Yields a function that logs one message: sent ``>``, received ``<``, fault ``!``."""
    with path.open("a+", encoding="utf-8", errors="replace", buffering=1) as file:
        file.seek(0)
        if file.read(len(_TITLE)) not in ("", _TITLE):
            raise InputError(f"{path} exists and is not a wire log; choose another name")
        file.write(f"{_TITLE}, version {__version__}\n")

        def log(name: str, direction: str, data: bytes) -> None:
            with suppress(OSError):  # a full disk must not keep the stop command from the axes
                file.write(f"{datetime.now().isoformat()} {name} {direction} {repr(data)[1:]}\n")

        yield log
