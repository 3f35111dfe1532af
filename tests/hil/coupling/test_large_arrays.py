"""Beams on lines and panels, scored by `tests.lattices`."""

from dataclasses import replace
from itertools import combinations, product

import cvxpy as cp
import numpy as np
import pytest

from hil.coupling import (
    BeamConstraints,
    Null,
    Quantization,
    SidelobeMask,
    StateTable,
    design_beam,
    design_codebook,
    evaluate_beam,
)
from hil.ehb import PatternMask
from hil.errors import HilWarning, InputError
from hil.multiuser import precode
from hil.precoding import line_of_sight_users
from hil.progress import watched
from hil.sphere.directions import sphere_directions, unit_vectors
from hil.units import power_db
from sim_backends.dipoles import DipoleArray
from tests.ideal_arrays import dipoles4, hertzian_field
from tests.lattices import HERTZ, Lattice, scattered

BAND = (0.95 * HERTZ, 1.05 * HERTZ)
RATIOS = np.linspace(0.95, 1.05, 7)
BETWEEN = np.linspace(0.95, 1.05, 50)


def gain_db(lattice, beam, direction=None, ratio=1.0):
    theta, phi = direction or (beam.theta_deg, beam.phi_deg)
    return float(power_db(lattice.gain(beam.weights_at(ratio * HERTZ), [theta], [phi], ratio)[0]))


@pytest.mark.parametrize(
    ("lattice", "step_deg", "mask"),
    [
        (Lattice.turned(48), 10, SidelobeMask(-35, 0, (0, 90), (90, 270))),
        (Lattice.turned(40), 15, SidelobeMask(-35, 0, (27, 90), (-10, 10))),
        (Lattice.turned(6, 6), 5, SidelobeMask(-22, 33, (0, 90))),
    ],
)
def test_a_mask_holds_everywhere_and_its_level_is_the_true_one(lattice, step_deg, mask):
    limits = BeamConstraints(masks=[mask])
    beam = design_beam(lattice.patterns(step_deg), 20, 0, "max-gain", constraints=limits)
    true_db = lattice.highest_db(beam.weights, mask, (20, 0))
    assert true_db == pytest.approx(mask.level_db, abs=0.03)
    assert beam.sidelobe_db[0] == pytest.approx(true_db, abs=0.02)


def test_nulls_cost_what_a_general_cone_solver_finds():
    lattice = Lattice.turned(5, 4, seed=1)
    places = [lattice.towards(*angles) for angles in ((10, 0), (45, 20), (50, 200), (38, 100))]
    limits = BeamConstraints([Null(*place, -45) for place in places[1:]])
    beam = design_beam(
        lattice.patterns(), *places[0], "max-gain", polarization="rhcp", constraints=limits
    )
    fields = hertzian_field(lattice.positions, lattice.axes[1], *np.transpose(places))[:, 0]
    look, *nulls = (fields @ [1, 1j]).T
    a = cp.Variable(20, complex=True)
    rules = [look @ a == 1, cp.abs(np.array(nulls) @ a) <= 10 ** (-45 / 20)]
    least = cp.Problem(cp.Minimize(cp.norm(a)), rules).solve()
    assert np.linalg.norm(beam.weights) / abs(look @ beam.weights) == pytest.approx(least, rel=1e-5)


@pytest.mark.parametrize("objective", ["max-gain", "robust"])
def test_phases_alone_serve_a_hundred_ports(objective):
    lattice = Lattice.turned(10, 10, seed=2)
    null = lattice.towards(50, 90)
    limits = BeamConstraints([Null(*null)], gain_range_db=0)
    beam = design_beam(lattice.patterns(15), *lattice.towards(20), objective, constraints=limits)
    assert np.abs(beam.weights) == pytest.approx(1)
    assert gain_db(lattice, beam) > power_db(0.45 * 100) - 0.3
    assert gain_db(lattice, beam, null) - gain_db(lattice, beam) < -59.98


def test_a_failed_search_is_not_called_impossible():
    limits = BeamConstraints([Null(90, phi) for phi in (40, 80, 120)], gain_range_db=0)
    with pytest.raises(InputError, match=r"the search found no .* one may exist") as refusal:
        design_beam(dipoles4(), 90, 0, constraints=limits)
    assert "cannot be met" not in str(refusal.value)


