"""Open any SOURCE: a run file, a scene, or data files."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from calibration import CalibrationOptions, calibrate_channel, calibrate_patterns
from hil.channel import Channel
from hil.errors import InputError
from hil.formats import (
    ReadOptions,
    attach_details,
    detect_kind,
    read_channel,
    read_network,
    read_patterns,
)
from hil.formats.file_sets import expand_wildcards
from hil.formats.options import ARRAY_DETAILS, require_only
from hil.patterns import EmbeddedPatterns
from hil.runfile import Run, is_run
from hil.settings import read_toml
from hil.units import frequency_index, parse_frequency

Sources = str | Path | Sequence[str | Path]
_BENCH_AND_CAMPAIGN_KEYS = {"vna", "kind", "scan", "sampling"}


def source_paths(sources: Sources) -> list[Path]:
    """One path or several as a list, once all are known to exist and to go together."""
    given = [sources] if isinstance(sources, str | Path) else sources
    paths = [path for source in given for path in expand_wildcards(Path(source))]
    if not paths:
        raise InputError("give a run file, a data file or a folder")
    for path in paths:
        if len(paths) > 1 and (is_run(path) or is_scene(path)):
            raise InputError(f"{path} cannot be combined with other files; give it alone")
    if is_scene(paths[0]) and _BENCH_AND_CAMPAIGN_KEYS & set(map(str.lower, read_toml(paths[0]))):
        raise InputError(f"{paths[0]} holds settings, not data; give the file that hil run writes")
    return paths


def is_scene(path: Path) -> bool:
    """Whether `path` is a scene file."""
    return path.suffix.lower() == ".toml"


def labelled(read: ReadOptions | None, frequency_hz: float | str | None) -> ReadOptions | None:
    """`read`, with `frequency_hz` as the label of a file that states no frequency."""
    if frequency_hz is None:
        return read
    return replace(read or ReadOptions(), frequency_hz=parse_frequency(frequency_hz))


def _require_no_calibration(source: str, calibration: CalibrationOptions | None) -> None:
    if calibration not in (None, CalibrationOptions()):
        raise InputError(
            f"{source}; leave out the calibration flags, such as --gate and --waves, "
            "which are for pattern and channel runs"
        )


def source_kind(
    sources: Sources, read: ReadOptions | None = None, calibration: CalibrationOptions | None = None
) -> str:
    """``patterns``, ``channel``, ``network``, or a run's own kind, such as ``s-parameters``.

    Options that such a source would pass over are refused.
    """
    paths = source_paths(sources)
    if is_run(first := paths[0]):
        with Run(first) as run:
            kind = run.header.kind
        source = f"{first} is a run of kind {kind}"
        require_only(read, ARRAY_DETAILS if kind == "patterns" else (), source)
        if kind in ("patterns", "channel"):
            return kind
    elif is_scene(first):
        kind, source = "channel", f"{first} is a scene"
        require_only(read, (), source)
    else:
        kind, source = detect_kind(paths, read), f"{first} is not a run"
        if kind == "network":
            require_only(read, (), f"{first} holds only S-parameters")
    _require_no_calibration(source, calibration)
    return kind


def with_measured_network(read: ReadOptions) -> ReadOptions:
    """`read` with the corrected network in place of an s-parameters run that it names."""
    if isinstance(read.s_parameters, str | Path) and is_run(read.s_parameters):
        return replace(read, s_parameters=load_network(read.s_parameters))
    return read


def load_patterns(
    sources: Sources,
    read: ReadOptions | None = None,
    calibration: CalibrationOptions | None = None,
    *,
    frequency_hz: float | str | None = None,
) -> EmbeddedPatterns:
    """Embedded patterns from a run, which is calibrated, or from data files.

    `frequency_hz` picks one frequency, and labels a file that states none.
    """
    paths, read = source_paths(sources), read and with_measured_network(read)
    if is_run(paths[0]):
        source_kind(paths, read)
        return attach_details(calibrate_patterns(paths[0], calibration, frequency_hz), read)
    if is_scene(paths[0]):
        raise InputError(f"{paths[0]}: a scene gives a channel, not patterns; try hil modes")
    _require_no_calibration(f"{paths[0]} is not a run", calibration)
    patterns = read_patterns(paths, labelled(read, frequency_hz))
    return patterns if frequency_hz is None else patterns.select_frequency(frequency_hz)


def load_channel(
    sources: Sources,
    read: ReadOptions | None = None,
    calibration: CalibrationOptions | None = None,
    *,
    frequency_hz: float | str | None = None,
) -> Channel:
    """A channel from a run, which is calibrated, from a scene, which is solved, or from files.

    `frequency_hz` picks one frequency, and labels a file that states none.
    """
    paths = source_paths(sources)
    if is_run(paths[0]):
        source_kind(paths, read)
        return calibrate_channel(paths[0], calibration, frequency_hz)
    _require_no_calibration(f"{paths[0]} is not a run", calibration)
    if is_scene(paths[0]):
        from hil.emit import read_scene, scene_channel

        source_kind(paths, read)
        wanted = None if frequency_hz is None else [parse_frequency(frequency_hz)]
        channel = replace(scene_channel(read_scene(paths[0]), wanted), origin=str(paths[0]))
    else:
        channel = read_channel(paths, labelled(read, frequency_hz))
    return channel if frequency_hz is None else channel.select_frequency(frequency_hz)


def load_network(source: str | Path, *, frequency_hz: float | str | None = None) -> Any:
    """A `skrf.Network` from an s-parameters run, which is corrected, or from a Touchstone file."""
    (path,) = source_paths(source)
    if is_run(path):
        from calibration.error_terms import calibrate_network

        network = calibrate_network(path).network
    else:
        network = read_network(path)
    return network_at(network, frequency_hz, path)


def network_at(network: Any, frequency_hz: float | str | None, origin: Path) -> Any:
    """A `skrf.Network` at one of its frequencies, or with None at all."""
    if frequency_hz is None:
        return network
    chosen = network[[frequency_index(network.f, frequency_hz, str(origin))]]
    chosen.comments = network.comments  # they say whether it is corrected
    return chosen


def run_summary(path: str | Path) -> dict[str, Any]:
    """What a run file holds, without reading its traces."""
    with Run(path) as run:
        header, done = run.header, run.points_done
        return {
            "kind": header.kind,
            "points_done": done,
            "points_planned": done if run.finished else header.points_planned,
            "finished": run.finished,
            "simulated": header.simulated,
            "chamber_seconds": run.chamber_seconds,
            "ports": len(header.campaign.get("ports") or ()) or None,
            "frequencies_hz": header.frequencies_hz,
            "instruments": dict(header.instruments),
            "software_version": header.software_version,
        }
