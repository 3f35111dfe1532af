"""The multiple-scattering equations b = T (a + G b), assembled and factorised.

Li et al. 2023, eqs. 18-20. The unknown is y = b / √T, which keeps high orders from ruining the
conditioning. Cylinders of one truncation order form a group, and a group's unknowns run
order by order, so that every block of G is a slice of one table of translation coefficients.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg, special

from hil.arrays import Complexes, Integers
from hil.emit.cylinders import Cylinder, circles
from hil.emit.waves import LINE_SOURCE, as_complex, outgoing_waves
from hil.errors import InputError, argument

# Entries in one table of waves: small enough to stay in the processor's cache.
TABLE_ENTRIES = 60_000
_WORKING_GB = 0.4
_REFINEMENTS = 8


@dataclass(frozen=True)
class Group:
    """Cylinders `members` with orders −order…order, whose unknowns are `rows`."""

    order: int
    members: Integers
    centers: Complexes
    rows: slice

    def part(self, values: Complexes) -> Complexes:
        """A view of the group's rows of `values` as (orders, members, …)."""
        return values[self.rows].reshape(2 * self.order + 1, len(self.members), *values.shape[1:])


def memory_gb(unknowns: float, *, single: bool) -> float:
    """The peak memory of a process that solves a system of this size."""
    return unknowns**2 * (8 if single else 16) / 1e9 + _WORKING_GB


def check_memory(cylinders: int, unknowns: float, limit_gb: float, bound: str = "") -> None:
    """Refuse a system that fits `limit_gb` in neither precision."""
    if (needed := memory_gb(unknowns, single=True)) > limit_gb:
        raise InputError(
            f"{cylinders:,} cylinders make {bound}{unknowns:,.0f} unknowns and would need {bound}"
            f"{needed:,.1f} GB of memory; the limit is {limit_gb:g} GB. Raise "
            f"{argument('memory_gb')}, "
            f"loosen {argument('tolerance')} or use fewer cylinders"
        )


