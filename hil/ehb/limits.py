"""Amplitude limits and pattern masks."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from hil.arrays import Complexes, Floats, frozen_array
from hil.coupling.responses import RegionLevels, unlike
from hil.errors import InputError
from hil.precoding.array_fields import Array, port_fields, region_levels
from hil.sphere import peaks
from hil.sphere.directions import pair_directions
from hil.units import amplitude_db

_LEVEL_RANGE_DB = 200.0

Region = tuple[tuple[float, float], tuple[float, float], float]


@dataclass(frozen=True, eq=False, repr=False)
class PatternMask:
    """A ceiling on the power of all beams together, in both polarisations, in some directions.

    Attributes:
        field: (elements, directions, components), each port's embedded pattern there.
        level_db: (directions,), the ceiling on Σ|field · X|² for P = 1: the EIRP over P, in dBi.
        regions: for a mask over regions, the search of each with its level. The directions are
            then only a start, to which a design adds the peaks that it finds.
    """

    field: Complexes
    level_db: Floats
    regions: tuple[tuple[RegionLevels, float], ...] = ()

    def __post_init__(self) -> None:
        field = frozen_array("field", self.field, complex, ("elements", "directions", "components"))
        given = self.level_db if np.ndim(self.level_db) else np.full(field.shape[1], self.level_db)
        levels = frozen_array("the mask's level_db", given, float, (field.shape[1],))
        if np.abs(levels).max() > _LEVEL_RANGE_DB:
            raise InputError(f"a mask's level must lie within ±{_LEVEL_RANGE_DB:g} dB")
        object.__setattr__(self, "field", field)
        object.__setattr__(self, "level_db", levels)

    @classmethod
    def from_patterns(
        cls,
        patterns: Array,
        theta_deg: ArrayLike,
        phi_deg: ArrayLike,
        level_db: ArrayLike,
    ) -> Self:
        """A mask in these directions, with one level or one for each."""
        return cls(
            port_fields(patterns, *pair_directions(theta_deg, phi_deg)), np.asarray(level_db, float)
        )

    @classmethod
    def from_regions(cls, patterns: Array, regions: Sequence[Region]) -> Self:
        """A mask that holds everywhere in regions, each a range of θ, a range of φ and a level."""
        searches = tuple(
            (region_levels(patterns, peaks.Region(theta_deg, phi_deg)), float(level_db))
            for theta_deg, phi_deg, level_db in regions
        )
        if not searches:
            raise InputError("a mask needs at least one region")
        rows = [s.responses(s.search.theta_deg[:1], s.search.phi_deg[:1]) for s, _ in searches]
        levels = np.array([level_db for _, level_db in searches])
        return cls(np.concatenate(rows).transpose(2, 0, 1), levels, searches)

    def reached_db(self, precoder: Complexes) -> Floats:
        """The highest EIRP over P, in dBi, of X (elements, users) in each region or direction."""
        if self.regions:
            return amplitude_db([search.peaks(precoder.T)[2][0] for search, _ in self.regions])
        return amplitude_db(np.linalg.norm(np.tensordot(precoder.T, self.field, 1), axis=(0, 2)))

    def with_peaks(self, precoder: Complexes) -> tuple["PatternMask", float]:
        """The mask with the peaks that X takes over the ceiling; and the highest over that."""
        fields, levels, load = [self.field], [self.level_db], 0.0
        for search, level_db in self.regions:
            limit = 10 ** (level_db / 20)
            theta, phi, heights = search.peaks(precoder.T, limit)
            load, high = max(load, heights[0] / limit), heights > 1.002 * limit
            if high.any():
                rows = search.responses(theta[high], phi[high])
                fields.append(rows[unlike(rows, len(self.field))].transpose(2, 0, 1))
                levels.append(np.full(fields[-1].shape[1], level_db))
        return replace(self, field=np.hstack(fields), level_db=np.concatenate(levels)), load

    def __repr__(self) -> str:
        ports, directions, _ = self.field.shape
        return f"<PatternMask: {ports} ports, {directions} directions>"


def limit_rows(
    elements: int, max_amplitude: ArrayLike | None, mask: PatternMask | None
) -> list[Complexes]:
    """Stacks C (limits, components, elements); limit i holds when ‖C[i] X‖ ≤ 1."""
    stacks = []
    if max_amplitude is not None:
        given = max_amplitude if np.ndim(max_amplitude) else np.full(elements, max_amplitude)
        amplitudes = frozen_array("max_amplitude", given, float, (elements,))
        if amplitudes.min() < 10 ** (-_LEVEL_RANGE_DB / 20):
            raise InputError("max_amplitude must be positive; 1 lets an element take all of P")
        stacks.append(np.diag(1 / amplitudes).astype(complex)[:, None])
    if mask is not None:
        if len(mask.field) != elements:
            raise InputError(f"the mask has {len(mask.field)} ports, the channel {elements}")
        rows = mask.field.transpose(1, 2, 0) * 10 ** (-mask.level_db[:, None, None] / 20)
        stacks.append(rows[:, np.abs(rows).max(axis=(0, 2)) > 0] if rows.any() else rows)
    return stacks
