"""A real bench's file and a first campaign for it, from a few answers."""

import json
import tomllib
from pathlib import Path
from typing import Literal

from pydantic import Field

from experiments.bench.file import BenchFile, BenchSettings
from experiments.campaigns.base import CampaignSource, make_campaign
from hil.output import write_files
from hil.settings import Frequency, Settings, check_settings

_SECOND_AXIS = {"roll-over-azimuth": "roll", "azimuth-over-elevation": "elevation"}
_CHANNELS = {"grbl": ("X", "Y"), "emcenter": ("1A", "1B"), "ets2090": ("turntable", "tower")}

_BENCH = """\
[vna]                       # its port 1 feeds the antenna, and its port 2 hears the probe
driver = {analyzer}
address = {analyzer_address}
max_power_dbm = 0           # no campaign may ask for more

[positioner]
driver = {positioner}
address = {positioner_address}
{axes}
[range]
mount = {mount}
distance_m = {distance_m}
probe = {probe}
"""
_AXIS = """
[positioner.axes.{name}]
channel = "{channel}"
limits_deg = [-{travel:g}, {travel:g}]    # soft limits: they also bound the cable wrap
direction = 1               # -1 if it counts the other way, which would mirror every pattern
counts_per_deg = 1          # the controller's units in one degree
speed_deg_s = 6
settle_s = 0.5
"""
_CAMPAIGN = """\
# One cut, as the azimuth axis turns.

polarizations = [{probe}]

[sweep]
start_hz = {start_hz}
stop_hz = {stop_hz}
points = {points}

[[scan]]
{fixed}
{swept} = {{ start = -{end}, stop = {end}, step = 5 }}

[calibration]
reference = {reference}
"""


class BenchAnswers(Settings):
    """What `write_real_bench` needs to know. Each description is the question for a person."""

    analyzer: str = Field(default="auto", description="The analyser's driver")
    analyzer_address: str = Field(description="Its address, such as COM3 or HOST:5025")
    positioner: str = Field(default="grbl", description="The positioner's driver")
    positioner_address: str = Field(default="", description="Its address, unless it is manual")
    mount: Literal["turntable", "roll-over-azimuth", "azimuth-over-elevation"] = Field(
        default="turntable", description="turntable, roll-over-azimuth or azimuth-over-elevation"
    )
    travel_deg: float = Field(
        default=90, ge=5, le=360, description="How many degrees the axes may turn each way"
    )
    distance_m: float = Field(gt=0, description="Metres from the centre of rotation to the probe")
    probe: Literal["vertical", "horizontal"] = Field(
        default="vertical", description="The probe's polarisation, vertical or horizontal"
    )
    reference_gain_dbi: float | None = Field(
        default=None, description="The reference antenna's gain in dBi, if you have one"
    )
    start_hz: Frequency = Field(description="The lowest frequency, such as 2.3GHz")
    stop_hz: Frequency = Field(description="The highest frequency")


def write_real_bench(folder: str | Path, **answers: object) -> list[Path]:
    """Write ``bench.toml`` and ``campaign.toml`` from the keys of `BenchAnswers`.

    Both are checked first, no instrument is touched, and no file is replaced::

        write_real_bench("lab", analyzer="nanovna", analyzer_address="COM3", distance_m=2,
                         positioner_address="COM4", start_hz="820MHz", stop_hz="920MHz")
    """
    given = check_settings(BenchAnswers, answers, "the answers")
    words = {key: json.dumps(value, ensure_ascii=False) for key, value in given}
    names = filter(None, ["azimuth", _SECOND_AXIS.get(given.mount)])
    channels = _CHANNELS.get(given.positioner.lower(), ("azimuth", "elevation"))
    axes = "".join(
        _AXIS.format(name=name, channel=channel, travel=given.travel_deg)
        for name, channel in zip(names, channels, strict=False)
    )
    bench = _BENCH.format(**words, axes=axes)
    if has_reference := given.reference_gain_dbi is not None:
        bench += f"\n[reference_antenna]\ngain_dbi = {given.reference_gain_dbi}\n"
    through_pole = given.mount == "roll-over-azimuth"
    campaign = _CAMPAIGN.format(
        **words,
        points=21 if given.stop_hz > given.start_hz else 1,
        fixed="phi_deg = 0" if through_pole else "theta_deg = 90",
        swept="theta_deg" if through_pole else "phi_deg",
        end=int(min(given.travel_deg, 175) // 5 * 5),
        reference=json.dumps(has_reference),
    )
    bench_path, campaign_path = Path(folder, "bench.toml"), Path(folder, "campaign.toml")
    file = BenchFile(check_settings(BenchSettings, tomllib.loads(bench), bench_path), bench_path)
    make_campaign(tomllib.loads(campaign), file, CampaignSource(campaign_path))
    return write_files({bench_path: bench, campaign_path: campaign}, own=lambda path: False)
