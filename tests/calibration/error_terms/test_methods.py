from itertools import combinations

import numpy as np
import pytest
from skrf.media import DefinedGammaZ0
from skrf.network import connect

from calibration.error_terms import (
    Kit,
    correct_network,
    read_kit,
    solve_one_path,
    solve_one_port,
    solve_solt,
    solve_trl,
)
from calibration.error_terms.terminations import assemble_ports
from hil.errors import HilWarning, InputError
from hil.formats import write_network
from tests.calibration.error_terms.analyzer import HERTZ, Analyzer, line, network, on_both

VNA = Analyzer()


def error(terms):
    return np.abs(correct_network(terms, VNA.raw(VNA.device)).s - VNA.device).max()


def test_solt_and_trl_recover_a_device_hidden_behind_error_boxes():
    assert np.abs(VNA.raw(VNA.device).s - VNA.device).max() > 0.5
    assert error(solve_solt(**VNA.solt())) < 1e-9
    assert error(solve_trl(**VNA.trl())) < 1e-9
    assert error(solve_trl(**VNA.trl(reflect=0.9j**0.3), reflect_type="open")) < 1e-9


def test_standards_may_come_as_one_file_a_port():
    raws = VNA.solt()
    apart = {name: [raws[name].s11, raws[name].s22] for name in ("short", "open", "load")}
    assert error(solve_solt(**apart, thru=raws["thru"])) < 1e-9


def test_one_port_recovers_a_reflection():
    raws = VNA.solt()
    terms = solve_one_port(raws["short"], raws["open"], raws["load"])
    corrected = correct_network(terms, VNA.raw(on_both(0.3 - 0.4j)).s11)
    np.testing.assert_allclose(corrected.s, 0.3 - 0.4j)


@pytest.mark.parametrize("solve", [solve_solt, solve_one_path])
def test_one_path_recovers_a_device_measured_both_ways_round(solve):
    terms = solve(**VNA.solt(VNA.forward_only))
    forward, flipped = VNA.forward_only(VNA.device), VNA.forward_only(VNA.device[:, ::-1, ::-1])
    np.testing.assert_allclose(correct_network(terms, forward, flipped).s, VNA.device)
    with pytest.raises(InputError, match="give flipped"):
        correct_network(terms, forward)


def test_isolation_removes_leakage():
    def leaky(s, name="raw"):
        return network(VNA.raw(s).s + np.array([[0, 0.01j], [0.02, 0]]), name)

    raws = VNA.solt(leaky)
    corrected = correct_network(solve_solt(**raws, isolation=raws["load"]), leaky(VNA.device))
    np.testing.assert_allclose(corrected.s, VNA.device)


def test_trl_without_switch_terms_warns_and_errs():
    with pytest.warns(HilWarning, match="switch_terms"):
        assert error(solve_trl(**VNA.trl() | {"switch_terms": None})) > 0.01


def test_trl_puts_its_planes_at_the_ends_of_the_kits_thru():
    raws = VNA.trl(line_ps=460) | {"thru": VNA.raw(line(300))}
    assert error(solve_trl(**raws, kit=Kit(thru={"delay_ps": 300}))) < 1e-9


def test_a_line_beyond_half_a_wave_is_refused_until_the_kit_gives_its_delay():
    raws = VNA.trl(line_ps=430)
    with pytest.raises(InputError, match=r"line\.delay_ps"):
        solve_trl(**raws)
    with pytest.warns(HilWarning, match="magnifies noise"):
        assert error(solve_trl(**raws, kit=Kit(line={"delay_ps": 425}))) < 1e-9


def test_a_reflect_at_right_angles_to_its_estimate_warns():
    with pytest.warns(HilWarning, match="wrong sign"):
        solve_trl(**VNA.trl(reflect=-0.1 + 0.9j))


@pytest.mark.parametrize(
    ("method", "mistake", "words"),
    [
        ("solt", {"open": "short"}, "read alike"),
        ("solt", {"open": "load", "load": "open"}, "check their order"),
        ("solt", {"thru": "open"}, "no thru|no error terms"),
        ("trl", {"line": "thru"}, "within 2°|no error terms"),
        ("trl", {"line": "thru", "thru": "line"}, "exchanged"),
        ("trl", {"line": "reflect"}, "zero"),
    ],
)
def test_mixed_up_standards_are_refused(method, mistake, words):
    raws, solve = (VNA.solt(), solve_solt) if method == "solt" else (VNA.trl(), solve_trl)
    with pytest.raises(InputError, match=words):
        solve(**raws | {role: raws[given] for role, given in mistake.items()})


