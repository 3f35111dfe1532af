"""What headings and captions say beyond a quantity and its unit is used, or else refused."""

import numpy as np
import pytest

from hil.errors import HilWarning, InputError
from hil.formats import ReadOptions, read_network, read_patterns
from tests.hil.formats.samples import write
from tests.hil.formats.test_layouts import cut, peaks_db, read

TWO_COMPONENTS = "".join(f"60,{phi},3,4,-1,2\n" for phi in (0, 30, 60))


@pytest.mark.parametrize(
    "heading",
    ["Gain (0.1 dBi)", "Gain (dBi x10)", "Gain*100 (dBi)", "Level (-dB)", "-S21 (dB)", "Loss (dB)"],
)
def test_a_multiple_of_a_level_is_refused_and_warns_when_it_is_mapped(tmp_path, heading):
    path = write(tmp_path, "a.csv", f"Phi,{heading}\n{cut()}")
    with pytest.raises(InputError, match="known as a value"):
        read_patterns(path)
    with pytest.warns(HilWarning, match="as it stands"):
        read_patterns(path, ReadOptions(columns={"level_db": "2"}))


@pytest.mark.parametrize("headings", ["Azimuth (CW),Gain (dBi)", "Phi,gain_2_4GHz_dBi"])
def test_a_heading_with_two_meanings_is_refused(tmp_path, headings):
    with pytest.raises(InputError, match="none of"):
        read(tmp_path, f"{headings}\n{cut()}")


@pytest.mark.parametrize("heading", ["|S21|² (linear)", "|E|^2 (linear)"])
def test_a_square_is_a_power(tmp_path, heading):
    assert peaks_db(read(tmp_path, f"Phi,{heading}\n0,100\n30,50\n60,1\n")) == pytest.approx(20)


def test_m_is_a_minus_and_p_a_point_in_a_heading(tmp_path):
    headings = "Theta,gain_phi_m60_2p4GHz_dBi,gain_phi_22p5_2p4GHz_dBi"
    found = read(tmp_path, f"{headings}\n30,1,2\n60,1,2\n90,1,2\n")
    assert found.field.shape[0] == 1
    assert set(found.phi_deg) == {300, 22.5}
    assert found.frequencies_hz == [2.4e9]


@pytest.mark.parametrize("name", ["Eph", "E_ph"])
def test_eph_is_a_component_beside_eth_and_a_phase_beside_emag(tmp_path, name):
    found = read(tmp_path, f"Theta,Phi,Eth_re,Eth_im,{name}_re,{name}_im\n{TWO_COMPONENTS}")
    assert found.field[0, 0, 0] == pytest.approx([3 + 4j, -1 + 2j])
    headings = f"Phi,Eth (dB),Eth (deg),{name} (dB),{name} (deg)"
    found = read(tmp_path, f"{headings}\n0,0,90,20,180\n30,0,90,20,180\n")
    assert found.field[0, 0, 0] == pytest.approx([1j, -10])
    found = read(tmp_path, f"Phi,Emag,{name} (deg)\n0,2,90\n30,1,90\n")
    assert found.field[0, 0, 0, 0] == pytest.approx(2j)


def test_the_unit_of_the_angles_is_not_that_of_the_phase(tmp_path):
    table = "Phi,Level (dB),Phase\n0,0,{0}\n0.5,0,{0}\n1,0,{0}\n"
    found = read(tmp_path, "Angles in radians\n" + table.format(90))
    assert found.field[0, 0, 0, 0] == pytest.approx(1j)
    assert found.phi_deg.max() == pytest.approx(57.296, abs=1e-3)
    with pytest.raises(InputError, match="degrees or radians"):
        read(tmp_path, "Angles in degrees\n" + table.format(1.57))


@pytest.mark.parametrize(
    ("caption", "value"),
    [
        ("Time convention: exp(-iwt)", 3 - 4j),
        ("time dependence e^{−iωt}", 3 - 4j),
        ("Time convention: exp(+jwt)", 3 + 4j),
        ("Phase convention: exp(-jkr)", 3 + 4j),
    ],
)
def test_a_stated_time_convention_is_converted(tmp_path, caption, value):
    headings = "Theta,Phi,Etheta_re,Etheta_im,Ephi_re,Ephi_im"
    assert read(tmp_path, f"{caption}\n{headings}\n{TWO_COMPONENTS}").field[0, 0, 0, 0] == value


@pytest.mark.parametrize(
    ("caption", "scale"),
    [("Values relative to peak", "relative"), ("dB re max", "relative"), ("Peak: 10 dBi", "gain")],
)
def test_levels_relative_to_the_peak_are_no_gain(tmp_path, caption, scale):
    assert read(tmp_path, f"{caption}\nPhi,Gain (dB)\n{cut(-10.2)}").scale == scale


