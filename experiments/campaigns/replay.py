"""Repeat a recorded campaign or tuning without instruments."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from experiments.bench.file import BenchFile, BenchSource, read_bench
from experiments.bench.given_settings import SettingsSource
from experiments.campaigns.base import (
    Campaign,
    CampaignSource,
    make_campaign,
    read_campaign,
    require_campaign,
)
from experiments.campaigns.stored_session import (
    DivergedError,
    EndOfRecordingError,
    Playback,
    first_difference,
)
from experiments.campaigns.stored_settings import changed_setting, recorded_bench_settings
from hil.errors import warn
from hil.results import Rows
from hil.runfile import Run


@dataclass(frozen=True)
class Replay:
    """`difference` names the first step, result or setting that differs; empty if `identical`."""

    identical: bool
    points: int
    difference: str
    result: Mapping[str, Any]

    def to_dict(self) -> dict[str, Any]:
        """The keys of ``hil replay --json``."""
        return dict(vars(self))

    def table(self) -> Rows:
        """The verdict."""
        row = [self.identical, self.points, self.difference]
        return Rows(("identical", "points", "difference"), [row])


def replay_run(
    run: str | Path, *, campaign: SettingsSource | None = None, bench: BenchSource | None = None
) -> Replay:
    """Run the recorded campaign again with today's code, feeding it the recorded readings.

    Give a `campaign` or a `bench` file to see where other settings would have led elsewhere.
    """
    with Run(run) as recording:
        require_campaign(recording)
        plan = _plan(recording, campaign, bench)
        playback = Playback(recording)
        result: Mapping[str, Any] = {}
        difference = ""
        try:
            result = json.loads(json.dumps(plan.run(playback)))
            if playback.points < playback.recorded:
                difference = f"step {playback.points + 1} was recorded, but is no longer asked for"
            elif recording.finished:
                recorded = recording.events("finished")[-1].details["result"]
                difference = first_difference(recorded, result, "result")
        except DivergedError as error:
            difference = str(error)
        except EndOfRecordingError as error:
            if recording.finished:
                difference = str(error)
            else:
                warn(f"{run} is unfinished; only its {playback.points} points were replayed")
        difference = "; ".join(filter(None, [difference, changed_setting(recording, plan)]))
        return Replay(not difference, playback.points, difference, result)


def _plan(recording: Run, campaign: SettingsSource | None, bench: BenchSource | None) -> Campaign:
    header = recording.header
    bench_file = (
        read_bench(bench)
        if bench
        else BenchFile(recorded_bench_settings(recording), recording.path, recorded=True)
    )
    if campaign:
        return read_campaign(campaign, bench_file, header.inputs)
    source = CampaignSource(recording.path, inputs=dict(header.inputs), recorded=True)
    return make_campaign(header.campaign, bench_file, source)
