"""Join the pattern files of a source into one set of embedded patterns."""

import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from hil.errors import InputError, argument, warn
from hil.formats import registry
from hil.formats.details import with_s_parameters
from hil.formats.file_names import coordinates_in_names
from hil.formats.file_sets import DataFile, Source
from hil.formats.options import ReadOptions
from hil.formats.pieces import Piece, join_pieces, split_patterns
from hil.formats.scans import are_one_scan, join_scan
from hil.formats.solvers import hfss, hfss_set
from hil.formats.table_files import read_samples
from hil.formats.tables.patterns import samples_to_patterns
from hil.formats.touchstone import SUFFIX, read_touchstone
from hil.formats.variables.files import load_variables
from hil.formats.variables.foreign import foreign_patterns
from hil.formats.variables.own import from_variables, own_kind
from hil.patterns import EmbeddedPatterns


def _read_whole(file: DataFile, options: ReadOptions) -> EmbeddedPatterns:
    """Patterns from a format that numbers its own ports."""
    if file.format != registry.VARIABLES:
        return samples_to_patterns(read_samples(file.path, file.format, options), options)
    variables = load_variables(file.path)
    own = from_variables(file.path, variables, "patterns") if own_kind(variables) else None
    return (
        own
        if isinstance(own, EmbeddedPatterns)
        else foreign_patterns(file.path, variables, options)
    )


def _read_pieces(file: DataFile, options: ReadOptions) -> list[Piece]:
    if file.format in registry.PATTERN_FORMATS:
        return registry.PATTERN_FORMATS[file.format].read(file.path, options)
    return split_patterns(_read_whole(file, options))


def find_hfss_set(source: Source) -> hfss_set.ElementSet | None:
    """The index of the source's .ffd files, if there is one."""
    formats = {file.format for file in source.files}
    if formats == {registry.HFSS_SET}:
        if len(source.files) > 1:
            raise InputError(f"{source.origin}: holds several HFSS sets; name one metadata file")
        return hfss_set.read_set(source.paths[0])
    return hfss_set.find_set(source.paths) if formats == {registry.HFSS} else None


def read_pattern_files(source: Source, options: ReadOptions) -> EmbeddedPatterns:
    """One port after another, in the order of the files, unless their names say otherwise."""
    named = coordinates_in_names(source.paths, source.name_pattern) if source.name_pattern else {}
    if all(file.format in registry.ALL_TABLES for file in source.files):
        tables = [read_samples(file.path, file.format, options) for file in source.files]
        if are_one_scan(tables, named):
            return samples_to_patterns(join_scan(tables, named, source.origin), options)
        found = [split_patterns(samples_to_patterns(samples, options)) for samples in tables]
    elif len(source.files) == 1 and source.files[0].format == registry.VARIABLES:
        return _read_whole(source.files[0], options)
    else:
        found = [_read_pieces(file, options) for file in source.files]
    if other := set(named) - {"port", "frequency"}:
        raise InputError(
            f"{argument('name_pattern')}: pattern files give their own {min(other)}; use {{port}}"
        )
    if "frequency" in named:
        found = [
            [replace(p, frequency_hz=hertz) if math.isnan(p.frequency_hz) else p for p in pieces]
            for pieces, hertz in zip(found, named["frequency"].tolist(), strict=True)
        ]
    labels = named["port"].astype(int).tolist() if "port" in named else _port_numbers(source, found)
    ports: dict[tuple[int, int], tuple[str, list[Piece]]] = {}
    for path, label, pieces in zip(source.paths, labels, found, strict=True):
        within = {port: n for n, port in enumerate(dict.fromkeys(p.port for p in pieces))}
        for piece in pieces:
            name = f"{path} ({piece.port})" if len(within) > 1 else str(path)
            ports.setdefault((label, within[piece.port]), (name, []))[1].append(piece)
    patterns = join_pieces(dict(ports[key] for key in sorted(ports)), source.origin, options)
    notes = []
    if len(ports) > 1:
        names = [Path(ports[key][0]).name for key in sorted(ports)]
        shown = names if len(names) <= 8 else [*names[:3], "…", names[-1]]
        notes.append(f"The ports are, in order: {', '.join(shown)}.")
        if source.files[0].format == registry.HFSS and not options.phase_origin:
            warn(
                f"{source.origin}: no metadata says where the phases refer to; they are taken at "
                f"one origin. Give {argument('phase_origin', 'global')}, or "
                f"{argument('phase_origin', 'element')} with {argument('elements')}"
            )
    return replace(patterns, notes=(*patterns.notes, *notes)) if notes else patterns


