"""``hil queue``."""

from pathlib import Path
from typing import Annotated

import typer

from experiments.cli.bench_flags import (
    SeedOption,
    WireLogOption,
    duration,
    interruptible,
    on_terminal,
)
from experiments.cli.shell import Output, add_command


def queue(
    campaigns: Annotated[
        list[Path], typer.Argument(metavar="CAMPAIGN…", help="The campaign files, in order.")
    ],
    bench: Annotated[Path, typer.Option(help="The bench file.")],
    out: Annotated[Path, typer.Option(help="The folder for the runs, named as their campaigns.")],
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Check, count and time the plans; touch nothing.")
    ] = False,
    seed: SeedOption = None,
    wire_log: WireLogOption = None,
) -> Output:
    """Measure several campaigns, one after the other. The same command goes on after a stop."""
    from experiments.bench.file import read_bench
    from experiments.bench.live import open_bench
    from experiments.campaigns.queue import QueuedRun, run_queue, survey_queue

    file, runs = read_bench(bench).reseeded(seed), QueuedRun.in_folder(campaigns, out)
    surveys = survey_queue(runs, file)
    if dry_run:
        later = "it builds on a run of the queue, and can be timed only when that is there."
        lines = [
            f"{r.campaign}: {s.sentence if s else later}"
            for r, s in zip(runs, surveys, strict=True)
        ]
        seconds = sum(survey.chamber_seconds for survey in surveys if survey)
        data = {"plans": [survey and survey.to_dict() for survey in surveys]}
        total = f"The plans that are timed take about {duration(seconds)} together."
        return Output(data | {"chamber_seconds": seconds}, "\n".join([*lines, total]))
    with (
        on_terminal() as terminal,
        interruptible(),
        open_bench(file, ask=terminal.ask, wire_log=wire_log) as live,
    ):
        done = run_queue(
            runs,
            live,
            progress=terminal.progress,
            on_start=lambda run: terminal.say(f"{runs.index(run) + 1} of {len(runs)}: {run.out}"),
            on_connection=terminal.show_finding,
        )
    return Output(done.to_dict(), repr(done), done.exit_code)


def register(app: typer.Typer) -> None:
    add_command(app, "queue", queue, "Measure")
