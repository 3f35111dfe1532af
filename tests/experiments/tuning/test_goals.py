"""Each goal, judged on the simulator's truth. benchmarks/tuning.py does so over 50 seeds."""

import numpy as np
import pytest

from hil.channel import Channel
from hil.ehb import hybrid_beamforming
from hil.errors import HilWarning
from hil.formats import write_channel
from hil.precoding.downlink import Downlink
from sim_backends.worlds.scatterers import ScattererWorld
from tests.tuning_truth import GAIN, MASK, POWER, RECEIVERS, decibels, hfss, talon, tune

SUPERDIRECTIVE = "tune-superdirective"


def nulls(*wanted, **limits):
    listed = [{"theta_deg": 90, "phi_deg": phi, "level_db": level} for phi, level in wanted]
    return {"goal.nulls": listed, "limits": limits, "cut": None}


@pytest.mark.parametrize("seed", [1, 2])
def test_gain_comes_within_a_tenth_of_a_decibel_in_2n_plus_4_readings(tmp_path, seed):
    # With gain errors too, the best state is a matter of luck that 20 readings cannot find.
    bench = {"simulation.beamformer.state_error_db": 0}
    tuned = tune(tmp_path, bench=bench, campaign=GAIN, seed=seed)
    assert tuned.result["converged"]
    assert tuned.result["readings"] <= 20
    assert tuned.gain_shortfall_db() < 0.1


def test_gain_improves_on_the_open_loop_by_choosing_lucky_states(tmp_path):
    tuned = tune(tmp_path, campaign=GAIN)
    assert tuned.gain_shortfall_db() < tuned.gain_shortfall_db(counts=tuned.open_loop)
    assert tuned.aligned_shortfall_db() < 0.1


def test_gain_from_power_alone(tmp_path):
    tuned = tune(tmp_path, campaign=GAIN | POWER)
    assert tuned.result["converged"]
    assert tuned.gain_shortfall_db() < 0.3


@pytest.mark.filterwarnings("ignore::hil.errors.HilWarning")  # of the files' own oddities
@pytest.mark.parametrize("world", [talon, hfss])
def test_gain_converges_on_a_recorded_array(tmp_path, public_data, world):
    changes = world(public_data)
    tuned, goal = tune(tmp_path, **changes), changes["campaign"]["goal"]
    assert tuned.result["converged"]
    assert tuned.aligned_shortfall_db(goal["theta_deg"], goal["phi_deg"]) < 0.1


@pytest.mark.parametrize("seed", [1, 2])
def test_the_null_example(tmp_path, seed):
    tuned = tune(tmp_path, seed=seed, direct=seed > 1)
    assert tuned.result["converged"]
    assert tuned.result["readings"] <= 120
    assert tuned.null_db() < -55 < -45 < tuned.null_db(counts=tuned.open_loop)
    assert tuned.nulled_beam_shortfall_db() < 1
    assert tuned.result["null_db"][0] > -80  # the noise is at −70 dB
    assert tuned.null_db(at_probe=True) > -35


@pytest.mark.parametrize(
    ("bench", "campaign"),
    [
        ({}, nulls((25, -45), (-40, -45))),
        ({"beamformer.options.gain_range_db": 0}, nulls((25, -45))),
        ({"beamformer.options.phase_bits": 3}, nulls((25, -45))),
        ({"simulation.beamformer.state_error_deg": 8}, nulls((25, -45))),
    ],
    ids=["two nulls", "no attenuators", "3 bits", "worse than the data sheet"],
)
def test_nulls_on_other_benches(tmp_path, bench, campaign):
    tuned = tune(tmp_path, bench=bench, campaign=campaign)
    assert tuned.result["converged"]
    for null, reported_db in zip(campaign["goal.nulls"], tuned.result["null_db"], strict=True):
        assert tuned.null_db(null["phi_deg"]) < -44
        assert 10 ** (tuned.null_db(null["phi_deg"]) / 20) == pytest.approx(
            10 ** (reported_db / 20), abs=5e-3
        )


def test_a_null_from_power_alone(tmp_path):
    tuned = tune(tmp_path, campaign=nulls((25, -45)) | POWER)
    assert tuned.result["converged"]
    assert tuned.null_db() < min(-40, tuned.interval("null_db")[2])


