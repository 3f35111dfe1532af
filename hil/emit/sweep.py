"""A channel's modes and capacity over frequency."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from hil.arrays import Floats, Integers
from hil.channel import Channel
from hil.emit.allocation import ALLOCATIONS, SNR_DB
from hil.emit.modes import ALLOCATION_TITLES, channel_modes
from hil.results import Rows
from hil.units import format_frequency

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_LISTED_FREQUENCIES = 21


@dataclass(frozen=True, eq=False, repr=False)
class ModeSweep:
    """The figures of `Modes`, with frequency as the first axis of each."""

    frequencies_hz: Floats
    singular_values: Floats
    effective_capacity: Floats
    available_modes: Integers
    noise_floor: Floats | None
    modes_above_noise: Integers | None
    capacity_bps_hz: Mapping[str, Floats]

    def plot(self) -> "Figure":
        """The singular values over frequency, with the noise floor."""
        from hil.emit.mode_plots import plot_mode_sweep

        return plot_mode_sweep(self)

    def to_dict(self) -> dict[str, Any]:
        """What ``hil modes --json`` has under ``sweep``."""
        return asdict(self)

    def table(self) -> Rows:
        """A few frequencies across the band."""
        count = len(self.frequencies_hz)
        listed = np.linspace(0, count - 1, min(count, _LISTED_FREQUENCIES)).round().astype(int)
        header = ["frequency", "effective capacity", "available", "above noise"]
        rows = [
            [
                f"no. {i + 1}" if np.isnan(hertz) else format_frequency(hertz),
                self.effective_capacity[i],
                self.available_modes[i],
                None if self.modes_above_noise is None else self.modes_above_noise[i],
                *(capacity[i] for capacity in self.capacity_bps_hz.values()),
            ]
            for i, hertz in zip(listed, self.frequencies_hz[listed], strict=True)
        ]
        return Rows([*header, *ALLOCATION_TITLES.values()], rows)

    def __repr__(self) -> str:
        table, count = self.table(), len(self.frequencies_hz)
        return f"At {len(table.rows)} of {count} frequencies, with capacities in bit/s/Hz\n{table}"


def sweep_modes(
    channel: Channel,
    *,
    snr_db: float = SNR_DB,
    normalized: bool = True,
    noise_rms: float | None = None,
) -> ModeSweep:
    """`channel_modes` at every frequency. Each is normalised, and its power shared, on its own.

    The result has a row for each frequency::

        print(sweep_modes(channel, snr_db=20).table())
    """
    modes = [
        channel_modes(
            channel.take_frequencies([i]), snr_db=snr_db, normalized=normalized, noise_rms=noise_rms
        )
        for i in range(len(channel.frequencies_hz))
    ]
    known = modes[0].noise_floor is not None
    return ModeSweep(
        frequencies_hz=channel.frequencies_hz,
        singular_values=np.array([m.singular_values for m in modes]),
        effective_capacity=np.array([m.effective_capacity for m in modes]),
        available_modes=np.array([m.available_modes for m in modes]),
        noise_floor=np.array([m.noise_floor for m in modes]) if known else None,
        modes_above_noise=np.array([m.modes_above_noise for m in modes]) if known else None,
        capacity_bps_hz={
            name: np.array([m.capacity_bps_hz[name] for m in modes]) for name in ALLOCATIONS
        },
    )
