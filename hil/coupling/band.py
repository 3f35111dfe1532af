"""Patterns between the frequencies of a band, so that limits hold throughout it."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from hil.arrays import Complexes, Floats, Integers
from hil.coupling.matrices import source_name
from hil.errors import InputError, argument, warn
from hil.patterns import EmbeddedPatterns
from hil.polarization import as_responses
from hil.sphere.directions import unit_vectors
from hil.sphere.extent import extent_of
from hil.sphere.interpolation import port_sampler
from hil.sphere.plan import position_phase
from hil.units import (
    SPEED_OF_LIGHT_M_S,
    amplitude_db,
    describe_frequencies,
    format_frequency,
    parse_frequency,
)

Edges = tuple[float | str, float | str]

_FEWEST_CHECKS, _MOST_CHECKS = 96, 480
_FEWEST_MASK_STEPS = 6
# How far the outermost element's phase may turn from one search of the masks to the next.
_MASK_TURN = math.pi / 12
_MOST_VALUES = 100_000_000
# Phases that spread further from one frequency to the next could as well have gone round.
_SURE_SPREAD = math.pi
# The phase of a port with this little of the strongest's power is noise.
_DEAD_PORT = 1e-3
_DIP_DB = 0.3


class Band:
    """One frequency of some patterns, or those of a band, out to the samples at or past its edges.

    Attributes:
        patterns: at each of the data's frequencies in the band.
        checks_hz: those frequencies and, in a band, many between them.
        nearest: (checks,), the nearest of `patterns`.
    """

    def __init__(
        self, patterns: EmbeddedPatterns, frequency_hz: float | str | None, edges: Edges | None
    ) -> None:
        if edges is None:
            self.patterns = [patterns.select_frequency(frequency_hz)]
        elif frequency_hz is not None:
            raise InputError(f"give {argument('frequency_hz')} or {argument('band_hz')}, not both")
        else:
            indices = band_indices(patterns.frequencies_hz, edges, source_name(patterns))
            self.patterns = [patterns.take_frequencies([index]) for index in indices]
        self._hertz = hertz = np.array([one.frequencies_hz[0] for one in self.patterns])
        self._steps, self._stride, gaps = 1, 1, len(hertz) - 1
        if gaps and patterns.phase == "absolute":
            turn = self._reach() * np.diff(hertz).max() / hertz[-1]
            needed = max(turn / _MASK_TURN, _FEWEST_MASK_STEPS / gaps)
            masks = min(math.ceil(needed), max(1, _MOST_CHECKS // gaps))
            wanted = min(max(4 * masks * gaps, _FEWEST_CHECKS), _MOST_CHECKS)
            self._steps = masks * max(1, round(wanted / (masks * gaps)))
            self._stride = self._steps // masks * max(1, math.floor(1 / needed))
        places = np.arange(gaps * self._steps + 1) / self._steps
        self.checks_hz: Floats = np.interp(places, np.arange(len(hertz)), hertz)
        self.nearest: Integers = np.round(places).astype(int)

    @property
    def samples(self) -> slice:
        """Which checks are the data's own frequencies."""
        return slice(None, None, self._steps)

    def responses(self, theta_deg: Floats, phi_deg: Floats, polarization: str) -> Complexes:
        """(directions, checks, components, ports)."""
        fields = [one.field_at(theta_deg, phi_deg)[:, 0] for one in self.patterns]
        if self._steps > 1:
            fields = self._between(fields, theta_deg, phi_deg, self.checks_hz)
        return np.stack([as_responses(field, polarization, phi_deg) for field in fields], axis=1)

    def misses(self, theta_deg: Floats, phi_deg: Floats, polarization: str) -> Complexes:
        """How far rougher splines are from `responses`. It is zero where there is no data."""
        fields = [port_sampler(one)(theta_deg, phi_deg)[0] for one in self.patterns]
        rough, fine = (
            self._between(fields, theta_deg, phi_deg, self.checks_hz, r) for r in (True, False)
        )
        parts = [
            as_responses(a - b, polarization, phi_deg) for a, b in zip(rough, fine, strict=True)
        ]
        return np.stack(parts, axis=1)

    @cached_property
    def mask_patterns(self) -> dict[int, EmbeddedPatterns]:
        """The patterns at the checks at which masks are searched."""
        first, last = self.patterns[0], len(self.checks_hz) - 1
        checks = sorted({*range(0, last, self._stride), last})
        found = {c: self.patterns[c // self._steps] for c in checks if c % self._steps == 0}
        between = [check for check in checks if check not in found]
        if len(between) * first.field.size > _MOST_VALUES:
            warn(
                f"{source_name(first)}: this array needs more frequencies than fit in memory, "
                "so masks are held and reported at the data's own frequencies only"
            )
            return dict(zip(range(0, last + 1, self._steps), self.patterns, strict=True))
        if between:
            hertz, own = self.checks_hz[between], [one.field[:, 0] for one in self.patterns]
            fields = self._between(own, first.theta_deg, first.phi_deg, hertz)
            for check, frequency, field in zip(between, hertz, fields, strict=True):
                found[check] = replace(
                    first, field=field[:, None], frequencies_hz=frequency[None], s_parameters=None
                )
        return found

    def delays_s(self, look: Complexes, direction: tuple[float, float], measured: bool) -> Floats:
        """The delays (ports,), from 0 up, that keep a beam in place over the band.

        They follow from the positions and, if `measured`, from what is left of the slope of the
        phase in `look` (checks, components, ports), such as the cables' lengths.
        """
        positions, delays = self.patterns[0].positions_m, np.zeros(look.shape[2])
        if positions is not None:
            delays = positions @ unit_vectors(*direction)[0] / SPEED_OF_LIGHT_M_S
        if measured:
            left = look * np.exp(-2j * np.pi * np.outer(self.checks_hz, delays))[:, None]
            turns = np.sum(left[1:] * left[:-1].conj(), axis=1)
            turns *= np.exp(-1j * np.angle(turns.sum(axis=1, keepdims=True)))
            spans = np.diff(self.checks_hz) @ np.abs(turns) + 1e-300
            delays = delays + np.sum(np.abs(turns) * np.angle(turns), axis=0) / (2 * np.pi * spans)
        return np.asarray(delays - delays.min())

    def warn_of_dip(self, fields: Floats) -> None:
        """Warn if a beam's `fields` (checks,) are weaker between the data's frequencies."""
        dip_db = float(amplitude_db(fields[self.samples].min()) - amplitude_db(fields.min()))
        if dip_db > _DIP_DB:
            warn(
                f"{source_name(self.patterns[0])}: near "
                f"{format_frequency(float(f'{self.checks_hz[fields.argmin()]:.4g}'))} the gain is "
                f"{dip_db:.1f} dB below its worst at the data's frequencies; use more frequencies"
            )

    def _reach(self) -> float:
        """k·r of the outermost element, from the array's middle."""
        top = self.patterns[-1]
        if top.positions_m is None:
            return extent_of(top).polar
        size_m = np.linalg.norm(np.ptp(top.positions_m, axis=0))
        return float(np.pi * size_m * self._hertz[-1] / SPEED_OF_LIGHT_M_S)

    def _position_phase(self, hertz: float, theta_deg: Floats, phi_deg: Floats) -> Complexes:
        first = self.patterns[0]
        if first.positions_m is None:
            return np.ones((1, 1, 1), complex)
        positions = first.positions_m * [1, 1, not first.ground_plane]
        return position_phase(
            2 * np.pi * hertz / SPEED_OF_LIGHT_M_S * positions, theta_deg, phi_deg
        )

    @cached_property
    def _port_phases(self) -> Floats:
        """(frequencies, ports): how far each port's whole pattern has turned, as by a cable."""
        first = self.patterns[0]
        some = slice(None, None, len(first.theta_deg) // 200 + 1)
        theta, phi = first.theta_deg[some], first.phi_deg[some]
        pairs = zip(self.patterns, self._hertz, strict=True)
        own = np.array(
            [p.field[:, 0, some] * self._position_phase(-f, theta, phi) for p, f in pairs]
        )
        turns = np.sum(own[1:] * own[:-1].conj(), axis=(2, 3))
        steps, spreads = map(np.array, zip(*map(_narrowest_arc, turns), strict=True))
        if spreads.max() > _SURE_SPREAD:
            gap_hz = np.diff(self._hertz)[spreads.argmax()]
            cure = f", or give {argument('elements')}" * (first.positions_m is None)
            warn(
                f"{source_name(first)}: steps of {format_frequency(gap_hz)} cannot follow delays "
                f"that differ by over {0.5e9 / gap_hz:.2g} ns, as these ports' do, so the delays "
                "and all figures may be wrong between the data's frequencies; use more "
                f"frequencies{cure}"
            )
        return np.asarray(np.cumsum(np.pad(steps, ((1, 0), (0, 0))), axis=0))

    def _between(
        self,
        fields: list[Complexes],
        theta: Floats,
        phi: Floats,
        hertz: Floats,
        rough: bool = False,
    ) -> list[Complexes]:
        """Splines through `fields` (ports, directions, 2), without the phases that turn fast."""
        from scipy.interpolate import make_interp_spline

        degrees = [degree for degree in (0, 1, 2, 3, 5) if degree < len(fields)]
        weights = make_interp_spline(self._hertz, np.eye(len(fields)), degrees[-1 - rough])(hertz)

        def turn(frequency: float, phases: Floats) -> Complexes:
            own = np.exp(1j * phases)[:, None, None]
            return np.asarray(self._position_phase(frequency, theta, phi) * own)

        known = zip(fields, self._hertz, self._port_phases, strict=True)
        slow = np.array(
            [field * turn(frequency, phases).conj() for field, frequency, phases in known]
        )
        return [
            np.tensordot(row, slow, 1) * turn(frequency, row @ self._port_phases)
            for row, frequency in zip(weights, hertz, strict=True)
        ]


def _narrowest_arc(turns: Complexes) -> tuple[Floats, float]:
    """The angles of `turns` (ports,) as close together as whole turns bring them, and their spread.

    A turn that the ports share may pass 180°, and must do so for all of them alike.
    """
    live = np.sort(np.angle(turns[np.abs(turns) >= _DEAD_PORT * np.abs(turns).max()]))
    gaps = np.diff(live, append=live[0] + 2 * np.pi)
    middle = np.angle(-np.exp(1j * (live + gaps / 2)[gaps.argmax()]))
    return middle + np.angle(turns * np.exp(-1j * middle)), float(2 * np.pi - gaps.max())


def band_indices(frequencies_hz: Floats, edges: Edges, origin: str) -> list[int]:
    """The frequencies within a band, and the next one outside an edge that is not among them."""
    low, high = map(parse_frequency, edges)
    if not low < high:
        raise InputError(f"{argument('band_hz')} must rise from its first frequency to its second")
    if np.isnan(frequencies_hz).any():
        raise InputError(
            f"{origin} does not state its frequencies; give {argument('file_frequencies_hz')}"
        )
    order = np.argsort(frequencies_hz)
    first = np.searchsorted(frequencies_hz[order], low * (1 + 1e-7)) - 1
    last = np.searchsorted(frequencies_hz[order], high * (1 - 1e-7))
    if first < 0 or last >= len(order):
        raise InputError(
            f"{origin} holds {describe_frequencies(frequencies_hz)}, which does not cover the "
            f"band from {format_frequency(low)} to {format_frequency(high)}"
        )
    return [int(index) for index in order[first : last + 1]]
