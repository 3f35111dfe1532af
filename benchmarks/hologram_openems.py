"""A circular beam's real patches in openEMS, beside the sheet solver that designed them.

It needs the program openEMS (Debian: ``apt install openems``), and about ten minutes of one core.
With a folder as its argument it keeps the run there, and a second call reads that run again.
"""

import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks import _openems
from benchmarks.figures import Figure, print_figures
from hil.holography import HologramDesign, design_hologram, solve_sheet, write_board
from hil.holography.against_measurement import correlation
from hil.holography.aperture import angles_above
from hil.holography.floquet import floquet_reactance
from hil.holography.lobes import climb
from hil.holography.prediction import axial_ratio_db
from hil.sphere.directions import grid_directions

DESIGN = HologramDesign(
    frequency_hz=28e9,
    radius_m=0.05,
    beams=[{"theta_deg": 38, "phi_deg": 70, "polarization": "lhcp"}],
)


def measure(folder: Path) -> list[Figure]:
    hologram, cell, (beam,) = design_hologram(DESIGN), DESIGN.cell, DESIGN.beams
    if fresh := not (folder / "sheet.h5").exists():
        write_board(hologram, folder)
    x, y, _, gaps = np.loadtxt(folder / "cells.csv", delimiter=",", skiprows=1).T
    if not np.allclose(gaps, hologram.gap_m, rtol=0, atol=2e-6):
        sys.exit(f"{folder} holds the run of another board")
    period = cell.period_m
    lengths = (1e3 * length for length in (x, y, period - gaps, period, cell.thickness_m))
    board = _openems.Board(*lengths, cell.permittivity, DESIGN.frequency_hz)
    if fresh:
        _openems.run(board, folder)
    rounded = floquet_reactance(period - board.meshed_sides / 1e3, DESIGN.frequency_hz, cell)
    fields = {
        "openEMS": lambda theta, phi: _openems.far_field(board, folder, theta, phi),
        "sheet solver": hologram.solution.field,
        "sheet solver, gaps as meshed": solve_sheet(x, y, rounded, DESIGN.frequency_hz).field,
    }
    sky = grid_directions(np.arange(0, 80, 2.5), np.arange(0, 360, 2.5))
    outside, figures = fields["openEMS"](*sky), []
    for name, field in fields.items():

        def gain(cosines: np.ndarray, field=field) -> np.ndarray:
            theta, phi = angles_above(cosines)
            return np.abs(beam.split(field(theta, phi), phi)[:, 0]) ** 2

        peak = climb(gain, beam.cosines[None], 0.02)
        ratio = axial_ratio_db(field(np.array([beam.theta_deg]), np.array([beam.phi_deg]))[0])
        verdict = ("< 1.09 dB", ratio < 1.09) if name == "openEMS" else ()
        figures += [
            Figure(f"{name}: axial ratio where asked", f"{ratio:.2f} dB", *verdict),
            Figure(f"{name}: LHCP gain", f"{10 * np.log10(gain(peak)[0]):.2f} dBi"),
            Figure(f"{name}: peak", "θ = {:.1f}°, φ = {:.1f}°".format(*angles_above(peak[0]))),
        ]
        if name != "openEMS":
            figures.append(
                Figure(f"{name}: correlation", f"{correlation(field(*sky), outside):.3f}")
            )
    return figures


if __name__ == "__main__":
    if not shutil.which("openEMS"):
        print("skipped: openEMS is not on the PATH")
    elif sys.argv[1:]:
        print_figures(measure(Path(sys.argv[1])))
    else:
        with tempfile.TemporaryDirectory() as scratch:
            print_figures(measure(Path(scratch)))
