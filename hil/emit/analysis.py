"""All that ``hil modes`` finds of a channel: modes, crosstalk, the band, and a model's fit."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from hil.arrays import Complexes, Floats
from hil.channel import Channel
from hil.emit.against_model import ChannelComparison, compare_channels
from hil.emit.allocation import SNR_DB
from hil.emit.crosstalk import describe_crosstalk, mode_crosstalk
from hil.emit.modes import Modes, channel_modes, effective_capacity
from hil.emit.sweep import ModeSweep, sweep_modes
from hil.errors import InputError, warn
from hil.results import Rows


@dataclass(frozen=True, eq=False, repr=False)
class ChannelAnalysis:
    """`channel` is that of the chosen antennas at the frequency of `modes`."""

    channel: Channel
    modes: Modes
    crosstalk: Floats | None
    sweep: ModeSweep | None
    comparison: ChannelComparison | None

    def table(self) -> Rows:
        """The strongest modes."""
        return self.modes.table()

    def to_dict(self) -> dict[str, Any]:
        """The keys of ``hil modes --json``."""
        parts = {"sweep": self.sweep, "comparison": self.comparison}
        data = self.modes.to_dict() | {"crosstalk": self.crosstalk, "notes": self.channel.notes}
        return data | {key: part.to_dict() for key, part in parts.items() if part}

    def __repr__(self) -> str:
        crosstalk = describe_crosstalk(self.crosstalk, self.modes.available_modes)
        parts = (self.modes, crosstalk, self.sweep, self.comparison, *self.channel.notes)
        return "\n\n".join(str(part) for part in parts if part)


def analyze_channel(
    channel: Channel,
    band: Channel | None = None,
    *,
    receivers: Sequence[int] = (),
    transmitters: Sequence[int] = (),
    snr_db: float = SNR_DB,
    normalized: bool = True,
    aperture: Complexes | None = None,
    model: Channel | None = None,
) -> ChannelAnalysis:
    """The modes of `channel` at its only or middle frequency, and those of `band` at all.

    `receivers` and `transmitters` choose antennas, from 1. Crosstalk is taken along `aperture`
    (points, transmitters), or else along all receivers if only some are chosen.
    """
    whole, band = channel.select_frequency(), band or channel
    rx = _indices("receiver", receivers, whole.receivers)
    tx = _indices("transmitter", transmitters, whole.transmitters)
    chosen = whole.take_antennas(rx, tx)
    modes = channel_modes(chosen, snr_db=snr_db, normalized=normalized)
    _warn_of_noise(modes)
    if aperture is None and chosen.receivers < whole.receivers:
        aperture = whole.matrix[0]
    crosstalk = None if aperture is None else mode_crosstalk(modes, aperture[:, tx])
    sweep = None
    if len(band.frequencies_hz) > 1:
        sweep = sweep_modes(band.take_antennas(rx, tx), snr_db=snr_db, normalized=normalized)
    if model and model.matrix.shape[1:] == whole.matrix.shape[1:]:
        model = model.take_antennas(rx, tx)
    comparison = compare_channels(chosen, model) if model else None
    return ChannelAnalysis(chosen, modes, crosstalk, sweep, comparison)


def _indices(role: str, numbers: Sequence[int], count: int) -> list[int]:
    for place, number in enumerate(numbers):
        if not 1 <= number <= count:
            raise InputError(f"there is no {role} {number}; the channel has {role}s 1 to {count}")
        if number in numbers[:place]:
            raise InputError(f"{role} {number} is chosen twice")
    return [number - 1 for number in numbers] or list(range(count))


def _warn_of_noise(found: Modes) -> None:
    above = found.modes_above_noise
    if above is None:
        return
    clean = effective_capacity(found.singular_values[:above]) if above else 0
    if (share := 1 - clean / found.effective_capacity) > 0.02:
        warn(
            f"modes under the noise floor make up {share:.0%} of the effective capacity; "
            "lower the IF bandwidth or raise the power"
        )
