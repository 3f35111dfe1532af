"""Keep a run going when nobody reads its progress any more."""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, suppress
from typing import Any, TextIO, cast


class ForgivingStream:
    """A stream that drops what it cannot write, as to a closed pipe or a terminal that is gone."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self.is_lost = False

    def write(self, text: str) -> int:
        try:
            self._stream.write(text)
            self._stream.flush()
        except OSError:
            self.is_lost = True
            # Python would otherwise fail on the unwritten text when it exits.
            with suppress(OSError), open(os.devnull, "wb") as nowhere:  # noqa: PTH123
                os.dup2(nowhere.fileno(), self._stream.fileno())
        return len(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


@contextmanager
def outliving_the_terminal() -> Iterator[ForgivingStream]:
    """Within this block a hang-up is ignored, and standard error forgives."""
    with ExitStack() as stack:
        if hasattr(signal, "SIGHUP") and threading.current_thread() is threading.main_thread():
            stack.callback(
                signal.signal, signal.SIGHUP, signal.signal(signal.SIGHUP, signal.SIG_IGN)
            )
        stream = ForgivingStream(sys.stderr)
        stack.enter_context(redirect_stderr(cast(TextIO, stream)))
        yield stream
