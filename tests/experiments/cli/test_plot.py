import xml.etree.ElementTree as ET
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.image import imread

from experiments import PlotOptions, chart_sources
from hil import EmbeddedPatterns, HilWarning, InputError
from hil.figures.charts import cut_chart, map_chart
from hil.figures.radiators import Radiators
from hil.formats import write_patterns
from hil.formats.codebooks import BeamTable, write_codebook
from hil.plots.for_pages import to_plotly
from hil.plots.for_print import to_matplotlib
from hil.sphere.directions import grid_directions, sphere_directions, unit_vectors
from hil.units import SPEED_OF_LIGHT_M_S
from tests.ideal_arrays import DIPOLES4, hertzian_array, hertzian_field, line, restricted

RATIOS = np.array([0.8, 1.0, 1.2])
HERTZ = RATIOS * SPEED_OF_LIGHT_M_S


def saved(folder, patterns, name="antenna"):
    return write_patterns(patterns, folder / f"{name}.npz")[0]


def dipole(moment=(0, 0, 1)):
    return hertzian_array([[0, 0, 0]], moment, scale="realized-gain")


def over_band(positions, moment=(0, 0, 1), amplitudes=(1, 1, 1), **details):
    theta, phi = sphere_directions(5)
    fields = [
        a * hertzian_field(r * np.array(positions), moment, theta, phi)
        for r, a in zip(RATIOS, amplitudes, strict=True)
    ]
    return EmbeddedPatterns.from_samples(
        np.hstack(fields), HERTZ, theta, phi, positions_m=positions, **details
    )


def power(drawn):
    return 10 ** (drawn.y / 10)


@pytest.mark.parametrize("moment", [(0, 0, 1), (1, 0, 0), (0.5, 0.75**0.5, 0), (0, 0.6, 0.8)])
def test_a_dipoles_e_plane_is_a_figure_of_eight_and_its_h_plane_a_circle(moment):
    e, h = cut_chart(dipole(moment), ["E", "H"]).lines
    assert (e.name, h.name) == ("E plane", "H plane")
    assert power(e) == pytest.approx(1.5 * np.cos(np.radians(e.x)) ** 2, abs=0.02)
    assert power(h) == pytest.approx(1.5, abs=0.002)


@pytest.mark.parametrize("phase", ["absolute", "none"])
def test_two_cuts_in_one_polarisation_give_both_planes(phase):
    whole = dipole()
    field = (
        abs(whole.field) * (1 + 1e-4 * (whole.phi_deg == 40))[:, None]
    )  # a peak off the crossing
    cuts = restricted(
        replace(whole, field=field, components="theta", phase=phase),
        (whole.theta_deg == 90) | (whole.phi_deg % 180 == 0),
    )
    e, h = cut_chart(cuts, ["E", "H"]).lines
    assert power(e) == pytest.approx(1.5 * np.cos(np.radians(e.x)) ** 2, abs=0.01)
    assert power(h) == pytest.approx(1.5, abs=0.002)


def test_two_cuts_through_the_pole_give_both_planes():
    whole = dipole((0, 1, 0))
    beam = replace(whole, field=whole.field * np.cos(np.radians(whole.theta_deg) / 2)[:, None] ** 2)
    e, h = cut_chart(restricted(beam, whole.phi_deg % 90 == 0), ["E", "H"], ["co"]).lines
    taper = 1.5 * np.cos(np.radians(h.x) / 2) ** 4
    assert power(e) == pytest.approx(taper * np.cos(np.radians(e.x)) ** 2, abs=0.002)
    assert power(h) == pytest.approx(taper, abs=0.002)


def test_a_circular_polarisation_has_no_e_plane():
    with pytest.raises(InputError, match="no E and H planes"):
        cut_chart(dipole((1, -1j, 0)), ["E"])


def test_the_cross_polar_level_stays_relative_to_the_co_polar_peak(tmp_path):
    source = saved(tmp_path, dipole((1, 0.1, 0)))
    options = PlotOptions(phi_deg=90, polarization="cross", normalize="peak")
    (cross,) = chart_sources(source, options).lines
    assert cross.name == "cross (ludwig3-y)"
    assert power(cross) == pytest.approx(0.01 * np.cos(np.radians(cross.x)) ** 2, abs=1e-6)


def test_each_beam_of_a_codebook_is_the_array_factor_at_one_watt(tmp_path):
    places, steered = line(8, 0.5), np.radians([90, 62.5])
    weights = 3 * np.exp(-2j * np.pi * np.outer(np.cos(steered), places[:, 0]))
    write_codebook(BeamTable(weights), tmp_path / "beams.csv")
    options = PlotOptions(theta_deg=90, weights=tmp_path / "beams.csv", beams=2)
    source = saved(tmp_path, hertzian_array(places, scale="realized-gain"))
    (beam,) = chart_sources(source, options).lines
    turns = np.outer(np.cos(np.radians(beam.x)) - np.cos(steered[1]), places[:, 0])
    assert beam.name == "beam 2"
    assert power(beam) == pytest.approx(
        1.5 * abs(np.exp(2j * np.pi * turns).sum(1)) ** 2 / 8, abs=1e-3
    )


