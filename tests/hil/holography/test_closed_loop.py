"""Designs made with the sheet solver, checked on a finer grid than the loop saw."""

import numpy as np
import pytest

from hil.errors import HilWarning, InputError
from hil.holography import (
    closed_loop,
    design_hologram,
    format_design,
    predict_pattern,
    read_design,
    sheet,
    solve_as_built,
    vary_frequency,
    vary_tolerances,
)
from hil.sphere.directions import grid_directions
from tests.hil.holography.designs import db, design, ellipse_db, finer

pytestmark = pytest.mark.filterwarnings("ignore:.*reaches the rim")


@pytest.fixture(scope="module")
def circular():
    return design_hologram(design((45, 90, "rhcp"), radius_m=0.05))


@pytest.mark.parametrize(
    ("beam", "shape"),
    [((55, 30, "lhcp"), "half-disc"), ((55, 250, "rhcp"), "half-disc"), ((0, 0, "rhcp"), "disc")],
)
def test_a_circular_beam_is_round_and_of_the_asked_hand(beam, shape):
    hologram = design_hologram(design(beam, shape=shape, radius_m=0.045))
    (field,) = finer(hologram).field(*beam[:2])
    assert ellipse_db(field) < 0.5
    assert np.sign((field[1] / field[0]).imag) == (1 if beam[2] == "lhcp" else -1)


def test_beams_have_the_asked_directions_levels_and_phases():
    beams = (15, 45, "tm", 0, 10), (45, 135, "te", -4, 110), (35, 300, "te", -2, -60)
    solution = finer(design_hologram(design(*beams, radius_m=0.06)))
    peaks = []
    for theta, phi, polarization, level_db, phase_deg in beams:
        around = grid_directions(theta + np.r_[-0.5, 0, 0.5], phi + np.r_[-1.5, 0, 1.5])
        field = solution.field(*around)[:, int(polarization == "te")]
        assert np.abs(field).argmax() == 4
        peaks.append(field[4] / 10 ** (level_db / 20) / np.exp(1j * np.radians(phase_deg)))
    assert np.ptp(db(peaks)) < 0.3
    assert np.abs(np.angle(peaks, deg=True)).max() < 5


def test_the_first_order_recipes_board_is_predicted_as_openems_found_it(reference):
    hologram = design_hologram(design((45, 90, "rhcp"), radius_m=0.05, recipe="first-order"))
    cells = np.loadtxt(reference / "hologram/circular/cells.csv.gz", delimiter=",", skiprows=1)
    np.testing.assert_allclose(hologram.gap_m, cells[:, 3], atol=2e-9)
    (beam,) = predict_pattern(hologram).beams
    assert beam.axial_ratio_db == pytest.approx(6.75, abs=1)
    assert beam.gain_dbi == pytest.approx(10.46, abs=1.5)


def test_gain_follows_the_depth_and_the_rim_is_warned_of():
    predictions = []
    for depth in (0.05, 0.1):
        hologram = design_hologram(design((30, 90, "te"), radius_m=0.05, modulation_depth=depth))
        with pytest.warns(HilWarning, match=r"[78]\d% of the accepted power reaches the rim"):
            predictions.append(predict_pattern(hologram))
    assert np.diff([p.peak_gain_dbi for p in predictions]) == pytest.approx(6, abs=0.5)


def test_the_most_gain_is_more_than_a_uniform_depth_gives(circular):
    best = design_hologram(design((45, 90, "rhcp"), radius_m=0.05, taper="most-gain"))
    uniform, most = (finer(hologram).field(45, 90)[0] for hologram in (circular, best))
    assert db(np.linalg.norm(most) / np.linalg.norm(uniform)) > 1
    assert ellipse_db(most) < 0.5
    assert 0.4e-3 <= best.gap_m.min() < best.gap_m.max() <= 1.2e-3


