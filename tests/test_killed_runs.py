"""Runs that the first release was killed in open, replay and resume, with the same results."""

import json
import zipfile

import numpy as np
import pytest

from calibration.gain import calibrate_gain
from experiments import load_channel, load_network, load_patterns, replay_run, run_campaign
from hil.errors import gathered_warnings
from hil.runfile import Run
from tests.experiments.campaigns.test_resume import recording


def tuned_states(path):
    with Run(path) as run:
        return run.events("finished")[-1].details["result"]["states"]


RESULTS = {
    "patterns": lambda path: load_patterns(path).field,
    "sparse": lambda path: load_patterns(path).field_at([30, 90, 90, 140], [0, 45, 180, 270]),
    "channel": lambda path: load_channel(path).matrix,
    "s-parameters": lambda path: load_network(path).s,
    "gain": lambda path: calibrate_gain(path).realized_gain_dbi,
    "tune": tuned_states,
}


@pytest.mark.slow
@pytest.mark.parametrize("kind", RESULTS)
def test_a_run_that_was_killed_ends_as_that_release_ended_it(kind, reference, tmp_path):
    with zipfile.ZipFile(reference / "format1" / "killed.zip") as archive:
        archive.extractall(tmp_path, [n for n in archive.namelist() if n.startswith(f"{kind}/")])
    folder = tmp_path / kind
    ours, theirs = folder / "run.hil", folder / "resumed.hil"
    released = json.loads((folder / "released.json").read_text(encoding="utf-8"))
    expected = np.array(released["re"]) + 1j * np.array(released["im"])
    with gathered_warnings() as warned:
        replay = replay_run(ours)
        assert (replay.identical, replay.points) == (True, released["killed_at"])
        run_campaign(folder / "campaign.toml", folder / "bench.toml", ours, resume=True)
        assert recording(ours)[0] == recording(theirs)[0]
        for path in (ours, theirs):
            assert replay_run(path).identical
            np.testing.assert_allclose(RESULTS[kind](path), expected, rtol=0, atol=1e-5)
    assert not [text for text in warned if "changed" in text or "damaged" in text]