class ScatteringSystem:
    """One LU factorisation, for any number of sources.

    A matrix too large for `limit_gb` is factorised in single precision, and each solution is
    then refined against residuals computed in double precision.
    """

    def __init__(
        self,
        cylinders: Sequence[Cylinder],
        t_matrices: list[Complexes | None],
        k: float,
        orders: Integers,
        limit_gb: float,
    ) -> None:
        self.k = k
        self.unknowns = int((2 * orders + 1).sum())
        check_memory(len(cylinders), self.unknowns, limit_gb)
        self.single = memory_gb(self.unknowns, single=False) > limit_gb
        centers = as_complex(circles(cylinders)[0])
        self.groups: list[Group] = []
        self._scale = np.empty(self.unknowns, complex)
        self._supplied: list[tuple[Integers, Complexes]] = []
        start = 0
        for order in np.unique(orders).tolist():
            members = np.flatnonzero(orders == order)
            rows = slice(start, start := start + (2 * order + 1) * len(members))
            self.groups.append(Group(order, members, centers[members], rows))
            self._set_scale(self.groups[-1], cylinders, t_matrices)
        if self.unknowns:
            # The transpose is in Fortran order, so LAPACK factorises it in place.
            self._lu = linalg.lu_factor(self._assemble().T, overwrite_a=True, check_finite=False)

    def incident(self, group: Group, sources: Complexes, order: int) -> Complexes:
        """The regular waves of unit line sources about each member: (orders, members, sources)."""
        return LINE_SOURCE * outgoing_waves(self.k, group.centers[:, None] - sources, order)[::-1]

    def solve(self, sources: Complexes, strengths: Complexes | None = None) -> Complexes:
        """The outgoing coefficients b: (unknowns, sources), or (unknowns, strengths' columns)."""
        if not self.unknowns:
            return np.empty((0, len(sources) if strengths is None else strengths.shape[1]), complex)
        incident = _stack([self.incident(group, sources, group.order) for group in self.groups])
        if strengths is not None:
            incident = incident @ strengths
        scale = self._scale[:, None]
        right = self._mix(scale * incident)
        solution = self._substitute(right)
        if not self.single:
            return scale * solution
        for _ in range(_REFINEMENTS):
            outgoing = scale * solution
            echo = _stack(
                [self.echo(g, outgoing, range(-g.order, g.order + 1)) for g in self.groups]
            )
            step = self._substitute(right + self._mix(scale * echo) - solution)
            solution += step
            if np.abs(step).max() <= 1e-10 * np.abs(solution).max():
                return scale * solution
        raise InputError(
            "the scene is too resonant to be solved in single precision; give "
            f"{argument('memory_gb', round(memory_gb(self.unknowns, single=False) + 0.1, 1))}"
        )

    def echo(self, group: Group, outgoing: Complexes, orders: Sequence[int]) -> Complexes:
        """G b: regular waves about each member from all others, (orders, members, columns)."""
        echo = np.zeros((len(orders), len(group.members), outgoing.shape[1]), complex)
        reach = max(map(abs, orders))
        for other in self.groups:
            coefficients, width = other.part(outgoing), 2 * other.order + 1
            for chunk, table in self._tables(group, other, reach):
                for row, n in enumerate(orders):
                    echo[row, chunk] += (table[reach - n :][:width] @ coefficients).sum(axis=0)
        return echo

    def scattered(self, outgoing: Complexes, points: Complexes) -> Complexes:
        """The field of the outgoing waves at points outside the cylinders, (points, columns)."""
        field = np.zeros((len(points), outgoing.shape[1]), complex)
        for group in self.groups:
            coefficients = outgoing[group.rows]
            for chunk in chunks(len(points), len(coefficients)):
                waves = outgoing_waves(self.k, points[chunk] - group.centers[:, None], group.order)
                field[chunk] += waves.reshape(len(coefficients), -1).T @ coefficients
        return field

    def _set_scale(
        self, group: Group, cylinders: Sequence[Cylinder], t_matrices: list[Complexes | None]
    ) -> None:
        n = np.abs(np.arange(-group.order, group.order + 1))
        scale = group.part(self._scale)
        for column, member in enumerate(group.members.tolist()):
            if (diagonal := t_matrices[member]) is not None:
                scale[:, column] = np.sqrt(diagonal[n])
                continue
            # A full T-matrix has no handy root; 1/|H_n(ka)| falls off with n in the same way.
            size = 1 / np.abs(special.hankel2(n, self.k * cylinders[member].radius_m))
            scale[:, column] = size
            rows = np.arange(group.rows.start + column, group.rows.stop, len(group.members))
            self._supplied.append((rows, cylinders[member].t_matrix / np.outer(size, size)))

    def _assemble(self) -> Complexes:
        matrix = np.empty((self.unknowns,) * 2, np.complex64 if self.single else complex)
        for group in self.groups:
            row_scale = -group.part(self._scale)
            for other in self.groups:
                column_scale = other.part(self._scale)
                blocks = group.part(matrix)[..., other.rows]
                for chunk, table in self._tables(group, other, group.order):
                    table = table.transpose(1, 0, 2)
                    scaled = np.empty((len(table), *column_scale.shape), complex)
                    for row, block in enumerate(blocks):
                        shifts = table[:, 2 * group.order - row :][:, : len(column_scale)]
                        np.multiply(shifts, column_scale, out=scaled)
                        flat = scaled.reshape(len(table), -1)
                        np.multiply(flat, row_scale[row, chunk, None], out=block[chunk])
        self._mix(matrix).reshape(-1)[:: self.unknowns + 1] += 1
        return matrix

    def _tables(self, group: Group, other: Group, reach: int) -> Iterator[tuple[slice, Complexes]]:
        order = reach + other.order
        for chunk in chunks(len(group.members), (2 * order + 1) * len(other.members)):
            yield chunk, outgoing_waves(self.k, group.centers[chunk, None] - other.centers, order)

    def _mix(self, values: Complexes) -> Complexes:
        """Apply, in place, what the scaling leaves of the supplied T-matrices."""
        for rows, t_matrix in self._supplied:
            values[rows] = t_matrix @ values[rows]
        return values

    def _substitute(self, right: Complexes) -> Complexes:
        right = right.astype(self._lu[0].dtype, copy=False)
        return np.asarray(linalg.lu_solve(self._lu, right, trans=1, check_finite=False), complex)


def chunks(count: int, entries_each: int) -> Iterator[slice]:
    """Slices of range(count) that each make a table of about `TABLE_ENTRIES`."""
    step = max(1, TABLE_ENTRIES // entries_each)
    return (slice(start, start + step) for start in range(0, count, step))


def _stack(parts: list[Complexes]) -> Complexes:
    return np.concatenate([part.reshape(-1, part.shape[-1]) for part in parts])
