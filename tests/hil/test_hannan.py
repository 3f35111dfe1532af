from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import dblquad
from scipy.spatial.transform import Rotation

from experiments.reports.limits import limits_section
from experiments.reports.page import Plot, write_page
from hil.errors import InputError
from hil.formats import read_elements, read_network, read_patterns
from hil.hannan import (
    Aperture,
    compare_with_limits,
    feasible_region,
    feasible_volume,
    finite_efficiency,
    finite_reflection,
    infinite_efficiency,
    layer_codebook,
    layered_reflection,
)
from hil.patterns import EmbeddedPatterns
from hil.sphere import Sector
from hil.sphere.directions import sphere_directions, unit_vectors
from hil.units import SPEED_OF_LIGHT_M_S
from sim_backends.dipoles import DipoleArray
from tests.ideal_arrays import hertzian_array

HALF = (0.5, 0.5)


def midpoints(low, high, count):
    return low + (np.arange(count) + 0.5) * (high - low) / count


def layer_amplitude(alpha, beta, gamma, spacing, layer_spacing, layers):
    """The layers' sum term by term; zero where the phase steps point at no direction."""
    sine = np.hypot(alpha / spacing[0], beta / spacing[1]) / (2 * np.pi)
    mismatch = gamma - 2 * np.pi * layer_spacing * np.sqrt(np.maximum(1 - sine**2, 0))
    return np.abs(sum(np.exp(1j * n * mismatch) for n in range(layers))) * (sine <= 1)


def lattice(columns, rows, spacing=HALF, height=0.0):
    return [(i * spacing[0], j * spacing[1], height) for i in range(columns) for j in range(rows)]


def ideal_array(positions, cell_area=0.25):
    """Hannan's ideal elements, of gain 4πA cos θ, with lengths in wavelengths."""
    theta, phi = sphere_directions(3)
    outward = unit_vectors(theta, phi)[0]
    field = np.sqrt(4 * np.pi * cell_area * np.maximum(outward[:, 2], 0))
    field = field * np.exp(2j * np.pi * np.array(positions) @ outward.T)
    field = field[:, None, :, None] * np.stack(
        [np.cos(np.radians(phi)), -np.sin(np.radians(phi))], -1
    )
    return EmbeddedPatterns(field, [SPEED_OF_LIGHT_M_S], theta, phi, positions_m=positions)


@pytest.mark.parametrize(
    ("spacing", "expected"),
    [
        (HALF, [0.82063, 0.81982, 0.84576, 0.81346, 0.79801, 0.78540]),
        ((0.25, 0.5), [0.49339, 0.44631, 0.45461, 0.42186, 0.40364, 0.39270]),
    ],
)
def test_theorem_1_gives_the_directly_integrated_table(spacing, expected):
    found = [finite_efficiency((m, m), spacing) for m in (4, 8, 10, 16, 64)]
    assert [*found, infinite_efficiency(spacing)] == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("spacing", [HALF, (0.6, 0.6), (0.3, 0.9)])
def test_large_arrays_tend_to_the_visible_share_of_the_phase_square(spacing):
    turns = midpoints(0, 0.5, 1500)
    visible = np.mean(np.hypot(turns[:, None] / spacing[0], turns / spacing[1]) <= 1)
    assert infinite_efficiency(spacing) == pytest.approx(visible, abs=1e-4)
    excess = [finite_efficiency((m, m), spacing) - visible for m in (16, 64, 256)]
    assert 0 < excess[2] < excess[1] < excess[0]
    assert excess[2] < 0.005
    assert infinite_efficiency((0.71, 0.71)) == 1


@pytest.mark.parametrize("spacing", [(0.3, 0.45), (0.6, 0.55), (0.8, 0.3), (0.3, 0.8), (0.9, 0.8)])
def test_the_closed_form_of_13_is_its_integral(spacing):
    alpha, beta = np.radians([150, -70])

    def kernel(count, step):
        return abs(np.exp(1j * np.arange(count) * step).sum()) ** 2 / count

    def edge(rho):
        return min(np.pi, spacing[1] * np.sqrt(max(4 * np.pi**2 - (rho / spacing[0]) ** 2, 0)))

    reach = min(np.pi, 2 * np.pi * spacing[0])
    radiated, _ = dblquad(
        lambda zeta, rho: kernel(3, alpha - rho) * kernel(4, beta - zeta) / (2 * np.pi) ** 2,
        *(-reach, reach, lambda rho: -edge(rho), edge),
        epsabs=1e-7,
    )
    assert finite_reflection((3, 4), spacing, 150, -70) == pytest.approx(1 - radiated, abs=1e-6)


