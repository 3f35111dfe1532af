"""The sheet solver, against openEMS and against the conservation of power."""

import numpy as np
import pytest
from scipy.interpolate import PchipInterpolator
from scipy.optimize import brentq

from hil.errors import InputError
from hil.holography import CellSettings, sheet, solve_sheet
from hil.holography.lobes import fitted_peak
from tests.hil.holography.designs import FREQUENCY_HZ, WAVELENGTH_M, K, axes, ellipse_db

LOSSLESS = CellSettings(loss_tangent=0.0)
# What openEMS finds for a row of equal patches.
CURVE = PchipInterpolator([4e-4, 6e-4, 8e-4, 1e-3, 1.2e-3], [270.1, 245.5, 229.1, 218.0, 210.5])
RIGHT = np.array([1, -1j]) / np.sqrt(2)
BEAMS = {
    "circular": [(45, 90, RIGHT)],
    "circular_mended": [(45, 90, RIGHT)],
    "two_beams": [(15, 45, np.array([1, 0])), (45, 135, np.array([0, 1]))],
}


def ragged_map(period_m=2e-3, reach=9):
    """Cells with holes, off to one side of the feed."""
    rng = np.random.default_rng(3)
    x, y = (np.mgrid[-4 : 2 * reach, -reach:reach].reshape(2, -1) + 0.5) * period_m
    kept = rng.random(len(x)) < 0.8
    return x[kept], y[kept], rng.uniform(0, 1, kept.sum())


@pytest.mark.parametrize("case", BEAMS)
def test_the_far_field_is_that_of_the_real_patches_in_openems(reference, case):
    cells, samples = (
        np.loadtxt(reference / "hologram" / case / f"{name}.csv.gz", delimiter=",", skiprows=1)
        for name in ("cells", "far_field")
    )
    samples = samples[samples[:, 2] < 80]
    theta, phi, outside = samples[:, 2], samples[:, 3], samples[:, 4::2] + 1j * samples[:, 5::2]
    ours = solve_sheet(*cells.T[:2], CURVE(cells[:, 3]), FREQUENCY_HZ, LOSSLESS).field(theta, phi)
    assert abs(np.vdot(ours, outside)) >= 0.98 * np.linalg.norm(ours) * np.linalg.norm(outside)
    cosines, resolution = axes(theta, phi)[0][:, :2], WAVELENGTH_M / 0.05
    for *direction, vector in BEAMS[case]:
        distances = np.linalg.norm(cosines - axes(*direction)[0][:, :2], axis=1)
        near = distances < resolution
        places, gains = zip(
            *(
                fitted_peak(cosines[near], np.abs(field[near] @ vector.conj()) ** 2, resolution)
                for field in (ours, outside)
            ),
            strict=True,
        )
        first, second = (np.append(place, np.sqrt(1 - place @ place)) for place in places)
        assert np.degrees(np.arccos(first @ second)) < 0.5
        assert np.ptp(gains) < 1.5
        if vector is RIGHT:
            on_axis = distances.argmin()
            assert ellipse_db(ours[on_axis]) == pytest.approx(ellipse_db(outside[on_axis]), abs=1)


@pytest.mark.parametrize(
    ("slab", "reactances", "waves"),
    [
        ({}, (210, 280), 1),
        ({"permittivity": 10.2, "thickness_m": 0.635e-3, "period_m": 1e-3}, (230, 400), 1),
        ({"permittivity": 3.5, "thickness_m": 2e-3}, (420, 480), 2),
    ],
)
def test_a_lossless_plain_sheet_gives_out_the_power_that_it_accepts(slab, reactances, waves):
    cell = CellSettings(loss_tangent=0.0, min_gap_m=1e-4, max_gap_m=5e-4, **slab)
    x, y, parts = ragged_map(cell.period_m)
    solution = solve_sheet(x, y, np.interp(parts, [0, 1], reactances), "28GHz", cell, te_term=False)
    assert len(solution.sheet.slab.guided_waves) == waves
    assert solution.power.radiated + solution.power.at_rim == pytest.approx(1, abs=1e-3)


def test_the_te_terms_excess_is_not_taken_for_loss():
    x, y, parts = ragged_map()
    power = solve_sheet(x, y, 210 + 70 * parts, FREQUENCY_HZ, LOSSLESS).power
    assert power.excess > 2e-3
    assert power.dielectric_loss == pytest.approx(0, abs=1e-3)


def test_the_dielectric_loss_of_a_bare_slab_is_that_of_its_guided_wave():
    def index(permittivity):
        def mismatch(n):
            q = np.sqrt(permittivity - n**2)
            return q * np.tan(K * 1.57e-3 * q) - permittivity * np.sqrt(n**2 - 1)

        return brentq(mismatch, 1, 1.4)

    bare_ohm = 376.7303 * np.sqrt(index(2.2) ** 2 - 1)
    attenuation = K * 2.2 * 0.002 * (index(2.201) - index(2.199)) / 0.002
    cell = CellSettings(loss_tangent=0.002)
    near, far = (solve_sheet([x], [1e-3], [bare_ohm], "28GHz", cell).power for x in (0.021, 0.121))
    assert far.at_rim / near.at_rim == pytest.approx(np.exp(-2 * attenuation * 0.1), rel=1e-3)
    assert far.dielectric_loss - near.dielectric_loss == pytest.approx(
        near.at_rim - far.at_rim, abs=1e-4
    )


def test_a_solve_that_does_not_converge_is_refused(monkeypatch):
    monkeypatch.setattr(sheet, "_RESTART", 1)
    x, y, parts = ragged_map()
    with pytest.raises(InputError, match="did not converge"):
        solve_sheet(x, y, 210 + 150 * parts, FREQUENCY_HZ)


@pytest.mark.parametrize(
    ("x", "reactance", "frequency", "message"),
    [
        ([0.001, 0.002], [240, 240], 28e9, "odd multiples"),
        ([0.001, 0.001], [240, 240], 28e9, "twice"),
        ([0.001, 0.003], [240, -1], 28e9, "positive reactance"),
        ([0.001, 0.003], [240, np.nan], 28e9, "reactance_ohm"),
        ([0.001, 0.003], [240], 28e9, "x_m"),
        ([0.001, 2000.001], [240, 240], 28e9, "beyond the sheet solver"),
        ([40.001, 40.003], [240, 240], 28e9, "beyond the sheet solver"),
        ([0.001, 0.003], [240, 240], 280e9, "over half a wavelength"),
        ([0.001, 0.003], [240, 240], 28, "too small"),
    ],
)
def test_a_map_that_cannot_be_solved_is_refused(x, reactance, frequency, message):
    with pytest.raises(InputError, match=message):
        solve_sheet(x, [0.001, 0.001], reactance, frequency)
