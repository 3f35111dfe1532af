import json
import signal
import socket
import subprocess
import sys

import pytest

from experiments.bench.serve import serve_bench
from tests.benches import make_lab
from tests.drivers.rigs import ANALYZERS, POSITIONERS, SWITCHES


def real_bench(folder, addresses, **changes):
    """The example's bench without its simulation, at these addresses."""
    changes |= {f"{role}.address": address for role, address in addresses.items()}
    return make_lab(folder / "real", {"simulation": None, **changes})


@pytest.fixture
def served(tmp_path):
    with serve_bench(make_lab(tmp_path).bench) as served:
        yield served


@pytest.mark.parametrize(
    ("vna", "positioner", "switch"),
    list(zip(ANALYZERS, [*POSITIONERS] * 2, [*SWITCHES] * 4, strict=False)),
)
def test_check_passes_every_driver(hil, tmp_path, vna, positioner, switch):
    tables = {"vna.driver": vna, "positioner": POSITIONERS[positioner], "switch": SWITCHES[switch]}
    result = hil("check", make_lab(tmp_path, tables).bench, "--json").json
    assert (result["ok"], result["simulated"], result["warnings"]) == (True, True, [])
    identity = result["instruments"]["vna"]["identity"]
    assert ("NanoVNA V2" if vna == "nanovna2" else "SIMULATED") in identity


def test_check_only_asks(hil, tmp_path, served):
    lab, log = real_bench(tmp_path, served.addresses), tmp_path / "wire.log"
    done = hil("check", lab.bench, "--wire-log", log)
    assert done.code == 0
    for shown in ("N5222B", "10 MHz to 26.5 GHz", "roll at 0 deg", "closed: 104, 202"):
        assert shown in done.out
    lines = log.read_text(encoding="utf-8").splitlines()
    orders = {line.partition(" > ")[2] for line in lines if " > " in line and "?" not in line}
    assert orders == {r"'+_\n'", r"'\\dump_state\n'", r"'+p\n'", r"'*CLS\n'"}


def test_check_takes_a_trace_of_a_campaigns_sweep_and_turns_rf_off(hil, tmp_path, served):
    lab = real_bench(tmp_path, served.addresses)
    assert "raw S21 is -" in hil("check", lab.bench, "--campaign", lab.campaign).out
    sweeper = served.simulation.servers["vna"].instrument.sweeper
    assert (sweeper.points, sweeper.rf_on) == (21, False)


def test_check_goes_on_after_a_failure_and_exits_3(hil, tmp_path, served):
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        addresses = {**served.addresses, "vna": f"127.0.0.1:{unanswered.getsockname()[1]}"}
        lab = real_bench(tmp_path, addresses, **{"positioner.axes.roll.channel": "roll"})
        done = hil("check", lab.bench, "--json")
    assert done.code == 3
    assert [it["ok"] for it in json.loads(done.out)["instruments"].values()] == [False, False, True]
    assert addresses["vna"] in done.err
    assert "use azimuth or elevation" in done.err


def test_check_warns_of_limits_wider_than_the_controllers(hil, tmp_path, served):
    lab = real_bench(tmp_path, served.addresses, **{"positioner.axes.roll.limits_deg": [0, 360]})
    assert "allows roll only -180 to 180 deg" in hil("check", lab.bench).err


def test_sim_refuses_a_real_bench(hil, tmp_path, served):
    assert "nothing to simulate" in hil("sim", real_bench(tmp_path, served.addresses).bench).refusal


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize(("flags", "stop"), [([], "SIGINT"), (["--json", "--seed=4"], "SIGTERM")])
def test_sim_serves_another_process_until_stopped(hil, tmp_path, flags, stop):
    command = [sys.executable, "-m", "experiments.cli", "sim", make_lab(tmp_path).bench, *flags]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        try:
            addresses = json.loads(process.stdout.readline())
            assert [*addresses] == ["vna", "positioner", "switch"]
            assert hil("check", real_bench(tmp_path, addresses).bench, "--json").json["ok"]
            process.send_signal(getattr(signal, stop))
            out, err = process.communicate(timeout=30)
        finally:
            process.kill()
    assert (process.returncode, out) == (0, b"")
    assert b"Traceback" not in err