def test_two_layers_have_half_the_planar_efficiency_by_theorem_2():
    steps = midpoints(0, 180, 600)
    reflected = [layered_reflection(HALF, 0.75, steps, steps[:, None], g).mean() for g in (0, 180)]
    assert abs(reflected[0] - reflected[1]) > 0.05
    assert 1 - np.mean(reflected) == pytest.approx(np.pi / 8, abs=1e-4)
    assert infinite_efficiency(HALF, layers=2) == pytest.approx(np.pi / 8)


def test_22_is_the_sum_over_both_layer_phases():
    steps, fine = np.fft.fftfreq(4) * 360, midpoints(-180, 180, 800)
    kernels = np.abs(np.exp(1j * np.radians(steps[:, None] - fine)[..., None] * range(4)).sum(-1))
    kernels = kernels**2 / (4 * len(fine))
    feasible, total = np.hypot(steps, steps[:, None]) <= 180, 0
    for gamma in (0, 180):
        smeared = kernels @ layered_reflection(HALF, 0.6, fine, fine[:, None], gamma) @ kernels.T
        sampled = layered_reflection(HALF, 0.6, steps, steps[:, None], gamma)
        total += np.where(feasible, sampled, smeared).mean() / 2
    assert finite_efficiency((4, 4), HALF, layers=2) == pytest.approx(1 - total, abs=1e-4)


@pytest.mark.parametrize(
    ("theta", "phi"), [((10, 70), (20, 80)), ((0, 90), (0, 360)), ((40, 130), (-100, 200))]
)
def test_29_is_the_integral_of_the_projected_area(theta, phi):
    angles = np.meshgrid(midpoints(*theta, 600), midpoints(*phi, 600))
    outward, weight = np.abs(unit_vectors(*angles)[0]), np.sin(np.radians(angles[0]))
    area = np.average(outward @ [3 * 0.75, 2 * 0.75, 2 * 3], weights=weight)
    base = np.average(outward[..., 2] * 6, weights=weight)
    box, sector = Aperture(2, 3, 0.75), Sector(theta_deg=theta, phi_deg=phi)
    assert box.average_gain_ratio(sector) == pytest.approx(area / base, rel=1e-4)
    assert box.average_gain_limit(sector) == pytest.approx(4 * np.pi * area, rel=1e-4)


def test_the_papers_aperture_gains_37_5_percent_along_a_cut():
    box = Aperture(2, 2, 0.75)
    assert box.cut_gain_ratio() == pytest.approx(1.375)
    assert box.average_gain_ratio() == pytest.approx(1.75)
    wedge = Sector(theta_deg=(0, 90), phi_deg=(90, 90))
    assert box.average_gain_ratio(wedge) == pytest.approx(1 + 0.375 * np.pi / 2)
    assert Aperture(2, 4, 1).cut_gain_ratio(90) == pytest.approx(1 + 2 / 8)


def test_an_unclipped_ring_has_theorem_3s_radii_and_area():
    region = feasible_region(HALF, 0.5, 90, 1.9)
    half_width = np.arccos((1.9**2 - 2) / 2)
    radii = np.sqrt(np.pi**2 - (np.pi / 2 + np.array([half_width, -half_width])) ** 2)
    np.testing.assert_allclose(np.radians(region.alpha_deg), [radii])
    assert region.area_rad2 == pytest.approx(np.pi**2 * 0.5 * half_width)


@pytest.mark.parametrize(
    ("spacing", "layer_spacing", "threshold", "layers"),
    [
        (HALF, 0.5, 1.4, 2),
        ((0.3, 0.4), 1.3, 1.0, 2),
        ((0.6, 0.5), 0.75, 0.8, 4),
        (HALF, 0.1, 2.5, 3),
    ],
)
def test_42_is_the_counted_volume(spacing, layer_spacing, threshold, layers):
    phases = np.meshgrid(*(midpoints(0, np.pi, n) for n in (130, 127, 101)), sparse=True)
    counted = np.mean(layer_amplitude(*phases, spacing, layer_spacing, layers) >= threshold)
    volume = feasible_volume(spacing, layer_spacing, threshold, layers)
    assert volume == pytest.approx(counted, abs=1e-3)


