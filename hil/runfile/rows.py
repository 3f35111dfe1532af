"""Rows as they are stored, and how a damaged one is told from a sound one.

Text comes as bytes here, since a flipped bit need not leave it valid UTF-8.
"""

import json
import sqlite3
import struct
import zlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from hil.runfile.records import Event, Reading, Step
from hil.runfile.schema import TRACE_TYPE

# All that a row of other types, or of other content, than the writer's can raise.
_NOT_A_ROW = (TypeError, ValueError, KeyError, AttributeError, struct.error)
_LOST = -1


def _checksum(step: bytes, trace: bytes) -> int:
    return zlib.crc32(trace, zlib.crc32(step))


def _seal(count: int, chamber_seconds: float, unix_time: float, *texts: bytes) -> int:
    """Covers what a row holds besides a step and a trace."""
    numbers = struct.pack("<qdd", count, chamber_seconds + 0.0, unix_time)  # SQLite drops a −0
    return zlib.crc32(b"\0".join(texts), zlib.crc32(numbers))


def reading_row(reading: Reading) -> tuple[Any, ...]:
    """A row of ``readings``."""
    number, purpose, step = reading.number, reading.step.purpose, reading.step.to_json()
    axes, trace = (
        json.dumps(dict(reading.axes_read_back)),
        reading.trace.astype(TRACE_TYPE).tobytes(),
    )
    times = float(reading.chamber_seconds), reading.unix_time
    seal = _seal(number, *times, purpose.encode(), axes.encode())
    return number, purpose, step, axes, *times, _checksum(step.encode(), trace), trace, seal


def event_row(event: Event) -> tuple[Any, ...]:
    """A row of ``events``."""
    # A file's name in a message need not be valid text.
    message = event.message.encode(errors="replace").decode()
    texts = event.kind, message, json.dumps(event.details)
    numbers = event.points_done, float(event.chamber_seconds), event.unix_time
    return None, *texts, *numbers, _seal(*numbers, *map(str.encode, texts))


def insert(
    database: sqlite3.Connection, table: str, row: Sequence[Any], replace: bool = False
) -> None:
    """Add one row."""
    verb = "REPLACE" if replace else "INSERT"
    database.execute(f"{verb} INTO {table} VALUES ({', '.join('?' * len(row))})", row)


def sound_reading(row: Sequence[Any], frequencies: int) -> Reading | None:
    """A row of ``readings``, or None if it is damaged. Older runs have no seal."""
    try:
        number, purpose, step, axes, seconds, unix_time, checksum, trace, *sealed = row
        if _checksum(step, trace) != checksum:
            return None
        if sealed and sealed != [_seal(number, seconds, unix_time, purpose, axes)]:
            return None
        values = np.frombuffer(trace, TRACE_TYPE).astype(complex).reshape(frequencies)
        told, position = Step.from_json(step.decode()), json.loads(axes.decode())
        return Reading(number, told, values, position, float(seconds), float(unix_time))
    except _NOT_A_ROW:
        return None


def lost_row(number: int, before: str, after: str) -> tuple[Any, ...]:
    """A row that keeps a lost point's place, between sound points of these purposes."""
    return number, before, f'{{"purpose":"{after}"', "", 0, 0, _LOST, b"", 0


def purposes_of_damaged(row: Sequence[Any]) -> set[str]:
    """What a damaged point may have been for; empty if its row no longer tells."""
    try:
        claimed = {row[1].decode(), row[2].split(b'"')[3].decode()}
        return claimed if len(claimed) == 1 or row[6:8] == (_LOST, b"") else set()
    except (IndexError, *_NOT_A_ROW):
        return set()


def sound_event(row: Sequence[Any]) -> Event | None:
    """A row of ``events``, or None if it is damaged."""
    try:
        _, kind, message, details, points, seconds, unix_time, *sealed = row
        if sealed and sealed != [_seal(points, seconds, unix_time, kind, message, details)]:
            return None
        times = float(seconds), float(unix_time)
        return Event(kind.decode(), message.decode(), json.loads(details), int(points), *times)
    except _NOT_A_ROW:
        return None


def write_header(database: sqlite3.Connection, values: Mapping[str, Any]) -> None:
    """Store the header, and its copy."""
    for key, value in values.items():
        insert(database, "header", (key, json.dumps(value)))
    text = json.dumps(values).encode()
    insert(database, "header_copy", (zlib.crc32(_canonical(json.loads(text))), zlib.compress(text)))


def sound_header(
    rows: Sequence[Sequence[Any]], copies: Sequence[Sequence[Any]]
) -> tuple[dict[str, Any] | None, list[str]]:
    """The header's values, or None if they are lost, and the keys that had to come from the copy.

    Older runs have no copy.
    """
    stored: dict[str, Any] = {}
    for row in rows:
        try:
            stored[row[0].decode()] = json.loads(row[1])
        except _NOT_A_ROW:
            continue
    if not copies or copies[0][0] == zlib.crc32(_canonical(stored)):
        return stored, []
    try:
        copy = json.loads(zlib.decompress(copies[0][1]))
    except (zlib.error, *_NOT_A_ROW):
        return None, []
    return copy, [key for key in copy if _canonical(copy[key]) != _canonical(stored.get(key))]


def _canonical(value: object) -> bytes:
    return json.dumps(value, sort_keys=True).encode()
