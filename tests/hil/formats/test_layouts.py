"""Blocks, captions, matrices and conventions: what is read, and what is refused."""

import gzip
import re
from itertools import product

import numpy as np
import openpyxl
import pytest
import skrf
from skrf.networkSet import NetworkSet

from hil.errors import HilWarning, InputError, gathered_warnings
from hil.formats import (
    ReadOptions,
    load_mapping,
    read_channel,
    read_network,
    read_patterns,
    save_mapping,
)
from hil.formats.weights import read_weights
from tests.hil.formats import layouts, samples
from tests.hil.formats.layouts import HERTZ, known_field
from tests.hil.formats.samples import write

ANGLES = np.arange(0, 360, 30)


def cut(offset_db=0.0, row="{0},{1:g}"):
    """Rows of an angle and a level that is 10 dB at 0°, and falls by 1 dB for each 30°."""
    return "".join(f"{row.format(a, 10 - a / 30 + offset_db)}\n" for a in ANGLES)


def read(folder, text, **options):
    with gathered_warnings():
        return read_patterns(write(folder, "a.csv", text), ReadOptions(**options))


def peaks_db(patterns):
    return 20 * np.log10(np.linalg.norm(patterns.field, axis=-1).max(axis=-1))


@pytest.mark.parametrize("first", range(0, 48, 6))
def test_a_pattern_in_a_random_layout_reads_back_equal_or_is_refused_with_its_cause(
    tmp_path, first
):
    for seed in range(first, first + 6):
        found, style = layouts.outcome(tmp_path, seed)
        if style.sphere == "zenith" and style.layout != "groups":
            assert re.search("beyond the zenith|could both be", found), seed
        elif (style.layout, style.delimiter) == ("two rows", "  "):  # spaces keep no empty cell
            assert "could both be the value" in found, seed
        else:
            assert found == "equal", seed


@pytest.mark.parametrize(
    ("caption", "hertz"),
    [
        ("Frequency: 2.4 GHz", 2.4e9),
        ("Horn 3 measured at 915MHz", 915e6),
        ("# f = 2400000000", 2.4e9),
        ("Frequency (MHz),868", 868e6),
        ("Frequency (GHz),Power (dBm)\n5.8,10", 5.8e9),
        ("2.4 GHz patch", np.nan),
        ("Start frequency: 1 GHz\nStop frequency: 2 GHz\nIF bandwidth 1 kHz", np.nan),
        ("Frequency: 1 GHz to 2 GHz", np.nan),
        ("Frequency: 2,4 GHz", np.nan),
    ],
)
def test_only_the_frequency_of_the_data_is_taken_from_a_caption(tmp_path, caption, hertz):
    patterns = read(tmp_path, f"{caption}\nAngle (deg),Gain (dBi)\n{cut()}")
    np.testing.assert_equal(patterns.frequencies_hz, [hertz])


@pytest.mark.parametrize(
    ("text", "scale", "peak_db"),
    [
        ("Units: dBi\nAngle,Level\n" + cut(), "gain", 10),
        ("Realized gain\nAngle,Gain (dB)\n" + cut(), "realized-gain", 10),
        ("Normalised to the horn\nAngle,Gain (dB)\n" + cut(), "relative", 10),
        ("Normalised to 50 ohm\nAngle,Gain (dB)\n" + cut(), "gain", 10),
        ("Angle,Gain (dB)\n" + cut(-10), "relative", 0),
        ("Angle,Gain (dBm)\n" + cut(), "relative", 10),
        ("Angle,Power (W)\n" + cut(2), "relative", 10 * np.log10(12e3)),
        ("Angle,Level,Unit\n" + cut(2, "{0},{1:g},dBi"), "gain", 12),
        ("Angle (deg),0,90,180,270\nGain (dBi),3,2,1,2\n", "gain", 3),
    ],
)
def test_scale_and_unit_are_taken_wherever_they_are_stated(tmp_path, text, scale, peak_db):
    patterns = read(tmp_path, text)
    assert (patterns.scale, peaks_db(patterns).item()) == (scale, pytest.approx(peak_db))


