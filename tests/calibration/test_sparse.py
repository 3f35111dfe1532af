"""Sparse sampling from the campaign file to the far field, against the simulator's truth."""

import numpy as np
import pytest

from calibration import CalibrationOptions, calibrate_band, calibrate_patterns, spool
from calibration.health import check_run
from experiments import open_source
from experiments.campaigns.replay import replay_run
from experiments.campaigns.running import survey_campaign
from experiments.sources import patterns as pattern_sources
from hil.coupling import design_beam
from hil.errors import HilWarning
from hil.figures import pattern_figures
from hil.formats import read_patterns
from tests.benches import COARSE_SPHERE, make_lab
from tests.ranges import (
    ANY_ARRAY,
    ONE_FREQUENCY,
    PAIR,
    WAVELENGTH_M,
    dipoles,
    errors_db,
    far_truth,
    measured,
)

SMALL = ANY_ARRAY | ONE_FREQUENCY
# One dipole whose position the bench file does not give, so nothing but the fit can object.
OFF_CENTRE = dipoles([[0.6 * WAVELENGTH_M, 0, 0]]) | {"array.positions_m": None}


@pytest.fixture(scope="module")
def sparse(tmp_path_factory):
    return measured(tmp_path_factory.mktemp("sparse"))


@pytest.mark.slow
def test_sparse_takes_a_tenth_of_the_time_of_dense_on_the_same_bench(sparse, tmp_path):
    dense = make_lab(tmp_path, example="dense")
    assert dense.bench.read_text(encoding="utf-8") == sparse.bench.read_text(encoding="utf-8")
    plan = survey_campaign(dense.campaign, dense.bench)
    assert plan.positions == 2664
    assert sparse.result.chamber_seconds <= plan.chamber_seconds / 10


def test_sparse_gives_the_far_field_and_its_directivity(sparse):
    patterns = calibrate_patterns(sparse.out)
    assert len(patterns.theta_deg) == 2664
    assert errors_db(sparse, patterns).max() < -45
    found, true = (
        design_beam(source, 90, 0, frequency_hz=1.6e9).directivity_dbi
        for source in (patterns, far_truth(sparse, patterns))
    )
    assert found == pytest.approx(true, abs=0.05)
    assert "ideal probe" in " ".join(patterns.notes)
    assert check_run(sparse.out).sound


def test_a_sparse_run_opens_in_the_commands(hil, sparse, tmp_path):
    at = ("--frequency", "1.6GHz", "--json")
    beam = hil("beam", sparse.out, "--theta", 90, *at).json
    assert beam["directivity_dbi"] == pytest.approx(12.27, abs=0.1)  # nec2c
    assert hil("info", sparse.out, *at).json["directions"] == 2664
    assert hil("info", sparse.out, "--no-waves", *at).json["directions"] == 120
    assert hil("export", sparse.out, "--out", tmp_path / "p.csv", "--step-deg", 15, *at).code == 0
    assert errors_db(sparse, read_patterns(tmp_path / "p.csv"))[0] < -45


def test_blocks_of_frequencies_give_what_the_whole_band_does(sparse, monkeypatch):
    options = CalibrationOptions(step_deg=15)
    whole = calibrate_patterns(sparse.out, options)
    monkeypatch.setattr(spool, "_BLOCK_VALUES", 4700)
    monkeypatch.setattr(pattern_sources, "_OVERVIEW_VALUES", 12_000)
    blocks = list(calibrate_band(sparse.out, options))
    assert len(blocks) > 5
    np.testing.assert_allclose(np.hstack([b.field for b in blocks]), whole.field, atol=1e-12)
    with open_source(sparse.out, None, options) as source:
        efficiency = source.describe().facts["efficiency"]
        some = source.overview("1.51GHz")
    np.testing.assert_allclose(efficiency, pattern_figures(whole).efficiency)
    assert {1.5e9, 1.51e9, 1.6e9, 1.7e9} <= set(some.frequencies_hz.round())
    assert f"21 frequencies, {len(some.frequencies_hz)} are used" in some.notes[-1]


def test_a_near_probe_gives_the_far_field_of_a_larger_array(tmp_path):
    bench = dipoles([[-WAVELENGTH_M, 0, 0], [WAVELENGTH_M, 0, 0]])
    bench["range.distance_m"] = 2 * (2 * bench["array.radius_m"]) ** 2 / WAVELENGTH_M / 3
    lab = measured(tmp_path, bench=bench, campaign=SMALL | {"ports": [1]})
    as_read = CalibrationOptions(waves=False)
    assert errors_db(lab, calibrate_patterns(lab.out))[0] < -35
    with pytest.warns(HilWarning, match="at the probe only"):
        assert errors_db(lab, calibrate_patterns(lab.out, as_read))[0] > -10
    assert check_run(lab.out).sound
    assert check_run(lab.out, as_read).check("far-field").status == "warning"


