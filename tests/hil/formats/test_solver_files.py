import json
import re

import numpy as np
import pytest

from hil.errors import HilWarning, InputError
from hil.formats import ReadOptions, document, read_patterns
from tests.hil.formats import samples
from tests.hil.formats.samples import OFFSET_M, assert_is_the_field, write

CASES = {
    "ffs": (samples.ffs, "realized-gain"),
    "ffs off the origin": (lambda: samples.ffs(position=(0.1, 0, 0.05)), "realized-gain"),
    "ffs without stimulated power": (lambda: samples.ffs(powers=(0.4, 0.5, -1)), "gain"),
    "cst dB": (samples.cst_text, "realized-gain"),
    "cst linear power": (lambda: samples.cst_text(quantity="Dir.", unit=""), "directivity"),
    "cst Ludwig-3 volts": (lambda: samples.cst_text(("Horiz", "Verti"), "E", "V/m"), "relative"),
    "cst circular, signed": (
        lambda: samples.cst_text(("Left ", "Right"), "E", "dB(V/m)", signed=True),
        "relative",
    ),
    "ffe": (samples.ffe, "gain"),
    "ffe off the origin": (lambda: samples.ffe("Directivity", origin=(0.1, 0, 0)), "directivity"),
    "cut": (samples.cut, "gain"),
    "cut circular": (lambda: samples.cut(2), "gain"),
    "cut Ludwig-3, conical, untitled": (lambda: samples.cut(3, True, ""), "gain"),
    "nec": (samples.nec, "gain"),
    "nec at a range": (lambda: samples.nec(10.0), "gain"),
    "nsi": (samples.nsi, "relative"),
}


@pytest.mark.parametrize("name", CASES)
def test_every_format_gives_the_same_field_whatever_its_extension(tmp_path, name):
    text, scale = CASES[name]
    patterns = read_patterns(write(tmp_path, "data.dat", text()))
    assert_is_the_field(patterns)
    assert (patterns.scale, len(patterns.theta_deg), patterns.covers_sphere) == (scale, 84, True)


@pytest.mark.parametrize("text", [samples.ffs, samples.ffe, samples.cut, samples.pattern_csv])
def test_the_fast_parser_agrees_with_the_slow_one(tmp_path, monkeypatch, text):
    path = write(tmp_path, "data", text())
    slow = read_patterns(path)
    monkeypatch.setattr(document, "LARGE_BYTES", 0)
    monkeypatch.setattr(document, "BATCH_BYTES", 2000)
    monkeypatch.setattr(document.Document, "_parse_by_line", None)
    monkeypatch.setattr("hil.formats.tables.delimited.LARGE_BYTES", 3000)
    monkeypatch.setattr("hil.formats.tables.delimited._rows", None)
    np.testing.assert_allclose(read_patterns(path).field, slow.field, rtol=1e-14, atol=1e-20)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_encodings_and_line_ends_do_not_matter(tmp_path, encoding):
    text = samples.ffe().replace("A comment", "5° é").replace("\n", "\r\n\r\n")
    (tmp_path / "a.ffe").write_bytes(text.encode(encoding))
    assert_is_the_field(read_patterns(tmp_path / "a.ffe"))


def test_decimal_commas_and_fortran_exponents_are_numbers(tmp_path):
    commas = re.sub(r"(\d)\.(\d)", r"\1,\2", samples.cst_text())
    assert_is_the_field(read_patterns(write(tmp_path, "a", commas)))
    fortran = samples.cut().replace("e-01", "D-01").replace("e-17", "-117")
    assert_is_the_field(read_patterns(write(tmp_path, "b", fortran)))


def test_what_an_ffd_does_not_say_is_unknown_until_it_is_given(tmp_path):
    path = write(tmp_path, "a.ffd", samples.ffd(0.25, frequencies=()))
    bare = read_patterns(path)
    assert bare.scale == "relative" and np.isnan(bare.frequencies_hz).all()
    told = read_patterns(path, ReadOptions(frequency_hz="1GHz", drive_power_w=0.25))
    assert (told.scale, told.frequencies_hz[0]) == ("realized-gain", 1e9)
    assert_is_the_field(told)


