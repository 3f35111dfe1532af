"""The second source is built anew from moved dipoles, never by turning the first one's field."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from hil import EmbeddedPatterns, HilWarning, InputError
from hil.compare import compare_patterns
from hil.sphere import grid_directions, sphere_directions, unit_vectors

HERTZ = np.array([2.9e9, 3e9, 3.1e9])
WAVELENGTH_M = 299_792_458 / 3e9
_random = np.random.default_rng(5)
PLACES_M = _random.uniform(-0.4, 0.4, (3, 4, 3)) * WAVELENGTH_M
MOMENTS = _random.normal(size=(3, 4, 3)) + 1j * _random.normal(size=(3, 4, 3))


def antenna(directions, turn_deg=(0, 0, 0), shift_m=(0, 0, 0), places=PLACES_M, moments=MOMENTS):
    """Three ports, each of four short dipoles."""
    matrix = Rotation.from_rotvec(turn_deg, degrees=True).as_matrix()
    radial, *across = unit_vectors(*directions)
    paths = (places @ matrix.T + shift_m) @ radial.T
    phases = np.exp(2j * np.pi * HERTZ[:, None, None, None] / 299_792_458 * paths)
    field = np.einsum("fpnd,pnx,cdx->pfdc", phases, moments @ matrix.T, np.array(across))
    return EmbeddedPatterns.from_samples(field, HERTZ, *directions)


FINE, COARSE = sphere_directions(6), sphere_directions(10)


@pytest.mark.parametrize(("first", "second"), [(FINE, COARSE), (COARSE, FINE)])
def test_a_gain_step_is_found_across_grids_and_a_common_phase(first, second):
    steps_db = np.array([[0.3, 0.3, 0.3], [0, 0, 0], [-1, -0.5, 0]])
    b = antenna(second)
    factors = 10 ** (steps_db / 20) * np.exp(1j * np.radians([10, 100, -170]))
    found = compare_patterns(antenna(first), replace(b, field=b.field * factors[..., None, None]))
    np.testing.assert_allclose(found.gain_difference_db, steps_db, atol=0.01)
    np.testing.assert_allclose(found.efficiency_difference_db, steps_db, atol=0.01)
    np.testing.assert_allclose(found.phase_deg, [10, 100, -170], atol=0.1)
    assert found.port_error_db[1].max() < -55 < -35 < found.error_db


def test_one_port_s_phase_is_a_difference_and_is_not_removed():
    a = antenna(COARSE)
    b = replace(a, field=a.field * np.array([1, 1, -1])[:, None, None, None])
    assert compare_patterns(a, b).error_db > 0


@pytest.mark.parametrize(
    ("first", "second", "turn_deg", "shift"),
    [
        (FINE, COARSE, (1.5, -2, 3), (0.1, -0.05, 0.2)),
        (COARSE, FINE, (100, 20, -60), (0.3, 0.1, -0.2)),
        (FINE, COARSE, (0, 0, 90), (2.2, -1, 0.5)),
    ],
)
@pytest.mark.slow
def test_a_rotation_and_a_shift_are_found_in_noise(first, second, turn_deg, shift):
    shift_m = np.array(shift) * WAVELENGTH_M
    b = antenna(second, turn_deg, shift_m)
    noise = np.random.default_rng(1).normal(size=(*b.field.shape, 2)) @ [1, 1j]
    b = replace(b, field=b.field + 0.003 * np.abs(b.field).max() * noise)
    found = compare_patterns(antenna(first), b, fit_rotation=True, fit_shift=True)
    np.testing.assert_allclose(found.motion.rotation_deg, turn_deg, atol=0.1)
    np.testing.assert_allclose(found.motion.shift_m, shift_m, atol=WAVELENGTH_M / 100)
    assert found.error_db < -33


def test_a_turntable_s_zero_is_found_between_two_cuts():
    cut = grid_directions([90], np.arange(0, 360, 2))
    found = compare_patterns(antenna(cut), antenna(cut, (0, 0, 37.3)), fit_rotation=True)
    np.testing.assert_allclose(found.motion.rotation_deg, (0, 0, 37.3), atol=0.1)


def test_a_turn_about_a_dipole_s_axis_is_said_to_be_open():
    dipole = {"places": np.zeros((1, 1, 3)), "moments": np.array([[[0, 0, 1.0]]])}
    a, b = antenna(FINE, **dipole), antenna(COARSE, (5, 0, 0), **dipole)
    with pytest.warns(HilWarning, match="does not fix a turn"):
        found = compare_patterns(a, b, fit_rotation=True)
    np.testing.assert_allclose(found.motion.rotation_deg, (5, 0, 0), atol=0.1)


@pytest.mark.parametrize("turn_deg", [(0, 0, 0), (0, 4, 0)])
@pytest.mark.slow
def test_ports_in_another_order_are_paired_with_a_warning(turn_deg):
    b = replace(antenna(COARSE, turn_deg).take_ports([2, 0, 1]), port_names=())
    with pytest.warns(HilWarning, match="1 with 2, 2 with 3, 3 with 1"):
        assert compare_patterns(antenna(FINE), b, fit_rotation=any(turn_deg)).error_db < -50
    assert compare_patterns(antenna(FINE), b, ports=[1, 2, 3]).error_db > -10


def test_a_raw_cut_without_phase_is_compared_in_shape_alone():
    cut = antenna(grid_directions([90], np.arange(0, 360, 5)))
    level = 1e-3 * np.abs(cut.field) * [1, 0]
    raw = replace(cut, field=level, scale="relative", phase="none", components="theta")
    found = compare_patterns(antenna(FINE), raw)
    assert found.error_db < -55
    assert np.isnan(found.gain_difference_db).all()
    assert len(found.notes) == 3


def test_sources_with_nothing_in_common_are_refused():
    a = antenna(COARSE)
    with pytest.raises(InputError, match="share none"):
        compare_patterns(a, replace(a, frequencies_hz=HERTZ * 1.001))
    with pytest.raises(InputError, match="cannot be compared"):
        compare_patterns(replace(a, components="theta"), replace(a, components="phi"))
    with pytest.raises(InputError, match="needs the frequency, and the phase"):
        compare_patterns(a, replace(a, phase="none"), fit_shift=True)
