"""A beam: an excitation with all the figures that it should be judged by."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from hil.arrays import Complexes, Floats, Integers
from hil.coupling.field_coupling import FieldCoupling, match_and_fit
from hil.errors import InputError
from hil.excitation import Excitation
from hil.patterns import EmbeddedPatterns
from hil.results import Rows, attributes, complex_parts
from hil.states import GAIN, PHASE, listed_codes
from hil.text_table import text_table
from hil.units import amplitude_db, format_frequency

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


@dataclass(frozen=True)
class WeightErrors:
    """The rms errors of each port's amplitude and phase, independent between ports."""

    amplitude_db: float = 0.3
    phase_deg: float = 3.0

    def __post_init__(self) -> None:
        if not (0 <= self.amplitude_db <= 6 and 0 <= self.phase_deg <= 60):
            raise InputError("the weights' rms errors must be from 0 to 6 dB and from 0° to 60°")

    @property
    def variance(self) -> float:
        """σ² of the relative complex error."""
        return (self.amplitude_db * math.log(10) / 20) ** 2 + math.radians(self.phase_deg) ** 2


TYPICAL_ERRORS = WeightErrors()


@dataclass(frozen=True, eq=False)
class BandFigures:
    """A beam at each of the data's frequencies in a band. What the data cannot give is None."""

    frequencies_hz: Floats
    directivity_dbi: Floats | None
    realized_gain_dbi: Floats | None

    def to_dict(self) -> dict[str, Any]:
        """The figures under their own names."""
        return attributes(self, "frequencies_hz directivity_dbi realized_gain_dbi")

    def table(self) -> Rows:
        """A row for each frequency."""
        figures = {
            "directivity, dBi": self.directivity_dbi,
            "realized gain, dBi": self.realized_gain_dbi,
        }
        known = {name: values for name, values in figures.items() if values is not None}
        return Rows.of({"frequency": map(format_frequency, self.frequencies_hz), **known})


