"""Layouts of real ranges' files, with known numbers, opened as a user would open them.

Unless a case says otherwise the field is ((1 + cos θ)/2)²: 6.99 dBi, and 94.0° at half power.
"""

import shlex
from pathlib import Path

import numpy as np
import pytest

from hil.formats import read_network, read_patterns
from hil.formats.weights import read_weights
from tests.benches import make_lab

LABS = Path(__file__).parents[2] / "data" / "labs"
RADIANS = "--column phi_rad=Phi --column theta_rad=Theta"
SPHERE = {"peak_directivity_dbi": 6.99}
GAIN = SPHERE | {"peak_gain_dbi": 5.05, "efficiency": 0.64}
NO_GAIN = SPHERE | {"peak_gain_dbi": None, "efficiency": None}
R11 = {"peak_level_db": 20, "peak_phi_deg": 0, "cross_beamwidth_deg": 67}

# The command, the figures that it must give, and words of its warning.
CASES = [
    (
        "s1_closing_phase.csv",
        {
            "peak_level_db": 0,
            "peak_phi_deg": 0,
            "cross_beamwidth_deg": 94,
            "sidelobe_level_db": None,
        },
        "disagree by up to 160°",
    ),
    ("s2_both_halves_one_probe.csv", {"peak_level_db": 0, "beamwidth_deg": 94}, ""),
    (f"s3_title_frequency.txt {RADIANS}", GAIN | {"frequencies_hz": 1.8e9}, ""),
    ("s3_title_frequency.txt", GAIN, ""),
    ("s4_near_field.cut", NO_GAIN, "near field"),
    ("s5_mixed_units.csv", SPHERE | {"peak_level_db": 6.12}, ""),
    (
        "s6_elevation_0_180.csv --column theta=Elevation",
        {"peak_gain_dbi": 6.99, "peak_theta_deg": 0},
        "",
    ),
    ("s7_normalized_gain.csv", NO_GAIN, ""),
    ("s8_cut_in_heading.csv", {"ports": 1, "beamwidth_deg": 94, "cross_beamwidth_deg": 67}, ""),
    ("r1_matrix_blocks.csv", SPHERE | {"peak_level_db": [7, 6], "frequencies_hz": [9e8, 18e8]}, ""),
    (
        'r2_polarisation_as_angle.txt --column "pol=Pol. Axis" --column "theta=Step Axis" '
        '--column "phi=Scan Axis" --column gain_db=Magnitude',
        GAIN,
        "",
    ),
    *(
        (
            f'{source} --name-pattern "rx_{{phi}}/*"',
            {"peak_level_db": [-40] * 3, "peak_phi_deg": 105, "cross_beamwidth_deg": 94},
            "",
        )
        for source in ("r3_csv_per_angle/rx_*/1.csv", "r3_csv_per_angle")
    ),
    (
        "r4_arch.trx",
        {"peak_level_db": [5.05, -0.97], "peak_theta_deg": 0, "frequencies_hz": [18e8, 19e8]},
        "not the far field",
    ),
    ("r5_heading_once_per_group.txt", SPHERE | {"peak_level_db": 5.05, "frequencies_hz": 18e8}, ""),
    *(
        (
            f"r5b_amp_then_phase.txt --column phi=2 --column {mapping}",
            {"peak_level_db": level, "peak_phi_deg": 0, "cross_beamwidth_deg": 94},
            "",
        )
        for mapping, level in (
            ("level_db=4", -20),
            ("level_db=5", -23),
            ("level_db=* --column frequency_ghz=*", [-20, -23]),
        )
    ),
    *(
        (
            "r6_continuous_turn.csv --column level_db=1 --column phi=3 --column theta=4 "
            f"--column frequency_ghz=6 --column {ignored}",
            {"peak_level_db": -49.96, "peak_theta_deg": 90, "peak_phi_deg": 120},
            "interpolated",
        )
        for ignored in ("ignore=2,7", "ignore=2 --column ignore=7")
    ),
    ("r7_freq_keyword.ffd", SPHERE | {"frequencies_hz": 2e9}, ""),
    ("r7b_short_header.cut", SPHERE | {"peak_level_db": 5.05}, "lack ICUT"),
    (
        "r8_block_per_frequency.txt",
        {"peak_gain_dbi": [6.99, 4.99], "frequencies_hz": [1e8, 2e8]},
        "",
    ),
    ("r9_pairs", {"transmission_db": -20, "ports": 4}, "channel_names.csv"),
    ("r9_pairs/scan.csv --column complex=*", {"transmission_db": -20}, "frequencies.csv"),
    ("r11_two_structs.mat --variable cutB.amps --axes phi --column phi=cutB.azs", R11, ""),
    (
        "r11_two_structs.mat --variable cutB.amps --axes phi --column phi=3 --column magnitude=*",
        R11,
        "",
    ),
    ("r11_two_structs.mat --variable cutB", R11, ""),
    ("r14_echo_to_gate.csv --frequency 2GHz --gate", {"peak_level_db": -40, "peak_phi_deg": 0}, ""),
    (
        "r15_numbered_matrix.xlsx --column phi=2 --column theta=* --column gain_db=*",
        {"peak_gain_dbi": 6.99, "peak_theta_deg": 0},
        "",
    ),
    ("r16_nf2ff.h5", SPHERE | {"frequencies_hz": 2e9}, ""),
    ("merged_frequency_cell.xlsx", {"frequencies_hz": 2.4e9, "directions": 9}, ""),
]


@pytest.fixture(autouse=True)
def in_the_folder(monkeypatch):
    monkeypatch.chdir(LABS)


