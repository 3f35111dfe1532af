"""Any SOURCE, opened once: a run file, a scene, or data files."""

from experiments.sources.base import Source, SourceInfo
from experiments.sources.functions import (
    assess_health,
    describe_source,
    export_source,
    load_channel,
    load_network,
    load_patterns,
    write_report,
)
from experiments.sources.opening import Sources, is_scene, open_source, open_sources, source_kind

__all__ = [
    "Source",
    "SourceInfo",
    "Sources",
    "assess_health",
    "describe_source",
    "export_source",
    "is_scene",
    "load_channel",
    "load_network",
    "load_patterns",
    "open_source",
    "open_sources",
    "source_kind",
    "write_report",
]
