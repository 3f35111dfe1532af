"""Open data files, whatever their format."""

import os
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from hil.arrays import Floats
from hil.channel import Channel
from hil.errors import InputError, warn
from hil.formats import registry
from hil.formats.advice import explained
from hil.formats.details import (
    apply_statements,
    from_element_origins,
    label_frequencies,
    with_positions,
    with_s_parameters,
)
from hil.formats.file_names import coordinates_in_names
from hil.formats.file_sets import Kind, Paths, Source, as_paths, files_in, find_source
from hil.formats.options import (
    ARRAY_DETAILS,
    FIELD_STATEMENTS,
    FILE_LAYOUT,
    TOUCHSTONE_PORTS,
    ReadOptions,
    require_only,
)
from hil.formats.pattern_files import find_hfss_set, read_hfss_set, read_pattern_files
from hil.formats.scans import join_scan
from hil.formats.table_files import read_s_parameters, read_samples, read_table
from hil.formats.tables.channel import samples_to_channel, table_to_elements
from hil.formats.tables.patterns import samples_to_patterns
from hil.formats.touchstone import read_touchstone
from hil.formats.touchstone_set import touchstone_channel, touchstone_samples
from hil.formats.unclear import UnclearError
from hil.formats.variables.files import load_variables
from hil.formats.variables.foreign import foreign_channel
from hil.formats.variables.own import from_variables, own_kind
from hil.formats.writers.touchstone import as_touchstone
from hil.patterns import EmbeddedPatterns

ResultT = TypeVar("ResultT")


def _advised(
    read: Callable[[Source, ReadOptions], ResultT], paths: Paths, options: ReadOptions | None
) -> ResultT:
    """What `read` gives; or its refusal, with what was understood and with options that work."""
    options = options or ReadOptions()
    try:
        return read(find_source(paths, options), options)
    except UnclearError as error:
        files = [f for p in as_paths(paths) for f in (files_in(p, options) if p.is_dir() else [p])]
        raise explained(error, files, options, partial(_read_any, paths)) from None


def _read_any(paths: Paths, options: ReadOptions) -> object:
    source = find_source(paths, options)
    if source.kind == "network":
        return read_s_parameters(source.paths[0], options)
    return (_patterns if source.kind == "patterns" else _channel)(source, options)


def detect_kind(paths: Paths, options: ReadOptions | None = None) -> Kind:
    """What a file, several files or a folder hold: ``patterns``, ``channel`` or ``network``.

    It judges by the content, not by the name alone::

        detect_kind("array.s4p")  # "network"
    """
    return _advised(lambda source, _: source.kind, paths, options)


def read_patterns(paths: Paths, options: ReadOptions | None = None) -> EmbeddedPatterns:
    """Embedded patterns from a file, from several (one a port), or from a folder.

    The format is told from the content. In a folder, an elements CSV and a Touchstone file add
    the ports' positions and S-parameters. Raises `InputError` with the file and line of a fault.
    """
    return _advised(_patterns, paths, options)


def _patterns(source: Source, options: ReadOptions) -> EmbeddedPatterns:
    if source.kind != "patterns":
        raise InputError(f"{source.origin}: holds a {source.kind}, not patterns")
    if source.files[0].holds != "network":
        usable = (*ARRAY_DETAILS, *FIELD_STATEMENTS, *FILE_LAYOUT)
        require_only(options, usable, f"{source.origin} holds patterns")
    index = find_hfss_set(source)
    if index:
        patterns = read_hfss_set(source, index, options)
    elif source.name_pattern and source.files[0].format == registry.TOUCHSTONE:
        samples = touchstone_samples(source.paths, source.name_pattern, source.origin, options)
        patterns = samples_to_patterns(samples, options)
    else:
        patterns = read_pattern_files(source, options)
    patterns = attach_details(apply_statements(patterns, options), options)
    if not index:
        patterns = _with_companions(patterns, source)
        if options.phase_origin == "element":
            patterns = from_element_origins(patterns)
    return patterns


def _with_companions(patterns: EmbeddedPatterns, source: Source) -> EmbeddedPatterns:
    """Files that merely stand beside the patterns may be another antenna's, so a misfit warns."""
    if source.elements and patterns.positions_m is None:
        try:
            patterns = with_positions(patterns, read_elements(source.elements), source.elements)
        except InputError as error:
            warn(f"{error}. The positions are left out")
    if patterns.s_parameters is None and len(source.touchstones) > 1:
        warn(f"{source.origin}: several Touchstone files are there; choose with --s-parameters")
    elif patterns.s_parameters is None and source.touchstones:
        try:
            patterns = with_s_parameters(
                patterns, read_s_parameters(source.touchstones[0], ReadOptions())
            )
        except InputError as error:
            warn(f"{error}. The S-parameters are left out")
    return patterns


