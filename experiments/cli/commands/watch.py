"""``hil watch``."""

import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from experiments.cli.bench_flags import interruptible
from experiments.cli.shell import Output, add_command


def watch(
    run: Annotated[Path, typer.Argument(help="The run file.")],
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes a free port.")] = 0,
) -> Iterator[Output]:
    """Follow a running campaign in the browser, on 127.0.0.1, until Ctrl-C."""
    from experiments.console import watch_run

    with suppress(KeyboardInterrupt), interruptible(), watch_run(run, port) as url:
        yield Output({"url": url}, f"Open {url} to follow {run}. Ctrl-C ends this, not the run.")
        while True:
            time.sleep(1)


def register(app: typer.Typer) -> None:
    add_command(app, "watch", watch, "Measure")
