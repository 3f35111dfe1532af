import re

import numpy as np
import openpyxl
import pytest
from scipy.io import savemat

from hil.errors import HilWarning, InputError
from hil.formats import ReadOptions, detect_kind, read_channel, read_elements, read_patterns
from tests.hil.formats import samples
from tests.hil.formats.samples import OFFSET_M, PHIS, THETAS, assert_is_the_field, lines, write

PLAIN = samples.pattern_csv()
HEADER, *ROWS = PLAIN.splitlines()
DIRECTIONS = [(theta, phi) for theta in THETAS for phi in PHIS[:-1]]


def polar(value):
    return f"{samples.decibels(value):.6f},{np.angle(value, deg=True):.5f}"


def table(header, row):
    return lines(header, [row(t, p, samples.field(t, p)) for t, p in DIRECTIONS])


SAVED = {
    "semicolons": "sep=;\n" + PLAIN.replace(",", ";").replace(".", ","),
    "tabs and a title": "Range 2, Monday\n\n" + PLAIN.upper().replace(",", "\t"),
    "spaces": "# " + PLAIN.replace(",", "  "),
    "quoted decimal commas": re.sub(r"(-?\d)\.([^,\n]+)", r'"\1,\2"', PLAIN),
    "grouped thousands": PLAIN.replace("1000000000", '"1,000,000,000"'),
    "blank rows and columns": PLAIN.replace("\n", ",,\n,,,,,,,,,\n\n"),
    "shuffled": lines(HEADER, list(np.random.default_rng(0).permutation(ROWS))),
    "joined files": samples.pattern_csv([2]) + samples.pattern_csv([1]),
    "no last line break": PLAIN.rstrip().replace("-", "−"),
}


@pytest.mark.parametrize("name", SAVED)
def test_the_pattern_csv_reads_the_same_however_it_was_saved(tmp_path, name):
    patterns = read_patterns(write(tmp_path, "a.csv", SAVED[name]))
    assert (patterns.scale, list(patterns.frequencies_hz)) == ("realized-gain", [1e9])
    for port in (0, 1):
        assert_is_the_field(patterns, port, (port + 1) * OFFSET_M)