@pytest.mark.parametrize(
    ("caption", "options"),
    [
        ("Angles in radians", {"columns": {"phi_deg": "Angle"}}),
        ("Normalized pattern", {"scale": "gain"}),
        ("Scale: directivity", {"scale": "realized-gain"}),
        ("Frequency: 1 GHz", {"file_frequencies_hz": ["2GHz"]}),
    ],
)
def test_an_option_that_contradicts_a_caption_is_refused(tmp_path, caption, options):
    with pytest.raises(InputError, match="states"):
        read(tmp_path, f"{caption}\nAngle,Level (dB)\n{cut()}", **options)


def test_columns_and_tables_that_are_not_used_are_named(tmp_path):
    text = "Azimuth,Gain (dBi),Return Loss (dB)\n" + cut(0, "{0},{1:g},-15")
    assert "Not used: 'Return Loss (dB)'." in read(tmp_path, text).notes
    path = write(tmp_path, "b.csv", f"{text}Elevation,Gain (dBi)\n-30,1\n0,4\n30,2\n")
    with pytest.warns(HilWarning, match="line 15: another kind of table .*block=2"):
        assert peaks_db(read_patterns(path)) == pytest.approx(10)
    assert peaks_db(read_patterns(path, ReadOptions(block=2))) == pytest.approx(4)


TWO_RUNS = f"Run: 1\nAngle,Gain (dBi)\n{cut()}Run: 2\nAngle,Gain (dBi)\n{cut(-1)}"
PLANES = f"Horizontal\nAngle,Gain (dBi)\n{cut()}Vertical\nAngle,Gain (dBi)\n{cut(-1)}"
PROBES = "Angle,Pol,Level (dB)\n" + cut(0, "{0},A,{1:g}") + cut(-100, "{0},B,{1:g}")
ZENITH = "Azimuth,Elevation,Gain (dBi)\n" + "".join(
    f"{a},{e},{-e}\n" for a in (0, 90) for e in (0, 120)
)
# A file, words of its refusal, each cure that the refusal names, and the peaks that it then gives.
HINTS = [
    (TWO_RUNS, "'port': 'NAME'", {"columns": {"port": "Run"}}, [[10], [9]]),
    (PLANES, "'port': 'block'", {"columns": {"port": "block"}}, [[10], [9]]),
    (PLANES, "read one with block", {"block": 2}, [[9]]),
    (PROBES, r"file_polarizations=\('a', 'b'\)", {"file_polarizations": ("A", "B")}, [[10]]),
    (ZENITH, "'theta': 'elevation'", {"columns": {"theta": "elevation"}}, [[0]]),
    (ZENITH, "'elevation': 'elevation'", {"columns": {"elevation": "elevation"}}, [[0]]),
    ("Angle,Gain\n" + cut(2), r"'gain_db': '\*'", {"columns": {"gain_db": "*"}}, [[12]]),
    ("Angle,Gain\n" + cut(90), r"'gain_linear': '\*'", {"columns": {"gain_linear": "*"}}, [[20]]),
    (
        "Angle,Level (dB),Phase\n" + cut(0, "{0},{1:g},1.5"),
        "phase_rad",
        {"columns": {"phase_rad": "*"}},
        [[10]],
    ),
    (
        "Angle,Freq,Gain (dBi)\n" + cut(0, "{0},2.4,{1:g}"),
        "frequency_ghz",
        {"columns": {"frequency_ghz": "Freq"}},
        [[10]],
    ),
    (
        "Angle,Gain 900 (dBi),Gain 950 (dBi)\n" + cut(0, "{0},{1:g},3"),
        "frequency_mhz",
        {"columns": {"frequency_mhz": "*"}},
        [[10, 3]],
    ),
    (
        "Angle,E (dB),H (dB)\n" + cut(0, "{0},{1:g},3"),
        "'ignore': '3'",
        {"columns": {"ignore": "3"}},
        [[10]],
    ),
    ("Angle,Pegel (dB)\n" + cut(), "gain_db", {"columns": {"gain_db": "Pegel"}}, [[10]]),
    (
        "Phi,Actual phi,Level (dB)\n" + cut(0, "{0},{0}.1,{1:g}"),
        "'phi': 'HEADING'",
        {"columns": {"phi": "Actual phi"}},
        [[10]],
    ),
    (
        "Theta,Angle,Level (dB)\n" + cut(0, "{1:g},{0},{1:g}"),
        "'phi': 'HEADING'",
        {"columns": {"phi": "Angle"}},
        [[10]],
    ),
    (
        "Angle,Level (dB),Run\n" + cut(0, "{0},{1:g},a") + cut(1, "{0},{1:g},b"),
        "'port': 'HEADING'",
        {"columns": {"port": "Run"}},
        [[10], [11]],
    ),
    (cut(-20), "no headings", {"columns": {"phi": "1", "level_db": "2"}}, [[-10]]),
    (cut(-20, "{1:g}"), "'phi': '0:360'", {"columns": {"phi": "0:330", "level_db": "1"}}, [[-10]]),
]


