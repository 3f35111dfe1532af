"""What a hologram's far field says of its beams and sidelobes."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from hil.arrays import Complexes, Floats
from hil.errors import InputError, warn
from hil.holography.aperture import angles_above
from hil.holography.design import HologramBeam, HologramDesign
from hil.holography.hologram import Hologram, Model
from hil.holography.lobes import BEAM_RADIUS, FLANK_RADIUS, Sidelobe, climb, near_any, surroundings
from hil.holography.sheet import BeyondSolverError
from hil.holography.solution import PowerBudget
from hil.polarization import component
from hil.results import Rows, attributes
from hil.sphere.directions import unit_vectors
from hil.units import amplitude_db, power_db

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

# The solved recipe cancels the model's cross-polar field further than any board will.
CEILING_DB = 60.0
MOST_SIDELOBES = 10
_SAMPLES_PER_LOBE = 6
_POINTING_DEG, _LEVEL_DB = 1.0, 0.3
_MUCH_AT_RIM = 1 / 3
# That cross-polar field is 0.5 dB of a circular beam's axial ratio.
_UNSURE_GAIN_DB, _UNSURE_CROSS = 0.5, 0.029

# The (θ̂, φ̂) field (directions, 2) at θ and φ in degrees.
FarField = Callable[[Floats, Floats], Complexes]


@dataclass(frozen=True)
class PredictedBeam:
    """One predicted beam.

    Attributes:
        theta_deg, phi_deg: the co-polar peak; `pointing_error_deg` is its angle from the asked.
        level_db: that peak against the peak of the beam that was asked to be strongest;
            `level_error_db` is its excess over the asked level.
        directivity_dbi: co-polar, at the peak, on the radiated power. It is not gain.
        gain_dbi: the same on the accepted power; None in the first-order model.
        phase_deg, isolation_db, axial_ratio_db: in the asked direction; Weng et al., (40) and
            (41). The two ratios stop at 60 dB.
        cross_polar_db: the highest cross-polar level within 1.5 λ/R of the beam, against its
            peak. A scalar surface has such lobes on the beam's flanks, however pure its axis.
    """

    theta_deg: float
    phi_deg: float
    pointing_error_deg: float
    level_db: float
    level_error_db: float
    directivity_dbi: float
    phase_deg: float
    isolation_db: float
    axial_ratio_db: float
    cross_polar_db: float
    gain_dbi: float | None = None


@dataclass(frozen=True, eq=False, repr=False)
class HologramPrediction:
    """A hologram's beams, in the design's order, and its highest sidelobes, highest first.

    `outside_beams_db` is the highest level further than 1.5 λ/R from every beam. Unlike
    `sidelobes` it counts a beam's shoulders, which need not be peaks. It is −inf for a board so
    small that its beams fill the sky.
    """

    hologram: Hologram
    beams: tuple[PredictedBeam, ...]
    sidelobes: tuple[Sidelobe, ...]
    outside_beams_db: float
    model: Model = "first-order"

    @property
    def peak_directivity_dbi(self) -> float:
        """The strongest beam, against which sidelobes count."""
        return max(beam.directivity_dbi for beam in self.beams)

    @property
    def peak_gain_dbi(self) -> float | None:
        """Its gain; None in the first-order model."""
        return max(self.beams, key=lambda beam: beam.directivity_dbi).gain_dbi

    @property
    def power(self) -> PowerBudget | None:
        """Where the accepted power goes; None in the first-order model."""
        return self.hologram.solution.power if self.model == "sheet" else None

    def field(self, theta_deg: ArrayLike, phi_deg: ArrayLike) -> Complexes:
        """The (θ̂, φ̂) field (directions, 2) that these figures describe."""
        return self.hologram.predicted_field(theta_deg, phi_deg, self.model)

    def to_dict(self) -> dict[str, Any]:
        """The surface and its far field, under the keys of ``hil hologram --json``."""
        hologram = self.hologram
        return {
            "model": self.model,
            "cells": len(hologram.x_m),
            **attributes(hologram, "cells_out_of_range modulation_depth taper_exponent"),
            "cell_source": hologram.cell.source,
            "mean_reactance_ohm": hologram.cell.mean_reactance_ohm,
            "refractive_index": hologram.cell.mean_index,
            "beams": [asdict(beam) for beam in self.beams],
            "sidelobes": [asdict(lobe) for lobe in self.sidelobes],
            "outside_beams_db": self.outside_beams_db,
            "power": self.power and asdict(self.power),
        }

    def table(self) -> Rows:
        """The beams' figures as a header and rows."""
        header = (
            *("beam", "θ, °", "φ, °", "off by, °", "gain, dBi", "level, dB", "off by, dB"),
            *("phase, °", "isolation, dB", "axial ratio, dB", "cross-polar, dB"),
        )
        rows: list[tuple[object, ...]] = [
            (
                f"{number} {asked.polarization.upper()}",
                *(beam.theta_deg, beam.phi_deg, beam.pointing_error_deg),
                *(beam.gain_dbi, beam.level_db, beam.level_error_db, beam.phase_deg),
                *(capped(beam.isolation_db), capped(beam.axial_ratio_db), beam.cross_polar_db),
            )
            for number, (asked, beam) in enumerate(
                zip(self.hologram.design.beams, self.beams, strict=True), 1
            )
        ]
        return Rows(header, rows)

    def plot(self) -> "Figure":
        """The total field over the upper half space, with beams and sidelobes marked."""
        from hil.holography.plots import plot_sky

        return plot_sky(self)

    def __repr__(self) -> str:
        source = "sheet solver" if self.model == "sheet" else "first-order model"
        lines = [f"Predicted by the {source}:", str(self.table())]
        lines += [f"Highest sidelobe: {lobe}" for lobe in self.sidelobes[:1]]
        if np.isfinite(self.outside_beams_db):
            lines.append(f"Highest level outside the beams: {self.outside_beams_db:.1f} dB")
        lines.append(f"Directivity, which is not gain: {self.peak_directivity_dbi:.1f} dBi")
        if self.power:
            lines.append(str(self.power))
        return "\n".join(lines)


