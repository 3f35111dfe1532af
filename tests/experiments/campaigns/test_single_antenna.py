"""Two cuts on a turntable, the prompts on the way, and a bench from a few answers."""

import numpy as np
import pytest

from calibration import calibrate_patterns
from experiments.bench.swaps import prompt
from experiments.bench.typed_connections import read_connection
from experiments.campaigns.replay import replay_run
from experiments.campaigns.running import survey_campaign
from hil.errors import InputError
from hil.figures import pattern_figures
from hil.runfile import Run, Setup
from tests.benches import CLEAN, make_lab

CUTS = {
    "sweep.points": 3,
    "scan": [
        {"theta_deg": 90, "phi_deg": [-120, -40, 0, 70]},
        {"theta_deg": [-130, -50, 30, 60, 110], "phi_deg": 0, "remount": True},
    ],
}
# Tilted and off centre, so that a wrong sense or sign shows.
ASKEW = CLEAN | {
    "simulation.world.axis": [0.3, 0.5, 0.8],
    "simulation.world.positions_m": [[0.02, 0.03, 0.05]],
}
DUAL = {
    "vna.driver": "pna",
    "switch": {"driver": "scpi", "probe": {"horizontal": 1, "vertical": 2}},
}


def single(folder, bench=None, plan=None):
    return make_lab(folder, bench, CUTS | (plan or {}), "single-antenna")


@pytest.mark.parametrize(
    ("bench", "names", "held"),
    [
        ({}, ["vertical"], [0]),
        ({"range.probe": "horizontal"}, ["horizontal"], [1]),
        (DUAL, ["vertical"], [0]),
        (DUAL, ["vertical", "horizontal"], [0, 1]),
    ],
)
def test_both_cuts_are_the_antennas_own_field(tmp_path, bench, names, held):
    lab = single(tmp_path, ASKEW | bench, {"polarizations": names})
    assert lab.run().positions == 9
    found, world = calibrate_patterns(lab.out), lab.chamber.world
    true = world.field(found.frequencies_hz, found.theta_deg, found.phi_deg, 2.0)
    assert np.abs(found.field - true)[..., held].max() < 0.005
    match = np.abs(world.s_parameters(found.frequencies_hz)[:, 0, 0])
    assert pattern_figures(found).return_loss_db[0] == pytest.approx(
        -20 * np.log10(match), abs=0.05
    )
    assert replay_run(lab.out).identical


def test_a_forgotten_turn_is_asked_for_again(tmp_path):
    lab = single(tmp_path, {"simulation.person": {"forgets": [7]}})
    lab.run()
    with Run(lab.out) as run:
        before, after = (event.message for event in run.events("connection")[-2:])
    assert "was not turned" in before
    assert after.endswith("dB from before.")


@pytest.mark.parametrize("left", [2, 7])
def test_a_resume_goes_on_in_the_same_mounting(tmp_path, left):
    lab = single(tmp_path / "a", ASKEW)

    def interrupt(done, planned):
        if planned - done == left:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        lab.run(progress=interrupt)
    whole = calibrate_patterns(single(tmp_path / "b", ASKEW).run().path)
    resumed = calibrate_patterns(lab.run(resume=True, trust_position=True).path)
    assert np.abs(resumed.field - whole.field).max() < 1e-3


def test_prompts_count_say_what_comes_off_and_can_be_pasted(tmp_path):
    lab = single(tmp_path)
    planned = survey_campaign(lab.campaign, lab.bench).connections
    texts = [
        prompt(now, last, planned) for last, now in zip((None, *planned), planned, strict=False)
    ]
    assert texts[1].startswith("2 of 7: Take the short off. Put the open")
    assert texts[5].startswith("6 of 7: Take the reference antenna off. Connect")
    assert "upright" in prompt(Setup(), None, planned)
    assert tuple(read_connection(text, 1, ["horizontal", "vertical"]) for text in texts) == planned


def test_a_probe_that_the_bench_lacks_is_refused(tmp_path):
    with pytest.raises(InputError, match="is not horizontal"):
        single(tmp_path, plan={"polarizations": ["horizontal"]}).run()


def test_vertical_is_theta_in_a_design(hil, demo_run):
    beam = ["beam", demo_run, "--frequency", "1.6GHz", "--theta", 90, "--phi", 0, "--json"]
    theta, vertical = (hil(*beam, "--polarization", name).json for name in ("theta", "vertical"))
    assert vertical["directivity_dbi"] == theta["directivity_dbi"]


@pytest.mark.parametrize("mount", ["", "roll-over-azimuth", "azimuth-over-elevation"])
def test_a_real_bench_is_written_from_answers(hil, tmp_path, mount):
    answers = f"nanovna\nCOM3\n\nCOM4\n{mount}\n\n1.5\n\n6\n820MHz\n920MHz\n"
    assert hil("init", tmp_path, "--real", stdin=answers).code == 0
    assert survey_campaign(tmp_path / "campaign.toml", tmp_path / "bench.toml").positions == 37
    assert "bench.toml" in hil("init", tmp_path, "--real", stdin=answers).refusal


def test_a_wrong_answer_is_named_and_nothing_is_written(hil, tmp_path):
    done = hil("init", tmp_path, "--real", stdin="nano\nCOM3\n\nCOM4\n\n\n1.5\n\n\n1GHz\n2GHz\n")
    assert done.code == 2
    assert "unknown driver 'nano'" in done.err
    assert not list(tmp_path.iterdir())
