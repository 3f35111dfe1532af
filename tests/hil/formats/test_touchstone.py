import numpy as np
import pytest
import skrf

from hil.errors import HilWarning, InputError
from hil.formats import ReadOptions, detect_kind, read_channel, read_network, read_patterns
from tests.hil.formats import samples
from tests.hil.formats.samples import write

VERSION_2 = "[Version] 2.0\n# Hz {} RI R 50\n[Number of Ports] {}\n{}\n[Network Data]\n{}\n[End]\n"


@pytest.mark.parametrize(
    "text",
    [
        "# MHz S RI R 50\n1000 0.1 0 0 0.5 0.01 0 0.2 0\n",
        "   #\tri r 50 mhz s ! indented\n1000 0.1 0 0 0.5 0.01 0 0.2 0 ! note\n",
        "#\n1 0.1 0 0.5 90 0.01 0 0.2 0\n",
        "Title\n# GHz S DB\n1,0 -20,0 0 -6,0206 90,0 -40,0 0,0 -13,9794 0,0\n",
        "# Hz S RI R 50\n1e9, 0.1, 0, 0, 0.5, 0.01, 0, 0.2, 0\n! noise\n1e9 1.0 0.1 10 0.2\n",
        VERSION_2.format("S", 2, "[Two-Port Data Order] 12_21", "1e9 .1 0 .01 0\n0 .5 .2 0"),
        VERSION_2.format(
            "S",
            2,
            "[two-port data order] 21_12\n[Begin Information]\n[Network Data]\n[End Information]",
            "1e9 .1 0 0 .5 .01 0 .2 0\n[Noise Data]\n2e9 1 .1 10 .2",
        ),
    ],
    ids=range(7),
)
def test_each_spelling_gives_the_same_two_port(tmp_path, text):
    path = write(tmp_path, "any.txt", text)
    network = read_network(path)
    assert detect_kind(path) == "network" and list(network.f) == [1e9]
    np.testing.assert_allclose(network.s[0], [[0.1, 0.01], [0.5j, 0.2]], atol=1e-6)


@pytest.mark.parametrize(
    "text",
    [
        "# Hz Z RI R 50\n1 2 0\n",
        "# Hz Y RI R 50\n1 0.5 0\n",
        VERSION_2.format("Z", 1, "", "1 100 0"),
        VERSION_2.format("Y", 1, "", "1 0.01 0"),
    ],
)
def test_a_100_ohm_load_reflects_a_third(tmp_path, text):
    assert read_network(write(tmp_path, "a", text)).s[0, 0, 0] == pytest.approx(1 / 3)


def test_triangles_and_references_of_version_2(tmp_path):
    rows = {"Lower": "1 1 0\n2 0 4 0\n3 0 5 0 6 0", "Upper": "1 1 0 2 0 3 0\n4 0 5 0\n6 0"}
    for name, data in rows.items():
        text = VERSION_2.format("S", 3, f"[Matrix Format] {name}\n[Reference] 1\n50 75", data)
        network = read_network(write(tmp_path, "a.ts", text))
        assert network.s[0].tolist() == [[1, 2, 3], [2, 4, 5], [3, 5, 6]]
        assert network.z0[0].tolist() == [1, 50, 75]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("# GHz S RI R 0\n1 0 0\n", "line 1: the reference impedance must be positive"),
        (VERSION_2.format("S", 1, "[Reference] 0", "1 0 0"), "line 4: the reference impedance"),
        ("1 0 0\n", "no option line"),
        ("# GHz S RI\n1 0 0\n3 0 0\n2 0 0\n", "line 4: the frequency falls"),
        (VERSION_2.format("S", 1, "[Mixed-Mode Order] S2", "1 0 0"), "mixed-mode order"),
    ],
)
def test_a_bad_file_is_refused_with_the_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read_network(write(tmp_path, "a.s1p", text))


def test_the_content_decides_the_port_count(tmp_path):
    path = write(tmp_path, "a.s2p", "# GHz S RI\n1 .1 0\n2 .2 0\n3 .3 0\n")
    with pytest.warns(HilWarning, match="holds 1 ports"):
        assert read_network(path).s.shape == (3, 1, 1)


def test_chosen_ports_are_a_channel(reference):
    path = reference / "dipoles4" / "array.s4p"
    channel = read_channel(path, ReadOptions(rx=[4], tx=[1, 2]))
    assert channel.matrix[0].tolist() == [[-0.056414 + 0.11081j, -0.15137 - 0.17883j]]
    for options, cause in ((ReadOptions(), r"tx=.1, 2"), (ReadOptions(rx=[5]), "4 ports")):
        with pytest.raises(InputError, match=cause):
            read_channel(path, options)


