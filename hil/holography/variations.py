"""A hologram's beams at other frequencies, and on a board that is not quite as drawn."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from hil.errors import InputError, warn
from hil.holography.aperture import angles_above
from hil.holography.cell import patch_reactance
from hil.holography.design import HologramDesign
from hil.holography.floquet import floquet_reactance
from hil.holography.hologram import Hologram
from hil.holography.prediction import (
    axial_ratio_db,
    beam_peak,
    capped,
    pointing_error_deg,
    power_at,
    ratio_db,
)
from hil.holography.sheet import Sheet, samples_per_side, slab_of
from hil.holography.solution import SheetSolution
from hil.results import Rows
from hil.units import amplitude_db, format_frequency, parse_frequency, power_db

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

# The most by which the periodic method of moments and openEMS differ on the paper's cell.
CURVE_DOUBT = 0.015
_BAND_POINTS = 7
# A beam moves in direction cosines by the wave's group index, less sin θ, for each part of Δf/f.
_FASTEST_SQUINT = 2.5


@dataclass(frozen=True)
class VariedBeam:
    """One beam in one case.

    Attributes:
        beam: its number in the design, from 1.
        theta_deg, phi_deg, gain_dbi: the co-polar peak; `squint_deg` is its angle from the asked.
        asked_gain_dbi, isolation_db, axial_ratio_db: in the asked direction.
    """

    case: str
    frequency_hz: float
    beam: int
    theta_deg: float
    phi_deg: float
    squint_deg: float
    gain_dbi: float
    asked_gain_dbi: float
    isolation_db: float
    axial_ratio_db: float


@dataclass(frozen=True, eq=False, repr=False)
class HologramVariations:
    """Every beam in every case, by the sheet solver."""

    beams: tuple[VariedBeam, ...]

    def to_dict(self) -> dict[str, Any]:
        """The figures, as under ``band`` and ``tolerances`` in ``hil hologram --json``."""
        return {"beams": [asdict(beam) for beam in self.beams]}

    def table(self) -> Rows:
        """One row for each beam in each case."""
        header = (
            *("case", "beam", "θ, °", "φ, °", "off by, °", "gain, dBi", "where asked, dBi"),
            *("isolation, dB", "axial ratio, dB"),
        )
        rows = [
            (
                *(b.case, b.beam, b.theta_deg, b.phi_deg, b.squint_deg, b.gain_dbi),
                *(b.asked_gain_dbi, capped(b.isolation_db), capped(b.axial_ratio_db)),
            )
            for b in self.beams
        ]
        return Rows(header, rows)

    def plot(self) -> "Figure":
        """Each beam's gain and θ from case to case."""
        from hil.holography.plots import plot_variations

        return plot_variations(self)

    def __repr__(self) -> str:
        return str(self.table())


def solve_as_built(
    hologram: Hologram,
    frequency_hz: str | float | None = None,
    *,
    gap_error_m: ArrayLike = 0.0,
    permittivity_error: float = 0.0,
    reactance_factor: float = 1.0,
) -> SheetSolution:
    """Solve a hologram's board at another frequency, or with errors.

    `gap_error_m` widens every gap, or each (cells,). The cell's model carries the reactances to
    the new gaps, slab and frequency, and `reactance_factor` then multiplies them.

        solve_as_built(hologram, "28.5GHz", gap_error_m=20e-6).field(30, 45)
    """
    design, drawn = hologram.design, hologram.solution
    frequency = design.frequency_hz if frequency_hz is None else parse_frequency(frequency_hz)
    cell, gaps = design.cell, hologram.gap_m + np.asarray(gap_error_m, float)
    if not np.all((gaps > 0) & (gaps < cell.period_m)):
        raise InputError("the etching errors close a gap or remove a patch")
    if not (1 < cell.permittivity + permittivity_error < np.inf and 0 < reactance_factor < np.inf):
        raise InputError("the permittivity must stay above 1, and the reactance above 0")
    built = cell.model_copy(update={"permittivity": cell.permittivity + permittivity_error})
    model = patch_reactance if cell.gaps_m or cell.curve == "patch-model" else floquet_reactance
    carried = model(gaps, frequency, built) / model(hologram.gap_m, design.frequency_hz, cell)
    reactance = drawn.reactance_ohm * carried * reactance_factor
    if frequency == design.frequency_hz and not permittivity_error:
        return drawn.changed(reactance)
    per_side = samples_per_side(built, frequency, float(reactance.mean()))
    sheet = Sheet(hologram.aperture, slab_of(built, frequency), frequency, per_side, True)
    return SheetSolution.of(sheet, reactance)