def test_a_kits_open_is_a_capacitor_behind_a_line():
    kit = Kit(open={"delay_ps": 30, "offset_ohm": 52, "c0": 50, "c1": -300, "c2": 20, "c3": -1})
    farads = 50e-15 - 300e-27 * HERTZ + 20e-36 * HERTZ**2 - 1e-45 * HERTZ**3
    media = DefinedGammaZ0(network(0).frequency, z0_port=50, z0=52, gamma=2j * np.pi * HERTZ)
    ohms = 1 / (2j * np.pi * HERTZ * farads)
    circuit = media.line(30e-12, "m") ** network((ohms - 50) / (ohms + 50))
    np.testing.assert_allclose(kit.reflection("open", HERTZ), circuit.s[:, 0, 0], atol=1e-7)


def test_a_kit_may_define_a_standard_by_a_file_that_spans_the_sweep(tmp_path):
    def short(hertz):
        return -np.exp(-2j * np.pi * hertz * 2e-10)

    known = np.linspace(0.9e9, 2.1e9, 20)
    write_network(network(short(known), hertz=known), tmp_path / "short.s1p")
    (tmp_path / "kit.toml").write_text('short.file = "short.s1p"', encoding="utf-8")
    raws = VNA.solt() | {"short": VNA.raw(on_both(short(HERTZ)))}
    assert error(solve_solt(**raws, kit=tmp_path / "kit.toml")) < 1e-5
    with pytest.raises(InputError, match="does not span"):
        read_kit(tmp_path / "kit.toml").reflection("short", 2 * HERTZ)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("open.c0 = 49e-15", "SI units"),
        ("", "is empty"),
        ("short.c0 = 1", "unknown key"),
        ('load = { file = "a.s1p", delay_ps = 3 }', "not both"),
    ],
)
def test_a_faulty_kit_is_refused(tmp_path, text, words):
    (tmp_path / "kit.toml").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=words):
        read_kit(tmp_path / "kit.toml")


def test_ports_are_assembled_even_between_loads_that_reflect_fully():
    random = np.random.default_rng(1)
    s = random.normal(0, 0.12, (len(HERTZ), 4, 8)).view(complex)
    loads = np.exp(2j * np.pi * random.random((len(HERTZ), 4))) * [1, 0.5, 1, 0]
    pairs = {}
    for pair in combinations(range(4), 2):
        loaded = network(s)
        for idle in sorted({*range(4)} - {*pair}, reverse=True):
            loaded = connect(loaded, idle, network(loads[:, idle]), 0)
        pairs[pair] = loaded.s
    found, spread = assemble_ports(pairs, loads)
    np.testing.assert_allclose(found, s, atol=1e-9)
    assert spread < 1e-9 < 0.01 < assemble_ports(pairs, 0 * loads)[1]


def several_lines(*delays_ps):
    raws = VNA.trl()
    return raws | {"line": [VNA.raw(0.97 * line(ps), f"line of {ps} ps") for ps in delays_ps]}


def test_several_lines_cover_where_each_alone_is_blind():
    # The first passes 180° at 1.5 GHz and the second at 1.2 GHz; the third is over a wave long.
    terms = solve_trl(**several_lines(1000 / 3, 1250 / 3, 900))
    assert error(terms) < 1e-9 and not terms.left_out_hz


def test_several_lines_magnify_noise_less_than_one():
    random, raws = np.random.default_rng(0), several_lines(200, 300, 600)
    for raw in (raws["thru"], *raws["line"]):
        raw.s = raw.s + 1e-4 * random.normal(size=raw.s.shape)
    with pytest.warns(HilWarning, match="magnifies noise"):
        alone = solve_trl(**raws | {"line": raws["line"][1], "kit": Kit(line={"delay_ps": 300})})
    assert error(solve_trl(**raws)) < error(alone) / 3


def test_a_thru_among_the_lines_is_found():
    raws = several_lines(0, 400) | {"thru": VNA.raw(line(150), "thru")}
    with pytest.raises(InputError, match="line of 0 ps: is shorter than thru"):
        solve_trl(**raws)


@pytest.mark.parametrize("delays_ps", [(160,), (160, 330)])
def test_a_spoilt_point_is_left_out_with_its_cause(delays_ps):
    raws = several_lines(*delays_ps)
    raws["line"][0].s[4] *= np.array([[1, 1.5], [1, 1]])
    with pytest.warns(HilWarning, match=r"at 1\.4 GHz .*S21 and S12 differ"):
        terms = solve_trl(**raws)
    corrected = correct_network(terms, VNA.raw(VNA.device))
    assert terms.left_out_hz == (1.4e9,)
    np.testing.assert_allclose(corrected.s, np.delete(VNA.device, 4, axis=0), atol=1e-9)


def test_a_line_that_passes_half_a_wave_serves_up_to_there():
    with pytest.warns(HilWarning) as caught:
        terms = solve_trl(**VNA.trl(line_ps=305))
    assert terms.frequencies_hz[-1] == 1.6e9
    assert "passes 180°" in str(caught[0].message) and "exchanged" not in str(caught[0].message)
