"""Coordinates in degrees, hertz and metres."""

import numpy as np

from hil.arrays import Floats
from hil.errors import argument
from hil.formats.tables.headings import ANGLES, UNIT_FACTORS
from hil.formats.unclear import UnclearError
from hil.units import HERTZ_PER_UNIT

_LENGTHS = ("m", "cm", "mm", "um")


def could_be_radians(values: Floats) -> bool:
    """Whether the values stay within a turn in radians, and are not round."""
    if max(values.max(), -values.min()) > 2 * np.pi + 0.02:
        return False
    return bool(np.any(np.abs(values * 20 - np.round(values * 20)) > 1e-6))


def angle_unit(values: Floats) -> str:
    """The unit of angles that state none; empty if it is in doubt."""
    if not could_be_radians(values):
        return "deg"
    # Four values that all become round numbers of degrees are no coincidence.
    quarters = 4 * np.degrees(np.unique(np.abs(values[values != 0])))
    if len(quarters) > 3 and quarters[0] > 0.5 and np.abs(quarters - quarters.round()).max() < 0.02:
        return "rad"
    return "" if np.abs(values).max() > 0.45 * np.pi else "deg"


def find_unit(values: Floats, name: str, unit: str, origin: str, heading: str) -> str:
    """A coordinate's unit. A missing one is assumed only where no other is plausible."""
    units: tuple[str, ...]
    if name == "frequency":
        units, likely = tuple(HERTZ_PER_UNIT), "ghz" if values.max() < 200 else "mhz"
        unit = unit or ("hz" if values.max() >= 1e6 else "")
    elif name in ANGLES:
        units, likely, unit = ("deg", "rad"), "rad", unit or angle_unit(values)
    elif name in ("x", "y", "z"):
        units, likely, unit = _LENGTHS, "mm", unit or ("" if values.any() else "m")
    else:
        return ""
    if unit not in units:
        cure = {f"{name}_{likely}": heading}
        raise UnclearError(
            f"{origin}: {heading!r} needs its unit ({', '.join(units)}); add it to the name, or "
            f"map it, as in {argument('columns', cure)}",
            columns=cure,
        )
    return unit


def to_base_unit(values: Floats, name: str, unit: str, origin: str, heading: str) -> Floats:
    """Degrees, hertz or metres, from the values under `heading`."""
    factor = UNIT_FACTORS.get(find_unit(values, name, unit, origin, heading), 1.0)
    if factor == 1:
        return values
    scaled = values * factor
    if name in ANGLES:  # 3.1416 rad stands for the pole, and not for 180.0004°
        neat = np.round(scaled * 4) / 4
        return neat if np.abs(scaled - neat).max() < 0.005 else scaled
    return np.round(scaled, 3) if name == "frequency" else scaled
