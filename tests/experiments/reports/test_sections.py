from dataclasses import replace

import numpy as np
import pytest

from experiments.reports.beams import beam_section
from experiments.reports.coupling import coupling_section
from experiments.reports.page import Notice, Plot, Table, write_page
from experiments.reports.patterns import pattern_section
from hil.sphere.directions import sphere_directions
from tests.ideal_arrays import dipoles4, hertzian_array, line, restricted


def blocks(section, kind):
    return [block for block in section.blocks if isinstance(block, kind)]


def test_the_comparison_holds_the_reference_figures_in_its_table_and_its_cut():
    section = beam_section(dipoles4(), 90, 0)
    rows = {row[0]: (row[1], row[3]) for row in blocks(section, Table)[0].rows}
    assert rows["steer"] == pytest.approx((8.333, 6.712), abs=0.002)
    assert rows["max-directivity"] == pytest.approx((12.275, 0.231), abs=0.002)
    directivity, gain = (plot.figure.data for plot in blocks(section, Plot))
    assert max(directivity[2].y) == pytest.approx(12.275, abs=0.002)
    assert max(gain[1].y) == pytest.approx(7.733, abs=0.002)


def test_on_a_cut_the_objectives_that_cannot_run_say_why():
    section = beam_section(restricted(dipoles4(), dipoles4().theta_deg == 90), 90, 0)
    assert [row[:2] for row in blocks(section, Table)[0].rows] == [
        ("steer", None),
        ("max-gain", None),
    ]
    (notice,) = blocks(section, Notice)
    assert "No max-directivity or robust" in notice.text
    assert "single cut" in notice.text


def test_magnitudes_give_efficiency_but_no_power_matrix():
    field = np.abs(dipoles4().field)
    section = coupling_section(replace(dipoles4(), field=field, phase="none", s_parameters=None))
    assert blocks(section, Table)[0].rows[1][1] == pytest.approx(37.2, abs=0.01)
    assert not blocks(section, Plot)
    assert "only magnitudes" in blocks(section, str)[0]


def test_a_fault_in_the_data_stands_on_the_page():
    section = coupling_section(replace(dipoles4(), field=2 * dipoles4().field))
    assert "radiates more than it is fed" in blocks(section, Notice)[0].text


@pytest.mark.slow
def test_64_ports_at_201_frequencies_stay_under_20_mb(tmp_path):
    positions = (line(8, 0.5)[:, None] + line(8, 0.5, axis=1)).reshape(-1, 3)
    one = hertzian_array(positions, (1, 0, 0), sphere_directions(5))
    patterns = replace(
        one,
        field=np.broadcast_to(one.field, (64, 201, *one.field.shape[2:])),
        frequencies_hz=one.frequencies_hz * np.linspace(0.9, 1.1, 201),
        s_parameters=np.broadcast_to(np.full((64, 64), 0.01 + 0j), (201, 64, 64)),
    )
    sections = [pattern_section(patterns), coupling_section(patterns), beam_section(patterns, 0, 0)]
    write_page(tmp_path / "page.html", "Large", sections)
    assert (tmp_path / "page.html").stat().st_size < 17e6  # leaves room for a run's own sections
    assert "of 201 frequencies are shown" in sections[0].blocks[0].caption