def test_a_frequency_label_never_overrides_the_file(tmp_path):
    path = write(tmp_path, "a.ffd", samples.ffd())
    assert read_patterns(path, ReadOptions(frequency_hz=5e9)).frequencies_hz == [1e9]
    with pytest.raises(InputError, match="states its frequencies"):
        read_patterns(path, ReadOptions(file_frequencies_hz=[5e9]))


def test_repeated_grasp_cuts_are_frequencies(tmp_path):
    path = write(tmp_path, "a.cut", samples.cut() * 2)
    assert read_patterns(path).field.shape[:2] == (1, 2)
    labelled = read_patterns(path, ReadOptions(file_frequencies_hz=["1GHz", "2GHz"]))
    assert list(labelled.frequencies_hz) == [1e9, 2e9]
    titled = write(tmp_path, "b.cut", samples.cut(title="at 3 GHz") + samples.cut(title="at 2 GHz"))
    assert list(read_patterns(titled).frequencies_hz) == [2e9, 3e9]


def test_feko_configurations_are_ports_that_keep_their_relative_levels(tmp_path):
    text = samples.ffe(power_w=0.01) + samples.ffe(configuration="Second", power_w=0.04)
    patterns = read_patterns(write(tmp_path, "a.ffe", text))
    assert patterns.scale == "relative"
    np.testing.assert_allclose(patterns.field[1], 2 * patterns.field[0], atol=1e-7)


@pytest.fixture
def hfss_set(tmp_path):
    """Two elements whose files are the same, since each phase refers to its own position."""
    entries = {}
    for number, power in ((1, 0.01), (2, 0.04)):
        write(tmp_path, f"field_{number}.ffd", samples.ffd(power, offset_m=0 * OFFSET_M))
        entries[f"P{number}"] = {
            "file_name": f"C:\\export\\field_{number}.ffd",
            "location": [str(value) for value in number * OFFSET_M],
            "incident_power": {"1000000000.0": power},
        }
    write(tmp_path, "antenna_metadata.json", json.dumps({"element_pattern": entries}))
    write(
        tmp_path, "a.s2p", "# GHz S RI R 75\n! Port[1] = P2\n! Port[2] = P1\n1 .2 0 0 0 0 0 .1 0\n"
    )
    return tmp_path


@pytest.mark.parametrize("names", [[""], ["antenna_metadata.json"], ["field_2.ffd", "field_1.ffd"]])
def test_hfss_metadata_gives_phase_origin_power_positions_and_s(hfss_set, names):
    patterns = read_patterns([hfss_set / name for name in names])
    for port in (0, 1):
        assert_is_the_field(patterns, port, (port + 1) * OFFSET_M)
    np.testing.assert_allclose(patterns.positions_m, [OFFSET_M, 2 * OFFSET_M])
    np.testing.assert_allclose(patterns.s_parameters[0], np.diag([0.1, 0.2]))
    assert (patterns.scale, patterns.reference_ohm) == ("realized-gain", 75)


def test_a_missing_file_of_a_set_is_an_error(hfss_set):
    (hfss_set / "field_2.ffd").unlink()
    with pytest.raises(InputError, match=r"field_2\.ffd"):
        read_patterns(hfss_set)


def test_ffd_files_without_metadata_ask_for_their_phase_origin(hfss_set):
    for name in ("antenna_metadata.json", "a.s2p"):
        (hfss_set / name).unlink()
    with pytest.warns(HilWarning, match="phase_origin"):
        read_patterns(hfss_set)
    write(hfss_set, "elements.csv", "port,x_mm,y_mm,z_mm\n2,40,-60,20\n1,20,-30,10\n")
    options = ReadOptions(phase_origin="element", drive_power_w=0.04)
    assert_is_the_field(read_patterns(hfss_set, options), 1, 2 * OFFSET_M)
    (hfss_set / "elements.csv").unlink()
    write(
        hfss_set, "eep.txt", "Source File X Y Z\nA field_1 .02 -.03 .01\nB field_2 .04 -.06 .02\n"
    )
    assert_is_the_field(read_patterns(hfss_set, ReadOptions(drive_power_w=0.04)), 1, 2 * OFFSET_M)


