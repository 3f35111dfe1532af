"""``hil init``."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from experiments.cli.shell import Output, add_command
from experiments.examples import example_names, write_example
from hil.errors import InputError


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write the files.")],
    example: Annotated[str, typer.Option(help=f"{', '.join(example_names())}.")] = "patterns",
    real: Annotated[
        bool, typer.Option("--real", help="Ask about your own instruments, and write their bench.")
    ] = False,
) -> Output:
    """Write a commented bench and campaign that run as they are, on the simulated bench."""
    if real:
        if example != "patterns":
            raise InputError("--real writes no example; give one of --real and --example")
        return _real(folder)
    files = write_example(folder, example)
    verb = "tune" if example.startswith("tune") else "run"
    return Output(
        {"files": files},
        f"Wrote {', '.join(file.name for file in files)} in {folder}. Next, in that folder:\n"
        f"hil {verb} campaign.toml --bench bench.toml --out run.hil",
    )


def _real(folder: Path) -> Output:
    from drivers.registry import DRIVERS
    from experiments.examples.real_bench import BenchAnswers, write_real_bench
    from hil.output import require_free

    for name in ("bench.toml", "campaign.toml"):
        require_free(folder / name, "", None, lambda path: False)
    known = {"analyzer": DRIVERS["vna"], "positioner": DRIVERS["positioner"]}
    answers: dict[str, object] = {}
    for key, field in BenchAnswers.model_fields.items():
        choices = f" ({', '.join(known[key])})" if key in known else ""
        default = "" if field.is_required() or not field.default else f" [{field.default}]"
        print(f"{field.description}{choices}{default}: ", end="", file=sys.stderr, flush=True)
        if answer := sys.stdin.readline().strip():
            answers[key] = answer
    return Output(
        {"files": write_real_bench(folder, **answers)},
        f"Wrote bench.toml and campaign.toml in {folder}. Check each axis's channel, direction "
        "and counts_per_deg there. Next, in that folder:\nhil check bench.toml",
    )


def register(app: typer.Typer) -> None:
    add_command(app, "init", init, "Start")
