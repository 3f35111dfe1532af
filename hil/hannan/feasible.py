"""Where layers add up: feasible regions and the codebook of layer phases, section V of Ji et al.

Each layer lags the one below by γ, so a beam at θ sees the mismatch φ = γ − 2π dz cos θ. It is
feasible if the layers' sum |Σ exp(jlφ)| reaches the threshold t, which is below their number.
"""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from hil.arrays import Floats
from hil.errors import InputError
from hil.hannan.checks import Pair, require_layers, require_lengths
from hil.hannan.efficiency import layer_sum, visible_share
from hil.text_table import text_table

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_WIDEST_LAYER_SPACING = 100.0
_MOST_CODEWORDS = 10_000


@dataclass(frozen=True, eq=False, repr=False)
class FeasibleRegion:
    """The rings of phase steps (α, β) that are feasible at one layer phase.

    Attributes:
        theta_deg: (rings, 2), θ₋ and θ₊ of (38). Theorem 3's ring comes first, if it is visible;
            the others are the layers' grating lobes and sidelobes.
        alpha_deg, beta_deg: (rings, 2), the inner and outer semi-axes, r₋ and r₊ of (41).
        area_rad2: S of (41), all rings' area within 0 ≤ α, β ≤ π.
    """

    theta_deg: Floats
    alpha_deg: Floats
    beta_deg: Floats
    area_rad2: float

    def __repr__(self) -> str:
        ends = [f"{end} {angle}, °" for angle in "θαβ" for end in ("from", "to")]
        rings = np.hstack([self.theta_deg, self.alpha_deg, self.beta_deg])
        table = text_table(("ring", *ends), [(n, *ring) for n, ring in enumerate(rings, 1)])
        return f"{table}\nfeasible area: {self.area_rad2:.4f} rad²"


@dataclass(frozen=True, eq=False, repr=False)
class LayerCodebook:
    """Layer phases that together serve every θ from 0° to 90°.

    Attributes:
        layer_phase_deg: (codewords,), by how much each layer lags the one below.
        theta_deg: (codewords, 2), the range that each serves.
    """

    layer_phase_deg: Floats
    theta_deg: Floats
    layer_spacing_wavelengths: float
    threshold: float
    layers: int

    def plot(self) -> "Figure":
        """Each codeword's level against θ, and the threshold."""
        from hil.hannan.plots import plot_codebook

        return plot_codebook(self)

    def __repr__(self) -> str:
        rows = zip(self.layer_phase_deg, *self.theta_deg.T, strict=True)
        return text_table(("layer phase, °", "from θ, °", "to θ, °"), rows)


def feasible_region(
    spacing_wavelengths: Pair,
    layer_spacing_wavelengths: float,
    layer_phase_deg: float,
    threshold: float,
    layers: int = 2,
) -> FeasibleRegion:
    """The scan phases at which a layered array can radiate, for any spacings and layers.

    The element spacings and the layer spacing are in wavelengths::

        feasible_region((0.5, 0.5), 0.5, layer_phase_deg=90, threshold=0.9)
    """
    require_lengths("spacing", *spacing_wavelengths)
    if not math.isfinite(layer_phase_deg):
        raise InputError(f"the layer phase must be finite; got {layer_phase_deg}")
    path, phase = _path_rad(layer_spacing_wavelengths), math.radians(layer_phase_deg)
    sines = _ring_sines(phase - _lobes(threshold, layers, phase - path, phase), path)
    alpha, beta = (360 * spacing * sines for spacing in spacing_wavelengths)
    area = math.pi**2 * _share(spacing_wavelengths, sines)
    return FeasibleRegion(np.degrees(np.arcsin(sines)), alpha, beta, area)


