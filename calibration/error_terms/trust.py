"""At which frequencies a TRL calibration can be trusted, by what it makes of its own standards."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from hil.arrays import Booleans, Complexes, Floats
from hil.errors import InputError, warn
from hil.units import format_frequency

# Within this of 0° or 180° a line tells little that the thru does not.
MARGIN_DEG = 20.0
_BLIND_DEG = 2.0
# Sound standards keep within a few hundredths of these laws.
_TOLERANCE = 0.15
# With fewer frequencies than this left, the standards are at fault and not some points.
_LEAST_SHARE = 0.25


def name_frequencies(hertz: Floats, chosen: Booleans) -> str:
    """``4 GHz and 17 GHz to 18 GHz (3 points)``."""
    edges = np.flatnonzero(np.diff(np.r_[0, chosen, 0])).reshape(-1, 2)
    spans = [" to ".join(dict.fromkeys(map(format_frequency, hertz[[a, b - 1]]))) for a, b in edges]
    spans = spans if len(spans) < 7 else [*spans[:4], "…", spans[-1]]
    return ", ".join(spans) + f" ({chosen.sum()} points)" * bool(chosen.sum() > 1)


def _from_whole_deg(passed: Complexes) -> Floats:
    return np.asarray(np.abs((np.angle(passed, deg=True) + 90) % 180 - 90))


def _cause_of_wrong_root(wrong: Booleans, passed: Complexes) -> str:
    """A cause is named only where the line's phase, or the share of the sweep, supports it."""
    if wrong.mean() > 0.9:
        return (
            "the other root of TRL, as when the thru and the line are exchanged, or the line is "
            "180° to 360° longer: then give line.delay_ps in a kit"
        )
    lags, start = -np.angle(passed, deg=True) % 360, int(np.argmax(wrong))
    step = float(np.median(np.abs(np.diff(lags[:start])))) if start > 1 else MARGIN_DEG
    if start and abs(lags[start - 1] - 180) < MARGIN_DEG + step and wrong[start:][:5].all():
        return "the other root of TRL from where the line passes 180°; give line.delay_ps in a kit"
    return "a port that would amplify, so their readings do not agree with each other"


def trusted_frequencies(
    names: Sequence[str], hertz: Floats, lines: Complexes, reflect: Complexes, matches: Complexes
) -> Booleans:
    """Warn of the frequencies that are left out, each with what is wrong there.

    Args:
        lines: (lines, frequencies, 2, 2), corrected by the calibration that they are part of.
        reflect: (frequencies,), likewise.
        matches: (2, frequencies), the source match of each port.
    """
    passed, origin = lines[:, :, 1, 0], ", ".join(names)
    for name, level in zip(names, np.median(np.abs(passed), axis=1), strict=True):
        if not 0.03 < level < 1.2:
            raise InputError(
                f"{name}: beside the thru, this passes {level:.2g} of a wave; "
                "check which file is the thru, the reflect and the line"
            )
    pairs = combinations(np.vstack([np.ones(len(hertz)), passed]), 2)
    apart_deg = np.max([_from_whole_deg(one * np.conj(other)) for one, other in pairs], axis=0)
    if apart_deg.max() < _BLIND_DEG:
        raise InputError(
            f"{origin}: its phase is within {_BLIND_DEG:g}° of the thru's, or of its opposite; "
            "use a line that is about 90° longer"
        )
    # The other root exchanges incident and outgoing waves, so that the port seems to amplify.
    wrong = np.asarray(~(np.abs(matches) < 1).all(axis=0))
    faults = {
        f"a line within {_BLIND_DEG:g}° of the thru's phase, or of its opposite": apart_deg
        < _BLIND_DEG,
        _cause_of_wrong_root(wrong, passed[0]): wrong,
        "a line whose S21 and S12 differ, so a connection or the analyser changed between them": (
            ~(np.abs(lines[:, :, 0, 1] / passed - 1) < _TOLERANCE).all(axis=0)
        ),
        "a line or a reflect that gives out more than it takes in": (
            ~(np.abs(np.vstack([passed, reflect])) < 1 + _TOLERANCE).all(axis=0)
        ),
    }
    kept, findings = np.ones(len(hertz), bool), []
    for fault, where in faults.items():
        if (where & kept).any():
            findings.append(
                f"at {name_frequencies(hertz, where & kept)} the standards give {fault}"
            )
            kept &= ~where
    if kept.mean() < _LEAST_SHARE:
        raise InputError(f"{origin}: {'; '.join(findings)}")
    for finding in findings:
        warn(f"{origin}: {finding}. Those frequencies are left out")
    if (weak := kept & (apart_deg < MARGIN_DEG)).any():
        warn(
            f"{origin}: is within {MARGIN_DEG:g}° of the thru's phase, or of its opposite, at "
            f"{name_frequencies(hertz, weak)}, where TRL magnifies noise; add another line"
        )
    return kept