def _port_numbers(source: Source, found: list[list[Piece]]) -> list[int]:
    """Each file is a port; but files of one frequency each are counted within their frequency."""
    hertz = [{float(f"{piece.frequency_hz:.7g}") for piece in pieces} for pieces in found]
    if any(math.isnan(piece.frequency_hz) for pieces in found for piece in pieces):
        in_names = {
            m[0]
            for p in source.paths
            if (m := re.search(r"f=[\d.]+|[\d.p]+ ?[mg]hz", p.name.lower()))
        }
        if len(in_names) > 1:
            raise InputError(
                f"{source.origin}: the files' names give different frequencies; say where, as in "
                f"{argument('name_pattern', 'farfield (f={frequency_ghz}) [{port}]')}"
            )
    elif all(len(own) == 1 for own in hertz):
        return [hertz[:index].count(own) for index, own in enumerate(hertz)]
    return list(range(len(found)))


def read_hfss_set(
    source: Source, index: hfss_set.ElementSet, options: ReadOptions
) -> EmbeddedPatterns:
    """The ports of an HFSS set, with their positions, powers and S-parameters."""
    listed = [element.path.resolve() for element in index.elements]
    chosen = list(range(len(listed)))
    if source.files[0].format == registry.HFSS:
        chosen = sorted(listed.index(path.resolve()) for path in source.paths)
    ports = {}
    for number in chosen:
        element = index.elements[number]
        if registry.identify(element.path) != registry.HFSS:
            raise InputError(f"{element.path}, line 1: is no .ffd file, or is cut short or damaged")
        pieces = hfss.read(element.path, options)
        if options.frequency_hz is not None and math.isnan(pieces[0].frequency_hz):
            pieces = [replace(pieces[0], frequency_hz=float(options.frequency_hz))]
        # One file may serve several equal elements.
        name = f"{element.path}" + (
            f" ({element.name})" if listed.count(listed[number]) > 1 else ""
        )
        ports[name] = [hfss_set.refer_to_set(piece, element, index, options) for piece in pieces]
    positions = np.array([index.elements[number].position_m for number in chosen])
    patterns = replace(
        join_pieces(ports, source.origin, options),
        port_names=tuple(str(number + 1) for number in chosen),
        positions_m=positions if any(any(e.position_m) for e in index.elements) else None,
    )
    return patterns if options.s_parameters else _with_own_touchstone(patterns, index, chosen)


def _with_own_touchstone(
    patterns: EmbeddedPatterns, index: hfss_set.ElementSet, chosen: list[int]
) -> EmbeddedPatterns:
    beside = [
        path
        for path in index.path.parent.iterdir()
        if (match := SUFFIX.fullmatch(path.suffix)) and int(match[1]) == len(index.elements)
    ]
    if index.touchstone and index.touchstone.is_file():
        beside = [index.touchstone]
    elif index.is_ours:
        return patterns
    if len(beside) != 1:
        return patterns
    try:
        touchstone = read_touchstone(beside[0])
        if (count := touchstone.s.shape[1]) != len(index.elements):
            raise InputError(f"{beside[0]}: has {count} ports, and the set {len(index.elements)}")
        names = [index.elements[number].name for number in chosen]
        if set(names) <= set(touchstone.port_names):
            chosen = [touchstone.port_names.index(name) for name in names]
        touchstone = replace(
            touchstone,
            s=touchstone.s[:, chosen][:, :, chosen],
            reference_ohm=touchstone.reference_ohm[:, chosen],
        )
        return with_s_parameters(patterns, touchstone, same_terminations=True)
    except InputError as error:
        warn(f"{error}. The S-parameters are left out")
        return patterns
