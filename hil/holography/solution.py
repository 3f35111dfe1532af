"""A solved sheet: its currents, its far field as gain, and where the power goes."""

from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hil.arrays import Complexes, Floats, frozen_array
from hil.errors import InputError
from hil.holography.aperture import CellAperture, hemisphere_rule
from hil.holography.design import CellSettings
from hil.holography.sheet import TOLERANCE, Sheet, samples_per_side, slab_of
from hil.patterns import EmbeddedPatterns
from hil.results import Rows
from hil.sphere.directions import pair_directions
from hil.units import format_frequency, parse_frequency, wavenumber

SHEET_NOTE = (
    "Computed by the method of moments on an impedance sheet, not measured. Gain is on the power "
    "that the feed accepts: the feed's match is left out. So is the board's edge, which will "
    "radiate the power that is left in the slab."
)
_SMALLEST_CELL = 2 * np.pi / 1000


@dataclass(frozen=True)
class PowerBudget:
    """Parts of the accepted power.

    Attributes:
        radiated: into the upper half space.
        at_rim: still guided by the slab at the outermost cell's radius, behind a half disc too.
        dielectric_loss: the rest.
        excess: by how much those three add to more than 1. The TE term is the cause.
    """

    radiated: float
    at_rim: float
    dielectric_loss: float
    excess: float

    def __str__(self) -> str:
        return (
            f"Of the accepted power, {self.radiated:.0%} is radiated, {self.at_rim:.0%} reaches "
            f"the rim and {self.dielectric_loss:z.0%} is lost in the dielectric"
        ) + self._flaw

    @property
    def _flaw(self) -> str:
        if self.dielectric_loss < -0.005:
            return " (no loss is negative: the solver's grid does not resolve this surface)"
        return f" (the model counts {self.excess:.0%} too much)" * (self.excess >= 0.005)


