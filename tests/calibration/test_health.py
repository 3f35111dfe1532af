"""Each check is tripped by its own fault, and a sound run trips none."""

from dataclasses import replace

import numpy as np
import pytest
import skrf

from calibration.error_terms.raw import as_network
from calibration.gain import antenna_gains
from calibration.health import check_channel, check_patterns, check_run
from experiments import assess_health
from experiments.reports.health import health_sections
from experiments.reports.page import write_page
from hil.channel import Channel
from hil.coupling import design_beam
from hil.formats import read_patterns, write_network
from hil.sphere.directions import sphere_directions
from sim_backends.dipoles import DipoleArray
from tests.benches import COARSE_SPHERE, SHORT_CUT, make_lab
from tests.ranges import ONE_FREQUENCY, WAVELENGTH_M, channel_lab, dipoles, measured

HORIZON = {"scan": [{"theta_deg": 90, "phi_deg": {"start": 0, "stop": 340, "step": 20}}]}
HORIZON |= {"sweep.points": 3}
FOUR = DipoleArray([((n - 1.5) * 0.2 * WAVELENGTH_M, 0, 0) for n in range(4)], 0.088064, 0.0003747)


def tripped(health):
    return [check.name for check in health.warnings]


def with_s(hil, demo_run, folder, change):
    solution = FOUR.solve([1.5e9, 1.6e9, 1.7e9])
    network = skrf.Network(f=solution.frequencies_hz, f_unit="Hz", s=change(solution.s_parameters))
    write_network(network, folder / "array.s4p")
    flags = ("--s-parameters", folder / "array.s4p", "--draws", 40, "--json")
    return {
        check["name"]: check["status"] for check in hil("health", demo_run, *flags).json["checks"]
    }


def test_a_sound_run_passes_every_check(hil, demo_run, tmp_path):
    statuses = with_s(hil, demo_run, tmp_path, lambda s: s)
    assert len(statuses) == 14
    assert set(statuses.values()) == {"good"}


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("reciprocity", lambda s: s * (1 - 0.2 * np.eye(4, k=1))),
        ("passivity", lambda s: 1.2 * s),
        ("power-balance", lambda s: s[:, [1, 0, 2, 3]][:, :, [1, 0, 2, 3]]),
    ],
)
def test_wrong_s_parameters_trip_their_check(hil, demo_run, tmp_path, name, change):
    assert with_s(hil, demo_run, tmp_path, change)[name] == "warning"
    alone = hil("health", tmp_path / "array.s4p", "--json").json
    assert alone["sound"] == (name == "power-balance")


@pytest.mark.parametrize(
    ("name", "bench", "words"),
    [
        ("signal-to-noise", {"simulation.noise_dbm_hz": -108}, "IF bandwidth"),
        ("drift", {"simulation.drift_deg_per_hour": 300}, "drifted by"),
        ("far-field", {"range.distance_m": 0.4}, "measure the whole sphere"),
        ("dead-ports", {"simulation.dead_ports": [3]}, "port 3"),
        (
            "swapped-ports",
            {"simulation.swapped_ports": [1, 2]},
            "port 1 radiates from the place of port 2",
        ),
        (
            "swapped-ports",
            {"simulation.swapped_ports": [2, 3]},
            "port 2 radiates from the place of port 3",
        ),
        ("undersampling", {"array.radius_m": 0.22}, "finer steps"),
    ],
)
def test_each_fault_of_the_bench_trips_its_check_alone(tmp_path, name, bench, words):
    health = check_run(measured(tmp_path, "patterns", bench, HORIZON).out)
    assert tripped(health) == [name]
    assert words in health.check(name).finding
    assert name in health.verdict


def test_a_wrong_reference_gain_makes_the_array_look_active(tmp_path):
    bench = dipoles([[0, 0, 0]]) | {"simulation.reference_error_db": -2}
    lab = measured(tmp_path, "patterns", bench, COARSE_SPHERE | ONE_FREQUENCY | {"ports": None})
    assert tripped(check_run(lab.out)) == ["passivity"]


def test_what_a_run_lacks_is_not_called_good(tmp_path):
    none = {"calibration": {"reference": False, "noise_repeats": 0}}
    health = check_run(make_lab(tmp_path, campaign=SHORT_CUT | none).run().path)
    assert tripped(health) == ["calibration"]
    assert {health.check(name).status for name in ("drift", "signal-to-noise")} == {"not-checked"}


def test_imported_patterns_get_the_checks_that_apply(hil, reference):
    assert hil("health", reference / "dipoles4" / "patterns.csv", "--json").json["sound"]
    patterns = read_patterns(reference / "dipoles4" / "patterns.csv")
    assert tripped(check_patterns(replace(patterns, field=1.3 * patterns.field))) == ["passivity"]
    stuck = check_patterns(replace(patterns, field=patterns.field[[0, 1, 1, 3]]))
    assert "port 2 and port 3 are the same" in stuck.check("dead-ports").finding


def test_aliasing_is_seen_without_knowing_the_size():
    far_out = DipoleArray([(3 * WAVELENGTH_M, 0, 0)], 0.088, 0.0004).solve(1.6e9)
    coarse, fine = (
        replace(far_out.patterns(*sphere_directions(s)), positions_m=None) for s in (20, 5)
    )
    assert tripped(check_patterns(coarse)) == ["undersampling"]
    assert check_patterns(fine).sound


def test_channels_are_checked_too(hil, tmp_path):
    facts = hil("health", channel_lab(tmp_path / "sound").out, "--json").json
    assert facts["sound"]
    assert facts["intervals"][0]["figure"] == "effective_capacity"
    noisy = channel_lab(tmp_path / "noisy", {"simulation.noise_dbm_hz": -85})
    assert tripped(check_run(noisy.out)) == ["signal-to-noise"]
    deaf = check_channel(Channel.from_matrix([[1, 1j], [0, 0]], 1e9))
    assert "rx 2" in deaf.check("dead-ports").finding


def test_the_report_gives_the_verdict_and_then_the_intervals(demo_run, tmp_path):
    found = assess_health(
        demo_run, frequency_hz="1.6GHz", design=lambda p: design_beam(p, 90, 0, "max-directivity")
    )
    sections = health_sections(found)
    write_page(tmp_path / "page.html", "health", sections)
    assert sections[0].blocks[0].text.startswith("Sound")
    label, value, *_ = sections[1].blocks[0].rows[0]
    assert label == "beam directivity, dBi"
    assert float(value) == pytest.approx(12.27, abs=0.15)  # nec2c


@pytest.mark.parametrize(
    ("s21", "s12", "size_m", "tripped"),
    [
        (0.01, 0.01, 0.1, []),
        (0.01, 0.01, 1.0, ["far-field"]),
        (0.6, 0.6, 0.1, ["link-level"]),
        (1e-4, 1e-4, 0.1, ["polarization"]),
        (0.01, 0.011, 0.1, ["reciprocity"]),
    ],
)
@pytest.mark.filterwarnings("ignore::hil.HilWarning")
def test_each_check_of_a_gain_measurement_is_tripped_by_its_fault(s21, s12, size_m, tripped):
    pair = as_network(np.array([3e9]), np.array([[[0, s12], [s21, 0]]]))
    health = antenna_gains([pair], 3.0, size_m=size_m).health
    assert [check.name for check in health.warnings] == tripped
