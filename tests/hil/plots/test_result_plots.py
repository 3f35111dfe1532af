"""What the methods' results print and draw."""

import numpy as np
import pytest

from hil import Channel
from hil.emit import compare_channels, sweep_modes
from hil.emit.mode_plots import plot_error_maps
from hil.hannan import array_limits, feasible_region


def test_a_channel_is_drawn_with_a_row_for_each_receiver():
    figure = Channel.from_matrix([[1, 0.1, 0.01], [0.01, 1, 1]]).plot()
    np.testing.assert_allclose(figure.data[0].z, [[0, -20, -40], [-40, 0, 0]], atol=1e-4)
    assert figure.layout.yaxis.title.text == "receiver"


@pytest.mark.parametrize(
    ("hertz", "x", "first_db", "title"),
    [([9e8, 4e8], [400, 900], -20, "MHz"), ([np.nan, np.nan], [1, 2], 0, "number")],
)
def test_a_sweep_is_drawn_in_order_and_in_its_own_unit(hertz, x, first_db, title):
    figure = sweep_modes(Channel(np.array([[[1]], [[0.1]]]), np.array(hertz))).plot()
    assert list(figure.data[0].x) == x
    assert figure.data[0].y[0] == pytest.approx(first_db)
    assert title in figure.layout.xaxis.title.text


def test_a_perfect_model_still_has_a_colour_scale():
    channel = Channel.from_matrix(np.eye(2))
    for figure in plot_error_maps(compare_channels(channel, channel)):
        assert figure.data[0].zmin == -figure.data[0].zmax < 0


def test_the_gain_limit_is_drawn_from_the_area():
    curve = array_limits((4, 4), (0.5, 0.5)).plot().data[0]
    assert curve.y[curve.x == 60] == pytest.approx(10 * np.log10(4 * np.pi * 4 / 2))


def test_a_feasible_region_prints_its_rings():
    # At a threshold of √2 two layers may be 90° out of phase: cos θ from 1 down to ½.
    region = feasible_region((0.5, 0.5), 0.5, layer_phase_deg=180, threshold=np.sqrt(2))
    assert repr(region).splitlines()[1].split()[:3] == ["1", "0.00", "60.00"]
