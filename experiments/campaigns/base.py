"""What every kind of campaign is made of."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import chain, pairwise
from pathlib import Path
from typing import Annotated, Any, Protocol

from pydantic import AfterValidator

from experiments.bench.file import BenchFile
from hil.arrays import Floats
from hil.errors import InputError, argument
from hil.lazy import load
from hil.runfile import Reading, Step
from hil.settings import Settings, check_settings, read_toml
from hil.sweep import Sweep
from hil.text_files import read_text

CAMPAIGNS = {
    "patterns": "experiments.campaigns.patterns:PatternCampaign",
    "channel": "experiments.campaigns.channel:ChannelCampaign",
    "s-parameters": "experiments.campaigns.s_parameters:SParameterCampaign",
    "gain": "experiments.campaigns.gain:GainCampaign",
    "tune": "experiments.tuning.campaign:TuningCampaign",
}
_LOWEST_RADIO_HZ = 9e3


def _radio_frequencies(sweep: Sweep) -> Sweep:
    if sweep.stop_hz < _LOWEST_RADIO_HZ:
        raise ValueError(
            f"it ends at {sweep.stop_hz:g} Hz, since a bare number is in hertz; "
            'give the unit, as in "2.4GHz" or "868MHz"'
        )
    return sweep


class Session(Protocol):
    """Where a campaign's readings come from: the bench, or a recording of it."""

    frequencies_hz: Floats

    def measure(self, step: Step, then: Step | None = None) -> Reading:
        """The reading for `step`, stored. Knowing the step that comes `then` saves time."""
        ...

    def note(self, kind: str, message: str, details: Mapping[str, Any] | None = None) -> None:
        """Store an event, unless the recording already holds it."""
        ...

    def wait(self, seconds: float) -> None:
        """Let bench time pass."""
        ...

    def rest_on(self, states: tuple[tuple[int, ...], ...]) -> None:
        """Name the beamformer's states to leave applied during a wait and after any stop."""
        ...


@dataclass(frozen=True)
class CampaignSource:
    """A campaign's file, and the `inputs` that it has taken from other files."""

    path: Path
    text: str = ""
    inputs: dict[str, Any] = field(default_factory=dict)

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
    """The keys of every campaign file."""

    kind: str = "patterns"
    notes: str = ""
    sweep: Annotated[Sweep, AfterValidator(_radio_frequencies)]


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


def measure_all(session: Session, steps: Iterator[Step]) -> None:
    """Measure steps that are known in advance."""
    for step, then in pairwise(chain(steps, [None])):
        assert step is not None
        session.measure(step, then)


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
    settings = check_settings(campaign_type.Options, {**table, "kind": kind}, source.path)
    if settings.sweep.power_dbm > (ceiling_dbm := bench.settings.vna.max_power_dbm):
        raise source.error(
            "sweep.power_dbm",
            f"{settings.sweep.power_dbm:g} dBm is above the bench's ceiling of {ceiling_dbm:g}; "
            f"lower it, or raise vna.max_power_dbm in {bench.path}",
        )
    campaign: Campaign = campaign_type(settings, bench, source)
    return campaign


def read_campaign(
    path: str | Path, bench: BenchFile, inputs: Mapping[str, Any] | None = None
) -> Campaign:
    """Read a campaign file and check it against `bench`. `inputs` are those of its recording."""
    path = Path(path)
    source = CampaignSource(path, read_text(path), dict(inputs or {}))
    return make_campaign(read_toml(path), bench, source)