@dataclass(frozen=True, eq=False, repr=False)
class Beam:
    """An excitation and its figures. A figure that the data cannot give is None.

    Attributes:
        patterns: the embedded patterns, at the beam's frequency.
        objective: what the excitation was designed for, or ``given``.
        directivity_dbi: needs the whole sphere in both polarisations.
        realized_gain_dbi: needs patterns scaled to realized gain.
        efficiency: aᴴBa / aᴴa, which needs both of those.
        active_reflection: (ports,), NaN at a port that is not driven; needs S-parameters.
        tarc_db: the total active reflection coefficient.
        sensitivity: Σ|aₙeₙ|² / |Σaₙeₙ|². Times σ², it is the variance of the beam's field,
            relative to that field. It is 1/N when N equal fields add in phase.
        expected_directivity_dbi: mean intensity over mean power, with `errors` in the weights.
        condition_number: of B.
        regularized: whether the design had to bound that condition number.
        null_db, sidelobe_db: the level at each null and the highest under each mask.
        field_coupling, model_directivity_dbi: the fit and what it predicts, on the route through C.
        band: for a beam over a band. The other figures are then those of its worst frequency,
            but `null_db` and `sidelobe_db` are the highest anywhere in the band.
        delays_s: (ports,), true time delays τ. A port's incident wave is its weight · exp(−j2πfτ).
        codes: (ports, 3), the hardware's states: phase code, gain code, and 1 for on.
    """

    patterns: EmbeddedPatterns
    excitation: Excitation
    objective: str
    theta_deg: float
    phi_deg: float
    polarization: str
    directivity_dbi: float | None
    realized_gain_dbi: float | None
    efficiency: float | None
    active_reflection: Complexes | None
    tarc_db: float | None
    sensitivity: float
    errors: WeightErrors
    expected_directivity_dbi: float | None
    condition_number: float | None
    regularized: bool = False
    null_db: tuple[float, ...] = ()
    sidelobe_db: tuple[float, ...] = ()
    field_coupling: FieldCoupling | None = None
    model_directivity_dbi: float | None = None
    band: BandFigures | None = None
    delays_s: Floats | None = None
    codes: Integers | None = None

    @property
    def weights(self) -> Complexes:
        """The incident waves (ports,), before any delays."""
        return self.excitation.weights

    def weights_at(self, frequency_hz: float) -> Complexes:
        """The incident waves (ports,) at a frequency, with the delays."""
        return self.weights * delay_turns(self.delays_s, frequency_hz)

    @property
    def frequency_hz(self) -> float:
        """The frequency; NaN if the data does not state it."""
        return float(self.patterns.frequencies_hz[0])

    def plot(self) -> "Figure":
        """The array's pattern along a cut through the beam."""
        from hil.coupling.plots import plot_beams

        return plot_beams([self])

    def to_dict(self) -> dict[str, Any]:
        """The figures under the keys of ``hil beam --json``."""
        return attributes(
            self,
            "objective frequency_hz theta_deg phi_deg polarization directivity_dbi efficiency "
            "realized_gain_dbi expected_directivity_dbi tarc_db sensitivity condition_number "
            "regularized null_db sidelobe_db model_directivity_dbi delays_s",
        ) | {
            "port_names": self.excitation.port_names,
            "band": self.band and self.band.to_dict(),
            "states": listed_codes(self.codes),
            "error_db": self.errors.amplitude_db,
            "error_deg": self.errors.phase_deg,
            **complex_parts(weights=self.weights),
            **match_and_fit(self.active_reflection, self.field_coupling),
        }

    def table(self) -> Rows:
        """A row for each port."""
        excitation = self.excitation
        columns = {"amplitude, dB": excitation.amplitude_db, "phase, °": excitation.phase_deg}
        if self.delays_s is not None:
            columns["delay, ps"] = 1e12 * self.delays_s
        for name, index in (("phase code", PHASE), ("gain code", GAIN)):
            if self.codes is not None and self.codes[:, index].min() >= 0:
                columns[name] = self.codes[:, index].tolist()
        if self.active_reflection is not None:
            columns["active reflection, dB"] = amplitude_db(self.active_reflection)
        return Rows.of({"port": excitation.port_names, **columns})

    def __repr__(self) -> str:
        errors = f"{self.errors.amplitude_db:g} dB, {self.errors.phase_deg:g}° errors"
        figures: list[tuple[str, object]] = [
            ("directivity, dBi", self.directivity_dbi),
            (f"  with {errors}", self.expected_directivity_dbi),
            ("realized gain, dBi", self.realized_gain_dbi),
            ("efficiency, %", None if self.efficiency is None else 100 * self.efficiency),
            ("TARC, dB", self.tarc_db),
            ("sensitivity", self.sensitivity),
            *((f"null {n}, dB", level) for n, level in enumerate(self.null_db, 1)),
            *((f"peak under mask {n}, dB", level) for n, level in enumerate(self.sidelobe_db, 1)),
        ]
        if self.condition_number is not None:
            figures.append(("condition number of B", f"{self.condition_number:.3g}"))
        if self.field_coupling is not None:
            figures += [
                ("directivity of the model A C, dBi", self.model_directivity_dbi),
                ("residual of C, dB", self.field_coupling.residual_db),
                ("condition number of its fit", f"{self.field_coupling.condition_number:.3g}"),
            ]
        worst = " (the worst of the band; nulls and masks are of all of it)" * bool(self.band)
        over_band = f"{self.band.table()}\n\n" if self.band else ""
        return (
            f"{self.objective} beam at θ = {self.theta_deg:g}°, φ = {self.phi_deg:g}°, "
            f"{format_frequency(self.frequency_hz)}{worst}, {self.polarization} polarisation\n\n"
            f"{text_table(('figure', 'value'), figures)}\n\n{over_band}{self.table()}"
        )


def delay_turns(delays_s: Floats | None, frequency_hz: float) -> Complexes:
    """exp(−j2πfτ) (ports,), or a single 1 without delays."""
    return (
        np.ones(1, complex) if delays_s is None else np.exp(-2j * np.pi * frequency_hz * delays_s)
    )
