"""How long calculations say how far they are, to whoever watches."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Watcher = Callable[[str, int, int], None]

_watcher: ContextVar[Watcher | None] = ContextVar("watcher", default=None)


@contextmanager
def watched(watcher: Watcher | None) -> Iterator[None]:
    """Within the block, `watcher` is told the stage's name, the steps done and the most it takes.

    Example: ``with watched(print): design_codebook(patterns, 90, range(0, 90, 5))``.
    """
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)


def report_progress(stage: str, done: int, most: int) -> None:
    """Say that `done` steps of a stage are done. A search may end before the `most`."""
    if watcher := _watcher.get():
        watcher(stage, done, most)
