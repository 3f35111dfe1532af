"""Where released programs find `watch_run`."""

from experiments.console import watch_run

__all__ = ["watch_run"]
