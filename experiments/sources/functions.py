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
    """Corrected patterns from a run or data files, at one frequency or at all.

    Their `field` is (ports, frequencies, directions, 2), and their `scale` says whether its square
    is realized gain::

        load_patterns("run.hil", calibration=CalibrationOptions(gate=True)).field
    """
    with open_source(sources, read, calibration, kind="patterns") as source:
        return source.patterns(frequency_hz)


def load_channel(
    sources: Sources,
    read: ReadOptions | None = None,
    calibration: CalibrationOptions | None = None,
    *,
    frequency_hz: Hertz = None,
) -> Channel:
    """A corrected channel from a run or data files, or a solved one from a scene.

    Its `matrix` is (frequencies, receivers, transmitters), as complex S21::

        load_channel("channel.hil", frequency_hz="2.4GHz").matrix[0]
    """
    with open_source(sources, read, calibration, kind="channel") as source:
        return source.channel(frequency_hz)


def load_network(source: str | Path, *, frequency_hz: Hertz = None) -> Any:
    """A `skrf.Network` from an s-parameters run, which is corrected, or from a Touchstone file.

    Its `s` is (frequencies, ports, ports), and its `f` is in hertz::

        load_network("s-parameters.hil").s_db[:, 0, 0]
    """
    with open_source(source, kind="network") as opened:
        return opened.network(frequency_hz)


def describe_source(
    sources: Sources,
    read: ReadOptions | None = None,
    calibration: CalibrationOptions | None = None,
    *,
    frequency_hz: Hertz = None,
) -> SourceInfo:
    """What a run, a scene or data files hold: `Source.describe`.

    Its `facts` have the keys of ``hil info --json``; figures are (ports, frequencies)::

        describe_source("run.hil").facts["peak_directivity_dbi"]
    """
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
    """The verdict, and for a run its figures with their intervals: `Source.judge`.

    `design` makes the beam whose figures get intervals too::

        assess_health("run.hil", frequency_hz="2.4GHz").health.sound
    """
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
    """Write a source in the format that the extension of `out` names: `Source.export`.

    Returns the files written, which for some formats is one a port::

        export_source("run.hil", "patterns.csv", frequency_hz="2.4GHz")
    """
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
    """Write one HTML page on a source: `Source.report`.

    `direction_deg` is the θ and φ in which beams are compared::

        write_report("run.hil", "report.html", cover=Cover("Horn 12", customer=True))
    """
    with open_source(sources, read, calibration) as source:
        source.report(
            out, frequency_hz, direction_deg=direction_deg, overwrite=overwrite, cover=cover
        )
