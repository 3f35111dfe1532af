"""Through drivers, noise and calibration to an excitation, judged by nec2c and by the truth."""

import numpy as np
import pytest

from calibration import CalibrationOptions
from experiments.sources import load_patterns
from hil.coupling import design_beam, evaluate_beam
from hil.errors import HilWarning
from hil.formats import read_patterns
from tests.benches import CLEAN, COARSE_SPHERE, SHORT_CUT, make_lab

# Four slanted dipoles off the origin: no symmetry hides a wrong sign of an angle or a component.
SKEW = {
    **CLEAN,
    "simulation.world.axis": [0.5, 0.3, 0.8],
    "simulation.world.positions_m": [
        [0.01, 0, 0],
        [0.05, 0.04, 0],
        [0, 0.06, 0.03],
        [-0.05, 0, 0.01],
    ],
    "range.distance_m": 1e6,
}
AZIMUTH_OVER_ELEVATION = {
    "range.mount": "azimuth-over-elevation",
    "positioner.axes.roll": None,
    "positioner.axes.elevation": {"channel": "elevation", "limits_deg": [-90, 90]},
}
TURNTABLE = {"range.mount": "turntable", "positioner.axes.roll": None}
PATCH = [{"theta_deg": [-150, -40, 0, 70, 180], "phi_deg": [0, 50, 200]}]


@pytest.mark.slow
def test_the_demo_finds_the_superdirective_beam_of_nec2c(hil, tmp_path):
    beams = hil("demo", "--out", tmp_path, "--json").json["beams"]
    assert beams["max-directivity"]["directivity_dbi"] == pytest.approx(12.27, abs=0.15)
    assert beams["max-gain"]["realized_gain_dbi"] == pytest.approx(7.73, abs=0.4)
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert all(word in report for word in ("simulated", "steer", "robust", "Coupling"))
    assert "already exists" in hil("demo", "--out", tmp_path).refusal


@pytest.mark.slow
def test_without_the_path_calibration_the_weights_fail_on_the_real_array(demo_run, reference):
    outside = read_patterns(reference / "dipoles4" / "patterns.csv")

    def directivity(options):
        measured = load_patterns(demo_run, calibration=options, frequency_hz="1.6GHz")
        beam = design_beam(measured, 90, 0, "max-directivity")
        return evaluate_beam(outside, beam.excitation, 90, 0).directivity_dbi

    assert directivity(CalibrationOptions()) > 12.0
    with pytest.warns(HilWarning, match="No path calibration"):
        assert directivity(CalibrationOptions(path=False)) < 9.0


@pytest.mark.parametrize(
    ("bench", "scan"),
    [
        pytest.param({}, PATCH, id="roll over azimuth"),
        pytest.param({"positioner.axes.azimuth.limits_deg": [0, 180]}, PATCH, id="one-sided"),
        pytest.param({"positioner.axes.roll.limits_deg": [0, 360]}, PATCH, id="roll from 0"),
        pytest.param({"range.facing": "-y", "range.up": "x"}, PATCH, id="mounted sideways"),
        pytest.param(AZIMUTH_OVER_ELEVATION, PATCH, id="azimuth over elevation"),
        pytest.param(
            {**AZIMUTH_OVER_ELEVATION, "range.facing": "z", "range.up": "y"}, PATCH, id="facing z"
        ),
        pytest.param(TURNTABLE, [{"theta_deg": 90, "phi_deg": [0, 70, 200]}], id="turntable"),
        pytest.param(
            {**TURNTABLE, "range.facing": "z", "range.up": "y"},
            [{"theta_deg": [-120, 0, 45, 180], "phi_deg": 0}],
            id="turntable through the pole",
        ),
        pytest.param(
            {
                "positioner.axes.azimuth.direction": -1,
                "positioner.axes.azimuth.offset_deg": 12.5,
                "positioner.axes.roll.backlash_deg": 2,
                "positioner.axes.roll.limits_deg": [-190, 190],
            },
            PATCH,
            id="offset, reversed and taken up",
        ),
    ],
)
@pytest.mark.slow
def test_every_mount_recovers_the_true_complex_patterns(tmp_path, bench, scan):
    lab = make_lab(tmp_path, SKEW | bench, {"scan": scan, "sweep.points": 2})
    measured = load_patterns(lab.run().path)
    truth = lab.chamber.world.array.solve(measured.frequencies_hz)
    expected = truth.field_at_distance(measured.theta_deg, measured.phi_deg, np.inf)
    np.testing.assert_allclose(measured.field, expected, atol=1e-4)
    assert measured.scale == "realized-gain"


