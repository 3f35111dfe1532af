"""What no passive, reciprocal antenna can do."""

from collections.abc import Sequence

import numpy as np

from calibration.health.result import Check, judged, skipped
from hil.arrays import Complexes
from hil.coupling import power_matrix
from hil.coupling.checks import POWER_TOLERANCE, WORST_GAIN, power_balance
from hil.errors import InputError, argument
from hil.patterns import EmbeddedPatterns

_WORST_ASYMMETRY = 0.03


def reciprocity(s: Complexes | None, port_names: Sequence[str] = ()) -> Check:
    """S against its transpose; `s` is (..., ports, ports)."""
    if s is None or s.shape[-1] < 2:
        return skipped("reciprocity", _needs_s() if s is None else "There is only one port.")
    gaps = np.abs(s - s.swapaxes(-1, -2))
    worst = np.unravel_index(np.argmax(gaps), gaps.shape)[-2:]
    row, column = (port_names[int(n)] if port_names else n + 1 for n in worst)
    finding = f"S({row},{column}) and S({column},{row}) differ by {gaps.max():.3f}"
    return judged(
        "reciprocity",
        gaps.max() > _WORST_ASYMMETRY,
        f"{finding}, the most of any pair." if gaps.any() else "S is symmetric.",
        "Unless it holds an amplifier or a ferrite, calibrate the analyser again.",
    )


def passivity(s: Complexes | None, power: Complexes | None = None, what: str = "S") -> Check:
    """Whether any excitation gets more out than it puts in, by `s` or by the power matrix."""
    findings, tripped = [], False
    if power is not None:
        most = np.linalg.eigvalsh(power)[-1]
        findings.append(f"The best excitation radiates {100 * most:.0f} % of its power.")
        tripped |= most > 1 + POWER_TOLERANCE
    if s is not None:
        largest = np.linalg.svdvals(s).max()
        findings.append(f"The largest singular value of {what} is {largest:.3g}.")
        tripped |= largest > WORST_GAIN
    if not findings:
        return skipped(
            "passivity", f"It needs realized gain over the sphere, or {argument('s_parameters')}."
        )
    cure = "Nothing passive gives out more than it takes; check the calibration and the scale."
    return judged("passivity", tripped, " ".join(findings), cure)


def absolute_power(patterns: EmbeddedPatterns) -> Complexes | None:
    """B at the first frequency, if it can be had as a share of the available power."""
    if patterns.scale != "realized-gain" or not patterns.covers_sphere:
        return None
    try:
        return np.asarray(power_matrix(patterns)[0])
    except InputError:
        return None


def balance(s: Complexes | None, power: Complexes | None) -> Check:
    """B against I − SᴴS, which are measured separately and so test the whole campaign."""
    if s is None or power is None:
        reason = _needs_s() if s is None else "It needs realized gain and phase over the sphere."
        return skipped("power-balance", reason)
    least, most = power_balance(power, s)[[0, -1]]
    return judged(
        "power-balance",
        least < -POWER_TOLERANCE,
        f"By I − SᴴS − B, {100 * least:z.1f} to {100 * most:z.1f} % of the power is lost.",
        "A loss cannot be negative: check the reference antenna's gain, and that patterns and "
        "S-parameters share their port order and reference planes.",
    )


def _needs_s() -> str:
    return f"It needs the array's S-parameters ({argument('s_parameters')})."
