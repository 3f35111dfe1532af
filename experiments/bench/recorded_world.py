"""A run or a data file as the world of a simulated bench."""

from collections.abc import Mapping
from typing import Any

from pydantic import Field

from experiments.bench.file import BenchFile
from experiments.sources import open_source
from hil.errors import InputError
from hil.formats.options import options_from_table
from hil.settings import FileNames, Settings, check_settings
from sim_backends.worlds.recorded import RecordedChannel, RecordedPatterns


class _RecordedWorld(Settings):
    source: FileNames
    read: dict[str, Any] = Field(default_factory=dict)


def recorded_world(
    table: Mapping[str, Any], bench: BenchFile
) -> RecordedPatterns | RecordedChannel:
    """The world of ``kind = "recorded"``. Its files are relative to the bench file."""
    world = check_settings(_RecordedWorld, table, bench.path, "simulation.world")
    folder, array = bench.path.parent, bench.settings.array
    try:
        sources = [folder / name for name in world.source]
        read = options_from_table(world.read, folder)
        with open_source(sources, read) as source:
            if source.kind != "channel":
                return RecordedPatterns(source.patterns())
            channel = source.channel()
        homes = [
            (places or [(0.0, 0.0, 0.0)])[0]
            if any(a.startswith(side) for a in bench.axes)
            else None
            for side, places in (("tx_", array.positions_m), ("rx_", array.receivers_m))
        ]
        return RecordedChannel(channel, *homes)
    except InputError as error:
        raise bench.error("simulation.world", str(error)) from error
