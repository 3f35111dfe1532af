import numpy as np
import pytest

from calibration.beamformer.codes import orthogonal_codes, rotations, solve_gains, solve_rev
from calibration.beamformer.model import ArrayModel, Readings
from calibration.beamformer.table import ArrayTable, PlaceGains, read_array_table
from hil.errors import InputError
from hil.states import BeamformerStates


def hardware(channels, bits=6):
    return BeamformerStates(2**bits, -0.5 * np.arange(64), np.zeros(channels), True)


def hidden_gains(channels, seed=0):
    return np.random.default_rng(seed).normal(size=(channels, 2)) @ [1, 1j]


@pytest.mark.parametrize("family", ["dft", "hadamard"])
@pytest.mark.parametrize("bits", [1, 2, 3, 6])
def test_codes_recover_the_gains_despite_leakage(family, bits):
    for channels in (*range(2, 18), 32, 64):
        states, gains = hardware(channels, bits), hidden_gains(channels)
        weights = states.weights(orthogonal_codes(states, family))
        assert np.linalg.cond(weights) < 3
        assert solve_gains(weights, weights @ gains + 0.3j) == pytest.approx(gains)


@pytest.mark.parametrize("channels", [3, 4, 8, 32])
def test_rev_recovers_the_gains_from_power_alone(channels):
    states = hardware(channels)
    for seed in range(20):
        gains, codes = hidden_gains(channels, seed), orthogonal_codes(states)
        base = codes[np.argmax(np.abs(states.weights(codes) @ gains))]
        weights = states.weights(np.concatenate([codes, [base], rotations(states, base)]))
        turn = np.exp(-1j * np.angle(states.weights(base) @ gains))
        assert solve_rev(weights, np.abs(weights @ gains)) == pytest.approx(gains * turn, abs=1e-6)


def test_the_model_learns_state_errors_and_knows_its_own_doubt():
    random, states, gains = np.random.default_rng(3), hardware(6), hidden_gains(6)
    errors = random.normal(0, 0.02, (2, 6, 64, 2)) @ [1, 1j]

    def read(codes):
        own = errors[0, range(6), codes[..., 0]] + errors[1, range(6), codes[..., 1]]
        return states.weights(codes) * np.exp(own) @ gains

    def nearby(count, steps):
        return np.dstack([random.integers(0, steps, (count, 6, 2)), np.ones((count, 6), int)])

    codes = np.concatenate([orthogonal_codes(states), nearby(25, 2)])
    readings = Readings(np.zeros(len(codes), int), codes, read(codes), np.zeros(len(codes)))
    first = solve_gains(states.weights(codes), readings.values)[None]
    model = ArrayModel(states, readings, first, np.ones((1, 6)))
    mixed, unseen = nearby(100, 2), nearby(100, 12)
    assert np.abs(model.predict(mixed)[:, 0] - read(mixed)).max() < 0.01
    assert np.abs(states.weights(mixed) @ first[0] - read(mixed)).max() > 0.05
    doubts = [model.covariance(0, state, np.arange(6)).sum().real for state in unseen]
    assert 0.4 < np.mean(np.abs(model.predict(unseen)[:, 0] - read(unseen)) ** 2 / doubts) < 2.5


def test_a_table_is_read_back_as_saved_and_never_overwritten(tmp_path):
    gains = hidden_gains(4)
    table = ArrayTable(frequency_hz=1.6e9, places=[PlaceGains.of('θ = 90° "a"', gains)])
    table.save(tmp_path / "table.toml")
    assert read_array_table(tmp_path / "table.toml") == table
    assert table.places[0].gains == pytest.approx(gains, rel=1e-3)
    with pytest.raises(InputError, match="exists; choose another name"):
        table.save(tmp_path / "table.toml")