@pytest.mark.parametrize("switches", [True, False])
def test_the_superdirective_example(tmp_path, switches):
    bare = {"beamformer.options.on_command": None, "beamformer.options.off_command": None}
    tuned = tune(tmp_path, SUPERDIRECTIVE, bench={} if switches else bare)
    assert tuned.result["converged"]
    assert tuned.directivity_dbi() == pytest.approx(12.27, abs=0.3)
    assert tuned.result["directivity_dbi"] == pytest.approx(tuned.directivity_dbi(), abs=0.1)


def test_a_mask_is_kept(tmp_path):
    tuned = tune(tmp_path, SUPERDIRECTIVE, campaign=MASK)
    assert tuned.result["converged"]
    assert tuned.sidelobe_db() < -17.5
    assert tuned.directivity_dbi() > 11.5


def test_patterns_of_another_array_give_no_directivity(tmp_path):
    with pytest.warns(HilWarning, match="differs from the patterns"):
        result = tune(tmp_path, SUPERDIRECTIVE, {"simulation.swapped_ports": [1, 2]}).result
    assert (result["converged"], result["stopped"]) == (False, "mismatch")
    assert result["directivity_dbi"] is None


@pytest.fixture
def channel(tmp_path):
    """The world's own channel, also saved as channel.csv."""
    keys = {key: value for key, value in RECEIVERS["simulation.world"].items() if key != "kind"}
    world = ScattererWorld(ScattererWorld.Options(**keys), tmp_path)
    matrix = world.channel(np.array([1.6e9]), np.zeros(3), np.zeros(3))[0]
    write_channel(Channel.from_matrix(matrix, 1.6e9), tmp_path / "channel.csv")
    return matrix


def error_db(excitation, target):
    along = abs(np.vdot(target, excitation)) / np.linalg.norm(target) / np.linalg.norm(excitation)
    return 10 * np.log10(1 - along**2)


def test_a_mode_of_a_known_channel_reaches_the_ports(tmp_path, channel):
    goal = {"kind": "mode", "mode": 2, "channel": "channel.csv", "error_db": -30}
    tuned = tune(tmp_path, bench=RECEIVERS, campaign=GAIN | {"goal": goal})
    assert tuned.result["converged"]
    assert error_db(tuned.excitation(), np.linalg.svd(channel)[2][1].conj()) < -29


def test_the_strongest_mode_of_the_measured_channel_gathers_the_most_power(tmp_path):
    bench = RECEIVERS | {"simulation.beamformer.channel_error_db": 0}
    tuned = tune(tmp_path, bench=bench, campaign=GAIN | {"goal": {"kind": "mode"}})
    paths = np.array([tuned.probe_paths(receiver=f"rx {n}") for n in (1, 2, 3)])
    gathered = np.linalg.norm(paths @ tuned.weights()) / np.linalg.norm(tuned.weights())
    assert decibels(gathered / np.linalg.norm(paths, 2)) > -0.05


def test_a_receiver_on_a_slider_is_swept_without_doubling_back(tmp_path):
    axis = {"channel": "azimuth", "limits_m": [-0.1, 0.5], "counts_per_m": 100}
    bench = RECEIVERS | {
        "switch": None,
        "positioner": {"driver": "rotctld", "axes": {"rx_y": axis}},
        "simulation.world": RECEIVERS["simulation.world"] | {"receivers_m": [[1.2, 0]]},
    }
    goal = {"kind": "mode", "rx": {"y_m": [0, 0.4, 0.2]}}
    tuned = tune(tmp_path, bench=bench, campaign=GAIN | {"goal": goal})
    assert tuned.result["converged"]
    assert [step.axes["rx_y"] for step in tuned.steps("codes")[::8]] == [0, 0.2, 0.4]


