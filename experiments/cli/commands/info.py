"""``hil info``."""

from pathlib import Path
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
    save_mapping: Annotated[
        Path | None,
        typer.Option(metavar="TOML", help="Keep the flags that read this file, for --mapping."),
    ] = None,
) -> Output:
    """Say what a run or data file holds: directivity, gain, beamwidths and more."""
    with flags.open(sources) as source:
        result = source.describe(frequency)
    if save_mapping:
        from hil import formats

        formats.save_mapping(flags.options(), save_mapping)
    return Output(result.facts, result.text + f"\nWrote {save_mapping}" * bool(save_mapping))


def register(app: typer.Typer) -> None:
    add_command(app, "info", info, "Analyse")
