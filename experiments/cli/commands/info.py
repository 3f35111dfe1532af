"""``hil info``."""

from typing import Annotated

import typer

from experiments.cli.shell import Output, add_command
from experiments.cli.source_flags import SourceArgument, SourceFlags


def info(
    sources: SourceArgument,
    flags: SourceFlags,
    frequency: Annotated[
        str | None, typer.Option(help="Only this frequency; labels a file that states none.")
    ] = None,
) -> Output:
    """Say what a run or data file holds: directivity, gain, beamwidths and more."""
    with flags.open(sources) as source:
        result = source.describe(frequency)
    return Output(result.facts, result.text)


def register(app: typer.Typer) -> None:
    add_command(app, "info", info, "Analyse")
