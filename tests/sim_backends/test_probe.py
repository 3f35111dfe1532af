"""The probe of small dipoles, against the plane-wave coupling integral of its own far field."""

import numpy as np
import pytest
from scipy.special import eval_legendre, spherical_jn, spherical_yn

from hil.errors import InputError
from hil.formats import read_patterns
from hil.sphere.directions import unit_vectors
from hil.units import amplitude_db, wavenumber
from tests.benches import SHORT_CUT, make_lab
from tests.ranges import ONE_FREQUENCY
from tests.sim_backends.chambers import HERTZ, chamber_of

K = wavenumber(HERTZ[0])
LOPSIDED = {"size_m": [0.1, 0.16], "squint_deg": [8, -12], "twist_deg": 15}
SLIDERS = {
    "positioner": [
        {
            "driver": "rotctld",
            "axes": {
                "azimuth": {"channel": "azimuth", "limits_deg": [-180, 180]},
                "roll": {"channel": "elevation", "limits_deg": [-180, 180]},
            },
        },
        {
            "driver": "grbl",
            "axes": {
                "rx_x": {"channel": "X", "limits_m": [-1, 1]},
                "tx_y": {"channel": "Y", "limits_m": [-1, 1]},
            },
        },
    ]
}


def vectors(field_at, outward):
    """A far field as Cartesian vectors, direction by direction."""
    x, y, z = outward.T
    theta, phi = np.degrees(np.arccos(z.clip(-1, 1))), np.degrees(np.arctan2(y, x)) % 360
    patterns = field_at(theta, phi)
    known, theta_hat, phi_hat = unit_vectors(patterns.theta_deg, patterns.phi_deg)
    field = patterns.field[0, 0]
    return (field[:, :1] * theta_hat + field[:, 1:] * phi_hat)[np.argmax(outward @ known.T, axis=1)]


def coupling(chamber, place_m, axes, channel, degree=18):
    """S21 from the two far fields alone; the columns of `axes` are the probe's."""
    cosines, weights = np.polynomial.legendre.leggauss(degree + 1)
    steps = 2 * degree + 2
    theta, phi = np.meshgrid(np.degrees(np.arccos(cosines)), np.arange(steps) * 360 / steps)
    outward = unit_vectors(theta.ravel(), phi.ravel())[0]
    array = vectors(chamber.world.array.solve(HERTZ).patterns, outward)
    probe = vectors(lambda *at: chamber.air.probe(HERTZ).patterns(*at, channel), -outward @ axes)
    n, distance = np.arange(degree + 1)[:, None], np.linalg.norm(place_m)
    hankel = spherical_jn(n, K * distance) - 1j * spherical_yn(n, K * distance)
    kernel = (-1j) ** n * (2 * n + 1) * hankel * eval_legendre(n, outward @ place_m / distance)
    integrand = kernel.sum(axis=0) * np.sum(array * (probe @ axes.T), axis=1)
    return -np.sum(integrand * np.tile(weights, steps)) / (4 * steps)


@pytest.mark.parametrize("keys", [{"probe": LOPSIDED, "probe_cross_polar_db": -20}, {}])
@pytest.mark.parametrize(
    ("azimuth", "roll", "x_m", "y_m"), [(55, 130, 0, 0), (0, 0, 0.3, -0.2), (-70, 0, 0, 0.35)]
)
def test_near_readings_follow_from_the_two_far_fields(tmp_path, keys, azimuth, roll, x_m, y_m):
    chamber = chamber_of(tmp_path, SLIDERS | {"range.distance_m": 0.5}, **keys)
    pose = {"azimuth": azimuth, "roll": roll, "rx_x": x_m, "tx_y": y_m}
    found = chamber.air.from_array(HERTZ, pose)[0, :, 0]
    r, theta, phi = unit_vectors(azimuth, roll)
    place_m = 0.5 * r + x_m * theta - y_m * phi
    frames = {"horizontal": [theta, -phi, -r], "vertical": [phi, theta, -r]}
    wanted = [coupling(chamber, place_m, np.array(axes).T, name) for name, axes in frames.items()]
    assert amplitude_db(np.linalg.norm(found - wanted) / np.linalg.norm(wanted)) < -80


def test_far_away_a_real_probe_reads_as_the_ideal_one_and_nearby_it_does_not(tmp_path):
    def difference_db(distance_m):
        real, ideal = (
            chamber_of(tmp_path, {"range.distance_m": distance_m}, **keys).air.from_array(
                HERTZ, {"azimuth": 60, "roll": 50}
            )
            for keys in ({"probe": LOPSIDED}, {})
        )
        return amplitude_db(np.linalg.norm(real - ideal) / np.linalg.norm(ideal))

    assert difference_db(1e4) < -80
    assert difference_db(0.4) > -30


def test_a_probe_among_the_wires_is_refused(tmp_path):
    chamber = chamber_of(tmp_path, {"range.distance_m": 0.05}, probe=LOPSIDED)
    with pytest.raises(InputError, match="among the dipoles"):
        chamber.air.from_array(HERTZ, {"azimuth": 90})


def test_a_turning_array_that_would_reach_the_probe_is_refused_before_the_run(tmp_path):
    lab = make_lab(tmp_path, {"range.distance_m": 0.07}, SHORT_CUT)
    with pytest.raises(InputError, match=r"which reach 0\.071"):
        lab.run()
    assert not lab.out.exists()


def test_sim_writes_the_probes_pattern(hil, tmp_path):
    lab = make_lab(tmp_path, {"simulation.probe": LOPSIDED}, ONE_FREQUENCY)
    command = ["sim", lab.bench, "--probe-pattern", tmp_path / "probe.csv"]
    assert "go together" in hil(*command).refusal
    (file,) = hil(*command, "--campaign", lab.campaign, "--json").json["files"]
    ahead, behind, left, right = read_patterns(file).field_at([0, 180, 30, 30], [0, 0, 90, 270])[
        0, 0
    ]
    np.testing.assert_allclose(ahead, [1j * 10**0.5, 0], atol=1e-5)
    assert np.abs(behind).max() < 1e-5
    assert np.linalg.norm(right) > 1.2 * np.linalg.norm(left)
    assert "exists" in hil(*command, "--campaign", lab.campaign).refusal
