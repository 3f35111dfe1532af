"""Other people's files, against values that were worked out without this package."""

import json
import re

import numpy as np
import pytest

from hil.channel import Channel
from hil.errors import HilWarning
from hil.figures import pattern_figures
from hil.formats import ReadOptions, read_channel, read_network, read_patterns
from hil.patterns import EmbeddedPatterns
from hil.text_files import read_text


@pytest.fixture(scope="module")
def entries(public_data):
    expected = json.loads(read_text(public_data / "expected.json"))

    def of(*formats):
        found = [(public_data / k, v) for k, v in expected.items() if v["format"] in formats]
        assert found
        return found

    return of


def at(patterns, theta_deg, phi_deg):
    (index,) = np.flatnonzero((patterns.theta_deg == theta_deg) & (patterns.phi_deg == phi_deg))
    return patterns.field[:, :, index]


SPHERES = (
    "hfss_ffd",
    "cst_ffs",
    "cst_ascii",
    "feko_ffe",
    "grasp_cut",
    "nec2_output",
    "nsi2000_text",
)


def test_every_pattern_file_gives_its_directivity_and_field(entries):
    for path, entry in entries(*SPHERES):
        patterns = read_patterns(path, ReadOptions(scale="relative", phase_origin="global"))
        np.testing.assert_allclose(patterns.frequencies_hz, entry["frequencies_hz"] or np.nan)
        found = pattern_figures(patterns).peak_directivity_dbi[0]
        tolerance = 0.1 if entry.get("n_theta", 0) > 10 else 0.25  # one file has 20° steps
        expected = entry.get("peak_directivity_dbi", np.nan)
        np.testing.assert_allclose(found, expected, atol=tolerance, err_msg=path.name)
        sample = entry.get("sample")
        if sample and entry.get("components", ["Theta"])[0] == "Theta":
            field = at(patterns, sample["theta_deg"], sample["phi_deg"])[0, 0]
            expected = [complex(*sample[f"component_{n}"]) for n in (1, 2)]
            np.testing.assert_allclose(field, expected, rtol=1e-4, err_msg=path.name)


def test_solver_files_give_their_stated_gain(entries):
    for path, entry in entries("nec2_output", "feko_ffe", "grasp_cut"):
        keys = ("stated_peak_gain_db", "stated_peak_directivity_dbi", "peak_field_db")
        (stated,) = (entry[key] for key in keys if key in entry)
        found = pattern_figures(read_patterns(path)).peak_level_db[0]
        np.testing.assert_allclose(found, stated, atol=0.01)


def test_the_cst_exports_and_the_source_file_are_one_field(entries):
    ((path, _),) = entries("cst_ffs")
    source = read_patterns(path).field[0, 0]
    for path, _ in entries("cst_ascii"):
        export = read_patterns(path, ReadOptions(drive_power_w=0.5)).field[0, 0]
        assert np.abs(export - source).max() < 1e-3 * np.abs(source).max()


def test_grasp_exports_in_three_bases_and_two_kinds_of_cut_are_one_field(public_data):
    conical, *polar = map(
        read_patterns, sorted((public_data / "grasp_reflector_cuts").glob("*.cut"))
    )
    for other in polar[1:]:
        np.testing.assert_allclose(other.field, polar[0].field, atol=1e-6)
    for theta in conical.grid.theta_deg:
        np.testing.assert_allclose(at(conical, theta, 90), at(polar[0], theta, 90), atol=1e-5)


def test_the_range_listing_is_continuous_through_the_pole(entries):
    ((path, _),) = entries("nsi2000_text")
    patterns = read_patterns(path)
    for phi in (0, 45, 180, 225):
        assert np.abs(at(patterns, 0, phi) - at(patterns, 2, phi)).max() < 0.2


def test_the_hfss_set_gives_its_efficiencies_and_correlations(entries):
    ((path, entry),) = entries("array_set")
    patterns, expected = read_patterns(path), entry["per_frequency"][0]
    field = patterns.field[:, 0]
    power = np.einsum("mdc,d,ndc->mn", field.conj(), patterns.sphere_weights(), field)
    efficiency = power.diagonal().real
    np.testing.assert_allclose(efficiency, expected["total_efficiency"], atol=3e-4)
    correlation = np.abs(power) ** 2 / np.outer(efficiency, efficiency)
    np.testing.assert_allclose(correlation, expected["ecc_matrix"], atol=2e-3)
    accepted = 1 - np.sum(np.abs(patterns.s_parameters[0]) ** 2, axis=0)
    np.testing.assert_allclose(accepted, expected["accepted_fraction_from_s"], atol=1e-4)


