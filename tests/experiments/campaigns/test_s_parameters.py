import tomllib
from itertools import combinations, pairwise

import numpy as np
import pytest

from calibration.error_terms import Kit, cables, calibrate_network
from calibration.error_terms.raw import as_network
from calibration.gain import calibrate_gain
from calibration.reference import ReferenceAntenna
from experiments.bench.swaps import instruction
from experiments.campaigns.running import survey_campaign
from experiments.campaigns.s_parameters import one_cable_at_a_time
from experiments.reports.error_terms import gain_section
from hil.errors import HilWarning, InputError
from hil.formats import read_network, write_network
from hil.runfile import Run, Setup
from sim_backends.standards import Standards
from tests.benches import make_lab

BY_HAND = {"switch": None}


def lab_for(folder, bench=None, campaign=None, example="s-parameters"):
    return make_lab(folder, bench, {"sweep.points": 3, **(campaign or {})}, example)


def truth(lab):
    return lab.chamber.world.s_parameters(np.linspace(1.5e9, 1.7e9, 3))


def error(lab, kit=None):
    return np.abs(calibrate_network(lab.out, kit).network.s - truth(lab)).max()


def misconnect(wanted, made):
    """A person who makes one connection wrongly."""

    def on_open(bench):
        connect = bench._connect
        bench._connect = lambda setup, *_: connect(made if setup == wanted else setup)

    return on_open


@pytest.fixture(scope="module")
def measured(tmp_path_factory):
    lab = lab_for(tmp_path_factory.mktemp("s"))
    lab.run()
    return lab


@pytest.mark.parametrize(
    ("method", "bench", "connections"),
    [
        ("solt", {}, 11),
        ("solt", {"simulation.cable_mismatch_db": -9}, 11),
        ("trl", {}, 10),
        ("one-path", {"vna.driver": "nanovna"}, 17),
        ("solt", BY_HAND, 17),
        ("trl", BY_HAND, 16),
        ("one-path", BY_HAND, 20),
        ("solt", {"switch.return_ports": None}, 17),
    ],
)
def test_the_s_matrix_is_within_a_hundredth(tmp_path, method, bench, connections):
    lab = lab_for(tmp_path, bench, {"method": method})
    lab.run()
    assert error(lab) < 0.01
    assert survey_campaign(lab.campaign, lab.bench).swaps == connections
    with Run(lab.out) as run:
        setups = {reading.step.setup for reading in run.readings()}
    assert len({instruction(setup) for setup in setups}) == connections


@pytest.mark.parametrize("bench", [{}, BY_HAND])
@pytest.mark.parametrize("method", ["solt", "one-path"])
def test_neither_the_array_nor_the_thru_need_be_symmetric(tmp_path, monkeypatch, bench, method):
    s = np.random.default_rng(2).normal(0, 0.12, (3, 4, 8)).view(complex)
    thru = np.tile([[0.1j, 0.9 - 0.2j], [0.9 - 0.2j, -0.2]], (3, 1, 1))
    monkeypatch.setattr(Standards, "two_port", lambda *_: thru)
    lab = lab_for(tmp_path, bench | {"simulation.kit": None}, {"method": method})
    write_network(as_network(np.linspace(1.5e9, 1.7e9, 3), thru), tmp_path / "thru.s2p")
    (tmp_path / "kit.toml").write_text('thru.file = "thru.s2p"', encoding="utf-8")
    lab.run(lambda live: setattr(live.simulation.chamber.world, "s_parameters", lambda _: s))
    with pytest.warns(HilWarning, match="unless the array is active"):
        assert error(lab) < 0.003


def test_two_ports_of_a_switch_need_a_single_thru(tmp_path):
    pair = {"simulation.world.positions_m": [[0, 0, 0], [0.03, 0, 0]]}
    lab = lab_for(
        tmp_path, pair | {"switch.ports": [1, 2], "switch.return_ports": [3, 4]}, {"ports": None}
    )
    lab.run()
    assert error(lab) < 0.01


