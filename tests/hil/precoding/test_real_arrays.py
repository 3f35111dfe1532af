"""Precoders on large, turned arrays, in the hardware's steps and with errors."""

from dataclasses import replace

import numpy as np
import pytest

from hil.channel import Channel
from hil.coupling import Quantization, WeightErrors, read_codebook
from hil.ehb import PatternMask, hybrid_beamforming
from hil.ehb.analog import analog_equations, analog_step
from hil.hcs import evaluate_in_sector, prepare_sector
from hil.multiuser import precode
from hil.precoding import Downlink, IdealArray, place_users, wmmse, zero_forcing
from hil.precoding.mmse import at_full_power
from hil.precoding.wiring import wiring_mask
from hil.sphere import Sector
from hil.units import power_db
from tests.hil.precoding.cases import rayleigh
from tests.ideal_arrays import DIPOLES4
from tests.lattices import HERTZ, Lattice, scattered


def rate(channel, precoder, snr_db):
    received = np.abs(channel @ precoder) ** 2 * 10 ** (snr_db / 10)
    wanted = np.diagonal(received, axis1=-2, axis2=-1)
    return np.log2(1 + wanted / (received.sum(axis=-1) - wanted + 1)).sum(axis=-1)


def test_a_mask_on_a_long_line_holds_between_its_samples():
    line = IdealArray.line(64)
    mask = PatternMask.from_regions(line, [((90, 90), (5, 25), -20)])
    service = precode(
        "ehb", 10, channel=Channel.from_matrix(rayleigh(4, 64)), array=line, mask=mask
    )
    phi = np.radians(np.linspace(5, 25, 8001))
    steering = np.exp(1j * np.pi * np.outer(np.sin(phi), np.arange(64)))
    eirp = 6 * np.cos(phi) ** 2 * np.sum(np.abs(steering @ service.precoding.precoder) ** 2, axis=1)
    assert power_db(eirp.max()) < -19.99
    assert service.mask_db[0] == pytest.approx(power_db(eirp.max()), abs=0.01)
    # Zero forcing on what is left when the strong modes of the region are taken out is feasible.
    _, sizes, modes = np.linalg.svd(steering[::20])
    quiet, channel = modes[np.sum(sizes > 0.01 * sizes[0]) :].conj().T, service.channel.matrix[0]
    beams = quiet @ np.linalg.pinv(channel @ quiet)
    beams /= np.linalg.norm(beams)
    assert 6 * np.sum(np.abs(steering @ beams) ** 2, axis=1).max() < 0.01
    assert service.precoding.sum_rate_bps_hz > rate(channel, beams, 10)


@pytest.mark.parametrize("known", [True, False])
@pytest.mark.parametrize(
    "lattice", [Lattice.turned(4, 4), Lattice.turned(8), Lattice.turned(8, seed=3)]
)
@pytest.mark.parametrize("multipath", ["clustered", "umi-nlos"])
def test_multipath_parts_users_at_the_broadside_of_any_array(lattice, multipath, known):
    positions_m = lattice.positions * HERTZ / 2e9 if known else None
    patterns = replace(lattice.patterns(6), frequencies_hz=[2e9], positions_m=positions_m)
    users = place_users(patterns, [lattice.towards(0)] * 60, multipath=multipath)
    sizes = np.linalg.svd(users.channel(patterns).matrix[0], compute_uv=False)
    assert sizes[2] > 0.1 * sizes[0]
    # The polarisation must follow each path round the pole, or most of the power is lost.
    assert np.sum(sizes**2) / (60 * 0.45 * patterns.ports) == pytest.approx(0.9, abs=0.35)


@pytest.mark.parametrize("seed", [None, 1, 2])
def test_random_users_stand_in_front_of_a_turned_panel(seed):
    lattice = Lattice.turned(4, 4, seed)
    users = place_users(lattice.patterns(), random_users=40)
    facing = np.abs(users.unit_vectors @ lattice.axes[2])
    assert 0.499 < facing.min() < 0.7 < 0.99 < facing.max()


def test_the_rate_with_errors_is_their_mean_and_a_robust_design_keeps_more():
    channel, errors = rayleigh(6, 8) * np.geomspace(1, 0.05, 8), WeightErrors(1, 8)
    draws = np.random.default_rng(1).normal(size=(2, 20_000, 1, 8))
    erring = channel * 10 ** (draws[0] / 20) * np.exp(1j * np.radians(8) * draws[1])
    kept = []
    for robust in (False, True):
        service = precode(
            "wmmse", 30, channel=Channel.from_matrix(channel), errors=errors, robust=robust
        )
        beams = service.precoding.precoder
        kept.append(rate(erring, beams, 30).mean())
        assert service.sum_rate_with_errors_bps_hz == pytest.approx(kept[-1], rel=0.01)
        assert service.precoding.sum_rate_bps_hz == pytest.approx(rate(channel, beams, 30))
    assert kept[1] > kept[0] + 0.3


