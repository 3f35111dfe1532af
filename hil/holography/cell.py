"""The unit cell: surface reactance and refractive index against the gap between patches."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import ArrayLike

from hil.arrays import Floats
from hil.errors import InputError, warn
from hil.holography.design import CellSettings, HologramDesign
from hil.holography.floquet import floquet_reactance
from hil.holography.slab import Slab
from hil.text_table import text_table
from hil.units import FREE_SPACE_IMPEDANCE_OHM, format_frequency, wavenumber

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

# Weng et al., §4: the two ends of Fig. 3, from an eigenmode solver.
PAPER_FREQUENCY_HZ = 28e9
PAPER_GAPS_M = (0.4e-3, 1.2e-3)
PAPER_REACTANCES_OHM = (280.0, 214.0)

_CURVE_POINTS = 257
_LEAST_DEPTH = 1e-3
# Below this reactance the wave takes over a wavelength of height to fall by 1/e.
_LOOSELY_BOUND_OHM = FREE_SPACE_IMPEDANCE_OHM / (2 * np.pi)
_SOURCES = {
    "floquet": "the periodic method of moments",
    "paper": "the paper's two end values, joined by the patch model's curve",
    "patch-model": "the patch-on-grounded-slab model",
    "table": "the design's table",
}


def refractive_index(reactance_ohm: ArrayLike) -> Floats:
    """n = √(1 + (X/Z₀)²) of a TM surface wave: Weng et al., (33) and (34)."""
    return np.asarray(np.hypot(1, np.asarray(reactance_ohm) / FREE_SPACE_IMPEDANCE_OHM))


def patch_reactance(gaps_m: ArrayLike, frequency_hz: float, cell: CellSettings) -> Floats:
    """The reactance in ohms that the fundamental TM wave meets on patches over a grounded slab.

    Transverse resonance, with q = √(ε − n²): Z₀/X = ε cot(k h q)/q − ωC Z₀. The grid's
    capacitance is C = ε₀ (ε + 1) (p/π) ln csc(πg/2p), after Luukkonen et al. (2008).
    """
    k, permittivity, period = wavenumber(frequency_hz), cell.permittivity, cell.period_m
    narrowness = -np.log(np.sin(np.pi * np.asarray(gaps_m, float) / (2 * period)))
    grid = k * (permittivity + 1) * period / np.pi * narrowness
    return FREE_SPACE_IMPEDANCE_OHM * Slab(permittivity, k * cell.thickness_m).reactance(grid)


def patch_model_error() -> Floats:
    """The patch model's relative error at the paper's narrowest and widest gap."""
    modelled = patch_reactance(PAPER_GAPS_M, PAPER_FREQUENCY_HZ, CellSettings())
    return np.asarray(modelled / PAPER_REACTANCES_OHM - 1)


@dataclass(frozen=True, eq=False, repr=False)
class UnitCell:
    """A monotonic curve of `reactances_ohm` against ascending `gaps_m`, at one frequency."""

    gaps_m: Floats
    reactances_ohm: Floats
    source: Literal["floquet", "paper", "patch-model", "table"]

    @property
    def mean_reactance_ohm(self) -> float:
        """X: the middle of the realisable range."""
        return float(self.reactances_ohm[0] + self.reactances_ohm[-1]) / 2

    @property
    def greatest_depth(self) -> float:
        """M: the modulation depth that just fills the realisable range."""
        return float(self.reactances_ohm.max()) / self.mean_reactance_ohm - 1

    @property
    def mean_index(self) -> float:
        """n: the surface wave's refractive index at the mean reactance."""
        return float(refractive_index(self.mean_reactance_ohm))

    @property
    def description(self) -> str:
        """Where the curve comes from."""
        return _SOURCES[self.source]

    def held_reactance_ohm(self, swing: Floats) -> Floats:
        """X (1 + `swing`), held to the realisable range."""
        limit = self.greatest_depth
        return np.asarray(self.mean_reactance_ohm * (1 + np.clip(swing, -limit, limit)))

    def gap_for(self, reactance_ohm: ArrayLike) -> Floats:
        """The gap in metres; beyond the realisable range, that of its nearer end."""
        order = np.argsort(self.reactances_ohm)
        wanted = np.asarray(reactance_ohm, float)
        return np.asarray(np.interp(wanted, self.reactances_ohm[order], self.gaps_m[order]))

    def plot(self) -> "Figure":
        """Reactance and index against gap."""
        from hil.holography.plots import plot_unit_cell

        return plot_unit_cell(self)

    def __repr__(self) -> str:
        gaps = np.linspace(self.gaps_m[0], self.gaps_m[-1], 5)
        reactances = np.interp(gaps, self.gaps_m, self.reactances_ohm)
        rows = [
            (f"{gap * 1e3:.3f}", reactance, f"{refractive_index(reactance):.4f}")
            for gap, reactance in zip(gaps, reactances, strict=True)
        ]
        table = text_table(("gap, mm", "reactance, Ω", "index"), rows)
        return f"Unit cell from {self.description}\n{table}"


