"""The simulated mount ignores the kept zero, so a ``[zero]`` table seeds a misalignment."""

from dataclasses import replace

import pytest

from experiments import align_bench, open_bench
from experiments.bench.file import read_bench
from hil import HilWarning
from hil.sphere import sphere_directions
from sim_backends.dipoles import DipoleArray
from tests.benches import make_lab

DIPOLE = {"kind": "dipoles", "length_m": 0.088, "radius_m": 0.0004}
SCATTERED_M = [[-0.09, -0.05, 0.1], [0.02, 0.01, -0.04], [0.09, 0.05, 0.1], [-0.02, -0.01, -0.04]]


def one_dipole(axis):
    return {
        "switch.ports": [101],
        "array": {"radius_m": 0.05},
        "simulation.world": DIPOLE | {"positions_m": [[0, 0, 0]], "axis": axis},
    }


BENCHES = {
    "an array that faces the probe with its null": {},
    "a dipole that faces it": one_dipole([1, 0, 0]),
    "a panel": {
        "array": {"radius_m": 0.16},
        "simulation.world": DIPOLE
        | {
            "positions_m": [[x, 0, 0.047] for x in (-0.14, -0.047, 0.047, 0.14)],
            "axis": [0, 1, 0],
            "ground_plane": True,
        },
    },
}


@pytest.mark.parametrize("zero", [(9.7, -6.2), (-3.1, 10.0)])
@pytest.mark.parametrize("name", BENCHES)
def test_a_seeded_offset_is_found_in_few_readings(tmp_path, name, zero):
    seeded = dict(zip(("azimuth", "roll"), zero, strict=True))
    with open_bench(make_lab(tmp_path, BENCHES[name] | {"zero": seeded}).bench) as bench:
        found = align_bench(bench, "1.6GHz")
    assert found.offsets == pytest.approx({axis: -at for axis, at in seeded.items()}, abs=0.2)
    assert found.readings <= 80


def test_the_offsets_are_kept_only_when_asked(hil, tmp_path):
    lab = make_lab(tmp_path, {"zero": {"azimuth": 4.0}})
    assert hil("align", lab.bench, "--json").json["offsets"]["azimuth"] == pytest.approx(
        -4, abs=0.2
    )
    assert read_bench(lab.bench).settings.zero == {"azimuth": 4}
    assert hil("align", lab.bench, "--frequency", "1.6GHz", "--apply", "--json").json["applied"]
    assert read_bench(lab.bench).settings.zero == pytest.approx({"azimuth": 0, "roll": 0}, abs=0.2)


def test_a_dipole_s_round_plane_gives_no_offset(tmp_path):
    turntable = {
        "positioner.axes.roll": None,
        "range.mount": "turntable",
        "zero": {"azimuth": 5.0},
    }
    with open_bench(make_lab(tmp_path, one_dipole([0, 0, 1]) | turntable).bench) as bench:
        found = align_bench(bench, "1.6GHz", apply=True)
    assert (found.offsets, found.applied) == ({}, False)
    assert "shows no boresight" in repr(found)


@pytest.mark.parametrize("with_patterns", [False, True])
@pytest.mark.parametrize("reversed_axis", ["", "azimuth", "roll"])
def test_an_axis_that_turns_the_other_way_is_named(tmp_path, reversed_axis, with_patterns):
    world = DIPOLE | {"positions_m": SCATTERED_M, "axis": [0, 1, 0]}
    array = {"radius_m": 0.2} | ({} if with_patterns else {"positions_m": SCATTERED_M})
    changes = {"simulation.world": world, "array": array}
    file = read_bench(make_lab(tmp_path, changes).bench)
    if reversed_axis:  # the simulated mount keeps the sense of the file's own table
        file.axes[reversed_axis] = replace(file.axes[reversed_axis], scale=-1.0)
    known = None
    if with_patterns:
        wires = DipoleArray(SCATTERED_M, length_m=0.088, radius_m=0.0004, axis=(0, 1, 0))
        known = wires.solve("1.6GHz").patterns(*sphere_directions(5))
    with open_bench(file) as bench:
        if reversed_axis:
            with pytest.warns(HilWarning, match=f"axes.{reversed_axis}.direction"):
                found = align_bench(bench, "1.6GHz", known=known, apply=True)
            assert not found.applied
        else:
            found = align_bench(bench, "1.6GHz", known=known)
    expected = {name: "reversed" if name == reversed_axis else "right" for name in file.axes}
    assert {axis.name: axis.sense for axis in found.axes} == expected


def test_a_line_of_ports_does_not_tell_the_roll_s_sense(tmp_path):
    with open_bench(make_lab(tmp_path).bench) as bench:
        senses = {axis.name: axis.sense for axis in align_bench(bench, "1.6GHz").axes}
    assert senses == {"azimuth": "right", "roll": "unknown"}


def test_the_roll_s_doubt_holds_a_probe_s_leak_that_nobody_has_stated(tmp_path):
    leaky = one_dipole([1, 0, 0]) | {"simulation.probe_cross_polar_db": -30, "uncertainty": None}
    with open_bench(make_lab(tmp_path, leaky).bench) as bench:
        roll = align_bench(bench, "1.6GHz").axes[-1]
    assert 0.2 < abs(roll.offset_deg) < roll.doubt_deg < 2
