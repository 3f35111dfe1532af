import numpy as np
import pytest
from scipy.special import hankel2

from experiments.studies.emit.free_space import square_capacity
from hil.emit import channel_modes, scalar_channel
from hil.units import SPEED_OF_LIGHT_M_S


def test_folding_by_symmetry_keeps_the_effective_capacity():
    along = np.linspace(-2, 2, 6)
    near, far = ([(x, y, z) for x in along for y in along] for z in (0, 5))
    plain = channel_modes(scalar_channel(near, far, SPEED_OF_LIGHT_M_S))
    assert square_capacity(6, 4, 5) == pytest.approx(plain.effective_capacity)


def shares_by_point_matching(antennas, aperture_m=0.75, pitch_m=0.15, cylinders=True):
    """σ/Σσ of the study's room, by line sources inside the metal that cancel the field on it.

    It shares neither code nor mathematics with the solver, which sums cylindrical harmonics.
    """

    def green(to, sources):
        return hankel2(0, 2 * np.pi * 2.5e9 / SPEED_OF_LIGHT_M_S * abs(to[:, None] - sources))

    near = 1j * np.linspace(-0.5, 0.5, antennas) * aperture_m - 0.75
    channel = green(near + 1.5, near)
    if cylinders:
        centers = pitch_m * np.add.outer(np.arange(5) - 2, 1j * (np.arange(4) - 1.5)).ravel()
        ring = 0.015 * np.exp(2j * np.pi * np.arange(14) / 14)
        surface, inside = (np.add.outer(centers, size * ring).ravel() for size in (1, 0.4))
        currents = np.linalg.solve(green(surface, inside), -green(surface, near))
        channel += green(near + 1.5, inside) @ currents
    values = np.linalg.svd(channel, compute_uv=False)
    return values / values.sum()


def capacity(shares):
    return np.exp(-shares @ np.log(shares))


@pytest.mark.slow
def test_the_study_finds_what_the_paper_says(hil, tmp_path):
    results = hil("study", "emit", "--quick", "--out", tmp_path, "--json").json
    assert (np.diff(results["figure_3"]["by_distance_wavelengths"]["6"]) > 0).all()
    assert (np.diff(results["figure_4"]["effective_capacity"]) < 0).all()
    assert len(results["table_1"]) == 6
    assert all(row["surface_field"] < 1e-3 for row in results["table_1"].values())
    room, empty = (capacity(shares_by_point_matching(10, cylinders=c)) for c in (True, False))
    assert results["effective_capacity"] == pytest.approx(room, rel=1e-3)
    assert results["effective_capacity_free_space"] == pytest.approx(empty, rel=1e-6)
    tried = [
        capacity(shares_by_point_matching(10, aperture_m, pitch_m))
        for aperture_m in (0.54, 0.75, 0.90)
        for pitch_m in (0.06, 0.10, 0.15, 0.20)
    ]
    assert results["effective_capacity_range"] == pytest.approx([min(tried), max(tried)], rel=1e-3)
    three = shares_by_point_matching(3, 3 * SPEED_OF_LIGHT_M_S / 2.5e9)
    assert results["mode_shares_percent"] == pytest.approx(100 * three, abs=0.02)
    summed = results["bit_error_rate"]["summed"]
    assert min(summed, key=summed.get) == "proportional"
    assert "Nothing was measured" in (tmp_path / "report.html").read_text(encoding="utf-8")
