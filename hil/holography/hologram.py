"""A hologram: the reactance and gap of every cell, and the field that they radiate."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import ArrayLike

from hil.arrays import Complexes, Floats
from hil.errors import InputError, warn
from hil.holography.aperture import CellAperture
from hil.holography.cell import UnitCell, cell_of, warn_if_loosely_bound
from hil.holography.depth import chosen_surface
from hil.holography.design import HologramDesign, read_design
from hil.holography.floquet import floquet_reactance
from hil.holography.modulation import ObjectWave, modulation
from hil.holography.sheet import BeyondSolverError, sheet_for
from hil.holography.solution import SheetSolution
from hil.patterns import EmbeddedPatterns
from hil.units import format_frequency, wavenumber

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

MODEL_NOTE = (
    "First-order model: the modulation times an undamped surface wave. It leaves out the feed's "
    "own radiation, the edge and leakage, so its directivity is not gain, and its levels and axial "
    "ratios can be several dB from a real board's."
)
Model = Literal["sheet", "first-order"]


@dataclass(frozen=True, eq=False, repr=False)
class Hologram:
    """The surface that a design asks for, within what its unit cell can realise.

    `solution` is what the board does. `field`, `patterns` and `radiated` are the first-order
    model's, from which the design starts.

    Attributes:
        reactance_ohm: (cells,), as built: held to the cell's range.
        cells_out_of_range: how many cells had to be held.
        modulation_depth: M in X (1 + M m).
        waves: the object waves that were written.
        taper_exponent: the depth grows as the radius to this power.
        settled: whether the sheet solver's loop met its conditions.
    """

    design: HologramDesign
    cell: UnitCell
    aperture: CellAperture
    reactance_ohm: Floats
    cells_out_of_range: int
    modulation_depth: float
    waves: tuple[ObjectWave, ...]
    taper_exponent: float = 0.0
    settled: bool = True

    @property
    def x_m(self) -> Floats:
        """(cells,): the patches' centres."""
        return self.aperture.x_m

    @property
    def y_m(self) -> Floats:
        """(cells,): the patches' centres."""
        return self.aperture.y_m

    @cached_property
    def gap_m(self) -> Floats:
        """(cells,): the period less the patch's side."""
        return self.cell.gap_for(self.reactance_ohm)

    @cached_property
    def model(self) -> Model:
        """What predicts this board: the sheet solver, unless it is too large for that."""
        return _model(self.design, self.cell)

    @cached_property
    def solution(self) -> SheetSolution:
        """The board in the sheet solver: currents, far field as gain, and where the power goes."""
        design, reactance = self.design, self.reactance_ohm
        # The paper's curve may have drawn the gaps, but only a named curve is taken as the truth.
        if design.cell.curve == "auto" and self.cell.source in ("paper", "patch-model"):
            reactance = floquet_reactance(self.gap_m, design.frequency_hz, design.cell)
        return SheetSolution.of(sheet_for(design, self.cell.mean_reactance_ohm), reactance)

    def predicted_field(
        self, theta_deg: ArrayLike, phi_deg: ArrayLike, model: Model | None = None
    ) -> Complexes:
        """The (θ̂, φ̂) field (directions, 2) by `model`, or else by this board's own."""
        source = self.solution if (model or self.model) == "sheet" else self
        return source.field(theta_deg, phi_deg)

    @cached_property
    def _wave(self) -> Complexes:
        return 1j * self.aperture.surface_wave(self._wavenumber * self.cell.mean_index)

    @property
    def _swing(self) -> Floats:
        return self.reactance_ohm / self.cell.mean_reactance_ohm - 1

    @property
    def _wavenumber(self) -> float:
        return wavenumber(self.design.frequency_hz)

    @cached_property
    def rms_field(self) -> float:
        """The rms over the sphere of `radiated`, by which `field` is divided."""
        return float(np.sqrt(self.aperture.mean_power(self._swing * self._wave, self._wavenumber)))

    def radiated(
        self, theta_deg: ArrayLike, phi_deg: ArrayLike, swing: Floats | None = None
    ) -> Complexes:
        """The field (directions, 2) for a unit surface wave; `swing` (cells,) stands in for M m."""
        radial_field = (self._swing if swing is None else swing) * self._wave
        return self.aperture.far_field(radial_field, self._wavenumber, theta_deg, phi_deg)

    def field(self, theta_deg: ArrayLike, phi_deg: ArrayLike) -> Complexes:
        """The first-order (θ̂, φ̂) field (directions, 2); |field|² is the model's directivity."""
        return self.radiated(theta_deg, phi_deg) / self.rms_field

    def patterns(self, theta_deg: ArrayLike, phi_deg: ArrayLike) -> EmbeddedPatterns:
        """`field` as the pattern of one port, for the rest of the library."""
        return EmbeddedPatterns.from_samples(
            self.field(theta_deg, phi_deg)[None, None],
            [self.design.frequency_hz],
            theta_deg,
            phi_deg,
            scale="directivity",
            ground_plane=True,
            origin="the hologram's first-order model",
            notes=(MODEL_NOTE,),
        )

    def plot(self) -> "Figure":
        """The reactance map."""
        from hil.holography.plots import plot_reactance

        return plot_reactance(self)

    def __repr__(self) -> str:
        design, cell = self.design, self.cell
        growth = f" (ρ/R)^{self.taper_exponent:.2f}" * (design.taper == "most-gain")
        return (
            f"Hologram at {format_frequency(design.frequency_hz)}: a {design.shape} of radius "
            f"{design.radius_m / design.wavelength_m:.1f} λ, {len(self.x_m):,} cells, "
            f"{self.cells_out_of_range} outside the realisable range\n"
            f"X = {cell.mean_reactance_ohm:.1f} Ω, M = {self.modulation_depth:.3f}{growth}, "
            f"n = {cell.mean_index:.3f}, from {cell.description}"
        )


