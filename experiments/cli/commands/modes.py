"""``hil modes``."""

from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from experiments.cli.channel_flags import (
    AsGivenOption,
    FrequencyOption,
    IndexOption,
    SnrOption,
    SolverFlags,
    choose_frequency,
)
from experiments.cli.output_flags import ReportFlags
from experiments.cli.read_flags import parse_ports
from experiments.cli.shell import Output, add_command
from experiments.cli.source_flags import SourceArgument, SourceFlags
from hil.errors import InputError

if TYPE_CHECKING:
    from hil.channel import Channel


def modes(
    sources: SourceArgument,
    page: ReportFlags,
    solver: SolverFlags,
    flags: SourceFlags,
    frequency: FrequencyOption = None,
    frequency_index: IndexOption = None,
    snr_db: SnrOption = 20.0,
    unnormalized: AsGivenOption = False,
    noise_db: Annotated[
        float | None,
        typer.Option(min=-400, max=400, help="The rms noise on one entry, like -90 for S21."),
    ] = None,
    receivers: Annotated[
        str | None, typer.Option(metavar="LIST", help="Use only these of the channel's: 1,4,7.")
    ] = None,
    transmitters: Annotated[str | None, typer.Option(metavar="LIST", help="Likewise: 1-3.")] = None,
    model: Annotated[
        Path | None,
        typer.Option(metavar="SCENE", help="Compare with this scene or channel file."),
    ] = None,
) -> Output:
    """Find a channel's modes, capacity and power allocation, or compare it with a model."""
    import numpy as np

    from hil.emit import analyze_channel
    from hil.emit.crosstalk import aperture_channel

    band, scene = solver.open(sources, flags, frequency)
    if noise_db is not None:
        band = replace(band, noise_rms=np.full(len(band.frequencies_hz), 10 ** (noise_db / 20)))
    channel = choose_frequency(band, frequency_index)
    hertz = float(channel.frequencies_hz[0])
    found = analyze_channel(
        channel,
        band,
        receivers=parse_ports("--receivers", receivers),
        transmitters=parse_ports("--transmitters", transmitters),
        snr_db=snr_db,
        normalized=not unnormalized,
        aperture=aperture_channel(scene, hertz, **asdict(solver)) if scene else None,
        model=_model_channel(model, solver, hertz) if model else None,
    )
    parts = [repr(found)]
    if page.report:
        from experiments.reports.modes import comparison_section, found_modes_section

        sections = [found_modes_section(found.channel, found.modes, found.sweep, found.crosstalk)]
        sections += [comparison_section(found.comparison)] if found.comparison else []
        parts.append(page.write(f"Modes of {Path(sources[0]).name}", sections))
    return Output(found.to_dict(), "\n\n".join(parts))


def _model_channel(path: Path, solver: SolverFlags, frequency_hz: float) -> "Channel":
    import math

    from experiments.sources import is_scene, load_channel
    from hil.emit import read_scene

    if not is_scene(path):
        return load_channel([path])
    scene = read_scene(path)
    if math.isnan(frequency_hz) and scene.sweep:
        raise InputError(f"the data states no frequency to solve {path} at; give --frequency")
    return solver.solve(scene, None if math.isnan(frequency_hz) else frequency_hz).channel


def register(app: typer.Typer) -> None:
    add_command(app, "modes", modes, "Analyse")
