"""The first-order model, and the two recipes that keep to it."""

from functools import partial

import numpy as np
import pytest

from experiments.studies.hologram import PAPER_DESIGNS
from hil.errors import HilWarning
from hil.holography import design_hologram
from hil.holography import prediction as predicting
from hil.sphere.directions import grid_directions, sphere_directions
from tests.hil.holography import designs
from tests.hil.holography.designs import (
    K,
    axes,
    db,
    slow_field,
    slow_peak,
    slow_vectors,
)

design = partial(designs.design, recipe="first-order")
predict_pattern = partial(predicting.predict_pattern, model="first-order")


def test_the_plain_recipe_writes_the_papers_equation_35():
    hologram = design_hologram(design((20, 45, "tm"), (50, 135, "te"), recipe="plain"))
    x, y = hologram.x_m, hologram.y_m
    rho, azimuth, n = np.hypot(x, y), np.arctan2(y, x), np.hypot(1, 247 / 376.7303)

    def fringes(theta, phi):
        return np.sin(K * (n * rho - np.sin(theta) * (x * np.cos(phi) + y * np.sin(phi))))

    tm, te = np.radians([20, 45]), np.radians([50, 135])
    m = 0.5 * np.cos(tm[0]) * np.cos(azimuth - tm[1]) * fringes(*tm)
    m += 0.5 * np.sin(azimuth - te[1]) * fringes(*te)
    np.testing.assert_allclose(hologram.reactance_ohm, 247 + 33 * m, atol=1e-3)
    assert hologram.cells_out_of_range == 0


@pytest.mark.parametrize("shape", ["half-disc", "disc"])
def test_the_fast_field_equals_the_sum_over_magnetic_currents(shape):
    hologram = design_hologram(design((25, 70, "rhcp"), shape=shape, radius_m=0.04))
    theta, phi = np.random.default_rng(1).uniform([0, 0], [90, 360], (600, 2)).T
    fast, slow = hologram.field(theta, phi), slow_field(hologram, theta, phi)
    scale = np.vdot(slow, fast) / np.vdot(slow, slow)
    np.testing.assert_allclose(fast, scale * slow, atol=1e-4 * np.abs(fast).max())
    assert not hologram.field([90.5, 170], 30).any()
    assert (hologram.y_m.min() > 0) == (shape == "half-disc")


def test_the_field_is_scaled_to_directivity():
    patterns = design_hologram(design((25, 70), radius_m=0.04)).patterns(*sphere_directions(2))
    power = np.sum(np.abs(patterns.field[0, 0]) ** 2, axis=1)
    assert patterns.scale == "directivity"
    assert patterns.sphere_weights() @ power == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize("key", PAPER_DESIGNS)
def test_solved_beams_have_the_asked_direction_and_level(key):
    hologram = design_hologram(PAPER_DESIGNS[key].design("first-order"))
    beams = hologram.design.beams
    angles, levels = np.transpose([slow_peak(hologram, beam) for beam in beams])
    assert angles.max() < 0.2
    assert np.ptp(levels - [beam.level_db for beam in beams]) < 0.02
    assert np.abs(hologram.reactance_ohm - 247).max() == pytest.approx(33)


def test_the_plain_recipe_gives_the_papers_steps_and_directions():
    peaks = {}
    for key in ("equal", "one_to_two", "four_tm", "four_mixed"):
        hologram = design_hologram(PAPER_DESIGNS[key].design("plain"))
        angles, peaks[key] = np.transpose([slow_peak(hologram, b) for b in hologram.design.beams])
        assert angles.max() < 1
        predicted = predict_pattern(hologram).beams
        np.testing.assert_allclose([b.pointing_error_deg for b in predicted], angles, atol=0.22)
        assert np.ptp([b.level_db for b in predicted] - peaks[key]) < 0.05
    assert np.diff(peaks["one_to_two"] - peaks["equal"])[0] == pytest.approx(6, abs=0.5)
    assert peaks["four_tm"][2] - peaks["four_tm"][3] == pytest.approx(4, abs=0.5)


@pytest.mark.parametrize("recipe", ["plain", "first-order"])
@pytest.mark.parametrize(("hand", "sense"), [("rhcp", 1), ("lhcp", -1)])
def test_a_circular_beam_is_round_and_turns_the_right_way(recipe, hand, sense):
    hologram = design_hologram(design((20, 45, hand), recipe=recipe))
    (phasor,) = slow_vectors(hologram.x_m, hologram.y_m, hologram.reactance_ohm, 20, 45)
    in_time = np.real(np.exp(1j * np.linspace(0, np.pi, 181))[:, None] * phasor)
    # IEEE: a right-handed field turns with the right hand's fingers, thumb along the ray.
    assert np.sign(np.cross(in_time[0], in_time[1]) @ axes(20, 45)[0][0]) == sense
    axial_ratio_db = np.ptp(db(np.linalg.norm(in_time, axis=1)))
    assert axial_ratio_db < 1.09
    (beam,) = predict_pattern(hologram).beams
    assert beam.axial_ratio_db == pytest.approx(axial_ratio_db, abs=0.01)
    ratio = 10 ** (axial_ratio_db / 20)
    assert beam.isolation_db == pytest.approx(min(db((ratio + 1) / (ratio - 1)), 60), abs=0.1)


