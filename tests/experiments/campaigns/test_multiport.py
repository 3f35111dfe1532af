"""Several readings from one trigger, and each reading's own angles."""

import numpy as np
import pytest

from calibration.pointed import calibrate_readings
from experiments import load_network, load_patterns, survey_campaign
from hil.formats import read_network
from hil.runfile import Run
from tests.benches import CLEAN, COARSE_SPHERE, make_lab
from tests.direct import direct_bench
from tests.experiments.campaigns.test_resume import interrupted

# The analyser's own errors stay, and differ from port to port.
QUIET = {key: value for key, value in CLEAN.items() if "analyzer" not in key}
PLAN = COARSE_SPHERE | {"ports": [1, 2, 3], "calibration.drift_every_positions": None}
BOTH_POLARIZATIONS = {"switch.probe": None, "vna.probe": {"horizontal": 2, "vertical": 4}}
THREE_ELEMENTS = {
    "switch.ports": None,
    "vna.ports": [1, 2, 3],
    "vna.receivers": 4,
    "vna.transmits": "receiver",
    "array.positions_m": None,
}


@pytest.fixture(autouse=True, scope="module")
def _direct():
    with direct_bench():
        yield


def sweeps(path, *purposes):
    """The points of one trigger share their time."""
    with Run(path) as run:
        return len({reading.chamber_seconds for reading in run.readings(*purposes)})


@pytest.fixture(scope="module")
def switched(tmp_path_factory, _direct):
    return make_lab(tmp_path_factory.mktemp("switched"), CLEAN, PLAN).run().path


@pytest.mark.parametrize(("wiring", "at_once"), [(BOTH_POLARIZATIONS, 2), (THREE_ELEMENTS, 3)])
def test_a_four_port_takes_fewer_sweeps_for_the_same_patterns(switched, tmp_path, wiring, at_once):
    lab, analyzers = make_lab(tmp_path, CLEAN | wiring, PLAN), []
    lab.run(lambda bench: analyzers.append(bench.analyzer))
    assert analyzers[0].sweeper.triggers == sweeps(lab.out)
    assert at_once * sweeps(lab.out, "pattern") == sweeps(switched, "pattern")
    found, expected = load_patterns(lab.out).field, load_patterns(switched).field
    np.testing.assert_allclose(found, expected, atol=1e-5)


def test_the_points_of_one_trigger_are_stored_together_and_resume(tmp_path):
    lab = make_lab(tmp_path, CLEAN | BOTH_POLARIZATIONS, PLAN)
    planned = survey_campaign(lab.campaign, lab.bench).points
    for points in (60, 71):
        interrupted(lab, points, resume=True)
        with Run(lab.out) as run:
            assert len(list(run.readings("pattern"))) % 2 == 0
    assert lab.run(resume=True).points == planned


def test_s11_comes_with_s21_on_any_two_ports(tmp_path, reference):
    ports = {"vna.ports": 4, "vna.receivers": 3}
    lab = make_lab(tmp_path, QUIET | ports, {"sweep.points": 3}, "s-parameters")
    assert sweeps(lab.run().path, "network") == 6 * 2
    outside = read_network(reference / "dipoles4" / "array.s4p")
    np.testing.assert_allclose(load_network(lab.out, frequency_hz=1.6e9).s, outside.s, atol=0.1)


@pytest.mark.parametrize(
    ("wiring", "words"),
    [
        ({"vna.ports": 2}, "port 2 leads to two places"),
        ({"vna.ports": [1, 3]}, "a switch or a beamformer feeds the array"),
        ({"vna.probe": {"horizontal": 2, "vertical": 3}}, "both the vna and a switch"),
        ({"vna.ports": 0}, "vna.ports"),
    ],
)
def test_impossible_wiring_is_refused(hil, tmp_path, wiring, words):
    assert words in hil("run", *make_lab(tmp_path, wiring).arguments, "--dry-run").refusal


ELEVATION = {
    "range.mount": "azimuth-over-elevation",
    "positioner.axes.roll": None,
    "positioner.axes.elevation": {"channel": "elevation", "limits_deg": [-90, 90]},
}


@pytest.mark.parametrize("mount", [{}, ELEVATION])
def test_readings_keep_the_angles_at_which_they_were_really_taken(tmp_path, mount):
    """The axes stop up to 6° astray, differently for each reading, and say so."""
    random = np.random.default_rng(0)

    def astray(bench):
        read = bench.read_together

        def read_elsewhere(steps):
            (step,) = steps
            if step.purpose == "pattern":
                axes = {name: at + random.uniform(-6, 6) for name, at in step.axes.items()}
                step = type(step)(**{**vars(step), "axes": axes})
            return read([step])

        bench.read_together = read_elsewhere

    scan = [{"theta_deg": [-50, 40, 90, 130], "phi_deg": [10, 70, 150]}]
    lab = make_lab(tmp_path, CLEAN | mount, PLAN | {"scan": scan})
    readings = calibrate_readings(lab.run(astray).path, frequency_hz=1.6e9)
    world, commanded = lab.chamber.world, load_patterns(lab.out, frequency_hz=1.6e9)
    assert np.abs(readings.theta_deg[0] - readings.theta_deg[1]).max() > 3
    for port in range(3):
        angles = readings.theta_deg[port], readings.phi_deg[port]
        slant = np.radians(readings.slant_deg[port])
        field = world.field(np.array([1.6e9]), *angles, 3.0)[port, 0]
        truth = field[:, 0] * np.cos(slant) + field[:, 1] * np.sin(slant)
        factor = np.vdot(truth, readings.values[port, 0]) / np.vdot(truth, truth)
        assert np.abs(readings.values[port, 0] - factor * truth).max() < 2e-3
        field = world.field(np.array([1.6e9]), commanded.theta_deg, commanded.phi_deg, 3.0)
        assert np.abs(commanded.field[port, 0] - factor * field[port, 0]).max() > 0.05
