"""The empty chamber, the gate, drift, the probe's balance and phase centres."""

import numpy as np
import pytest

from calibration import (
    CalibrationOptions,
    calibrate_channel,
    calibrate_patterns,
    find_phase_centers,
    shift_origin,
)
from calibration.gating import TimeGate
from calibration.health import check_run
from hil.errors import HilWarning, InputError, gathered_warnings
from hil.patterns import EmbeddedPatterns
from hil.sphere.directions import grid_directions, sphere_directions, unit_vectors
from hil.units import wavenumber
from tests.ranges import (
    ONE_FREQUENCY,
    PAIR,
    QUIET,
    WIDE_SWEEP,
    channel_lab,
    channel_truth,
    dipoles,
    errors_db,
    measured,
    quickly,
)

FEW = {"scan": [{"theta_deg": [40, 90, 140], "phi_deg": [0, 90, 180]}], "ports": None}
SLANTED = PAIR | {"simulation.world.axis": [0, 0.6, 0.8]}
GATE = CalibrationOptions(gate=True)


def error_db(lab, **options):
    return errors_db(lab, calibrate_patterns(lab.out, CalibrationOptions(**options), 1.6e9), 3.0)[0]


@pytest.fixture(scope="module")
def echoing(tmp_path_factory):
    bench = {"simulation.echo_db": -25}
    return measured(tmp_path_factory.mktemp("echo"), "dense", bench, FEW | WIDE_SWEEP)


def test_the_gate_lowers_a_wall_echo_by_15_db(echoing):
    assert error_db(echoing) > -28
    assert error_db(echoing, gate=True) < error_db(echoing) - 15
    assert error_db(echoing, gate_span_ns=14) < error_db(echoing) - 15


def among_walls(folder, bench, delays_ns):
    echoes = [
        {"level_db": -32, "path_m": 0.3 * late, "azimuth_deg": 40 + 55 * number}
        for number, late in enumerate(delays_ns)
    ]
    return quickly(folder, "dense", bench | {"simulation.echoes": echoes}, FEW | WIDE_SWEEP)


def test_echoes_on_the_direct_paths_flank_are_found(tmp_path):
    lab = among_walls(tmp_path, dipoles([[0, 0, 0]]), [4.1, 5, 6.2, 7.6, 9])
    with gathered_warnings():
        assert error_db(lab, gate=True) < error_db(lab) - 10
    with pytest.warns(HilWarning, match=r"up to about -[23]\d dB remains"):
        assert error_db(lab, gate_span_ns=17) > error_db(lab) - 4


def test_echoes_that_come_while_the_array_rings_are_said_to_remain(tmp_path):
    lab = among_walls(tmp_path, {}, [3.5, 4.5, 6, 7.5, 9])
    with pytest.warns(HilWarning, match="remains"):
        assert error_db(lab, gate=True) < error_db(lab)
    assert not check_run(lab.out, GATE).sound


def test_the_gate_finds_each_cable_without_thrus(echoing):
    with pytest.warns(HilWarning, match="No path"):
        bare = calibrate_patterns(echoing.out, CalibrationOptions(gate=True, path=False), 1.6e9)
    ratio = np.abs(bare.field[..., 0] / calibrate_patterns(echoing.out, GATE, 1.6e9).field[..., 0])
    assert np.ptp(ratio, axis=-1).max() < 0.02


def test_the_bands_edges_are_flagged_and_bounded(echoing):
    with pytest.warns(HilWarning, match="The gate holds only at"):
        gated = calibrate_patterns(echoing.out, GATE)
    assert errors_db(echoing, gated, 3.0).max() < -20
    assert check_run(echoing.out, GATE).check("calibration").status == "good"


