import numpy as np
import pytest
from scipy.optimize import brentq

from hil.errors import HilWarning, InputError
from hil.holography import CellSettings, unit_cell
from hil.holography.cell import patch_reactance
from hil.holography.cell_table import read_cell_table
from hil.holography.variations import CURVE_DOUBT
from tests.hil.holography.designs import K


def test_the_default_curve_is_near_what_openems_finds_for_a_row_of_patches():
    cell = unit_cell(28e9)
    found = np.interp(np.array([0.4, 0.6, 0.8, 1, 1.2]) * 1e-3, cell.gaps_m, cell.reactances_ohm)
    assert found == pytest.approx([270.1, 245.5, 229.1, 218.0, 210.5], rel=CURVE_DOUBT)


def test_the_default_curve_meets_the_closed_form_for_narrow_gaps_in_a_fine_grid():
    cell = CellSettings(period_m=0.4e-3, min_gap_m=4e-6, max_gap_m=16e-6)
    bare, closed_form = np.split(patch_reactance([0.4e-3, 4e-6, 16e-6], 28e9, cell), [1])
    found = unit_cell(28e9, cell).reactances_ohm[[0, -1]]
    assert found - bare == pytest.approx(closed_form - bare, rel=0.15)


def test_the_papers_curve_has_the_papers_figures():
    cell = unit_cell(28e9, CellSettings(curve="paper"))
    assert cell.gap_for([280, 214, 300, 100]) == pytest.approx([0.4e-3, 1.2e-3, 0.4e-3, 1.2e-3])
    assert cell.mean_reactance_ohm == pytest.approx(247)
    assert cell.greatest_depth == pytest.approx(0.133, abs=1e-3)
    assert cell.mean_index == pytest.approx(1.196, abs=5e-4)


def test_without_patches_the_model_is_the_bare_slabs_tm0_wave():
    def mismatch(decay):
        inside = np.sqrt(1.2 * K**2 - decay**2)
        return inside * np.tan(inside * 1.57e-3) - 2.2 * decay

    expected = 376.7303 * brentq(mismatch, 0, K * np.sqrt(1.2) * 0.999) / K
    assert patch_reactance(2e-3, 28e9, CellSettings()) == pytest.approx(expected)


def test_the_model_is_within_four_percent_of_the_papers_solver_and_says_so():
    with pytest.warns(HilWarning, match=r"off by -3\.2% and \+0\.1%"):
        cell = unit_cell(28e9, CellSettings(curve="patch-model"))
    assert cell.reactances_ohm[[0, -1]] == pytest.approx([280, 214], rel=0.04)


def test_the_papers_values_are_not_used_at_another_frequency():
    assert unit_cell(24e9).mean_reactance_ohm < 214
    with pytest.raises(InputError, match="only for the default cell at 28 GHz"):
        unit_cell(24e9, CellSettings(curve="paper"))


def test_a_table_in_any_order_is_passed_through_exactly():
    settings = CellSettings(gaps_m=(1e-3, 0.2e-3, 0.5e-3), reactances_ohm=(200, 330, 250))
    cell = unit_cell(28e9, settings)
    assert cell.gap_for([200, 250, 330]) == pytest.approx([1e-3, 0.5e-3, 0.2e-3])
    assert cell.mean_reactance_ohm == 265


@pytest.mark.parametrize(
    "text",
    [
        "gap_m,reactance_ohm\n0.0004,280.5\n0.0012,214\n",
        "Eigenmode sweep\n\nReactance (ohm);Gap [mm];n\n280,5;0,4;1\n;;\n214;1,2;1\n",
        "gap_mm   reactance_ohm\n  0.4   280.5\n# coarse mesh\n1.2 214",
    ],
)
def test_tables_are_read_as_people_save_them(tmp_path, text):
    (tmp_path / "cell.csv").write_text(text, encoding="utf-16")
    gaps, reactances = read_cell_table(tmp_path / "cell.csv")
    assert (gaps, reactances) == (pytest.approx([4e-4, 1.2e-3]), [280.5, 214])


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("0.4,280\n0.8,230\n1.2,240", "not monotonic.*230 Ω at a gap of 0.0008"),
        ("0.4,280\n1.2,280", "not monotonic"),
        ("0.4,280\n0.4,214", "twice"),
        ("0.4,280", "at least two"),
        ("0.4,280\n1.2,nan", "line 3: reactance_ohm"),
        ("#REF!,290\n0.4,280\n1.2,214", "line 2: gap_mm"),
        ("0,4,280\n1,2,214", "line 2 has more fields"),
    ],
)
def test_a_bad_table_is_refused(tmp_path, rows, message):
    (tmp_path / "cell.csv").write_text(f"gap_mm,reactance_ohm\n{rows}", encoding="utf-8")
    with pytest.raises(InputError, match=f"cell.csv: .*{message}"):
        read_cell_table(tmp_path / "cell.csv")