LAYOUTS = {
    "dB and degrees": table(
        "Freq (MHz),Theta (°),Phi (°),E_theta (dB),E_theta (deg),"
        "E_phi (dB),E_phi phase (deg),S11 (dB)",
        lambda t, p, e: f"1000,{t},{p},{polar(e[0])},{polar(e[1])},-12",
    ),
    "spaces after commas": table(
        "Theta (°), Phi (°), Freq (MHz), Theta (dB), Theta phase, Phi (dB), Phi phase",
        lambda t, p, e: f"{t},{p},1000,{polar(e[0])},{polar(e[1])}".replace(",", ", "),
    ),
    "a+bi": table(
        "theta,phi,Etheta,Ephi",
        lambda t, p, e: f"{t},{p},{e[0].real:f} {e[0].imag:+f}i,({e[1]:.6f})",
    ),
    "HFSS report": table(
        '"Freq [GHz]","Phi [rad]","Theta [deg]","re(rETheta) [mV]","im(rETheta) [mV]",'
        '"re(rEPhi) [mV]","im(rEPhi) [mV]"',
        lambda t, p, e: f"1,{np.radians(p)},{t},{samples.pairs(1000 * e).replace(' ', ',')}",
    ),
    "polarisation column, units row": table(
        "Elevation,Azimuth,Pol,Amplitude,Phase\ndeg,deg,,dB,deg",
        lambda t, p, e: f"{90 - t},{p},H,{polar(e[1])}\n{90 - t},{p},V,{polar(e[0])}",
    ),
    "circular": table(
        "Theta,Phi,RHCP dB,RHCP phase,LHCP dB,LHCP phase",
        lambda t, p, e: f"{t},{p},{','.join(map(polar, samples.circular(e)))}",
    ),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_headings_with_units_are_understood(tmp_path, name):
    patterns = read_patterns(write(tmp_path, "a.csv", LAYOUTS[name]))
    assert_is_the_field(patterns)
    assert patterns.scale == "relative" and patterns.covers_sphere


def test_a_wide_table_with_gaps_and_repeats(tmp_path):
    text = "pan;el1_re;re2;im2;port1 re;port1 im\n"
    text += "10;9;3;4;1;2\n-5,5;9;1;;0;1\n0;9;5;6;7;8\n10;9;3;4;3;2\n"
    with pytest.warns(HilWarning) as caught:
        patterns = read_patterns(write(tmp_path, "a.csv", text))
    assert patterns.phi_deg.tolist() == [0, 10]
    assert patterns.field[:, 0, :, 0].tolist() == [[7 + 8j, 2 + 2j], [5 + 6j, 3 + 4j]]
    assert "line 5: repeats" in str(caught[0].message)
    assert "1 directions with gaps are left out" in str(caught[1].message)


def test_headings_may_carry_frequencies_or_angles(tmp_path):
    text = "Angle (deg),Gain 2.4 GHz (dBi),Gain 900MHz (dBi)\n0,20,0\n45,0,-20\n"
    patterns = read_patterns(write(tmp_path, "a.csv", text))
    assert (patterns.frequencies_hz.tolist(), patterns.scale) == ([9e8, 2.4e9], "gain")
    np.testing.assert_allclose(patterns.field[0, :, :, 0], [[1, 0.1], [10, 1]])
    matrix = write(tmp_path, "b.csv", "theta,0,90,180\n10,0,20,40\n20,-20,-40,0\n")
    patterns = read_patterns(matrix, ReadOptions(columns={"gain_db": "*", "phi": "*"}))
    np.testing.assert_allclose(patterns.field[0, 0, :, 0], [1, 10, 100, 0.1, 0.01, 1])


def test_a_mapping_names_private_headings_and_bare_columns(tmp_path):
    path = write(tmp_path, "a.csv", "Winkel;Pegel (dB);Ph;Takt (GHz)\n0;-20;90;2,4\n5;0;180;2,4\n")
    with pytest.raises(InputError, match=r"'Winkel'.*columns"):
        read_patterns(path)
    columns = {"theta": "winkel", "level": "Pegel", "frequency": "Takt"}
    patterns = read_patterns(path, ReadOptions(columns=columns))
    np.testing.assert_allclose(patterns.field[0, 0, :, 0], [0.1j, -1], atol=1e-12)
    assert patterns.frequencies_hz == [2.4e9]
    bare = write(tmp_path, "b.txt", "0 -20\n5 0\n10 20\n")
    patterns = read_patterns(bare, ReadOptions(columns={"phi": "1", "gain_db": "2"}))
    np.testing.assert_allclose(patterns.field[0, 0, :, 0], [0.1, 1, 10])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("phi,freq,gain_db\n0,2.4,1\n5,2.4,2\n", "'freq' needs its unit"),
        ("phi,gain\n0,3\n5,2\n", "could be in dB or linear"),
        ("phi,gain_db\n0,1\n1.5708,2\n3.1416,2\n", "needs its unit .deg, rad"),
        ("phi,level_db,phase\n0,1,0.5\n5,2,-3.1\n", "degrees or radians"),
        ("phi\tfreq_mhz\tgain_db\n0\t2,400\t1\n5\t2,400\t2\n", "line 2: .*decimals or thousands"),
        ("phi,gain_db\n0,1,5\n5,2,5\n", "decimal comma"),
        ("phi,gain_db,Run\n0,1,a\n5,2,a\n0,7,b\n5,9,b\n", "line 4: .*'Run' tells them apart"),
        ("theta,angle,gain_db\n0,1,2\n5,2,2\n", "do not fix a direction"),
        ("phi,re,im\n0,1,2\n5,(1.5),2\n", r"line 3: '\(1.5\)' under 're' is not a number"),
        ("phi,re,im\n0,1,2\n#DIV/0!,1,2\n5,1,2\n", "line 3: '#DIV/0!'"),
        ("phi,re\n0,1\n5,2\n", "lacks its other half"),
        ("phi,gain_db\n0,1\n5,2\nMean,1.5\n", "line 4: 'Mean' under 'phi' is not a number"),
    ],
)
def test_an_ambiguous_table_is_refused_with_the_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read_patterns(write(tmp_path, "a.csv", text))


