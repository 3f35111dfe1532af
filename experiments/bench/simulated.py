"""Start the simulated bench that a bench file describes."""

from pathlib import Path
from typing import Any

from drivers.stage import Axis
from experiments.bench.file import BenchFile, Part, read_bench
from experiments.bench.instruments import SwitchSettings
from hil.clock import Clock
from hil.errors import InputError
from hil.lazy import load
from hil.settings import check_settings, read_toml
from hil.sweep import Sweep
from sim_backends.bench import SimulatedBench
from sim_backends.probe import PROBE_CHANNELS, Probe
from sim_backends.wiring import AxisWiring, InstrumentWiring, Wiring
from sim_backends.worlds import WORLDS, AntennaWorld, ChannelWorld


def start_simulation(bench: BenchFile, clock: Clock) -> SimulatedBench:
    """Servers on 127.0.0.1 for every instrument, wired as the file says. Close it afterwards."""
    settings = bench.settings
    if settings.simulation is None:
        raise bench.error("simulation", "is missing, so there is nothing to simulate; add it")
    world = _world(settings.simulation.world, bench)
    range_: dict[str, Any] = {}
    if settings.range is not None:
        _, up, facing = map(tuple, settings.range.home)
        probe = "horizontal" if "polarization" in bench.axes else settings.range.probe
        range_ = {
            "distance_m": settings.range.distance_m,
            "facing": facing,
            "up": up,
            "probe": probe,
        }
    reference = settings.reference_antenna
    leads: dict[int, int | str] = {port: to for to, port in settings.vna.array_ports.items()}
    leads |= {port: to for to, port in settings.vna.receiver_ports.items()}
    wiring = Wiring(
        {name: _instrument(name, part, bench) for name, part in bench.parts.items()},
        sweep_overhead_s=settings.vna.sweep_overhead_s,
        reference_gain_dbi=reference.gain_at if reference else None,
        reference_offset_m=reference.offset_m if reference else 0.0,
        analyzer_ports=leads,
        kit=_kit(settings.simulation.kit, bench),
        **range_,
    )
    try:
        return SimulatedBench(world, wiring, settings.simulation, clock)
    except InputError as error:
        raise bench.error("simulation", str(error)) from error


def write_simulated_probe(
    bench: str | Path,
    campaign: str | Path,
    out: str | Path,
    *,
    channel: str = "horizontal",
    seed: int | None = None,
    overwrite: bool = False,
) -> list[Path]:
    """Write the far field of a simulated bench's probe over a campaign's sweep, every 5°.

    The probe looks along +z and is polarised along x. Its two channels differ only in their
    cross-polar leakage. Returns the files written.
    """
    import numpy as np

    from hil.formats import write_patterns
    from hil.sphere.directions import grid_directions

    file = read_bench(bench).reseeded(seed)
    if file.settings.simulation is None:
        raise file.error("simulation", "is missing, so there is no simulated probe; add it")
    if channel not in PROBE_CHANNELS:
        raise InputError(f"the probe's channel is horizontal or vertical, not {channel!r}")
    # The rest of the campaign may need the very file that is about to be written.
    sweep = check_settings(Sweep, read_toml(Path(campaign)).get("sweep", {}), campaign, "sweep")
    grid = grid_directions(np.arange(0.0, 181, 5), np.arange(0.0, 360, 5))
    patterns = Probe(file.settings.simulation, sweep.frequencies_hz).patterns(*grid, channel)
    return write_patterns(patterns, out, overwrite=overwrite)


def _kit(name: str, bench: BenchFile) -> dict[str, Any]:
    if not name:
        return {}
    from calibration.error_terms import read_kit

    try:
        kit = read_kit(bench.path.parent / name)
    except InputError as error:
        raise bench.error("simulation.kit", str(error)) from error
    if kit.reference_ohm != 50 or any(s.file for s in (kit.short, kit.open, kit.load, kit.thru)):
        raise bench.error("simulation.kit", "takes only a 50 Ω kit that is given by coefficients")
    return kit.model_dump()


def _world(table: dict[str, Any], bench: BenchFile) -> AntennaWorld | ChannelWorld:
    keys = {key.lower(): value for key, value in table.items()}
    kind = str(keys.pop("kind", "")).lower()
    if kind == "recorded":
        from experiments.bench.recorded_world import recorded_world

        return recorded_world(keys, bench)
    if kind not in WORLDS:
        raise bench.error("simulation.world.kind", f"use one of {', '.join(WORLDS)} or recorded")
    world_type = load(WORLDS[kind])
    options = check_settings(world_type.Options, keys, bench.path, "simulation.world")
    try:
        world: AntennaWorld | ChannelWorld = world_type(options, bench.path.parent)
    except InputError as error:
        raise bench.error("simulation.world", str(error)) from error
    return world


def _instrument(name: str, part: Part, bench: BenchFile) -> InstrumentWiring:
    ports, receivers = {}, {}
    if isinstance(part.settings, SwitchSettings):
        ports = {channel: port for port, channel in enumerate(part.settings.ports, 1)}
        receivers = {channel: to for to, channel in part.settings.receiver_channels.items()}
    axes = {
        key: _axis(key, axis) for key, axis in bench.built_axes.items() if axis.controller == name
    }
    driver = part.settings.driver.lower()
    return InstrumentWiring(part.role, driver, part.options.model_dump(), axes, ports, receivers)


def _axis(name: str, axis: Axis) -> AxisWiring:
    carries, _, along = name.partition("_") if axis.unit == "m" else ("", "", "")
    x, y, z = (float(along == letter) for letter in "xyz")
    return AxisWiring(
        axis.channel, axis.limits, axis.speed, axis.offset, axis.scale, carries, (x, y, z)
    )
