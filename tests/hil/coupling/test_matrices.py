import json
from dataclasses import replace

import numpy as np
import pytest

from hil.coupling import (
    IsolatedDipole,
    active_reflection,
    analyze_coupling,
    design_beam,
    embedded_efficiency,
    envelope_correlation,
    evaluate_beam,
    fit_field_coupling,
    power_matrix,
    total_active_reflection,
)
from hil.errors import HilWarning, InputError
from hil.sphere.directions import grid_directions, sphere_directions
from sim_backends.dipoles import DipoleArray
from tests.ideal_arrays import DIPOLES4, dipoles4, hertzian_array, line, restricted


def horizon():
    return restricted(dipoles4(), dipoles4().theta_deg == 90)


def test_isotropic_elements_overlap_as_a_sinc():
    positions = line(3, 0.3)
    overlap = np.sinc(2 * np.abs(positions[:, 0] - positions[:, :1]))
    patterns = hertzian_array(positions, None)
    assert power_matrix(patterns)[0] == pytest.approx(overlap, abs=1e-12)
    assert envelope_correlation(patterns)[0] == pytest.approx(overlap**2, abs=1e-12)


def test_efficiency_matches_nec2c():
    expected = json.loads((DIPOLES4 / "expected.json").read_text())["embedded_efficiency"]
    assert embedded_efficiency(dipoles4())[0] == pytest.approx(expected, abs=1e-4)


def test_a_lossless_array_radiates_what_it_accepts():
    coupling = analyze_coupling(dipoles4())
    assert coupling.power_balance == pytest.approx(0, abs=2e-3)
    assert coupling.lossless_correlation == pytest.approx(coupling.envelope_correlation, abs=1e-3)
    beam = design_beam(dipoles4(), 90, 0)
    assert beam.efficiency + 10 ** (beam.tarc_db / 10) == pytest.approx(1, abs=2e-3)


def test_the_power_balance_exposes_a_reversed_cable():
    field = dipoles4().field * np.array([1, -1, 1, 1])[:, None, None, None]
    with pytest.warns(HilWarning, match="more than the S-parameters let in"):
        assert analyze_coupling(replace(dipoles4(), field=field)).power_balance[0] < -0.2


def test_a_port_that_radiates_too_much_is_named():
    field = dipoles4().field * np.array([1, 1, 1, 2])[:, None, None, None]
    with pytest.warns(HilWarning, match=r"port 4 radiates more than it is fed \(279 %\)"):
        design_beam(replace(dipoles4(), field=field), 90, 0)


def test_a_grid_too_coarse_for_the_array_is_reported():
    coarse = hertzian_array(line(16, 0.5), directions=sphere_directions(15), positions_m=None)
    with pytest.warns(HilWarning, match="too coarse.*elements"):
        analyze_coupling(coarse)


@pytest.mark.parametrize("ground", [False, True])
@pytest.mark.parametrize("step_deg", [10, 15])
def test_a_coarse_grid_and_positions_give_the_power_that_the_ports_accept(step_deg, ground):
    positions = (line(8, 0.5)[:, None] + line(8, 0.5, 1)).reshape(-1, 3) + np.array([0, 0, 0.25])
    array = DipoleArray(positions, 0.47, 0.002, (0, 1, 0), ground_plane=ground, segments=4)
    solved = array.solve([299_792_458.0])
    power = power_matrix(solved.patterns(*sphere_directions(step_deg)))[0]
    s, look = solved.s_parameters[0], solved.field_at_distance(22, 33, np.inf)[:, 0, 0, 1]
    a = np.linalg.solve(power + 0.004 * np.eye(64), look.conj())
    accepted = np.vdot(a, a).real - np.linalg.norm(s @ a) ** 2
    assert 10 * np.log10(np.vdot(a, power @ a).real / accepted) == pytest.approx(0, abs=0.03)


def test_a_long_slanted_line_has_the_overlaps_of_the_closed_form():
    along = np.arange(100) * 0.37
    patterns = hertzian_array(np.outer(along, [0.6, 0, 0.8]), (0.6, 0, 0.8), sphere_directions(15))
    x = 2 * np.pi * along[1:]
    overlap = 3 * (np.sin(x) / x**3 - np.cos(x) / x**2)
    assert power_matrix(patterns)[0, 0] == pytest.approx([1, *overlap], abs=1e-6)


def test_a_cut_too_coarse_to_interpolate_is_reported():
    directions = grid_directions([90], range(0, 360, 10))
    patterns = hertzian_array(line(16, 0.5), directions=directions, positions_m=None)
    with pytest.warns(HilWarning, match="too coarse, .* to interpolate"):
        design_beam(patterns, 90, 75, "max-gain")


