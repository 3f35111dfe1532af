"""``hil verify``."""

from pathlib import Path
from typing import Annotated

import typer

from experiments.cli.output_flags import ReportFlags
from experiments.cli.shell import Output, add_command
from experiments.cli.source_flags import SourceArgument, SourceFlags

_EXIT_CODES = {"pass": 0, "fail": 4, "too-close": 5}


def verify(
    sources: SourceArgument,
    spec: Annotated[Path, typer.Option(metavar="TOML", help="The file of limits.")],
    flags: SourceFlags,
    page: ReportFlags,
) -> Output:
    """Check an antenna against limits: pass, fail (exit code 4) or too close to call (5)."""
    from experiments.verifying import verify_source

    found = verify_source(sources, spec, flags.options(), flags.calibration())
    text = repr(found)
    if page.report:
        from experiments.reports.page import Notice, Section, Table

        verdict = Notice(" ".join(found.summary()), "good" if found.passed else "warning")
        section = Section(f"Against {spec.name}", [verdict, Table(*found.table())])
        text += "\n\n" + page.write(sources[0].name, [section])
    return Output(found.to_dict(), text, _EXIT_CODES[found.verdict])


def register(app: typer.Typer) -> None:
    add_command(app, "verify", verify, "Hand over")
