"""Whole runs through the real drivers of a four-port, and of analysers that are kept as set up."""

import numpy as np

from experiments import load_patterns, survey_campaign
from hil.errors import gathered_warnings
from tests.benches import CLEAN, SHORT_CUT, make_lab
from tests.experiments.campaigns.test_multiport import BOTH_POLARIZATIONS

PLAN = SHORT_CUT | {
    "ports": [1, 2],
    "calibration.noise_repeats": 0,
    "calibration.drift_every_positions": None,
}


def test_both_polarisations_take_half_the_sweeps_and_give_the_same_patterns(tmp_path):
    fields, sweeps = [], []
    for name, wiring in (("switched", {}), ("four-port", BOTH_POLARIZATIONS)):
        lab, benches, counts = make_lab(tmp_path / name, CLEAN | wiring, PLAN), [], []

        def count(done, planned, benches=benches, counts=counts):
            counts.append(benches[0].simulation.servers["vna"].instrument.sweeper.triggers)

        done = lab.run(benches.append, progress=count)
        planned = survey_campaign(lab.campaign, lab.bench)
        assert done.points == planned.points
        fields.append(load_patterns(lab.out).field)
        sweeps.append(counts[-1] - counts[-13])  # three directions, two ports, two polarisations
    assert sweeps == [12, 6]
    np.testing.assert_allclose(*fields, atol=1e-5)


def test_the_owners_calibration_is_kept_through_a_stop_and_is_not_applied_twice(tmp_path):
    sweep = {"start_hz": "1.5GHz", "stop_hz": "1.7GHz", "points": 3, "power_dbm": 0}
    kept = {"vna.options": {"keep_state": True}, "simulation.owners_sweep": sweep}
    expected = load_patterns(make_lab(tmp_path / "raw", CLEAN, PLAN).run().path).field
    lab = make_lab(tmp_path / "kept", CLEAN | kept, PLAN)

    def safe_once(done, planned):
        if done == planned - 5:
            benches[0].make_safe()

    benches = []
    assert lab.run(benches.append, progress=safe_once).rf == "as-found"
    patterns = load_patterns(lab.out)
    assert any("analyser's own calibration was on" in note for note in patterns.notes)
    np.testing.assert_allclose(patterns.field, expected, atol=1e-5)


def test_an_analyser_that_cannot_turn_its_source_off_is_not_said_to_have(tmp_path):
    lab = make_lab(tmp_path, {"vna.driver": "nanovna"}, PLAN | {"sweep.points": 11})
    with gathered_warnings():
        assert "may still be on" in lab.run().rf_sentence
