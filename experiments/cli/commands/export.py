"""``hil export``."""

from pathlib import Path
from typing import Annotated

import typer

from experiments.cli.output_flags import OverwriteOption
from experiments.cli.shell import Output, add_command
from experiments.cli.source_flags import SourceArgument, SourceFlags
from hil.errors import InputError


def export(
    sources: SourceArgument,
    flags: SourceFlags,
    out: Annotated[
        Path, typer.Option(help="A .csv, .xlsx, .ffd, .ffs, .sph, .mat, .npz, .sNp or .ts file.")
    ],
    frequency: Annotated[
        str | None, typer.Option(help="Only this frequency; labels a file that states none.")
    ] = None,
    positions: Annotated[
        bool, typer.Option("--positions", help="Write the elements CSV, not the patterns.")
    ] = False,
    table: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="In dBi and degrees: levels (every sample) or figures (against frequency).",
        ),
    ] = None,
    polarization: Annotated[
        str | None,
        typer.Option(metavar="NAME,…", help="Those of a table of levels; by default theta,phi."),
    ] = None,
    overwrite: OverwriteOption = False,
) -> Output:
    """Convert a run or data file into the format that another tool takes."""
    if table is None and polarization is None:
        with flags.open(sources) as source:
            files = source.export(out, frequency, positions=positions, overwrite=overwrite)
    elif positions:
        raise InputError("--positions writes the elements CSV; drop --table and --polarization")
    else:
        from experiments.tables import export_table

        files = export_table(
            sources,
            out,
            "levels" if table is None else table,
            flags.options(),
            flags.calibration(),
            frequency_hz=frequency,
            polarizations=[name.strip() for name in (polarization or "").split(",") if name],
            overwrite=overwrite,
        )
    return Output({"files": files}, "\n".join(f"Wrote {path}" for path in files))


def register(app: typer.Typer) -> None:
    add_command(app, "export", export, "Hand over")