def test_beams_have_the_asked_phases():
    hologram = design_hologram(design((20, 45, "tm", 0, 10), (40, 120, "te", -3, 110)))
    field = slow_field(hologram, [20, 40], [45, 120])
    assert np.angle(field[1, 1] / field[0, 0], deg=True) == pytest.approx(100, abs=0.1)
    assert [b.phase_deg for b in predict_pattern(hologram).beams] == pytest.approx([10, 110])


def test_tm_and_te_in_quadrature_make_the_circular_beam():
    pair = design_hologram(design((20, 45, "tm"), (20, 45, "te", 0, 90), recipe="plain"))
    circular = design_hologram(design((20, 45, "lhcp"), recipe="plain"))
    np.testing.assert_allclose(pair.reactance_ohm, circular.reactance_ohm)


def test_a_beam_at_the_zenith_is_polarised_by_its_azimuth():
    hologram = design_hologram(design((0, 30, "tm"), radius_m=0.05))
    (vector,) = slow_vectors(hologram.x_m, hologram.y_m, hologram.reactance_ohm, 0, 0)
    assert vector[1] / vector[0] == pytest.approx(np.tan(np.radians(30)), abs=1e-4)
    assert predict_pattern(hologram).beams[0].phi_deg == 30


def test_the_reported_sidelobe_and_cross_polar_level_are_those_of_the_pattern():
    hologram = design_hologram(design((30, 45), radius_m=0.05))
    prediction = predict_pattern(hologram)
    peak = np.linalg.norm(slow_field(hologram, 30, 45))
    lobe = prediction.sidelobes[0]
    around = grid_directions(lobe.theta_deg + np.r_[-0.5, 0, 0.5], lobe.phi_deg + np.r_[-1, 0, 1])
    levels = db(np.linalg.norm(slow_field(hologram, *around), axis=1) / peak)
    assert levels.argmax() == 4
    assert levels[4] == pytest.approx(lobe.level_db, abs=0.01)
    theta, phi = grid_directions(np.arange(16, 45), np.arange(15, 76, 2))
    field, turn = slow_field(hologram, theta, phi), np.radians(phi - 45)
    cross = field[:, 0] * np.sin(turn) + field[:, 1] * np.cos(turn)
    assert prediction.beams[0].cross_polar_db == pytest.approx(db(cross / peak).max(), abs=0.1)


def test_the_level_outside_the_beams_counts_the_shoulder_where_the_paper_has_its_sidelobe():
    hologram = design_hologram(design((30, 45)))
    prediction = predict_pattern(hologram)
    beam, shoulder = db(np.linalg.norm(slow_field(hologram, [30, 38], [45, 57]), axis=1))
    assert prediction.sidelobes[0].level_db < shoulder - beam <= prediction.outside_beams_db < -10


@pytest.mark.parametrize("shape", ["half-disc", "disc"])
def test_the_hamming_taper_trades_directivity_for_sidelobes(shape):
    bare, tapered = (
        predict_pattern(design_hologram(design((20, 45), shape=shape, taper=t, radius_m=0.07)))
        for t in ("none", "hamming")
    )
    assert tapered.sidelobes[0].level_db < bare.sidelobes[0].level_db - 10
    assert 1 < bare.peak_directivity_dbi - tapered.peak_directivity_dbi < 3.5


def test_cells_beyond_the_range_are_counted_held_and_allowed_for():
    beams = (20, 45, "tm"), (40, 120, "te", -6)
    gentle = design_hologram(design(*beams, recipe="plain", modulation_depth=0.1))
    with pytest.warns(HilWarning, match="outside the realisable 214 to 280"):
        deep = design_hologram(design(*beams, recipe="plain", modulation_depth=0.3))
    assert deep.cells_out_of_range == np.sum(3 * np.abs(gentle.reactance_ohm - 247) > 33) > 0
    assert (deep.gap_m.min(), deep.gap_m.max()) == pytest.approx((0.4e-3, 1.2e-3))
    with pytest.warns(HilWarning, match="outside the realisable"):
        solved = design_hologram(design(*beams, modulation_depth=0.3))
    field = slow_field(solved, [20, 40], [45, 120])
    assert db(field[1, 1] / field[0, 0]) == pytest.approx(-6, abs=0.01)


@pytest.mark.parametrize(
    "beams", [[(30, 45), (32, 45)], [(82, 90, "te")], [(30, 45), (9, 9, "te", -45)]]
)
def test_beams_that_the_aperture_cannot_form_are_warned_of(beams):
    with pytest.warns(HilWarning) as caught:
        predict_pattern(design_hologram(design(*beams, radius_m=0.05)))
    assert any("weakest beam" in str(w.message) or "was asked" in str(w.message) for w in caught)
