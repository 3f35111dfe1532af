"""Patterns through a beamformer, against a switch and against the simulator's truth."""

import numpy as np
import pytest

from calibration import CalibrationOptions, calibrate_patterns
from experiments import open_source
from experiments.campaigns.replay import replay_run
from hil import HilWarning
from hil.coupling import design_beam
from hil.errors import InputError
from hil.formats.codebooks import BeamTable, write_codebook
from hil.runfile import Run
from hil.states import Quantization
from sim_backends.truth import true_far_field, true_patterns
from tests.benches import CLEAN, make_lab
from tests.direct import direct_bench

BOARD = {
    "driver": "template",
    "options": {
        "channels": 4,
        "set_commands": ["PHAS {channel},{phase_deg}", "ATT {channel},{attenuation_db:.2f}"],
        "on_command": "OUTP {channel},ON",
        "off_command": "OUTP {channel},OFF",
        "done_query": "*OPC?",
    },
}
FAR = {**CLEAN, "range.distance_m": 300.0}
STILL = {"drift_db_per_hour": 0, "drift_deg_per_hour": 0}
# Five times the usual state errors, which must not show.
ROUGH = {**STILL, "state_error_db": 1.0, "state_error_deg": 10}
CUT = {"scan": [{"theta_deg": [50, 90], "phi_deg": [0, 40, 110]}], "sweep.points": 3}
BEAMS = np.array([[1, 1, 1, 1], [0.5, 1j, -1, -0.5j], [0, 0, 1, 0]])


@pytest.fixture(autouse=True)
def _direct():
    with direct_bench():
        yield


def driven(folder, drive, campaign=None, bench=None):
    fed = {"switch.ports": None, "beamformer": BOARD, "simulation.beamformer": ROUGH}
    plan = {**CUT, "ports": None, "drive": drive, **(campaign or {})}
    lab = make_lab(folder, {**FAR, **fed, **(bench or {})}, plan)
    write_codebook(BeamTable(BEAMS, numbers=(0, 2, 7)), folder / "book.csv")
    return lab


def error_db(field, truth):
    """The largest difference below the peak, after one phase for all of (frequencies, ...)."""
    axes = tuple(range(1, field.ndim))
    turn = np.exp(1j * np.angle(np.sum(field.conj() * truth, axis=axes, keepdims=True)))
    return 20 * np.log10(np.abs(field * turn - truth).max() / np.abs(truth).max())


def true_ports(lab, patterns):
    aims = patterns.frequencies_hz, patterns.theta_deg, patterns.phi_deg
    return true_patterns(lab.chamber, *aims).field.swapaxes(0, 1)


def test_embedded_patterns_are_those_of_a_switch_and_of_the_truth(tmp_path):
    lab, switched = driven(tmp_path / "a", {"embedded": True}), make_lab(tmp_path / "b", FAR, CUT)
    lab.run(), switched.run()
    coded, plain = (calibrate_patterns(each.out) for each in (lab, switched))
    assert (coded.scale, coded.port_names) == ("realized-gain", plain.port_names)
    assert error_db(coded.field.swapaxes(0, 1), plain.field.swapaxes(0, 1)) < -80
    assert error_db(coded.field.swapaxes(0, 1), true_ports(lab, coded)) < -55
    assert replay_run(lab.out).identical


def test_some_ports_under_unequal_ceilings(tmp_path):
    board = {**BOARD, "options": {**BOARD["options"], "max_gain_db": [0, -6, 0, -3]}}
    lab = driven(tmp_path, {"embedded": True}, {"ports": [4, 2]}, {"beamformer": board})
    lab.run()
    patterns = calibrate_patterns(lab.out)
    assert patterns.port_names == ("2", "4")
    assert error_db(patterns.field.swapaxes(0, 1), true_ports(lab, patterns)[:, [1, 3]]) < -55


