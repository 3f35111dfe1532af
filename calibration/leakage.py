"""What the switch and the probe let through from other channels, and how well a switch repeats."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from calibration.paths import Paths
from hil.arrays import Complexes, Floats
from hil.runfile import Reading


def switch_leakage(
    isolation: Sequence[Reading], paths: Paths, leg: Sequence[int | str], band: Sequence[int]
) -> Complexes | None:
    """(band, channels, channels): what channel m passes while n is chosen, relative to n's own.

    `leg` lists ports, or receivers. The readings are those of each thru with other channels chosen.
    """
    mixing, found = np.tile(np.eye(len(leg), dtype=complex), (len(band), 1, 1)), False
    for reading in isolation:
        (kind, *joined), step = reading.step.setup, reading.step
        chosen = step.labels["port"], step.receiver or step.setup.detail
        side = int(chosen[0] == joined[0])
        if kind == "thru" and chosen in paths.thrus and {joined[side], chosen[side]} <= set(leg):
            ratio = reading.trace[list(band)] / paths.thrus[chosen].trace[list(band)]
            mixing[:, leg.index(joined[side]), leg.index(chosen[side])], found = ratio, True
    return mixing if found else None


def probe_leakage(
    crossed: Sequence[Reading], references: Mapping[str, Reading], band: Sequence[int]
) -> Complexes | None:
    """(band, 2, 2): what each channel (column) reads of the horizontal and the vertical field.

    The reference antenna is taken as purely linear.
    """
    heard = {reading.step.labels["probe"]: reading for reading in crossed}
    if len(heard) < 2 or len(references) < 2:
        return None
    mixing = np.tile(np.eye(2, dtype=complex), (len(band), 1, 1))
    signs = np.prod([reading.step.labels["projection"] for reading in references.values()])
    for column, probe in enumerate(("horizontal", "vertical")):
        ratio = heard[probe].trace[list(band)] / references[probe].trace[list(band)]
        mixing[:, 1 - column, column] = signs * ratio
    return mixing


@dataclass(frozen=True, eq=False)
class Repeatability:
    """The rms relative change (frequencies,) of a path with each throw of one of a switch's legs,
    and that estimate's degrees of freedom."""

    rms: Floats
    freedom: float


def repeatability(throws: Sequence[Reading], noise_rms: Floats | float) -> dict[str, Repeatability]:
    """By leg, from a thru that was read again and again with the switch thrown in between."""
    found = {}
    for leg in dict.fromkeys(reading.step.labels["leg"] for reading in throws):
        traces = np.array([r.trace for r in throws if r.step.labels["leg"] == leg])
        if len(traces) > 2:
            # A straight line through them is drift.
            trend = np.vander(np.arange(len(traces)), 2)
            rest = traces - trend @ np.linalg.lstsq(trend, traces)[0]
            variance = np.sum(np.abs(rest) ** 2, axis=0) / (len(traces) - 2) - noise_rms**2
            level = np.maximum(np.abs(traces.mean(axis=0)), 1e-30)
            found[leg] = Repeatability(np.sqrt(variance.clip(min=0)) / level, 2 * len(traces) - 4)
    return found