def test_every_touchstone_file_gives_its_values(entries):
    for path, entry in entries("touchstone1", "touchstone2"):
        network, sample = read_network(path), entry["sample"]
        assert network.s.shape[:2] == (entry["n_frequencies"], entry["n_ports"]), path.name
        assert network.f[sample["frequency_index"]] == pytest.approx(sample["frequency_hz"])
        for name in {"s11", "s21", "s12"} & set(sample):
            found = network.s[sample["frequency_index"], int(name[1]) - 1, int(name[2]) - 1]
            assert found == pytest.approx(complex(*sample[name]), rel=1e-6, abs=1e-12), path.name
        ohms = np.array(entry["reference_ohm_first_frequency"])
        np.testing.assert_allclose(network.z0[0], ohms @ [1, 1j] if ohms.ndim else ohms, rtol=1e-6)


def test_makers_patterns_give_their_gain_and_back_level(entries):
    for path, entry in entries("msi_planet"):
        figures = pattern_figures(read_patterns(path))
        least_loss = min(entry["horizontal_min_max_db"][0], entry["vertical_min_db"])
        assert figures.peak_gain_dbi[0, 0] == pytest.approx(entry["gain_dbi"] - least_loss)
        assert list(figures.frequencies_hz) == entry["frequencies_hz"]
        if least_loss == 0:
            assert figures.front_to_back_db[0, 0] == pytest.approx(entry["horizontal_at_180_db"])
            width = entry["horizontal_samples_within_3db"]
            assert figures.cross_beamwidth_deg[0, 0] == pytest.approx(width, abs=1)


@pytest.mark.slow
def test_the_chamber_workbook_gives_its_gains(entries):
    ((path, entry),) = entries("xlsx_scan")
    patterns = read_patterns(path)
    assert (patterns.phase, patterns.field.shape[1:3]) == ("none", (201, 361))
    assert np.nanmax(pattern_figures(patterns).peak_gain_dbi) == pytest.approx(
        entry["peak_gain_dbi"], abs=1e-3
    )
    ahead = at(patterns.select_frequency(entry["sample"]["frequency_hz"]), 0, 0)[0, 0, 0]
    assert 20 * np.log10(abs(ahead)) == pytest.approx(entry["sample"]["gain_dbi"], abs=1e-3)


def test_the_router_array_opens_without_its_gaps(entries):
    ((path, entry),) = entries("csv_array_manifold")
    with pytest.warns(HilWarning, match="gaps are left out"):
        patterns = read_patterns(path)
    assert (patterns.ports, patterns.phase) == (32, "per-direction")
    assert at(patterns, 90, 0)[0, 0, 0] == pytest.approx(complex(*entry["sample"]["element_00"]))
    singular = np.linalg.svd(patterns.field[:, 0, :, 0], compute_uv=False)
    assert singular[0] == pytest.approx(entry["largest_singular_value"])
    expected = entry["singular_values_relative_complete_rows"]
    np.testing.assert_allclose(singular[:5] / singular[0], expected, atol=1e-4)


def test_wifi_channels_open_by_variable_and_axes(entries):
    options = ReadOptions(variable="csi_scaled{end}", axes=("tx", "rx", "frequency"))
    for path, entry in entries("matlab_v5"):
        matrix, expected = read_channel(path, options).matrix, entry["last_packet_first_subcarrier"]
        assert matrix.shape[:2] == (30, 3)
        singular = np.linalg.svd(matrix[0], compute_uv=False)
        np.testing.assert_allclose(singular, expected["singular_values"], atol=1e-3)


def test_private_listings_go_through_the_python_types(entries):
    ((path, entry),) = entries("seasonde_pattern")
    count, *numbers = read_text(path).split()
    blocks = np.array(numbers[: 9 * int(count)], float).reshape(9, -1)
    ports = np.stack([blocks[1] + 1j * blocks[3], blocks[5] + 1j * blocks[7], np.ones(int(count))])
    patterns = EmbeddedPatterns.from_samples(
        ports[:, None, :, None] * [1, 0],
        entry["frequencies_hz"],
        np.full(int(count), 90),
        blocks[0],
        scale="relative",
        phase="per-direction",
        components="theta",
    )
    assert at(patterns, 90, 0)[0, 0, 0] == pytest.approx(complex(*entry["sample"]["a13"]))
    for path, entry in entries("planar_scan_text"):
        text = read_text(path)
        hertz = np.array(
            re.search(r"^Frequency, X, Y, Z,(.*)", text, re.M)[1].split(",")[::2], float
        )
        rows = np.loadtxt(re.findall(r"^Point \d+ ,(.*)", text, re.M), delimiter=",")
        matrix = (rows[:, 3::2] + 1j * rows[:, 4::2]).T[:, :, None]
        channel = Channel(matrix, hertz, receivers_m=rows[:, :3] / 1000).select_frequency("15.2GHz")
        center = np.argmin(np.abs(channel.receivers_m[:, :2]).sum(axis=1))
        assert channel.matrix[0, center, 0] == pytest.approx(complex(*entry["sample"]["s12"]))