@pytest.mark.parametrize("plane", ["ports", "input"])
def test_each_beam_has_its_true_gain_at_the_plane(tmp_path, plane):
    lab, boards = driven(tmp_path, {"codebook": "book.csv", "plane": plane}), []
    lab.run(lambda bench: boards.append(bench.simulation.servers["beamformer"].instrument))
    patterns = calibrate_patterns(lab.out)
    assert (patterns.scale, patterns.port_names) == (
        "realized-gain",
        ("beam 0", "beam 2", "beam 7"),
    )
    hertz = patterns.frequencies_hz
    counts = Quantization(6, 0.5, 31.5).codes(BEAMS)
    counts[BEAMS == 0] = 0, 63, 0
    for field, sent in zip(patterns.field, boards[0].true_weights(counts), strict=True):
        truth = true_far_field(lab.chamber, hertz, patterns.theta_deg, patterns.phi_deg, sent)
        if plane == "ports":
            cables = lab.chamber.network(hertz).source.transmission
            truth /= np.linalg.norm(cables * sent, axis=1)[:, None, None]
        assert error_db(field, truth) < -50
    with pytest.raises(InputError, match="cannot be combined as ports"):
        design_beam(patterns.take_frequencies([1]), 90, 0, "max-gain")
    with open_source(lab.out) as source, pytest.warns(HilWarning, match="numbers the beams"):
        source.export(tmp_path / "beams.csv")


@pytest.mark.parametrize(
    ("drive", "campaign", "options"),
    [
        ({"embedded": True}, {"calibration.path": False, "ports": [2]}, {}),
        ({"embedded": True, "plane": "input"}, {}, {}),
        ({"weights": "one.csv"}, {"calibration.path": False}, {}),
        ({"weights": "one.csv"}, {}, {"path": False}),
    ],
)
def test_without_the_power_at_the_plane_there_is_no_gain(tmp_path, drive, campaign, options):
    lab = driven(tmp_path, drive, campaign)
    (tmp_path / "one.csv").write_text("port,amplitude_db,phase_deg\n1,0,0\n2,0,0\n3,0,0\n4,0,9\n")
    lab.run()
    with pytest.warns(HilWarning, match="No thrus"):
        assert calibrate_patterns(lab.out, CalibrationOptions(**options)).scale == "relative"


def test_a_campaign_that_sends_nothing_says_so_and_gives_no_gain(tmp_path):
    lab = driven(tmp_path, None, bench={"vna.max_path_loss_db": 60})
    with pytest.warns(HilWarning, match="sends the beamformer nothing"):
        lab.run()
    with pytest.warns(HilWarning, match="unknown state"):
        assert calibrate_patterns(lab.out).scale == "relative"
    with Run(lab.out) as run:
        assert not any(reading.step.states for reading in run.readings())
    assert replay_run(lab.out).identical


@pytest.mark.parametrize("drive", [{"embedded": True}, {"codebook": "book.csv"}])
def test_a_run_that_stops_within_a_position_resumes_without_its_files(tmp_path, drive):
    whole, lab = (driven(tmp_path / name, drive) for name in "ab")
    points = whole.run().points

    def stop(done, _):
        if done == points - 21:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        lab.run(progress=stop)
    with pytest.warns(HilWarning, match="unfinished"):
        assert len(calibrate_patterns(lab.out).theta_deg) == (5 if "embedded" in drive else 3)
    (tmp_path / "b" / "book.csv").unlink()
    lab.run(resume=True)
    assert error_db(*(calibrate_patterns(each.out).field for each in (lab, whole))) < -80


def test_a_thru_on_the_wrong_cable_is_asked_for_again(tmp_path):
    lab = driven(tmp_path, {"codebook": "book.csv"}, bench={"simulation.person.forgets": [3]})
    said = []
    lab.run(on_connection=said.append)
    assert ["cable of port 2 instead" in line for line in said[:4]] == [False, False, True, False]
    assert calibrate_patterns(lab.out).scale == "realized-gain"


