"""What ``hil run`` and ``hil tune`` share."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from experiments.cli.lost_terminal import outliving_the_terminal
from experiments.cli.shell import Output
from hil.errors import InputError, InstrumentError

if TYPE_CHECKING:
    from experiments.campaigns.running import RunResult

CampaignArgument = Annotated[Path, typer.Argument(help="The campaign file.")]
SeedOption = Annotated[int | None, typer.Option(min=0, help="Reseed a simulated bench.")]
WireLogOption = Annotated[
    Path | None, typer.Option(help="Append all traffic with the instruments to this file.")
]


def duration(seconds: float) -> str:
    """``1:05:00``."""
    return str(timedelta(seconds=round(seconds)))


@contextmanager
def interruptible() -> Iterator[None]:
    """Treat SIGTERM and a closed terminal as Ctrl-C, and ignore a second one while stopping."""
    names = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
    if threading.current_thread() is not threading.main_thread():
        numbers = []
    # nohup, or a run, has asked for the hang-up to be ignored.
    numbers = [n for n in numbers if n.name != "SIGHUP" or signal.getsignal(n) != signal.SIG_IGN]

    def interrupt(*_: object) -> None:
        for number in numbers:
            signal.signal(number, signal.SIG_IGN)
        raise KeyboardInterrupt

    before = {number: signal.signal(number, interrupt) for number in numbers}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


class Terminal:
    """Progress, prompts and findings of a run, which must not write over each other."""

    def __init__(self, is_lost: Callable[[], bool]) -> None:
        from experiments.progress import ProgressBar

        self.bar, self._is_lost, self._has_asked = ProgressBar("Measuring"), is_lost, False
        self.progress = self.bar.update

    def ask(self, instruction: str) -> None:
        """Have a person do something."""
        from drivers.prompt import ask_on_terminal

        self.bar.hide()
        self._has_asked = True
        if self._is_lost():  # the person would press Enter without having seen what for
            raise InstrumentError("this step needs a person, but the terminal is gone")
        ask_on_terminal(instruction)

    def say(self, text: str) -> None:
        """Print a line beside the progress."""
        self.bar.hide()
        typer.echo(text, err=True)

    def show_finding(self, finding: str) -> None:
        """Say how a connection came out. On a simulated bench nobody has made one."""
        if self._has_asked:
            self.say(finding)


@contextmanager
def on_terminal() -> Iterator[Terminal]:
    """A `Terminal` for work that goes on if the terminal is lost."""
    with outliving_the_terminal() as errors:
        terminal = Terminal(lambda: errors.is_lost)
        try:
            yield terminal
        finally:
            terminal.bar.hide()


@dataclass(frozen=True)
class BenchFlags:
    """A group of flags for measuring a campaign."""

    bench: Annotated[Path, typer.Option(help="The bench file.")]
    out: Annotated[Path | None, typer.Option(help="The new run file.")] = None
    resume: Annotated[bool, typer.Option("--resume", help="Continue a stopped run.")] = False
    trust_position: Annotated[
        bool, typer.Option("--trust-position", help="Resume although a position was lost.")
    ] = False
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Check, count and time the plan; touch nothing.")
    ] = False
    seed: SeedOption = None
    wire_log: WireLogOption = None

    def survey(self, campaign: Path) -> Output:
        """What ``--dry-run`` prints."""
        from experiments.campaigns.plans import compare_plans

        plans = compare_plans(campaign, self.bench)
        return Output(plans.to_dict(), str(plans))

    def measure(self, campaign: Path) -> "RunResult":
        """Run the campaign, with progress on the terminal."""
        from experiments.campaigns.running import run_campaign

        if self.out is None:
            raise InputError("--out is missing; name the run file to write, like --out run.hil")
        with on_terminal() as terminal, interruptible():
            return run_campaign(
                campaign,
                self.bench,
                self.out,
                resume=self.resume,
                trust_position=self.trust_position,
                seed=self.seed,
                ask=terminal.ask,
                on_connection=terminal.show_finding,
                progress=terminal.progress,
                wire_log=self.wire_log,
            )
