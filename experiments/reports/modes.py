"""Report sections on channels: modes, fields, measurement against model, and BPSK."""

from experiments.reports.page import Block, Notice, Plot, Section, Table
from hil.arrays import Floats
from hil.channel import Channel
from hil.emit import (
    ChannelComparison,
    FieldMaps,
    ImageTransmission,
    Modes,
    ModeSweep,
    channel_modes,
    sweep_modes,
)
from hil.emit.crosstalk import describe_crosstalk
from hil.emit.mode_plots import (
    plot_capacity_sweep,
    plot_error_maps,
    plot_mode_count,
    plot_power_shares,
)
from hil.emit.modes import ALLOCATION_TITLES
from hil.plots.matrices import plot_matrix, plot_phases
from hil.units import format_frequency


def modes_section(channel: Channel) -> Section:
    """The modes at the middle frequency, and over the band if there is one."""
    count = len(channel.frequencies_hz)
    middle = channel.take_frequencies([count // 2])
    sweep = sweep_modes(channel) if count > 1 else None
    return found_modes_section(middle, channel_modes(middle), sweep)


def found_modes_section(
    channel: Channel, modes: Modes, sweep: ModeSweep | None, crosstalk: Floats | None = None
) -> Section:
    """`modes` of a `channel` at one frequency, with whatever else was worked out."""
    capacities = [(ALLOCATION_TITLES[name], c) for name, c in modes.capacity_bps_hz.items()]
    noisy = modes.modes_above_noise not in (None, len(modes.singular_values))
    blocks: list[Block] = [
        modes.describe(),
        *map(Notice, channel.notes),
        Notice(modes.describe_noise(), "warning" if noisy else "note"),
        Plot(channel.plot(), "Level of each entry."),
        Plot(plot_phases(channel.matrix[0]), "Its phase."),
        Plot(modes.plot(), "The gain of each mode."),
        Plot(plot_power_shares(modes), f"Power allocation at {modes.describe_snr()}."),
        Table(*modes.table()),
        Table(("allocation", "bit/s/Hz"), capacities, f"Capacity at {modes.describe_snr()}."),
    ]
    if crosstalk is not None:
        figure = plot_matrix(crosstalk, (), "overlap", (0, 1), axes=("mode", "mode"))
        blocks.append(Plot(figure, describe_crosstalk(crosstalk, modes.available_modes)))
    if sweep:
        blocks += [
            Plot(sweep.plot(), "The strongest modes over frequency."),
            Plot(plot_mode_count(sweep), "The number of modes over frequency."),
            Plot(plot_capacity_sweep(sweep), f"Capacity at {modes.describe_snr()}."),
        ]
    return Section("Channel modes", blocks)


def field_section(maps: FieldMaps) -> Section:
    """One picture a map."""
    alone = len(maps.labels) == 1
    return Section(
        f"Computed field at {format_frequency(maps.frequency_hz)}",
        [
            Plot(maps.plot(index), f"The field of {label}, relative to its peak.", wide=alone)
            for index, label in enumerate(maps.labels)
        ],
    )


def comparison_section(comparison: ChannelComparison) -> Section:
    """The error maps, and both sets of modes."""
    amplitude, phase = plot_error_maps(comparison)
    return Section(
        "Measurement against model",
        [
            comparison.describe(),
            Notice(
                "On the simulated bench both sides come from one solver, so there this tests "
                "the measuring chain only."
            ),
            Plot(amplitude, "Amplitude, measured over modelled."),
            Plot(phase, "Phase, measured less modelled."),
            Plot(comparison.plot(), "The singular values of both.", wide=True),
            Table(*comparison.table(), "An overlap of 1 means the same excitation."),
        ],
    )


def transmission_section(result: ImageTransmission, title: str = "Simulated BPSK link") -> Section:
    """The pictures and their bit error rates."""
    return Section(
        title, [result.describe(), Plot(result.plot(), wide=True), Table(*result.table())]
    )
