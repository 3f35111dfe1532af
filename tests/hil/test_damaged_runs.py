"""Runs after a crash, a move, a flipped bit or a cut: nothing lost that is there, nothing wrong."""

import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pytest

from hil.errors import HilWarning, InputError, gathered_warnings
from hil.runfile import DamagedPointError, Header, Run, RunWriter, Step
from hil.runfile.log import log_of


def header(frequencies):
    bench = {"reference_antenna": {"gain_dbi": 8.0}}
    return Header("patterns", {}, bench, {}, {}, {}, [1e9] * frequencies, {}, 999, True, "0", 0.0)


def trace_of(number, frequencies):
    return (number + 1) * (1 + 1j * np.arange(frequencies))


def store(run, points):
    for number in range(run.points_done, points):
        step = Step("path" if number < 2 else "pattern", labels={"n": number})
        run.append(step, trace_of(number, len(run.frequencies_hz)), {"roll": number}, number / 4)


def finished_run(path, points, frequencies=3):
    with RunWriter.create(path, header(frequencies)) as run:
        run._write("PRAGMA synchronous = OFF")
        store(run, points)
        run.note("finished", "done", points / 4, {"result": {"null_db": -50.0}})
    return path


def sound_numbers(path, *purposes):
    """The points that the run gives, each checked against what was stored, and the warnings."""
    with gathered_warnings() as warned, Run(path) as run:
        assert run.header == header(len(run.frequencies_hz))
        readings = list(run.readings(*purposes, leave_out=True))
        assert all(e.details == {"result": {"null_db": -50.0}} for e in run.events("finished"))
    for r in readings:
        assert (r.step.labels, r.axes_read_back) == ({"n": r.number}, {"roll": r.number})
        assert r.chamber_seconds == r.number / 4
        np.testing.assert_array_equal(r.trace, trace_of(r.number, len(r.trace)))
    return [reading.number for reading in readings], warned


@pytest.fixture
def crashed(tmp_path):
    """The files as a crash after 130 points leaves them."""
    (tmp_path / "crashed").mkdir()
    with RunWriter.create(tmp_path / "run.hil", header(3)) as run:
        store(run, 130)
        for file in (run.path, log_of(run.path)):
            shutil.copy(file, tmp_path / "crashed")
    return tmp_path / "crashed" / "run.hil"


def test_a_crashed_run_that_is_moved_alone_is_nearly_whole_and_says_what_it_lacks(crashed):
    moved = crashed.rename(crashed.with_name("moved.hil"))
    for _ in range(2):
        numbers, warned = sound_numbers(moved)
        assert len(numbers) > 130 - 50
        assert "moved.hil-wal is not beside it" in warned[0]
    log_of(crashed).rename(log_of(moved))
    for _ in range(2):
        assert sound_numbers(moved) == (list(range(130)), [])
    assert list(moved.parent.iterdir()) == [moved]


def test_a_new_run_under_the_old_name_keeps_the_old_log(crashed):
    moved = crashed.rename(crashed.with_name("moved.hil"))
    with pytest.warns(HilWarning, match=r"kept as run\.hil\.earlier-wal"):
        RunWriter.create(crashed, header(3)).close()
    assert sound_numbers(crashed) == ([], [])
    crashed.with_name("run.hil.earlier-wal").rename(log_of(moved))
    assert sound_numbers(moved) == (list(range(130)), [])


def test_a_crashed_run_opens_where_nothing_can_be_written_beside_it(crashed):
    # Permissions do not bind an administrator, but a folder in the place of the index does.
    crashed.with_name("run.hil-shm").mkdir()
    before = crashed.read_bytes(), log_of(crashed).read_bytes()
    assert sound_numbers(crashed) == (list(range(130)), [])
    assert (crashed.read_bytes(), log_of(crashed).read_bytes()) == before


def test_a_flipped_bit_in_the_header_is_undone(tmp_path):
    path = finished_run(tmp_path / "run.hil", 3)
    path.write_bytes(path.read_bytes().replace(b'"gain_dbi": 8.0', b'"gain_dbi": 9.0'))
    assert "the header has changed in bench" in sound_numbers(path)[1][0]
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("UPDATE header_copy SET zipped = x'00'")
    with pytest.raises(InputError, match="header is damaged"):
        Run(path)


