"""Which steps one sweep can serve, and what the analyser calls their parameters."""

from collections.abc import Iterable, Iterator

from experiments.bench.file import BenchFile
from hil.runfile import Step

Trigger = list[Step]


def analyzer_parameter(bench: BenchFile, step: Step) -> str:
    """A step's parameter, in which 1 is the array's side and 2 the receiver's, by the numbers
    that those ports have on the analyser."""
    vna = bench.settings.vna
    array, receivers = vna.array_ports, vna.receiver_ports
    sides = {
        "1": array.get(step.port, vna.ports[0]),
        "2": receivers.get(step.receiver, next(iter(receivers.values()))),
    }
    return "S" + "".join(str(sides[side]) for side in step.parameter[1:])


def triggers(
    bench: BenchFile, analyzer: object, steps: Iterable[Step]
) -> Iterator[tuple[Trigger, Step | None]]:
    """`steps` in order, in groups that need one sweep each, with the step that follows a group.

    `analyzer` is the driver, or its class.
    """
    can_share = hasattr(analyzer, "measure_many")
    group: Trigger = []
    for step in steps:
        if group and not (can_share and _joins(bench, group, step)):
            yield group, step
            group = []
        group.append(step)
    if group:
        yield group, None


def _joins(bench: BenchFile, group: Trigger, step: Step) -> bool:
    if _state(bench, step) != _state(bench, group[0]):
        return False
    new, *taken = (analyzer_parameter(bench, each) for each in (step, *group))
    return new not in taken and new[-1] == taken[0][-1]


def _state(bench: BenchFile, step: Step) -> tuple[object, ...]:
    """All that cannot change within a sweep."""
    port = step.port if bench.port_leg.switch else 0
    receiver = step.receiver if bench.receiver_leg.switch else ""
    return port, receiver, step.axes, step.setup, step.states
