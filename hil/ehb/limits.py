"""Amplitude limits and pattern masks."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from hil.arrays import Complexes, Floats, frozen_array
from hil.errors import InputError
from hil.precoding.array_fields import Array, port_fields
from hil.sphere.directions import pair_directions

_LEVEL_RANGE_DB = 200.0

Region = tuple[tuple[float, float], tuple[float, float], float]


@dataclass(frozen=True, eq=False, repr=False)
class PatternMask:
    """A ceiling on the power of all beams together, in both polarisations, in some directions.

    Attributes:
        field: (elements, directions, components), each port's embedded pattern there.
        level_db: (directions,), the ceiling on Σ|field · X|² for P = 1: the EIRP over P, in dBi.
    """

    field: Complexes
    level_db: Floats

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
        """A mask over regions, each a range of θ, a range of φ and a level, sampled every 2°."""
        points = []
        for theta_deg, (left, right), level_db in regions:
            thetas, phis = (
                np.linspace(first, last, math.ceil(min(last - first, 360) / 2) + 1)
                for first, last in (theta_deg, (left, right + 360 * (right < left)))
            )
            points += [(theta, phi, level_db) for theta in thetas for phi in phis]
        if len(points) > 1000:
            raise InputError("a mask holds at most 1,000 directions 2° apart; narrow it")
        return cls.from_patterns(patterns, *np.transpose(points))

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
