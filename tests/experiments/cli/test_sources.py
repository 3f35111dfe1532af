"""What the commands make of each kind of SOURCE, the wrong kinds included."""

from dataclasses import replace

import numpy as np
import pytest

from hil.excitation import Excitation
from hil.formats import ReadOptions, attach_details
from hil.formats.weights import read_weights, write_weights
from tests.benches import SHORT_CUT, make_lab
from tests.ideal_arrays import dipoles4

BEAM = ("--frequency", "1.6GHz", "--theta", 90, "--phi", 0)


@pytest.fixture(scope="module")
def network_run(tmp_path_factory):
    campaign = {"ports": [2, 4], "sweep.points": 3}
    return make_lab(tmp_path_factory.mktemp("s"), None, campaign, "s-parameters").run().path


def test_saved_weights_keep_the_numbers_of_the_ports_that_were_measured(hil, tmp_path):
    run = make_lab(tmp_path, campaign=SHORT_CUT | {"ports": [3, 1]}).run().path
    saved = tmp_path / "weights.csv"
    best = hil("beam", run, *BEAM, "--objective", "max-gain", "--out", saved, "--json").json
    header, *rows = saved.read_text().splitlines()
    assert [row[0] for row in rows] == best["port_names"] == ["1", "3"]
    saved.write_text("\n".join([header, *reversed(rows)]))
    scored = hil("beam", run, *BEAM, "--weights", saved, "--json").json
    assert scored["realized_gain_dbi"] == pytest.approx(best["realized_gain_dbi"], abs=1e-4)
    saved.write_text(f"{header}\n1,0,0\n2,0,0")
    assert "give weights for 1, 3" in hil("coupling", run, "--weights", saved).refusal
    positions = hil("export", run, "--positions", "--out", tmp_path / "elements.csv")
    assert "ports 1, 3 are numbered afresh" in positions.err


def test_saved_weights_carry_the_ports_names_as_plain_text(tmp_path):
    given = Excitation([1, 0.5j], ("J3", '=cmd,"x"'))
    write_weights(given, tmp_path / "weights.csv")
    lines = (tmp_path / "weights.csv").read_text().splitlines()
    assert [line.split(",")[3:] for line in lines] == [["name"], ["J3"], ["_cmd__x_"]]
    read = read_weights(tmp_path / "weights.csv", given.port_names)
    assert read.weights == pytest.approx(given.weights, abs=1e-6)


def test_positions_go_to_ports_by_number_and_not_by_row(reference):
    swapped = replace(dipoles4(), port_names=("2", "1", "3", "4"))
    found = attach_details(swapped, ReadOptions(elements=reference / "dipoles4" / "elements.csv"))
    assert np.array_equal(found.positions_m, dipoles4().positions_m[[1, 0, 2, 3]])


def test_a_network_of_some_ports_keeps_their_numbers(hil, network_run, tmp_path):
    exported = tmp_path / "part.s2p"
    assert hil("export", network_run, "--out", exported).code == 0
    for source in (network_run, exported):
        for command in ("info", "coupling"):
            assert hil(command, source, "--json").json["port_names"] == ["2", "4"]
        assert "S(2,4)" in hil("health", source, "--frequency", "1.6GHz").out


@pytest.mark.parametrize(("noise_dbm_hz", "status"), [(-135, "good"), (-70, "warning")])
def test_an_s_parameters_run_is_judged_by_its_correction(hil, tmp_path, noise_dbm_hz, status):
    bench = {"simulation.noise_dbm_hz": noise_dbm_hz}
    lab = make_lab(tmp_path, bench, {"sweep.points": 3}, "s-parameters")
    assert hil("run", *lab.arguments).code == 0
    found = {one["name"]: one["status"] for one in hil("health", lab.out, "--json").json["checks"]}
    assert list(found) == ["calibration", "reciprocity", "passivity"]
    assert found["calibration"] == found["reciprocity"] == status


def test_the_coupling_of_an_amplifier_is_called_into_doubt(hil, tmp_path):
    (tmp_path / "amplifier.s2p").write_text("# GHz S MA R 50\n1 0.1 0 10 0 0.01 0 0.2 0\n")
    assert "no passive array" in hil("coupling", tmp_path / "amplifier.s2p").err


