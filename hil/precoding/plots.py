"""Figures of rates, of the iteration and of the beams."""

import numpy as np
import plotly.graph_objects as go

from hil.plots.matrices import plot_matrix, plot_phases
from hil.plots.style import COLORS, GRAY, new_figure, whole_ticks
from hil.precoding.array_fields import Array, known_fields
from hil.precoding.ideal_array import IdealArray
from hil.precoding.result import Precoding
from hil.units import amplitude_db, power_db

_RANGE_DB = 45


def plot_rates(result: Precoding) -> go.Figure:
    """Each user's rate."""
    figure = new_figure("user", "rate, bit/s/Hz")
    figure.add_bar(x=np.arange(1, len(result.sinr) + 1), y=result.rates_bps_hz)
    figure.update_xaxes(dtick=whole_ticks(len(result.sinr)))
    return figure


def plot_weights(result: Precoding) -> tuple[go.Figure, go.Figure]:
    """The amplitude and the phase of F W, by element and user."""
    beams = np.where(result.powered, result.precoder, np.nan).T
    axes = ("element", "user")
    return plot_matrix(amplitude_db(beams), (), "amplitude, dB", axes=axes), plot_phases(
        beams, axes
    )


def plot_history(result: Precoding) -> go.Figure:
    """The weighted sum rate after each iteration."""
    figure = new_figure("iteration", "weighted sum rate, bit/s/Hz")
    figure.add_scatter(y=result.history_bps_hz, mode="lines+markers")
    figure.update_xaxes(dtick=whole_ticks(len(result.history_bps_hz)))
    return figure.update_yaxes(rangemode="tozero")


def plot_user_beams(
    result: Precoding,
    array: Array,
    theta_deg: float = 90.0,
    sector_deg: tuple[float, float] | None = None,
) -> go.Figure:
    """The power that each beam and all together send along φ, over P.

    With more beams than colours, the rest are a click on the legend away.
    """
    middle = 0.0 if sector_deg is None else np.mean(sector_deg)
    phi = middle + np.linspace(-180, 180, 1441)
    field, known = known_fields(array, theta_deg, phi)
    powers = np.sum(np.abs(np.tensordot(result.precoder.T, field, 1)) ** 2, axis=2)
    levels = power_db(np.maximum([*powers, powers.sum(axis=0)], 1e-20))
    top, levels = levels.max() + 3, np.where(known, levels, np.nan)
    absolute = isinstance(array, IdealArray) or array.scale == "realized-gain"
    figure = new_figure(
        f"φ, ° (at θ = {theta_deg:.4g}°)", "EIRP / P, dB" if absolute else "level, dB"
    )
    figure.add_scatter(x=phi, y=levels[-1], name="all beams", line={"color": "black", "width": 1})
    for count, user in enumerate(np.flatnonzero(result.powered)):
        figure.add_scatter(
            x=phi,
            y=levels[user],
            name=f"user {user + 1}",
            line_color=COLORS[count % 6],
            visible=True if count < 6 else "legendonly",
        )
    if sector_deg is not None:
        figure.add_vrect(*sector_deg, fillcolor=GRAY, opacity=0.15, line_width=0)
    figure.update_xaxes(dtick=60)
    figure.update_yaxes(range=[top - _RANGE_DB, top])
    return figure
