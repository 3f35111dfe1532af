from dataclasses import replace

import numpy as np
import pytest

from hil import HilWarning, InputError
from hil.errors import gathered_warnings
from hil.near_field import (
    NearFieldScan,
    Poses,
    choose_readings,
    open_probe,
    propagate_plane,
    transform_samples,
    transform_scan,
)
from hil.near_field.rings import find_rings
from hil.sphere import Sector
from hil.sphere.waves import fit_waves
from hil.sphere.waves.motion import coupling_rows
from tests.near_fields import (
    HERTZ,
    Dipoles,
    error_db,
    lopsided_probe,
    panel,
    plane_poses,
    reference,
    sphere_poses,
    turned,
)

PROBE = lopsided_probe()


def transformed(scan, probe=None, **options):
    return transform_scan(scan, probe or PROBE.patterns(), quiet=True, **options)


@pytest.mark.parametrize(
    ("name", "size", "theta_deg", "wanted_db"),
    [
        ("sphere_yagi", "radius_m", (0, 180), -45),
        ("plane_yagi", "box_m", (0, 60), -48),
        ("cylinder_endfire", "radius_m", (40, 140), -40),
        ("scattered_endfire", "radius_m", (0, 180), -42),
    ],
)
def test_scans_that_nec2c_solved_give_its_far_field(name, size, theta_deg, wanted_db):
    scan, probe, truth, antenna = reference(name)
    found = transformed(scan, probe, **{size: antenna[size]})
    assert error_db(found.patterns, truth, theta_deg) < wanted_db
    assert found.patterns.scale == "realized-gain"
    assert all("supports only" in doubt for doubt in found.doubts)


def test_120_chosen_readings_do_for_the_plane():
    scan, probe, truth, antenna = reference("plane_yagi")
    chosen = choose_readings(scan.poses, 120, probe, "2.4GHz", antenna["box_m"])
    found = transformed(scan.take_poses(chosen), probe, box_m=antenna["box_m"])
    assert error_db(found.patterns, truth, (0, 45)) < -45


def test_what_a_plane_does_not_see_is_left_out_and_said():
    scan, probe, _, antenna = reference("plane_yagi")
    with pytest.warns(HilWarning, match="supports only θ = 0° to 6"):
        patterns = transform_scan(scan, probe, radius_m=antenna["radius_m"]).patterns
    assert not patterns.covers_sphere
    with pytest.raises(InputError, match="outside the directions"):
        patterns.field_at(80, 0)


def test_without_a_size_the_radius_is_inferred():
    scan, probe, truth, antenna = reference("sphere_yagi")
    with pytest.warns(HilWarning, match="radius is inferred"):
        found = transform_scan(scan, probe)
    assert found.patterns.radius_m == pytest.approx(antenna["radius_m"], rel=0.25)
    assert error_db(found.patterns, truth) < -45


@pytest.mark.parametrize("size", [{"radius_m": 0.07}, {"box_m": (-0.06, 0.06, -0.05, 0.04, 0, 0)}])
def test_a_size_that_is_too_small_is_noticed_though_the_readings_fit(size):
    scan, probe, *_ = reference("plane_yagi")
    found = transformed(scan, probe, **size)
    assert found.residual_db < -60
    assert any("beyond its stated size" in doubt for doubt in found.doubts)


@pytest.mark.parametrize("steps", [36, 25])
def test_rings_give_what_the_general_solution_gives_even_where_orders_alias(steps):
    antenna = Dipoles.random((1.8, 1.4, 1), 12)
    poses = sphere_poses(2.6, np.linspace(0, 180, 17), steps)
    order = np.random.default_rng(0).permutation(len(poses))
    scan = antenna.scan(PROBE, poses.take(order), noise_db=-80)
    rings, general = (
        transformed(one, radius_m=antenna.radius) for one in (scan, scan.take_poses(slice(1, None)))
    )
    assert rings.approach.rings.shape[1] == steps
    assert general.approach.rings is None
    assert error_db(rings.patterns, general.patterns) < -70
    assert error_db(rings.patterns, antenna.patterns()) < -58