def s21_file(value):
    return "# GHz S RI R 50\n" + "".join(
        f"{f} 0 0 {samples.pairs([value])} 0 0 0 0\n" for f in (1, 2)
    )


def test_one_file_an_angle_is_a_pattern(tmp_path):
    for theta in range(-90, 91, 45):
        for port in (1, 2):
            values = samples.field(theta, 0, port * samples.OFFSET_M)
            for name, value in zip("VH", values, strict=True):
                angle = f"{theta}p0".replace("-", "m")
                write(tmp_path, f"scan {angle}_{name}_el{port}.s2p", s21_file(value))
    with pytest.raises(InputError, match="name_pattern"):
        read_patterns(tmp_path)
    options = ReadOptions(name_pattern="*{theta}_{polarization}_el{port}")
    patterns = read_patterns(tmp_path, options)
    assert (patterns.field.shape, patterns.scale) == ((2, 2, 5, 2), "relative")
    samples.assert_is_the_field(patterns, 1, 2 * samples.OFFSET_M)
    write(tmp_path, "scan 45p0_V_el1.s2p", s21_file(1).rpartition("2 0 0")[0])
    with pytest.raises(InputError, match=r"45p0_V_el1\.s2p: its ports or frequencies differ"):
        read_patterns(tmp_path, options)


def test_labelled_angles_need_no_pattern_unless_a_hyphen_could_be_a_sign(tmp_path):
    for angle in (0, 10, 20):
        write(tmp_path, f"horn_az-{angle}.s2p", s21_file(angle + 1))
    with pytest.raises(InputError, match="name_pattern"):
        read_patterns(tmp_path)
    write(tmp_path, "horn_az10.s2p", s21_file(5))
    patterns = read_patterns(tmp_path)
    assert patterns.phi_deg.tolist() == [0, 10, 340, 350]
    assert patterns.field[0, 0, :, 0].tolist() == [1, 5, 21, 11]


def test_one_file_a_position_is_a_channel(tmp_path):
    for x in (-5, 0, 5, 10):
        write(tmp_path, f"x{x}.s2p", s21_file(x + 1j))
    channel = read_channel(tmp_path, ReadOptions(name_pattern="x{x_mm}"))
    np.testing.assert_allclose(channel.matrix[0, :, 0], channel.receivers_m[:, 0] * 1000 + 1j)
    assert channel.receivers == 4


def test_s_parameters_are_brought_to_the_patterns_reference_and_frequency(tmp_path):
    patterns = write(tmp_path, "a.ffs", samples.ffs())
    matched_75 = write(tmp_path, "a.s1p", "# GHz S RI R 75\n0.9 0 -0.001\n1.1 0 0.001\n")
    with pytest.warns(HilWarning, match="renormalised from 75"):
        found = read_patterns(patterns, ReadOptions(s_parameters=matched_75))
    assert found.s_parameters[0, 0, 0] == pytest.approx(0.2, abs=1e-5)
    found = read_patterns(patterns, ReadOptions(s_parameters=matched_75, reference_ohm=75))
    assert found.s_parameters[0, 0, 0] == pytest.approx(0)
    coarse = write(tmp_path, "b.s1p", "# GHz S RI R 50\n0.5 0.9 0\n1.5 -0.9 0\n")
    with pytest.raises(InputError, match="no point at or close around 1 GHz"):
        read_patterns(patterns, ReadOptions(s_parameters=coarse))


@pytest.mark.parametrize("parameter", ["S", "Z"])
def test_mixed_mode_data_gives_back_the_ports_that_scikit_rf_mixed(tmp_path, parameter):
    s = np.random.default_rng(0).normal(size=(1, 3, 3, 2)).view(complex)[..., 0] / 5
    mixed = skrf.Network(f=[1e9], f_unit="Hz", s=s.copy(), z0=50)
    mixed.se2gmm(p=1)
    order = [2, 1, 0]
    values = getattr(mixed, parameter.lower())[0][order][:, order]
    row = "1e9 " + " ".join(f"{v.real:.15g} {v.imag:.15g}" for v in values.ravel())
    text = VERSION_2.format(parameter, 3, "[Mixed-Mode Order] S3 C1,2\nD1,2", row)
    with pytest.warns(HilWarning, match="single-ended"):
        np.testing.assert_allclose(read_network(write(tmp_path, "a.ts", text)).s, s, atol=1e-12)
    for wrong in ("S3 D1,2 D1,2", "S3 D1,2 C1,3", "S3 D1,2", "S3 D1,1 C2,2", "S3 X1,2 C1,2"):
        text = VERSION_2.format(parameter, 3, f"[Mixed-Mode Order] {wrong}", row)
        with pytest.raises(InputError, match="line 4: the mixed-mode order"):
            read_network(write(tmp_path, "a.ts", text))
