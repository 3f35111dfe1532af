"""The field coupling matrix C (after Han, Yin and Marzetta, arXiv 2204.11547)."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from hil.arrays import Complexes
from hil.coupling.isolated import IsolatedElement, impedance_coupling, uncoupled_field
from hil.coupling.matrices import source_name
from hil.errors import InputError, warn
from hil.patterns import EmbeddedPatterns
from hil.text_table import text_table
from hil.units import amplitude_db

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_POOR_FIT_DB = -20.0
_POOR_CONDITION = 1e3
_HOPELESS_CONDITION = 1e6


@dataclass(frozen=True, eq=False, repr=False)
class FieldCoupling:
    """The fit E ≈ A C of embedded patterns E by the isolated element's moved patterns A.

    Attributes:
        matrix: C (ports, ports); column n holds what each element radiates when port n is driven.
        impedance_coupling: Z (ports, ports), the power matrix of A.
        residual_db: the power of E − A C relative to that of E.
        condition_number: of A in the directions of the data; errors in E grow by up to this.
    """

    matrix: Complexes
    impedance_coupling: Complexes
    residual_db: float
    condition_number: float
    port_names: tuple[str, ...]

    @property
    def power_matrix(self) -> Complexes:
        """CᴴZC, the model's estimate of B."""
        return np.asarray(self.matrix.conj().T @ self.impedance_coupling @ self.matrix)

    def plot(self) -> "Figure":
        """|C| as a heat map."""
        from hil.plots.matrices import plot_matrix

        return plot_matrix(amplitude_db(self.matrix), self.port_names, "|C|, dB")

    def __repr__(self) -> str:
        levels = zip(self.port_names, amplitude_db(self.matrix), strict=True)
        table = text_table(("|C|, dB", *self.port_names), [(n, *row) for n, row in levels])
        return (
            f"{table}\nresidual {self.residual_db:.1f} dB, "
            f"condition number {self.condition_number:.3g}"
        )


def match_and_fit(active: Complexes | None, fit: FieldCoupling | None) -> dict[str, object]:
    """The JSON keys that a beam and a coupling share."""
    return {
        "active_reflection_db": None if active is None else amplitude_db(active),
        "fit_residual_db": fit and fit.residual_db,
        "fit_condition_number": fit and fit.condition_number,
    }


def fit_field_coupling(
    patterns: EmbeddedPatterns,
    isolated_element: IsolatedElement,
    *,
    frequency_hz: float | str | None = None,
) -> FieldCoupling:
    """Fit C by least squares, on the sphere (weighted by its quadrature) or on a single cut.

    `patterns` need `positions_m`, measured from the point that their phase refers to.
    """
    patterns = patterns.select_frequency(frequency_hz)
    name, ports = source_name(patterns), patterns.ports
    if patterns.phase != "absolute" or patterns.components in ("total", "unknown"):
        raise InputError(
            f"{name}: the field coupling matrix needs θ or φ components whose phase has one "
            "reference for all directions"
        )
    measured = {"theta": [0], "phi": [1]}.get(patterns.components, [0, 1])
    weights = np.ones(len(patterns.theta_deg))
    root = np.sqrt(patterns.sphere_weights() if patterns.covers_sphere else weights)[:, None]
    uncoupled = uncoupled_field(patterns, isolated_element, patterns.theta_deg, patterns.phi_deg)
    model, data = (
        (field[..., measured] * root).reshape(ports, -1).T
        for field in (uncoupled, patterns.field[:, 0])
    )
    if not data.any():
        raise InputError(f"{name}: the field is zero in every direction")
    matrix, _, _, singular = np.linalg.lstsq(model, data)
    if len(weights) <= ports or singular[-1] <= singular[0] / _HOPELESS_CONDITION:
        raise InputError(
            f"{name}: these {len(weights)} directions cannot tell the {ports} elements apart, so "
            "C cannot be fitted; measure a cut in a plane that holds the array, and check the "
            "positions and the isolated element's polarisation"
        )
    condition = float(singular[0] / singular[-1])
    residual_db = float(amplitude_db(np.linalg.norm(data - model @ matrix) / np.linalg.norm(data)))
    if residual_db > _POOR_FIT_DB:
        warn(
            f"{name}: the isolated element fits these patterns poorly (residual "
            f"{residual_db:.1f} dB), so do not trust C; check the element and the positions"
        )
    if condition > _POOR_CONDITION:
        warn(f"{name}: the fit of C is ill-conditioned (condition number {condition:.3g})")
    impedance = impedance_coupling(patterns, isolated_element)
    return FieldCoupling(matrix, impedance, residual_db, condition, patterns.port_names)
