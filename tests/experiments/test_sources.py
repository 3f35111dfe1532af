"""An opened source, and corrections on data that came from files."""

import json
import shutil
import sqlite3
import threading
from contextlib import closing

import numpy as np
import pytest

from calibration import CalibrationOptions
from experiments import load_channel, load_patterns, open_source, write_report
from hil import Channel, InputError, ReadOptions
from hil.errors import gathered_warnings, warn
from hil.formats import write_channel
from hil.runfile import Run
from tests.benches import CLEAN, make_lab

SOURCES = {
    **{kind: f"format1/{kind}.hil" for kind in ("patterns", "sparse", "channel", "gain", "tune")},
    "s-parameters": "format1/s-parameters.hil",
    "pattern file": "dipoles4/patterns.csv",
    "network file": "dipoles4/array.s4p",
    "channel file": "dipoles4/array.s4p --rx 1,2 --tx 3,4",
    "scene": "cylinders/metal_4x5.toml",
}
PATTERNS, CHANNELS = {"patterns", "sparse", "pattern file"}, {"channel", "channel file", "scene"}
NETWORKS = {"s-parameters", "network file"}
# Each command, and the sources on which it must give a result.
COMMANDS = {
    "info": set(SOURCES),
    "health --draws 40": set(SOURCES),
    "report --out {}/page.html": set(SOURCES),
    "export --out {}/data.npz": PATTERNS | CHANNELS,
    "beam --theta 90 --objective max-gain": PATTERNS,
    "coupling": PATTERNS | NETWORKS,
    "modes": CHANNELS,
    "bpsk": CHANNELS,
    "precode --method zf --snr-db 10 --user 90,0": PATTERNS,
    "info --gate": set(),
    "info --waves --shift-origin 0,0,0.1": {"sparse", "pattern file"},
}


@pytest.mark.parametrize("source", SOURCES)
def test_every_command_gives_a_result_or_a_refusal_on_every_source(
    source, hil, reference, tmp_path
):
    file, *flags = SOURCES[source].split()
    for command, works_on in COMMANDS.items():
        name, *words = (word.format(tmp_path) for word in command.split())
        done = hil(name, reference / file, *flags, *words)
        if source in works_on:
            assert done.code == 0, f"{command}: {done.err}"
        elif done.code:
            assert done.refusal.startswith("error: "), command


@pytest.mark.parametrize("kind", ["patterns", "channel", "gain", "tune", "s-parameters"])
def test_a_report_opens_its_run_once(kind, reference, tmp_path, monkeypatch):
    opened, connect = [], Run._connect
    monkeypatch.setattr(Run, "_connect", lambda run: opened.append(run) or connect(run))
    with gathered_warnings():
        write_report(reference / "format1" / f"{kind}.hil", tmp_path / "page.html")
    assert len(opened) == 1


def test_a_kind_from_a_later_release_is_named_as_that(hil, reference, tmp_path):
    path = shutil.copy(reference / "format1" / "patterns.hil", tmp_path)
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("UPDATE header SET value = ? WHERE key = 'kind'", [json.dumps("radar")])
    for words in (["info"], ["health"], ["report", "--out", tmp_path / "page.html"]):
        assert "'radar' from a later release" in hil(words[0], path, *words[1:]).refusal


def test_python_is_told_the_argument_and_a_command_the_flag(hil, reference):
    path = reference / "format1" / "tune.hil"
    with pytest.raises(InputError, match=r"leave out gate_span_ns$"):
        open_source(path, calibration=CalibrationOptions(gate_span_ns=5))
    assert hil("info", path, "--gate-span-ns", 5).refusal.endswith("leave out --gate-span-ns")


def test_each_thread_gathers_only_its_own_warnings():
    together, heard = threading.Barrier(2), {}

    def work(name):
        with gathered_warnings() as heard[name]:
            together.wait()
            warn(name)
            together.wait()

    threads = [threading.Thread(target=work, args=[name]) for name in "ab"]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert heard == {"a": ["a"], "b": ["b"]}