def test_a_delayed_beam_keeps_its_gain_between_the_samples_over_the_band(tmp_path):
    places = line(16, 0.5)
    delays_s = places[:, 0] * np.cos(np.radians(62.5)) / SPEED_OF_LIGHT_M_S
    table = BeamTable(np.ones((1, 16)), delays_s=[delays_s - delays_s.min()])
    write_codebook(table, tmp_path / "beam.csv")
    source = saved(tmp_path, over_band(places, (0, 1, 0)))
    options = PlotOptions("gain", weights=tmp_path / "beam.csv")
    assert power(chart_sources(source, options).lines[0]) == pytest.approx(1.5 * 16, rel=2e-3)
    cut = replace(options, kind="polar", frequency_hz=HERTZ[2], phi_deg=0)
    (beam,) = chart_sources(source, cut).lines
    assert abs(beam.x[np.argmax(beam.y)] - 90) == pytest.approx(62.5, abs=0.01)


@pytest.mark.parametrize(
    ("kind", "expected"),
    [
        ("gain", 10 * np.log10(1.5 * np.array([0.25, 1, 0.64]))),
        ("efficiency", [25, 100, 64]),
        ("directivity", [1.761] * 3),
        ("axial-ratio", [20 * np.log10(0.8 / 0.6)] * 3),
        ("return-loss", [6.0206, 20, 40]),
    ],
)
def test_figures_against_frequency(kind, expected, tmp_path):
    s = np.array([0.5j, -0.1, 0.01]).reshape(3, 1, 1)
    patterns = over_band([[0, 0, 0]], (0.8, 0.6j, 0), (0.5, 1, 0.8), s_parameters=s)
    (curve,) = chart_sources(saved(tmp_path, patterns), PlotOptions(kind)).lines
    assert curve.x == pytest.approx(HERTZ / 1e6)
    assert curve.y == pytest.approx(expected, abs=1e-3)


def test_overlaid_sources_are_drawn_at_one_frequency_and_not_as_ports(tmp_path):
    wide = over_band([[0, 0, 0]], amplitudes=(0.5, 1, 0.1))
    first, second = saved(tmp_path, wide.take_frequencies([2]), "a"), saved(tmp_path, wide, "b")
    a, b = chart_sources(first, overlay=[second]).lines
    assert (a.name, b.name) == ("a", "b")
    assert power(b) == pytest.approx(0.015)
    with pytest.warns(HilWarning, match="middle"), pytest.raises(InputError, match="no data at"):
        chart_sources(second, overlay=[first])


def test_a_map_keeps_a_peak_that_is_narrower_than_its_steps():
    theta, phi = grid_directions(np.arange(85, 96, 0.1), np.arange(5, 16, 0.1))
    off_deg = np.degrees(
        np.linalg.norm(unit_vectors(theta, phi)[0] - unit_vectors(90.5, 10.5)[0], axis=1)
    )
    field = 100 * np.exp(-((off_deg / 0.4) ** 2))[None, None, :, None] * [1, 0]
    chart = map_chart(EmbeddedPatterns.from_samples(field, 1e10, theta, phi), step_deg=3)
    assert np.nanmax(chart.levels_db) == pytest.approx(40, abs=0.01)


def test_pages_and_print_draw_the_same_numbers():
    chart = cut_chart(dipole(), ["E"], polar=True)
    (printed,), (shown,) = to_matplotlib(chart).axes[0].lines, to_plotly(chart).data
    assert printed.get_ydata() == pytest.approx(shown.r)
    assert np.degrees(printed.get_xdata()) == pytest.approx(shown.theta)


@pytest.mark.slow
def test_one_call_writes_three_formats_of_the_size_asked_and_text_stays_text(hil, tmp_path):
    source, title = saved(tmp_path, dipole()), r"$\frac{a$ <b>&"
    png, svg, pdf = outs = [tmp_path / f"cut.{end}" for end in ("png", "svg", "pdf")]
    flags = [word for out in outs for word in ("--out", out)]
    flags += ["--title", title, "--label", "_$x^2$\x07", "--size-mm", "127x76.2", "--dpi", 100]
    assert hil("plot", source, *flags, "--json").json["files"] == list(map(str, outs))
    assert imread(png).shape[:2] == (300, 500)
    assert b"/MediaBox [ 0 0 360 216 ]" in pdf.read_bytes()
    assert {title, "_$x^2$"} <= {text.strip() for text in ET.parse(svg).getroot().itertext()}
    assert "--overwrite" in hil("plot", source, "--out", svg).refusal


@pytest.mark.parametrize("kind", ["rectangular", "map", "3d", "beamwidth"])
def test_a_simulated_run_is_drawn_and_called_simulated(kind, hil, demo_run, tmp_path):
    out = tmp_path / "figure.svg"
    assert hil("plot", demo_run, "--kind", kind, "--out", out, "--dpi", 50, "--json").json["files"]
    assert "simulated" in out.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ("--kind smith", "unknown kind"),
        ("--kind gain --phi 0", "no use for --phi"),
        ("--phi 0 --plane E", "cannot share a figure"),
        ("--ports 5", "no port '5'"),
        ("--limits 10:-30", "must rise"),
        ("--kind return-loss", "no S-parameters"),
        ("--kind gain --band 5GHz:6GHz", "no frequency in --band"),
        ("--label a --label b", "once for each source"),
        ("--size-mm 88", "like 88x66"),
        ("--dpi 100000", "--dpi must be"),
        ("--out cut.jpg", "use .png, .svg or .pdf"),
    ],
)
def test_refusals_name_their_cause(flags, said, hil, tmp_path):
    out = tmp_path / "cut.png"
    assert said in hil("plot", DIPOLES4 / "patterns.csv", "--out", out, *flags.split()).refusal
    assert not out.exists()


def test_an_overlay_says_when_co_is_another_polarisation_in_each_source():
    with pytest.warns(HilWarning, match="co is another polarisation"):
        cut_chart([Radiators(dipole()), Radiators(dipole((1, 1j, 0)))], polarizations=["co"])