def vary_frequency(
    hologram: Hologram, frequencies_hz: Iterable[str | float] | None = None
) -> HologramVariations:
    """The beams' squint and gain at `frequencies_hz`; or at seven, across the design's `band_hz`
    or else as far as the beams take to leave their directions.

        vary_frequency(hologram, ["27.5GHz", "28.5GHz"]).table()
    """
    design = hologram.design
    if frequencies_hz is None:
        step = float(f"{design.frequency_hz * min(design.resolution / 10, 0.02):.1g}")
        reach = step * (_BAND_POINTS // 2)
        first, last = design.band_hz or (design.frequency_hz - reach, design.frequency_hz + reach)
        frequencies_hz = np.linspace(first, last, _BAND_POINTS).tolist()
    frequencies = [parse_frequency(frequency) for frequency in frequencies_hz]
    return _varied(hologram, [(format_frequency(f), {"frequency_hz": f}) for f in frequencies])


def vary_tolerances(hologram: Hologram) -> HologramVariations:
    """The beams as drawn, and with one thing wrong at a time: the cell's curve by `CURVE_DOUBT`,
    and the gaps and the permittivity by the tolerances of the design's cell.

        vary_tolerances(hologram).table()
    """
    cell = hologram.design.cell
    cases: list[tuple[str, dict[str, Any]]] = [("as drawn", {})]
    for doubt in (-CURVE_DOUBT, CURVE_DOUBT):
        cases.append((f"reactance {100 * doubt:+g} %", {"reactance_factor": 1 + doubt}))
    for error in filter(None, (-cell.etch_tolerance_m, cell.etch_tolerance_m)):
        cases.append((f"gaps {error * 1e6:+g} µm", {"gap_error_m": error}))
    for error in filter(None, (-cell.permittivity_tolerance, cell.permittivity_tolerance)):
        cases.append((f"permittivity {error:+g}", {"permittivity_error": error}))
    return _varied(hologram, cases)


def _varied(hologram: Hologram, cases: list[tuple[str, dict[str, Any]]]) -> HologramVariations:
    """A board that cannot be solved at all is refused; a single such case is left out."""
    beams: list[VariedBeam] = []
    _ = hologram.solution
    for case, changes in cases:
        try:
            solution = solve_as_built(hologram, **changes)
        except InputError as error:
            warn(f"the case of {case} is left out: {error}")
        else:
            beams += _beams(hologram.design, case, solution)
    return HologramVariations(tuple(beams))


def _beams(design: HologramDesign, case: str, solution: SheetSolution) -> Iterable[VariedBeam]:
    frequency = solution.sheet.frequency_hz
    squint = _FASTEST_SQUINT * abs(frequency / design.frequency_hz - 1)
    for number, beam in enumerate(design.beams, 1):
        peak = beam_peak(solution.field, design, beam, squint)
        theta, phi = map(float, angles_above(peak))
        field = solution.field(beam.theta_deg, beam.phi_deg)[0]
        co, cross = np.abs(beam.split(field, beam.phi_deg)).tolist()
        yield VariedBeam(
            case=case,
            frequency_hz=frequency,
            beam=number,
            theta_deg=theta,
            phi_deg=beam.nearest_azimuth(theta, phi),
            squint_deg=pointing_error_deg(beam, theta, phi),
            gain_dbi=float(power_db(power_at(solution.field, beam, peak[None])[0])),
            asked_gain_dbi=float(amplitude_db(co)),
            isolation_db=ratio_db(co, cross),
            axial_ratio_db=axial_ratio_db(field),
        )
