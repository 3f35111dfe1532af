"""The report's section that compares the objectives in one direction."""

import numpy as np

from experiments.reports.page import Block, Notice, Plot, Section, Table, warnings_as_notices
from experiments.reports.patterns import shown_frequency
from hil.coupling import OBJECTIVES, Beam, design_beam
from hil.coupling.plots import beam_cuts, plot_beams
from hil.errors import InputError
from hil.patterns import EmbeddedPatterns
from hil.units import amplitude_db, format_frequency


def beam_section(
    patterns: EmbeddedPatterns,
    theta_deg: float,
    phi_deg: float,
    frequency_hz: float | str | None = None,
) -> Section:
    """Steer, max-gain, max-directivity and robust; an objective that cannot run says why."""
    patterns = patterns.take_frequencies([shown_frequency(patterns, frequency_hz)])
    beams, refusals = [], dict[str, list[str]]()
    with warnings_as_notices() as notices:
        for objective in OBJECTIVES:
            try:
                beams.append(design_beam(patterns, theta_deg, phi_deg, objective))
            except InputError as error:
                reason = str(error).removeprefix(f"{patterns.origin or 'patterns'}: ")
                refusals.setdefault(reason.split(f"; {objective} needs")[0], []).append(objective)
    blocks: list[Block] = [*notices]
    if beams:
        blocks += [_figures(beams), *_plots(beams), _weights(beams)]
    blocks += [Notice(f"No {' or '.join(names)}: {why}.") for why, names in refusals.items()]
    frequency = format_frequency(patterns.frequencies_hz[0])
    return Section(f"Beams towards θ = {theta_deg:g}°, φ = {phi_deg:g}° at {frequency}", blocks)


def _figures(beams: list[Beam]) -> Table:
    def worst_db(beam: Beam) -> float | None:
        active = beam.active_reflection
        return None if active is None else float(np.nanmax(amplitude_db(active)))

    columns: dict[str, list[float | None]] = {
        "directivity, dBi": [beam.directivity_dbi for beam in beams],
        "with errors, dBi": [beam.expected_directivity_dbi for beam in beams],
        "realized gain, dBi": [beam.realized_gain_dbi for beam in beams],
        "efficiency, %": [beam.efficiency and 100 * beam.efficiency for beam in beams],
        "TARC, dB": [beam.tarc_db for beam in beams],
        "worst active reflection, dB": [worst_db(beam) for beam in beams],
        "sensitivity": [beam.sensitivity for beam in beams],
    }
    always = ("directivity, dBi", "realized gain, dBi")
    columns = {key: row for key, row in columns.items() if key in always or row[0] is not None}
    errors = beams[0].errors
    caption = "Sensitivity is how much errors in the weights are magnified in the beam's field."
    if beams[0].directivity_dbi is not None:
        caption += (
            " “With errors” is the directivity to expect when each weight errs by "
            f"{errors.amplitude_db:g} dB and {errors.phase_deg:g}° rms."
        )
    if None in (beams[0].directivity_dbi, beams[0].realized_gain_dbi):
        caption += " A dash is a figure that this data cannot give."
    return Table(
        ("objective", *columns),
        list(zip((beam.objective for beam in beams), *columns.values(), strict=True)),
        caption,
    )


def _plots(beams: list[Beam]) -> list[Plot]:
    cut, plots = beam_cuts(beams[0])[0], []
    if beams[0].directivity_dbi is not None:
        plots.append(Plot(plot_beams(beams, cut), "The patterns for the same radiated power."))
    figure = plot_beams(beams, cut, directivity=False)
    return [*plots, Plot(figure, "The patterns for the same available power.")]


def _weights(beams: list[Beam]) -> Table:
    header, columns = ["port"], []
    for beam in beams:
        header += [f"{beam.objective}, dB", "phase, °"]
        columns += [beam.excitation.amplitude_db, beam.excitation.phase_deg]
    rows = list(zip(beams[0].excitation.port_names, *columns, strict=True))
    return Table(header, rows, "The incident wave at each port, relative to the strongest.")
