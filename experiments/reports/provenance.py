"""The report's section on how a run was measured."""

import re
from collections.abc import Mapping
from datetime import UTC, datetime, timedelta

from experiments.reports.page import Block, Listing, Section, Table
from hil.runfile import Run
from hil.units import describe_frequencies, format_frequency

_BENCH_EVENTS = ("retry", "stopped", "resumed", "recheck", "paused", "replaced")


def provenance_section(run: Run, for_customer: bool = False) -> Section:
    """The instruments, their read-back settings, what went wrong on the way, and both files."""
    header, sweep = run.header, run.header.sweep
    state = "finished" if run.finished else f"of {header.points_planned}; not finished"
    bandwidth_hz, power_dbm = sweep["if_bandwidth_hz"], sweep["power_dbm"]
    facts = {
        "campaign": header.kind,
        "notes": header.campaign.get("notes"),
        "started": f"{datetime.fromtimestamp(header.unix_time, UTC):%Y-%m-%d %H:%M} UTC",
        "points": f"{run.points_done}, {state}",
        "chamber time": f"{timedelta(seconds=round(run.chamber_seconds))} (h:min:s)",
        "sweep": describe_frequencies(run.frequencies_hz),
        "IF bandwidth": bandwidth_hz and format_frequency(bandwidth_hz),
        "power": None if power_dbm is None else f"{power_dbm:g} dBm",
        "averages": str(sweep["averages"]),
        "the analyser's own correction": "on" if sweep.get("corrected") else "off",
        **header.instruments,
        "software": f"antenna-hil {header.software_version}",
    }
    events = [(e.points_done, e.kind, e.message) for e in run.events() if e.kind in _BENCH_EVENTS]
    rows = [(name, value) for name, value in facts.items() if value]
    blocks: list[Block] = [Table(("what", "as read back"), rows)]
    if for_customer:
        return Section("How it was measured", blocks)
    if events:
        blocks.append(Table(("after point", "event", "what happened"), events))
    blocks += [Listing(f"The {name} file", text) for name, text in header.files.items()]
    return Section("How it was measured", blocks)


def addresses_in(settings: object) -> set[str]:
    """Every instrument's address in a bench's tables, and the host within each."""
    if isinstance(settings, list):
        return {address for item in settings for address in addresses_in(item)}
    if not isinstance(settings, Mapping):
        return set()
    own = str(settings.get("address") or "")
    hosts = re.findall(r"[\w-]+(?:\.[\w-]+)+", own)
    return {own, *hosts, *addresses_in(list(settings.values()))} - {""}
