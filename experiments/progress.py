"""Progress and time left, on standard error."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta

from rich import progress
from rich.console import Console

from hil.progress import watched

_LOG_EVERY_S = 10.0
_QUIET_S = 1.0
_SPEED_WINDOW_S = 600.0


class ProgressBar:
    """A bar on a terminal; in a log, a line now and then. It appears at the first `update`."""

    def __init__(self, label: str) -> None:
        self._label = label
        self._console = Console(stderr=True)
        self._bar = progress.Progress(
            progress.TextColumn(label, markup=False),
            progress.BarColumn(),
            progress.MofNCompleteColumn(),
            progress.TimeRemainingColumn(),
            console=self._console,
            transient=True,
            speed_estimate_period=_SPEED_WINDOW_S,
        )
        self._task = self._bar.add_task(label)
        self._logged_s = time.monotonic()

    def update(self, done: int, total: int) -> None:
        """Show that `done` of `total` items are done."""
        self._bar.update(self._task, completed=done, total=total)
        if self._console.is_terminal:
            self._bar.start()
        elif time.monotonic() - self._logged_s > _LOG_EVERY_S:
            self._logged_s = time.monotonic()
            left = timedelta(seconds=round(self._bar.tasks[0].time_remaining or 0))
            print(f"{self._label}: {done} of {total}, {left} left", file=sys.stderr, flush=True)

    def hide(self) -> None:
        """Clear the bar until the next `update`."""
        if self._bar.live.is_started:
            self._bar.stop()


@contextmanager
def progress_bar(label: str, total: int) -> Iterator[Callable[[int], None]]:
    """Yields a function that takes the number of items done."""
    bar = ProgressBar(label)
    try:
        yield lambda done: bar.update(done, total)
    finally:
        bar.hide()


@contextmanager
def stages_shown() -> Iterator[None]:
    """Show the stages that the library's long calculations report, once they have run a while."""
    bars: dict[str, ProgressBar] = {}
    started_s = time.monotonic()

    def show(stage: str, done: int, most: int) -> None:
        if time.monotonic() - started_s < _QUIET_S:
            return
        if stage not in bars:
            while bars:
                bars.popitem()[1].hide()
            bars[stage] = ProgressBar(stage)
        bars[stage].update(done, most)

    try:
        with watched(show):
            yield
    finally:
        for bar in bars.values():
            bar.hide()
