"""Flags that ``hil scatter``, ``hil modes``, ``hil bpsk`` and ``hil precode`` share."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hil.errors import InputError

if TYPE_CHECKING:
    from experiments.cli.source_flags import SourceFlags
    from hil.channel import Channel
    from hil.emit import Scene, SceneSolution

_SOLVER = "Solving a scene"

FrequencyOption = Annotated[
    str | None, typer.Option(metavar="F", help="One frequency, like 2.4GHz.", show_default=False)
]
IndexOption = Annotated[
    int | None,
    typer.Option(min=1, metavar="N", help="The Nth frequency, for data that does not name them."),
]
SnrOption = Annotated[float, typer.Option(help="Total power sent over one receiver's noise.")]
AsGivenOption = Annotated[
    bool,
    typer.Option("--unnormalized", help="Apply the SNR to the channel as given, loss included."),
]


@dataclass(frozen=True)
class SolverFlags:
    """The accuracy and the memory limit of the cylinder solver."""

    tolerance: Annotated[
        float, typer.Option(help="Error relative to the largest entry.", rich_help_panel=_SOLVER)
    ] = 1e-6
    memory_gb: Annotated[
        float, typer.Option(help="Refuse a scene that needs more.", rich_help_panel=_SOLVER)
    ] = 4.0

    def solve(self, scene: "Scene", frequency: str | float | None = None) -> "SceneSolution":
        """Solve the scene, with a progress bar."""
        from experiments.progress import progress_bar
        from hil.emit import solve_scene

        with progress_bar("Solving", 1 if frequency else len(scene.frequencies_hz)) as done:
            return solve_scene(
                scene, frequency, tolerance=self.tolerance, memory_gb=self.memory_gb, progress=done
            )

    def open(
        self, sources: Sequence[Path], flags: "SourceFlags", frequency: str | None
    ) -> "tuple[Channel, Scene | None]":
        """The channel in SOURCE, and the scene if it is one."""
        from experiments.sources import is_scene
        from hil.emit import read_scene

        with flags.open(sources, "channel") as source:
            if not is_scene(source.path):
                return source.channel(frequency), None
            scene = read_scene(source.path)
        return self.solve(scene, frequency).channel, scene


def choose_frequency(channel: "Channel", index: int | None) -> "Channel":
    """The channel at ``--frequency-index``, or at its only or middle frequency."""
    count = len(channel.frequencies_hz)
    if index is None:
        return channel.select_frequency()
    if index > count:
        raise InputError(f"--frequency-index {index}: there are only {count} to choose from")
    return channel.take_frequencies([index - 1])
