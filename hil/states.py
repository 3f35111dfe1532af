"""The states that a beamformer's channels can take."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from hil.arrays import Complexes, Floats, Integers, frozen_array
from hil.errors import InputError, argument
from hil.size_limits import check_values

PHASE, GAIN, ON = range(3)

_MOST_BITS = 24
# Steps of phase and of gain; the first four keep the gain.
_NEIGHBORS = np.array(
    [
        (1, 0),
        (-1, 0),
        (2, 0),
        (-2, 0),
        (0, 1),
        (0, -1),
        (0, 3),
        (0, -3),
        (1, 1),
        (-1, 1),
        (1, -1),
        (-1, -1),
    ]
)


@dataclass(frozen=True, eq=False)
class BeamformerStates:
    """A channel's state is three codes: phase, gain, and 1 for on. Arrays of them end in (3,).

    Attributes:
        phases: how many equal steps make a turn. Code k advances the phase by k of them.
        gains_db: (codes,), the nominal gain of each code, falling from 0 dB.
        ceilings_db: (channels,), the most that each channel may be given.
        can_switch_off: whether a channel can be off.
        error_db, error_deg: how far a state is expected to be from its nominal value, rms.
    """

    phases: int
    gains_db: Floats
    ceilings_db: Floats
    can_switch_off: bool = False
    error_db: float = 0.2
    error_deg: float = 2.0

    def __post_init__(self) -> None:
        for name, axis in (("gains_db", "codes"), ("ceilings_db", "channels")):
            object.__setattr__(self, name, frozen_array(name, getattr(self, name), float, (axis,)))
        if self.phases < 2 or self.gains_db[0] != 0 or np.any(np.diff(self.gains_db) >= 0):
            raise InputError("a beamformer needs two phases or more, and gains that fall from 0 dB")
        if self.ceilings_db.min() < self.gains_db[-1] - 1e-9:
            raise InputError(
                f"a ceiling of {self.ceilings_db.min():g} dB is below the lowest gain, "
                f"{self.gains_db[-1]:zg} dB; raise max_gain_db"
            )

    @property
    def channels(self) -> int:
        """The number of channels."""
        return len(self.ceilings_db)

    @property
    def strongest(self) -> Integers:
        """(channels,), the code of the highest gain that each channel may have."""
        return np.searchsorted(-self.gains_db, -self.ceilings_db - 1e-9)

    @property
    def largest_amplitudes(self) -> Floats:
        """(channels,), the nominal amplitudes at those codes."""
        return np.asarray(10 ** (self.gains_db[self.strongest] / 20))

    @property
    def quietest(self) -> Integers:
        """One channel's codes for off, or else for its lowest gain."""
        return np.array([0, len(self.gains_db) - 1, not self.can_switch_off])

    def at_phases(self, phase_codes: ArrayLike) -> Integers:
        """Codes (..., channels, 3) with these phases and every channel as strong as it may be."""
        phase = np.asarray(phase_codes, int) % self.phases
        return np.stack(np.broadcast_arrays(phase, self.strongest, 1), axis=-1)

    def weights(self, codes: ArrayLike) -> Complexes:
        """The nominal weights (...) of codes (..., 3)."""
        phase, gain, on = np.moveaxis(np.asarray(codes), -1, 0)
        turn = np.exp(2j * np.pi * phase / self.phases)
        return np.asarray(on * 10 ** (self.gains_db[gain] / 20) * turn)

    def nearest(self, weights: Complexes) -> Integers:
        """The allowed codes (..., channels, 3) nearest to weights (..., channels)."""
        amplitudes, sizes = 10 ** (self.gains_db / 20), np.abs(weights)
        codes = self.at_phases(np.round(np.angle(weights) * self.phases / (2 * np.pi)))
        gain = np.searchsorted(-(amplitudes[1:] + amplitudes[:-1]) / 2, -sizes)
        codes[..., GAIN] = np.maximum(gain, self.strongest)
        if self.can_switch_off:
            codes[sizes < amplitudes[-1] / 2] = self.quietest
        return codes

    def strongest_for(self, weights: Complexes) -> Integers:
        """As `nearest`, once each set of weights is scaled up until a channel meets its ceiling."""
        largest = np.max(np.abs(weights) / self.largest_amplitudes, axis=-1, keepdims=True)
        if not np.all((largest > 0) & np.isfinite(largest)):
            raise InputError("weights must be finite, and not all zero")
        return self.nearest(weights / largest)

    def require_allowed(self, codes: ArrayLike) -> None:
        """Refuse codes (channels, 3) that the hardware lacks, or that pass a ceiling."""
        checked = frozen_array("states", codes, int, (self.channels, 3))
        for channel, ((phase, gain, on), top) in enumerate(
            zip(checked, self.strongest, strict=True), 1
        ):
            exists = 0 <= phase < self.phases and 0 <= gain < len(self.gains_db)
            if not exists or on not in (1, int(not self.can_switch_off)):
                raise InputError(f"channel {channel} has no state ({phase}, {gain}, {on})")
            if gain < top:
                raise InputError(
                    f"channel {channel} may not be set to {self.gains_db[gain]:zg} dB, "
                    "which is above its max_gain_db"
                )


