"""A time gate: keep the direct path, and remove the echoes that come later."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from calibration.echoes import Echoes
from hil.arrays import Booleans, Complexes, Floats
from hil.errors import InputError, argument
from hil.units import SPEED_OF_LIGHT_M_S, describe_frequencies, format_frequency, power_db

# Delays are counted in cells of 1/bandwidth.
_FEWEST_CELLS = 2.5
_MOST_CELLS = 1000
_OVERSAMPLING = 16
# This window's sidelobes are at −58 dB, and its main lobe ends at 2.7 cells.
_KAISER_BETA = 8.0
_SHORT_OF_ECHO = 0.9
# What the filter expects: an antenna that rings down by this much until the gate ends, less
# before the direct path, and echoes and noise at these densities.
_RING_DOWN_DB = 33.0
_RISE_DB = 50.0
_ECHO_DENSITY = 5e-3
_NOISE_DENSITY = 1e-5
_WORST_RIPPLE = 0.01
_WORST_LEAK = 10 ** (-15 / 20)
# In power: echoes remain if they fall by less than this, unless what is left is negligible.
_LEAST_FALL = 0.1
_NEGLIGIBLE_REST = 1e-4


@dataclass(frozen=True, eq=False)
class TimeGate:
    """A filter along frequency that stops whatever comes beyond ±`span_s`/2.

    Each frequency has its own Wiener filter over the measured band, so nothing is assumed
    beyond the band's edges. A path at the gate's centre passes unchanged at every frequency.
    `echoes` are those of the data that it is meant for.
    """

    frequencies_hz: Floats
    span_s: float
    echoes: Echoes | None = None

    def __post_init__(self) -> None:
        step_hz = frequency_step(self.frequencies_hz)
        cells = self.span_s / 2 * np.ptp(self.frequencies_hz)
        gate = f"a gate of {self.span_s * 1e9:.3g} ns"
        if cells < _FEWEST_CELLS:
            needed_hz = float(f"{2 * _FEWEST_CELLS / self.span_s:.2g}")
            raise InputError(
                f"the sweep cannot resolve {gate}: it spans "
                f"{format_frequency(float(np.ptp(self.frequencies_hz)))}, and that needs about "
                f"{format_frequency(needed_hz)}; sweep wider, or go without the gate"
            )
        if self.span_s * step_hz > _SHORT_OF_ECHO or cells > _MOST_CELLS:
            raise InputError(
                f"{gate} would let everything through, since the sweep's delays repeat every "
                f"{1e9 / step_hz:.3g} ns; narrow the gate, or sweep more points"
            )

    @cached_property
    def _factors(self) -> tuple[Floats, Complexes]:
        """The filter as the product of two thin matrices, (rank, frequencies) each."""
        from scipy.linalg import matmul_toeplitz
        from scipy.signal.windows import dpss

        count = len(self.frequencies_hz)
        width = self.span_s * frequency_step(self.frequencies_hz)
        rank = min(count, math.ceil(count * width + 4 * math.log(count)))
        basis, inside = dpss(count, count * width / 2, rank, return_ratios=True)
        turns = 1j * np.pi * width * np.arange(count)
        late, early = (db * math.log(10) / 10 for db in (_RING_DOWN_DB, _RISE_DB))
        covariance = sum(-np.expm1(-z) / z for z in (late + turns, early - turns)) * width / 2
        wanted = (basis @ matmul_toeplitz(covariance, basis.T.astype(complex))).T
        unwanted = np.diag(_ECHO_DENSITY * (1 - inside) + _NOISE_DENSITY)
        synthesis = np.linalg.solve(wanted + unwanted, wanted) @ basis
        return basis, synthesis / (basis.sum(axis=1) @ synthesis)

    def apply(self, traces: Complexes, center_s: Floats | float) -> Complexes:
        """Gate traces (..., frequencies) about their direct paths' delays (...)."""
        basis, synthesis = self._factors
        delays, which = np.unique(center_s, return_inverse=True)
        turns = self._path(delays)[which.reshape(np.shape(center_s))]
        return np.asarray((traces * turns.conj()) @ basis.T @ synthesis * turns)

    @cached_property
    def trusted(self) -> Booleans:
        """(frequencies,): where paths within ±`span_s`/16 pass to 1 %, and echoes fall 15 dB."""
        edge_s, period_s = self.span_s / 2, 1 / frequency_step(self.frequencies_hz)
        near = self._path(np.linspace(-1, 1, 9) * edge_s / 8)
        echoes = self._path(np.linspace(edge_s / _SHORT_OF_ECHO, min(2 * edge_s, period_s / 2), 32))
        ripple = np.abs(self.apply(near, 0.0) - near).max(axis=0)
        leak = np.abs(self.apply(echoes, 0.0)).max(axis=0)
        return np.asarray((ripple <= _WORST_RIPPLE) & (leak <= _WORST_LEAK))

    @property
    def note(self) -> str:
        """What was done."""
        return f"Gated to ±{self.span_s / 2e-9:.3g} ns about the direct path; nearer echoes remain."

    def doubts(self, band: Sequence[int], radius_m: float | None = None) -> list[str]:
        """What to fear at the frequencies with these indices, and for an antenna of this size."""
        doubts = []
        if self.span_s < (least_s := 6 * (radius_m or 0) / SPEED_OF_LIGHT_M_S):
            doubts.append(
                f"The gate cuts into the antenna itself; its radius needs {least_s * 1e9:.3g} ns."
            )
        if len(band):
            doubts += self._remains()
        if not self.trusted[list(band)].all():
            good_hz = self.frequencies_hz[self.trusted]
            held = f"only at the {describe_frequencies(good_hz)}" if len(good_hz) else "nowhere"
            doubts.append(
                f"The gate holds {held}; nearer the band's edges it may be over 1 % off, or lower "
                "echoes by under 15 dB."
            )
        return doubts

    def _remains(self) -> list[str]:
        if (echoes := self.echoes) is None:
            return []
        left = echoes.left(self.span_s / 2 * float(np.ptp(self.frequencies_hz)))
        if left <= max(_NEGLIGIBLE_REST, echoes.floor, _LEAST_FALL * echoes.strongest):
            return []
        return [
            f"An error of up to about {power_db(left):.0f} dB remains: echoes lie within the gate, "
            "or merge with the direct path's flank, which it cuts. A wider sweep parts them, "
            "unless the antenna still rings then."
        ]

    def _path(self, delays_s: Floats) -> Complexes:
        offsets_hz = self.frequencies_hz - self.frequencies_hz.mean()
        return np.asarray(np.exp(-2j * np.pi * np.outer(delays_s, offsets_hz)))


