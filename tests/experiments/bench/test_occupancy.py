"""One user to a bench."""

import os
import subprocess
import sys

import pytest

from experiments import open_bench
from experiments.bench.occupancy import BenchInUseError, instrument_key
from tests.experiments.bench.test_real_bench import real_lab

HOLD = (
    "import sys, experiments; b = experiments.open_bench(sys.argv[1]); print(flush=True); input()"
)


def test_a_held_bench_refuses_run_check_and_scripts_and_is_sent_nothing(hil, tmp_path):
    log = tmp_path / "wire.log"
    with real_lab(tmp_path) as lab:
        with open_bench(lab.bench):
            for command in (["run", *lab.arguments], ["check", lab.bench]):
                refusal = hil(*command, "--wire-log", log).refusal
                assert f"process {os.getpid()}" in refusal and str(lab.bench) in refusal
            with pytest.raises(BenchInUseError):
                open_bench(lab.bench)
            assert hil("run", *lab.arguments, "--dry-run").code == 0
        assert not lab.out.exists() and not log.exists()
        assert hil("check", lab.bench).code == 0


def test_one_shared_instrument_is_enough_and_a_crash_frees_it(tmp_path):
    with real_lab(tmp_path / "a") as lab, real_lab(tmp_path / "b") as other:
        port = next(line for line in lab.bench.read_text("utf-8").splitlines() if "switch" in line)
        lines = other.bench.read_text("utf-8").splitlines()
        shared = [port if "switch" in line else line for line in lines]
        other.bench.write_text("\n".join(shared), encoding="utf-8")
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        with subprocess.Popen([sys.executable, "-c", HOLD, lab.bench], **pipes) as holder:
            try:
                holder.stdout.readline()
                with pytest.raises(BenchInUseError, match=r"^switch .* process \d+"):
                    open_bench(other.bench)
            finally:
                holder.kill()
        open_bench(other.bench).close()


def test_every_way_of_writing_an_address_names_one_instrument():
    instruments = [
        [
            "localhost",
            "127.0.0.1:5025",
            "TCPIP0::127.0.0.1::5025::SOCKET",
            "tcpip::localhost::inst0::INSTR",
            "TCPIP::127.0.0.1::hislip0::INSTR",
            "TCPIP::127.0.0.1::INSTR",
        ],
        ["localhost:4533", "TCPIP::127.0.0.1::4533::SOCKET"],
        ["localhost:4534"],
        ["TCPIP::127.0.0.1::gpib0,16::INSTR"],
        ["COM3", "com3", "ASRL3::INSTR", "ASRLCOM3::INSTR"],
        ["COM4"],
        ["/dev/ttyUSB0", "ASRL/dev/ttyUSB0::INSTR"],
        ["GPIB::16", "GPIB0::16::INSTR"],
        ["GPIB1::16::INSTR"],
        ["USB::0x0957::0x0D09::MY1::INSTR", "USB0::2391::3337::MY1::0::INSTR"],
    ]
    keys = [set(map(instrument_key, spellings)) for spellings in instruments]
    assert [len(same) for same in keys] == [1] * len(keys)
    assert len(set.union(*keys)) == len(keys)
