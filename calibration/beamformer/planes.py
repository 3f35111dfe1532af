"""The reference plane of patterns that were measured through a beamformer."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from calibration.description import RunDescription
from calibration.options import CalibrationOptions
from calibration.paths import Paths
from calibration.too_near import antenna_radius_m
from hil.errors import InputError, argument
from hil.patterns import EmbeddedPatterns
from hil.runfile import Reading

# Beams take the ports' numbers, so the cable that fed the reference antenna needs another.
_FEEDING = -1
_AT_PORTS = (
    "Gain is realized gain at the array's own ports: it counts the power that all cables bring, "
    "and leaves out the beamformer's loss or amplification."
)
_AT_INPUT = (
    "Gain is realized gain at the beamformer's input: it includes the beamformer's loss or "
    "amplification, and the cables behind it."
)
_TERMINATED = (
    "Each port's pattern is decoded from orthogonal codes. The other ports end in the "
    "beamformer's outputs, and what those reflect is part of the patterns."
)
_OF_THE_WHOLE = "Each pattern is a beam of the whole array, with the beamformer set by {}."
_AS_FOUND = (
    "The campaign has no [drive] table, so this is the whole array behind its beamformer, in an "
    "unknown state: it is no port's pattern, and its level is relative."
)
_OF_CHANNELS = (
    "No thrus: each pattern includes its channel of the beamformer, so levels are relative, and "
    "weights from them are the beamformer's settings, not waves at the array's ports."
)
_OF_BEAMS = (
    "No thrus: the power at the array's ports is unknown, so levels are relative, for the same "
    "power into the beamformer."
)


@dataclass(frozen=True)
class Plane:
    """`doubt` says why the power that fed the patterns is unknown, and is empty if it is known.
    `notes` say what was measured, and where its gain holds."""

    doubt: str
    notes: tuple[str, ...] = ()


def beam_paths(
    paths: Paths, references: dict[str, Reading], beam_thrus: Sequence[Reading]
) -> tuple[Paths, dict[str, Reading]]:
    """Paths and references in which each beam stands for a port.

    A beam's thru has the power of all its cables together, and the phase of the first cable.
    """
    if not paths.thrus:
        return paths, references
    first, receiver = next(iter(paths.thrus))
    thrus = {(_FEEDING, to): thru for (port, to), thru in paths.thrus.items() if port == first}
    turn = np.exp(1j * np.angle(paths.port_thru(first).trace))
    by_beam = defaultdict(list)
    for reading in beam_thrus:
        by_beam[reading.step.labels["beam"]].append(reading)
    for beam, parts in by_beam.items():
        sizes = np.linalg.norm([part.trace for part in parts], axis=0)
        thrus[beam, receiver] = replace(parts[len(parts) // 2], trace=sizes * turn)
    fed = {
        probe: replace(one, step=replace(one.step, labels={**one.step.labels, "port": _FEEDING}))
        for probe, one in references.items()
    }
    return Paths(thrus), fed


def beam_details(samples: EmbeddedPatterns, described: RunDescription) -> EmbeddedPatterns:
    """`samples` named as beams, and with the whole array's size, as no row has a position."""
    names = tuple(f"beam {n}" if described.drive else n for n in samples.port_names)
    radius_m = samples.radius_m
    if places := described.array.positions_m:
        farthest = [max(places, key=lambda place: math.hypot(*place))] * samples.ports
        radius_m = antenna_radius_m(replace(samples, positions_m=np.array(farthest)), radius_m)
    return replace(samples, port_names=names, radius_m=radius_m)


def find_plane(
    described: RunDescription, options: CalibrationOptions, paths: Paths, has_reference: bool
) -> Plane | None:
    """None unless these are patterns through a beamformer."""
    if not (described.through_beamformer and described.polarizations):
        return None
    if (drive := described.drive) is None:
        return Plane(_AS_FOUND)
    if options.feed:
        raise InputError(f"these patterns hold their beamformer; leave out {argument('feed')}")
    file = drive.weights or drive.tuned or drive.codebook
    what = _OF_THE_WHOLE.format(file) if file else _TERMINATED
    if paths.thrus:
        is_gain = has_reference or described.chamber.scans_near_field
        return Plane("", (what, *[_AT_PORTS] * is_gain))
    if file and drive.plane == "input":
        return Plane("", (what, *[_AT_INPUT] * has_reference))
    return Plane(_OF_BEAMS if file else _OF_CHANNELS, (what,))
