"""All the limits of one lattice."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from hil.errors import InputError, warn
from hil.hannan.aperture import Aperture
from hil.hannan.checks import Pair, require_lengths
from hil.hannan.efficiency import finite_efficiency, infinite_efficiency
from hil.hannan.feasible import LayerCodebook, feasible_volume, layer_codebook
from hil.results import Rows
from hil.sphere.sector import UPPER_HALF, Sector
from hil.units import power_db

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_USUAL_SPACINGS = (0.05, 3.0)
ESTIMATE_NOTE = (
    "The finite-array and gain figures are estimates for an array over a ground plane, not bounds: "
    "a small or two-sided array can exceed them."
)


@dataclass(frozen=True, eq=False, repr=False)
class ArrayLimits:
    """What `array_limits` returns. The last five are None for a single layer.

    Attributes:
        aperture: the box that the gain limits are for.
        infinite_efficiency: Hannan's limit, or (27) for layers.
        finite_efficiency: Theorem 1, or (22) for layers.
        broadside_gain_limit_dbi: 4π/λ² times the base's area.
        average_gain_limit_dbi: the projected-area limit, averaged over the sector.
        projected_efficiency: (31), which unlike (22) counts the sides of the stack.
        average_gain_ratio: (29), the gain over the sector relative to one layer's.
        cut_gain_ratio: (32), the same for scans in the xz and the yz plane.
        feasible_volume: (42).
        codebook: (43) to (46).
    """

    aperture: Aperture
    infinite_efficiency: float
    finite_efficiency: float
    broadside_gain_limit_dbi: float
    average_gain_limit_dbi: float
    projected_efficiency: float | None = None
    average_gain_ratio: float | None = None
    cut_gain_ratio: Pair | None = None
    feasible_volume: float | None = None
    codebook: LayerCodebook | None = None

    def to_dict(self) -> dict[str, Any]:
        """The figures under the keys of ``hil limits --json``."""
        figures = dict(vars(self))
        figures["aperture_wavelengths"] = list(vars(figures.pop("aperture")).values())
        codebook = figures.pop("codebook")
        figures["codebook_phase_deg"] = codebook and codebook.layer_phase_deg.tolist()
        figures["codebook_theta_deg"] = codebook and codebook.theta_deg.tolist()
        return figures

    def plot(self) -> "Figure":
        """The gain limit over scan, in the xz and the yz plane."""
        from hil.hannan.plots import plot_gain_limit

        return plot_gain_limit(self.aperture)

    def table(self) -> Rows:
        """Each limit, as text."""
        sides = " × ".join(f"{side:g}" for side in vars(self.aperture).values() if side)
        cuts = self.cut_gain_ratio or (None, None)
        rows = [
            ("efficiency, infinite array", self.infinite_efficiency, ".5f"),
            ("efficiency, finite array", self.finite_efficiency, ".5f"),
            ("efficiency, counting the stack's sides", self.projected_efficiency, ".5f"),
            ("gain at broadside, dBi", self.broadside_gain_limit_dbi, ".2f"),
            ("gain averaged over the sector, dBi", self.average_gain_limit_dbi, ".2f"),
            *(
                (f"gain over one layer, {where}", ratio and ratio - 1, "+.1%")
                for where, ratio in zip(
                    ("in the sector", "xz scan", "yz scan"),
                    (self.average_gain_ratio, *cuts),
                    strict=True,
                )
            ),
            ("feasible share of all phase settings", self.feasible_volume, ".5f"),
        ]
        shown = [(name, format(value, style)) for name, value, style in rows if value is not None]
        return Rows((f"aperture of {sides} wavelengths", "limit"), shown)

    def __repr__(self) -> str:
        parts = [str(self.table())]
        if self.codebook is not None:
            loss_db = -2 * power_db(self.codebook.threshold / self.codebook.layers)
            parts.append(f"Layer phases that lose at most {loss_db:.2f} dB:\n{self.codebook}")
        return "\n\n".join([*parts, ESTIMATE_NOTE])


def array_limits(
    grid: tuple[int, int],
    spacing_wavelengths: Pair,
    *,
    layers: int = 1,
    layer_spacing_wavelengths: float | None = None,
    aperture_wavelengths: Pair | None = None,
    threshold: float | None = None,
    sector: Sector = UPPER_HALF,
) -> ArrayLimits:
    """The limits of `layers` equal M × N lattices, parallel to the xy plane.

    The aperture defaults to M dx × N dy. `threshold` is the layers' summed amplitude that still
    counts as a beam; by default it is half power, layers/√2. Gains are averaged over `sector`.
    """
    finite = finite_efficiency(grid, spacing_wavelengths, layers)
    infinite = infinite_efficiency(spacing_wavelengths, layers)
    if layers > 1 and layer_spacing_wavelengths is None:
        raise InputError(f"{layers} layers need a layer spacing in wavelengths, like 0.75")
    if layers == 1 and (layer_spacing_wavelengths, threshold) != (None, None):
        raise InputError("a layer spacing or a threshold needs 2 or more layers")
    if not all(_USUAL_SPACINGS[0] <= step <= _USUAL_SPACINGS[1] for step in spacing_wavelengths):
        warn("the spacing is taken in wavelengths; if it is in metres or millimetres, divide by λ")
    (x, y), step_z = spacing_wavelengths, layer_spacing_wavelengths
    base = aperture_wavelengths or (grid[0] * x, grid[1] * y)
    require_lengths("aperture", *base)
    if step_z is not None:
        require_lengths("layer spacing", step_z)
    aperture = Aperture(*base, (layers - 1) * (step_z or 0.0))
    gains = aperture.gain_limit(0, 0), aperture.average_gain_limit(sector)
    broadside_dbi, average_dbi = (float(power_db(gain)) for gain in gains)
    if step_z is None:
        return ArrayLimits(aperture, infinite, finite, broadside_dbi, average_dbi)
    threshold = layers / math.sqrt(2) if threshold is None else threshold
    return ArrayLimits(
        aperture,
        infinite,
        finite,
        broadside_dbi,
        average_dbi,
        projected_efficiency=projected_efficiency(layers * finite, 1 / layers, aperture),
        average_gain_ratio=aperture.average_gain_ratio(sector),
        cut_gain_ratio=(aperture.cut_gain_ratio(0), aperture.cut_gain_ratio(90)),
        feasible_volume=feasible_volume(spacing_wavelengths, step_z, threshold, layers),
        codebook=layer_codebook(step_z, threshold, layers),
    )


def projected_efficiency(planar_efficiency: float, planar_share: float, box: Aperture) -> float:
    """(31), at most 1. `planar_share` is the planar array's element count over the stack's."""
    return min(1.0, planar_share * box.average_gain_ratio() * planar_efficiency)
