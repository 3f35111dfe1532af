"""Limits on size, checked before anything is allocated."""

import math
from pathlib import Path

from hil.errors import InputError

MAX_FILE_BYTES = 4 * 10**9
# Its XML is parsed at a few MB a second, and its texts are held whole.
MAX_WORKBOOK_BYTES = 200 * 10**6
MAX_VALUES = 250 * 10**6
MAX_PORTS = 4096
MAX_COLUMNS = 20_000


def check_bytes(origin: str | Path, size: int, limit: int = MAX_FILE_BYTES) -> None:
    """Refuse a file, or what it unpacks to, beyond the limit."""
    if size > limit:
        raise InputError(
            f"{origin}: {size / 1e6:,.0f} MB is beyond the limit of {limit / 1e6:,.0f} MB; "
            "split the file"
        )


def check_values(origin: str | Path, *lengths: int) -> None:
    """Refuse an array with these axis lengths if it is beyond the limit."""
    if (count := math.prod(int(length) for length in lengths)) > MAX_VALUES:
        raise InputError(
            f"{origin}: {count:,} values are beyond the limit of {MAX_VALUES:,}; "
            "check the counts, or split the data"
        )