def test_active_reflection_of_a_two_port():
    s = [[0.1, 0.3], [0.2j, 0.4]]
    assert active_reflection(s, [1, -2]) == pytest.approx([-0.5, 0.4 - 0.1j])
    assert active_reflection(s, [1, 0]) == pytest.approx([0.1, np.nan], nan_ok=True)
    assert total_active_reflection(s, [3, 0]) == pytest.approx(np.hypot(0.1, 0.2))
    with pytest.raises(InputError, match="3 weights"):
        active_reflection(s, [1, 1, 1])


@pytest.mark.parametrize("cut", [False, True])
@pytest.mark.parametrize("own_pattern", [False, True])
def test_a_hidden_coupling_matrix_is_recovered(cut, own_pattern):
    positions, axis = np.add(line(3, 0.2), [0.1, 0.2, 0.3]), (0.6, 0.0, 0.8)
    hidden = np.random.default_rng(0).normal(size=(3, 3, 2)) @ [1, 1j]
    free = hertzian_array(positions, axis)
    coupled = replace(free, field=np.tensordot(hidden.T, free.field, 1))
    element = IsolatedDipole(axis, length_wavelengths=1e-3)
    if own_pattern:
        element = hertzian_array([[0.05, 0, 0]], axis, sphere_directions(15))
    fit = fit_field_coupling(restricted(coupled, (free.theta_deg == 70) | (not cut)), element)
    assert fit.matrix == pytest.approx(hidden * (1 if own_pattern else -1), abs=1e-5)
    assert fit.impedance_coupling == pytest.approx(power_matrix(free)[0], abs=1e-5)
    assert fit.power_matrix == pytest.approx(power_matrix(coupled)[0], abs=1e-4)


def test_half_wave_dipoles_have_the_textbook_mutual_resistance():
    # Side by side at λ/2 the induced-EMF method gives −12.53 Ω, against 73.13 Ω for each alone.
    fit = fit_field_coupling(hertzian_array(line(2, 0.5)), IsolatedDipole())
    assert fit.impedance_coupling[0] == pytest.approx([1, -12.53 / 73.13], abs=2e-4)


def test_a_ground_plane_adds_the_dipoles_image():
    above, upper = (
        np.add(line(2, 0.4), [0, 0, 0.25]),
        grid_directions(range(0, 91, 5), range(0, 360, 5)),
    )
    direct = hertzian_array(above, (0, 1, 0), upper, ground_plane=True)
    image = hertzian_array(above * [1, 1, -1], (0, -1, 0), upper)
    patterns = replace(direct, field=direct.field + image.field)
    fit = fit_field_coupling(patterns, IsolatedDipole((0, 1, 0), 1e-3))
    assert fit.power_matrix == pytest.approx(power_matrix(patterns)[0], abs=1e-5)


@pytest.mark.parametrize("patterns", [dipoles4, horizon])
def test_the_route_through_c_reaches_the_reference_directivity(patterns):
    beam = design_beam(patterns(), 90, 0, isolated_element=IsolatedDipole())
    achieved = evaluate_beam(dipoles4(), beam.excitation, 90, 0)
    assert achieved.directivity_dbi == pytest.approx(12.275, abs=0.02)
    assert beam.model_directivity_dbi == pytest.approx(12.275, abs=0.05)
    assert (beam.directivity_dbi is None) == (patterns is horizon)


def test_impedance_coupling_without_c_falls_short():
    fit = fit_field_coupling(dipoles4(), IsolatedDipole())
    steering = design_beam(dipoles4(), 90, 0, "steer").weights
    beam = evaluate_beam(dipoles4(), np.linalg.solve(fit.impedance_coupling, steering), 90, 0)
    assert beam.directivity_dbi == pytest.approx(9.07, abs=0.05)


def test_a_cut_across_the_array_cannot_give_c():
    across = restricted(dipoles4(), dipoles4().phi_deg % 180 == 90)
    with pytest.raises(InputError, match="cannot tell the 4 elements apart"):
        fit_field_coupling(across, IsolatedDipole())


def test_the_wrong_element_is_reported():
    with pytest.warns(HilWarning, match="fits these patterns poorly"):
        fit_field_coupling(dipoles4(), IsolatedDipole((1, 0, 0)))


def test_a_cut_gives_what_it_can_and_says_why_not_the_rest():
    coupling = analyze_coupling(horizon())
    assert coupling.power_matrix is coupling.efficiency is coupling.field_coupling is None
    assert "single cut" in repr(coupling)
    assert coupling.accepted_power == pytest.approx([0.6975, 0.372, 0.372, 0.6975], abs=1e-3)