def test_a_workbook_is_read_from_the_sheet_that_has_the_table(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("Scan")
    for row in (
        ["Monday"],
        [],
        [None, "Phi (deg)", "Gain (dBi)"],
        [None, 0, 20],
        [],
        [None, "5", 0],
    ):
        sheet.append(row)
    book.save(tmp_path / "a.xlsx")
    np.testing.assert_allclose(read_patterns(tmp_path / "a.xlsx").field[0, 0, :, 0], [10, 1])
    book.copy_worksheet(sheet)["C6"] = "bad"
    book.copy_worksheet(sheet)
    sheet.append([None, 10, "high"])
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(InputError, match="with sheet"):
        read_patterns(tmp_path / "a.xlsx")
    with pytest.raises(InputError, match="sheet Scan, row 7: 'high'"):
        read_patterns(tmp_path / "a.xlsx", ReadOptions(sheet="scan"))


@pytest.mark.parametrize(
    "text",
    [
        "frequency_hz,rx,tx,re,im\n1e9,2,1,0,3\n1e9,1,1,1,0\n1e9,1,2,2,0\n1e9,2,2,-4,0\n",
        "Frequency,H11,H12,H21,H22\n1 GHz,1+0i,2+0i,3i,-4+0i\n",
        "f (MHz),rx,tx1 mag,tx1 deg,tx2 mag,tx2 deg\n1000,1,1,0,2,360\n1000,2,3,90,4,180\n",
    ],
)
def test_a_channel_may_be_long_or_wide(tmp_path, text):
    path = write(tmp_path, "a.csv", text)
    channel = read_channel(path)
    assert detect_kind(path) == "channel" and channel.frequencies_hz == [1e9]
    np.testing.assert_allclose(channel.matrix[0], [[1, 2], [3j, -4]], atol=1e-12)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("1,1,1,0\n2,2,1,0\n1,2,1,0", "without a row for rx 2, tx 1"),
        ("1,1,1,0\n1,1,2,0", "line 3: repeats rx 1, tx 1"),
        ("1,1,1,0\n1000000000,1,2,0", "no rx 2"),
        ("1,1,1,0\n1.5,1,2,0", "line 3: '1.5' under 'rx'"),
    ],
)
def test_a_channel_with_holes_or_repeats_is_refused(tmp_path, rows, cause):
    with pytest.raises(InputError, match=cause):
        read_channel(write(tmp_path, "a.csv", f"rx,tx,re,im\n{rows}\n"))


def test_elements_need_units_and_every_port_once(tmp_path, reference):
    path = write(tmp_path, "a.csv", "Element;X (mm);Y [cm]\n2;12,5;1\n1;0;0\n")
    np.testing.assert_allclose(read_elements(path), [[0, 0, 0], [0.0125, 0.01, 0]])
    with pytest.raises(InputError, match=r"has 2 ports, but .* has 4"):
        read_patterns(reference / "dipoles4", ReadOptions(elements=path))
    for text, cause in (("port,x,y\n1,5,0\n", "unit"), ("port,x_m\n1,0\n1,1\n", "line 3")):
        with pytest.raises(InputError, match=cause):
            read_elements(write(tmp_path, "a.csv", text))


def test_named_variables_with_an_axis_order(tmp_path):
    matrix = np.arange(24).reshape(2, 3, 4) * (1 + 1j)
    cells = np.array([None, None])
    cells[:] = [{"h": matrix * 0}, {"h": matrix}]
    savemat(tmp_path / "a.mat", {"runs": cells, "f_GHz": [1, 2, 3, 4]})
    options = ReadOptions(variable="runs{2}.h", axes=("tx", "rx", "frequency"))
    channel = read_channel(tmp_path / "a.mat", options)
    assert np.array_equal(channel.matrix, matrix.T) and channel.frequencies_hz[3] == 4e9
    np.savez(tmp_path / "a.npz", data=matrix)
    with pytest.raises(InputError, match=r"2×3×4.*axes"):
        read_channel(tmp_path / "a.npz")
    channel = read_channel(tmp_path / "a.npz", ReadOptions(axes=("packet=2", "rx", "tx")))
    assert np.array_equal(channel.matrix[0], matrix[1])


def test_pattern_variables_are_found_by_name_or_told(tmp_path):
    field = samples.field(THETAS, PHIS[:, None])
    named = {"theta": THETAS, "phi": PHIS, "E_theta": field[..., 0], "E_phi": field[..., 1]}
    savemat(tmp_path / "a.mat", {"scan": named})
    assert_is_the_field(read_patterns(tmp_path / "a.mat"))
    theta, phi = np.meshgrid(np.radians(THETAS), PHIS)
    np.savez(tmp_path / "a.npz", A=np.stack([0 * field, field]), T=theta, P=phi)
    options = ReadOptions(
        variable="A",
        axes=("port", "phi", "theta", "polarization"),
        columns={"theta_rad": "T", "phi": "P"},
    )
    assert_is_the_field(read_patterns(tmp_path / "a.npz", options), port=1)
