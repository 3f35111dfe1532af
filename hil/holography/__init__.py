"""Holographic leaky-wave antennas on a scalar impedance surface, after Weng et al. (2024)."""

from hil.holography.against_measurement import HologramComparison, compare_measurement
from hil.holography.board import write_board
from hil.holography.cancellation import CancelledSidelobe, cancel_sidelobe
from hil.holography.cell import UnitCell, unit_cell
from hil.holography.design import (
    CellSettings,
    HologramBeam,
    HologramDesign,
    format_design,
    read_design,
)
from hil.holography.hologram import Hologram, design_hologram
from hil.holography.prediction import HologramPrediction, predict_pattern
from hil.holography.solution import PowerBudget, SheetSolution, solve_sheet
from hil.holography.variations import (
    HologramVariations,
    solve_as_built,
    vary_frequency,
    vary_tolerances,
)

__all__ = [
    "CancelledSidelobe",
    "CellSettings",
    "Hologram",
    "HologramBeam",
    "HologramComparison",
    "HologramDesign",
    "HologramPrediction",
    "HologramVariations",
    "PowerBudget",
    "SheetSolution",
    "UnitCell",
    "cancel_sidelobe",
    "compare_measurement",
    "design_hologram",
    "format_design",
    "predict_pattern",
    "read_design",
    "solve_as_built",
    "solve_sheet",
    "unit_cell",
    "vary_frequency",
    "vary_tolerances",
    "write_board",
]
