"""Patterns that were read too near, against the far field of the simulator's currents."""

from dataclasses import replace

import numpy as np
import pytest

from calibration import CalibrationOptions, calibrate_patterns, correct_patterns
from calibration.health import check_patterns, check_run
from calibration.uncertainty import estimate_uncertainty
from hil.coupling import Null, design_beam, evaluate_beam
from hil.errors import HilWarning
from hil.formats import write_patterns
from hil.sphere.directions import sphere_directions
from sim_backends.dipoles import DipoleArray
from tests.ranges import ONE_FREQUENCY, WAVELENGTH_M, dipoles, errors_db, far_truth, quickly

LINE = np.outer(np.arange(6) - 2.5, [0, WAVELENGTH_M / 2, 0])
NEAR = dipoles(LINE.tolist()) | {"range.distance_m": 1.2}


def circle(step_deg=6, stop_deg=354):
    scan = [{"theta_deg": 90, "phi_deg": {"start": 0, "stop": stop_deg, "step": step_deg}}]
    return ONE_FREQUENCY | {"scan": scan, "ports": None, "polarizations": ["theta"]}


@pytest.fixture(scope="module")
def cut_lab(tmp_path_factory):
    return quickly(tmp_path_factory.mktemp("cut"), "patterns", NEAR, circle())


@pytest.fixture(scope="module")
def solved():
    return DipoleArray(positions_m=LINE, length_m=0.088, radius_m=4e-4).solve([1.6e9])


def read_at(solved, distance_m, *angles):
    far = solved.patterns(*angles)
    field = solved.field_at_distance(far.theta_deg, far.phi_deg, distance_m)
    return replace(far, field=field, distance_m=distance_m), far


def test_a_runs_cut_is_carried_to_the_far_field(cut_lab):
    assert errors_db(cut_lab, calibrate_patterns(cut_lab.out)).max() < -32
    assert check_run(cut_lab.out).check("far-field").status == "good"
    with pytest.warns(HilWarning, match="at the probe only"):
        as_read = calibrate_patterns(cut_lab.out, CalibrationOptions(waves=False))
    assert errors_db(cut_lab, as_read).max() > -5


def test_its_intervals_are_about_the_far_field(cut_lab):
    patterns = calibrate_patterns(cut_lab.out)
    beam = design_beam(patterns, 90, 0, "max-gain", polarization="theta")
    truth = evaluate_beam(far_truth(cut_lab, patterns), beam.weights, 90, 0, polarization="theta")
    found = estimate_uncertainty(cut_lab.out, beam=beam, nulls=[Null(90, 30)], draws=40)
    gain = found.interval("beam", "realized_gain_dbi")
    assert gain.value == pytest.approx(truth.realized_gain_dbi, abs=0.15)


@pytest.mark.parametrize("known", [True, False], ids=["with positions", "of unknown size"])
def test_a_sphere_in_a_file_is_carried_in_its_own_directions(solved, known):
    near, far = read_at(solved, 0.8, *sphere_directions(10))
    found = correct_patterns(
        near if known else replace(near, positions_m=None), CalibrationOptions()
    )
    assert found.distance_m is None
    assert np.abs(found.field - far.field).max() < 0.01 * np.abs(far.field).max()


def test_a_probe_in_the_far_field_changes_nothing(solved):
    near = read_at(solved, 10, 90, np.arange(0, 360, 5))[0]
    assert correct_patterns(near, CalibrationOptions()) is near


@pytest.mark.parametrize(
    ("phi_deg", "changes", "cause"),
    [
        (np.arange(0, 360, 30), {}, "too coarse"),
        (np.arange(0, 360, 5), {"positions_m": None}, "positions"),
        (np.arange(0, 360, 5), {"phase": "none"}, "phase"),
        (np.arange(20, 161, 4), {}, "at the scan's edges"),
    ],
)
def test_what_cannot_be_carried_is_warned_of_before_the_origin_moves(
    solved, phi_deg, changes, cause
):
    near = replace(read_at(solved, 0.8, 90, phi_deg)[0], **changes)
    options = CalibrationOptions(origin_m=None if "phase" in changes else (0, 0, 0.01))
    with pytest.warns(HilWarning, match=cause):
        correct_patterns(near, options)


def test_every_command_warns(solved, hil, tmp_path):
    near, file = read_at(solved, 0.8, 90, np.arange(0, 360, 30))[0], tmp_path / "near.npz"
    write_patterns(near, file)
    assert check_patterns(near).check("far-field").status == "warning"
    for command in (
        ["info"],
        ["beam", "--theta", 90, "--objective", "max-gain"],
        ["export", "--out", tmp_path / "again.csv"],
        ["precode", "--method", "zf", "--snr-db", 10, "--user", "90,0"],
    ):
        assert "at the probe only" in hil(command[0], file, *command[1:]).err
