"""What can go wrong, sorted by what the user has to do about it."""

import math
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Literal, TypeVar

ValueT = TypeVar("ValueT")


class HilError(Exception):
    """A failure whose message names the cause and, where there is one, the cure."""

    exit_code = 1


class InputError(HilError, ValueError):
    """A file, a setting or an argument cannot be used."""

    exit_code = 2


class InstrumentError(HilError):
    """An instrument, its link or the disk under a run failed."""

    exit_code = 3


class HilWarning(UserWarning):
    """The result stands, but should be read with this in mind."""


def _as_keyword(name: str, value: object) -> str:
    return name if value is None else f"{name}={value!r}"


# Each thread has its own of both, which `warnings.catch_warnings` does not give.
_listener: ContextVar[Callable[[str], None] | None] = ContextVar("listener", default=None)
_spelling: ContextVar[Callable[[str, object], str]] = ContextVar("spelling", default=_as_keyword)
_filters_lock = threading.RLock()


@contextmanager
def _holding(variable: ContextVar[ValueT], value: ValueT) -> Iterator[None]:
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


def warn(message: str) -> None:
    """Issue a `HilWarning`, unless this thread is within `gathered_warnings`."""
    if listener := _listener.get():
        listener(message)
    else:
        with _filters_lock:
            warnings.warn(message, HilWarning, stacklevel=3)


@contextmanager
def gathered_warnings(on_new: Callable[[str], None] | None = None) -> Iterator[list[str]]:
    """Collect this thread's distinct warnings in a list, instead of issuing them."""
    messages: list[str] = []

    def listen(message: str) -> None:
        if message not in messages:
            messages.append(message)
            if on_new:
                on_new(message)

    with _holding(_listener, listen):
        yield messages


@contextmanager
def library_warnings(action: Literal["ignore", "error"]) -> Iterator[None]:
    """Ignore or raise what another library warns of. Threads share the filters, so take turns."""
    with _filters_lock, warnings.catch_warnings(action=action):
        yield


def argument(name: str, value: object = None) -> str:
    """How a message names a Python argument: ``radius_m=0.2``, or under a command its flag."""
    return _spelling.get()(name, value)


@contextmanager
def arguments_spelled(spell: Callable[[str, object], str]) -> Iterator[None]:
    """Have `argument` ask `spell`, as the command line does."""
    with _holding(_spelling, spell):
        yield


def require_positive(**values: float | None) -> None:
    """Refuse any of these arguments that is given, and is not positive and finite."""
    for name, value in values.items():
        if value is not None and not 0 < value < math.inf:
            raise InputError(f"{argument(name)} must be positive and finite, not {value:g}")
