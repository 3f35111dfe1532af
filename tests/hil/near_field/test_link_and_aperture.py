from dataclasses import replace

import numpy as np
import pytest

from hil import HilWarning, InputError
from hil.near_field import aperture_field, channel_between, modes_against_distance
from hil.sphere import grid_directions
from hil.sphere.waves.motion import angles_of_axes
from tests.near_fields import Dipoles, panel, reference, turned


def off_db(found, truth):
    return 20 * np.log10(np.abs(found - truth).max() / np.abs(truth).max())


@pytest.mark.parametrize("name", ["plane_yagi", "scattered_endfire"])
def test_two_patterns_give_the_readings_that_nec2c_found(name):
    scan, probe, antenna, _ = reference(name)
    strongest = np.argsort(-np.abs(scan.readings).max(axis=(0, 1)))[[0, 1, 20, 200]]
    poses = scan.poses.take(strongest)
    pairs = zip(poses.positions_m, np.transpose(angles_of_axes(poses.axes)), strict=True)
    found = [channel_between(antenna, probe, *pair).matrix[0, 0] for pair in pairs]
    assert off_db(np.transpose(found), scan.readings[:, 0, strongest]) < -44


def test_two_arrays_in_any_pose_couple_as_their_dipoles_do():
    one, other = Dipoles.random((2, 1, 0.5), 9, 3), Dipoles.random((1, 1.5, 1), 7, 4, seed=1)
    place, aim = np.array([1.5, -2, 1]), (70, 130, -40)
    channel = channel_between(one.patterns(), other.patterns(), place, aim)
    assert off_db(channel.matrix[0], one.channel(other, place, turned(*aim))) < -60


@pytest.mark.slow
def test_arrays_whose_spheres_overlap_couple_through_their_boxes():
    line = np.array([(x, 0, 0) for x in np.arange(-2, 3) / 2])
    array = Dipoles(line, np.eye(5)[:, :, None] * np.array([0, 1.2, 0]))
    patterns, place = array.patterns(positions_m=line), np.array([0.2, 0, 1.6])
    channel = channel_between(patterns, patterns, place, (180, 180, 0))
    assert off_db(channel.matrix[0], array.channel(array, place, turned(180, 180, 0))) < -50
    assert np.allclose(channel.receivers_m, line + place)
    with pytest.raises(InputError, match=r"spheres .* overlap"):
        channel_between(array.patterns(), array.patterns(), place)
    with pytest.raises(InputError, match="within half a wavelength"):
        channel_between(patterns, patterns, (0, 0, 0.7))


def test_two_pairs_have_two_equal_modes_at_rayleighs_distance_and_one_far_away():
    places = np.array([(-2.0, 0, 0), (2, 0, 0)])
    pair = Dipoles(places, np.eye(2)[:, :, None] * np.array([0, 1.2, 0])).patterns()
    found = modes_against_distance(pair, pair, (0, 0, 1), [2 * 4**2, 1e5])
    assert [modes.effective_capacity for modes in found.modes] == pytest.approx([2, 1], abs=0.01)
    assert found.modes[1].singular_values[0] == pytest.approx(
        2 * 1.2**2 / (4 * np.pi * 1e5), rel=1e-3
    )


CONE = grid_directions(np.arange(0, 56, 2.0), np.arange(0, 360, 2.0))


@pytest.mark.parametrize("steered", [False, True])
def test_faulty_elements_are_named_from_a_cone_of_directions(steered):
    layout = panel(8)[1]
    intended = np.ones(64, complex)
    if steered:
        intended = (
            np.exp(-2j * layout[:, 0]) * np.cos(0.45 * layout[:, 0]) * np.cos(0.45 * layout[:, 1])
        )
    driven = intended.copy()
    driven[[18, 19, 45, 63]] *= [0, -1, 1j, 0.45]
    found = aperture_field(panel(8, 3j * driven)[0].patterns(CONE), layout, intended)
    named = [(fault.element, fault.kind) for fault in found.faults]
    assert named == [(19, "dead"), (20, "reversed"), (46, "phase"), (64, "weak")]
    assert np.abs(found.ratios - driven / intended).max() < 0.05
    assert not aperture_field(panel(8, intended)[0].patterns(CONE), layout, intended).faults


def test_the_aperture_shows_a_source_where_it_stands():
    source = Dipoles(np.array([(0.3, 1.0, -0.5)]), np.array([[(0, 0, 1)]]))
    found = aperture_field(source.patterns(radius_m=2), normal="x", plane_m=0.3)
    first, second = np.unravel_index(np.argmax(np.abs(found.field)), found.field.shape)
    assert found.axis_names == ("y", "z")
    assert (found.lines_m[0][first], found.lines_m[1][second]) == pytest.approx((1, -0.5), abs=0.06)


def test_a_wrong_layout_is_not_passed_off_as_faults():
    antenna, layout = panel(8)
    with pytest.warns(HilWarning, match="may be wrong"):
        aperture_field(antenna.patterns(CONE), layout * 0.5)
    with pytest.raises(InputError, match="too few directions about -z"):
        aperture_field(antenna.patterns(CONE), normal="-z")
    with pytest.raises(InputError, match="one phase reference"):
        aperture_field(replace(antenna.patterns(CONE), phase="none"))


@pytest.mark.parametrize("line", [range(8), range(0, 64, 8), [n for n in range(32) if n % 8 < 4]])
def test_a_dead_row_or_tile_is_named_whole(line):
    driven = np.ones(64, complex)
    driven[list(line)] = 0
    antenna, layout = panel(8, driven)
    faults = aperture_field(antenna.patterns(CONE), layout).faults
    assert [(fault.element - 1, fault.kind) for fault in faults] == [(n, "dead") for n in line]


def test_a_steered_array_without_its_weights_is_not_passed_off_as_faults():
    layout = panel(8)[1]
    antenna = panel(8, np.exp(-2.15j * layout[:, 0]))[0]
    with pytest.warns(HilWarning, match="may be wrong"):
        aperture_field(antenna.patterns(CONE), layout)


def test_a_channel_between_spheres_that_nearly_touch_is_said_to_be_uncertain():
    ends = Dipoles(np.array([(-1.4, 0, 0), (1.4, 0, 0)]), np.eye(2)[:, :, None] * [0, 1.2, 0])
    with pytest.warns(HilWarning, match="nearly touch"):
        channel_between(ends.patterns(), ends.patterns(), (3.4, 0, 0), (0, 0, 0))