@dataclass(frozen=True, eq=False, repr=False)
class SheetSolution:
    """The current on a map of cells, fed by a probe at the origin.

    Attributes:
        reactance_ohm: (cells,).
        current: (2, len(`y_m`), len(`x_m`)): J_x and J_y, for a probe whose moment is 1/k₀².
    """

    sheet: Sheet
    reactance_ohm: Floats
    current: Complexes

    @classmethod
    def of(cls, sheet: Sheet, reactance_ohm: Floats) -> "SheetSolution":
        """Solve for these reactances."""
        admittance = sheet.admittance(reactance_ohm)
        current = sheet.solve(admittance, admittance * sheet.incident, TOLERANCE)
        return cls(sheet, reactance_ohm, current)

    def changed(self, reactance_ohm: Floats) -> "SheetSolution":
        """The solution for other reactances, starting from this one."""
        sheet, admittance = self.sheet, self.sheet.admittance(reactance_ohm)
        source = admittance * self._total_field - self.current
        left = float(np.linalg.norm(source) / np.linalg.norm(admittance * sheet.incident))
        change = sheet.solve(admittance, source, TOLERANCE / max(left, 2 * TOLERANCE))
        return SheetSolution(sheet, reactance_ohm, self.current + change)

    def refined(self) -> "SheetSolution":
        """The same cells with one more sample along each side."""
        s = self.sheet
        finer = Sheet(s.aperture, s.slab, s.frequency_hz, s.per_side + 1, s.te_term)
        return SheetSolution.of(finer, self.reactance_ohm)

    @property
    def x_m(self) -> Floats:
        """The columns of `current`."""
        return self.sheet.x / wavenumber(self.sheet.frequency_hz)

    @property
    def y_m(self) -> Floats:
        """The rows of `current`."""
        return self.sheet.y / wavenumber(self.sheet.frequency_hz)

    @cached_property
    def _total_field(self) -> Complexes:
        return np.asarray(self.sheet.incident + self.sheet.scattered(self.current))

    @cached_property
    def _accepted(self) -> float:
        """By reciprocity, so the product has no conjugate."""
        reaction = self.sheet.step**2 * np.sum(self.sheet.incident * self.current)
        return float(self.sheet.probe_resistance - reaction.real) / 2

    def field(
        self, theta_deg: ArrayLike, phi_deg: ArrayLike, distance_m: float = np.inf
    ) -> Complexes:
        """The (θ̂, φ̂) field (directions, 2). |field|² is gain on the accepted power, and the phase
        is against the probe's current. Nothing is radiated below the horizon. A finite
        `distance_m` adds Fresnel's phase, which holds from a few diameters on."""
        sheet, (theta, phi) = self.sheet, np.radians(pair_directions(theta_deg, phi_deg))
        field, above = np.zeros((len(theta), 2), complex), np.cos(theta) > 0
        sin, kz, phi = np.sin(theta[above]), np.cos(theta[above]) + 0j, phi[above]
        if distance_m == np.inf:
            spectrum = sheet.spectrum(self.current, sin, phi)
        else:
            distance = wavenumber(sheet.frequency_hz) * distance_m
            spectrum = sheet.near_spectrum(self.current, sin, phi, distance)
        (tm, te), (along, across) = sheet.slab.impedances(kz), _turned(spectrum, phi)
        field[above] = np.stack(
            [sin * sheet.slab.probe_voltage(kz) - tm * along, -kz * te * across], 1
        )
        return np.asarray(1j * field / np.sqrt(2 * np.pi * self._accepted))

    def sensitivity(self, theta_deg: float, phi_deg: float) -> Complexes:
        """How `field` changes (cells, 2) for each ohm in one cell alone. It is an estimate: the
        current that the change sets up radiates as from a uniform sheet."""
        sheet, (theta, phi) = self.sheet, np.radians([theta_deg, phi_deg])
        aperture, kz = sheet.aperture, np.asarray(np.cos(theta) + 0j)
        sources, admittance = self._linearized
        along = aperture.x_m * np.cos(phi) + aperture.y_m * np.sin(phi)
        phases = np.exp(1j * wavenumber(sheet.frequency_hz) * np.sin(theta) * along)
        tm, te = sheet.slab.impedances(kz)
        screening = sheet.slab.te_screening(kz) if sheet.te_term else 1
        loaded = np.array([tm / (1 + admittance * tm), kz * te / (1 + admittance * te * screening)])
        fields = np.stack(_turned(sources * phases, phi), axis=-1) * loaded
        return np.asarray(-1j * fields / np.sqrt(2 * np.pi * self._accepted))

    @cached_property
    def cell_field(self) -> Complexes:
        """E_x and E_y (2, cells), averaged over each cell."""
        return self.sheet.gather(self._total_field)

    @cached_property
    def _linearized(self) -> tuple[Complexes, complex]:
        """Each cell's added current moment for one ohm, and the mean admittance."""
        sheet = self.sheet
        now, raised = (sheet.gather(sheet.admittance(self.reactance_ohm + ohm)) for ohm in (0, 1))
        return (raised - now) * self.cell_field * (sheet.step * sheet.per_side) ** 2, now.mean()

    def patterns(self, theta_deg: ArrayLike, phi_deg: ArrayLike) -> EmbeddedPatterns:
        """`field` as the pattern of one port, for the rest of the library."""
        return EmbeddedPatterns.from_samples(
            self.field(theta_deg, phi_deg)[None, None],
            [self.sheet.frequency_hz],
            theta_deg,
            phi_deg,
            scale="gain",
            ground_plane=True,
            origin="the hologram's sheet solver",
            notes=(SHEET_NOTE,),
        )

    @cached_property
    def power(self) -> PowerBudget:
        """Where the accepted power goes."""
        sheet = self.sheet
        theta, phi, weights = hemisphere_rule(sheet.rim)
        tm, te = np.abs(self.field(theta, phi).T) ** 2 * weights
        # The TE term takes less power from the current than the far field then shows.
        unpaid = 1 - sheet.slab.te_screening(np.cos(np.radians(theta)) + 0j).real
        radiated, excess, at_rim = float(np.sum(tm + te)), float(te @ unpaid), 0.0
        for wave in sheet.slab.guided_waves:
            count = int(2 * wave.index.real * sheet.rim) + 24
            turns = np.arange(count) * 2 * np.pi / count
            spectrum = sheet.spectrum(self.current, np.full(count, wave.index), turns)
            by_probe = wave.probe_residue / wave.impedance_residue
            launched = by_probe - _turned(spectrum, turns)[int(not wave.is_tm)]
            part = abs(wave.index * wave.impedance_residue) / 4 * np.mean(np.abs(launched) ** 2)
            part *= np.exp(2 * wave.index.imag * sheet.rim) / self._accepted
            at_rim += float(part)
            excess += (not wave.is_tm) * part * wave.index.real**2 / (sheet.slab.permittivity + 1)
        excess = float(excess) * sheet.te_term
        return PowerBudget(radiated, at_rim, 1 + excess - radiated - at_rim, excess)

    def to_dict(self) -> dict[str, Any]:
        """The power budget, as under ``power`` in ``hil hologram --json``."""
        return asdict(self.power)

    def table(self) -> Rows:
        """The power budget in per cent."""
        header = ("radiated, %", "at the rim, %", "lost in the dielectric, %", "excess, %")
        return Rows(header, [[100 * part for part in self.to_dict().values()]])

    def __repr__(self) -> str:
        frequency = format_frequency(self.sheet.frequency_hz)
        return f"{len(self.reactance_ohm):,} cells solved at {frequency}. {self.power}"