@pytest.mark.parametrize("bench", [{}, BY_HAND])
def test_one_port_reads_a_reflection_beside_matched_loads(tmp_path, bench):
    matched = {"simulation.cable_mismatch_db": -60, "simulation.load_mismatch_db": -60}
    lab = lab_for(tmp_path, bench | matched, {"method": "one-port", "ports": [4]})
    lab.run()
    assert np.abs(calibrate_network(lab.out).network.s - truth(lab)[:, 3:, 3:]).max() < 0.002


def test_unmeasured_loads_leave_an_error_that_the_checks_see(tmp_path):
    poor = BY_HAND | {"simulation.load_mismatch_db": -10}
    lab = lab_for(tmp_path, poor, {"measure_loads": False})
    lab.run()
    with pytest.warns(HilWarning) as caught:
        assert error(lab) > 0.01
    assert "from one pair to the next" in str(caught[0].message)


def test_the_kit_matters_and_can_be_replaced_afterwards(measured):
    with pytest.warns(HilWarning):
        assert error(measured, Kit()) > 0.1


def test_a_wrong_thru_shows_in_the_residual(tmp_path):
    lab = lab_for(tmp_path)
    lab.run(misconnect(Setup("standard", 1, "thru 3"), Setup("standard", 1, "line 3")))
    with pytest.warns(HilWarning) as caught:
        calibrate_network(lab.out)
    assert "last thru" in str(caught[0].message)


def test_a_forgotten_thru_is_told_at_once_and_refused_later(tmp_path):
    lab = lab_for(tmp_path)
    with pytest.warns(HilWarning, match="thru from cable 1 to 4"):
        lab.run(misconnect(Setup("standard", 1, "thru 4"), Setup("standard", 1, "open")))
    with pytest.raises(InputError, match="no thru"):
        calibrate_network(lab.out)


def test_a_stopped_run_is_refused_until_it_is_resumed(tmp_path, hil):
    def stop(done, planned):
        if done >= 21:  # the readings of one trigger are stored together
            raise KeyboardInterrupt

    lab = lab_for(tmp_path)
    with pytest.raises(KeyboardInterrupt):
        lab.run(progress=stop)
    assert "--resume" in hil("export", lab.out, "--out", tmp_path / "a.s4p").refusal
    assert hil("info", lab.out, "--json").json["points_done"] == 21
    lab.run(resume=True)
    assert error(lab) < 0.01
    (tmp_path / "kit.toml").unlink()
    assert hil("replay", lab.out, "--json").json["identical"]


def test_an_earlier_runs_standards_serve_another_array(measured, tmp_path):
    again = {"calibration": str(measured.out), "kit": None}
    lab = lab_for(tmp_path, {"simulation.world.length_m": 0.08}, again)
    assert survey_campaign(lab.campaign, lab.bench).swaps == 0
    lab.run()
    assert error(lab) < 0.01 < np.abs(truth(lab) - truth(measured)).max()


@pytest.mark.parametrize(
    ("bench", "campaign", "key"),
    [
        ({}, {"sweep.points": 5}, "sweep.points"),
        ({}, {"sweep.power_dbm": -10}, "sweep.power_dbm"),
        ({}, {"sweep.if_bandwidth_hz": 100}, "sweep.if_bandwidth_hz"),
        ({"switch.ports": [104, 103, 102, 101]}, {}, "switch[1].ports"),
    ],
)
def test_a_calibration_is_bound_to_its_sweep_and_wiring(
    measured, tmp_path, hil, bench, campaign, key
):
    lab = lab_for(tmp_path, bench, {"calibration": str(measured.out), **campaign})
    assert key in hil("run", *lab.arguments).refusal
    assert not lab.out.exists()


@pytest.mark.parametrize(
    ("bench", "campaign", "words"),
    [
        ({}, {"method": "one-port"}, "list one port"),
        ({}, {"ports": [2]}, "one-port"),
        ({}, {"ports": [1, 5]}, "from 1 to 4"),
        ({}, {"kit": "none.toml"}, "none.toml"),
        ({"vna.driver": "nanovna"}, {}, 'method = "one-path"'),
        (BY_HAND, {"ports": None}, "is missing"),
        (BY_HAND, {"ports": [1, 5]}, "only 4 ports"),
        (BY_HAND, {"by_hand": False}, "return_ports"),
        ({"switch.return_ports": [201, 202]}, {}, "one for each"),
    ],
)
def test_a_faulty_plan_is_refused(tmp_path, hil, bench, campaign, words):
    assert words in hil("run", *lab_for(tmp_path, bench, campaign).arguments).refusal