def test_a_ring_with_one_pose_out_of_place_is_no_ring():
    poses = sphere_poses(3, [30, 60, 90], 12)
    moved = poses.positions_m.copy()
    moved[7] *= 1.002
    assert find_rings(poses, 2 * np.pi) is not None
    assert find_rings(replace(poses, positions_m=moved), 2 * np.pi) is None


def test_the_ideal_probe_is_the_special_case_of_the_distance_factor():
    antenna, theta = Dipoles.random((1, 1, 1), 6), np.linspace(0, 180, 19)
    poses, dipole = sphere_poses(1.6, theta, 36), Dipoles(np.zeros((1, 3)), np.eye(3)[None, :1])
    x = 2 * np.pi * 1.6
    field = antenna.scan(dipole, poses).readings.reshape(2, 1, -1, 2) * 2j * x * np.exp(1j * x)
    grid = np.repeat(theta, 36), np.tile(np.arange(36) * 10.0, 19)
    samples = replace(antenna.patterns(grid), field=field, distance_m=1.6)
    factor = fit_waves(samples, degree=14, distance_m=1.6).patterns()
    general = transform_samples(samples, radius_m=antenna.radius).patterns
    assert error_db(general, factor) < -65
    assert error_db(general, antenna.patterns()) < -65


def test_waves_far_beyond_the_distance_do_not_spoil_the_low_ones():
    probe = open_probe(PROBE.patterns()).waves(HERTZ)[None]
    pose = np.array([[3.0, -4, 5]]), turned(100, 20, 35)[None]
    low, high = coupling_rows(3, probe, *pose), coupling_rows(45, probe, *pose)
    assert np.allclose(high[:, :15], low, rtol=0, atol=1e-10)


def test_a_box_serves_a_plane_that_cuts_the_antennas_sphere():
    antenna = Dipoles.random((3.2, 1.5, 0.2), 20, center=(0.4, 0, -0.1))
    scan = antenna.scan(PROBE, plane_poses(4.4, 1.3), noise_db=-70)
    assert antenna.radius > 1.3
    found = transformed(scan, box_m=antenna.box)
    assert found.method == "box"
    assert error_db(found.patterns, antenna.patterns(), (0, 55)) < -48


def test_a_box_lets_few_scattered_far_field_samples_do():
    antenna, random = Dipoles.random((4, 0.1, 0.1), 10), np.random.default_rng(0)
    directions = np.degrees(np.arccos(random.uniform(-1, 1, 150))), random.uniform(0, 360, 150)
    samples = antenna.patterns(directions)
    with pytest.raises(InputError, match="directions resolve"):
        fit_waves(samples, radius_m=antenna.radius)
    found = transform_samples(samples, box_m=antenna.box)
    assert error_db(found.patterns, antenna.patterns()) < -50


@pytest.fixture(scope="module")
def tapered():
    taper = np.hanning(10)[1:-1]
    antenna = panel(8, np.outer(taper, taper * np.exp(0.5j * np.arange(8))).ravel())[0]
    return antenna, antenna.scan(PROBE, plane_poses(8, 2))


@pytest.mark.parametrize("angles", [(0, 0, 0), (90, 0, 0), (90, 90, 90), (35, 20, 10)])
def test_the_classical_transform_serves_a_plane_that_faces_any_way(tapered, angles):
    (antenna, scan), axes = tapered, turned(*angles)
    poses = Poses(scan.poses.positions_m @ axes.T, axes @ scan.poses.axes)
    found = transformed(replace(scan, poses=poses), step_deg=3)
    directions = found.patterns.theta_deg, found.patterns.phi_deg
    truth = Dipoles(antenna.places @ axes.T, antenna.moments @ axes.T).patterns(directions)
    assert found.method == "plane"
    assert found.sector.contains(*angles[:2])
    assert not found.sector.contains(angles[0] + 85, angles[1])
    assert error_db(found.patterns, truth) < -50


