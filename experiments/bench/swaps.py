"""What a person is asked to connect."""

import re
from collections.abc import Sequence

from hil.runfile import Setup
from hil.runfile.records import BEAMFORMER_INPUT

_INSTRUCTIONS = {
    "array": "Connect every cable to its antenna, and leave the chamber.",
    "clear": "Free the cables and stand clear: the positioner is about to go to zero.",
    "empty": "Reconnect the probe. Take the antenna out, and put a matched load on each cable. "
    "Stand clear.",
    "thru": "Join the end of port {port}'s cable to the end of the receiver's {detail} cable.",
    "reference": (
        "Reconnect the probe. Mount the reference antenna on port {port}'s cable, at the centre "
        "of rotation and facing the probe, with its polarisation arrow {arrow}. Stand clear."
    ),
}
_AT_INPUT = (
    "Mount the reference antenna on the cable that feeds the beamformer's input, in the "
    "beamformer's place, at the centre of rotation and facing the probe, with its polarisation "
    "arrow {arrow}. Stand clear. With the array, that cable goes back on the beamformer."
)
_TURNS = {
    "antenna": "Turn the antenna a quarter turn about the line to the probe, so that its top "
    "points to the left as it looks at the probe. Leave the probe as it is, and stand clear.",
    "both": "Turn the antenna a quarter turn about the line to the probe, so that its top points "
    "to the left as it looks at the probe. Turn the probe's top to the same wall, and stand clear.",
}
_UPRIGHT = "The antenna and the probe must stand upright, as for the first cut."
_ARROWS = {"horizontal": "pointing to the left as it looks at the probe", "vertical": "pointing up"}
_STANDARDS = {
    "short": "Put the short on the end of {cable}.",
    "open": "Put the open on the end of {cable}.",
    "load": "Put the kit's load on the end of {cable}.",
    "thru": "Join {cable} to {other} with the thru.",
    "line": "Join {cable} to {other} with the line.",
    "mismatch": (
        "Join {cable} to {other} with the mismatch, its marked end on the former. Any passive "
        "two-port will do that reflects well, and differently at its ends; mark one of them."
    ),
    "termination": "Mark a load for array port {number}, and put it on the end of {cable}.",
}


def prompt(
    setup: Setup,
    before: Setup | None,
    planned: Sequence[Setup] = (),
    analyzer_ports: tuple[int, int] = (1, 2),
) -> str:
    """`instruction`, with its number among the `planned` ones, and what to take off first."""
    count = f"{planned.index(setup) + 1} of {len(planned)}:" if setup in planned else ""
    # After a stop, nobody knows how the antenna was left.
    in_doubt = before is None and any(other.kind == "turned" for other in planned)
    off = _UPRIGHT if in_doubt and setup == Setup() else _removal(before, setup)
    return " ".join(filter(None, [count, off, instruction(setup, analyzer_ports)]))


def _removal(before: Setup | None, setup: Setup) -> str:
    if before is None or before == setup or setup.kind == "clear":
        return ""
    if before.kind == "turned":
        return _UPRIGHT
    if before.kind in ("standard", "standard-by-hand"):
        return f"Take the {before.detail.split()[0].replace('termination', 'marked load')} off."
    return {
        "array": "Take the cables off the antenna." * (setup.kind not in ("turned", "empty")),
        "thru": f"Part port {max(before.port, 1)}'s cable from the receiver's.",
        "reference": "Take the reference antenna off." * (setup.kind != "reference"),
        "empty": "Take the loads off.",
        "pair": "Take the cables off the array.",
        "antennas": "Take both antennas off.",
    }[before.kind]


def instruction(setup: Setup, analyzer_ports: tuple[int, int] = (1, 2)) -> str:
    """The sentence for one setup, on the analyser's ports of the array and of the receiver."""
    return re.sub(
        r"(analyser port|that of port) ([12])\b",
        lambda found: f"{found[1]} {analyzer_ports[int(found[2]) - 1]}",
        _sentence(setup),
    )


def _sentence(setup: Setup) -> str:
    if setup.kind in ("standard", "standard-by-hand"):
        name, _, number = setup.detail.partition(" ")
        cable = "the cable of {} port {{}}".format(
            "array" if setup.kind == "standard" else "analyser"
        )
        return _STANDARDS[name].format(
            cable=cable.format(setup.port), other=cable.format(number), number=number
        )
    if setup.kind == "turned":
        return _TURNS[setup.detail]
    if setup.kind == "pair":
        second = f", and that of analyser port 2 to array port {setup.detail}" * bool(setup.detail)
        return (
            f"Connect the cable of analyser port 1 to array port {setup.port}{second}. "
            "Put its own load on any other port, and stand clear."
        )
    if setup.kind == "antennas":
        first, second, distance_m = setup.detail.split("|")
        return (
            f"Mount {first} on the cable of analyser port 1 and {second} on that of port 2, facing "
            f"each other in the same polarisation, with their phase centres {distance_m} m apart."
        )
    if setup.port == BEAMFORMER_INPUT:
        return _AT_INPUT.format(arrow=_ARROWS[setup.detail])
    words = {**setup._asdict(), "port": max(setup.port, 1), "arrow": _ARROWS.get(setup.detail)}
    return _INSTRUCTIONS[setup.kind].format(**words)
