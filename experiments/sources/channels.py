"""A channel, from data files, a scene or a run."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from calibration import calibrate_channel, gate_channel
from calibration.channel import ChannelMeasurement
from calibration.health import check_channel
from calibration.health.runs import examine
from calibration.options import GATE, OF_RUNS
from calibration.run_access import provenance
from calibration.uncertainty.channel import channel_uncertainty
from experiments.health import NO_READINGS, Assessment, Question
from experiments.sources.base import Direction, Hertz, Source, SourceInfo, counted
from hil.channel import Channel
from hil.errors import gathered_warnings
from hil.formats import read_channel, write_channel
from hil.units import (
    amplitude_db,
    describe_frequencies,
    parse_frequency,
)

if TYPE_CHECKING:
    from experiments.reports.page import Section


class ChannelFiles(Source):
    """Data files, which are read whole."""

    _cure = "try hil modes"
    read_options: ClassVar[Sequence[str] | None] = None
    corrections: ClassVar[Sequence[str]] = GATE

    def channel(self, frequency_hz: Hertz = None) -> Channel:
        channel = read_channel(self.paths, self._labelled(frequency_hz))
        if self.calibration.gates:
            return gate_channel(channel, self.calibration.gate_span_ns, frequency_hz)
        return channel if frequency_hz is None else channel.select_frequency(frequency_hz)

    def _describe(self, frequency_hz: Hertz) -> list[SourceInfo]:
        return [_describe_channel(self.channel(frequency_hz))]

    def _judge(self, question: Question) -> Assessment:
        return Assessment(check_channel(self.channel(question.frequency_hz)), notes=NO_READINGS)

    def _export(self, out: Path, frequency_hz: Hertz, overwrite: bool) -> list[Path]:
        return write_channel(self.channel(frequency_hz), out, overwrite=overwrite)

    def _sections(self, frequency_hz: Hertz, direction_deg: Direction) -> list["Section"]:
        from experiments.reports.health import health_sections
        from experiments.reports.modes import modes_section

        channel = self.channel(frequency_hz)
        with gathered_warnings():  # the checks say the same, and better
            found = self.judge(frequency_hz, with_ends=True) if self.run else None
        return [
            *health_sections(found or Assessment(check_channel(channel))),
            modes_section(channel),
        ]


class SceneFile(ChannelFiles):
    """A scene, which is solved."""

    read_options = ()
    corrections = ()

    @property
    def what(self) -> str:
        return f"{self.path} is a scene, which gives a channel"

    def channel(self, frequency_hz: Hertz = None) -> Channel:
        from hil.emit import read_scene, scene_channel

        wanted = None if frequency_hz is None else [parse_frequency(frequency_hz)]
        return replace(scene_channel(read_scene(self.path), wanted), origin=str(self.path))


class ChannelRun(ChannelFiles):
    """A run, which is calibrated from its raw traces."""

    read_options = ()
    corrections = (*OF_RUNS, *GATE)

    def channel(self, frequency_hz: Hertz = None) -> Channel:
        return calibrate_channel(self._run, self.calibration, frequency_hz)

    def _judge(self, question: Question) -> Assessment:
        hertz, with_ends = question.frequency_hz, question.with_ends
        examined = examine(self._run, self.calibration, hertz, None, with_ends=with_ends)
        assert isinstance(examined.measured, ChannelMeasurement)
        uncertainty = channel_uncertainty(examined.measured, 0, question.draws, question.seed)
        return Assessment(examined.health, uncertainty, notes=tuple(provenance(self._run)))


def _describe_channel(channel: Channel) -> SourceInfo:
    levels = amplitude_db(np.sqrt(np.mean(np.abs(channel.matrix) ** 2, axis=(1, 2))))
    facts = {
        "ports": channel.receivers + channel.transmitters,
        "receivers": channel.receivers,
        "transmitters": channel.transmitters,
        "frequencies_hz": channel.frequencies_hz,
        "mean_level_db": levels,
        "notes": channel.notes,
    }
    span = dict.fromkeys(f"{level:.2f} dB" for level in (levels.min(), levels.max()))
    lines = [
        f"{channel.origin}: a channel from {counted(channel.transmitters, 'transmitter')} to "
        f"{counted(channel.receivers, 'receiver')}, {describe_frequencies(channel.frequencies_hz)}",
        f"Mean level of an entry: {' to '.join(span)}. hil modes gives its modes and capacity.",
        *channel.notes,
    ]
    return SourceInfo(facts, "\n".join(lines))