def frequency_step(frequencies_hz: Floats) -> float:
    """The step of a sweep that can be gated."""
    if len(frequencies_hz) < 11:
        raise InputError(
            f"a sweep of {len(frequencies_hz)} points cannot resolve echoes; sweep 11 points or "
            "more over a wide band, or go without the gate"
        )
    steps = np.diff(frequencies_hz)
    if not np.ptp(steps) <= 1e-2 * steps.mean():
        raise InputError("a time gate needs known, equal frequency steps; go without the gate")
    return float(steps.mean())


def delay_profile(trace: Complexes, frequencies_hz: Floats, from_s: float = 0.0) -> Floats:
    """The power against delay after `from_s`, over one period of 1/step.

    Several traces (..., frequencies) give the sum of their powers.
    """
    from scipy.fft import ifft, next_fast_len

    count = len(frequencies_hz)
    weights = np.kaiser(count, _KAISER_BETA) * np.exp(2j * np.pi * frequencies_hz * from_s)
    delays = ifft(trace.reshape(-1, count) * weights, next_fast_len(_OVERSAMPLING * count))
    return np.asarray(np.sum(np.abs(delays) ** 2, axis=0))


def strongest_delay(profile: Floats, frequencies_hz: Floats) -> float:
    """The delay of a profile's peak, in seconds."""
    return float(np.argmax(profile) / len(profile) / frequency_step(frequencies_hz))


def choose_gate(
    profiles: Iterable[Floats], frequencies_hz: Floats, span_ns: float | None
) -> TimeGate:
    """A gate of this width, or with None for the echoes that follow the profiles' peaks."""
    aligned = np.sum([np.roll(profile, -np.argmax(profile)) for profile in profiles], axis=0)
    echoes = Echoes.of(aligned, len(frequencies_hz)) if aligned.any() else None
    if span_ns is not None:
        return TimeGate(frequencies_hz, span_ns * 1e-9, echoes)
    return TimeGate(frequencies_hz, automatic_span(aligned, frequencies_hz), echoes)


def automatic_span(profile: Floats, frequencies_hz: Floats) -> float:
    """The span, in seconds, that best parts the antenna's ringing from the profile's echoes.

    The gate ends before the nearest echo with a peak, and sooner for those on the flank.
    """
    bandwidth_hz = frequency_step(frequencies_hz) * (len(frequencies_hz) - 1)
    if not profile.any():
        raise InputError("every reading is zero, so there is nothing to gate")
    echoes = Echoes.of(profile, len(frequencies_hz))
    widest = _SHORT_OF_ECHO * (echoes.nearest_peak or echoes.cells[-1])
    edge = echoes.best_edge(min(1.01 * _FEWEST_CELLS, widest), widest)
    if edge is None:
        nearest_m = 3.5 * SPEED_OF_LIGHT_M_S / bandwidth_hz
        raise InputError(
            f"the sweep resolves no echo above {power_db(echoes.floor):.0f} dB, and cannot resolve "
            f"one whose path is less than about {nearest_m:.2g} m longer than the direct one, or "
            f"that comes while the antenna rings; sweep wider, give {argument('gate_span_ns')}, "
            "or go without the gate"
        )
    return 2 * edge / bandwidth_hz
