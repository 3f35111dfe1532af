"""A connection that was forgotten or swapped is caught at its prompt, and again afterwards."""

from unittest import mock

import numpy as np
import pytest

from calibration import calibrate_channel, calibrate_patterns
from calibration.gain import calibrate_gain
from calibration.health import check_run
from experiments import replay_run
from experiments.campaigns.base import CampaignSource
from hil.errors import HilWarning, InstrumentError, gathered_warnings
from sim_backends.bench import SimulatedBench
from tests.mistaken import LABS, mistaken_run
from tests.ranges import ONE_FREQUENCY, PAIR, dipoles, errors_db, quickly

CUT = {"sampling": None, "ports": None, "scan": [{"theta_deg": [60, 90], "phi_deg": [0, 90]}]}
CUT |= ONE_FREQUENCY
# Never both: a short and an open in each other's places read like any other pair of them.
EVEN, ODD = list(range(2, 40, 2)), list(range(1, 40, 2))
ONE = dipoles([[0, 0, 0]]) | {"switch.ports": None, "simulation.world.axis": [1, 0.8, 0.3]}


@pytest.mark.parametrize("name", LABS)
@pytest.mark.parametrize("person", [{"forget_chance": 1}, {"swaps": EVEN}, {"swaps": ODD}])
def test_every_mistake_is_put_right_at_the_prompts(tmp_path, name, person):
    lab, mistakes, findings = mistaken_run(tmp_path, name, person)
    assert mistakes or name == "channel"  # its one thru cannot be mistaken
    for mistake in mistakes:
        first, last = findings[mistake.asked][0], findings[mistake.asked][-1]
        assert len(findings[mistake.asked]) > 1, mistake
        # Nothing tells a short from an open until there is a second standard to compare with.
        assert first or mistake.asked.detail == "short"
        assert not last
    assert replay_run(lab.out).identical
    if name == "gain":
        gains = calibrate_gain(lab.out).realized_gain_dbi[:, 0]
        np.testing.assert_allclose(gains, [11.5, 6.8, 2.1], atol=0.1)
    elif name != "channel":
        assert errors_db(lab, calibrate_patterns(lab.out), 3.0).max() < -25
        assert "Repeated at a prompt" in check_run(lab.out).check("connections").finding


@pytest.mark.parametrize("name", LABS)
def test_a_careful_person_is_asked_once_and_told_each_level(tmp_path, name):
    told = []
    _, _, findings = mistaken_run(tmp_path, name, {}, on_connection=told.append)
    assert all(problems == [""] for problems in findings.values())
    assert len(told) == len(findings)
    assert all(" dB" in sentence for sentence in told)


@pytest.mark.parametrize("judged", [True, False])
@pytest.mark.parametrize(
    ("example", "bench", "plan"),
    [
        ("sparse", PAIR | {"simulation.world.axis": [1, 0.8, 0.3]}, CUT),
        ("sparse", ONE, CUT),
        ("sparse", ONE, CUT | {"calibration.reference": False}),
        ("channel", {}, {"sweep.points": 2, "tx.y_m": [0.3, 0.4], "rx.y_m": [0.3, 0.4]}),
    ],
)
def test_with_nothing_ever_connected_no_run_is_sound(tmp_path, example, bench, plan, judged):
    """Without `judged` the run is one from before connections were judged at their prompts."""
    with (
        mock.patch.object(SimulatedBench, "connect"),
        mock.patch.object(CampaignSource, "has", return_value=judged),
        gathered_warnings() as warned,
    ):
        lab = quickly(tmp_path, example, bench, plan)
    assert bool(warned) == judged
    health = check_run(lab.out)
    assert {"connections", "gain-limit", "passivity"} & {check.name for check in health.warnings}
    if judged or plan is CUT:
        assert health.check("calibration").status == "warning"
        with pytest.warns(HilWarning) as said:
            (calibrate_channel if example == "channel" else calibrate_patterns)(lab.out)
        assert any("thru" in str(warning.message) for warning in said)


def test_a_gain_beyond_the_antennas_size_is_not_sound(tmp_path):
    upright = {"simulation.reference_error_db": -8, "simulation.world.axis": [0, 0, 1]}
    lab = quickly(tmp_path, "sparse", ONE | upright, CUT)
    assert [check.name for check in check_run(lab.out).warnings] == ["gain-limit"]


def test_lossy_cables_are_accepted_once_the_bench_says_so(tmp_path):
    lossy = ONE | {"simulation.cable_loss_db": 20, "simulation.noise_dbm_hz": -170}
    with pytest.warns(HilWarning, match="vna.max_path_loss_db"):
        quickly(tmp_path / "unsaid", "sparse", lossy, CUT)
    assert check_run(
        quickly(tmp_path, "sparse", lossy | {"vna.max_path_loss_db": 50}, CUT).out
    ).sound


@pytest.mark.parametrize(("failures", "status"), [(2, "good"), (8, "warning")])
def test_retries_are_counted(tmp_path, failures, status):
    def flaky(bench):
        measure, calls = bench.analyzer.measure, iter(range(10_000))

        def sometimes(parameter):
            if (call := next(calls)) % 2 and call < 2 * failures:
                raise InstrumentError("no answer")
            return measure(parameter)

        bench.analyzer.measure = sometimes

    with gathered_warnings():
        lab = quickly(tmp_path, "sparse", PAIR, CUT, on_open=flaky)
    check = check_run(lab.out).check("retries")
    assert (check.status, f": {failures}." in check.finding) == (status, True)


def test_a_run_that_stops_between_two_attempts_resumes(tmp_path):
    def stop(finding):
        if "instead" in finding:
            raise KeyboardInterrupt

    bench = PAIR | {"simulation.person.swaps": [1]}
    with pytest.raises(KeyboardInterrupt):
        quickly(tmp_path, "sparse", bench, CUT, on_connection=stop)
    lab = quickly(tmp_path, "sparse", bench, CUT, resume=True)
    assert errors_db(lab, calibrate_patterns(lab.out), 3.0).max() < -45
    assert replay_run(lab.out).identical
