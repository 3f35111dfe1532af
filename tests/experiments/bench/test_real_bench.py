"""A bench file with addresses and no simulation table, pointed at servers on 127.0.0.1."""

from contextlib import contextmanager
from unittest.mock import patch

import pytest

from experiments.bench.file import read_bench
from experiments.bench.simulated import start_simulation
from experiments.bench.swaps import prompt
from hil.clock import RealClock
from hil.runfile import Run
from tests.benches import SHORT_CUT, make_lab

QUICK = {
    f"positioner.axes.{axis}.{key}": value
    for axis in ("azimuth", "roll")
    for key, value in (("speed_deg_s", 3000), ("settle_s", 0))
}
PLAN = SHORT_CUT | {"ports": [1, 2], "scan": [{"theta_deg": 90, "phi_deg": 0}]}


@contextmanager
def real_lab(folder, changes=None, plan=PLAN):
    served = make_lab(folder / "served", QUICK | {"simulation.swap_s": 0})
    with start_simulation(read_bench(served.bench), RealClock()) as simulation:
        addresses = {f"{name}.address": at for name, at in simulation.addresses.items()}

        def obeyed(setup, *more):
            simulation.connect(setup)
            return prompt(setup, *more)

        with patch("experiments.bench.live.prompt", obeyed):
            yield make_lab(folder, QUICK | addresses | {"simulation": None} | (changes or {}), plan)


def test_a_person_is_asked_for_each_connection_once(hil, tmp_path):
    with real_lab(tmp_path) as lab:
        done = hil("run", *lab.arguments, stdin="\n" * 4)
    prompts = [line for line in done.err.splitlines() if line.endswith("press Enter.")]
    assert done.code == 0, done.err
    expected = ["port 1's cable", "port 2's cable", "reference antenna", "leave the chamber"]
    assert all(words in prompt for words, prompt in zip(expected, prompts, strict=True))
    assert prompts[1].startswith("2 of 4: Part port 1's cable")
    with Run(lab.out) as run:
        assert not run.header.simulated
        assert "N5222B" in run.header.instruments["vna"]


def test_with_nobody_to_ask_the_run_stops_instead_of_measuring_the_wrong_thing(hil, tmp_path):
    with real_lab(tmp_path) as lab:
        assert "needs a person" in hil("run", *lab.arguments).err
    with Run(lab.out) as run:
        assert run.points_done == 0


def test_the_controllers_own_limits_are_checked_before_anything_moves(hil, tmp_path):
    wider = {"positioner.axes.roll.limits_deg": [0, 360]}
    plan = PLAN | {"scan": [{"theta_deg": 90, "phi_deg": 200}]}
    with real_lab(tmp_path, wider, plan) as lab:
        assert "controller allows only -180 to 180" in hil("run", *lab.arguments).refusal


def test_an_instrument_that_is_off_gives_exit_code_3(hil, tmp_path):
    with real_lab(tmp_path, {"retries": 0}) as lab:
        pass
    done = hil("run", *lab.arguments)
    assert done.code == 3
    assert "vna (TCPIP::127.0.0.1" in done.err.splitlines()[-1]
    assert not lab.out.exists()


@pytest.mark.parametrize("address", ["not an address", "host:99999"])
def test_a_malformed_address_is_named(hil, tmp_path, address):
    lab = make_lab(tmp_path, {"simulation": None, "vna.address": address})
    assert "vna: address" in hil("run", *lab.arguments, "--dry-run").refusal


def test_a_person_is_told_to_stand_clear_before_the_axes_go_to_zero(hil, tmp_path):
    with real_lab(tmp_path) as lab:
        assert hil("run", *lab.arguments, stdin="\n" * 4).code == 0
        assert hil("move", lab.bench, "azimuth=3").code == 0
        again = hil("run", *lab.arguments[:-1], tmp_path / "again.hil", stdin="\n" * 5)
    assert again.code == 0
    assert again.err.index("about to go to zero") < again.err.index("Mount the reference")
