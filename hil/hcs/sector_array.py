"""An array in its sector: the operators that are prepared once, for any number of channels."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, get_args

import numpy as np

from hil.arrays import Complexes, Floats
from hil.coupling.matrices import gram_matrix
from hil.coupling.responses import RegionLevels
from hil.errors import InputError, warn
from hil.hcs.quadrature import Integration, sector_quadrature
from hil.hcs.synthesis import least_squares_factors, woodward_lawson_factors
from hil.patterns import EmbeddedPatterns
from hil.precoding.array_fields import (
    Array,
    array_extent,
    at_one_frequency,
    known_fields,
    port_fields,
    region_levels,
)
from hil.precoding.ideal_array import IdealArray
from hil.precoding.placing import CELL_SECTOR
from hil.sphere.peaks import Region
from hil.sphere.sector import Sector
from hil.units import power_db

Synthesis = Literal["woodward-lawson", "least-squares"]

_BLOCK = 1_000_000
# The least share that the quadrature and rounding can vouch for.
_FLOOR = 1e-15


@dataclass(frozen=True, eq=False, repr=False)
class SectorArray:
    """What `prepare_sector` returns.

    Attributes:
        array, sector, integration, synthesis: as prepared.
        power: B (ports, ports), the power matrix over all directions of the integration.
        outside_power: Q (ports, ports), its part over the directions out of the sector.
        outside_factors: (ports, rank) and (rank, ports). Their product takes an excitation to the
            one that matches its pattern out of the sector and is silent inside. For an
            ideal array they act on each polarisation's ports in turn.
    """

    array: Array
    sector: Sector
    integration: Integration
    synthesis: Synthesis
    power: Complexes
    outside_power: Complexes
    outside_factors: tuple[Complexes, Complexes]

    def out_of_sector(self, beams: Complexes) -> Floats:
        """The share (beams,) of each beam's radiated power that leaves the sector: (6)."""
        shares = _power_of(beams, self.outside_power) / _power_of(beams, self.power)
        return np.asarray(np.maximum(shares, _FLOOR))

    def out_of_sector_db(self, beams: Complexes) -> float:
        """The mean of those shares, in dB."""
        return float(power_db(self.out_of_sector(beams).mean()))

    def directivity(self, beams: Complexes) -> Floats | None:
        """Each beam's peak directivity as a ratio; None if the data does not cover the sphere."""
        if self._sphere_power is None:
            return None
        if isinstance(self.array, IdealArray) and self.array.line_spacing_wavelengths:
            fields = np.tensordot(beams.T, self._horizon_fields, 1)
            peaks = np.sum(np.abs(fields) ** 2, axis=2).max(axis=1)
        else:
            peaks = np.array([self._everywhere.peaks(beam[None])[2][0] ** 2 for beam in beams.T])
        return np.asarray(peaks / _power_of(beams, self._sphere_power))

    @cached_property
    def leakage_modes(self) -> tuple[Floats, Complexes]:
        """The eigenvalues and eigenvectors of Q / ‖B‖₂."""
        levels, vectors = np.linalg.eigh(self.outside_power / np.linalg.norm(self.power, 2))
        return np.maximum(levels, 0), vectors

    @cached_property
    def _sphere_power(self) -> Complexes | None:
        if self.integration == "sphere":
            return self.power
        if isinstance(self.array, EmbeddedPatterns) and not self.array.covers_sphere:
            return None
        return _power_matrices(self.array, self.sector, "sphere")[0]

    @cached_property
    def _horizon_fields(self) -> Complexes:
        # Twelve samples to a beamwidth miss a peak by 0.025 dB at most.
        step_deg = min(1.0, 4.7 / max(_width_wavelengths(self.array), 1))
        return port_fields(self.array, 90, np.arange(-90, 90, step_deg))

    @cached_property
    def _everywhere(self) -> RegionLevels:
        return region_levels(self.array, Region())

    def __repr__(self) -> str:
        return (
            f"<SectorArray: {self.array.ports} ports, {self.sector}, "
            f"{self.synthesis}, integrated over {self.integration}>"
        )