@dataclass(frozen=True)
class Quantization:
    """Analog weights of 2^`phase_bits` phases, from 0 dB down to −`gain_range_db` in steps.

    None leaves that quantity continuous or unbounded. A range of 0 dB means phase shifters only.
    """

    phase_bits: int | None = None
    gain_step_db: float | None = None
    gain_range_db: float | None = None

    def __post_init__(self) -> None:
        if self.phase_bits is not None and self.phase_bits not in range(1, _MOST_BITS + 1):
            raise InputError(
                f"{argument('phase_bits')} must be 1 to {_MOST_BITS}, not {self.phase_bits}"
            )
        if self.gain_step_db is not None and not 1e-6 <= self.gain_step_db < math.inf:
            raise InputError(
                f"{argument('gain_step_db')} must be positive, not {self.gain_step_db}"
            )
        if self.gain_range_db is not None and not 0 <= self.gain_range_db < math.inf:
            raise InputError(
                f"{argument('gain_range_db')} must be 0 or more, not {self.gain_range_db}"
            )

    @property
    def phase_step(self) -> float:
        """In radians; 0 for a continuous phase."""
        return 2 * math.pi / 2.0**self.phase_bits if self.phase_bits else 0.0

    @property
    def full_scale(self) -> float:
        """The highest amplitude."""
        return 1.0

    @property
    def range_db(self) -> float:
        """How far the lowest gain lies below that."""
        if self.gain_range_db is None or self.gain_step_db is None:
            return math.inf if self.gain_range_db is None else self.gain_range_db
        return self.gain_step_db * math.floor(self.gain_range_db / self.gain_step_db + 1e-9)

    def nearest(self, weights: Complexes, ports: Integers | None = None) -> Complexes:
        """The nearest state to each weight, in phase and in dB. All `ports` are alike."""
        phase: Floats = np.angle(weights)
        if self.phase_bits is not None:
            phase = self.phase_step * np.round(phase / self.phase_step)
        deepest = 300.0 if self.gain_range_db is None else self.gain_range_db
        loss_db = np.clip(-20 * np.log10(np.maximum(np.abs(weights), 1e-15)), 0, deepest)
        if self.gain_step_db is not None:
            steps = math.floor(deepest / self.gain_step_db + 1e-9)
            loss_db = self.gain_step_db * np.minimum(np.round(loss_db / self.gain_step_db), steps)
        return np.asarray(10 ** (-loss_db / 20) * np.exp(1j * phase))

    def neighbors(
        self, weights: Complexes, ports: Integers, random: np.random.Generator
    ) -> Complexes:
        """States (ports, some) a step or two from `weights`; a continuous step is drawn by lot."""
        turns, losses = _NEIGHBORS[: None if self.range_db else 4].T
        drawn = 10 ** random.uniform(-2.5, -0.5, (2, len(ports), len(turns)))
        loss_db = losses * (self.gain_step_db or 8 * drawn[1])
        return self.nearest(
            weights[:, None]
            * 10 ** (-loss_db / 20)
            * np.exp(1j * turns * (self.phase_step or drawn[0]))
        )

    def codes(self, weights: Complexes) -> Integers:
        """The codes (..., 3) of states; −1 for what is continuous. A weight of zero is off."""
        codes, on = np.full((*np.shape(weights), 3), -1), weights != 0
        if self.phase_bits:
            codes[..., PHASE] = np.round(np.angle(weights) / self.phase_step) % 2**self.phase_bits
        if self.gain_step_db or self.range_db == 0:
            loss_db = -20 * np.log10(np.where(on, np.abs(weights), 1))
            codes[..., GAIN] = np.round(loss_db / (self.gain_step_db or 1))
        codes[..., ON] = on
        return codes