@pytest.mark.parametrize(
    ("top", "phi_deg"),
    [("XZ plane\nAngle", 0), ("Cut: YZ plane\nTheta", 90), ("yz-cut\nAngle", 90)],
)
def test_the_name_of_a_plane_places_the_cut(tmp_path, top, phi_deg):
    found = read(tmp_path, f"{top},Gain (dBi)\n30,1\n60,2\n90,3\n")
    assert list(found.theta_deg) == [30, 60, 90]
    assert set(found.phi_deg) == {phi_deg}


def test_the_frequency_of_a_calibration_is_not_that_of_the_data(tmp_path):
    found = read(tmp_path, f"Probe calibrated at 1 GHz\nPhi,Gain (dBi)\n{cut()}")
    assert np.isnan(found.frequencies_hz).all()


def test_ports_that_are_numbered_in_their_names_are_in_that_order(tmp_path):
    rows = "".join(cut(n, f"P{n},{{0}},{{1:g}}") for n in (1, 10, 2))
    found = read(tmp_path, f"Port,Phi,Gain (dBi)\n{rows}")
    assert found.port_names == ("P1", "P2", "P10")
    assert peaks_db(found)[:, 0] == pytest.approx([11, 12, 20])


def test_arrows_in_a_corner_say_which_angle_runs_across(tmp_path):
    found = read(tmp_path, "Gain (dBi)\nPhi → / Theta ↓,0,10,20\n40,1,2,3\n50,1,2,3\n60,1,2,3\n")
    assert set(found.theta_deg) == {40, 50, 60}


def citi(head, *arrays):
    sweep = "SEG_LIST_BEGIN\nSEG 1e9 2e9 2\nSEG_LIST_END\n"
    data = "".join(f"BEGIN\n{row}\n{row}\nEND\n" for row in arrays)
    return f"CITIFILE A.01.00\nVAR FREQ MAG 2\n{head}\n{sweep}{data}"


@pytest.mark.parametrize(
    "text",
    [
        "BEGIN ACDATA\n%F n11x n11y\n# GHz S RI R 75\n1 0 0\n2 0 0\nEND\n",
        citi("DATA S[1,1] RI\nDATA PORTZ[1] RI", "0,0", "75,0"),
    ],
)
def test_a_network_keeps_its_reference_impedance(tmp_path, text):
    network = read_network(write(tmp_path, "a.txt", text))
    assert network.z0 == pytest.approx(75)


def test_a_constant_of_a_citifile_may_have_a_unit(tmp_path):
    text = citi("CONSTANT Theta 60 deg\nCONSTANT Phi 30\nDATA S[2,1] RI", "1,0")
    assert read(tmp_path, text).theta_deg == [60]


@pytest.mark.parametrize(
    "headings",
    ["Horizontal plane (dBi),Vertical plane (dBi)", "Theta cut gain (dBi),Phi cut gain (dBi)"],
)
def test_two_cuts_are_not_added_as_two_polarisations(tmp_path, headings):
    text = f"Angle,{headings}\n{cut(row='{0},{1:g},{1:g}')}"
    with pytest.raises(InputError, match="could both be the value"):
        read(tmp_path, text)
    assert peaks_db(read(tmp_path, text, columns={"ignore": "3"})) == pytest.approx(10)


def test_polarisations_that_look_like_two_cuts_give_a_warning(tmp_path):
    text = f"Angle,Horizontal (dBi),Vertical (dBi)\n{cut(row='{0},{1:g},{1:g}')}"
    with pytest.warns(HilWarning, match="two cuts"):
        read_patterns(write(tmp_path, "b.csv", text))
    alone = read(tmp_path, text, columns={"ignore": "Vertical"})
    assert peaks_db(alone) == pytest.approx(10)


@pytest.mark.parametrize(
    ("caption", "theta_deg"),
    [("Elevation = –30", 120), ("Theta = 0.5 pi", 90), ("Peak: Theta = 30, Phi = 10", 90)],
)
def test_only_the_angle_of_the_cut_is_taken_from_a_caption(tmp_path, caption, theta_deg):
    assert set(read(tmp_path, f"{caption}\nPhi,Gain (dBi)\n{cut()}").theta_deg) == {theta_deg}


def test_watts_per_watt_are_a_gain(tmp_path):
    found = read(tmp_path, "Phi,Gain (W/W)\n0,100\n30,50\n60,1\n")
    assert (found.scale, peaks_db(found)) == ("gain", pytest.approx(20))
