"""The group-T-matrix solver: line sources among parallel cylinders, E along their axes."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from hil.arrays import Complexes, Floats, Integers, frozen_array
from hil.emit.cylinders import Cylinder, check_apart, check_outside, check_separate, circles
from hil.emit.fields import total_field
from hil.emit.system import ScatteringSystem, check_memory, memory_gb
from hil.emit.t_matrix import first_orders, highest_order, round_t_matrices
from hil.emit.truncation import Truncation, estimate_truncation, raised_orders
from hil.emit.waves import as_complex, line_source_field
from hil.errors import InputError, argument, warn
from hil.units import format_frequency, parse_frequency, wavenumber

TOLERANCE = 1e-6
MEMORY_GB = 4.0
_ROUNDS = 8
# `channel` serves antennas that the orders were not chosen for, and warns above this error.
_NOTICEABLE = 1e-4
_SMALLEST_SIZE = 1e-12
# For each unknown: the right-hand side, the solution and their working copies.
_BYTES_A_SOURCE = 96


class CylinderSolver:
    """Factorised once for some cylinders and one frequency; then any antennas are cheap.

    A channel entry is the field at a receiver of a unit line source, which in free space is
    (−j/4) H₀⁽²⁾(kρ). Points are (count, 2) arrays in metres.

    The truncation `orders`, one a cylinder, are by default chosen for `tolerance` with antennas
    that stand clear of the cylinders; `refine` checks and raises them for given antennas.
    A scene that needs more than `memory_gb` is refused before anything is allocated.
    """

    def __init__(
        self,
        cylinders: Sequence[Cylinder],
        frequency_hz: float | str,
        *,
        tolerance: float = TOLERANCE,
        memory_gb: float = MEMORY_GB,
        orders: ArrayLike | None = None,
    ) -> None:
        if not 1e-13 <= tolerance <= 0.1:
            raise InputError(f"the tolerance must be from 1e-13 to 0.1, not {tolerance:g}")
        if not memory_gb >= 0.5:
            raise InputError(f"the memory limit must be at least 0.5 GB, not {memory_gb:g}")
        self.cylinders = tuple(cylinders)
        self.frequency_hz = parse_frequency(frequency_hz)
        self.tolerance = tolerance
        self._limit_gb = memory_gb
        self._k = k = wavenumber(self.frequency_hz)
        self._centers, self._radii = circles(self.cylinders)
        check_apart(self._centers, self._radii)
        self._check_sizes()
        self._t_matrices = round_t_matrices(self.cylinders, k)
        if orders is None:
            self._factorize(first_orders(self.cylinders, self._t_matrices, k, tolerance))
        else:
            self._factorize(self._checked_orders(orders))

    @property
    def unknowns(self) -> int:
        """The size of the linear system."""
        return self._system.unknowns

    def channel(self, transmitters_m: ArrayLike, receivers_m: ArrayLike) -> Complexes:
        """(receivers, transmitters). Warns if an antenna is too near a cylinder for the orders."""
        matrix, direct, truncation = self._solve(transmitters_m, receivers_m)
        if truncation.error > max(_NOTICEABLE, self.tolerance) * max(direct, np.abs(matrix).max()):
            warn(
                f"cylinder {truncation.shares.argmax() + 1} needs higher orders for these "
                "antennas; call the solver's refine() with them first"
            )
        return matrix

    def field(
        self, transmitters_m: ArrayLike, excitations: ArrayLike, points_m: ArrayLike
    ) -> Complexes:
        """The total field (points, columns) for `excitations` (transmitters, columns).

        It is zero in metal, and NaN on a source and inside an object given by its T-matrix.
        Memory does not grow with points × cylinders.
        """
        sources = self._antennas("transmitter", transmitters_m)
        strengths = frozen_array("excitations", excitations, complex, (len(sources), "columns"))
        points = frozen_array("points_m", points_m, float, ("points", 2))
        return total_field(self._system, self.cylinders, sources, strengths, points)

    def refine(self, transmitters_m: ArrayLike, receivers_m: ArrayLike) -> tuple[Complexes, float]:
        """Raise the orders until the channel between these antennas meets the tolerance, or warn.

        Returns that channel and its estimated error, relative to its largest entry.
        """
        for remaining in reversed(range(_ROUNDS)):
            matrix, _, truncation = self._solve(transmitters_m, receivers_m)
            largest = float(np.abs(matrix).max())
            allowed, error = self.tolerance * largest, truncation.error / largest
            if truncation.error <= allowed:
                return matrix, error
            orders = raised_orders(self.orders, self._t_matrices, truncation, allowed)
            needed_gb = memory_gb(float((2 * orders + 1).sum()), single=True)
            if not remaining or needed_gb > self._limit_gb or (orders == self.orders).all():
                break
            del self._system  # Two factorisations at once would double the memory.
            self._factorize(orders)
        cure = (
            f"higher orders need {argument('memory_gb', round(needed_gb + 0.1, 1))}"
            if needed_gb > self._limit_gb
            else f"cylinder {truncation.shares.argmax() + 1} is too close to another or to "
            f"the antennas; widen the gap or loosen {argument('tolerance')}"
        )
        warn(
            f"the channel at {format_frequency(self.frequency_hz)} has not converged: its error "
            f"may reach {error:.0e} of the largest entry, not {self.tolerance:g}; {cure}"
        )
        return matrix, error

    def _factorize(self, orders: Integers) -> None:
        self.orders = orders
        self._system = ScatteringSystem(
            self.cylinders, self._t_matrices, self._k, orders, self._limit_gb
        )

    def _solve(
        self, transmitters_m: ArrayLike, receivers_m: ArrayLike
    ) -> tuple[Complexes, float, Truncation]:
        """The channel, the largest entry of its direct part, and its truncation error."""
        transmitters = self._antennas("transmitter", transmitters_m)
        receivers = self._antennas("receiver", receivers_m)
        check_separate(transmitters, receivers)
        antennas, count = as_complex(np.vstack([transmitters, receivers])), len(transmitters)
        if (needed := _BYTES_A_SOURCE * 1e-9 * self.unknowns * len(antennas)) > self._limit_gb:
            raise InputError(
                f"{len(antennas):,} antennas among {len(self.cylinders):,} cylinders would need "
                f"{needed:,.1f} GB of memory; the limit is {self._limit_gb:g} GB. Raise "
                f"{argument('memory_gb')}, or use a field map in place of many receivers"
            )
        outgoing = self._system.solve(antennas)
        direct = line_source_field(self._k, antennas[:count], antennas[count:])
        matrix = direct + self._system.scattered(outgoing[:, :count], antennas[count:])
        truncation = estimate_truncation(self._system, self._t_matrices, antennas, outgoing, count)
        return matrix, float(np.abs(direct).max()), truncation

    def _antennas(self, role: str, points_m: ArrayLike) -> Floats:
        points = frozen_array(f"{role}s_m", points_m, float, (f"{role}s", 2))
        check_outside(role, points, self._centers, self._radii)
        return points

    def _check_sizes(self) -> None:
        sizes = self._k * self._radii
        for index in np.flatnonzero(sizes < _SMALLEST_SIZE):
            raise InputError(
                f"cylinder {index + 1} is too thin to compute at "
                f"{format_frequency(self.frequency_hz)}; check the units of radius and frequency"
            )
        # Orders up to ka are always needed. This catches a wrong unit before any work is done.
        if (2 * sizes).sum() > 1e5:
            check_memory(len(sizes), float((2 * sizes).sum()), self._limit_gb, "at least ")

    def _checked_orders(self, orders: ArrayLike) -> Integers:
        count = len(self.cylinders)
        wanted = np.full(count, orders) if np.ndim(orders) == 0 else orders
        checked: Integers = frozen_array("orders", wanted, int, (count,)).copy()
        for index, t in enumerate(self._t_matrices):
            if t is None:
                checked[index] = len(self.cylinders[index].t_matrix_re or ()) // 2
            elif not 0 <= checked[index] <= highest_order(t):
                raise InputError(f"cylinder {index + 1} takes orders from 0 to {highest_order(t)}")
        return checked

    def __repr__(self) -> str:
        return (
            f"<CylinderSolver: {len(self.cylinders)} cylinders, {self.unknowns} unknowns, "
            f"{format_frequency(self.frequency_hz)}>"
        )