def capped(ratio_db: float | None) -> float | str | None:
    """A ratio for a table: at the ceiling it reads ``> 60``."""
    return f"> {CEILING_DB:g}" if ratio_db is not None and ratio_db >= CEILING_DB else ratio_db


def ratio_db(larger: float, smaller: float) -> float:
    """20 log₁₀ of a ratio of magnitudes, at most `CEILING_DB`."""
    if larger >= smaller * 10 ** (CEILING_DB / 20):
        return CEILING_DB
    return float(amplitude_db(larger / smaller))


def axial_ratio_db(field: Complexes) -> float:
    """The axial ratio of one (θ̂, φ̂) field: Weng et al., (40)."""
    right, left = (float(abs(component(field, hand, 0.0))) for hand in ("rhcp", "lhcp"))
    return ratio_db(right + left, abs(right - left))


def pointing_error_deg(beam: HologramBeam, theta_deg: float, phi_deg: float) -> float:
    """The great-circle angle from where `beam` was asked."""
    chord = unit_vectors(theta_deg, phi_deg)[0] - unit_vectors(beam.theta_deg, beam.phi_deg)[0]
    return float(np.degrees(2 * np.arcsin(np.linalg.norm(chord) / 2)))


def power_at(field: FarField, beam: HologramBeam | None, cosines: Floats) -> Floats:
    """|`field`|² at `cosines` (directions, 2): co-polar for a `beam`, else in total."""
    theta, phi = angles_above(cosines)
    values = field(theta, phi)
    return np.asarray(
        np.sum(np.abs(values if beam is None else beam.split(values, phi)[:, :1]) ** 2, 1)
    )


