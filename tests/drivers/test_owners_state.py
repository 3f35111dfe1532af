"""The analyser used as its owner set it up."""

import re
from copy import copy

import numpy as np
import pytest

from drivers.analyzers.common import AnalyzerOptions
from hil.errors import HilWarning, InputError, InstrumentError
from hil.runfile import Run
from hil.sweep import Sweep
from tests.benches import SHORT_CUT, make_lab
from tests.drivers.rigs import ANALYZERS, QUIET, SCPI, assert_same_trace, open_rig

KEEPERS = [name for name in ANALYZERS if name != "nanovna2"]
HOW = {"if_bandwidth_hz": 100, "averages": 3}
OWNERS = {"start_hz": 1.5e9, "stop_hz": 1.7e9, "points": 11, **HOW}
SOME = Sweep(list_hz=[1.5e9, 1.56e9, 1.7e9], **HOW)
FILES = {"hp8753": 1, "nanovna": 0, "pna": "owner.csa", "librevna": "owner.setup"}
# Presets, changes of correction, and changes of stimulus, in every dialect.
FORBIDDEN = re.compile(
    r"\*RST|PRES|FPR|CAL:RESET|CAL:ACT |CORR(:STAT)? ?(ON|OFF|[01])|cal o|CSET"
    r"|(STAR|START|STOP|POIN|POINTS|BWID|IFBW|POW|POWE|PORT\d|LVL|bandwidth) [-\d]"
)
# What counts sweeps or is scratch space, and the one setting that cannot be read.
NO_STATE = {"triggers", "errors", "_form", "_awaited", "_event_status", "_cleared", "_unasked"}


def state(simulator):
    """Every setting that the simulator has, found without a list of them."""
    both = {**vars(simulator), **vars(simulator.sweeper)}
    plain = {key: it for key, it in both.items() if isinstance(it, int | float | str | list | dict)}
    tables = ("_table", "_found", "_sweeps", "_commands", "_actions")
    if "FieldFox" in type(simulator).__name__:  # it does not tell which trace is selected
        del plain["selected"]
    return {key: copy(it) for key, it in plain.items() if key not in (*NO_STATE, *tables)}


def kept(folder, name, owners=OWNERS, **options):
    vna = {"driver": name, "options": options or {"keep_state": True}}
    return open_rig(folder, vna=vna, simulation__owners_sweep=owners)


def assert_corrected(rig, parameters, sweep=SOME):
    rig.chamber.select_receiver("horizontal")
    rig.turn(rig.chamber.motors["azimuth"].count + 20)
    traces = rig.bench.analyzer.measure_many(parameters)
    s = rig.chamber.two_port(rig.chamber.snapshot(), sweep.frequencies_hz)
    for name, trace in zip(parameters, traces, strict=True):
        assert_same_trace(trace, s[:, int(name[1]) - 1, int(name[2]) - 1])


@pytest.mark.parametrize("name", KEEPERS)
def test_a_run_presets_nothing_and_leaves_the_instrument_as_it_began(tmp_path, name):
    bench = {**QUIET, "vna.driver": name, "vna.options": {"keep_state": True}}
    sweep = {**OWNERS, "points": 3}
    campaign = {"scan": SHORT_CUT["scan"], "sweep": sweep}
    lab = make_lab(tmp_path, {**bench, "simulation.owners_sweep": OWNERS}, campaign)
    began = []

    def note(bench):
        simulator = bench.simulation.servers["vna"].instrument
        began.extend([simulator, state(simulator)])

    lab.run(on_open=note, wire_log=tmp_path / "wire.log")
    lines = (tmp_path / "wire.log").read_text(encoding="utf-8").splitlines()
    sent = [line for line in lines if re.search(r"vna +>", line)]
    assert len(sent) > 100
    assert [line for line in sent if FORBIDDEN.search(line)] == []
    assert state(began[0]) == began[1]
    with Run(lab.out) as run:
        assert run.header.sweep["corrected"]


@pytest.mark.parametrize("name", KEEPERS)
def test_traces_are_the_corrected_ones_at_the_frequencies_asked_for(tmp_path, name):
    with kept(tmp_path, name) as rig:
        before = state(rig.simulator("vna"))
        read_back = rig.bench.configure(SOME)
        assert read_back.corrected and read_back.if_bandwidth_hz == 100
        assert read_back.averages == 3
        for parameters in (["S21"], ["S11", "S21"], ["S21"]):
            assert_corrected(rig, parameters)
        rig.bench.analyzer.rf_off()  # as for a pause
        rig.bench.analyzer.configure(SOME)
        assert_corrected(rig, ["S21"])
    assert state(rig.simulator("vna")) == before


