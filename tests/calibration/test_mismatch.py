"""Mismatch, leakage and the reference's place are corrected: judged by the true far field."""

import numpy as np
import pytest
import skrf

from calibration import CalibrationOptions, calibrate_channel, calibrate_patterns, through_feed
from calibration.error_terms.raw import as_network
from calibration.health import check_run
from calibration.mismatch import entering_waves
from experiments import replay_run
from hil.coupling import BeamConstraints, Null, design_beam
from hil.errors import InputError
from hil.formats import write_network, write_patterns
from tests.benches import make_lab
from tests.ranges import (
    ONE_FREQUENCY,
    PAIR,
    QUIET,
    WAVELENGTH_M,
    channel_truth,
    dipoles,
    errors_db,
    quickly,
    solution,
    true_figures,
)

FEW = {"sampling": None, "scan": [{"theta_deg": [50, 90], "phi_deg": [0, 70, 200]}], "ports": None}
FEW |= {"sweep.points": 3}
THREE = dipoles([[n * 0.2 * WAVELENGTH_M, 0.01 * n * n, 0] for n in (-1, 0, 1)])
SLANTED = {"simulation.world.axis": [0, 0.6, 0.8]}
ROUGH = QUIET | {"simulation.cable_mismatch_db": -15, "simulation.analyzer_error_db": -20}
ROUGH |= {f"simulation.{part}_mismatch_db": -12 for part in ("thru", "reference", "probe")}
BY_HAND = {"switch.return_ports": None}


def error_db(lab, distance_m=3.0, **options):
    patterns = calibrate_patterns(lab.out, CalibrationOptions(**options))
    return errors_db(lab, patterns, distance_m).max()


def test_the_waves_are_those_of_scikit_rfs_circuit():
    random = np.random.default_rng(1)
    s, ends = (0.3 * random.normal(size=(*n, 2)).view(complex)[..., 0] for n in ((3, 3), (2, 3)))
    waves = entering_waves(s, *ends)
    for port in range(3):
        back = np.where(np.arange(3) == port, *ends)
        cables = np.block([[np.zeros((3, 3)), np.eye(3)], [np.eye(3), np.diag(back)]])
        feed, array = (as_network(np.ones(1), matrix[None]) for matrix in (cables, s))
        joined = skrf.network.connect(feed, 3, array, 0, num=3)
        np.testing.assert_allclose(s @ waves[:, port], joined.s[0, :, port])


def test_the_example_gives_the_true_directivity_and_a_deep_null(tmp_path):
    lab, null = quickly(tmp_path, "mismatch", campaign=ONE_FREQUENCY), Null(90, 100, -60)
    found = {}
    for corrected in (True, False):
        patterns = calibrate_patterns(lab.out, CalibrationOptions(mismatch=corrected))
        best = design_beam(patterns, 90, 0, "max-directivity", polarization="theta")
        nulled = design_beam(patterns, 90, 0, constraints=BeamConstraints([null]))
        found[corrected] = (
            true_figures(lab, patterns, best, null)["beam", "directivity_dbi"],
            true_figures(lab, patterns, nulled, null)["null 1", "null_db"],
        )
    assert found[True][0] == pytest.approx(12.27, abs=0.05)  # nec2c
    assert found[True][1] < -45
    assert found[False][0] < 12.1
    assert found[False][1] > -35
    health = check_run(lab.out)
    assert health.sound
    assert health.check("power-balance").status == "good"


@pytest.mark.parametrize(
    ("bench", "method"),
    [
        (THREE | {"switch.return_ports": [301, 302, 303]}, "solt"),
        (THREE | {"switch.return_ports": [301, 302, 303]}, "one-path"),
        (PAIR | {"switch.return_ports": [301, 302]}, "solt"),
        (THREE | BY_HAND | {"simulation.load_mismatch_db": -20}, "solt"),
        (dipoles([[0, 0, 0]]) | BY_HAND | {"switch.ports": None}, "solt"),
    ],
)
def test_every_wiring_is_corrected(tmp_path, bench, method):
    lab = quickly(tmp_path, "mismatch", ROUGH | bench, FEW | {"calibration.method": method})
    assert error_db(lab, mismatch=False) > -30
    assert error_db(lab) < -80
    patterns = calibrate_patterns(lab.out)
    np.testing.assert_allclose(
        patterns.s_parameters, solution(lab, patterns).s_parameters, atol=1e-4
    )
    assert replay_run(lab.out).identical