@pytest.mark.parametrize("layers", [2, 3, 6])
@pytest.mark.parametrize("layer_spacing", [0.05, 0.5, 0.75, 2.3])
@pytest.mark.parametrize("share", [0.2, 0.5**0.5, 0.98])
def test_the_codebook_leaves_no_elevation_uncovered(layers, layer_spacing, share):
    codebook = layer_codebook(layer_spacing, share * layers, layers)
    assert codebook.theta_deg[0, 0] == 0
    assert codebook.theta_deg[-1, 1] == 90
    np.testing.assert_array_equal(codebook.theta_deg[1:, 0], codebook.theta_deg[:-1, 1])
    for phase, served in zip(codebook.layer_phase_deg, codebook.theta_deg, strict=True):
        alpha = np.pi * np.sin(np.radians(np.linspace(*served, 50)))
        amplitude = layer_amplitude(alpha, 0, np.radians(phase), HALF, layer_spacing, layers)
        assert amplitude.min() == pytest.approx(share * layers, abs=1e-6)


def test_the_codebook_has_no_spare_word_at_an_exact_integer():
    assert len(layer_codebook(1.0, np.sqrt(2)).layer_phase_deg) == 2


def test_an_ideal_array_meets_its_limits():
    found = compare_with_limits(ideal_array(lattice(4, 4)), sector=Sector(theta_deg=(0, 60)))
    assert found.finite_efficiency == pytest.approx(0.82063, abs=1e-5)
    np.testing.assert_allclose(found.efficiency_from_patterns, found.infinite_efficiency, atol=2e-3)
    assert found.average_gain_limit_dbi == pytest.approx(10 * np.log10(16 * np.pi * 0.75))
    assert found.average_gain_dbi == pytest.approx(found.average_gain_limit_dbi, abs=0.02)
    assert found.average_steered_gain_dbi == pytest.approx(found.average_gain_limit_dbi, abs=0.02)
    for cut in found.scans:
        sampled = (cut.angle_deg % 15 == 0) & (np.abs(cut.angle_deg) < 90)
        np.testing.assert_allclose(cut.steered_gain_dbi[sampled], cut.gain_limit_dbi[sampled])


def test_what_a_scanned_beam_does_not_reflect_it_radiates():
    positions = np.array(lattice(3, 2, (0.3, 0.6), height=0.25))
    array = DipoleArray(positions, 0.47, 0.002, (0, 1, 0), ground_plane=True)
    patterns = array.solve(SPEED_OF_LIGHT_M_S).patterns(*sphere_directions(5))
    found = compare_with_limits(patterns)
    np.testing.assert_allclose(found.efficiency_from_s, found.efficiency_from_patterns, atol=1e-6)
    for axis, cut in enumerate(found.scans):
        weights = np.exp(-2j * np.pi * positions[:, axis] * 0.5) / np.sqrt(6)
        gain = np.sum(np.abs(np.tensordot(weights, patterns.field[:, 0], 1)) ** 2, axis=-1)
        reflected = cut.reflected_power[cut.angle_deg == 30].item()
        assert reflected == pytest.approx(1 - patterns.sphere_weights() @ gain, abs=1e-6)
        worst = np.abs(patterns.s_parameters[0] @ weights / weights).max() ** 2
        assert cut.worst_reflected_power[cut.angle_deg == 30] == pytest.approx(worst)


def test_the_ideal_reflection_is_what_ideal_elements_do_not_radiate():
    positions = np.array(lattice(4, 4))
    patterns = ideal_array(positions)
    cut = compare_with_limits(patterns).scans[0]
    weights = np.exp(-2j * np.pi * positions[:, 0] * np.sin(np.radians(60))) / 4
    gain = np.sum(np.abs(np.tensordot(weights, patterns.field[:, 0], 1)) ** 2, axis=-1)
    ideal = cut.ideal_reflected_power[cut.angle_deg == 60]
    assert ideal == pytest.approx(1 - patterns.sphere_weights() @ gain, abs=0.01)


def test_a_line_that_radiates_into_half_the_sphere_may_have_twice_the_gain():
    line = ideal_array([(0.5 * n, 0, 0) for n in range(5)])
    found = compare_with_limits(line, sector=Sector(theta_deg=(0, 90)))
    assert found.average_gain_limit_dbi == pytest.approx(10 * np.log10(2 * 5))


@pytest.mark.parametrize(
    ("positions", "words", "infinite", "finite"),
    [
        (np.roll(lattice(4, 4), 1, axis=1), "4 × 4", np.pi / 4, 0.82063),
        (lattice(4, 4) * 2, "4 × 4", np.pi / 4, 0.82063),
        (lattice(4, 4) + lattice(4, 4, height=0.75), "2 layers", np.pi / 8, 0.82063 * 1.75 / 2),
        ([(0.3 * n, 0.4 * n, 0) for n in range(5)], "a line of 5 at 0.5", 1, 1),
        (lattice(4, 4, (0.25, 0.25))[1:], "no rectangular lattice", np.pi / 15, None),
    ],
    ids=["upright", "dual-polarized", "layers", "slanted line", "irregular"],
)
def test_the_lattice_is_found_from_the_positions(positions, words, infinite, finite):
    found = compare_with_limits(ideal_array(positions))
    assert words in found.layout
    assert found.infinite_efficiency == pytest.approx(infinite)
    assert found.finite_efficiency == pytest.approx(finite, abs=1e-5)