def _turned(spectrum: Complexes, phi: Floats) -> tuple[Complexes, Complexes]:
    """The parts along and across the wave vector."""
    (x, y), cos, sin = spectrum, np.cos(phi), np.sin(phi)
    return x * cos + y * sin, y * cos - x * sin


def solve_sheet(
    x_m: ArrayLike,
    y_m: ArrayLike,
    reactance_ohm: ArrayLike,
    frequency_hz: str | float,
    cell: CellSettings | None = None,
    *,
    te_term: bool = True,
    refinement: int = 0,
) -> SheetSolution:
    """Solve any map of cells on the slab of `cell`, with the probe at the origin.

    The cells' centres stand at odd multiples of half the period, as in ``cells.csv``. Without
    `te_term` the cells are a plain sheet, which conserves power but is further from real patches.
    `refinement` adds that many samples along each side of a cell.

        x, y, reactance, _ = np.loadtxt("cells.csv", delimiter=",", skiprows=1).T
        solve_sheet(x, y, reactance, "28GHz").field(30, 45)
    """
    cell, frequency = cell or CellSettings(), parse_frequency(frequency_hz)
    reactance = frozen_array("reactance_ohm", reactance_ohm, float, ("cells",))
    if not reactance.size or reactance.min() <= 0:
        raise InputError("reactance_ohm must hold a positive reactance for each of the cells")
    if refinement < 0:
        raise InputError(f"refinement cannot be negative, as {refinement} is")
    if cell.period_m * wavenumber(frequency) > np.pi:
        raise InputError(
            f"at {format_frequency(frequency)} a cell of {cell.period_m:g} m is over half a "
            "wavelength, and no sheet stands for it"
        )
    if cell.period_m * wavenumber(frequency) < _SMALLEST_CELL:
        raise InputError(
            f"at {format_frequency(frequency)} a cell of {cell.period_m:g} m is too small for the "
            "solver, at under a thousandth of a wavelength; give hertz and metres"
        )
    x, y = (frozen_array(n, v, float, reactance.shape) for n, v in (("x_m", x_m), ("y_m", y_m)))
    aperture = CellAperture.from_centers(x, y, cell.period_m)
    per_side = samples_per_side(cell, frequency, float(reactance.mean())) + refinement
    sheet = Sheet(aperture, slab_of(cell, frequency), frequency, per_side, te_term)
    return SheetSolution.of(sheet, reactance)
