from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from hil.errors import HilWarning, InputError
from hil.holography import (
    cancel_sidelobe,
    compare_measurement,
    design_hologram,
    format_design,
    predict_pattern,
    read_design,
)
from hil.patterns import EmbeddedPatterns
from hil.sphere.directions import grid_directions
from tests.hil.holography.designs import FREQUENCY_HZ, K, axes, db, design, finer

pytestmark = pytest.mark.filterwarnings("ignore:.*(outside the realisable|reaches the rim)")
SECTOR = grid_directions(np.arange(0, 71, 3), np.arange(0, 111, 4))


finer = cache(finer)


def solved_field(hologram, theta_deg, phi_deg):
    return finer(hologram).field(theta_deg, phi_deg)


def as_patterns(field, directions=SECTOR, **details):
    field = (3 - 4j) * field[None, None]
    return EmbeddedPatterns.from_samples(field, [FREQUENCY_HZ], *directions, **details)


@pytest.fixture(scope="module")
def small():
    return design_hologram(design((30, 45), radius_m=0.06))


@pytest.fixture(scope="module")
def measured(small):
    return as_patterns(solved_field(small, *SECTOR))


@pytest.mark.slow
def test_a_promised_cancellation_is_delivered_and_the_beam_stays(small, tmp_path):
    cancelled = cancel_sidelobe(small, beam_loss_db=0.5)
    (tmp_path / "new.toml").write_text(format_design(cancelled.hologram.design), encoding="utf-8")
    after, lobe = design_hologram(read_design(tmp_path / "new.toml")), cancelled.sidelobe
    np.testing.assert_array_equal(after.reactance_ohm, cancelled.hologram.reactance_ohm)
    sky = grid_directions(lobe.theta_deg + np.arange(-8, 8, 0.25), lobe.phi_deg + np.r_[-12:12:0.5])
    offsets = (axes(*sky)[0] - axes(lobe.theta_deg, lobe.phi_deg)[0])[:, :2]
    near = np.linalg.norm(offsets, axis=1) <= small.design.resolution / 3
    old, new = (np.linalg.norm(solved_field(h, *sky)[near], axis=1) for h in (small, after))
    assert db(old.max() / new.max()) == pytest.approx(cancelled.reduction_db, abs=1)
    assert cancelled.reduction_db >= 5.2
    old_beam, new_beam = (solved_field(h, 30, 45)[0, 0] for h in (small, after))
    assert new_beam == pytest.approx(old_beam, rel=0.01)
    old_beam, new_beam = (predict_pattern(h).beams[0] for h in (small, after))
    assert new_beam.directivity_dbi - old_beam.directivity_dbi > -0.5
    assert new_beam.pointing_error_deg < 0.1


@pytest.mark.slow
def test_a_lobe_that_only_the_measurement_shows_is_found_and_cancelled(small):
    stray = design_hologram(
        design((54, 88, "rhcp", 0, 70), radius_m=0.06, taper="hamming", recipe="first-order")
    )

    def measure(hologram):
        return solved_field(hologram, *SECTOR) + 0.25 * stray.field(*SECTOR)

    comparison = compare_measurement(small, as_patterns(measure(small)))
    lobe = comparison.sidelobes[0]
    assert (lobe.theta_deg, lobe.phi_deg) == pytest.approx((54, 88), abs=4)
    at_lobe = (SECTOR[0] == lobe.theta_deg) & (SECTOR[1] == lobe.phi_deg)
    informed, blind = (
        cancel_sidelobe(pattern, (lobe.theta_deg, lobe.phi_deg), beam_loss_db=1).hologram
        for pattern in (comparison, small)
    )
    old, new, guess = (db(np.linalg.norm(measure(h)[at_lobe])) for h in (small, informed, blind))
    assert new < old - 9
    assert guess > old - 3


@pytest.mark.parametrize("step", [1, 2, 3])
def test_a_shoulder_of_the_beam_is_not_taken_for_a_measured_sidelobe(step):
    hologram = design_hologram(design((30, 45)))
    fine = hologram.solution.patterns(
        *grid_directions(np.arange(12, 50, step), np.arange(12, 80, step))
    )
    found = compare_measurement(hologram, fine).sidelobes[0]
    # A sample can miss the lobe's top, but a shoulder would stand above it.
    assert -0.25 * step < found.level_db - predict_pattern(hologram).sidelobes[0].level_db < 0.1


def test_a_scan_too_coarse_for_the_lobes_is_warned_of(small):
    coarse = small.solution.patterns(*grid_directions(np.arange(0, 90, 15), np.arange(0, 360, 15)))
    with pytest.warns(HilWarning, match="too far apart.*steps of 5.1°"):
        compare_measurement(small, coarse)


