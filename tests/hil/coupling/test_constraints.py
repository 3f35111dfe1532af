import numpy as np
import pytest
from scipy.optimize import minimize

from hil.coupling import BeamConstraints, Null, SidelobeMask, design_beam, power_matrix
from hil.errors import InputError
from hil.sphere.directions import grid_directions, sphere_directions
from tests.ideal_arrays import dipoles4, hertzian_array, hertzian_field, line


def design(objective="max-directivity", **limits):
    return design_beam(dipoles4(), 90, 0, objective, constraints=BeamConstraints(**limits))


def level_db(beam, theta, phi):
    def size(*direction):
        field = np.tensordot(beam.weights, beam.patterns.field_at(*direction)[:, 0], 1)
        return np.linalg.norm(field, axis=1).max()

    return 20 * np.log10(size(theta, phi) / size(beam.theta_deg, beam.phi_deg) + 1e-300)


def searched_directivity_dbi(slack):
    """The best of several runs of a general optimiser, with `slack` of unit weights kept ≥ 0."""
    power, look = power_matrix(dipoles4())[0], dipoles4().field_at(90, 0)[:, 0, 0, 0]

    def loss(x):
        a = x.copy().view(complex)
        return -10 * np.log10(abs(look @ a) ** 2 / np.vdot(a, power @ a).real)

    rule = {"type": "ineq", "fun": lambda x: slack(x.copy().view(complex) / np.linalg.norm(x))}
    starts = np.random.default_rng(0).normal(size=(5, 8))
    runs = [minimize(loss, x, method="SLSQP", constraints=rule) for x in starts]
    return -min(run.fun for run in runs if run.success)


@pytest.mark.parametrize("objective", ["steer", "max-gain", "max-directivity", "robust"])
def test_nulls_reach_their_levels(objective):
    beam = design(objective, nulls=[Null(90, 63, -45), Null(80, 180, -np.inf)])
    assert level_db(beam, 90, 63) == pytest.approx(-45, abs=0.02)
    assert level_db(beam, 80, 180) < -200
    assert beam.null_db[0] == pytest.approx(level_db(beam, 90, 63))


def test_an_exact_null_is_the_projection_of_the_free_beam():
    look, null = dipoles4().field_at(90, [0, 120])[:, 0, :, 0].T
    gain = np.vdot(look, look).real - abs(np.vdot(null, look)) ** 2 / np.vdot(null, null).real
    beam = design("max-gain", nulls=[Null(90, 120, -np.inf)])
    assert beam.realized_gain_dbi == pytest.approx(10 * np.log10(gain))


def test_a_limit_that_is_already_met_changes_nothing():
    ratio = design("steer", nulls=[Null(0, 0)]).weights / design("steer").weights
    assert ratio == pytest.approx(ratio[0], abs=1e-3)


@pytest.mark.filterwarnings("ignore:This window")
def test_the_tightest_mask_gives_the_dolph_chebyshev_taper():
    from scipy.signal.windows import chebwin

    edge = np.degrees(np.arcsin(2 / np.pi * np.arccos(1 / np.cosh(np.arccosh(10**1.25) / 7))))
    cut = hertzian_array(line(8, 0.5), directions=grid_directions([90], np.arange(0, 180.1, 0.5)))

    def tapered(level_db):
        limits = BeamConstraints(masks=[SidelobeMask(level_db, beyond_deg=edge)])
        return design_beam(cut, 90, 90, "max-gain", constraints=limits)

    assert tapered(-24.98).weights == pytest.approx(chebwin(8, 25), abs=0.01)
    with pytest.raises(InputError, match="cannot be met"):
        tapered(-25.1)


def test_a_mask_holds_between_the_samples_too():
    positions = line(6, 0.3)
    limits = BeamConstraints(masks=[SidelobeMask(-25, phi_deg=(70, -70), theta_deg=(60, 120))])
    patterns = hertzian_array(positions, directions=sphere_directions(15))
    beam = design_beam(patterns, 90, 0, "max-gain", constraints=limits)
    region = grid_directions(np.arange(60, 120.1, 1.5), np.arange(70, 290.1, 0.5))
    field, peak = (
        np.abs(beam.weights @ hertzian_field(positions, (0, 0, 1), *where)[:, 0, :, 0]).max()
        for where in (region, ([90], [0]))
    )
    assert 20 * np.log10(field / peak) == pytest.approx(-25, abs=0.05)


