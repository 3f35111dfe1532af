import json

import pytest

GAIN = '[[limit]]\nfigure = "gain_dbi"\nband = ["1.6GHz", "1.6GHz"]\nports = [1]\nmin = {}\n'


def test_one_failing_limit_is_named_with_its_frequency_and_margin(hil, reference, tmp_path):
    spec = tmp_path / "spec.toml"
    spec.write_text(GAIN.format(3) + '[[limit]]\nname = "lossy"\nfigure = "efficiency"\nmin = 0.5')
    done = hil("verify", reference / "dipoles4" / "patterns.csv", "--spec", spec)
    assert done.code == 4
    assert "at 1.6 GHz gives 0.37, a margin of -0.13" in done.out.splitlines()[1]
    assert done.out.splitlines()[1].startswith("Fail: lossy")


@pytest.mark.slow
def test_a_run_is_too_close_to_call_at_the_outside_solver_s_gain(hil, demo_run, tmp_path):
    spec, solver_dbi = tmp_path / "spec.toml", 3.67
    spec.write_text("".join(GAIN.format(solver_dbi + step) for step in (-1.5, 0, 1.5)))
    done = hil("verify", demo_run, "--spec", spec, "--json")
    found = json.loads(done.out)
    assert [check["status"] for check in found["checks"]] == ["pass", "too-close", "fail"]
    assert (done.code, found["passed"]) == (4, False)