def test_one_polarisation_on_a_plane_gives_the_co_polar_field_with_a_warning(tapered):
    antenna, scan = tapered
    found = transformed(scan.take_poses(slice(0, None, 2)))
    patterns = found.patterns
    truth = antenna.patterns((patterns.theta_deg, patterns.phi_deg)).field[0, 0]
    phi = np.radians(patterns.phi_deg)
    co_polar = truth[:, 0] * np.cos(phi) - truth[:, 1] * np.sin(phi)
    assert patterns.components == "unknown"
    assert any("one polarisation" in doubt for doubt in found.doubts)
    assert np.abs(patterns.field[0, 0, :, 0] - co_polar).max() < 0.01 * np.abs(co_polar).max()


def test_a_coarse_plane_loses_the_directions_that_alias(tapered):
    antenna = tapered[0]
    found = transformed(antenna.scan(PROBE, plane_poses(8, 2, step=0.7)))
    assert found.sector == Sector(theta_deg=(0, 25))
    assert error_db(found.patterns, antenna.patterns(), (0, 20)) < -45
    with pytest.raises(InputError, match="too coarse"):
        transformed(antenna.scan(PROBE, plane_poses(8, 2, step=1)))


def test_a_plane_is_carried_to_another(tapered):
    antenna, scan = tapered
    moved = propagate_plane(scan, 1.25)
    truth = antenna.scan(PROBE, moved.poses).readings
    assert moved.poses.positions_m[0, 2] == pytest.approx(3.25)
    assert np.abs(moved.readings - truth).max() < 0.003 * np.abs(truth).max()


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda s: s, {"radius_m": 0.4}, "inside the antenna's sphere"),
        (lambda s: s, {"box_m": (-1, 1, -1, 1, 0, 0.1)}, "enters the antenna's box"),
        (lambda s: s, {"box_m": (1, -1, 0, 0, 0, 0)}, "each pair rising"),
        (lambda s: s.take_poses(slice(0, None, 2)), {}, "one polarisation"),
        (lambda s: s.take_poses(np.arange(960) % 14 < 2), {}, "too few or too coarse"),
        (lambda s: s.take_poses(np.arange(960) % 6 < 2), {}, "too few or too coarse"),
        (lambda s: replace(s, frequencies_hz=[2.5e9]), {}, "probe's pattern is at 2.4 GHz"),
        (lambda s: replace(s, readings=0 * s.readings), {}, "is zero"),
        (lambda s: replace(s, poses=Poses(-s.poses.positions_m, s.poses.axes)), {}, "looks away"),
        (lambda s: s, {"method": "plane"}, "needs equal steps"),
    ],
)
def test_a_scan_that_cannot_give_a_far_field_is_refused(change, options, message):
    scan, probe, _, antenna = reference("sphere_yagi")
    with pytest.raises(InputError, match=message):
        transformed(change(scan), probe, **{"radius_m": antenna["radius_m"], **options})


def test_a_scan_beyond_the_limits_is_refused_before_any_work():
    random = np.random.default_rng(0)
    theta, phi = (
        np.degrees(np.arccos(random.uniform(-1, 1, 20_000))),
        random.uniform(0, 360, 20_000),
    )
    towards = Poses.from_angles(np.zeros((20_000, 3)), theta, phi, phi * 7)
    scan = NearFieldScan(
        np.ones((1, 1, 20_000)), [HERTZ], Poses(-20 * towards.axes[..., 2], towards.axes)
    )
    with pytest.raises(InputError, match="beyond the limits"):
        transformed(scan, radius_m=8)


def test_without_a_probe_the_result_is_relative_and_says_why():
    scan, _, _, antenna = reference("sphere_yagi")
    with gathered_warnings() as warned:
        found = transform_scan(scan, radius_m=antenna["radius_m"])
    assert found.patterns.scale == "relative"
    assert "taken as a short dipole" in warned[0]
