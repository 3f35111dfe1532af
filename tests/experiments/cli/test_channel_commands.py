"""``hil scatter``, ``hil modes`` and ``hil bpsk``."""

import json
import shutil

import numpy as np
import pytest


@pytest.fixture
def scene(reference):
    return reference / "cylinders" / "metal_4x5.toml"


@pytest.fixture
def stored(scene):
    return json.loads(scene.with_suffix(".json").read_text(encoding="utf-8"))


@pytest.fixture
def matrix(stored):
    return np.array(stored["channel_re"]) + 1j * np.array(stored["channel_im"])


def channel_csv(folder, matrix):
    rows = [f"2.5e9,{r + 1},{t + 1},{h.real},{h.imag}" for (r, t), h in np.ndenumerate(matrix)]
    path = folder / "channel.csv"
    path.write_text("\n".join(["frequency_hz,rx,tx,re,im", *rows]), encoding="utf-8")
    return path


@pytest.mark.parametrize(("flag", "name"), [("--report", "a.html"), ("--field-out", "a.npz")])
@pytest.mark.slow
def test_a_run_file_is_kept_whatever_its_name(hil, scene, demo_run, tmp_path, flag, name):
    path = shutil.copy(demo_run, tmp_path / name)
    assert "run file" in hil("scatter", scene, flag, path, "--overwrite").refusal
    assert path.read_bytes() == demo_run.read_bytes()


def test_scatter_prints_the_reference_channel(hil, scene, stored):
    result = hil("scatter", scene, "--json").json
    for key in ("channel_re", "channel_im", "effective_capacity"):
        np.testing.assert_allclose(result[key], stored[key], atol=1e-8)
    assert result["solve_seconds"] > 0


def test_a_saved_sweep_has_the_scenes_modes(hil, scene, matrix, tmp_path):
    arguments = ("scatter", scene, "--sweep", "2GHz", "3GHz", 3, "--out", tmp_path / "h.csv")
    assert np.shape(hil(*arguments, "--json").json["channel_re"]) == (3, 7, 7)
    assert "--overwrite" in hil(*arguments).refusal
    result = hil("modes", tmp_path / "h.csv", "--report", tmp_path / "m.html", "--json").json
    expected = np.linalg.svd(matrix, compute_uv=False)
    np.testing.assert_allclose(result["singular_values"], expected, atol=1e-8)
    assert result["sweep"]["singular_values"][1] == result["singular_values"]
    assert "over frequency" in (tmp_path / "m.html").read_text(encoding="utf-8")


def test_a_map_of_weights_holds_their_received_field(hil, scene, matrix, tmp_path):
    weights = tmp_path / "weights.csv"
    rows = "".join(f"{port + 1},0,{90 * port}\n" for port in range(7))
    weights.write_text(f"port,amplitude_db,phase_deg\n{rows}", encoding="utf-8")
    grid = ("--region", 1.5, 1.6, 0.32, 0.68, "--step", 0.06)
    files = ("--field-out", tmp_path / "f.npz", "--report", tmp_path / "f.html")
    assert hil("scatter", scene, "--weights", weights, *grid, *files).code == 0
    with np.load(tmp_path / "f.npz") as saved:
        np.testing.assert_allclose(saved["field"][0, :, 0], matrix @ 1j ** np.arange(7), atol=1e-8)


def test_modes_of_chosen_touchstone_ports(hil, tmp_path):
    path = tmp_path / "link.s2p"
    path.write_text("# GHz S RI R 50\n1 0 0 0.3 0.4 0.1 0 0 0\n", encoding="utf-8")
    result = hil("modes", path, "--rx", 2, "--tx", 1, "--json").json
    assert result["singular_values"] == pytest.approx([0.5])


def test_modes_under_a_stated_noise_floor_are_marked(hil, tmp_path):
    path = channel_csv(tmp_path, np.diag([1, 0.1, 0.001]))
    assert "noise floor is unknown" in hil("modes", path).out
    assert "Mode 3 lies under the noise floor" in hil("modes", path, "--noise-db", -60).out
    assert "make up 27% of the effective" in hil("modes", path, "--noise-db", -25).err


def test_even_and_odd_modes_of_a_symmetric_scene_have_no_crosstalk(hil, scene, matrix, tmp_path):
    three = ("--receivers", "1,4,7", "--transmitters", "1,4,7", "--json")
    for source in (scene, channel_csv(tmp_path, matrix)):
        crosstalk = np.array(hil("modes", source, *three).json["crosstalk"])
        odd, also_odd, even = np.sort(crosstalk[np.triu_indices(3, 1)])
        assert max(odd, also_odd) < 1e-9
        assert even > 0.01


def test_a_measurement_is_compared_with_its_scene(hil, scene, matrix, tmp_path):
    path, report = channel_csv(tmp_path, -0.5j * matrix), tmp_path / "r.html"
    comparison = hil("modes", path, "--model", scene, "--report", report, "--json").json[
        "comparison"
    ]
    assert comparison["factor_im"] == pytest.approx(-0.5)
    assert comparison["residual_db"] < -120
    assert "measuring chain only" in report.read_text(encoding="utf-8")


def test_bpsk_favors_the_strongest_mode(hil, scene, tmp_path):
    result = hil("bpsk", scene, "--snr-db", -12, "--report", tmp_path / "b.html", "--json").json
    rates = result["bit_error_rate"]
    assert rates["mode_1"] < rates["proportional"] < rates["equal"]
    assert (tmp_path / "b.html").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("scatter", "--mode", 1), "add --report"),
        (("scatter", "--mode", 8, "--report", "r.html"), "no mode 8"),
        (("scatter", "--report", "run.hil"), "end the name with .html"),
        (("scatter", "--sweep", "3GHz", "2GHz", 5), "stop_hz is below"),
        (("scatter", "--tolerance", "nan"), "tolerance"),
        (("modes", "--receivers", "1,9"), "no receiver 9"),
        (("modes", "--snr-db", "nan"), "SNR"),
        (("modes", "--frequency-index", 2), "only 1"),
        (("bpsk", "--link", "laser"), "choose from matched"),
    ],
)
def test_bad_flags_are_refused(hil, scene, arguments, message):
    assert message in hil(arguments[0], scene, *arguments[1:]).refusal


def test_bad_channels_are_refused(hil, tmp_path):
    assert "is zero" in hil("modes", channel_csv(tmp_path, np.zeros((2, 2)))).refusal
    path = channel_csv(tmp_path, np.ones((2, 2)))
    path.write_text(path.read_text(encoding="utf-8").rsplit("\n", 1)[0], encoding="utf-8")
    assert "rx 2, tx 2" in hil("modes", path).refusal
