"""A refusal that an option would lift."""

from typing import Any

from hil.errors import InputError


class UnclearError(InputError):
    """A file is sound, but leaves something open.

    `cure` holds the fields of `ReadOptions` that would settle it in the likeliest way.
    """

    def __init__(self, message: str, **cure: Any) -> None:
        super().__init__(message)
        self.cure = cure
