"""The flags and the check of commands that write files beside what they print."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from experiments.cli.shell import WARNINGS
from hil.output import require_free

if TYPE_CHECKING:
    from experiments.reports.page import Section

OverwriteOption = Annotated[bool, typer.Option("--overwrite", help="Replace existing files.")]


@dataclass(frozen=True)
class ReportFlags:
    """Where the pictures go."""

    report: Annotated[
        Path | None, typer.Option(metavar="HTML", help="Write a page with the pictures.")
    ] = None
    overwrite: OverwriteOption = False

    def __post_init__(self) -> None:
        require_free(self.report, ".html", self.overwrite)

    def write(self, title: str, sections: Sequence["Section"]) -> str:
        """Write the page, with the command's warnings first, and say where."""
        from experiments.reports.page import Notice, Section, write_page

        assert self.report
        if warned := WARNINGS.get():
            sections = [Section("Warnings", [Notice(w, "warning") for w in warned]), *sections]
        write_page(self.report, title, sections, overwrite=self.overwrite)
        return f"Report: {self.report}"
