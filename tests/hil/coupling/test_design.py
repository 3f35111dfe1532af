import json
from dataclasses import replace

import numpy as np
import pytest

from hil.coupling import WeightErrors, design_beam, evaluate_beam
from hil.errors import HilWarning, InputError
from hil.sphere.directions import sphere_directions
from tests.ideal_arrays import DIPOLES4, dipoles4, hertzian_array, line, restricted

EXPECTED = json.loads((DIPOLES4 / "expected.json").read_text())["beams"]


@pytest.mark.parametrize("case", EXPECTED)
@pytest.mark.parametrize("objective", ["steer", "max-gain", "max-directivity"])
def test_beams_match_the_reference(case, objective):
    beam = design_beam(dipoles4(), case["theta_deg"], case["phi_deg"], objective)
    expected = case[objective.replace("-", "_")]
    assert beam.directivity_dbi == pytest.approx(expected["directivity_dbi"], abs=0.002)
    assert beam.realized_gain_dbi == pytest.approx(expected["realized_gain_dbi"], abs=0.002)
    if "weights_re" in expected:
        assert beam.weights.real == pytest.approx(expected["weights_re"], abs=1e-3)
        assert beam.weights.imag == pytest.approx(expected["weights_im"], abs=1e-3)


def test_a_direction_between_grid_points_loses_nothing():
    fine = dipoles4()
    coarse = restricted(fine, (fine.theta_deg % 20 == 0) & (fine.phi_deg % 20 == 0))
    assert design_beam(coarse, 90, 90).directivity_dbi == pytest.approx(6.883, abs=0.005)


def test_close_isotropic_elements_approach_n_squared():
    beam = design_beam(hertzian_array(line(3, 0.02), None), 90, 0, max_condition=1e10)
    assert 10 ** (beam.directivity_dbi / 10) == pytest.approx(9, abs=0.02)
    assert beam.sensitivity > 1000
    assert beam.expected_directivity_dbi < 3


def test_robust_does_best_once_the_weights_err():
    patterns = hertzian_array(line(6, 0.2), directions=sphere_directions(10))
    errors = WeightErrors(0.5, 4)
    draws = np.random.default_rng(0).normal(size=(2, 4000, 6))
    factors = 10 ** (0.5 * draws[0] / 20) * np.exp(1j * np.radians(4) * draws[1])
    rows = (patterns.field[:, 0] * np.sqrt(patterns.sphere_weights())[:, None]).reshape(6, -1)
    achieved = {}
    for objective in ("max-gain", "max-directivity", "robust"):
        beam = design_beam(patterns, 90, 0, objective, errors=errors)
        weights = beam.weights * factors
        intensity = np.abs(weights @ patterns.field_at(90, 0)[:, 0, 0, 0]) ** 2
        radiated = np.sum((weights @ (rows @ rows.conj().T)) * weights.conj(), axis=1).real
        achieved[objective] = 10 * np.log10(intensity.mean() / radiated.mean())
        assert beam.expected_directivity_dbi == pytest.approx(achieved[objective], abs=0.15)
    assert achieved["robust"] > max(achieved["max-gain"], achieved["max-directivity"]) + 1


@pytest.mark.parametrize(
    ("polarization", "weights"),
    [
        ("rhcp", [1, -1j]),
        ("lhcp", [1, 1j]),
        ("ludwig3-x", [1, 0]),
        ("ludwig3-y", [0, 1]),
        ("theta", [1, 3**-0.5]),
        ("phi", [-(3**-0.5), 1]),
    ],
)
def test_crossed_dipoles_make_any_polarisation(polarization, weights):
    crossed = hertzian_array(np.zeros((2, 3)), np.eye(3)[:2])
    beam = design_beam(crossed, 0, 30, polarization=polarization)
    assert beam.weights == pytest.approx(weights, abs=1e-9)
    assert beam.directivity_dbi == pytest.approx(10 * np.log10(1.5))


def test_no_other_excitation_beats_the_best_polarisation():
    moments = np.random.default_rng(2).normal(size=(3, 3, 2)) @ [1, 1j]
    patterns = hertzian_array(line(3, 0.3), moments, sphere_directions(15))
    best = design_beam(patterns, 45, 30)
    for step in np.random.default_rng(3).normal(size=(10, 3, 2)) @ [0.02, 0.02j]:
        near = evaluate_beam(patterns, best.weights + step, 45, 30)
        assert near.directivity_dbi < best.directivity_dbi
    for named in ("theta", "phi", "rhcp", "lhcp"):
        beam = design_beam(patterns, 45, 30, polarization=named)
        assert beam.directivity_dbi < best.directivity_dbi


def test_a_repeated_port_is_reported_and_regularised():
    patterns = replace(dipoles4().take_ports([0, 1, 2, 3, 3]), scale="relative")
    with pytest.warns(HilWarning, match="ill-conditioned .* regularised"):
        beam = design_beam(patterns, 90, 0)
    assert beam.regularized
    assert beam.directivity_dbi == pytest.approx(12.275, abs=0.002)
    assert beam.weights[3] == pytest.approx(beam.weights[4])


@pytest.mark.parametrize(
    "partial",
    [
        lambda p: restricted(p, p.theta_deg == 90),
        lambda p: restricted(p, p.theta_deg <= 120),
        lambda p: restricted(p, p.phi_deg % 90 == 0),
        lambda p: replace(p, components="theta"),
    ],
    ids=["a cut", "no lower cap", "two planes", "one polarisation"],
)
@pytest.mark.filterwarnings("ignore:.*holds only the theta")
def test_directivity_is_never_invented(partial):
    patterns = partial(dipoles4())
    beam = design_beam(patterns, 90, 0, "max-gain")
    assert beam.directivity_dbi is beam.efficiency is beam.expected_directivity_dbi is None
    assert beam.realized_gain_dbi == pytest.approx(7.733, abs=0.002)
    for objective in ("max-directivity", "robust"):
        with pytest.raises(InputError, match=f"cannot be had: .*{objective} needs it"):
            design_beam(patterns, 90, 0, objective)


def test_an_arbitrary_scale_gives_directivity_but_no_gain():
    beam = design_beam(replace(dipoles4(), field=1e4 * dipoles4().field, scale="relative"), 90, 0)
    assert beam.directivity_dbi == pytest.approx(12.275, abs=0.002)
    assert beam.realized_gain_dbi is beam.efficiency is None


def test_ports_scaled_one_by_one_are_reported():
    with pytest.warns(HilWarning, match="relative levels are unknown"):
        design_beam(replace(dipoles4(), scale="directivity"), 90, 0)


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({"phase": "none"}, {}, "only magnitudes"),
        ({"positions_m": None}, {"objective": "steer"}, "give elements"),
        ({"frequencies_hz": [np.nan]}, {"objective": "steer"}, "needs the frequency"),
        ({"components": "theta"}, {"polarization": "rhcp"}, "best or theta"),
        ({}, {"polarization": "phi"}, "no port radiates in phi"),
        ({}, {"polarization": "upright"}, "unknown polarization"),
        ({}, {"objective": "loudest"}, "unknown objective"),
        ({}, {"frequency_hz": "2GHz"}, "no data at 2 GHz"),
    ],
)
def test_what_cannot_be_done_is_refused(changes, options, message):
    with pytest.raises(InputError, match=message):
        design_beam(replace(dipoles4(), **changes), 90, 0, **options)
