from dataclasses import replace

import numpy as np
import pytest

from hil import read_channel, read_patterns
from hil.formats import write_patterns
from hil.near_field import Poses, write_scan
from hil.sphere import grid_directions
from tests.near_fields import (
    FOLDER,
    Dipoles,
    error_db,
    lopsided_probe,
    panel,
    plane_poses,
    reference,
    sphere_poses,
    turned,
)

SPHERE = (FOLDER / "sphere_yagi.csv", "--probe", FOLDER / "probe_yagi.csv", "--radius-m", "0.13003")
BOX = "-0.10505,0.11754,-0.08698,0.062,-0.02498,0"
PLANE = (FOLDER / "plane_yagi.csv", "--probe", FOLDER / "probe_yagi.csv", "--box-m", BOX)
ZF = ("--method", "zf", "--snr-db", 60)
TRUTH = FOLDER / "dipoles_patterns.csv"


def test_a_scan_exports_its_far_field(hil, tmp_path):
    done = hil("export", *PLANE, "--step-deg", 5, "--out", tmp_path / "far.csv", "--json")
    assert "supports only θ = 0° to 65°" in done.json["warnings"][0]
    assert error_db(read_patterns(tmp_path / "far.csv"), reference("plane_yagi")[2], (0, 60)) < -48


def test_a_beam_from_a_scan_is_that_from_the_true_patterns(hil):
    aim = ("--theta", 60, "--phi", 20, "--objective", "max-directivity", "--json")
    found, true = hil("beam", *SPHERE, *aim).json, hil("beam", TRUTH, *aim).json
    for key in ("directivity_dbi", "realized_gain_dbi"):
        assert found[key] == pytest.approx(true[key], abs=0.05)


@pytest.mark.slow
def test_the_other_commands_take_a_scan(hil, tmp_path):
    assert hil("info", *SPHERE, "--json").json["near_field"]["method"] == "sphere"
    assert hil("coupling", *SPHERE).code == 0
    assert hil("precode", *SPHERE, "--user", "60,20", "--user", "90,150", *ZF).code == 0
    assert hil("report", *PLANE, "--out", tmp_path / "a.html").code == 0
    assert "From the near field" in (tmp_path / "a.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_the_interval_for_position_errors_is_the_spread_that_they_cause(hil, tmp_path):
    antenna, probe = Dipoles.random((0.6, 0.6, 0.6), 4, ports=1), lopsided_probe()
    poses, random = sphere_poses(2, np.linspace(10, 170, 9), 18), np.random.default_rng(0)
    write_patterns(probe.patterns(), tmp_path / "probe.npz")
    flags = ("--probe", tmp_path / "probe.npz", "--radius-m", 0.5, "--json")
    gains = []
    for _ in range(24):
        shifts = np.repeat(random.normal(0, 0.003, (len(poses) // 2, 3)), 2, axis=0)
        scan = antenna.scan(probe, Poses(poses.positions_m + shifts, poses.axes))
        write_scan(replace(scan, poses=poses), tmp_path / "scan.csv", overwrite=True)
        gains.append(hil("info", tmp_path / "scan.csv", *flags).json["peak_gain_dbi"])
    judged = hil("health", tmp_path / "scan.csv", *flags, "--position-error-m", 0.003).json
    (gain,) = (one for one in judged["intervals"] if one["figure"] == "realized_gain_dbi")
    assert gain["contributions"]["positions"] == pytest.approx(1.96 * np.std(gains), rel=0.45)
    assert gain["contributions"]["probe pattern"] > 0
    assert "--probe-error-db -35" in " ".join(judged["left_out"])


def test_patterns_from_a_range_are_corrected_for_their_probe(hil, tmp_path):
    antenna, probe, theta = Dipoles.random((1, 1, 1), 4), lopsided_probe(), np.linspace(5, 175, 15)
    readings = antenna.scan(probe, sphere_poses(2.5, theta, 30)).readings
    samples = antenna.patterns(grid_directions(theta, np.arange(30) * 12.0), scale="relative")
    write_patterns(replace(samples, field=readings.reshape(2, 1, -1, 2)), tmp_path / "near.csv")
    write_patterns(probe.patterns(), tmp_path / "probe.csv")
    flags = (tmp_path / "near.csv", "--probe", tmp_path / "probe.csv", "--radius-m", 0.9)
    assert "--distance-m" in hil("info", *flags).err
    hil("export", *flags, "--distance-m", 2.5, "--step-deg", 5, "--out", tmp_path / "far.csv")
    found, truth = read_patterns(tmp_path / "far.csv"), antenna.patterns()
    factor = np.vdot(found.field, truth.field) / np.vdot(found.field, found.field)
    assert error_db(replace(found, field=found.field * factor), truth) < -60


def test_a_table_of_x_and_y_is_a_channel_until_a_far_field_is_asked_of_it(hil, tmp_path):
    scan = panel(2)[0].scan(lopsided_probe(), plane_poses(3, 1.5, rolls=[0]))
    rows = [
        f"{x},{y},{scan.frequencies_hz[0]},{s.real},{s.imag}\n"
        for (x, y, _), s in zip(scan.poses.positions_m, scan.readings[0, 0], strict=True)
    ]
    (tmp_path / "a.csv").write_text("x_m,y_m,frequency_hz,re,im\n" + "".join(rows))
    assert hil("info", tmp_path / "a.csv", "--json").json["kind"] == "channel"
    found = hil("info", tmp_path / "a.csv", "--probe", "ideal", "--distance-m", 1.5, "--json").json
    assert (found["kind"], found["components"]) == ("patterns", "unknown")


def test_a_link_gives_a_channel_for_modes_and_precode(hil, tmp_path):
    one, other = Dipoles.random((2, 1, 0.5), 6, 4), Dipoles.random((1, 1, 1), 5, 2, seed=1)
    for name, array in (("one", one), ("other", other)):
        write_patterns(array.patterns(), tmp_path / f"{name}.npz")
    pose = ("--position-m", "0,3,3", "--aim-deg", "120,-90,30", "--distances-m", "4:8:2")
    out, page = tmp_path / "h.npz", ("--report", tmp_path / "link.html", "--json")
    found = hil(
        "link", tmp_path / "one.npz", "--to", tmp_path / "other.npz", *pose, "--out", out, *page
    )
    truth = one.channel(other, np.array([0, 3, 3]), turned(120, -90, 30))
    assert np.allclose(read_channel(out).matrix[0], truth, atol=1e-3 * np.abs(truth).max())
    assert found.json["against_distance"]["distances_m"] == [4, 6, 8]
    assert hil("modes", out, "--json").json["singular_values"] == found.json["singular_values"]
    assert hil("precode", out, *ZF).code == 0