@pytest.mark.parametrize(("text", "words", "cure", "expected"), HINTS, ids=range(len(HINTS)))
def test_each_cure_that_a_refusal_names_opens_the_file(tmp_path, text, words, cure, expected):
    with pytest.raises(InputError, match=words) as refusal:
        read(tmp_path, text)
    message = str(refusal.value)
    assert "Found " in message and not re.search("damaged|remove", message)
    np.testing.assert_allclose(peaks_db(read(tmp_path, text, **cure)), expected, atol=1e-6)
    read(tmp_path, text, **eval(f"dict({message.partition('it opens with: ')[2]})"))


def test_a_mapping_is_saved_and_yields_to_what_is_given(tmp_path):
    options = ReadOptions(columns={"phi": 'Winkel "a"', "level_db": "2"}, block=2, scale="gain")
    path = save_mapping(options, tmp_path / "lab.toml")
    assert load_mapping(path) == options
    found = load_mapping(path, ReadOptions(columns={"gain_db": "2"}, block=1))
    assert (found.columns, found.block) == ({"phi": 'Winkel "a"', "gain_db": "2"}, 1)


def test_a_run_is_sent_to_the_function_that_calibrates_it(demo_run):
    with pytest.raises(InputError, match="load_patterns"):
        read_patterns(demo_run)


def test_repeats_in_opposite_phase_keep_their_level_and_unlike_ones_are_refused(tmp_path):
    head = "Angle,Level (dB),Phase (deg)\n" + cut(0, "{0},{1:g},5")
    for repeat in ("0,10,175\n", "360,8,175\n"):
        with pytest.warns(HilWarning, match="repeats|drift"):
            patterns = read_patterns(write(tmp_path, "a.csv", head + repeat))
        assert 9 < 20 * np.log10(abs(patterns.field[0, 0, 0, 0])) < 10.001
    with pytest.raises(InputError, match="tell such rows apart"):
        read(tmp_path, head + cut(-20, "{0},{1:g},5"))


def field_table(directions, field):
    rows = [f"{t},{p},{samples.pairs(field(t, p)).replace(' ', ',')}" for t, p in directions]
    return samples.lines("Theta,Phi,Etheta re,Etheta im,Ephi re,Ephi im", rows)


SIGNED = [(theta, phi) for phi in range(0, 180, 30) for theta in range(-170, 180, 10)]


def test_a_null_on_the_axis_is_not_taken_for_a_change_of_sign(tmp_path):
    for power in (1, 2):
        text = field_table(SIGNED, lambda t, _, n=power: np.sin(np.radians([t, 0])) ** n + 0j)
        patterns = read(tmp_path, text)
        (behind,) = np.flatnonzero((patterns.theta_deg == 90) & (patterns.phi_deg == 180))
        assert patterns.field[0, 0, behind, 0] == pytest.approx((-1) ** (power + 1))


