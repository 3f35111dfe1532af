"""Short dipoles, whose figures are known in closed form."""

import numpy as np
import pytest

from hil import EmbeddedPatterns, HilWarning, InputError
from hil.settings import check_settings
from hil.sphere import sphere_directions, unit_vectors
from hil.verify import Spec, verify_limits

HERTZ, EFFICIENCIES = [1e9, 1.1e9, 1.2e9], np.array([0.9, 0.5, 0.8])


def dipole(moment=(0, 0, 1), step_deg=20):
    """A 20° grid has no sample at θ = 90°, where the upright one peaks."""
    directions = sphere_directions(step_deg)
    shape = np.stack([hat @ np.array(moment) for hat in unit_vectors(*directions)[1:]], -1)
    field = np.sqrt(1.5 * EFFICIENCIES)[:, None, None] * shape / np.linalg.norm(moment)
    s = np.array([0.1, 0.5, 0.2]).reshape(3, 1, 1)
    return EmbeddedPatterns.from_samples(field[None], HERTZ, *directions, s_parameters=s)


def check(patterns=None, **limit):
    spec = check_settings(Spec, {"limit": [limit]}, "spec.toml")
    return verify_limits(spec, patterns or dipole()).checks[0]


@pytest.mark.parametrize(
    ("limit", "value"),
    [
        ({"figure": "gain_dbi"}, 10 * np.log10(0.75)),
        ({"figure": "gain_dbi", "theta_deg": 30, "phi_deg": 7}, 10 * np.log10(0.75 / 4)),
        ({"figure": "gain_dbi", "band": ["1.2GHz", "1.2GHz"]}, 10 * np.log10(1.2)),
        ({"figure": "directivity_dbi"}, 1.761),
        ({"figure": "efficiency"}, 0.5),
        ({"figure": "beamwidth_deg"}, 90),
        ({"figure": "return_loss_db"}, 6.021),
    ],
)
def test_a_figure_is_taken_at_its_worst_frequency_and_between_the_samples(limit, value):
    found = check(min=0.6, **limit)
    assert (found.value, found.margin) == pytest.approx((value, value - 0.6), abs=0.02)
    assert found.status == ("pass" if value > 0.6 else "fail")


def test_the_wrong_hand_has_a_good_axial_ratio_and_fails_on_its_cross_polar_level():
    turnstile, axis = dipole((1, -0.8j, 0)), {"theta_deg": 0, "phi_deg": 0}
    ratio = check(turnstile, figure="axial_ratio_db", max=3, **axis)
    assert ratio.value == pytest.approx(-20 * np.log10(0.8))
    for hand, sign in (("rhcp", 1), ("lhcp", -1)):
        found = check(turnstile, figure="cross_polar_db", max=-15, polarization=hand, **axis)
        assert found.value == pytest.approx(sign * 20 * np.log10(0.2 / 1.8))


def test_a_mask_is_held_at_the_strict_side_of_a_step():
    found = check(figure="mask", phi_deg=0, max=[[-30, -10], [45, -10], [45, 0], [90, 0.1]])
    assert (found.angle_deg, found.margin) == pytest.approx((45, -6.99), abs=0.01)


@pytest.mark.parametrize(("least", "status"), [(0.39, "pass"), (0.45, "too-close"), (0.61, "fail")])
def test_a_margin_within_the_uncertainty_is_too_close_to_call(least, status):
    assert check(figure="efficiency", min=least, uncertainty=0.1).status == status


def test_an_edge_between_samples_is_held_on_both_sides():
    with pytest.warns(HilWarning, match="no sample at an edge"):
        assert check(figure="efficiency", min=0.6, band=["1GHz", "1.05GHz"]).status == "fail"


@pytest.mark.parametrize(
    ("limit", "message"),
    [
        ({"figure": "gain_dbi", "min": 0, "band": ["1GHz", "1.3GHz"]}, "but the data has"),
        ({"figure": "gain_dbi", "min": 0, "ports": [2]}, "no port 2"),
        ({"figure": "cross_beamwidth_deg", "max": 400}, "does not show"),
        ({"figure": "return_loss_db", "max": -10}, "other sign"),
        ({"figure": "sidelobe_db", "max": 20}, "other sign"),
        ({"figure": "efficiency", "min": 70}, "as 0.7"),
        ({"figure": "gain_dbi"}, "give min, max"),
    ],
)
def test_what_cannot_be_checked_is_never_passed(limit, message):
    with pytest.raises(InputError, match=message):
        check(**limit)


def test_a_ceiling_on_the_peak_is_not_passed_in_silence_on_one_cut():
    """The cut θ = 30° of an upright dipole lies 6 dB under its peak."""
    phi = np.arange(0.0, 360, 30)
    theta = np.full_like(phi, 30)
    cut = EmbeddedPatterns.from_samples(dipole().field_at(theta, phi), HERTZ, theta, phi)
    assert check(figure="gain_dbi", max=0).status == "fail"
    with pytest.warns(HilWarning, match="true peak may be higher"):
        check(cut, figure="gain_dbi", max=0)
    assert check(cut, figure="gain_dbi", min=-10).status == "pass"