def design_hologram(design: HologramDesign | str | Path) -> Hologram:
    """The hologram of a design, or of a design file: Weng et al. (2024), (30), (35) and (42).

    The ``solved`` recipe finds the object waves for which the sheet solver gives every beam its
    asked direction, level, phase and polarisation. ``first-order`` does so in the first-order
    model, and ``plain`` writes the asked waves, as the paper does.

        design_hologram("design.toml").solution.field(30, 45)
    """
    if not isinstance(design, HologramDesign):
        path, design = design, read_design(design)
        try:
            return design_hologram(design)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
    hologram = lay_out(design, cell_of(design))
    warn_if_loosely_bound(hologram.cell)
    warn_of_held_cells(hologram)
    if hologram.model != "sheet":
        warn(
            f"a board of {len(hologram.x_m):,} such cells is beyond the sheet solver, so its "
            "design and its figures are the first-order model's, whose levels and axial ratios can "
            "be several dB out; make radius_m smaller"
        )
    if not hologram.settled:
        warn(
            "the design did not settle in the sheet solver, so its beams are not all as asked; "
            "move them further apart, enlarge radius_m, or lower modulation_depth"
        )
    return hologram


def lay_out(design: HologramDesign, cell: UnitCell) -> Hologram:
    """`design_hologram` for a known cell, without warnings."""
    aperture, settled, exponent = CellAperture.from_design(design), True, 0.0
    if design.chooses_depth or (design.recipe == "solved" and _model(design, cell) == "sheet"):
        surface = chosen_surface(design.without_cancellation(), cell)
        values, waves, settled = surface.with_cancellation(design.cancelling_waves)
        depth, exponent = surface.depth, surface.exponent
    else:
        depth = design.modulation_depth or cell.greatest_depth
        values, waves = modulation(design, aperture, cell.mean_index, cell.greatest_depth / depth)
    outside = int(np.count_nonzero(np.abs(depth * values) > cell.greatest_depth * (1 + 1e-9)))
    reactance = cell.held_reactance_ohm(depth * values)
    reactance.flags.writeable = False
    return Hologram(design, cell, aperture, reactance, outside, depth, waves, exponent, settled)


def _model(design: HologramDesign, cell: UnitCell) -> Model:
    try:
        sheet_for(design, cell.mean_reactance_ohm)
    except BeyondSolverError:
        return "first-order"
    return "sheet"


def warn_of_held_cells(hologram: Hologram) -> None:
    """Say how many cells the unit cell cannot realise, unless the solver chose to hold them."""
    if hologram.cells_out_of_range and not hologram.design.chooses_depth:
        reactances = hologram.cell.reactances_ohm
        warn(
            f"{hologram.cells_out_of_range:,} of {len(hologram.x_m):,} cells ask for a reactance "
            f"outside the realisable {reactances.min():.0f} to {reactances.max():.0f} Ω and are "
            "held at its ends; the prediction allows for that"
        )
