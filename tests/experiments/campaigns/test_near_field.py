"""Scanners and probes through the drivers, scored against the simulated world's far field."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from calibration import CalibrationOptions, calibrate_scan
from experiments import load_patterns, open_source, replay_run, run_campaign
from experiments.bench.simulated import write_simulated_probe
from experiments.examples import write_example
from hil import InputError, read_patterns
from hil.errors import gathered_warnings
from hil.settings import read_toml
from hil.sphere import sphere_directions
from sim_backends.dipoles import DipoleArray
from tests.near_fields import error_db, planar_truth

WORLD = {
    "positions_m": [(-0.011, 0.004, 0.006), (0.013, -0.003, -0.008)],
    "length_m": 0.0135,
    "radius_m": 6e-5,
    "axis": (0.3, 0.5, 1),
}
TRUTH = DipoleArray(**WORLD).solve(1e10).patterns(*sphere_directions(5))
SWEEP = {"list_hz": ["10GHz"], "power_dbm": 0}


def slider(channel):
    return {"channel": channel, "limits_m": [-0.3, 0.3], "speed_m_s": 0.05, "settle_s": 0.2}


def turning(channel, low=-180):
    return {"channel": channel, "limits_deg": [low, 180], "speed_deg_s": 20, "settle_s": 2}


@pytest.fixture
def lab(tmp_path, monkeypatch):
    """The example's folder, and a bench with its probe before two skewed dipoles."""
    monkeypatch.chdir(tmp_path)
    write_example(".", "planar")
    bench = read_toml(tmp_path / "bench.toml")
    bench["simulation"]["world"] = {"kind": "dipoles", **WORLD}
    bench["switch"]["ports"] = [101, 102]
    bench["array"] = {"box_m": [-0.014, 0.016, -0.007, 0.008, -0.015, 0.013]}
    bench["range"]["distance_m"] = 0.06
    return bench


def patterns_of(run, **options):
    with gathered_warnings():
        return load_patterns(run, calibration=CalibrationOptions(**options))


def test_the_examples_probe_is_the_simulated_one(lab):
    write_simulated_probe("bench.toml", "campaign.toml", "probe.csv")
    assert error_db(read_patterns("probe.sph"), read_patterns("probe.csv")) < -100


@pytest.mark.slow
@pytest.mark.timeout(600)
def test_the_planar_example_gives_its_far_field_and_names_its_faults(lab, hil):
    assert hil("run", "campaign.toml", "--bench", "bench.toml", "--out", "run.hil").code == 0
    truth = planar_truth(read_toml(Path("bench.toml")))
    assert error_db(patterns_of("run.hil"), truth, (0, 55)) < -40
    found = hil(
        "aperture", "run.hil", "--layout", "layout.csv", "--report", "a.html", "--json"
    ).json
    assert [(f["element"], f["kind"]) for f in found["faults"]] == [(19, "dead"), (46, "reversed")]


@pytest.mark.slow
def test_a_plane_with_a_sliding_antenna_and_a_turned_probe(lab, tmp_path):
    lab["positioner"]["axes"] = {
        "tx_x": slider("X"),
        "rx_y": slider("Y"),
        "polarization": turning("Z"),
    }
    del lab["switch"]["probe"]
    lab["range"] |= {"facing": "-x", "up": "z"}
    run_campaign({"sweep": SWEEP, "near_field": {"angle_deg": 38}}, lab, "run.hil")
    (tmp_path / "probe.sph").unlink()  # the run keeps it
    found = patterns_of("run.hil")
    truth = TRUTH.field_at(theta := [90, 60, 120, 90], phi := [180, 180, 195, 145])
    assert found.scale == "realized-gain"
    assert np.abs(found.field_at(theta, phi) - truth).max() < 0.02 * np.abs(TRUTH.field).max()
    assert replay_run("run.hil")


@pytest.mark.slow
def test_a_cylinder_gives_the_far_field_and_intervals_that_hold_the_truth(lab):
    lab["positioner"]["axes"] = {"azimuth": turning("X"), "rx_y": slider("Y")}
    lab["range"]["mount"] = "cylindrical"
    steps = {"mismatch": True, "drift_every_positions": 100}
    campaign = {"sweep": SWEEP, "near_field": {"angle_deg": 45}, "calibration": steps}
    run_campaign(campaign, lab, "run.hil")
    assert error_db(patterns_of("run.hil"), TRUTH, (45, 135)) < -40
    assert calibrate_scan("run.hil").readings.shape[0] == 2
    with open_source("run.hil") as source, gathered_warnings():
        judged = source.judge(draws=60)
    gain = judged.uncertainty.interval("port 1", "realized_gain_dbi")
    assert gain.low < 20 * np.log10(np.linalg.norm(TRUTH.field[0], axis=-1).max()) < gain.high
    assert {"positions", "probe pattern", "probe gain"} <= set(gain.contributions)
    assert judged.health.check("near-field").status == "good"


@pytest.mark.slow
@pytest.mark.parametrize(
    "plan",
    [
        {"sampling": {}},
        {
            "scan": {
                "theta_deg": {"start": -180, "stop": 165, "step": 15},
                "phi_deg": {"start": 0, "stop": 165, "step": 15},
            }
        },
    ],
)
def test_a_sphere_is_corrected_for_the_benchs_probe(lab, plan):
    lab["positioner"]["axes"] = {"azimuth": turning("X"), "roll": turning("Y")}
    lab["range"] |= {"mount": "roll-over-azimuth", "distance_m": 0.075}
    lab["array"], lab["reference_antenna"] = {"radius_m": 0.023}, {"gain_dbi": 6.0}
    lab["simulation"]["probe"] |= {"size_m": [0.03, 0.035], "squint_deg": [12, -8]}
    write_simulated_probe(lab, "campaign.toml", "probe.sph", overwrite=True)
    run_campaign({"sweep": SWEEP, **plan}, lab, "run.hil")

    def off_db(found):
        """The shape's error, and the gain's: the simulated reference is no point source."""
        field = found.field_at(TRUTH.theta_deg, TRUTH.phi_deg)
        factor = np.vdot(field, TRUTH.field) / np.vdot(field, field)
        shape_db = error_db(replace(found, field=found.field * factor), TRUTH)
        return shape_db, abs(20 * np.log10(abs(factor)))

    shape_db, gain_db = off_db(patterns_of("run.hil"))
    assert shape_db < -40
    assert gain_db < 0.25
    assert off_db(patterns_of("run.hil", probe="ideal"))[0] > -25


@pytest.mark.parametrize(
    ("bench", "campaign", "message"),
    [
        ({}, {"near_field": {"angle_deg": 75}}, "needs rx_x from -0.3"),
        ({}, {"scan": {"theta_deg": 0, "phi_deg": 0}}, r"takes \[near_field\]"),
        ({}, {"calibration": {"reference": True}}, "the probe's gain give the level"),
        ({}, {"sweep": {"list_hz": ["11GHz"]}}, "probe_pattern: .* is at 10 GHz"),
        ({"array": {}}, {}, "array.box_m: is missing"),
        ({"range": {"mount": "planar", "distance_m": 0.01}}, {}, "would meet the antenna"),
        ({"range": {"mount": "cylindrical", "distance_m": 0.1}}, {}, "has the axes azimuth"),
    ],
)
def test_a_plan_that_cannot_work_is_refused_before_anything_moves(
    lab, tmp_path, bench, campaign, message
):
    with pytest.raises(InputError, match=message):
        run_campaign({"sweep": SWEEP, **campaign}, lab | bench, "run.hil")
    assert not (tmp_path / "run.hil").exists()