@pytest.mark.parametrize("points", [100, 101])
def test_a_path_at_the_gates_centre_keeps_its_level(points):
    hertz = np.linspace(1e9, 2e9, points)
    path, echo = (np.exp(-2j * np.pi * hertz * delay_s) for delay_s in (31.37e-9, 43e-9))
    gate = TimeGate(hertz, 16e-9)
    np.testing.assert_allclose(gate.apply(path, 31.37e-9), path, atol=1e-9)
    assert np.abs(gate.apply(echo, 31.37e-9))[gate.trusted].max() < 10 ** (-15 / 20)
    assert gate.trusted[points // 2]
    assert not gate.trusted[[0, -1]].any()


def test_a_gate_that_the_sweep_cannot_resolve_is_refused(hil, echoing, demo_run, tmp_path):
    narrow = measured(tmp_path, "dense", PAIR | {"simulation.echo_db": -25}, FEW).out
    assert "cannot resolve" in hil("info", narrow, "--gate").refusal
    assert "cannot resolve a gate of 15 ns" in hil("info", narrow, "--gate-span-ns", 15).refusal
    assert "3 points cannot resolve" in hil("info", demo_run, "--gate").refusal
    assert "everything through" in hil("info", echoing.out, "--gate-span-ns", 200).refusal
    assert "positive" in hil("info", echoing.out, "--gate-span-ns", "nan").refusal


def test_the_empty_chamber_is_subtracted(tmp_path):
    plan = FEW | ONE_FREQUENCY | {"calibration.empty": True}
    lab = measured(tmp_path, "dense", SLANTED | {"simulation.stray_db": -65}, plan)
    assert error_db(lab, empty=False) > -30
    assert error_db(lab) < -50


def test_drift_correction_lowers_the_error_of_10_degrees_tenfold(tmp_path):
    plan = FEW | ONE_FREQUENCY | {"calibration.drift_every_positions": 5}
    seconds = measured(tmp_path / "still", "dense", PAIR, plan).result.chamber_seconds
    drift = {"simulation.drift_deg_per_hour": 36000 / seconds, "simulation.drift_db_per_hour": 3}
    lab = measured(tmp_path, "dense", PAIR | drift, plan)
    assert error_db(lab, drift=False) > -20
    assert error_db(lab) < error_db(lab, drift=False) - 20
    assert "which is corrected" in check_run(lab.out).check("drift").finding
    assert check_run(lab.out).check("drift").status == "warning"


def test_drift_is_followed_across_cables_that_are_changed_by_hand(tmp_path):
    bench = PAIR | {"switch.driver": "manual", "simulation.drift_deg_per_hour": 60}
    lab = measured(tmp_path, "dense", bench, FEW | ONE_FREQUENCY)
    assert error_db(lab) < error_db(lab, drift=False) - 20


def test_a_revisited_point_in_a_null_is_not_used(tmp_path):
    plan = ONE_FREQUENCY | {"scan": [{"theta_deg": [0, 90], "phi_deg": 0}], "ports": None}
    lab = measured(tmp_path, "dense", PAIR, plan | {"calibration.drift_point_deg": [0, 0]})
    assert error_db(lab) < -50
    assert "choose a stronger one" in check_run(lab.out).check("drift").finding


def test_a_channels_drift_is_corrected(tmp_path):
    bench = QUIET | {"simulation.drift_deg_per_hour": 120}
    lab = channel_lab(tmp_path, bench, {"calibration.drift_every_positions": 6})
    left, corrected = (
        calibrate_channel(lab.out, CalibrationOptions(drift=d)) for d in (False, True)
    )
    errors = [np.abs(c.matrix[0] / channel_truth(lab, c) - 1).max() for c in (left, corrected)]
    assert errors[0] > 0.1
    assert errors[1] < errors[0] / 10


def test_the_reference_antenna_balances_the_probes_two_channels(tmp_path):
    lab = measured(tmp_path, "dense", SLANTED | QUIET, FEW | ONE_FREQUENCY)
    with pytest.warns(HilWarning, match="taken as equal"):
        bare = calibrate_patterns(lab.out, CalibrationOptions(reference=False))
    ratio = (bare.field / calibrate_patterns(lab.out).field)[0, 0, 0]
    assert abs(ratio[1] / ratio[0] - 1) > 0.1
    assert error_db(lab) < -90


def _source_at(place_m, theta, phi, axis):
    outward, *across = unit_vectors(theta, phi)
    field = (np.array(across) @ axis).T * np.exp(1j * wavenumber(3e9) * outward @ place_m)[:, None]
    return EmbeddedPatterns.from_samples(field[None, None], 3e9, theta, phi, positions_m=[place_m])


@pytest.mark.parametrize("axis", [(0, 0, 1), (1, 0, 0), (1, 1j, 0)])
def test_the_phase_centre_of_a_displaced_source_is_found_and_can_be_made_the_origin(axis):
    place_m, sphere = [0.12, -0.05, 0.2], sphere_directions(5)
    patterns = _source_at(place_m, *sphere, axis)
    centers = find_phase_centers(patterns)
    np.testing.assert_allclose(centers.centers_m[0], place_m, atol=1e-4)
    moved = shift_origin(patterns, place_m)
    np.testing.assert_allclose(moved.field, _source_at([0, 0, 0], *sphere, axis).field, atol=1e-9)
    assert not moved.positions_m.any()


def test_a_cut_says_nothing_of_the_centre_across_it():
    cut = _source_at([0.03, -0.05, 0.2], *grid_directions(90, np.arange(0, 360, 5)), (0, 0, 1))
    np.testing.assert_allclose(find_phase_centers(cut).centers_m[0], [0.03, -0.05, np.nan])


def test_the_origin_is_shifted_from_the_command_line(hil, demo_run):
    def centers(*flags):
        return np.array(
            hil("health", demo_run, "--draws", 40, "--json", *flags).json["phase_centers_m"]
        )

    assert (centers() - centers("--shift-origin", "0,0.01,0"))[:, 1] == pytest.approx(
        0.01, abs=1e-4
    )
    assert "like 0,0,0.02" in hil("health", demo_run, "--shift-origin", "1,2").refusal
    with pytest.raises(InputError, match="in metres"):
        CalibrationOptions(origin_m=(0, 0, np.nan))
