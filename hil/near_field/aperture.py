"""The field carried back to the aperture, and the elements that are not driven as intended."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hil.arrays import Complexes, Floats, frozen_array
from hil.errors import InputError, argument, warn
from hil.near_field.elements import element_ratios, element_tolerances
from hil.patterns import EmbeddedPatterns
from hil.polarization import polarization_vector
from hil.results import Rows, complex_parts
from hil.size_limits import check_values
from hil.sphere.directions import angles_of, unit_vectors
from hil.sphere.interpolation import field_where_known
from hil.sphere.waves.expansion import wavenumbers
from hil.sphere.waves.motion import axes_of
from hil.units import amplitude_db, format_frequency

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

TOLERANCE = 0.35
_NORMALS = {
    "z": (0, 0),
    "x": (90, 0),
    "y": (90, 90),
    "-z": (180, 0),
    "-x": (90, 180),
    "-y": (90, 270),
}
_WIDEST_SINE = 0.97
_POOR_FIT_DB = -15.0


class ElementFault(NamedTuple):
    """An element, counted from 1, with its excitation over the intended one."""

    element: int
    kind: str
    amplitude_db: float
    phase_deg: float


@dataclass(frozen=True, eq=False, repr=False)
class ApertureField:
    """What `aperture_field` returns.

    Attributes:
        axis_names: the two coordinates that run along the aperture.
        lines_m: their values.
        field: (first, second), the strongest tangential polarisation, with a peak of 1.
        resolution_m: the finest detail that the directions hold.
        elements_m: (elements, 2), the elements in those coordinates, if they were given.
        ratios: (elements,), each one's excitation over the intended; 1 is as intended.
        residual_db: the rms of the far field that those excitations leave unexplained.
    """

    frequency_hz: float
    axis_names: tuple[str, str]
    lines_m: tuple[Floats, Floats]
    field: Complexes
    resolution_m: float
    elements_m: Floats | None = None
    ratios: Complexes | None = None
    faults: tuple[ElementFault, ...] = ()
    residual_db: float | None = None

    def table(self) -> Rows:
        """The elements that differ."""
        return Rows(("element", "fault", "amplitude, dB", "phase, °"), self.faults)

    def to_dict(self) -> dict[str, Any]:
        """The keys of ``hil aperture --json``."""
        return {
            "frequency_hz": self.frequency_hz,
            "resolution_m": self.resolution_m,
            "faults": None if self.ratios is None else [one._asdict() for one in self.faults],
            "residual_db": self.residual_db,
            **complex_parts(ratios=self.ratios),
        }

    def plot(self, part: str = "amplitude") -> "Figure":
        """The ``amplitude`` or the ``phase``, with the elements marked."""
        from hil.near_field.plots import plot_aperture

        return plot_aperture(self, part)

    def describe(self) -> str:
        """The finding, in a sentence or two."""
        title = (
            f"The aperture at {format_frequency(self.frequency_hz)}, resolved to "
            f"{self.resolution_m * 1e3:.3g} mm."
        )
        if self.ratios is None:
            return title
        if not self.faults:
            return f"{title} All {len(self.ratios)} elements are driven as intended."
        return f"{title} Not driven as intended: {len(self.faults)} of {len(self.ratios)} elements."

    def __repr__(self) -> str:
        return f"{self.describe()}\n{self.table()}" if self.faults else self.describe()


def aperture_field(
    patterns: EmbeddedPatterns,
    layout_m: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    *,
    normal: str = "z",
    plane_m: float | None = None,
    tolerance: float = TOLERANCE,
) -> ApertureField:
    """Carry the far field at one frequency back to a plane, and compare it with what is intended.

    ``aperture_field(transform_scan(scan, probe, box_m=box).patterns, layout_m).faults``

    Args:
        patterns: one port, such as an array behind its feed; or one port an element, which are
            then driven with `weights`.
        layout_m: (elements, 3), alike and facing one way; by default the ports' positions.
        weights: (elements,), the intended excitation; by default equal.
        normal: the axis along which the aperture looks, such as ``z`` or ``-y``.
        plane_m: where the plane crosses that axis; by default at the elements, or else at 0.
        tolerance: an element is named if its ratio to the intended is further than this from 1,
            or on the array's edge 1.4 times as far.
    """
    patterns = patterns.select_frequency()
    origin, k = patterns.origin or "patterns", float(wavenumbers(patterns)[0])
    if patterns.phase != "absolute":
        raise InputError(f"{origin}: the aperture's field needs one phase reference")
    if normal not in _NORMALS:
        raise InputError(f"{argument('normal')} is one of {', '.join(_NORMALS)}")
    if not 0 < tolerance <= 2:
        raise InputError(f"{argument('tolerance')} must be above 0 and at most 2")
    layout, intended, driven = _array(patterns, layout_m, weights)
    axis = "xyz".index(normal[-1])
    along = [n for n in range(3) if n != axis]
    if plane_m is None:
        plane_m = 0.0 if layout is None else float(layout[:, axis].mean())
    reach_m = patterns.radius_m or 0 if layout is None else np.abs(layout[:, along]).max()
    half_m = (reach_m or _widest_m(patterns, k)) + 2 * np.pi / k
    frame = axes_of(*np.array(_NORMALS[normal], float))
    outward, cosines, step = _directions(frame, k * half_m)
    angles = angles_of(outward)
    field, known = field_where_known(driven, *angles)
    if np.count_nonzero(known) < 0.02 * len(known):
        raise InputError(
            f"{origin} holds too few directions about {normal}; the aperture needs a cone of them, "
            f"and {argument('normal')} says which way it looks"
        )
    outward, cosines = outward[known], cosines[known]
    vectors, components = _vectors(field[0, 0, known], patterns, outward, frame)
    lines = np.linspace(-half_m, half_m, int(min(max(k * half_m * 3, 41), 301)))
    spectrum = (
        _strongest(vectors[:, along]) / cosines * np.exp(-1j * k * plane_m * outward[:, axis])
    )
    first, second = (np.exp(-1j * k * np.outer(lines, outward[:, n])) for n in along)
    image = (first * spectrum) @ second.T
    peak = image.flat[np.argmax(np.abs(image))]
    if peak == 0:
        raise InputError(f"{origin} has no field towards {normal}")
    sine = np.sqrt(len(outward) * step**2 / np.pi)
    names = ("xyz"[along[0]], "xyz"[along[1]])
    shared = (
        float(patterns.frequencies_hz[0]),
        names,
        (lines, lines),
        image / peak,
        np.pi / (k * sine),
    )
    if layout is None or intended is None:
        return ApertureField(*shared)
    allowed = element_tolerances(layout, tolerance)
    ratios, residual_db = element_ratios(components, outward, frame, k * layout, intended, allowed)
    if residual_db > _POOR_FIT_DB:
        warn(
            f"{origin}: the layout and the intended weights leave {residual_db:.0f} dB of the "
            "field unexplained, so the elements named may be wrong; check both, and their units"
        )
    if sine < 0.6:
        warn(f"{origin}: so narrow a cone of directions may mistake an element for its neighbour")
    faults = tuple(_fault(int(n), ratios[n]) for n in np.flatnonzero(np.abs(ratios - 1) > allowed))
    if len(faults) >= max(len(layout) // 3, 2) and residual_db <= _POOR_FIT_DB:
        warn(
            f"{origin}: a third of the elements or more differ, so those named may be wrong; "
            "check the layout and the intended weights"
        )
    return ApertureField(*shared, layout[:, along], ratios, faults, residual_db)


def _array(
    patterns: EmbeddedPatterns, layout_m: ArrayLike | None, weights: ArrayLike | None
) -> tuple[Floats | None, Complexes | None, EmbeddedPatterns]:
    """The layout, the intended excitation, and the one pattern to look at."""
    if layout_m is None and patterns.ports > 1:
        layout_m = patterns.positions_m
    layout = (
        None if layout_m is None else frozen_array("layout_m", layout_m, float, ("elements", 3))
    )
    count = patterns.ports if layout is None else len(layout)
    if patterns.ports not in (1, count):
        raise InputError(
            f"{patterns.origin} has {patterns.ports} ports for {count} elements; choose one with "
            f"{argument('port')}"
        )
    if layout is None and count == 1 and weights is not None:
        raise InputError("intended weights for one port need the layout of the elements behind it")
    intended = frozen_array(
        "weights", np.ones(count) if weights is None else weights, complex, (count,)
    )
    if not intended.any():
        raise InputError("the intended weights are all zero")
    if patterns.ports > 1:
        field = np.tensordot(intended, patterns.field, 1)[None]
        patterns = replace(patterns.take_ports([0]), field=field, positions_m=None)
    return layout, intended, patterns


def _widest_m(patterns: EmbeddedPatterns, k: float) -> float:
    """Half the width of the largest antenna that the patterns' steps in θ resolve well."""
    steps = np.diff(np.unique(patterns.theta_deg))
    return float(np.pi / 2 / (k * np.radians(np.median(steps) if len(steps) else 5.0)))


