from dataclasses import replace

import numpy as np

from hil.formats import read_patterns, write_patterns


def test_a_run_agrees_with_the_outside_solver_and_not_with_a_decibel_more(
    hil, demo_run, reference, tmp_path
):
    solved = reference / "dipoles4" / "patterns.csv"
    found = hil("compare", solved, demo_run, "--report", tmp_path / "page.html", "--json").json
    assert found["frequencies_hz"] == [1.6e9]
    assert found["error_db"] < -25
    assert found["within_intervals"]
    assert "B − A" in (tmp_path / "page.html").read_text(encoding="utf-8")

    patterns = read_patterns(solved)
    write_patterns(replace(patterns, field=patterns.field * 10 ** (1 / 20)), tmp_path / "more.npz")
    more = hil("compare", tmp_path / "more.npz", demo_run, "--json").json
    step = np.subtract(found["gain_difference_db"], more["gain_difference_db"])
    np.testing.assert_allclose(step, 1, atol=0.01)
    assert more["within_intervals"] is False


def test_a_flag_goes_to_the_source_that_has_a_use_for_it(hil, demo_run, reference):
    solved = reference / "dipoles4" / "patterns.csv"
    assert hil("compare", solved, demo_run, "--no-drift").code == 0
    assert "leave out --no-drift" in hil("compare", solved, solved, "--no-drift").refusal
    assert "none twice" in hil("compare", solved, solved, "--ports", "1,1,2,3").refusal


def test_figures_that_agree_do_not_hide_patterns_that_differ(hil, demo_run, reference, tmp_path):
    """An antenna that stands half a wavelength higher keeps its gain, and not its phase."""
    patterns = read_patterns(reference / "dipoles4" / "patterns.csv")
    lift = np.exp(1j * np.pi * np.cos(np.radians(patterns.theta_deg)))[:, None]
    write_patterns(replace(patterns, field=patterns.field * lift), tmp_path / "high.npz")
    found = hil("compare", tmp_path / "high.npz", demo_run, "--json").json
    assert found["within_intervals"]
    assert any("--fit-shift" in warning for warning in found["warnings"])
