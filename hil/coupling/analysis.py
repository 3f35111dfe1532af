"""Everything that patterns or S-parameters say about coupling, at one frequency."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from hil.arrays import Complexes, Floats
from hil.coupling.checks import WORST_GAIN, power_balance, warn_of_faults
from hil.coupling.field_coupling import FieldCoupling, fit_field_coupling, match_and_fit
from hil.coupling.isolated import DIPOLES, IsolatedElement
from hil.coupling.matrices import (
    accepted_power_matrix,
    active_reflection,
    correlation_of,
    embedded_efficiency,
    power_matrix,
    total_active_reflection,
)
from hil.errors import InputError, argument, gathered_warnings, warn
from hil.formats.port_numbers import network_ports, port_numbers
from hil.patterns import EmbeddedPatterns
from hil.results import Rows, attributes, complex_parts
from hil.text_table import text_table
from hil.units import amplitude_db, format_frequency, frequency_index, power_db

if TYPE_CHECKING:
    from plotly.graph_objects import Figure
    from skrf import Network

_MOST_PRINTED_PORTS = 12


@dataclass(frozen=True, eq=False, repr=False)
class Coupling:
    """Coupling at one frequency. What the data cannot give is None, and `notes` say why.

    Attributes:
        power_matrix: B (ports, ports), in the patterns' own scale.
        condition_number: of B.
        efficiency: (ports,), radiated over available power.
        envelope_correlation: (ports, ports), from B.
        s_parameters: (ports, ports).
        accepted_power: (ports,), the diagonal of I − SᴴS, which bounds the efficiency.
        lossless_correlation: (ports, ports), the envelope correlation if B were I − SᴴS.
        active_reflection, tarc_db: for the given weights.
        power_balance: the eigenvalues of I − SᴴS − B, ascending; none should be negative.
        field_coupling: C and Z.
    """

    frequency_hz: float
    port_names: tuple[str, ...]
    power_matrix: Complexes | None = None
    condition_number: float | None = None
    efficiency: Floats | None = None
    envelope_correlation: Floats | None = None
    s_parameters: Complexes | None = None
    accepted_power: Floats | None = None
    lossless_correlation: Floats | None = None
    active_reflection: Complexes | None = None
    tarc_db: float | None = None
    power_balance: Floats | None = None
    field_coupling: FieldCoupling | None = None
    notes: tuple[str, ...] = ()

    def port_figures(self) -> dict[str, Floats]:
        """Each figure (ports,) that the data gives, under its heading."""
        figures: dict[str, Floats] = {}
        for heading, share in (("efficiency", self.efficiency), ("accepted", self.accepted_power)):
            if share is not None:
                figures[f"{heading}, %"] = 100 * share
        if self.s_parameters is not None and self.active_reflection is not None:
            figures["reflection, dB"] = amplitude_db(self.s_parameters.diagonal())
            figures["active reflection, dB"] = amplitude_db(self.active_reflection)
        return figures

    def array_figures(self) -> dict[str, str]:
        """Each figure of the whole array that the data gives, as text under its heading."""
        figures = {}
        if self.condition_number is not None:
            figures["condition number of B"] = f"{self.condition_number:.3g}"
        if self.tarc_db is not None:
            figures["TARC, dB"] = f"{self.tarc_db:z.2f}"
        if self.power_balance is not None:
            least, most = 100 * self.power_balance[[0, -1]]
            figures["power lost, by I − SᴴS − B, %"] = f"{least:z.1f} to {most:z.1f}"
        if (fit := self.field_coupling) is not None:
            figures["residual of C, dB"] = f"{fit.residual_db:.1f}"
            figures["condition number of its fit"] = f"{fit.condition_number:.3g}"
        return figures

    def matrices(self) -> dict[str, Floats]:
        """The magnitudes (ports, ports) of each matrix that the data gives, under its heading."""
        shown = {}
        if self.power_matrix is not None and self.envelope_correlation is not None:
            shown["|B|, dB"] = power_db(np.abs(self.power_matrix))
            shown["envelope correlation"] = self.envelope_correlation
        elif self.lossless_correlation is not None:
            shown["envelope correlation, if lossless"] = self.lossless_correlation
        if self.s_parameters is not None:
            shown["|S|, dB"] = amplitude_db(self.s_parameters)
        if self.field_coupling is not None:
            shown["|C|, dB"] = amplitude_db(self.field_coupling.matrix)
            shown["|Z|, dB"] = power_db(np.abs(self.field_coupling.impedance_coupling))
        return shown

    def table(self) -> Rows:
        """A row for each port."""
        return Rows.of({"port": self.port_names, **self.port_figures()})

    def to_dict(self) -> dict[str, Any]:
        """The figures under the keys of ``hil coupling --json``."""
        fit = self.field_coupling
        data = attributes(
            self,
            "frequency_hz port_names efficiency envelope_correlation condition_number "
            "accepted_power lossless_correlation tarc_db power_balance notes",
        )
        data |= complex_parts(
            **attributes(self, "power_matrix s_parameters"),
            field_coupling=fit.matrix if fit else None,
            impedance_coupling=fit.impedance_coupling if fit else None,
        )
        return data | match_and_fit(self.active_reflection, fit)

    def plot(self) -> "Figure":
        """|B|, or the first matrix that the data gives, as a heat map."""
        from hil.plots.matrices import plot_matrix

        for heading, values in self.matrices().items():
            return plot_matrix(
                values, self.port_names, heading, None if "dB" in heading else (0, 1)
            )
        raise InputError(f"there is no matrix to plot: {' '.join(self.notes)}")

    def __repr__(self) -> str:
        count = len(self.port_names)
        parts = [
            f"coupling of {count} port{'s' * (count > 1)} at {format_frequency(self.frequency_hz)}"
        ]
        if self.port_figures():
            parts.append(str(self.table()))
        if totals := self.array_figures():
            parts.append(text_table(("figure", "value"), totals.items()))
        numbers = [str(number) for number in port_numbers(self.port_names)]
        for heading, values in self.matrices().items() if count <= _MOST_PRINTED_PORTS else ():
            parts.append(text_table((heading, *numbers), zip(numbers, *values.T, strict=True)))
        return "\n\n".join([*parts, *self.notes])


def analyze_coupling(
    source: "EmbeddedPatterns | Network",
    *,
    frequency_hz: float | str | None = None,
    isolated_element: IsolatedElement | None = None,
    weights: ArrayLike | None = None,
) -> Coupling:
    """Coupling from embedded patterns, or from a scikit-rf network alone.

    `weights` (ports,) set the active reflection and TARC; they are all equal unless given.
    Without an `isolated_element`, C is given if a half-wave dipole along x, y or z fits well.
    """
    if not isinstance(source, EmbeddedPatterns):
        index = frequency_index(source.f, frequency_hz, source.name or "")
        names = network_ports(source)
        if (largest := np.linalg.svdvals(source.s[index])[0]) > WORST_GAIN:
            warn(f"the largest singular value of S is {largest:.3g}; no passive array's passes 1")
        note = "B, C and efficiency need patterns."
        bare = Coupling(float(source.f[index]), names, notes=(note,))
        return _with_network(bare, source.s[index], weights)
    patterns = source.select_frequency(frequency_hz)
    notes, power, efficiency = [], None, None
    try:
        power = power_matrix(patterns)[0]
    except InputError as error:
        notes.append(f"B and correlation are left out: {_reason(error, patterns)}.")
    try:
        efficiency = embedded_efficiency(patterns)[0]
    except InputError as error:
        notes.append(f"Efficiency is left out: {_reason(error, patterns)}.")
    warn_of_faults(patterns, power)
    if isolated_element is not None:
        fit: FieldCoupling | None = fit_field_coupling(patterns, isolated_element)
    else:
        fit, note = _fit_any_dipole(patterns)
        notes.append(note)
    if patterns.s_parameters is None:
        notes.append(f"Active reflection, TARC and power balance need {argument('s_parameters')}.")
    coupling = Coupling(
        float(patterns.frequencies_hz[0]),
        patterns.port_names,
        power_matrix=power,
        condition_number=None if power is None else float(np.linalg.cond(power)),
        efficiency=efficiency,
        envelope_correlation=None if power is None else correlation_of(power),
        field_coupling=fit,
        notes=tuple(notes),
    )
    if patterns.s_parameters is None:
        return coupling
    return _with_network(coupling, patterns.s_parameters[0], weights)


def _reason(error: InputError, patterns: EmbeddedPatterns) -> str:
    return str(error).removeprefix(f"{patterns.origin or 'patterns'}: ").split("be had: ")[-1]


def _with_network(coupling: Coupling, s: Complexes, weights: ArrayLike | None) -> Coupling:
    drive = np.ones(len(s)) if weights is None else weights
    accepted, power = accepted_power_matrix(s), coupling.power_matrix
    absolute = power is not None and coupling.efficiency is not None
    note = ["Active reflection and TARC are for equal weights."] * (weights is None)
    return replace(
        coupling,
        s_parameters=s,
        accepted_power=accepted.diagonal().real,
        lossless_correlation=correlation_of(accepted),
        active_reflection=active_reflection(s, drive),
        tarc_db=float(amplitude_db(total_active_reflection(s, drive))),
        power_balance=power_balance(power, s) if power is not None and absolute else None,
        notes=(*coupling.notes, *note),
    )


def _fit_any_dipole(patterns: EmbeddedPatterns) -> tuple[FieldCoupling | None, str]:
    fits = {}
    # One cut cannot tell a dipole from any other element with the same pattern in that plane.
    for name, dipole in DIPOLES.items() if patterns.covers_sphere else ():
        with gathered_warnings() as doubts, suppress(InputError):
            fit = fit_field_coupling(patterns, dipole)
            if not doubts:
                fits[name] = fit
    if not fits:
        positions = f"the positions ({argument('elements')}) and " * (patterns.positions_m is None)
        return None, f"C and Z need {positions}{argument('isolated_element')}."
    best = min(fits, key=lambda name: fits[name].residual_db)
    note = f"C and Z take the isolated element to be a half-wave dipole along {best[-1]}."
    return fits[best], note