@pytest.mark.parametrize("taper", ["none", "most-gain"])
def test_a_stated_efficiency_is_met(taper):
    hologram = design_hologram(design((30, 45), radius_m=0.03, efficiency=0.15, taper=taper))
    theta, phi = grid_directions(np.arange(1, 90, 2), np.arange(0, 360, 4))
    power = np.sum(np.abs(finer(hologram).field(theta, phi)) ** 2, axis=1)
    part = power @ np.sin(np.radians(theta)) * np.radians(2) * np.radians(4) / (4 * np.pi)
    assert part == pytest.approx(0.15, abs=0.007)


def test_a_loop_that_does_not_settle_says_so(monkeypatch):
    monkeypatch.setattr(closed_loop, "_MOST_STEPS", 1)
    with pytest.warns(HilWarning, match="did not settle"):
        design_hologram(design((20, 60), (50, 100, "lhcp", -20), radius_m=0.03))


def test_a_board_beyond_the_solver_is_flagged_and_has_no_gain(monkeypatch):
    monkeypatch.setattr(sheet, "MOST_SAMPLES", 1000)
    with pytest.warns(HilWarning, match="beyond the sheet solver"):
        prediction = predict_pattern(design_hologram(design((30, 45), radius_m=0.031)))
    assert (prediction.model, prediction.peak_gain_dbi) == ("first-order", None)
    with pytest.raises(InputError, match="takes 250 such cells"):
        design_hologram(design((30, 45), radius_m=0.031, taper="most-gain"))


def test_a_beam_squints_as_a_slower_wave_would_make_it(circular, tmp_path):
    low, middle, high = vary_frequency(circular, ["27.5GHz", 28e9, "28.5GHz"]).beams
    assert low.theta_deg < middle.theta_deg - 0.2 < high.theta_deg - 0.4
    assert middle.squint_deg < 0.05
    assert high.asked_gain_dbi < high.gain_dbi
    banded = design((45, 90), radius_m=0.02, band_hz=["27GHz", "30GHz"])
    (tmp_path / "banded.toml").write_text(format_design(banded), encoding="utf-8")
    band = vary_frequency(design_hologram(read_design(tmp_path / "banded.toml")))
    assert [beam.frequency_hz for beam in band.beams] == pytest.approx(np.r_[27:30.1:0.5] * 1e9)


def test_whatever_slows_the_wave_tilts_the_beam_forward(circular):
    thetas = {beam.case: beam.theta_deg for beam in vary_tolerances(circular).beams}
    assert thetas.pop("as drawn") == pytest.approx(45, abs=0.05)
    forward = {case for case, theta in thetas.items() if theta > 45.05}
    assert forward == {"reactance +1.5 %", "gaps -25 µm", "permittivity +0.02"}
    assert sum(theta < 44.95 for theta in thetas.values()) == 3


def test_a_case_that_cannot_be_built_is_left_out_or_refused():
    hologram = design_hologram(design((30, 45), radius_m=0.02, cell={"etch_tolerance_m": 7e-4}))
    with pytest.warns(HilWarning, match="gaps -700 µm is left out"):
        assert len(vary_tolerances(hologram).beams) == 6
    with pytest.raises(InputError, match="above 1"):
        solve_as_built(hologram, permittivity_error=-2)


@pytest.mark.filterwarnings("ignore:.*from where it was asked")
def test_a_board_that_is_round_only_on_the_loops_own_grid_is_flagged():
    fr4 = {"period_m": 0.006, "permittivity": 4.4, "thickness_m": 0.0016, "loss_tangent": 0.02}
    cell = fr4 | {"min_gap_m": 0.0002, "max_gap_m": 0.002}
    hologram = design_hologram(
        design((40, 90, "rhcp"), frequency_hz=10e9, radius_m=0.12, cell=cell)
    )
    with pytest.warns(HilWarning, match="on a finer grid beam 1 changes"):
        prediction = predict_pattern(hologram)
    assert prediction.beams[0].axial_ratio_db < 0.1
    assert ellipse_db(hologram.solution.refined().field(40, 90)[0]) > 1
    assert "does not resolve" in str(prediction)