@dataclass(frozen=True, eq=False)
class StateTable:
    """What each state of each channel really gives its port.

    Attributes:
        weights: (ports, phase codes, gain codes), the incident waves on any one scale. A dead
            channel has zeros.
    """

    weights: Complexes

    def __post_init__(self) -> None:
        weights = frozen_array("weights", self.weights, complex, ("ports", "phases", "gains"))
        if not weights.any():
            raise InputError("every state of the beamformer's table is zero")
        object.__setattr__(self, "weights", weights / np.abs(weights).max())

    @classmethod
    def of_channels(cls, gains: ArrayLike, nominal: Quantization) -> "StateTable":
        """The `nominal` states behind channels whose own complex `gains` (ports,) differ."""
        no_gains = nominal.range_db and not (nominal.gain_step_db and nominal.gain_range_db)
        if not nominal.phase_bits or no_gains:
            raise InputError(
                f"the channels' gains do not say what states there are; give "
                f"{argument('phase_bits')} and {argument('gain_range_db')}, and unless that is 0, "
                f"{argument('gain_step_db')}"
            )
        channels = frozen_array("gains", gains, complex, ("ports",))
        count = round(nominal.range_db / (nominal.gain_step_db or 1)) + 1
        check_values("the beamformer's states", len(channels), 2**nominal.phase_bits, count)
        turns = np.exp(1j * nominal.phase_step * np.arange(2**nominal.phase_bits))
        levels = 10 ** (-np.linspace(0, nominal.range_db, count) / 20)
        return cls(channels[:, None, None] * np.outer(turns, levels))

    @property
    def phase_step(self) -> float:
        """The mean step, in radians."""
        return 2 * math.pi / int(self.weights.shape[1])

    @cached_property
    def _reach(self) -> tuple[float, float]:
        """The lowest and highest amplitude that a usual channel has at any phase."""
        sizes = np.abs(self.weights[self.weights.any(axis=(1, 2))])
        lowest, highest = sizes.min(axis=2).mean(axis=1), sizes.max(axis=2).mean(axis=1)
        return float(np.median(lowest)), float(np.quantile(highest, 0.1))

    @property
    def full_scale(self) -> float:
        """The highest amplitude that nine channels in ten reach."""
        return self._reach[1]

    @property
    def range_db(self) -> float:
        """How far a usual channel's lowest gain lies below that."""
        return max(0.0, 20 * math.log10(self._reach[1] / max(self._reach[0], 1e-15)))

    def nearest(self, weights: Complexes, ports: Integers | None = None) -> Complexes:
        """The nearest state to each weight of all ports, or of these `ports`."""
        ports = np.arange(len(weights)) if ports is None else ports
        return np.asarray(self.weights[ports, *self._find(weights, ports)])

    def neighbors(
        self, weights: Complexes, ports: Integers, random: np.random.Generator
    ) -> Complexes:
        """States (ports, some) a code or two from `weights`."""
        (phase, gain), (_, phases, gains) = self._find(weights, ports), self.weights.shape
        turns, losses = _NEIGHBORS[: None if gains > 1 else 4].T
        near = (phase[:, None] + turns) % phases, (gain[:, None] + losses).clip(0, gains - 1)
        return np.asarray(self.weights[ports[:, None], *near])

    def codes(self, weights: Complexes) -> Integers:
        """The codes (ports, 3) of states (ports,). A weight of zero is off."""
        return np.column_stack([*self._find(weights, np.arange(len(weights))), weights != 0])

    def _find(self, weights: Complexes, ports: Integers) -> tuple[Integers, Integers]:
        misses = np.abs(self.weights[ports].reshape(len(ports), -1) - weights[:, None])
        return np.divmod(np.argmin(misses, axis=1), self.weights.shape[2])


Steps: TypeAlias = Quantization | StateTable


def require_ports(steps: Steps | None, ports: int) -> None:
    """Refuse a table for another number of ports."""
    if isinstance(steps, StateTable) and len(steps.weights) != ports:
        raise InputError(
            f"the beamformer's table has {len(steps.weights)} channels, the array {ports} ports"
        )


def listed_codes(codes: Integers | None) -> object:
    """Codes as nested lists for JSON, with None for what is continuous."""
    if codes is None:
        return None
    cells = codes.astype(object)
    cells[codes < 0] = None
    return cells.tolist()