def feasible_volume(
    spacing_wavelengths: Pair, layer_spacing_wavelengths: float, threshold: float, layers: int = 2
) -> float:
    """The feasible share of all scan phases, which form the cube 0 ≤ α, β, γ ≤ π.

    The spacings are in wavelengths, and the result runs from 0 to 1::

        feasible_volume((0.5, 0.5), 0.5, threshold=0.9)
    """
    require_lengths("spacing", *spacing_wavelengths)
    path = _path_rad(layer_spacing_wavelengths)
    lobes = _lobes(threshold, layers, -path, math.pi)
    # The area has a kink wherever a ring's edge passes the zenith or the horizon.
    kinks = np.unique(np.clip([0, math.pi, *lobes.ravel(), *(lobes.ravel() + path)], 0, math.pi))
    nodes, weights = np.polynomial.legendre.leggauss(24)
    volume = 0.0
    for start, stop in pairwise(kinks):
        phases = start + (stop - start) * (nodes + 1) / 2
        shares = [_share(spacing_wavelengths, _ring_sines(phase - lobes, path)) for phase in phases]
        volume += (stop - start) / 2 * float(weights @ shares)
    return float(volume / math.pi)


def layer_codebook(
    layer_spacing_wavelengths: float, threshold: float, layers: int = 2
) -> LayerCodebook:
    """Layer phases whose main rings join end to end from the zenith down.

    The layer spacing is in wavelengths::

        print(layer_codebook(0.5, threshold=0.9))
    """
    path = _path_rad(layer_spacing_wavelengths)
    width = 2 * _lobes(threshold, layers, 0, 0)[0, 1]
    if path > _MOST_CODEWORDS * width:
        raise InputError(f"a threshold so near {layers} needs too many codewords; lower it")
    edges = path - width * np.arange(math.ceil(path / width - 1e-9) + 1)
    theta = np.degrees(np.arccos(np.clip(edges / path, 0, 1)))
    theta[-1] = 90
    ranges = np.column_stack([theta[:-1], theta[1:]])
    phases = np.degrees(edges[:-1] - width / 2)
    return LayerCodebook(phases, ranges, layer_spacing_wavelengths, threshold, layers)


def _path_rad(layer_spacing_wavelengths: float) -> float:
    require_lengths("layer spacing", layer_spacing_wavelengths)
    if layer_spacing_wavelengths > _WIDEST_LAYER_SPACING:
        raise InputError(
            f"the layer spacing is in wavelengths, and at most {_WIDEST_LAYER_SPACING:g}; "
            f"got {layer_spacing_wavelengths:g}"
        )
    return 2 * math.pi * layer_spacing_wavelengths


def _lobes(threshold: float, layers: int, lowest_rad: float, highest_rad: float) -> Floats:
    """Ranges (lobes, 2) of feasible mismatch, main lobe first, out to at least these values."""
    require_layers(layers, fewest=2)
    if not 0 < threshold < layers:
        raise InputError(
            f"the threshold is the layers' summed amplitude, above 0 and below {layers}; "
            f"got {threshold:g}"
        )

    def margin(mismatch: float) -> float:
        return float(layer_sum(mismatch, layers)) - max(threshold, 1e-9)

    nulls = 2 * np.pi * np.arange(1, layers) / layers
    edge = brentq(margin, 0, nulls[0], xtol=1e-14)
    lobes = [(-edge, edge)]
    for left, right in pairwise(nulls):
        peak = minimize_scalar(lambda mismatch: -margin(mismatch), bounds=(left, right)).x
        if margin(peak) > 0:
            lobes.append((brentq(margin, left, peak), brentq(margin, peak, right)))
    turns = range(math.floor(lowest_rad / math.tau) - 1, math.ceil(highest_rad / math.tau) + 1)
    return np.concatenate([np.add(lobes, math.tau * turn) for turn in sorted(turns, key=abs)])


def _ring_sines(paths_rad: Floats, path_rad: float) -> Floats:
    """sin θ₋ and sin θ₊ (rings, 2) of the ranges of 2π dz cos θ that are visible."""
    cosines = np.clip(paths_rad / path_rad, 0, 1)
    return np.asarray(np.sqrt(1 - cosines[cosines[:, 0] > cosines[:, 1] + 1e-12] ** 2))


def _share(spacing: Pair, sines: Floats) -> float:
    return float(sum(visible_share(spacing, b) - visible_share(spacing, a) for a, b in sines))
