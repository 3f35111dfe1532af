"""One call that opens a source, asks it one thing, and closes it."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from calibration import CalibrationOptions
from calibration.uncertainty.monte_carlo import DRAWS
from experiments.health import Assessment
from experiments.reports.cover import Cover
from experiments.sources.base import Direction, Hertz, SourceInfo
from experiments.sources.opening import Sources, open_source
from hil.channel import Channel
from hil.coupling import Beam, Null
from hil.formats import ReadOptions
from hil.patterns import EmbeddedPatterns


def load_patterns(
    sources: Sources,
    read: ReadOptions | None = None,
    calibration: CalibrationOptions | None = None,
    *,
    frequency_hz: Hertz = None,
) -> EmbeddedPatterns:
    """Corrected patterns from a run or data files, at one frequency or at all."""
    with open_source(sources, read, calibration, kind="patterns") as source:
        return source.patterns(frequency_hz)


def load_channel(
    sources: Sources,
    read: ReadOptions | None = None,
    calibration: CalibrationOptions | None = None,
    *,
    frequency_hz: Hertz = None,
) -> Channel:
    """A corrected channel from a run or data files, or a solved one from a scene."""
    with open_source(sources, read, calibration, kind="channel") as source:
        return source.channel(frequency_hz)


def load_network(source: str | Path, *, frequency_hz: Hertz = None) -> Any:
    """A `skrf.Network` from an s-parameters run, which is corrected, or from a Touchstone file."""
    with open_source(source, kind="network") as opened:
        return opened.network(frequency_hz)


def describe_source(
    sources: Sources,
    read: ReadOptions | None = None,
    calibration: CalibrationOptions | None = None,
    *,
    frequency_hz: Hertz = None,
) -> SourceInfo:
    """What a run, a scene or data files hold: `Source.describe`."""
    with open_source(sources, read, calibration) as source:
        return source.describe(frequency_hz)


def assess_health(
    sources: Sources,
    read: ReadOptions | None = None,
    calibration: CalibrationOptions | None = None,
    *,
    frequency_hz: Hertz = None,
    design: Callable[[EmbeddedPatterns], Beam] | None = None,
    nulls: Sequence[Null] = (),
    with_ends: bool = False,
    draws: int = DRAWS,
    seed: int = 0,
) -> Assessment:
    """The verdict, and for a run its figures with their intervals: `Source.judge`."""
    with open_source(sources, read, calibration) as source:
        return source.judge(
            frequency_hz, design=design, nulls=nulls, with_ends=with_ends, draws=draws, seed=seed
        )


def export_source(
    sources: Sources,
    out: str | Path,
    read: ReadOptions | None = None,
    calibration: CalibrationOptions | None = None,
    *,
    frequency_hz: Hertz = None,
    positions: bool = False,
    overwrite: bool = False,
) -> list[Path]:
    """Write a source in the format that the extension of `out` names: `Source.export`."""
    with open_source(sources, read, calibration) as source:
        return source.export(out, frequency_hz, positions=positions, overwrite=overwrite)


def write_report(
    sources: Sources,
    out: str | Path,
    read: ReadOptions | None = None,
    calibration: CalibrationOptions | None = None,
    *,
    frequency_hz: Hertz = None,
    direction_deg: Direction = None,
    overwrite: bool = False,
    cover: Cover | None = None,
) -> None:
    """Write one HTML page on a source: `Source.report`."""
    with open_source(sources, read, calibration) as source:
        source.report(
            out, frequency_hz, direction_deg=direction_deg, overwrite=overwrite, cover=cover
        )