def test_a_dense_run_that_is_too_near_gives_the_far_field(tmp_path):
    lab = measured(
        tmp_path, "dense", PAIR | {"range.distance_m": 0.5}, COARSE_SPHERE | {"ports": None}
    )
    assert errors_db(lab, calibrate_patterns(lab.out)).max() < -45
    assert errors_db(lab, calibrate_patterns(lab.out, CalibrationOptions(waves=True))).max() < -45


def test_a_radius_too_small_is_detected(tmp_path):
    with pytest.warns(HilWarning, match="radius or degree is too small"):
        lab = measured(tmp_path, bench=OFF_CENTRE, campaign=SMALL | {"sampling.radius_m": 0.05})
    assert not lab.result.result["converged"]
    with pytest.warns(HilWarning, match="radius or degree is too small"):
        calibrate_patterns(lab.out)
    assert check_run(lab.out).check("undersampling").status == "warning"


def test_refinement_goes_on_until_fresh_points_agree_and_survives_a_stop(tmp_path):
    plan = SMALL | {"sampling.radius_m": 0.06, "sampling.refine": True}
    lab = make_lab(tmp_path, OFF_CENTRE, plan, "sparse")

    def stop(done, planned):
        if done == 250:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        lab.run(progress=stop)
    done = lab.run(resume=True)
    assert done.result["rounds"] > 1
    assert done.result["converged"]
    assert done.points < survey_campaign(lab.campaign, lab.bench).points
    assert errors_db(lab, calibrate_patterns(lab.out))[0] < -45
    assert "Fresh directions agree" in check_run(lab.out).check("undersampling").finding
    assert replay_run(lab.out).identical


@pytest.mark.slow
def test_refinement_stops_when_noise_sets_the_error(tmp_path):
    bench = dipoles([[0, 0, 0]]) | {"simulation.noise_dbm_hz": -105}
    with pytest.warns(HilWarning, match="noise"):
        lab = measured(tmp_path, bench=bench, campaign=SMALL | {"sampling.refine": True})
    assert lab.result.result["rounds"] == 2


def test_a_blocked_sector_is_left_out_and_its_effect_is_stated(tmp_path):
    bench = PAIR | {
        "positioner.axes.azimuth.limits_deg": [0, 135],
        "simulation.world.axis": [0, 1, 0],
    }
    lab = measured(tmp_path, bench=bench, campaign=SMALL | {"sampling.max_theta_deg": 135})
    with pytest.warns(HilWarning, match=r"sector is missing.* by about \d\.\d\d dB"):
        patterns = calibrate_patterns(lab.out)
    error = np.linalg.norm(patterns.field - far_truth(lab, patterns).field, axis=-1)
    assert error[..., patterns.theta_deg < 125].max() < 0.01 * np.abs(patterns.field).max()
    assert check_run(lab.out).check("blocked-sector").status == "warning"


def test_a_ground_plane_needs_only_the_upper_half(tmp_path):
    bench = dipoles([[0, 0, 0.05]]) | {"array.radius_m": 0.07, "simulation.world.axis": [1, 0, 0]}
    bench |= {"array.ground_plane": True, "simulation.world.ground_plane": True}
    lab = measured(tmp_path, bench=bench, campaign=SMALL)
    patterns = calibrate_patterns(lab.out)
    assert patterns.covers_sphere
    assert patterns.theta_deg.max() == 90
    assert errors_db(lab, patterns)[0] < -45


@pytest.mark.parametrize(
    ("bench", "campaign", "words"),
    [
        ({"array.radius_m": None}, {"sampling.radius_m": None}, "radius_m is missing"),
        ({}, {"sampling.radius_m": 0.02}, "too small"),
        ({}, {"sampling.radius_m": 72}, "must exceed"),
        ({}, {"polarizations": ["theta"]}, "needs both"),
        ({}, {"scan": [{"theta_deg": 90, "phi_deg": 0}]}, "keep one"),
        ({}, {"sampling": None}, "add [[scan]] or [sampling]"),
        ({}, {"sampling.refine": True, "sampling.check_points": 0}, "needs check_points"),
        ({"positioner.axes.azimuth.limits_deg": [-90, 90]}, {}, "beyond the limits"),
    ],
)
def test_a_plan_that_cannot_work_is_refused_before_anything_moves(
    hil, tmp_path, bench, campaign, words
):
    lab = make_lab(tmp_path, bench, campaign, "sparse")
    assert words in hil("run", *lab.arguments).refusal
    assert not lab.out.exists()