def unit_cell(frequency_hz: float, cell: CellSettings | None = None) -> UnitCell:
    """The cell's curve: from its table, or the one that its `curve` names, or else by the periodic
    method of moments."""
    cell = cell or CellSettings()
    if cell.gaps_m:
        from scipy.interpolate import PchipInterpolator

        known, reactances = np.array(sorted(zip(cell.gaps_m, cell.reactances_ohm, strict=True))).T
        gaps = np.union1d(known, np.linspace(known[0], known[-1], _CURVE_POINTS))
        return UnitCell(gaps, PchipInterpolator(known, reactances)(gaps), "table")
    gaps = np.linspace(cell.min_gap_m, cell.max_gap_m, _CURVE_POINTS)
    modelled = patch_reactance(gaps, frequency_hz, cell)
    if cell.curve == "paper":
        if not _is_papers(cell, frequency_hz):
            raise InputError('cell.curve: "paper" holds only for the default cell at 28 GHz')
        stretched = np.interp(modelled, modelled[[-1, 0]], PAPER_REACTANCES_OHM[::-1])
        return UnitCell(gaps, stretched, "paper")
    curve = UnitCell(gaps, modelled, "patch-model")
    _check_model(curve, cell, frequency_hz)
    if cell.curve == "auto":
        return UnitCell(gaps, floquet_reactance(gaps, frequency_hz, cell), "floquet")
    narrow, wide = patch_model_error()
    warn(
        f"the cell's reactance comes from the patch model, which is off by {narrow:+.1%} and "
        f"{wide:+.1%} at the two ends of the paper's cell; that tilts a beam by half a degree. "
        "Before ordering, give a table from an eigenmode solver"
    )
    return curve


def cell_of(design: HologramDesign) -> UnitCell:
    """The curve with which a design is drawn. The first-order recipes keep to the paper's, or to
    the closed form, unless the design names another."""
    cell = design.cell
    if design.recipe != "solved" and cell.curve == "auto":
        curve = "paper" if _is_papers(cell, design.frequency_hz) else "patch-model"
        cell = cell.model_copy(update={"curve": curve})
    return unit_cell(design.frequency_hz, cell)


def warn_if_loosely_bound(cell: UnitCell) -> None:
    """A surface that guides next to nothing makes no hologram."""
    if cell.mean_reactance_ohm < _LOOSELY_BOUND_OHM:
        warn(
            f"a surface of {cell.mean_reactance_ohm:.0f} Ω hardly binds a wave: its field reaches "
            "over a wavelength above the board, so a probe will radiate past it; "
            "scale the [cell] to this frequency"
        )


def _is_papers(cell: CellSettings, frequency_hz: float) -> bool:
    lengths = ("period_m", "permittivity", "thickness_m", "min_gap_m", "max_gap_m")
    ratios = [getattr(cell, key) / getattr(CellSettings(), key) for key in lengths]
    # The paper itself gives the thickness as both 1.57 mm and 1.575 mm.
    same_cell = np.allclose(ratios, 1, rtol=4e-3, atol=0)
    return same_cell and abs(frequency_hz / PAPER_FREQUENCY_HZ - 1) < 1e-6


def _check_model(curve: UnitCell, cell: CellSettings, frequency_hz: float) -> None:
    frequency = format_frequency(frequency_hz)
    if wavenumber(frequency_hz) * cell.thickness_m * np.sqrt(cell.permittivity - 1) >= np.pi / 2:
        raise InputError(
            f"cell.thickness_m: at {frequency} a slab of {cell.thickness_m:g} m also guides a TE "
            "wave, which the model leaves out; make it thinner, or give a table"
        )
    if curve.greatest_depth < _LEAST_DEPTH:
        raise InputError(
            f"cell: at {frequency} the gaps change the reactance by under "
            f"{_LEAST_DEPTH:.1%}, too little to radiate; use a larger period_m and thickness_m"
        )
