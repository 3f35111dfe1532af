"""``hil link``."""

from pathlib import Path
from typing import Annotated

import typer

from experiments.cli.channel_flags import FrequencyOption
from experiments.cli.number_lists import parse_numbers
from experiments.cli.output_flags import ReportFlags
from experiments.cli.shell import Output, add_command
from experiments.cli.source_flags import SourceArgument, SourceFlags
from hil.errors import InputError
from hil.output import require_free

_BOX = "X0,X1,Y0,Y1,Z0,Z1"
_MOST_DISTANCES = 1000


def link(
    sources: SourceArgument,
    page: ReportFlags,
    flags: SourceFlags,
    position_m: Annotated[
        str, typer.Option(metavar="X,Y,Z", help="The receiver's origin, seen from SOURCE's.")
    ],
    to: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="The receiver's patterns; by default SOURCE's own."),
    ] = None,
    aim_deg: Annotated[
        str | None,
        typer.Option(metavar="THETA,PHI,ROLL", help="Its +z axis; by default at SOURCE's origin."),
    ] = None,
    distances_m: Annotated[
        str | None,
        typer.Option(metavar="A:B:STEP", help="Give the modes along that line too; or a list."),
    ] = None,
    tx_box_m: Annotated[
        str | None, typer.Option(metavar=_BOX, help="Holds SOURCE, if the spheres overlap.")
    ] = None,
    rx_box_m: Annotated[
        str | None, typer.Option(metavar=_BOX, help="Holds the receiver, in its own frame.")
    ] = None,
    frequency: FrequencyOption = None,
    out: Annotated[
        Path | None, typer.Option(help="Write the channel, for hil modes and hil precode.")
    ] = None,
) -> Output:
    """Find the channel between two arrays from their patterns, at any distance and pose."""
    from experiments.sources import load_patterns
    from hil.emit import channel_modes
    from hil.formats import write_channel
    from hil.near_field import channel_between, modes_against_distance

    require_free(out, "", page.overwrite)
    position = parse_numbers("--position-m", position_m, "0,0,1.5")
    aim = parse_numbers("--aim-deg", aim_deg, "180,180,0")
    tx_box, rx_box = (
        parse_numbers(flag, text, "-0.2,0.2,-0.1,0.1,-0.03,0")
        for flag, text in (("--tx-box-m", tx_box_m), ("--rx-box-m", rx_box_m))
    )
    distances = None if distances_m is None else _distances(distances_m)
    transmitter = flags.patterns(sources, frequency)
    receiver = load_patterns(to, frequency_hz=frequency) if to else transmitter
    channel = channel_between(
        transmitter, receiver, position, aim, tx_box_m=tx_box, rx_box_m=rx_box
    )
    modes = channel_modes(one := channel.select_frequency())
    facts, parts = (
        modes.to_dict(),
        ["\n".join([*channel.notes, modes.describe()]), str(modes.table())],
    )
    along = None
    if distances:
        here = transmitter.select_frequency(float(one.frequencies_hz[0]))
        along = modes_against_distance(
            here, receiver, position, distances, aim, tx_box_m=tx_box, rx_box_m=rx_box
        )
        parts.append(repr(along))
    files = write_channel(channel, out, overwrite=page.overwrite) if out else []
    parts += [f"Wrote {path}" for path in files]
    if page.report:
        from experiments.reports.modes import modes_section
        from experiments.reports.near_field import distance_section

        sections = [modes_section(one), *([distance_section(along)] if along else [])]
        parts.append(page.write(f"The link from {Path(sources[0]).name}", sections))
    facts |= {"against_distance": along and along.to_dict(), "files": files, "notes": channel.notes}
    return Output(facts, "\n\n".join(parts))


def _distances(text: str) -> list[float]:
    try:
        if ":" not in text:
            return [float(item) for item in text.split(",")]
        first, last, step = map(float, text.split(":"))
        count = int((last - first) / step + 1e-9) + 1
    except (ValueError, ZeroDivisionError, OverflowError):
        count = 0
    if not 1 <= count <= _MOST_DISTANCES:
        raise InputError(
            f"--distances-m {text!r}: write 1:5:0.5 or 1,2,4, with at most {_MOST_DISTANCES}"
        )
    return [first + n * step for n in range(count)]


def register(app: typer.Typer) -> None:
    add_command(app, "link", link, "Analyse")
