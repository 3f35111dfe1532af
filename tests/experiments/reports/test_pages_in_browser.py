# ruff: noqa: F401, F811
from dataclasses import replace

import numpy as np
import pytest

from experiments.reports.beams import beam_section
from experiments.reports.coupling import coupling_section
from experiments.reports.page import write_page
from experiments.reports.patterns import pattern_section
from hil.polarization import POLARIZATIONS, component
from hil.sphere.directions import grid_directions, sphere_directions
from tests.browser import browser, open_page
from tests.ideal_arrays import dipoles4, hertzian_array, hertzian_field, line, restricted

MOMENTS = [[1, -0.6j, 0.2], [0.3j, 1, -0.5]]


def drawn(page, view, key):
    """The values of the chosen port's trace."""
    values = page.locator(f"[data-view={view}]").first.evaluate(f"plot => plot.data.at(-1).{key}")
    return np.array(values, float)


@pytest.mark.slow
def test_the_selectors_draw_the_chosen_port_frequency_polarisation_and_cut(open_page, tmp_path):
    one = hertzian_array(
        line(2, 0.4), MOMENTS, grid_directions(range(0, 151, 15), range(0, 360, 30))
    )
    field = np.concatenate([one.field, one.field / 10], axis=1)
    patterns = replace(one, field=field, frequencies_hz=[1e9, 2e9])
    cut = restricted(patterns, patterns.phi_deg % 180 == 30)
    write_page(
        tmp_path / "page.html", "Test", [pattern_section(patterns, 1e9), pattern_section(cut, 2e9)]
    )
    page, flat = open_page(tmp_path / "page.html").locator(".viewer").all()
    surface = drawn(page, "surface", "surfacecolor")
    page.locator("[name=port]").select_option(label="2")
    assert np.abs(drawn(page, "surface", "surfacecolor") - surface).max() > 3
    page.locator("[name=frequency]").select_option(label="2 GHz")
    page.locator("[name=cut]").select_option(label="φ = 30°")
    theta = drawn(page, "cartesian", "x")
    truth = hertzian_field(line(2, 0.4), MOMENTS, theta, 30 + 0 * theta)[1, 0] / 10
    assert 10 ** (drawn(page, "polar", "r") / 20) == pytest.approx(
        np.linalg.norm(truth, axis=1), abs=1e-4
    )
    page = flat  # without a graphics card, each redrawn surface takes a second
    page.locator("[name=port]").select_option(label="2")
    for index, name in enumerate(POLARIZATIONS, 1):
        page.locator("[name=polarization]").select_option(index=index)
        size = 10 ** (drawn(page, "cartesian", "y") / 20)
        assert size == pytest.approx(np.abs(component(truth, name, 30)), abs=1e-4)
    angles, phases = drawn(page, "phase", "x"), drawn(page, "phase", "y")
    angles, phases = angles[np.isfinite(phases)], phases[np.isfinite(phases)]
    truth = component(hertzian_field(line(2, 0.4), MOMENTS, angles, 30)[1, 0], "lhcp", 30)
    assert np.exp(1j * np.radians(phases)) == pytest.approx(truth / np.abs(truth), abs=1e-2)


@pytest.mark.slow
def test_markup_in_names_stays_text(open_page, tmp_path):
    names = ("<script>", "</script><b>", "<a href='x'>%{x}", "<img src=x onerror=alert(1)>")
    patterns = replace(dipoles4(), port_names=names, origin="<script>alert(2)</script>")
    sections = [
        pattern_section(patterns),
        coupling_section(patterns),
        beam_section(patterns, 90, 0),
    ]
    write_page(tmp_path / "page.html", "<script>alert(3)</script>", sections)
    page = open_page(tmp_path / "page.html")
    assert page.locator("[name=port] option").all_text_contents() == list(names)
    legend = page.locator("[data-view=cartesian] .legendtext").all_text_contents()
    assert legend[:3] == list(names[:3])
    assert page.locator("td").first.text_content() == "<script>"
    assert page.locator("h1").text_content() == "<script>alert(3)</script>"
    assert page.locator("body b, body img, .blocks a[href=x]").count() == 0
    assert page.locator(".plot .main-svg").count() >= page.locator(".plot").count() == 7


@pytest.mark.slow
def test_partial_data_draws_only_what_it_holds(open_page, tmp_path):
    cut = hertzian_array(line(2, 0.4), MOMENTS, grid_directions(range(-60, 61, 2), [0]))
    magnitudes = replace(cut, field=np.abs(cut.field), phase="none")
    points = hertzian_array(
        line(2, 0.4), MOMENTS, np.random.default_rng(0).uniform(1, 179, (2, 50))
    )
    sections = [pattern_section(patterns) for patterns in (cut, magnitudes, points)]
    write_page(tmp_path / "page.html", "Test", sections)
    page = open_page(tmp_path / "page.html")
    views = [
        viewer.locator("[data-view]:visible").evaluate_all("v => v.map(e => e.dataset.view)")
        for viewer in page.locator(".viewer").all()
    ]
    assert views == [["polar", "cartesian", "phase"], ["polar", "cartesian"], ["surface"]]
    assert drawn(page, "cartesian", "x") == pytest.approx(range(-60, 61, 2))
