"""Many beams of one array at once, and what they cover together."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from hil.coupling.band import Band, Edges
from hil.coupling.beam import TYPICAL_ERRORS, Beam, WeightErrors
from hil.coupling.checks import warn_if_unresolved
from hil.coupling.constraints import BeamConstraints
from hil.coupling.coverage import Coverage, SectorGains, Span
from hil.coupling.designer import Designer
from hil.coupling.isolated import IsolatedElement
from hil.errors import InputError, argument, gathered_warnings, warn
from hil.formats.codebooks import BeamTable, codebook_lines, write_codebook
from hil.output import require_free, write_files
from hil.patterns import EmbeddedPatterns
from hil.progress import report_progress, watched
from hil.results import Rows
from hil.sphere.directions import grid_directions, pair_directions
from hil.sphere.sector import Sector
from hil.states import Steps

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

MOST_BEAMS = 10_000

_BLOCK_VALUES = 2_000_000
_MOST_FREQUENCIES = 11


@dataclass(frozen=True, eq=False, repr=False)
class Codebook:
    """`beams` chosen from a number of `candidates`, and their `coverage` of a sector."""

    beams: tuple[Beam, ...]
    coverage: Coverage
    candidates: int

    def save(self, path: str | Path, *, overwrite: bool = False) -> None:
        """Write the weights, and any delays and state codes, as a CSV for `read_codebook`."""
        write_codebook(beam_table(*self.beams), path, overwrite=overwrite)

    def plot(self) -> "Figure":
        """The map of the coverage."""
        return self.coverage.plot()

    def table(self) -> Rows:
        """A row for each beam."""
        beams = self.beams
        columns: dict[str, list[Any]] = {
            "beam": list(range(1, len(beams) + 1)),
            "θ, °": [beam.theta_deg for beam in beams],
            "φ, °": [beam.phi_deg for beam in beams],
            "directivity, dBi": [beam.directivity_dbi for beam in beams],
            "realized gain, dBi": [beam.realized_gain_dbi for beam in beams],
            "highest null, dB": [max(beam.null_db, default=None) for beam in beams],
            "peak under masks, dB": [max(beam.sidelobe_db, default=None) for beam in beams],
        }
        return Rows.of({name: cells for name, cells in columns.items() if cells[0] is not None})

    def to_dict(self) -> dict[str, Any]:
        """The figures under the keys of ``hil codebook --json``."""
        return {
            "beams": [beam.to_dict() for beam in self.beams],
            "candidates": self.candidates,
            "coverage": self.coverage.to_dict(),
        }

    def __repr__(self) -> str:
        count, chosen = (
            len(self.beams),
            f" of {self.candidates}" * (len(self.beams) < self.candidates),
        )
        return (
            f"{self.table()}\n\n{count}{chosen} {self.beams[0].objective} beams\n\n{self.coverage}"
        )


def save_beam(beam: Beam, path: str | Path, *, overwrite: bool = False) -> None:
    """Write one beam as a weights CSV, with columns for any delays and state codes.

    Amplitudes are in dB and phases in degrees::

        save_beam(design_beam(patterns, 90, 0, "max-gain"), "weights.csv")
    """
    require_free(Path(path), ".csv", overwrite)
    write_files({Path(path): codebook_lines(beam_table(beam), numbered=False)}, overwrite)


def beam_table(*beams: Beam) -> BeamTable:
    """Beams of one array, as a file holds them."""

    def column(name: str) -> Any:
        values = [getattr(beam, name) for beam in beams]
        return None if values[0] is None else np.array(values)

    names = ("weights", "theta_deg", "phi_deg", "delays_s", "codes")
    return BeamTable(port_names=beams[0].excitation.port_names, **{n: column(n) for n in names})


def design_codebook(
    patterns: EmbeddedPatterns,
    theta_deg: ArrayLike,
    phi_deg: ArrayLike,
    objective: str = "max-directivity",
    *,
    sector: Sector | tuple[Span, Span] | None = None,
    cover_dbi: float | None = None,
    cover_percent: float | None = None,
    frequency_hz: float | str | None = None,
    polarization: str = "best",
    constraints: BeamConstraints | None = None,
    errors: WeightErrors = TYPICAL_ERRORS,
    isolated_element: IsolatedElement | None = None,
    max_condition: float = 1e6,
    band_hz: Edges | None = None,
    delays: bool = False,
    quantization: Steps | None = None,
) -> Codebook:
    """A beam towards every θ with every φ, φ running fastest, each as `design_beam` gives it.

    The coverage is of `sector`, which may be two ranges of θ and φ, as a cut is; or else of what
    the angles span. With `cover_dbi`, only the fewest beams found are kept that give
    `cover_percent` (95 unless given) of it that realized gain.

    Example: ``design_codebook(patterns, 90, range(-60, 61, 5), "max-gain", cover_dbi=12)``.
    """
    thetas, phis = (pair_directions(angles, 0)[0] for angles in (theta_deg, phi_deg))
    if not 1 <= len(thetas) * len(phis) <= MOST_BEAMS:
        raise InputError(
            f"a codebook has 1 to {MOST_BEAMS:,} beams, not {len(thetas) * len(phis):,}"
        )
    share = _wanted_share(patterns, cover_dbi, cover_percent)
    band = Band(patterns, frequency_hz, band_hz)
    designer = Designer(
        band,
        objective,
        polarization,
        constraints,
        errors,
        isolated_element,
        max_condition,
        delays,
        quantization,
    )
    beams = _design_all(designer, np.array(grid_directions(thetas, phis)), polarization)
    spans = (sector.theta_deg, sector.phi_deg) if isinstance(sector, Sector) else sector
    spans = spans or (_span(thetas), _span(phis))
    some = np.unique(np.linspace(0, len(band.patterns) - 1, _MOST_FREQUENCIES).round().astype(int))
    gains = SectorGains([band.patterns[index] for index in some], beams, *spans)
    chosen = np.arange(len(beams)) if cover_dbi is None else gains.fewest(cover_dbi, share)
    return Codebook(tuple(beams[index] for index in chosen), gains.coverage(chosen), len(beams))


def _wanted_share(
    patterns: EmbeddedPatterns, gain_dbi: float | None, percent: float | None
) -> float:
    if gain_dbi is None and percent is not None:
        raise InputError(f"{argument('cover_percent')} needs {argument('cover_dbi')}")
    if gain_dbi is not None and not abs(gain_dbi) < 200:
        raise InputError(f"{argument('cover_dbi')} must be a gain in dBi, not {gain_dbi:g}")
    if gain_dbi is not None and patterns.scale != "realized-gain":
        warn(
            f"the patterns' scale is {patterns.scale}, so {argument('cover_dbi')} is on that scale"
        )
    if percent is not None and not 0 < percent <= 100:
        raise InputError(f"{argument('cover_percent')} must be above 0, and at most 100")
    return (percent or 95) / 100


def _span(angles: np.ndarray) -> tuple[float, float]:
    """From the first angle to the last, and on round the circle if one more step closes it."""
    first, last = float(angles.min()), float(angles.max())
    closed = len(angles) > 2 and last - first + (last - first) / (len(angles) - 1) > 360 - 1e-6
    return first, first + 360 if closed else last


def _design_all(designer: Designer, directions: np.ndarray, polarization: str) -> list[Beam]:
    band, count, beams = designer.band, directions.shape[1], list[Beam]()
    size = max(1, _BLOCK_VALUES // (band.patterns[0].ports * len(band.checks_hz)))
    doubts: dict[str, str] = {}
    for start in range(0, count, size):
        thetas, phis = directions[:, start : start + size]
        looks = band.responses(thetas, phis, polarization)
        for theta, phi, look in zip(thetas, phis, looks, strict=True):
            report_progress("beams", len(beams), count)
            which = f"beam {len(beams) + 1} (θ = {theta:g}°, φ = {phi:g}°)"
            try:
                with gathered_warnings() as messages, watched(None):
                    beams.append(designer.design((theta, phi), look))
                    if (
                        not band.patterns[0].covers_sphere
                        and len(beams) % math.ceil(count / 5) == 0
                    ):
                        warn_if_unresolved(beams[-1].patterns, theta, phi)
            except InputError as error:
                raise InputError(f"{which}: {error}") from None
            doubts |= {f"{which}: {text}": _kind(text) for text in messages}
    for kind in dict.fromkeys(doubts.values()):
        first, *others = (text for text, its in doubts.items() if its == kind)
        warn(first + f" (and the like for {len(others)} more beams)" * bool(others))
    return beams


def _kind(message: str) -> str:
    """A warning without its figures."""
    return "".join(letter for letter in message if letter.isalpha())
