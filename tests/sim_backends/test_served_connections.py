"""A person's connections on a bench that is served to others."""

import json
import subprocess
import sys

import pytest

from calibration import calibrate_patterns
from experiments.bench.file import read_bench
from experiments.bench.serve import serve_bench
from experiments.bench.swaps import instruction
from experiments.bench.typed_connections import read_connection
from experiments.campaigns.base import read_campaign
from hil.errors import InputError
from tests.benches import make_lab
from tests.ranges import ONE_FREQUENCY, PAIR, errors_db, quickly

RECEIVERS = ("horizontal", "vertical")


@pytest.mark.parametrize("example", ["patterns", "s-parameters", "gain", "channel"])
def test_every_prompt_of_the_examples_is_understood(tmp_path, example):
    lab = make_lab(tmp_path, example=example)
    setups = {step.setup for step in read_campaign(lab.campaign, read_bench(lab.bench)).steps()}
    for asked in setups:
        found = read_connection(f"{instruction(asked)} Press Enter", 4, (*RECEIVERS, "rx 1"))
        assert (found.kind, max(found.port, 1), found.detail) == (
            asked.kind,
            max(asked.port, 1),
            asked.detail,
        )


@pytest.mark.parametrize(
    "text", ["thru 5 horizontal", "thru 1", "standard 1 thru 1", "pair 0", "?"]
)
def test_what_the_bench_lacks_is_refused(text):
    with pytest.raises(InputError, match="is no connection of this bench"):
        read_connection(text, 4, RECEIVERS)


def test_a_manual_switch_follows_its_prompt(tmp_path):
    with serve_bench(make_lab(tmp_path, {"switch.driver": "manual"}).bench) as served:
        served.connect("Connect the analyser to 103, and put matched loads on 101, 102, 104.")
        served.connect("THRU  3 vertical\n")
        state = served.simulation.chamber.snapshot()
    assert (state.port, state.setup) == (3, ("thru", 3, "vertical"))


def test_a_run_with_its_prompts_typed_into_hil_sim_gives_the_true_gain(tmp_path):
    bench = PAIR | {"vna.sweep_overhead_s": 0, "simulation.ringing_deg": 0}
    for axis in ("azimuth", "roll"):
        bench |= {f"positioner.axes.{axis}.speed_deg_s": 900, f"positioner.axes.{axis}.settle_s": 0}
    plan = {"sampling": None, "ports": None, "scan": [{"theta_deg": 90, "phi_deg": [0, 60]}]}
    plan |= ONE_FREQUENCY | {"calibration.noise_repeats": 0}
    simulated = quickly(tmp_path, bench=bench, campaign=plan)
    command = [sys.executable, "-m", "experiments.cli", "sim", simulated.bench]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(command, text=True, **pipes) as process:

        def type_in(line):
            print(line, file=process.stdin, flush=True)
            return process.stderr.readline()

        try:
            addresses = json.loads(process.stdout.readline())
            assert "paste" in process.stderr.readline() + process.stderr.readline()
            assert "is no connection" in type_in("thru 9")
            real = {k: v for k, v in bench.items() if not k.startswith("simulation")}
            real |= {f"{role}.address": address for role, address in addresses.items()}
            lab = make_lab(tmp_path / "real", real | {"simulation": None}, plan, "sparse")
            answers = []
            lab.run(ask=lambda prompt: answers.append(type_in(prompt)))
        finally:
            process.kill()
    assert set(answers) == {"Done.\n"}
    assert errors_db(simulated, calibrate_patterns(lab.out), 3.0).max() < -45