def attach_details(patterns: EmbeddedPatterns, options: ReadOptions | None) -> EmbeddedPatterns:
    """The patterns with the positions, S-parameters, terminations and ground of `options`.

    The field stays as it is::

        attach_details(patterns, ReadOptions(elements="elements.csv")).positions_m
    """
    if options and options.reference_ohm:
        patterns = replace(patterns, reference_ohm=options.reference_ohm)
    if options and options.ground_plane:
        patterns = replace(patterns, ground_plane=True)
    if options and options.elements:
        path = Path(options.elements)
        patterns = with_positions(patterns, read_elements(path), path)
    if options and options.s_parameters:
        given = options.s_parameters
        is_file = isinstance(given, str | os.PathLike)
        touchstone = (
            read_s_parameters(Path(given), ReadOptions()) if is_file else as_touchstone(given)
        )
        patterns = with_s_parameters(patterns, touchstone)
    return patterns


def read_channel(paths: Paths, options: ReadOptions | None = None) -> Channel:
    """A channel from a table, an array, chosen ports of a Touchstone file, or a folder of them.

    Its `matrix` is (frequencies, receivers, transmitters), in linear complex units::

        read_channel("link.s4p", ReadOptions(tx=[1, 2], rx=[3, 4])).matrix
    """
    return _advised(_channel, paths, options)


def _channel(source: Source, options: ReadOptions) -> Channel:
    file = source.files[0]
    if source.kind == "patterns":
        raise InputError(f"{source.origin}: holds patterns, not a channel")
    ports = TOUCHSTONE_PORTS if file.holds == "network" else ()
    require_only(options, (*FILE_LAYOUT, *ports), f"{source.origin} holds a channel")
    if file.format == registry.TOUCHSTONE and source.name_pattern:
        samples = touchstone_samples(source.paths, source.name_pattern, source.origin, options)
        channel = samples_to_channel(samples)
    elif source.name_pattern and file.format in registry.ALL_TABLES:
        named = coordinates_in_names(source.paths, source.name_pattern)
        tables = [read_samples(one.path, one.format, options) for one in source.files]
        channel = samples_to_channel(join_scan(tables, named, source.origin))
    elif len(source.files) > 1:
        raise InputError(f"{source.origin}: holds {len(source.files)} channels; name one file")
    elif file.format == registry.TOUCHSTONE:
        channel = touchstone_channel(read_touchstone(file.path), options)
    elif file.holds == "network":
        channel = touchstone_channel(read_s_parameters(file.path, options), options, by_name=True)
    elif file.format == registry.VARIABLES:
        variables = load_variables(file.path)
        own = from_variables(file.path, variables, "channel") if own_kind(variables) else None
        channel = (
            own if isinstance(own, Channel) else foreign_channel(file.path, variables, options)
        )
    else:
        channel = samples_to_channel(read_samples(file.path, file.format, options))
    labels = label_frequencies(channel.frequencies_hz, options, channel.origin)
    return replace(channel, frequencies_hz=labels)


def read_network(path: str | os.PathLike[str], options: ReadOptions | None = None) -> Any:
    """A Touchstone file, or an analyser's table of S-parameters, as a `skrf.Network`.

    Nothing is unpickled. `options` say how to read a table.
    """
    path, options = Path(path), options or ReadOptions()
    if path.is_dir():
        source = find_source(path, options)
        if source.kind == "patterns" or len(source.files) > 1 or source.files[0].holds != "network":
            raise InputError(f"{path}: is a folder; name one Touchstone file")
        path = source.paths[0]
    try:
        return read_s_parameters(path, options).network()
    except UnclearError as error:
        raise explained(error, [path], options, partial(read_s_parameters, path)) from None


def read_elements(path: str | os.PathLike[str]) -> Floats:
    """The ports' positions (ports, 3) in metres, from a table ``port,x_m,y_m,z_m``.

    Row n of the result belongs to the n-th port::

        read_elements("elements.csv")[0]  # x, y and z of the first port
    """
    return table_to_elements(read_table(Path(path)))
