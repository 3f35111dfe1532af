"""How fast an array's pattern can vary, which sets how finely it must be sampled."""

from dataclasses import dataclass

import numpy as np

from hil.arrays import Floats
from hil.patterns import EmbeddedPatterns
from hil.sphere.directions import angles_of, unit_vectors
from hil.sphere.plan import plan_of
from hil.sphere.spectrum import highest_order

# Beyond this ratio of length to width, rings about an array's own axis save most of the samples.
_SLENDER = 5.0


@dataclass(frozen=True, eq=False)
class Extent:
    """The highest angular orders in the field of any excitation, about the array's middle.

    Attributes:
        frame: (3, 3), unit vectors of which the last is the pole; None for the data's own.
        polar, around: the orders along the angle from that pole, and round it.
    """

    frame: Floats | None
    polar: float
    around: float

    @classmethod
    def of_centers(cls, centers: Floats, element_order: float) -> "Extent":
        """Of elements at k·r (elements, 3), whose own patterns reach `element_order`."""
        offsets = centers - (centers.max(axis=0) + centers.min(axis=0)) / 2
        frame = np.linalg.eigh(offsets.T @ offsets)[1].T
        polar = float(np.linalg.norm(offsets, axis=1).max()) + element_order
        around = float(np.linalg.norm(offsets @ frame[:2].T, axis=1).max()) + element_order
        if polar > _SLENDER * around:
            return cls(frame, polar, around)
        return cls(None, polar, float(np.hypot(*offsets.T[:2]).max()) + element_order)

    def directions(self, polar_deg: Floats, around_deg: Floats) -> tuple[Floats, Floats]:
        """θ and φ of directions given in `frame`."""
        if self.frame is None:
            return polar_deg, around_deg
        return angles_of(unit_vectors(polar_deg, around_deg)[0] @ self.frame)


def extent_of(patterns: EmbeddedPatterns, left_out: float = 1e-3, index: int = 0) -> Extent:
    """The extent of patterns, but for the share `left_out` of each element's own power."""
    plan = plan_of(patterns, index)
    if plan.shares is None:
        steps = [np.diff(np.unique(angles)) for angles in (patterns.theta_deg, patterns.phi_deg)]
        order = 180 / max(min([np.median(gaps) for gaps in steps if len(gaps)], default=90), 0.25)
        orders = [float(order)] * 2
    else:
        # With the position phase in, the top orders are the share of the few outermost ports.
        share = left_out if plan.centers is not None else left_out / 100
        orders = [highest_order(shares, share) for shares in plan.shares]
    if plan.centers is None:
        return Extent(None, *orders)
    return Extent.of_centers(plan.centers, max(orders))
