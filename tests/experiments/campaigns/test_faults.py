from itertools import count

import numpy as np
import pytest

from drivers.analyzers.scpi import ScpiAnalyzer
from hil.errors import HilWarning, gathered_warnings
from hil.runfile import Run
from tests.faults import KINDS, RIGS, Fault, contents, fault_free, make_rig, survive


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.slow
def test_a_fault_never_leaves_a_wrong_doubled_or_lost_point(tmp_path, kind, seed):
    assert survive(tmp_path, kind, seed) != "missed"


def test_a_sweep_that_is_changed_between_its_axis_and_its_settings_is_noticed(
    tmp_path, monkeypatch
):
    rig = next(rig for rig in RIGS if (rig.vna, rig.use) == ("pna", "owner.csa"))
    expected, lab, benches, calls = fault_free(rig)[1], make_rig(tmp_path, rig, 10), [], count(1)
    read_settings = ScpiAnalyzer._read_settings

    def after_another_program(driver):
        if next(calls) == 3:  # each of the two set-ups reads them twice
            benches[0].simulation.servers["vna"].instrument.answer(b"SENS:FREQ:STOP 1.65e9")
        return read_settings(driver)

    monkeypatch.setattr(ScpiAnalyzer, "_read_settings", after_another_program)
    with gathered_warnings():
        lab.run(on_open=benches.append)
    np.testing.assert_allclose(contents(lab.out)[1], expected, rtol=0, atol=3e-6)


def test_a_jog_that_a_restarted_controller_has_taken_is_stopped(tmp_path):
    assert survive(tmp_path, "controller_restart", 111) == "resumed"


def test_a_retry_is_written_to_the_run(tmp_path):
    lab, benches = make_rig(tmp_path, RIGS[0], 10), []

    def queue_an_error(done, planned):
        if done == 5:
            benches[0].simulation.servers["vna"].instrument.queue_error(-310, "System error")

    with pytest.warns(HilWarning, match="trying again"):
        lab.run(on_open=benches.append, progress=queue_an_error)
    with Run(lab.out) as run:
        (retry,) = run.events("retry")
    assert retry.points_done == 5 and "System error" in retry.message


def test_a_full_disk_gives_exit_code_3_with_the_rf_off_and_the_cure(hil, tmp_path):
    lab, log = make_rig(tmp_path, RIGS[0], 10), tmp_path / "wire.log"
    with Fault(0, fault_free(RIGS[0])[2]).full_disk():
        done = hil("run", *lab.arguments, "--wire-log", log)
    assert done.code == 3
    assert "disk is full" in done.err and "--resume" in done.err
    sent = log.read_text(encoding="utf-8")
    assert sent.rindex("OUTP OFF") > sent.rindex("SDATA")
