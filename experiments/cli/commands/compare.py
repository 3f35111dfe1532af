"""``hil compare``."""

from pathlib import Path
from typing import Annotated

import typer

from experiments.cli.output_flags import ReportFlags
from experiments.cli.shell import Output, add_command
from experiments.cli.source_flags import SourceFlags
from hil.errors import InputError


def compare(
    a: Annotated[Path, typer.Argument(metavar="A", help="A run, a pattern file or a folder.")],
    b: Annotated[Path, typer.Argument(metavar="B", help="The same antenna from another source.")],
    flags: SourceFlags,
    page: ReportFlags,
    frequency: Annotated[
        str | None, typer.Option(help="As in 2.4GHz; by default all that the two share.")
    ] = None,
    ports: Annotated[
        str | None, typer.Option(metavar="N,N,…", help="B's port for each of A's, as in 2,1,3,4.")
    ] = None,
    fit_rotation: Annotated[
        bool, typer.Option("--fit-rotation", help="Find how the antenna stood turned in B.")
    ] = False,
    fit_shift: Annotated[
        bool, typer.Option("--fit-shift", help="Find how far it stood moved in B.")
    ] = False,
) -> Output:
    """Set two sources of one antenna side by side, such as a simulation and a measurement."""
    from experiments.comparing import compare_sources

    try:
        order = None if ports is None else [int(part) for part in ports.split(",")]
    except ValueError:
        raise InputError(f"--ports takes numbers, as in 2,1,3,4, not {ports!r}") from None
    found = compare_sources(
        a,
        b,
        flags.options(),
        flags.calibration(),
        frequency_hz=frequency,
        ports=order,
        fit_rotation=fit_rotation,
        fit_shift=fit_shift,
        report=page.report,
        overwrite=page.overwrite,
    )
    return Output(found.to_dict(), repr(found) + f"\n\nReport: {page.report}" * bool(page.report))


def register(app: typer.Typer) -> None:
    add_command(app, "compare", compare, "Hand over")
