"""Pictures of a channel's modes."""

import numpy as np
import plotly.graph_objects as go
from numpy.typing import ArrayLike

from hil.arrays import Floats
from hil.emit.against_model import ChannelComparison
from hil.emit.modes import ALLOCATION_TITLES, LISTED_MODES, Modes
from hil.emit.sweep import ModeSweep
from hil.plots.matrices import CHANNEL_AXES, plot_matrix
from hil.plots.style import COLORS, GRAY, SIGNED_SCALE, new_figure, whole_ticks
from hil.plots.sweeps import plot_sweep
from hil.units import amplitude_db

_RANGE_DB = 160
# In dB or degrees. A finer colour scale would paint rounding as error.
_LEAST_ERROR = 0.1


def plot_singular_values(modes: Modes) -> go.Figure:
    """Each mode's level, coloured by whether it is available."""
    figure = _mode_axes(modes, "singular value, dB")
    level = _level(modes.singular_values)
    numbers = np.arange(1, len(level) + 1)
    for name, chosen, color in (
        ("available", numbers <= modes.available_modes, COLORS[0]),
        ("unavailable", numbers > modes.available_modes, GRAY),
    ):
        marker = {"color": color, "size": 10}
        figure.add_scatter(
            x=numbers[chosen], y=level[chosen], name=name, mode="markers", marker=marker
        )
    return _with_noise_floor(figure, modes)


def plot_power_shares(modes: Modes) -> go.Figure:
    """The power that each allocation gives each of the strongest modes."""
    figure = _mode_axes(modes, "share of the power, %")
    for name, shares in modes.power_shares.items():
        if name != "strongest":
            figure.add_bar(x0=1, y=100 * shares[:LISTED_MODES], name=ALLOCATION_TITLES[name])
    return figure


def plot_mode_sweep(sweep: ModeSweep) -> go.Figure:
    """The strongest modes' levels over frequency."""
    levels = _level(sweep.singular_values).T[: len(COLORS)]
    curves = [(f"mode {number}", level) for number, level in enumerate(levels, 1)]
    if sweep.noise_floor is not None and sweep.noise_floor.any():
        curves.append(("noise floor", amplitude_db(sweep.noise_floor)))
    figure = plot_sweep(sweep.frequencies_hz, curves, "singular value, dB")
    line = {"color": GRAY, "dash": "dash"}
    return figure.update_traces(mode="lines", line=line, selector={"name": "noise floor"})


def plot_mode_count(sweep: ModeSweep) -> go.Figure:
    """The effective capacity over frequency."""
    curves: list[tuple[str, ArrayLike]] = [("effective capacity", sweep.effective_capacity)]
    if sweep.modes_above_noise is not None and np.any(sweep.noise_floor):
        curves.append(("above noise", sweep.modes_above_noise))
    figure = plot_sweep(sweep.frequencies_hz, curves, "modes").update_yaxes(rangemode="tozero")
    return figure.update_traces(line_shape="hvh", selector={"name": "above noise"})


def plot_capacity_sweep(sweep: ModeSweep) -> go.Figure:
    """Each allocation's capacity over frequency."""
    curves = [(ALLOCATION_TITLES[name], c) for name, c in sweep.capacity_bps_hz.items()]
    return plot_sweep(sweep.frequencies_hz, curves, "capacity, bit/s/Hz")


def plot_compared_modes(comparison: ChannelComparison, measured: str = "measured") -> go.Figure:
    """The measured and the modelled singular values."""
    figure = _mode_axes(comparison.measured_modes, "singular value, dB")
    for name, modes, marker in (
        (measured, comparison.measured_modes, {"size": 9}),
        ("model", comparison.model_modes, {"size": 15, "symbol": "circle-open", "line_width": 2}),
    ):
        level = _level(modes.singular_values)
        figure.add_scatter(x0=1, y=level, name=name, mode="markers", marker=marker)
    return _with_noise_floor(figure, comparison.measured_modes)


def plot_error_maps(comparison: ChannelComparison) -> tuple[go.Figure, go.Figure]:
    """The amplitude error and the phase error of every entry."""

    def plot(errors: Floats, title: str) -> go.Figure:
        reach = max(float(np.nanmax(np.abs(errors))), _LEAST_ERROR)
        limits = (-reach, reach)
        return plot_matrix(errors, (), title, limits, axes=CHANNEL_AXES, colors=SIGNED_SCALE)

    amplitude, phase = comparison.amplitude_error_db, comparison.phase_error_deg
    return plot(amplitude, "amplitude error, dB"), plot(phase, "phase error, °")


def _level(singular_values: Floats) -> Floats:
    level = amplitude_db(singular_values)
    return np.asarray(np.maximum(level, level.max() - _RANGE_DB))


def _mode_axes(modes: Modes, y_title: str) -> go.Figure:
    return new_figure("mode", y_title).update_xaxes(dtick=whole_ticks(len(modes.singular_values)))


def _with_noise_floor(figure: go.Figure, modes: Modes) -> go.Figure:
    if modes.noise_floor:
        figure.add_scatter(
            x=[0.5, len(modes.singular_values) + 0.5],
            y=[float(amplitude_db(modes.noise_floor))] * 2,
            name="noise floor",
            mode="lines",
            line={"color": COLORS[6], "dash": "dash", "width": 1},
        )
    return figure
