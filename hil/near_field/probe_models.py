"""Probes by their dimensions, and the text that names any probe."""

import math
import os
import re
from functools import cache
from pathlib import Path

import numpy as np

from hil.arrays import Complexes, Floats
from hil.errors import InputError, argument, require_positive
from hil.formats import read_patterns
from hil.near_field.probe import Probe, ideal_probe, probe_from_patterns
from hil.patterns import EmbeddedPatterns
from hil.polarization import polarization_vector
from hil.sphere.directions import unit_vectors
from hil.sphere.waves.sampling import degree_for_radius
from hil.sphere.waves.transforms import far_field_of, waves_of
from hil.units import SPEED_OF_LIGHT_M_S, format_frequency, wavenumber

ProbeLike = Probe | EmbeddedPatterns | str | os.PathLike[str] | None

_METRES = {"mm": 1e-3, "cm": 1e-2, "m": 1.0, "in": 0.0254}
# Inside sizes in inches. In the other sizes the number is the width in hundredths, and the height
# is half of it.
_INCHES = {
    284: (2.84, 1.34),
    187: (1.872, 0.872),
    137: (1.372, 0.622),
    112: (1.122, 0.497),
    90: (0.9, 0.4),
    62: (0.622, 0.311),
    42: (0.42, 0.17),
    22: (0.224, 0.112),
    19: (0.188, 0.094),
    15: (0.148, 0.074),
    12: (0.122, 0.061),
    6: (0.065, 0.0325),
    5: (0.051, 0.0255),
    4: (0.043, 0.0215),
    3: (0.034, 0.017),
}
_NUMBER = r"\d+(?:\.\d*)?|\.\d+"
_MODEL = re.compile(
    rf"(?:waveguide:wr-?(?P<wr>[1-9]\d*)|(?P<kind>waveguide|horn):"
    rf"(?P<sizes>(?:{_NUMBER})(?:[x×](?:{_NUMBER}))+)(?P<unit>mm|cm|m|in))"
    rf"(?:,(?P<gain>-?(?:{_NUMBER}))dbi)?"
)


def names_a_model(text: str) -> bool:
    """Whether `open_probe` takes this text for something other than a file."""
    return bool(re.match(r"\s*(ideal\s*$|(waveguide|horn)\s*:)", text, re.IGNORECASE))


def open_probe(probe: ProbeLike) -> Probe:
    """A probe from its patterns, from a file of them in any format, or from text.

    The text is ``ideal``, ``waveguide:WR90``, ``waveguide:22.86x10.16mm`` or, with the length from
    the flare's apex, ``horn:80x60x150mm``. A realized gain may follow: ``waveguide:WR90,6.4dBi``.
    None is the ideal probe, with a warning when it is used.
    """
    if isinstance(probe, Probe):
        return probe
    if isinstance(probe, EmbeddedPatterns):
        return probe_from_patterns(probe)
    if probe is None:
        return ideal_probe()
    if not names_a_model(str(probe)):
        return probe_from_patterns(read_patterns(Path(probe)))
    text = "".join(str(probe).lower().split())
    if text == "ideal":
        ideal = ideal_probe()
        return Probe(ideal.name, ideal.waves, has_gain=False)
    if found := _MODEL.fullmatch(text):
        gain_dbi = float(found["gain"]) if found["gain"] else None
        if number := int(found["wr"] or 0):
            width, height = _INCHES.get(number, (number / 100, number / 200))
            return aperture_probe(width * _METRES["in"], height * _METRES["in"], gain_dbi=gain_dbi)
        sizes = [float(size) * _METRES[found["unit"]] for size in re.split("[x×]", found["sizes"])]
        if len(sizes) == (3 if found["kind"] == "horn" else 2):
            return aperture_probe(*sizes, gain_dbi=gain_dbi)
    raise InputError(
        f"{argument('probe', str(probe))}: write waveguide:WR90, waveguide:22.86x10.16mm or "
        "horn:80x60x150mm (width, height, and length from the apex), and then perhaps ,6.4dBi"
    )


def aperture_probe(
    width_m: float, height_m: float, length_m: float = math.inf, *, gain_dbi: float | None = None
) -> Probe:
    """An open-ended rectangular waveguide, or a pyramidal horn `length_m` from apex to aperture.

    The aperture holds the TE₁₀ field, with the flare's quadratic phase. Its centre is the origin,
    and its height lies along x. Without `gain_dbi` the scale is that of a lossless, matched probe,
    and results are called relative.
    """
    require_positive(width_m=width_m, height_m=height_m)
    if not length_m > 0:
        raise InputError(f"a horn's length must be positive, not {length_m:g}")
    kind = "an open-ended waveguide" if length_m == math.inf else "a horn"
    name = f"{kind} of {width_m * 1e3:.4g} × {height_m * 1e3:.4g} mm"
    if kind != "a horn" and height_m > width_m:
        raise InputError(f"{name}: give the broad wall first")

    @cache
    def waves(frequency_hz: float) -> Complexes:
        cutoff_hz = SPEED_OF_LIGHT_M_S / (2 * width_m)
        if frequency_hz <= cutoff_hz:
            raise InputError(
                f"{name} is cut off below {format_frequency(round(cutoff_hz, -6))}, and a reading "
                f"is at {format_frequency(frequency_hz)}; check its size and unit"
            )
        k, slowness = wavenumber(frequency_hz), math.sqrt(1 - (cutoff_hz / frequency_hz) ** 2)
        degree = degree_for_radius(math.hypot(width_m, height_m) / 2, frequency_hz, -60)
        nodes, weights = np.polynomial.legendre.leggauss(2 * degree + 8)

        def across(sines: Floats, size_m: float, taper: Floats | float) -> Complexes:
            places = nodes * size_m / 2
            paths = np.outer(sines, places) - places**2 / (2 * length_m)
            return np.asarray(np.exp(1j * k * paths) @ (weights * taper))

        def field(theta: Floats, phi: Floats) -> Complexes:
            u, v, w = unit_vectors(theta, phi)[0].T
            spectrum = across(u, height_m, 1.0) * across(v, width_m, np.cos(np.pi * nodes / 2))
            slant = np.stack([1 + slowness * w, slowness + w], axis=-1)
            return np.asarray(spectrum[:, None] * slant * polarization_vector("ludwig3-x", phi))[
                None
            ]

        found = waves_of(degree, field)
        ahead = far_field_of(found, np.zeros(1), np.zeros(1))[0, 0, 0]
        size = np.linalg.norm(found) if gain_dbi is None else abs(ahead) / 10 ** (gain_dbi / 20)
        return np.asarray(found[0] * abs(ahead) / (ahead * size))

    doubt = (
        f"The probe is a model of {name}, without the currents on its outside: its error grows "
        "with the angle, and the phase that all ports share is unknown."
    )
    return Probe(name, waves, gain_dbi is not None, (doubt,))
