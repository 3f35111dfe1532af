"""A gain campaign: two identical antennas, or each pair of three, facing each other."""

from collections.abc import Iterator, Mapping
from itertools import combinations
from typing import Any, Literal

from pydantic import Field

from experiments.bench.file import BenchFile
from experiments.campaigns.base import Campaign, CampaignSettings, CampaignSource, Session
from experiments.campaigns.connecting import JUDGED, make_connections
from experiments.campaigns.standards import Cables, campaign_kit, suggesting
from hil.runfile import Setup, Step


class GainSettings(CampaignSettings):
    """`distance_m` lies between the phase centres; `size_m` is the largest antenna's size."""

    antennas: list[str] = Field(min_length=2, max_length=3)
    distance_m: float = Field(gt=0)
    size_m: float | None = Field(default=None, gt=0)
    method: Literal["thru", "solt"] = "solt"
    kit: str = ""


class GainCampaign(Campaign):
    """A person mounts the antennas; nothing moves."""

    Options = GainSettings
    settings: GainSettings

    def __init__(self, settings: GainSettings, bench: BenchFile, source: CampaignSource) -> None:
        self.settings, self.bench, self.source = settings, bench, source
        names = settings.antennas
        if len(set(names)) < len(names) or not all(
            name.strip() and name.isprintable() and "|" not in name for name in names
        ):
            raise source.error("antennas", "give each a name of its own, on one line and without |")
        campaign_kit(source, settings.kit, settings.sweep.frequencies_hz)
        source.has(JUDGED)

    def run(self, session: Session) -> Mapping[str, Any]:
        with suggesting("thru"):
            make_connections(self, session, self.steps())
        return {}

    def steps(self) -> Iterator[Step]:
        settings = self.settings
        cables = Cables(self.bench, settings.method, by_hand=True)
        yield from cables.standards([1, 2])
        for (first, one), (second, other) in combinations(enumerate(settings.antennas, 1), 2):
            setup = Setup("antennas", 0, f"{one}|{other}|{settings.distance_m:g}")
            for parameter in cables.parameters:
                yield cables.step("gain", setup, "antennas", first, second, parameter)
