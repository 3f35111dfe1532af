"""Several campaigns, one after the other, on one bench and with nobody at hand."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from experiments.bench.control import RunControl, StoppedError
from experiments.bench.file import BenchFile, BenchSource, read_bench
from experiments.bench.given_settings import given_settings
from experiments.bench.live import Bench
from experiments.campaigns.base import CampaignSource, make_campaign
from experiments.campaigns.running import run_campaign, survey_campaign
from experiments.campaigns.stored_session import first_difference
from experiments.campaigns.survey import Survey, survey_plan
from hil.errors import HilError, InputError, gathered_warnings
from hil.results import Rows
from hil.runfile import Setup
from hil.settings import check_settings, read_toml
from hil.sweep import Sweep

State = Literal["waiting", "running", "finished", "stopped", "failed"]
_OF_AN_EARLIER_RUN = ("run", "same_antenna", "max_age_hours", "mismatch", "method", "kit")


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
    """Check every campaign before the first one starts. One that builds on an earlier run of the
    queue gives None: its plan and sweep are checked, and the rest when that run is there."""
    file, surveys, coming = read_bench(bench), list[Survey | None](), dict[Path, Path]()
    for run in runs:
        tables, folder = read_toml(run.campaign), run.campaign.parent
        if any((folder / text).resolve() in coming for text in _texts(tables)):
            _check_ahead(run.campaign, file, coming)
            surveys.append(None)
        else:
            surveys.append(survey_campaign(run.campaign, file))
        coming[run.out.resolve()] = run.campaign
    return surveys


def _check_ahead(path: Path, bench: BenchFile, coming: Mapping[Path, Path]) -> None:
    """Check a campaign without the runs that it names. `coming` gives each one's campaign."""
    tables, origin, text = given_settings(path, "campaign")
    tables = {key.lower(): value for key, value in tables.items()}
    if any(_texts(tables.get("drive"))):
        return  # without the tuning's states there is no plan
    source, steps = CampaignSource(origin, text, {}), tables.pop("calibration", {})
    steps = {k.lower(): v for k, v in steps.items()} if isinstance(steps, dict) else {"run": steps}
    if tables.get("kind", "patterns") == "patterns":
        own = {key: value for key, value in steps.items() if key not in _OF_AN_EARLIER_RUN}
        tables["calibration"] = own | {"path": False, "reference": False}
    with gathered_warnings():  # they are about the stand-in
        survey_plan(make_campaign(tables, bench, source))
    earlier = coming.get((path.parent / str(steps.get("run"))).resolve())
    if earlier and (difference := first_difference(_sweep(earlier), _sweep(path))):
        problem = f"the calibration of {earlier} will not hold here: {difference}"
        raise source.error("calibration", f"{problem}; give both the same sweep")


def _sweep(path: Path) -> dict[str, Any]:
    table = next(value for key, value in read_toml(path).items() if key.lower() == "sweep")
    return {"sweep": check_settings(Sweep, table, path).model_dump(mode="json")}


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
