"""What patterns hold, in words and as JSON data."""

import numpy as np

from experiments.sources.base import SourceInfo, counted
from hil.errors import InputError, argument, warn
from hil.figures import PatternFigures
from hil.patterns import EmbeddedPatterns
from hil.units import describe_frequencies, format_frequency

_PHASES = {
    "absolute": "",
    "per-direction": "phase only between ports",
    "none": "no phase",
}
_COMPONENTS = {
    "both": "both polarisations",
    "theta": "θ polarisation only",
    "phi": "φ polarisation only",
    "total": "total level only",
    "unknown": "one unnamed polarisation",
}


def describe_patterns(patterns: EmbeddedPatterns, figures: PatternFigures) -> SourceInfo:
    """`figures` may be of more frequencies than `patterns`."""
    notes = list(patterns.notes)
    try:
        patterns.sphere_weights()
    except InputError as error:
        notes.append(f"No directivity: {str(error).rpartition('cannot be had: ')[2]}.")
    if patterns.scale == "relative":
        ways = f"{argument('drive_power_w')}, {argument('scale')} or {argument('reference_file')}"
        notes.append(f"No gain: the level is relative. For data files, {ways} can give it.")
    if (excess := figures.efficiency > 1.1).any():
        port, frequency = np.argwhere(excess)[0]
        warn(
            f"{patterns.origin}: port {patterns.port_names[port]} radiates more than it is fed "
            f"({figures.efficiency[port, frequency]:.2f} times at "
            f"{format_frequency(figures.frequencies_hz[frequency])}); check the data's scale"
        )
    held = [
        f"{len(patterns.theta_deg)} directions{' over the sphere' * patterns.covers_sphere}",
        "above a ground plane" * patterns.ground_plane,
        _COMPONENTS[patterns.components],
        _PHASES[patterns.phase],
        "positions" * (patterns.positions_m is not None),
        "S-parameters" * (patterns.s_parameters is not None),
    ]
    lines = [
        f"{patterns.origin}: patterns of {counted(patterns.ports, 'port')}, "
        f"{describe_frequencies(figures.frequencies_hz)}",
        ", ".join(filter(None, held)),
        *notes,
        f"\n{figures!r}",
    ]
    facts = {
        "ports": patterns.ports,
        "directions": len(patterns.theta_deg),
        "covers_sphere": patterns.covers_sphere,
        "phase": patterns.phase,
        "components": patterns.components,
        "ground_plane": patterns.ground_plane,
        "positions_m": patterns.positions_m,
        "has_s_parameters": patterns.s_parameters is not None,
        "notes": notes,
    }
    return SourceInfo(facts | figures.to_dict(), "\n".join(lines))