@pytest.mark.parametrize(
    "change",
    [
        "trace = zeroblob(24)",
        "step = replace(step, 'array', 'arrax')",
        "purpose = 'pattevn'",
        "chamber_seconds = 1e9",
        "axes_read_back = CAST(x'ff' AS TEXT)",
        "number = 70",
    ],
)
def test_damage_to_any_column_costs_that_point_alone(tmp_path, change):
    path = finished_run(tmp_path / "run.hil", 9)
    with closing(sqlite3.connect(path)) as database, database:
        database.execute(f"UPDATE readings SET {change} WHERE number = 5")
    numbers, warned = sound_numbers(path, "pattern")
    assert numbers == [2, 3, 4, 6, 7, 8]
    assert "point 5 is damaged and left out" in warned[-1]
    with gathered_warnings(), Run(path) as run:
        assert len(list(run.readings("path"))) == 2
        with pytest.raises(DamagedPointError, match="point 5"):
            list(run.readings("pattern"))


@pytest.mark.parametrize("frequencies", [3, 1200])
def test_a_truncated_copy_gives_the_points_that_it_holds_and_can_be_continued(
    tmp_path, frequencies
):
    path = finished_run(tmp_path / "run.hil", 150, frequencies)
    whole = path.read_bytes()
    path.write_bytes(cut := whole[: len(whole) * 3 // 4 + 77])
    held = [n for n in range(150) if trace_of(n, frequencies).astype("<c8")[-3:].tobytes() in cut]
    numbers, warned = sound_numbers(path)
    assert len(held) - 3 <= len(numbers) < 150
    assert f"{len(numbers)} of 150 or more points could be saved" in warned[0]
    with pytest.warns(HilWarning, match="original is kept"), RunWriter(path) as run:
        assert not run.finished
        store(run, 150)
        for number in sorted(run.damaged):
            step = Step("pattern", labels={"n": number})
            trace = trace_of(number, frequencies)
            run.replace_damaged(number, step, trace, {"roll": number}, number / 4)
        with pytest.raises(InputError, match="not damaged"):
            run.replace_damaged(0, Step("path"), trace_of(0, frequencies), {}, 0.0)
    assert sound_numbers(path) == (list(range(150)), [])
    assert (tmp_path / "run.hil.damaged").read_bytes() == cut


def test_a_lost_page_costs_only_its_own_points(tmp_path):
    path = finished_run(tmp_path / "run.hil", 150)
    data = bytearray(path.read_bytes())
    page = data.index(b'{"n":75}') // 4096 * 4096
    lost = data[page : page + 4096].count(b'{"n":')
    data[page : page + 4096] = bytes(4096)
    path.write_bytes(data)
    assert len(sound_numbers(path)[0]) == 150 - lost


def flip_outcome(path, whole, bit, points):
    """Flip one bit of a finished run: ``whole``, ``warned`` or ``refused``; never wrong."""
    data = bytearray(whole)
    data[bit // 8] ^= 1 << bit % 8
    path.write_bytes(data)
    try:
        numbers, warned = sound_numbers(path, "pattern")
    except InputError:
        return "refused"
    assert numbers == sorted(set(numbers))
    assert warned or numbers == list(range(2, points)), bit
    return "warned" if warned else "whole"


def test_no_flipped_bit_gives_a_wrong_point_or_loses_one_in_silence(tmp_path):
    whole = finished_run(tmp_path / "whole.hil", 40).read_bytes()
    used = np.flatnonzero(np.frombuffer(whole, np.uint8))
    random = np.random.default_rng(0)
    bits = 8 * random.choice(used, 100) + random.integers(8, size=100)
    outcomes = [flip_outcome(tmp_path / "run.hil", whole, bit, 40) for bit in bits.tolist()]
    assert outcomes.count("warned") > 50
    assert outcomes.count("refused") < 3