def test_much_gain_for_little_directivity_is_reported():
    positions = Lattice.turned(10, 10).positions + np.array([0, 0, 0.25])
    array = DipoleArray(positions, 0.47, 0.002, (0, 1, 0), ground_plane=True, segments=4)
    patterns = array.solve([HERTZ]).patterns(*sphere_directions(6))
    with pytest.warns(HilWarning, match=r"gives up .* dB of gain for 0\.\d+ dB.*max-gain"):
        design_beam(patterns, 22, 33)


def test_a_null_holds_between_the_frequencies_of_a_band():
    lattice = Lattice.turned(8, 6, seed=3)
    null, patterns = lattice.towards(55, 170), lattice.patterns(15, RATIOS)
    limits = BeamConstraints([Null(*null)])
    beam = design_beam(patterns, *lattice.towards(15), "max-gain", constraints=limits, band_hz=BAND)
    gains = np.array([gain_db(lattice, beam, ratio=ratio) for ratio in BETWEEN])
    levels = [gain_db(lattice, beam, null, ratio) for ratio in BETWEEN] - gains
    assert levels.max() == pytest.approx(-60, abs=0.03)
    assert beam.null_db[0] == pytest.approx(levels.max(), abs=0.03)
    assert gains.min() > power_db(0.45 * 48) - 0.3


@pytest.mark.slow
def test_a_mask_holds_between_the_frequencies_of_a_band():
    lattice, mask = Lattice.turned(16), SidelobeMask(-30, 0, (0, 90), (90, 270))
    patterns, limits = lattice.patterns(20, RATIOS[::3]), BeamConstraints(masks=[mask])
    beam = design_beam(patterns, 25, 0, "max-gain", constraints=limits, band_hz=BAND)
    levels = [lattice.highest_db(beam.weights, mask, (25, 0), r, 30_000) for r in BETWEEN[::7]]
    assert max(levels) == pytest.approx(-30, abs=0.05)


def test_a_squinting_beam_is_spread_and_delays_undo_the_squint():
    lattice = Lattice.turned(48)
    cables_s = np.random.default_rng(0).uniform(0, 3 / HERTZ, 48)
    patterns = lattice.patterns(20, RATIOS, scale="realized-gain")
    plain = design_beam(patterns, 50, 0, "max-gain", frequency_hz=HERTZ)
    spread = design_beam(patterns, 50, 0, "max-gain", band_hz=BAND)
    worst = [min(gain_db(lattice, b, ratio=ratio) for ratio in BETWEEN) for b in (plain, spread)]
    assert worst[1] > worst[0] + 10
    assert spread.realized_gain_dbi == pytest.approx(worst[1], abs=0.02)

    turns = np.exp(-2j * np.pi * np.outer(cables_s, patterns.frequencies_hz))
    cabled = replace(patterns, field=patterns.field * turns[..., None, None])
    delayed = design_beam(cabled, 50, 0, "max-gain", band_hz=BAND, delays=True)
    assert delayed.band.realized_gain_dbi == pytest.approx(power_db([0.45 * 48] * 7), abs=1e-3)
    path_s = lattice.positions @ unit_vectors(50, 0)[0] / HERTZ
    assert np.ptp(delayed.delays_s + cables_s - path_s) * HERTZ < 1e-6
    again = evaluate_beam(cabled, delayed.weights, 50, 0, band_hz=BAND, delays_s=delayed.delays_s)
    assert again.realized_gain_dbi == pytest.approx(delayed.realized_gain_dbi)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"band_hz": (0.9 * HERTZ, HERTZ)}, "does not cover the band"),
        ({"band_hz": BAND[::-1]}, "must rise"),
        ({"band_hz": BAND, "frequency_hz": HERTZ}, "not both"),
        ({"delays": True, "frequency_hz": HERTZ}, "serve a band"),
        ({"quantization": StateTable(np.ones((3, 2, 1))), "frequency_hz": HERTZ}, "3 channels"),
    ],
)
def test_bands_and_tables_that_do_not_fit_are_refused(options, words):
    with pytest.raises(InputError, match=words):
        design_beam(Lattice.turned(4).patterns(30, RATIOS), 10, 0, "max-gain", **options)