def prepare_sector(
    array: Array,
    sector: Sector = CELL_SECTOR,
    *,
    integration: Integration | None = None,
    synthesis: Synthesis | None = None,
) -> SectorArray:
    """Everything that HCS and leakage-weighted zero forcing need to know of an array.

    Args:
        array: embedded patterns, or an `IdealArray`.
        sector: φ from −60° to 60° unless given.
        integration: ``sphere`` (with sin θ), ``angles`` (the paper's dθ dφ) or ``azimuth`` (the
            cut θ = 90°). By default the sphere, or with a warning the cut if that is all there is.
        synthesis: by default ``woodward-lawson`` for an ideal line along y, and
            ``least-squares`` for anything else.
    """
    if (span := np.ptp(sector.phi_deg)) == 0 or span * np.ptp(sector.theta_deg) == 360 * 180:
        raise InputError(f"a sector needs an inside and an outside, and this one is {sector}")
    array = at_one_frequency(array)
    integration = _choose_integration(array, integration)
    is_line = isinstance(array, IdealArray) and array.line_spacing_wavelengths is not None
    synthesis = synthesis or ("woodward-lawson" if is_line else "least-squares")
    if synthesis not in get_args(Synthesis):
        raise InputError(f"unknown synthesis {synthesis!r}; use {', '.join(get_args(Synthesis))}")
    power, outside = _power_matrices(array, sector, integration)
    if np.trace(power - outside).real <= _FLOOR * np.trace(power).real:
        raise InputError("the array radiates nothing into the sector; φ = 0° is the +x axis")
    if synthesis == "least-squares":
        one = slice(len(array.positions_wavelengths) if isinstance(array, IdealArray) else None)
        factors = least_squares_factors(power[one, one], outside[one, one])
    else:
        factors = woodward_lawson_factors(array, sector)
    return SectorArray(array, sector, integration, synthesis, power, outside, factors)


def _choose_integration(array: Array, integration: Integration | None) -> Integration:
    if integration not in (None, *get_args(Integration)):
        choices = ", ".join(get_args(Integration))
        raise InputError(f"unknown integration {integration!r}; use {choices}")
    if isinstance(array, EmbeddedPatterns) and not array.covers_sphere:
        if integration is None:
            warn(
                f"{array.origin or 'patterns'}: the data does not give the whole radiated power, "
                "so power out of the sector is counted on the cut θ = 90° alone"
            )
            return "azimuth"
        if integration != "azimuth":
            array.sphere_weights()  # raises, with the reason
    return integration or "sphere"


def _power_matrices(
    array: Array, sector: Sector, integration: Integration
) -> tuple[Complexes, Complexes]:
    theta, phi, weights = sector_quadrature(sector, integration, _width_wavelengths(array))
    if isinstance(array, EmbeddedPatterns) and not array.covers_sphere:
        known = known_fields(array, theta, phi)[1]
        theta, phi, weights = theta[known], phi[known], weights[known]
        if known.any() and not known.all():
            warn(
                f"{array.origin or 'patterns'}: the data covers about {360 * weights.sum():.0f}° "
                "of the cut θ = 90°; power in the rest is not counted"
            )
    inside = sector.contains(theta, phi)
    if inside.all() or not inside.any():
        raise InputError(
            "power is counted on the cut θ = 90°, so the data must cover that cut both inside "
            "and outside the sector"
        )
    within, outside = (_integrate(array, theta[k], phi[k], weights[k]) for k in (inside, ~inside))
    return within + outside, outside


def _integrate(array: Array, theta: Floats, phi: Floats, weights: Floats) -> Complexes:
    total, size = np.zeros((array.ports, array.ports), complex), _BLOCK // array.ports
    for part in (slice(start, start + size) for start in range(0, len(theta), size)):
        if isinstance(array, IdealArray):  # its polarisations are orthogonal and alike
            one = gram_matrix(array.scalar_field(theta[part], phi[part])[..., None], weights[part])
            total += np.kron(np.eye(len(array.slants)), one)
        else:
            total += gram_matrix(port_fields(array, theta[part], phi[part]), weights[part])
    return total


def _width_wavelengths(array: Array) -> float:
    """For patterns, their aperture, or the widest that their sampling could resolve."""
    if isinstance(array, IdealArray):
        return array.width_wavelengths
    samples = max(len(np.unique(array.phi_deg)), 2 * len(np.unique(array.theta_deg)))
    aperture = array_extent(array).polar / np.pi if array.covers_sphere else 0.0
    return max(min(samples, 720) / (2 * np.pi), aperture)


def _power_of(beams: Complexes, matrix: Complexes) -> Floats:
    return np.asarray((beams.conj() * (matrix @ beams)).real.sum(axis=0))
