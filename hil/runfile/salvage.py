"""Make a sound run file out of all that a damaged or truncated one still holds."""

import sqlite3
from collections import defaultdict
from collections.abc import Mapping
from contextlib import closing
from itertools import pairwise
from pathlib import Path
from typing import Any

from hil.errors import InputError
from hil.runfile.pages import surviving_rows
from hil.runfile.records import Event, Header
from hil.runfile.rows import (
    event_row,
    insert,
    lost_row,
    reading_row,
    sound_event,
    sound_header,
    sound_reading,
    write_header,
)
from hil.runfile.schema import SCHEMA

_UNSEALED_COLUMNS = 8


def checked_header(values: Mapping[str, Any] | None) -> Header | None:
    """The `Header` of these values, or None. A later release may have added keys."""
    known = Header.__dataclass_fields__
    if values is None or not known.keys() <= values.keys():
        return None
    return Header(**{key: values[key] for key in known})


def salvage(path: Path, target: Path) -> str:
    """Write the new file `target`, and say what it holds.

    A lost point keeps its place, as an empty row. If the last points are lost, so are the events
    after them, and the run is unfinished again.
    """
    values, header = _header(path)
    with closing(sqlite3.connect(target)) as database:
        database.executescript(SCHEMA)
        with database:
            write_header(database, values)
            purposes, events = _copy_points(path, header, database)
            end = max(purposes, default=-1) + 1
            database.execute("DELETE FROM readings WHERE number >= ?", [end])
            for before, after in pairwise([-1, *sorted(purposes)]):
                for number in range(before + 1, after):
                    row = lost_row(number, purposes.get(before, ""), purposes[after])
                    insert(database, "readings", row, replace=True)
            for event in events:
                if event.points_done <= end:
                    insert(database, "events", event_row(event))
    stored = max((event.points_done for event in events), default=0)
    of = f" of {stored} or more" if stored > len(purposes) else ""
    return f"{path} is damaged or cut short; {len(purposes)}{of} points could be saved"


def _copy_points(
    path: Path, header: Header, database: sqlite3.Connection
) -> tuple[dict[int, str], list[Event]]:
    """The purposes of the sound points by number, and the sound events in order."""
    events: dict[tuple[int, float], Event] = {}
    found = defaultdict[int, set[tuple[float, str]]](set)
    for number, values in surviving_rows(path):
        row = [number, *values[1:]]
        if event := sound_event(row):
            events[number, event.unix_time] = event
        reading = sound_reading(row, len(header.frequencies_hz))
        # Without a seal, the number itself may be the damage.
        if reading and (len(row) > _UNSEALED_COLUMNS or number < header.points_planned):
            found[number].add((reading.unix_time, reading.step.purpose))
            insert(database, "readings", reading_row(reading), replace=True)
    purposes = {number: min(claims)[1] for number, claims in found.items() if len(claims) == 1}
    return purposes, [events[key] for key in sorted(events)]


def _header(path: Path) -> tuple[dict[str, Any], Header]:
    pairs = [values for _, values in surviving_rows(path) if len(values) == 2]
    copies = [pair for pair in pairs if isinstance(pair[0], int)]
    values, _ = sound_header(pairs, copies)
    if values is None or (header := checked_header(values)) is None:
        raise InputError(f"{path}: the run file's header is damaged, so its points mean nothing")
    return values, header
