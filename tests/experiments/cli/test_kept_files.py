"""No command costs its user a file."""

import shutil

import pytest

DESIGN = 'frequency_hz = "17GHz"\nradius_m = 0.03\n[[beams]]\ntheta_deg = {}\nphi_deg = 0\n'


def test_a_report_replaces_its_own_page_and_no_other(hil, reference, tmp_path):
    source, page = reference / "dipoles4" / "array.s4p", tmp_path / "index.html"
    page.write_text("<p>The lab's home page</p>")
    assert "--overwrite" in hil("report", source, "--out", page).refusal
    assert page.read_text() == "<p>The lab's home page</p>"
    assert hil("report", source, "--out", page, "--overwrite").code == 0
    assert hil("report", source, "--out", page).code == 0


def test_the_demo_refuses_a_foreign_page_before_it_measures(hil, tmp_path):
    (tmp_path / "report.html").write_text("mine")
    assert "report.html" in hil("demo", "--out", tmp_path).refusal
    assert [path.name for path in tmp_path.iterdir()] == ["report.html"]


def test_an_export_never_replaces_a_file_of_its_folder(hil, reference, tmp_path):
    patterns = reference / "dipoles4" / "patterns.csv"
    assert hil("export", patterns, "--out", tmp_path / "array.ffd").code == 0
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    refused = hil("export", tmp_path, "--out", tmp_path / "array.ffd", "--overwrite")
    assert "another input" in refused.refusal
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_weights_never_replace_the_patterns_that_they_come_from(hil, reference, tmp_path):
    patterns = shutil.copy(reference / "dipoles4" / "patterns.csv", tmp_path)
    flags = ("--theta", 90, "--phi", 0, "--out", patterns, "--overwrite")
    assert "another input" in hil("beam", patterns, *flags).refusal


@pytest.mark.slow
def test_an_earlier_board_and_edited_notes_are_kept(hil, tmp_path):
    design, out = tmp_path / "design.toml", tmp_path / "out"

    def make(theta_deg, *flags):
        design.write_text(DESIGN.format(theta_deg))
        return hil("hologram", design, "--out", out, *flags)

    assert make(20).code == make(20).code == 0
    assert not (out / "earlier").exists()
    ordered = (out / "board" / "hologram.gtl").read_bytes()
    assert "kept in" in make(30).err
    assert (out / "earlier" / "1" / "board" / "hologram.gtl").read_bytes() == ordered

    notes = out / "board" / "fabrication.md"
    edited = notes.read_text().replace("No solder mask", "Green solder mask")
    notes.write_text(edited)
    assert "has been edited" in make(30).refusal
    assert make(30, "--overwrite").code == 0
    assert (out / "earlier" / "2" / "board" / "fabrication.md").read_text() == edited
