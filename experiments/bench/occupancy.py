"""One user to an instrument, among the programs on this computer."""

import getpass
import hashlib
import os
import re
import socket
import sqlite3
import sys
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from datetime import datetime
from pathlib import Path

from drivers.address import visa_resource
from experiments.bench.file import BenchFile
from hil.errors import InputError, warn

_SCPI_PORT = 5025


class BenchInUseError(InputError):
    """Another run or script holds one of the bench's instruments."""


def lock_folder() -> Path:
    """The same for every user, whatever their own temporary folder is."""
    shared = os.environ.get("PROGRAMDATA", "C:/ProgramData") if os.name == "nt" else "/tmp"
    return Path(shared, "antenna-hil-locks")


@contextmanager
def sole_user(bench: BenchFile) -> Iterator[None]:
    """Hold every instrument of `bench`, or refuse at once and name who holds one."""
    parts = {
        instrument_key(part.settings.address): f"{name} ({part.settings.address})"
        for name, part in bench.parts.items()
        if part.settings.address
    }
    with ExitStack() as stack:
        # In one order, so that of two who start together one gets through.
        for key, what in sorted(parts.items()):
            try:
                stack.enter_context(_held(key, what, bench.path))
            except (OSError, sqlite3.Error) as error:
                warn(
                    f"{what} cannot be locked in {lock_folder()}: {error}; "
                    "see to it that nobody else uses it"
                )
        yield


def instrument_key(address: str) -> str:
    """One name for the ways of writing an address.

    An analyser's SCPI socket, VXI-11 and HiSLIP are one instrument. Other ports on a host are not.
    """
    with suppress(InputError):
        address = visa_resource(address, _SCPI_PORT)
    if serial := re.fullmatch(r"(?i)ASRL(?:COM)?(.+?)(::INSTR)?", address):
        return f"serial {os.path.realpath(serial[1]) if '/' in serial[1] else serial[1]}"
    kind, *parts = re.split(r"::(?![^\[]*\])", address.lower())
    parts = [part for part in parts if part not in ("instr", "socket")]
    if kind.startswith("tcpip") and parts:
        host, device = parts[0], "".join(parts[1:])
        with suppress(OSError, UnicodeError):
            host = socket.gethostbyname(host)
        is_main = re.fullmatch(rf"|inst0|hislip0|{_SCPI_PORT}", device)
        return f"network {host} {'' if is_main else device}"
    if kind.startswith("usb"):
        parts = [str(int(p, 16)) if re.fullmatch(r"0x[\da-f]+", p) else p for p in parts[:3]]
    return " ".join([kind.removesuffix("0"), *parts])


@contextmanager
def _held(key: str, what: str, bench: Path) -> Iterator[None]:
    """SQLite's own lock: it works on Windows and between threads, and dies with its process."""
    file = _lock_file(key)
    uri = f"{file.as_uri()}?mode=rw"
    with closing(
        sqlite3.connect(uri, uri=True, timeout=0.2, isolation_level=None, check_same_thread=False)
    ) as lock:
        try:
            lock.execute("PRAGMA journal_mode = MEMORY")
            lock.execute("PRAGMA synchronous = OFF")
            lock.execute("BEGIN IMMEDIATE")
            lock.execute("CREATE TABLE IF NOT EXISTS holder (who TEXT)")
            lock.execute("DELETE FROM holder")
            lock.execute("INSERT INTO holder VALUES (?)", [_who(bench)])
            lock.execute("COMMIT")
            lock.execute("BEGIN IMMEDIATE")  # others can still read who it is
        except sqlite3.Error as error:
            if not error.sqlite_errorname.startswith("SQLITE_BUSY"):
                raise
            holder = "another program"
            with suppress(sqlite3.Error, ValueError):
                ((holder,),) = lock.execute("SELECT who FROM holder").fetchall()
            raise BenchInUseError(
                f"{what} is in use by {_one_line(holder)}; wait for that to end, or end it"
            ) from None
        yield


def _lock_file(key: str) -> Path:
    folder = lock_folder()
    with suppress(FileExistsError):
        folder.mkdir()
        folder.chmod(0o1777)
    file = folder / f"{hashlib.sha256(key.encode()).hexdigest()[:24]}.lock"
    with suppress(FileExistsError):
        file.touch(exist_ok=False)
        file.chmod(0o666)
    if file.is_symlink():
        raise OSError(f"{file.name} is a link")
    return file


def _who(bench: Path) -> str:
    user = "an unknown user"
    with suppress(OSError, KeyError, ImportError):
        user = getpass.getuser()
    program, *words = sys.argv or [""]
    name = "hil" if Path(program).parent.name == "cli" else Path(program).name
    # Further arguments of somebody's own script may be private.
    command = " ".join([name or "python", *words[: 2 * (Path(name).stem == "hil")]])
    since = f"{datetime.now():%Y-%m-%d %H:%M}"
    return _one_line(f"{user}'s process {os.getpid()} ({command}) with {bench} since {since}")


def _one_line(text: object) -> str:
    return "".join(letter if letter.isprintable() else "?" for letter in str(text))[:400]