@pytest.mark.parametrize(("source", "connections"), [("run.hil", 5), ("array.s3p", 16)])
def test_the_reflections_come_from_an_earlier_run_or_a_file(hil, tmp_path, source, connections):
    bench = ROUGH | THREE | {"switch.return_ports": [301, 302, 303]}
    plan = {"kind": "s-parameters", "sweep.points": 5}
    plan |= dict.fromkeys(("ports", "polarizations", "sampling", "calibration"))
    earlier = quickly(tmp_path / "s", "mismatch", bench, plan)
    assert hil("export", earlier.out, "--out", tmp_path / "s" / "array.s3p").code == 0
    lab = quickly(tmp_path, "mismatch", bench, FEW | {"calibration.mismatch": f"s/{source}"})
    assert hil("run", *lab.arguments[:3], "--dry-run", "--json").json["swaps"] == connections
    (tmp_path / "s" / source).unlink()
    assert error_db(lab) < -80
    assert replay_run(lab.out).identical


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"mismatch": "none.hil"}, "calibration.mismatch"),
        ({"mismatch": "two.s2p"}, "no network of 4 ports"),
        ({"mismatch": "four.s4p"}, "1.5 GHz"),
        ({"path": False}, "needs the thrus"),
        ({"mismatch": False, "kit": "kit.toml"}, "add mismatch = true"),
    ],
)
def test_what_cannot_be_corrected_is_refused_before_the_run(tmp_path, keys, words):
    for name, ports in (("two.s2p", 2), ("four.s4p", 4)):
        write_network(as_network(np.array([1.6e9]), np.zeros((1, ports, ports))), tmp_path / name)
    lab = make_lab(tmp_path, {}, {f"calibration.{k}": v for k, v in keys.items()}, "mismatch")
    with pytest.raises(InputError, match=words):
        lab.run()


def test_weights_for_a_feed_that_reflects_give_the_wanted_waves(hil, tmp_path):
    bench = QUIET | PAIR | {"switch.return_ports": [301, 302]}
    lab = quickly(tmp_path, "mismatch", bench, ONE_FREQUENCY | {"ports": None})
    back, patterns = np.array([[0.3j, 0.05], [0.05, -0.25]]), calibrate_patterns(lab.out)
    (feed,) = write_network(as_network(np.array([1.6e9]), back[None]), tmp_path / "feed.s2p")
    wanted = design_beam(patterns, 90, 0, "max-directivity").weights
    for fed in (
        through_feed(patterns, feed),
        calibrate_patterns(lab.out, CalibrationOptions(feed=feed)),
    ):
        waves = sent = design_beam(fed, 90, 0, "max-directivity").weights
        for _ in range(60):  # bounce by bounce
            waves = sent + back @ solution(lab, patterns).s_parameters[0] @ waves
        assert waves[1] / waves[0] == pytest.approx(wanted[1] / wanted[0], abs=1e-3)
        assert abs(sent[1] / sent[0] - wanted[1] / wanted[0]) > 0.05
    assert "S-parameters" in hil("info", lab.out, "--feed", feed, "--no-mismatch").refusal
    (file, *_) = write_patterns(patterns.take_ports([0]), tmp_path / "one.npz")
    assert "has 2 ports" in hil("info", file, "--feed", feed).refusal


def test_the_references_phase_centre_is_allowed_for(tmp_path):
    forward = {"simulation.reference_offset_error_m": 0.15}
    unknown = quickly(tmp_path / "unknown", "sparse", QUIET | PAIR | forward, FEW)
    stated = quickly(tmp_path, "sparse", QUIET | PAIR | {"reference_antenna.offset_m": 0.15}, FEW)
    low, right = (np.abs(calibrate_patterns(lab.out).field).max() for lab in (unknown, stated))
    assert low / right == pytest.approx(2.85 / 3)
    assert error_db(stated) < -90


@pytest.mark.parametrize(
    "bench",
    [
        {"simulation.probe_cross_polar_db": -20},
        {"simulation.probe_cross_polar_db": -20, "positioner.axes.roll.limits_deg": [-80, 80]},
        {"simulation.switch_leakage_db": -30},
        {"simulation.polarization_offset_deg": 3},
    ],
)
def test_leakage_is_measured_and_removed(tmp_path, bench):
    plan = FEW | {"scan": [{"theta_deg": [50, 90], "phi_deg": [0, 70]}]}
    lab = quickly(tmp_path, "sparse", QUIET | THREE | SLANTED | bench, plan)
    assert error_db(lab, leakage=False) > -32
    assert error_db(lab) < -90


def test_a_channels_switch_leakage_is_removed(tmp_path):
    bench = QUIET | {f"simulation.{key}_db": -300 for key in ("analyzer_error", "cable_mismatch")}
    bench |= {"switch": {"driver": "scpi", "ports": [1, 2], "receivers": [3, 4]}}
    bench |= {"simulation.switch_leakage_db": -25, "simulation.drift_deg_per_hour": 0}
    for key, side, x_m in (("positions", "transmitters", 0), ("receivers", "receivers", 1.5)):
        bench[f"array.{key}_m"] = [[x_m, 0, 0], [x_m, 0.07, 0]]
        bench[f"simulation.world.{side}_m"] = [[x_m, 0], [x_m, 0.07]]
    plan = {"sweep.stop_hz": 2.4e9, "sweep.points": 1, "tx.y_m": [0.3, 0.5], "rx.y_m": 0.4}
    lab = quickly(tmp_path, "channel", bench | {"simulation.drift_db_per_hour": 0}, plan)
    left, removed = (
        calibrate_channel(lab.out, CalibrationOptions(leakage=on)) for on in (False, True)
    )
    truth = channel_truth(lab, removed)
    assert np.abs(left.matrix[0] - truth).max() > 0.03 * np.abs(truth).max()
    np.testing.assert_allclose(removed.matrix[0], truth, rtol=1e-4)
