"""``hil calibrate``."""

from pathlib import Path
from typing import Annotated

import typer

from experiments.cli.correction_flags import (
    CorrectionFlags,
    Device,
    KitOption,
    OutFlags,
    TurnFlags,
)
from experiments.cli.help_text import Commands
from experiments.cli.output_flags import OverwriteOption
from experiments.cli.shell import Output, add_command
from hil.errors import InputError, warn

_EACH = "A two-port file with one on both ports, or this flag twice: port 1's file, then port 2's."
Short = Annotated[Path, typer.Option(help="The short's raw reading.")]
Open = Annotated[Path, typer.Option(help="The open's raw reading.")]
Load = Annotated[Path, typer.Option("--load", "--match", help="The load's raw reading.")]
Thru = Annotated[Path, typer.Option(help="The thru's raw two-port.")]
Isolation = Annotated[Path | None, typer.Option(help="A raw two-port with loads on both ports.")]
SwitchTerms = Annotated[
    tuple[Path, Path] | None,
    typer.Option(metavar="FORWARD REVERSE", help="One-port files of a2/b2 and of a1/b1."),
]


def one_port(
    short: Short, open: Open, load: Load, flags: CorrectionFlags, device: Device = None
) -> Output:
    """Correct a reflection by a short, an open and a load."""
    from calibration.error_terms import solve_one_port

    terms = solve_one_port(short, open, load, kit=flags.kit, second_tier=flags.second_tier)
    return flags.finish(terms, device, [short, open, load])


def solt(
    short: Annotated[list[Path], typer.Option(help=_EACH)],
    open: Annotated[list[Path], typer.Option(help="As --short.")],
    load: Annotated[list[Path], typer.Option("--load", "--match", help="As --short.")],
    thru: Thru,
    flags: CorrectionFlags,
    turn: TurnFlags,
    device: Device = None,
    isolation: Isolation = None,
    switch_terms: SwitchTerms = None,
) -> Output:
    """Correct a two-port by short, open, load and thru; one-path data is recognised."""
    from calibration.error_terms import solve_solt

    if switch_terms:
        warn("SOLT's twelve terms include the switch's effect, so --switch-terms is not used")
    terms = solve_solt(
        short, open, load, thru, isolation=isolation, kit=flags.kit, second_tier=flags.second_tier
    )
    return flags.finish(terms, device, [*short, *open, *load, thru, isolation], turn)


def one_path(
    short: Short,
    open: Open,
    load: Load,
    thru: Thru,
    flags: CorrectionFlags,
    turn: TurnFlags,
    device: Device = None,
    isolation: Isolation = None,
) -> Output:
    """As solt, for an analyser that drives only port 1, such as a NanoVNA."""
    from calibration.error_terms import solve_one_path

    terms = solve_one_path(
        short, open, load, thru, isolation=isolation, kit=flags.kit, second_tier=flags.second_tier
    )
    return flags.finish(terms, device, [short, open, load, thru, isolation], turn)


def trl(
    thru: Thru,
    reflect: Annotated[list[Path], typer.Option(help=_EACH)],
    line: Annotated[list[Path], typer.Option(help="A line's raw two-port. Repeat it for several.")],
    flags: CorrectionFlags,
    device: Device = None,
    switch_terms: SwitchTerms = None,
    reflect_type: Annotated[
        str, typer.Option(metavar="short|open", help="What the reflect resembles.")
    ] = "short",
) -> Output:
    """Correct a two-port by thru, reflect and one line or several."""
    from calibration.error_terms import solve_trl

    terms = solve_trl(
        thru,
        reflect,
        line,
        switch_terms=switch_terms,
        reflect_type=reflect_type.lower(),
        kit=flags.kit,
        second_tier=flags.second_tier,
    )
    return flags.finish(terms, device, [thru, *reflect, *line, *(switch_terms or ())])


def apply(
    device: Annotated[Path, typer.Argument(help="The raw Touchstone file to correct.")],
    calibration: Annotated[Path, typer.Option(help="A calibration that --save has written.")],
    flags: OutFlags,
    turn: TurnFlags,
) -> Output:
    """Correct a file by a saved calibration of the same sweep."""
    from calibration.error_terms import read_error_terms

    return flags.correct(read_error_terms(calibration), device, [], turn)


def run(
    run: Annotated[Path, typer.Argument(help="An s-parameters run.")],
    out: Annotated[Path | None, typer.Option(help="The corrected Touchstone file.")] = None,
    kit: KitOption = None,
    overwrite: OverwriteOption = False,
) -> Output:
    """Correct an s-parameters run and check it, with another kit if need be."""
    from calibration.error_terms import calibrate_network
    from hil.formats import write_network

    result = calibrate_network(run, kit)
    if out:
        write_network(result.network, out, overwrite=overwrite)
    data = {"method": result.method, "ports": len(result.ports), "notes": result.notes, "out": out}
    data |= {"frequencies_hz": result.network.f, **result.checks}
    return Output(data, repr(result) + f"\nWrote {out}" * bool(out))


def gain(
    sources: Annotated[
        list[Path],
        typer.Argument(
            metavar="SOURCE",
            help="A gain run; or corrected two-port files: one of two identical antennas, "
            "or three of A with B, A with C and B with C.",
        ),
    ],
    distance_m: Annotated[float | None, typer.Option(help="Between the phase centres.")] = None,
    size_m: Annotated[float | None, typer.Option(help="The largest antenna's size.")] = None,
    kit: KitOption = None,
    table: Annotated[
        str | None, typer.Option(metavar="ANTENNA", help="Print its gain_table for a bench file.")
    ] = None,
) -> Output:
    """Find antennas' gains by the two- or the three-antenna method."""
    from calibration.gain import antenna_gains, calibrate_gain
    from hil.runfile import is_run

    if len(sources) == 1 and (is_run(sources[0]) or not sources[0].exists()):
        gains = calibrate_gain(sources[0], distance_m=distance_m, size_m=size_m, kit=kit)
    elif distance_m is None or kit is not None:
        raise InputError("files need --distance-m, and are taken as corrected, without --kit")
    else:
        gains = antenna_gains(sources, distance_m, size_m=size_m)
    hint = "\nFor a bench file's [reference_antenna], add --table NAME."
    return Output(gains.to_dict(), gains.to_toml(table) if table else repr(gains) + hint)


def register(app: typer.Typer) -> None:
    group = typer.Typer(cls=Commands, no_args_is_help=True)
    for function in (one_port, solt, one_path, trl, apply, run, gain):
        add_command(group, function.__name__.replace("_", "-"), function, "Analyse")
    text = "Correct the analyser's errors in raw files or runs, and find antennas' gains."
    app.add_typer(group, name="calibrate", help=text, rich_help_panel="Analyse")