def test_a_tuning_gives_its_outcome_to_hil_run_and_hil_info(hil, tmp_path):
    lab = make_lab(tmp_path, example="tune-null")
    assert "Converged after" in hil("run", *lab.arguments).out
    facts = hil("info", lab.out, "--json").json
    assert (facts["kind"], facts["ports"], facts["converged"]) == ("tune", 8, True)
    assert f"{facts['null_db'][0]:.2f}" in hil("info", lab.out).out


def test_the_wrong_kind_of_source_gets_its_cure_and_nothing_else(hil, network_run, tmp_path):
    lab = make_lab(tmp_path, example="channel")
    for source, cure in (
        (network_run, "hil info and hil report"),
        (network_run.parent, f"name {network_run}"),
        (lab.bench, "the file that hil run writes"),
        (lab.campaign, "the file that hil run writes"),
        (tmp_path / "scene.toml", "try hil modes"),
    ):
        refused = hil("beam", source, "--theta", 90, "--phi", 0)
        assert cure in refused.refusal
        assert "warning" not in refused.err


@pytest.mark.parametrize("command", ["info", "health", "coupling"])
def test_a_calibration_flag_is_not_passed_over_on_a_data_file(hil, reference, command):
    patterns = reference / "dipoles4" / "patterns.csv"
    for source in (patterns, patterns.with_name("array.s4p")):
        assert "leave out --no-drift" in hil(command, source, "--no-drift").refusal


@pytest.mark.parametrize("bare", [1.6, 1600])
def test_a_dry_run_refuses_frequencies_that_lack_their_unit(hil, tmp_path, bare):
    lab = make_lab(tmp_path, campaign={"sweep": {"start_hz": bare, "stop_hz": bare, "points": 1}})
    assert "give the unit" in hil("run", *lab.arguments, "--dry-run").refusal


def test_the_wire_log_cannot_take_the_run_s_name(hil, tmp_path):
    lab = make_lab(tmp_path, campaign=SHORT_CUT)
    assert "--wire-log" in hil("run", *lab.arguments, "--wire-log", lab.out).refusal
    assert not lab.out.exists()


@pytest.mark.parametrize("command", [("info",), ("beam", "--theta", 90, "--phi", 0)])
def test_a_run_refuses_flags_that_restate_a_files_scale(hil, demo_run, command):
    assert "leave out --drive-power" in hil(*command, demo_run, "--drive-power", 0.5).refusal


def test_no_flag_is_passed_over_that_would_seem_to_have_changed_the_figures(
    hil, demo_run, network_run, reference, tmp_path
):
    data, channel_run = reference / "dipoles4", reference / "format1" / "channel.hil"
    channel = tmp_path / "channel.csv"
    channel.write_text("frequency_hz,rx,tx,re,im\n1e9,1,1,1,0\n1e9,2,1,0,1\n")
    scene = make_lab(tmp_path, example="channel").bench.with_name("scene.toml")
    for command, source, *flags in (
        ("modes", channel_run, "--rx", "1,2"),
        ("modes", channel, "--rx", "1"),
        ("modes", scene, "--tx", "1"),
        ("modes", channel, "--drive-power", 2),
        ("info", demo_run, "--tx", "1"),
        ("info", data / "patterns.csv", "--tx", "1"),
        ("info", data / "array.s4p", "--port-ohm", 75),
        ("coupling", network_run, "--port-ohm", 75),
    ):
        assert f"leave out {flags[0]}" in hil(command, source, *flags).refusal
    for source in (network_run, scene):
        assert "leave out --gate" in hil("info", source, "--gate").refusal
    assert "leave out --gate" in hil("modes", scene, "--gate").refusal


def test_a_tuning_has_a_verdict_and_one_frequency(hil, reference, tmp_path):
    sound = reference / "format1" / "tune.hil"
    checks = hil("health", sound, "--frequency", "1.6GHz", "--json").json["checks"]
    # That release tuned at the probe.
    assert [one["name"] for one in checks if one["status"] != "good"] == ["far-field"]
    assert "no data at 1.5 GHz" in hil("info", sound, "--frequency", "1.5GHz").refusal
    lab = make_lab(
        tmp_path,
        {"simulation.dead_ports": [3]},
        {"goal.nulls": [{"theta_deg": 90, "phi_deg": 25, "level_db": -120}], "cut": None},
        "tune-null",
    )
    assert hil("tune", *lab.arguments).code == 0
    checks = hil("health", lab.out, "--json").json["checks"]
    assert [one["name"] for one in checks if one["status"] != "warning"] == ["far-field"]
    assert "channel 3" in checks[2]["finding"]
