"""``hil report``."""

from pathlib import Path
from typing import Annotated

import typer

from experiments.cli.angle_flags import require_theta
from experiments.cli.output_flags import OverwriteOption
from experiments.cli.shell import Output, add_command
from experiments.cli.source_flags import SourceArgument, SourceFlags
from experiments.reports.cover import Cover
from hil.errors import InputError


def report(
    sources: SourceArgument,
    flags: SourceFlags,
    out: Annotated[Path, typer.Option(help="The HTML file to write.")],
    frequency: Annotated[
        str | None, typer.Option(help="For the tables, as in 2.4GHz; by default the middle one.")
    ] = None,
    theta: Annotated[
        float | None, typer.Option(help="Compare an array's beams at this angle from +z.")
    ] = None,
    phi: Annotated[
        float | None, typer.Option(help="And this angle from +x towards +y, in degrees.")
    ] = None,
    title: Annotated[str, typer.Option(help="The heading; by default the source's name.")] = "",
    antenna: Annotated[str, typer.Option(help="What was measured.")] = "",
    operator: Annotated[str, typer.Option(help="Who measured it.")] = "",
    notes: Annotated[str, typer.Option(help="A remark for the head of the page.")] = "",
    customer: Annotated[
        bool, typer.Option("--customer", help="Leave out addresses, settings files and faults.")
    ] = False,
    overwrite: OverwriteOption = False,
) -> Output:
    """Write one HTML page on a run or data file. It works offline."""
    if theta is None and phi is not None:
        raise InputError("--phi is half a direction; give --theta too")
    require_theta("--theta", theta or 0.0)
    direction = None if theta is None else (theta, phi or 0.0)
    cover = Cover(title, antenna, operator, notes, customer)
    with flags.open(sources) as source:
        source.report(out, frequency, direction_deg=direction, overwrite=overwrite, cover=cover)
    return Output({"report": out}, f"Wrote {out}")


def register(app: typer.Typer) -> None:
    add_command(app, "report", report, "Hand over")
