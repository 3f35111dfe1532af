"""A beam: an excitation with all the figures that it should be judged by."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from hil.arrays import Complexes
from hil.coupling.checks import warn_if_aliased, warn_if_unresolved, warn_of_faults
from hil.coupling.field_coupling import FieldCoupling, match_and_fit
from hil.coupling.matrices import (
    active_reflection,
    power_matrix,
    radiated_power,
    require_phase,
    source_name,
    total_active_reflection,
)
from hil.coupling.responses import responses
from hil.errors import InputError, warn
from hil.excitation import Excitation
from hil.patterns import EmbeddedPatterns
from hil.polarization import require_polarization
from hil.results import Rows, attributes, complex_parts
from hil.text_table import text_table
from hil.units import amplitude_db, format_frequency, power_db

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

    @property
    def weights(self) -> Complexes:
        """The incident waves (ports,)."""
        return self.excitation.weights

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
            "regularized null_db sidelobe_db model_directivity_dbi",
        ) | {
            "port_names": self.excitation.port_names,
            "error_db": self.errors.amplitude_db,
            "error_deg": self.errors.phase_deg,
            **complex_parts(weights=self.weights),
            **match_and_fit(self.active_reflection, self.field_coupling),
        }

    def table(self) -> Rows:
        """A row for each port."""
        excitation = self.excitation
        columns = {"amplitude, dB": excitation.amplitude_db, "phase, °": excitation.phase_deg}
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
        return (
            f"{self.objective} beam at θ = {self.theta_deg:g}°, φ = {self.phi_deg:g}°, "
            f"{format_frequency(self.frequency_hz)}, {self.polarization} polarisation\n\n"
            f"{text_table(('figure', 'value'), figures)}\n\n{self.table()}"
        )


def evaluate_beam(
    patterns: EmbeddedPatterns,
    excitation: Excitation | ArrayLike,
    theta_deg: float,
    phi_deg: float,
    *,
    frequency_hz: float | str | None = None,
    polarization: str = "best",
    errors: WeightErrors = TYPICAL_ERRORS,
) -> Beam:
    """The figures of any excitation (ports,) towards one direction; ``best`` is the whole field."""
    patterns, power = prepare_patterns(patterns, frequency_hz, polarization)
    weights = excitation.weights if isinstance(excitation, Excitation) else np.asarray(excitation)
    if weights.shape != (patterns.ports,):
        raise InputError(
            f"{source_name(patterns)} has {patterns.ports} ports, but {weights.size} weights "
            "were given"
        )
    given = Excitation(weights, patterns.port_names)
    return score(patterns, power, given, "given", (theta_deg, phi_deg), polarization, errors)


def prepare_patterns(
    patterns: EmbeddedPatterns, frequency_hz: float | str | None, polarization: str
) -> tuple[EmbeddedPatterns, Complexes | None]:
    """The checked patterns at one frequency, and their B where it can be had."""
    require_phase(patterns, even_alone=True)
    require_polarization(patterns, polarization)
    patterns = patterns.select_frequency(frequency_hz)
    if not patterns.field.any():
        raise InputError(f"{source_name(patterns)}: the field is zero in every direction")
    if patterns.components in ("theta", "phi") and polarization == "best":
        warn(f"{patterns.origin} holds only the {patterns.components} polarisation; using that")
    power = power_matrix(patterns)[0] if patterns.covers_sphere else None
    warn_of_faults(patterns, power)
    return patterns, power


def score(
    patterns: EmbeddedPatterns,
    power: Complexes | None,
    excitation: Excitation,
    objective: str,
    direction: tuple[float, float],
    polarization: str,
    errors: WeightErrors,
) -> Beam:
    """The `Beam` of an excitation, on what `prepare_patterns` returned."""
    a = excitation.normalized().weights
    a = a / np.linalg.norm(a)
    parts = responses(patterns, *direction, polarization)[0] * a
    gain = float(np.sum(np.abs(parts.sum(axis=1)) ** 2))
    scatter = float(np.sum(np.abs(parts) ** 2))
    absolute = patterns.scale == "realized-gain"
    directivity = expected = efficiency = condition = None
    if power is None:
        warn_if_unresolved(patterns, *direction)
    else:
        radiated = radiated_power(patterns, power, a)
        if radiated == 0:
            raise InputError(f"{source_name(patterns)}: this excitation radiates nothing")
        warn_if_aliased(patterns, a)
        stray = errors.variance * np.abs(a) ** 2 @ power.diagonal().real
        directivity = float(power_db(gain / radiated))
        expected = float(power_db((gain + errors.variance * scatter) / (radiated + stray)))
        efficiency = radiated if absolute else None
        condition = float(np.linalg.cond(power))
    s = None if patterns.s_parameters is None else patterns.s_parameters[0]
    return Beam(
        patterns=patterns,
        excitation=excitation,
        objective=objective,
        theta_deg=float(direction[0]),
        phi_deg=float(direction[1]),
        polarization=polarization,
        directivity_dbi=directivity,
        realized_gain_dbi=float(power_db(gain)) if absolute else None,
        efficiency=efficiency,
        active_reflection=None if s is None else active_reflection(s, a),
        tarc_db=None if s is None else float(amplitude_db(total_active_reflection(s, a))),
        sensitivity=scatter / gain if gain else math.inf,
        errors=errors,
        expected_directivity_dbi=expected,
        condition_number=condition,
    )