def beam_peak(
    field: FarField, design: HologramDesign, beam: HologramBeam, squint: float = 0.0
) -> Floats:
    """The direction cosines of the highest co-polar peak about `beam`, which may have moved by
    `squint`."""
    power, asked = partial(power_at, field, beam), np.array([b.cosines for b in design.beams])
    near = surroundings(beam.cosines, BEAM_RADIUS * design.resolution + squint)
    nearest = np.linalg.norm(near[:, None] - asked, axis=-1).min(axis=1)
    near = near[np.linalg.norm(near - beam.cosines, axis=1) <= nearest + 1e-6]
    start = near[[np.argmax(power(near))]]
    return np.asarray(climb(power, start, design.resolution / _SAMPLES_PER_LOBE / 2)[0])


def sky_power(field: FarField, resolution: float) -> tuple[Floats, Floats]:
    """Direction cosines (n,) and the total power (v, u) on their grid; 0 if invisible."""
    half = int(np.ceil(_SAMPLES_PER_LOBE / resolution))
    axis = np.linspace(-1, 1, 2 * half + 1)
    cosines = np.stack(np.meshgrid(axis, axis), axis=-1)
    visible = np.linalg.norm(cosines, axis=-1) <= 1
    power = np.zeros(visible.shape)
    power[visible] = power_at(field, None, cosines[visible])
    return axis, power


def predict_pattern(hologram: Hologram, model: Model | None = None) -> HologramPrediction:
    """Find each beam's peak and the sidelobes, by the sheet solver or by ``model="first-order"``.

    Warns of a solved beam that is not as asked, of much power at the rim, and of figures that
    change on a finer grid.

        predict_pattern(design_hologram("design.toml")).beams[0].gain_dbi
    """
    if model not in (None, "sheet", "first-order"):
        raise InputError(f'model must be "sheet" or "first-order", not {model!r}')
    design, model = hologram.design, model or hologram.model
    field, resolution = partial(hologram.predicted_field, model=model), design.resolution
    power = hologram.solution.power if model == "sheet" else None
    peaks = np.array([beam_peak(field, design, beam) for beam in design.beams])
    levels = [
        float(power_db(power_at(field, beam, peak[None])[0]))
        for beam, peak in zip(design.beams, peaks, strict=True)
    ]
    loudest = int(np.argmax([beam.level_db for beam in design.beams]))
    beams = []
    for number, (beam, peak, level) in enumerate(zip(design.beams, peaks, levels, strict=True), 1):
        theta, phi = map(float, angles_above(peak))
        on_axis = field(beam.theta_deg, beam.phi_deg)[0]
        co, cross = beam.split(on_axis, beam.phi_deg)
        relative = level - levels[loudest]
        found = PredictedBeam(
            theta_deg=theta,
            phi_deg=beam.nearest_azimuth(theta, phi),
            pointing_error_deg=pointing_error_deg(beam, theta, phi),
            level_db=relative,
            level_error_db=relative - (beam.level_db - design.beams[loudest].level_db),
            directivity_dbi=level - float(power_db(power.radiated if power else 1)),
            phase_deg=float(np.angle(co, deg=True)),
            isolation_db=ratio_db(abs(co), abs(cross)),
            axial_ratio_db=axial_ratio_db(on_axis),
            cross_polar_db=_cross_polar_dbi(field, resolution, beam) - level,
            gain_dbi=level if power else None,
        )
        beams.append(found)
        missed = found.pointing_error_deg > _POINTING_DEG or abs(found.level_error_db) > _LEVEL_DB
        aimed_by = {"solved": hologram.model, "first-order": "first-order"}.get(design.recipe)
        if missed and aimed_by == model:
            warn(
                f"beam {number} peaks {found.pointing_error_deg:.1f}° and "
                f"{found.level_error_db:+.1f} dB from where it was asked: it is too near another "
                "beam or the horizon, or too weak, for this radius"
            )
    sky = sky_power(field, resolution)
    sidelobes = _sidelobes(field, resolution, *sky, peaks, max(levels))
    if sidelobes and sidelobes[0].level_db > min(levels) - max(levels):
        warn(f"the sidelobe of {sidelobes[0]} is stronger than the weakest beam")
    if power:
        _warn_if_unresolved(hologram)
    if power and power.at_rim > _MUCH_AT_RIM:
        cures = ['taper = "most-gain"'] * (design.taper != "most-gain")
        cures += ['shape = "disc"'] * (design.shape != "disc")
        warn(
            f"{power.at_rim:.0%} of the accepted power reaches the rim. The real edge will radiate "
            "it, which the prediction leaves out; put absorber on the edge, or radiate more with "
            + ", ".join(cures)
            + " or " * bool(cures)
            + "a larger radius_m"
        )
    outside_db = _outside_dbi(field, resolution, *sky, peaks) - max(levels)
    return HologramPrediction(hologram, tuple(beams), sidelobes, outside_db, model)


