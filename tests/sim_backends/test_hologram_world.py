import numpy as np
import pytest

from hil.errors import HilWarning, InputError
from hil.holography import design_hologram, format_design
from sim_backends.worlds.hologram import HologramWorld
from tests.hil.holography.designs import design

DESIGN = design((30, 90), radius_m=0.04)
CUT = np.arange(20, 40, 0.1), np.full(200, 90.0)


@pytest.fixture
def world(tmp_path):
    (tmp_path / "design.toml").write_text(format_design(DESIGN), encoding="utf-8")
    return lambda **keys: HologramWorld(
        HologramWorld.Options(design="design.toml", **keys), tmp_path
    )


def test_a_perfect_board_far_away_is_the_prediction_times_its_efficiency(world):
    field = world(efficiency=0.5).field(np.array([28e9]), *CUT, 1e9)[0, 0]
    solution = design_hologram(DESIGN).solution
    np.testing.assert_allclose(field, np.sqrt(0.5) * solution.field(*CUT), atol=2e-3)


def test_a_short_range_costs_gain(world):
    far, near = (np.abs(world().field(np.array([28e9]), *CUT, d)).max() for d in (1e3, 0.06))
    assert near < 0.95 * far


def test_a_stated_rim_power_is_said_to_have_no_effect(world):
    with pytest.warns(HilWarning, match="rim_power has no effect"):
        world(rim_power=0.5)


def test_the_beam_scans_forward_with_frequency_and_back_with_wider_gaps(world):
    def peaks(board):
        return CUT[0][np.abs(board.field(np.array([28e9, 29e9]), *CUT, 1e3)[0, ..., 0]).argmax(1)]

    nominal, higher = peaks(world())
    assert higher > nominal + 1
    assert peaks(world(etch_error_m=1e-4))[0] < nominal - 0.3
    assert peaks(world(permittivity_error=0.1))[0] > nominal + 0.3


def test_an_etching_error_that_closes_a_gap_is_refused(world):
    with pytest.raises(InputError, match="close a gap"):
        world(etch_error_m=-5e-4)
