"""What a person is asked to connect."""

import re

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
