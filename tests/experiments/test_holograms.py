"""``hil hologram``, its example and its study, as a user runs them."""

import json

import numpy as np
import pytest

from experiments.sources import load_patterns

HEAD = 'frequency_hz = "28GHz"\nradius_m = 0.03\n'
BEAM = "[[beams]]\ntheta_deg = 30\nphi_deg = 45\n"


def run_design(hil, folder, text, *flags):
    (folder / "design.toml").write_text(text, encoding="utf-8")
    return hil("hologram", folder / "design.toml", "--out", folder / "out", *flags)


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new), encoding="utf-8")


@pytest.mark.slow
def test_a_design_with_its_own_cell_table_gives_the_board_and_report(hil, tmp_path):
    (tmp_path / "cell.csv").write_text("gap_mm,reactance_ohm\n0.3,300\n1.3,200\n", encoding="utf-8")
    text = f'{HEAD}[cell]\ntable = "cell.csv"\n{BEAM}polarization = "RHCP"\n'
    result = run_design(hil, tmp_path, text, "--json", "--cancel").json
    cells = np.genfromtxt(tmp_path / "out/cells.csv", delimiter=",", names=True)
    assert len(cells) == result["cells"] == pytest.approx(np.pi * 15**2 / 2, rel=0.02)
    np.testing.assert_allclose(cells["reactance_ohm"], 330 - 1e5 * cells["gap_m"], atol=1e-3)
    assert (result["cell_source"], result["mean_reactance_ohm"]) == ("table", 250)
    assert result["model"] == "sheet"
    assert result["beams"][0]["axial_ratio_db"] < 0.5
    gain_db = result["beams"][0]["gain_dbi"] - result["beams"][0]["directivity_dbi"]
    assert 10 ** (gain_db / 10) == pytest.approx(result["power"]["radiated"])
    assert [len(result[key]["beams"]) for key in ("band", "tolerances")] == [7, 7]
    assert any("reaches the rim" in text for text in result["warnings"])
    assert "not gain" in (tmp_path / "out/report.html").read_text(encoding="utf-8")

    saved, first = tmp_path / "out/cancelled.toml", (tmp_path / "out/cells.csv").read_bytes()
    assert "sheet solver" in hil("hologram", saved, "--out", tmp_path / "again").out
    assert (tmp_path / "again/cells.csv").read_bytes() == first
    assert "new folder" in hil("hologram", saved, "--out", tmp_path / "out", "--cancel").refusal


@pytest.mark.parametrize("name", ["report.html", "cancelled.toml", "cells.csv"])
def test_a_file_of_the_users_in_the_folder_is_kept(hil, tmp_path, name):
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / name).write_text("mine", encoding="utf-8")
    assert name in run_design(hil, tmp_path, HEAD + BEAM, "--cancel").refusal
    assert [path.read_text(encoding="utf-8") for path in (tmp_path / "out").iterdir()] == ["mine"]


def test_the_default_cell_far_below_its_band_is_questioned(hil, tmp_path):
    text = 'frequency_hz = "5GHz"\nradius_m = 0.07\n' + BEAM
    assert "hardly binds" in run_design(hil, tmp_path, text, "--json").json["warnings"][0]
    assert "hardly binds" in (tmp_path / "out/report.html").read_text(encoding="utf-8")


