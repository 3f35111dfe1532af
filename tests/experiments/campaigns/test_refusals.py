"""Bad input gets one line with the file, the key and the cure, before anything moves."""

import pytest

from hil.errors import InputError
from tests.benches import SHORT_CUT, make_lab

SPAN = {"start": 0, "stop": 90, "step": 10}


@pytest.mark.parametrize(
    ("bench", "campaign", "words"),
    [
        ({}, {"sweep.pionts": 3}, ["campaign.toml", "sweep", "pionts", "did you mean 'points'"]),
        ({"vna.adress": "x"}, {}, ["bench.toml", "vna", "did you mean 'address'"]),
        ({"vna.driver": "pnaa"}, {}, ["bench.toml", "vna.driver", "pna"]),
        ({"simulation": None}, {}, ["bench.toml", "vna.address", "missing"]),
        ({"vna.address": "127.0.0.1:1"}, {}, ["vna.address", "remove [simulation]"]),
        ({"simulation.world.kind": "horn"}, {}, ["simulation.world.kind", "dipoles"]),
        ({"range.mount": "turntable"}, {}, ["range.mount", "roll"]),
        ({"switch.ports": [101, 101, 103, 104]}, {}, ["switch", "101 is listed twice"]),
        ({"switch.ports": ["101);*RST", 102, 103, 104]}, {}, ["switch", "ports[1]"]),
        ({"switch.probe": None}, {}, ["polarizations", "switch.probe"]),
        ({"array.port_names": ["a"]}, {}, ["array.port_names", "4 ports"]),
        ({"reference_antenna": None}, {}, ["reference_antenna", "reference = false"]),
        (
            {"reference_antenna": {"gain_table": [["1.55GHz", 8], ["2GHz", 9]]}},
            {},
            ["bench.toml", "gain_table", "extend"],
        ),
        ({}, {"scan": []}, ["campaign.toml", "scan", "empty"]),
        ({}, {"scan": [{"theta_deg": [], "phi_deg": 0}]}, ["theta_deg", "nothing to measure"]),
        ({}, {"scan": [{"theta_deg": SPAN | {"stop": -5}, "phi_deg": 0}]}, ["theta_deg", "swap"]),
        ({}, {"scan": [{"theta_deg": SPAN | {"step": 0}, "phi_deg": 0}]}, ["theta_deg", "step"]),
        ({}, {"scan": [{"theta_deg": SPAN | {"step": 1e-9}, "phi_deg": 0}]}, ["larger step"]),
        ({}, {"ports": []}, ["campaign.toml", "ports", "1 to 4"]),
        ({}, {"ports": [1, 5]}, ["campaign.toml", "ports", "1 to 4"]),
        ({}, {"polarizations": []}, ["campaign.toml", "polarizations"]),
        (
            {"positioner.axes.azimuth.limits_deg": [-60, 60]},
            {},
            ["campaign.toml", "scan", "θ = 90°", "limits_deg"],
        ),
        ({}, {"sweep.power_dbm": 5}, ["sweep.power_dbm", "vna.max_power_dbm"]),
        ({}, {"sweep.stop_hz": "40GHz"}, ["campaign.toml", "sweep", "26.5 GHz", "stop_hz"]),
        ({}, {"sweep.stop_hz": "1.7 Gigs"}, ["sweep.stop_hz", "2.4GHz"]),
        ({}, {"sweep.start_hz": "1MHz"}, ["sweep", "10 MHz", "start_hz (1 MHz)"]),
    ],
)
def test_a_bad_plan_is_refused_before_anything_moves(hil, tmp_path, bench, campaign, words):
    lab = make_lab(tmp_path, bench, SHORT_CUT | campaign)
    log = tmp_path / "wire.log"
    line = hil("run", *lab.arguments, "--wire-log", log).refusal
    assert all(word in line for word in words), line
    assert not lab.out.exists()
    assert not log.exists() or "+P " not in log.read_text(encoding="utf-8")


def test_no_file_is_overwritten(hil, tmp_path):
    lab = make_lab(tmp_path, campaign=SHORT_CUT)
    lab.out.write_text("notes", encoding="utf-8")
    assert "already exists" in hil("run", *lab.arguments).refusal
    assert "not a run file" in hil("run", *lab.arguments, "--resume").refusal
    assert "choose another name" in hil("init", tmp_path).refusal
    other = [*lab.arguments[:-1], tmp_path / "other.hil"]
    assert "not a wire log" in hil("run", *other, "--wire-log", lab.out).refusal
    assert lab.out.read_text(encoding="utf-8") == "notes"


def test_two_runs_cannot_write_one_file(tmp_path):
    lab = make_lab(tmp_path, campaign=SHORT_CUT)
    refusals = []

    def intrude(done, planned):
        if done == 3:
            with pytest.raises(InputError, match="another run is writing") as refusal:
                lab.run(resume=True)
            refusals.append(refusal)

    assert lab.run(progress=intrude).positions == 3
    assert len(refusals) == 1


def test_the_files_in_the_wrong_order_are_named(hil, tmp_path):
    lab = make_lab(tmp_path)
    line = hil("run", lab.bench, "--bench", lab.campaign, "--out", lab.out).refusal
    assert "campaign.toml is a campaign file" in line