@pytest.mark.parametrize("name", KEEPERS)
def test_a_state_on_the_instrument_is_recalled(tmp_path, name):
    with kept(tmp_path, name, recall=FILES.get(name, "owner.sta")) as rig:
        assert rig.simulator("vna").sweeper.points != 11
        assert rig.bench.configure(SOME).corrected
        assert_corrected(rig, ["S21"])
    assert rig.simulator("vna").is_free_running
    with kept(tmp_path, name, recall=3) as rig, pytest.raises(InputError, match=r"recall '?3"):
        rig.bench.configure(SOME)


@pytest.mark.parametrize("name", KEEPERS)
def test_frequencies_that_it_is_not_calibrated_at_are_refused(tmp_path, name):
    with kept(tmp_path, name) as rig, pytest.raises(InputError, match="1700000000 and points = 11"):
        rig.bench.configure(Sweep(start_hz=1.5e9, stop_hz=1.7e9, points=5))


@pytest.mark.parametrize("name", [*SCPI[:4], "hp8753"])
def test_the_owners_segments_are_used(tmp_path, name):
    with kept(tmp_path, name, {"list_hz": [1.5e9, 1.56e9, 1.6e9, 1.7e9], **HOW}) as rig:
        rig.bench.configure(SOME)
        assert_corrected(rig, ["S21"])


@pytest.mark.parametrize("name", KEEPERS)
def test_correction_turned_off_in_mid_run_gives_no_raw_point(tmp_path, name):
    with kept(tmp_path, name) as rig:
        rig.bench.configure(SOME)
        rig.simulator("vna").sweeper.corrected = rig.simulator("vna").calibrated = False
        with pytest.raises(InstrumentError, match="no longer has"):
            rig.bench.analyzer.measure("S11")
        with pytest.raises(InputError, match="corrected on the analyser has gone from 1 to 0"):
            rig.bench.analyzer.configure(SOME)


def test_a_source_that_is_off_stays_off_if_its_power_is_above_the_ceiling(tmp_path):
    with kept(tmp_path, "pna", {**OWNERS, "power_dbm": 5}) as rig:
        rig.simulator("vna").sweeper.rf_on = False
        with pytest.raises(InputError, match="max_power_dbm"), pytest.warns(HilWarning):
            rig.bench.configure(SOME)
        assert not [data for _, data in rig.sent if b"OUTP ON" in data]


@pytest.mark.parametrize("name", ["znb", "hp8753"])
def test_a_source_that_was_off_is_on_to_measure_and_off_again_afterwards(tmp_path, name):
    with kept(tmp_path, name) as rig:
        rig.simulator("vna").sweeper.rf_on = False
        rig.bench.configure(SOME)
        assert_corrected(rig, ["S21"])
    assert not rig.simulator("vna").sweeper.rf_on


@pytest.mark.parametrize("name", ["ena", "hp8753", "librevna"])
def test_after_a_failure_the_source_stays_off(tmp_path, name):
    with kept(tmp_path, name) as rig:
        rig.bench.configure(SOME)
        rig.bench.make_safe()
    assert not rig.simulator("vna").sweeper.rf_on


def test_traces_that_a_crashed_run_left_are_taken_over(tmp_path):
    with kept(tmp_path, "pna") as rig:
        rig.simulator("vna").traces |= {"hil": "S22", "hil2": "S22"}
        rig.bench.configure(SOME)
        assert_corrected(rig, ["S21"])
    assert list(rig.simulator("vna").traces) == ["Match", "Mine", "Other"]


def test_a_power_that_the_campaign_asks_for_in_vain_is_pointed_out(tmp_path):
    with kept(tmp_path, "pna") as rig, pytest.warns(HilWarning, match="own power_dbm of -10"):
        read_back = rig.bench.analyzer.configure(Sweep(list_hz=[1.5e9], power_dbm=-20, **HOW))
    assert np.array_equal(read_back.frequencies_hz, [1.5e9])


def test_a_files_name_cannot_hold_a_command():
    with pytest.raises(ValueError, match="pattern"):
        AnalyzerOptions(recall='x";*RST;"')


def test_an_analyser_that_never_corrects_has_nothing_to_keep(tmp_path):
    with pytest.raises(InputError, match="only uncorrected"), kept(tmp_path, "litevna"):
        pass