def test_a_two_axis_mount_with_a_switched_probe_listens_along_theta(tmp_path):
    axes = {
        "azimuth": {"channel": "azimuth", "limits_deg": [-180, 180]},
        "roll": {"channel": "elevation", "limits_deg": [-180, 180]},
    }
    bench = {
        "positioner.axes": axes,
        "range": {"mount": "roll-over-azimuth", "distance_m": 3},
        "switch": {"driver": "scpi", "probe": {"horizontal": 201, "vertical": 202}},
    }
    tuned = tune(tmp_path, SUPERDIRECTIVE, bench)
    assert tuned.result["converged"]
    assert tuned.directivity_dbi() == pytest.approx(12.27, abs=0.3)


def test_an_ehb_excitation_gives_its_sum_rate(tmp_path, channel):
    goal = {"kind": "ehb", "chains": 2, "snr_db": 40, "channel": "channel.csv"}
    tuned = tune(tmp_path, bench=RECEIVERS, campaign=GAIN | {"goal": goal})
    result, link = tuned.result, Downlink(channel, 40)
    digital = np.array(result["digital_re"]) + 1j * np.array(result["digital_im"])
    rate = link.score(tuned.excitation()[:, None] * digital.repeat(2, axis=0)).sum_rate_bps_hz
    assert result["converged"]
    assert result["sum_rate_bps_hz"] == pytest.approx(rate, rel=0.01)
    assert rate > 0.95 * hybrid_beamforming(link, 2).sum_rate_bps_hz


def test_a_channel_of_other_antennas_is_noticed(tmp_path, channel):
    goal = {"kind": "mode", "channel": "channel.csv"}
    bench = RECEIVERS | {"simulation.swapped_ports": [1, 4]}
    with pytest.warns(HilWarning, match="differ from the goal's channel"):
        assert not tune(tmp_path, bench=bench, campaign=GAIN | {"goal": goal}).result["converged"]


@pytest.mark.parametrize("campaign", [{}, nulls((25, -45)) | POWER], ids=["complex", "power"])
def test_a_dead_channel_is_named_and_worked_around(tmp_path, campaign):
    with pytest.warns(HilWarning, match="channel 3 is dead"):
        tuned = tune(tmp_path, bench={"simulation.dead_ports": [3]}, campaign=campaign)
    assert tuned.result["dead_channels"] == [3]
    assert tuned.result["converged"]
    assert tuned.null_db() < -40
    assert tuned.board.latched[:, 2].tolist() == [1, 1, 0, 1, 1, 1, 1, 1]


def test_a_superdirective_beam_is_designed_again_without_its_dead_channel(tmp_path):
    with pytest.warns(HilWarning, match="channel 4 is dead"):
        result = tune(tmp_path, SUPERDIRECTIVE, {"simulation.dead_ports": [4]}).result
    assert result["converged"]
    assert result["target_re"][3] == result["excitation_re"][3] == 0


def test_a_null_under_the_noise_ends_within_the_budget_on_the_best_state(tmp_path):
    with pytest.warns(HilWarning, match="too high to be sure"):
        tuned = tune(tmp_path, campaign=nulls((25, -120), max_readings=40))
    assert (tuned.result["converged"], tuned.result["stopped"]) == (False, "budget")
    assert tuned.result["readings"] <= 40
    tried_db = [tuned.null_db(counts=step.states) for step in tuned.steps("trial")]
    assert 10 ** (tuned.null_db() / 20) < 10 ** (min(tried_db) / 20) + 10 ** (-65 / 20)


@pytest.mark.parametrize("phi_deg", [0, 1])
def test_a_null_on_the_beam_stops_for_no_progress_and_keeps_the_beam(tmp_path, phi_deg):
    result = tune(tmp_path, campaign=nulls((phi_deg, -50), patience=3)).result
    assert (result["converged"], result["stopped"]) == (False, "no-progress")
    assert result["beam_loss_db"] < 7


def test_phase_shifters_that_delay_are_recognised(tmp_path):
    with pytest.warns(HilWarning, match="phase_direction"):
        tuned = tune(tmp_path, bench={"simulation.beamformer.phase_delays": True}, campaign=GAIN)
    assert not tuned.result["converged"]


def test_noise_alone_is_not_taken_for_a_beam(tmp_path):
    with pytest.warns(HilWarning, match="scatter"):
        tuned = tune(tmp_path, bench={"range.probe": "horizontal"}, campaign=GAIN)
    assert not tuned.result["converged"]
