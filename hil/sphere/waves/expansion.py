"""Embedded patterns as sums of spherical waves."""

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from hil.arrays import Complexes, Floats
from hil.errors import InputError, warn
from hil.patterns import EmbeddedPatterns
from hil.sphere.directions import fold_directions, pair_directions, sphere_directions
from hil.sphere.samples import tidy_samples
from hil.sphere.waves.harmonics import distance_factors, from_columns, to_columns, wave_indices
from hil.sphere.waves.quality import BlockedSector, FitQuality
from hil.sphere.waves.transforms import evaluate
from hil.units import SPEED_OF_LIGHT_M_S, describe_frequencies, frequency_index, power_db

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_BLOCK = 2_000_000


@dataclass(frozen=True, eq=False, repr=False)
class SphericalWaves:
    """What `fit_waves` returns.

    Attributes:
        coefficients: (ports, frequencies, L(L+2), 2), the far field's TM and TE amplitudes, with
            (l, m) at l(l+1) + m − 1. Their squares sum to the mean of |field|² over the sphere.
        samples: the patterns that were fitted.
        distance_m: the probe's distance in `samples`.
        quality: the residual and the spectrum's tail.
        blocked: the part of the sphere that was not sampled, if any.
    """

    coefficients: Complexes
    samples: EmbeddedPatterns
    distance_m: float
    quality: FitQuality
    blocked: BlockedSector | None = None

    @property
    def degree(self) -> int:
        """The highest degree, L."""
        return math.isqrt(self.coefficients.shape[2] + 1) - 1

    def field_at(
        self,
        theta_deg: ArrayLike,
        phi_deg: ArrayLike,
        distance_m: float = math.inf,
        *,
        quiet: bool = False,
    ) -> Complexes:
        """The field (ports, frequencies, directions, 2) in the directions (θ_i, φ_i).

        At a finite `distance_m`, which must be outside the antenna, it is r·exp(+jkr)·E as an
        ideal probe would see it. With a negative θ the unit vectors follow the signed angle.
        `quiet` gives no warning for a direction in a blocked sector.
        """
        theta, phi = pair_directions(theta_deg, phi_deg)
        polar = fold_directions(theta, phi)[0]
        if self.blocked is not None:
            low, high = self.blocked.seen_theta_deg
            if polar.min() < low or polar.max() > high:
                self._extrapolate(self.blocked, quiet)
        ports, frequencies, waves, _ = self.coefficients.shape
        factors = probe_factors(self.degree, self.samples, distance_m)
        field = np.empty((ports, frequencies, len(theta), 2), complex)
        for block in frequency_blocks(frequencies, ports * max(waves, len(theta))):
            columns = to_columns(self.coefficients[:, block] * factors[block], waves=True)
            field[:, block] = from_columns(evaluate(self.degree, columns, theta, phi), ports)
        if self.samples.ground_plane:
            field[:, :, polar > 90] = 0
        return field

    def patterns(
        self,
        theta_deg: ArrayLike | None = None,
        phi_deg: ArrayLike | None = None,
        *,
        quiet: bool = False,
    ) -> EmbeddedPatterns:
        """The far-field patterns in the directions (θ_i, φ_i), without the noise beyond `degree`.

        By default they cover the sphere in steps of 5°, or finer if the degree needs it.
        """
        if theta_deg is None and phi_deg is None:
            theta_deg, phi_deg = sphere_directions(90 / max(18, self.degree + 1))
        elif theta_deg is None or phi_deg is None:
            raise InputError("give both theta_deg and phi_deg, or neither")
        theta, phi = pair_directions(theta_deg, phi_deg)
        field, theta, phi = tidy_samples(
            self.field_at(theta, phi, quiet=quiet), theta, phi, phase="absolute", components="both"
        )
        notes = (*self.samples.notes, *self._notes())
        return replace(
            self.samples, field=field, theta_deg=theta, phi_deg=phi, notes=notes, distance_m=None
        )

    def power_matrix(self) -> Complexes:
        """B (frequencies, ports, ports), the mean of eₘ*·eₙ over the sphere, as Σ cₘ* cₙ."""
        if self.samples.scale in ("gain", "directivity") and self.samples.ports > 1:
            raise InputError(
                f"{self.samples.origin or 'patterns'}: each port is scaled to its own "
                f"{self.samples.scale}, so the power matrix cannot be had; use realized gain"
            )
        if self.blocked is not None:
            self._extrapolate(self.blocked)
        return gram(self.coefficients, self.coefficients) / (2 if self.samples.ground_plane else 1)

    def spectrum(self) -> Floats:
        """The radiated power (ports, frequencies, L) in each degree from 1 to L."""
        power = np.sum(np.abs(self.coefficients) ** 2, axis=-1)
        by_degree = np.add.reduceat(power, np.arange(1, self.degree + 1) ** 2 - 1, axis=-1)
        return by_degree / (2 if self.samples.ground_plane else 1)

    def plot(self, frequency_hz: float | str | None = None) -> "Figure":
        """Each port's power by degree. A sound fit ends far below its peak."""
        from hil.plots.style import new_figure, plain_text

        index = frequency_index(self.samples.frequencies_hz, frequency_hz, self.samples.origin)
        spectrum = self.spectrum()[:, index]
        levels = power_db(np.maximum(spectrum / spectrum.sum(axis=1).max(), 1e-16))
        figure = new_figure("degree", "share of the strongest port's power, dB")
        for name, level in zip(self.samples.port_names, levels, strict=True):
            figure.add_scatter(
                x=np.arange(self.degree) + 1, y=level, name=f"port {plain_text(name)}"
            )
        return figure

    def _extrapolate(self, blocked: BlockedSector, quiet: bool = False) -> None:
        origin = self.samples.origin or "patterns"
        if not blocked.can_be_filled:
            low, high = blocked.seen_theta_deg
            raise InputError(
                f"{origin}: only θ = {low:.4g}° to {high:.4g}° was sampled, so the field elsewhere "
                "and the radiated power cannot be had; sample three quarters of the sphere or more"
            )
        if not quiet:
            warn(f"{origin}: {blocked}")

    def _notes(self) -> list[str]:
        notes = [f"Fitted with spherical waves up to degree {self.degree}: {self.quality}."]
        if math.isfinite(self.distance_m):
            notes.append(
                f"Carried from {self.distance_m:g} m to the far field for an ideal probe; "
                "a real probe's pattern is not corrected."
            )
        if self.blocked is not None:
            notes.append(f"A sector is missing: {self.blocked}.")
        return notes

    def __repr__(self) -> str:
        samples = self.samples
        title = (
            f"{samples.ports} ports, {describe_frequencies(samples.frequencies_hz)}, "
            f"{len(samples.theta_deg)} directions"
        )
        return "\n".join([title, *self._notes()])


