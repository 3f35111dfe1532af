import sqlite3
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
import skrf

from hil import formats
from hil.channel import Channel
from hil.errors import HilWarning, InputError
from hil.formats import read_channel, read_network, read_patterns, write_channel, write_patterns
from hil.patterns import EmbeddedPatterns
from hil.sphere.directions import grid_directions, sphere_directions
from tests.hil.formats import samples

SEEDS = range(5)


def noise(random, *shape):
    return (random.normal(size=shape) + 1j * random.normal(size=shape)) * 10.0 ** random.uniform(
        -6, 1
    )


def random_patterns(seed, directions=None, **details):
    random = np.random.default_rng(seed)
    ports, count = random.integers(1, 6), random.integers(1, 4)
    theta, phi = directions or sphere_directions(random.choice([30, 180 / 7, 22.5]))
    return EmbeddedPatterns.from_samples(
        noise(random, ports, count, len(theta), 2),
        np.sort(random.uniform(1e8, 1e11, count)),
        theta,
        phi,
        positions_m=random.normal(size=(ports, 3)) * 0.01,
        s_parameters=noise(random, count, ports, ports),
        **details,
    )


def assert_equal(found, written, *attributes):
    np.testing.assert_allclose(
        found.field, written.field, rtol=0, atol=1e-6 * abs(written.field).max()
    )
    for name in ("frequencies_hz", "theta_deg", "phi_deg", *attributes):
        np.testing.assert_allclose(
            getattr(found, name),
            getattr(written, name),
            rtol=1e-14,
            atol=2e-6 * name.endswith("deg"),
        )
    for name in ("scale", "phase", "components", "ground_plane"):
        assert getattr(found, name) == getattr(written, name)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("suffix", [".csv", ".ffd", ".ffs", ".mat", ".npz"])
def test_patterns_read_back_equal(tmp_path, suffix, seed):
    patterns = random_patterns(seed)
    write_patterns(patterns, tmp_path / f"a{suffix}")
    found = read_patterns(tmp_path)
    assert_equal(
        found, patterns, *(("positions_m", "s_parameters") * (suffix not in (".csv", ".ffs")))
    )
    if suffix not in (".ffd", ".ffs"):
        assert np.array_equal(found.field, patterns.field)


@pytest.mark.parametrize("suffix", [".csv", ".ffd", ".mat", ".npz"])
@pytest.mark.parametrize(
    ("angles", "details"),
    [
        ((np.arange(-170, 171, 10), [30]), {"scale": "relative", "reference_ohm": 75.0}),
        (([90], np.arange(-60, 61, 5)), {"scale": "gain", "phase": "per-direction"}),
        ((np.arange(0, 91, 30), np.arange(0, 360, 30)), {"ground_plane": True}),
    ],
)
def test_cuts_and_what_is_unknown_survive_a_file(tmp_path, suffix, angles, details):
    patterns = random_patterns(7, grid_directions(*angles), **details)
    write_patterns(patterns, tmp_path / f"a{suffix}")
    assert_equal(read_patterns(tmp_path), patterns, "reference_ohm")


def test_magnitudes_stay_magnitudes_and_are_refused_where_phase_is_needed(tmp_path):
    patterns = read_patterns(samples.write(tmp_path, "a.msi", samples.msi()))
    patterns = replace(patterns, frequencies_hz=[np.nan])
    assert_equal(read_patterns(write_patterns(patterns, tmp_path / "a.csv")), patterns)
    with pytest.raises(InputError, match="needs phase"):
        write_patterns(patterns, tmp_path / "a.ffd")


def test_an_ffs_keeps_the_directivity_over_a_ground_plane(tmp_path):
    theta, phi = grid_directions(np.arange(0, 91, 15), np.arange(0, 360, 30))
    monopole = np.sqrt(3) * np.sin(np.radians(theta))[None, None, :, None] * [1, 0]
    write_patterns(
        EmbeddedPatterns(monopole, [1e9], theta, phi, ground_plane=True), tmp_path / "a.ffs"
    )
    found = read_patterns(tmp_path / "a.ffs")
    assert np.abs(found.field[0, 0, :, 0]) ** 2 @ found.sphere_weights() == pytest.approx(1)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("suffix", [".csv", ".mat", ".npz", ".ts", ".sNp"])
def test_channels_read_back_equal(tmp_path, suffix, seed):
    random = np.random.default_rng(seed)
    shape = random.integers(1, 5, 3)
    channel = Channel(noise(random, *shape), np.sort(random.uniform(1e8, 1e11, shape[0])))
    path = tmp_path / f"a{suffix}".replace("N", str(shape[1] + shape[2]))
    found = read_channel(write_channel(channel, path))
    assert formats.detect_kind(path) == "channel"
    assert np.array_equal(found.matrix, channel.matrix)
    np.testing.assert_allclose(found.frequencies_hz, channel.frequencies_hz, rtol=1e-14)


