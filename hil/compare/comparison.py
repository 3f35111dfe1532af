"""Bring two sources onto the same ports, directions and phase, and take their difference."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hil.arrays import Complexes
from hil.compare.motion import Motion, fit_motion
from hil.compare.result import PatternComparison
from hil.compare.terms import (
    Pairs,
    Terms,
    at_shared_frequencies,
    given_pairs,
    is_plainly_better,
    likeliest_pairs,
)
from hil.errors import InputError, argument, gathered_warnings, warn
from hil.patterns import EmbeddedPatterns
from hil.sphere.interpolation import field_where_known

_MOST_FITTED_PORTS = 8


def compare_patterns(
    a: EmbeddedPatterns,
    b: EmbeddedPatterns,
    *,
    ports: Sequence[int] | None = None,
    fit_rotation: bool = False,
    fit_shift: bool = False,
) -> PatternComparison:
    """How B differs from A, at the frequencies and directions that both cover.

    The finer of the two is interpolated at the samples of the other. One phase for all ports is
    removed at each frequency.

    Args:
        a, b: two sets of patterns of one antenna.
        ports: B's port, from 1, for each of A's. By default ports pair by name; if another order
            fits plainly better, that is taken, with a warning.
        fit_rotation, fit_shift: find how the antenna stood turned, or moved, in B, and take that
            out. The fit is made at the middle frequency.

    Example::

        found = compare_patterns(simulated, measured, fit_shift=True)
        print(found.error_db, found.gain_difference_db, found.motion.shift_m)
    """
    a, b = at_shared_frequencies(a, b)
    terms = Terms.of(a, b)
    _require_fit_possible(a, b, terms, fit_rotation, fit_shift)
    pair = _Pair(a, b, terms)
    orders = [given_pairs(a, b, ports)]
    if ports is None and (likeliest := pair.likeliest(orders[0], Motion())) != orders[0]:
        orders.append(likeliest)
    pairs, motion = orders[-1], None
    if fit_rotation or fit_shift:
        pairs, motion = pair.fit(orders, fit_rotation, fit_shift, reorder=ports is None)
    if pairs != orders[0] or (ports is None and a.ports != b.ports):
        named = ", ".join(f"{a.port_names[n]} with {b.port_names[m]}" for n, m in pairs)
        warn(
            f"the ports of A and B are paired as {named}; if that is not how they were wired, "
            f"look for a swapped cable, or give {argument('ports')}"
        )
    return pair.compared(pairs, motion)


def _require_fit_possible(
    a: EmbeddedPatterns, b: EmbeddedPatterns, terms: Terms, turn: bool, shift: bool
) -> None:
    if shift and (terms.phase != "absolute" or np.isnan(a.frequencies_hz).any()):
        raise InputError(
            f"{argument('fit_shift', True)} needs the frequency, and the phase of both sources"
        )
    if turn and {a.components, b.components} == {"both"} and "none" in (a.phase, b.phase):
        raise InputError(
            f"{argument('fit_rotation', True)} mixes the two components, which needs their phase"
        )


class _Pair:
    """A and B, of which the one that covers more is evaluated at the samples of the other."""

    def __init__(self, a: EmbeddedPatterns, b: EmbeddedPatterns, terms: Terms) -> None:
        def merit(one: EmbeddedPatterns, other: EmbeddedPatterns) -> tuple[float, bool, int]:
            probe = one.take_ports([0]).take_frequencies([0])
            known = field_where_known(probe, other.theta_deg, other.phi_deg)[1]
            whole = one.components == "both" and one.phase == "absolute"
            return round(float(known.mean()), 1), whole, len(one.theta_deg)

        self._a, self._b, self._terms = a, b, terms
        self._moves_a = merit(a, b) >= merit(b, a)

    def _roles(self, pairs: Pairs | None = None) -> tuple[EmbeddedPatterns, EmbeddedPatterns]:
        """The source that is interpolated, and the one that is not."""
        a, b = self._a, self._b
        if pairs is not None:
            a, b = a.take_ports([n for n, _ in pairs]), b.take_ports([m for _, m in pairs])
        return (a, b) if self._moves_a else (b, a)

    def _middle(self, pairs: Pairs | None = None) -> list[EmbeddedPatterns]:
        index = [len(self._a.frequencies_hz) // 2]
        return [one.take_frequencies(index) for one in self._roles(pairs)]

    def likeliest(self, given: Pairs, motion: Motion) -> Pairs:
        moved, fixed = self._middle()
        field, known = motion.field(moved, fixed.theta_deg, fixed.phi_deg)
        fields = [self._terms.reduced(f[:, :, known]) for f in (field, fixed.field)]
        if self._terms.phase == "per-direction":
            fields = [np.abs(f) for f in fields]
        field_a, field_b = fields if self._moves_a else fields[::-1]
        return likeliest_pairs(field_a, field_b, given)

    def fit(
        self, orders: list[Pairs], turn: bool, shift: bool, reorder: bool
    ) -> tuple[Pairs, Motion]:
        """The first of `orders` unless another fits plainly better, and its motion."""

        def attempt(pairs: Pairs) -> tuple[float, Pairs, Motion, list[str]]:
            some = pairs[:: -(-len(pairs) // _MOST_FITTED_PORTS)]
            moved, fixed = self._middle(some)
            with gathered_warnings() as doubts:
                motion, left = fit_motion(moved, fixed, self._terms.matched, turn=turn, shift=shift)
            return left, pairs, motion, doubts

        best = attempt(orders[0])
        others = [*orders[1:], self.likeliest(orders[0], best[2])] if reorder else []
        for pairs in others:
            if pairs != best[1] and is_plainly_better((found := attempt(pairs))[0], best[0]):
                best = found
        for doubt in best[3]:
            warn(doubt)
        return best[1], best[2]

    def compared(self, pairs: Pairs, motion: Motion | None) -> PatternComparison:
        moved, fixed = self._roles(pairs)
        field, known = (motion or Motion()).field(moved, fixed.theta_deg, fixed.phi_deg)
        if not known.any():
            raise InputError(f"{moved.origin or 'A'} and {fixed.origin or 'B'} share no direction")
        step = 1 if self._moves_a else -1
        whole_a, whole_b = (moved, fixed)[::step]
        field_a, field_b = (field[:, :, known], fixed.field[:, :, known])[::step]
        field_b, field_a = self._terms.matched(field_b, field_a)
        phase = np.angle(np.sum(field_a.conj() * field_b, axis=(0, 2, 3)))
        field_b = field_b * np.exp(-1j * phase)[:, None, None]

        def shown(whole: EmbeddedPatterns, values: Complexes) -> EmbeddedPatterns:
            return replace(
                whole,
                field=values,
                theta_deg=fixed.theta_deg[known],
                phi_deg=fixed.phi_deg[known],
                positions_m=None,
                scale=whole_a.scale,
                phase=self._terms.phase,
                components=self._terms.components,
            )

        return PatternComparison.of(
            shown(whole_a, field_a),
            shown(whole_b, field_b),
            (whole_a, whole_b),
            self._terms,
            np.degrees(phase),
            motion if motion is None or self._moves_a else motion.undone(),
        )
