from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from hil import HilWarning, InputError, ReadOptions, read_patterns
from hil.formats import write_patterns
from hil.near_field import propagate_plane, read_scan, transform_scan, write_scan
from hil.near_field.scan_files import holds_scan
from tests.near_fields import FOLDER, Dipoles, error_db, reference

X_MM, Y_MM, HERTZ = np.array([-20.0, 0, 20, 40]), np.array([-10.0, 5, 20]), np.array([9e9, 1e10])


def value(x_mm, y_mm, hertz, along_y):
    return (x_mm + 100 + 1j * y_mm) * hertz / 1e13 * (1 - 0.7j * along_y)


GRIDS = np.meshgrid(X_MM, Y_MM, HERTZ)
EX, EY = value(*GRIDS, 0), value(*GRIDS, 1)
LONG = {
    "X (mm)": GRIDS[0].ravel(),
    "Y (mm)": GRIDS[1].ravel(),
    "Freq (GHz)": GRIDS[2].ravel() / 1e9,
}


def components(folder):
    parts = {"Ex_re": EX.real, "Ex_im": EX.imag, "Ey_re": EY.real, "Ey_im": EY.imag}
    frame = pd.DataFrame(LONG | {name: part.ravel() for name, part in parts.items()})
    frame.to_csv(folder / "plane.csv", sep=";", decimal=",", index=False)
    return folder / "plane.csv", {}


def polar(folder):
    frames = [
        pd.DataFrame(
            LONG
            | {"Pol": name, "S21 (dB)": 20 * np.log10(abs(s)), "Phase (deg)": np.angle(s, True)}
        )
        for name, s in (("V", EY.ravel()), ("H", EX.ravel()))
    ]
    pd.concat(frames).to_excel(folder / "plane.xlsx", index=False)
    return folder / "plane.xlsx", {}


def vectors(folder):
    savemat(folder / "plane.mat", {"x_mm": X_MM, "y_mm": Y_MM, "f": HERTZ, "Ex": EX, "Ey": EY})
    return folder / "plane.mat", {}


def struct(folder):
    scan = {
        "X": GRIDS[0][..., 0],
        "Y": GRIDS[1][..., 0],
        "freq": HERTZ,
        "data": np.stack([EX, EY], -1),
    }
    savemat(folder / "plane.mat", {"scan": scan})
    columns, axes = {"x_mm": "scan.X", "y_mm": "scan.Y"}, ("y", "x", "frequency", "polarization")
    return folder / "plane.mat", {"columns": columns, "axes": axes}


def touchstones(folder):
    for x in X_MM:
        for y in Y_MM:
            for along_y, name in enumerate("hv"):
                rows = [
                    f"{f} 0 0 {s.real} {s.imag} 0 0 0 0"
                    for f in HERTZ
                    for s in [value(x, y, f, along_y)]
                ]
                (folder / f"x{x:g}_y{y:g}_{name}.s2p").write_text(
                    "\n".join(["# Hz S RI R 50", *rows, ""])
                )
    return folder, {"name_pattern": "x{x_mm}_y{y_mm}_{polarization}"}


@pytest.mark.parametrize("write", [components, polar, vectors, struct, touchstones])
def test_a_plane_is_the_same_in_every_form(tmp_path, write):
    path, options = write(tmp_path)
    assert holds_scan(path, ReadOptions(**options), surely=False)
    assert not holds_scan(path, ReadOptions(**options))
    scan = read_scan(path, ReadOptions(**options), distance_m=0.1)
    (x, y, z), along = scan.poses.positions_m.T, scan.poses.axes[..., 0]
    assert scan.readings.shape == (1, 2, 24)
    assert np.allclose(along.sum(axis=0), (12, 12, 0))
    assert np.allclose(scan.poses.axes[..., 2], (0, 0, -1))
    assert np.allclose(z, 0.1)
    assert np.allclose(scan.readings[0], value(1e3 * x, 1e3 * y, HERTZ[:, None], along[:, 1]))
    assert scan.scale == "relative"
    with pytest.raises(InputError, match="gives no z"):
        read_scan(path, ReadOptions(**options))


def test_a_square_array_must_say_which_way_it_runs(tmp_path):
    savemat(tmp_path / "a.mat", {"x_mm": Y_MM, "y_mm": Y_MM, "f": 1e10, "S21": EX[:, :3, 0]})
    with pytest.raises(InputError, match="several axes"):
        read_scan(tmp_path / "a.mat", distance_m=0.1)


def test_the_plain_scan_comes_back_as_written(tmp_path):
    scan = replace(reference("sphere_yagi")[0], scale="relative", port_names=("2", "3", "5", "8"))
    write_scan(scan, tmp_path / "scan.csv")
    again = read_scan(tmp_path / "scan.csv")
    assert holds_scan(tmp_path / "scan.csv")
    assert not holds_scan(FOLDER / "probe_yagi.csv", surely=False)
    assert (again.scale, again.port_names) == (scan.scale, scan.port_names)
    assert np.allclose(again.readings, scan.readings, rtol=1e-9)
    assert np.allclose(again.poses.axes, scan.poses.axes, atol=1e-9)


def test_a_scan_that_is_cut_short_or_lacks_a_column_is_noticed(tmp_path):
    frame = pd.read_csv(FOLDER / "plane_yagi.csv")
    frame[:-10].to_csv(tmp_path / "short.csv", index=False)
    with pytest.warns(HilWarning, match="10 of 1798 poses lack a reading"):
        read_scan(tmp_path / "short.csv")
    frame.drop(columns="roll_deg").to_csv(tmp_path / "unrolled.csv", index=False)
    with pytest.raises(InputError, match="read twice with different results"):
        read_scan(tmp_path / "unrolled.csv")