@pytest.mark.parametrize("floor", [0.3, 0.72])
def test_an_efficiency_floor_costs_no_more_than_it_must(floor):
    power, beam = power_matrix(dipoles4())[0], design(min_efficiency=floor)
    assert floor <= beam.efficiency < floor + 1e-4
    best = searched_directivity_dbi(lambda a: np.vdot(a, power @ a).real - floor)
    assert beam.directivity_dbi == pytest.approx(best, abs=0.01)


@pytest.mark.parametrize(
    ("limit", "slack"),
    [
        ({"max_amplitude": 0.55}, lambda a: 0.55 - abs(a)),
        ({"gain_range_db": 6}, lambda a: (abs(a)[:, None] - 10**-0.3 * abs(a)).ravel()),
    ],
)
def test_amplitude_limits_cost_no_more_than_they_must(limit, slack):
    beam = design(**limit)
    assert slack(beam.weights / np.linalg.norm(beam.weights)).min() > -1e-4
    assert beam.directivity_dbi == pytest.approx(searched_directivity_dbi(slack), abs=0.02)


def test_phase_only_matches_a_search_over_all_phases():
    turns = np.exp(1j * np.radians(np.arange(0, 360, 6)))
    trials = np.stack(np.meshgrid([1], turns, turns, turns), axis=-1).reshape(-1, 4)
    radiated = np.sum(trials.conj() @ power_matrix(dipoles4())[0] * trials, axis=1).real
    best = np.max(np.abs(trials @ dipoles4().field_at(90, 0)[:, 0, 0, 0]) ** 2 / radiated)
    beam = design(gain_range_db=0)
    assert beam.excitation.amplitude_db == pytest.approx(0, abs=1e-3)
    assert beam.directivity_dbi == pytest.approx(10 * np.log10(best), abs=0.02)


def test_all_limits_together():
    beam = design(
        nulls=[Null(90, 180, -30)],
        masks=[SidelobeMask(-10, beyond_deg=70)],
        min_efficiency=0.35,
        gain_range_db=5,
    )
    assert level_db(beam, 90, 180) < -29.98
    assert level_db(beam, 90, np.arange(70, 290)) < -9.98
    assert beam.efficiency > 0.3499
    assert beam.excitation.amplitude_db.min() > -5.01


def test_a_null_of_the_whole_field_covers_both_polarisations():
    moments = np.random.default_rng(2).normal(size=(4, 3, 2)) @ [1, 1j]
    patterns = hertzian_array(line(4, 0.4), moments, sphere_directions(10))
    beam = design_beam(patterns, 40, 0, constraints=BeamConstraints([Null(70, 170, -30)]))
    assert level_db(beam, 70, 170) == pytest.approx(-30, abs=0.02)
    exact = design_beam(patterns, 40, 0, constraints=BeamConstraints([Null(70, 170, -np.inf)]))
    free = design_beam(patterns, 40, 0)
    assert exact.directivity_dbi < beam.directivity_dbi < free.directivity_dbi


@pytest.mark.parametrize(
    ("limits", "reason"),
    [
        ({"nulls": [Null(90, 0)]}, "keeps the pattern that low"),
        ({"nulls": [Null(90, phi, -np.inf) for phi in (40, 80, 120, 160)]}, "leave no field"),
        ({"masks": [SidelobeMask(-30, beyond_deg=10)]}, "keeps the pattern that low"),
        ({"min_efficiency": 0.99}, "efficiency"),
        ({"max_amplitude": 0.4}, "equal amplitudes are 0.5"),
    ],
)
def test_constraints_that_cannot_be_met_are_refused(limits, reason):
    with pytest.raises(InputError, match=f"cannot be met .*{reason}.*relax or drop"):
        design(**limits)
