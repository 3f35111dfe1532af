"""The probe's polarisations on a bench, and the steps that make readings absolute."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from calibration.range import Range
from drivers.roles import MultiportAnalyzer
from experiments.bench.file import BenchFile
from experiments.bench.mount import PROBE_SLANT_DEG
from experiments.bench.triggers import triggers
from experiments.campaigns.route import visits
from hil.runfile import Setup, Step

_REPEATS = 8


def range_of(bench: BenchFile) -> Range:
    """The bench's range, which any pattern needs."""
    if bench.settings.range is None:
        raise bench.error("range", "is missing; add [range] with the mount and distance_m")
    return bench.settings.range


def probes_of(bench: BenchFile) -> tuple[str, ...]:
    """The polarisations that the bench can receive."""
    if "horizontal" in bench.receiver_leg.channels or "polarization" in bench.axes:
        return tuple(PROBE_SLANT_DEG)
    return (range_of(bench).probe,)


def probe_step(
    bench: BenchFile,
    purpose: str,
    axes: Mapping[str, float],
    port: int,
    probe: str,
    labels: Mapping[str, Any],
    setup: Setup | None = None,
) -> Step:
    """A reading from `port` with the probe switched or turned to one polarisation."""
    switched = probe in bench.receiver_leg.channels
    if "polarization" in bench.axes:
        axes = {**axes, "polarization": 0.0 if switched else PROBE_SLANT_DEG[probe]}
    return Step(
        purpose,
        setup or Setup(),
        axes,
        port if bench.port_leg.channels else 0,
        probe if switched else "",
        bench.through,
        labels={"port": port, "probe": probe, **labels},
    )


def path_steps(bench: BenchFile, ports: Sequence[int], receivers: Sequence[str]) -> Iterator[Step]:
    """Thrus from every port to the first receiver, and from the first port to the others."""
    pairs = [(port, receivers[0]) for port in ports] + [(ports[0], to) for to in receivers[1:]]
    for port, receiver in pairs:
        yield Step(
            "path",
            Setup("thru", port, receiver),
            port=port if bench.port_leg.channels else 0,
            receiver=receiver if receiver in bench.receiver_leg.channels else "",
            parameter=bench.through,
            labels={"port": port},
        )


def empty_steps(bench: BenchFile, ports: Sequence[int], probes: Sequence[str]) -> Iterator[Step]:
    """The chamber without an antenna. The repeats keep its noise out of every other reading."""
    home = dict.fromkeys(range_of(bench).axis_names, 0.0)
    steps = (
        probe_step(bench, "empty", home, port, probe, {}, Setup("empty"))
        for _, port, probe in visits(bench, [0], ports, probes)
    )
    # The plan must not depend on the driver, so the analyser is taken to share its triggers.
    for group, _ in triggers(bench, MultiportAnalyzer, steps):
        yield from group * _REPEATS


def reference_steps(bench: BenchFile, port: int, probes: Sequence[str]) -> Iterator[Step]:
    """The reference antenna, co-polar with each of `probes`. A roll axis saves turning it by hand.

    The label `projection` is the sign of its field along the probe's polarisation.
    """
    home = dict.fromkeys(range_of(bench).axis_names, 0.0)
    low, high = bench.axes["roll"].reach if "roll" in home else (0.0, 0.0)
    quarter_turn = next((roll for roll in (90.0, -90.0, 270.0) if low <= roll <= high), None)
    for probe in probes:
        axes, mounted, projection = home, probe, 1
        if probe == "vertical" and "horizontal" in probes and quarter_turn is not None:
            axes, mounted = {**home, "roll": quarter_turn}, "horizontal"
            projection = -1 if quarter_turn == 90 else 1
        setup = Setup("reference", port, mounted)
        yield probe_step(bench, "reference", axes, port, probe, {"projection": projection}, setup)
