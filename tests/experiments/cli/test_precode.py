import numpy as np
import pytest

from hil.precoding import IdealArray, clustered_users
from tests.hil.precoding.cases import rayleigh, sum_rate

CHANNEL = 1e-3 * rayleigh(3, 8)


def write_channel(path, matrix):
    entries = np.ndenumerate(matrix)
    rows = [f"1.6e9,{rx + 1},{tx + 1},{h.real:.17g},{h.imag:.17g}" for (rx, tx), h in entries]
    path.write_text("\n".join(["frequency_hz,rx,tx,re,im", *rows]), encoding="utf-8")
    return path


def precoder_of(result):
    return np.array(result["precoder_re"]) + 1j * np.array(result["precoder_im"])


@pytest.fixture
def on_channel(hil, tmp_path):
    def run(flags, matrix=CHANNEL, *more):
        path = write_channel(tmp_path / "channel.csv", matrix)
        return hil("precode", path, "--snr-db", 70, "--json", "--method", *flags.split(), *more)

    return run


@pytest.fixture
def on_patterns(hil, reference):
    def run(flags, *more):
        path = reference / "dipoles4/patterns.csv"
        return hil("precode", path, "--snr-db", 0, "--json", "--method", *flags.split(), *more)

    return run


@pytest.mark.parametrize("flags", ["ehb", "zf", "wmmse", "iso", "hcs", "leakage-zf"])
def test_the_printed_precoder_has_unit_power_and_the_printed_rate(on_channel, flags):
    result = on_channel(flags).json
    precoder = precoder_of(result)
    assert precoder.shape == (8, 3)
    assert np.linalg.norm(precoder) == pytest.approx(1)
    assert result["sum_rate_bps_hz"] == pytest.approx(sum_rate(CHANNEL, precoder, 70))


def test_a_bare_channel_is_taken_for_the_papers_line_with_a_warning(on_channel, tmp_path):
    bare = on_channel("hcs --report", CHANNEL, tmp_path / "page.html").json
    stated = on_channel("hcs --spacing 0.5").json
    assert "half a wavelength apart" in (tmp_path / "page.html").read_text(encoding="utf-8")
    assert "half a wavelength apart" in bare["warnings"][0]
    assert stated["warnings"] == []
    assert bare["precoder_re"] == stated["precoder_re"]


def test_without_spare_ports_leakage_zero_forcing_is_zero_forcing_and_says_so(on_channel):
    square = 1e-3 * np.eye(8)
    leakage, plain = (on_channel(m, square).json for m in ("leakage-zf --spacing 0.5", "zf"))
    assert leakage["sum_rate_bps_hz"] == pytest.approx(plain["sum_rate_bps_hz"])
    assert "too few spare ports" in leakage["warnings"][0]


def test_an_snr_that_forgets_the_path_loss_is_questioned(on_channel):
    assert "channel's loss" in on_channel("wmmse", CHANNEL / 1000).json["warnings"][0]


def test_chains_feed_consecutive_groups_and_ehb_makes_the_most_of_them(on_channel):
    results = [on_channel(f"{method} --chains 4").json for method in ("zf", "wmmse", "ehb")]
    for result in results:
        groups = precoder_of(result).reshape(4, 2, 3)
        assert np.linalg.matrix_rank(groups, tol=1e-12).tolist() == [1, 1, 1, 1]
    assert np.all(np.diff([result["sum_rate_bps_hz"] for result in results]) > 0)


@pytest.mark.parametrize(("limit", "nec2c_dbi"), [("available", 7.73), ("radiated", 12.27)])
def test_one_user_at_end_fire_gets_the_reference_beam(on_patterns, limit, nec2c_dbi):
    result = on_patterns(f"ehb --chains 1 --user 90,0 --power-limit {limit}").json
    assert result["sinr_db"] == pytest.approx([nec2c_dbi], abs=0.01)


def test_a_seed_fixes_the_users_and_their_multipath(on_patterns):
    flags = "wmmse --random-users 2 --multipath rma-nlos --seed"
    first, again, other = (on_patterns(flags, seed).json for seed in (1, 1, 2))
    assert first == again
    assert first["user_phi_deg"] != other["user_phi_deg"]


