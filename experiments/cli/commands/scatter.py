"""``hil scatter``."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer

from experiments.cli.channel_flags import FrequencyOption, SolverFlags
from experiments.cli.output_flags import ReportFlags
from experiments.cli.shell import Output, add_command
from hil.errors import InputError
from hil.output import require_free


def _map_flag(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel="Field maps")


def scatter(
    scene_file: Annotated[Path, typer.Argument(metavar="SCENE", help="A scene, in TOML.")],
    solver: SolverFlags,
    page: ReportFlags,
    frequency: FrequencyOption = None,
    sweep: Annotated[
        tuple[str, str, int] | None,
        typer.Option(metavar="START STOP POINTS", help="Solve over a band: 2GHz 3GHz 21."),
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="CSV", help="Save the channel.")] = None,
    mode: Annotated[list[int] | None, _map_flag("N", "Map this mode. Repeatable.")] = None,
    weights: Annotated[
        Path | None, _map_flag("CSV", "Map this excitation: port,amplitude_db,phase_deg.")
    ] = None,
    step: Annotated[
        float | None, _map_flag("METERS", "Grid step; about λ/12 if not given.")
    ] = None,
    region: Annotated[
        tuple[float, float, float, float] | None, _map_flag("X0 X1 Y0 Y1", "In metres.")
    ] = None,
    field_out: Annotated[Path | None, _map_flag("NPZ", "Save the complex fields.")] = None,
) -> Output:
    """Compute the channel among cylinders or in free space, and map its field."""
    from hil.emit import Scene, field_maps, read_scene, sweep_modes
    from hil.formats.weights import read_weights
    from hil.settings import check_settings

    require_free(out, ".csv", page.overwrite)
    require_free(field_out, ".npz", page.overwrite)
    asks_for_map = bool(mode or weights or step is not None or region or field_out)
    if asks_for_map and not (page.report or field_out):
        raise InputError("a field map needs somewhere to go; add --report or --field-out")
    if sweep and frequency:
        raise InputError("give --frequency or --sweep, not both")
    scene = read_scene(scene_file)
    if sweep:
        band = dict(zip(("start_hz", "stop_hz", "points"), sweep, strict=True))
        swept = {**dict(scene), "frequency_hz": None, "sweep": band}
        scene = check_settings(Scene, swept, "--sweep")
    maps = None
    if asks_for_map or (page.report and scene.is_planar):
        maps = field_maps(
            scene,
            frequency or scene.frequencies_hz[len(scene.frequencies_hz) // 2],
            excitation=read_weights(weights).weights if weights else None,
            modes=mode or (),
            step_m=step,
            region_m=region,
            **asdict(solver),
        )

    solution = solver.solve(scene, frequency)
    channel, modes = solution.channel, sweep_modes(solution.channel)
    is_sweep = len(channel.frequencies_hz) > 1
    summary = (
        f"Effective capacity {modes.effective_capacity[0]:.2f}: {modes.available_modes[0]} of "
        f"{modes.singular_values.shape[1]} modes available"
    )
    lines = [repr(solution), f"\n{modes!r}" if is_sweep else summary]
    if out:
        from hil.formats import write_channel

        write_channel(channel, out, overwrite=page.overwrite)
        lines.append(f"Channel: {out}")
    if maps and field_out:
        maps.save(field_out, overwrite=page.overwrite)
        lines.append(f"Fields: {field_out}")
    if page.report:
        from experiments.reports.modes import field_section, modes_section

        sections = [*([field_section(maps)] if maps else []), modes_section(channel)]
        lines.append(page.write(f"Scattering in {scene_file.name}", sections))
    return Output(solution.to_dict(), "\n".join(lines))


def register(app: typer.Typer) -> None:
    add_command(app, "scatter", scatter, "Design")
