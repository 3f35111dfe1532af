"""``hil sim``."""

import json
import logging
import signal
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from experiments.cli.bench_flags import SeedOption, interruptible
from experiments.cli.output_flags import OverwriteOption
from experiments.cli.shell import Output, add_command
from hil.errors import InputError


def sim(
    bench: Annotated[Path, typer.Argument(help="A bench file with a simulation table.")],
    seed: SeedOption = None,
    probe_pattern: Annotated[
        Path | None, typer.Option(help="Write the simulated probe's far field; serve nothing.")
    ] = None,
    campaign: Annotated[
        Path | None, typer.Option(help="The campaign whose sweep --probe-pattern covers.")
    ] = None,
    overwrite: OverwriteOption = False,
) -> Output | None:
    """Serve the simulated instruments in real time to any client, until stopped."""
    if probe_pattern is None and campaign is None:
        _serve(bench, seed)
        return None
    if probe_pattern is None or campaign is None:
        raise InputError("--probe-pattern and --campaign go together; give both, or neither")
    from experiments.bench.simulated import write_simulated_probe

    paths = write_simulated_probe(bench, campaign, probe_pattern, seed=seed, overwrite=overwrite)
    files = [str(path) for path in paths]
    return Output({"files": files}, f"Wrote {', '.join(files)}")


def _serve(bench: Path, seed: int | None) -> None:
    from experiments.bench.serve import serve_bench
    from experiments.bench.typed_connections import SHORT_FORMS
    from sim_backends.server import logger

    logger.addHandler(logging.StreamHandler())
    logger.setLevel(logging.INFO)
    with interruptible(), suppress(KeyboardInterrupt), serve_bench(bench, seed=seed) as served:
        # Not an Output: nothing but roles may stand in this line, with or without --json.
        print(json.dumps(served.addresses), flush=True)
        _say("Serving simulated instruments. Stop with Ctrl-C.")
        _say(f"To make a connection, paste the run's prompt here, or type one like: {SHORT_FORMS}")
        for line in _typed_lines():
            try:
                served.connect(line)
                _say("Done.")
            except InputError as error:
                _say(str(error))
        while True:
            time.sleep(0.5)


def _say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def _typed_lines() -> Iterator[str]:
    """The lines of standard input, for as long as there is one."""
    # A shell's background job would otherwise be suspended for reading the terminal.
    if background_read := getattr(signal, "SIGTTIN", None):
        signal.signal(background_read, signal.SIG_IGN)
    with suppress(OSError, ValueError):
        yield from filter(str.strip, sys.stdin or ())


def register(app: typer.Typer) -> None:
    add_command(app, "sim", sim, "Set up the bench")
