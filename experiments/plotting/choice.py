"""What a figure is to show."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from pathlib import Path

from hil.errors import InputError, argument
from hil.figures.band_charts import QUANTITIES
from hil.figures.charts import Levels
from hil.plots.charts import RANGE_DB
from hil.sphere.cuts import Cut

CUTS, AREAS = ("polar", "rectangular"), ("map", "3d")
KINDS = (*CUTS, *AREAS, *QUANTITIES, "return-loss")

_OF_ALL = ("kind", "ports", "limits", "title", "labels")
_OF_BEAMS = ("weights", "beams")
_OF_AREAS = (*_OF_BEAMS, "frequency_hz", "polarization", "range_db", "normalize")
_USED = {
    **dict.fromkeys(CUTS, (*_OF_AREAS, "theta_deg", "phi_deg", "plane")),
    **dict.fromkeys(AREAS, _OF_AREAS),
    **dict.fromkeys(QUANTITIES, (*_OF_BEAMS, "band_hz")),
    "return-loss": ("band_hz",),
}
_LISTS = "frequency_hz ports weights beams theta_deg phi_deg plane polarization labels"


@dataclass(frozen=True)
class PlotOptions:
    """The figure. An option that its `kind` has no use for is refused.

    Each list overlays its entries, and one value may stand for a list of one.

    Attributes:
        kind: one of `KINDS`: a cut, a map, a 3D pattern, or a figure against frequency.
        frequency_hz: by default the middle one of the first source.
        band_hz: the first and last frequency of a figure against frequency.
        ports: by name, or by number from 1; by default all.
        weights: weights or codebook files, whose beams are drawn in place of the ports.
        beams: the numbers of the codebooks' beams to draw; by default all.
        theta_deg, phi_deg: the fixed angle of each cut; by default the cut is through the peak.
        plane: ``E`` and ``H``, in place of those angles.
        polarization: ``co``, ``cross``, ``best`` (the whole field), or a name such as ``rhcp``.
        range_db: how far the level axis reaches down; by default 40 dB.
        limits: the bottom and top of that axis, or of a figure's against frequency, in its unit.
        normalize: ``peak`` puts the highest level at 0 dB, ``each`` that of each port or beam.
        title: by default the frequency, and whether the data is simulated.
        labels: the sources' names in the legend; by default their files' names.

    Example: ``PlotOptions("polar", plane=["E", "H"], polarization=["co", "cross"])``.
    """

    kind: str = "polar"
    frequency_hz: Sequence[float | str] = ()
    band_hz: tuple[float | str, float | str] | None = None
    ports: Sequence[int | str] = ()
    weights: Sequence[str | Path] = ()
    beams: Sequence[int] = ()
    theta_deg: Sequence[float] = ()
    phi_deg: Sequence[float] = ()
    plane: Sequence[str] = ()
    polarization: Sequence[str] = ()
    range_db: float | None = None
    limits: tuple[float, float] | None = None
    normalize: str = "none"
    title: str | None = None
    labels: Sequence[str] = ()

    def __post_init__(self) -> None:
        for name in _LISTS.split():
            given = getattr(self, name)
            many = (given,) if isinstance(given, str | Path | int | float) else tuple(given)
            object.__setattr__(self, name, many if name == "labels" else (*dict.fromkeys(many),))
        if self.kind not in KINDS:
            raise InputError(f"unknown kind {self.kind!r}; use {', '.join(KINDS)}")
        for field in fields(self):
            used = field.name in (*_OF_ALL, *_USED[self.kind])
            if not used and getattr(self, field.name) != field.default:
                raise InputError(f"a {self.kind} plot has no use for {argument(field.name)}")
        self._require_consistent()

    def _require_consistent(self) -> None:
        if self.limits and not -math.inf < self.limits[0] < self.limits[1] < math.inf:
            raise InputError(f"{argument('limits')} must rise from the bottom to the top")
        if self.limits and self.range_db is not None:
            raise InputError(f"give {argument('limits')} or {argument('range_db')}, not both")
        if self.weights and self.ports:
            raise InputError(f"beams use every port; leave out {argument('ports')}")
        if self.beams and not self.weights:
            raise InputError(f"{argument('beams')} needs a codebook, as {argument('weights')}")
        if self.kind in AREAS and len(self.polarization) > 1:
            raise InputError(f"a {self.kind} plot shows one polarisation; overlay cuts instead")
        if not all(0 <= theta <= 180 for theta in self.theta_deg):
            raise InputError(f"{argument('theta_deg')} is the angle from +z, from 0° to 180°")
        if not all(map(math.isfinite, self.phi_deg)):
            raise InputError(f"{argument('phi_deg')} must be an angle in degrees")

    @property
    def cuts(self) -> list[Cut | str]:
        """As `cut_chart` takes them."""
        return [
            *(Cut(False, theta) for theta in self.theta_deg),
            *(Cut(True, phi) for phi in self.phi_deg),
            *(name.upper() for name in self.plane),
        ]

    @property
    def levels(self) -> Levels:
        """The level axis of a cut or a map."""
        if self.limits:
            return Levels(self.limits[1] - self.limits[0], self.limits[1], self.normalize)
        return Levels(RANGE_DB if self.range_db is None else self.range_db, None, self.normalize)
