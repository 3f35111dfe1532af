"""The report's section on Hannan's limits."""

from experiments.reports.page import Block, Plot, Section, Table
from hil.hannan import LimitComparison


def limits_section(comparison: LimitComparison) -> Section:
    """Efficiency, active reflection and gain beside their limits, from `compare_with_limits`."""
    caption = " ".join([comparison.title, *comparison.notes])
    blocks: list[Block] = [Table(*comparison.table(), caption)]
    if comparison.efficiency_from_s is not None or comparison.efficiency_from_patterns is not None:
        caption = "The limits are for the mean over the ports. S alone cannot see ohmic loss."
        blocks.append(Plot(comparison.plot(), caption))
    if any(cut.reflected_power is not None for cut in comparison.scans):
        caption = (
            "Equal amplitudes and linear phase. Above 0 dB a port takes in its neighbours' power."
        )
        blocks.append(Plot(comparison.plot_reflection(), caption))
    if any(cut.steered_gain_dbi is not None for cut in comparison.scans):
        blocks.append(Plot(comparison.plot_gain(), "The same beam's gain where it points."))
    return Section("Hannan limits", blocks)
