"""Thru, reflect, line (Engen and Hoer, 1979)."""

from collections.abc import Sequence

import numpy as np

from calibration.error_terms.kit import Kit
from calibration.error_terms.multiline import solve_lines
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
from calibration.error_terms.trust import MARGIN_DEG, name_frequencies, trusted_frequencies
from hil.arrays import Complexes, Floats
from hil.errors import InputError, argument, warn


def solve_trl(
    thru: Measured,
    reflect: Measured | Sequence[Measured],
    line: Measured | Sequence[Measured],
    *,
    switch_terms: Sequence[Measured] | None = None,
    reflect_type: str = "short",
    kit: KitSource = None,
    second_tier: bool = False,
) -> ErrorTerms:
    """The error terms from raw two-ports, in the impedance of the line.

    Frequencies at which the standards contradict each other are left out, with a warning.

    Args:
        reflect: the same reflection on both ports, as one two-port or a pair of readings.
        line: one line, or several of one kind, whose lengths need not be known.
        switch_terms: one-ports, forward (a₂/b₂) and reverse (a₁/b₁).
        reflect_type: ``short`` or ``open``: what the reflect resembles, to within 90°.
        kit: gives the reflect's offset, and a single line's delay; without that it must be 0°
            to 180° longer than the thru. The reference planes lie at the ends of the kit's
            thru, and so in the middle of the real thru if the kit gives it no length.
        second_tier: the standards may be corrected already, if all are alike in that.
    """
    from skrf.calibration import TRL

    thru, ends = as_raw(thru, 2), reflections(reflect, 2)
    lines = [as_raw(one, 2) for one in (line if isinstance(line, list | tuple) else [line])]
    if not lines:
        raise InputError("TRL needs a line")
    require_alike([thru, *lines, *ends], second_tier)
    if reflect_type not in ("short", "open"):
        raise InputError(f"the reflect's type is short or open, not {reflect_type!r}")
    for raw in (thru, *lines):
        if not (raw.s[:, 1, 0] * raw.s[:, 0, 1]).all():
            raise InputError(f"{raw.name}: S21 or S12 is zero; TRL needs both directions")
    hertz, kit = thru.frequencies_hz, kit_for(kit, thru)
    length = kit.thru_at(hertz)[:, 1, 0]
    guess = kit.reflection(reflect_type, hertz) / length
    reflected = ends[0].s * np.diag([1, 0]) + ends[1].s * np.diag([0, 1])
    switch = _switch_terms(switch_terms, thru)
    with solving(lines[0].name):
        if len(lines) > 1:
            found = solve_lines(thru, reflected, lines, guess, switch)
        else:
            ideals = [guess[:, None, None] * np.eye(2), _line_guess(kit, hertz, length)]
            found = TRL(
                [as_network(hertz, s) for s in (thru.s, reflected, lines[0].s)],
                [None, *(as_network(hertz, s) for s in ideals)],
                switch_terms=[as_network(hertz, term) for term in switch],
            ).coefs_12term
        forward, reverse = drive_of(found, "forward"), drive_of(found, "reverse")
        corrected = np.array([correct_two_port(forward, reverse, raw.s) for raw in lines])
        echoed = forward.reflection(reflected[:, 0, 0])
    matches = np.array([forward.source_match, reverse.source_match])
    kept = trusted_frequencies([raw.name for raw in lines], hertz, corrected, echoed, matches)
    _check_reflect(ends[0].name, hertz[kept], (echoed / guess)[kept], reflect_type)
    forward, reverse = (Drive(*np.array(_to_ends(d, length))[:, kept]) for d in (forward, reverse))
    return ErrorTerms(
        "trl",
        hertz[kept],
        forward,
        reverse,
        kit.reference_ohm,
        thru.corrections,
        tuple(hertz[~kept].tolist()),
    )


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


def _check_reflect(name: str, hertz: Floats, over_guess: Complexes, kind: str) -> None:
    if not np.median(np.abs(over_guess)) > 0.3:
        raise InputError(f"{name}: reflects too little for TRL; use a short or an open")
    if (unsure := np.abs(np.angle(over_guess, deg=True)) > 90 - MARGIN_DEG).any():
        warn(
            f"{name}: is about 90° from the expected {kind} at "
            f"{name_frequencies(hertz, unsure)}, so S11 and S22 may have the wrong sign from "
            f"there on; give {kind}.delay_ps in a kit"
        )


def _to_ends(drive: Drive, length: Complexes) -> Drive:
    """Move both planes from the thru's middle to its ends."""
    moved = Drive._fields[1:5]
    return drive._replace(**{name: getattr(drive, name) / length for name in moved})