@pytest.mark.parametrize(("command", "figures", "warning"), CASES, ids=[c[0][:24] for c in CASES])
def test_a_labs_file_gives_its_right_values(hil, command, figures, warning):
    done = hil("info", *shlex.split(command), "--json")
    for key, expected in figures.items():
        found = np.array(done.json[key], float).ravel()
        tolerance = 0.25 if "beamwidth" in key else 0.02
        np.testing.assert_allclose(found, np.array(expected, float), atol=tolerance, err_msg=key)
    assert warning in done.err and bool(warning) == bool(done.err)


def test_a_fixed_probe_keeps_its_level_on_both_halves():
    patterns = read_patterns("s2_both_halves_one_probe.csv")
    theta, phi = np.radians([patterns.theta_deg, patterns.phi_deg])
    expected = ((1 + np.cos(theta)) / 2) ** 2 * np.abs(np.cos(phi))
    np.testing.assert_allclose(np.abs(patterns.field[0, 0, :, 0]), expected, atol=1e-4)


def test_an_analysers_table_is_a_network(hil):
    done = hil("info", "r10_network_table.csv", "--json")
    reflection, hertz = done.json["reflection_db"][0], done.json["frequencies_hz"]
    assert (min(reflection), hertz[np.argmin(reflection)]) == pytest.approx((-20, 2e9))
    assert done.json["transmission_db"][0] == pytest.approx([-33.98] * 11, abs=0.01)
    assert "does not hold S(1,2), S(2,2)" in done.err


def test_pairs_in_a_side_file_become_their_entries(hil, tmp_path):
    assert hil("export", "r9_pairs", "--out", tmp_path / "a.s4p").code == 0
    expected = [[0, 0.1, 0.05, 0], [0.1, 0, 0.1, 0], [0.05, 0.1, 0, 0.1], [0, 0, 0.1, 0]]
    np.testing.assert_allclose(abs(read_network(tmp_path / "a.s4p").s), [expected] * 3, atol=1e-5)


def test_an_object_does_not_spoil_the_array_beside_it(hil):
    flags = ("r12_object_beside_array.mat", "--axes", "rx,tx", "--variable")
    assert hil("modes", *flags, "H", "--json").json["singular_values"] == pytest.approx([3, 1])
    assert "plain arrays" in hil("modes", *flags, "setup").refusal


def test_trl_keeps_the_frequencies_that_it_can_trust(hil, tmp_path):
    names = {"thru": "thru", "reflect": "short", "line": "line"}
    standards = [f"--{role}=r13_trl/{name}.s2p" for role, name in names.items()]
    first, second, saved = (tmp_path / name for name in ("a.s2p", "b.s2p", "terms.json"))
    done = hil(
        "calibrate", "trl", "r13_trl/dut.s2p", *standards, "--out", first, "--save", saved, "--json"
    )
    assert done.json["left_out_hz"] == [17e9, 18e9] and "17 GHz to 18 GHz" in done.err
    assert "exchanged" not in done.err and "180°" not in done.err
    assert (
        hil("calibrate", "apply", "r13_trl/dut.s2p", "--calibration", saved, "--out", second).code
        == 0
    )
    for network in map(read_network, (first, second)):
        assert list(network.f) == list(np.arange(4, 17) * 1e9)
        np.testing.assert_allclose(abs(network.s[:, :, 0]), [[0.2, 0.5]] * 13, atol=1e-4)


@pytest.mark.parametrize(
    ("name", "levels_db", "phases_deg"),
    [
        ("name_with_comma_silent", [-1.5, -4.25], [10.5, -120.25]),
        ("silent_shift", [-1.5, -4.25], [10, -120]),
        ("quoted_comma", [-1.5, -4.25], [10.5, -120.25]),
        ("quoted_decimal_comma", [-1.5, -4.25], [10.5, -120.25]),
        ("plain_headings", [-1.5, -4.25], [10.5, -120.25]),
    ],
)
def test_weights_are_read_as_any_table_is(name, levels_db, phases_deg):
    weights = read_weights(f"weights_{name}.csv")
    np.testing.assert_allclose([weights.amplitude_db, weights.phase_deg], [levels_db, phases_deg])


def test_settings_files_are_refused_with_the_right_cure(hil, tmp_path):
    bench = make_lab(tmp_path).arguments[1:3]
    assert "write true" in hil("run", "capital_true.toml", *bench, "--dry-run").refusal
    assert "starts at 1.5 Hz" in hil("run", "start_without_unit.toml", *bench, "--dry-run").refusal
    assert "nested" in hil("scatter", "deep500.toml").refusal


def test_a_flag_that_contradicts_the_file_is_refused(hil):
    assert "it holds 1.8 GHz" in hil("info", "s3_title_frequency.txt", "--frequency=900MHz").refusal


@pytest.mark.parametrize(
    ("source", "level_db"),
    [
        ("s6_elevation_0_180.csv", 6.99),
        ("r2_polarisation_as_angle.txt", 5.05),
        ("r3_csv_per_angle", -40),
        ("r3_csv_per_angle/rx_*/1.csv", -40),
        ("r5b_amp_then_phase.txt", -20),
        ("r6_continuous_turn.csv", -49.96),
        ("r11_two_structs.mat", None),
    ],
)
def test_the_flags_that_a_refusal_suggests_open_the_file_and_can_be_saved(
    hil, tmp_path, source, level_db
):
    refusal = hil("info", source).refusal
    assert "damaged" not in refusal and "remove" not in refusal
    flags, saved = shlex.split(refusal.partition("it opens with: ")[2]), tmp_path / "lab.toml"
    found = hil("info", source, *flags, "--save-mapping", saved, "--json").json
    assert level_db is None or found["peak_level_db"][0][0] == pytest.approx(level_db, abs=0.01)
    assert hil("info", source, "--mapping", saved, "--json").json == found