def _directions(frame: Floats, half_rad: float) -> tuple[Floats, Floats, float]:
    """Unit vectors in equal steps of their sines, so fine that the image does not repeat."""
    step = min(np.pi / (1.5 * half_rad), 0.04)
    sines = np.arange(-int(1 / step), int(1 / step) + 1) * step
    check_values("the aperture", len(sines), len(sines), 301)
    u, v = (grid.ravel() for grid in np.meshgrid(sines, sines))
    inside = np.hypot(u, v) <= _WIDEST_SINE
    local = np.stack([u[inside], v[inside], np.sqrt(1 - u[inside] ** 2 - v[inside] ** 2)], axis=1)
    return local @ frame.T, local[:, 2], step


def _vectors(
    field: Complexes, patterns: EmbeddedPatterns, outward: Floats, frame: Floats
) -> tuple[Complexes, Complexes]:
    """The field as Cartesian vectors, and as Ludwig-3 components about the normal."""
    theta, phi = angles_of(outward @ frame)
    ludwig = np.stack([polarization_vector(f"ludwig3-{name}", phi) for name in "xy"], axis=1)
    basis = ludwig.real @ np.stack(unit_vectors(theta, phi)[1:], axis=1) @ frame.T
    if patterns.components == "unknown":
        return field[:, :1] * frame[:, 0], field[:, :1]
    vectors = np.einsum("dc,cdx->dx", field, np.array(unit_vectors(*angles_of(outward))[1:]))
    return vectors, (basis @ vectors[..., None])[..., 0]


def _strongest(pairs: Complexes) -> Complexes:
    """The component (directions,) in the one polarisation that holds most of the power."""
    return np.asarray(pairs @ np.linalg.eigh(pairs.conj().T @ pairs)[1][:, -1])


def _fault(index: int, ratio: complex) -> ElementFault:
    level_db, phase_deg = float(amplitude_db(ratio)), float(np.angle(ratio, deg=True))
    # What neighbours induce in a dead element is weak, and has any phase.
    if level_db < -12 or (level_db < -6 and abs(phase_deg) > 50):
        kind = "dead"
    elif abs(phase_deg) > 135:
        kind = "reversed"
    elif abs(np.radians(phase_deg)) > abs(np.log(abs(ratio))):
        kind = "phase"
    else:
        kind = "weak" if level_db < 0 else "strong"
    return ElementFault(index + 1, kind, level_db, phase_deg)
