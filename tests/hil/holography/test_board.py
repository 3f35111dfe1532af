"""The files are read back by gerbonara, which shares no code with the writer."""

import numpy as np
import pytest

from hil.errors import InputError
from hil.holography import design_hologram, write_board
from tests.hil.holography.designs import design

gerbonara = pytest.importorskip("gerbonara")


@pytest.fixture(scope="module", params=["half-disc", "disc"])
def board(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("board")
    write_board(design_hologram(design((30, 60), radius_m=0.03, shape=request.param)), folder)
    return folder, request.param


def test_the_copper_holds_the_cells_of_the_table(board):
    folder, _ = board
    cells = np.genfromtxt(folder / "cells.csv", delimiter=",", names=True)
    assert cells.dtype.names == ("x_m", "y_m", "reactance_ohm", "gap_m")
    flashes = gerbonara.GerberFile.open(folder / "board/hologram.gtl").objects
    drawn = sorted((round(f.x, 4), round(f.y, 4), f.aperture.w, f.aperture.h) for f in flashes)
    side = 2 - 1e3 * cells["gap_m"]
    x, y = (np.round(1e3 * cells[axis], 4) for axis in ("x_m", "y_m"))
    np.testing.assert_allclose(drawn, sorted(zip(x, y, side, side, strict=True)), atol=5.1e-4)
    assert all(flash.polarity_dark and flash.unit == "mm" for flash in flashes)
    assert np.hypot(np.abs(x) - side / 2, np.abs(y) - side / 2).min() > 0.8


def test_the_outline_is_closed_and_holds_the_ground_and_the_feed(board):
    folder, shape = board
    strokes = gerbonara.GerberFile.open(folder / "board/hologram.gko").objects
    for stroke, following in zip(strokes, [*strokes[1:], strokes[0]], strict=True):
        assert stroke.p2 == pytest.approx(following.p1)
    arcs = [stroke for stroke in strokes if hasattr(stroke, "clockwise")]
    assert [(arc.center, arc.p1, arc.clockwise) for arc in arcs] == [
        ((0, 0), (x, 0), False) for x in (36, -36)[: 1 + (shape == "disc")]
    ]
    assert min(stroke.y2 for stroke in strokes) == (0 if shape == "disc" else -6)
    ground, opening = gerbonara.GerberFile.open(folder / "board/hologram.gbl").objects
    assert ground.polarity_dark
    assert np.abs(ground.outline)[:, 0].max() == pytest.approx(35.7)
    assert (opening.x, opening.y, opening.aperture.diameter) == (0, 0, 1.6)
    assert not opening.polarity_dark


def test_the_drill_file_holds_the_feeds_hole(board):
    (hole,) = gerbonara.ExcellonFile.open(board[0] / "board/hologram.drl").objects
    assert (hole.x, hole.y, hole.tool.diameter, hole.unit) == (0, 0, 0.7, "mm")


def test_a_users_own_cells_file_is_not_overwritten(tmp_path):
    (tmp_path / "cells.csv").write_text("gap_m,reactance_ohm\n", encoding="utf-8")
    with pytest.raises(InputError, match="not written by antenna-hil"):
        write_board(design_hologram(design((30, 60), radius_m=0.02)), tmp_path)
    assert (tmp_path / "cells.csv").read_text(encoding="utf-8") == "gap_m,reactance_ohm\n"