def test_a_squinted_weaker_beam_is_measured_between_the_samples():
    asked = design_hologram(design((30, 30), (40, 85, "te", -3), radius_m=0.06))
    built = design_hologram(design((31.4, 30.5), (40, 85, "te", -5), radius_m=0.06))
    first, second = compare_measurement(asked, as_patterns(solved_field(built, *SECTOR))).beams
    assert (first.theta_deg, first.phi_deg) == pytest.approx((31.4, 30.5), abs=0.2)
    assert (second.level_db, second.predicted_level_db) == pytest.approx((-5, -3), abs=0.1)
    assert second.pointing_error_deg < 0.5
    assert first.pointing_error_deg == pytest.approx(1.42, abs=0.2)


def test_one_cut_of_one_magnitude_is_compared_but_cannot_cancel(small):
    cut = np.arange(-90, 91, 2.0), np.full(91, 45.0)
    field = np.abs(solved_field(small, *cut)) * [1, 0]
    comparison = compare_measurement(
        small, as_patterns(field, cut, phase="none", components="theta")
    )
    (beam,) = comparison.beams
    assert beam.pointing_error_deg < 0.1
    assert (beam.axial_ratio_db, comparison.complex_correlation) == (None, None)
    assert comparison.magnitude_correlation == pytest.approx(1, abs=0.005)
    level = field[:, 0]
    peaks = np.sort(level[1:-1][(level[1:-1] > level[2:]) & (level[1:-1] > level[:-2])])
    assert comparison.sidelobes[0].level_db == pytest.approx(db(peaks[-2] / peaks[-1]), abs=0.05)
    with pytest.raises(InputError, match="no phase"):
        cancel_sidelobe(comparison)


def test_a_feed_off_the_centre_of_rotation_is_noticed_and_can_be_stated(small):
    feed = (0.012, -0.03, 0)
    shift = np.exp(1j * K * axes(*SECTOR)[0] @ feed)[:, None]
    shifted = as_patterns(solved_field(small, *SECTOR) * shift)
    with pytest.raises(InputError, match=r"feed_position_m.*x = 0\.012, y = -0\.030"):
        cancel_sidelobe(compare_measurement(small, shifted))
    assert compare_measurement(small, shifted, feed).complex_correlation == pytest.approx(
        1, abs=0.005
    )


def test_a_small_offset_that_would_spoil_the_cancellation_is_warned_of(small):
    shift = np.exp(1j * K * axes(*SECTOR)[0] @ (0.006, 0, 0))[:, None]
    comparison = compare_measurement(small, as_patterns(solved_field(small, *SECTOR) * shift))
    with pytest.warns(HilWarning, match=r"phase may be \d+° out.*x = 0\.006, y = 0\.000"):
        cancel_sidelobe(comparison, (50, 40))


def test_a_beam_outside_the_measured_sector_is_left_blank():
    hologram = design_hologram(design((30, 45), (30, 170), radius_m=0.06))
    with pytest.warns(HilWarning, match="beam 2 lies outside"):
        comparison = compare_measurement(hologram, as_patterns(solved_field(hologram, *SECTOR)))
    assert [beam is None for beam in comparison.beams] == [False, True]


@pytest.mark.filterwarnings("ignore:beam 1")
def test_measurements_that_cannot_serve_are_refused(small, measured):
    for changes, message in (
        ({"frequencies_hz": [27e9]}, "no data at 28 GHz"),
        ({"field": 0 * measured.field}, "no samples of any"),
        ({"components": "unknown"}, "which polarisation"),
        ({"field": np.repeat(measured.field, 2, axis=0), "port_names": ()}, "2 ports"),
    ):
        with pytest.raises(InputError, match=message):
            compare_measurement(small, replace(measured, **changes))
    other = design_hologram(design((50, 90), radius_m=0.06))
    with pytest.warns(HilWarning, match="unlike this design's pattern"):
        comparison = compare_measurement(other, measured)
    with pytest.raises(InputError, match="does not resemble"):
        cancel_sidelobe(comparison)


@pytest.mark.parametrize(
    ("direction", "message"),
    [((31, 46), "inside beam 1"), ((95, 0), "horizon"), ((40, 250), "nothing was measured")],
)
def test_directions_that_cannot_be_cancelled_are_refused(small, measured, direction, message):
    with pytest.raises(InputError, match=message):
        cancel_sidelobe(compare_measurement(small, measured), direction)
