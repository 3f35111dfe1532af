"""The error terms of every pair of a bench's cables, from few standards.

The first two cables get a whole calibration. Through a switch, a thru from the first cable
carries it to each further one (as in Ferrero and Pisani's QSOLT), and a thru from the second to
the third ties the two legs of the switch together.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from calibration.error_terms.kit import REFLECTS, Kit
from calibration.error_terms.raw import Raw, as_network
from calibration.error_terms.readings import Readings
from calibration.error_terms.solt import (
    require_joined,
    solve_one_path,
    solve_one_port,
    solve_solt,
    solving,
)
from calibration.error_terms.terms import Drive, correct_two_port
from calibration.error_terms.trl import solve_trl
from hil.arrays import Complexes
from hil.errors import InputError

# The terms with the analyser's port 1 on one cable and its port 2 on another: forward, reverse.
Pair = tuple[Drive, Drive]


@dataclass(frozen=True, eq=False)
class Standards:
    """The raw standards of one calibration on the bench.

    `left_out_hz` gathers the frequencies at which a `pair` could not be trusted. The terms there
    are a neighbour's, which only keep the place.
    """

    readings: Readings
    method: str
    kit: Kit
    reflect_type: str = "short"
    left_out_hz: set[float] = field(default_factory=set)

    def port(self, cable: int) -> Drive:
        """The one-port terms of the analyser's port 1 on `cable`."""
        short, open, load = (self.readings.one_port(name, cable) for name in REFLECTS)
        return solve_one_port(short, open, load, kit=self.kit).forward

    def pair(self, first: int, second: int, flipped: bool = False) -> Pair:
        """A whole calibration of two cables. `flipped`: the thru's port 1 is on `second`."""
        readings, kit = self.readings, self.kit
        if flipped and kit.thru.table:
            rows = [[row[0], *row[7:], *row[5:7], *row[3:5], *row[1:3]] for row in kit.thru.table]
            kit = kit.model_copy(update={"thru": kit.thru.model_copy(update={"table": rows})})
        thru = readings.two_port("thru", first, second)

        def on_both(name: str) -> list[Raw]:
            return [readings.one_port(name, first), readings.one_port(name, second, 2)]

        if self.method == "one-path":
            short, open, load = (readings.one_port(name, first) for name in REFLECTS)
            terms = solve_one_path(short, open, load, thru, kit=kit)
        elif self.method == "solt":
            terms = solve_solt(on_both("short"), on_both("open"), on_both("load"), thru, kit=kit)
        else:
            terms = solve_trl(
                thru,
                on_both("reflect"),
                readings.two_port("line", first, second),
                switch_terms=self._switch_terms(first, second),
                reflect_type=self.reflect_type,
                kit=kit,
            )
        self.left_out_hz.update(terms.left_out_hz)
        below = (np.cumsum(terms.whole_sweep()[1]) - 1).clip(0)
        return Drive(*np.array(terms.forward)[:, below]), Drive(*np.array(terms.reverse)[:, below])

    def _switch_terms(self, first: int, second: int) -> list[Raw]:
        """From the reciprocity of unlike two-ports (Hatab, Gadringer and Bösch, 2023)."""
        from skrf.calibration import compute_switch_terms

        hertz = self.readings.frequencies_hz
        names = ("thru", "line", "mismatch", "flipped mismatch")
        raws = [self.readings.two_port(name, first, second) for name in names]
        passed = np.median(np.abs(raws[0].s[:, 1, 0]))
        for one, other in ((raws[0], raws[2]), (raws[0], raws[3]), (raws[2], raws[3])):
            if np.median(np.abs(one.s - other.s)[:, [0, 1], [0, 1]].max(axis=1)) < 0.05 * passed:
                raise InputError(
                    f"{one.name} and {other.name} reflect alike, which gives no switch terms; "
                    "use a mismatch that reflects well, and differently at its two ends"
                )
        with solving(raws[2].name):
            terms = compute_switch_terms([as_network(hertz, raw.s) for raw in raws])
        return [Raw("a switch term", hertz, term.s) for term in terms]


