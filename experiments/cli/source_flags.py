"""The SOURCE argument, and the flags of every command that takes one."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from experiments.cli.calibration_flags import CalibrationFlags
from experiments.cli.read_flags import ReadFlags

if TYPE_CHECKING:
    from experiments.sources import Source
    from hil.channel import Channel
    from hil.patterns import EmbeddedPatterns

SourceArgument = Annotated[
    list[Path],
    typer.Argument(
        metavar="SOURCE",
        help="A run file, a data file, several pattern files (one a port), or a folder of them.",
    ),
]


@dataclass(frozen=True)
class SourceFlags(CalibrationFlags, ReadFlags):
    """How to read files and calibrate runs."""

    def open(self, sources: Sequence[Path], kind: str | None = None) -> "Source":
        """The source, as `open_source` gives it."""
        from experiments.sources import open_source

        return open_source(sources, self.options(), self.calibration(), kind=kind)

    def patterns(self, sources: Sequence[Path], frequency: str | None = None) -> "EmbeddedPatterns":
        """The patterns at one frequency, or at all."""
        with self.open(sources, "patterns") as source:
            return source.patterns(frequency)

    def one_frequency(self, sources: Sequence[Path], frequency: str | None) -> "EmbeddedPatterns":
        """The patterns at one frequency, by default the middle one, without holding the others."""
        with self.open(sources, "patterns") as source:
            return source.one_frequency(frequency)

    def channel(self, sources: Sequence[Path], frequency: str | None = None) -> "Channel":
        """The channel at one frequency, or at all."""
        with self.open(sources, "channel") as source:
            return source.channel(frequency)