@pytest.mark.parametrize("ports", [1, 2, 3, 5, 9])
def test_networks_read_back_equal_here_and_in_scikit_rf(tmp_path, ports):
    random = np.random.default_rng(ports)
    for name, ohms in ((f"a.s{ports}p", 75), ("a.ts", random.integers(1, 99, ports))):
        z0 = np.broadcast_to(ohms, (4, ports))
        network = skrf.Network(
            f=[1, 2, 3, 4], f_unit="GHz", s=noise(random, 4, ports, ports), z0=z0
        )
        (path,) = formats.write_network(network, tmp_path / name)
        theirs = skrf.Network()
        theirs.read_touchstone(path)
        for found in (read_network(path), theirs):
            assert np.array_equal(found.s, network.s) and np.array_equal(found.z0, z0)


def test_a_complex_reference_is_renormalised_for_touchstone(tmp_path):
    load = skrf.Network(f=[1], f_unit="GHz", z=np.full((1, 1, 1), 100 + 0j), z0=30 + 10j)
    with pytest.warns(HilWarning, match="renormalised"):
        (path,) = formats.write_network(load, tmp_path / "a.s1p")
    assert read_network(path).s[0, 0, 0] == pytest.approx(1 / 3)


def test_elements_read_back_equal(tmp_path):
    positions = np.random.default_rng(0).normal(size=(12, 3))
    (path,) = formats.write_elements(positions, tmp_path / "elements.csv")
    assert np.array_equal(formats.read_elements(path), positions)


def test_pandas_and_scikit_rf_objects_go_both_ways():
    patterns = random_patterns(3, scale="relative")
    frame = formats.to_dataframe(patterns)
    assert_equal(formats.patterns_from_dataframe(frame.sample(frac=1, random_state=0)), patterns)
    bare = replace(patterns, s_parameters=None)
    attached = formats.attach_network(bare, formats.to_network(patterns))
    assert np.array_equal(attached.s_parameters, patterns.s_parameters)
    channel = Channel(noise(np.random.default_rng(0), 2, 3, 2), [1e9, 2e9])
    indexed = formats.to_dataframe(channel).set_index(["rx", "tx"])
    assert np.array_equal(formats.channel_from_dataframe(indexed).matrix, channel.matrix)
    found = formats.channel_from_network(formats.to_network(channel), rx=[5, 3], tx=[2])
    assert np.array_equal(found.matrix, channel.matrix[:, [2, 0], 1:])


@pytest.mark.parametrize("suffix", [".mat", ".npz"])
def test_a_truncated_binary_file_is_refused(tmp_path, suffix):
    (path,) = write_patterns(random_patterns(0), tmp_path / f"a{suffix}")
    whole = path.read_bytes()
    for length in np.random.default_rng(0).integers(0, len(whole) - 10, 20):
        path.write_bytes(whole[:length])
        with pytest.raises(InputError, match=path.name):
            read_patterns(path)


def test_a_name_that_is_a_formula_never_reaches_a_csv(tmp_path):
    patterns = replace(random_patterns(0).take_ports([0]), port_names=("=1+1",))
    (path,) = write_patterns(patterns, tmp_path / "a.csv")
    assert "=" not in path.read_text(encoding="utf-8")


def test_nothing_is_overwritten_unasked_and_a_run_file_never(tmp_path):
    patterns = random_patterns(0)
    samples.write(tmp_path, "a_2.ffd", "mine")
    with pytest.raises(InputError, match="give overwrite"):
        write_patterns(patterns, tmp_path / "a.ffd")
    assert [path.name for path in tmp_path.iterdir()] == ["a_2.ffd"]
    with closing(sqlite3.connect(tmp_path / "run.csv")) as database:
        database.execute("create table points (n)")
    with pytest.raises(InputError, match="run file"):
        write_patterns(patterns, tmp_path / "run.csv", overwrite=True)


def test_the_csv_keeps_the_distance_and_the_size(tmp_path):
    patterns = random_patterns(1, distance_m=1.25, radius_m=0.1).take_ports([0])
    files = [tmp_path / name for name in ("a.csv", "b.csv", "far.csv")]
    write_patterns(patterns, files[0])
    write_patterns(replace(patterns, radius_m=0.2), files[1])
    write_patterns(replace(patterns, distance_m=None), files[2])
    for paths, radius_m in ((files[0], 0.1), (files[:2], 0.2)):
        found = read_patterns(paths)
        assert (found.distance_m, found.radius_m) == (1.25, radius_m)
    assert read_patterns(files[2]).distance_m is None
    with pytest.raises(InputError, match="another distance"):
        read_patterns(files[1:])


@pytest.mark.parametrize("suffix", [".ffd", ".ffs"])
def test_a_format_without_room_for_the_distance_warns(tmp_path, suffix):
    with pytest.warns(HilWarning, match=r"taken at 1\.25 m"):
        write_patterns(random_patterns(1, distance_m=1.25), tmp_path / f"a{suffix}")
