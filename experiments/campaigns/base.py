"""What every kind of campaign is made of."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol

from experiments.bench.file import BenchFile
from experiments.bench.given_settings import SettingsSource, given_settings
from experiments.bench.header import SCRIPT
from hil.arrays import Floats
from hil.errors import InputError, argument, warn
from hil.lazy import load
from hil.runfile import Reading, Run, Setup, Step
from hil.settings import Settings, check_settings, read_toml
from hil.sweep import RadioSweep, Sweep

CAMPAIGNS = {
    "patterns": "experiments.campaigns.patterns:PatternCampaign",
    "channel": "experiments.campaigns.channel:ChannelCampaign",
    "s-parameters": "experiments.campaigns.s_parameters:SParameterCampaign",
    "gain": "experiments.campaigns.gain:GainCampaign",
    "tune": "experiments.tuning.campaign:TuningCampaign",
}


class Session(Protocol):
    """Where a campaign's readings come from: the bench, or a recording of it."""

    frequencies_hz: Floats

    def measure(self, step: Step, then: Step | None = None) -> Reading:
        """The reading for `step`, stored. Knowing the step that comes `then` saves time."""
        ...

    def measure_each(self, steps: Iterable[Step]) -> Iterator[Reading]:
        """The readings of steps that are known in advance, each stored before it is yielded.

        Neighbours that one sweep can serve are read from one trigger.
        """
        ...

    def note(self, kind: str, message: str, details: Mapping[str, Any] | None = None) -> None:
        """Store an event, unless the recording already holds it."""
        ...

    def ask_again(self, setup: Setup, problem: str) -> None:
        """Have a person make a connection once more, and tell them what was wrong with it."""
        ...

    def wait(self, seconds: float) -> None:
        """Let bench time pass."""
        ...

    def rest_on(self, states: tuple[tuple[int, ...], ...]) -> None:
        """Name the beamformer's states to leave applied during a wait and after any stop."""
        ...


@dataclass(frozen=True)
class CampaignSource:
    """A campaign's file, and the `inputs` that it has taken from other files.

    One that is `recorded` belongs to a run that has begun already, and has that run's inputs.
    """

    path: Path
    text: str = ""
    inputs: dict[str, Any] = field(default_factory=dict)
    recorded: bool = False

    def has(self, feature: str) -> bool:
        """Whether the plan includes a feature, which a recording from before it does not."""
        if not self.recorded:
            self.inputs[feature] = True
        return bool(self.inputs.get(feature))

    def error(self, key: str, problem: str) -> InputError:
        """An error that names this file and a key in it."""
        return InputError(f"{self.path}: {key}: {problem}")

    def input(self, name: str, read: Callable[[Path], Any]) -> Any:
        """What `read` gives for the campaign's folder, as JSON data. A run keeps it, so that a
        resume or a replay gets the same without the file."""
        if name not in self.inputs:
            self.inputs[name] = read(self.path.parent)
        return self.inputs[name]


class CampaignSettings(Settings):
    """The keys of every campaign file. By default only a tuning ends with RF on, and all else
    with the axes parked at zero."""

    kind: str = "patterns"
    notes: str = ""
    sweep: RadioSweep
    leave_rf_on: bool | None = None
    park: bool | None = None


class Campaign(ABC):
    """A checked plan for one bench, made as ``Campaign(settings, bench, source)`` without I/O.

    What `run` asks for must depend only on the settings, the inputs and the readings so far.
    A resume and a replay then both work by running it again over the recording.
    """

    Options: type[CampaignSettings]
    settings: CampaignSettings
    bench: BenchFile
    source: CampaignSource

    @abstractmethod
    def steps(self) -> Iterator[Step]:
        """The plan. An adaptive campaign gives its longest, with every place that it may visit."""

    def run(self, session: Session) -> Mapping[str, Any]:
        """Take the readings, and return the result as JSON data."""
        measure_all(session, self.steps())
        return {}


def measure_all(session: Session, steps: Iterable[Step]) -> None:
    """Measure steps that are known in advance."""
    for _ in session.measure_each(steps):
        pass


def require_known_kind(run: Run) -> None:
    """Refuse a run of a kind that a later release has added."""
    header = run.header
    if header.kind not in (*CAMPAIGNS, SCRIPT):
        raise InputError(
            f"{run.path} is a run of kind {header.kind!r} from a later release "
            f"({header.software_version}); upgrade antenna-hil"
        )


def require_campaign(run: Run) -> None:
    """Refuse a run that no campaign of this release can go through again."""
    require_known_kind(run)
    if run.header.kind == SCRIPT:
        raise InputError(
            f"{run.path} was recorded by a script, so it has no campaign to replay or resume; "
            "hil.runfile.Run reads its points"
        )


def make_campaign(table: Mapping[str, Any], bench: BenchFile, source: CampaignSource) -> Campaign:
    """The campaign that a file's tables describe."""
    kind = str(table.get("kind", "patterns")).lower()
    if "vna" in table:
        raise InputError(
            f"{source.path} is a bench file; give the campaign first, then {argument('bench')}"
        )
    if kind not in CAMPAIGNS:
        raise source.error("kind", f"unknown kind {kind!r}; use {', '.join(CAMPAIGNS)}")
    campaign_type = load(CAMPAIGNS[kind])
    if kind == "patterns" and "drive" in map(str.lower, table):
        campaign_type = load("experiments.campaigns.driven:DrivenCampaign")
    elif kind == "patterns" and bench.settings.beamformer and not bench.port_leg.channels:
        _warn_of_idle_beamformer(source)
    settings = check_settings(campaign_type.Options, {**table, "kind": kind}, source.path)
    try:
        bench.require_sweep(settings.sweep)
    except InputError as error:
        raise InputError(f"{source.path}: sweep.{error}") from None
    campaign: Campaign = campaign_type(settings, bench, source)
    return campaign


def _warn_of_idle_beamformer(source: CampaignSource) -> None:
    if not source.recorded:
        warn(
            f"{source.path} sends the beamformer nothing, so it measures the whole array in "
            "whatever state that is in, and gives no gain; add [drive] with weights, tuned, "
            "codebook or embedded = true"
        )


def read_sweep(path: Path) -> Sweep:
    """A campaign file's sweep alone."""
    return check_settings(Sweep, read_toml(path).get("sweep", {}), path, "sweep")


def read_campaign(
    path: SettingsSource, bench: BenchFile, inputs: Mapping[str, Any] | None = None
) -> Campaign:
    """Read a campaign file, or its tables as a dict, and check it against `bench`.

    `inputs` are those of its recording.
    """
    tables, origin, text = given_settings(path, "campaign")
    source = CampaignSource(origin, text, dict(inputs or {}), recorded=inputs is not None)
    return make_campaign(tables, bench, source)
