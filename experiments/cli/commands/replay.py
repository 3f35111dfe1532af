"""``hil replay``."""

from pathlib import Path
from typing import Annotated

import typer

from experiments.cli.shell import Output, add_command


def replay(
    run: Annotated[Path, typer.Argument(help="The run file.")],
    campaign: Annotated[Path | None, typer.Option(help="Try this campaign file instead.")] = None,
    bench: Annotated[Path | None, typer.Option(help="Try this bench file instead.")] = None,
) -> Output:
    """Repeat a recorded campaign or tuning without instruments."""
    from experiments.campaigns.replay import replay_run

    done = replay_run(run, campaign=campaign, bench=bench)
    same = f"Identical: all {done.points} steps, and the result."
    return Output(done.to_dict(), same if done.identical else f"Not identical: {done.difference}.")


def register(app: typer.Typer) -> None:
    add_command(app, "replay", replay, "Analyse")