def test_random_users_fill_a_sector_that_bounds_theta(on_patterns):
    result = on_patterns("iso --random-users 50 --sector 20:50,100:140").json
    for key, ends in (("user_theta_deg", [20, 50]), ("user_phi_deg", [100, 140])):
        assert ends[0] <= min(result[key]) < ends[0] + 5
        assert ends[1] - 5 < max(result[key]) <= ends[1]


def test_leakage_zero_forcing_meets_the_level_of_hcs_or_the_stated_one(on_channel):
    users = clustered_users(90, [-20, 30], azimuth_spread_deg=30)
    matrix = 1e-3 * users.channel(IdealArray.line(16)).matrix[0]
    flags = "--spacing 0.5 --user 90,-20 --user 90,30 --sector -50:50 --integration azimuth"
    hcs, matched, stated = (
        on_channel(f"{method} {flags}", matrix).json
        for method in ("hcs", "leakage-zf", "leakage-zf --out-of-sector-db -30")
    )
    assert matched["out_of_sector_db"] == pytest.approx(hcs["out_of_sector_db"], abs=0.01)
    assert matched["sum_rate_bps_hz"] > hcs["sum_rate_bps_hz"]
    assert -30.01 < stated["out_of_sector_db"] <= -30


def test_a_channel_takes_its_array_from_patterns_or_from_positions(on_channel, reference):
    for flag, name in (("--patterns", "patterns.csv"), ("--elements", "elements.csv")):
        result = on_channel("iso --user 90,0", CHANNEL[:1, :4], flag, reference / "dipoles4" / name)
        beam = precoder_of(result.json)[:, 0]
        # The dipoles are 72° apart at end-fire; coupling moves that a little.
        lag_deg = np.angle(beam[1:] / beam[:-1], deg=True).mean()
        assert lag_deg == pytest.approx(-72, abs=0.1 if flag == "--elements" else 25)


def test_a_report_shows_a_masked_design_and_is_not_overwritten(on_patterns, tmp_path):
    flags = "ehb --chains 1 --user 90,0 --mask 90,170:190,-30 --phase-bits 8 --starts 1 --report"
    assert on_patterns(flags, tmp_path / "page.html").json["sinr_db"][0] < 7.7
    assert "The analog weights" in (tmp_path / "page.html").read_text(encoding="utf-8")
    assert "--overwrite" in on_patterns(flags, tmp_path / "page.html").refusal


@pytest.mark.parametrize("method", ["ehb --chains 2", "wmmse", "iso"])
def test_identical_users_and_a_zero_row_get_finite_rates(on_channel, method):
    matrix = CHANNEL[[0, 0, 1, 2]] * [[1], [1], [0], [1]]
    result = on_channel(method, matrix).json
    assert result["sum_rate_bps_hz"] == pytest.approx(sum_rate(matrix, precoder_of(result), 70))
    assert result["rates_bps_hz"][2] == 0
    assert "user 3" in result["warnings"][0]


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("dpc", "unknown --method"),
        ("hcs --sector -60,60", "like -60:60"),
        ("ehb --chains 3", "equal groups"),
        ("zf --chains 2", "3 users with 2"),
        ("iso --chains 2", "a chain for every element"),
        ("zf --max-amplitude 0.5", "belongs to --method ehb"),
        ("ehb --power-limit radiated", "--patterns"),
        ("ehb --user-weights 1,x,1", "write it like"),
        ("ehb --mask 90,0,-10", "needs the array"),
        ("ehb --spacing 0.5 --mask 90:40,20,-10", "θ must rise"),
        ("iso --polarization phi", "place them"),
        ("iso --spacing 0.5 --user 90,0", "1 users were placed"),
        ("wmmse --multipath clustered", "a channel already"),
    ],
)
def test_flags_that_do_not_fit_a_channel_are_refused(on_channel, flags, words):
    assert words in on_channel(flags).refusal


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("ehb", "users must be placed"),
        ("ehb --user 90", "like 90,30"),
        ("ehb --user 270,90", "the azimuth is φ"),
        ("ehb --user 90,0 --spacing 0.5", "goes with a channel"),
        ("zf --user 90,20 --user 90,20", "linearly dependent"),
    ],
)
def test_flags_that_do_not_fit_patterns_are_refused(on_patterns, flags, words):
    assert words in on_patterns(flags).refusal
