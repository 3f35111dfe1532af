"""The probe's polarisations on a bench, and the steps that make readings absolute."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from calibration.range import Range
from drivers.roles import MultiportAnalyzer
from experiments.bench.file import BenchFile
from experiments.bench.mount import PROBE_SLANT_DEG
from experiments.bench.triggers import triggers
from experiments.campaigns.route import visits
from hil.runfile import Setup, Step

_REPEATS = 8
_THROWS = 10
# A large switch leaks mostly into neighbouring channels, and all pairs would take long.
_NEIGHBOURS = 15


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


def with_other_channels(
    bench: BenchFile, steps: Iterable[Step], ports: Sequence[int], throws: bool
) -> Iterator[Step]:
    """`steps`, with what the switch's and the probe's other channels read of each thru and
    reference. That proves the connection, and measures their leakage.

    With `throws`, the first thru also shows how well the switch repeats. Nothing is added that a
    person would have to switch or turn.
    """
    steps = list(steps)
    receivers = list(dict.fromkeys(s.receiver for s in steps if s.purpose == "path"))
    both_probes = sum(step.purpose == "reference" for step in steps) == 2
    seen: set[Setup] = set()
    for step in steps:
        if step.purpose == "reference" and both_probes and not _probe_by_hand(bench):
            other = next(probe for probe in PROBE_SLANT_DEG if probe != step.labels["probe"])
            yield probe_step(bench, "cross", step.axes, step.labels["port"], other, {}, step.setup)
        if step.purpose in ("path", "reference") and step.setup not in seen:
            yield from _isolation(bench, step, ports, receivers)
            if throws and not seen and step.purpose == "path":
                yield from _throws(bench, step)
            seen.add(step.setup)
        yield step


def _probe_by_hand(bench: BenchFile) -> bool:
    if "horizontal" in bench.receiver_leg.channels:
        return bench.receiver_leg.is_manual
    return bench.parts[bench.axes["polarization"].controller].is_manual


def _isolation(
    bench: BenchFile, step: Step, ports: Sequence[int], receivers: Sequence[str]
) -> Iterator[Step]:
    is_thru = step.purpose == "path"
    if (
        step.port
        and not bench.port_leg.is_manual
        and (not is_thru or step.receiver == receivers[0])
    ):
        nearest = sorted(ports, key=lambda port: abs(port - step.port))
        for port in sorted(nearest[1 : 1 + _NEIGHBOURS] if is_thru else nearest[1:]):
            yield replace(
                step, purpose="isolation", port=port, labels={**step.labels, "port": port}
            )
    if is_thru and step.labels["port"] == ports[0] and not bench.receiver_leg.is_manual:
        others = (receiver for receiver in receivers if receiver != step.receiver)
        yield from (replace(step, purpose="isolation", receiver=receiver) for receiver in others)


def _throws(bench: BenchFile, thru: Step) -> Iterator[Step]:
    for name, leg in (("port", bench.port_leg), ("receiver", bench.receiver_leg)):
        others = [to for to in leg.channels if to != getattr(thru, name)]
        if others and leg.switch and not leg.is_manual:
            away = replace(thru, purpose="away", **{name: others[0]})
            back = replace(thru, purpose="throw", labels={**thru.labels, "leg": name})
            yield from [away, back] * _THROWS
