"""A run's own campaign and bench, and how today's files differ from them."""

from typing import Any

from experiments.bench.file import BenchSettings
from experiments.campaigns.base import Campaign
from experiments.campaigns.stored_session import first_difference
from hil.runfile import Run
from hil.settings import Settings, check_settings

# These say how to reach and pace the instruments, and may be mended between attempts.
_HARMLESS = {
    "address",
    "continuous",
    "leave_rf_on",
    "limits_deg",
    "limits_m",
    "max_path_loss_db",
    "max_power_dbm",
    "notes",
    "park",
    "retries",
    "settle_s",
    "speed_deg_s",
    "speed_m_s",
    "sweep_overhead_s",
    "tolerance_deg",
    "tolerance_m",
    "visa_library",
}


def recorded_bench_settings(run: Run) -> BenchSettings:
    """The bench as it was when the run began."""
    return check_settings(BenchSettings, run.header.bench, run.path, "bench")


def changed_setting(run: Run, campaign: Campaign) -> str:
    """The first setting that would make new readings differ from the run's; empty if none."""
    if run.header.kind != campaign.settings.kind:
        return f"kind was {run.header.kind!r} and is now {campaign.settings.kind!r}"
    # Checking the stored tables again fills in keys that a later release has added.
    settings = check_settings(campaign.Options, run.header.campaign, run.path, "campaign")
    old = _comparable(settings, recorded_bench_settings(run))
    return first_difference(old, _comparable(campaign.settings, campaign.bench.settings))


def _comparable(campaign: Settings, bench: Settings) -> Any:
    tables = {"campaign": campaign.model_dump(mode="json"), "bench": bench.model_dump(mode="json")}
    return essential(tables)


def essential(value: Any) -> Any:
    """Settings as JSON data, without the keys that change no reading."""
    if isinstance(value, list):
        return [essential(item) for item in value]
    if not isinstance(value, dict):
        return value
    return {
        key: bool(item) if key == "simulation" else essential(item)
        for key, item in value.items()
        if key not in _HARMLESS and not key.endswith("timeout_s")
    }
