"""Embedded patterns as cuts or as a surface."""

from typing import Literal

import plotly.graph_objects as go

from hil.errors import InputError
from hil.figures.charts import cut_chart, default_cut, map_chart, surface_chart
from hil.figures.radiators import Radiators
from hil.patterns import EmbeddedPatterns
from hil.plots.for_pages import to_plotly
from hil.polarization import require_polarization
from hil.sphere.cuts import Cut


def plot_patterns(
    patterns: EmbeddedPatterns,
    view: Literal["cartesian", "polar", "3d"] = "cartesian",
    *,
    frequency_hz: float | str | None = None,
    theta_deg: float | None = None,
    phi_deg: float | None = None,
    polarization: str = "best",
    port_index: int = 0,
) -> go.Figure:
    """Every port along a cut, or one port (`port_index`, from 0) in 3D.

    `theta_deg` fixes a conical cut and `phi_deg` one through the poles; without either, the cut
    goes through the peak. ``best`` polarisation is the whole field.
    """
    if view not in ("cartesian", "polar", "3d"):
        raise InputError(f"unknown view {view!r}; use cartesian, polar or 3d")
    if theta_deg is not None and phi_deg is not None:
        raise InputError("a cut holds θ or φ fixed; give theta_deg or phi_deg, not both")
    require_polarization(patterns, polarization)
    patterns = patterns.select_frequency(frequency_hz)
    if view == "3d":
        if not 0 <= port_index < patterns.ports:
            raise InputError(f"port_index must be from 0 to {patterns.ports - 1}")
        return to_plotly(surface_chart(patterns.take_ports([port_index]), polarization))
    cut: Cut | None
    if theta_deg is not None:
        cut = Cut(False, theta_deg)
    elif phi_deg is not None:
        cut = Cut(True, phi_deg)
    elif (cut := default_cut(Radiators(patterns))) is None:
        return to_plotly(map_chart(patterns.take_ports([port_index]), polarization, step_deg=3))
    return to_plotly(cut_chart(patterns, [cut], [polarization], polar=view == "polar"))