def test_an_imported_cut_is_gated(hil, reference):
    """A direct path of 0.01 at 10 ns, and an echo of 0.003 at 20 ns."""
    words = ("info", reference / "echo_to_gate.csv", "--frequency", "2GHz", "--json")
    assert hil(*words).json["peak_level_db"][0][0] == pytest.approx(-37.72, abs=0.01)
    assert hil(*words, "--gate").json["peak_level_db"][0][0] == pytest.approx(-40, abs=0.1)


def test_each_entry_of_an_imported_channel_is_gated_about_its_own_cable(tmp_path):
    hertz = np.linspace(3e9, 1e9, 161)[:, None, None]
    cables_s = np.array([[5e-9, 31e-9], [12e-9, 38e-9]])
    direct = np.array([[1, 0.5j], [-0.2, 0.7]]) * np.exp(-2j * np.pi * hertz * cables_s) / 100
    echo = 0.3 * direct * np.exp(-2j * np.pi * hertz * 9e-9)
    write_channel(Channel(direct + echo, hertz.ravel()), tmp_path / "h.npz")
    with gathered_warnings() as warned:
        gated = load_channel(
            tmp_path / "h.npz", None, CalibrationOptions(gate=True), frequency_hz=2e9
        )
    np.testing.assert_allclose(gated.matrix[0], direct[80], rtol=0.01)
    assert "Unless the cables differ" in warned[0]


def cut_file(path, amplitude):
    """A cos² cut at 2 and 3 GHz, through a cable that loses more at the higher one."""
    rows = [
        f"{angle},{hertz},{amplitude * loss * np.cos(np.radians(angle)) ** 2},0"
        for hertz, loss in ((2e9, 0.02), (3e9, 0.01))
        for angle in range(-60, 61, 10)
    ]
    path.write_text("\n".join(["angle_deg,freq_Hz,S21_re,S21_im", *rows]), encoding="utf-8")
    return path


def test_an_imported_reference_antenna_gives_gain_by_substitution(hil, tmp_path):
    antenna, horn = cut_file(tmp_path / "antenna.csv", 0.5), cut_file(tmp_path / "horn.csv", 1.0)
    words = ("info", antenna, "--reference-file", horn, "--reference-gain-dbi")
    found = hil(*words, "1GHz:9,3GHz:11", "--json").json
    np.testing.assert_allclose(found["peak_gain_dbi"], [[10 - 6.0206, 11 - 6.0206]], atol=1e-3)
    assert "covers only" in hil(*words, "1GHz:9,2GHz:10").refusal
    cut_file(antenna, 50.0)
    assert "normalised" in hil(*words, "10").refusal


@pytest.fixture(scope="module")
def near_run(tmp_path_factory):
    sphere = {"theta_deg": list(range(0, 181, 18)), "phi_deg": list(range(0, 360, 18))}
    campaign = {"scan": [sphere], "sweep.points": 2, "ports": [1, 4]}
    bench = CLEAN | {"range.distance_m": 0.5}
    return make_lab(tmp_path_factory.mktemp("near"), bench, campaign).run().path


@pytest.mark.parametrize("suffix", [".csv", ".npz", ".mat"])
def test_a_run_and_its_export_give_the_same_far_field(suffix, near_run, tmp_path):
    options = CalibrationOptions(step_deg=15, origin_m=(0.02, 0, 0))
    with (
        gathered_warnings(),
        open_source(near_run, None, CalibrationOptions(waves=False)) as source,
    ):
        (file,) = source.export(tmp_path / f"near{suffix}")
        near = source.patterns()
    of_run, of_file = (load_patterns(path, None, options) for path in (near_run, file))
    np.testing.assert_allclose(of_file.field, of_run.field, atol=1e-9)
    as_read = np.abs(near.field_at(of_run.theta_deg, of_run.phi_deg))
    assert np.abs(as_read - np.abs(of_run.field)).max() > 0.05


def test_a_file_that_states_no_distance_is_told_it_or_warns(near_run, reference):
    with gathered_warnings() as warned:
        load_patterns(
            reference / "dipoles4" / "patterns.csv", ReadOptions(), CalibrationOptions(waves=True)
        )
    assert "give distance_m" in warned[-1]
    with pytest.raises(InputError, match="leave out distance_m"):
        load_patterns(near_run, None, CalibrationOptions(distance_m=3))