def test_four_bits_keep_a_null_that_rounding_fills():
    lattice, steps = Lattice.turned(10, 10, seed=4), Quantization(4, gain_range_db=0)
    patterns, towards, null = lattice.patterns(15), lattice.towards(21, 8), lattice.towards(47, 33)
    limits = BeamConstraints([Null(*null)])
    beam = design_beam(patterns, *towards, "max-gain", constraints=limits, quantization=steps)
    assert beam.weights == pytest.approx(np.exp(2j * np.pi * beam.codes[:, 0] / 16))
    assert gain_db(lattice, beam, null) - gain_db(lattice, beam) < -60
    assert gain_db(lattice, beam) > power_db(0.45 * 100) - 0.3
    exact = design_beam(patterns, *towards, "max-gain", constraints=limits)
    rounded = lattice.gain(steps.nearest(exact.weights), *np.transpose([null, towards]))
    assert power_db(rounded[0] / rounded[1]) > -50


def test_a_table_of_real_states_gives_the_best_of_all_its_combinations():
    random = np.random.default_rng(5)
    nominal = np.outer(1j ** np.arange(4), [1, 0.6])
    table = StateTable(nominal * np.exp(random.normal(size=(4, 4, 2, 2)) @ [0.1, 0.3j]))
    beam = design_beam(dipoles4(), 90, 40, "max-gain", quantization=table)
    assert beam.weights == pytest.approx(table.weights[range(4), *beam.codes.T[:2]])
    trials = np.array(list(product(*table.weights.reshape(4, -1))))
    fields = np.abs(trials @ dipoles4().field_at(90, 40)[:, 0, 0, 0]) ** 2
    best = power_db(np.max(fields / np.linalg.norm(trials, axis=1) ** 2))
    assert beam.realized_gain_dbi == pytest.approx(best, abs=0.01)


def test_states_that_miss_a_limit_are_reported_with_their_true_level():
    limits, steps = BeamConstraints([Null(90, 63)]), Quantization(2, gain_range_db=0)
    with pytest.warns(HilWarning, match="no states of the hardware"):
        beam = design_beam(dipoles4(), 90, 0, "max-gain", constraints=limits, quantization=steps)
    null, peak = np.abs(beam.weights @ dipoles4().field_at(90, [63, 0])[:, 0, :, 0])
    assert beam.null_db[0] == pytest.approx(20 * np.log10(null / peak))


def test_a_codebook_has_the_single_beams_and_their_true_coverage():
    lattice, stages = Lattice.turned(6, 5), set()
    patterns = lattice.patterns(15, scale="realized-gain", positions_m=lattice.positions)
    with watched(lambda stage, *_: stages.add(stage)):
        codebook = design_codebook(patterns, [10, 25, 40], range(0, 360, 30), "max-gain")
    assert "beams" in stages
    alone = design_beam(patterns, 25, 60, "max-gain")
    assert codebook.beams[14].weights == pytest.approx(alone.weights)
    outward = scattered((10, 40), (0, 360), count=60_000)
    best = power_db(np.max([lattice.dense_gain(b.weights, outward) for b in codebook.beams], 0))
    found = codebook.coverage.percentiles_dbi
    assert (found[0], found[100]) == pytest.approx((best.min(), best.max()), abs=0.04)
    random = np.random.default_rng(0)
    theta = np.degrees(np.arccos(random.uniform(*np.cos(np.radians([40, 10])), 60_000)))
    outward = unit_vectors(theta, random.uniform(0, 360, 60_000))[0]
    best = power_db(np.max([lattice.dense_gain(b.weights, outward) for b in codebook.beams], 0))
    assert [found[p] for p in (5, 50, 90)] == pytest.approx(
        np.percentile(best, [5, 50, 90]), abs=0.03
    )