def _warn_if_unresolved(hologram: Hologram) -> None:
    """The design loop fits the solver's own errors too, so only another grid can show them."""
    cure = (
        "so do not trust this board's figures; narrow the cell's range of gaps, lower "
        "modulation_depth, or use a smaller period_m"
    )
    try:
        solutions = hologram.solution, hologram.solution.refined()
    except BeyondSolverError:
        return
    except InputError:
        warn(f"on a finer grid the sheet solver does not converge, {cure}")
        return
    for number, beam in enumerate(hologram.design.beams, 1):
        theta, phi = beam.theta_deg, beam.phi_deg
        co, cross = np.transpose([beam.split(s.field(theta, phi)[0], phi) for s in solutions])
        gain_db, stray = np.ptp(amplitude_db(co)), abs(np.diff(cross / co)[0])
        if gain_db > _UNSURE_GAIN_DB or stray > _UNSURE_CROSS:
            warn(
                f"on a finer grid beam {number} changes by {gain_db:.1f} dB of gain, and by a "
                f"cross-polar field of {amplitude_db(stray):.0f} dB, {cure}"
            )
            return


def _cross_polar_dbi(field: FarField, resolution: float, beam: HologramBeam) -> float:
    theta, phi = angles_above(surroundings(beam.cosines, FLANK_RADIUS * resolution))
    return float(amplitude_db(beam.split(field(theta, phi), phi)[:, 1]).max())


def _outside_dbi(
    field: FarField, resolution: float, axis: Floats, power: Floats, beam_peaks: Floats
) -> float:
    radius = FLANK_RADIUS * resolution
    turns = np.linspace(0, 2 * np.pi, 90, endpoint=False)
    circle = radius * (1 + 1e-9) * np.stack([np.cos(turns), np.sin(turns)], axis=-1)
    # A shoulder is highest on the very edge of a beam's region, which the grid would miss.
    edges = (beam_peaks[:, None] + circle).reshape(-1, 2)
    edges = edges[np.linalg.norm(edges, axis=1) <= 1]
    cosines = np.concatenate([np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2), edges])
    powers = np.concatenate([power.ravel(), power_at(field, None, edges)])
    return float(power_db(powers[~near_any(cosines, beam_peaks, radius)].max(initial=0)))


def _sidelobes(
    field: FarField,
    resolution: float,
    axis: Floats,
    power: Floats,
    beam_peaks: Floats,
    peak_dbi: float,
) -> tuple[Sidelobe, ...]:
    from scipy.ndimage import maximum_filter

    rows, columns = np.nonzero((power == maximum_filter(power, 3)) & (power > 0))
    order = np.argsort(-power[rows, columns])[: 3 * MOST_SIDELOBES + len(beam_peaks)]
    total, step = partial(power_at, field, None), float(axis[1] - axis[0])
    peaks = climb(total, np.stack([axis[columns[order]], axis[rows[order]]], axis=-1), step)
    peaks = peaks[~near_any(peaks, beam_peaks, BEAM_RADIUS * resolution)]
    levels = power_db(total(peaks)) - peak_dbi
    kept: list[int] = []
    for index in np.argsort(-levels):
        if np.all(np.linalg.norm(peaks[kept] - peaks[index], axis=1) > step):
            kept.append(int(index))
    theta, phi = angles_above(peaks)
    return tuple(
        Sidelobe(float(theta[n]), float(phi[n]), float(levels[n])) for n in kept[:MOST_SIDELOBES]
    )
