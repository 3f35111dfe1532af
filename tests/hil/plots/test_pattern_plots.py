import numpy as np
import pytest

from hil.coupling import analyze_coupling, design_beam
from hil.errors import InputError
from hil.figures.plots import plot_patterns
from tests.ideal_arrays import dipoles4, hertzian_array, restricted


def short_dipole():
    return hertzian_array([[0, 0, 0]], scale="realized-gain")


def test_a_cut_through_the_poles_shows_the_dipoles_figure_of_eight():
    figure = plot_patterns(short_dipole(), phi_deg=17)
    (line,) = figure.data
    assert 10 ** (line.y / 10) == pytest.approx(1.5 * np.sin(np.radians(line.x)) ** 2, abs=1e-9)
    assert figure.layout.yaxis.title.text == "realized gain, dBi"


def test_the_default_cut_of_a_dipole_is_the_horizon():
    assert plot_patterns(short_dipole(), "polar").data[0].r == pytest.approx(1.7609, abs=1e-4)


def test_the_surface_is_widest_at_the_horizon():
    (surface,) = plot_patterns(short_dipole(), "3d").data
    assert surface.surfacecolor[len(surface.z) // 2] == pytest.approx(1.7609, abs=1e-4)
    assert surface.x.max() > surface.z.max()


def test_a_cut_that_was_not_measured_is_refused():
    with pytest.raises(InputError, match="no cut at θ = 40°"):
        plot_patterns(restricted(dipoles4(), dipoles4().theta_deg == 90), theta_deg=40)


def test_results_plot_themselves():
    assert len(dipoles4().plot().data) == 4
    assert design_beam(dipoles4(), 90, 0).plot().data[0].y.max() == pytest.approx(12.275, abs=0.002)
    assert 10 ** (analyze_coupling(dipoles4()).plot().data[0].z[1, 1] / 10) == pytest.approx(
        0.372, abs=1e-3
    )
