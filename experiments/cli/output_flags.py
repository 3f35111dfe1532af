"""The flags and the check of commands that write files beside what they print."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from experiments.cli.shell import WARNINGS
from hil.errors import InputError

if TYPE_CHECKING:
    from experiments.reports.page import Section

OverwriteOption = Annotated[bool, typer.Option("--overwrite", help="Replace existing files.")]


def require_free(path: Path | None, suffix: str, overwrite: bool) -> None:
    """Refuse a name that is taken or of the wrong kind, before any work is done."""
    if path is None:
        return
    if path.suffix.lower() != suffix:
        raise InputError(f"{path}: end the name with {suffix}")
    if path.exists():
        from hil.runfile import is_run

        if path.is_dir() or is_run(path):
            raise InputError(f"{path} is a run file or a folder; choose another name")
        if not overwrite:
            raise InputError(f"{path} exists; choose another name, or give --overwrite")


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
        write_page(self.report, title, sections)
        return f"Report: {self.report}"
