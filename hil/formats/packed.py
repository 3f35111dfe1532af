"""Data files, whether or not gzip has packed them."""

import gzip
import zlib
from contextlib import suppress
from io import BytesIO
from pathlib import Path
from typing import IO

from hil.errors import InputError
from hil.output import note_input
from hil.size_limits import check_bytes
from hil.text_files import read_bytes

_GZIP_START = b"\x1f\x8b\x08"
_CHUNK_BYTES = 1 << 22


def read_unpacked(path: Path, count: int = -1) -> bytes:
    """The file's content, or its first `count` bytes."""
    if read_bytes(path, len(_GZIP_START)) != _GZIP_START:
        return read_bytes(path, count)
    with suppress(OSError, EOFError, zlib.error), gzip.open(path) as file:
        if count < 0:
            note_input(path)
            # gzip states its size only modulo 4 GB, so count it before taking memory.
            while file.read(_CHUNK_BYTES):
                check_bytes(f"{path}, unpacked", file.tell())
            file.seek(0)
        return file.read(count)
    raise InputError(f"{path}: gzip cannot unpack it; the file is cut short or damaged")


def open_unpacked(path: Path) -> IO[bytes]:
    """The file's content as a stream that can seek."""
    if read_bytes(path, len(_GZIP_START)) == _GZIP_START:
        return BytesIO(read_unpacked(path))
    note_input(path)
    return path.open("rb")