def test_a_reference_left_on_the_input_is_noticed(tmp_path):
    drive, said = {"codebook": "book.csv", "plane": "input"}, []
    lab = driven(tmp_path, drive, bench={"simulation.person.forgets": [2]})
    lab.run(on_connection=said.append)
    assert "still connected" in said[1]


def test_codes_for_other_steps_are_refused(tmp_path):
    lab = driven(tmp_path, {"codebook": "coarse.csv"})
    coarse = BeamTable(BEAMS[1:2], codes=Quantization(4, 6.0206, 30).codes(BEAMS[1:2]))
    write_codebook(coarse, tmp_path / "coarse.csv")
    with pytest.raises(InputError, match="its codes do not give its weights"):
        lab.run()
    for send, phase in (("weights", 16), ("codes", 4)):
        lab = driven(tmp_path / send, {"codebook": "../coarse.csv", "send": send})
        lab.run()
        with Run(lab.out) as run:
            assert next(run.readings("pattern")).step.states[1][0] == phase


@pytest.mark.parametrize(
    ("drive", "campaign", "bench", "message"),
    [
        ({"embedded": True, "codebook": "book.csv"}, {}, {}, "give one of"),
        ({"weights": "book.csv"}, {}, {}, "several beams"),
        ({"codebook": "book.csv"}, {"ports": [1, 2]}, {}, "a beam drives all"),
        ({"embedded": True}, {"calibration.mismatch": True}, {}, "reflections cannot"),
        ({"embedded": True}, {}, {"beamformer": None}, r"has no \[beamformer\]"),
        ({"tuned": "none.hil"}, {}, {}, "none.hil"),
    ],
)
def test_refusals(tmp_path, drive, campaign, bench, message):
    if "beamformer" in bench:
        bench = {**bench, "switch.ports": [101, 102, 103, 104], "simulation.beamformer": None}
    with pytest.raises(InputError, match=message):
        driven(tmp_path, drive, campaign, bench).run()


@pytest.mark.slow
def test_a_tuned_state_and_its_exported_weights_send_the_same_codes(tmp_path):
    tuning = make_lab(tmp_path, example="tune-null")
    states = tuple(map(tuple, tuning.run().result["states"]))
    with open_source(tuning.out) as source, pytest.warns(HilWarning, match="settings"):
        source.export(tmp_path / "weights.csv")
    for key, file in (("tuned", "../run.hil"), ("weights", "../weights.csv")):
        plan = {"kind": "patterns", "goal": None, "limits": None, "cut": None}
        plan |= {"polarizations": ["theta"], "scan": [{"theta_deg": 90, "phi_deg": [0, 25]}]}
        plan |= {"calibration": {"path": False, "reference": False}, "drive": {key: file}}
        lab = make_lab(tmp_path / key, None, plan, example="tune-null")
        lab.run()
        with Run(lab.out) as run:
            assert {reading.step.states for reading in run.readings("pattern")} == {states}


@pytest.mark.parametrize("drive", [{"embedded": True}, {"codebook": "book.csv"}])
@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*echoes lie within the gate")
def test_a_gate_takes_an_echo_out(tmp_path, drive):
    band = {"sweep.start_hz": "1.1GHz", "sweep.stop_hz": "2.1GHz", "sweep.points": 61}
    band["scan"] = [{"theta_deg": 90, "phi_deg": [0, 40]}]
    clean = driven(tmp_path / "a", drive, band)
    # The beams hardly see the wall, so a weaker echo would stay under the gate's own −36 dB.
    echoing = driven(tmp_path / "b", drive, band, {"simulation.echo_db": -12})
    clean.run(), echoing.run()

    def field(lab, gate=False):
        found = calibrate_patterns(lab.out, CalibrationOptions(gate=gate), [1.5e9, 1.6e9, 1.7e9])
        return found.field.swapaxes(0, 1)

    raw, gated = (error_db(field(echoing, on), field(clean)) for on in (False, True))
    assert gated < raw - 8
