"""Cuts taken 3 m from wire dipoles, against the far field of the same currents."""

from dataclasses import replace

import numpy as np
import pytest

from hil.errors import InputError
from hil.sphere.far_cut import far_field_cut
from sim_backends.dipoles import DipoleArray

HALF_WAVE_M = 0.093685
LINE = np.outer(np.arange(16) - 7.5, [0, HALF_WAVE_M, 0])
CIRCLE = np.arange(0, 360, 3.0)


def cuts(positions_m, phi_deg=CIRCLE, axis=(0, 0, 1)):
    """The cut at 3 m, and the far field."""
    array = DipoleArray(positions_m=positions_m, length_m=0.088, radius_m=4e-4, axis=axis)
    solution = array.solve([1.6e9])
    far = solution.patterns(90, phi_deg)
    return replace(far, field=solution.field_at_distance(far.theta_deg, far.phi_deg, 3.0)), far


def errors_db(found, far):
    """The largest error of any port in each direction, below the peak."""
    errors = np.linalg.norm(found.field - far.field, axis=-1).max(axis=(0, 1))
    return 20 * np.log10(errors / np.abs(far.field).max())


@pytest.mark.parametrize(
    ("positions_m", "axis"),
    [(LINE, (0, 0, 1)), (LINE, (1, 1, 1)), (LINE[:8] + np.array([0.3, -0.1, 0]), (0, 1, 0))],
    ids=["upright", "slanted", "collinear and off the centre"],
)
def test_a_line_array_gives_its_far_field(positions_m, axis):
    near, far = cuts(positions_m, axis=axis)
    cut = far_field_cut(near, 3.0)
    assert cut.holds.all()
    assert errors_db(cut.patterns, far).max() < -45 < -5 < errors_db(near, far).max()


def test_one_polarisation_serves_and_noise_is_not_raised():
    near, far = cuts(LINE)
    noise = np.random.default_rng(1).normal(0, 0.01, near.field.shape) * [1, 0]
    found = far_field_cut(replace(near, field=near.field + noise, components="theta"), 3.0)
    assert np.linalg.norm(found.patterns.field - far.field) < 1.2 * np.linalg.norm(noise)


def test_the_ends_of_an_open_cut_are_marked():
    near, far = cuts(LINE, np.arange(30, 151, 3.0))
    cut = far_field_cut(near, 3.0)
    errors = errors_db(cut.patterns, far)
    assert errors[cut.holds].max() < -28 < errors[~cut.holds].max()


@pytest.mark.parametrize(
    ("positions_m", "phi_deg"),
    [(LINE[:, [0, 2, 1]], CIRCLE), (LINE, np.arange(0, 360, 15.0))],
    ids=["across the plane", "coarse"],
)
def test_what_a_cut_cannot_give_is_refused(positions_m, phi_deg):
    with pytest.raises(InputError, match="would leave an error of"):
        far_field_cut(cuts(positions_m, phi_deg)[0], 3.0)


@pytest.mark.parametrize(
    ("changes", "distance_m", "problem"),
    [({"positions_m": None}, 3, "positions"), ({"phase": "none"}, 3, "phase"), ({}, 0.7, "among")],
)
def test_data_that_says_too_little_is_refused(changes, distance_m, problem):
    with pytest.raises(InputError, match=problem):
        far_field_cut(replace(cuts(LINE[:2])[0], **changes), distance_m)