def test_a_line_of_upright_dipoles_is_scanned_along_the_horizon(reference):
    folder = reference / "dipoles4"
    patterns = read_patterns(folder / "patterns.csv")
    found = compare_with_limits(
        replace(patterns, positions_m=read_elements(folder / "elements.csv"))
    )
    (cut,) = found.scans
    assert "broadside at +y" in found.layout
    broadside = np.sum(np.abs(patterns.field_at(90, 90).sum(axis=0)) ** 2) / 4
    assert cut.steered_gain_dbi[cut.angle_deg == 0] == pytest.approx(10 * np.log10(broadside))
    assert cut.steered_gain_dbi[-1] == pytest.approx(6.71, abs=0.01)  # nec2c, at end-fire


def test_a_plane_that_radiates_downwards_is_judged_there():
    array = DipoleArray(lattice(2, 2, height=0.25), 0.47, 0.002, (0, 1, 0), ground_plane=True)
    up = array.solve(SPEED_OF_LIGHT_M_S).patterns(*sphere_directions(10))
    mirrored = up.field_at(180 - up.theta_deg, up.phi_deg) * [-1, 1]
    positions = up.positions_m * [1, 1, -1]
    down = replace(up, field=mirrored, positions_m=positions, ground_plane=False)
    above, below = compare_with_limits(up), compare_with_limits(down)
    assert below.sector.theta_deg == (90, 180)
    assert below.average_gain_dbi == pytest.approx(above.average_gain_dbi, abs=0.05)


def test_what_the_data_cannot_give_is_left_out_with_its_reason(reference, tmp_path):
    folder = reference / "dipoles4"
    bare = read_patterns(folder / "patterns.csv")
    s = read_network(folder / "array.s4p").s
    whole = replace(bare, positions_m=read_elements(folder / "elements.csv"), s_parameters=s)
    row = whole.theta_deg == 90
    cut = replace(
        whole,
        field=whole.field[:, :, row],
        theta_deg=bare.theta_deg[row],
        phi_deg=bare.phi_deg[row],
    )
    found = [compare_with_limits(patterns) for patterns in (whole, bare, cut)]
    assert found[0].infinite_efficiency == pytest.approx(2 * 0.2, abs=1e-5)
    assert found[0].efficiency_from_s == pytest.approx([0.6975, 0.372, 0.372, 0.6975], abs=1e-3)
    assert found[1].infinite_efficiency is None
    assert "positions" in repr(found[1])
    assert found[2].efficiency_from_patterns is found[2].average_gain_dbi is None
    assert "do not cover the sector" in repr(found[2])
    assert compare_with_limits(replace(whole, scale="relative")).average_gain_dbi is None
    with pytest.raises(InputError, match="θ must rise"):
        compare_with_limits(whole, sector=Sector(theta_deg=(60, 10)))
    sections = [limits_section(each) for each in found]
    assert [sum(isinstance(b, Plot) for b in each.blocks) for each in sections] == [3, 1, 3]
    write_page(tmp_path / "limits.html", "Limits", sections)


@pytest.mark.parametrize("layers", [1, 2])
@pytest.mark.parametrize("turn_deg", [(0, 90, 0), (0, 90, 45), (0, 0, 30), (20, 35, 70)])
def test_the_limits_do_not_depend_on_which_way_a_panel_faces(turn_deg, layers):
    flat = np.indices((6, 4, layers)).reshape(3, -1).T * [0.25, 0.5, 0.6]
    turn = Rotation.from_euler("xyz", turn_deg, degrees=True).as_matrix()
    level, turned = (
        compare_with_limits(
            hertzian_array(flat @ r.T, r[:, 1], sphere_directions(15), scale="realized-gain")
        )
        for r in (np.eye(3), turn)
    )
    assert turned.infinite_efficiency == pytest.approx(np.pi * 0.25 * 0.5 / layers)
    assert turned.finite_efficiency == pytest.approx(level.finite_efficiency)
    assert turned.average_gain_limit_dbi == pytest.approx(level.average_gain_limit_dbi, abs=0.02)
    assert turned.average_gain_dbi == pytest.approx(level.average_gain_dbi, abs=0.02)
    limits = [sorted(cut.gain_limit_dbi[20] for cut in one.scans) for one in (level, turned)]
    assert limits[1] == pytest.approx(limits[0])
