"""Work beyond the manual's limits is refused before it starts."""

import zipfile

import openpyxl
import pytest

from tests.benches import make_lab


@pytest.mark.parametrize(
    "scan",
    [
        {
            "theta_deg": {"start": 0, "stop": 180, "step": 0.2},
            "phi_deg": {"start": 0, "stop": 359.8, "step": 0.2},
        },
        {"theta_deg": {"start": 0, "stop": 180, "step": 0.001}, "phi_deg": 0},
    ],
)
def test_a_scan_of_months_is_refused(hil, tmp_path, scan):
    lab = make_lab(tmp_path, campaign={"scan": [scan]})
    assert "00000" in hil("run", *lab.arguments, "--dry-run").refusal


@pytest.mark.parametrize("text", ["a = " + "[" * 5000 + "]" * 5000, "[" + "a." * 900 + "a]"])
def test_toml_that_nests_without_end_is_refused(hil, tmp_path, text):
    (tmp_path / "bench.toml").write_text(text)
    assert "nested more than 16 deep" in hil("check", tmp_path / "bench.toml").refusal


def test_a_workbook_that_unpacks_to_hundreds_of_megabytes_is_refused(hil, tmp_path):
    path = tmp_path / "scan.xlsx"
    openpyxl.Workbook().save(path)
    with (
        zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("xl/sharedStrings.xml", "w") as member,
    ):
        for _ in range(210):
            member.write(bytes(10**6))
    assert "limit of 200 MB" in hil("info", path).refusal


def test_starts_without_number_are_refused(hil, reference):
    flags = ("--method", "ehb", "--user", "90,0", "--snr-db", 10, "--starts", 10**9)
    assert "--starts" in hil("precode", reference / "dipoles4" / "patterns.csv", *flags).refusal


def test_a_grid_of_gigabytes_is_refused(hil, demo_run):
    assert "or one --frequency" in hil("info", demo_run, "--step-deg", 0.25).refusal
