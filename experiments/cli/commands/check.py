"""``hil check``."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

from experiments.cli.bench_flags import WireLogOption, interruptible
from experiments.cli.shell import Output, add_command
from hil.errors import InstrumentError


def check(
    bench: Annotated[Path, typer.Argument(help="The bench file.")],
    campaign: Annotated[
        Path | None,
        typer.Option(help="Also preset the analyser, and take one trace of this campaign's sweep."),
    ] = None,
    wire_log: WireLogOption = None,
) -> Iterator[Output]:
    """Connect to each instrument, identify it and try it, without moving anything."""
    from experiments.bench.check import check_bench

    with interruptible():
        result = check_bench(bench, campaign=campaign, wire_log=wire_log)
    yield Output(result.to_dict(), repr(result))
    if result.failed:
        raise InstrumentError(
            "; ".join(_named(it.name, it.detail) for it in result.instruments if not it.ok)
        )


def _named(name: str, problem: str) -> str:
    return problem if problem.startswith(name) else f"{name}: {problem}"


def register(app: typer.Typer) -> None:
    add_command(app, "check", check, "Set up the bench")
