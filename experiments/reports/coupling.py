"""The report's section on S-parameters and coupling."""

import numpy as np

from experiments.reports.page import Block, Plot, Section, Table, warnings_as_notices
from experiments.reports.patterns import over_band, shown_frequency
from hil.coupling import analyze_coupling, embedded_efficiency
from hil.patterns import EmbeddedPatterns
from hil.plots.matrices import plot_matrix
from hil.units import amplitude_db, format_frequency

_CAPTIONS = {
    "|B|, dB": "The power matrix B: an excitation a radiates aᴴBa.",
    "envelope correlation": "Envelope correlation, from the patterns.",
    "envelope correlation, if lossless": "Envelope correlation from S, as if nothing were lost.",
    "|S|, dB": "The S-parameters.",
    "|C|, dB": "The field coupling matrix C: what each element (row) radiates when one port "
    "(column) is driven.",
    "|Z|, dB": "The impedance coupling Z: the power matrix that uncoupled elements would have.",
}


def coupling_section(
    patterns: EmbeddedPatterns, frequency_hz: float | str | None = None
) -> Section:
    """S, B, C, correlation and efficiency, as far as the data gives them, at one frequency."""
    with warnings_as_notices() as notices:
        coupling = analyze_coupling(
            patterns.take_frequencies([shown_frequency(patterns, frequency_hz)])
        )
    blocks: list[Block] = [*notices]
    at = f"At {format_frequency(coupling.frequency_hz)}."
    if coupling.port_figures():
        blocks.append(Table(*coupling.table(), f"{at} Percentages are of the available power."))
    if patterns.ports > 1:
        if totals := coupling.array_figures():
            balance = (
                "The power lost is the range over all excitations: zero for a lossless array, "
                "and below zero only through errors in the data."
            )
            caption = "" if coupling.power_balance is None else balance
            blocks.append(Table(("figure", "value"), list(totals.items()), caption))
        for heading, values in coupling.matrices().items():
            limits = None if "dB" in heading else (0, 1)
            figure = plot_matrix(values, coupling.port_names, heading, limits)
            blocks.append(Plot(figure, f"{_CAPTIONS[heading]} {at}"))
    if len(patterns.frequencies_hz) > 1 and np.isfinite(patterns.frequencies_hz).all():
        blocks += _sweeps(patterns, coupling.efficiency is not None)
    if patterns.ports > 1:
        blocks.append(" ".join(coupling.notes))
    return Section("Coupling" if patterns.ports > 1 else "Efficiency and match", blocks)


def _sweeps(patterns: EmbeddedPatterns, has_efficiency: bool) -> list[Plot]:
    curves = []
    if (s := patterns.s_parameters) is not None:
        reflection = amplitude_db(s.diagonal(axis1=1, axis2=2))
        curves.append((reflection, "reflection, dB", "Each port's reflection."))
        if patterns.ports > 1:
            strongest = amplitude_db((np.abs(s) * (1 - np.eye(patterns.ports))).max(axis=1))
            caption = "Each port's strongest coupling to another port."
            curves.append((strongest, "coupling, dB", caption))
    if has_efficiency:
        caption = "Embedded efficiency: radiated over available power."
        curves.append((100 * embedded_efficiency(patterns), "efficiency, %", caption))
    return [over_band(patterns, *curve) for curve in curves]