@pytest.mark.parametrize("percent", [100, 85])
def test_no_fewer_beams_cover_the_sector(percent):
    lattice, angles = Lattice.turned(8), np.arange(-42, 43, 6)
    patterns = lattice.patterns(20, scale="realized-gain")
    kept = design_codebook(patterns, angles, 0, "max-gain", cover_dbi=2.5, cover_percent=percent)
    cut = np.linspace(-42, 42, 2001)

    def covers(codebook):
        return np.array(
            [power_db(lattice.gain(b.weights, cut, 0 * cut)) >= 2.5 for b in codebook.beams]
        )

    assert 100 * covers(kept).any(axis=0).mean() >= percent - 0.1
    every = covers(design_codebook(patterns, angles, 0, "max-gain"))
    fewer = combinations(range(len(angles)), len(kept.beams) - 1)
    assert max(100 * every[list(some)].any(axis=0).mean() for some in fewer) < percent
    with pytest.raises(InputError, match="beams together give 9 dBi to only 0 %"):
        design_codebook(patterns, angles, 0, "max-gain", cover_dbi=9)


def behind_cables(patterns, cables_s):
    turns = np.exp(-2j * np.pi * np.outer(cables_s, patterns.frequencies_hz))
    return replace(patterns, field=patterns.field * turns[..., None, None])


def test_cables_too_unequal_for_the_frequency_steps_are_reported_and_still_unwrapped():
    lattice, step_hz = Lattice.turned(8), HERTZ * (RATIOS[1] - RATIOS[0])
    cables_s = np.array([0, 0.02, 0.05, 0.03, 0.01, 0.04, 0.3, 0.6]) / step_hz
    cabled = behind_cables(lattice.patterns(20, RATIOS), cables_s)
    with pytest.warns(HilWarning, match="cannot follow delays"):
        beam = design_beam(cabled, 0, 0, "max-gain", band_hz=BAND, delays=True)
    assert np.ptp(beam.delays_s + cables_s) * HERTZ < 1e-6


def test_a_dead_port_is_not_taken_for_a_long_cable():
    patterns, step_hz = Lattice.turned(4).patterns(20, RATIOS), HERTZ * (RATIOS[1] - RATIOS[0])
    patterns = replace(patterns, field=patterns.field * np.c_[[1, 1, 1, 1e-3]][..., None, None])
    cables_s = np.array([0, 0.2, 0.4, 0.7]) / step_hz
    beam = design_beam(
        behind_cables(patterns, cables_s), 0, 0, "max-gain", band_hz=BAND, delays=True
    )
    assert np.ptp((beam.delays_s + cables_s)[:3]) * HERTZ < 1e-6


def test_a_dip_of_gain_between_the_frequencies_is_reported():
    lattice = Lattice.turned(32)
    difference = np.exp(-2j * np.pi * lattice.positions @ unit_vectors(50, 0)[0])
    difference[:16] *= -1
    with pytest.warns(HilWarning, match="below its worst at the data's frequencies"):
        evaluate_beam(lattice.patterns(20, (0.95, 1.05)), difference, 50, 0, band_hz=BAND)


def test_a_mask_on_too_few_frequencies_is_doubted():
    patterns = Lattice.turned(8).patterns(6, (0.95, 1.05), positions_m=None)
    limits = BeamConstraints(masks=[SidelobeMask(-35, 0, (40, 90), (0, 0))])
    with pytest.warns(HilWarning, match="under a mask may be as high"):
        design_beam(patterns, 0, 0, "max-gain", constraints=limits, band_hz=BAND)


def test_a_level_that_a_grid_without_positions_cannot_vouch_for_is_doubted():
    lattice = Lattice.turned(8, 6, seed=1)
    null = lattice.towards(50, 20)
    patterns, limits = lattice.patterns(12, positions_m=None), BeamConstraints([Null(*null, -50)])
    with pytest.warns(HilWarning, match="may not hold on the array; use finer steps, or give"):
        beam = design_beam(patterns, *lattice.towards(10), "max-gain", constraints=limits)
    assert gain_db(lattice, beam, null) - gain_db(lattice, beam) > -49.9


def test_a_precoders_mask_on_such_a_grid_is_doubted_too():
    patterns = Lattice.turned(8, 2).patterns(12, positions_m=None, scale="realized-gain")
    mask = PatternMask.from_regions(patterns, [((50, 60), (0, 0), -30)])
    users = line_of_sight_users(0, 90)
    with pytest.warns(HilWarning, match="a level of -30 dB may not hold"):
        precode("ehb", 10, array=patterns, users=users, chains=1, mask=mask, starts=1)
