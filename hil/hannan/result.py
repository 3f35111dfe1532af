"""The result of setting an array beside its limits."""

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from hil.arrays import Floats
from hil.results import Rows
from hil.sphere.sector import Sector
from hil.units import format_frequency

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_SUMMARY_ANGLES_DEG = (0, 30, 60)


@dataclass(frozen=True, eq=False)
class ScanCut:
    """A beam of equal amplitudes and linear phase, scanned from broadside towards an axis.

    Attributes:
        towards: the axis.
        angle_deg: (angles,), from broadside; the other arrays have this shape, or are None.
        reflected_power: the share of the available power that comes back, TARC².
        worst_reflected_power: the worst port's |active reflection|², which can exceed 1.
        ideal_reflected_power: (13), what an ideal array of this size reflects.
        steered_gain_dbi: realized gain; NaN outside the data.
        gain_limit_dbi: that of the projected area, (28).
    """

    towards: str
    angle_deg: Floats
    reflected_power: Floats | None = None
    worst_reflected_power: Floats | None = None
    ideal_reflected_power: Floats | None = None
    steered_gain_dbi: Floats | None = None
    gain_limit_dbi: Floats | None = None


@dataclass(frozen=True, eq=False, repr=False)
class LimitComparison:
    """What `compare_with_limits` returns. None is what the data cannot give; `notes` say why.

    Attributes:
        sector: that of the averages.
        layout: the lattice that was found and its broadside, in words.
        efficiency_from_s: (ports,), 1 − Σₘ|Sₘₙ|², which counts ohmic loss as radiated.
        efficiency_from_patterns: (ports,), the radiated share of the available power.
        infinite_efficiency, finite_efficiency: the limits of the mean over the ports; for layers
            the finite one is (31).
        average_gain_dbi: realized gain over the sector, with the best excitation for each
            direction; `average_steered_gain_dbi` has equal amplitudes and linear phase.
        average_gain_limit_dbi: the limit of both.
        scans: one a principal plane.
    """

    frequency_hz: float
    port_names: tuple[str, ...]
    sector: Sector
    layout: str | None = None
    efficiency_from_s: Floats | None = None
    efficiency_from_patterns: Floats | None = None
    infinite_efficiency: float | None = None
    finite_efficiency: float | None = None
    average_gain_dbi: float | None = None
    average_steered_gain_dbi: float | None = None
    average_gain_limit_dbi: float | None = None
    scans: tuple[ScanCut, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def title(self) -> str:
        """The frequency, the layout and the sector in one sentence."""
        return (
            f"At {format_frequency(self.frequency_hz)}: {self.layout or 'layout unknown'}. "
            f"The sector is {self.sector}."
        )

    def summary_rows(self) -> list[tuple[str, object, object]]:
        """Each headline figure with its limit."""

        def percent(share: Floats | float | None) -> float | None:
            return None if share is None else 100 * float(np.mean(share))

        limit = percent(self.finite_efficiency or self.infinite_efficiency)
        most = self.average_gain_limit_dbi
        rows: list[tuple[str, object, object]] = [
            ("mean efficiency from S, %", percent(self.efficiency_from_s), limit),
            ("mean efficiency from patterns, %", percent(self.efficiency_from_patterns), limit),
            ("efficiency if the array were infinite, %", None, percent(self.infinite_efficiency)),
            ("sector-average realized gain, best, dBi", self.average_gain_dbi, most),
            ("sector-average realized gain, steered, dBi", self.average_steered_gain_dbi, most),
        ]
        for cut in self.scans:
            if cut.reflected_power is None:
                continue
            for angle in _SUMMARY_ANGLES_DEG:
                at, ideal = np.abs(cut.angle_deg) == angle, cut.ideal_reflected_power
                name = f"power reflected at ±{angle}° towards {cut.towards}, %".replace("±0", "0")
                ideal_percent = None if ideal is None else percent(ideal[at])
                rows.append((name, percent(cut.reflected_power[at].max()), ideal_percent))
        return rows

    def table(self) -> Rows:
        """`summary_rows` under their headings."""
        return Rows(("figure", "this array", "limit"), self.summary_rows())

    def to_dict(self) -> dict[str, Any]:
        """Every attribute, with the scans as dictionaries."""
        return asdict(self)

    def plot(self) -> "Figure":
        """Each port's efficiency, and the limits of their mean."""
        from hil.hannan.plots import plot_efficiency

        return plot_efficiency(self)

    def plot_reflection(self) -> "Figure":
        """Active reflection over scan, beside an ideal array's."""
        from hil.hannan.plots import plot_scan_reflection

        return plot_scan_reflection(self.scans)

    def plot_gain(self) -> "Figure":
        """The steered beam's realized gain over scan, beside the projected area's."""
        from hil.hannan.plots import plot_scan_gain

        return plot_scan_gain(self.scans)

    def __repr__(self) -> str:
        return "\n".join([self.title, str(self.table()), *self.notes])
