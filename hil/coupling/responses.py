"""The ports' responses towards a beam, a null or a masked region, in one polarisation."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from hil.arrays import Complexes, Floats
from hil.coupling.constraints import SidelobeMask
from hil.coupling.matrices import source_name
from hil.errors import InputError
from hil.patterns import EmbeddedPatterns
from hil.polarization import as_responses
from hil.sphere.extent import extent_of
from hil.sphere.interpolation import Sampler, array_sampler, port_sampler, weighted
from hil.sphere.peaks import PeakSearch, Region
from hil.sphere.plan import plan_of

# Responses on a lattice are kept up to this many, which is 240 MB.
KEPT_RESPONSES = 30_000_000

_BLOCK_VALUES = 1_000_000
_ALIKE = 0.9995


def responses(
    patterns: EmbeddedPatterns, theta_deg: ArrayLike, phi_deg: ArrayLike, polarization: str
) -> Complexes:
    """(directions, components, ports), so that ``responses @ a`` is the array's field."""
    return as_responses(patterns.field_at(theta_deg, phi_deg)[:, 0], polarization, phi_deg)


class RegionLevels:
    """How high any excitation of one array rises in one region, between the samples too.

    `ports` gives the ports' fields. `sums` gives those of excitations, where there is a shorter
    way to them; where there is none, the ports' fields on the lattice are kept if there is `room`.
    """

    def __init__(
        self,
        search: PeakSearch,
        ports: Sampler,
        polarization: str = "best",
        sums: Callable[[Complexes], Sampler] | None = None,
        room: int = KEPT_RESPONSES,
    ) -> None:
        self.search, self._ports, self._polarization = search, ports, polarization
        self._sums, self._room = sums or partial(weighted, ports), 0 if sums else room
        self._kept: tuple[Complexes, Floats] | None = None

    @classmethod
    def of_patterns(
        cls,
        patterns: EmbeddedPatterns,
        region: Region,
        polarization: str = "best",
        room: int = KEPT_RESPONSES,
    ) -> "RegionLevels":
        """For patterns at one frequency. Raises `InputError` if they do not reach the region."""
        search = PeakSearch(region, extent_of(patterns), patterns)
        ports = port_sampler(patterns)
        if not len(search.theta_deg) or not (
            patterns.covers_sphere
            or port_sampler(patterns.take_ports([0]))(search.theta_deg, search.phi_deg)[1].any()
        ):
            raise InputError(
                f"{source_name(patterns)}: the data has no direction within the mask; widen it"
            )
        sums = partial(array_sampler, patterns) if plan_of(patterns).centers is None else None
        return cls(search, ports, polarization, sums, room)

    def responses(self, theta_deg: Floats, phi_deg: Floats) -> Complexes:
        """(directions, components, ports); zero outside the data."""
        return as_responses(self._ports(theta_deg, phi_deg)[0], self._polarization, phi_deg)

    def peaks(self, weights: Complexes, above: float = math.inf) -> tuple[Floats, Floats, Floats]:
        """θ, φ and amplitude of the highest peak and of those that may pass `above`, highest first.

        The powers of the beams `weights` (beams, ports) add up.
        """
        sums = self._sums(weights)

        def level(theta_deg: Floats, phi_deg: Floats) -> Floats:
            field, known = sums(theta_deg, phi_deg)
            parts = as_responses(field, self._polarization, phi_deg)
            return np.where(known, np.linalg.norm(parts, axis=(1, 2)), -1.0)

        if (kept := self._on_lattice(weights.shape[1])) is None:
            return self.search.peaks(
                level, level(self.search.theta_deg, self.search.phi_deg), above
            )
        rows, gaps = kept
        fields = rows.reshape(-1, weights.shape[1]) @ weights.T.astype(rows.dtype)
        return self.search.peaks(
            level, np.linalg.norm(fields.reshape(len(rows), -1), axis=1) - gaps, above
        )

    def _on_lattice(self, ports: int) -> tuple[Complexes, Floats] | None:
        theta, phi = self.search.theta_deg, self.search.phi_deg
        shape = (len(theta), 1 + (self._polarization == "best"), ports)
        if self._kept is None and math.prod(shape) <= self._room:
            rows, gaps = np.empty(shape, np.complex64), np.empty(len(theta))
            blocks = math.ceil(len(theta) * ports / _BLOCK_VALUES)
            for part in np.array_split(np.argsort(theta, kind="stable"), blocks):
                field, known = self._ports(theta[part], phi[part])
                rows[part], gaps[part] = as_responses(field, self._polarization, phi[part]), ~known
            self._kept = rows, gaps
        return self._kept


def mask_region(mask: SidelobeMask, beam: tuple[float, float]) -> Region:
    """Where a mask holds, for a beam towards θ and φ."""
    return Region(mask.theta_deg, mask.phi_deg, beam, mask.beyond_deg)


def mask_responses(
    patterns: EmbeddedPatterns, mask: SidelobeMask, beam: tuple[float, float], polarization: str
) -> Complexes:
    """The responses over a mask and along its edges, at four or more samples to a lobe."""
    levels = RegionLevels.of_patterns(patterns, mask_region(mask, beam), polarization)
    rows = levels.responses(levels.search.theta_deg, levels.search.phi_deg)
    return np.asarray(rows[rows.any(axis=(1, 2))] if rows.any() else rows)


def unlike(rows: Complexes, most: int) -> list[int]:
    """Up to `most` of `rows` (rows, components, ports): the first, then those unlike any before.

    A line array responds alike all round a cone, and one limit then serves for all of it.
    """
    shapes = rows[np.arange(len(rows)), np.argmax(np.linalg.norm(rows, axis=2), axis=1)]
    shapes = shapes / (np.linalg.norm(shapes, axis=1, keepdims=True) + 1e-300)
    left, chosen = np.ones(len(rows), bool), list[int]()
    while left.any() and len(chosen) < most:
        chosen.append(first := int(np.argmax(left)))
        left[first:] &= np.abs(shapes[first:] @ shapes[first].conj()) < _ALIKE
        left[first] = False
    return chosen
