"""Tell what kind of source some paths are, and open it."""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from calibration import CalibrationOptions
from experiments.sources.base import Source
from hil.errors import InputError
from hil.formats import ReadOptions, detect_kind
from hil.formats.file_sets import expand_wildcards
from hil.lazy import load
from hil.runfile import Run, is_run
from hil.settings import read_toml

Sources = str | Path | Sequence[str | Path]

# By what holds the data, and by the run's own kind or the kind that the files are told to be.
KINDS = {
    ("run", "patterns"): "patterns:PatternRun",
    ("files", "patterns"): "patterns:PatternFiles",
    ("run", "channel"): "channels:ChannelRun",
    ("files", "channel"): "channels:ChannelFiles",
    ("scene", "channel"): "channels:SceneFile",
    ("run", "s-parameters"): "networks:NetworkRun",
    ("files", "network"): "networks:NetworkFile",
    ("run", "gain"): "outcomes:GainRun",
    ("run", "tune"): "outcomes:TuningRun",
    ("run", "script"): "scripts:ScriptRun",
}
_BENCH_AND_CAMPAIGN_KEYS = {"vna", "kind", "scan", "sampling"}


def open_source(
    sources: Sources,
    read: ReadOptions | None = None,
    calibration: CalibrationOptions | None = None,
    *,
    kind: str | None = None,
) -> Source:
    """A run, a scene, a data file, several pattern files (one a port), or a folder of them.

    `read` says what the files do not, and `calibration` which corrections to apply. An option
    that the source would pass over is refused. With `kind`, data files are taken as ``patterns``,
    a ``channel`` or a ``network`` without a look. Close the source, or use it in ``with``::

        with open_source("run.hil") as source:
            print(source.describe(), source.judge())
            source.report("report.html")
    """
    paths, read = _paths(sources), read or ReadOptions()
    if isinstance(read.s_parameters, str | Path) and is_run(read.s_parameters):
        with open_source(read.s_parameters) as measured:
            read = replace(read, s_parameters=measured.network())
    with ExitStack() as on_failure:
        run = on_failure.enter_context(Run(paths[0])) if is_run(paths[0]) else None
        if run is None:
            key = (
                ("scene", "channel")
                if is_scene(paths[0])
                else ("files", kind or detect_kind(paths, read))
            )
        else:
            key = ("run", run.header.kind)
        if run is not None and key not in KINDS:
            raise InputError(
                f"{run.path} is a run of kind {run.header.kind!r} from a later release "
                f"({run.header.software_version}); upgrade antenna-hil"
            )
        if key not in KINDS:
            raise InputError(
                f"data files cannot be of kind {kind!r}; use patterns, channel or network"
            )
        source_type = load(f"experiments.sources.{KINDS[key]}")
        source: Source = source_type(key[1], paths, read, calibration or CalibrationOptions(), run)
        on_failure.pop_all()
    return source


def source_kind(
    sources: Sources, read: ReadOptions | None = None, calibration: CalibrationOptions | None = None
) -> str:
    """``patterns``, ``channel``, ``network``, or a run's own kind, such as ``s-parameters``."""
    with open_source(sources, read, calibration) as source:
        return source.kind


def _paths(sources: Sources) -> list[Path]:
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
