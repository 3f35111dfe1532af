"""Find the rows of a SQLite file that SQLite refuses, by reading its pages one by one.

The layout is that of https://www.sqlite.org/fileformat.html. No page above the leaves is needed,
so a row is found as long as its own bytes are there.
"""

import struct
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, BinaryIO

from hil.runfile.log import log_of
from hil.runfile.schema import PAGE_BYTES

_TABLE_LEAF = 13
_LOG_HEADER, _FRAME_HEADER = 32, 24
_INTEGER_BYTES = {1: 1, 2: 2, 3: 3, 4: 4, 5: 6, 6: 8}
_CONSTANTS = {0: None, 8: 0, 9: 1}
_MOST_LOCAL, _LEAST_LOCAL = PAGE_BYTES - 35, (PAGE_BYTES - 12) * 32 // 255 - 23

# Where each page is, by its number from 1.
_Places = dict[int, tuple[BinaryIO, int]]


def surviving_rows(path: Path) -> Iterator[tuple[int, list[Any]]]:
    """The id and the values of every row that can still be parsed, of any table. Text is bytes."""
    with ExitStack() as stack:
        file = stack.enter_context(path.open("rb"))
        starts = range(0, path.stat().st_size, PAGE_BYTES)
        places: _Places = {number: (file, at) for number, at in enumerate(starts, 1)}
        with suppress(FileNotFoundError):
            places |= _logged(stack.enter_context(log_of(path).open("rb")))
        for number in sorted(places):
            page = _page(places, number)
            if (page[0] ^ _TABLE_LEAF).bit_count() > 1:  # this byte too may be the damage
                continue
            # The count of cells may be the damage, so go on while pointers come before content.
            content = PAGE_BYTES
            for at in range(8, PAGE_BYTES, 2):
                cell = int.from_bytes(page[at : at + 2])
                if at >= content or (at >= 8 + 2 * int.from_bytes(page[3:5]) and not cell):
                    break
                with suppress(IndexError, KeyError, ValueError, struct.error):
                    yield _cell(page, cell, places)
                    content = min(content, cell)


def _logged(log: BinaryIO) -> _Places:
    """The newest committed version of each page in the log."""
    salt = log.read(_LOG_HEADER)[16:24]
    committed: _Places = {}
    pending: _Places = {}
    while len(frame := log.read(_FRAME_HEADER + PAGE_BYTES)) > PAGE_BYTES and frame[8:16] == salt:
        pending[int.from_bytes(frame[:4])] = (log, log.tell() - len(frame) + _FRAME_HEADER)
        if any(frame[4:8]):
            committed, pending = committed | pending, {}
    return committed


def _page(places: _Places, number: int) -> bytes:
    file, start = places[number]
    file.seek(start)
    return file.read(PAGE_BYTES)


def _cell(page: bytes, at: int, places: _Places) -> tuple[int, list[Any]]:
    size, at = _varint(page, at)
    row_id, at = _varint(page, at)
    if size > len(places) * PAGE_BYTES:
        raise ValueError("longer than the file")
    local = size
    if size > _MOST_LOCAL:
        local = _LEAST_LOCAL + (size - _LEAST_LOCAL) % (PAGE_BYTES - 4)
        local = local if local <= _MOST_LOCAL else _LEAST_LOCAL
    parts, following = [page[at : at + local]], page[at + local : at + local + 4]
    for _ in range(local, size, PAGE_BYTES - 4):
        overflow = _page(places, int.from_bytes(following))
        following = overflow[:4]
        parts.append(overflow[4:])
    payload = b"".join(parts)
    if len(payload) < size:
        raise ValueError("cut short")
    return row_id, _record(payload[:size])


def _record(payload: bytes) -> list[Any]:
    end, at = _varint(payload, 0)
    values: list[Any] = []
    start = end
    while at < end:
        kind, at = _varint(payload, at)
        if kind in _CONSTANTS:
            values.append(_CONSTANTS[kind])
            continue
        size = (kind - 12) // 2 if kind >= 12 else 8 if kind == 7 else _INTEGER_BYTES[kind]
        data, start = payload[start : start + size], start + size
        if kind == 7:
            values.append(struct.unpack(">d", data)[0])
        else:
            values.append(data if kind >= 12 else int.from_bytes(data, signed=True))
    if start != len(payload):
        raise ValueError("not a record")
    return values


def _varint(data: bytes, at: int) -> tuple[int, int]:
    value = 0
    for end in range(at, at + 8):
        value = value << 7 | data[end] & 0x7F
        if data[end] < 0x80:
            return value, end + 1
    raise ValueError("larger than any number in a run")
