"""``hil coupling``."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from experiments.cli.angle_flags import parse_sector
from experiments.cli.beam_flags import ElementOption, isolated_element
from experiments.cli.shell import Output, add_command
from experiments.cli.source_flags import SourceArgument, SourceFlags
from hil.errors import InputError


def coupling(
    sources: SourceArgument,
    flags: SourceFlags,
    frequency: Annotated[str | None, typer.Option(help="As in 2.4GHz.")] = None,
    element: ElementOption = None,
    weights: Annotated[
        Path | None,
        typer.Option(metavar="CSV", help="Weights for the active reflection; equal otherwise."),
    ] = None,
    sector: Annotated[
        str | None,
        typer.Option(
            metavar="[THETA:THETA,]PHI:PHI", help="For the average gain; the front unless given."
        ),
    ] = None,
) -> Output:
    """Show coupling matrices, efficiency and active reflection, beside Hannan's limits."""
    from experiments.sources import source_kind
    from hil.coupling import analyze_coupling
    from hil.formats.weights import read_weights
    from hil.hannan import compare_with_limits

    kind = source_kind(sources, replace(flags, elements=None).options(), flags.calibration())
    if kind in ("network", "s-parameters"):
        if element or sector:
            raise InputError(f"{sources[0]}: --isolated-element and --sector need patterns")
        return _of_network(sources[0], frequency, weights, flags.elements)
    patterns = flags.one_frequency(sources, frequency)
    drive = read_weights(weights, patterns.port_names).weights if weights else None
    model = isolated_element(element, patterns)
    result = analyze_coupling(patterns, isolated_element=model, weights=drive)
    limits = compare_with_limits(patterns)
    if sector:
        limits = compare_with_limits(patterns, sector=parse_sector(sector, limits.sector))
    return Output(result.to_dict() | {"limits": limits.to_dict()}, f"{result!r}\n\n{limits!r}")


def _of_network(
    source: Path, frequency: str | None, weights: Path | None, elements: Path | None
) -> Output:
    from experiments.sources import load_network
    from hil.coupling import analyze_coupling
    from hil.formats import read_elements
    from hil.formats.details import rows_for_ports
    from hil.formats.port_numbers import network_ports
    from hil.formats.weights import read_weights
    from hil.hannan import compare_with_limits

    network = load_network(source)
    names = network_ports(network)
    drive = read_weights(weights, names).weights if weights else None
    result = analyze_coupling(network, frequency_hz=frequency, weights=drive)
    if elements is None:
        return Output(result.to_dict() | {"limits": None}, repr(result))
    positions_m = read_elements(elements)
    positions_m = positions_m[rows_for_ports(names, str(source), len(positions_m), elements)]
    limits = compare_with_limits(network, result.frequency_hz, positions_m=positions_m)
    return Output(result.to_dict() | {"limits": limits.to_dict()}, f"{result!r}\n\n{limits!r}")


def register(app: typer.Typer) -> None:
    add_command(app, "coupling", coupling, "Analyse")
