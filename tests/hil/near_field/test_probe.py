from dataclasses import replace

import numpy as np
import pytest
from scipy.special import fresnel

from hil import HilWarning, InputError
from hil.formats import write_patterns
from hil.near_field import open_probe, transform_scan
from hil.sphere import grid_directions
from tests.near_fields import HERTZ, Dipoles, error_db, lopsided_probe, reference


def only(patterns, kept):
    theta, phi = patterns.theta_deg[kept], patterns.phi_deg[kept]
    return replace(patterns, field=patterns.field[:, :, kept], theta_deg=theta, phi_deg=phi)


@pytest.mark.parametrize("name", ["probe.ffd", "probe.ffs", "probe.sph", "probe.mat"])
def test_a_probe_may_come_in_any_format(tmp_path, name):
    scan, probe, truth, antenna = reference("sphere_yagi")
    write_patterns(probe, tmp_path / name)
    found = transform_scan(scan, tmp_path / name, radius_m=antenna["radius_m"], quiet=True)
    assert error_db(found.patterns, truth) < -45


def test_the_front_half_of_a_probe_will_do():
    scan, probe, truth, antenna = reference("sphere_yagi")
    found = transform_scan(scan, only(probe, probe.theta_deg <= 90), radius_m=antenna["radius_m"])
    assert error_db(found.patterns, truth) < -45


def test_two_cuts_describe_a_symmetric_probe():
    places = np.array([(0, 0, 0.2), (0, 0, -0.1)])
    symmetric = Dipoles(places, np.array([[(1, 0, 0), (1j, 0, 0)]]))
    probe = open_probe(symmetric.patterns(grid_directions(np.arange(-180, 180, 5), [0, 90])))
    between = symmetric.patterns(([50.0], [35.0])).field[0, 0]
    assert np.allclose(
        probe.field_at(HERTZ, np.array([50.0]), np.array([35.0])), between, atol=1e-3
    )
    assert "only cuts" in probe.doubts[0]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda p: replace(p, field=np.abs(p.field), phase="none"), "needs its phase"),
        (lambda p: replace(p, components="theta"), "both polarisations"),
        (lambda p: p.take_ports([0, 0]), "one port, not 2"),
        (lambda p: only(p, p.phi_deg % 180 == 0), "one cut"),
        (lambda p: only(p, p.theta_deg >= 90), r"look along \+z"),
        (lambda p: replace(p, frequencies_hz=[1.01 * HERTZ]), "not interpolated"),
    ],
)
def test_a_pattern_that_is_no_probe_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        open_probe(change(lopsided_probe().patterns())).waves(HERTZ)


def test_a_pattern_without_a_frequency_serves_for_one():
    probe = open_probe(replace(lopsided_probe().patterns(), frequencies_hz=[np.nan]))
    with pytest.warns(HilWarning, match="states no frequency"):
        probe.waves(HERTZ)
    with pytest.raises(InputError, match="for one only"):
        probe.waves(2 * HERTZ)


def gain_dbi(probe, hertz):
    return 20 * np.log10(abs(probe.field_at(hertz, np.zeros(1), np.zeros(1))[0, 0]))


def test_a_horn_has_schelkunoffs_gain():
    a, b, length, wavelength = 0.12, 0.09, 0.25, 0.03
    root = np.sqrt(wavelength * length)
    s, c = fresnel(b / (root * np.sqrt(2)))
    (su, sv), (cu, cv) = fresnel((root / a + np.array([a, -a]) / root) / np.sqrt(2))
    directivity = (
        8 * np.pi * length**2 / (a * b) * (s**2 + c**2) * ((cu - cv) ** 2 + (su - sv) ** 2)
    )
    found = gain_dbi(open_probe("horn:120x90x250mm"), HERTZ / wavelength)
    assert found == pytest.approx(10 * np.log10(directivity), abs=0.25)


def test_a_waveguide_is_polarised_across_its_broad_wall_and_narrower_along_it():
    probe = open_probe("waveguide:WR90")
    e_plane, h_plane = np.abs(probe.field_at(10e9, np.array([60.0, 60]), np.array([0.0, 90])))
    assert max(e_plane[1], h_plane[0]) < 1e-5
    assert h_plane[1] < 0.8 * e_plane[0]
    assert np.allclose(probe.waves(10e9), open_probe("waveguide: 22.86 x 10.16 mm").waves(10e9))
    assert not probe.has_gain
    assert gain_dbi(open_probe("waveguide:WR90,6.4dBi"), 10e9) == pytest.approx(6.4)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("waveguide:22.86x10.16", "write waveguide"),
        ("horn:80x60mm", "write waveguide"),
        ("waveguide:10x22mm", "broad wall first"),
        ("waveguide:WR28", "cut off below 21"),
    ],
)
def test_dimensions_that_make_no_probe_are_refused(text, message):
    with pytest.raises(InputError, match=message):
        open_probe(text).waves(10e9)


def test_a_probe_that_looks_along_minus_z_is_warned_of():
    places = np.array([(0, 0, 0), (0, 0, 0.25)])
    backwards = Dipoles(places, np.array([[(1, 0, 0), (0.6j, 0, 0)]]))
    with pytest.warns(HilWarning, match="weak along"):
        open_probe(backwards.patterns()).waves(HERTZ)
