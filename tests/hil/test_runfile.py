import sqlite3
from contextlib import closing

import numpy as np
import pytest

from hil.errors import InputError
from hil.runfile import FORMAT_VERSION, Header, Run, RunWriter, Setup, Step

HEADER = Header("patterns", {}, {}, {}, {}, {"vna": "it's"}, [1e9, 2e9], {}, 3, True, "0", 0.0)
STEP = Step(
    "pattern",
    Setup("thru", 2, "x"),
    {"roll": 1.5},
    2,
    "vertical",
    states=((1, 2),),
    labels={"a": "'); --"},
)
TRACE = np.array([1 + 2j, -0.5j])


def test_a_point_can_be_read_as_soon_as_it_is_stored(tmp_path):
    with RunWriter.create(tmp_path / "a b#?é.hil", HEADER) as writer, Run(writer.path) as reader:
        assert reader.points_done == 0
        writer.append(STEP, TRACE, {"roll": 1.49}, 7.0)
        (reading,) = reader.readings("pattern")
        assert reader.header == HEADER
    assert (reading.step, reading.axes_read_back) == (STEP, {"roll": 1.49})
    np.testing.assert_array_equal(reading.trace, TRACE)


def test_a_newer_format_is_refused_with_the_cure(tmp_path):
    RunWriter.create(tmp_path / "run.hil", HEADER).close()
    with closing(sqlite3.connect(tmp_path / "run.hil")) as database:
        database.execute(f"PRAGMA user_version = {FORMAT_VERSION + 1}")
    with pytest.raises(InputError, match="upgrade antenna-hil"):
        Run(tmp_path / "run.hil")