def test_a_second_design_replaces_the_first_and_names_what_is_stale(hil, tmp_path):
    assert run_design(hil, tmp_path, HEAD + BEAM, "--cancel").code == 0
    again = run_design(hil, tmp_path, HEAD + BEAM, "--json").json
    assert any("cancelled.toml is left from before" in text for text in again["warnings"])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEAD + BEAM.replace("30", "100"), "beams[1].theta_deg: 100° is on or below the horizon"),
        (HEAD + BEAM.replace("30", "-30"), "add 180 to phi_deg"),
        (HEAD + BEAM.replace("30", "true"), "beams[1].theta_deg"),
        (HEAD, "no beams"),
        (HEAD + "beams = []", "no beams"),
        (HEAD + BEAM + BEAM, "share a direction"),
        (HEAD + BEAM + 'polarization = "left"', "beams[1].polarization"),
        (HEAD + BEAM + "[cell]\nperiod_m = 0.003", "larger than a quarter wavelength"),
        (HEAD.replace("28", "60") + BEAM, "larger than a quarter wavelength"),
        (HEAD + BEAM + "[cell]\nperiod_m = 0", "cell.period_m: should be greater than 0"),
        (HEAD + BEAM + "[cell]\nmax_gap_m = 1.2", "leaves no patch"),
        (HEAD + BEAM + "[cell]\nthickness_m = 1.57", "cell.thickness_m"),
        (HEAD + BEAM + '[cell]\ntable = "absent.csv"', "absent.csv: cannot be read"),
        (
            HEAD + BEAM + "[cell]\ngaps_m = [4e-4, 8e-4, 1e-3]\nreactances_ohm = [280, 220, 230]",
            "not monotonic",
        ),
        (HEAD.replace("0.03", "100") + BEAM, "are both in metres"),
        (HEAD.replace('"28GHz"', "28") + BEAM, "under one wavelength"),
        (HEAD + "efficiency = 0.3\nmodulation_depth = 0.1\n" + BEAM, "efficiency sets the depth"),
        (HEAD + 'recipe = "plain"\ntaper = "most-gain"\n' + BEAM, 'need recipe = "solved"'),
        (HEAD + "efficiency = 0.9\n" + BEAM, "ask for less"),
        (HEAD + "efficiency = 0.01\n" + BEAM, "ask for more"),
        (HEAD + "band_hz = [27, 29]\n" + BEAM, "band_hz must rise"),
        (HEAD + BEAM + "[board]\ndrill_m = 0.002", "shorts the feed"),
    ],
)
def test_a_bad_design_gets_one_clear_line_and_writes_nothing(hil, tmp_path, text, message):
    line = run_design(hil, tmp_path, text).refusal
    assert message in line
    assert str(tmp_path) in line
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
def test_design_measure_cancel_and_measure_again(hil, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert hil("init", ".", "--example", "hologram").code == 0
    edit(tmp_path / "campaign.toml", "start = 14, stop = 56", "start = 26, stop = 46")
    edit(tmp_path / "campaign.toml", "start = 12, stop = 78", "start = 33, stop = 54")

    def measure(run, design, *flags):
        assert hil("run", "campaign.toml", "--bench", "bench.toml", "--out", run).code == 0
        report = hil("hologram", design, "--measured", run, *flags, "--json").json
        patterns = load_patterns(run, frequency_hz=28e9)
        return report, patterns, 20 * np.log10(np.linalg.norm(patterns.field[0, 0], axis=1))

    first, patterns, before = measure("first.hil", "design.toml", "--cancel", "--out", "second")
    edit(tmp_path / "bench.toml", '"design.toml"', '"second/cancelled.toml"')
    second, _, after = measure("second.hil", "second/cancelled.toml", "--out", "check")

    assert first["measured"]["beams"][0]["pointing_error_deg"] < 1
    lobe = first["cancellation"]
    places = np.sin(np.radians(patterns.theta_deg)) * np.exp(1j * np.radians(patterns.phi_deg))
    center = np.sin(np.radians(lobe["theta_deg"])) * np.exp(1j * np.radians(lobe["phi_deg"]))
    near = np.abs(places - center) <= 0.0107 / 0.1 / 3  # λ/3R, a sidelobe's half-power radius
    assert before[near].max() - after[near].max() >= 5.2
    assert after.max() - before.max() >= -0.3
    (level_db,) = second["measured"]["cancelled_levels_db"]
    assert lobe["level_db"] - level_db >= lobe["reduction_db"] - 1


@pytest.mark.slow
def test_the_study_sets_the_solver_beside_the_paper(hil, tmp_path):
    assert hil("study", "hologram", "--out", tmp_path, "--quick").code == 0
    results = json.loads((tmp_path / "results.json").read_text(encoding="utf-8"))
    assert len(results["designs"]) == 10
    assert results["solved_pointing_error_deg"] < 1
    assert results["solved_level_error_db"] < 0.3
    first_order = results["first_order"]
    assert (first_order["ratio_shift_db"], first_order["step_db"]) == pytest.approx((6, 4), abs=0.5)
    assert (results["ratio_shift_db"], results["step_db"]) == pytest.approx((6, 4), abs=1)
    assert results["solved_axial_ratio_db"] < 0.5 < results["axial_ratio_db"] < 1.09
    assert results["isolation_db"] > 24.04
    assert results["sidelobe_reduction_db"] >= 5.2
    assert results["beam_change_db"] >= -0.3
    assert results["most_gain_dbi"] > results["solved_gain_dbi"] + 1 > results["gain_dbi"] + 1
