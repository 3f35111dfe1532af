"""A channel's modes at one frequency: how many there are, and how to feed them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from hil.arrays import Complexes, Floats, frozen_array
from hil.channel import Channel
from hil.emit.allocation import SNR_DB, capacity_bps_hz, mode_snr, power_shares
from hil.errors import InputError, argument
from hil.results import Rows, attributes, complex_parts
from hil.text_table import text_table
from hil.units import amplitude_db, format_frequency

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

LISTED_MODES = 16


@dataclass(frozen=True, eq=False, repr=False)
class Modes:
    """H = U diag(σ) Vᴴ, strongest mode first (Li et al. 2023, eq. 6).

    Attributes:
        singular_values: (modes,), of the channel as given.
        transmit_modes: V, (transmitters, modes). A column is the excitation of one mode.
        receive_modes: U, (receivers, modes).
        noise_floor: the singular value that noise alone reaches; None where that is unknown.
        snr_db: total transmitted power over one receiver's noise.
        normalized: whether that SNR applies to the channel scaled to ‖H‖² = N_T N_R.
        power_shares, capacity_bps_hz: for "equal", "proportional" (the paper's λ ∝ σ),
            "water_filling" and "strongest"; the shares are (modes,).
    """

    frequency_hz: float
    singular_values: Floats
    transmit_modes: Complexes
    receive_modes: Complexes
    noise_floor: float | None
    snr_db: float
    normalized: bool
    power_shares: Mapping[str, Floats]
    capacity_bps_hz: Mapping[str, float]

    @property
    def shares(self) -> Floats:
        """σ / Σσ."""
        return np.asarray(self.singular_values / self.singular_values.sum())

    @property
    def effective_capacity(self) -> float:
        """The effective number of modes, exp(−Σ p ln p) with p = σ / Σσ (eq. 8)."""
        return effective_capacity(self.singular_values)

    @property
    def available_modes(self) -> int:
        """How many modes have a number that does not exceed the effective capacity."""
        return math.floor(self.effective_capacity + 1e-9)

    @property
    def modes_above_noise(self) -> int | None:
        """How many modes stand above the noise floor; None where that is unknown."""
        if not self.noise_floor:
            return None if self.noise_floor is None else len(self.singular_values)
        return int(np.count_nonzero(self.singular_values > self.noise_floor))

    def describe(self) -> str:
        """How many modes there are, in a sentence."""
        return (
            f"Effective capacity {self.effective_capacity:.2f} at "
            f"{format_frequency(self.frequency_hz)}: {self.available_modes} of "
            f"{len(self.singular_values)} modes available."
        )

    def describe_noise(self) -> str:
        """Which modes lie under the noise floor, in a sentence."""
        above, count = self.modes_above_noise, len(self.singular_values)
        if above is None or self.noise_floor is None:
            return (
                "The noise floor is unknown. If this channel was measured, its weak modes may be "
                f"noise; state the noise on one entry with {argument('noise_rms')}."
            )
        if self.noise_floor == 0:
            return "The channel is free of noise."
        floor = f"the noise floor ({amplitude_db(self.noise_floor):.1f} dB)"
        if above == count:
            return f"Every mode stands above {floor}."
        if above == 0:
            return f"Every mode lies under {floor}: these figures describe noise, not the channel."
        which = f"Mode {count} lies" if above + 1 == count else f"Modes {above + 1} to {count} lie"
        clean = effective_capacity(self.singular_values[:above])
        return (
            f"{which} under {floor}. The modes above it give an effective capacity of {clean:.2f}."
        )

    def describe_snr(self) -> str:
        """What the capacities assume."""
        scale = "scaled to unit mean gain" if self.normalized else "as given"
        return f"{self.snr_db:g} dB SNR on the channel {scale}"

    def to_dict(self) -> dict[str, Any]:
        """The keys of ``hil modes --json``."""
        plain = (
            "frequency_hz singular_values effective_capacity available_modes noise_floor "
            "modes_above_noise snr_db normalized capacity_bps_hz power_shares"
        )
        vectors = complex_parts(
            transmit_modes=self.transmit_modes, receive_modes=self.receive_modes
        )
        return attributes(self, plain) | vectors

    def table(self) -> Rows:
        """Headings, and a row for each of the strongest modes."""
        header = ["mode", "σ", "dB", "σ/Σσ, %", "power λ ∝ σ, %", "water-filling, %", "state"]
        columns = (
            amplitude_db(self.singular_values),
            100 * self.shares,
            100 * self.power_shares["proportional"],
            100 * self.power_shares["water_filling"],
        )
        rows: list[list[object]] = []
        for index, value in enumerate(self.singular_values[:LISTED_MODES]):
            state = "available" if index < self.available_modes else "unavailable"
            if self.noise_floor and value <= self.noise_floor:
                state = "under noise"
            rows.append([index + 1, f"{value:.5g}", *(c[index] for c in columns), state])
        return Rows(header, rows)

    def plot(self) -> "Figure":
        """The singular values, with the noise floor."""
        from hil.emit.mode_plots import plot_singular_values

        return plot_singular_values(self)

    def __repr__(self) -> str:
        count = len(self.singular_values)
        capacities = [(ALLOCATION_TITLES[name], c) for name, c in self.capacity_bps_hz.items()]
        return "\n\n".join(
            [
                self.describe(),
                text_table(*self.table())
                + f"\n… and {count - LISTED_MODES} more" * (count > LISTED_MODES),
                self.describe_noise(),
                f"Capacity at {self.describe_snr()}\n"
                + text_table(("allocation", "bit/s/Hz"), capacities),
            ]
        )


ALLOCATION_TITLES = {
    "equal": "equal power",
    "proportional": "λ ∝ σ",
    "water_filling": "water-filling",
    "strongest": "strongest mode",
}


def effective_capacity(singular_values: ArrayLike) -> float:
    """exp(−Σ p ln p) with p = σ / Σσ (Li et al. 2023, eq. 8): from 1 to the number of modes.

    `singular_values` are those of one channel matrix, in any unit::

        effective_capacity([1, 1, 0])  # 2.0
    """
    values = frozen_array("singular_values", singular_values, float, ("modes",))
    if values.min() < 0 or not values.any():
        raise InputError("singular values must not be negative, nor all zero")
    weights = values / values.sum()
    weights = weights[weights > 0]
    return float(np.exp(-(weights * np.log(weights)).sum()))


def one_frequency(channel: Channel | ArrayLike, frequency_hz: float | str | None) -> Channel:
    """A channel or a bare matrix at one frequency, refused if it is zero throughout."""
    if not isinstance(channel, Channel):
        channel = Channel.from_matrix(channel, frequency_hz)
    channel = channel.select_frequency(frequency_hz)
    if not channel.matrix.any():
        raise InputError(
            f"{channel.origin or 'channel'}: every entry at "
            f"{format_frequency(channel.frequencies_hz[0])} is zero, so it has no modes; "
            f"check the cables and the choice of ports, or choose "
            f"another {argument('frequency_hz')}"
        )
    return channel


def channel_modes(
    channel: Channel | ArrayLike,
    frequency_hz: float | str | None = None,
    *,
    snr_db: float = SNR_DB,
    normalized: bool = True,
    noise_rms: float | None = None,
) -> Modes:
    """The modes of a channel, or of a receivers × transmitters matrix, at one frequency.

    `noise_rms` is the noise on one entry, and overrides the channel's own. A matrix of such
    noise has singular values up to about noise_rms (√N_R + √N_T), the Marchenko-Pastur edge.
    """
    channel = one_frequency(channel, frequency_hz)
    if noise_rms is None and channel.noise_rms is not None:
        noise_rms = float(channel.noise_rms[0])
    if noise_rms is not None and not 0 <= noise_rms < math.inf:
        raise InputError(f"the rms noise must be finite and not negative; got {noise_rms:g}")
    shape = channel.receivers, channel.transmitters
    receive, values, adjoint = np.linalg.svd(channel.matrix[0], full_matrices=False)
    transmit = adjoint.conj().T
    # A mode's phase is free. Its first strong element is made real, so that results repeat.
    first = (np.abs(transmit) > 0.499 * np.abs(transmit).max(axis=0)).argmax(axis=0)
    turn = np.exp(-1j * np.angle(transmit[first, np.arange(len(values))]))
    snr = mode_snr(values, shape, snr_db, normalized)
    shares = power_shares(snr, channel.transmitters)
    return Modes(
        frequency_hz=float(channel.frequencies_hz[0]),
        singular_values=values,
        transmit_modes=transmit * turn,
        receive_modes=receive * turn,
        noise_floor=None if noise_rms is None else noise_rms * sum(map(math.sqrt, shape)),
        snr_db=snr_db,
        normalized=normalized,
        power_shares=shares,
        capacity_bps_hz={name: capacity_bps_hz(snr, share) for name, share in shares.items()},
    )
