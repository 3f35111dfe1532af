import numpy as np
import pytest

from hil.errors import InputError
from hil.patterns import EmbeddedPatterns
from hil.sphere.directions import grid_directions, sphere_directions, unit_vectors


def short_dipole(theta, phi, axis=(1, 0, 0), **details):
    """A lossless Hertzian dipole: |e|² averages to 1 over the sphere."""
    _, theta_hat, phi_hat = unit_vectors(theta, phi)
    field = np.sqrt(1.5) * np.stack([theta_hat @ axis, phi_hat @ axis], axis=-1)
    return EmbeddedPatterns.from_samples(field[None, None], 1e9, theta, phi, **details)


def radiated(patterns):
    return np.sum(np.abs(patterns.field[0, 0]) ** 2, axis=-1) @ patterns.sphere_weights()


GAUSS = np.degrees(np.arccos(np.polynomial.legendre.leggauss(5)[0]))


@pytest.mark.parametrize(
    ("theta", "phi"),
    [
        (np.arange(0, 181, 30), np.arange(0, 361, 30)),
        (np.arange(-180, 180, 15), np.arange(-90, 91, 15)),
        (np.arange(-180, 1, 10), np.arange(-180, 181, 10)),
        (GAUSS, np.arange(0, 360, 40)),
    ],
)
def test_any_way_of_covering_the_sphere_gives_the_same_field_and_power(theta, phi):
    patterns = short_dipole(*grid_directions(theta, phi))
    assert radiated(patterns) == pytest.approx(1, abs=1e-7)
    folded = short_dipole(patterns.theta_deg, patterns.phi_deg)
    np.testing.assert_allclose(patterns.field, folded.field, atol=1e-7)


def test_a_pole_given_once_is_turned_into_every_cut():
    theta, phi = sphere_directions(30)
    kept = ((theta > 0) & (theta < 180)) | (phi == 60)
    np.testing.assert_allclose(
        short_dipole(theta[kept], phi[kept]).field, short_dipole(theta, phi).field, atol=1e-12
    )


def test_over_ground_the_upper_half_holds_half_of_a_symmetric_pattern():
    upper = grid_directions(np.arange(0, 91, 15), np.arange(0, 360, 30))
    assert radiated(short_dipole(*upper, axis=(0, 0, 1), ground_plane=True)) == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("theta", "phi", "reason"),
    [
        ([90], np.arange(0, 360, 5), "single cut"),
        (np.arange(-180, 180), [0, 90], "gap of 90°"),
        (np.arange(-180, 180), [0, 45, 90, 135], "cuts 45° apart"),
        (np.arange(0, 121, 5), np.arange(0, 360, 5), "only θ = 0° to 120°"),
        (np.arange(0, 181, 5), np.arange(0, 300, 5), "gap of 65°"),
    ],
)
def test_power_is_not_invented_from_part_of_the_sphere(theta, phi, reason):
    patterns = short_dipole(*grid_directions(theta, phi))
    assert not patterns.covers_sphere
    with pytest.raises(InputError, match=reason):
        patterns.sphere_weights()


def test_power_is_not_invented_from_one_polarisation():
    assert not short_dipole(*sphere_directions(10), components="theta").covers_sphere


def test_a_frequency_that_the_data_lacks_is_refused_with_the_nearest():
    with pytest.raises(InputError, match="nearest is frequency_hz='1GHz'"):
        short_dipole(*sphere_directions(30)).select_frequency("1.1GHz")
