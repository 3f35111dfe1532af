"""One way to ask measured patterns and ideal arrays for fields and power."""

import math
from functools import partial
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from hil.arrays import Booleans, Complexes
from hil.coupling import power_matrix
from hil.coupling.checks import warn_of_faults
from hil.coupling.matrices import require_phase
from hil.coupling.responses import RegionLevels
from hil.errors import InputError
from hil.patterns import EmbeddedPatterns
from hil.precoding.ideal_array import IdealArray
from hil.sphere.extent import Extent, extent_of
from hil.sphere.interpolation import field_where_known
from hil.sphere.peaks import PeakSearch, Region

Array: TypeAlias = EmbeddedPatterns | IdealArray

REGULARIZATION = 1e-6

_ELEMENT_ORDER = 4.0


def at_one_frequency(array: Array) -> Array:
    """The array, checked for phase; of several frequencies, the middle one with a warning."""
    if isinstance(array, IdealArray):
        return array
    require_phase(array)
    return array if len(array.frequencies_hz) == 1 else array.select_frequency()


def port_fields(array: Array, theta_deg: ArrayLike, phi_deg: ArrayLike) -> Complexes:
    """Each port's field (ports, directions, 2)."""
    return at_one_frequency(array).field_at(theta_deg, phi_deg)[:, 0]


def known_fields(
    array: Array, theta_deg: ArrayLike, phi_deg: ArrayLike
) -> tuple[Complexes, Booleans]:
    """As `port_fields`, with zero outside the data; and which directions are inside."""
    array = at_one_frequency(array)
    if isinstance(array, IdealArray):
        field = array.field_at(theta_deg, phi_deg)
        return field[:, 0], np.ones(field.shape[2], bool)
    field, known = field_where_known(array, theta_deg, phi_deg)
    return field[:, 0], known


def array_extent(array: Array) -> Extent:
    """How fast the array's beams can vary."""
    if isinstance(array, IdealArray):
        return Extent.of_centers(2 * np.pi * array.positions_wavelengths, _ELEMENT_ORDER)
    return extent_of(array)


def region_levels(array: Array, region: Region) -> RegionLevels:
    """The search for the peaks of the array's whole field in a region."""
    array = at_one_frequency(array)
    if isinstance(array, EmbeddedPatterns):
        return RegionLevels.of_patterns(array, region)
    return RegionLevels(PeakSearch(region, array_extent(array), None), partial(known_fields, array))


def radiated_power_limit(
    patterns: EmbeddedPatterns, regularization: float = REGULARIZATION
) -> Complexes:
    """M = B + εI (ports, ports), for a `Downlink` whose limit is on the radiated power.

    ε charges for the available power too, and so reins in superdirectivity; on measured patterns
    keep it above B's own error.
    """
    if not 0 <= regularization < math.inf:
        raise InputError(f"the regularization must be 0 or more, not {regularization}")
    if patterns.scale != "realized-gain":
        raise InputError(
            f"{patterns.origin or 'patterns'}: a limit on the radiated power needs patterns scaled "
            f"to realized gain, and the scale of these is {patterns.scale}"
        )
    patterns = patterns.select_frequency()
    power = power_matrix(patterns)[0]
    warn_of_faults(patterns, power)
    return np.asarray(power + regularization * np.eye(patterns.ports))
