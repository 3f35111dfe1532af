"""Each port's figures at each frequency."""

import math
from collections.abc import Callable
from dataclasses import dataclass, fields
from dataclasses import field as attribute
from functools import cache
from typing import Any

import numpy as np

from hil.arrays import Complexes, Floats
from hil.errors import argument
from hil.figures.cuts import Cut, cross_cut, plane_cut
from hil.figures.lobes import Lobes, find_lobes
from hil.patterns import EmbeddedPatterns, Scale
from hil.polarization import POLARIZATIONS, component
from hil.results import Rows
from hil.units import amplitude_db, format_frequency, power_db

# A perfect null gives an infinite ratio, which JSON cannot hold.
_LARGEST_RATIO_DB = 100.0
# A beam this close to its level on the z axis is cut in the xz and yz planes.
_ON_AXIS = 10 ** (-0.5 / 20)
_MOST_ROWS = 40


@dataclass(frozen=True, eq=False, repr=False)
class PatternFigures:
    """Arrays are (ports, frequencies), and NaN where the data cannot give the figure.

    Attributes:
        peak_directivity_dbi: by integration, so only from the whole sphere.
        peak_gain_dbi: where `scale` is ``realized-gain`` or ``gain``, and then of that kind.
        peak_level_db: the largest sample, whatever the `scale`.
        peak_theta_deg, peak_phi_deg: that sample's direction.
        efficiency: radiated over incident power for realized gain; over accepted power for gain.
        cut_phi_deg: the plane through the z axis that holds the first cut.
        beamwidth_deg: between the half-power points in that plane.
        cross_beamwidth_deg: the same at right angles to it, through the peak.
        sidelobe_level_db: the highest lobe of both cuts within 90° of the peak, relative to it.
        front_to_back_db: the peak over the level in the opposite direction.
        polarization: the one that holds most of the field at the peak.
        cross_polar_db: the orthogonal polarisation relative to that one, at the peak.
        axial_ratio_db: at the peak; 0 dB is circular.
        return_loss_db: −20·log|Snn|, positive, where the data has S-parameters.
    """

    port_names: tuple[str, ...]
    frequencies_hz: Floats
    scale: Scale
    peak_directivity_dbi: Floats
    peak_gain_dbi: Floats
    peak_level_db: Floats
    peak_theta_deg: Floats
    peak_phi_deg: Floats
    efficiency: Floats
    cut_phi_deg: Floats
    beamwidth_deg: Floats
    cross_beamwidth_deg: Floats
    sidelobe_level_db: Floats
    front_to_back_db: Floats
    polarization: list[list[str | None]]
    cross_polar_db: Floats
    axial_ratio_db: Floats
    return_loss_db: Floats = attribute(default_factory=lambda: np.empty((0, 0)))

    def to_dict(self) -> dict[str, Any]:
        """The attributes by name."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def __repr__(self) -> str:
        shown, hint = list(range(len(self.frequencies_hz))), ""
        if len(shown) > 1 and self.peak_level_db.size > _MOST_ROWS:
            shown = [len(shown) // 2]
            hint = f"\n\nThis is the middle frequency; {argument('frequency_hz')} shows another."
        has_purity = any(name for row in self.polarization for name in row)
        return (
            "\n\n".join(str(self._table(c, shown)) for c in self._columns()[: 2 + has_purity])
            + hint
        )

    def table(self) -> Rows:
        """Every figure, in a row for each port and frequency."""
        peaks, beam, purity = self._columns()
        return self._table(peaks | beam | purity, list(range(len(self.frequencies_hz))))

    def _columns(self) -> list[dict[str, Any]]:
        level = "level dB" if self.scale == "relative" else f"{self.scale.replace('-', ' ')} dBi"
        peaks = {
            "directivity dBi": self.peak_directivity_dbi,
            f"stated {level}" if self.scale == "directivity" else level: self.peak_level_db,
            "θ°": self.peak_theta_deg,
            "φ°": self.peak_phi_deg,
            "efficiency": self.efficiency,
        }
        if np.isfinite(self.return_loss_db).any():
            peaks["return loss dB"] = self.return_loss_db
        beam = {
            "cut φ°": self.cut_phi_deg,
            "width°": self.beamwidth_deg,
            "across°": self.cross_beamwidth_deg,
            "sidelobe dB": self.sidelobe_level_db,
            "front/back dB": self.front_to_back_db,
        }
        purity = {
            "polarisation": self.polarization,
            "cross-polar dB": self.cross_polar_db,
            "axial ratio dB": self.axial_ratio_db,
        }
        return [peaks, beam, purity]

    def _table(self, columns: dict[str, Any], shown: list[int]) -> Rows:
        rows = [
            (
                name,
                format_frequency(self.frequencies_hz[f]),
                *(c[port][f] for c in columns.values()),
            )
            for port, name in enumerate(self.port_names)
            for f in shown
        ]
        return Rows(("port", "frequency", *columns), rows)


def pattern_figures(patterns: EmbeddedPatterns) -> PatternFigures:
    """The figures of each port's own pattern, by the definitions of IEEE Std 145.

    Peaks are the largest samples: nothing is fitted between them.
    """
    power = np.sum(patterns.field.real**2 + patterns.field.imag**2, axis=-1)
    # Of equal peaks, the first, whatever the rounding.
    index = np.argmax(power >= (1 - 1e-9) * power.max(axis=-1, keepdims=True), axis=-1)
    for pole_deg in (0, 180):  # a pole is one direction, however many samples it has
        on_pole = patterns.theta_deg == pole_deg
        if patterns.components in ("both", "total") and patterns.grid:
            index = np.where(on_pole[index], np.argmax(on_pole), index)
    peak = np.where(power.any(axis=-1), power.max(axis=-1), np.nan)
    missing, has_gain = np.full(peak.shape, np.nan), patterns.scale in ("realized-gain", "gain")
    mean = power @ patterns.sphere_weights() if patterns.covers_sphere else missing
    planes = cache(lambda phi, theta: plane_cut(patterns, phi, theta))
    crosses = cache(lambda theta, phi: cross_cut(patterns, theta, phi))
    beam, purity = np.full((*peak.shape, 5), np.nan), np.full((*peak.shape, 2), np.nan)
    names: list[list[str | None]] = [[None] * peak.shape[1] for _ in peak]
    for port, frequency in np.argwhere(peak > 0):
        amplitudes, at = np.sqrt(power[port, frequency]), int(index[port, frequency])
        pole = _pole_of_beam(patterns, amplitudes, at)
        beam[port, frequency] = _beam(patterns, amplitudes, at, pole, planes, crosses)
        field, phi = patterns.field[port, frequency, at], patterns.phi_deg[at]
        names[port][frequency], *ratios = _purity(patterns, field, phi, pole is not None)
        purity[port, frequency] = ratios
    cut_phi, width, cross_width, sidelobe, front_to_back = np.moveaxis(beam, -1, 0)
    s = patterns.s_parameters
    return PatternFigures(
        patterns.port_names,
        patterns.frequencies_hz,
        patterns.scale,
        power_db(peak / np.where(mean > 0, mean, np.nan)),
        power_db(peak) if has_gain else missing,
        power_db(peak),
        np.where(peak > 0, patterns.theta_deg[index], np.nan),
        np.where(peak > 0, patterns.phi_deg[index], np.nan),
        mean if has_gain else missing,
        cut_phi,
        width,
        cross_width,
        sidelobe,
        front_to_back,
        names,
        purity[..., 0],
        purity[..., 1],
        missing if s is None else -amplitude_db(np.maximum(np.abs(np.einsum("fnn->nf", s)), 1e-5)),
    )


def _ratio_db(numerator: float, denominator: float) -> float:
    tiny = 1e-9 * max(numerator, denominator)
    decibels = amplitude_db(max(numerator, tiny) / max(denominator, tiny))
    return float(np.clip(decibels, -_LARGEST_RATIO_DB, _LARGEST_RATIO_DB))


def _pole_of_beam(patterns: EmbeddedPatterns, amplitudes: Floats, peak: int) -> float | None:
    """θ of the pole that the beam points along, if it does."""
    theta = patterns.theta_deg[peak]
    pole = 0.0 if theta <= 90 else 180.0
    on_axis = amplitudes[patterns.theta_deg == pole].max(initial=0)
    return pole if abs(theta - pole) <= 30 and on_axis >= _ON_AXIS * amplitudes[peak] else None


def _beam(
    patterns: EmbeddedPatterns,
    amplitudes: Floats,
    peak: int,
    pole: float | None,
    planes: Callable[[float, float], Cut | None],
    crosses: Callable[[float, float], Cut | None],
) -> list[float]:
    """The first cut's φ, both beamwidths, the sidelobe level and the front-to-back ratio."""
    theta, phi = float(patterns.theta_deg[peak]), float(patterns.phi_deg[peak])
    top = float(amplitudes[peak])
    plane_phi, plane = phi, planes(phi, theta)
    if pole is None:
        cross = crosses(theta, phi)
        if plane is None and cross is not None:  # two cuts that do not quite cross at the peak
            plane_phi = float(patterns.phi_deg[np.argmax(np.abs(patterns.theta_deg - theta))] % 180)
            plane_phi += 180 * (math.cos(math.radians(phi - plane_phi)) < 0)
            plane = planes(plane_phi, theta)
    else:
        if planes(0.0, pole):
            plane_phi = 0.0
        plane, cross = planes(plane_phi, pole), planes(plane_phi + 90, pole)
    first, second = (
        find_lobes(cut.angles_deg, cut.amplitudes(amplitudes), top) if cut else Lobes()
        for cut in (plane, cross)
    )
    opposite = (np.abs(patterns.theta_deg + theta - 180) < 1e-4) & (
        (np.abs(np.abs(patterns.phi_deg - phi) - 180) < 1e-4) | (theta % 180 == 0)
    )
    backs = [second.back, first.back]
    if patterns.grid and opposite.any():
        backs.insert(0, float(amplitudes[opposite].mean()))
    back = next((level for level in backs if not math.isnan(level)), math.nan)
    if patterns.ground_plane and theta < 90:
        back = math.nan  # it points into the ground
    sidelobe = float(np.fmax(first.sidelobe, second.sidelobe))
    return [
        plane_phi if plane else math.nan,
        first.beamwidth_deg,
        second.beamwidth_deg,
        math.nan if math.isnan(sidelobe) else _ratio_db(sidelobe, top),
        math.nan if math.isnan(back) else _ratio_db(top, back),
    ]


def _purity(
    patterns: EmbeddedPatterns, field: Complexes, phi_deg: float, on_axis: bool
) -> tuple[str | None, float, float]:
    """The dominant polarisation, the cross-polar level and the axial ratio in one direction."""
    if patterns.components != "both" or (on_axis and patterns.phase == "none"):
        return None, math.nan, math.nan
    # θ̂ and φ̂ turn with φ near a pole, so they name no polarisation there.
    names = POLARIZATIONS[:2] if patterns.phase == "none" else POLARIZATIONS[2 * on_axis :]
    levels = np.array([abs(component(field, name, phi_deg)) for name in names])
    best = int(np.argmax(levels >= (1 - 1e-9) * levels.max()))
    cross_polar = _ratio_db(levels[best ^ 1], levels[best])  # the names stand in orthogonal pairs
    if patterns.phase == "none":
        return names[best], cross_polar, math.nan
    right, left = levels[-2:]
    return names[best], cross_polar, _ratio_db(right + left, abs(right - left))
