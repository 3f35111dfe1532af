"""Cuts through a pattern: planes through the poles, and cones about the z axis."""

from dataclasses import dataclass

import numpy as np

from hil.arrays import Complexes, Floats, Integers
from hil.patterns import EmbeddedPatterns
from hil.sphere.directions import ANGLE_DECIMALS
from hil.sphere.interpolation import field_where_known


@dataclass(frozen=True)
class Cut:
    """A `polar` cut runs along θ, from −180° to 180°, at φ = `fixed_deg`; a conical one along φ."""

    polar: bool
    fixed_deg: float

    @property
    def label(self) -> str:
        """``φ = 0°``."""
        return f"{'φ' if self.polar else 'θ'} = {self.fixed_deg:.5g}°"

    @property
    def axis_title(self) -> str:
        """The running angle, with its unit."""
        return f"{'θ' if self.polar else 'φ'}, ° (at {self.label})"

    def directions(self, angles_deg: Floats) -> tuple[Floats, Floats]:
        """θ and φ at these angles along the cut; θ is negative beyond the pole."""
        fixed = np.full(len(angles_deg), self.fixed_deg)
        return (angles_deg, fixed) if self.polar else (fixed, angles_deg)

    def samples(self, patterns: EmbeddedPatterns) -> tuple[Floats, Integers]:
        """The ascending angles, from −180° to 180°, at which the data has a sample, and which."""
        if self.polar:
            turn = np.round(patterns.phi_deg - self.fixed_deg, ANGLE_DECIMALS) % 360
            index = np.flatnonzero(turn % 180 == 0)
            angles = np.where(turn[index] == 0, 1, -1) * patterns.theta_deg[index]
        else:
            index = np.flatnonzero(patterns.theta_deg == self.fixed_deg)
            angles = 180 - (180 - patterns.phi_deg[index]) % 360
        angles, kept = np.unique(angles.round(ANGLE_DECIMALS), return_index=True)
        return angles, index[kept]

    def angles(self, patterns: EmbeddedPatterns, step_deg: float = 1.0) -> Floats:
        """The samples' own angles, with steps of `step_deg` wherever those are wider apart."""
        own = self.samples(patterns)[0]
        steps = np.linspace(-180, 180, round(360 / step_deg) + 1)
        if len(own):
            steps = steps[np.abs(steps[:, None] - own).min(axis=1) > step_deg / 2]
        return np.union1d(own, steps)

    def field(self, patterns: EmbeddedPatterns, step_deg: float = 1.0) -> tuple[Floats, Complexes]:
        """`angles`, and the field (ports, frequencies, angles, 2), NaN outside the data."""
        angles = self.angles(patterns, step_deg)
        field, known = field_where_known(patterns, *self.directions(angles))
        return angles, np.where(known[:, None], field, np.nan)


def find_cuts(patterns: EmbeddedPatterns) -> list[Cut]:
    """Every cut on which the data has at least three directions off the poles."""
    off_pole = (patterns.theta_deg > 0) & (patterns.theta_deg < 180)
    planes = np.round(patterns.phi_deg[off_pole] % 180, ANGLE_DECIMALS)
    cuts = []
    for polar, fixed in ((True, planes), (False, patterns.theta_deg[off_pole])):
        values, counts = np.unique(fixed, return_counts=True)
        cuts += [Cut(polar, float(value)) for value in values[counts >= 3]]
    longest = max((len(cut.samples(patterns)[0]) for cut in cuts), default=0)
    # Where a few cuts cross, their points line up the other way too, without being a cut.
    return [cut for cut in cuts if len(cut.samples(patterns)[0]) >= min(9, longest / 3)]


def main_cut(patterns: EmbeddedPatterns, cuts: list[Cut]) -> Cut:
    """Of `cuts`, one through the peak; the horizon if the ports peak near it, as dipoles do."""
    power = np.sum(np.abs(patterns.field[:, len(patterns.frequencies_hz) // 2]) ** 2, axis=(0, 2))
    peaks = np.array([power[cut.samples(patterns)[1]].max(initial=0) for cut in cuts])
    strong = [cut for cut, peak in zip(cuts, peaks, strict=True) if peak >= 0.9 * peaks.max()]
    return Cut(False, 90.0) if Cut(False, 90.0) in strong else strong[0]
