"""A measured pattern beside a hologram's prediction."""

from dataclasses import asdict, dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from hil.arrays import Booleans, Complexes, Floats, Integers, frozen_array
from hil.errors import InputError, warn
from hil.holography.design import HologramDesign
from hil.holography.hologram import Hologram
from hil.holography.lobes import (
    BEAM_RADIUS,
    FLANK_RADIUS,
    LOBE_RADIUS,
    Sidelobe,
    climb,
    local_peaks,
    near_any,
)
from hil.holography.measured_beams import MeasuredBeam, measured_beams
from hil.holography.prediction import (
    MOST_SIDELOBES,
    capped,
    power_at,
)
from hil.patterns import EmbeddedPatterns
from hil.results import Rows, attributes
from hil.sphere.directions import unit_vectors
from hil.units import amplitude_db, power_db, wavenumber

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

LEAST_RESEMBLANCE = 0.7
# A peak with this many times the predicted power is a lobe of its own, wherever it stands.
_SURPRISE = 2.0


@dataclass(frozen=True, eq=False, repr=False)
class HologramComparison:
    """A measurement above the board's plane, with the model at the same samples.

    Attributes:
        measured: one port at the design's frequency, as it was given.
        cosines: (samples, 2), the direction cosines of the samples above the board.
        field, predicted: (samples, 2). `field` has its phase referred to the feed; `predicted`
            holds only what the measurement holds.
        beams: in the design's order; None for a beam that the measurement does not reach.
        sidelobes: the highest measured, against the strongest measured beam.
        magnitude_correlation, complex_correlation: 1 where the two patterns have the same shape.
    """

    hologram: Hologram
    measured: EmbeddedPatterns
    theta_deg: Floats
    phi_deg: Floats
    cosines: Floats
    field: Complexes
    predicted: Complexes
    beams: tuple[MeasuredBeam | None, ...]
    sidelobes: tuple[Sidelobe, ...]
    magnitude_correlation: float
    complex_correlation: float | None

    @property
    def peak_db(self) -> float:
        """The strongest measured beam, in the data's own scale."""
        return max(beam.peak_db for beam in self.beams if beam)

    @property
    def cancelled_levels_db(self) -> tuple[float | None, ...]:
        """The highest level now within λ/3R of each of the design's `cancelled_sidelobes`."""
        design = self.hologram.design
        levels = amplitude_db(np.linalg.norm(self.field, axis=1)) - self.peak_db
        lobes = (
            levels[near_any(self.cosines, lobe.cosines, LOBE_RADIUS * design.resolution)]
            for lobe in design.cancelled_sidelobes
        )
        return tuple(float(lobe.max()) if lobe.size else None for lobe in lobes)

    def findings(self) -> list[str]:
        """In words: the cancelled sidelobes then and now, and how well the model fits."""
        lobes = self.hologram.design.cancelled_sidelobes
        lines = [
            f"Cancelled sidelobe: was {Sidelobe(**lobe.model_dump())}; now "
            + ("not measured" if level is None else f"at most {level:.1f} dB at its samples")
            for lobe, level in zip(lobes, self.cancelled_levels_db, strict=True)
        ]
        fit = f"Correlation with the prediction: {self.magnitude_correlation:.3f} in magnitude"
        if self.complex_correlation is not None:
            fit += f", {self.complex_correlation:.3f} with phase"
        return [*lines, fit]

    def to_dict(self) -> dict[str, Any]:
        """The figures, as under ``measured`` in ``hil hologram --json``."""
        return {
            "beams": [beam and asdict(beam) for beam in self.beams],
            "sidelobes": [asdict(lobe) for lobe in self.sidelobes],
            **attributes(self, "cancelled_levels_db magnitude_correlation complex_correlation"),
        }

    def table(self) -> Rows:
        """The beams' figures as a header and rows."""
        unit = "dB" if self.measured.scale == "relative" else "dBi"
        header = (
            *("beam", "θ, °", "φ, °", "off by, °", f"peak, {unit}", "level, dB"),
            *("predicted, dB", "isolation, dB", "axial ratio, dB"),
        )
        rows: list[tuple[object, ...]] = []
        for asked, beam in zip(self.hologram.design.beams, self.beams, strict=True):
            figures: tuple[object, ...] = (None,) * (len(header) - 1)
            if beam:
                figures = (
                    *(beam.theta_deg, beam.phi_deg, beam.pointing_error_deg, beam.peak_db),
                    *(beam.level_db, beam.predicted_level_db),
                    *(capped(beam.isolation_db), capped(beam.axial_ratio_db)),
                )
            rows.append((f"{len(rows) + 1} {asked.polarization.upper()}", *figures))
        return Rows(header, rows)

    def plot(self) -> "Figure":
        """The measured samples over the upper half space, with the sidelobes marked."""
        from hil.holography.plots import plot_measured_sky

        return plot_measured_sky(self)

    def __repr__(self) -> str:
        lines = [f"From {self.measured.origin or 'the measurement'}:", str(self.table())]
        lines += [f"Highest sidelobe: {lobe}" for lobe in self.sidelobes[:1]]
        return "\n".join([*lines, *self.findings(), *self.measured.notes])


