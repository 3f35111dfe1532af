"""Where each port seems to radiate from, and moving the phase reference."""

from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hil.arrays import Booleans, Complexes, Floats, Integers, frozen_array
from hil.errors import InputError
from hil.patterns import EmbeddedPatterns
from hil.results import Rows
from hil.sphere.directions import unit_vectors
from hil.sphere.waves.expansion import wavenumbers
from hil.units import format_frequency

_NEIGHBORS = 8
# Along an axis that the directions span less than this share of the best, nothing is known.
_LEAST_SPAN = 1e-3


@dataclass(frozen=True, eq=False, repr=False)
class PhaseCenters:
    """`centers_m` (ports, 3) is NaN along an axis about which the directions say nothing.

    `spread_m` (ports,) is the rms distance from the centre at which the single rays pass. An
    antenna has a true phase centre only where this is small.
    """

    frequency_hz: float
    port_names: tuple[str, ...]
    centers_m: Floats
    spread_m: Floats

    def to_dict(self) -> dict[str, Any]:
        """The attributes."""
        return asdict(self)

    def table(self) -> Rows:
        """The heading and rows of a table in millimetres."""
        rows = zip(self.port_names, *(1e3 * self.centers_m.T), 1e3 * self.spread_m, strict=True)
        return Rows(("port", "x, mm", "y, mm", "z, mm", "spread, mm"), list(rows))

    rows = table

    def __repr__(self) -> str:
        title = f"Phase centres at {format_frequency(self.frequency_hz)}"
        return f"{title}\n\n{self.table()}"


def find_phase_centers(
    patterns: EmbeddedPatterns, frequency_hz: float | str | None = None, *, within_db: float = 10.0
) -> PhaseCenters:
    """The point about which each port's phase is flattest, within `within_db` of its peak.

    A source at r changes its phase by k (r̂₂ − r̂₁)·r between neighbouring directions. This is
    solved for r by least squares, weighted by power, so no phase has to be unwrapped.
    """
    patterns = patterns.select_frequency(frequency_hz)
    _require_phase(patterns)
    if not within_db > 0:
        raise InputError(f"within_db must be positive, not {within_db:g}")
    k = wavenumbers(patterns)[0]
    outward, theta_hat, phi_hat = unit_vectors(patterns.theta_deg, patterns.phi_deg)
    first, second = _neighbors(outward)
    steps = outward[second] - outward[first]
    lengths = np.linalg.norm(steps, axis=1)
    centers, spreads = np.full((patterns.ports, 3), np.nan), np.full(patterns.ports, np.nan)
    for port, field in enumerate(patterns.field[:, 0]):
        vectors = field[:, :1] * theta_hat + field[:, 1:] * phi_hat
        products = np.sum(vectors[first].conj() * vectors[second], axis=1)
        strong = np.abs(products) > np.abs(products).max(initial=0) * 10 ** (-within_db / 10)
        if strong.any():
            center, unseen, misses = _solve(k * steps[strong], products[strong])
            centers[port] = np.where(unseen, np.nan, center)
            misses_m = misses / (k * lengths[strong])
            spreads[port] = np.sqrt(np.average(misses_m**2, weights=np.abs(products[strong])))
    return PhaseCenters(float(patterns.frequencies_hz[0]), patterns.port_names, centers, spreads)


def _neighbors(outward: Floats) -> tuple[Integers, Integers]:
    from scipy.spatial import KDTree

    distinct = np.unique(outward.round(9) + 0.0, axis=0, return_index=True)[1]
    if len(distinct) < 3:
        raise InputError("a phase centre needs three directions or more")
    points = outward[distinct]
    # Rings crowd near a pole, and a cut has only two neighbours: leave out those far away.
    distances, nearest = KDTree(points).query(points, min(_NEIGHBORS + 1, len(points)))
    rows, columns = np.nonzero(distances[:, 1:] <= 1.5 * distances[:, 1].max())
    return distinct[rows], distinct[nearest[rows, columns + 1]]


def _solve(slopes: Floats, products: Complexes) -> tuple[Floats, Booleans, Floats]:
    """The centre, the axes along which it is unknown, and each pair's remaining phase."""
    weighted = slopes.T * np.abs(products)
    normal = weighted @ slopes
    inverse = np.linalg.pinv(normal, rtol=_LEAST_SPAN, hermitian=True)
    center = np.zeros(3)
    # After the first pass, half a turn is the change of sign across a null, not a slope.
    for fold in (1, 2, 2):
        misses = np.angle((products * np.exp(-1j * slopes @ center)) ** fold) / fold
        center = center + inverse @ (weighted @ misses)
    return center, np.diagonal(inverse @ normal) < 0.99, misses


def shift_origin(patterns: EmbeddedPatterns, origin_m: ArrayLike) -> EmbeddedPatterns:
    """Far-field patterns, and their positions, with `origin_m` (3,) as the new origin.

    Only the phase changes, and `origin_m` is in metres from the present origin::

        shift_origin(patterns, (0, 0, 0.02))
    """
    _require_phase(patterns)
    origin = frozen_array("origin_m", origin_m, float, (3,))
    paths_m = unit_vectors(patterns.theta_deg, patterns.phi_deg)[0] @ origin
    turns = np.exp(-1j * np.outer(wavenumbers(patterns), paths_m))
    place = ", ".join(f"{value:g}" for value in origin)
    return replace(
        patterns,
        field=patterns.field * turns[..., None],
        positions_m=None if patterns.positions_m is None else patterns.positions_m - origin,
        notes=(*patterns.notes, f"The origin is moved to ({place}) m."),
        # Both were measured from the old origin.
        distance_m=None,
        radius_m=patterns.radius_m and patterns.radius_m + float(np.linalg.norm(origin)),
    )


def _require_phase(patterns: EmbeddedPatterns) -> None:
    if patterns.phase != "absolute" or patterns.components in ("total", "unknown"):
        raise InputError(
            f"{patterns.origin or 'patterns'}: a phase centre needs θ̂ or φ̂ components with one "
            "phase reference for all directions"
        )
