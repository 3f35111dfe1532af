"""``hil bpsk``."""

from pathlib import Path
from typing import Annotated, Any, cast

import typer

from experiments.cli.channel_flags import (
    AsGivenOption,
    FrequencyOption,
    IndexOption,
    SnrOption,
    SolverFlags,
    choose_frequency,
)
from experiments.cli.output_flags import ReportFlags
from experiments.cli.shell import Output, add_command
from experiments.cli.source_flags import SourceArgument, SourceFlags


def bpsk(
    sources: SourceArgument,
    page: ReportFlags,
    solver: SolverFlags,
    flags: SourceFlags,
    frequency: FrequencyOption = None,
    frequency_index: IndexOption = None,
    snr_db: SnrOption = 0.0,
    unnormalized: AsGivenOption = False,
    link: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help="matched: one stream, best receiver. summed: one stream, the paper's receiver. "
            "parallel: a stream a mode.",
        ),
    ] = "matched",
    seed: Annotated[int, typer.Option(min=0, help="Seed of the noise.")] = 0,
) -> Output:
    """Simulate sending a picture over a channel, and count each allocation's bit errors."""
    from hil.emit import transmit_image

    channel = choose_frequency(solver.open(sources, flags, frequency)[0], frequency_index)
    result = transmit_image(
        channel, snr_db=snr_db, normalized=not unnormalized, link=cast(Any, link), seed=seed
    )
    parts = [repr(result)]
    if page.report:
        from experiments.reports.modes import transmission_section

        parts.append(
            page.write(f"BPSK over {Path(sources[0]).name}", [transmission_section(result)])
        )
    return Output(result.to_dict(), "\n\n".join(parts))


def register(app: typer.Typer) -> None:
    add_command(app, "bpsk", bpsk, "Analyse")