def compare_measurement(
    hologram: Hologram, measured: EmbeddedPatterns, feed_position_m: ArrayLike = (0, 0, 0)
) -> HologramComparison:
    """Find a hologram's beams and sidelobes in one port's measured or imported pattern.

    The data's axes must be the board's; `feed_position_m` is where the feed stood from the
    origin of the phases. Any grid, cuts or scattered samples serve; sidelobes need steps of
    about λ/2R or less.
    """
    design, origin = hologram.design, measured.origin or "the measurement"
    if measured.ports != 1:
        raise InputError(f"{origin} holds {measured.ports} ports; a hologram has one: choose it")
    if measured.components == "unknown":
        raise InputError(f"{origin} does not say which polarisation it holds; name it when reading")
    measured = measured.select_frequency(design.frequency_hz)
    above = measured.theta_deg <= 90
    theta, phi = measured.theta_deg[above], measured.phi_deg[above]
    directions = unit_vectors(theta, phi)[0]
    cosines, field = directions[:, :2], measured.field[0, 0, above]
    feed = frozen_array("feed_position_m", feed_position_m, float, (3,))
    if measured.phase == "absolute":
        field = field * np.exp(-1j * wavenumber(design.frequency_hz) * directions @ feed)[:, None]
    predicted = as_measured(hologram.predicted_field(theta, phi), measured)
    beams = measured_beams(hologram, measured, cosines, phi, field, predicted)
    if not any(beams):
        raise InputError(
            f"{origin} has no samples of any of the design's beams; measure around them, with the "
            f"board's normal as +z, in steps of {np.degrees(design.resolution / 2):.1f}° or less"
        )
    power = np.sum(np.abs(field) ** 2, axis=1)
    peaks = _sidelobe_samples(design, beams, cosines, power)[: 3 * MOST_SIDELOBES]
    model = np.sum(np.abs(predicted) ** 2, axis=1)
    surprising = power[peaks] * model.max() > _SURPRISE * model[peaks] * power.max()
    if measured.components in ("both", "total") and _spans_area(cosines):
        peaks = peaks[surprising | ~_on_shoulder(hologram, cosines[peaks])]
    levels = power_db(power) - max(beam.peak_db for beam in beams if beam)
    sidelobes = tuple(
        Sidelobe(float(theta[n]), float(phi[n]), float(levels[n])) for n in peaks[:MOST_SIDELOBES]
    )
    shape = correlation(np.abs(predicted), np.abs(field))
    if shape < LEAST_RESEMBLANCE or any(lobe.level_db > 0 for lobe in sidelobes):
        warn(
            f"{origin} is unlike this design's pattern, so the beams' figures may be those of "
            "other lobes; check the design file, its recipe and the board's axes"
        )
    full = correlation(predicted, field) if has_phase(measured) else None
    return HologramComparison(
        hologram, measured, theta, phi, cosines, field, predicted, beams, sidelobes, shape, full
    )


def has_phase(measured: EmbeddedPatterns) -> bool:
    """Whether the data's phases can be compared from one direction to another."""
    return measured.phase == "absolute" and measured.components != "total"


def as_measured(field: Complexes, measured: EmbeddedPatterns) -> Complexes:
    """`field` (samples, 2) with only the components that `measured` holds."""
    if measured.components == "total":
        return np.asarray(np.linalg.norm(field, axis=1)[:, None] * [1 + 0j, 0])
    return np.asarray(field * [measured.components != "phi", measured.components != "theta"])


def correlation(first: Complexes | Floats, second: Complexes | Floats) -> float:
    """|⟨a, b⟩| / (‖a‖ ‖b‖)."""
    return float(abs(np.vdot(first, second)) / (np.linalg.norm(first) * np.linalg.norm(second)))


def _sidelobe_samples(
    design: HologramDesign, beams: tuple[MeasuredBeam | None, ...], cosines: Floats, power: Floats
) -> Integers:
    peaks = local_peaks(cosines, power, design.resolution)
    found = [unit_vectors(beam.theta_deg, beam.phi_deg)[0][:2] for beam in beams if beam]
    # The edge of a scan can cut through the flank of a beam that lies beyond it.
    missed = [asked.cosines for asked, beam in zip(design.beams, beams, strict=True) if not beam]
    in_beam = near_any(cosines[peaks], found, BEAM_RADIUS * design.resolution)
    in_beam |= near_any(cosines[peaks], missed, FLANK_RADIUS * design.resolution)
    return peaks[~in_beam & (power[peaks] > 0)]


def _spans_area(cosines: Floats) -> bool:
    return bool(np.linalg.matrix_rank(cosines - cosines[0], tol=1e-6) == 2)


def _on_shoulder(hologram: Hologram, cosines: Floats) -> Booleans:
    """Where the model rises steadily to a beam. Samples astride such a ridge feign a peak."""
    design = hologram.design
    if not len(cosines):
        return np.zeros(0, bool)
    tops = climb(partial(power_at, hologram.predicted_field, None), cosines, design.resolution / 8)
    return near_any(tops, [beam.cosines for beam in design.beams], BEAM_RADIUS * design.resolution)