@pytest.mark.parametrize("method", ["zf", "wmmse", "hcs", "leakage-zf", "iso", "ehb"])
def test_every_precoder_takes_the_hardwares_steps(method):
    line, steps = IdealArray.line(24), Quantization(3, 1.0, 15)
    users = place_users(line, [(90, -35), (90, 3), (90, 22)], multipath="clustered")
    common = {"array": line, "users": users, "sector": Sector(phi_deg=(-60, 60))}
    exact = precode(method, 25, **common).precoding
    service = precode(method, 25, quantization=steps, **common)
    result, channel = service.precoding, service.channel.matrix[0]
    phase, gain, _ = service.codes.T
    assert result.analog == pytest.approx(10 ** (-gain / 20) * np.exp(2j * np.pi * phase / 8))
    assert np.linalg.norm(result.precoder) == pytest.approx(1)
    assert result.sum_rate_bps_hz == pytest.approx(rate(channel, result.precoder, 25))
    if method in ("zf", "wmmse", "ehb"):
        rounded = steps.nearest(exact.precoder / np.abs(exact.precoder).max(axis=0))
        assert rate(channel, rounded / np.linalg.norm(rounded), 25) < 0.8 * exact.sum_rate_bps_hz
        assert result.sum_rate_bps_hz > 0.93 * exact.sum_rate_bps_hz


def test_the_files_of_a_precoder_multiply_to_it(hil, tmp_path):
    flags = "--method zf --snr-db 10 --chains 2 --user 90,0 --user 90,70 --phase-bits 4 --json"
    data = hil(
        "precode", DIPOLES4 / "patterns.csv", *flags.split(), "--out", tmp_path / "w.csv"
    ).json
    analog, digital = (read_codebook(tmp_path / name) for name in ("w.csv", "w-digital.csv"))
    precoder = np.array(data["precoder_re"]) + 1j * np.array(data["precoder_im"])
    assert pytest.approx(precoder, abs=1e-6) == analog.weights.T @ digital.weights.T
    assert analog.codes[..., 2].tolist() == [[1, 1, 0, 0], [0, 0, 1, 1]]


def test_least_squares_synthesis_leaks_less_over_the_sphere():
    line = IdealArray.line(32)
    users = place_users(line, random_users=8, multipath="clustered")
    common = {"array": line, "users": users, "sector": Sector(phi_deg=(-60, 60))}
    levels = [
        precode("hcs", 20, synthesis=name, **common).precoding.out_of_sector_db
        for name in ("woodward-lawson", "least-squares")
    ]
    assert levels[1] < levels[0] - 0.3


def test_a_large_array_is_solved_as_well_in_what_its_users_hear():
    link = Downlink(rayleigh(3, 96), 0)
    assert wmmse(link).sum_rate_bps_hz == pytest.approx(
        wmmse(link, np.eye(96)).sum_rate_bps_hz, rel=1e-5
    )
    found, mask = hybrid_beamforming(link, 4), wiring_mask(96, 4)
    assert np.array_equal(found.analog != 0, mask)
    again = hybrid_beamforming(link, 4, starts=1, initial_analog=found.analog)
    assert again.sum_rate_bps_hz == pytest.approx(found.sum_rate_bps_hz, rel=1e-4)

    link, start = link.bearing(WeightErrors(1, 8)), mask * rayleigh(96, 4, seed=2)
    digital = at_full_power(link, start, rayleigh(4, 3, seed=3))
    curvature, streams, residual = analog_equations(link, start, digital)
    change = analog_step(link, mask, start, digital) - start
    assert (curvature @ change @ streams)[mask] == pytest.approx(residual[mask], abs=1e-9)


@pytest.mark.slow
def test_a_sectors_figures_are_true_on_a_coarse_grid():
    lattice = Lattice.turned(10, 10, seed=1)
    patterns = lattice.patterns(20)
    channel = place_users(patterns, [lattice.towards(20, 10)]).channel(patterns)
    result = evaluate_in_sector(zero_forcing(Downlink(channel, 0)), prepare_sector(patterns))
    beam = result.precoder[:, 0]
    peak = lattice.dense_gain(beam, scattered((0, 180), (0, 360), count=10**6)).max()
    assert result.peak_directivity_dbi == pytest.approx(
        power_db(peak / lattice.radiated(beam)), abs=0.02
    )
