"""Hannan's limits on the efficiency and gain of planar and layered arrays.

After Ji et al., "Exploring Hannan Limitation for 3D Antenna Array". Lengths are in wavelengths.
"""

from hil.hannan.against_array import compare_with_limits
from hil.hannan.aperture import Aperture
from hil.hannan.efficiency import (
    finite_efficiency,
    finite_reflection,
    infinite_efficiency,
    layered_reflection,
)
from hil.hannan.feasible import (
    FeasibleRegion,
    LayerCodebook,
    feasible_region,
    feasible_volume,
    layer_codebook,
)
from hil.hannan.limits import ArrayLimits, array_limits
from hil.hannan.result import LimitComparison

__all__ = [
    "Aperture",
    "ArrayLimits",
    "FeasibleRegion",
    "LayerCodebook",
    "LimitComparison",
    "array_limits",
    "compare_with_limits",
    "feasible_region",
    "feasible_volume",
    "finite_efficiency",
    "finite_reflection",
    "infinite_efficiency",
    "layer_codebook",
    "layered_reflection",
]
