"""The bench's page on this computer, and its read-only view of one run."""

from experiments.console.bench_page import serve_console
from experiments.console.run_page import watch_run

__all__ = ["serve_console", "watch_run"]
