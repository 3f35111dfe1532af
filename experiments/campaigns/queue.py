"""Several campaigns, one after the other, on one bench and with nobody at hand."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from experiments.bench.control import RunControl, StoppedError
from experiments.bench.file import BenchSource, read_bench
from experiments.bench.live import Bench
from experiments.campaigns.running import run_campaign, survey_campaign
from experiments.campaigns.survey import Survey
from hil.errors import HilError, InputError
from hil.results import Rows
from hil.runfile import Setup
from hil.settings import read_toml

State = Literal["waiting", "running", "finished", "stopped", "failed"]


@dataclass
class QueuedRun:
    """A campaign, the run file that it goes into, and what has become of it."""

    campaign: Path
    out: Path
    state: State = "waiting"
    message: str = ""
    exit_code: int = 0

    @classmethod
    def in_folder(cls, campaigns: Sequence[str | Path], folder: str | Path) -> list["QueuedRun"]:
        """One for each campaign, with a run of the campaign's own name in `folder`."""
        runs = [cls(Path(one), Path(folder, f"{Path(one).stem}.hil")) for one in campaigns]
        names = [run.out.name.lower() for run in runs]
        if twice := [name for name in names if names.count(name) > 1]:
            raise InputError(f"two campaigns would go into {twice[0]}; rename one of them")
        return runs


@dataclass(frozen=True, repr=False)
class QueueResult:
    """What `run_queue` gives."""

    runs: tuple[QueuedRun, ...]

    @property
    def exit_code(self) -> int:
        """0 if every run is finished, or else the highest of the failures' codes."""
        return max((run.exit_code for run in self.runs), default=0)

    def to_dict(self) -> dict[str, Any]:
        """The keys of ``hil queue --json``."""
        keys = ("campaign", "run", "state", "message")
        runs = [(run.campaign, run.out, run.state, run.message) for run in self.runs]
        return {
            "finished": not self.exit_code,
            "runs": [dict(zip(keys, run, strict=True)) for run in runs],
        }

    def table(self) -> Rows:
        """A row for each campaign."""
        rows = [(str(run.campaign), str(run.out), run.state) for run in self.runs]
        return Rows(("campaign", "run", "state"), rows)

    def __repr__(self) -> str:
        unfinished = [run for run in self.runs if run.state != "finished" and run.message]
        return "\n".join([str(self.table()), *(f"{r.campaign}: {r.message}" for r in unfinished)])


def survey_queue(runs: Sequence[QueuedRun], bench: BenchSource) -> list[Survey | None]:
    """Check every campaign before the first one starts. One that takes its calibration from an
    earlier run of the queue can be checked only when that run is there, and gives None."""
    file, surveys, coming = read_bench(bench), [], set[Path]()
    for run in runs:
        needed = {
            (run.campaign.parent / text).resolve() for text in _texts(read_toml(run.campaign))
        }
        surveys.append(None if needed & coming else survey_campaign(run.campaign, file))
        coming.add(run.out.resolve())
    return surveys


def _texts(value: object) -> Iterator[str]:
    """The names of runs in a campaign's tables."""
    if isinstance(value, str) and value.lower().endswith(".hil"):
        yield value
    elif isinstance(value, dict):
        for item in value.values():
            yield from _texts(item)


def run_queue(
    runs: Iterable[QueuedRun],
    bench: Bench,
    *,
    control: RunControl | None = None,
    progress: Callable[[int, int], None] | None = None,
    on_start: Callable[[QueuedRun], None] | None = None,
    on_connection: Callable[[str], None] | None = None,
) -> QueueResult:
    """Measure each campaign on an open bench. A run that exists is resumed, or left if finished.

    A campaign that is refused is passed over. After a stop, or a fault of an instrument, the
    bench is left safe and the rest waits. Running the same queue again goes on from there::

        with open_bench("bench.toml") as bench:
            print(run_queue(QueuedRun.in_folder(["a.toml", "b.toml"], "runs"), bench))
    """
    taken, halted = [], False
    bench.connected = None  # only what this queue has asked for is known
    for run in runs:
        taken.append(run)
        if halted:
            continue
        run.state, run.message, run.exit_code = "running", "", 0
        if on_start is not None:
            on_start(run)
        try:
            done = run_campaign(
                run.campaign,
                bench,
                run.out,
                resume=True,
                progress=progress,
                on_connection=on_connection,
                control=control,
                connected=bench.connected == Setup(),
            )
        except HilError as error:
            run.state = "stopped" if isinstance(error, StoppedError) else "failed"
            run.message, run.exit_code = f"{error}. {bench.rf_sentence}", error.exit_code
            halted = not isinstance(error, InputError)
        else:
            run.state, run.message = "finished", done.rf_sentence
    return QueueResult(tuple(taken))
