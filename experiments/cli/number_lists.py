"""Flags that take a fixed count of numbers."""

import math
from typing import overload

from hil.errors import InputError


@overload
def parse_numbers(flag: str, text: str, example: str) -> tuple[float, ...]: ...
@overload
def parse_numbers(flag: str, text: str | None, example: str) -> tuple[float, ...] | None: ...
def parse_numbers(flag: str, text: str | None, example: str) -> tuple[float, ...] | None:
    """As many numbers, parted by commas, as `example` has; None for a flag that is not given."""
    if text is None:
        return None
    try:
        numbers = tuple(map(float, text.replace("−", "-").split(",")))
    except ValueError:
        numbers = ()
    if len(numbers) != example.count(",") + 1 or not all(map(math.isfinite, numbers)):
        raise InputError(f"{flag} {text!r}: write it like {example}")
    return numbers