def test_by_hand_each_pair_moves_a_single_cable():
    pairs = one_cable_at_a_time(range(1, 8))
    assert sorted(tuple(sorted(pair)) for pair in pairs) == list(combinations(range(1, 8), 2))
    assert all((a == c) != (b == d) for (a, b), (c, d) in pairwise(pairs))


def test_the_run_is_a_source_for_other_commands(measured, demo_run, hil, tmp_path):
    s, run, out = truth(measured), measured.out, tmp_path / "array.s4p"
    assert hil("export", run, "--out", out).code == 0
    assert np.abs(read_network(out).s - s).max() < 0.01
    reflection_db = hil("info", run, "--json").json["reflection_db"]
    assert np.abs(10 ** (np.array(reflection_db)[0] / 20) - np.abs(s[:, 0, 0])).max() < 0.01
    for source in ([run], [demo_run, "--s-parameters", run]):
        found = hil("coupling", *source, "--frequency", "1.6GHz", "--json").json
        assert np.abs(found["s_parameters_re"] - s[1].real).max() < 0.01
    assert hil("calibrate", "run", run, "--json").json["thru_residual"] < 0.01


def test_patterns_take_no_s_matrix_of_other_ports(hil, tmp_path):
    lab = lab_for(tmp_path / "s", campaign={"ports": [2, 3]})
    cut = {"ports": [1, 2], "sweep.points": 3, "scan": [{"theta_deg": 90, "phi_deg": 0}]}
    patterns = make_lab(tmp_path / "p", campaign=cut).run().path
    assert "ports 2, 3" in hil("info", patterns, "--s-parameters", lab.run().path).refusal


@pytest.mark.parametrize(("method", "within_db"), [("solt", 0.03), ("thru", 0.3)])
def test_three_antennas_give_each_gain(tmp_path, method, within_db):
    lab = lab_for(tmp_path, campaign={"method": method, "distance_m": 4.5}, example="gain")
    gains = calibrate_gain(lab.run().path)
    assert np.abs(gains.realized_gain_dbi.T - [11.5, 6.8, 2.1]).max() < within_db


def test_two_antennas_give_a_table_for_the_bench_file(tmp_path, hil):
    twins = {"simulation.antenna_gains_dbi": {"a": 9.0, "b": 9.0}}
    run = lab_for(tmp_path, twins, {"antennas": ["a", "b"]}, "gain").run().path
    pasted = tomllib.loads(hil("calibrate", "gain", run, "--table", "b").out)
    antenna = ReferenceAntenna(**pasted["reference_antenna"])
    np.testing.assert_allclose(antenna.gain_at(np.array([1.5e9, 1.65e9, 1.7e9])), 9, atol=0.03)
    np.testing.assert_allclose(hil("info", run, "--json").json["realized_gain_dbi"], 9, atol=0.03)
    assert gain_section(calibrate_gain(run), run).blocks[1].rows[0][1] == pytest.approx(9, abs=0.03)
    assert hil("info", run, "--frequency", "1.6GHz", "--json").json["frequencies_hz"] == [1.6e9]
    assert hil("health", run, "--json").json["sound"]
    assert "a, b" in hil("calibrate", "gain", run, "--table", "c").refusal


def test_a_run_leaves_out_where_its_trl_line_is_spoilt(tmp_path, monkeypatch):
    campaign = {"method": "trl", "ports": [1, 2], "sweep.points": 5}
    run = make_lab(tmp_path, campaign=campaign, example="s-parameters").run().path
    whole, solve = calibrate_network(run).network, cables.solve_trl

    def with_a_spoilt_line(thru, reflect, line, **options):
        line.s[1, 0, 1] *= 1.5
        return solve(thru, reflect, line, **options)

    monkeypatch.setattr(cables, "solve_trl", with_a_spoilt_line)
    with pytest.warns(HilWarning, match="S21 and S12 differ"):
        found = calibrate_network(run)
    np.testing.assert_allclose(found.network.s, np.delete(whole.s, 1, axis=0))
    assert "Left out" in found.notes[-1]