@pytest.mark.parametrize(("polarization", "slot"), [("theta", 0), ("phi", 1)])
def test_one_polarisation_is_right_and_gives_no_directivity(tmp_path, polarization, slot):
    changes = {**COARSE_SPHERE, "polarizations": [polarization], "ports": [3]}
    lab = make_lab(tmp_path, SKEW, changes)
    measured = load_patterns(lab.run().path)
    truth = lab.chamber.world.array.solve(measured.frequencies_hz)
    expected = truth.field_at_distance(measured.theta_deg, measured.phi_deg, np.inf)
    np.testing.assert_allclose(measured.field[0, ..., slot], expected[2, ..., slot], atol=1e-4)
    assert (measured.port_names, measured.covers_sphere) == (("3",), False)


def test_a_probe_turned_by_a_second_controller_gives_both_polarisations(tmp_path):
    rotary = {"limits_deg": [-180, 180]}
    axes = {"azimuth": {"channel": "azimuth", **rotary}, "roll": {"channel": "elevation", **rotary}}
    positioners = [
        {"driver": "rotctld", "axes": axes},
        {"driver": "rotctld", "axes": {"polarization": {"channel": "azimuth", **rotary}}},
    ]
    bench = SKEW | {"positioner": positioners, "switch.probe": None}
    lab = make_lab(tmp_path, bench, {"scan": PATCH, "sweep.points": 2})
    measured = load_patterns(lab.run().path)
    truth = lab.chamber.world.array.solve(measured.frequencies_hz)
    expected = truth.field_at_distance(measured.theta_deg, measured.phi_deg, np.inf)
    np.testing.assert_allclose(measured.field, expected, atol=1e-4)


@pytest.mark.parametrize(("take_up_deg", "sound"), [(0, False), (2, True)])
def test_backlash_spoils_a_serpentine_unless_it_is_taken_up(tmp_path, take_up_deg, sound):
    flaws = {"simulation.backlash_deg": 1.5}
    for axis in ("azimuth", "roll"):
        flaws[f"positioner.axes.{axis}.backlash_deg"] = take_up_deg
    scan = [{"theta_deg": [40, 60], "phi_deg": [10, 30, 50]}]
    lab = make_lab(tmp_path, SKEW | flaws, {"scan": scan, "sweep.points": 2})
    # The reference antenna lags too, which would pass for a probe that is turned.
    measured = load_patterns(lab.run().path, calibration=CalibrationOptions(leakage=False))
    truth = lab.chamber.world.array.solve(measured.frequencies_hz)
    lagging = truth.field_at_distance(measured.theta_deg - 0.75, measured.phi_deg - 0.75, np.inf)
    assert (np.abs(measured.field - lagging).max() < 2e-3) == sound


@pytest.mark.slow
def test_the_dry_run_foretells_the_run(hil, tmp_path):
    lab = make_lab(tmp_path, campaign=COARSE_SPHERE | {"ports": [1, 2], "sweep.points": 201})
    planned = hil("run", *lab.arguments, "--dry-run", "--json").json
    assert not lab.out.exists()
    done = hil("run", *lab.arguments, "--json").json
    assert (done["positions"], planned["positions"]) == (7 * 12, 7 * 12)
    assert done["points"] == planned["points"] >= 7 * 12 * 2 * 2
    assert planned["chamber_seconds"] == pytest.approx(done["chamber_seconds"], rel=0.05)
    assert planned["file_bytes"] == pytest.approx(lab.out.stat().st_size, rel=0.15)
    assert sorted(path.name for path in tmp_path.glob("run.*")) == ["run.hil"]


def test_the_dry_run_counts_the_switchs_dwell(hil, tmp_path):
    lab = make_lab(tmp_path, {"switch.options.dwell_s": 5}, SHORT_CUT)
    planned = hil("run", *lab.arguments, "--dry-run", "--json").json
    assert planned["chamber_seconds"] == pytest.approx(lab.run().chamber_seconds, rel=0.03)
