"""A precoder as sections of a page."""

from collections.abc import Sequence

import numpy as np

from experiments.reports.page import Block, Notice, Plot, Section, Table
from hil.hcs import SectorPrecoding
from hil.precoding import Precoding, Users
from hil.precoding.array_fields import Array
from hil.precoding.plots import plot_history, plot_rates, plot_user_beams, plot_weights


def precoding_sections(
    result: Precoding, array: Array | None, users: Users | None, notes: Sequence[str] = ()
) -> list[Section]:
    """The rates, the beams where the array is known, and the weights."""
    rates: list[Block] = [*result.headlines(), *map(Notice, notes), Table(*result.table())]
    rates.append(Plot(plot_rates(result)))
    if len(result.history_bps_hz):
        rates.append(
            Plot(plot_history(result), "The last search of the best start, before quantisation.")
        )
    sections = [Section("Rates", rates)]
    if array is not None:
        theta_deg = (
            90.0 if users is None else float(np.sort(users.theta_deg)[len(users.theta_deg) // 2])
        )
        sector = result.prepared.sector.phi_deg if isinstance(result, SectorPrecoding) else None
        figure = plot_user_beams(result, array, theta_deg, sector)
        for phi_deg in () if users is None else users.phi_deg:
            left = figure.data[0].x[0]
            figure.add_vline(left + (phi_deg - left) % 360, line={"dash": "dot", "width": 1})
        caption = "Dotted lines mark the users. " * bool(users) + "The sector is shaded." * bool(
            sector
        )
        sections.append(Section("Beams", [Plot(figure, caption, wide=True)]))
    weights: list[Block] = [Plot(figure) for figure in plot_weights(result)]
    if analog := result.analog_table():
        weights.append(Table(*analog, "The analog weights F."))
    return [*sections, Section("Weights", weights)]
