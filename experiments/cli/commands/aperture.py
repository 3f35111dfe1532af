"""``hil aperture``."""

from pathlib import Path
from typing import Annotated

import typer

from experiments.cli.channel_flags import FrequencyOption
from experiments.cli.output_flags import ReportFlags
from experiments.cli.shell import Output, add_command
from experiments.cli.source_flags import SourceArgument, SourceFlags
from hil.errors import InputError


def aperture(
    sources: SourceArgument,
    page: ReportFlags,
    flags: SourceFlags,
    frequency: FrequencyOption = None,
    layout: Annotated[
        Path | None,
        typer.Option(metavar="CSV", help="The elements behind one port: port,x_m,y_m,z_m."),
    ] = None,
    weights: Annotated[
        Path | None,
        typer.Option(metavar="CSV", help="Their intended excitation; by default equal."),
    ] = None,
    port: Annotated[
        str | None, typer.Option(metavar="N", help="Look at this one of several ports.")
    ] = None,
    normal: Annotated[str, typer.Option(help="The axis that the aperture looks along.")] = "z",
    plane_m: Annotated[
        float | None, typer.Option(help="Where it crosses that axis; by default at the elements.")
    ] = None,
    tolerance: Annotated[
        float, typer.Option(help="Name an element that is off by more than this share.")
    ] = 0.35,
) -> Output:
    """Carry the field back to the aperture, and name the elements that are not as intended."""
    from hil.formats import read_elements
    from hil.formats.weights import read_weights
    from hil.near_field import aperture_field

    layout_m = read_elements(layout) if layout else None
    patterns = flags.one_frequency(sources, frequency)
    if port is not None:
        if port not in patterns.port_names:
            raise InputError(f"--port {port}: there are only {', '.join(patterns.port_names)}")
        patterns = patterns.take_ports([patterns.port_names.index(port)])
    names = patterns.port_names if layout_m is None else [str(n + 1) for n in range(len(layout_m))]
    intended = read_weights(weights, names).weights if weights else None
    found = aperture_field(
        patterns, layout_m, intended, normal=normal, plane_m=plane_m, tolerance=tolerance
    )
    parts = [repr(found)]
    if page.report:
        from experiments.reports.near_field import aperture_section

        parts.append(
            page.write(f"The aperture of {Path(sources[0]).name}", [aperture_section(found)])
        )
    else:
        parts.append("For the pictures, give --report aperture.html")
    return Output(found.to_dict(), "\n\n".join(parts))


def register(app: typer.Typer) -> None:
    add_command(app, "aperture", aperture, "Analyse")
