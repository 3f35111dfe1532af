"""``hil study``."""

import os
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

import typer

from experiments.cli.shell import Output, add_command


def study(
    name: Annotated[str, typer.Argument(help="emit, ehb, hcs, hannan or hologram.")],
    out: Annotated[Path, typer.Option(help="Folder for report.html and results.json.")],
    quick: Annotated[bool, typer.Option("--quick", help="Fewer draws, coarser grids.")] = False,
    seed: Annotated[int, typer.Option(min=0, help="Seed of the random draws.")] = 0,
    workers: Annotated[int, typer.Option(min=1, help="Processes; at most one a core.")] = 1,
) -> Output:
    """Reproduce a paper's results, with its figures beside ours."""
    from concurrent.futures import ProcessPoolExecutor

    from experiments.studies import StudyOptions, run_study

    workers = min(workers, os.cpu_count() or 1, 61)  # Windows can wait on no more
    with ProcessPoolExecutor(workers) if workers > 1 else nullcontext() as executor:
        result = run_study(name, out, StudyOptions(quick, seed, executor))
    report = out / "report.html"
    return Output({**result.results, "report": report}, f"{result.summary}\n\nReport: {report}")


def register(app: typer.Typer) -> None:
    add_command(app, "study", study, "Design")
