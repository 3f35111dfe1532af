"""Thru, reflect, line (Engen and Hoer, 1979)."""

from collections.abc import Sequence

import numpy as np

from calibration.error_terms.kit import Kit
from calibration.error_terms.raw import (
    Measured,
    Raw,
    as_network,
    as_raw,
    reflections,
    require_alike,
    require_sweep,
)
from calibration.error_terms.solt import KitSource, drive_of, kit_for, solving
from calibration.error_terms.terms import Drive, ErrorTerms, correct_two_port
from hil.arrays import Booleans, Complexes, Floats
from hil.errors import InputError, argument, warn
from hil.units import describe_frequencies

# Within this of 0° or 180° the line tells little that the thru does not.
_MARGIN_DEG = 20.0


def solve_trl(
    thru: Measured,
    reflect: Measured | Sequence[Measured],
    line: Measured,
    *,
    switch_terms: Sequence[Measured] | None = None,
    reflect_type: str = "short",
    kit: KitSource = None,
    second_tier: bool = False,
) -> ErrorTerms:
    """The error terms from raw two-ports, in the impedance of the line.

    Args:
        reflect: the same reflection on both ports, as one two-port or a pair of readings.
        switch_terms: one-ports, forward (a₂/b₂) and reverse (a₁/b₁).
        reflect_type: ``short`` or ``open``: what the reflect resembles, to within 90°.
        kit: gives the reflect's offset, and the line's delay; without one the line must be 0°
            to 180° longer than the thru. The reference planes lie at the ends of the kit's
            thru, and so in the middle of the real thru if the kit gives it no length.
        second_tier: the standards may be corrected already, if all are alike in that.
    """
    from skrf.calibration import TRL

    thru, line, ends = as_raw(thru, 2), as_raw(line, 2), reflections(reflect, 2)
    require_alike([thru, line, *ends], second_tier)
    if reflect_type not in ("short", "open"):
        raise InputError(f"the reflect's type is short or open, not {reflect_type!r}")
    for raw in (thru, line):
        if not (raw.s[:, 1, 0] * raw.s[:, 0, 1]).all():
            raise InputError(f"{raw.name}: S21 or S12 is zero; TRL needs both directions")
    hertz, kit = thru.frequencies_hz, kit_for(kit, thru)
    length = kit.thru_at(hertz)[:, 1, 0]
    guess = kit.reflection(reflect_type, hertz) / length
    reflected = ends[0].s * np.diag([1, 0]) + ends[1].s * np.diag([0, 1])
    ideals = [guess[:, None, None] * np.eye(2), _line_guess(kit, hertz, length)]
    switch = _switch_terms(switch_terms, thru)
    with solving(line.name):
        found = TRL(
            [as_network(hertz, s) for s in (thru.s, reflected, line.s)],
            [None, *(as_network(hertz, s) for s in ideals)],
            switch_terms=[as_network(hertz, term) for term in switch],
        ).coefs_12term
        forward, reverse = drive_of(found, "forward"), drive_of(found, "reverse")
        passed = correct_two_port(forward, reverse, line.s)[:, 1, 0]
        echoed = forward.reflection(reflected[:, 0, 0])
    _check_line(line.name, hertz, passed, forward.source_match)
    _check_reflect(ends[0].name, hertz, echoed / guess, reflect_type)
    forward, reverse = _to_ends(forward, length), _to_ends(reverse, length)
    return ErrorTerms("trl", hertz, forward, reverse, kit.reference_ohm, thru.corrections)


def _line_guess(kit: Kit, hertz: Floats, length: Complexes) -> Complexes:
    passed = np.full(len(hertz), -1j)
    if kit.line is not None:
        passed = kit.line.line(hertz, kit.reference_ohm)[:, 1, 0] / length
    return np.asarray(passed[:, None, None] * (1 - np.eye(2)))


def _switch_terms(given: Sequence[Measured] | None, thru: Raw) -> list[Complexes]:
    if given is None:
        if not thru.corrections:
            warn(
                "TRL without switch terms takes the idle port's termination as perfect, which on "
                f"raw readings can err by several hundredths; give {argument('switch_terms')}, "
                "forward and reverse"
            )
        return [np.zeros(len(thru.s), complex)] * 2
    if len(given) != 2:
        raise InputError("give two switch terms: the forward one, then the reverse one")
    raws = [as_raw(term, 1) for term in given]
    for raw in raws:
        require_sweep(raw, thru.frequencies_hz, thru.name)
        if np.median(np.abs(raw.s)) > 1:
            raise InputError(f"{raw.name}: exceeds 1; a switch term is a/b at the idle port")
    return [raw.s[:, 0, 0] for raw in raws]


def _where(hertz: Floats, chosen: Booleans) -> str:
    return describe_frequencies(hertz[chosen])


def _check_line(name: str, hertz: Floats, passed: Complexes, source_match: Complexes) -> None:
    if not 0.03 < np.median(np.abs(passed)) < 1.2:
        raise InputError(
            f"{name}: beside the thru, this passes {np.median(np.abs(passed)):.2g} of a wave; "
            "check which file is the thru, the reflect and the line"
        )
    from_whole_deg = np.abs((np.angle(passed, deg=True) + 90) % 180 - 90)
    if from_whole_deg.max() < 2:
        raise InputError(
            f"{name}: its phase is within 2° of the thru's, or of its opposite; "
            "use a line that is about 90° longer"
        )
    # The other root exchanges incident and outgoing waves, so that the port seems to amplify.
    wrong = ~(np.abs(source_match) < 1)
    if np.mean(wrong & (from_whole_deg > _MARGIN_DEG / 2)) > 0.01:
        raise InputError(
            f"{name}: gives the wrong root at {_where(hertz, wrong)}; either the thru and the "
            "line are exchanged, or the line passes 180°: then give line.delay_ps in a kit"
        )
    if wrong.any():
        warn(f"{name}: gives no valid correction at {_where(hertz, wrong)}; leave those out")
    if (weak := from_whole_deg < _MARGIN_DEG).any():
        warn(
            f"{name}: is within {_MARGIN_DEG:g}° of the thru's phase, or of its opposite, at "
            f"{_where(hertz, weak)}, where TRL magnifies noise; use another line there"
        )


def _check_reflect(name: str, hertz: Floats, over_guess: Complexes, kind: str) -> None:
    if not np.median(np.abs(over_guess)) > 0.3:
        raise InputError(f"{name}: reflects too little for TRL; use a short or an open")
    if (unsure := np.abs(np.angle(over_guess, deg=True)) > 90 - _MARGIN_DEG).any():
        warn(
            f"{name}: is about 90° from the expected {kind} at {_where(hertz, unsure)}, so S11 "
            f"and S22 may have the wrong sign from there on; give {kind}.delay_ps in a kit"
        )


def _to_ends(drive: Drive, length: Complexes) -> Drive:
    """Move both planes from the thru's middle to its ends."""
    moved = Drive._fields[1:5]
    return drive._replace(**{name: getattr(drive, name) / length for name in moved})
