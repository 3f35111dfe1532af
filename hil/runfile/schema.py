"""The layout of a run file."""

import math

FORMAT_VERSION = 1
APPLICATION_ID = int.from_bytes(b"AHIL", "big")
# Analysers hold their traces as 32-bit floats, so more would store only rounding.
TRACE_TYPE = "<c8"
PAGE_BYTES = 4096

SCHEMA = f"""
PRAGMA page_size = {PAGE_BYTES};
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {FORMAT_VERSION};
BEGIN;
CREATE TABLE header (key TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE header_copy (checksum INTEGER NOT NULL, zipped BLOB NOT NULL);
CREATE TABLE readings (
    number INTEGER PRIMARY KEY,
    purpose TEXT NOT NULL,
    step TEXT NOT NULL,
    axes_read_back TEXT NOT NULL,
    chamber_seconds REAL NOT NULL,
    unix_time REAL NOT NULL,
    checksum INTEGER NOT NULL,
    trace BLOB NOT NULL,
    seal INTEGER NOT NULL
);
CREATE TABLE events (
    number INTEGER PRIMARY KEY,
    kind TEXT NOT NULL,
    message TEXT NOT NULL,
    details TEXT NOT NULL,
    points_done INTEGER NOT NULL,
    chamber_seconds REAL NOT NULL,
    unix_time REAL NOT NULL,
    seal INTEGER NOT NULL
);
COMMIT;
"""


def estimate_bytes(points: int, frequencies: int) -> int:
    """About how large a run of this many points becomes."""
    row = 8 * frequencies + 300
    pages = 1 / (PAGE_BYTES // row) if row < PAGE_BYTES else row / PAGE_BYTES + 0.1
    return PAGE_BYTES * (9 + math.ceil(points * pages))
