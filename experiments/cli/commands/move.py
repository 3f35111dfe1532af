"""``hil move``."""

import math
import re
from pathlib import Path
from typing import Annotated

import typer

from experiments.cli.bench_flags import WireLogOption, interruptible
from experiments.cli.shell import Output, add_command
from hil.errors import InputError


def move(
    bench: Annotated[Path, typer.Argument(help="The bench file.")],
    moves: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[AXIS=VALUE]…",
            help="azimuth=30 goes to 30°; azimuth+=5 and azimuth-=5 go 5° further or back.",
        ),
    ] = None,
    home: Annotated[bool, typer.Option("--home", help="Send every axis to zero first.")] = False,
    zero: Annotated[
        bool, typer.Option("--zero", help="Call the place reached zero, and keep it in BENCH.")
    ] = False,
    stop: Annotated[bool, typer.Option("--stop", help="Halt every axis.")] = False,
    wire_log: WireLogOption = None,
) -> Output:
    """Move the axes, or with no axis say where they are."""
    from experiments.bench.live import open_bench
    from experiments.bench.moving import move_axes

    if stop and (moves or home or zero):
        raise InputError("--stop only stops; give it alone")
    to, by = _parse(moves or [])
    with interruptible(), open_bench(bench, wire_log=wire_log) as live:
        if stop:
            live.stop()
        standing = move_axes(live, to, by, home=home, zero=zero)
    notes = [f"The zero is kept in {bench}."] * zero
    if live.simulation is not None:
        notes += ["The bench is simulated, and starts afresh with each command."]
    return Output(standing.to_dict(), "\n".join([repr(standing), *notes]))


def _parse(moves: list[str]) -> tuple[dict[str, float], dict[str, float]]:
    to: dict[str, float] = {}
    by: dict[str, float] = {}
    for text in moves:
        found = re.fullmatch(r"\s*(\w+)\s*([-+]?)=(.+)", text)
        try:
            value = float(found[3].replace("−", "-")) if found else math.nan
        except ValueError:
            value = math.nan
        if not found or not math.isfinite(value):
            raise InputError(f"cannot read {text!r}; write a move as azimuth=30 or azimuth+=5")
        if (name := found[1].lower()) in to | by:
            raise InputError(f"axis {name} is given twice; give it once")
        (by if found[2] else to)[name] = -value if found[2] == "-" else value
    return to, by


def register(app: typer.Typer) -> None:
    add_command(app, "move", move, "Set up the bench")
