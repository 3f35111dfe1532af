import csv
from dataclasses import replace

import numpy as np
import openpyxl
import pandas as pd
import pytest

from experiments import source_table
from hil import Channel
from hil.formats import read_channel, read_patterns, to_dataframe, write_channel, write_patterns
from hil.sphere.directions import sphere_directions
from tests.ideal_arrays import DIPOLES4, hertzian_array, line, restricted

COARSE = sphere_directions(15)


def dipoles(count=1, moment=(0, 0, 1), **details):
    details = {"scale": "realized-gain"} | details
    return hertzian_array(line(count, 0.5), moment, COARSE, **details)


def test_levels_are_in_dbi_and_degrees():
    frame = to_dataframe(dipoles(moment=(0, 0, 1j)), levels=True).query("0 < theta_deg < 180")
    expected_dbi = 10 * np.log10(1.5 * np.sin(np.radians(frame.theta_deg.to_numpy())) ** 2)
    assert frame.realized_gain_total_dbi.to_numpy() == pytest.approx(expected_dbi)
    assert frame.phase_theta_deg.to_numpy() == pytest.approx(-90)
    assert set(frame.realized_gain_phi_dbi) == {-300}


def test_a_turnstile_is_right_handed_upwards():
    turnstile = dipoles(moment=np.array([1, -1j, 0]) / np.sqrt(2))
    up = to_dataframe(turnstile, polarizations=["rhcp", "lhcp"]).query("theta_deg == 0")
    assert up.realized_gain_rhcp_dbi.to_numpy() == pytest.approx(10 * np.log10(1.5))
    assert up.realized_gain_lhcp_dbi.max() < -200


@pytest.mark.parametrize("end", ["csv", "xlsx"])
@pytest.mark.parametrize("scale", ["realized-gain", "relative"])
def test_a_table_of_levels_is_read_back(end, scale, hil, tmp_path):
    patterns, out = dipoles(2, (0.6, 0.8j, 0), scale=scale), tmp_path / f"levels.{end}"
    (source,) = write_patterns(patterns, tmp_path / "source.npz")
    assert hil("export", source, "--table", "levels", "--out", out).code == 0
    assert ("_dbi" in "".join(source_table(source))) == (scale != "relative")
    assert read_patterns(out).scale == scale
    assert read_patterns(out).field == pytest.approx(patterns.field, abs=1e-6)


def test_a_channel_is_read_back_from_a_workbook(tmp_path):
    channel = Channel(np.array([[[0.1j, -0.01, 1], [0.5, 0.2, -1j]]]), np.array([1e9]))
    (out,) = write_channel(channel, tmp_path / "channel.xlsx")
    assert pd.read_excel(out).iloc[0].tolist() == [1e9, 1, 1, -20, 90]
    assert read_channel(out).matrix == pytest.approx(channel.matrix, abs=1e-6)


def test_figures_have_a_row_for_each_port_and_frequency(hil, tmp_path):
    one = dipoles(2)
    patterns = replace(
        one,
        field=np.hstack([one.field, one.field * np.reshape([0.5, 0.1], (2, 1, 1, 1))]),
        frequencies_hz=[1e9, 2e9],
        s_parameters=[np.diag([0.5, 0.1]), np.diag([0.2, 0.01])],
    )
    (source,), out = write_patterns(patterns, tmp_path / "source.npz"), tmp_path / "figures.csv"
    assert hil("export", source, "--table", "figures", "--out", out).code == 0
    frame = pd.read_csv(out)
    assert frame.port.tolist() == [1, 1, 2, 2]
    assert frame.frequency_hz.tolist() == [1e9, 2e9] * 2
    assert frame.total_efficiency_percent.tolist() == pytest.approx([100, 25, 100, 1])
    assert frame.beamwidth_deg.tolist() == pytest.approx([90] * 4, abs=0.2)
    assert frame.vswr.tolist() == pytest.approx([3, 1.5, 11 / 9, 101 / 99])
    assert frame.cross_beamwidth_deg.isna().all()


def test_a_run_and_a_network_give_figures(demo_run):
    assert source_table(demo_run, "figures")["frequency_hz"].tolist() == [1.5e9, 1.6e9, 1.7e9] * 4
    levels, figures = (
        pd.DataFrame(source_table(DIPOLES4 / "array.s4p", name)) for name in ("levels", "figures")
    )
    reflected = levels.query("rx == tx").sort_values(["rx", "frequency_hz"]).level_db
    assert figures.return_loss_db.tolist() == pytest.approx((-reflected).tolist())


@pytest.mark.parametrize(("table", "column"), [("levels", 1), ("figures", 0)])
def test_names_stay_text_in_a_spreadsheet(table, column, hil, tmp_path):
    names = ("=1+1", '@a,"b"', "x;-2", "+45° feed")
    (source,) = write_patterns(dipoles(4, port_names=names), tmp_path / "source.npz")
    for end in ("csv", "xlsx"):
        assert hil("export", source, "--table", table, "--out", tmp_path / f"t.{end}").code == 0
    cells = list(openpyxl.load_workbook(tmp_path / "t.xlsx").active.columns)[column][1:]
    assert {(cell.value, cell.data_type) for cell in cells} == {(name, "s") for name in names}
    _, *rows = csv.reader((tmp_path / "t.csv").read_text(encoding="utf-8-sig").splitlines())
    assert {row[column] for row in rows} == {"'=1+1", '\'@a,"b"', "x;'-2", "'+45° feed"}


def test_xarray_has_named_axes_on_a_grid_and_off_it():
    pytest.importorskip("xarray")
    from hil.formats import to_xarray

    patterns = dipoles(2)
    at = to_xarray(patterns).sel(port="2", theta_deg=30, phi_deg=0).squeeze()
    assert at.realized_gain_total_dbi.item() == pytest.approx(10 * np.log10(1.5 / 4))
    assert at.phase_theta_deg.item() == pytest.approx(45 - 180)
    cuts = restricted(patterns, (patterns.theta_deg == 90) | (patterns.phi_deg == 0))
    assert to_xarray(cuts).e_theta.dims == ("port", "frequency_hz", "direction")
