import numpy as np


def test_the_study_shows_the_papers_trends(hil, tmp_path):
    found = hil("study", "hannan", "--quick", "--out", tmp_path, "--json").json
    efficiency, limit = np.array(found["efficiency"]), np.array(found["efficiency_limit"])
    assert np.all(np.diff(efficiency, axis=1) < 0)
    assert np.all(efficiency[1:] < efficiency[0])
    assert np.all(efficiency[:, 1:] < limit[:, 1:])
    wide = np.array(found["scan_directivity_dbi"])[:, np.searchsorted(found["scan_deg"], 80)]
    assert np.all(np.diff(wide) > 0)
    steered, best = (np.array(found["by_density"][key]) for key in ("gain_dbi", "best_gain_dbi"))
    # The steered gain rises up to the middle density, and more elements then add nothing.
    assert np.all(steered[:, 1] > steered[:, 0] + 0.3)
    assert np.all(steered[:, 2] < steered[:, 1] + 0.05)
    assert np.all(best >= steered)
    assert 1.1 < 10 ** ((steered[-1].max() - steered[0].max()) / 10) < 1.375
    assert 1.2 < 10 ** ((best[-1].max() - best[0].max()) / 10) < 1.75
    assert "wire dipoles" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert hil("study", "hannan", "--quick", "--out", tmp_path).code == 0


def test_a_study_keeps_results_that_are_not_its_own(hil, tmp_path):
    (tmp_path / "results.json").write_text('{"gain": 3}', encoding="utf-8")
    assert "results.json" in hil("study", "hannan", "--quick", "--out", tmp_path).refusal
    assert (tmp_path / "results.json").read_text(encoding="utf-8") == '{"gain": 3}'