def test_a_pole_that_is_counted_to_the_far_side_is_turned_with_it(tmp_path):
    text = field_table(SIGNED, lambda t, p: known_field(1e9, t, p) * (-1 if t <= 0 else 1))
    patterns = read(tmp_path, text)
    expected = known_field(1e9, patterns.theta_deg, patterns.phi_deg).T
    np.testing.assert_allclose(patterns.field[0, 0], expected, atol=1e-5)


def test_components_that_turn_against_phi_are_warned_of(tmp_path):
    text = field_table(SIGNED, lambda t, p: known_field(1e9, t, p) * [1, -1])
    with pytest.warns(HilWarning, match="turn against φ"):
        read_patterns(write(tmp_path, "a.csv", text))


@pytest.mark.parametrize(("jitter_deg", "tolerance"), [(0.05, 1e-3), (2.0, 3e-3)])
def test_angles_that_differ_from_cut_to_cut_come_to_common_ones(tmp_path, jitter_deg, tolerance):
    random, rows = np.random.default_rng(0), []
    for component, label in enumerate("VH"):
        for phi in np.arange(0, 360, 5) + random.uniform(-jitter_deg, jitter_deg, 72):
            value = known_field(1e9, 60, phi)[component]
            rows.append(f"60,{phi:.3f},{label},{value.real},{value.imag}")
    patterns = read(tmp_path, samples.lines("Theta,Phi,Pol,Re,Im", rows))
    assert patterns.phi_deg.tolist() == list(range(0, 360, 5))
    expected = known_field(1e9, patterns.theta_deg, patterns.phi_deg).T
    np.testing.assert_allclose(patterns.field[0, 0], expected, atol=tolerance)


