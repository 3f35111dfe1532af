"""``hil hologram``."""

from pathlib import Path
from typing import Annotated

import typer

from experiments.cli.angle_flags import parse_direction
from experiments.cli.output_flags import OverwriteOption
from experiments.cli.shell import Output, add_command, given_flags
from experiments.cli.source_flags import SourceFlags
from hil.errors import InputError


def hologram(
    design: Annotated[Path, typer.Argument(help="The design file (TOML).", show_default=False)],
    out: Annotated[Path, typer.Option(help="Folder for cells.csv, board/ and report.html.")],
    flags: SourceFlags,
    measured: Annotated[
        Path | None,
        typer.Option(metavar="SOURCE", help="The measured pattern of a board made from DESIGN."),
    ] = None,
    port: Annotated[
        int | None, typer.Option(min=1, help="The hologram's port, if SOURCE has several.")
    ] = None,
    feed_position: Annotated[
        tuple[float, float, float] | None,
        typer.Option(metavar="X Y Z", help="The feed from the centre of rotation, in metres."),
    ] = None,
    cancel: Annotated[
        bool, typer.Option("--cancel", help="Cancel the highest sidelobe, measured or predicted.")
    ] = False,
    cancel_at: Annotated[
        str | None,
        typer.Option(metavar="THETA,PHI", help="Cancel the sidelobe in this direction."),
    ] = None,
    beam_loss_db: Annotated[
        float, typer.Option(metavar="DB", help="What a cancellation may cost the beams.")
    ] = 0.2,
    overwrite: OverwriteOption = False,
) -> Output:
    """Design a holographic leaky-wave antenna, write its board, and compare a measurement."""
    from experiments.holograms import make_hologram
    from hil.holography import read_design

    chosen: bool | tuple[float, float] = cancel
    if cancel_at is not None:
        theta, phi = parse_direction("--cancel-at", cancel_at)
        chosen = theta, phi
    patterns = None
    if measured:
        patterns = flags.patterns([measured], repr(read_design(design).frequency_hz))
        if (port or 1) > patterns.ports or (port is None and patterns.ports > 1):
            raise InputError(f"{measured}: choose --port from 1 to {patterns.ports}")
        patterns = patterns.take_ports([(port or 1) - 1])
    elif port or feed_position or given_flags(flags):
        flag = "--port" if port else "--feed-position" if feed_position else given_flags(flags)[0]
        raise InputError(f"{flag} describes a measurement; add --measured")
    job = make_hologram(
        design,
        out,
        measured=patterns,
        feed_position_m=feed_position or (0.0, 0.0, 0.0),
        cancel=chosen,
        beam_loss_db=beam_loss_db,
        overwrite=overwrite,
    )
    return Output(job.to_dict(), repr(job))


def register(app: typer.Typer) -> None:
    add_command(app, "hologram", hologram, "Design")