def probe_factors(degree: int, samples: EmbeddedPatterns, distance_m: float) -> Complexes:
    """What takes far-field coefficients to the probe's: (frequencies, waves or 1, 2)."""
    if distance_m == math.inf:
        return np.ones((len(samples.frequencies_hz), 1, 2), complex)
    distance_rad = wavenumbers(samples) * distance_m
    if not distance_rad.min() > 0.02 * np.pi:
        raise InputError(f"distance_m = {distance_m:g} is not even a hundredth of a wavelength")
    return distance_factors(degree, distance_rad)[:, wave_indices(degree)[0] - 1]


def wavenumbers(samples: EmbeddedPatterns) -> Floats:
    """k at each of the patterns' frequencies, which must be known."""
    if np.isnan(samples.frequencies_hz).any():
        raise InputError(
            f"{samples.origin or 'the data'} does not state its frequency, so lengths cannot be "
            "turned into wavelengths; give the frequency when reading it"
        )
    return 2 * np.pi * samples.frequencies_hz / SPEED_OF_LIGHT_M_S


def gram(left: Complexes, right: Complexes) -> Complexes:
    """Σ leftₘ* rightₙ (frequencies, m, n) over the waves of two sets of coefficients."""
    rows, columns = (
        part.swapaxes(0, 1).reshape(part.shape[1], len(part), -1) for part in (left, right)
    )
    return np.asarray(rows.conj() @ columns.swapaxes(1, 2))


def frequency_blocks(frequencies: int, values_each: int) -> list[slice]:
    """Runs of frequencies that are short enough to keep the working memory small."""
    size = max(1, _BLOCK // (2 * values_each))
    return [slice(start, start + size) for start in range(0, frequencies, size)]