def test_a_merged_cell_holds_for_all_its_rows(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Theta", "Phi", "Gain (dBi)"], [0, 0, 3], [30, 0, 2], [None, 90, 1], [60, 0, 0]):
        book.active.append(row)
    book.active.merge_cells("A3:A4")
    book.save(tmp_path / "a.xlsx")
    assert read_patterns(tmp_path / "a.xlsx").theta_deg.tolist() == [0, 30, 30, 60]


def test_one_file_for_each_cut_or_polarisation_is_one_port(tmp_path):
    for phi, name in ((0, "V"), (90, "H")):
        write(tmp_path, f"cut{phi}.txt", f"Phi = {phi}\nTheta,Gain (dBi)\n0,5\n30,{phi / 90}\n")
        write(tmp_path, f"horn_{name}.csv", "Azimuth,Level (dB)\n" + cut(-phi))
    assert read_patterns(tmp_path / "cut*.txt").phi_deg.tolist() == [0, 90, 0, 90]
    both = read_patterns(tmp_path / "horn*", ReadOptions(name_pattern="horn_{polarization}"))
    np.testing.assert_allclose(20 * np.log10(abs(both.field[0, 0, 0])), [10, -80])


GRID = [(theta, phi) for theta in (0.0, 45.0, 90.0) for phi in (0.0, 120.0, 240.0)]


def test_pychambers_mdif_gives_its_calibrated_sweeps(tmp_path):
    networks = []
    for (theta, phi), component, calibrated in product(GRID, (0, 1), (False, True)):
        s = np.array([known_field(f, theta, phi)[component] for f in HERTZ]) * (
            1 if calibrated else 9
        )
        network = skrf.Network(f=HERTZ, f_unit="Hz", s=s, name="sweep")
        label = ("Vertical", "Horizontal")[component]
        network.params = {
            "phi": phi,
            "theta": theta,
            "polarization": label,
            "calibrated": calibrated,
        }
        networks.append(network)
    NetworkSet(networks).write_mdif(str(tmp_path / "a.mdif"))
    patterns = read_patterns(tmp_path / "a.mdif")
    expected = [known_field(f, *np.transpose(GRID)).T for f in HERTZ]
    np.testing.assert_allclose(patterns.field[0], expected, atol=1e-9)


@pytest.mark.parametrize("ports", [2, 3])
def test_mdif_without_angles_is_a_network(tmp_path, ports):
    s = np.arange(2 * ports**2).reshape(2, ports, ports) * (0.01 + 0.02j)
    network = skrf.Network(f=HERTZ, f_unit="Hz", s=s, name="sweep")
    network.params = {"bias": 1}
    NetworkSet([network]).write_mdif(str(tmp_path / "a.mdif"))
    np.testing.assert_allclose(read_network(tmp_path / "a.mdif").s, s)


CITI = """CITIFILE A.01.00
NAME DATA
{}VAR Freq MAG 2
DATA S[1,1] RI
DATA S[2,1] MAGANGLE
{}SEG_LIST_BEGIN
SEG 1000000000 2000000000 2
SEG_LIST_END
BEGIN
{}END
BEGIN
{}END
"""


def test_citi_holds_a_network_or_patterns(tmp_path):
    text = CITI.format("", "", "0.1,0.2\n0.3,0\n", "0.5,90\n0.25,180\n")
    with pytest.warns(HilWarning, match=r"does not hold S\(1,2\)"):
        network = read_network(write(tmp_path, "a.cti", text))
        channel = read_channel(tmp_path / "a.cti", ReadOptions(rx=[2], tx=[1]))
    np.testing.assert_allclose(network.s[:, :, 0], [[0.1 + 0.2j, 0.5j], [0.3, -0.25]], atol=1e-12)
    np.testing.assert_allclose(channel.matrix.ravel(), [0.5j, -0.25], atol=1e-12)
    angles = "VAR_LIST_BEGIN\n0\n90\nVAR_LIST_END\n"
    text = CITI.format("VAR phi MAG 2\n", angles, "0,0\n" * 4, "1,9\n2,9\n3,9\n4,9\n")
    np.testing.assert_allclose(abs(read(tmp_path, text).field[0, :, :, 0]), [[1, 3], [2, 4]])
    with pytest.raises(InputError, match="3 of 4 values"):
        read(tmp_path, text.replace("4,9\n", ""))


@pytest.mark.parametrize(
    "name", ["r16_nf2ff.h5", "r15_numbered_matrix.xlsx", "r7_freq_keyword.ffd"]
)
def test_gzip_makes_no_difference(tmp_path, reference, name):
    plain, packed = reference / "labs" / name, tmp_path / f"{name}.gz"
    packed.write_bytes(data := gzip.compress(plain.read_bytes()))
    with gathered_warnings():
        assert np.array_equal(read_patterns(packed).field, read_patterns(plain).field)
    packed.write_bytes(data[: len(data) // 2])
    with pytest.raises(InputError, match="cut short"):
        read_patterns(packed)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("port,amplitude,phase_deg\n1,0,0\n2,3,90\n", "dB or linear"),
        ("port,amplitude_db\n1,0\n2,3\n", "no phase"),
        ("port,amplitude_db,phase_deg\n1,0,0\n2,,90\n", "line 3"),
        ("port,amplitude_db,phase_deg\n1,-1,5,10\n2,-4,25,90\n", "decimal comma"),
        ("port,amplitude_db,phase_deg,name\n1,-1,5,10\n2,-4,25,90\n", "decimal comma"),
        ("port,amplitude_db,phase_deg,delay_ps\n1,0,0,0\n2,0,0,40\n", "delays"),
        ("beam,port,amplitude_db,phase_deg\n1,1,0,0\n2,1,0,9\n", "codebook"),
    ],
)
def test_doubtful_weights_are_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read_weights(write(tmp_path, "a.csv", text))


@pytest.mark.parametrize(
    "text",
    [
        "Element;Re;Im\n2;0;0,5\n1;1;0\n3;0;0\n",
        "port,amplitude_db,phase_deg,gain_code,phase_code,on\n1,0,0,7,0,1\n2,-6.0206,90,3,16,1\n3,-inf,0,0,0,0\n",
    ],
)
def test_weights_may_be_complex_or_stand_among_other_columns(tmp_path, text):
    np.testing.assert_allclose(
        read_weights(write(tmp_path, "a.csv", text)).weights, [1, 0.5j, 0], atol=1e-6
    )
