"""``hil export``."""

from pathlib import Path
from typing import Annotated

import typer

from experiments.cli.output_flags import OverwriteOption
from experiments.cli.shell import Output, add_command
from experiments.cli.source_flags import SourceArgument, SourceFlags


def export(
    sources: SourceArgument,
    flags: SourceFlags,
    out: Annotated[
        Path, typer.Option(help="A .csv, .ffd, .ffs, .sph, .mat, .npz, .sNp or .ts file.")
    ],
    frequency: Annotated[
        str | None, typer.Option(help="Only this frequency; labels a file that states none.")
    ] = None,
    positions: Annotated[
        bool, typer.Option("--positions", help="Write the elements CSV, not the patterns.")
    ] = False,
    overwrite: OverwriteOption = False,
) -> Output:
    """Convert a run or data file into the format that another tool takes."""
    with flags.open(sources) as source:
        files = source.export(out, frequency, positions=positions, overwrite=overwrite)
    return Output({"files": files}, "\n".join(f"Wrote {path}" for path in files))


def register(app: typer.Typer) -> None:
    add_command(app, "export", export, "Hand over")
