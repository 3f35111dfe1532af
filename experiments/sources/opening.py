"""Tell what kind of source some paths are, and open it."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from calibration import CalibrationOptions
from experiments.sources.base import Source
from hil.errors import InputError
from hil.formats import ReadOptions, detect_kind
from hil.formats.file_sets import expand_wildcards
from hil.formats.options import require_only
from hil.lazy import load
from hil.runfile import Run, is_run
from hil.settings import read_toml

Sources = str | Path | Sequence[str | Path]
OptionsT = TypeVar("OptionsT", ReadOptions, CalibrationOptions)

# By what holds the data, and by the run's own kind or the kind that the files are told to be.
KINDS = {
    ("run", "patterns"): "patterns:PatternRun",
    ("files", "patterns"): "patterns:PatternFiles",
    ("scan", "patterns"): "scans:ScanFiles",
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
    return _open(sources, read or ReadOptions(), calibration or CalibrationOptions(), kind)


@contextmanager
def open_sources(
    several: Sequence[Sources],
    read: ReadOptions | None = None,
    calibration: CalibrationOptions | None = None,
    *,
    kind: str | None = None,
) -> Iterator[list[Source]]:
    """Sources that are set side by side. Each option goes to those that have a use for it, and is
    refused if none has."""
    read, calibration = read or ReadOptions(), calibration or CalibrationOptions()
    with ExitStack() as stack:
        opened = [stack.enter_context(_open(one, read, calibration, kind, True)) for one in several]
        what = opened[0].what if len(opened) == 1 else "none of the sources has a use for it"
        if all(one.read_options is not None for one in opened):
            require_only(read, [name for one in opened for name in one.read_options or ()], what)
        calibration.require_only([name for one in opened for name in one.corrections], what)
        yield opened


def _keeping(options: OptionsT, usable: Sequence[str] | None) -> OptionsT:
    if usable is None:
        return options
    return type(options)(**{name: getattr(options, name) for name in usable})


def _open(
    sources: Sources,
    read: ReadOptions,
    calibration: CalibrationOptions,
    kind: str | None,
    shares_options: bool = False,
) -> Source:
    paths = _paths(sources)
    if isinstance(read.s_parameters, str | Path) and is_run(read.s_parameters):
        with open_source(read.s_parameters) as measured:
            read = replace(read, s_parameters=measured.network())
    with ExitStack() as on_failure:
        run = on_failure.enter_context(Run(paths[0])) if is_run(paths[0]) else None
        if run is None:
            key = (
                ("scene", "channel")
                if is_scene(paths[0])
                else ("scan", "patterns")
                if kind in (None, "patterns") and _is_scan(paths, read, calibration)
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
        if shares_options:
            read = _keeping(read, source_type.read_options)
            calibration = _keeping(calibration, source_type.corrections)
        source: Source = source_type(key[1], paths, read, calibration, run)
        on_failure.pop_all()
    return source


def _is_scan(paths: list[Path], read: ReadOptions, calibration: CalibrationOptions | None) -> bool:
    """Readings at x and y are a channel, unless a far field is asked of them."""
    from hil.near_field.scan_files import holds_scan

    wanted = calibration is not None and (calibration.probes or calibration.fits())
    return holds_scan(paths, read, surely=not wanted)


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
