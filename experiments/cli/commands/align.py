"""``hil align``."""

from pathlib import Path
from typing import Annotated

import typer

from experiments.cli.bench_flags import SeedOption, WireLogOption, interruptible
from experiments.cli.shell import Output, add_command


def align(
    bench: Annotated[Path, typer.Argument(help="The bench file.")],
    frequency: Annotated[
        str | None,
        typer.Option(help="As in 2.4GHz; by default the sweep of campaign.toml beside BENCH."),
    ] = None,
    port: Annotated[
        int | None, typer.Option(min=1, help="Align on this port, not on two opposite ones.")
    ] = None,
    known: Annotated[
        Path | None,
        typer.Option(metavar="SOURCE", help="The antenna's patterns, to check each axis's sense."),
    ] = None,
    apply: Annotated[
        bool, typer.Option("--apply", help="Make the offsets the zero, and keep it in BENCH.")
    ] = False,
    seed: SeedOption = None,
    wire_log: WireLogOption = None,
) -> Output:
    """Find boresight and the polarisation's zero, and check which way each axis turns."""
    from experiments import load_patterns, open_bench
    from experiments.alignment import align_bench
    from experiments.bench.file import read_bench
    from experiments.campaigns.base import read_sweep

    file, patterns = read_bench(bench).reseeded(seed), known and load_patterns(known)
    beside = bench.with_name("campaign.toml")
    with interruptible(), open_bench(file, wire_log=wire_log) as live:
        if frequency is None and beside.is_file():
            live.configure(read_sweep(beside))
        found = align_bench(live, frequency, port=port, known=patterns or None, apply=apply)
    ending = ""
    if found.applied:
        ending = f"The offsets are the axes' zero, and are kept in {bench}."
    elif found.offsets:
        ending = "Nothing is changed; --apply makes the offsets the axes' zero."
    return Output(found.to_dict(), f"{found!r}\n{ending}".strip())


def register(app: typer.Typer) -> None:
    add_command(app, "align", align, "Set up the bench")