def test_a_folder_is_read_in_natural_order_and_no_port_goes_missing(tmp_path):
    for number in (10, 2, 1):
        write(tmp_path, f"port{number}.ffe", samples.ffe(power_w=number))
    write(tmp_path, "README.md", "Measured on a Tuesday.\n")
    power = np.abs(read_patterns(tmp_path).field).max(axis=(1, 2, 3)) ** 2
    np.testing.assert_allclose(power / power[0], [1, 2, 10])
    write(tmp_path, "port3.ffe", "")
    with pytest.raises(InputError, match=r"port3\.ffe"):
        read_patterns(tmp_path)


def test_files_of_one_frequency_each_are_not_taken_for_ports(tmp_path):
    stated, named = tmp_path / "stated", tmp_path / "named"
    stated.mkdir(), named.mkdir()
    for gigahertz in (1, 2, 3):
        for port in (1, 2):
            write(stated, f"f{gigahertz}_{port}.ffs", samples.ffs(frequencies=[gigahertz * 1e9]))
            write(named, f"farfield (f={gigahertz}.5) [{port}].txt", samples.cst_text())
    assert read_patterns(stated).field.shape[:2] == (2, 3)
    with pytest.raises(InputError, match="name_pattern"):
        read_patterns(named)
    options = ReadOptions(name_pattern="farfield (f={frequency_ghz}) [{port}]")
    assert list(read_patterns(named, options).frequencies_hz) == [1.5e9, 2.5e9, 3.5e9]


def test_msi_is_gain_without_phase_and_tilts_downwards(tmp_path):
    patterns = read_patterns(write(tmp_path, "a.txt", samples.msi()))
    levels = 20 * np.log10(np.abs(patterns.field[0, 0, :, 0]))
    assert (patterns.phase, patterns.scale, patterns.frequencies_hz[0]) == ("none", "gain", 1.8e9)
    assert levels.max() == pytest.approx(12.15)
    assert patterns.theta_deg[levels.argmax()] == 96
    with pytest.warns(HilWarning, match="dBd is the format's default"):
        read_patterns(write(tmp_path, "b.txt", samples.msi(gain="10")))


def test_nec_ports_give_the_reference_beams(reference):
    patterns = read_patterns(reference / "dipoles4" / "nec")
    expected = json.loads((reference / "dipoles4" / "expected.json").read_text(encoding="utf-8"))
    field = patterns.field[:, 0]
    power = np.einsum("mdc,d,ndc->mn", field.conj(), patterns.sphere_weights(), field)
    np.testing.assert_allclose(power.diagonal().real, expected["embedded_efficiency"], atol=0.002)
    for beam in expected["beams"]:
        at = (patterns.theta_deg == beam["theta_deg"]) & (patterns.phi_deg == beam["phi_deg"])
        look = field[:, at, 0].ravel()
        x_m = (np.arange(4) - 1.5) * 0.2
        towards = samples.radial(beam["theta_deg"], beam["phi_deg"])[0]
        for name, weights in (
            ("max_directivity", np.linalg.solve(power, look.conj())),
            ("max_gain", look.conj()),
            ("steer", np.exp(-2j * np.pi * x_m * towards)),
        ):
            directivity = abs(look @ weights) ** 2 / (weights.conj() @ power @ weights).real
            assert 10 * np.log10(directivity) == pytest.approx(
                beam[name]["directivity_dbi"], abs=0.05
            )


def test_a_folder_brings_its_positions_and_s_parameters(reference):
    patterns = read_patterns(reference / "dipoles4")
    assert patterns.positions_m[0, 0] == -0.0562111
    assert patterns.s_parameters[0, 1, 0] == 0.39027 - 0.22428j
