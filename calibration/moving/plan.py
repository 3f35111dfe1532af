"""What a run remembers of its plan, so that neither a resume nor its calibration plans again."""

from typing import Literal

import numpy as np

from calibration.moving.models import Antenna
from calibration.range import Range
from hil.arrays import Floats
from hil.settings import Settings


class ScatteredPlan(Settings):
    """Angles are listed in the order of the range's axes.

    Attributes:
        shape: ``lines`` are cuts or rings, ``path`` moves both axes, and ``stops`` moves none.
        degree: of the fit. `whole` says that the directions are this degree's sampling grid.
        axes: each one's speed, settling time, tolerance and backlash.
        runs: the corners of each line or of the path; for stops, their θ and φ.
        theta_deg, phi_deg, slant_deg, angles_deg: the directions in which the fit is read.
        probes: for each, the probe's channels that are wanted: 0 horizontal, 1 vertical.
        along: for lines, the axis that moves.
        anchor: for a path, the direction in which it rests for drift and noise.
        unknowns: how many of a port's matter at the accuracy; 0 for lines.
        dwell_s: how long one point of a sweep lasts.
    """

    shape: Literal["lines", "path", "stops"]
    radius_m: float
    box_m: list[float] | None
    degree: int
    whole: bool
    accuracy_db: float
    axes: dict[str, dict[str, float]]
    runs: list[list[list[float]]]
    theta_deg: list[float]
    phi_deg: list[float]
    slant_deg: list[float]
    angles_deg: list[list[float]]
    probes: list[list[int]]
    max_theta_deg: float = 180.0
    along: int = 0
    anchor: int = 0
    unknowns: int = 0
    dwell_s: float = 0.0

    @property
    def check_round(self) -> int:
        """The label of its check points, which no round of sparse sampling has."""
        return -self.degree

    def antenna(self, chamber: Range, ground_plane: bool) -> Antenna:
        """The model to fit."""
        degree = self.degree + 2 * (self.shape == "lines")
        return Antenna(chamber, self.radius_m, degree, self.box_m, ground_plane, self.max_theta_deg)

    def line_of(self, angles_deg: Floats) -> Floats:
        """For angles (readings, axes), those of the axis that stands during a line."""
        return np.asarray(np.delete(angles_deg, self.along, axis=1).sum(axis=1))