KU, PLANES = "ku_lens_horn_planar_scan/Ku-band Plane", "lens_horn_planes/{}-band Plane"


@pytest.mark.parametrize(
    ("near", "far", "median_db", "worst_db"),
    [
        (f"{KU} 00", f"{KU} 09", -28.2, -23.2),
        (f"{PLANES.format('Ku')} 04", f"{KU} 09", -29.1, -23.4),
        (f"{KU} 09", f"{PLANES.format('Ku')} 19", -28.3, -26.5),
        (f"{PLANES.format('X')} 00", f"{PLANES.format('X')} 09", -29.4, -24.5),
    ],
)
def test_the_lens_horns_planes_propagate_onto_one_another(
    public_data, near, far, median_db, worst_db
):
    near, far = (read_scan(public_data / f"{name}.txt") for name in (near, far))
    apart_m = 0.95 * (far.poses.positions_m - near.poses.positions_m)[0, 2]  # as the data show
    order = [np.lexsort(scan.poses.positions_m.T) for scan in (near, far)]
    moved = propagate_plane(near, apart_m).readings[0][:, order[0]]
    read = far.readings[0][:, order[1]]
    norms = np.linalg.norm(moved, axis=1) * np.linalg.norm(read, axis=1)
    errors_db = 10 * np.log10(1 - (np.abs(np.vecdot(moved, read)) / norms) ** 2)
    assert (np.median(errors_db), errors_db.max()) == pytest.approx((median_db, worst_db), abs=0.5)


def test_two_planes_of_the_lens_horn_give_one_main_beam(public_data):
    near, far = (
        transform_scan(scan.take_frequencies([8]), "waveguide:WR62", quiet=True).patterns
        for scan in (read_scan(public_data / f"{KU} {n}.txt") for n in ("00", "09"))
    )
    levels = [np.abs(one.field_at([0, 6, 6], [0, 0, 90])[0, 0, :, 0]) for one in (near, far)]
    assert 20 * np.log10(levels[0] / levels[1]) == pytest.approx(0, abs=0.4)


def test_ticras_waves_give_its_cut(public_data):
    folder = public_data / "ticra_sph_with_cut"
    waves = read_patterns(folder / "center_element_rhcp_excited_q.sph")
    assert waves.frequencies_hz == [1e9]
    assert error_db(waves, read_patterns(folder / "center_element_rhcp_excited.cut")) < -70


@pytest.mark.parametrize(
    ("name", "axis"), [("", (0, 0, 1)), ("_x", (1, 0, 0)), ("_y", (0, 1, 0)), ("_xy", (1, 1, 0))]
)
def test_fekos_dipoles_have_the_closed_form(public_data, name, axis):
    path = public_data / "feko_sph_dipoles" / f"hertzian{name}_dipole_FarField1_299MHz.sph"
    volts = -0.5j * 376.730 * np.array([[axis]]) / np.linalg.norm(axis)  # −jηkIl/4π for 1 A m
    truth = Dipoles(np.zeros((1, 3)), volts).patterns()
    assert error_db(read_patterns(path, ReadOptions(scale="relative")), truth) < -90
    assert np.max(np.sum(np.abs(read_patterns(path).field) ** 2, axis=-1)) == pytest.approx(1.5)


def test_written_waves_come_back_and_are_ticras_own(public_data, tmp_path):
    path = public_data / "feko_sph_dipoles" / "hertzian_x_dipole_FarField1_299MHz.sph"
    write_patterns(read_patterns(path), tmp_path / "x.sph")
    ours, theirs = (
        np.loadtxt(file.read_text().splitlines()[-n:][:2])
        for file, n in ((tmp_path / "x.sph", 2), (path, 7))
    )
    assert np.allclose(ours / np.abs(ours).max(), theirs / np.abs(theirs).max(), atol=1e-6)


def test_several_ports_and_frequencies_survive_as_waves(tmp_path):
    antenna = Dipoles.random((1, 2, 0.5), 5)
    low, high = (antenna.patterns(hertz=hertz) for hertz in (2e8, 3.1e8))
    both = replace(low, field=np.hstack([low.field, high.field]), frequencies_hz=[2e8, 3.1e8])
    again = read_patterns(write_patterns(both, tmp_path / "array.sph"))
    assert (again.scale, again.frequencies_hz.tolist()) == ("realized-gain", [2e8, 3.1e8])
    assert error_db(again, both) < -110
    lines = (tmp_path / "array_1.sph").read_text().splitlines(keepends=True)
    for damaged, message in (
        (lines[:-3], "cut short"),
        (lines[:12] + lines[13:], "expected the order"),
    ):
        (tmp_path / "damaged.sph").write_text("".join(damaged))
        with pytest.raises(InputError, match=message):
            read_patterns(tmp_path / "damaged.sph")


def test_ports_of_unlike_size_come_back_from_their_sph_files(tmp_path):
    places = np.array([(0, 0, 0), (3.0, 0, 0)])
    patterns = Dipoles(places, np.eye(2)[:, :, None] * np.array([0, 1.2, 0])).patterns()
    found = read_patterns(write_patterns(patterns, tmp_path / "pair.sph"))
    expected = patterns.field_at(found.theta_deg, found.phi_deg)
    assert np.abs(found.field - expected).max() < 1e-3
