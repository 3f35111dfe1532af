"""Open data files, whatever their format."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from hil.arrays import Floats
from hil.channel import Channel
from hil.errors import InputError, warn
from hil.formats import registry
from hil.formats.details import (
    apply_statements,
    from_element_origins,
    label_frequencies,
    with_positions,
    with_s_parameters,
)
from hil.formats.file_sets import Kind, Paths, Source, find_source
from hil.formats.options import (
    ARRAY_DETAILS,
    FIELD_STATEMENTS,
    FILE_LAYOUT,
    TOUCHSTONE_PORTS,
    ReadOptions,
    require_only,
)
from hil.formats.pattern_files import find_hfss_set, read_hfss_set, read_pattern_files
from hil.formats.table_files import read_table
from hil.formats.tables.channel import samples_to_channel, table_to_elements
from hil.formats.tables.patterns import samples_to_patterns
from hil.formats.tables.samples import table_samples
from hil.formats.touchstone import read_touchstone
from hil.formats.touchstone_set import touchstone_channel, touchstone_samples
from hil.formats.variables.files import load_variables
from hil.formats.variables.foreign import foreign_channel
from hil.formats.variables.own import from_variables, own_kind
from hil.formats.writers.touchstone import as_touchstone
from hil.patterns import EmbeddedPatterns


def detect_kind(paths: Paths, options: ReadOptions | None = None) -> Kind:
    """What a file, several files or a folder hold: ``patterns``, ``channel`` or ``network``."""
    return find_source(paths, options or ReadOptions()).kind


def read_patterns(paths: Paths, options: ReadOptions | None = None) -> EmbeddedPatterns:
    """Embedded patterns from a file, from several (one a port), or from a folder.

    The format is told from the content. In a folder, an elements CSV and a Touchstone file add
    the ports' positions and S-parameters. Raises `InputError` with the file and line of a fault.
    """
    options = options or ReadOptions()
    source = find_source(paths, options)
    if source.kind != "patterns":
        raise InputError(f"{source.origin}: holds a {source.kind}, not patterns")
    if source.files[0].format != registry.TOUCHSTONE:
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
            patterns = with_s_parameters(patterns, read_touchstone(source.touchstones[0]))
        except InputError as error:
            warn(f"{error}. The S-parameters are left out")
    return patterns


def attach_details(patterns: EmbeddedPatterns, options: ReadOptions | None) -> EmbeddedPatterns:
    """The patterns with the positions, S-parameters, terminations and ground of `options`."""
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
        touchstone = read_touchstone(Path(given)) if is_file else as_touchstone(given)
        patterns = with_s_parameters(patterns, touchstone)
    return patterns


def read_channel(paths: Paths, options: ReadOptions | None = None) -> Channel:
    """A channel from a table, an array, chosen ports of a Touchstone file, or a folder of them."""
    options = options or ReadOptions()
    source = find_source(paths, options)
    file = source.files[0]
    if source.kind == "patterns":
        raise InputError(f"{source.origin}: holds patterns, not a channel")
    ports = TOUCHSTONE_PORTS if file.format == registry.TOUCHSTONE else ()
    require_only(options, (*FILE_LAYOUT, *ports), f"{source.origin} holds a channel")
    if file.format == registry.TOUCHSTONE and source.name_pattern:
        samples = touchstone_samples(source.paths, source.name_pattern, source.origin, options)
        channel = samples_to_channel(samples)
    elif len(source.files) > 1:
        raise InputError(f"{source.origin}: holds {len(source.files)} channels; name one file")
    elif file.format == registry.TOUCHSTONE:
        channel = touchstone_channel(read_touchstone(file.path), options)
    elif file.format == registry.VARIABLES:
        variables = load_variables(file.path)
        own = from_variables(file.path, variables, "channel") if own_kind(variables) else None
        channel = (
            own if isinstance(own, Channel) else foreign_channel(file.path, variables, options)
        )
    else:
        channel = samples_to_channel(table_samples(read_table(file.path, options)))
    labels = label_frequencies(channel.frequencies_hz, options, channel.origin)
    return replace(channel, frequencies_hz=labels)


def read_network(path: str | os.PathLike[str]) -> Any:
    """A Touchstone file, version 1 or 2, as a `skrf.Network`. Nothing is unpickled."""
    path = Path(path)
    if path.is_dir():
        source = find_source(path, ReadOptions())
        if len(source.files) > 1 or source.files[0].format != registry.TOUCHSTONE:
            raise InputError(f"{path}: is a folder; name one Touchstone file")
        path = source.paths[0]
    return read_touchstone(path).network()


def read_elements(path: str | os.PathLike[str]) -> Floats:
    """The ports' positions (ports, 3) in metres, from a table ``port,x_m,y_m,z_m``."""
    return table_to_elements(read_table(Path(path)))
