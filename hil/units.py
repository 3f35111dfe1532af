"""Constants, decibels and frequencies."""

import math
import re

import numpy as np
from numpy.typing import ArrayLike

from hil.arrays import Floats
from hil.errors import InputError, argument, warn

SPEED_OF_LIGHT_M_S = 299_792_458.0
FREE_SPACE_IMPEDANCE_OHM = 376.730313668
DIPOLE_DBI = 2.15
HERTZ_PER_UNIT = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9, "thz": 1e12}

# Files print frequencies to six or seven digits.
_SAME_FREQUENCY = 1e-6


def wavenumber(frequency_hz: float) -> float:
    """The free-space wavenumber in rad/m."""
    return 2 * math.pi * frequency_hz / SPEED_OF_LIGHT_M_S


def power_db(power: ArrayLike) -> Floats:
    """10 log₁₀ of a power ratio; zero gives −inf."""
    with np.errstate(divide="ignore"):
        return np.asarray(10 * np.log10(power))


def amplitude_db(amplitude: ArrayLike) -> Floats:
    """20 log₁₀ of a magnitude; zero gives −inf."""
    return 2 * power_db(np.abs(amplitude))


def level_db(amplitude: ArrayLike) -> Floats:
    """`amplitude_db` with −300 dB for zero, which JSON can hold."""
    return amplitude_db(np.maximum(np.abs(amplitude), 1e-15))


def parse_frequency(value: str | float) -> float:
    """Hertz from a number, or from text such as ``2.4GHz``."""
    if isinstance(value, str):
        match = re.fullmatch(r"\s*(\+?[\d.]+(?:e[-+]?\d+)?)\s*([kmgt]?hz)?\s*", value.lower())
        try:
            hertz = float(match[1]) * HERTZ_PER_UNIT[match[2] or "hz"] if match else math.nan
        except ValueError:
            hertz = math.nan
    else:
        hertz = float(value) if type(value) is not bool else math.nan
    if not 0 < hertz < math.inf:
        raise InputError(f"{value!r} is not a frequency; write a positive one like 2.4GHz or 2.4e9")
    return float(f"{hertz:.15g}")


def format_frequency(frequency_hz: float) -> str:
    """``1.6 GHz``; NaN is an unknown frequency."""
    if math.isnan(frequency_hz):
        return "unknown frequency"
    for unit, hertz in (("GHz", 1e9), ("MHz", 1e6), ("kHz", 1e3)):
        if frequency_hz >= hertz:
            return f"{frequency_hz / hertz:.9g} {unit}"
    return f"{frequency_hz:.9g} Hz"


def describe_frequencies(frequencies_hz: Floats) -> str:
    """``1.6 GHz``, or ``21 frequencies from 1.5 GHz to 1.7 GHz``."""
    if len(frequencies_hz) == 1:
        return format_frequency(frequencies_hz[0])
    if np.isnan(frequencies_hz).any():
        return f"{len(frequencies_hz)} unknown frequencies"
    low, high = format_frequency(frequencies_hz.min()), format_frequency(frequencies_hz.max())
    return f"{len(frequencies_hz)} frequencies from {low} to {high}"


def same_frequencies(first_hz: Floats, second_hz: Floats) -> tuple[list[int], list[int]]:
    """The indices, into each, of the frequencies that both hold."""
    order = np.argsort(second_hz)
    above = np.searchsorted(second_hz[order], first_hz * (1 - _SAME_FREQUENCY))
    nearest = order[above.clip(max=len(order) - 1)]
    shared = np.flatnonzero(np.abs(second_hz[nearest] - first_hz) <= _SAME_FREQUENCY * first_hz)
    return shared.tolist(), nearest[shared].tolist()


def frequency_index(frequencies_hz: Floats, wanted: str | float | None, origin: str = "") -> int:
    """Where `wanted` stands among `frequencies_hz`. Nothing is interpolated.

    None picks the only frequency, or else the middle one with a warning.
    """
    holder = origin or "the data"
    if wanted is None:
        middle = len(frequencies_hz) // 2
        if len(frequencies_hz) > 1:
            needed = ["file_frequencies_hz"] * bool(np.isnan(frequencies_hz).any())
            named = " and ".join(map(argument, [*needed, "frequency_hz"]))
            warn(
                f"{holder} holds {describe_frequencies(frequencies_hz)}; using the middle one "
                f"({format_frequency(frequencies_hz[middle])}). Choose with {named}"
            )
        return middle
    hertz = parse_frequency(wanted)
    if np.isnan(frequencies_hz).any():
        raise InputError(
            f"{holder} does not state its frequencies; give {argument('file_frequencies_hz')}"
        )
    nearest = int(np.argmin(np.abs(frequencies_hz - hertz)))
    if abs(frequencies_hz[nearest] - hertz) > _SAME_FREQUENCY * hertz:
        raise InputError(
            f"{holder} has no data at {format_frequency(hertz)}: it holds "
            f"{describe_frequencies(frequencies_hz)}; the nearest is "
            + argument("frequency_hz", format_frequency(frequencies_hz[nearest]).replace(" ", ""))
        )
    return nearest