class SwitchedCables:
    """Every state of a switch with two legs, which reaches each of `cables` from either."""

    def __init__(self, standards: Standards, cables: Sequence[int]) -> None:
        self._standards, self._cables = standards, cables
        self._thru = standards.kit.thru_at(standards.readings.frequencies_hz)
        self._pairs: dict[tuple[int, int], Pair] = {}
        hub, second, *others = cables
        for cable in (second, *others):
            for state, base in (((hub, cable), (hub, second)), ((cable, hub), (second, hub))):
                if cable == second or standards.method == "one-path":
                    self._pairs[state] = standards.pair(*state, flipped=state[1] == hub)
                else:
                    self._pairs[state] = self._carried(self._pairs[base], *state)
        self._ties = [np.ones(len(self._thru), complex)] * 2
        if others:
            raw = standards.readings.two_port("thru", second, others[0])
            forward, reverse = self.pair(second, others[0])
            tied = [_with_thru(forward, raw.s, self._thru, raw.name)]
            if standards.method != "one-path":
                tied.append(_with_thru(reverse, _flip(raw.s), _flip(self._thru), raw.name))
            for n, (measured, guess) in enumerate(zip(tied, (forward, reverse), strict=False)):
                self._ties[n] = measured.transmission_tracking / guess.transmission_tracking

    def pair(self, first: int, second: int) -> Pair:
        """The terms with the analyser's port 1 on the `first` cable and port 2 on the `second`."""
        hub = self._cables[0]
        if hub in (first, second):
            return self._pairs[first, second]
        near, far = self._pairs[first, hub], self._pairs[hub, second]
        return _joined(near[0], far[0], self._ties[0]), _joined(far[1], near[1], self._ties[1])

    def _carried(self, base: Pair, first: int, second: int) -> Pair:
        """A further cable's terms, from its thru to the hub, whose own terms are in `base`."""
        raw = self._standards.readings.two_port("thru", first, second)
        outward = first == self._cables[0]
        (known, other), s = (base, raw.s) if outward else (base[::-1], _flip(raw.s))
        far_term, near_term = _switch_term(known, other), _switch_term(other, known)
        known = _with_thru(known, s, self._thru, raw.name)
        found = _far_port(known, s, self._thru, far_term, near_term)
        other = _with_thru(Drive(*found, *other[3:]), _flip(s), _flip(self._thru), raw.name)
        return (known, other) if outward else (other, known)

    def idle_loads(self) -> Complexes:
        """What the switch presents at each cable's end (frequencies, cables) while it is idle."""
        hub, second, *others = self._cables
        if not others:
            return np.zeros((len(self._thru), 2), complex)
        loads = []
        for cable in self._cables:
            driven, thru = (second, _flip(self._thru)) if cable == hub else (hub, self._thru)
            raw = self._standards.readings.one_port(f"idle cable {cable}", driven).s[:, 0, 0]
            loads.append(load_behind(thru, self.pair(driven, cable)[0].reflection(raw)))
        return np.stack(loads, axis=-1)

    def thru_residual(self) -> float | None:
        """How far the last thru, once corrected, lies from the kit's: only its S21 and S12 went
        into the terms, so its reflections check all the other standards."""
        if len(self._cables) < 3:
            return None
        _, second, third, *_ = self._cables
        raw = self._standards.readings.two_port("thru", second, third).s
        forward, reverse = self.pair(second, third)
        if self._standards.method != "one-path":
            return float(np.abs(correct_two_port(forward, reverse, raw) - self._thru).max())
        load = load_behind(self._thru, forward.reflection(raw[:, 0, 0]))
        return float(np.abs(load - forward.load_match).max())


def _flip(s: Complexes) -> Complexes:
    return s[:, ::-1, ::-1]


def load_behind(thru: Complexes, reflection: Complexes) -> Complexes:
    """The load that gives `reflection` through `thru`."""
    returned = reflection - thru[:, 0, 0]
    return np.asarray(returned / (thru[:, 1, 0] * thru[:, 0, 1] + thru[:, 1, 1] * returned))


def _with_thru(drive: Drive, raw: Complexes, thru: Complexes, name: str) -> Drive:
    """`drive` with the load match and the transmission tracking that this thru shows."""
    reflection = drive.reflection(raw[:, 0, 0])
    load = load_behind(thru, reflection)
    arriving = thru[:, 1, 0] / (1 - drive.source_match * reflection) / (1 - thru[:, 1, 1] * load)
    drive = drive._replace(load_match=load, transmission_tracking=raw[:, 1, 0] / arriving)
    require_joined(drive, name)
    return drive


def _joined(source: Drive, receiver: Drive, tie: Complexes) -> Drive:
    tracking = source.transmission_tracking * receiver.transmission_tracking * tie
    return source._replace(load_match=receiver.load_match, transmission_tracking=tracking)


def _switch_term(driving: Drive, idle: Drive) -> Complexes:
    """a/b inside the analyser's idle port, which no path of the external switch alters."""
    change = driving.load_match - idle.source_match
    return change / (idle.reflection_tracking + idle.directivity * change)


def _far_port(
    known: Drive, raw: Complexes, thru: Complexes, far_term: Complexes, near_term: Complexes
) -> tuple[Complexes, Complexes, Complexes]:
    """The directivity, source match and reflection tracking at the far end of a thru.

    Each array of waves is (2, frequencies), for the near and for the far port driving.
    """
    (raw11, raw12), (raw21, raw22) = raw.transpose(1, 2, 0)
    (s11, s12), (s21, s22) = thru.transpose(1, 2, 0)
    one = np.ones_like(raw11)
    sent, returned = np.array([one, near_term * raw12]), np.array([raw11, raw12])
    near_out = (returned - known.directivity * sent) / known.reflection_tracking
    near_in = sent + known.source_match * near_out
    far_in = (near_out - s11 * near_in) / s12
    at_cable = np.array([s21 * near_in + s22 * far_in, far_in]).transpose(2, 0, 1)
    in_analyzer = np.array([[raw21, raw22], [far_term * raw21, one]]).transpose(2, 0, 1)
    box = at_cable @ np.linalg.inv(in_analyzer)
    scale = box[:, 0, 0]
    return -box[:, 0, 1] / scale, box[:, 1, 0] / scale, np.linalg.det(box) / scale**2
