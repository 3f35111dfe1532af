import numpy as np
import pytest

from calibration.beamformer.table import ArrayTable, PlaceGains
from hil.coupling import read_codebook, read_state_table
from hil.errors import InputError
from hil.formats import write_patterns
from hil.states import BeamformerStates
from tests.ideal_arrays import DIPOLES4, dipoles4
from tests.lattices import HERTZ, Lattice

PATTERNS = DIPOLES4 / "patterns.csv"
STEPS = ("--phase-bits", 5, "--gain-step-db", 0.5, "--gain-range-db", 15.5)


def weights_of(beam):
    return np.array(beam["weights_re"]) + 1j * np.array(beam["weights_im"])


def test_a_codebook_file_holds_the_beams_and_their_state_codes(hil, tmp_path):
    out, page = tmp_path / "beams.csv", tmp_path / "beams.html"
    angles = ("--theta", "80:90:10", "--phi", "-30:30:30", "--objective", "max-gain")
    data = hil("codebook", PATTERNS, *angles, *STEPS, "--out", out, "--report", page, "--json").json
    single = hil("beam", PATTERNS, "--theta", 90, *angles[4:], *STEPS, "--json").json
    assert {*data["beams"][4], "warnings"} == set(single)
    assert data["beams"][4]["states"] == single["states"]
    table = read_codebook(out)
    assert (table.theta_deg.tolist(), table.phi_deg.tolist()) == (
        [80] * 3 + [90] * 3,
        [-30, 0, 30] * 2,
    )
    assert table.weights == pytest.approx(np.array([*map(weights_of, data["beams"])]), abs=1e-6)
    hardware = BeamformerStates(32, -0.5 * np.arange(32), np.zeros(4))
    assert hardware.weights(table.codes) == pytest.approx(table.weights, abs=1e-6)
    assert "Coverage" in page.read_text(encoding="utf-8")
    assert hil("codebook", PATTERNS, *angles, "--out", out).code == 2


def test_weights_with_delays_are_scored_as_they_were_designed(hil, tmp_path):
    source, out = tmp_path / "line.npz", tmp_path / "weights.csv"
    write_patterns(Lattice.turned(12).patterns(20, [0.95, 1, 1.05], scale="realized-gain"), source)
    common = ("beam", source, "--theta", 40, "--band", f"{0.95 * HERTZ}:{1.05 * HERTZ}", "--json")
    designed = hil(*common, "--objective", "max-gain", "--delays", "--out", out).json
    scored = hil(*common, "--weights", out).json
    for data in (designed, scored):
        assert data["band"]["realized_gain_dbi"] == pytest.approx(
            [10 * np.log10(5.4)] * 3, abs=1e-3
        )


def test_a_tunings_table_takes_out_the_channels_own_gains(hil, tmp_path):
    channels = np.array([1, 0.9j, -1.1, np.exp(1j)])
    place = PlaceGains.of(
        "theta 90, phi 60, vertical", channels * dipoles4().field_at(90, 60)[:, 0, 0, 0]
    )
    ArrayTable(frequency_hz=1.6e9, places=[place]).save(table := tmp_path / "table.toml")
    flags = ("--theta", 90, "--objective", "max-gain", "--beamformer-table", table)
    data = hil("beam", PATTERNS, *flags, *STEPS, "--json").json
    nominal = BeamformerStates(32, -0.5 * np.arange(32), np.zeros(4)).weights(data["states"])
    waves = channels * nominal / np.linalg.norm(channels * nominal)
    gain_dbi = 20 * np.log10(abs(waves @ dipoles4().field_at(90, 0)[:, 0, 0, 0]))
    assert gain_dbi == pytest.approx(data["realized_gain_dbi"], abs=0.005)
    assert gain_dbi == pytest.approx(7.733, abs=0.03)
    assert hil("beam", PATTERNS, *flags).code == 2


def test_a_table_of_states_may_be_in_any_order(tmp_path):
    rows = [f"{code},{-port},{port},{90 * code + port}" for code in (1, 0) for port in (2, 1)]
    (path := tmp_path / "states.csv").write_text(
        "\n".join(["phase_code,amplitude_db,port,phase_deg", *rows])
    )
    weights = read_state_table(path).weights[..., 0]
    assert np.angle(weights, deg=True) == pytest.approx(np.array([[1, 91], [2, 92]]))


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("1,0,1,0,0\n1,0,2,0,0\n2,5,1,0,0", "beam 2, port 2 is missing"),
        ("1,0,1,0,0\n1,0,1,0,0", "beam 1, port 1 is given twice"),
        ("1,0,1,0,0\n1,5,2,0,0", "more than one theta_deg"),
        ("1,0,1,0,0\n1,0,2,,0", "line 3: amplitude_db must be a number"),
        ("1.5,0,1,0,0", "beam must be a whole number"),
    ],
)
def test_a_damaged_codebook_is_refused(tmp_path, rows, words):
    (path := tmp_path / "beams.csv").write_text(
        f"beam,theta_deg,port,amplitude_db,phase_deg\n{rows}\n"
    )
    with pytest.raises(InputError, match=words):
        read_codebook(path)


@pytest.mark.parametrize("angles", ["0:10", "10:0:5", "0:10:0", "nan", "0:1e9:1", "0:200:100"])
def test_ranges_of_angles_that_make_no_sense_are_refused(hil, angles):
    assert hil("codebook", PATTERNS, "--theta", angles).code == 2
