"""``hil console``."""

import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from experiments.cli.bench_flags import SeedOption, WireLogOption, interruptible
from experiments.cli.lost_terminal import outliving_the_terminal
from experiments.cli.shell import Output, add_command


def console(
    bench: Annotated[Path, typer.Argument(help="The bench file.")],
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes a free port.")] = 0,
    seed: SeedOption = None,
    wire_log: WireLogOption = None,
) -> Iterator[Output]:
    """Work the bench from a page in the browser, on 127.0.0.1, until Ctrl-C."""
    from experiments.console import serve_console

    with (
        suppress(KeyboardInterrupt),
        outliving_the_terminal(),
        interruptible(),
        serve_console(bench, port, seed=seed, wire_log=wire_log) as url,
    ):
        yield Output({"url": url}, f"Open {url}\nCtrl-C stops any run, and ends the console.")
        while True:
            time.sleep(1)


def register(app: typer.Typer) -> None:
    add_command(app, "console", console, "Measure")
